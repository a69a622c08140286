//! Machine code does what the interpreter does, down to the counts.

use andorra::{Engine, Schedule};

use crate::support::{Captured, files_in};

fn outcome(program: &str, warm_up: u64, schedule: Schedule) -> (String, [u64; 5]) {
    let output = Captured::default();
    let mut engine =
        Engine::builder().warm_up(warm_up).schedule(schedule).max_steps(150_000).output(output.clone()).build();
    engine.load("program", program).unwrap();
    let ending = engine.query("main").unwrap().next().map(|answer| answer.map(drop).map_err(|error| error.to_string()));
    let counts = engine.statistics();
    (
        format!("{}{ending:?}", output.take()),
        [counts.reductions, counts.branches, counts.suspensions, counts.wakeups, counts.work],
    )
}

/// Gives what both print.
fn agreed(program: &str) -> String {
    let [_, printed] = [Schedule::Prolog, Schedule::Andorra].map(|schedule| {
        let (interpreted, translated) = (outcome(program, u64::MAX, schedule), outcome(program, 0, schedule));
        let difference = interpreted.0.lines().zip(translated.0.lines()).find(|pair| pair.0 != pair.1);
        assert_eq!((difference, interpreted.1), (None, translated.1), "{program}");
        assert_eq!(interpreted.0.len(), translated.0.len());
        interpreted.0
    });
    printed
}

/// A program that tries each clause `t(A, B, Result)` on each pair of values.
fn on_pairs(values: &str, clauses: impl IntoIterator<Item = String>) -> String {
    let mut program = format!("value(X) :- member(X, [{values}]).\n");
    let mut names = Vec::new();
    for (index, clause) in clauses.into_iter().enumerate() {
        names.push(format!("t{index}"));
        program += &format!("{}\n", clause.replace("t(", &format!("t{index}(")));
    }
    program
        + &format!(
            "main :- member(T, [{}]), value(A), value(B),
             ( catch(call(T, A, B, R), error(E, _), R = E) -> true ; R = no ),
             numbervars(R, 0, _), print(T-R), nl, fail.
         main.",
            names.join(",")
        )
}

#[test]
fn arithmetic_at_the_edges_of_small_integers() {
    let values = "0, 1, -1, 7, -7, 60, 61, 1152921504606846975, -1152921504606846976, 1152921504606846976, 2.5";
    let operators = ["+", "-", "*", "//", "mod", "rem", "/\\", "\\/", "xor", ">>"];
    let mut expressions: Vec<String> =
        operators.iter().flat_map(|op| [format!("A {op} B"), format!("A {op} 3")]).collect();
    expressions
        .extend(["A << min(B, 64)", "A << 3", "min(A, B)", "max(A, B)", "abs(A - B)", "A + -1"].map(String::from));
    let mut clauses: Vec<String> =
        expressions.iter().map(|value| format!("t(A, B, R) :- R is {value}, B = B.")).collect();
    clauses.push("t(A, B, R) :- E = A * B - 1, R is E.".into());
    let printed = agreed(&on_pairs(values, clauses));
    assert!(printed.contains("t0-1152921504606846976\n") && printed.ends_with("Some(Ok(()))"));
}

#[test]
fn tests_and_unification_on_terms_of_every_kind() {
    let values = r#"_, 1, -2, 1.0, 100000000000000000000, a, "s", [], [1|_], f(1), f(_), g(1, b)"#;
    let mut clauses = Vec::new();
    for test in [
        "A < B",
        "A >= B",
        "A =\\= B",
        "A * 2 - 1 < abs(A - B)",
        "A \\= B",
        "A == B",
        "A \\== a",
        "A @< B",
        "A @>= B",
        "var(A), atomic(B)",
        "number(A), callable(B)",
        "integer(A), nonvar(B)",
    ] {
        clauses.push(format!("t(A, B, R) :- ( {test} -> R = yes ; R = else )."));
        clauses.push(format!("t(A, B, yes) :- {test}, !. t(_, _, else)."));
    }
    clauses.extend(
        [
            "t(A, A, A).",
            "t(A, A, same) :- !. t(A, B, A-B).",
            "t(f(X), [X|Y], Y). t(g(1, b), 1.0, z). t([], _, nil). t(1, a, one). t(a, _, a). t(-2, f(1), m). t(\"s\", _, s).",
            "t(A, B, R) :- compare(R, A, B).",
            "t(A, B, R) :- arg(A, B, R).",
            "t(A, B, A-B-R) :- functor(A, B, R).",
            "t(A, B, A-B) :- succ(A, B).",
            "t(A, B, A-R) :- plus(A, R, B).",
            "t(A, B, A-B) :- atom_length(A, B).",
            "t(A, B, R) :- atom_codes(R, A), B = B.",
            "t(A, B, R) :- findall(X, member(X, [A, B]), R).",
            "t(A, B, A) :- dif(A, 1), A = B.",
        ]
        .map(String::from),
    );
    assert!(agreed(&on_pairs(values, clauses)).ends_with("Some(Ok(()))"));
}

