% expect: 60000
% Writing terms, and reading them back.
main :- aggregate_all(count, ( between(1, 60000, N), survives(row(N, 'a b', [x, 1.5], N - 1)) ), Count), write(Count), nl.

survives(Term) :- format(atom(Text), '~q', [Term]), term_to_atom(Read, Text), Read == Term.
