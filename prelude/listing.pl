% Clauses, laid out for reading.

:- set_module(system).

:- meta_predicate listing(:).

%% listing. Prints every predicate of the program.
listing :- listing(_).

%% listing(:What). Prints the clauses of Name or Name/Arity, or of each in a list.
listing(Qualified) :-
    strip_module(Qualified, Module, What),
    (   is_list(What)
    ->  forall(member(Each, What), listing(Module:Each))
    ;   ( nonvar(What), What = Name/Arity -> true ; nonvar(What), What = Name//Own -> Arity is Own + 2 ; What = Name ),
        forall('$listed'(Module, Name, Arity, Head), '$list_predicate'(Module, Head))
    ).

'$listed'(Module, Name, Arity, Head) :-
    (   atom(Name), integer(Arity)
    ->  functor(Head, Name, Arity), predicate_property(Module:Head, number_of_clauses(_))
    ;   current_predicate(Module:Name/Arity), functor(Head, Name, Arity)
    ).

'$list_predicate'(Module, Head) :-
    functor(Head, Name, Arity),
    ( predicate_property(Module:Head, dynamic) -> format(':- dynamic ~q/~d.~n~n', [Name, Arity]) ; true ),
    forall(clause(Module:Head, Body), portray_clause((Head :- Body))),
    nl.

%% portray_clause(+Clause). Prints a clause as listing/1 does.
portray_clause(Clause) :- current_output(Stream), portray_clause(Stream, Clause).

%% portray_clause(+Stream, +Clause). The same, on Stream.
portray_clause(Stream, Original) :-
    copy_term_nat(Original, Clause),
    '$variable_names'(Clause, Names),
    Style = [quoted(true), numbervars(true), spacing(next_argument), variable_names(Names)],
    with_output_to(string(Text), '$portray'(Clause, Style)),
    % A full stop must not join the token before it.
    ( sub_atom(Text, _, 1, 0, Last), sub_atom('+-*/\\^<>=~:.?@#&$', _, _, _, Last) -> Gap = ' ' ; Gap = '' ),
    format(Stream, '~w~w.~n', [Text, Gap]).

'$portray'(Clause, Style) :-
    (   subsumes_term((_ :- true), Clause)
    ->  Clause = (Head :- _), '$portray_term'(Head, 1199, Style)
    ;   subsumes_term((_ :- _), Clause)
    ->  Clause = (Head :- Body), '$portray_term'(Head, 1199, Style), write(' :-'), '$line'(4), '$portray_body'(Body, 4, Style)
    ;   subsumes_term((:- _), Clause)
    ->  Clause = (:- Body), write(':- '), '$portray_body'(Body, 3, Style)
    ;   '$portray_term'(Clause, 1199, Style)
    ).

'$portray_body'(Goal, _, Style) :- var(Goal), !, '$portray_term'(Goal, 999, Style).
'$portray_body'((First, Rest), Indent, Style) :-
    !,
    '$portray_body'(First, Indent, Style), write(','), '$line'(Indent),
    '$portray_body'(Rest, Indent, Style).
'$portray_body'(Goal, Indent, Style) :-
    '$branching'(Goal, _, _, _),
    !,
    write('(   '), '$portray_branches'(Goal, Indent, Style), '$line'(Indent), write(')').
'$portray_body'(\+ Goal, Indent, Style) :-
    !,
    write('\\+ '),
    (   subsumes_term((_, _), Goal)
    ->  Inner is Indent + 5, Close is Indent + 3,
        write('( '), '$portray_body'(Goal, Inner, Style), '$line'(Close), write(')')
    ;   Inner is Indent + 3, '$portray_body'(Goal, Inner, Style)
    ).
'$portray_body'(Goal, _, Style) :- '$portray_term'(Goal, 999, Style).

'$branching'((Left ; Right), Left, ';   ', Right).
'$branching'((Left -> Right), Left, '->  ', Right).
'$branching'((Left *-> Right), Left, '*-> ', Right).

'$portray_branches'(Goal, Indent, Style) :-
    Inner is Indent + 4,
    (   nonvar(Goal), '$branching'(Goal, Left, Mark, Right)
    ->  (   Mark == ';   ', \+ subsumes_term((_ ; _), Left)
        ->  '$portray_branches'(Left, Indent, Style)
        ;   '$portray_body'(Left, Inner, Style)
        ),
        '$line'(Indent), write(Mark),
        ( Mark == ';   ' -> '$portray_branches'(Right, Indent, Style) ; '$portray_body'(Right, Inner, Style) )
    ;   '$portray_body'(Goal, Inner, Style)
    ).

% An atom that is an operator would take in what follows it.
'$portray_term'(Term, Priority, Style) :-
    (   atom(Term), current_op(_, _, Term)
    ->  format('(~q)', [Term])
    ;   write_term(Term, [priority(Priority)|Style])
    ).

'$line'(Indent) :- nl, tab(Indent).

% A variable that occurs once is _, and the others are A, B and so on.
'$variable_names'(Term, Names) :-
    term_variables(Term, Variables),
    term_singletons(Term, Singletons),
    foldl('$name_variable', Variables, Names, Singletons-0, _).

'$name_variable'(X, Name = X, Singletons-Count, State) :-
    (   Singletons = [First|Rest], First == X
    ->  Name = '_', State = Rest-Count
    ;   format(atom(Name), '~w', ['$VAR'(Count)]), Next is Count + 1, State = Singletons-Next
    ).
