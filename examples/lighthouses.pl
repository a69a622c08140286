% A logic puzzle, with the clues in any order: whichever has one way left to hold goes next.
%
% Four lighthouses stand along a coast. Each has a keeper, a colour and a signal. Who sounds the bell?

main :-
    findall(Coast, coast(Coast), [Only]),
    forall(member(light(Keeper, Colour, Signal), Only), format('~w~t~8|~w~t~16|~w~n', [Keeper, Colour, Signal])).

coast(Coast) :-
    Coast = [_, _, _, _],
    member(light(_, _, bell), Coast),
    beside(light(_, _, siren), light(ines, _, _), Coast),
    just_before(light(_, green, _), light(_, white, _), Coast),
    member(light(oskar, red, _), Coast),
    member(light(mara, _, horn), Coast),
    member(light(_, green, gong), Coast),
    member(light(tam, _, _), Coast),
    Coast = [light(_, black, _), _, _, light(_, _, siren)],
    just_before(light(tam, _, _), light(ines, _, _), Coast).

just_before(Left, Right, [Left, Right|_]).
just_before(Left, Right, [_|Rest]) :- just_before(Left, Right, Rest).

beside(A, B, Coast) :- just_before(A, B, Coast) ; just_before(B, A, Coast).
