% An interval solver in six rules. It narrows bounds between the choices of a Prolog search, and
% backtracking undoes the narrowing.
%
% Three tasks of 3, 2 and 4 hours share a machine for nine hours. The search only picks their order.

:- use_module(library(rules)).
:- rewrite in/3, after/3.

empty    @@ in(_, Low, High) :- Low > High | fail.
wider    @@ in(X, Low, High) \ in(X, A, B) :- A =< Low, B >= High | true.
overlap  @@ in(X, Low, High), in(X, A, B) :- A < Low, B < High | in(X, Low, B).
later    @@ after(X, Gap, Y), in(X, Low, _) \ in(Y, A, B) :- Least = Low + Gap, A < Least | in(Y, Least, B).
earlier  @@ after(X, Gap, Y), in(Y, _, High) \ in(X, A, B) :- Most = High - Gap, B > Most | in(X, A, Most).
circular @@ after(X, _, Y), after(Y, _, X) :- fail.

main :-
    in(cut, 0, 6), in(weld, 2, 7), in(paint, 1, 5),
    forall(schedule, show),
    write('afterwards: '), show.

schedule :- apart(cut-3, weld-2), apart(cut-3, paint-4), apart(weld-2, paint-4).

apart(X-Length, Y-_) :- after(X, Length, Y).
apart(X-_, Y-Length) :- after(Y, Length, X).

show :- setof(Task:Low-High, in_store(in(Task, Low, High)), Starts), writeln(Starts).
