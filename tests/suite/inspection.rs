//! `andorra check` and `andorra explain`.

use andorra::{Engine, Schedule};
use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::{Config, RngSeed, TestRunner};
use serde_json::Value;

use crate::contract::transcript;
use crate::support::{andorra, andorra_in, folder_with, root, snapshot};

const FAULTS: &str = r#":- dynamic stock/1.
:- initialization(mian).
:- write(ran), nl.
:- determinate(colour(X), nonvar(X)).
:- determinate(size(N, _), ground(N)).
:- determinate(parity(N), ground(N)).
:- determinate(sighn(_, _), true).
:- determinate(sign(N, _), ground(N)).
:- determinate(pick(A, B, C), ( A ?\= term(B, [1]) ; C ?\= [_|_] )).
main :- write("hello"), setof(X, color(X), _), assertz(made(1)), made(Lonely).
stock(X) :- \+ sold(X).
colour(red).
colour(_).
size(N, big) :- N > 0.
size(N, huge) :- N > 1.
parity(N) :- even(N).
parity(N) :- \+ even(N).
even(N) :- N mod 2 =:= 0.
sign(N, minus) :- N < 0.
sign(N, plus) :- N >= 0.
pick(A, [A|B], B).
pick(A, [B|C], [B|D]) :- A \== B, pick(A, C, D).
colour(blue).
"#;

const RULES: &str = ":- use_module(library(rules)).
:- rewrite edge/2, path/2, count/1.
seed @@ edge(X, Y) :- edge(X, Y), path(X, Y).
join @@ path(X, Y), edge(Y, Z) :- uniq(X, Z) | path(X, Y), edge(Y, Z), path(X, Z).
count(A), count(B) :- C < 100, C = A + B * 2 | count(C).
";

const GRAPH_RULES: &str = "a, n(1).\ngrow @@ a :- a, b.\nn(A), n(B) :- A mod 2 =:= 0, uniq(A, B) | n(A), n(B), c.\n";

const SCHEDULES: &str = r"and(0, 0, 0). and(0, 1, 0). and(1, 0, 0). and(1, 1, 1).
split([], _, [], []).
split([X|Xs], Pivot, [X|Low], High) :- X =< Pivot, split(Xs, Pivot, Low, High).
split([X|Xs], Pivot, Low, [X|High]) :- X > Pivot, split(Xs, Pivot, Low, High).
elem(X, [X|_]).
elem(X, [_|Xs]) :- elem(X, Xs).
either(X) :- digit(X).
either(X) :- elem(X, [a]).
digit(1). digit(2).
main :- pair(X, Y), loose(X, _), write(Y).
pair(X, Y) :- digit(X), log(X), digit(Y), differ(X, Y).
log(X) :- ( X = 1 -> true ; say(X) ).
say(X) :- write(X).
differ(X, Y) :- X \== Y.
loose(X, Y) :- digit(Z), Z \== Y, integer(Y), X < Z.
";

fn shown(command: &[&str], name: &str, program: &str) -> String {
    format!("{program}---\n{}", andorra(&[(name, program)], &[command, &[name]].concat(), "").shown())
}

#[test]
fn what_check_says() {
    snapshot("check__faults", &shown(&["check"], "faults.pl", FAULTS));
    snapshot("check__json", &shown(&["check", "--json"], "p.pl", "main :- 'a\"b'(X).\n"));
    snapshot("check__rules", &(shown(&["check"], "rules.pl", RULES) + &shown(&["check"], "rules.lmn", GRAPH_RULES)));
    assert_eq!(andorra(&[("p.pl", "a :- .")], &["check", "p.pl"], "").status, Some(2));
}

#[test]
fn check_runs_no_goal() {
    let program =
        ":- if(tell(a)). :- endif. term_expansion(_, _) :- tell(b). :- tell(c). :- initialization(tell(d), now). e.";
    let folder = folder_with(&[("p.pl", program)]);
    for command in ["check", "explain"] {
        assert_eq!(andorra_in(folder.path(), &[command, "p.pl"], "").status, Some(0));
    }
    assert_eq!(folder.path().read_dir().unwrap().count(), 1);
}

#[test]
fn a_large_table_is_checked_and_explained() {
    let facts: String = (0..100).map(|n| format!("row({n}, {}).\n", n.min(98))).collect();
    assert!(shown(&["explain"], "t.pl", &facts).contains(":- determinate(row(A, _), nonvar(A))."));
    assert!(
        shown(&["check"], "t.pl", &format!(":- determinate(row(_, B), nonvar(B)).\n{facts}"))
            .contains("row(_, 98) meets")
    );
}

#[test]
fn what_explain_says() {
    snapshot("explain__predicates", &shown(&["explain"], "p.pl", SCHEDULES));
    snapshot(
        "explain__rules",
        &(shown(&["explain"], "rules.pl", RULES) + &shown(&["explain"], "rules.lmn", GRAPH_RULES)),
    );
}

const LATE_TESTS: &str = ":- dynamic(banned/1).
banned(0).
digit(D) :- member(D, [1, 2, 3, 4, 5, 6]).
digits(Ds) :- length(Ds, 4), maplist(digit, Ds).
sum :- digits([A, B, C, D]), sqrt(A + B + C + D) > 4.8.
held :- digits([A|Ds]), banned(X), A > X + 5, writeln(Ds).
counted :- digits(Ds), findall(D, ( member(D, Ds), D > 5 ), Big), length(Big, N), N > 3.
fine :- digits(Ds), is_set(Ds).
";

