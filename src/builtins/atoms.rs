//! Atoms and numbers as text.

use super::terms::or_wait_for;
use super::{Entry, conversion, pure};
use crate::machine::{Context, Outcome, Stop};
use crate::syntax::parse_number;
use crate::term::{Atom, Heap, Word, atoms};

pub const BUILTINS: &[Entry] = &[
    pure("char_code", "--", char_code),
    pure("upcase_atom", "+-", |c, a| c.atomic_text(a[0]).and_then(|text| c.give_atom(a[1], &text.to_uppercase()))),
    pure("downcase_atom", "+-", |c, a| c.atomic_text(a[0]).and_then(|text| c.give_atom(a[1], &text.to_lowercase()))),
    conversion("atom_codes", "+-", |c, a| spelling(c, a, CODES, Heap::atom)),
    conversion("atom_chars", "+-", |c, a| spelling(c, a, CHARS, Heap::atom)),
    conversion("name", "+-", |c, a| spelling(c, a, CODES, number_or_atom)),
    conversion("number_codes", "-+", |c, a| number_spelling(c, a, CODES)),
    conversion("number_chars", "-+", |c, a| number_spelling(c, a, CHARS)),
    conversion("atom_number", "+-", atom_number),
    conversion("$atom_concat", "++?--", |c, a| concat(c, a, |c, term| c.atomic_text(term), Heap::atom)),
    pure("atomic_list_concat", "+-", |c, a| join(c, a[0], "").and_then(|text| c.give_atom(a[1], &text))),
    conversion("atomic_list_concat", "++-", join_or_split),
];

