//! Random programs that end, and that mix pure search with everything that is sensitive.
//!
//! A predicate calls only those before it, and the fixed ones below. Each program starts its
//! clauses with generators, so that most tests are reached ground and the analysis has work to do;
//! some generators leave a variable unbound, so that it has something to get wrong.
//! Two unbound variables are never put in order: the standard leaves that order open.

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::select;

const FIXED: &str = r"
:- dynamic(fact/1).
fact(1).
d(1). d(2). d(3).
bit(0). bit(1).
some(1). some(_). some(2).
link(X, X). link(1, 2). link(f(X), X).
max(X, Y, X) :- X @>= Y, !.
max(_, Y, Y).
near(X, Y) :- X == Y, !.
near(1, _).
apart([]).
apart([X|Xs]) :- \+ member(X, Xs), apart(Xs).
show(T) :- \+ \+ ( numbervars(T, 0, _), writeq(T) ), nl.

bits(0, []).
bits(N, [B|Bs]) :- N > 0, bit(B), M is N - 1, bits(M, Bs).
down(0, _).
down(N, X) :- N > 0, X \== stop, M is N - 1, down(M, X).
total([], 0).
total([X|Xs], S) :- total(Xs, T), S is T + X.
path(X, X, _).
path(X, Z, Seen) :- d(Y), Y \== X, \+ member(Y, Seen), path(Y, Z, [Y|Seen]).
flat(X, [X|T], T) :- \+ X = [_|_].
flat([X|Xs], L, T) :- flat(X, L, M), flat(Xs, M, T).
split([], R, R).
split([X|F], R, [X|L]) :- split(F, R, L).
ones(0) --> [].
ones(N) --> [1], ones(M), { N is M + 1 }.
word(X) --> [X].
word(f(X)) --> [_], word(X).
each([], _).
each([X|Xs], G) :- call(G, X), each(Xs, G).
twice(G, X, Z) :- call(G, X, Y), call(G, Y, Z).
unshared([]).
unshared([X|Xs]) :- member(X, Xs), !, fail.
unshared([_|Xs]) :- unshared(Xs).
clash(Xs) :- split(_, [X|Rest], Xs), member(Y, Rest), X == Y.
rising([_]) :- !.
rising([X, Y|Rest]) :- integer(X), integer(Y), D is Y - X, D > 0, !, rising([Y|Rest]).
has(X, [X|_]) :- !.
has(X, [_|Xs]) :- has(X, Xs).
no(G) :- G, !, fail.
no(_).
item(1, [X|_], X).
item(N, [_|Xs], X) :- M is N - 1, item(M, Xs, X).
slots([]).
slots([_-S|Rest]) :- d(S), slots(Rest).
odd(X, Y) :- ( X == 1, !, bit(Y) ; X == 2, !, fail ; near(X, Y) ).
slip(X, Xs, [X|Xs]).
slip(X, [Y|Xs], [Y|Ys]) :- slip(X, Xs, Ys).
shuffle([], []).
shuffle([X|Xs], Ys) :- shuffle(Xs, Zs), slip(X, Zs, Ys).
arranged([], []).
arranged(Xs, [Y|Ys]) :- slip(Y, Zs, Xs), arranged(Zs, Ys).
part([], []).
part([X|Xs], [X|Ys]) :- part(Xs, Ys).
part([_|Xs], Ys) :- part(Xs, Ys).
row(1, a). row(2, b). row(2, a). row(3, 1.0). row(1, a).
edge(1, 2). edge(3, 1). edge(2, 2). edge(0, 3).
small(X) :- ( X == 0 ; X == 1 ; X == a ), !.
:- multifile(late/1).
late(1).
attr_unify_hook(Mark, Value) :- show(Mark-Value).
";

/// The file `more.pl`, which a program may load while it runs.
pub const MORE: &str = ":- multifile(late/1).\nlate(_).\nlate(2) :- show(late).\nlast(_, 3).\n";

const PREDICATES: usize = 4;

fn var() -> impl Strategy<Value = String> + Clone {
    select(&["A", "B", "C", "D"][..]).prop_map(String::from)
}

fn term() -> impl Strategy<Value = String> + Clone {
    prop_oneof![
        8 => var(),
        3 => select(&["1", "2", "3", "0", "a", "_"][..]).prop_map(String::from),
        1 => var().prop_map(|x| format!("f({x})")),
        1 => (var(), var()).prop_map(|(x, y)| format!("[{x},{y}]")),
    ]
}

