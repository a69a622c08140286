% library(clpfd). The constraints are posted, propagated and labelled by the engine. Here are their names,
% the options of labelling, and the constraints that are made of simpler ones.

:- set_module(system).

:- op(760, yfx, #<==>).
:- op(750, xfy, #==>).
:- op(750, yfx, #<==).
:- op(740, yfx, #\/).
:- op(730, yfx, #\).
:- op(720, yfx, #/\).
:- op(710, fy, #\).
:- op(700, xfx, [#>, #<, #>=, #=<, #=, #\=, in, ins]).
:- op(450, xfx, ..).
:- op(150, fx, #).

A #= B :- '$post'(A #= B).
A #\= B :- '$post'(A #\= B).
A #< B :- '$post'(A #< B).
A #> B :- '$post'(A #> B).
A #=< B :- '$post'(A #=< B).
A #>= B :- '$post'(A #>= B).
X in Domain :- '$post'(X in Domain).
Xs ins Domain :- '$post'(Xs ins Domain).

#\ P :- '$post'(#\ P).
P #/\ Q :- '$post'(P #/\ Q).
P #\/ Q :- '$post'(P #\/ Q).
P #\ Q :- '$post'(P #\ Q).
P #==> Q :- '$post'(P #==> Q).
P #<== Q :- '$post'(P #<== Q).
P #<==> Q :- '$post'(P #<==> Q).

all_different(Xs) :- '$post'(all_different(Xs)).
all_distinct(Xs) :- '$post'(all_distinct(Xs)).
circuit(Xs) :- '$post'(circuit(Xs)).
element(Index, Xs, X) :- '$post'(element(Index, Xs, X)).
tuples_in(Tuples, Rows) :- '$post'(tuples_in(Tuples, Rows)).
sum(Xs, Relation, Right) :- '$post'(sum(Xs, Relation, Right)).
scalar_product(Factors, Xs, Relation, Right) :- '$post'(scalar_product(Factors, Xs, Relation, Right)).

% Reading a domain.

fd_var(X) :- '$domain'(known, X, true).
fd_inf(X, Least) :- '$domain'(inf, X, Least).
fd_sup(X, Greatest) :- '$domain'(sup, X, Greatest).
fd_size(X, Size) :- '$domain'(size, X, Size).
fd_dom(X, Domain) :- '$domain'(dom, X, Domain).
fd_degree(X, Count) :- '$domain'(degree, X, Count).

% Labelling.

indomain(X) :- label([X]).

label(Xs) :- labeling([], Xs).

labeling(Options, Xs) :-
    must_be(list, Options),
    '$finite'(Xs, Size),
    foldl('$label_option'(Options), Options, search(Pick, Order, Split)-Aims, _-[]),
    '$default'(Pick, leftmost), '$default'(Order, up), '$default'(Split, step),
    % From the left, every way to split gives the values in the same order, and this is the quickest.
    (   Size == large, Split == enum -> Search = search(Pick, Order, step)
    ;   Size == small, Pick == leftmost, Split == step -> Search = search(Pick, Order, enum)
    ;   Search = search(Pick, Order, Split)
    ),
    % Any other strategy reads the domains, and what they are should not hang on this.
    ( Pick == leftmost -> '$imply'(Xs) ; true ),
    '$optimise'(Aims, Search, Xs).

'$default'(Value, Default) :- ( var(Value) -> Value = Default ; true ).

'$label_option'(Options, Option, Search-Aims, Search-Later) :-
    (   var(Option) -> instantiation_error(Option)
    ;   ( Option = min(_) ; Option = max(_) ) -> Aims = [Option|Later]
    ;   '$option_slot'(Option, Slot)
    ->  arg(Slot, Search, Chosen),
        (   var(Chosen) -> Chosen = Option, Aims = Later
        ;   Chosen == Option -> domain_error(nonrepeating_labeling_options, Options)
        ;   domain_error(consistent_labeling_options, Options)
        )
    ;   domain_error(labeling_option, Option)
    ).

'$option_slot'(leftmost, 1). '$option_slot'(ff, 1). '$option_slot'(ffc, 1). '$option_slot'(min, 1). '$option_slot'(max, 1).
'$option_slot'(up, 2). '$option_slot'(down, 2).
'$option_slot'(step, 3). '$option_slot'(enum, 3). '$option_slot'(bisect, 3).

% The solutions with the best value come first, and then the others in the same way.
'$optimise'([], search(Pick, Order, Split), Xs) :-
    ( Pick == leftmost, Split == enum -> '$label_in_turn'(Xs, Order) ; '$label'(Xs, Pick, Order, Split) ).
'$optimise'([Aim|Aims], Search, Xs) :-
    Aim =.. [Direction, Expression],
    Value #= Expression,
    '$value_of_first'(Value, true, Search, Xs, First),
    '$improve'(First, Direction, Value, Search, Xs, Best),
    (   Value = Best, '$optimise'(Aims, Search, Xs)
    ;   '$better'(Direction, Best, Value), '$optimise'([Aim|Aims], Search, Xs)
    ).

'$improve'(SoFar, Direction, Value, Search, Xs, Best) :-
    (   '$value_of_first'(Value, '$better'(Direction, Value, SoFar), Search, Xs, Better)
    ->  '$improve'(Better, Direction, Value, Search, Xs, Best)
    ;   Best = SoFar
    ).

'$better'(min, A, B) :- A #< B.
'$better'(max, A, B) :- A #> B.

'$value_of_first'(Value, Condition, Search, Xs, Found) :-
    findall(Value, ( call(system:Condition), once('$optimise'([], Search, Xs)), must_be(integer, Value) ), [Found]).

'$label_in_turn'([], _).
'$label_in_turn'([X|Xs], Order) :- ( integer(X) -> true ; '$each_value'(X, Order) ), '$label_in_turn'(Xs, Order).

'$label'(Xs, Pick, Order, Split) :-
    '$pick'(Pick, Xs, Open, X),
    ( Open == [] -> true ; '$split'(Split, Order, X), '$label'(Open, Pick, Order, Split) ).

'$split'(enum, Order, X) :- '$each_value'(X, Order).
'$split'(step, Order, X) :- ( Order == up -> fd_inf(X, Value) ; fd_sup(X, Value) ), ( X = Value ; X #\= Value ).
'$split'(bisect, Order, X) :-
    fd_inf(X, Least), fd_sup(X, Greatest),
    Middle is (Least + Greatest) div 2,
    ( Order == up -> ( X #=< Middle ; X #> Middle ) ; ( X #> Middle ; X #=< Middle ) ).

% Constraints that are made of simpler ones.

'$relate'(Relation, Kind, Left, Right) :-
    (   var(Relation) -> instantiation_error(Relation)
    ;   memberchk(Relation, [#=, #\=, #<, #>, #=<, #>=]) -> Goal =.. [Relation, Left, Right], '$post'(Goal)
    ;   domain_error(Kind, Relation)
    ).

chain(Xs, Relation) :-
    must_be(list, Xs),
    Xs ins inf..sup,
    (   Relation == (#\=) -> domain_error(chain_relation, Relation)
    ;   Xs = [First|Others] -> foldl('$chain_link'(Relation), Others, First, _)
    ;   true
    ).

'$chain_link'(Relation, Next, Before, Next) :- '$relate'(Relation, chain_relation, Before, Next).

lex_chain(Lists) :-
    must_be(list, Lists), maplist(must_be(list), Lists),
    ( Lists = [First|Others] -> foldl('$lex_link', Others, First, _) ; true ).

'$lex_link'(Next, Before, Next) :- same_length(Before, Next), '$lex_at_most'(Before, Next, 1).

% Holds is 1 if the first list is not after the second.
'$lex_at_most'([], [], 1).
'$lex_at_most'([X|Xs], [Y|Ys], Holds) :- Holds #<==> X #< Y + Rest, Rest in 0..1, '$lex_at_most'(Xs, Ys, Rest).

zcompare(Order, A, B) :-
    (   var(Order)
    ->  Sign #= max(-1, min(1, A - B)),
        when(( nonvar(Order) ; nonvar(Sign) ), '$order_sign'(Order, Sign))
    ;   '$order_relation'(Order, _, Relation) -> '$relate'(Relation, order, A, B)
    ;   domain_error(order, Order)
    ).

'$order_sign'(Order, Sign) :- '$order_relation'(Order, Sign, _), !.

'$order_relation'(<, -1, #<).
'$order_relation'(=, 0, #=).
'$order_relation'(>, 1, #>).

transpose(Rows, Columns) :-
    must_be(list, Rows), maplist(must_be(list), Rows),
    ( Rows = [First|Others] -> maplist(same_length(First), Others), foldl('$column', First, Columns, Rows, _) ; Columns = [] ).

'$column'(_, Column, Rows, Tails) :- maplist('$head_and_tail', Rows, Column, Tails).

'$head_and_tail'([Head|Tail], Head, Tail).

global_cardinality(Xs, Pairs) :- global_cardinality(Xs, Pairs, []).

global_cardinality(Xs, Pairs, Options) :-
    must_be(list, Xs), must_be(list, Pairs), must_be(list, Options),
    pairs_keys_values(Pairs, Keys, Counts),
    maplist(must_be(integer), Keys),
    ( is_set(Keys) -> true ; domain_error(gcc_unique_key_pairs, Pairs) ),
    foldl('$union', Keys, 1..0, Domain),
    Xs ins Domain,
    maplist('$occurrences'(Xs), Keys, Counts),
    length(Xs, Length),
    sum(Counts, #=, Length),
    scalar_product(Keys, Counts, #=, Total), sum(Xs, #=, Total),
    (   memberchk(cost(Cost, Matrix), Options)
    ->  maplist('$cost_of'(Keys), Xs, Matrix, Costs), sum(Costs, #=, Cost)
    ;   true
    ).

'$union'(Key, Domain, Domain \/ Key).

'$occurrences'(Xs, Key, Count) :- maplist('$is_key'(Key), Xs, Truths), sum(Truths, #=, Count).

'$is_key'(Key, X, Truth) :- Truth #<==> X #= Key.

'$cost_of'(Keys, X, Row, Cost) :- element(Index, Keys, X), element(Index, Row, Cost).

% Calls Goal on each two items.
'$each_pair'([], _).
'$each_pair'([X|Xs], Goal) :- maplist(call(system:Goal, X), Xs), '$each_pair'(Xs, Goal).

serialized(Starts, Durations) :-
    must_be(list, Durations), maplist(must_be(integer), Durations), Durations ins 0..sup,
    pairs_keys_values(Tasks, Starts, Durations),
    '$each_pair'(Tasks, '$one_after_other').

'$one_after_other'(S-D, T-E) :- S + D #=< T #\/ T + E #=< S.

disjoint2(Rectangles) :- must_be(list, Rectangles), '$each_pair'(Rectangles, '$side_by_side').

'$side_by_side'(First, Second) :-
    First =.. [_, X, W, Y, H], Second =.. [_, U, V, S, T],
    % One with no width or height still takes up its left or lower edge.
    maplist('$extent', [W, H, V, T], [W1, H1, V1, T1]),
    X + W1 #=< U #\/ U + V1 #=< X #\/ Y + H1 #=< S #\/ S + T1 #=< Y.

'$extent'(Size, max(Size, 1)).

cumulative(Tasks) :- cumulative(Tasks, [limit(1)]).

% The load can rise only when a task starts, so those are the moments to look at.
cumulative(Tasks, Options) :-
    must_be(list, Tasks), must_be(list, Options),
    (   Options == [] -> Limit = 1
    ;   Options = [limit(Limit)] -> must_be(integer, Limit)
    ;   domain_error(cumulative_options_empty_or_limit, Options)
    ),
    maplist('$task', Tasks),
    maplist('$load_at_start'(Tasks, Limit), Tasks).

'$task'(task(Start, Duration, End, Use, _)) :- Duration #> 0, Use #>= 0, End #= Start + Duration.

'$load_at_start'(Tasks, Limit, task(Moment, _, _, _, _)) :- foldl('$load'(Moment), Tasks, 0, Load), Load #=< Limit.

'$load'(Moment, task(Start, _, End, Use, _), Load, Load + Use * Runs) :-
    ( Start == Moment -> Runs = 1 ; Runs #<==> Start #=< Moment #/\ Moment #< End ).

automaton(Signature, Nodes, Arcs) :- automaton(Signature, _, Signature, Nodes, Arcs, [], [], _).

% A state is its position among the nodes. Each step takes one arc, which is a row of a table.
automaton(Sequence, Template, Signature, Nodes, Arcs, Counters, Initials, Finals) :-
    maplist(must_be(list), [Signature, Nodes, Arcs, Counters, Initials]),
    findall(Node, ( member(End, Nodes), arg(1, End, Node) ; member(Arc, Arcs), member(At, [1, 3]), arg(At, Arc, Node) ), Named),
    list_to_set(Named, States),
    findall([From, Label, To, Number], '$arc_row'(Arcs, States, From, Label, To, Number), Rows),
    '$marked'(source, Nodes, States, First),
    ( var(Sequence) -> same_length(Signature, Items) ; Items = Sequence ),
    foldl('$transition'(Rows, t(Template, Counters, Arcs)), Items, Signature, First-Initials, Last-Finals),
    '$marked'(sink, Nodes, States, Last).

'$arc_row'(Arcs, States, From, Label, To, Number) :-
    nth1(Number, Arcs, Arc), Arc =.. [arc, Source, Label, Target|_],
    nth1(From, States, Source), nth1(To, States, Target).

'$marked'(Mark, Nodes, States, State) :-
    findall(Index, ( member(Node, Nodes), Node =.. [Mark, Name], nth1(Index, States, Name) ), Indexes),
    foldl('$union', Indexes, 1..0, Domain),
    State in Domain.

'$transition'(Rows, Updates, Item, Label, From-Before, To-After) :-
    tuples_in([[From, Label, To, Taken]], Rows),
    copy_term_nat(Updates, t(Item, Before, Arcs)),
    same_length(Before, After),
    foldl('$update_counters'(Taken, Before, After), Arcs, 1, _).

'$update_counters'(Taken, Before, After, Arc, Number, Next) :-
    Next is Number + 1,
    ( Arc = arc(_, _, _, Expressions) -> true ; Expressions = Before ),
    maplist('$if_taken'(Taken, Number), After, Expressions).

'$if_taken'(Taken, Number, Counter, Expression) :- Taken #= Number #==> Counter #= Expression.
