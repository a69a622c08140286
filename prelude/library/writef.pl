% library(writef): the formatted output of Edinburgh Prolog.

:- set_module(system).

writef(Format) :- writef(Format, []).

writef(Format, Arguments) :- text_to_string(Format, Text), string_chars(Text, Chars), '$writef'(Chars, Arguments).

swritef(String, Format) :- swritef(String, Format, []).

swritef(String, Format, Arguments) :- with_output_to(string(String), system:writef(Format, Arguments)).

% What is no directive, or lacks its argument, is written as it is.
'$writef'([], _).
'$writef'([Char|Chars], Arguments) :-
    (   Char == '%', '$writef_directive'(Chars, Rest, Arguments, Left) -> true
    ;   Char == (\), '$writef_escape'(Chars, Rest, Meant) -> put_char(Meant), Left = Arguments
    ;   put_char(Char), Rest = Chars, Left = Arguments
    ),
    '$writef'(Rest, Left).

'$writef_directive'([w|Rest], Rest, [Term|Left], Left) :- write(Term).
'$writef_directive'([d|Rest], Rest, [Term|Left], Left) :- display(Term).
'$writef_directive'([p|Rest], Rest, [Term|Left], Left) :- print(Term).
'$writef_directive'([t|Rest], Rest, [Term|Left], Left) :- print(Term).
'$writef_directive'([q|Rest], Rest, [Term|Left], Left) :- writeq(Term).
'$writef_directive'([s|Rest], Rest, [Codes|Left], Left) :- ( '$is_swi' -> is_list(Codes) ; true ), format('~s', [Codes]).
'$writef_directive'([n|Rest], Rest, [Code|Left], Left) :- put_code(Code).
'$writef_directive'([r|Rest], Rest, [Term, Times|Left], Left) :- forall(between(1, Times, _), write(Term)).
'$writef_directive'([f|Rest], Rest, Left, Left) :- flush_output.
'$writef_directive'(Chars, Rest, [Term|Left], Left) :-
    '$leading_number'(Chars, Width, [Letter|Rest]),
    downcase_atom(Letter, Side),
    format(string(Text), '~w', [Term]),
    string_length(Text, Length),
    Spare is max(0, Width - Length),
    memberchk(Side-Share, [l-0, r-Spare, c-((Spare + 1) // 2)]),
    tab(Share), write(Text), tab(Spare - Share).

'$writef_escape'([Letter|Rest], Rest, Char) :- memberchk(Letter-Char, [n-'\n', l-'\n', r-'\r', t-'\t', (\)-(\), '%'-'%']).
'$writef_escape'(Chars, Rest, Char) :- '$leading_number'(Chars, Code, Rest), char_code(Char, Code).

'$leading_number'([First|Chars], Number, Rest) :- char_type(First, digit(Weight)), '$more_digits'(Chars, Weight, Number, Rest).

'$more_digits'(Chars, SoFar, Number, Rest) :-
    (   Chars = [Char|Others], char_type(Char, digit(Weight))
    ->  Next is 10 * SoFar + Weight, '$more_digits'(Others, Next, Number, Rest)
    ;   Number = SoFar, Rest = Chars
    ).
