% A cryptarithm: SEND + MORE = MONEY. Arithmetic waits for its inputs, and then supplies digits.
%
% Once two letters of a column and its carries are chosen, is/2 works out the third, and that
% letter needs no choice at all.

main :-
    money([S,E,N,D,M,O,R,Y]),
    format('~d~d~d~d + ~d~d~d~d = ~d~d~d~d~d~n', [S,E,N,D, M,O,R,E, M,O,N,E,Y]).

money([S,E,N,D,M,O,R,Y]) :-
    maplist(between(0, 1), [M, C3, C2, C1]),
    maplist(between(0, 9), [S, O, E, N, R, D, Y]),
    distinct([S,E,N,D,M,O,R,Y]),
    S > 0, M > 0,
    column(0, D, E, Y, C1),
    column(C1, N, R, E, C2),
    column(C2, E, O, N, C3),
    column(C3, S, M, O, M).

column(CarryIn, Top, Bottom, Sum, CarryOut) :- Sum is CarryIn + Top + Bottom - 10 * CarryOut.

distinct([]).
distinct([X|Xs]) :- \+ member(X, Xs), distinct(Xs).
