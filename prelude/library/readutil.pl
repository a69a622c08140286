% library(readutil) and library(pure_input): reading a whole file or stream. A grammar gets all its text at once.

:- set_module(system).

:- meta_predicate phrase_from_file(2, ?), phrase_from_file(2, ?, ?), phrase_from_stream(2, ?).

read_stream_to_codes(Stream, Codes) :- read_stream_to_codes(Stream, Codes, []).

read_stream_to_codes(Stream, Codes, Tail) :-
    ( stream_property(Stream, type(binary)) -> Type = binary ; Type = text ),
    '$read_to_end'(Type, Stream, Codes, Tail).

'$read_to_end'(Type, Stream, Codes, Tail) :-
    ( Type == binary -> get_byte(Stream, Code) ; get_code(Stream, Code) ),
    ( Code == -1 -> Codes = Tail ; Codes = [Code|Rest], '$read_to_end'(Type, Stream, Rest, Tail) ).

read_file_to_codes(File, Codes, Options) :- '$read_file'(File, Options, read_stream_to_codes, Codes).

read_file_to_string(File, String, Options) :- read_file_to_codes(File, Codes, Options), string_codes(String, Codes).

read_file_to_terms(File, Terms, Options) :- '$read_file'(File, Options, '$read_terms', Terms).

'$read_terms'(Stream, Terms, Tail) :-
    read(Stream, Term),
    ( Term == end_of_file -> Terms = Tail ; Terms = [Term|Rest], '$read_terms'(Stream, Rest, Tail) ).

'$read_file'(File, Options, Reader, Items) :-
    ( selectchk(tail(Tail), Options, Others) -> true ; Tail = [], Others = Options ),
    setup_call_cleanup(open(File, read, Stream, Others), call(system:Reader, Stream, Read, Tail), close(Stream)),
    Items = Read.

phrase_from_file(Grammar, File) :- phrase_from_file(Grammar, File, []).

phrase_from_file(Grammar, File, Options) :- read_file_to_codes(File, Codes, Options), phrase(Grammar, Codes).

phrase_from_stream(Grammar, Stream) :- read_stream_to_codes(Stream, Codes), phrase(Grammar, Codes).

read_line_to_codes(Stream, Codes, Tail) :-
    get_code(Stream, Code),
    (   Code == -1 -> Codes = [], Tail = []
    ;   Code == 0'\n -> Codes = [Code|Tail]
    ;   Codes = [Code|Rest], read_line_to_codes(Stream, Rest, Tail)
    ).

read_string(Stream, Length, String) :-
    ( var(Length) -> read_stream_to_codes(Stream, Codes), length(Codes, Length) ; '$read_some'(Length, Stream, Codes) ),
    string_codes(Read, Codes), String = Read.

'$read_some'(Count, Stream, Codes) :-
    ( Count > 0, get_code(Stream, Code), Code \== -1 -> Codes = [Code|Rest], Fewer is Count - 1, '$read_some'(Fewer, Stream, Rest) ; Codes = [] ).

read_string(Stream, Separators, Padding, Separator, String) :-
    string_codes(Separators, Ends),
    '$read_until'(Stream, [-1|Ends], Separator, Codes),
    split_string(Codes, '', Padding, [String]).

'$read_until'(Stream, Ends, End, Codes) :-
    get_code(Stream, Code),
    ( memberchk(Code, Ends) -> End = Code, Codes = [] ; Codes = [Code|Rest], '$read_until'(Stream, Ends, End, Rest) ).

stream_to_lazy_list(Stream, Codes) :- read_stream_to_codes(Stream, Codes).

% The words of a line: names, numbers and single other characters.
readln(Words) :- current_input(Stream), '$read_until'(Stream, [-1, 0'\n], End, Codes), ( End-Codes == -1-[] -> Words = [end_of_file] ; '$words'(Codes, Words) ).

'$words'([], []).
'$words'([Code|Codes], Words) :-
    (   code_type(Code, space)
    ->  '$words'(Codes, Words)
    ;   ( code_type(Code, csym) -> '$rest_of_word'(Codes, Others, Rest) ; Others = [], Rest = Codes ),
        name(Word, [Code|Others]), Words = [Word|More], '$words'(Rest, More)
    ).

'$rest_of_word'([Code|Codes], [Code|Word], Rest) :- code_type(Code, csym), !, '$rest_of_word'(Codes, Word, Rest).
'$rest_of_word'(Rest, [], Rest).
