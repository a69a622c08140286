% library(dcg/basics): grammar rules for the small parts of a text, which is a list of codes.
% Each takes as much as it can and leaves no choice, except string//1.

:- set_module(system).

eos([], []).

remainder(Rest, Rest, []).

eol --> [0'\n], !.
eol --> [0'\r, 0'\n], !.
eol --> eos.

string([]) --> [].
string([Code|Codes]) --> [Code], string(Codes).

string_without(End, Codes) --> { string(End) -> string_codes(End, Ends) ; Ends = End }, '$run'(none_of(Ends), Codes).

% The next code, and the longest run of codes, of a class.
'$one'(Class, Code) --> [Code], { '$in_class'(Class, Code) }.

'$run'(Class, [Code|Codes]) --> '$one'(Class, Code), !, '$run'(Class, Codes).
'$run'(_, []) --> [].

'$in_class'(none_of(Ends), Code) :- \+ memberchk(Code, Ends).
'$in_class'(type(Type), Code) :- nonvar(Code), code_type(Code, Type).

white --> '$one'(type(white), _).
whites --> '$run'(type(white), _).
blank --> '$one'(type(space), _).
blanks --> '$run'(type(space), _).
nonblank(Code) --> '$one'(type(graph), Code).
nonblanks(Codes) --> '$run'(type(graph), Codes).
digit(Code) --> '$one'(type(digit), Code).
digits(Codes) --> '$run'(type(digit), Codes).

blanks_to_nl --> [0'\n], !.
blanks_to_nl --> blank, !, blanks_to_nl.
blanks_to_nl --> eos.

alpha_to_lower(Lower) --> '$one'(type(csymf), Code), { Code \== 0'_, char_code(Char, Code), downcase_atom(Char, Small), char_code(Small, Lower) }.

xdigit(Weight) --> [Code], { code_type(Code, xdigit(Weight)) }.

xdigits([Weight|Weights]) --> xdigit(Weight), !, xdigits(Weights).
xdigits([]) --> [].

% Given a value, each of these writes it.
atom(Atom) --> { nonvar(Atom) }, '$written'('~w', Atom).

integer(Integer) --> { integer(Integer) }, !, '$written'('~d', Integer).
integer(Integer) --> '$signed_digits'(Codes, []), { number_codes(Integer, Codes) }.

float(Float) --> { float(Float) }, !, '$written'('~w', Float).
float(Float) --> number(Float), { float(Float) }.

number(Number) --> { nonvar(Number) }, !, '$written'('~w', Number).
number(Number) --> '$signed_digits'(Codes, Rest), '$fraction_and_exponent'(Rest), { number_codes(Number, Codes) }.

xinteger(Integer) --> { integer(Integer) }, !, '$written'('~16r', Integer).
xinteger(Integer) --> xdigit(First), xdigits(Weights), { foldl('$hexadecimal', Weights, First, Integer) }.

'$hexadecimal'(Weight, Before, Value) :- Value is 16 * Before + Weight.

'$written'(Format, Value, Codes, Rest) :- format(codes(Text), Format, [Value]), append(Text, Rest, Codes).

'$signed_digits'(Codes, Rest) --> ( [0'-] -> { Codes = [0'-|Digits] } ; ( [0'+] -> [] ; [] ), { Codes = Digits } ), '$some_digits'(Digits, Rest).

'$some_digits'([First|Codes], Rest) --> digit(First), digits(Digits), { append(Digits, Rest, Codes) }.

'$fraction_and_exponent'([0'.|Codes]) --> [0'.], '$some_digits'(Codes, Rest), !, ( '$exponent'(Rest) -> [] ; { Rest = [] } ).
'$fraction_and_exponent'([0'., 0'0|Codes]) --> '$exponent'(Codes), !.
'$fraction_and_exponent'([]) --> [].

'$exponent'([0'e|Codes]) --> ( [0'e] -> [] ; [0'E] ), '$signed_digits'(Codes, []).

csym(Code) --> '$one'(type(csym), Code).

csyms(Codes) --> '$run'(type(csym), Codes).

prolog_var_name(Name) -->
    [First], { First == 0'_ -> true ; code_type(First, upper) },
    csyms(Codes),
    { atom_codes(Name, [First|Codes]) }.
