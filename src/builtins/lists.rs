//! Length and sorting.

use std::cmp::Ordering;

use super::{Entry, inspection, pure};
use crate::machine::{Context, Outcome, Stop};
use crate::term::{ListEnd, Word, atoms};

pub const BUILTINS: &[Entry] = &[
    pure("$length", "???-", length),
    pure("$list_or_partial", "??", |c, a| a.iter().try_for_each(|&list| shallow_list(c, list)).map(|()| true)),
    inspection("sort", "io", |c, a| sort_whole(c, a, true)),
    inspection("msort", "io", |c, a| sort_whole(c, a, false)),
    inspection("list_to_set", "io", list_to_set),
    inspection("keysort", "io", keysort),
    inspection("sort", "++io", sort_on_key),
];

/// Gives the open end of a list, or `[]`, and how many items come before it. If the length is
/// known, the end is filled in.
fn length(context: &mut Context<'_>, args: &[Word]) -> Outcome {
    let &[list, length, rest, counted] = args else { return Ok(false) };
    context.check_output(length, |c, term| c.integer(term))?;
    let mut count = 0;
    let end = match context.heap.each_item(list, |_| count += 1) {
        ListEnd::Improper => return Err(context.type_error("list", list).of_output()),
        ListEnd::Open(tail) if tail == length => return Err(context.resource_error("list_items")),
        ListEnd::Open(tail) if length.is_var() => tail,
        ListEnd::Open(tail) => {
            let wanted = context.natural(length).map_err(Stop::of_output)?;
            let Some(missing) = wanted.checked_sub(count) else { return Ok(false) };
            context.reserve(missing.saturating_mul(24))?;
            context.give_with(tail, |heap| {
                let items = heap.vars(missing);
                heap.list(&items)
            })?;
            count = wanted;
            Word::NIL
        }
        ListEnd::Nil => Word::NIL,
    };
    Ok(context.give(rest, end)? && context.give(counted, Word::count(count))?)
}

/// Looks at the first cell only, since `phrase/3` may be called once for each token.
fn shallow_list(context: &mut Context<'_>, list: Word) -> Result<(), Stop> {
    let is_list = list.is_var() || list == Word::NIL || list.tag() == crate::term::Tag::List;
    if is_list { Ok(()) } else { Err(context.type_error("list", list).of_output()) }
}

/// Cyclic terms have no total order, and Rust's sort may panic without one.
fn require_order(context: &mut Context<'_>, mut keys: impl Iterator<Item = Word>) -> Result<(), Stop> {
    let is_cyclic = keys.any(|key| key.is_compound() && context.heap.is_cyclic(key));
    if is_cyclic { Err(context.representation_error("acyclic_term")) } else { Ok(()) }
}

/// Sorts `(key, item)` pairs, stably, and gives the items.
fn give_sorted(
    context: &mut Context<'_>,
    mut keyed: Vec<(Word, Word)>,
    descending: bool,
    unique: bool,
    output: Word,
) -> Outcome {
    if !context.database.is_swi() {
        context.check_output(output, |c, term| c.partial_list(term))?;
    }
    require_order(context, keyed.iter().map(|pair| pair.0))?;
    let heap = &mut *context.heap;
    keyed.sort_by(|a, b| if descending { heap.compare(b.0, a.0) } else { heap.compare(a.0, b.0) });
    if unique {
        keyed.dedup_by(|a, b| heap.compare(a.0, b.0) == Ordering::Equal);
    }
    context.give_with(output, |heap| keyed.iter().rfold(Word::NIL, |rest, (_, item)| heap.cons(*item, rest)))
}

fn sort_whole(context: &mut Context<'_>, args: &[Word], unique: bool) -> Outcome {
    let keyed = context.list(args[0])?.into_iter().map(|item| (item, item)).collect();
    give_sorted(context, keyed, false, unique, args[1])
}

/// Keeps the first of each run of identical items.
fn list_to_set(context: &mut Context<'_>, args: &[Word]) -> Outcome {
    let mut items: Vec<(usize, Word)> = context.list(args[0])?.into_iter().enumerate().collect();
    require_order(context, items.iter().map(|item| item.1))?;
    let heap = &mut *context.heap;
    items.sort_by(|a, b| heap.compare(a.1, b.1));
    items.dedup_by(|a, b| heap.compare(a.1, b.1) == Ordering::Equal);
    items.sort_unstable_by_key(|item| item.0);
    context.give_with(args[1], |heap| items.iter().rfold(Word::NIL, |rest, item| heap.cons(item.1, rest)))
}

fn keysort(context: &mut Context<'_>, args: &[Word]) -> Outcome {
    let mut keyed = Vec::new();
    for pair in context.list(args[0])? {
        let Some([key, _]) = context.heap.matches(pair, atoms::MINUS) else {
            return Err(context.expected("pair", pair));
        };
        keyed.push((key, pair));
    }
    give_sorted(context, keyed, false, false, args[1])
}

fn sort_on_key(context: &mut Context<'_>, args: &[Word]) -> Outcome {
    let position = context.natural(args[0])?;
    let orders = [("@<", (false, true)), ("@=<", (false, false)), ("@>", (true, true)), ("@>=", (true, false))];
    let (descending, unique) = context.one_of(args[1], &orders, "order", args[1])?;
    let mut keyed = Vec::new();
    for item in context.list(args[2])? {
        keyed.push(match position.checked_sub(1).map(|index| context.heap.args(item).get(index)) {
            None => (item, item),
            Some(Some(&key)) => (context.heap.deref(key), item),
            Some(None) if item.is_compound() => return Err(context.existence_error("argument", args[0])),
            Some(None) => return Err(context.expected("compound", item)),
        });
    }
    give_sorted(context, keyed, descending, unique, args[3])
}
