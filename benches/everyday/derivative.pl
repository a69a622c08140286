% expect: 38308
% Symbolic differentiation, and simplification by rewriting: clauses chosen by cuts.
main :- repeat_for(40, 0, Size), write(Size), nl.
repeat_for(0, Size, Size) :- !.
repeat_for(N, _, Size) :-
    nth_derivative(5, (x^3 + 2*x) * log(x) / (x + exp(x)), D), size(D, S),
    M is N - 1, repeat_for(M, S, Size).
nth_derivative(0, E, E) :- !.
nth_derivative(N, E, D) :- d(E, x, D0), simplify(D0, D1), M is N - 1, nth_derivative(M, D1, D).
d(U+V, X, DU+DV) :- !, d(U, X, DU), d(V, X, DV).
d(U-V, X, DU-DV) :- !, d(U, X, DU), d(V, X, DV).
d(U*V, X, DU*V+U*DV) :- !, d(U, X, DU), d(V, X, DV).
d(U/V, X, (DU*V-U*DV)/V^2) :- !, d(U, X, DU), d(V, X, DV).
d(U^N, X, DU*N*U^M) :- !, integer(N), M is N - 1, d(U, X, DU).
d(exp(U), X, exp(U)*DU) :- !, d(U, X, DU).
d(log(U), X, DU/U) :- !, d(U, X, DU).
d(X, X, 1) :- !.
d(_, _, 0).
simplify(E, E) :- atomic(E), !.
simplify(A+B, E) :- !, simplify(A, X), simplify(B, Y), sum(X, Y, E).
simplify(A*B, E) :- !, simplify(A, X), simplify(B, Y), product(X, Y, E).
simplify(A-B, E) :- !, simplify(A, X), simplify(B, Y), ( Y == 0 -> E = X ; E = X-Y ).
simplify(A/B, E) :- !, simplify(A, X), simplify(B, Y), ( X == 0 -> E = 0 ; E = X/Y ).
simplify(A^1, X) :- !, simplify(A, X).
simplify(E, E).
sum(0, Y, Y) :- !.
sum(X, 0, X) :- !.
sum(X, Y, Z) :- number(X), number(Y), !, Z is X + Y.
sum(X, Y, X+Y).
product(0, _, 0) :- !.
product(_, 0, 0) :- !.
product(1, Y, Y) :- !.
product(X, 1, X) :- !.
product(X, Y, Z) :- number(X), number(Y), !, Z is X * Y.
product(X, Y, X*Y).
size(E, 1) :- atomic(E), !.
size(E, N) :- functor(E, _, Arity), sizes(Arity, E, 1, N).
sizes(0, _, N, N) :- !.
sizes(I, E, N0, N) :- arg(I, E, A), size(A, S), N1 is N0 + S, J is I - 1, sizes(J, E, N1, N).
