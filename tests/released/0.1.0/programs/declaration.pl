% A determinacy declaration that cuts the search. Compare the branches of these two:
%
%?- check_bits(parity, [3, 14, 15, 92, 65, 35, 89, 79], Bits).
%?- check_bits(known_parity, [3, 14, 15, 92, 65, 35, 89, 79], Bits).
%
% Only one clause of parity/2 can succeed for a given number, but it takes a call to find out which,
% and so both are candidates. The declaration says that it is safe to try them as soon as the
% number is known. known_parity/2 has it, and parity/2 does not.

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

even(N, 0) :- N mod 2 =:= 0.
odd(N, 1) :- N mod 2 =:= 1.

% Guesses eight check bits, and then checks them.
check_bits(parity, Numbers, Bits) :- length(Bits, 8), maplist(bit, Bits), maplist(parity, Numbers, Bits).
check_bits(known_parity, Numbers, Bits) :- length(Bits, 8), maplist(bit, Bits), maplist(known_parity, Numbers, Bits).

bit(0). bit(1).

count(Version) :-
    statistics(branches, Before),
    findall(Bits, check_bits(Version, [3, 14, 15, 92, 65, 35, 89, 79], Bits), [Found]),
    statistics(branches, After),
    Branches is After - Before,
    format('~w:~t~14|~w in ~d branches~n', [Version, Found, Branches]).
