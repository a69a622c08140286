% Each way to grow until the limit on memory is reached.
:- use_module(library(rules)).
:- rewrite kept/1.
:- dynamic fact/2.

main(Kind) :- catch(grow(Kind), error(resource_error(_), _), writeln(caught)).

grow(terms) :- terms([]).
grow(frames) :- frames(_).
grow(choices) :- choices.
grow(waiting) :- waiting(_).
grow(clauses) :- between(1, inf, N), assertz(fact(N, f(N))), fail.
grow(atoms) :- atoms(0, []).
grow(numbers) :- numbers(3, []).
grow(findall) :- findall(f(N), between(1, inf, N), _).
grow(sorting) :- sorting([1, 2]).
grow(copying) :- copying([_]).
grow(transactions) :- transactions(0).
grow(store) :- store(0).

terms(List) :- terms([a|List]).
frames(N) :- frames(M), N is M + 1.
choices :- repeat, choices.
waiting(X) :- freeze(X, true), waiting(X).
atoms(N, Atoms) :- atom_concat(name, N, Atom), M is N + 1, atoms(M, [Atom|Atoms]).
numbers(N, Numbers) :- M is N << 4096, numbers(M, [M|Numbers]).
sorting(List) :- append(List, List, Twice), msort(Twice, Sorted), sorting(Sorted).
copying(Term) :- copy_term(Term, Copy), copying(Term-Copy).
transactions(N) :- M is N + 1, snapshot((assertz(fact(N, N)), transactions(M))).
store(N) :- kept(N), M is N + 1, store(M).
