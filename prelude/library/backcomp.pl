% library(backcomp): old names for predicates that have new ones.

:- set_module(system).

:- meta_predicate checklist(1, ?), sublist(1, ?, ?).

concat(Front, Back, Whole) :- atom_concat(Front, Back, Whole).

sformat(String, Format) :- format(string(String), Format, []).
sformat(String, Format, Arguments) :- format(string(String), Format, Arguments).

string_to_list(String, Codes) :- string_codes(String, Codes).

flush :- flush_output.

ttyflush :- flush_output(user_output).

write_ln(Term) :- writeln(Term).

substring(Text, Start, Length, Part) :- Before is Start - 1, sub_string(Text, Before, Length, _, Part).

checklist(Goal, List) :- maplist(Goal, List).

sublist(Goal, List, Passed) :- include(Goal, List, Passed).

proper_list(Term) :- is_list(Term).

merge(Left, Right, Merged) :- append(Left, Right, Both), msort(Both, Merged).
merge_set(Left, Right, Merged) :- ord_union(Left, Right, Merged).

free_variables(Term, Variables) :- term_variables(Term, Variables).

hash_term(Term, Hash) :- term_hash(Term, Hash).

subsumes_chk(General, Specific) :- subsumes_term(General, Specific).

feature(Flag, Value) :- current_prolog_flag(Flag, Value).
set_feature(Flag, Value) :- set_prolog_flag(Flag, Value).

unknown(Old, New) :- current_prolog_flag(unknown, Old), set_prolog_flag(unknown, New).

convert_time(Stamp, String) :- format_time(string(String), '%+', Stamp).

abolish(Name, Arity) :- abolish(Name/Arity).

oset_is(Set) :- is_ordset(Set).
oset_union(Left, Right, Union) :- ord_union(Left, Right, Union).
oset_int(Left, Right, Both) :- ord_intersection(Left, Right, Both).
oset_diff(Left, Right, Rest) :- ord_subtract(Left, Right, Rest).
oset_addel(Set, Item, Larger) :- ord_add_element(Set, Item, Larger).
oset_delel(Set, Item, Smaller) :- ord_del_element(Set, Item, Smaller).
oset_power(Set, Subsets) :- findall(Subset, subseq(Set, Subset, _), All), sort(All, Subsets).
