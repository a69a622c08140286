% expect: [7,2,3,9,7,0]-23842-100
% Searches that are already ordered by hand: a cryptarithm, knight's paths and a logic puzzle.
main :-
    findall(N, ( between(1, 4, _), donald(N) ), [Robert|_]),
    aggregate_all(count, tour(8, 1-1, [1-1]), Paths),
    aggregate_all(count, ( between(1, 100, _), street(_) ), Streets),
    write(Robert-Paths-Streets), nl.
donald([R,O,B,E,R,T]) :-
    select(D, [0,1,2,3,4,5,6,7,8,9], S1), column(0, D, D, T, C1), select(T, S1, S2),
    select(L, S2, S3), column(C1, L, L, R, C2), select(R, S3, S4),
    select(A, S4, S5), column(C2, A, A, E, C3), select(E, S5, S6),
    select(N, S6, S7), column(C3, N, R, B, C4), select(B, S7, S8),
    select(O, S8, [G]), column(C4, O, E, O, C5), column(C5, D, G, R, 0).
column(In, A, B, Digit, Out) :- S is In + A + B, Digit is S mod 10, Out is S // 10.
tour(0, _, _) :- !.
tour(N, X-Y, Seen) :-
    jump(DX, DY), U is X + DX, U >= 1, U =< 6, V is Y + DY, V >= 1, V =< 6,
    \+ member(U-V, Seen), M is N - 1, tour(M, U-V, [U-V|Seen]).
jump(1, 2). jump(2, 1). jump(-1, 2). jump(-2, 1). jump(1, -2). jump(2, -1). jump(-1, -2). jump(-2, -1).
street(S) :-
    S = [h(_, ola, _, _, _), _, h(_, _, _, milk, _), _, _],
    has(h(red, eve, _, _, _), S), has(h(_, sam, dog, _, _), S), has(h(green, _, _, coffee, _), S),
    has(h(_, uma, _, tea, _), S), before(h(white, _, _, _, _), h(green, _, _, _, _), S),
    has(h(_, _, snail, _, oboe), S), has(h(yellow, _, _, _, kazoo), S),
    next(h(_, _, _, _, cello), h(_, _, fox, _, _), S), next(h(_, _, _, _, kazoo), h(_, _, horse, _, _), S),
    has(h(_, _, _, juice, lute), S), has(h(_, jo, _, _, piano), S), next(h(_, ola, _, _, _), h(blue, _, _, _, _), S).
has(X, [X|_]).
has(X, [_|Xs]) :- has(X, Xs).
before(A, B, [A,B|_]).
before(A, B, [_|Xs]) :- before(A, B, Xs).
next(A, B, S) :- before(A, B, S).
next(A, B, S) :- before(B, A, S).
