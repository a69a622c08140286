% What people type at the top level, and what programs do with the terminal.

:- set_module(system).

:- meta_predicate profile(0).

make :- forall(( source_file(File), exists_file(File) ), consult(user:File)).

% At the top level these two never get here. A running program cannot turn the trace on, since traced code is compiled differently.
trace :- flag('$trace', Told, yes), ( Told == yes -> true ; print_message(warning, format('trace/0 works at the top level; here, use --trace', [])) ).
notrace.

tracing :- fail.

debug.
nodebug.

debugging(Topic) :- flag(debug(Topic), State, State), State == on.

help :-
    forall(member(Line, ['help(Name).      what a predicate does', 'apropos(Word).   the predicates that have to do with a word',
        'make.            load every file again', 'trace. notrace.  show each step, or stop that', 'halt.            leave']), writeln(Line)).

help(What) :-
    must_be(nonvar, What), ( What = Name/Arity -> true ; What = Name//Arity -> true ; Name = What ),
    format(atom(Start), ' ~w/', [Name]),
    '$show_manual'(What, system:'$lists_predicate'(Start, Arity)).

apropos(Word) :- '$show_manual'(Word, system:'$mentions'(Word)).

'$lists_predicate'(Start, Arity, Names-_) :-
    atom_concat(' ', Names, Padded), sub_atom(Padded, _, _, After, Start), sub_atom(Padded, _, After, 0, Rest),
    ( var(Arity) -> true ; split_string(Rest, ' ', '', [Own|_]), split_string(Own, ',', '/', Arities), member(Text, Arities), number_string(Arity, Text) ).

'$mentions'(Word, Names-Meaning) :- member(Text, [Names, Meaning]), sub_atom_icasechk(Text, _, Word).

'$show_manual'(What, Test) :-
    '$manual'(Entries),
    include(Test, Entries, Found),
    (   Found == []
    ->  format('The manual has nothing on ~w.~n', [What])
    ;   forall(member(Names-Meaning, Found), format('~w~n    ~w~n', [Names, Meaning]))
    ).

% Output may go anywhere, so it gets no colour.
ansi_format(_Attributes, Format, Arguments) :- format(Format, Arguments).

tty_clear :- write('\e[H\e[2J').

statistics :-
    forall(member(Key, [cputime, reductions, branches, memory]), ( statistics(Key, Value), format(user_error, '% ~w: ~w~n', [Key, Value]) )).

profile(Goal) :- time(Goal).

set_prolog_stack(_, _).
trim_stacks.
garbage_collect_atoms.

abort :- throw('$aborted').
