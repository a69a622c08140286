% goal_expansion/2, and what a hook may ask about the load.

:- set_module(system).

:- meta_predicate expand_goal(:, ?), load_files(:), load_files(:, ?), reconsult(:), compile_aux_clauses(:), arithmetic_function(:).

expand_goal(Qualified, Expanded) :- strip_module(Qualified, Module, Goal), '$expand_goal'(Module, [], Goal, Expanded).

% Fails if nothing changes, so that the clause keeps the places of its goals.
'$expand_clause'(Module, Term, Expanded) :-
    nonvar(Term),
    ( dcg_translate_rule(Term, Clause) -> true ; Clause = Term ),
    (   Clause = (Head :- Body) -> Expanded = (Head :- New)
    ;   Clause = (:- Body), Expanded = (:- New)
    ),
    '$expand_goal'(Module, [], Body, New),
    New \== Body.

% A goal is expanded again until nothing changes, but not inside its own expansion.
'$expand_goal'(Module, Outer, Goal, Expanded) :-
    (   \+ callable(Goal)
    ->  Expanded = Goal
    ;   \+ ( member(Earlier, Outer), Earlier == Goal ),
        member(Owner, [Module, user, '$system']),
        current_predicate(Owner:goal_expansion/2),
        call(Owner:goal_expansion, Goal, New)
    ->  '$expand_goal'(Module, [Goal|Outer], New, Expanded)
    ;   '$inner_goals'(Goal, Inner, Expanded, News)
    ->  maplist('$expand_goal'(Module, Outer), Inner, News)
    ;   Expanded = Goal
    ).

'$inner_goals'(Goal, Inner, Expanded, News) :-
    Goal =.. [Name|Inner], length(Inner, Arity),
    memberchk(Name/Arity, [(',')/2, (;)/2, (->)/2, (*->)/2, (\+)/1, not/1, call/1, once/1, ignore/1, forall/2, time/1, (initialization)/1]),
    same_length(Inner, News), Expanded =.. [Name|News].
'$inner_goals'(Goal, [Inner], Expanded, [New]) :-
    Goal =.. [Name, Template, Inner, Result], memberchk(Name, [findall, bagof, setof, aggregate_all]),
    Expanded =.. [Name, Template, New, Result].
'$inner_goals'(Var^Goal, [Goal], Var^New, [New]).
'$inner_goals'(catch(Goal, Ball, Recovery), [Goal, Recovery], catch(A, Ball, B), [A, B]).

% A predicate with one more argument serves as a function, in the arithmetic of the clauses that follow.
arithmetic_function(Qualified) :-
    ( '$is_swi' -> true ; print_message(warning, format('arithmetic_function/1 needs --dialect swi', [])) ),
    strip_module(Qualified, Module, Name/Arity), functor(Call, Name, Arity),
    forall(( member(Compare, [is, =:=, =\=, <, >, =<, >=]), functor(Goal, Compare, 2) ),
           assertz('$system':(goal_expansion(Goal, New) :- system:'$call_function'(Module, Call, Goal, New)))).

% The innermost call comes out, as a goal before the arithmetic.
'$call_function'(Module, Call, Goal, (Evaluations, Module:Predicate, Rest)) :-
    '$replace_innermost'(Call, Value, Goal, Rest),
    Call =.. [Name|Operands],
    foldl('$evaluation', Operands, Numbers, Evaluations, true),
    append(Numbers, [Value], Arguments), Predicate =.. [Name|Arguments].

'$evaluation'(Operand, Number, (Number is Operand, Rest), Rest).

'$replace_innermost'(Call, Value, Term, Replaced) :-
    callable(Term), Term =.. [Name|Arguments],
    (   select(Argument, Arguments, New, Changed), '$replace_innermost'(Call, Value, Argument, New)
    ->  Replaced =.. [Name|Changed]
    ;   Term = Call, Replaced = Value
    ).

prolog_load_context(Key, Value) :-
    '$load_context'(Module, File, _),
    file_directory_name(File, Directory),
    current_prolog_flag(dialect, Dialect),
    member(Key-Value, [module-Module, source-File, file-File, directory-Directory, dialect-Dialect]).

source_location(File, Line) :- '$load_context'(_, File, Line).

source_file(File) :- '$sources'(Files), member(File, Files).

current_module(Module) :- '$modules'(Modules), sort(Modules, Sorted), member(Module, Sorted).

context_module(Module) :- ( '$load_context'(Loading, _, _) -> Module = Loading ; Module = user ).

exists_source(Spec) :-
    (   Spec = library(Name)
    ->  '$has_library'(Name)
    ;   absolute_file_name(Spec, _, [extensions([pl, prolog, '']), access(read), file_errors(fail)])
    ).

load_files(Files) :- consult(Files).
load_files(Files, Options) :- ( option(if(When), Options), When \== true -> ensure_loaded(Files) ; consult(Files) ).

reconsult(Files) :- consult(Files).

compile_aux_clauses(Qualified) :- strip_module(Qualified, Module, Clauses), forall(member(Clause, Clauses), assertz(Module:Clause)).
