% expect: 81902
% Making names, and taking them apart.
main :- aggregate_all(count, ( between(1, 200000, N), has_seven(N) ), Count), write(Count), nl.

has_seven(N) :-
    atomic_list_concat([item, N, x], '_', Name), atom_codes(Name, Codes), atom_codes(Again, [0'a|Codes]),
    upcase_atom(Again, Upper), once(sub_atom(Upper, _, _, _, '7')).
