% Goals that end, or get their input, only because they wait.
%?- nat(X), X = s(s(0)).
%?- length(L, N), L = [a, b].
%?- between(1, inf, X), X = 3.
%?- X > 1, member(X, [1, 2, 3]).
%?- ancestor(X, cy).
%?- member(X, [a, 1]), Y is X + 1, X = 1.
%?- member(N, [3, -1]), count_down(N), N = 3.

nat(0).
nat(s(X)) :- nat(X).

parent(ann, bo).
parent(bo, cy).

ancestor(X, Y) :- parent(X, Y).
ancestor(X, Y) :- ancestor(X, Z), parent(Z, Y).

count_down(0).
count_down(N) :- N =\= 0, M is N - 1, count_down(M).
