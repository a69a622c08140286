% expect: 33768060
% A tokeniser and a recursive-descent parser as grammar rules, and an evaluator of the tree.
main :- source(400, Codes), times(60, Codes, 0, Sum), write(Sum), nl.
source(0, `1`) :- !.
source(N, Codes) :- M is N - 1, source(M, Rest), append(`(12 + width * 345) - depth * (6 - 78) + `, Rest, Codes).
times(0, _, Sum, Sum) :- !.
times(N, Codes, Sum0, Sum) :-
    phrase(tokens(Tokens), Codes), phrase(expression(Tree), Tokens), !,
    value(Tree, V), Sum1 is Sum0 + V, M is N - 1, times(M, Codes, Sum1, Sum).
tokens(Ts) --> [C], { C =< 32 }, !, tokens(Ts).
tokens([T|Ts]) --> token(T), !, tokens(Ts).
tokens([]) --> [].
token(number(N)) --> digit(D), digits(Ds), { number_codes(N, [D|Ds]) }.
token(name(A)) --> letter(L), letters(Ls), { atom_codes(A, [L|Ls]) }.
token(P) --> [C], { punctuation(C, P) }.
digits([D|Ds]) --> digit(D), !, digits(Ds).
digits([]) --> [].
letters([L|Ls]) --> letter(L), !, letters(Ls).
letters([]) --> [].
digit(D) --> [D], { D >= 0'0, D =< 0'9 }.
letter(L) --> [L], { L >= 0'a, L =< 0'z }.
punctuation(0'+, plus). punctuation(0'-, minus). punctuation(0'*, times). punctuation(0'(, open). punctuation(0'), close).
expression(E) --> term(T), more_terms(T, E).
more_terms(A, E) --> [plus], term(B), more_terms(add(A, B), E).
more_terms(A, E) --> [minus], term(B), more_terms(sub(A, B), E).
more_terms(E, E) --> [].
term(T) --> factor(F), more_factors(F, T).
more_factors(A, T) --> [times], factor(B), more_factors(mul(A, B), T).
more_factors(T, T) --> [].
factor(N) --> [number(N)].
factor(var(A)) --> [name(A)].
factor(E) --> [open], expression(E), [close].
value(N, N) :- integer(N).
value(var(A), V) :- memberchk(A-V, [height-1, width-3, depth-5]).
value(add(A, B), V) :- value(A, X), value(B, Y), V is X + Y.
value(sub(A, B), V) :- value(A, X), value(B, Y), V is X - Y.
value(mul(A, B), V) :- value(A, X), value(B, Y), V is X * Y.
