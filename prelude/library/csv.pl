% library(csv): comma-separated values, after RFC 4180. A row is a term row(Field, ...).

:- set_module(system).

csv_read_file(File, Rows) :- csv_read_file(File, Rows, []).
csv_read_file(File, Rows, Given) :-
    '$csv_file_options'(File, Given, Options, ForOpen),
    read_file_to_codes(File, Codes, ForOpen),
    phrase(csv(Rows, Options), Codes).

csv_read_file_row(File, Row, Options) :-
    csv_read_file(File, Rows, [match_arity(false)|Options]),
    ignore(option(line(Line), Options)),
    nth1(Line, Rows, Row).

csv_read_stream(Stream, Rows, Options) :- read_stream_to_codes(Stream, Codes), phrase(csv(Rows, Options), Codes).

csv_write_file(File, Rows) :- csv_write_file(File, Rows, []).
csv_write_file(File, Rows, Given) :-
    '$csv_file_options'(File, Given, Options, ForOpen),
    setup_call_cleanup(open(File, write, Stream, ForOpen), csv_write_stream(Stream, Rows, Options), close(Stream)).

csv_write_stream(Stream, Rows, Options) :- must_be(ground, Rows), phrase(csv(Rows, Options), Codes), format(Stream, '~s', [Codes]).

'$csv_file_options'(File, Given, Options, ForOpen) :-
    ( file_name_extension(_, tsv, File) -> append(Given, [separator(0'\t)], Options) ; Options = Given ),
    findall(encoding(Name), option(encoding(Name), Given), ForOpen).

csv(Rows) --> csv(Rows, []).
csv(Rows, Options) -->
    { option(separator(Separator), Options, 0',) },
    (   { ground(Rows) }
    ->  foldl('$csv_row_out'(Separator), Rows)
    ;   '$csv_rows'(Separator, Options, Read),
        { option(match_arity(true), Options, true) -> option(arity(Arity), Options, _), maplist('$csv_arity'(Arity), Read) ; true },
        { Rows = Read }
    ).

'$csv_arity'(Arity, Row) :- functor(Row, _, Own), ( Own = Arity -> true ; domain_error(row_arity(Arity), Own) ).

'$csv_rows'(_, _, [], [], []) :- !.
'$csv_rows'(Separator, Options, [Row|Rows]) -->
    '$csv_fields'(Separator, Options, Fields),
    { option(functor(Name), Options, row), Row =.. [Name|Fields] },
    '$csv_rows'(Separator, Options, Rows).

'$csv_fields'(Separator, Options, [Field|Fields]) -->
    (   { option(ignore_quotes(false), Options, false) }, '$csv_blanks'(Separator, Options), [0'"]
    ->  '$csv_quoted'(Codes), '$csv_blanks'(Separator, Options)
    ;   '$csv_plain'(Separator, Raw),
        { option(strip(true), Options) -> split_string(Raw, '', ' \t', [Text]), string_codes(Text, Codes) ; Codes = Raw }
    ),
    { '$csv_value'(Codes, Options, Field) },
    (   [Separator] -> '$csv_fields'(Separator, Options, Fields)
    ;   ( `\r\n` ; `\n` ; `\r` ; \+ [_] ) -> { Fields = [] }
    ).

'$csv_blanks'(Separator, Options) -->
    ( { option(strip(true), Options) }, [Code], { Code \== Separator, code_type(Code, white) } -> '$csv_blanks'(Separator, Options) ; [] ).

'$csv_quoted'(Codes) -->
    [Code], ( { Code == 0'" }, \+ [0'"] -> { Codes = [] } ; ( { Code == 0'" } -> [_] ; [] ), { Codes = [Code|Rest] }, '$csv_quoted'(Rest) ).

'$csv_plain'(Separator, [Code|Codes]) --> [Code], { \+ memberchk(Code, [Separator|`\r\n`]) }, !, '$csv_plain'(Separator, Codes).
'$csv_plain'(_, []) --> [].

'$csv_value'(Codes, Options, Value) :-
    atom_codes(Atom, Codes),
    (   option(convert(true), Options, true), atom_number(Atom, Number) -> Value = Number
    ;   option(case(down), Options) -> downcase_atom(Atom, Value)
    ;   option(case(up), Options) -> upcase_atom(Atom, Value)
    ;   Value = Atom
    ).

'$csv_row_out'(Separator, Row) -->
    { Row =.. [_|Fields], maplist('$csv_text'(Separator), Fields, Texts), char_code(Char, Separator), atomic_list_concat(Texts, Char, Line) },
    '$csv_codes'(Line), `\r\n`.

'$csv_text'(Separator, Field, Text) :-
    atom_codes(Field, Codes),
    (   member(Code, Codes), memberchk(Code, [Separator, 0'"|`\r\n`])
    ->  atomic_list_concat(Parts, '"', Field), atomic_list_concat(Parts, '""', Doubled), atomic_list_concat(['"', Doubled, '"'], Text)
    ;   Text = Field
    ).

'$csv_codes'(Atom, Codes, Rest) :- atom_codes(Atom, Own), append(Own, Rest, Codes).
