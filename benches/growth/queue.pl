% A queue in the database: filled, turned round once, and emptied.
:- dynamic item/1.

main :-
    size(N),
    forall(between(1, N, I), assertz(item(I))),
    forall(between(1, N, I), (take(I), assertz(item(I)))),
    forall(between(1, N, I), take(I)),
    \+ item(_),
    writeln('done.').

take(Expected) :- retract(item(I)), !, I = Expected.
