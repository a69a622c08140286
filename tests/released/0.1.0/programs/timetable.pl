% A timetable: give every lecture a slot and a room, and then state the rules.
%
% The rules use \=, negation and an if-then-else, and still prune as each lecture is placed.

main :-
    once(timetable(Lectures)),
    msort(Lectures, InOrder),
    forall(member(at(Hour, Room, Course), InOrder), format('~t~d~2|:00  ~w~t~15|~w~n', [Hour, Room, Course])).

timetable(Lectures) :-
    Lectures = [at(_, _, logic), at(_, _, compilers), at(_, _, algebra), at(_, _, databases),
                at(_, _, graphics), at(_, _, networks), at(_, _, statistics)],
    maplist(placed, Lectures),
    maplist(suits, Lectures),
    compatible(Lectures).

placed(at(Hour, Room, Course)) :- course(Course, _, _), between(9, 12, Hour), room(Room, _).

suits(at(Hour, Room, Course)) :-
    course(Course, Teacher, Students),
    room(Room, Seats),
    Students =< Seats,
    \+ away(Teacher, Hour).

compatible([]).
compatible([Lecture|Others]) :- maplist(apart(Lecture), Others), compatible(Others).

apart(at(Hour, Room, Course), at(OtherHour, OtherRoom, Other)) :-
    course(Course, Teacher, _),
    course(Other, OtherTeacher, _),
    (   Hour =:= OtherHour
    ->  Room \= OtherRoom, Teacher \= OtherTeacher
    ;   true
    ).

room(hall, 120).
room(lab, 30).

course(logic, ada, 25).
course(compilers, ada, 28).
course(algebra, emmy, 100).
course(databases, ted, 90).
course(graphics, ivan, 20).
course(networks, ted, 60).
course(statistics, emmy, 110).

away(ada, 9).
away(ada, 10).
away(emmy, 12).
away(ted, 9).
away(ivan, 9).
