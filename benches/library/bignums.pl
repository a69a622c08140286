% expect: 996292
% Long multiplication, division and addition.
main :- factorial(20000, 1, F), fibonacci(100000, 0, 1, G), R is (F // G) mod 1000003, write(R), nl.

factorial(0, F, F) :- !.
factorial(N, A, F) :- B is A * N, M is N - 1, factorial(M, B, F).

fibonacci(0, A, _, A) :- !.
fibonacci(N, A, B, F) :- C is A + B, M is N - 1, fibonacci(M, B, C, F).
