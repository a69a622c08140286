//! The propagators against brute force. Each constraint has a twin in plain Prolog, which tests ground values.

use andorra::{Engine, Schedule};
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::{select, subsequence};
use proptest::test_runner::{Config, RngSeed, TestError, TestRunner};

use crate::contract::{setting, transcript};

const TWINS: &str = r"
holds(G) :- catch(G, error(_, _), fail).
truth(G, T) :- ( holds(G) -> T = 1 ; T = 0 ).
bit(X) :- memberchk(X, [0, 1]).
count(Xs, K, N) :- include(==(K), Xs, Ks), length(Ks, N).
tour(Xs) :- msort(Xs, [1, 2, 3, 4]), nth1(1, Xs, A), nth1(A, Xs, B), nth1(B, Xs, C), is_set([1, A, B, C]).
apart(S, D, T, E) :- once(( S + D =< T ; T + E =< S )).
";

/// `#1` to `#4` stand for variables or integers.
const GLOBALS: &[(&str, &str)] = &[
    ("#1 = #2", "#1 = #2"),
    ("all_different([#1, #2, #3])", "is_set([#1, #2, #3])"),
    ("all_distinct([#1, #2, #3, #4])", "is_set([#1, #2, #3, #4])"),
    ("sum([#1, #2, #3], #=, #4)", "#1 + #2 + #3 =:= #4"),
    ("scalar_product([3, -2, 5], [#1, #2, #3], #>=, #4)", "3 * #1 - 2 * #2 + 5 * #3 >= #4"),
    ("2 * #1 + #2 #= #3 + #4, #1 - 3 * #3 #= #4 + #2", "2 * #1 + #2 =:= #3 + #4, #1 - 3 * #3 =:= #4 + #2"),
    ("element(#1, [#2, -1, #3], #4)", "holds(nth1(#1, [#2, -1, #3], #4))"),
    ("element(#1, [2, -3, 2, 0], #2)", "holds(nth1(#1, [2, -3, 2, 0], #2))"),
    (
        "tuples_in([[#1, #2, #3]], [[1,1,2], [-2,0,3], [1,2,1], [0,0,0], [3,-1,-1]])",
        "memberchk([#1, #2, #3], [[1,1,2], [-2,0,3], [1,2,1], [0,0,0], [3,-1,-1]])",
    ),
    ("circuit([#1, #2, #3, #4])", "tour([#1, #2, #3, #4])"),
    (
        "global_cardinality([#1, #2, 1], [0-#3, 1-#4])",
        "bit(#1), bit(#2), count([#1, #2], 0, #3), count([#1, #2, 1], 1, #4)",
    ),
    ("serialized([#1, #2], [2, 3])", "apart(#1, 2, #2, 3)"),
    ("cumulative([task(#1, 2, _, 1, _), task(#2, 3, _, 2, _)], [limit(2)])", "apart(#1, 2, #2, 3)"),
    ("disjoint2([r(#1, 2, #2, 1), r(#3, 1, #4, 2)])", "once(( apart(#1, 2, #3, 1) ; apart(#2, 1, #4, 2) ))"),
    ("chain([#1, #2, #3], #=<)", "#1 =< #2, #2 =< #3"),
    ("lex_chain([[#1, #2], [#3, #4]])", "[#1, #2] @=< [#3, #4]"),
    ("#2 in 0..1, #1 in -3 \\/ 0..2 #<==> #2", "truth(memberchk(#1, [-3, 0, 1, 2]), #2)"),
    ("#2 in -9..9, #1 ^ #2 #= #3", "holds(#1 ^ #2 =:= #3)"),
    ("#1 + 2 #=< #2 #\\/ #3 #< #4", "once(( #1 + 2 =< #2 ; #3 < #4 ))"),
];

const COMPARISONS: &[(&str, &str)] =
    &[("#=", "=:="), ("#\\=", "=\\="), ("#<", "<"), ("#>", ">"), ("#=<", "=<"), ("#>=", ">=")];

/// Each connective, with the truth table of `P` and `Q` as arithmetic.
const CONNECTIVES: &[(&str, &str)] =
    &[("#\\/", "P + Q > 0"), ("#/\\", "P + Q > 1"), ("#==>", "P =< Q"), ("#<==>", "P =:= Q"), ("#\\", "P =\\= Q")];

type Pair = (String, String);

fn operand() -> BoxedStrategy<String> {
    prop_oneof![4 => select(&["A", "B", "C", "D"][..]).prop_map(String::from), 1 => (-3..4).prop_map(|n| format!("({n})"))]
        .boxed()
}

