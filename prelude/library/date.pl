% Dates and times. A stamp counts seconds from 1970, and an offset counts seconds west of Greenwich.

:- set_module(system).

stamp_date_time(Stamp, date(Year, Month, Day, Hour, Minute, Second, Offset, Name, Summer), Zone) :-
    (   Zone = local -> '$local_offset'(Stamp, Offset, Name-Summer)
    ;   Zone == 'UTC' -> Offset = 0, Name = 'UTC', Summer = (-)
    ;   Offset = Zone, Name = (-), Summer = (-)
    ),
    '$civil'(Stamp, Offset, [Year, Month, Day, Hour, Minute, Second]).

% A field may be out of its range: month 14 is February of the next year.
date_time_stamp(date(Year, Month, Day), Stamp) :- date_time_stamp(date(Year, Month, Day, 0, 0, 0, _, _, _), Stamp).
date_time_stamp(date(Year, Month, Day, Hour, Minute, Second, Offset, Name, Summer), Stamp) :-
    maplist('$or_default', [Month, Day, Hour, Minute, Second], [1, 1, 0, 0, 0]),
    '$day_number'(Year, Month, Day, Days),
    Clock is ((Days * 24 + Hour) * 60 + Minute) * 60 + Second,
    (   nonvar(Offset) -> true
    ;   Name == 'UTC' -> Offset = 0
    ;   '$local_offset'(Clock, Guess, _), Near is Clock + Guess, '$local_offset'(Near, Offset, Zone), ignore(Zone = Name-Summer)
    ),
    Stamp is float(Clock + Offset).

'$or_default'(Value, Default) :- ignore(Value = Default).

% Days since 1970. With years that start in March, the leap day comes last.
'$day_number'(Year, Month, Day, Days) :-
    Months is Year * 12 + Month - 3,
    Years is Months div 12,
    Days is 365 * Years + Years div 4 - Years div 100 + Years div 400 + (153 * (Months mod 12) + 2) // 5 + Day - 719469.

day_of_the_week(date(Year, Month, Day), Weekday) :- '$day_number'(Year, Month, Day, Days), Weekday is (Days + 3) mod 7 + 1.

day_of_the_year(date(Year, Month, Day), Nth) :- '$day_number'(Year, Month, Day, Days), '$day_number'(Year, 1, 0, Eve), Nth is Days - Eve.

date_time_value(Key, date(Year, Month, Day), Value) :- member(Key-Value, [year-Year, month-Month, day-Day, date-date(Year, Month, Day)]).
date_time_value(Key, date(Year, Month, Day, Hour, Minute, Second, Offset, Name, Summer), Value) :-
    member(Key-Value, [year-Year, month-Month, day-Day, hour-Hour, minute-Minute, second-Second, utc_offset-Offset,
        time_zone-Name, daylight_saving-Summer, date-date(Year, Month, Day), time-time(Hour, Minute, Second)]),
    Value \== (-).

format_time(Sink, Format, Time, _Locale) :- format_time(Sink, Format, Time).
format_time(Sink, Format, Time) :-
    (   number(Time) -> Stamp = Time, stamp_date_time(Stamp, Date, local)
    ;   Time = date(Year, Month, Day) -> Date = date(Year, Month, Day, 0, 0, 0, _, _, _), date_time_stamp(Date, Stamp)
    ;   Date = Time, date_time_stamp(Date, Stamp)
    ),
    Date = date(_, _, _, _, _, _, Offset, Name, _),
    ( atom(Name), Name \== (-) -> Zone = Name ; Zone = 'UTC' ),
    '$format_time'(Format, Stamp, Offset, Zone, Text),
    format(Sink, '~w', [Text]).

date(date(Year, Month, Day)) :- get_time(Now), stamp_date_time(Now, date(Year, Month, Day, _, _, _, _, _, _), local).

parse_time(Text, Stamp) :- parse_time(Text, _, Stamp).
parse_time(Text, iso_8601, Stamp) :- string_codes(Text, Codes), once(phrase('$iso_time'(Date), Codes)), date_time_stamp(Date, Stamp).

'$iso_time'(date(Year, Month, Day, Hour, Minute, Second, Offset, -, -)) -->
    '$field'(4, Year), '$later_field'(0'-, Month), '$later_field'(0'-, Day),
    (   ( `T` ; ` ` ), '$field'(2, Hour), '$later_field'(0':, Minute), '$later_field'(0':, Whole)
    ->  ( `.`, '$field'(Places, Fraction), \+ '$field'(1, _) -> { Second is Whole + Fraction / 10 ** Places } ; { Second = Whole } ),
        '$iso_offset'(Offset)
    ;   { Offset = 0 }
    ).

'$iso_offset'(0) --> `Z`.
'$iso_offset'(Offset) -->
    ( `+` -> { Sign = -1 } ; `-`, { Sign = 1 } ), '$field'(2, Hours), '$later_field'(0':, Minutes),
    { '$or_default'(Minutes, 0), Offset is Sign * (Hours * 60 + Minutes) * 60 }.
'$iso_offset'(_) --> [].

'$later_field'(Separator, Value) --> ( [Separator] ; [] ), '$field'(2, Value).
'$later_field'(_, _) --> [].

'$field'(Width, Value, Codes, Rest) :-
    between(1, 9, Width), length(Digits, Width), append(Digits, Rest, Codes),
    forall(member(Digit, Digits), code_type(Digit, digit)), number_codes(Value, Digits).
