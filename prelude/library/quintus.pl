% library(quintus): arithmetic functions as predicates.

:- set_module(system).

:- meta_predicate on_exception(?, 0, 0).

abs(X, Y) :- Y is abs(X).
sign(X, Y) :- Y is sign(X).
floor(X, Y) :- Y is floor(X).
round(X, Y) :- Y is round(X).
sqrt(X, Y) :- Y is sqrt(X).
pow(X, Y, Z) :- Z is X ** Y.
log(X, Y) :- Y is log(X).
log10(X, Y) :- Y is log10(X).
sin(X, Y) :- Y is sin(X).
cos(X, Y) :- Y is cos(X).
tan(X, Y) :- Y is tan(X).
asin(X, Y) :- Y is asin(X).
acos(X, Y) :- Y is acos(X).
atan(X, Y) :- Y is atan(X).
atan2(Y, X, Z) :- Z is atan2(Y, X).

ceiling(X, Y) :- Y is ceiling(X).
truncate(X, Y) :- Y is truncate(X).
trunc(X, Y) :- Y is truncate(X).

genarg(N, Term, Argument) :- arg(N, Term, Argument).

simple(Term) :- \+ compound(Term).

atom_char(Char, Code) :- char_code(Char, Code).

raise_exception(Ball) :- throw(Ball).
on_exception(Ball, Goal, Recovery) :- catch(Goal, Ball, Recovery).

prolog_flag(Flag, Value) :- current_prolog_flag(Flag, Value).

skip_line :- skip(0'\n).
skip_line(Stream) :- skip(Stream, 0'\n).

no_style_check(Style) :- ( Style == single_var -> style_check(-singleton) ; style_check(-Style) ).
