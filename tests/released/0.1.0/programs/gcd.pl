% Euclid's algorithm as two rules on a multiset: one keeps an atom and replaces another.

:- use_module(library(rules)).
:- rewrite gcd/1.

zero @@ gcd(0) :- true.
step @@ gcd(N) \ gcd(M) :- N > 0, N =< M, R = M mod N | gcd(R).

main :- gcd(1071), gcd(462), gcd(2331), in_store(gcd(N)), writeln(N).
