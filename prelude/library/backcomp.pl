% library(backcomp): old names for predicates that have new ones.

:- set_module(system).

concat(Front, Back, Whole) :- atom_concat(Front, Back, Whole).

sformat(String, Format) :- format(string(String), Format, []).
sformat(String, Format, Arguments) :- format(string(String), Format, Arguments).

string_to_list(String, Codes) :- string_codes(String, Codes).

flush :- flush_output.

ttyflush :- flush_output(user_output).
