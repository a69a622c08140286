% Control, and the built-ins that enumerate.

:- set_module(system).

:- meta_predicate
    apply(1, ?), setup_call_cleanup(0, 0, 0), call_cleanup(0, 0), time(0), assertion(0),
    snapshot(0), transaction(0), limit(?, 0), call_nth(0, ?), distinct(?, 0), with_output_to(?, 0),
    phrase(//, ?), phrase(//, ?, ?), ^(?, 0),
    current_predicate(:), current_predicate(?, :), predicate_property(:, ?).

%% repeat. Succeeds again on every backtrack.
repeat.
repeat :- repeat.

%% otherwise. The same as true.
otherwise.

%% ^(?Var, :Goal). Outside bagof/3 and setof/3, calls Goal.
_ ^ Goal :- call(Goal).

%% apply(:Closure, +Arguments). Calls Closure with a list of further arguments.
apply(Closure, Arguments) :- Goal =.. [call, Closure|Arguments], call(Goal).

%% setup_call_cleanup(:Setup, :Goal, :Cleanup). Runs Cleanup when Goal is done, however it ends.
setup_call_cleanup(Setup, Goal, Cleanup) :-
    once(Setup),
    call_cleanup(Goal, Cleanup).

%% call_cleanup(:Goal, :Cleanup). The same, with nothing to set up.
call_cleanup(Goal, Cleanup) :-
    must_be(callable, Cleanup),
    '$cleanup'(Cleanup, Exited),
    call(Goal),
    '$exit_catch'(Exited).

%% snapshot(:Goal). Calls Goal once, and takes back its changes to the clauses.
snapshot(Goal) :- setup_call_cleanup('$begin'(Level), once(Goal), '$roll_back'(Level)).

%% transaction(:Goal). Calls Goal once, and keeps its changes to the clauses only if it succeeds.
transaction(Goal) :- setup_call_cleanup('$begin'(Level), ( once(Goal), '$commit'(Level) ), '$roll_back'(Level)).

%% assertion(:Goal). Raises an error unless Goal succeeds.
assertion(Goal) :-
    (   \+ \+ Goal
    ->  true
    ;   throw(error(assertion_failed(Goal), _))
    ).

%% call_nth(:Goal, ?N). The Nth answer of Goal.
call_nth(Goal, N) :-
    Counter = count(0),
    call(Goal),
    arg(1, Counter, Before),
    Count is Before + 1,
    nb_setarg(1, Counter, Count),
    (   nonvar(N)
    ->  Count =:= N, !
    ;   N = Count
    ).

%% limit(+Count, :Goal). At most the first Count answers of Goal.
limit(Count, Goal) :-
    Count > 0,
    call_nth(Goal, N),
    ( N =:= Count -> ! ; true ).

%% distinct(?Witness, :Goal). The answers of Goal that give a new Witness.
distinct(Witness, Goal) :-
    State = seen([]),
    call(Goal),
    arg(1, State, Seen),
    \+ ( member(Old, Seen), Old =@= Witness ),
    nb_setarg(1, State, [Witness|Seen]).

%% time(:Goal). Calls Goal once, and reports its cost on the error stream.
time(Goal) :-
    '$costs'(Before),
    call_cleanup(once(Goal), '$report_costs'(Before)).

'$costs'([Reductions, Branches, Seconds]) :-
    statistics(reductions, Reductions),
    statistics(branches, Branches),
    statistics(cputime, Seconds).

'$report_costs'(Before) :-
    '$costs'(After),
    maplist('$difference', After, Before, Costs),
    format(user_error, '% ~D reductions, ~D branches, ~3f seconds~n', Costs).

'$difference'(A, B, Difference) :- Difference is A - B.

%% phrase(:Body, ?List). List is parsed by the grammar Body.
phrase(Body, List) :- phrase(Body, List, []).

%% phrase(:Body, ?List, ?Rest). A prefix of List is parsed by Body, and Rest remains.
phrase(Body, List, Rest) :-
    '$list_or_partial'(List, Rest),
    '$grammar_body'(Body, Start, End, Goal),
    Start = List,
    End = Rest,
    call(Goal).

%% expand_term(+Term, -Expanded). Applies term_expansion/2, and translates a grammar rule.
expand_term(Term, Expanded) :-
    (   current_predicate(term_expansion/2), call(user:term_expansion, Term, Middle)
    ->  true
    ;   Middle = Term
    ),
    (   dcg_translate_rule(Middle, Clause)
    ->  Expanded = Clause
    ;   Expanded = Middle
    ).

%% with_output_to(+Sink, :Goal). Gives what Goal writes as atom(A), string(S), codes(C) or chars(C).
with_output_to(Sink, Goal) :-
    current_output(Old),
    setup_call_cleanup(
        ( '$capture'(Stream), set_output(Stream) ),
        ( once(Goal), '$captured'(Stream, Sink) ),
        ( set_output(Old), close(Stream) )).

'$output_of'(Goal, Text) :- with_output_to(string(Text), \+ \+ ignore(user:Goal)).

'$portrayed'(Term, Text) :- with_output_to(string(Text), \+ \+ user:portray(Term)).

%% current_op(?Priority, ?Specifier, ?Name). Name is an operator.
current_op(Priority, Specifier, Name) :-
    '$current_op'(Priority, Specifier, Name, Operators),
    member(op(Priority, Specifier, Name), Operators).

%% current_prolog_flag(?Flag, ?Value). Flag has Value.
current_prolog_flag(Flag, Value) :-
    '$current_prolog_flag'(Flag, Value, Flags),
    member(Flag-Value, Flags).

%% stream_property(?Stream, ?Property). An open stream has Property.
stream_property(Stream, Property) :-
    '$stream_property'(Stream, Property, Named, Properties),
    member(Named-Property, Properties).

%% current_predicate(:Indicator). The program has clauses for Name/Arity.
current_predicate(Indicator) :-
    '$current_predicate'(Indicator, Pattern, Indicators),
    member(Pattern, Indicators).

%% current_predicate(?Name, :Head). The same, by a goal.
current_predicate(Name, Qualified) :-
    strip_module(Qualified, Module, Head),
    ( nonvar(Head) -> functor(Head, Name, Arity) ; true ),
    current_predicate(Module:Name/Arity),
    functor(Head, Name, Arity).

%% predicate_property(:Head, ?Property). Such as dynamic, built_in or number_of_clauses(N).
predicate_property(Qualified, Property) :-
    strip_module(Qualified, _, Head),
    ( var(Head) -> current_predicate(_, Qualified) ; true ),
    '$predicate_property'(Qualified, Properties),
    member(Property, Properties).

%% strip_module(+Term, -Module, -Plain). Takes the module qualifiers off Term.
strip_module(Term, Module, Plain) :- '$strip_module'(Term, user, Module, Plain).

'$strip_module'(Term, Outer, Module, Plain) :-
    (   nonvar(Term), Term = Inner:Rest, atom(Inner)
    ->  '$strip_module'(Rest, Inner, Module, Plain)
    ;   Module = Outer, Plain = Term
    ).

%% flag(+Key, -Old, +New). Gives a global counter, and sets it to the value of New.
flag(Key, Old, New) :-
    format(atom(Name), '$flag ~q', [Key]),
    ( nb_current(Name, Value) -> Old = Value ; Old = 0 ),
    ( atom(New) -> Next = New ; Next is New ),
    nb_setval(Name, Next).

%% gensym(+Base, -Atom). Base with a number that it has not had yet.
gensym(Base, Atom) :-
    flag(gensym(Base), Old, Old + 1),
    Number is Old + 1,
    atom_concat(Base, Number, Atom).

%% debug(+Topic). Turns on the messages of debug/3 for Topic.
debug(Topic) :- flag(debug(Topic), _, on).

%% nodebug(+Topic). Turns them off.
nodebug(Topic) :- flag(debug(Topic), _, off).

%% debug(+Topic, +Format, +Arguments). Writes a line on the error stream, if Topic is on.
debug(Topic, Format, Arguments) :-
    (   flag(debug(Topic), State, State), State == on
    ->  write(user_error, '% '), format(user_error, Format, Arguments), nl(user_error)
    ;   true
    ).

%% garbage_collect. Does nothing: the collector runs when it is needed.
garbage_collect.

%% '.'(+File, +Files). Consults a list of files.
[File|Files] :- consult([File|Files]).

%% see(+File). Makes a file the current input.
see(File) :- '$stream_or_file'(File, read, user_input, Stream), set_input(Stream).

%% seen. Closes the current input.
seen :- current_input(Stream), close(Stream).

%% tell(+File). Makes a file the current output.
tell(File) :- '$stream_or_file'(File, write, user_output, Stream), set_output(Stream).

% In SWI-Prolog, a file that is open already goes on where it was.
'$stream_or_file'(File, Mode, Terminal, Stream) :-
    (   File == user -> Stream = Terminal
    ;   nonvar(File), File = '$stream'(_) -> Stream = File
    ;   '$is_swi', atom(File), member(Name, [alias(File), file_name(File)]), stream_property(Stream, Name), stream_property(Stream, mode(Own)), ( Own == Mode ; Own-Mode == append-write ) -> true
    ;   open(File, Mode, Stream)
    ).

%% told. Closes the current output.
told :- current_output(Stream), close(Stream).

%% get0(-Code). The same as get_code/1.
get0(Code) :- get_code(Code).

%% put(+Char). Writes a character, or the one that has this code.
put(Char) :- ( \+ integer(Char), atomic(Char) -> put_char(Char) ; put_code(Char) ).

%% display(?Term). Writes Term without operators.
display(Term) :- ( '$is_swi' -> Quoted = true ; Quoted = false ), write_term(Term, [ignore_ops(true), quoted(Quoted)]).

%% read_line_to_codes(+Stream, -Codes). The next line, or at the end -1, which in the dialect swi is end_of_file.
read_line_to_codes(Stream, Codes) :-
    read_line_to_string(Stream, Line),
    ( Line == end_of_file -> ( '$is_swi' -> Codes = Line ; Codes = -1 ) ; string_codes(Line, Codes) ).
