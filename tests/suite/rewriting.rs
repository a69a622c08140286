//! No LMNtal rule is left asleep, and modules, the library and hyperlinks do what is said of them.

use andorra::{Error, Limit, Process, Verdict};
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::{select, subsequence};
use proptest::test_runner::{Config, RngSeed};

use crate::graphs::same_graph;
use crate::support::{andorra, snapshot};

/// The head, the guard and the body of rules that wake each other, and that together always end.
const RULES: &[[&str; 3]] = &[
    ["a(X), b(Y)", "X =:= Y", "c(X)"],
    ["c(X), b(Y)", "Y = X + 1", "c(Y)"],
    ["a(X)", "X > 0, Y = X - 1", "a(Y)"],
    ["b(X), tick", "X < 3, Y = X + 1", "b(Y)"],
    ["a(X), g(Y)", "X = Y", "same"],
    ["g(f(X))", "", "g(X)"],
    ["g(X), k(Y)", "X = Y", "k(X)"],
    ["k(f(1))", "", "k(f(2))"],
    ["h(!X), i(!X)", "", "h(!X), met"],
    ["join(!X, !Y)", "", "!X >< !Y"],
    ["h($x)", "hlink($x), $n = num($x), $n =:= 1", "alone"],
    ["h(!X), {i(!X), $p}", "", "{$p}"],
    ["i(!X), tick", "", "{i(!X)}"],
    ["split, h(!X)", "", "h(!X), i(!Y), h(!Y)"],
    ["h(!X), h(!Y)", "!X \\= !Y, uniq(!X)", "h(!X), h(!Y), tick"],
    ["{v, $p}, tick", "", "{$p}"],
    ["{w, $p}", "\\+($p = (v, $q))", "{$p}, free"],
    ["{w, $p}", "\\+($p = (a(1), $q))", "{v, $p}"],
    ["{a(X), $p}, b(Y)", "X =:= Y", "{$p}, b(X)"],
    ["{v, $p[]}", "", "$p[]"],
    ["{$p[]}, split", "", ""],
    ["c(X), split", "int(X)", "{}, {{a(X)}}"],
    ["{{a(X)}}", "int(X)", "b(X)"],
    ["{}", "", "tick"],
    ["plug(X), {+X, $p}", "", "{v, $p}"],
    ["{a(X), $p}, {a(Y), $q}", "X < Y", "{a(Y), $p, $q}"],
];

const ITEMS: &[&str] = &[
    "a(0)",
    "a(1)",
    "a(2)",
    "b(0)",
    "b(1)",
    "b(2)",
    "c(0)",
    "tick",
    "split",
    "g(f(2))",
    "g(f(f(1)))",
    "k(f(1))",
    "h(!A)",
    "h(!B)",
    "i(!A)",
    "i(!C)",
    "join(!A, !B)",
    "join(!B, !C)",
    "{i(!B), w}",
    "{v, w}",
    "{w, a(1)}",
    "{v, v, a(2), b(1)}",
    "plug({w})",
];

fn rule([head, guard, body]: &[&str; 3]) -> String {
    format!("{head} :- {guard} {} {body}.\n", if guard.is_empty() { "" } else { "|" })
}

proptest! {
    #![proptest_config(Config { cases: 1500, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() })]

    /// A run is woken by changes and looks atoms up. The explorer starts afresh in each state, and a proposition scans.
    #[test]
    fn a_run_stops_only_in_an_end_state(rules in subsequence(RULES, 4..14), items in vec(select(ITEMS), 3..9)) {
        let text = format!("{}.\n{}", items.join(", "), rules.iter().map(rule).collect::<String>());
        let mut process = Process::from_source(&text).unwrap();
        let space = process.explore(|_| {});
        process.run().unwrap();
        prop_assert!(space.ends().any(|end| same_graph(&end, &process.to_string())), "{}gave {}", text, process);
        for [head, guard, _] in rules.iter().filter(|rule| !rule[1].contains("uniq")) {
            let proposition = if guard.is_empty() { format!("p = {head}") } else { format!("p = {head} :- {guard}") };
            let verdict = process.verify("!p", &[proposition], |_| {}).unwrap().0;
            prop_assert!(matches!(verdict, Verdict::Holds), "{}gave {}, where {} applies", text, process, head);
        }
    }
}

#[test]
fn programs_give_their_results() {
    let programs = [
        ("go. go :- new($x, 7) | a($x), b(!Y). a(!X: 7) :- seven. b(!X: 7) :- wrong.", "seven, b(!H)"),
        ("a(!H), a(!H), a(!G). a(!X) \\ :- uniq(!X) | seen.", "a(!H), a(!H), a(!G), seen, seen"),
        ("a(1), b(1). a($x), b($x) :- wrong.", "a(1), b(1)"),
        ("1 >< 2.", "'><'(1, 2)"),
        ("'$callback'(unheard_of, 1).", "'$callback'(unheard_of, 1)"),
        ("t(T), '$callback'(gettime, T). t(T) :- T >=. 0.0 | timed.", "timed"),
        ("r = integer.rnd(3). r(N) :- N >= 0, N < 3 | within.", "within"),
        ("r = string.substr(\"añb\", 1, 9), n = string.length(\"añb\").", "r(\"ñb\"), n(3)"),
        ("r = integer.abs(later). later(R) :- R = -4.", "r(4)"),
        ("initial_system_ruleset{a :- b}. a, {a, {a}}. b :- c.", "c, {b, {b}}"),
    ];
    for (program, result) in programs {
        let mut process = Process::from_source(program).unwrap_or_else(|error| panic!("{program}: {error}"));
        process.run().unwrap();
        assert!(same_graph(&process.to_string(), result), "{program} gave {process}");
    }
}

#[test]
fn each_command_warns_of_a_module_that_nothing_defines() {
    let files = [("a.lmn", "a. a :- r = integre.abs(-1).\n")];
    snapshot("message__lmntal_module", &andorra(&files, &["run", "a.lmn"], "").shown());
    for command in ["explore", "check", "test"] {
        let outcome = andorra(&files, &[command, "a.lmn"], "");
        assert_eq!(outcome.shown().matches("warning: ").count(), 1, "{}", outcome.shown());
    }
}

#[test]
fn initial_rules_and_the_library_keep_to_the_limits() {
    let limited = || andorra::Engine::builder().max_steps(1000).max_memory(1 << 22);
    let programs = [
        ("initial_ruleset{a :- a}. a.", Limit::Steps),
        ("n = integer.set(1, 1000000000000).", Limit::Memory),
        ("s(\"ab\"). s(S) :- string(S) | s = string.concat(S, S).", Limit::Memory),
    ];
    for (program, limit) in programs {
        let mut process = limited().process("text", program).unwrap();
        assert_eq!(process.explore(|_| {}).limit(), Some(limit), "{program}");
        assert!(matches!(process.run(), Err(Error::Limit(reached)) if reached == limit), "{program}");
    }
}