/// One of `templates`, with terms for `#1` to `#3` and a variable for `#v`.
fn filled(templates: &'static [&'static str]) -> BoxedStrategy<String> {
    let fill = |(template, a, b, c, v): (&str, String, String, String, String)| {
        template.replace("#1", &a).replace("#2", &b).replace("#3", &c).replace("#v", &v)
    };
    (select(templates), term(), term(), term(), var()).prop_map(fill).boxed()
}

fn generator() -> BoxedStrategy<String> {
    filled(&[
        "d(#v)",
        "d(#v)",
        "d(#v)",
        "bit(#v)",
        "between(0, 2, #v)",
        "member(#v, [2, 1, #1])",
        "some(#v)",
        "link(#v, #1)",
        "maplist(bit, [#v, #1])",
        "select(#v, [1, 2, 3], _)",
        "nth1(#v, [a, #1, 2], #2)",
        "bits(2, [#v, #1])",
        "each([#v, #1], d)",
        "permutation([1, 2, 3], [#v, #1, _])",
    ])
}

/// Generators that give domains, or only look as if they might.
fn finite_generator() -> BoxedStrategy<String> {
    filled(&[
        "between(-2, 3, #v)",
        "between(-2, 3, #v)",
        "between(0, 7, #v)",
        "member(#v, [3, -1, 2, 0])",
        "member(#v, [3, -1, 2, 0])",
        "member(#v, [2, 1, 2, 3])",
        "member(#v, [1, 2.0, 3])",
        "member(#v, [1, 1 + 1, 3])",
        "member(#v, [b, a, c])",
        "member(#v, [2, a, 1])",
        "member(#v, [1, 1152921504606846975, -100000000000000000000])",
        "member(#v, [1, 1152921504606846975, -1152921504606846976])",
        "permutation([3, 1, 2], [A, B, C])",
        "permutation([1, 2, 2], [B, C, #v])",
        "permutation([c, a, b], [#v, #1, D])",
        "( select(A, [0, 3, 1, 2], R), select(#v, R, S), S = [_|_] )",
        "shuffle([1, 2, 3, 0], [A, B, C, D])",
        "( arranged([2, 0, 3], P), P = [A, B, #v] )",
        "( arranged([a, b, 1], R), R = [#v, C|_] )",
        "shuffle([1, f(1), 2, 1], [A, #v, _, _])",
        "row(#v, #1)",
        "edge(#v, #1)",
    ])
}

/// Tests that narrow domains. Some raise an error for some values.
fn finite_test() -> BoxedStrategy<String> {
    filled(&[
        "A + B =:= C",
        "2 * A - B =:= #v + 1",
        "A + B + C + D =:= 6",
        "A * B >= #v",
        "abs(A - #v) =\\= 1",
        "min(A, B) < max(C, #v)",
        "A < #v",
        "#v mod 2 =:= B // 2",
        "6 // #v > A",
        "A / 2 =:= #v",
        "#v is A + B",
        "( S is A + #v, T is S * 2, T > C )",
        "( S is A - #v, S \\== B, S < 2 )",
        "sum_list([A, B, #v], 4)",
        "( sum_list([A, #v, C], S), S =< D )",
        "( part([2, 0, 3, 1], P), sum_list(P, S), S < #v )",
        "( part([2, #1, 3], P), sum_list(P, 3) )",
        "( part([2, -1, 3], P), sum_list(P, S), S =< 2 )",
        "A \\== #v",
        "#v \\= B",
        "C == #v",
        "dif(A, #v)",
        "is_set([A, B, #v])",
        "\\+ member(#v, [A, 2, a])",
        "\\+ ( A =:= #v ; B > C )",
        "( A + 2 =< #v ; #v + 1 =< A )",
        "( A = 1 ; #v > B ; C =:= 2 )",
        "( small(A) -> B \\== #v ; C < D )",
        "( edge(A, #v) -> B = 1 ; C \\== 2 )",
        "edge(#v, B)",
        "forall(nth1(N, [B, C, #v], E), ( E =\\= A, abs(E - A) =\\= N ))",
        "forall(member(E, [A, #v]), E \\== D)",
        "\\+ ( member(E, [A, B]), E \\== #v )",
        "( d(B), #v @< B )",
    ])
}

