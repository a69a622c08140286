% A circuit run backwards: the truth tables of a multiplier factor a number.
%
% A gate is determinate as soon as enough of its wires are known, whichever those are, so values
% flow from the product back towards the inputs between one guess and the next.

main :-
    forall(factors(8, 39203, A, B), format('39203 = ~d * ~d~n', [A, B])).

factors(Width, Product, A, B) :-
    Double is 2 * Width,
    wires(Double, Product, Out),
    length(As, Width), maplist(bit, As),
    length(Bs, Width), maplist(bit, Bs),
    wires(Width, 0, Zero),
    multiplier(Bs, As, Zero, Out),
    value(As, A), value(Bs, B).

% Shift and add. Numbers are lists of bits, lowest first.
multiplier([], _, Sum, Sum).
multiplier([B|Bs], As, Sum, [Lowest|Higher]) :-
    maplist(and(B), As, Row),
    foldl(full_adder, Row, Sum, Bits, 0, Carry),
    append(Bits, [Carry], [Lowest|Shifted]),
    multiplier(Bs, As, Shifted, Higher).

full_adder(A, B, Sum, CarryIn, CarryOut) :-
    xor(A, B, Half), xor(Half, CarryIn, Sum),
    and(A, B, Both), and(Half, CarryIn, Passed), xor(Both, Passed, CarryOut).

bit(0). bit(1).
and(0, 0, 0). and(0, 1, 0). and(1, 0, 0). and(1, 1, 1).
xor(0, 0, 0). xor(0, 1, 1). xor(1, 0, 1). xor(1, 1, 0).

wires(0, _, []).
wires(Width, N, [Bit|Bits]) :- Width > 0, Bit is N /\ 1, Rest is N >> 1, Fewer is Width - 1, wires(Fewer, Rest, Bits).

value([], 0).
value([Bit|Bits], N) :- value(Bits, Rest), N is 2 * Rest + Bit.
