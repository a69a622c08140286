% Transitive closure with uniq, which lets a rule fire once for each tuple, so the cycle ends.

:- use_module(library(rules)).
:- rewrite edge/2, path/2.

path(X, Y) \ path(X, Y) :- true.
edge(X, Y) :- uniq(X, Y) | edge(X, Y), path(X, Y).
path(X, Y), edge(Y, Z) :- uniq(X, Z) | path(X, Y), edge(Y, Z), path(X, Z).

main :-
    edge(a, b), edge(b, c), edge(c, b), edge(c, d),
    setof(X-Y, in_store(path(X, Y)), Paths),
    writeln(Paths).
