% library(chr): the operators of Constraint Handling Rules, and what looks at their store. The loader reads the rules.

:- set_module(system).

:- op(1200, xfx, @).
:- op(1190, xfx, pragma).
:- op(1180, xfx, ==>).
:- op(1180, xfx, <=>).
:- op(1150, fx, chr_constraint).
:- op(1150, fx, constraints).
:- op(1150, fx, chr_type).
:- op(1150, fx, chr_declaration).
:- op(1150, fx, handler).
:- op(1150, fx, ?).
:- op(1130, xfx, --->).
:- op(1100, xfx, \).
:- op(500, yfx, #).

find_chr_constraint(Constraint) :- in_store(Constraint).

current_chr_constraint(Qualified) :- strip_module(Qualified, _, Constraint), in_store(Constraint).

chr_show_store(_) :- forall(in_store(Constraint), ( print(Constraint), nl )).

chr_trace :- trace.

chr_notrace.

chr_leash(_).