/// Every variable is generated and then tested, under a goal that may or may not see the order.
fn finite_search() -> BoxedStrategy<String> {
    const FRAMES: &[&str] = &[
        "#",
        "#",
        "once(( # ))",
        "\\+ ( # )",
        "aggregate_all(count, ( # ), Count), show(Count)",
        "findall(x, ( # ), Marks), show(Marks)",
        "setof([A, B, C, D], P^R^S^T^( # ), Set), show(Set)",
        "setof(B-C, P^R^S^T^( # ), Set), show(Set)",
    ];
    let filler = "member(A, [1, 0, 2]), between(0, 3, B), member(C, [2, 3, -1]), d(D)";
    (select(FRAMES), vec(finite_generator(), 1..4), vec(finite_test(), 1..4))
        .prop_map(move |(frame, generators, tests)| {
            let unbound = filler.split_inclusive("), ").zip(["A", "B", "C", "D"]);
            let others = unbound.filter(|(_, var)| !generators.iter().any(|generator| generator.contains(var)));
            let others: Vec<String> = others.map(|(goal, _)| goal.trim_end_matches(", ").into()).collect();
            frame.replace('#', &[generators, others, tests].concat().join(", "))
        })
        .boxed()
}

/// Recursion, difference lists, grammars and higher-order calls.
fn recursive_goal() -> BoxedStrategy<String> {
    filled(&[
        "down(30, #1)",
        "( bits(4, L), total(L, #v) )",
        "( d(#v), path(#v, #1, []) )",
        "( d(#v), flat([#v, [2, a]], [#1|_], []) )",
        "split(_, [#1|_], [1, #2, 3])",
        "( split(F, R, [1, 2, #1]), length(F, #v), R = [_|_] )",
        "phrase(ones(#v), [1, #1, 1], _)",
        "phrase(( word(#1), word(#2) ), [1, 2, #3])",
        "twice(link, #1, #2)",
        "each([#1, #2], near(#3))",
        "foldl([E, S, T]>>link(E-S, T), [#1], #2, #3)",
        "include(near(#1), [#2, 2], [#3|_])",
        "( G = d(#1), G )",
    ])
}

/// Tests that a part decides, and calls with doomed candidates.
fn late_test() -> BoxedStrategy<String> {
    filled(&[
        "is_set([#1, #2, 2])",
        "( ground(#1-#2), sort([#1, #2, 1], [_, _, _]) )",
        "( list_to_set([A, B, 3], S), length(S, N), length([_, _, _], M), N =:= M )",
        "unshared([#1, #2, #3])",
        "\\+ clash([#1, #2, #3])",
        "rising([#1, #2, #3])",
        "\\+ has(#1, [#2, #3])",
        "\\+ has(p(_, #1), [p(1, #2), p(#3, 2)])",
        "\\+ ( has(k-V, [j-#1, k-#2]), V == #3 )",
        "no(member(#1, [#2, 1]))",
        "no(( d(#v), show(#v), fail ))",
        "forall(( member(E, [#1, #2]), d(E) ), no(odd(E, #3)))",
        "odd(#1, #2)",
        "\\+ odd(#1, #2)",
        "item(2, [#1, #2, 1], #3)",
        "member(k-#1, [j-#2, k-#3])",
        "( item(1, [#1], 2) ; item(2, [#1, #2], 3) )",
        "( slots([a-A, #1-B]), unshared([a-A, a-B]) )",
    ])
}

/// Goals that change the program while it runs, those that could notice, and coroutines.
fn late_goal() -> BoxedStrategy<String> {
    filled(&[
        "consult(more)",
        "late(#1)",
        "( late(#v), #v \\== 2 )",
        "last([1, 2], #1)",
        "assertz(( fact(X) :- bit(X) ))",
        "freeze(#v, show(woke))",
        "freeze(#v, d(#1))",
        "when(( nonvar(#1) ; ground(#2) ), show(#3))",
        "dif(#1, #2)",
        "( var(#v) -> put_attr(#v, user, mark) ; true )",
        "( atom_to_term('freeze(X, show(X))', G, [_ = #v]), G )",
    ])
}