#[test]
fn what_explain_says_of_a_goal() {
    let said = |goal| andorra(&[("p.pl", LATE_TESTS)], &["explain", "p.pl", "-g", goal, "--timeout", "60"], "").shown();
    snapshot(
        "explain__goals",
        &format!("{LATE_TESTS}---\n{}", ["sum", "held", "counted", "fine"].map(said).join("\n")),
    );
    let json =
        andorra(&[("p.pl", LATE_TESTS)], &["explain", "p.pl", "-g", "sum", "--json", "--timeout", "60"], "").stdout;
    let facts: Value = serde_json::from_str(&json).unwrap();
    assert_eq!((&facts["tests"][0]["rejections"], &facts["tests"][0]["goal"]["line"]), (&1295.into(), &5.into()));
}

#[test]
fn an_explained_goal_is_bounded_and_leaves_no_trace() {
    let program = ":- initialization(( write(loaded), halt )).
        main :- open(new, write, S), write(S, x), close(S), delete_file(old), write(shown), repeat, fail.";
    let folder = folder_with(&[("p.pl", program), ("old", "")]);
    let outcome = andorra_in(folder.path(), &["explain", "p.pl", "-g", "main", "--max-steps", "5000"], "");
    assert!(outcome.stdout.starts_with("The goal was stopped") && outcome.status == Some(0), "{}", outcome.shown());
    assert!(folder.path().join("old").exists() && !folder.path().join("new").exists());
    assert_eq!(andorra_in(folder.path(), &["explain", "p.pl", "-g", "mian"], "").status, Some(2));
}

#[test]
fn a_declaration_that_does_nothing_says_so() {
    let program = ":- determinate(say(X), nonvar(X)).\n:- determinate(size(X), nonvr(X)).
say(1) :- log(one).\nsay(2).\nlog(X) :- write(X).\nsize(1).\nsize(2).\n";
    snapshot("check__idle_declarations", &(shown(&["check"], "p.pl", program) + &shown(&["explain"], "p.pl", program)));
}

#[test]
fn names_stay_text_in_json_and_in_the_drawing() {
    let folder = folder_with(&[("p.pl", "'a\"b' :- '</script>'(1), nl.\n'</script>'(X) :- X \\== 2, ok.\nok.\n")]);
    let outcome = andorra_in(folder.path(), &["explain", "p.pl", "--json", "--dot", "p.dot"], "");
    let facts: Value = serde_json::from_str(&outcome.stdout).unwrap();
    assert_eq!(facts["predicates"][0]["name"], "a\"b");
    let drawing = std::fs::read_to_string(folder.path().join("p.dot")).unwrap();
    snapshot("explain__json_and_drawing", &format!("{facts:#}\n{drawing}"));
}

/// Pastes what `explain` infers into a program, and sees that it passes `check` and changes nothing.
fn pasting_changes_nothing(program: &str) -> Result<usize, TestCaseError> {
    let inspector = |program: &str| {
        let mut inspector = Engine::builder().inspector();
        inspector.load("generated", program).map(|()| inspector).unwrap()
    };
    let explanation = inspector(program).explain().unwrap().to_string();
    let pasted = format!("{program}\n{explanation}\n");
    for found in inspector(&pasted).check().unwrap() {
        prop_assert!(!found.message().contains("declaration"), "{}\n{}", found, pasted);
    }
    if let Ok((expected, _)) = transcript(program, Engine::builder().schedule(Schedule::Prolog).max_steps(20_000)) {
        let found = transcript(&pasted, Engine::builder().max_steps(5_000_000)).map(|found| found.0);
        prop_assert_eq!(found.ok(), Some(expected), "{}", pasted);
    }
    Ok(explanation.lines().filter(|line| line.starts_with(":- determinate(p") && !line.ends_with("true).")).count())
}

/// One predicate whose clauses differ in many small ways, and a search that calls it.
fn clauses() -> impl Strategy<Value = String> {
    let pattern = || select(&["X", "Y", "_", "0", "1", "a", "[]", "[X|_]", "[_, Y]", "f(X)", "f(0)", "1.5"][..]);
    let tests = [
        "true",
        "X > 0",
        "X =< 0",
        "X < Y",
        "X >= Y",
        "X > 5",
        "X \\== Y",
        "X == 1",
        "atom(X)",
        "integer(X)",
        "Y = f(_)",
        "!",
    ];
    let clause =
        (pattern(), pattern(), select(tests.to_vec())).prop_map(|(a, b, test)| format!("p({a}, {b}) :- {test}.\n"));
    let search = "v(0). v(1). v(7).\nw(X) :- v(X) ; v(Y), member(X, [[Y], f(Y), [1, Y]]).\n\
        main :- forall(( w(A), v(B), p(A, B) ; w(B), v(A), p(A, B) ), writeln(A-B)).\n";
    proptest::collection::vec(clause, 2..5).prop_map(move |clauses| clauses.concat() + search)
}

#[test]
fn every_inferred_condition_passes_check_and_keeps_the_answers() {
    let (programs, inferred) =
        (prop_oneof![12 => clauses(), 1 => crate::generator::program()], std::cell::Cell::new(0));
    let cases = std::env::var("ANDORRA_PROGRAMS").map_or(250, |count| count.parse().unwrap());
    let config = Config { cases, rng_seed: RngSeed::Fixed(3), failure_persistence: None, ..Config::default() };
    let test = |program: String| pasting_changes_nothing(&program).map(|count| inferred.set(inferred.get() + count));
    TestRunner::new(config).run(&programs, test).unwrap_or_else(|error| panic!("{error}"));
    assert!(inferred.get() > 100, "only {} conditions were inferred", inferred.get());
    for example in ["circuit", "grammar", "lighthouses"] {
        pasting_changes_nothing(&std::fs::read_to_string(root().join(format!("examples/{example}.pl"))).unwrap())
            .unwrap();
    }
}
