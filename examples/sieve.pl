% A sieve in one rule: any number removes its multiples.

:- use_module(library(rules)).
:- rewrite prime/1.

prime(A) \ prime(B) :- B mod A =:= 0 | true.

main :-
    numlist(2, 50, Numbers),
    maplist(prime, Numbers),
    findall(P, in_store(prime(P)), Primes),
    writeln(Primes).
