% Raising ISO errors, and checking types.

:- set_module(system).

%% type_error(+Type, +Term). Raises that error.
type_error(Type, Term) :- throw(error(type_error(Type, Term), _)).

%% domain_error(+Domain, +Term). Raises that error.
domain_error(Domain, Term) :- throw(error(domain_error(Domain, Term), _)).

%% existence_error(+Kind, +Term). Raises that error.
existence_error(Kind, Term) :- throw(error(existence_error(Kind, Term), _)).

%% permission_error(+Action, +Kind, +Term). Raises that error.
permission_error(Action, Kind, Term) :- throw(error(permission_error(Action, Kind, Term), _)).

%% instantiation_error(+Term). Raises that error.
instantiation_error(_) :- throw(error(instantiation_error, _)).

%% must_be(+Type, @Term). Raises an error unless Term has Type: integer, positive_integer, list(T) and so on.
must_be(Type, Term) :-
    (   is_of_type(Type, Term)
    ->  true
    ;   '$not_of_type'(Type, Term)
    ).

'$not_of_type'(var, Term) :- !, throw(error(uninstantiation_error(Term), _)).
'$not_of_type'(Type, Term) :- ( var(Term) ; Type == ground ), !, instantiation_error(Term).
'$not_of_type'(list(Type), List) :- !, must_be(list, List), maplist(must_be(Type), List).
'$not_of_type'(list, Term) :- is_of_type(list_or_partial_list, Term), !, instantiation_error(Term).
'$not_of_type'(Type, Term) :- '$range_type'(Type, Base), \+ is_of_type(Base, Term), !, type_error(Base, Term).
'$not_of_type'(Type, Term) :- ( Type = oneof(_) ; Type = between(_, _) ), !, domain_error(Type, Term).
'$not_of_type'(boolean, Term) :- !, type_error(bool, Term).
'$not_of_type'(Type, Term) :- type_error(Type, Term).

'$range_type'(nonneg, integer).
'$range_type'(positive_integer, integer).
'$range_type'(negative_integer, integer).
'$range_type'(between(Low, _), Base) :- ( integer(Low) -> Base = integer ; Base = number ).

%% is_of_type(+Type, @Term). Term has Type.
is_of_type(Type, Term) :-
    (   var(Type)
    ->  instantiation_error(Type)
    ;   '$type_test'(Type, Term, Test)
    ->  call(system:Test)
    ;   existence_error(type, Type)
    ).

'$type_test'(any, _, true).
'$type_test'(atom, X, atom(X)).
'$type_test'(atomic, X, atomic(X)).
'$type_test'(callable, X, callable(X)).
'$type_test'(compound, X, compound(X)).
'$type_test'(var, X, var(X)).
'$type_test'(nonvar, X, nonvar(X)).
'$type_test'(ground, X, ground(X)).
'$type_test'(integer, X, integer(X)).
'$type_test'(float, X, float(X)).
'$type_test'(number, X, number(X)).
'$type_test'(string, X, string(X)).
'$type_test'(nonneg, X, ( integer(X), X >= 0 )).
'$type_test'(positive_integer, X, ( integer(X), X > 0 )).
'$type_test'(negative_integer, X, ( integer(X), X < 0 )).
'$type_test'(between(Low, High), X, ( ( integer(Low) -> integer(X) ; number(X) ), X >= Low, X =< High )).
'$type_test'(boolean, X, ( X == true -> true ; X == false )).
'$type_test'(bool, X, ( X == true -> true ; X == false )).
'$type_test'(char, X, ( atom(X), atom_length(X, 1) )).
'$type_test'(pair, X, ( nonvar(X), X = _-_ )).
'$type_test'(oneof(Items), X, ( nonvar(X), \+ \+ memberchk(X, Items) )).
'$type_test'(list, X, is_list(X)).
'$type_test'(proper_list, X, is_list(X)).
'$type_test'(rational, X, integer(X)).
'$type_test'(acyclic, X, acyclic_term(X)).
'$type_test'(code, X, is_of_type(between(0, 0x10ffff), X)).
'$type_test'(codes, X, is_of_type(list(code), X)).
'$type_test'(chars, X, is_of_type(list(char), X)).
'$type_test'(text, X, ( atom(X) -> true ; string(X) -> true ; is_of_type(codes, X) -> true ; is_of_type(chars, X) )).
'$type_test'(list(Type), X, ( is_list(X), maplist(is_of_type(Type), X) )).
'$type_test'(list_or_partial_list, X, catch('$length'(X, _, _, _), _, fail)).
