% A first program: facts about a family, and a rule that follows them.
%?- ancestor(Who, eve).

main :- forall(ancestor(tom, Descendant), writeln(Descendant)).

parent(tom, ann).
parent(tom, bob).
parent(sue, ann).
parent(ann, eve).

ancestor(Elder, Child) :- parent(Elder, Child).
ancestor(Elder, Descendant) :- parent(Elder, Child), ancestor(Child, Descendant).
