//! Properties of LMNtal processes, and what the commands draw and report.

use andorra::{Engine, Process};
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::{Index, select};
use proptest::test_runner::{Config, RngSeed};

use crate::support::{andorra, snapshot};

fn read(text: &str) -> Process {
    Engine::builder().body_arithmetic(false).process("text", text).unwrap_or_else(|error| panic!("{error}"))
}

pub fn same_graph(first: &str, second: &str) -> bool {
    read(first).is_same_graph(&read(second))
}

/// Each atom with its name, its arity and its membrane; the parent of each membrane but the first;
/// and the ports in an order that pairs them.
#[derive(Clone, Debug)]
struct Sketch {
    atoms: Vec<(&'static str, usize, usize)>,
    parents: Vec<usize>,
    pairing: Vec<usize>,
}

/// A name with `!` stands for an end of a hyperlink.
const NAMES: &[&str] = &[
    "a", "a", "a", "b", "'.'", "'[]'", "7", "'-2'", "'1.5'", "\"s\\n\"", "'it''s'", "'+'", "mod", "!A", "!A", "!B",
    "!C",
];

fn sketch() -> impl Strategy<Value = Sketch> {
    (vec((select(NAMES), 0..4usize, any::<Index>()), 0..12), vec(any::<Index>(), 0..5)).prop_flat_map(
        |(atoms, parents)| {
            let parents: Vec<usize> =
                parents.iter().enumerate().map(|(index, parent)| parent.index(index + 1)).collect();
            let mut atoms: Vec<_> = atoms
                .into_iter()
                .map(|(name, arity, home)| {
                    (name, if name.starts_with('!') { 1 } else { arity }, home.index(parents.len() + 1))
                })
                .collect();
            let ports: usize = atoms.iter().map(|atom| atom.1).sum();
            atoms.extend((ports % 2 == 1).then_some(("b", 1, 0)));
            let pairing = Just((0..ports.next_multiple_of(2)).collect::<Vec<_>>()).prop_shuffle();
            pairing.prop_map(move |pairing| Sketch { atoms: atoms.clone(), parents: parents.clone(), pairing })
        },
    )
}

impl Sketch {
    /// `salt` picks the order of the items and the names of the links.
    fn text(&self, membrane: usize, salt: usize) -> String {
        let (mut port, mut items) = (0, Vec::new());
        for &(name, arity, home) in &self.atoms {
            let links: Vec<String> =
                (port..port + arity).map(|port| format!("L{}", (self.pairing[port] / 2) ^ salt)).collect();
            port += arity;
            let attribute = if name == "!C" { ": 7" } else { "" };
            items.extend((home == membrane).then(|| match name.starts_with('!') {
                true => format!("{} = {name}{salt}{attribute}", links[0]),
                false => format!("{name}({})", links.join(",")),
            }));
        }
        let children = self.parents.iter().zip(1..).filter(|(parent, _)| **parent == membrane);
        items.extend(children.map(|(_, child)| format!("{{{}}}", self.text(child, salt))));
        let mut keyed: Vec<_> =
            items.into_iter().enumerate().map(|(index, item)| (((index + 1) * salt) % 101, item)).collect();
        keyed.sort_by_key(|entry| entry.0);
        keyed.into_iter().map(|entry| entry.1).collect::<Vec<_>>().join(", ")
    }
}

proptest! {
    #![proptest_config(Config { cases: 300, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() })]

    #[test]
    fn a_printed_process_reads_back(sketch in sketch()) {
        let process = read(&sketch.text(0, 0));
        prop_assert!(process.is_same_graph(&read(&process.to_string())), "{}", process);
    }

    #[test]
    fn a_shuffled_process_has_the_same_canonical_form(sketch in sketch(), salt in 1..1000usize) {
        prop_assert!(same_graph(&sketch.text(0, 0), &sketch.text(0, salt)));
    }
}

#[test]
fn graphs_that_colours_cannot_tell_apart_still_differ() {
    assert!(!same_graph(
        "e(A,B), e(B,C), e(C,D), e(D,E), e(E,F), e(F,A)",
        "e(A,B), e(B,C), e(C,A), e(D,E), e(E,F), e(F,D)"
    ));
    assert!(!same_graph("a(X), {b(X)}", "{a(X)}, b(X)"));
    assert!(!same_graph("e(!A,!B), e(!B,!C), e(!C,!D), e(!D,!A)", "e(!A,!B), e(!B,!A), e(!C,!D), e(!D,!C)"));
    assert!(!same_graph("a(!H: 1)", "a(!H: 2)"));
}

#[test]
fn many_equal_membranes_take_no_factorial_time() {
    let space = read(&format!("{} {{off, $p}} :- {{on, $p}}.", "{off, {x(y)}}. ".repeat(40))).explore(|_| {});
    assert_eq!((space.states(), space.ends().len()), (41, 1));
}

#[test]
fn a_change_deep_in_a_structure_wakes_the_rule_that_looked_at_it() {
    let mut process = read(
        "eq(f(g(h(a))), f(g(h(b)))). eq(X, Y) :- X = Y | same. {go}. {$p[]}/ :- later. later, h(b, R) :- h(a, R).",
    );
    process.run().unwrap();
    assert_eq!(process.to_string(), "same.");
}

#[test]
fn an_atom_that_a_rule_gives_back_is_matched_with_its_new_values() {
    let programs = [
        ("n(0). n(N) :- N < 3, M = N + 1 | n(M). n(3) :- three.", "three"),
        ("p(1, 2). p(A, B) :- A < B | p(B, A).", "p(2, 1)"),
        ("a(1). a(X) :- int(X), Y = red | a(Y). red(L), a(L) :- done.", "done"),
        ("sum(0), n(1), n(2), n(4). sum(S), n(N) :- T = S + N | sum(T).", "sum(7)"),
        ("k(L), x(L). k(A), x(B) :- k(A), y(B).", "k(L), y(L)"),
        ("e(a, b), go. e(A, B), go :- e(B, A).", "e(b, a)"),
        ("n(1), go. n(N), go :- int(N) | n(N), n(N), {n(N)}.", "n(1), n(1), {n(1)}"),
        ("{n(0). n(N) :- N < 2, M = N + 1 | n(M)}. {n(2), @r} :- out.", "out"),
        ("eq(f(1), f(2)). f(N, R) :- N < 2, M = N + 1 | f(M, R). eq(X, Y) :- X = Y | same.", "same"),
    ];
    for (program, result) in programs {
        let mut process = read(program);
        process.run().unwrap();
        assert!(same_graph(&process.to_string(), result), "{program} gave {process}");
    }
}

#[test]
fn a_limit_leaves_the_counts_partial() {
    let outcome =
        andorra(&[("n.lmn", "n(0). n(N) :- M = N + 1 | n(M).")], &["explore", "n.lmn", "--max-steps", "10"], "");
    assert_eq!((outcome.status, outcome.stdout.lines().next()), (Some(2), Some("states: 11 (partial)")));
}

#[test]
fn drawings_keep_names_as_text() {
    let process = read("'a\"b'(X), m{c(X)}. flip @@ m{c(X)} :- d(X).");
    snapshot("drawing__process", &process.to_dot());
    snapshot("drawing__hyperlinks", &read("a(!H: 7), {b(!H), c(!G)}.").to_dot());
    snapshot("drawing__states", &process.explore(|_| {}).to_dot());
}

#[test]
fn static_errors_are_all_reported() {
    let programs = [
        (
            "links_and_contexts",
            "a(Lonely).\nb(X) :- X > Nowhere, shiny($p) | c.\n{$open} :- l{$open}, r{$open}, @absent.\n",
        ),
        ("features", "a :- \\+(b) | c.\n{$p} :- \\+($p = (v, $p)) | {$p}.\nc :- $n = num(Y) | d.\n"),
        ("syntax", "a(1, b.\nfine.\nc(!).\ntypedef t { a. }.\n"),
    ];
    for (name, program) in programs {
        let outcome = andorra(&[("program.lmn", program)], &["run", "program.lmn"], "");
        assert_eq!(outcome.status, Some(2));
        snapshot(&format!("message__lmntal_{name}"), &format!("{program}---\n{}", outcome.stderr));
    }
}
