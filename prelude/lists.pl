% Lists. Where the definition is pure, a call waits until it is determinate like any other.

:- set_module(system).

%% append(?Front, ?Back, ?Whole). Determinate once Front is a list.
append([], Back, Back).
append([X|Front], Back, [X|Whole]) :- append(Front, Back, Whole).

%% append(+Lists, ?Whole). Joins a list of lists.
append([], []).
append([List|Lists], Whole) :- append(List, Rest, Whole), append(Lists, Rest).

%% member(?X, ?List). X is an item of List.
member(X, [First|Rest]) :- '$member'(Rest, X, First).

% Looking one cell ahead leaves no choice at the last item.
'$member'(_, X, X).
'$member'([Next|Rest], X, _) :- '$member'(Rest, X, Next).

%% memberchk(?X, ?List). X unifies with the first item of List that it can.
memberchk(X, [X|_]) :- !.
memberchk(X, [_|Rest]) :- memberchk(X, Rest).

%% length(?List, ?Length). Determinate once either is known.
length(List, Length) :-
    '$length'(List, Length, Rest, Counted),
    '$lengthen'(Rest, Counted, Length).

'$lengthen'([], Length, Length).
'$lengthen'([_|Rest], Counted, Length) :-
    ( '$bound'(Length) -> '$integer'(Length), Counted < Length ; true ),
    Next is Counted + 1,
    '$lengthen'(Rest, Next, Length).

%% same_length(?List, ?Other). The two lists are equally long.
same_length([], []).
same_length([_|Xs], [_|Ys]) :- same_length(Xs, Ys).

%% select(?X, ?List, ?Rest). Rest is List without one X.
select(X, [First|Others], Rest) :- '$select'(Others, First, X, Rest).

'$select'(Others, X, X, Others).
'$select'([Next|Others], First, X, [First|Rest]) :- '$select'(Others, Next, X, Rest).

%% select(?X, ?Xs, ?Y, ?Ys). Ys is Xs with one X replaced by Y.
select(X, [X|Rest], Y, [Y|Rest]).
select(X, [Other|Xs], Y, [Other|Ys]) :- select(X, Xs, Y, Ys).

%% selectchk(?X, ?List, ?Rest). The first answer of select/3.
selectchk(X, List, Rest) :- select(X, List, Others), !, Rest = Others.

%% permutation(?List, ?Permuted). Ends if either is a list.
permutation(List, Permuted) :- same_length(List, Permuted), '$permute'(List, Permuted).

% What the scheduler leaves of a chain of calls of select/3, once it has chosen their items from domains.
'$remainders'(Chain) :- '$fill_remainders'(Chain).

'$permute'([], []).
'$permute'([X|Xs], [First|Permuted]) :- select(First, [X|Xs], Rest), '$permute'(Rest, Permuted).

%% reverse(?List, ?Reversed). Ends if either is a list.
reverse(List, Reversed) :- '$reverse'(List, Reversed, [], Reversed).

'$reverse'([], [], Reversed, Reversed).
'$reverse'([X|Xs], [_|Bound], Before, Reversed) :- '$reverse'(Xs, Bound, [X|Before], Reversed).

%% nth0(?Index, ?List, ?X). X is the item at Index, counted from 0.
nth0(Index, List, X) :- '$nth'(List, 0, Index, X).

%% nth1(?Index, ?List, ?X). X is the item at Index, counted from 1.
nth1(Index, List, X) :- '$nth'(List, 1, Index, X).

'$nth'([First|Rest], Here, Index, X) :-
    (   '$bound'(Index)
    ->  ( '$is_integer'(Index) -> true ; '$integer'(Index) ),
        Skip is Index - Here,
        '$skip'(Skip, First, Rest, X)
    ;   '$nth_from'(Rest, First, Here, Index, X)
    ).

'$skip'(Count, First, Rest, X) :-
    (   Count > 0
    ->  Rest = [Next|Others], Fewer is Count - 1, '$skip'(Fewer, Next, Others, X)
    ;   Count =:= 0, X = First
    ).

