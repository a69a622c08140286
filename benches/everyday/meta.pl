% expect: 2584
% A meta-interpreter over clause/2, running list and Peano programs.
:- dynamic(app/3).
:- dynamic(rev/2).
:- dynamic(fib/2).
:- dynamic(add/3).
main :- numlist(1, 60, L), rounds(100, L), solve(fib(s(s(s(s(s(s(s(s(s(s(s(s(s(s(s(s(s(s(z)))))))))))))))))), F)), count(F, N), write(N), nl.
rounds(N, L) :- ( N =:= 0 -> true ; solve(rev(L, _)), !, M is N - 1, rounds(M, L) ).
solve(true) :- !.
solve((A, B)) :- !, solve(A), solve(B).
solve(Goal) :- clause(Goal, Body), solve(Body).
count(z, 0).
count(s(X), N) :- count(X, M), N is M + 1.
app([], L, L).
app([X|Xs], L, [X|Ys]) :- app(Xs, L, Ys).
rev([], []).
rev([X|Xs], R) :- rev(Xs, Ys), app(Ys, [X], R).
add(z, N, N).
add(s(M), N, s(K)) :- add(M, N, K).
fib(z, z).
fib(s(z), s(z)).
fib(s(s(N)), F) :- fib(s(N), A), fib(N, B), add(A, B, F).
