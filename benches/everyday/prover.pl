% expect: 12
% A sequent prover for propositional logic, on pigeonhole and distribution formulas.
main :- findall(N, ( between(1, 6, _), formula(N, F), proves([], [F], [], []) ), Proved), length(Proved, Count), write(Count), nl.
formula(chain, iff(A, B)) :- chain([a,b,c,d,e,f,g,h,i,j], A), chain([j,i,h,g,f,e,d,c,b,a], B).
formula(wrong, iff(A, B)) :- chain([a,b,c,d,e,f], A), chain([a,b,c,d,e], B).
formula(pigeons, imp(Placed, Shared)) :-
    findall(or(p(I,1), or(p(I,2), p(I,3))), between(1, 4, I), Each), join(Each, and, Placed),
    findall(and(p(I,H), p(J,H)), ( between(1, 3, H), between(1, 4, I), between(1, 4, J), I < J ), Any), join(Any, or, Shared).
chain(Atoms, F) :- join(Atoms, iff, F).
join([X], _, X) :- !.
join([X|Xs], Op, F) :- join(Xs, Op, G), F =.. [Op, X, G].
proves([F|Left], Right, Ls, Rs) :- !, left(F, Left, Right, Ls, Rs).
proves([], [F|Right], Ls, Rs) :- right(F, Right, Ls, Rs).
left(not(A), L, R, Ls, Rs) :- !, proves(L, [A|R], Ls, Rs).
left(and(A, B), L, R, Ls, Rs) :- !, proves([A,B|L], R, Ls, Rs).
left(or(A, B), L, R, Ls, Rs) :- !, proves([A|L], R, Ls, Rs), proves([B|L], R, Ls, Rs).
left(imp(A, B), L, R, Ls, Rs) :- !, proves(L, [A|R], Ls, Rs), proves([B|L], R, Ls, Rs).
left(iff(A, B), L, R, Ls, Rs) :- !, proves([A,B|L], R, Ls, Rs), proves(L, [A,B|R], Ls, Rs).
left(Atom, L, R, Ls, Rs) :- ( among(Atom, Rs) -> true ; proves(L, R, [Atom|Ls], Rs) ).
right(not(A), R, Ls, Rs) :- !, proves([A], R, Ls, Rs).
right(and(A, B), R, Ls, Rs) :- !, proves([], [A|R], Ls, Rs), proves([], [B|R], Ls, Rs).
right(or(A, B), R, Ls, Rs) :- !, proves([], [A,B|R], Ls, Rs).
right(imp(A, B), R, Ls, Rs) :- !, proves([A], [B|R], Ls, Rs).
right(iff(A, B), R, Ls, Rs) :- !, proves([A], [B|R], Ls, Rs), proves([B], [A|R], Ls, Rs).
right(Atom, R, Ls, Rs) :- ( among(Atom, Ls) -> true ; proves([], R, Ls, [Atom|Rs]) ).
among(X, [Y|Ys]) :- ( X = Y -> true ; among(X, Ys) ).
