% library(nb_set): sets that keep what is added to them on backtracking. A set is a key into the database, which indexes it.

:- set_module(system).

:- dynamic '$nb_set':'$holds'/3.

empty_nb_set(nb_set(Key)) :- ( var(Key) -> flag('$nb_sets', Key, Key + 1) ; \+ '$nb_set':'$holds'(_, Key, _) ).

add_nb_set(Item, Set) :- add_nb_set(Item, Set, _).
add_nb_set(Item, nb_set(Key), IsNew) :-
    variant_hash(Key-Item, Hash),
    ( '$nb_set':'$holds'(Hash, _, _) -> IsNew = false ; IsNew = true, assertz('$nb_set':'$holds'(Hash, Key, Item)) ).

nb_set_to_list(nb_set(Key), Items) :- findall(Item, '$nb_set':'$holds'(_, Key, Item), All), msort(All, Items).

gen_nb_set(Set, Item) :- nb_set_to_list(Set, Items), member(Item, Items).

size_nb_set(Set, Size) :- nb_set_to_list(Set, Items), length(Items, Size).
