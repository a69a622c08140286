% library(dcg/high_order): grammar rules that take grammar rules.

:- set_module(system).

:- meta_predicate sequence(3, ?, ?, ?), sequence(3, 2, ?, ?, ?), sequence(2, 3, 2, 2, ?, ?, ?), optional(2, 2, ?, ?),
    foreach(0, 2, ?, ?), foreach(0, 2, 2, ?, ?).

sequence(Element, [Item|Items]) --> call(Element, Item), sequence(Element, Items).
sequence(_, []) --> [].

% Each element is taken in its first way, and a separator needs another after it.
sequence(Element, Separator, [Item|Items]) -->
    call(Element, Item), !,
    ( '$phrase'(Separator), { Items = [_|_] } -> sequence(Element, Separator, Items) ; { Items = [] } ).
sequence(_, _, []) --> [].

sequence(Start, Element, Separator, End, Items) --> '$phrase'(Start), sequence(Element, Separator, Items), '$phrase'(End), !.

optional(Match, Default) --> ( '$phrase'(Match) -> [] ; '$phrase'(Default) ).

% The variables that only Element has are the same in each of its instances.
foreach(Generator, Element) --> foreach(Generator, Element, []).
foreach(Generator, Element, Separator) -->
    { term_variables(Generator, Generated), term_variables(Generated-Element, All), append(Generated, Shared, All) },
    { findall(Shared-Element, Generator, Instances) },
    '$instances'(Instances, Shared, Separator).

'$instances'([], _, _) --> [].
'$instances'([Shared-Element|Instances], Shared, Separator) -->
    '$phrase'(Element), ( { Instances == [] } -> [] ; '$phrase'(Separator) ), '$instances'(Instances, Shared, Separator).

'$phrase'(Body, Before, After) :- phrase(Body, Before, After).
