% A determinacy declaration that cuts the search. Compare the branches of these two:
%
%?- check_bits(parity, [314, 159, 265, 358, 979, 323, 846, 264], Bits).
%?- check_bits(known_parity, [314, 159, 265, 358, 979, 323, 846, 264], Bits).
%
% Only one clause of parity/2 can succeed for a given number, but it takes hundreds of steps to find out
% which. The engine tries only a few, so both stay candidates. The declaration says that it is safe to
% run them as soon as the number is known. known_parity/2 has it, and parity/2 does not.

% `andorra check` does not look into even/2 and odd/2, and would leave a note.
:- style_check(-determinacy).
:- determinate(known_parity(N, _), ground(N)).

main :-
    count(parity),
    count(known_parity).

parity(N, Parity) :- even(N, Parity).
parity(N, Parity) :- odd(N, Parity).

known_parity(N, Parity) :- even(N, Parity).
known_parity(N, Parity) :- odd(N, Parity).

even(N, 0) :- pairs(N).
odd(N, 1) :- M is N - 1, pairs(M).

pairs(0).
pairs(N) :- N > 1, M is N - 2, pairs(M).

% Guesses eight check bits, and then checks them.
check_bits(parity, Numbers, Bits) :- length(Bits, 8), maplist(bit, Bits), maplist(parity, Numbers, Bits).
check_bits(known_parity, Numbers, Bits) :- length(Bits, 8), maplist(bit, Bits), maplist(known_parity, Numbers, Bits).

bit(0). bit(1).

count(Version) :-
    statistics(branches, Before),
    findall(Bits, check_bits(Version, [314, 159, 265, 358, 979, 323, 846, 264], Bits), [Found]),
    statistics(branches, After),
    Branches is After - Before,
    format('~w:~t~14|~w in ~d branches~n', [Version, Found, Branches]).
