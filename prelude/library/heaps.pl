% library(heaps): priority queues, as pairing heaps (Fredman, Sedgewick, Sleator and Tarjan, 1986).
% A heap is heap(Tree, Size). A tree is nil or t(Key, Priority, Subtrees), and the least priority is at its root.

:- set_module(system).

empty_heap(heap(nil, 0)).

singleton_heap(heap(t(Key, Priority, []), 1), Priority, Key).

is_heap(Heap) :- nonvar(Heap), Heap = heap(_, Size), integer(Size).

heap_size(heap(_, Size), Size).

add_to_heap(Heap, Priority, Key, Larger) :- singleton_heap(One, Priority, Key), merge_heaps(Heap, One, Larger).

merge_heaps(heap(One, M), heap(Other, N), heap(Both, Size)) :- '$meld'(One, Other, Both), Size is M + N.

min_of_heap(heap(t(Key, Priority, _), _), Priority, Key).

min_of_heap(Heap, Priority, Key, NextPriority, NextKey) :-
    get_from_heap(Heap, Priority, Key, Rest),
    min_of_heap(Rest, NextPriority, NextKey).

get_from_heap(heap(t(Key, Priority, Subtrees), Size), Priority, Key, heap(Rest, Left)) :-
    '$meld_pairs'(Subtrees, Rest),
    Left is Size - 1.

delete_from_heap(Heap, Priority, Key, Rest) :-
    get_from_heap(Heap, Least, First, Others),
    (   Least-First = Priority-Key
    ->  Rest = Others
    ;   delete_from_heap(Others, Priority, Key, Left), add_to_heap(Left, Least, First, Rest)
    ).

list_to_heap(Pairs, Heap) :- empty_heap(Empty), foldl('$add_pair', Pairs, Empty, Heap).

'$add_pair'(Priority-Key, Heap, Larger) :- add_to_heap(Heap, Priority, Key, Larger).

heap_to_list(heap(nil, _), []).
heap_to_list(Heap, [Priority-Key|Pairs]) :- get_from_heap(Heap, Priority, Key, Rest), heap_to_list(Rest, Pairs).

'$meld'(nil, Tree, Tree).
'$meld'(t(Key, Priority, Subtrees), Other, Tree) :- '$meld_into'(Other, Key, Priority, Subtrees, Tree).

'$meld_into'(nil, Key, Priority, Subtrees, t(Key, Priority, Subtrees)).
'$meld_into'(t(K, P, Ts), Key, Priority, Subtrees, Tree) :-
    (   Priority @< P
    ->  Tree = t(Key, Priority, [t(K, P, Ts)|Subtrees])
    ;   Tree = t(K, P, [t(Key, Priority, Subtrees)|Ts])
    ).

'$meld_pairs'([], nil).
'$meld_pairs'([Tree], Tree).
'$meld_pairs'([One, Other|Trees], Tree) :- '$meld'(One, Other, Pair), '$meld_pairs'(Trees, Rest), '$meld'(Pair, Rest, Tree).
