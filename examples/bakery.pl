% An optimisation: how many trays of each kind should a bakery make?
%
% The obvious way is to find any plan, and then ask for a better one until there is none. Each demand for
% more profit narrows the domains, so the last search proves the best plan without trying 41^5 others.

main :-
    best(0-[], Profit-Trays),
    pairs_keys_values(Plan, [rolls, loaves, scones, cakes, pies], Trays),
    forall(member(Kind-Count, Plan), format('~t~d~3|  ~w~n', [Count, Kind])),
    format('profit: ~d~n', [Profit]).

best(Least-Trays, Best) :-
    (   plan(Better, Profit), Profit > Least
    ->  best(Profit-Better, Best)
    ;   Best = Least-Trays
    ).

plan([Rolls, Loaves, Scones, Cakes, Pies], Profit) :-
    maplist(between(0, 40), [Rolls, Loaves, Scones, Cakes, Pies]),
    Flour is 3 * Rolls + 5 * Loaves + 2 * Scones + 2 * Cakes + 3 * Pies,
    Butter is Rolls + 2 * Scones + 5 * Cakes + 4 * Pies,
    Minutes is 12 * Rolls + 35 * Loaves + 15 * Scones + 45 * Cakes + 40 * Pies,
    Flour =< 90, Butter =< 60, Minutes =< 720,
    Profit is 9 * Rolls + 20 * Loaves + 13 * Scones + 37 * Cakes + 31 * Pies.
