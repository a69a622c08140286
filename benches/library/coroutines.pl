% expect: 125000250000
% A stream whose consumer is woken by freeze/2.
main :- consume(Stream, 0, Sum), produce(500000, Stream), write(Sum), nl.

consume(Stream, Before, Sum) :- freeze(Stream, take(Stream, Before, Sum)).

take([], Sum, Sum).
take([N|Stream], Before, Sum) :- After is Before + N, consume(Stream, After, Sum).

produce(0, Stream) :- !, Stream = [].
produce(N, Stream) :- Stream = [N|Rest], M is N - 1, produce(M, Rest).
