% A grammar, used to parse and to generate. A word or an agreement that is known prunes either way.

main :-
    phrase(sentence(Tree), [the, owls, watch, a, mouse]),
    writeq(Tree), nl,
    forall(phrase(sentence(_), [A, B, watches, C, owls]), writeln([A, B, watches, C, owls])).

sentence(s(Subject, Predicate)) --> noun_phrase(Number, Subject), verb_phrase(Number, Predicate).

noun_phrase(Number, np(Determiner, Noun)) --> determiner(Number, Determiner), noun(Number, Noun).

verb_phrase(Number, vp(Verb)) --> verb(Number, intransitive, Verb).
verb_phrase(Number, vp(Verb, Object)) --> verb(Number, transitive, Verb), noun_phrase(_, Object).

determiner(_, the) --> [the].
determiner(singular, a) --> [a].

noun(singular, owl) --> [owl].
noun(plural, owl) --> [owls].
noun(singular, mouse) --> [mouse].
noun(plural, mouse) --> [mice].

verb(singular, transitive, watch) --> [watches].
verb(plural, transitive, watch) --> [watch].
verb(singular, intransitive, sleep) --> [sleeps].
verb(plural, intransitive, sleep) --> [sleep].