'$nth_from'(_, X, Index, Index, X).
'$nth_from'([Next|Rest], _, Here, Index, X) :-
    ( '$bound'(Index) -> '$integer'(Index), Here < Index ; true ),
    There is Here + 1,
    '$nth'([Next|Rest], There, Index, X).

%% nth0(?Index, ?List, ?X, ?Rest). As nth0/3, and Rest is List without that item.
nth0(Index, List, X, Rest) :- '$nth_rest'(List, 0, Index, X, Rest).

%% nth1(?Index, ?List, ?X, ?Rest). As nth1/3, and Rest is List without that item.
nth1(Index, List, X, Rest) :- '$nth_rest'(List, 1, Index, X, Rest).

'$nth_rest'([X|Rest], Index, Index, X, Rest).
'$nth_rest'([First|Others], Here, Index, X, [First|Rest]) :-
    ( '$bound'(Index) -> '$integer'(Index), Here < Index ; true ),
    There is Here + 1,
    '$nth_rest'(Others, There, Index, X, Rest).

%% last(?List, ?Last). Last is the last item of List.
last([First|Rest], Last) :- '$last'(Rest, First, Last).

'$last'([], Last, Last).
'$last'([Next|Rest], _, Last) :- '$last'(Rest, Next, Last).

%% nextto(?X, ?Y, ?List). Y follows X in List.
nextto(X, Y, [X, Y|_]).
nextto(X, Y, [_|Rest]) :- nextto(X, Y, Rest).

%% prefix(?Front, ?List). List starts with Front.
prefix(Front, List) :- append(Front, _, List).

%% numlist(+Low, +High, -List). The integers from Low to High.
numlist(Low, High, List) :-
    '$integer'(Low), '$integer'(High),
    ( Low =< High -> '$numlist'(Low, High, List) ).

'$numlist'(Low, High, [Low|Rest]) :-
    ( Low < High -> Next is Low + 1, '$numlist'(Next, High, Rest) ; Rest = [] ).

%% sum_list(+Numbers, -Sum). The sum of a list.
sum_list(Numbers, Sum) :- '$sum'(Numbers, 0, Sum).

'$sum'([], Sum, Sum).
'$sum'([X|Xs], Before, Sum) :- After is Before + X, '$sum'(Xs, After, Sum).

%% sumlist(+Numbers, -Sum). The same as sum_list/2.
sumlist(Numbers, Sum) :- sum_list(Numbers, Sum).

%% max_list(+Numbers, -Max). The greatest number of a list.
max_list([First|Rest], Max) :- foldl('$max', Rest, First, Max).

'$max'(X, Before, Max) :- Max is max(Before, X).

%% min_list(+Numbers, -Min). The least number of a list.
min_list([First|Rest], Min) :- foldl('$min', Rest, First, Min).

'$min'(X, Before, Min) :- Min is min(Before, X).

%% max_member(-Max, +List). The last item in the standard order.
max_member(Max, [First|Rest]) :- foldl('$later', Rest, First, Found), Max = Found.

'$later'(X, Before, Later) :- ( X @> Before -> Later = X ; Later = Before ).

%% min_member(-Min, +List). The first item in the standard order.
min_member(Min, [First|Rest]) :- foldl('$earlier', Rest, First, Found), Min = Found.

'$earlier'(X, Before, Earlier) :- ( X @< Before -> Earlier = X ; Earlier = Before ).

%% delete(+List, @X, -Rest). Rest is List without the items that unify with X.
delete([], _, []).
delete([First|Others], X, Rest) :-
    ( First \= X -> Rest = [First|More] ; Rest = More ),
    delete(Others, X, More).

%% subtract(+List, +Unwanted, -Rest). Rest is List without the members of Unwanted.
subtract([], _, []).
subtract([X|Xs], Unwanted, Rest) :-
    ( memberchk(X, Unwanted) -> Rest = More ; Rest = [X|More] ),
    subtract(Xs, Unwanted, More).

%% intersection(+List, +Other, -Both). The items of List that are members of Other.
intersection([], _, []).
intersection([X|Xs], Other, Both) :-
    ( memberchk(X, Other) -> Both = [X|More] ; Both = More ),
    intersection(Xs, Other, More).

