% The less common predicates on lists, sets, options and random numbers.

:- set_module(system).

:- meta_predicate
    max_member(2, ?, ?), min_member(2, ?, ?), foldl(6, ?, ?, ?, ?, ?, ?), map_assoc(1, ?),
    maplist(6, ?, ?, ?, ?, ?, ?).

max_member(AtMost, Max, [First|Rest]) :- foldl('$greater_by'(AtMost), Rest, First, Found), Max = Found.
min_member(AtMost, Min, [First|Rest]) :- foldl('$lesser_by'(AtMost), Rest, First, Found), Min = Found.

'$greater_by'(AtMost, Item, Best, Better) :- ( call(AtMost, Item, Best) -> Better = Best ; Better = Item ).

'$lesser_by'(AtMost, Item, Best, Better) :- ( call(AtMost, Best, Item) -> Better = Best ; Better = Item ).

proper_length(List, Length) :- is_list(List), length(List, Length).

selectchk(Old, List, New, Changed) :- select(Old, List, New, Found), !, Changed = Found.

subseq([], [], []).
subseq([Item|Items], Taken, [Item|Left]) :- subseq(Items, Taken, Left).
subseq([Item|Items], [Item|Taken], Left) :- subseq(Items, Taken, Left).

maplist(_, [], [], [], [], [], []).
maplist(Goal, [A|As], [B|Bs], [C|Cs], [D|Ds], [E|Es], [F|Fs]) :- call(Goal, A, B, C, D, E, F), maplist(Goal, As, Bs, Cs, Ds, Es, Fs).

foldl(_, [], [], [], [], End, End).
foldl(Goal, [A|As], [B|Bs], [C|Cs], [D|Ds], Start, End) :- call(Goal, A, B, C, D, Start, Next), foldl(Goal, As, Bs, Cs, Ds, Next, End).

ord_seteq(Left, Right) :- Left == Right.
ord_selectchk(Item, Set, Rest) :- ord_memberchk(Item, Set), ord_del_element(Set, Item, Rest).
ord_intersect(Left, Right, Both) :- ord_intersection(Left, Right, Both).
ord_intersection([], []).
ord_intersection([First|Sets], Common) :- foldl(ord_intersection, Sets, First, Common).
ord_intersection(Left, Right, Both, New) :- ord_intersection(Left, Right, Both), ord_subtract(Right, Left, New).
ord_union(Left, Right, Union, New) :- ord_union(Left, Right, Union), ord_subtract(Right, Left, New).

get_assoc(Key, Assoc, Old, Changed, New) :- get_assoc(Key, Assoc, Old), put_assoc(Key, Assoc, New, Changed).

map_assoc(Goal, Assoc) :- assoc_to_values(Assoc, Values), maplist(Goal, Values).

select_option(Option, Options, Rest) :-
    Option =.. [Name, Value], General =.. [Name, Found],
    ( selectchk(General, Options, Others) -> true ; selectchk(Name = Found, Options, Others) ),
    Value = Found, Rest = Others.
select_option(Option, Options, Rest, Default) :-
    Option =.. [Name, Value], General =.. [Name, Found],
    ( select_option(General, Options, Others) -> Value = Found, Rest = Others ; Value = Default, Rest = Options ).

merge_options(New, Old, Merged) :-
    append(New, Old, Both), maplist('$keyed_option', Both, Pairs), sort(1, @<, Pairs, Sorted), pairs_values(Sorted, Merged).

'$keyed_option'(Given, Name-Option) :- ( Given = (Name = Value) -> Option =.. [Name, Value] ; functor(Given, Name, _), Option = Given ).

maybe :- random(2) =:= 0.
maybe(Chance) :- random_float < Chance.
maybe(Count, Total) :- random(Total) < Count.

random_select(Item, List, Rest) :-
    ( is_list(List) -> length(List, Length) ; length([_|Rest], Length) ),
    random_between(1, Length, Nth), nth1(Nth, List, Item, Rest).

random_subseq(List, Taken, Left) :- partition(system:'$by_chance'(0.5), List, Taken, Left).

random_numlist(Chance, Low, High, List) :- findall(N, ( between(Low, High, N), maybe(Chance) ), List).

'$by_chance'(Chance, _) :- maybe(Chance).
