% Ordered sets, and association lists.

:- set_module(system).

:- meta_predicate map_assoc(2, ?, ?).

%% list_to_ord_set(+List, -Set). The ordered set of the items of List.
list_to_ord_set(List, Set) :- sort(List, Set).

%% is_ordset(@Term). Term is a list in strictly ascending standard order.
is_ordset(Term) :- is_list(Term), sort(Term, Sorted), Term == Sorted.

%% ord_empty(?Set). The empty set.
ord_empty([]).

%% ord_memberchk(+X, +Set). X is in Set.
ord_memberchk(X, [First|Rest]) :- ( X @> First -> ord_memberchk(X, Rest) ; X == First ).

%% ord_union(+A, +B, -Union). The items of either set.
ord_union(A, B, Union) :- '$combine'(A, B, keep(yes, yes, yes), Union).

%% ord_union(+Sets, -Union). The items of any of the sets.
ord_union(Sets, Union) :- append(Sets, Items), sort(Items, Union).

%% ord_intersection(+A, +B, -Both). The items of both sets.
ord_intersection(A, B, Both) :- '$combine'(A, B, keep(no, yes, no), Both).

%% ord_subtract(+A, +B, -Rest). The items of A that B lacks.
ord_subtract(A, B, Rest) :- '$combine'(A, B, keep(yes, no, no), Rest).

%% ord_symdiff(+A, +B, -Difference). The items of just one of the sets.
ord_symdiff(A, B, Difference) :- '$combine'(A, B, keep(yes, no, yes), Difference).

%% ord_add_element(+Set, +X, -Larger). Set with X.
ord_add_element(Set, X, Larger) :- ord_union(Set, [X], Larger).

%% ord_insert(+Set, +X, -Larger). The same as ord_add_element/3.
ord_insert(Set, X, Larger) :- ord_union(Set, [X], Larger).

%% ord_del_element(+Set, +X, -Smaller). Set without X.
ord_del_element(Set, X, Smaller) :- ord_subtract(Set, [X], Smaller).

%% ord_subset(+A, +B). Every item of A is in B.
ord_subset(A, B) :- ord_subtract(A, B, []).

%% ord_disjoint(+A, +B). No item is in both.
ord_disjoint(A, B) :- ord_intersection(A, B, []).

%% ord_intersect(+A, +B). Some item is in both.
ord_intersect(A, B) :- ord_intersection(A, B, [_|_]).

% Merges two sets. keep(Left, Both, Right) says which items stay, by where they are found.
'$combine'([], Ys, keep(_, _, Right), Set) :- '$kept_rest'(Right, Ys, Set).
'$combine'([X|Xs], Ys, Keep, Set) :- '$combine_with'(Ys, X, Xs, Keep, Set).

'$combine_with'([], X, Xs, keep(Left, _, _), Set) :- '$kept_rest'(Left, [X|Xs], Set).
'$combine_with'([Y|Ys], X, Xs, Keep, Set) :- compare(Order, X, Y), '$combine_by'(Order, X, Xs, Y, Ys, Keep, Set).

'$combine_by'(<, X, Xs, Y, Ys, Keep, Set) :-
    Keep = keep(Left, _, _), '$kept'(Left, X, Set, Rest), '$combine'(Xs, [Y|Ys], Keep, Rest).
'$combine_by'(=, X, Xs, _, Ys, Keep, Set) :-
    Keep = keep(_, Both, _), '$kept'(Both, X, Set, Rest), '$combine'(Xs, Ys, Keep, Rest).
'$combine_by'(>, X, Xs, Y, Ys, Keep, Set) :-
    Keep = keep(_, _, Right), '$kept'(Right, Y, Set, Rest), '$combine_with'(Ys, X, Xs, Keep, Rest).

'$kept'(yes, X, [X|Rest], Rest).
'$kept'(no, _, Rest, Rest).

'$kept_rest'(yes, Items, Items).
'$kept_rest'(no, _, []).

