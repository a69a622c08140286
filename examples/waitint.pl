% A guard that waits for its input: the rule fires when its argument becomes an integer.

:- use_module(library(rules)).
:- rewrite waitint/1.

waitint($p) :- int($p) | format('got ~d~n', [$p]).

main :-
    waitint(X), waitint(word),
    writeln('nothing yet'),
    X = 42,
    forall(in_store(Atom), format('still waiting: ~q~n', [Atom])).