#[test]
fn arithmetic_on_floats() {
    let values = "0, 3, -7, 9007199254740993, 0.0, -0.0, 2.5, -1.0e308, 1.0e308, inf, 100000000000000000000, a";
    let expressions = ["A + B", "A - 0.5 * B", "A * B", "A / B", "sqrt(A) + B", "1 / (A * B) - 2", "A * 2 + B"];
    let tests = ["A < B", "A =:= B * 1.0", "A + 0.5 >= B", "A / 2 =\\= B"];
    let values_of = expressions.map(|value| format!("t(A, B, R) :- R is {value}."));
    let truths_of = tests.map(|test| format!("t(A, B, R) :- ( {test} -> R = yes ; R = else )."));
    let printed = agreed(&on_pairs(values, values_of.into_iter().chain(truths_of)));
    assert!(printed.contains("t3-1.2\n") && printed.contains("float_overflow") && printed.ends_with("Some(Ok(()))"));
}

#[test]
fn compounds_that_share_their_variables() {
    let values = "f(X, X), f(1, 2), f(_, _), f(g(Y), Y), f(g(1), 1), f(1.5, _), f(W, 1), [Z|Z], [[]], [1, 2], g(_)";
    let clauses = ["t(A, A, same-A). t(_, _, other).", "t(A, A, A) :- !. t(_, _, other).", "t(A, B, no) :- A \\= B."];
    let program = on_pairs(values, clauses.map(String::from));
    assert!(agreed(&program).contains("t0-(same-f(1,2))\n"));
    assert!(
        agreed(&program.replace("value(X) :- member(X,", "value(V) :- dif(W, 1), member(V,")).ends_with("Some(Ok(()))")
    );
}

#[test]
fn effects_and_lookups_between_choices() {
    let program = "main :- forall(between(1, 99, N), ( M is N // 2, assertz(half(N, f(M))) )), nb_setval(sum, 0),
            member(A, [0, 7, 8]), member(B, [_, f(4)]), half(A, B), \\+ half(100, _), half(C, B), add(C), fail.
        main :- nb_getval(sum, Sum), write(Sum), G = put_attr(V, freeze, [write(woken)]), call(G), V = 1.
        add(N) :- nb_getval(sum, Before), After is Before + N, nb_setval(sum, After).";
    assert_eq!(agreed(program), "47wokenSome(Ok(()))");
}

#[test]
fn a_large_predicate_with_facts_and_rules_that_cut() {
    let clauses: String =
        (0..70).map(|n| format!("big({n}, f({n})). big(r{n}, X) :- member(X, [{n}, no]), !.\n")).collect();
    let main = "main :- member(K, [r3, 5, r3, none, 5]), big(K, X), write(X), fail. main.";
    assert_eq!(agreed(&(clauses + main)), "3f(5)3f(5)Some(Ok(()))");
}

#[test]
fn a_panic_in_a_host_predicate_unwinds() {
    let mut engine = Engine::builder().warm_up(0).build();
    engine.define_pure("broken", &[andorra::Mode::In], |_| panic!("broken")).unwrap();
    let run = std::panic::AssertUnwindSafe(|| engine.query("member(X, [1, 2]), broken(X)").unwrap().count());
    assert_eq!(std::panic::catch_unwind(run).unwrap_err().downcast_ref(), Some(&"broken"));
}

#[test]
fn code_that_is_redefined_while_it_runs() {
    let program = "p(old). main :- between(1, 3, N), q(N), fail. main.
        q(N) :- ( N =:= 2 -> abolish(late/1), assertz(late(new)) ; true ), catch(late(X), _, X = none), write(X).";
    assert_eq!(agreed(program), "nonenewnewSome(Ok(()))");
}

#[test]
fn a_term_wider_than_a_pattern_may_reach() {
    let arguments = (0..1020).map(|index| format!("A{index}")).collect::<Vec<_>>().join(",");
    let program = format!(
        "p(f({arguments},x,y,z), g({arguments})). main :- p(F, G), arg(7, G, 7), p(F, H), arg(7, H, X), write(X)."
    );
    assert_eq!(agreed(&program), "7Some(Ok(()))");
}

#[test]
fn the_first_steps_of_each_benchmark() {
    for folder in ["benches/plain", "benches/everyday", "benches/library", "benches/ordered", "benches/search"] {
        files_in(folder, &["pl"]).iter().for_each(|file| _ = agreed(&std::fs::read_to_string(file).unwrap()));
    }
}
