% Numbers, terms and text: the relations that have more than one answer.
%
% '$bound'(X) is nonvar(X) for a pure predicate. It may only pick between goals that mean the same.
% An if-then-else on arithmetic makes what is inside it wait for the input of the built-in before it.

:- set_module(system).

%% between(+Low, +High, ?X). Low =< X =< High, which may be inf. Determinate once X is bound.
between(Low, High, X) :-
    '$between'(Low, High, X, Limit),
    ( Low =< Limit -> '$range'(Low, Limit, X) ).

'$range'(Low, High, X) :-
    (   '$bound'(X)
    ->  '$integer'(X), Low =< X, X =< High
    ;   '$count'(Low, High, X)
    ).

'$count'(Low, _, Low).
'$count'(Low, High, X) :-
    Low < High,
    ( '$bound'(X) -> '$integer'(X), Low < X ; true ),
    Next is Low + 1,
    % If X is unbound here, the goal has been branched, and the other values are the same choice.
    ( abs(Next) < 1000000000000000 -> '$enumerate'(Next, High, X) ; '$range'(Next, High, X) ).

%% arg(?N, +Term, ?Argument). Argument is the Nth of Term.
arg(N, Term, Argument) :-
    (   '$bound'(N)
    ->  '$arg'(N, Term, Argument)
    ;   '$arity'(Term, Arity), between(1, Arity, N), '$arg'(N, Term, Argument)
    ).

%% compound_name_arguments(?Term, ?Name, ?Arguments). Term is Name(Arguments...).
compound_name_arguments(Term, Name, [First|Rest]) :- Term =.. [Name, First|Rest].

%% compound_name_arity(?Term, ?Name, ?Arity). As functor/3, for compounds.
compound_name_arity(Term, Name, Arity) :- functor(Term, Name, Arity), Arity > 0.

%% numbervars(?Term). Binds the variables of Term to '$VAR'(0), '$VAR'(1) and so on.
numbervars(Term) :- numbervars(Term, 0, _).

%% sub_term(?Part, +Term). Part is Term or a subterm of it.
sub_term(Term, Term).
sub_term(Part, Term) :- compound(Term), arg(_, Term, Argument), sub_term(Part, Argument).

%% atom_concat(?Front, ?Back, ?Whole). Waits for the first two, or for Whole.
atom_concat(Front, Back, Whole) :-
    '$atom_concat'(Front, Back, Whole, Several, Splits),
    ( Several =:= 0 -> true ; member(Front-Back, Splits) ).

%% string_concat(?Front, ?Back, ?Whole). The same, giving strings.
string_concat(Front, Back, Whole) :-
    '$string_concat'(Front, Back, Whole, Several, Splits),
    ( Several =:= 0 -> true ; member(Front-Back, Splits) ).

% For a Whole that is a new variable. It never reads that, and so can be pure.
'$new_string_concat'(Front, Back, Whole) :-
    '$string_join'(Front, Back, Whole, Several, Splits),
    ( Several =:= 0 -> true ; member(Front-Back, Splits) ).

%% sub_atom(+Atom, ?Before, ?Length, ?After, ?Part). Part is Length characters of Atom.
sub_atom(Atom, Before, Length, After, Part) :-
    '$sub_atom'(Atom, Before, Length, After, Part, Size),
    '$sub_text'(atom, Atom, Size, Before, Length, After, Part).

%% sub_string(+Text, ?Before, ?Length, ?After, ?Part). The same, giving strings.
sub_string(Text, Before, Length, After, Part) :-
    '$sub_string'(Text, Before, Length, After, Part, Size),
    '$sub_text'(string, Text, Size, Before, Length, After, Part).

'$sub_text'(Type, Text, Size, Before, Length, After, Part) :-
    (   nonvar(Part), '$is_placed'(Before, After)
    ->  '$occurrences'(Part, Part, Length, _),
        '$extent'(Size, Before, Length, After),
        '$slice'(atom, Text, Before, Length, There),
        '$occurrences'(There, Part, _, [_])
    ;   nonvar(Part)
    ->  '$occurrences'(Text, Part, Length, Starts),
        member(Before, Starts),
        After is Size - Before - Length
    ;   '$extent'(Size, Before, Length, After),
        '$slice'(Type, Text, Before, Length, Part)
    ).

'$is_placed'(Before, After) :- ( nonvar(Before) -> true ; nonvar(After) ).

'$extent'(Size, Before, Length, After) :-
    ( nonvar(Length), nonvar(After) -> Before is Size - Length - After ; true ),
    between(0, Size, Before),
    Room is Size - Before,
    ( nonvar(After) -> Length is Room - After ; true ),
    between(0, Room, Length),
    After is Room - Length.

