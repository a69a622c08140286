% library(charsio), library(codesio) and library(ctypes), where "chars" are codes; and more on strings.

:- set_module(system).

:- meta_predicate with_output_to_codes(0, ?), with_output_to_codes(0, ?, ?), with_output_to_chars(0, ?), with_output_to_chars(0, ?, ?).

format_to_codes(Format, Arguments, Codes) :- format(codes(Codes), Format, Arguments).
format_to_codes(Format, Arguments, Codes, Tail) :- format(codes(Codes, Tail), Format, Arguments).
format_to_chars(Format, Arguments, Codes) :- format(codes(Codes), Format, Arguments).
format_to_chars(Format, Arguments, Codes, Tail) :- format(codes(Codes, Tail), Format, Arguments).

write_to_codes(Term, Codes) :- format(codes(Codes), '~w', [Term]).
write_to_codes(Term, Codes, Tail) :- format(codes(Codes, Tail), '~w', [Term]).
write_to_chars(Term, Codes) :- write_to_codes(Term, Codes).
write_to_chars(Term, Codes, Tail) :- write_to_codes(Term, Codes, Tail).
write_term_to_codes(Term, Codes, Options) :- format(codes(Codes), '~W', [Term, Options]).
atom_to_chars(Atom, Codes) :- write_to_codes(Atom, Codes).
number_to_chars(Number, Codes) :- write_to_codes(Number, Codes).

read_from_codes(Codes, Term) :- read_term_from_atom(Codes, Term, []).
read_from_chars(Codes, Term) :- read_term_from_atom(Codes, Term, []).
read_term_from_codes(Codes, Term, Options) :- read_term_from_atom(Codes, Term, Options).
read_term_from_chars(Codes, Term, Options) :- read_term_from_atom(Codes, Term, Options).

open_codes_stream(Codes, Stream) :- open_string(Codes, Stream).
open_chars_stream(Codes, Stream) :- open_string(Codes, Stream).

with_output_to_codes(Goal, Codes) :- with_output_to(codes(Codes), Goal).
with_output_to_codes(Goal, Codes, Tail) :- with_output_to(codes(Codes, Tail), Goal).
with_output_to_chars(Goal, Codes) :- with_output_to(codes(Codes), Goal).
with_output_to_chars(Goal, Codes, Tail) :- with_output_to(codes(Codes, Tail), Goal).

is_alnum(Code) :- code_type(Code, alnum).
is_alpha(Code) :- code_type(Code, csym).
is_ascii(Code) :- code_type(Code, ascii).
is_cntrl(Code) :- code_type(Code, cntrl).
is_csym(Code) :- code_type(Code, csym).
is_csymf(Code) :- code_type(Code, csymf).
is_digit(Code) :- code_type(Code, digit).
is_endline(Code) :- code_type(Code, end_of_line).
is_graph(Code) :- code_type(Code, graph).
is_lower(Code) :- code_type(Code, lower).
is_newline(Code) :- code_type(Code, newline).
is_period(Code) :- code_type(Code, period).
is_print(Code) :- code_type(Code, print).
is_punct(Code) :- code_type(Code, punct).
is_space(Code) :- code_type(Code, space).
is_upper(Code) :- code_type(Code, upper).
is_white(Code) :- code_type(Code, white).

to_lower(Code, Lower) :- ( code_type(Code, upper(Other)) -> Lower = Other ; Lower = Code ).
to_upper(Code, Upper) :- ( code_type(Code, lower(Other)) -> Upper = Other ; Upper = Code ).
upper_lower(Upper, Lower) :- ( nonvar(Upper) -> to_lower(Upper, Lower) ; to_upper(Lower, Upper) ).

term_string(Term, String, Options) :-
    ( var(String) -> format(string(String), '~W', [Term, [quoted(true)|Options]]) ; read_term_from_atom(String, Term, Options) ).

% The result is a string if a part is one, a list if a part is one, and otherwise an atom.
text_concat(Front, Back, Whole) :-
    include(system:nonvar, [Front, Back, Whole], Known),
    (   member(Text, Known), string(Text) -> string_concat(Front, Back, Whole)
    ;   maplist(is_list, Known), Known \== [] -> append(Front, Back, Whole)
    ;   maplist(atomic, Known) -> atom_concat(Front, Back, Whole)
    ;   string_concat(Front, Back, Joined), atom_string(Whole, Joined)
    ).

string_lines(String, Lines) :-
    (   var(String)
    ->  with_output_to(string(String), forall(member(Line, Lines), writeln(Line)))
    ;   split_string(String, '\n', '\r', Parts), ( append(Front, [Last], Parts), string_length(Last, 0) -> Lines = Front ; Lines = Parts )
    ).

sub_atom_icasechk(Whole, Start, Part) :- downcase_atom(Whole, Lower), downcase_atom(Part, Wanted), sub_atom(Lower, Start, _, _, Wanted), !.

get_string_code(Index, String, Code) :- ( string_code(Index, String, Found) -> Code = Found ; domain_error(string_index, Index) ).

atom_prefix(Atom, Prefix) :- sub_atom(Atom, 0, _, _, Prefix).
