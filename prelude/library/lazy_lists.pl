% library(lazy_lists): lists that grow as they are looked at. An item is worked out again after backtracking.

:- set_module(system).

:- meta_predicate lazy_list(2, ?), lazy_list(3, ?, ?).

lazy_list(Next, List) :- freeze(List, '$next_items'(Next, List)).
lazy_list(Next, State, List) :- freeze(List, '$next_item'(Next, State, List)).

'$next_items'(Next, List) :- once(call(Next, Items, Tail)), ( Tail == [] -> true ; lazy_list(Next, Tail) ), List = Items.

'$next_item'(Next, State, List) :- ( call(Next, State, Later, Item) -> lazy_list(Next, Later, Rest), List = [Item|Rest] ; List = [] ).