/// How to read one item of a list of text, and how to make such a list.
pub(super) type Spelling = (fn(&mut Context<'_>, Word) -> Result<char, Stop>, fn(&mut Heap, &str) -> Word);
pub(super) type Maker = fn(&mut Heap, &str) -> Word;
pub(super) type Reader = fn(&mut Context<'_>, Word) -> Result<String, Stop>;

/// What one item of a list of texts takes at the least.
pub(super) const ITEM_BYTES: usize = 32;

pub(super) const CODES: Spelling = (code, Heap::codes);
pub(super) const CHARS: Spelling =
    (|c, term| if c.database.is_swi() { c.code_or_character(term) } else { c.character(term) }, Heap::chars);

impl Context<'_> {
    pub(super) fn give_atom(&mut self, output: Word, text: &str) -> Outcome {
        self.give_with(output, |heap| heap.atom(text))
    }

    /// Gives a text in some form. As a list it may be far too large.
    pub(super) fn give_text(&mut self, output: Word, text: &str, make: Maker) -> Outcome {
        const TRUSTED: usize = 1 << 12;
        if text.len() > TRUSTED && make(self.heap, "x").is_compound() {
            self.reserve(text.len() * 2 * size_of::<Word>())?;
        }
        self.give_with(output, |heap| make(heap, text))
    }
}

fn code(context: &mut Context<'_>, item: Word) -> Result<char, Stop> {
    match item.as_atom().and_then(Atom::as_char) {
        Some(character) if !context.database.flags.iso => Ok(character),
        _ => context.code(item),
    }
}

fn number_or_atom(heap: &mut Heap, text: &str) -> Word {
    match parse_number(text) {
        Some(number) => heap.number(&number),
        None => heap.atom(text),
    }
}

fn char_code(context: &mut Context<'_>, args: &[Word]) -> Outcome {
    match (context.character(args[0]), context.code(args[1])) {
        (Ok(character), Ok(_) | Err(Stop::Wait(_))) => context.give(args[1], Word::count(character as usize)),
        (Err(Stop::Wait(_)), Ok(character)) => context.give(args[0], Atom::from_char(character)),
        (Ok(_), Err(stop)) | (Err(stop), Ok(_)) => Err(stop.of_output()),
        (Err(Stop::Wait(character)), Err(stop)) => Err(or_wait_for(character)(stop)),
        (Err(stop), _) => Err(stop),
    }
}

/// Between an atomic term and a list of its characters.
pub(super) fn spelling(context: &mut Context<'_>, args: &[Word], (read, list): Spelling, make: Maker) -> Outcome {
    if args[0].is_var() {
        let text = context.list_text(args[1], read).map_err(or_wait_for(args[0]))?;
        return context.give_with(args[0], |heap| make(heap, &text));
    }
    let text = context.atomic_text(args[0])?;
    context.give_text(args[1], &text, list)
}

fn number_spelling(context: &mut Context<'_>, args: &[Word], (read, list): Spelling) -> Outcome {
    let number = context.heap.as_number(args[0]);
    if number.is_none() && !args[0].is_var() {
        return Err(context.type_error("number", args[0]).of_output());
    }
    match (context.list_text(args[1], read), number) {
        (Err(Stop::Wait(_)), Some(number)) => context.give_text(args[1], &number.to_string(), list),
        (Err(stop), _) => Err(or_wait_for(args[0])(stop)),
        (Ok(text), _) => {
            let number =
                parse_number(&text).ok_or_else(|| context.error("syntax_error", &["illegal_number".into()]))?;
            context.give_with(args[0], |heap| heap.number(&number))
        }
    }
}

fn atom_number(context: &mut Context<'_>, args: &[Word]) -> Outcome {
    if args[0].is_var() {
        let number =
            context.heap.as_number(args[1]).ok_or_else(|| or_wait_for(args[0])(context.expected("number", args[1])))?;
        return context.give_atom(args[0], &number.to_string());
    }
    let text = context.text(args[0])?;
    let number = parse_number(&text).filter(|_| !text.starts_with(char::is_whitespace));
    number.map_or(Ok(false), |number| context.give_with(args[1], |heap| heap.number(&number)))
}

/// Joins, or takes off one end. With only the whole known, it gives 1 and a list of all the splits.
pub(super) fn concat(context: &mut Context<'_>, args: &[Word], read: Reader, make: Maker) -> Outcome {
    let mut part = |term: Word| if term.is_var() { Ok(None) } else { read(context, term).map(Some) };
    let (front, back, whole) = (part(args[0])?, part(args[1])?, part(args[2]).map_err(Stop::of_output)?);
    let (position, text) = match (front, back, &whole) {
        (Some(front), Some(back), _) => {
            context.reserve(2 * (front.len() + back.len()))?;
            (2, Some(front + &back))
        }
        (Some(front), None, Some(whole)) => (1, whole.strip_prefix(&front).map(str::to_owned)),
        (None, Some(back), Some(whole)) => (0, whole.strip_suffix(&back).map(str::to_owned)),
        (None, None, Some(whole)) => {
            return Ok(context.give(args[3], Word::int(1))? && give_splits(context, whole, make, args[4])?);
        }
        (front, _, None) => return Err(Stop::WaitEither(args[usize::from(front.is_some())], args[2])),
    };
    let Some(text) = text else { return Ok(false) };
    if !context.database.code_lists.is_empty() && make(context.heap, "").is_pointer() {
        context.doubt_string(&text);
    }
    Ok(context.give_with(args[position], |heap| make(heap, &text))?
        && context.give(args[3], Word::int(0))?
        && context.give(args[4], Word::NIL)?)
}

fn give_splits(context: &mut Context<'_>, whole: &str, make: Maker, output: Word) -> Outcome {
    context.reserve(whole.len().saturating_mul(whole.len()))?;
    context.give_with(output, |heap| {
        let cuts = whole.char_indices().map(|(at, _)| at).chain([whole.len()]);
        cuts.rfold(Word::NIL, |rest, at| {
            let parts = [make(heap, &whole[..at]), make(heap, &whole[at..])];
            let split = heap.compound(atoms::MINUS, &parts);
            heap.cons(split, rest)
        })
    })
}

fn join(context: &mut Context<'_>, list: Word, separator: &str) -> Result<String, Stop> {
    let (mut text, mut before) = (String::with_capacity(ITEM_BYTES), "");
    for item in context.list(list)? {
        text.push_str(std::mem::replace(&mut before, separator));
        match item.as_atom() {
            Some(atom) => atom.with_name(|name| text.push_str(name)),
            None => text.push_str(&context.atomic_text(item)?),
        }
        context.reserve(2 * text.len())?;
    }
    Ok(text)
}

fn join_or_split(context: &mut Context<'_>, args: &[Word]) -> Outcome {
    let separator = if args[1] == Word::NIL { String::new() } else { context.text(args[1])? };
    match join(context, args[0], &separator) {
        Ok(text) => context.give_atom(args[2], &text),
        Err(Stop::Wait(_)) if !args[2].is_var() && !separator.is_empty() => {
            let whole = context.text(args[2])?;
            context.reserve(whole.matches(&separator).count() * ITEM_BYTES)?;
            let parts: Vec<Word> = whole.split(&separator).map(|part| context.heap.atom(part)).collect();
            context.give_with(args[0], |heap| heap.list(&parts))
        }
        Err(stop) if args[2].is_var() => Err(or_wait_for(args[2])(stop)),
        Err(stop) => Err(stop),
    }
}
