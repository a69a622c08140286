% library(readutil) and library(pure_input): reading a whole file or stream. A grammar gets all its text at once.

:- set_module(system).

:- meta_predicate phrase_from_file(2, ?), phrase_from_file(2, ?, ?), phrase_from_stream(2, ?).

read_stream_to_codes(Stream, Codes) :- read_stream_to_codes(Stream, Codes, []).

read_stream_to_codes(Stream, Codes, Tail) :-
    get_code(Stream, Code),
    ( Code == -1 -> Codes = Tail ; Codes = [Code|Rest], read_stream_to_codes(Stream, Rest, Tail) ).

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