%% union(+List, +Other, -Either). The items of List that Other lacks, and then Other.
union(List, Other, Either) :- subtract(List, Other, Own), append(Own, Other, Either).

%% subset(+List, +Other). Each item of List is a member of Other.
subset([], _).
subset([X|Xs], Other) :- memberchk(X, Other), subset(Xs, Other).

%% is_set(@List). A list with no two items identical.
is_set(List) :- is_list(List), sort(List, Sorted), same_length(List, Sorted).

% What a waiting sort/2 or list_to_set/2 needs: a list with a repeat gives a shorter one.
'$may_be_set_of'(List, Set) :- same_length(List, Set), '$has_repeat'(List), !, fail.
'$may_be_set_of'(_, _).

'$has_repeat'([X|Xs]) :- member(Y, Xs), X == Y.
'$has_repeat'([_|Xs]) :- '$has_repeat'(Xs).

%% flatten(+Nested, -Flat). The items of nested lists, in order.
flatten(Nested, Flat) :- '$flatten'(Nested, Items, []), Flat = Items.

'$flatten'(X, [X|Rest], Rest) :- var(X), !.
'$flatten'([], Rest, Rest) :- !.
'$flatten'([First|Others], Items, Rest) :- !, '$flatten'(First, Items, Middle), '$flatten'(Others, Middle, Rest).
'$flatten'(X, [X|Rest], Rest).

%% clumped(+Items, -Counts). Item-Count for each run of identical items.
clumped([], []).
clumped([X|Xs], [X-Count|Counts]) :- '$run'(Xs, X, 1, Count, Rest), clumped(Rest, Counts).

'$run'([Y|Ys], X, Before, Count, Rest) :- X == Y, !, After is Before + 1, '$run'(Ys, X, After, Count, Rest).
'$run'(Rest, _, Count, Count, Rest).

%% pairs_keys_values(?Pairs, ?Keys, ?Values). Pairs is a list of Key-Value.
pairs_keys_values([], [], []).
pairs_keys_values([Key-Value|Pairs], [Key|Keys], [Value|Values]) :- pairs_keys_values(Pairs, Keys, Values).

%% pairs_keys(?Pairs, ?Keys). The keys of a list of pairs.
pairs_keys([], []).
pairs_keys([Key-_|Pairs], [Key|Keys]) :- pairs_keys(Pairs, Keys).

%% pairs_values(?Pairs, ?Values). The values of a list of pairs.
pairs_values([], []).
pairs_values([_-Value|Pairs], [Value|Values]) :- pairs_values(Pairs, Values).

%% transpose_pairs(+Pairs, -Transposed). Value-Key for each pair, sorted by value.
transpose_pairs(Pairs, Transposed) :-
    pairs_keys_values(Pairs, Keys, Values),
    pairs_keys_values(Flipped, Values, Keys),
    keysort(Flipped, Transposed).

%% group_pairs_by_key(+Pairs, -Groups). Key-Values for each run of pairs with one key.
group_pairs_by_key([], []).
group_pairs_by_key([Key-Value|Pairs], [Key-[Value|Values]|Groups]) :-
    '$same_key'(Pairs, Key, Values, Rest),
    group_pairs_by_key(Rest, Groups).

'$same_key'([Other-Value|Pairs], Key, Values, Rest) :-
    Other == Key,
    !,
    Values = [Value|More],
    '$same_key'(Pairs, Key, More, Rest).
'$same_key'(Rest, _, [], Rest).

%% option(?Option, +Options). Option is in the list, as Name(Value) or Name=Value.
option(Option, Options) :-
    Option =.. [Name, Value],
    General =.. [Name, Found],
    ( memberchk(General, Options) -> true ; memberchk(Name = Found, Options) ),
    Value = Found.

%% option(?Option, +Options, +Default). The same, with a value for when it is missing.
option(Option, Options, Default) :-
    Option =.. [Name, Value],
    General =.. [Name, Found],
    ( option(General, Options) -> Value = Found ; Value = Default ).
