% A long loop that keeps nothing: its terms, atoms, clauses and waiting goals all die.
:- dynamic seen/1.

main :- size(N), loop(N, _), writeln('done.').

loop(0, _) :- !.
loop(N, Watched) :-
    atom_concat(name, N, Atom), assertz(seen(Atom)), retract(seen(_)),
    dif(Watched-X, a-b), M is N - Step, X = c, Step = 1,
    loop(M, Watched).
