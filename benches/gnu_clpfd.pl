% What the programs in clpfd/ use of library(clpfd), in terms of GNU Prolog's own solver.
:- op(700, xfx, ins).
:- op(450, xfx, ..).
:- initialization((main, halt)).

Xs ins Low..High :- fd_domain(Xs, Low, High).
all_different(Xs) :- fd_all_different(Xs).
label(Xs) :- fd_labeling(Xs).
sum([X|Xs], #=, Total) :- sum_expression(Xs, X, Sum), Sum #= Total.

sum_expression([], Sum, Sum).
sum_expression([X|Xs], Before, Sum) :- sum_expression(Xs, Before + X, Sum).
