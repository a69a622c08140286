% Higher-order predicates. With a closure that is known at load time, maplist, foldl and lambdas
% are compiled in place and are as pure as the closure. These clauses serve the other calls.

:- set_module(system).

:- meta_predicate
    maplist(1, ?), maplist(2, ?, ?), maplist(3, ?, ?, ?), maplist(4, ?, ?, ?, ?), maplist(5, ?, ?, ?, ?, ?),
    foldl(3, ?, ?, ?), foldl(4, ?, ?, ?, ?), foldl(5, ?, ?, ?, ?, ?),
    include(1, ?, ?), exclude(1, ?, ?), partition(1, ?, ?, ?), partition(2, ?, ?, ?, ?),
    convlist(2, ?, ?), map_list_to_pairs(2, ?, ?), predsort(3, ?, ?),
    >>(?, 0), >>(?, 1, ?), >>(?, 2, ?, ?), >>(?, 3, ?, ?, ?), >>(?, 4, ?, ?, ?, ?), >>(?, 5, ?, ?, ?, ?, ?).

%% maplist(:Goal, ?As). Goal holds for each item.
maplist(Goal, As) :- '$maplist'(As, Goal).

'$maplist'([], _).
'$maplist'([A|As], Goal) :-
    call(Goal, A),
    '$maplist'(As, Goal).

%% maplist(:Goal, ?As, ?Bs). Goal holds for the items at each position.
maplist(Goal, As, Bs) :- '$maplist'(As, Bs, Goal).

'$maplist'([], [], _).
'$maplist'([A|As], [B|Bs], Goal) :-
    call(Goal, A, B),
    '$maplist'(As, Bs, Goal).

%% maplist(:Goal, ?As, ?Bs, ?Cs). Goal holds for the items at each position.
maplist(Goal, As, Bs, Cs) :- '$maplist'(As, Bs, Cs, Goal).

'$maplist'([], [], [], _).
'$maplist'([A|As], [B|Bs], [C|Cs], Goal) :-
    call(Goal, A, B, C),
    '$maplist'(As, Bs, Cs, Goal).

%% maplist(:Goal, ?As, ?Bs, ?Cs, ?Ds). Goal holds for the items at each position.
maplist(Goal, As, Bs, Cs, Ds) :- '$maplist'(As, Bs, Cs, Ds, Goal).

'$maplist'([], [], [], [], _).
'$maplist'([A|As], [B|Bs], [C|Cs], [D|Ds], Goal) :-
    call(Goal, A, B, C, D),
    '$maplist'(As, Bs, Cs, Ds, Goal).

%% maplist(:Goal, ?As, ?Bs, ?Cs, ?Ds, ?Es). Goal holds for the items at each position.
maplist(Goal, As, Bs, Cs, Ds, Es) :- '$maplist'(As, Bs, Cs, Ds, Es, Goal).

'$maplist'([], [], [], [], [], _).
'$maplist'([A|As], [B|Bs], [C|Cs], [D|Ds], [E|Es], Goal) :-
    call(Goal, A, B, C, D, E),
    '$maplist'(As, Bs, Cs, Ds, Es, Goal).

%% foldl(:Goal, ?As, +Start, -End). Folds from the left.
foldl(Goal, As, Start, End) :- '$foldl'(As, Goal, Start, End).

'$foldl'([], _, End, End).
'$foldl'([A|As], Goal, Start, End) :-
    call(Goal, A, Start, Next),
    '$foldl'(As, Goal, Next, End).

%% foldl(:Goal, ?As, ?Bs, +Start, -End). Folds from the left.
foldl(Goal, As, Bs, Start, End) :- '$foldl'(As, Bs, Goal, Start, End).

'$foldl'([], [], _, End, End).
'$foldl'([A|As], [B|Bs], Goal, Start, End) :-
    call(Goal, A, B, Start, Next),
    '$foldl'(As, Bs, Goal, Next, End).

%% foldl(:Goal, ?As, ?Bs, ?Cs, +Start, -End). Folds from the left.
foldl(Goal, As, Bs, Cs, Start, End) :- '$foldl'(As, Bs, Cs, Goal, Start, End).

'$foldl'([], [], [], _, End, End).
'$foldl'([A|As], [B|Bs], [C|Cs], Goal, Start, End) :-
    call(Goal, A, B, C, Start, Next),
    '$foldl'(As, Bs, Cs, Goal, Next, End).

%% include(:Test, +List, -Passed). The items that pass Test.
include(Test, List, Passed) :- partition(Test, List, Passed, _).

%% exclude(:Test, +List, -Failed). The items that fail Test.
exclude(Test, List, Failed) :- partition(Test, List, _, Failed).

%% partition(:Test, +List, -Passed, -Failed). Both of those.
partition(Test, List, Passed, Failed) :- '$partition'(List, Test, Passed, Failed).

