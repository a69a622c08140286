% expect: 350
% Collatz lengths, remembered in the database.
:- dynamic known/2.

main :- aggregate_all(max(Length), ( between(1, 100000, N), steps(N, Length) ), Longest), write(Longest), nl.

steps(1, 0) :- !.
steps(N, Length) :- known(N, Length), !.
steps(N, Length) :-
    ( N mod 2 =:= 0 -> M is N // 2 ; M is 3 * N + 1 ),
    steps(M, Rest), Length is Rest + 1, assertz(known(N, Length)).
