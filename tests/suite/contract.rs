//! The contract: a program that ends without an error from left to right does the same under
//! Andorra scheduling, whatever the allowance and however often garbage is collected.
//!
//! `ANDORRA_PROGRAMS` sets how many programs are tried, and `ANDORRA_SEED` which.
//! With `ANDORRA_KEEP`, each is also written to that folder with its transcript, for another Prolog to judge.

use std::cell::Cell;
use std::io::{self, Read};
use std::path::Path;

use andorra::{Builder, Engine, Error, FileSystem, Schedule, Statistics};
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed, TestError, TestRunner};

use crate::generator::{MORE, program};
use crate::support::Captured;

struct OneFile;

impl FileSystem for OneFile {
    fn read(&self, _: &Path) -> io::Result<Box<dyn Read + Send>> {
        Ok(Box::new(MORE.as_bytes()))
    }
}

/// The output and the outcome of a goal, and what it took.
pub fn run(program: &str, goal: &str, builder: Builder) -> Result<(String, Statistics), Error> {
    let output = Captured::default();
    let mut engine = builder.output(output.clone()).files(OneFile).build();
    engine.load("generated", program)?;
    let succeeded = engine.query(goal)?.next().transpose()?.is_some();
    Ok((format!("{}{succeeded}\n", output.take()), engine.statistics()))
}

/// The output and the outcome of `main`, and its count of branches.
pub fn transcript(program: &str, builder: Builder) -> Result<(String, u64), Error> {
    run(program, "main", builder).map(|(text, counts)| (text, counts.branches))
}

pub fn setting(name: &str, default: u32) -> u32 {
    std::env::var(name).map_or(default, |value| value.parse().unwrap())
}

/// Tests generated programs, and gives how many.
pub fn for_programs(default: u32, seed: u32, test: impl Fn(String) -> Result<(), TestCaseError>) -> u32 {
    let (cases, rng_seed) =
        (setting("ANDORRA_PROGRAMS", default), RngSeed::Fixed(setting("ANDORRA_SEED", seed).into()));
    let config = Config { cases, rng_seed, failure_persistence: None, max_shrink_iters: 3000, ..Config::default() };
    match TestRunner::new(config).run(&program(), test) {
        Err(TestError::Fail(reason, program)) => panic!("{reason}\n{program}"),
        result => result.map(|()| cases).unwrap(),
    }
}

pub fn failure(error: Error) -> TestCaseError {
    TestCaseError::fail(error.to_string())
}

#[test]
fn both_schedules_give_the_same_transcript() {
    let (compared, pruned) = (Cell::new(0), Cell::new(0));
    let cases = for_programs(400, 1, |program| {
        let in_order = transcript(&program, Engine::builder().schedule(Schedule::Prolog).max_steps(20_000));
        prop_assert!(!matches!(in_order, Err(Error::Source(_))), "{:?}", in_order);
        let Ok((expected, branches)) = in_order else { return Ok(()) };
        compared.set(compared.get() + 1);
        if let Ok(folder) = std::env::var("ANDORRA_KEEP") {
            std::fs::write(format!("{folder}/{}.pl", compared.get()), &program).unwrap();
            std::fs::write(format!("{folder}/{}.out", compared.get()), &expected).unwrap();
            std::fs::write(format!("{folder}/more.pl"), MORE).unwrap();
        }
        let variants = [
            Engine::builder(),
            Engine::builder().run_ahead(2),
            Engine::builder().collect_always(),
            Engine::builder().warm_up(0).allowance(5000),
            Engine::builder().warm_up(0).run_ahead(9).allowance(1000).collect_always(),
            Engine::builder().jobs(3).split_always(),
            Engine::builder().jobs(2).split_always().warm_up(0).allowance(1000).collect_always(),
            Engine::builder().allowance(200),
            Engine::builder().schedule(Schedule::Basic),
        ];
        for (index, builder) in variants.into_iter().enumerate() {
            let found = transcript(&program, builder.max_steps(5_000_000)).map_err(failure)?;
            prop_assert_eq!(&found.0, &expected, "variant {}", index);
            pruned.set(pruned.get() + u32::from(index == 0 && found.1 < branches));
        }
        Ok(())
    });
    println!("{} programs compared, of which {} searched less", compared.get(), pruned.get());
    assert!(compared.get() > cases / 2 && pruned.get() > cases / 8, "the generator has lost its edge");
}

/// The machine has other ways to select clauses and to wake goals, and no program may notice them.
#[test]
fn tables_dynamic_clauses_and_coroutines_change_nothing() {
    let padding: String =
        (0..66).map(|n| format!("d(z({n})) :- 1 > 2.\nnear(z({n}), _) :- 1 > 2.\np3(z({n}), _) :- 1 > 2.\n")).collect();
    let compared = Cell::new(0);
    let config = Config { cases: 60, rng_seed: RngSeed::Fixed(2), failure_persistence: None, ..Config::default() };
    let result = TestRunner::new(config).run(&program(), |program| {
        let Ok((expected, _)) = transcript(&program, Engine::builder().schedule(Schedule::Prolog).max_steps(20_000))
        else {
            return Ok(());
        };
        compared.set(compared.get() + 1);
        let variants = [
            format!("{program}{padding}"),
            format!(":- dynamic p0/2, p1/2, p2/2, p3/2, max/3, near/2, top/1.\n{program}"),
            format!("{program}unused :- freeze(_, true).\n"),
            format!(":- determinate(d(X), nonvar(X)).\n:- determinate(bit(_), false).\n{program}"),
        ];
        for variant in variants {
            let found = transcript(&variant, Engine::builder().max_steps(5_000_000)).map(|found| found.0);
            prop_assert_eq!(found.as_ref().ok(), Some(&expected), "{}", variant);
        }
        Ok(())
    });
    result.unwrap();
    assert!(compared.get() > 30, "only {} programs were compared", compared.get());
}

/// Each limit ends the search at another step. One is after a generator has become a label, and before that has chosen.
#[test]
fn a_search_can_be_handed_over_at_any_step() {
    let program = "d(1). d(2). d(3).
        rising([_]) :- !.
        rising([X, Y|Rest]) :- integer(X), integer(Y), D is Y - X, D > 0, !, rising([Y|Rest]).
        same(A, A) :- rising([A, A, A]), true.
        top([A, B, C]) :- d(B), d(C), call(( same(A, A) -> write(A) ; member(A, [2, 1, A]) )).
        main :- forall(top([A, B, C]), ( A == 1 -> write(B-C), write(' ') ; true )).";
    for limit in 1..120 {
        for builder in [Engine::builder().run_ahead(limit), Engine::builder().allowance(40 * limit)] {
            assert_eq!(
                transcript(program, builder).unwrap().0,
                "1-1 1-2 1-3 2-1 2-2 2-3 3-1 3-2 3-3 true\n",
                "{limit}"
            );
        }
    }
}
