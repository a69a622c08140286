//! Snapshots, restores and forks give what replaying from the start would give.

use andorra::{Builder, Engine};
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::{Index, select};
use proptest::test_runner::{Config, RngSeed};

use crate::embedding::answers;

const PROGRAM: &str = "
    :- dynamic(n/1).
    :- nb_setval(g, 0).
    n(1). n(2). n(3).
    state(L-G-S-Ops) :- findall(N, n(N), L), nb_getval(g, G), catch(s(S), _, S = none), findall(P, current_op(P, _, o), Ops).
    % Between answers it binds old cells, changes clauses, and leaves garbage.
    walk(X-Y-Sum-L) :-
        length(Cells, 900), numlist(1, 900, Ns), n(X), member(Y, [a, b]), assertz(n(X)),
        nth1(X, Cells, 7), between(1, 2, K), maplist(fill(K), Cells, Ns), sum_list(Cells, Sum), findall(N, n(N), L).
    fill(K, Cell, N) :- ( var(Cell) -> Cell is K * N ; true ).
";

#[derive(Clone, Debug)]
enum Action {
    Update(String),
    Load(u8),
    Snapshot,
    Restore(Index),
    /// Takes a snapshot after each of the first answers, and forks from all of them afterwards.
    Fork(usize),
}

fn action() -> impl Strategy<Value = Action> {
    let updates =
        &["asserta(n(#))", "ignore(retract(n(#)))", "nb_setval(g, #)", "op(70#, xfx, o)", "snapshot(assertz(n(#)))"];
    prop_oneof![
        4 => (select(&updates[..]), 1..4u8).prop_map(|(update, n)| Action::Update(update.replace('#', &n.to_string()))),
        1 => (0..3u8).prop_map(Action::Load),
        2 => Just(Action::Snapshot),
        2 => any::<Index>().prop_map(Action::Restore),
        1 => (0..7usize).prop_map(Action::Fork),
    ]
}

fn perform(engine: &mut Engine, action: &Action) {
    match action {
        Action::Update(goal) => _ = answers(engine.query(goal).unwrap()),
        Action::Load(value) => _ = engine.load("static", &format!("s({value}).")).unwrap(),
        Action::Fork(count) => engine.query("walk(W)").unwrap().take(*count).for_each(drop),
        _ => {}
    }
}

fn replayed(history: &[Action], builder: Builder) -> Engine {
    let mut engine = builder.build();
    engine.load("program", PROGRAM).unwrap();
    history.iter().for_each(|action| perform(&mut engine, action));
    engine
}

fn check_forks(engine: &mut Engine, count: usize, expected: &[String]) {
    let mut query = engine.query("walk(W)").unwrap();
    let mut paused = vec![query.snapshot()];
    while paused.len() <= count && query.next().is_some() {
        paused.push(query.snapshot());
    }
    for (taken, snapshot) in paused.iter().enumerate() {
        let rest: Vec<String> =
            snapshot.fork(Engine::builder()).take(5).map(|answer| answer.unwrap().to_string()).collect();
        assert_eq!(rest, expected[taken..expected.len().min(taken + 5)]);
    }
}

proptest! {
    #![proptest_config(Config { cases: 40, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() })]

    #[test]
    fn snapshots_agree_with_replaying(actions in vec(action(), 1..12), collects in prop::bool::weighted(0.15)) {
        let builder = if collects { Engine::builder().collect_always() } else { Engine::builder() };
        let (mut engine, mut history, mut saved) = (replayed(&[], builder), Vec::new(), Vec::new());
        for action in actions {
            match &action {
                Action::Snapshot => saved.push((engine.snapshot(), history.clone())),
                Action::Restore(index) if !saved.is_empty() => {
                    engine.restore(&index.get(&saved).0);
                    history = index.get(&saved).1.clone();
                }
                Action::Fork(count) => {
                    let mut fresh = replayed(&history, Engine::builder());
                    let expected: Vec<String> = fresh.query("walk(W)").unwrap().take(count + 5).map(|answer| answer.unwrap().to_string()).collect();
                    check_forks(&mut engine, *count, &expected);
                }
                _ => perform(&mut engine, &action),
            }
            history.push(action);
            let expected = answers(replayed(&history, Engine::builder()).query("state(S)").unwrap());
            prop_assert_eq!(answers(engine.query("state(S)").unwrap()), expected);
        }
        for (snapshot, history) in saved {
            let expected = answers(replayed(&history, Engine::builder()).query("state(S)").unwrap());
            prop_assert_eq!(answers(Engine::builder().build_from(&snapshot).query("state(S)").unwrap()), expected);
        }
    }
}

#[test]
fn another_release_may_write_the_same_processes_differently() {
    let program = "%?- explore.\ngo. go :- a(X), b(X). go :- {c}, {d}.\n";
    let status = |release: &str, ends: &str| {
        let header = format!("---\nsource: a.lmn\ninfo:\n  format: 2\n  release: {release}\n---\n");
        let stored = format!("{header}?- explore.\nstates: 3\ntransitions: 2\nends: 2\n{ends}\n");
        crate::support::andorra(&[("a.lmn", program), ("snapshots/a.lmn.snap", &stored)], &["test", "a.lmn"], "").status
    };
    let respelled = "end: {d. }. {c. }.\nend: b(L7). a(L7).";
    assert_eq!(status("0.1.5", respelled), Some(0));
    assert_eq!(status(env!("CARGO_PKG_VERSION"), respelled), Some(1));
    assert_eq!(status("0.1.5", "end: {d. c. }.\nend: a(b)."), Some(1));
    assert_eq!(status("0.1.5", "end: a(b).\nend: a(b)."), Some(1));
}
