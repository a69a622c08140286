% library(ugraphs). A graph is an ordered list of Vertex-Neighbours, and the neighbours are an ordered set.

:- set_module(system).

vertices(Graph, Vertices) :- pairs_keys(Graph, Vertices).

edges(Graph, Edges) :- foldl('$edges_from', Graph, Edges, []).

'$edges_from'(From-Neighbours, Edges, Rest) :- foldl('$edge'(From), Neighbours, Edges, Rest).

'$edge'(From, To, [From-To|Rest], Rest).

vertices_edges_to_ugraph(Vertices, Edges, Graph) :-
    sort(Edges, Sorted),
    pairs_keys_values(Sorted, Starts, Ends),
    append([Vertices, Starts, Ends], Named),
    sort(Named, All),
    group_pairs_by_key(Sorted, Groups),
    foldl('$with_neighbours', All, Graph, Groups, _).

'$with_neighbours'(Vertex, Vertex-Neighbours, Groups, Rest) :-
    ( Groups = [First-Own|Others], First == Vertex -> Neighbours = Own, Rest = Others ; Neighbours = [], Rest = Groups ).

neighbours(Vertex, [First-Own|Graph], Neighbours) :- ( First == Vertex -> Neighbours = Own ; neighbours(Vertex, Graph, Neighbours) ).
neighbors(Vertex, Graph, Neighbours) :- neighbours(Vertex, Graph, Neighbours).

add_vertices(Graph, Vertices, Larger) :- vertices_edges_to_ugraph(Vertices, [], New), ugraph_union(Graph, New, Larger).
add_edges(Graph, Edges, Larger) :- vertices_edges_to_ugraph([], Edges, New), ugraph_union(Graph, New, Larger).

ugraph_union(Left, Right, Union) :-
    append(Left, Right, Both), keysort(Both, Sorted), group_pairs_by_key(Sorted, Groups),
    maplist('$united', Groups, Union).

'$united'(Vertex-Sets, Vertex-Set) :- ord_union(Sets, Set).

del_vertices(Graph, Vertices, Smaller) :- sort(Vertices, Gone), convlist(system:'$without'(Gone), Graph, Smaller).

'$without'(Gone, Vertex-Neighbours, Vertex-Left) :- \+ ord_memberchk(Vertex, Gone), ord_subtract(Neighbours, Gone, Left).

del_edges(Graph, Edges, Smaller) :-
    edges(Graph, All), sort(Edges, Gone), ord_subtract(All, Gone, Left),
    vertices(Graph, Vertices), vertices_edges_to_ugraph(Vertices, Left, Smaller).

transpose_ugraph(Graph, Transposed) :-
    edges(Graph, Edges), transpose_pairs(Edges, Reversed),
    vertices(Graph, Vertices), vertices_edges_to_ugraph(Vertices, Reversed, Transposed).

complement(Graph, Complement) :- vertices(Graph, Vertices), maplist('$strangers'(Vertices), Graph, Complement).

'$strangers'(Vertices, Vertex-Neighbours, Vertex-Strangers) :-
    ord_add_element(Neighbours, Vertex, Known), ord_subtract(Vertices, Known, Strangers).

compose(First, Second, Composed) :-
    vertices(Second, Vertices), add_vertices(First, Vertices, Padded),
    list_to_assoc(Second, Table), maplist('$one_step_on'(Table), Padded, Composed).

'$one_step_on'(Table, Vertex-Neighbours, Vertex-Beyond) :- '$successors'(Table, Neighbours, Beyond).

'$successors'(Table, Vertices, Successors) :- convlist(system:'$listed_in'(Table), Vertices, Sets), append(Sets, All), sort(All, Successors).

'$listed_in'(Table, Vertex, Value) :- get_assoc(Vertex, Table, Value).

reachable(Vertex, Graph, Vertices) :- list_to_assoc(Graph, Table), get_assoc(Vertex, Table, _), '$reach'(Table, _-[Vertex], _-Vertices).

transitive_closure(Graph, Closure) :- list_to_assoc(Graph, Table), maplist('$reach'(Table), Graph, Closure).

'$reach'(Table, Vertex-Starts, Vertex-Reached) :- foldl('$visit'(Table), Starts, t, Seen), assoc_to_keys(Seen, Reached).

'$visit'(Table, Vertex, Seen, Later) :-
    (   get_assoc(Vertex, Seen, _)
    ->  Later = Seen
    ;   put_assoc(Vertex, Seen, seen, More), '$successors'(Table, [Vertex], Next), foldl('$visit'(Table), Next, More, Later)
    ).

top_sort(Graph, Sorted) :- top_sort(Graph, Sorted, []).

% Kahn's algorithm, with the vertices that are ready on a stack. It fails on a cycle.
top_sort(Graph, Sorted, Tail) :-
    transpose_ugraph(Graph, Transposed), maplist('$in_degree', Transposed, Degrees),
    convlist(system:'$source', Degrees, Ready),
    list_to_assoc(Graph, Table), list_to_assoc(Degrees, Waiting),
    '$take_ready'(Ready, Table, Waiting, Order), same_length(Order, Graph), append(Order, Tail, Sorted).

'$in_degree'(Vertex-Sources, Vertex-Degree) :- length(Sources, Degree).

'$source'(Vertex-0, Vertex).

'$take_ready'([], _, _, []).
'$take_ready'([Vertex|Ready], Table, Waiting, [Vertex|Order]) :-
    get_assoc(Vertex, Table, Neighbours),
    foldl('$release', Neighbours, Ready-Waiting, More-Fewer),
    '$take_ready'(More, Table, Fewer, Order).

'$release'(Vertex, Ready-Waiting, More-Fewer) :-
    get_assoc(Vertex, Waiting, Degree), Left is Degree - 1, put_assoc(Vertex, Waiting, Left, Fewer),
    ( Left =:= 0 -> More = [Vertex|Ready] ; More = Ready ).
