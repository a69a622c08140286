% The control constructs mean what they mean in Prolog: nothing to the right of one can change it.

main :-
    show('cut', X, first(X)),
    show('a later binding does not reach a cut', X, ( first(X), X = 2 )),
    show('if-then-else', X-Size, ( digit(X), ( X > 2 -> Size = big ; Size = small ) )),
    show('soft cut keeps every answer', X, ( digit(X) *-> true ; X = none )),
    show('negation', X, ( digit(X), \+ first_is(X) )),
    show('var/1 sees only what is to its left', X, ( var(X), digit(X) )),
    show('a variable goal that is ! cuts', X, then(!, X)),
    show('call(!) does not', X, then(call(!), X)),
    show('catch', X, catch(( digit(X), X > 1, throw(found(X)) ), found(X), true)).

digit(1). digit(2). digit(3).

first(X) :- digit(X), !.

first_is(X) :- first(First), X == First.

then(Goal, X) :- digit(X), Goal.

show(Title, Template, Goal) :-
    findall(Template, Goal, Answers),
    format('~w:~t~40|~q~n', [Title, Answers]).
