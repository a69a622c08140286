% library(dcg/high_order): grammar rules that take grammar rules.

:- set_module(system).

:- meta_predicate sequence(3, ?, ?, ?), sequence(3, 2, ?, ?, ?), sequence(2, 3, 2, 2, ?, ?, ?), optional(2, 2, ?, ?).

sequence(Element, [Item|Items]) --> call(Element, Item), sequence(Element, Items).
sequence(_, []) --> [].

% Each element is taken in its first way, and a separator needs another after it.
sequence(Element, Separator, [Item|Items]) -->
    call(Element, Item), !,
    ( '$phrase'(Separator), { Items = [_|_] } -> sequence(Element, Separator, Items) ; { Items = [] } ).
sequence(_, _, []) --> [].

sequence(Start, Element, Separator, End, Items) --> '$phrase'(Start), sequence(Element, Separator, Items), '$phrase'(End), !.

optional(Match, Default) --> ( '$phrase'(Match) -> [] ; '$phrase'(Default) ).

'$phrase'(Body, Before, After) :- phrase(Body, Before, After).