fn simple_goal(callable: usize) -> BoxedStrategy<String> {
    let tests = filled(&[
        "#1 = #2",
        "#v = #2",
        "#1 \\== #2",
        "#1 == #2",
        "#1 \\= #2",
        "#1 @< 2",
        "( d(A), bit(B), A @> B )",
        "compare(_, #1, 1)",
        "var(#1)",
        "nonvar(#1)",
        "integer(#1)",
        "atomic(#1)",
        "ground(#1)",
        "max(#1, 2, #3)",
        "near(#1, #2)",
        "apart([#1, #2, #3])",
        "copy_term(#1, #2)",
        "memberchk(#1, [#2, 2])",
        "\\+ member(#1, [#2, #3])",
        "\\+ memberchk(#1, [2|#2])",
        "forall(member(E, [#1, #2]), E \\== #3)",
        "\\+ ( member(F, [#1, #2]), near(F, #3) )",
        "msort([#1, 2], [#3|_])",
        "length([#1], #v)",
        "functor(f(#1), _, #v)",
        "maplist(\\==(#1), [#2, #3])",
    ]);
    let arithmetic =
        filled(&["#v < 3", "#v =\\= 2", "A =< B", "B + C > 2", "#v is A + 1", "#v is B mod 2", "succ(C, #v)"]);
    let effects = filled(&[
        "show(#1)",
        "assertz(fact(#v))",
        "once(fact(#1))",
        "ignore(retract(fact(#1)))",
        "!",
        "!",
        "fail",
        "( #v == 3 -> throw(ball) ; true )",
    ]);
    let call = (0..callable.max(1), term(), term()).prop_map(move |(index, a, b)| {
        if callable == 0 { format!("link({a}, {b})") } else { format!("p{index}({a}, {b})") }
    });
    prop_oneof![4 => generator(), 8 => tests, 2 => arithmetic, 2 => effects, 4 => call, 4 => recursive_goal(), 1 => late_goal(), 6 => late_test(), 2 => finite_generator(), 2 => finite_test()].boxed()
}

fn goal(callable: usize) -> BoxedStrategy<String> {
    const CONSTRUCTS: &[&str] = &[
        "( #1 ; #2 )",
        "( #1 -> #2 ; #3 )",
        "( #1 -> #2 ; #3 )",
        "( #1 *-> #2 ; #3 )",
        "( #1 -> #2 )",
        "\\+ #1",
        "\\+ \\+ #1",
        "once(#1)",
        "call(#1)",
        "( #1, #2 )",
        "( #1, #2, #3 )",
        "findall(A, #1, #v)",
        "forall(#1, #2)",
        "catch(#1, ball, #2)",
    ];
    let nest = |inner: BoxedStrategy<String>| {
        (select(CONSTRUCTS), vec(inner, 3), var()).prop_map(|(construct, goals, v)| {
            let parts = goals.iter().enumerate();
            parts.fold(construct.replace("#v", &v), |text, (index, goal)| {
                text.replace(&format!("#{}", index + 1), &format!("({goal})"))
            })
        })
    };
    let simple = simple_goal(callable);
    prop_oneof![3 => simple.clone(), 1 => nest(simple.prop_recursive(1, 4, 3, nest).boxed())].boxed()
}

fn predicate(index: usize) -> BoxedStrategy<String> {
    let clause =
        (term(), term(), vec(generator(), 0..3), vec(goal(index), 0..4)).prop_map(move |(a, b, generators, goals)| {
            format!("p{index}({a}, {b}) :- {}.\n", [generators, goals, vec!["true".into()]].concat().join(", "))
        });
    vec(clause, 1..4).prop_map(|clauses| clauses.concat()).boxed()
}

/// A program whose `main/0` prints every answer of a conjunction, and the facts that are left.
/// `long/0` runs the conjunction many times over, within one search.
pub fn program() -> impl Strategy<Value = String> {
    let predicates: Vec<_> = (0..PREDICATES).map(predicate).collect();
    let mixed = (vec(generator(), 1..4), vec(goal(PREDICATES), 1..5))
        .prop_map(|(generators, goals)| [generators, goals].concat().join(", "));
    (predicates, prop_oneof![3 => mixed, 2 => finite_search()]).prop_map(|(predicates, body)| {
        let main = "main :- catch(forall(top(T), show(T)), ball, show(ball)), forall(fact(X), show(X)).";
        let long = "long :- catch(aggregate_all(count, ( bits(5, _), top(_) ), N), ball, true), show(N), main.";
        format!("{FIXED}{}top([A,B,C,D]) :- {body}.\n{main}\n{long}\n", predicates.concat())
    })
}
