% expect: 10006
% Counting in an AVL tree of the library.
main :- empty_assoc(Empty), count(200000, Empty, Counts), assoc_to_keys(Counts, Keys), length(Keys, N), write(N), nl.

count(0, Counts, Counts) :- !.
count(I, Old, Counts) :-
    Key is I * I mod 20011,
    ( get_assoc(Key, Old, N) -> M is N + 1 ; M = 1 ),
    put_assoc(Key, Old, M, New), J is I - 1, count(J, New, Counts).
