% library(plunit): runs the units of tests that the loader has found.

:- set_module(system).

% A unit has a name, a module and options. A test has a module, a place, a name, options and a predicate.
:- multifile plunit:'$unit'/3, plunit:'$test'/5.
:- dynamic plunit:'$unit'/3, plunit:'$test'/5.

run_tests :- findall(Unit, plunit:'$unit'(Unit, _, _), Units), list_to_set(Units, Each), run_tests(Each).

run_tests(Wanted) :-
    '$as_list'(Wanted, Specs),
    maplist('$run_unit', Specs, Groups),
    append(Groups, Outcomes),
    maplist('$count_outcomes'(Outcomes), [passed, failed(_), skipped(_)], [Passed, Failed, Skipped]),
    format(user_error, '% tests: ~d passed, ~d failed, ~d skipped~n', [Passed, Failed, Skipped]),
    Failed =:= 0.

'$as_list'(Term, List) :- ( is_list(Term) -> List = Term ; List = [Term] ).

'$count_outcomes'(Outcomes, Kind, Count) :- aggregate_all(count, member(Kind, Outcomes), Count).

'$run_unit'(Spec, Outcomes) :-
    ( Spec = Unit:Wanted -> '$as_list'(Wanted, Names) ; Spec = Unit ),
    ( plunit:'$unit'(Unit, Module, _) -> true ; existence_error(unit_test, Unit) ),
    '$enter_unit'(Module, Entry),
    findall(Outcome, (
        plunit:'$test'(Module, Place, Name, _, Test),
        ( var(Names) -> true ; memberchk(Name, Names) ),
        ( Entry == passed -> '$test_outcome'(Module, Test, Outcome) ; Outcome = Entry ),
        ( Outcome = failed(Why) -> format(user_error, '~w: test ~q failed: ~w~n', [Place, Unit:Name, Why]) ; true )
    ), Outcomes),
    ( Entry == passed -> '$leave_unit'(Module) ; true ).

% An outcome is passed, failed(Why) or skipped(Why).
'$enter_unit'(Module, Outcome) :- once(plunit:'$unit'(_, Module, Given)), '$as_list'(Given, Options), '$set_up'(Module, Options, Outcome).

'$leave_unit'(Module) :- once(plunit:'$unit'(_, Module, Given)), '$as_list'(Given, Options), '$clean_up'(Module, Options).

'$set_up'(Module, Options, Outcome) :-
    (   memberchk(blocked(Why), Options)
    ->  Outcome = skipped(Why)
    ;   memberchk(condition(Condition), Options), \+ '$attempt'(Module:Condition, true)
    ->  Outcome = skipped('its condition does not hold')
    ;   memberchk(setup(Setup), Options)
    ->  '$attempt'(Module:Setup, Result),
        ( Result == true -> Outcome = passed ; '$failure'('its setup gave ~q', [Result], Outcome) )
    ;   Outcome = passed
    ).

'$clean_up'(Module, Options) :- ( memberchk(cleanup(Cleanup), Options) -> '$attempt'(Module:Cleanup, _) ; true ).

'$attempt'(Goal, Result) :- catch(( call(Goal) -> Found = true ; Found = false ), Ball, Found = throw(Ball)), Result = Found.

'$failure'(Format, Arguments, failed(Why)) :-
    copy_term_nat(Arguments, Shown),
    numbervars(Shown),
    format(atom(Why), Format, Shown).

'$test_outcome'(Module, Test, Outcome) :-
    once(plunit:'$test'(Module, _, Name, Given, Test)),
    '$as_list'(Given, Options),
    ( memberchk(forall(Cases), Options), \+ memberchk(blocked(_), Options) -> true ; Cases = true ),
    Body =.. [Test, Name, Given],
    '$attempt'(findall(Each, ( Module:Cases, system:'$case_outcome'(Module, Body, Options, Each) ), Outcomes), Result),
    (   Result = throw(Ball) -> '$unexpected'(Ball, Found)
    ;   member(Found, Outcomes), Found \== passed -> true
    ;   Found = passed
    ),
    ( Found = failed(_), memberchk(fixme(Why), Options) -> Outcome = skipped(Why) ; Outcome = Found ).

'$case_outcome'(Module, Body, Options, Outcome) :-
    '$set_up'(Module, Options, Entry),
    (   Entry == passed
    ->  ( member(Option, Options), '$expectation'(Option, Expected) -> true ; Expected = true ),
        ( Expected = answers(_, _, Template, _) -> Goal = findall(Template, Module:Body, Answers) ; Goal = Module:Body ),
        '$attempt'(Goal, Result),
        '$verdict'(Result, Expected, Answers, Module, Options, Outcome),
        '$clean_up'(Module, Options)
    ;   Outcome = Entry
    ).

'$expectation'(fail, false).
'$expectation'(false, false).
'$expectation'(throws(Ball), throw(Ball)).
'$expectation'(error(Formal), throw(error(Formal, _))).
'$expectation'(error(Formal, Context), throw(error(Formal, Context))).
'$expectation'(all(Check), answers(=, Compare, Template, Wanted)) :- Check =.. [Compare, Template, Wanted].
'$expectation'(set(Check), answers(sort, Compare, Template, Wanted)) :- Check =.. [Compare, Template, Wanted].

'$verdict'(throw(Ball), Expected, _, _, _, Outcome) :-
    ( Expected = throw(Wanted), subsumes_term(Wanted, Ball) -> Outcome = passed ; '$unexpected'(Ball, Outcome) ).
'$verdict'(false, Expected, _, _, _, Outcome) :- ( Expected == false -> Outcome = passed ; Outcome = failed('its body failed') ).
'$verdict'(true, Expected, Answers, Module, Options, Outcome) :-
    (   Expected == false
    ->  Outcome = failed('it succeeded, and should fail')
    ;   Expected = throw(Ball)
    ->  '$failure'('it succeeded, and should throw ~q', [Ball], Outcome)
    ;   Expected = answers(Tidy, Compare, _, Wanted), maplist(system:Tidy, [Answers, Wanted], [Got, Due]), \+ maplist(Module:Compare, Got, Due)
    ->  '$failure'('its answers are ~q, and should be ~q', [Got, Due], Outcome)
    ;   member(Option, Options), '$check'(Option, Check), \+ '$attempt'(Module:Check, true)
    ->  '$failure'('~q does not hold', [Check], Outcome)
    ;   Outcome = passed
    ).

'$check'(true(Check), Check).
'$check'(Check, Check) :- functor(Check, Compare, 2), memberchk(Compare, [=, ==, =:=, =@=]).

'$unexpected'(Ball, Outcome) :- '$message'(Ball, Text), '$failure'('it threw: ~w', [Text], Outcome).

% For a host that runs the tests one at a time.
'$listed_test'(Module, Title, File, Line, Test) :-
    once(plunit:'$unit'(Unit, Module, _)), plunit:'$test'(Module, File:Line, Name, _, Test), format(atom(Title), '~q', [Unit:Name]).

'$outcome_parts'(passed, passed, '') :- !.
'$outcome_parts'(Outcome, Kind, Text) :- Outcome =.. [Kind, Why], format(atom(Text), '~w', [Why]).

% Each source file may have its tests beside it, in a file that ends in .plt.
load_test_files(_) :-
    forall(( source_file(Source), file_name_extension(Stem, pl, Source), file_name_extension(Stem, plt, Tests), exists_file(Tests) ),
           ensure_loaded(user:Tests)).

set_test_options(Options) :- must_be(list, Options).
