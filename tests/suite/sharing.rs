//! Several threads give what one does.

use std::collections::HashSet;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex};
use std::thread::ThreadId;
use std::time::Duration;

use andorra::{Builder, Canceller, Engine, Error, Limit, Mode, Schedule};

use crate::support::{Captured, andorra};

pub const SEARCHES: &str = r#"
    :- use_module(library(clpfd)).
    :- dynamic([seen/1, stock/2]).
    queens(N, Qs) :- numlist(1, N, Rows), permutation(Rows, Qs), safe(Qs).
    safe([]).
    safe([Q|Qs]) :- spares(Qs, Q, 1), safe(Qs).
    spares([], _, _).
    spares([P|Ps], Q, D) :- P =\= Q + D, P =\= Q - D, E is D + 1, spares(Ps, Q, E).
    steps(1, 0) :- !.
    steps(N, S) :- ( N mod 2 =:= 0 -> M is N // 2 ; M is 3 * N + 1 ), steps(M, T), S is T + 1.
    triple(Order, [X, Y, Z]) :- [X, Y, Z] ins 1..40, X * X + Y * Y #= Z * Z, labeling([Order], [X, Y, Z]).
    path(To, To, Seen, Seen).
    path(From, To, Seen, Path) :- between(1, 6, Next), abs(Next - From) < 4, \+ memberchk(Next, Seen), path(Next, To, [Next|Seen], Path).
    tree(0, leaf).
    tree(N, node(L, R)) :- N > 0, M is N - 1, between(0, M, A), B is M - A, tree(A, L), tree(B, R).
    nat(0).
    nat(N) :- nat(M), N is M + 1.
    loop :- loop.
"#;

/// Pure queries with many answers.
pub const QUERIES: &[&str] = &[
    "queens(7, Qs)",
    "triple(up, T)",
    "triple(down, T)",
    "path(1, 6, [1], P)",
    "tree(6, T)",
    "between(1, 400, N), steps(N, S), S > 100",
    "numlist(1, 300, _Ns), member(N, _Ns), steps(N, S), S mod 5 =:= 0",
    "numlist(1, 300, _Ns), member(N, _Ns), N mod 7 =:= 0",
    "row(A, B), row(B, C), C < 30",
    "stock(A, B), between(1, 3, C)",
    "between(1, 30, N), once((between(2, N, D), N mod D =:= 0))",
    "between(1, 5, N), findall(Qs, queens(N, Qs), All)",
    "between(1, 20, N), dif(X, N)",
    "between(1, 30, N), atom_concat(a, N, A)",
];

pub fn engine(builder: Builder) -> Engine {
    let mut engine = builder.build();
    let rows: String = (0..100).map(|n| format!("row({n}, {}).\n", n * 7 % 100)).collect();
    let rows = rows.replace("row", "stock") + &rows;
    engine.load("searches", &format!("{SEARCHES}{rows}")).unwrap();
    engine
}

/// All that a query writes and answers, in order, up to a number of answers.
fn transcript(builder: Builder, query: &str, most: usize) -> String {
    let (output, mut text) = (Captured::default(), String::new());
    let mut engine = engine(builder.output(output.clone()).max_steps(200_000_000));
    for answer in engine.query(query).unwrap().take(most) {
        text += &(output.take() + &answer.map_or_else(|error| error.to_string(), |answer| answer.to_string()) + "\n");
    }
    text + &output.take()
}

fn agree(query: &str, most: usize) {
    for schedule in [Schedule::Andorra, Schedule::Prolog] {
        let expected = transcript(Engine::builder().schedule(schedule), query, most);
        for jobs in [2, 4] {
            let found = transcript(Engine::builder().schedule(schedule).jobs(jobs).split_always(), query, most);
            assert_eq!(found, expected, "{query} on {jobs} threads, by {schedule:?}");
        }
    }
}

#[test]
fn answers_keep_their_order_in_every_construct() {
    let constructs = [
        "Q",
        "findall(_Goal, (_Goal = (Q), call(_Goal)), All)",
        "aggregate_all(count, (Q), Count)",
        "once((Q))",
        "\\+ \\+ (Q)",
        "forall((Q), write(x))",
        "( (Q) *-> true ; fail )",
        "catch(((Q), throw(out)), out, true)",
    ];
    for query in QUERIES {
        constructs.iter().for_each(|construct| agree(&construct.replace('Q', query), 500));
    }
}

#[test]
fn only_what_prolog_reaches_is_seen() {
    let queries = [
        "between(1, 300, N), steps(N, S), ( N > 200 -> _ is foo + 1 ; S > 110 ), !",
        "between(1, 300, N), steps(N, S), ( N > 200 -> _ is foo + 1 ; S > 110 )",
        "between(1, 300, N), steps(N, S), ( N > 200 -> loop ; S > 120 ), !",
        "between(1, 300, N), steps(N, S), ( N > 200 -> halt(3) ; S > 120 ), !",
        "between(1, 300, N), steps(N, S), S > 100, \\+ seen(S), assertz(seen(S))",
        "between(1, 300, N), steps(N, S), S > 110, set_random(seed(S)), R is random(1000)",
        "set_random(seed(1)), findall(R, (between(1, 200, N), steps(N, _), R is random(1000)), Rs)",
        "setup_call_cleanup(true, (between(1, 300, N), steps(N, S), S > 120), write(done))",
        "findall(N-E, (between(1, 200, N), catch((steps(N, S), S > 100, throw(S)), E, true)), All)",
        "setof(S-N, (between(1, 200, N), steps(N, S), S > 100), All)",
        "between(1, 200, N), freeze(X, X > 100), steps(N, S), X = S",
        "nat(N), N mod 10 =:= 9",
    ];
    queries.into_iter().for_each(|query| agree(query, 25));
}

#[test]
fn an_answer_does_not_wait_for_the_endless_goal_after_it() {
    agree("between(1, 300, N), steps(N, S), ( N > 150 -> loop ; N = 150 )", 1);
}

#[test]
fn a_fork_goes_on_from_the_answer_that_was_given() {
    let expected: Vec<String> = transcript(Engine::builder(), "tree(6, T)", 999).lines().map(Into::into).collect();
    let mut engine = engine(Engine::builder().jobs(3).split_always());
    let mut query = engine.query("tree(6, T)").unwrap();
    for given in (10..130).step_by(10) {
        assert_eq!(query.nth(9).unwrap().unwrap().to_string(), expected[given - 1]);
        let rest: Vec<String> =
            query.snapshot().fork(Engine::builder()).map(|answer| answer.unwrap().to_string()).collect();
        assert_eq!(rest, expected[given..]);
    }
}

/// An engine in which `here/1` and `effect/1` note their thread.
fn watched(builder: Builder) -> (Engine, [Arc<Mutex<HashSet<ThreadId>>>; 2]) {
    let (mut engine, threads) = (engine(builder), [Arc::<Mutex<HashSet<ThreadId>>>::default(), Arc::default()]);
    let [pure, effect] = threads.clone().map(|threads| {
        move |_: &[andorra::Term]| {
            threads.lock().unwrap().insert(std::thread::current().id());
            Ok(Some(Vec::new()))
        }
    });
    engine.define_pure("here", &[Mode::In], pure).unwrap();
    engine.define_effect("effect", &[Mode::In], effect).unwrap();
    (engine, threads)
}

#[test]
fn a_long_pure_search_is_shared_and_no_other_is() {
    let searches = [
        ("aggregate_all(count, (between(1, 20000, N), steps(N, S), here(S)), _)", true),
        ("numlist(1, 20000, Ns), findall(S, (member(N, Ns), steps(N, S), here(S)), _)", true),
        ("forall(between(1, 20000, N), (steps(N, S), here(S)))", true),
        ("between(1, inf, N), steps(N, S), here(S), S > 270, !, effect(N)", true),
        ("findall(N, (between(1, 6, N), numlist(1, 3000, Ns), maplist(steps, Ns, _), here(N)), _)", true),
        ("findall(S, (between(1, 100, N), steps(N, S), here(S)), _)", false),
        ("forall(between(1, 20000, N), (steps(N, S), here(S), effect(S)))", false),
    ];
    for (query, is_shared) in searches {
        let (mut engine, [pure, effect]) = watched(Engine::builder().jobs(2));
        // On a busy machine, the search may be over before the system has started the other thread.
        let was_shared = (0..if is_shared { 20 } else { 1 }).any(|_| {
            engine.query(query).unwrap().next().unwrap().unwrap();
            pure.lock().unwrap().len() > 1
        });
        assert_eq!(was_shared, is_shared, "{query}");
        assert!(effect.lock().unwrap().iter().all(|&thread| thread == std::thread::current().id()), "{query}");
    }
}

/// Otherwise the tests that force splits would show nothing.
#[test]
fn forced_splits_reach_other_threads_in_a_short_search() {
    let (mut engine, [pure, _]) = watched(Engine::builder().jobs(2).split_always());
    // The search may be over before the system has started the other thread.
    assert!((0..200).any(|_| {
        engine.query("findall(S, (between(1, 100, N), steps(N, S), here(S)), _)").unwrap().next().unwrap().unwrap();
        pure.lock().unwrap().len() > 1
    }));
}

#[test]
fn limits_count_and_stop_every_thread() {
    let endless = "between(1, inf, N), steps(N, S), S < 0";
    let mut limited = engine(Engine::builder().jobs(3).max_steps(3_000_000));
    assert!(matches!(limited.query(endless).unwrap().next(), Some(Err(Error::Limit(Limit::Steps)))));
    assert!((3_000_000..3_500_000).contains(&limited.statistics().reductions), "{:?}", limited.statistics());

    let (canceller, calls) = (Canceller::default(), Arc::new(AtomicUsize::new(0)));
    let (mut engine, counted) = (engine(Engine::builder().jobs(3).canceller(&canceller)), calls.clone());
    let tick = move |_: &[andorra::Term]| {
        if counted.fetch_add(1, Ordering::Relaxed) == 50_000 {
            canceller.cancel();
        }
        Ok(None)
    };
    engine.define_pure("tick", &[Mode::In], tick).unwrap();
    let outcome = engine.query("between(1, inf, N), steps(N, S), tick(S)").unwrap().next();
    assert!(matches!(outcome, Some(Err(Error::Limit(Limit::Cancelled)))));
    drop(engine);
    // Each helper holds the closure until it ends.
    assert!((0..2000).any(|_| {
        std::thread::sleep(Duration::from_millis(5));
        Arc::strong_count(&calls) == 1
    }));
}

#[test]
fn a_helper_that_is_short_of_memory_raises_no_error() {
    let query = "findall(E, (between(1, 40, N), steps(N, _), catch((N > 30 -> numlist(1, 300000, L), length(L, E) ; fail), error(E, _), true)), Es)";
    let expected = transcript(Engine::builder().max_memory(32 << 20), query, 1);
    assert!(expected.contains("[300000,") && !expected.contains("resource"));
    assert_eq!(transcript(Engine::builder().max_memory(32 << 20).jobs(4).split_always(), query, 1), expected);
}

#[test]
fn a_state_space_is_numbered_as_on_one_thread() {
    let models = [
        "c(1, 0), c(2, 0), c(3, 0), c(4, 0). c(I, N) :- N < 6, M = N + 1 | c(I, M). c(1, 6), c(I, N) :- int(I), int(N) | stop.",
        "p(a, [1,2,3,4,5,9]), p(b, [9]), p(c, [9]). p(P, [A|As]), p(Q, [B|Bs]) :- A < B | p(P, As), p(Q, [A,B|Bs]).",
        "e = integer.set(1, 6). e(N) :- int(N) | t(N, !X). t(A, !X), t(B, !Y) :- A < B, !X \\= !Y | t(A, !X), t(B, !Y), !X >< !Y.",
    ];
    for model in models {
        let explore = |jobs| Engine::builder().jobs(jobs).process("model", model).unwrap().explore(|_| {});
        assert!(explore(1).states() > 200);
        assert_eq!(explore(3).to_dot(), explore(1).to_dot());
        let partial = |jobs| {
            andorra(&[("m.lmn", model)], &["explore", "m.lmn", "--max-steps", "700", "--jobs", jobs], "").shown()
        };
        assert_eq!(partial("auto"), partial("1"));
    }
}

#[test]
fn explain_names_what_keeps_a_search_on_one_thread() {
    let program = "noisy(X) :- between(1, 99, X), note(X), X * X > 50.\nnote(X) :- writeln(X).\n\
                   listed :- forall(between(1, 3, X), print(X)).\nlooped :- member(X, [1, 2]), assertz(p(X)), fail.\n\
                   quiet :- between(1, 99, X), X * X > 50, !, writeln(X).\n\
                   collected :- findall(X, between(1, 9, X), Xs), print(Xs), nl.\n";
    let explained = andorra(&[("p.pl", program)], &["explain", "p.pl"], "").stdout;
    let found: Vec<&str> = explained.lines().filter(|line| line.ends_with("on one thread.")).collect();
    assert_eq!(
        found,
        [
            "% writeln(X) (p.pl:2) keeps the search of between(1, 99, X) (p.pl:1) on one thread.",
            "% print(X) (p.pl:3) keeps the search of between(1, 3, X) (p.pl:3) on one thread.",
            "% assertz(p(X)) (p.pl:4) keeps the search of member(X, [1, 2]) (p.pl:4) on one thread.",
        ]
    );
}
