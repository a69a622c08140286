% Queens, as the definition reads: a permutation of the rows in which no two share a diagonal.
%
% The checks are laid over the board before the first queen is placed, so each placement is tested
% at once, as if the two had been interleaved by hand.

main :-
    once(queens(12, Rows)),
    forall(member(Row, Rows), draw(12, Row)).

queens(Size, Rows) :-
    numlist(1, Size, All),
    permutation(All, Rows),
    safe(Rows).

safe([]).
safe([Queen|Others]) :- spares(Others, Queen, 1), safe(Others).

spares([], _, _).
spares([Other|Others], Queen, Distance) :-
    abs(Queen - Other) =\= Distance,
    Further is Distance + 1,
    spares(Others, Queen, Further).

draw(Size, Queen) :-
    forall(between(1, Size, Square), ( Square =:= Queen -> write(' Q') ; write(' .') )),
    nl.
