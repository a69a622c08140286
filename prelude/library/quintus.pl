% library(quintus): arithmetic functions as predicates.

:- set_module(system).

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
