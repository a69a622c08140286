% The input and output of DEC-10 Prolog, and what else SWI-Prolog has for streams.

:- set_module(system).

:- meta_predicate with_tty_raw(0).

seeing(Stream) :- current_input(Current), ( stream_property(Current, alias(user_input)) -> Stream = user ; Stream = Current ).
telling(Stream) :- current_output(Current), ( stream_property(Current, alias(user_output)) -> Stream = user ; Stream = Current ).

append(File) :- open(File, append, Stream), set_output(Stream).

get0(Stream, Code) :- get_code(Stream, Code).

get(Code) :- current_input(Stream), get(Stream, Code).
get(Stream, Code) :- get_code(Stream, Next), ( between(0, 32, Next) -> get(Stream, Code) ; Code = Next ).

skip(Char) :- current_input(Stream), skip(Stream, Char).
skip(Stream, Char) :- ( integer(Char) -> Code = Char ; string_code(1, Char, Code) ), repeat, get_code(Stream, Next), memberchk(Next, [Code, -1]), !.

put(Stream, Char) :- ( atom(Char) -> put_char(Stream, Char) ; put_code(Stream, Char) ).

display(Stream, Term) :- current_output(Old), setup_call_cleanup(set_output(Stream), display(Term), set_output(Old)).
displayq(Term) :- write_term(Term, [ignore_ops(true), quoted(true)]).
displayq(Stream, Term) :- write_term(Stream, Term, [ignore_ops(true), quoted(true)]).

% The terminal stays as it is, so the key is seen once Enter follows it.
get_single_char(Code) :- get_code(user_input, First), ( memberchk(First, [0'\n, -1]) -> true ; skip(user_input, 0'\n) ), Code = First.

with_tty_raw(Goal) :- once(Goal).

% Reading prints no prompt, so these only remember one.
prompt(Old, New) :- flag('$prompt', Known, Known), ( Known == 0 -> Old = '|: ' ; Old = Known ), flag('$prompt', _, New).
prompt1(Text) :- write(user_output, Text).

is_stream(Term) :- nonvar(Term), catch(stream_property(Term, mode(_)), error(_, _), fail), !.

current_stream(File, Mode, Stream) :- stream_property(Stream, file_name(File)), stream_property(Stream, mode(Mode)).

character_count(Stream, Count) :- '$stream_count'(char_count, Stream, Count).
line_count(Stream, Count) :- '$stream_count'(line_count, Stream, Count).
line_position(Stream, Count) :- '$stream_count'(line_position, Stream, Count).
byte_count(Stream, Count) :- '$stream_count'(byte_count, Stream, Count).

'$stream_count'(Field, Stream, Count) :- once(stream_property(Stream, position(Position))), stream_position_data(Field, Position, Count).

stream_position_data(char_count, '$stream_position'(Count, _, _, _), Count).
stream_position_data(line_count, '$stream_position'(_, Count, _, _), Count).
stream_position_data(line_position, '$stream_position'(_, _, Count, _), Count).
stream_position_data(byte_count, '$stream_position'(_, _, _, Count), Count).

seek(Stream, Offset, From, Byte) :-
    must_be(oneof([bof, current, eof]), From),
    (   From == bof -> Base = 0
    ;   From == current -> byte_count(Stream, Base)
    ;   read_string(Stream, _, _), byte_count(Stream, Base)
    ),
    Target is Base + Offset,
    set_stream_position(Stream, '$stream_position'(Target, 1, 0, Target)),
    Byte = Target.

peek_string(Stream, Length, String) :-
    once(stream_property(Stream, position(Position))), read_string(Stream, Length, Read), set_stream_position(Stream, Position), String = Read.

% A character that is not converted is its own conversion. Of those, only ASCII is enumerated.
current_char_conversion(From, To) :-
    '$char_conversions'(From, To, Pairs),
    (   nonvar(From) -> true
    ;   findall(Char, ( between(0, 127, Code), char_code(Char, Code) ; member(Char-_, Pairs) ; nonvar(To), Char = To ), Chars),
        sort(Chars, Sorted), member(From, Sorted)
    ),
    ( memberchk(From-Converted, Pairs) -> To = Converted ; To = From ).
