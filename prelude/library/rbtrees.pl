% library(rbtrees). Its trees are the balanced trees of library(assoc), which have the same bounds on time.

:- set_module(system).

:- meta_predicate rb_apply(?, ?, 2, ?), rb_map(?, 1), rb_map(?, 2, ?), rb_partial_map(?, ?, 2, ?), rb_fold(3, ?, ?, ?).

rb_new(Tree) :- empty_assoc(Tree).
rb_empty(Tree) :- empty_assoc(Tree).
is_rbtree(Tree) :- is_assoc(Tree).

rb_lookup(Key, Value, Tree) :- get_assoc(Key, Tree, Value).
rb_in(Key, Value, Tree) :- gen_assoc(Key, Tree, Value).
rb_min(Tree, Key, Value) :- min_assoc(Tree, Key, Value).
rb_max(Tree, Key, Value) :- max_assoc(Tree, Key, Value).

rb_next(Tree, Key, Next, Value) :- get_assoc(Key, Tree, _), '$nearest'(Tree, <, Key, none, Next-Value).
rb_previous(Tree, Key, Previous, Value) :- get_assoc(Key, Tree, _), '$nearest'(Tree, >, Key, none, Previous-Value).

% The nearest pair whose key has this order to Key.
'$nearest'(t, _, _, Best, Best).
'$nearest'(t(Here, Value, _, Left, Right), Order, Key, Best, Nearest) :-
    ( Order == (<) -> Nearer = Left, Further = Right ; Nearer = Right, Further = Left ),
    (   compare(Order, Key, Here)
    ->  '$nearest'(Nearer, Order, Key, Here-Value, Nearest)
    ;   '$nearest'(Further, Order, Key, Best, Nearest)
    ).

rb_insert(Tree, Key, Value, Changed) :- put_assoc(Key, Tree, Value, Changed).
rb_insert_new(Tree, Key, Value, Changed) :- \+ get_assoc(Key, Tree, _), put_assoc(Key, Tree, Value, Changed).
rb_update(Tree, Key, Value, Changed) :- rb_update(Tree, Key, _, Value, Changed).
rb_update(Tree, Key, Old, New, Changed) :- get_assoc(Key, Tree, Old), put_assoc(Key, Tree, New, Changed).
rb_apply(Tree, Key, Goal, Changed) :- rb_update(Tree, Key, Old, New, Changed), call(Goal, Old, New).

rb_delete(Tree, Key, Rest) :- del_assoc(Key, Tree, _, Rest).
rb_delete(Tree, Key, Value, Rest) :- del_assoc(Key, Tree, Value, Rest).
rb_del_min(Tree, Key, Value, Rest) :- del_min_assoc(Tree, Key, Value, Rest).
rb_del_max(Tree, Key, Value, Rest) :- del_max_assoc(Tree, Key, Value, Rest).

rb_visit(Tree, Pairs) :- assoc_to_list(Tree, Pairs).
rb_keys(Tree, Keys) :- assoc_to_keys(Tree, Keys).
rb_size(Tree, Size) :- assoc_to_list(Tree, Pairs), length(Pairs, Size).

rb_map(Tree, Goal) :- assoc_to_values(Tree, Values), maplist(Goal, Values).
rb_map(Tree, Goal, Mapped) :- map_assoc(Goal, Tree, Mapped).
rb_partial_map(Tree, Keys, Goal, Mapped) :- foldl('$apply_at'(Goal), Keys, Tree, Mapped).
rb_fold(Goal, Tree, Start, End) :- assoc_to_list(Tree, Pairs), foldl(Goal, Pairs, Start, End).
rb_clone(Tree, Clone, Pairs) :- map_assoc(system:'$any_value', Tree, Clone), assoc_to_list(Clone, Pairs).

'$apply_at'(Goal, Key, Tree, Changed) :- ( get_assoc(Key, Tree, _) -> rb_apply(Tree, Key, Goal, Changed) ; Changed = Tree ).

'$any_value'(_, _).

list_to_rbtree(Pairs, Tree) :- sort(Pairs, Sorted), ord_list_to_rbtree(Sorted, Tree).
ord_list_to_rbtree(Pairs, Tree) :- foldl('$put_pair', Pairs, t, Tree).
