% The less common predicates on terms, errors and the recorded database.

:- set_module(system).

:- meta_predicate mapargs(2, ?, ?), mapsubterms(2, ?, ?), foldsubterms(3, ?, ?, ?), catch_with_backtrace(0, ?, 0), copy_predicate_clauses(:, :).

:- dynamic '$recorded':'$record'/3.

term_variables(Term, Variables, Tail) :- term_variables(Term, Own), append(Own, Tail, Variables).

nonground(Term, Variable) :- term_variables(Term, [Variable|_]).

variant(Left, Right) :- Left =@= Right.

subsumes(General, Specific) :- subsumes_term(General, Specific), General = Specific.

same_functor(Left, Right) :- same_functor(Left, Right, _).
same_functor(Left, Right, Arity) :- ( nonvar(Left) -> functor(Left, Name, Arity), functor(Right, Name, Arity) ; functor(Right, Name, Arity), functor(Left, Name, Arity) ).

term_hash(Term, Hash) :- ( ground(Term) -> variant_hash(Term, Digest), sub_atom(Digest, 0, 6, _, Hex), atom_concat('0x', Hex, Text), atom_number(Text, Hash) ; true ).

variant_hash(Term, Hash) :- copy_term_nat(Term, Copy), numbervars(Copy, 0, _, [functor_name('$hashed')]), format(string(Text), '~k', [Copy]), '$md5'(Text, Hash).

numbervars(Term, Start, End, Options) :-
    ( option(singletons(true), Options) -> term_singletons(Term, Singletons), maplist(=('$VAR'('_')), Singletons) ; true ),
    option(functor_name(Name), Options, '$VAR'),
    term_variables(Term, Variables),
    foldl('$number_variable'(Name), Variables, Start, End).

'$number_variable'(Name, Variable, Number, Next) :- Variable =.. [Name, Number], Next is Number + 1.

varnumbers(Term, Copy) :- '$unnumbered'(_, Term, Copy).

'$unnumbered'(Table, Term, Copy) :-
    (   \+ compound(Term) -> Copy = Term
    ;   Term = '$VAR'(Name) -> ( Name == '_' -> true ; memberchk(Name-Copy, Table) )
    ;   mapargs(system:'$unnumbered'(Table), Term, Copy)
    ).

mapargs(Goal, Term, Mapped) :- same_functor(Term, Mapped), Term =.. [_|Old], Mapped =.. [_|New], maplist(Goal, Old, New).

mapsubterms(Goal, Term, Mapped) :-
    (   nonvar(Term), call(Goal, Term, New) -> Mapped = New
    ;   compound(Term) -> mapargs(system:mapsubterms(Goal), Term, Mapped)
    ;   Mapped = Term
    ).

foldsubterms(Goal, Term, Start, End) :-
    (   nonvar(Term), call(Goal, Term, Start, Next) -> End = Next
    ;   compound(Term) -> Term =.. [_|Arguments], foldl(foldsubterms(Goal), Arguments, Start, End)
    ;   End = Start
    ).

contains_term(Part, Term) :- sub_term(Part, Term), !.
contains_var(Part, Term) :- sub_var(Part, Term), !.
free_of_term(Part, Term) :- \+ sub_term(Part, Term).
free_of_var(Part, Term) :- \+ sub_var(Part, Term).
sub_var(Part, Term) :- sub_term(Found, Term), Found == Part.
occurrences_of_term(Part, Term, Count) :- aggregate_all(count, sub_term(Part, Term), Count).
occurrences_of_var(Part, Term, Count) :- aggregate_all(count, sub_var(Part, Term), Count).

comma_list(Conjunction, Goals) :- '$operand_list'(',', Conjunction, Goals).
semicolon_list(Disjunction, Goals) :- '$operand_list'(;, Disjunction, Goals).

'$operand_list'(Name, Term, List) :- ( var(Term), is_list(List) -> '$joined'(List, Name, Term) ; '$operands'(Name, Term, List, []) ).

'$joined'([First|Others], Name, Term) :- ( Others == [] -> Term = First ; '$joined'(Others, Name, Rest), Term =.. [Name, First, Rest] ).

