% The program on the front page: Pythagorean triples, with every number chosen before any test.

main :- forall(triple(A, B, C), writeln(A-B-C)).

triple(A, B, C) :-
    side(A), side(B), side(C),
    A < B,
    C is 120 - A - B,
    A * A + B * B =:= C * C.

side(N) :- between(1, 60, N).
