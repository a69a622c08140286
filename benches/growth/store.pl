% A store of rule atoms, each of which is found by its key and removed.
:- use_module(library(rules)).
:- rewrite entry/2, take/2.

entry(Key, Value), take(Key, Result) :- Result = Value.

main :- size(N), numlist(1, N, Keys), maplist(entry, Keys, Keys), maplist(take, Keys, Values), Values == Keys, writeln('done.').