% An association list is an AVL tree: t, or t(Key, Value, Height, Left, Right).

%% empty_assoc(?Assoc). The empty association list.
empty_assoc(t).

%% is_assoc(@Term). Term looks like an association list.
is_assoc(Term) :- nonvar(Term), ( Term = t -> true ; Term = t(_, _, _, _, _) ).

%% get_assoc(+Key, +Assoc, -Value). Assoc has Value for Key.
get_assoc(Key, t(Here, Found, _, Left, Right), Value) :-
    compare(Order, Key, Here),
    '$get_by'(Order, Key, Found, Left, Right, Value).

'$get_by'(=, _, Value, _, _, Value).
'$get_by'(<, Key, _, Left, _, Value) :- get_assoc(Key, Left, Value).
'$get_by'(>, Key, _, _, Right, Value) :- get_assoc(Key, Right, Value).

%% put_assoc(+Key, +Assoc, +Value, -Changed). Assoc with Value for Key.
put_assoc(Key, Assoc, Value, Changed) :- '$put'(Assoc, Key, Value, Changed).

'$put'(t, Key, Value, t(Key, Value, 1, t, t)).
'$put'(t(K, V, Height, Left, Right), Key, Value, Tree) :-
    compare(Order, Key, K),
    '$put_by'(Order, K, V, Height, Left, Right, Key, Value, Tree).

'$put_by'(=, K, _, Height, Left, Right, _, Value, t(K, Value, Height, Left, Right)).
'$put_by'(<, K, V, _, Left, Right, Key, Value, Tree) :- '$put'(Left, Key, Value, New), '$balanced'(K, V, New, Right, Tree).
'$put_by'(>, K, V, _, Left, Right, Key, Value, Tree) :- '$put'(Right, Key, Value, New), '$balanced'(K, V, Left, New, Tree).

%% del_assoc(+Key, +Assoc, ?Value, -Rest). Assoc had Value for Key, and Rest has nothing.
del_assoc(Key, t(K, V, _, Left, Right), Value, Rest) :-
    compare(Order, Key, K),
    '$delete_by'(Order, K, V, Left, Right, Key, Value, Rest).

'$delete_by'(<, K, V, Left, Right, Key, Value, Tree) :- del_assoc(Key, Left, Value, New), '$balanced'(K, V, New, Right, Tree).
'$delete_by'(>, K, V, Left, Right, Key, Value, Tree) :- del_assoc(Key, Right, Value, New), '$balanced'(K, V, Left, New, Tree).
'$delete_by'(=, _, Value, Left, Right, _, Value, Tree) :-
    ( del_min_assoc(Right, K, V, New) -> '$balanced'(K, V, Left, New, Tree) ; Tree = Left ).

%% del_min_assoc(+Assoc, ?Key, ?Value, -Rest). Takes out the least key.
del_min_assoc(t(K, V, _, Left, Right), Key, Value, Rest) :-
    (   Left == t
    ->  Key = K, Value = V, Rest = Right
    ;   del_min_assoc(Left, Key, Value, New), '$balanced'(K, V, New, Right, Rest)
    ).

%% del_max_assoc(+Assoc, ?Key, ?Value, -Rest). Takes out the greatest key.
del_max_assoc(Assoc, Key, Value, Rest) :- max_assoc(Assoc, Key, Value), del_assoc(Key, Assoc, _, Rest).

'$height'(t, 0).
'$height'(t(_, _, Height, _, _), Height).

'$node'(Key, Value, Left, Right, t(Key, Value, Height, Left, Right)) :-
    '$height'(Left, A), '$height'(Right, B), Height is max(A, B) + 1.

'$balanced'(Key, Value, Left, Right, Tree) :-
    '$height'(Left, A), '$height'(Right, B),
    (   A > B + 1 -> '$rotate_right'(Left, Key, Value, Right, Tree)
    ;   B > A + 1 -> '$rotate_left'(Right, Key, Value, Left, Tree)
    ;   Height is max(A, B) + 1, Tree = t(Key, Value, Height, Left, Right)
    ).

