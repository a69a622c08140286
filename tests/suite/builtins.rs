//! Every predicate of the library, on arguments of every kind. `ANDORRA_CALLS` sets how many calls each gets.

use std::panic::{AssertUnwindSafe, catch_unwind};

use andorra::{Engine, Error, Limit};
use proptest::prelude::RngExt;
use proptest::test_runner::{RngAlgorithm, TestRng};

const TAME: &[&str] = &[
    "a",
    "[]",
    "''",
    "'é€😀'",
    "true",
    "user_output",
    "user_input",
    "read",
    "end_of_file",
    "0",
    "1",
    "2",
    "-1",
    "97",
    "1114112",
    "0.0",
    "-2.5",
    "1.0e308",
    "\"ab\"",
    "\"~w~a\"",
    "'~*c~8|'",
    "[a,b]",
    "[1,2]",
    "[a-1,b-2]",
    "[a|b]",
    "[quoted(true)]",
    "[[1],[2]]",
    "f(a)",
    "a/1",
    "a/(-1)",
    "m:a",
    "1:2",
    "(a:-b)",
    "(a-->b)",
    "(a,1)",
    "1+2",
    "{a}",
    "'$VAR'(1)",
    "'$stream'(7)",
    "atom(a)",
    "t",
    "xfx",
    "(=)",
    "[X]>>true",
    "count",
];

/// Each is a goal that binds `T`. With these, a predicate that walks a list or counts may never end.
const WILD: &[&str] = &[
    "true",
    "T = Shared",
    "T = [a|_]",
    "T = [_,Shared]",
    "T = f(_,Shared)",
    "T = _:_",
    "T = _/_",
    "dif(T, a)",
    "freeze(T, fail)",
    "put_attr(T, m, T)",
    "string_codes(T, \"ab\")",
    "T = f(T)",
    "T = [a|T]",
    "T = [T]",
    "T = [a-1|T]",
    "T = (T,T)",
    "T = (true;T)",
    "T = (\\+ T)",
    "T = call(T)",
    "T = m:T",
    "T = a^T",
    "T = T+1",
    "T = T/a",
    "T = (a:-T)",
    "T = (a-->U), U = ([],U)",
    "T = ([_]>>T)",
    "T = t(a,1,<,T,T)",
    "T = 1152921504606846975",
    "T = -9223372036854775808",
    "T = 9223372036854775807",
    "T = 10000000000",
    "T is 7**200",
    "T is -(7**200)",
    "T is inf",
    "T is nan",
    "numlist(1, 2000, T)",
    "functor(T, f, 2000)",
    "format(atom(T), '~*c', [20000,97])",
    "nested(3000, T)",
    "doubled(70, T)",
    "doubled_list(70, T)",
];

const HELPERS: &str = "
    nested(0, a) :- !.
    nested(N, f(T)) :- M is N - 1, nested(M, T).
    doubled(0, 1) :- !.
    doubled(N, T+T) :- M is N - 1, doubled(M, T).
    doubled_list(0, [_]) :- !.
    doubled_list(N, [T|T]) :- M is N - 1, doubled_list(M, T).";

/// A query, and whether all of its arguments are tame.
fn call(name: &str, arity: usize, random: &mut TestRng) -> (String, bool) {
    let (mut query, mut is_tame) = (String::new(), true);
    for position in 0..arity {
        let goal = match random.random_range(0..8) {
            0..4 => format!("T = ({})", TAME[random.random_range(0..TAME.len())]),
            4 => "true".into(),
            _ => WILD[random.random_range(0..WILD.len())].into(),
        };
        is_tame &= TAME.iter().any(|term| goal == format!("T = ({term})"));
        query += &format!("{}, ", goal.replace('T', &format!("_A{position}")).replace('U', "_U"));
    }
    let arguments: String = (0..arity).map(|position| format!(",_A{position}")).collect();
    (format!("{query}_G =.. ['{}'{arguments}], \\+ \\+ _G", name.replace('\\', "\\\\")), is_tame)
}

/// An engine that has read every library that needs no import. Each predicate that the manual lists must be there.
fn with_libraries() -> Engine {
    let page = std::fs::read_to_string(crate::support::root().join("docs/libraries.md")).unwrap();
    let rows = page.split_once("## Read when named").unwrap().1.lines().filter(|line| line.starts_with("| `"));
    let mut engine = Engine::from_source(&format!(":- use_module(library(main)). {HELPERS}")).unwrap();
    for listed in rows.flat_map(|row| row.split(" | ").next().unwrap().split('`').skip(1).step_by(2)) {
        let (name, arities) = listed.split_once('/').unwrap();
        let extra = if arities.starts_with('/') { 2 } else { 0 };
        let query = format!(
            "member(A, [{}]), N is A + {extra}, functor(G, {name}, N), \\+ predicate_property(G, defined)",
            arities.trim_start_matches('/')
        );
        assert!(engine.query(&query).unwrap().next().is_none(), "{listed}");
    }
    engine
}

#[test]
fn every_predicate_answers_fails_or_raises_an_error() {
    let calls = std::env::var("ANDORRA_CALLS").map_or(24, |count| count.parse().unwrap());
    let mut random = TestRng::from_seed(RngAlgorithm::ChaCha, &[8; 32]);
    let whole = with_libraries();
    let program = whole.snapshot();
    let (mut faults, mut endings) = (Vec::new(), [0; 3]);
    // `sleep/1` would be right to take an age.
    for (name, arity, _) in whole.library().into_iter().filter(|entry| entry.0 != "sleep") {
        for _ in 0..if arity == 0 { 1 } else { calls } {
            let (query, is_tame) = call(&name, arity, &mut random);
            let mut engine = Engine::builder().max_steps(20_000).max_memory(1 << 20).build_from(&program);
            if std::env::var_os("ANDORRA_KEEP").is_some() {
                eprintln!("{query}");
            }
            match catch_unwind(AssertUnwindSafe(|| engine.query(&query).unwrap().next())) {
                Ok(Some(Ok(_))) => endings[0] += 1,
                Ok(None) => endings[1] += 1,
                Ok(Some(Err(Error::Exception { report, .. }))) if report.to_string().len() < 4000 => endings[2] += 1,
                Ok(Some(Err(Error::Halted(_)))) if name == "halt" => {}
                Ok(Some(Err(Error::Limit(Limit::Steps)))) if !is_tame => {}
                Ok(Some(Err(error))) => faults.push(format!("{query}: {error}")),
                Err(_) => faults.push(format!("{query}: panic")),
            }
        }
    }
    assert!(faults.is_empty(), "{}", faults.join("\n"));
    assert!(endings.iter().all(|&count| count > 200), "{endings:?}");
}