'$operands'(Name, Term, List, Rest) :-
    ( compound(Term), Term =.. [Name, Left, Right] -> '$operands'(Name, Left, List, Middle), '$operands'(Name, Right, Middle, Rest) ; List = [Term|Rest] ).

pi_head(Name/Arity, Head) :- functor(Head, Name, Arity).

rational(Term) :- integer(Term).
rational(Term, Term, 1) :- integer(Term).

blob(Term, text) :- atom(Term).

nth_integer_root_and_remainder(Degree, Number, Root, Remainder) :-
    must_be(positive_integer, Degree), must_be(integer, Number),
    ( Number < 0, Degree mod 2 =:= 0 -> throw(error(evaluation_error(undefined), _)) ; true ),
    Size is abs(Number), Above is 2 << (msb(Size + 1) // Degree),
    '$newton'(Degree, Size, Above, Found), Root is sign(Number) * Found, Remainder is Number - Root ^ Degree.

'$newton'(Degree, Number, Guess, Root) :-
    (   Guess > 0, Better is ((Degree - 1) * Guess + Number // Guess ^ (Degree - 1)) // Degree, Better < Guess
    ->  '$newton'(Degree, Number, Better, Root)
    ;   Root = Guess
    ).

uninstantiation_error(Term) :- throw(error(uninstantiation_error(Term), _)).
resource_error(Resource) :- throw(error(resource_error(Resource), _)).
representation_error(Limit) :- throw(error(representation_error(Limit), _)).
syntax_error(What) :- throw(error(syntax_error(What), _)).
existence_error(Kind, Term, Set) :- throw(error(existence_error(Kind, Term, Set), _)).

catch_with_backtrace(Goal, Ball, Recovery) :- catch(Goal, Ball, Recovery).

nb_delete(Name) :- ( nb_current(Name, _) -> nb_setval(Name, []), '$nb_delete'(Name) ; true ).
nb_linkval(Name, Value) :- nb_setval(Name, Value).

get_flag(Key, Value) :- flag(Key, Value, Value).
set_flag(Key, Value) :- flag(Key, _, Value).

reset_gensym(Base) :- flag(gensym(Base), _, 0).

get_attrs(Variable, Attributes) :- '$attributes'(Variable, Pairs), Pairs \== [], foldl('$chained_attribute', Pairs, Attributes, []).
del_attrs(Variable) :- '$attributes'(Variable, Pairs), pairs_keys(Pairs, Modules), maplist(del_attr(Variable), Modules).

'$chained_attribute'(Module-Value, att(Module, Value, Rest), Rest).

copy_predicate_clauses(Source, Target) :-
    strip_module(Source, From, Name/Arity), strip_module(Target, To, New/Arity),
    functor(Head, Name, Arity), Head =.. [_|Arguments], Copy =.. [New|Arguments],
    dynamic(To:New/Arity), forall(clause(From:Head, Body), assertz(To:(Copy :- Body))).

recorda(Key, Term) :- recorda(Key, Term, _).
recorda(Key, Term, Reference) :- '$new_record'(Key, Term, Reference, Record), asserta(Record).
recordz(Key, Term) :- recordz(Key, Term, _).
recordz(Key, Term, Reference) :- '$new_record'(Key, Term, Reference, Record), assertz(Record).

% Only the name and the arity of a key count.
'$new_record'(Key, Term, '$record'(Number), '$recorded':'$record'(General, Term, Number)) :-
    must_be(nonvar, Key), same_functor(Key, General), flag('$records', Number, Number + 1).

recorded(Key, Term) :- recorded(Key, Term, _).
recorded(Key, Term, '$record'(Number)) :- '$recorded':'$record'(Key, Term, Number).

erase(Reference) :-
    ( nonvar(Reference), Reference = '$record'(Number), retract('$recorded':'$record'(_, _, Number)) -> true ; existence_error(db_reference, Reference) ).

instance('$record'(Number), Term) :- once('$recorded':'$record'(_, Term, Number)).
