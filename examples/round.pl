% A model with library(clpfd): the shortest round of six villages.
%
% Each village has a variable for the one that comes after it.

:- use_module(library(clpfd)).

main :-
    once(round(Nexts, Length)),
    route(1, Nexts, Names),
    atomic_list_concat(Names, ' - ', Route),
    format('~w: ~d miles~n', [Route, Length]).

round(Nexts, Length) :-
    findall(Row, miles(_, Row), Rows),
    same_length(Rows, Nexts),
    circuit(Nexts),
    maplist(element, Nexts, Rows, Legs),
    sum(Legs, #=, Length),
    labeling([min(Length)], Nexts).

route(Here, Nexts, [Name|Names]) :-
    findall(Village, miles(Village, _), Villages),
    nth1(Here, Villages, Name),
    nth1(Here, Nexts, Next),
    ( Next =:= 1 -> Names = [] ; route(Next, Nexts, Names) ).

miles(ash,   [ 0, 12,  7, 15,  9, 11]).
miles(beech, [12,  0,  6,  5, 14, 10]).
miles(cedar, [ 7,  6,  0, 10, 13, 16]).
miles(elm,   [15,  5, 10,  0, 12,  4]).
miles(fir,   [ 9, 14, 13, 12,  0,  6]).
miles(holly, [11, 10, 16,  4,  6,  0]).
