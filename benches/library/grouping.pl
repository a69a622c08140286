% expect: 1-595
% Collecting, grouping and sorting solutions.
main :- findall(Key-Size, ( setof(N, class(N, Key), Ns), length(Ns, Size) ), Sizes), sort(2, @>=, Sizes, [Top|_]), write(Top), nl.

class(N, Key) :- between(1, 300000, N), Key is N * N mod 1009.
