% library(main): the start of a script.

:- set_module(system).

main :-
    (   current_predicate(user:main/1) -> Module = user
    ;   current_module(Module), current_predicate(Module:main/1) -> true
    ;   existence_error(procedure, main/0)
    ),
    current_prolog_flag(argv, Arguments),
    call(Module:main, Arguments).

argv_options([], [], []).
argv_options([Word|Words], Positional, Options) :-
    (   Word == '--'
    ->  Positional = Words, Options = []
    ;   '$word_options'(Word, Own)
    ->  append(Own, Others, Options), argv_options(Words, Positional, Others)
    ;   Positional = [Word|Others], argv_options(Words, Others, Options)
    ).

'$word_options'(Word, Options) :-
    (   atom_concat('--', Long, Word)
    ->  (   sub_atom(Long, Before, 1, After, =)
        ->  sub_atom(Long, 0, Before, _, Name), sub_atom(Long, _, After, 0, Text), ( atom_number(Text, Value) -> true ; Value = Text )
        ;   atom_concat('no-', Name, Long)
        ->  Value = false
        ;   Name = Long, Value = true
        ),
        '$named_option'(Value, Name, Option), Options = [Option]
    ;   atom_chars(Word, [-, First|Flags]), char_type(First, csymf),
        maplist('$named_option'(true), [First|Flags], Options)
    ).

'$named_option'(Value, Name, Option) :- atomic_list_concat(Parts, -, Name), atomic_list_concat(Parts, '_', Key), Option =.. [Key, Value].
