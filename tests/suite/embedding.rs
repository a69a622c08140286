//! The library, as a host uses it.

use std::sync::{Arc, Mutex};

use andorra::Mode::{In, Out};
use andorra::{Canceller, Engine, Error, Limit, Process, Query, QuerySnapshot, Snapshot, Term};

use crate::support::Captured;

pub fn answers(query: Query<'_>) -> Vec<String> {
    query.map(|answer| answer.unwrap().to_string()).collect()
}

fn error(engine: &mut Engine, query: &str) -> Error {
    engine.query(query).and_then(|mut query| query.next().unwrap()).unwrap_err()
}

#[test]
fn engines_and_snapshots_cross_threads() {
    fn send<T: Send>() {}
    fn share<T: Send + Sync>() {}
    send::<(Engine, Query<'static>, Process)>();
    share::<(Snapshot, QuerySnapshot, Term, Error)>();
    let mut engine = Engine::from_source("n(1).").unwrap();
    assert_eq!(std::thread::spawn(move || answers(engine.query("n(X)").unwrap())).join().unwrap(), ["X = 1"]);
}

#[test]
fn every_error_leaves_the_engine_usable() {
    let mut engine = Engine::builder().max_steps(5000).build();
    let Err(Error::Source(errors)) = engine.load("text", "a.\nb(.") else { panic!("it loaded") };
    assert_eq!((errors[0].location(), errors[0].span()), (Some(("text", 2, 3)), Some(5..6)));
    assert!(
        matches!(error(&mut engine, "throw(f(1))"), Error::Exception { term, .. } if term == Term::compound("f", [1.into()]))
    );
    assert!(matches!(error(&mut engine, "halt(3)"), Error::Halted(3)));
    assert!(matches!(error(&mut engine, "findall(X, repeat, _)"), Error::Limit(Limit::Steps)));
    assert!(matches!(error(&mut engine, "a("), Error::Source(_)));
    assert_eq!(answers(engine.query("a").unwrap()), ["true"]);
}

#[test]
fn no_file_can_be_opened_by_default() {
    let mut engine = Engine::default();
    for goal in ["open('Cargo.toml', read, _)", "consult('examples/queens.pl')", "use_module('examples/queens.pl')"] {
        assert!(error(&mut engine, goal).to_string().contains("no permission"), "{goal}");
    }
    assert!(engine.load("text", ":- include('examples/queens.pl').").is_err() && !engine.defines("queens", 2));
}

#[test]
fn a_process_can_be_cancelled_and_run_on() {
    let canceller = Canceller::default();
    let mut process = Engine::builder().canceller(&canceller).process("text", "a. a :- b.").unwrap();
    canceller.cancel();
    assert!(matches!(process.run(), Err(Error::Limit(Limit::Cancelled))));
    process.run().unwrap();
    assert_eq!(process.to_string(), "b.");
}

#[test]
fn dropping_a_query_runs_its_cleanup() {
    let output = Captured::default();
    let mut engine = Engine::builder().output(output.clone()).build();
    engine.query("call_cleanup(member(_, [1, 2]), write(done))").unwrap().next();
    assert_eq!(output.take(), "done");
}

#[test]
fn host_predicates_are_scheduled_by_their_kind() {
    let (mut engine, log) = (Engine::from_source("d(1). d(2). d(3).").unwrap(), Arc::new(Mutex::new(Vec::new())));
    let kept = log.clone();
    engine
        .define_pure("half", &[In, Out], |inputs| {
            Ok(Some(inputs[0].to::<i64>()?).filter(|n| n % 2 == 0).map(|n| vec![(n / 2).into()]))
        })
        .unwrap();
    engine
        .define_answers("divisor", &[Out, In], |inputs| {
            inputs[0].to::<u32>().map(|n| (1..=n).filter(|d| n % d == 0).map(|d| vec![d.into()]).collect())
        })
        .unwrap();
    engine
        .define_effect("note", &[In], move |inputs| {
            kept.lock().unwrap().push(inputs[0].to_string());
            Ok(Some(Vec::new()))
        })
        .unwrap();

    assert_eq!(answers(engine.query("d(X), half(N, X), N = 6").unwrap()), ["X = 3, N = 6"]);
    assert_eq!(engine.statistics().branches, 0);
    assert_eq!(
        answers(engine.query("divisor(D, N), N = 4").unwrap()),
        ["D = 1, N = 4", "D = 2, N = 4", "D = 4, N = 4"]
    );
    assert_eq!(answers(engine.query("d(X), note(X), X = 2").unwrap()), ["X = 2"]);
    assert_eq!(*log.lock().unwrap(), ["1", "2", "3"]);
    assert_eq!(answers(engine.query("catch(half(a, _), error(E, _), true)").unwrap()), ["E = type_error(integer,a)"]);
}

#[test]
fn values_go_in_and_come_out_as_terms() {
    let (mut engine, hostile) = (Engine::default(), "'), halt, ('");
    let value = (hostile, vec![(1u64 << 63, true)], 0.5);
    let answer = engine.query_with("Y = X, dif(Z, 1)", &[("X", value.into())]).unwrap().next().unwrap().unwrap();
    assert_eq!(answer.get("Y").unwrap().to(), Ok((hostile.to_owned(), vec![(1u64 << 63, true)], 0.5)));
    assert_eq!(answer.waiting()[0].args()[0], *answer.get("Z").unwrap());
    assert!(answer.get("Y").unwrap().to::<i64>().is_err() && engine.query_with("true", &[("X", 1.into())]).is_err());
}

#[test]
fn a_limit_rolls_a_transaction_back() {
    let mut engine = Engine::builder().max_steps(5000).build();
    assert!(matches!(error(&mut engine, "dynamic(n/1), transaction((assertz(n(1)), repeat, fail))"), Error::Limit(_)));
    assert!(engine.query("n(_)").unwrap().next().is_none());
}

#[test]
fn transactions_keep_only_what_succeeds() {
    let mut engine = Engine::from_source(":- dynamic(n/1).").unwrap();
    let goal = "snapshot((assertz(n(1)), n(A))), transaction(assertz(n(2))), \\+ transaction((assertz(n(3)), fail)),
        catch(transaction((transaction(assertz(n(4))), throw(no))), no, true), findall(_N, n(_N), L)";
    assert_eq!(answers(engine.query(goal).unwrap()), ["A = 1, L = [2]"]);
}

#[test]
fn a_query_that_names_a_part_of_a_library_loads_it() {
    let mut engine = Engine::default();
    assert!(engine.query("divmod(7, 2, 3, 1)").unwrap().next().unwrap().is_ok());
}
