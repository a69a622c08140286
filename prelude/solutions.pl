% All solutions.

:- set_module(system).

:- meta_predicate
    findall(?, 0, ?, ?), bagof(?, ^, ?), setof(?, ^, ?), aggregate_all(?, 0, ?), aggregate(?, ^, ?).

%% findall(?Template, :Goal, -List, ?Tail). As findall/3, with Tail after the solutions.
findall(Template, Goal, List, Tail) :- findall(Template, Goal, Found), append(Found, Tail, List).

%% bagof(?Template, :Goal, -Bag). The solutions for each binding of the free variables of Goal.
bagof(Template, Quantified, Bag) :- '$bags'(in_order, Template, Quantified, Bag).

'$bags'(Order, Template, Quantified, Bag) :-
    must_be(list_or_partial_list, Bag),
    '$free_variables'(Template, Quantified, Goal, Free),
    (   Free == []
    ->  '$solutions'(Order, Template, Goal, Found), Found = [_|_], Bag = Found
    ;   '$solutions'(Order, Free-Template, Goal, Pairs),
        maplist('$share_witness'(_), Pairs),
        keysort(Pairs, Sorted),
        group_pairs_by_key(Sorted, Groups),
        member(Free-Bag, Groups)
    ).

'$solutions'(in_order, Template, Goal, Found) :- findall(Template, Goal, Found).
'$solutions'(any_order, Template, Goal, Found) :- findall(Template, ( call(Goal), '$any_order'(Template) ), Found).

% Witnesses that are variants get the same variables, and so become identical.
'$share_witness'(Shared, Witness-_) :- term_variables(Witness, Variables), append(Variables, _, Shared).

%% setof(?Template, :Goal, -Set). The same, sorted.
setof(Template, Goal, Set) :-
    must_be(list_or_partial_list, Set),
    '$bags'(any_order, Template, Goal, Bag),
    sort(Bag, Set).

%% aggregate_all(+Spec, :Goal, -Result). Spec is count, sum(X), max(X), min(X), max(X, W), min(X, W), bag(X) or set(X).
aggregate_all(Spec, Goal, Result) :-
    (   Spec == count
    ->  '$open_bag'(_, Bag),
        ( call(Goal), '$any_order'([]), '$tally'(Bag), fail ; '$close_tally'(Bag, Result) )
    ;   '$aggregated'(Spec, Item),
        findall(Item, Goal, Items),
        '$aggregate'(Spec, Items, Result)
    ).

%% aggregate(+Spec, :Goal, -Result). The same, for each binding of the free variables of Goal.
aggregate(Spec, Goal, Result) :-
    '$aggregated'(Spec, Item),
    bagof(Item, Goal, Items),
    '$aggregate'(Spec, Items, Result).

'$aggregated'(Spec, Item) :-
    must_be(callable, Spec),
    (   memberchk(Spec-Item, [count-x, count(X)-X, sum(X)-X, max(X)-X, min(X)-X, max(X, W)-(X-W), min(X, W)-(X-W), bag(X)-X, set(X)-X])
    ->  true
    ;   Spec =.. [_, First|Others], maplist(callable, [First|Others])
    ->  maplist('$aggregated', [First|Others], Item)
    ;   domain_error(aggregate_spec, Spec)
    ).

% A term of several specs, such as r(count, sum(X)), has a row of items for each answer.
'$aggregate'(Spec, Items, Result) :-
    (   memberchk(Spec, [count, count(_), sum(_), bag(_), set(_), max(_), min(_), max(_, _), min(_, _)])
    ->  '$fold_items'(Spec, Items, Result)
    ;   Spec =.. [Name|Specs], foldl('$aggregate_column', Specs, Results, Items, _), Result =.. [Name|Results]
    ).

'$aggregate_column'(Spec, Result, Rows, Rests) :- maplist('$first_of_row', Rows, Column, Rests), '$aggregate'(Spec, Column, Result).

'$first_of_row'([First|Rest], First, Rest).

'$fold_items'(count, Items, Count) :- length(Items, Count).
'$fold_items'(count(_), Items, Count) :- length(Items, Count).
'$fold_items'(sum(_), Items, Sum) :- sum_list(Items, Sum).
'$fold_items'(bag(_), Items, Items).
'$fold_items'(set(_), Items, Set) :- sort(Items, Set).
'$fold_items'(max(_), Items, Max) :- pairs_keys(Pairs, Items), '$extreme'(>, Pairs, Max-_).
'$fold_items'(min(_), Items, Min) :- pairs_keys(Pairs, Items), '$extreme'(<, Pairs, Min-_).
'$fold_items'(max(_, _), Pairs, max(Max, Witness)) :- '$extreme'(>, Pairs, Max-Witness).
'$fold_items'(min(_, _), Pairs, min(Min, Witness)) :- '$extreme'(<, Pairs, Min-Witness).

% Keys are compared as numbers if they all have a value, and otherwise in the standard order.
'$extreme'(Order, Pairs, Extreme) :-
    pairs_keys_values(Pairs, Keys, Witnesses),
    (   catch(maplist(is, Values, Keys), error(type_error(_, _), _), fail)
    ->  pairs_keys_values([First|Rest], Values, Witnesses)
    ;   [First|Rest] = Pairs
    ),
    foldl('$better'(Order), Rest, First, Best),
    Extreme = Best.

'$better'(Order, Key-Witness, Best-Earlier, Better) :-
    ( compare(Order, Key, Best) -> Better = Key-Witness ; Better = Best-Earlier ).
