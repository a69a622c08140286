% freeze/2 and when/2, as attributes. While one is pending, goals run left to right.
% Each keeps its goals newest first, so that adding one takes constant time.

:- set_module(system).

:- meta_predicate freeze(?, 0), when(?, 0).

%% freeze(?X, :Goal). Calls Goal as soon as X is bound.
freeze(X, Goal) :- ( nonvar(X) -> call(Goal) ; '$freeze'(X, Goal) ).

%% frozen(@X, -Goal). The freeze/2 goals that wait for X, or true.
frozen(X, Goal) :-
    ( get_attr(X, freeze, Goals) -> '$residue'(put_attr(X, freeze, Goals), Frozen, []) ; Frozen = [] ),
    '$conjunction'(Frozen, Goal).

'$conjunction'([], true).
'$conjunction'([Goal|Goals], Whole) :- ( Goals == [] -> Whole = Goal ; Whole = (Goal, Rest), '$conjunction'(Goals, Rest) ).

%% when(+Condition, :Goal). Calls Goal once Condition holds: nonvar/1, ground/1, ?=/2, and , or ; of those.
when(Condition, Goal) :-
    '$check_condition'(Condition),
    '$when'(Condition, Goal).

'$check_condition'(Condition) :-
    (   var(Condition)
    ->  instantiation_error(Condition)
    ;   ( Condition = (A, B) ; Condition = (A ; B) )
    ->  '$check_condition'(A), '$check_condition'(B)
    ;   memberchk(Condition, [nonvar(_), ground(_), ?=(_, _)])
    ->  true
    ;   domain_error(when_condition, Condition)
    ).

% The first of its variables to be bound takes the goal, by binding Taken.
'$when'(Condition, Goal) :-
    (   '$lacking'(Condition, Variables)
    ->  maplist('$wait_on'(when(_Taken, Condition, Goal)), Variables)
    ;   call(Goal)
    ).

% Room counts down to the next sweep for entries that another variable has taken.
'$wait_on'(Entry, X) :-
    (   get_attr(X, when, Room-Earlier)
    ->  (   Room > 0
        ->  Left is Room - 1, Kept = Earlier
        ;   exclude('$is_taken', Earlier, Kept), length(Kept, Left)
        )
    ;   Left = 4, Kept = []
    ),
    put_attr(X, when, Left-[Entry|Kept]).

'$is_taken'(when(Taken, _, _)) :- nonvar(Taken).

% Fails if the condition holds.
'$lacking'(nonvar(X), [X]) :- var(X).
'$lacking'(ground(Term), [X]) :- term_variables(Term, [X|_]).
'$lacking'(?=(A, B), Variables) :- unifiable(A, B, [Binding|Bindings]), term_variables([Binding|Bindings], Variables).
'$lacking'((A, B), Variables) :- ( '$lacking'(A, Found) -> Variables = Found ; '$lacking'(B, Variables) ).
'$lacking'((A ; B), Variables) :- '$lacking'(A, Left), '$lacking'(B, Right), term_variables(Left-Right, Variables).

% The machine calls this with Attributes-Value for each variable that was bound.
'$wake'([]).
'$wake'([Attributes-Value|Others]) :-
    '$wake_attributes'(Attributes, Value),
    '$wake'(Others).

'$wake_attributes'([], _).
'$wake_attributes'([Attribute|Others], Value) :- '$wake_attribute'(Value, Attribute), '$wake_attributes'(Others, Value).

'$thaw'([], _).
'$thaw'([Goal|Earlier], Value) :-
    '$thaw'(Earlier, Value),
    ( nonvar(Value) -> call(Goal) ; '$freeze'(Value, Goal) ).

'$wake_attribute'(Value, Module-Attribute) :-
    (   Module == freeze
    ->  '$thaw'(Attribute, Value)
    ;   Module == when
    ->  Attribute = _-Newest, reverse(Newest, Entries), maplist('$retry_when', Entries)
    ;   Module == '$misfit'
    ->  type_error(integer, Value)
    ;   call(Module:attr_unify_hook(Attribute, Value))
    ).

'$retry_when'(when(Taken, Condition, Goal)) :-
    (   var(Taken)
    ->  Taken = true,
        term_variables(Condition, Variables),
        maplist('$drop_taken', Variables),
        '$when'(Condition, Goal)
    ;   true
    ).

'$drop_taken'(X) :-
    (   get_attr(X, when, Room-Entries)
    ->  '$skip_taken'(Entries, Left),
        ( Left == [] -> del_attr(X, when) ; put_attr(X, when, Room-Left) )
    ;   true
    ).

'$skip_taken'(Entries, Left) :- ( Entries = [Entry|Rest], '$is_taken'(Entry) -> '$skip_taken'(Rest, Left) ; Left = Entries ).

%% in_store(?Atom). Atom is in the store of guarded rules. The oldest comes first.
in_store(Atom) :- '$in_store_from'([], Atom).

'$in_store_from'(From, Atom) :-
    '$in_store'(Atom, From, Atoms, Next),
    ( Next == [] -> member(Atom, Atoms) ; ( member(Atom, Atoms) ; '$in_store_from'(Next, Atom) ) ).

%% copy_term(+Term, -Copy, -Goals). A copy with no attributes, and the goals that would put them back.
copy_term(Term, Copy, Goals) :-
    '$residual_goals'(Term, Found),
    copy_term_nat(Term-Found, Copy-Goals).

%% term_attvars(+Term, -Variables). The variables of Term that have attributes.
term_attvars(Term, Variables) :- term_variables(Term, All), include(system:attvar, All, Variables).

'$residual_goals'(Term, Goals) :-
    '$constraints'(Term, Constraints),
    foldl('$residue', Constraints, All, []),
    list_to_set(All, Goals).

'$residue'(dif(A, B), [dif(A, B)|Rest], Rest).
'$residue'('$post'(Goal), [Goal|Rest], Rest).
'$residue'(put_attr(X, Module, Value), Goals, Rest) :-
    (   Module == freeze
    ->  reverse(Value, Oldest), foldl('$frozen_goal'(X), Oldest, Goals, Rest)
    ;   Module == when
    ->  Value = _-Newest, reverse(Newest, Oldest), foldl('$when_goal', Oldest, Goals, Rest)
    ;   current_predicate(Module:attribute_goals/3), call(Module:attribute_goals(X, Goals, Rest))
    ->  true
    ;   Goals = [put_attr(X, Module, Value)|Rest]
    ).

'$frozen_goal'(X, Goal, [freeze(X, Goal)|Rest], Rest).

'$when_goal'(when(Taken, Condition, Goal), Goals, Rest) :-
    ( var(Taken) -> Goals = [when(Condition, Goal)|Rest] ; Goals = Rest ).
