//! The bound on the cost: a query takes at most its allowance, and half as much again as from left to right.
//!
//! The allowances here are small, so that short programs test it.

use std::cell::Cell;

use andorra::{Engine, Schedule, Statistics};
use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::{Config, RngSeed, TestRunner};

use crate::contract::{failure, for_programs, run, setting};

const ALLOWANCES: [u64; 3] = [20_000, 40_000, 80_000];

/// Gives the counts from left to right, and under Andorra scheduling. None if the program is too long, or has an error.
fn check(program: &str, goal: &str, allowance: u64) -> Result<Option<[Statistics; 2]>, TestCaseError> {
    let in_order = run(program, goal, Engine::builder().schedule(Schedule::Prolog).max_steps(1_000_000));
    let Ok((expected, least)) = in_order else { return Ok(None) };
    let (found, cost) = run(program, goal, Engine::builder().allowance(allowance)).map_err(failure)?;
    prop_assert_eq!(found, expected);
    prop_assert!(cost.work <= allowance + least.work * 3 / 2, "work: {} against {}", cost.work, least.work);
    prop_assert!(cost.memory <= 2 * least.memory + (1 << 20), "memory: {} against {}", cost.memory, least.memory);
    Ok(Some([least, cost]))
}

/// Every program of a family must be long, and must spend something.
fn holds_for(family: impl Strategy<Value = String>) {
    let (cases, rng_seed) = (setting("ANDORRA_PROGRAMS", 12), RngSeed::Fixed(setting("ANDORRA_SEED", 1).into()));
    let config = Config { cases, rng_seed, failure_persistence: None, max_shrink_iters: 0, ..Config::default() };
    let result = TestRunner::new(config).run(&(family, select(&ALLOWANCES[..])), |(program, allowance)| {
        let Some([least, cost]) = check(&program, "main", allowance)? else { panic!("it does not end:\n{program}") };
        prop_assert!(least.work > allowance && cost.ahead > 0, "it tests nothing: {:?}", least);
        Ok(())
    });
    result.unwrap_or_else(|error| panic!("{error}"));
}

/// A goal over `A`, `B` and `C` that prunes much, little or nothing.
fn test() -> impl Strategy<Value = &'static str> {
    select(&["A + B =:= C", "A < B, B < C", "A * B * C mod 5 =:= 1", "\\+ member(A, [B, C])", "A \\== B", "true"][..])
}

#[test]
fn small_searches_in_long_loops() {
    let search = select(
        &["pick(A), pick(B), pick(C)", "permutation([1, 2, 3], [A, B, C])", "maplist(between(1, 3), [A, B, C])"][..],
    );
    let using = select(
        &["once(puzzle(_))", "findall(S, puzzle(S), _)", "\\+ \\+ puzzle(_)", "forall(puzzle(S), nb_setval(s, S))"][..],
    );
    holds_for((search, test(), using, 3000..4000).prop_map(|(search, test, using, times)| {
        format!(
            "pick(1). pick(2). pick(3).
             puzzle([A, B, C]) :- {search}, {test}.
             loop(0) :- !.
             loop(N) :- ignore({using}), M is N - 1, loop(M).
             main :- loop({times}), write(done)."
        )
    }));
}

#[test]
fn iterative_deepening() {
    let search =
        select(&["between(0, 12, N), length(Path, N), path(1, [1], Path)", "length(Path, _), path(1, [1], Path)"][..]);
    let is_new = select(&["\\+ member(Next, Seen)", "\\+ memberchk(Next, Seen)", "true"][..]);
    holds_for((search, is_new, 2..9, 30..40).prop_map(|(search, is_new, step, goal)| {
        format!(
            "move(A, B) :- B is (A + {step}) mod 41.
             move(A, B) :- B is A * 2 mod 41.
             path({goal}, _, []).
             path(Here, Seen, [Next|Path]) :- move(Here, Next), {is_new}, path(Next, [Next|Seen], Path).
             shortest(Path) :- {search}, !.
             main :- between(1, inf, _), shortest(Path), length(Path, N), flag(work, W, W + 2 ** N), W > 20000, !, write(Path)."
        )
    }));
}

#[test]
fn meta_interpreters() {
    let goal =
        select(&["both(app(X, Y, L), app(Y, X, _))", "both(mem(X, L), both(mem(Y, L), less(X, Y)))", "rev(L, X)"][..]);
    holds_for((goal, 8..14, 250..350).prop_map(|(goal, length, times)| {
        format!(
            "solve(true).
             solve(both(A, B)) :- solve(A), solve(B).
             solve(less(X, Y)) :- X < Y.
             solve(Goal) :- rule(Goal, Body), solve(Body).
             rule(app([], L, L), true).
             rule(app([X|Xs], L, [X|Ys]), app(Xs, L, Ys)).
             rule(mem(X, [X|_]), true).
             rule(mem(X, [_|Xs]), mem(X, Xs)).
             rule(rev([], []), true).
             rule(rev([X|Xs], R), both(rev(Xs, S), app(S, [X], R))).
             main :- numlist(1, {length}, L), aggregate_all(count, ( between(1, {times}, _), solve({goal}) ), N), write(N)."
        )
    }));
}

/// Below the digit `Turn` a test rejects early. From there on, none does.
#[test]
fn searches_whose_first_part_gains_and_whose_rest_loses() {
    let using = select(
        &["aggregate_all(count, code(_), N), write(N)", "forall(code(C), nb_setval(c, C))", "\\+ ( code(C), C == no )"]
            [..],
    );
    holds_for((test(), using, 2..6, 7..10).prop_map(|(test, using, turn, top)| {
        format!(
            "digit(D) :- between(1, {top}, D).
             fits(First, A, B, C) :- First < {turn}, A =:= 1, B =:= 2, C =:= 3.
             fits(First, A, B, C) :- First >= {turn}, ( {test} ; A > 0 ).
             code([First, A, B, C, D]) :- digit(First), digit(A), digit(B), digit(C), digit(D), fits(First, A, B, C).
             main :- {using}."
        )
    }));
}

#[test]
fn generated_programs() {
    let long = Cell::new(0);
    // In one program of this seed, the funds run out just as a nested run fails.
    let cases = for_programs(200, 5, |program| {
        let counts = check(&program, "long", ALLOWANCES[0])?;
        long.set(long.get() + u32::from(counts.is_some_and(|[least, _]| least.work > ALLOWANCES[0])));
        Ok(())
    });
    assert!(long.get() > cases / 10, "only {} runs were long", long.get());
}
