% expect: 200000
% Throwing, catching, and counting in a global variable.
main :- nb_setval(caught, 0), forall(between(1, 400000, N), try(N)), nb_getval(caught, Count), write(Count), nl.

try(N) :- catch(check(N), odd(_), ( nb_getval(caught, Old), New is Old + 1, nb_setval(caught, New) )).

check(N) :- ( N mod 2 =:= 1 -> throw(odd(N)) ; true ).