'$rotate_right'(t(K, V, _, Outer, Inner), Key, Value, Right, Tree) :-
    '$height'(Outer, A), '$height'(Inner, B),
    (   A >= B
    ->  '$node'(Key, Value, Inner, Right, Lower), '$node'(K, V, Outer, Lower, Tree)
    ;   Inner = t(IK, IV, _, IL, IR),
        '$node'(K, V, Outer, IL, Before), '$node'(Key, Value, IR, Right, After), '$node'(IK, IV, Before, After, Tree)
    ).

'$rotate_left'(t(K, V, _, Inner, Outer), Key, Value, Left, Tree) :-
    '$height'(Outer, A), '$height'(Inner, B),
    (   A >= B
    ->  '$node'(Key, Value, Left, Inner, Lower), '$node'(K, V, Lower, Outer, Tree)
    ;   Inner = t(IK, IV, _, IL, IR),
        '$node'(Key, Value, Left, IL, Before), '$node'(K, V, IR, Outer, After), '$node'(IK, IV, Before, After, Tree)
    ).

%% list_to_assoc(+Pairs, -Assoc). The association list of some Key-Value pairs with different keys.
list_to_assoc(Pairs, Assoc) :-
    must_be(list, Pairs),
    pairs_keys(Pairs, Keys),
    ( is_set(Keys) -> foldl('$put_pair', Pairs, t, Assoc) ; domain_error(unique_key_pairs, Pairs) ).

'$put_pair'(Key-Value, Assoc, Changed) :- '$put'(Assoc, Key, Value, Changed).

%% ord_list_to_assoc(+Pairs, -Assoc). The same, for pairs in order.
ord_list_to_assoc(Pairs, Assoc) :- list_to_assoc(Pairs, Assoc).

%% assoc_to_list(+Assoc, -Pairs). The Key-Value pairs, in order.
assoc_to_list(Assoc, Pairs) :- '$in_order'(Assoc, Pairs, []).

'$in_order'(t, Rest, Rest).
'$in_order'(t(Key, Value, _, Left, Right), Pairs, Rest) :-
    '$in_order'(Left, Pairs, [Key-Value|Later]),
    '$in_order'(Right, Later, Rest).

%% assoc_to_keys(+Assoc, -Keys). The keys, in order.
assoc_to_keys(Assoc, Keys) :- assoc_to_list(Assoc, Pairs), pairs_keys(Pairs, Keys).

%% assoc_to_values(+Assoc, -Values). The values, in the order of their keys.
assoc_to_values(Assoc, Values) :- assoc_to_list(Assoc, Pairs), pairs_values(Pairs, Values).

%% gen_assoc(?Key, +Assoc, ?Value). Enumerates the pairs.
gen_assoc(Key, Assoc, Value) :- assoc_to_list(Assoc, Pairs), member(Key-Value, Pairs).

%% min_assoc(+Assoc, -Key, -Value). The pair with the least key.
min_assoc(t(K, V, _, Left, _), Key, Value) :- ( Left == t -> Key = K, Value = V ; min_assoc(Left, Key, Value) ).

%% max_assoc(+Assoc, -Key, -Value). The pair with the greatest key.
max_assoc(t(K, V, _, _, Right), Key, Value) :- ( Right == t -> Key = K, Value = V ; max_assoc(Right, Key, Value) ).

%% map_assoc(:Goal, +Assoc, -Mapped). Applies Goal to each value.
map_assoc(_, t, t).
map_assoc(Goal, t(Key, Old, Height, Left, Right), t(Key, New, Height, NewLeft, NewRight)) :-
    map_assoc(Goal, Left, NewLeft),
    call(Goal, Old, New),
    map_assoc(Goal, Right, NewRight).
