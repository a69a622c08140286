% expect: 17040-5000-2743900-111
% Joins, negation and aggregation over asserted tables, and a memo table.
:- dynamic(employee/3).
:- dynamic(department/2).
:- dynamic(project/2).
:- dynamic(memo/2).
main :-
    forall(between(1, 200, D), ( City is D mod 17, assertz(department(D, City)) )),
    forall(between(1, 20000, E), ( D is E * 31 mod 200 + 1, Pay is E * 7919 mod 5000, assertz(employee(E, D, Pay)) )),
    forall(between(1, 30000, P), ( E is P * 13 mod 15000 + 1, assertz(project(P, E)) )),
    aggregate_all(count, outearns(_, _), Pairs),
    findall(E, ( employee(E, _, _), \+ project(_, E) ), Idle), length(Idle, Free),
    findall(City-Total, ( between(0, 16, City), aggregate_all(sum(Pay), ( department(D, City), employee(_, D, Pay) ), Total) ), [_-First|_]),
    forall(between(1, 20000, N), steps(N, _)), steps(27, Steps),
    write(Pairs-Free-First-Steps), nl.
outearns(A, B) :- department(D, City), City < 6, employee(A, D, High), employee(B, D, Low), High > Low + 4000, project(_, A).
steps(1, 0) :- !.
steps(N, S) :- memo(N, S), !.
steps(N, S) :- ( N mod 2 =:= 0 -> M is N // 2 ; M is 3 * N + 1 ), steps(M, R), S is R + 1, assertz(memo(N, S)).
