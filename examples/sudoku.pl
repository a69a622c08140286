% Generate first, test last: a Sudoku that left-to-right Prolog does not finish.
%
% Every cell gets a digit, and only then are the rows, columns and boxes checked. Here each
% comparison waits for its two cells and fails the moment that they clash. Nothing is declared:
% the analysis sees that Prolog would reach \==/2 with ground arguments.

main :-
    puzzle(Rows),
    sudoku(Rows),
    forall(member(Row, Rows), format('~w ~w ~w  ~w ~w ~w  ~w ~w ~w~n', Row)).

sudoku(Rows) :-
    append(Rows, Cells),
    maplist(between(1, 9), Cells),
    maplist(distinct, Rows),
    columns(Rows, Columns), maplist(distinct, Columns),
    boxes(Rows, Boxes), maplist(distinct, Boxes).

distinct([]).
distinct([X|Xs]) :- maplist(\==(X), Xs), distinct(Xs).

columns([[]|_], []).
columns([[X|Xs]|Rows], [Column|Columns]) :-
    maplist(first_and_rest, [[X|Xs]|Rows], Column, Rests),
    columns(Rests, Columns).

first_and_rest([First|Rest], First, Rest).

boxes([], []).
boxes([Top, Middle, Bottom|Rows], Boxes) :-
    band(Top, Middle, Bottom, Boxes, Rest),
    boxes(Rows, Rest).

band([], [], [], Rest, Rest).
band([A,B,C|Top], [D,E,F|Middle], [G,H,I|Bottom], [[A,B,C,D,E,F,G,H,I]|Boxes], Rest) :-
    band(Top, Middle, Bottom, Boxes, Rest).

% Arto Inkala's puzzle of 2012, with 21 clues.
puzzle([[8,_,_, _,_,_, _,_,_],
        [_,_,3, 6,_,_, _,_,_],
        [_,7,_, _,9,_, 2,_,_],
        [_,5,_, _,_,7, _,_,_],
        [_,_,_, _,4,5, 7,_,_],
        [_,_,_, 1,_,_, _,3,_],
        [_,_,1, _,_,_, _,6,8],
        [_,_,8, 5,_,_, _,1,_],
        [_,9,_, _,_,_, 4,_,_]]).