'$partition'([], _, [], []).
'$partition'([X|Xs], Test, Passed, Failed) :-
    (   call(Test, X)
    ->  Passed = [X|MorePassed], Failed = MoreFailed
    ;   Passed = MorePassed, Failed = [X|MoreFailed]
    ),
    '$partition'(Xs, Test, MorePassed, MoreFailed).

%% partition(:Compare, +List, -Less, -Equal, -Greater). Splits List by the order that Compare gives.
partition(Compare, List, Less, Equal, Greater) :- foldl('$place'(Compare), List, t(Less, Equal, Greater), t([], [], [])).

'$place'(Compare, X, Before, After) :- call(Compare, X, Order), '$place_at'(Order, X, Before, After).

'$place_at'(<, X, t([X|Less], Equal, Greater), t(Less, Equal, Greater)).
'$place_at'(=, X, t(Less, [X|Equal], Greater), t(Less, Equal, Greater)).
'$place_at'(>, X, t(Less, Equal, [X|Greater]), t(Less, Equal, Greater)).

%% convlist(:Goal, +List, -Results). As maplist/3, leaving out the items for which Goal fails.
convlist(Goal, List, Results) :- foldl('$convert'(Goal), List, Results, []).

'$convert'(Goal, X, Results, Rest) :- ( call(Goal, X, Y) -> Results = [Y|Rest] ; Results = Rest ).

%% map_list_to_pairs(:Goal, +List, -Pairs). Key-Item for each item, with the key that Goal gives.
map_list_to_pairs(Goal, List, Pairs) :- maplist(Goal, List, Keys), pairs_keys_values(Pairs, Keys, List).

%% predsort(:Compare, +List, -Sorted). Sorts by call(Compare, Order, A, B), and drops equal items.
predsort(Compare, List, Sorted) :-
    length(List, Length),
    ( Length =:= 0 -> Result = [] ; '$sort_front'(Length, Compare, List, _, Result) ),
    !,
    Sorted = Result.

'$sort_front'(1, _, [X|Rest], Rest, [X]) :- !.
'$sort_front'(Count, Compare, List, Rest, Sorted) :-
    Half is Count // 2,
    Others is Count - Half,
    '$sort_front'(Half, Compare, List, Middle, Left),
    '$sort_front'(Others, Compare, Middle, Rest, Right),
    '$merge'(Left, Right, Compare, Sorted).

'$merge'([], Right, _, Right) :- !.
'$merge'(Left, [], _, Left) :- !.
'$merge'([X|Xs], [Y|Ys], Compare, Merged) :-
    call(Compare, Order, X, Y),
    !,
    '$merge_by'(Order, X, Xs, Y, Ys, Compare, Merged).

'$merge_by'(<, X, Xs, Y, Ys, Compare, [X|Merged]) :- '$merge'(Xs, [Y|Ys], Compare, Merged).
'$merge_by'(=, X, Xs, _, Ys, Compare, Merged) :- '$merge'([X|Xs], Ys, Compare, Merged).
'$merge_by'(>, X, Xs, Y, Ys, Compare, [Y|Merged]) :- '$merge'([X|Xs], Ys, Compare, Merged).

%% >>(+Parameters, :Body). A lambda. Its variables are copied for each call, all but those in Free/Parameters.
>>(Parameters, Body) :- '$lambda'(Parameters, Body, []).

%% >>(+Parameters, :Body, ?A). Calls a lambda.
>>(Parameters, Body, A) :- '$lambda'(Parameters, Body, [A]).

%% >>(+Parameters, :Body, ?A, ?B). Calls a lambda.
>>(Parameters, Body, A, B) :- '$lambda'(Parameters, Body, [A, B]).

%% >>(+Parameters, :Body, ?A, ?B, ?C). Calls a lambda.
>>(Parameters, Body, A, B, C) :- '$lambda'(Parameters, Body, [A, B, C]).

%% >>(+Parameters, :Body, ?A, ?B, ?C, ?D). Calls a lambda.
>>(Parameters, Body, A, B, C, D) :- '$lambda'(Parameters, Body, [A, B, C, D]).

%% >>(+Parameters, :Body, ?A, ?B, ?C, ?D, ?E). Calls a lambda.
>>(Parameters, Body, A, B, C, D, E) :- '$lambda'(Parameters, Body, [A, B, C, D, E]).

'$lambda'(Head, Body, Arguments) :-
    ( nonvar(Head), Head = Free/Parameters -> true ; Free = [], Parameters = Head ),
    must_be(list, Parameters),
    copy_term_nat(Free/Parameters-Body, Free/Formals-Goal),
    '$pass'(Formals, Arguments, Extra),
    apply(Goal, Extra).

'$pass'([Formal|Formals], [Argument|Arguments], Extra) :- !, Formal = Argument, '$pass'(Formals, Arguments, Extra).
'$pass'(_, Extra, Extra).