fn expression() -> BoxedStrategy<String> {
    const FORMS: &[&str] = &[
        "#1 + #2",
        "#1 + #2",
        "#1 - #2",
        "#1 * #2",
        "#1 // #2",
        "#1 div #2",
        "#1 mod #2",
        "#1 rem #2",
        "min(#1, #2)",
        "max(#1, #2)",
        "abs(#1)",
        "#1 /\\ #2",
        "#1 \\/ #2",
        "#1 xor #2",
        "\\ #1",
        "#1 << 2",
        "#1 >> 1",
        "- #1",
        "#1 ^ 2",
        "#1 ^ 3",
        "#1 * 5000",
        "#1 * 4611686018427387904",
    ];
    let nest = |inner| (select(FORMS), vec(inner, 2)).prop_map(|(form, parts)| format!("({})", fill(form, &parts)));
    operand().prop_recursive(2, 4, 2, nest).boxed()
}

fn fill(template: &str, parts: &[String]) -> String {
    (1..).zip(parts).fold(template.into(), |text, (index, part)| text.replace(&format!("#{index}"), part))
}

fn comparison() -> BoxedStrategy<Pair> {
    let spell = |(left, (constraint, test), right)| {
        (format!("{left} {constraint} {right}"), format!("holds({left} {test} {right})"))
    };
    (expression(), select(COMPARISONS), expression()).prop_map(spell).boxed()
}

fn constraint() -> BoxedStrategy<Pair> {
    let global =
        (select(GLOBALS), vec(operand(), 4)).prop_map(|((goal, twin), parts)| (fill(goal, &parts), fill(twin, &parts)));
    let connected = (comparison(), select(CONNECTIVES), comparison()).prop_map(|(p, (connective, table), q)| {
        (
            format!("({}) {connective} ({})", p.0, q.0),
            format!("\\+ \\+ ( truth({}, P), truth({}, Q), {table} )", p.1, q.1),
        )
    });
    prop_oneof![3 => comparison(), 3 => global, 1 => connected].boxed()
}

fn domain() -> BoxedStrategy<Vec<i32>> {
    subsequence((-4..=4).collect::<Vec<_>>(), 3..=9).boxed()
}

fn solutions(body: &str, schedule: Schedule) -> String {
    let program = format!(":- use_module(library(clpfd)).\n{TWINS}\nmain :- {body}, print(Found).\n");
    transcript(&program, Engine::builder().schedule(schedule).max_steps(5_000_000))
        .map_or_else(|error| error.to_string(), |found| found.0)
}

#[test]
fn a_model_has_the_solutions_that_brute_force_finds() {
    const OPTIONS: &[&str] = &["ff", "ffc, down", "min, bisect", "max, enum", "down", "bisect, down", "min(A - B)"];
    let (cases, rng_seed) = (setting("ANDORRA_PROGRAMS", 250), RngSeed::Fixed(setting("ANDORRA_SEED", 1).into()));
    let config = Config { cases, rng_seed, failure_persistence: None, ..Config::default() };
    let (models, solved) = ((vec(domain(), 4), vec(constraint(), 1..4), select(OPTIONS)), std::cell::Cell::new(0));
    let result = TestRunner::new(config).run(&models, |(domains, constraints, options)| {
        let each = |spell: &dyn Fn(&str, Vec<String>) -> String| {
            let values = domains.iter().map(|domain| domain.iter().map(|value| format!("({value})")).collect());
            ["A", "B", "C", "D"]
                .iter()
                .zip(values)
                .map(|(var, values)| spell(var, values))
                .collect::<Vec<_>>()
                .join(", ")
        };
        let generators = each(&|var, values| format!("member({var}, [{}])", values.join(", ")));
        let ranges = each(&|var, values| format!("{var} in {}", values.join(" \\/ ")));
        let (posts, tests): (Vec<String>, Vec<String>) = constraints.into_iter().unzip();
        let (posts, tests) = (posts.join(", "), tests.join(", "));
        let all = |goals: String, list: &str| format!("L = [A, B, C, D], findall(L, ( {goals} ), {list})");

        let expected = solutions(&all(format!("{generators}, {tests}"), "Found"), Schedule::Prolog);
        prop_assert!(expected.ends_with("true\n"), "{}", expected);
        solved.set(solved.get() + u32::from(!expected.starts_with("[]")));
        for body in [
            all(format!("{generators}, {tests}"), "Found"),
            all(format!("{generators}, {posts}"), "Found"),
            all(format!("{ranges}, {posts}, label(L)"), "Found"),
            all(format!("{posts}, {ranges}, label(L)"), "Found"),
            all(format!("{posts}, {generators}"), "Found"),
            all(format!("{ranges}, {posts}, labeling([{options}], L)"), "All") + ", msort(All, Found)",
        ] {
            prop_assert_eq!(&solutions(&body, Schedule::Andorra), &expected, "{}", body);
        }
        Ok(())
    });
    if let Err(TestError::Fail(reason, _) | TestError::Abort(reason)) = result {
        panic!("{reason}");
    }
    assert!(solved.get() > cases / 3, "only {} models have a solution", solved.get());
}
