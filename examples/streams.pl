% Producers and consumers over a stream: a sieve whose stages are written last to first.
%
% Each stage waits until the next cell of its input exists, so no choice is ever made. Left to
% right, total/3 would start guessing at the list.

main :-
    total(Primes, 0, Total),
    sieve(Numbers, Primes),
    count(2, 100, Numbers),
    format('~w~nadd up to ~d~n', [Primes, Total]).

count(From, To, []) :- From > To.
count(From, To, [From|Rest]) :- From =< To, Next is From + 1, count(Next, To, Rest).

sieve([], []).
sieve([Prime|Numbers], [Prime|Primes]) :- sieve(Kept, Primes), without_multiples(Numbers, Prime, Kept).

without_multiples([], _, []).
without_multiples([N|Numbers], Prime, Kept) :-
    ( N mod Prime =:= 0 -> Kept = Rest ; Kept = [N|Rest] ),
    without_multiples(Numbers, Prime, Rest).

total([], Total, Total).
total([N|Numbers], Before, Total) :- After is Before + N, total(Numbers, After, Total).
