% expect: 9860
% The area of the Mandelbrot set, in points of a grid.
main :- aggregate_all(count, ( between(0, 199, I), between(0, 199, J), is_inside(I, J) ), Count), write(Count), nl.

is_inside(I, J) :- A is I / 80.0 - 2.0, B is J / 80.0 - 1.25, stays(150, 0.0, 0.0, A, B).

stays(0, _, _, _, _) :- !.
stays(N, X, Y, A, B) :-
    X * X + Y * Y < 4.0, U is X * X - Y * Y + A, V is 2.0 * X * Y + B, M is N - 1, stays(M, U, V, A, B).
