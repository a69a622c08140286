% expect: 35033-7-42500
% Quicksort with a cut, insertion sort, an AVL tree from the library, and the built-in sorts.
main :-
    randoms(60000, 7, Xs), quick(Xs, Sorted, []), msort(Xs, Sorted),
    randoms(1500, 11, Few), foldl(insert, Few, [], [Least|_]),
    foldl(tally, Xs, t, Counts), assoc_to_keys(Counts, Keys), sort(Xs, Keys),
    findall(K-X, ( member(X, Xs), K is X mod 100 ), Pairs), keysort(Pairs, [_-First|_]),
    length(Keys, N), write(N-Least-First), nl.
randoms(N, Seed, Xs) :-
    (   N =:= 0 -> Xs = []
    ;   Next is Seed * 16807 mod 2147483647, X is Next mod 50000, Xs = [X|Rest], M is N - 1, randoms(M, Next, Rest)
    ).
quick([], R, R).
quick([X|Xs], R, R0) :- split(Xs, X, Low, High), quick(High, R1, R0), quick(Low, R, [X|R1]).
split([], _, [], []).
split([X|Xs], P, [X|Low], High) :- X =< P, !, split(Xs, P, Low, High).
split([X|Xs], P, Low, [X|High]) :- split(Xs, P, Low, High).
insert(X, [], [X]).
insert(X, [Y|Ys], [X,Y|Ys]) :- X =< Y.
insert(X, [Y|Ys], [Y|Zs]) :- X > Y, insert(X, Ys, Zs).
tally(X, A0, A) :- ( get_assoc(X, A0, N) -> M is N + 1 ; M = 1 ), put_assoc(X, A0, M, A).
