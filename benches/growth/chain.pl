% A chain of waiting goals, each woken by the one before.
main :- size(N), chain(N, First, Last), First = 0, Last =:= N, writeln('done.').

chain(0, X, X).
chain(N, X, Last) :- N > 0, Y is X + 1, M is N - 1, chain(M, Y, Last).