%% string_code(+Index, +Text, -Code). The code at Index, counted from 1.
string_code(Index, Text, Code) :-
    Before is Index - 1,
    sub_string(Text, Before, 1, _, Part),
    string_codes(Part, [Code]).

%% atomics_to_string(+List, -String). Joins atomic terms.
atomics_to_string(List, String) :- atomic_list_concat(List, Atom), atom_string(Atom, String).

%% concat_atom(+List, -Atom). The same as atomic_list_concat/2.
concat_atom(List, Atom) :- atomic_list_concat(List, Atom).

%% concat_atom(?List, +Separator, ?Atom). The same as atomic_list_concat/3.
concat_atom(List, Separator, Atom) :- atomic_list_concat(List, Separator, Atom).

%% char_type(?Char, +Type). Such as alpha, digit(Weight), space, upper(Lower) or to_lower(Lower).
char_type(Char, Type) :- '$classified'(char, Char, Type).

%% code_type(?Code, +Type). The same, giving codes.
code_type(Code, Type) :- '$classified'(code, Code, Type).

'$classified'(Form, Item, Type) :-
    must_be(callable, Type),
    (   memberchk(Type-Change-Opposite, [to_lower(Other)-lower-upper, to_upper(Other)-upper-lower]), '$is_swi', \+ ( var(Item), var(Other) )
    ->  '$case_of'(Form, Item, Other, Change, Opposite)
    ;   '$has_class'(Form, Item, Type)
    ).

'$has_class'(Form, Item, Type) :-
    ( var(Item) -> between(0, 255, Code), char_code(Char, Code), '$in_form'(Form, Char, Item) ; '$in_form'(Form, Char, Item) ),
    (   atom(Type)
    ->  '$char_class'(Char, Type)
    ;   '$char_cases'(Char, Lower, Upper),
        '$char_relation'(Type, Form, Char, Lower, Upper)
    ).

'$in_form'(Form, Char, Item) :-
    (   ( integer(Item) ; var(Item), Form == code )
    ->  char_code(Char, Item)
    ;   string(Item)
    ->  string_chars(Item, [Char])
    ;   Char = Item
    ).

'$char_relation'(digit(Weight), _, Char, _, _) :-
    '$char_class'(Char, digit), char_code(Char, Code), Weight is Code - 0'0.
'$char_relation'(xdigit(Weight), _, _, Lower, _) :-
    once(sub_atom('0123456789abcdef', Found, 1, _, Lower)), Weight = Found.
'$char_relation'(upper(Other), Form, Char, Lower, _) :- Char \== Lower, '$in_form'(Form, Lower, Other).
'$char_relation'(lower(Other), Form, Char, _, Upper) :- Char \== Upper, '$in_form'(Form, Upper, Other).
'$char_relation'(to_lower(Other), Form, _, Lower, _) :- '$in_form'(Form, Lower, Other).
'$char_relation'(to_upper(Other), Form, _, _, Upper) :- '$in_form'(Form, Upper, Other).

% In SWI-Prolog, to_lower(Other) says that Other in lower case is the character.
'$case_of'(Form, Item, Other, Change, Opposite) :-
    (   nonvar(Other) -> '$recased'(Form, Other, Change, Item) ; '$recased'(Form, Item, Opposite, Other) ).

'$recased'(Form, From, Case, To) :-
    '$in_form'(Form, Char, From), '$char_cases'(Char, Lower, Upper),
    ( Case == lower -> '$in_form'(Form, Lower, To) ; '$in_form'(Form, Upper, To) ).

%% random(-Float). A random number between 0 and 1.
random(Float) :- Float is random_float.

%% random(+Low, +High, -X). A random number from Low up to, and not including, High.
random(Low, High, X) :-
    (   integer(Low), integer(High)
    ->  High > Low, X is Low + random(High - Low)
    ;   X is Low + (High - Low) * random_float
    ).

%% random_between(+Low, +High, -X). A random integer from Low to High.
random_between(Low, High, X) :- High >= Low, X is Low + random(High - Low + 1).

%% random_member(-X, +List). A random item of List.
random_member(X, List) :- length(List, Length), random_between(1, Length, N), nth1(N, List, X).

%% random_permutation(+List, -Shuffled). The items of List in a random order.
random_permutation(List, Shuffled) :-
    same_length(List, Keys),
    maplist(random, Keys),
    pairs_keys_values(Pairs, Keys, List),
    keysort(Pairs, Sorted),
    pairs_values(Sorted, Shuffled).
