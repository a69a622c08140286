% Predicates that SWI-Prolog has without an import, and that few programs need.

:- set_module(system).

:- meta_predicate call_dcg(2, ?, ?), foreach(0, 0), scanl(3, ?, ?, ?), offset(?, 0), distinct(0), order_by(?, 0),
    scanl(4, ?, ?, ?, ?), group_by(?, ?, 0, ?), reduced(0), reduced(?, 0, ?), aggregate_all(?, ?, 0, ?), aggregate(?, ?, ^, ?), findnsols(?, ?, 0, ?).

call_dcg(Body, Before, After) :- '$grammar_body'(Body, Start, End, Goal), Start = Before, End = After, call(Goal).

% The variables that only Goal has are the same in each of its instances.
foreach(Generator, Goal) :-
    term_variables(Generator, Generated),
    term_variables(Generated-Goal, All),
    append(Generated, Shared, All),
    findall(Shared-Goal, Generator, Instances),
    maplist('$call_sharing'(Shared), Instances).

'$call_sharing'(Shared, Shared-Goal) :- call(Goal).

divmod(Dividend, Divisor, Quotient, Remainder) :- Quotient is Dividend div Divisor, Remainder is Dividend mod Divisor.

scanl(Goal, Items, First, [First|Values]) :- foldl('$scan'(Goal), Items, Values, First, _).
scanl(Goal, As, Bs, First, [First|Values]) :- foldl('$scan'(Goal), As, Bs, Values, First, _).

'$scan'(Goal, A, B, Value, Before, Value) :- call(Goal, A, B, Before, Value).
'$scan'(Goal, Item, Value, Before, Value) :- call(Goal, Item, Before, Value).

normalize_space(Sink, Text) :-
    split_string(Text, ' \t\n\r', '', Parts),
    exclude('$is_empty_text', Parts, Words),
    atomic_list_concat(Words, ' ', Joined),
    format(Sink, '~w', [Joined]).

'$is_empty_text'(Text) :- string_length(Text, 0).

atomics_to_string(Items, Separator, String) :- atomic_list_concat(Items, Separator, Atom), atom_string(Atom, String).

% Floyd's sampling, whose time does not depend on the range.
randset(Count, Highest, Set) :-
    must_be(nonneg, Count), Count =< Highest,
    Lowest is Highest - Count + 1,
    findall(Top, between(Lowest, Highest, Top), Tops),
    empty_assoc(None),
    foldl('$draw', Tops, None, Drawn),
    assoc_to_keys(Drawn, Set).

'$draw'(Top, Drawn, More) :-
    random_between(1, Top, Number),
    ( get_assoc(Number, Drawn, _) -> New = Top ; New = Number ),
    put_assoc(New, Drawn, drawn, More).

randseq(Count, Highest, List) :- randset(Count, Highest, Set), random_permutation(Set, List).

offset(Count, Goal) :- call_nth(Goal, Nth), Nth > Count.

distinct(Goal) :- distinct(Goal, Goal).

% The sort is stable, so the last key goes first.
order_by(Keys, Goal) :-
    findall(Keys-Goal, Goal, Answers),
    length(Keys, Count),
    numlist(1, Count, Positions),
    reverse(Positions, Backwards),
    foldl('$sort_answers'(Keys), Backwards, Answers, Sorted),
    member(Keys-Goal, Sorted).

'$sort_answers'(Keys, Position, Answers, Sorted) :-
    nth1(Position, Keys, Key),
    ( Key = asc(_) -> Order = (@=<) ; Key = desc(_) -> Order = (@>=) ; domain_error(order_specifier, Key) ),
    maplist('$keyed_answer'(Position), Answers, Pairs),
    sort(1, Order, Pairs, InOrder),
    pairs_values(InOrder, Sorted).

'$keyed_answer'(Position, Keys-Goal, Key-(Keys-Goal)) :- nth1(Position, Keys, Key).

reduced(Goal) :- distinct(Goal).
reduced(Witness, Goal, _Options) :- distinct(Witness, Goal).

group_by(By, Template, Goal, Bag) :-
    term_variables(By, Keys), term_variables(Keys-Goal, All), append(Keys, Others, All),
    strip_module(Goal, Module, Plain), bagof(Template, Module:(Others^Plain), Bag).

aggregate_all(Spec, Discriminator, Goal, Result) :-
    '$aggregated'(Spec, Item), findall(Discriminator-Item, Goal, Pairs), sort(Pairs, Set),
    pairs_values(Set, Items), '$aggregate'(Spec, Items, Result).

aggregate(Spec, Discriminator, Goal, Result) :-
    '$aggregated'(Spec, Item), setof(Discriminator-Item, Goal, Set), pairs_values(Set, Items), '$aggregate'(Spec, Items, Result).

% Each batch is given as soon as it is full, so Goal may have no end. Its bindings must not show, hence the copy.
findnsols(Count, Template, Goal, Batch) :-
    copy_term(Template-Goal, Item-Copy),
    gensym('$batch', Key),
    (   Count > 0, call_nth(Copy, Nth), recordz(Key, Item), Nth mod Count =:= 0, nb_setval(Key, given)
    ;   ( recorded(Key, _) ; \+ nb_current(Key, _) ) -> true
    ),
    findall(Found, ( recorded(Key, Found, Reference), erase(Reference) ), Taken),
    Batch = Taken.
