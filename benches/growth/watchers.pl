% Many goals that watch one variable.
main :- size(N), length(Xs, N), maplist(opposite(Switch), Xs), Switch = on, last(Xs, off), writeln('done.').

opposite(on, off).
opposite(off, on).
