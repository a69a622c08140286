//! The length of a text, and its parts. Neither takes time in proportion to the whole, for a scan along an atom
//! or for a string in ASCII.

use super::atoms::{ITEM_BYTES, Reader};
use super::{Entry, inspection, pure};
use crate::machine::{Context, Outcome, Stop};
use crate::term::{Bookmark, Word, atoms};

pub const BUILTINS: &[Entry] = &[
    pure("atom_length", "+-", atom_length),
    pure("string_length", "+-", |c, a| length(c, a[0], TEXT).and_then(|length| c.give(a[1], Word::count(length)))),
    inspection("$sub_atom", "+iiii-", |c, a| check_sub_text(c, a, ATOMIC)),
    inspection("$sub_string", "+iiii-", |c, a| check_sub_text(c, a, TEXT)),
    pure("$occurrences", "++--", occurrences),
    pure("$slice", "++++-", slice),
];

const ATOMIC: Reader = |c, term| c.atomic_text(term);
const TEXT: Reader = |c, term| c.text(term);

/// A shorter name is as soon read from its start.
const LONG: usize = 64;

fn bookmark<'c>(context: &'c mut Context<'_>, term: Word) -> Option<&'c mut Bookmark> {
    let name = term.as_atom().filter(|atom| atom.with_name(str::len) > LONG)?.name();
    context.host.bookmark.take_if(|known| !known.is_in(&name));
    Some(context.host.bookmark.get_or_insert_with(|| Bookmark::new(name)))
}

fn length(context: &mut Context<'_>, term: Word, read: Reader) -> Result<usize, Stop> {
    let short = |name: &str| (name.len() <= LONG).then(|| name.chars().count());
    let known = term.as_atom().filter(|_| term != Word::NIL).and_then(|atom| atom.with_name(short));
    match known.or_else(|| context.heap.ascii_length(term)).or_else(|| Some(bookmark(context, term)?.length())) {
        Some(length) => Ok(length),
        None => Ok(read(context, term)?.chars().count()),
    }
}

fn atom_length(context: &mut Context<'_>, args: &[Word]) -> Outcome {
    if args[0].is_var() {
        context.check_output(args[1], |c, term| c.natural(term))?;
    }
    let length = length(context, args[0], ATOMIC)?;
    context.check_output(args[1], |c, term| c.natural(term))?;
    context.give(args[1], Word::count(length))
}

/// Checks the arguments of `sub_atom/5`, and gives the length of the whole.
fn check_sub_text(context: &mut Context<'_>, args: &[Word], read: Reader) -> Outcome {
    let (length, is_swi) = (length(context, args[0], read)?, context.database.is_swi());
    for (position, &arg) in args[..5].iter().enumerate().skip(1).filter(|(_, arg)| !arg.is_var()) {
        match position {
            4 if context.heap.is_number(arg) && !is_swi => return Err(context.type_error("atom", arg)),
            4 => _ = read(context, arg)?,
            _ if is_swi => _ = context.natural(arg)?,
            _ => _ = context.integer(arg)?,
        }
    }
    context.give(args[5], Word::count(length))
}

/// Text in any form, where `[]` is an atom.
fn any_text(context: &mut Context<'_>, term: Word) -> Result<String, Stop> {
    if term.is_atomic() { context.atomic_text(term) } else { context.text(term) }
}

/// The length of a part, and each position where it starts in the whole.
fn occurrences(context: &mut Context<'_>, args: &[Word]) -> Outcome {
    let (whole, part) = (any_text(context, args[0])?, any_text(context, args[1])?);
    let (mut starts, mut position, mut rest) = (Vec::new(), 0, whole.as_str());
    // Occurrences may overlap, so each search starts one character after the last find.
    while let Some(at) =
        if rest.starts_with(&part) { Some(0) } else { part.chars().next().and_then(|first| rest.find(first)) }
    {
        position += rest[..at].chars().count();
        starts.extend(rest[at..].starts_with(&part).then_some(Word::count(position)));
        let Some(first) = rest[at..].chars().next() else { break };
        (position, rest) = (position + 1, &rest[at + first.len_utf8()..]);
    }
    context.reserve(starts.len() * ITEM_BYTES)?;
    Ok(context.give(args[2], Word::count(part.chars().count()))?
        && context.give_with(args[3], |heap| heap.list(&starts))?)
}

fn slice(context: &mut Context<'_>, args: &[Word]) -> Outcome {
    let (whole, before, count) = (args[1], context.natural(args[2])?, context.natural(args[3])?);
    let part: String = if let Some(length) = context.heap.ascii_length(whole) {
        (before..length).take(count).map(|position| context.heap.ascii_at(whole, position)).collect()
    } else if let Some(bookmark) = bookmark(context, whole) {
        bookmark.slice(before, count).into()
    } else {
        any_text(context, whole)?.chars().skip(before).take(count).collect()
    };
    if args[0] != atoms::STRING.into() {
        return context.give_atom(args[4], &part);
    }
    context.doubt_string(&part);
    context.give_with(args[4], |heap| heap.string(&part))
}
