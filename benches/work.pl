% One goal for each activity of the engine. `flush_output` keeps a pure goal inside its loop.
:- use_module(library(clpfd)).

times(N, Goal) :- forall(between(1, N, _), (flush_output, once(Goal))).
all(Goal) :- findall(x, Goal, _).

calls :- numlist(1, 300, Xs), times(150, reversed(Xs, _)).
reversed([], []).
reversed([X|Xs], Zs) :- reversed(Xs, Ys), joined(Ys, [X], Zs).
joined([], Ys, Ys).
joined([X|Xs], Ys, [X|Zs]) :- joined(Xs, Ys, Zs).

arithmetic :- total(4000000, 0, _).
total(0, Sum, Sum).
total(N, Before, Sum) :- N > 0, Next is Before + N, M is N - 1, total(M, Next, Sum).

choices :- numlist(1, 60, Xs), times(40, \+ (joined(_, Ys, Xs), joined(_, Zs, Ys), joined(_, [0|_], Zs))).

counting :- \+ (between(1, 1000, X), between(1, 1000, Y), X + Y < 0).

built_ins :- names(200000).
names(0).
names(N) :- N > 0, atom_length(lighthouse, _), f(N, a) =.. _, atom_codes(tide, _), copy_term(g(_), _), M is N - 1, names(M).

long_built_ins :- numlist(1, 500, Xs), reverse(Xs, Ys), times(800, (msort(Ys, _), copy_term(Ys-_, _), length(Xs, _), ground(Xs))).

closures :- numlist(1, 500, Xs), Closure =.. [plus_one], times(2000, each(Xs, Closure)).
each([], _).
each([X|Xs], Closure) :- call(Closure, X, _), each(Xs, Closure).
plus_one(X, Y) :- Y is X + 1.

built_goals :- goals(100000).
goals(0).
goals(N) :- N > 0, Goal = (plus_one(N, Y), Y > 0, plus_one(Y, _)), run(Goal), M is N - 1, goals(M).
run(Goal) :- call(Goal).

:- dynamic row/2.
lookups :- forall(between(1, 1000, K), assertz(row(K, K))), rows(500000).
rows(0).
rows(N) :- N > 0, K is N mod 1000 + 1, row(K, _), M is N - 1, rows(M).

big_integers :- A is 7 ** 900, B is 3 ** 700 + 1, times(1000, (_ is A * B, _ is A // B, _ is gcd(A, B), _ is A + B)).

propagation :- length(Qs, 9), Qs ins 1..9, spread(Qs), sum(Qs, #=, 45), all(label(Qs)).
spread([]).
spread([Q|Qs]) :- foldl(apart(Q), Qs, 1, _), spread(Qs).
apart(Q, R, D, E) :- Q #\= R, Q #\= R + D, Q #\= R - D, E is D + 1.

% Floats and compounds have no domains, so these goals only wait and wake.
waiting_built_ins :- times(300, all((member(X, [0.5, 1.5, 2.5]), chain(300, X, _)))).
chain(0, X, X).
chain(N, X, Z) :- N > 0, Y is X + N, Y > 0, M is N - 1, chain(M, Y, Z).

waiting_calls :- times(300, all((member(X, [on(1), off(1)]), flips(200, X, _)))).
flips(0, X, X).
flips(N, X, Z) :- N > 0, flip(X, Y), M is N - 1, flips(M, Y, Z).
flip(on(N), off(N)).
flip(off(N), on(N)).

ground_calls :- times(1000, all((member(_, [a, b]), checks(200)))).
checks(0).
checks(N) :- N > 0, \+ member(N, [-1, -2]), M is N - 1, checks(M).

tries :- times(8, all((length(Xs, 7), maplist(shade, Xs), \+ repeats(Xs)))).
shade(X) :- member(X, [c(1), c(2), c(3), c(4), c(5)]).
repeats([X|Xs]) :- member(X, Xs).
repeats([_|Xs]) :- repeats(Xs).

surveys :- times(300, (length(Xs, 20), maplist(digit, Xs), rising(Xs))).
digit(X) :- member(X, [0, 1, 2, 3, 4, 5, 6, 7, 8, 9]).
rising([_]).
rising([X, Y|Zs]) :- X =< Y, rising([Y|Zs]).

labels :- all((length(Xs, 9), maplist(digit, Xs), rising(Xs))).

% Each of these searches is too small to gain, so its savings are estimated every time.
probes :- times(5000, all((digit(X), digit(Y), X + Y > 16.5))).
