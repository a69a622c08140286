% A schedule: give every step of a dinner a starting minute, and then state the rules.
%
% Each step has some eighty minutes to choose from, so left to right this would never end. Each between/3 gives its variable
% a domain, and each comparison narrows the domains before any choice is made.

main :-
    once(( between(60, 120, Ready), dinner(Ready, Steps) )),
    sort(4, @=<, Steps, InOrder),
    forall(member(step(Name, Place, _, Start), InOrder), format('~t~d~3|  ~w~t~12|~w~n', [Start, Place, Name])),
    format('~t~d~3|  dinner~n', [Ready]).

% step(Name, Place, Minutes, Start)
dinner(Ready, Steps) :-
    Steps = [Knead, Bake, Chop, Simmer, Season, Roast, Peel, Stew, Brown],
    Knead = step(knead_bread, board, 10, _), Bake = step(bake_bread, oven, 25, _),
    Chop = step(chop_leeks, board, 8, _), Simmer = step(simmer_soup, hob, 30, _),
    Season = step(season_fish, board, 5, _), Roast = step(roast_fish, oven, 35, _),
    Peel = step(peel_apples, board, 12, _), Stew = step(stew_apples, hob, 15, _),
    Brown = step(brown_crumble, oven, 20, _),
    maplist(starts_by(Ready), Steps),
    maplist(ends_by(Ready), Steps),
    before(Knead, Bake), before(Chop, Simmer), before(Season, Roast), before(Peel, Stew), before(Stew, Brown),
    share_places(Steps).

starts_by(Ready, step(_, _, _, Start)) :- between(0, Ready, Start).

ends_by(Ready, step(_, _, Minutes, Start)) :- Start + Minutes =< Ready.

before(step(_, _, Minutes, Start), step(_, _, _, Later)) :- Start + Minutes =< Later.

share_places([]).
share_places([Step|Steps]) :- maplist(apart(Step), Steps), share_places(Steps).

apart(step(_, Place, _, _), step(_, Other, _, _)) :- Place \== Other.
apart(step(_, Place, Minutes, Start), step(_, Place, OtherMinutes, OtherStart)) :-
    ( Start + Minutes =< OtherStart ; OtherStart + OtherMinutes =< Start ).
