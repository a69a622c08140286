% Messages. A message is a term, which prolog:message//1 may turn into a list of lines.

:- set_module(system).

print_message(Kind, Term) :-
    (   '$lines_by_rule'(Term, Own) -> Lines = Own, Shown = [informational, banner, help]
    ;   nonvar(Term), Term = format(Format, Arguments) -> Lines = [Format-Arguments], ( '$is_swi' -> Shown = [informational] ; Shown = [] )
    ;   '$message'(Term, Text), Lines = ['~w'-[Text]], Shown = []
    ),
    (   '$is_swi', current_predicate(user:message_hook/3), call(user:message_hook, Term, Kind, Lines) -> true
    ;   memberchk(Kind, [error, warning]) -> format(user_error, '~w: ', [Kind]), print_message_lines(user_error, '', Lines)
    ;   memberchk(Kind, Shown) -> print_message_lines(user_error, '% ', Lines)
    ;   true
    ).

'$lines_by_rule'(Term, Lines) :-
    nonvar(Term),
    (   Term = error(Formal, _), nonvar(Formal), '$has_rule'(error_message), call(prolog:error_message, Formal, Lines, [])
    ;   '$has_rule'(message), call(prolog:message, Term, Lines, [])
    ),
    !.

% Asked for by name, a predicate of user would be seen from here too.
'$has_rule'(Name) :- current_predicate(prolog:Own/3), Own == Name.

'$text_by_rule'(Term, Text) :-
    '$lines_by_rule'(Term, Lines),
    with_output_to(string(Text), maplist('$print_part'(current_output, ''), Lines)).

message_to_string(Term, Text) :- '$message'(Term, Text).

print_message_lines(Stream, Prefix, Lines) :-
    ( Prefix = kind(Kind) -> format(atom(Start), '~w: ', [Kind]) ; format(atom(Start), Prefix, []) ),
    write(Stream, Start),
    maplist('$print_part'(Stream, Start), Lines),
    ( last(Lines, flush) -> flush_output(Stream) ; nl(Stream) ).

'$print_part'(Stream, Start, Part) :-
    (   Part == nl -> nl(Stream), write(Stream, Start)
    ;   ( Part = Format-Arguments ; Part = ansi(_, Format, Arguments) ) -> format(Stream, Format, Arguments)
    ;   Part = url(Place) -> write(Stream, Place)
    ;   memberchk(Part, [flush, at_same_line, begin(_, _), end(_)]) -> true
    ;   format(Stream, Part, [])
    ).
