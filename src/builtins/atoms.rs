//! Atoms and numbers as text.

use super::terms::or_wait_for;
use super::{Entry, conversion, inspection, pure};
use crate::machine::{Machine, Outcome, Stop};
use crate::syntax::parse_number;
use crate::term::{Atom, Heap, Word, atoms};

pub const BUILTINS: &[Entry] = &[
    pure("atom_length", "+-", atom_length),
    pure("char_code", "--", char_code),
    pure("upcase_atom", "+-", |m, a| m.atomic_text(a[0]).and_then(|text| m.give_atom(a[1], &text.to_uppercase()))),
    pure("downcase_atom", "+-", |m, a| m.atomic_text(a[0]).and_then(|text| m.give_atom(a[1], &text.to_lowercase()))),
    conversion("atom_codes", "+-", |m, a| spelling(m, a, CODES, Heap::atom)),
    conversion("atom_chars", "+-", |m, a| spelling(m, a, CHARS, Heap::atom)),
    conversion("name", "+-", |m, a| spelling(m, a, CODES, number_or_atom)),
    conversion("number_codes", "-+", |m, a| number_spelling(m, a, CODES)),
    conversion("number_chars", "-+", |m, a| number_spelling(m, a, CHARS)),
    conversion("atom_number", "+-", atom_number),
    conversion("$atom_concat", "++?--", |m, a| concat(m, a, Machine::atomic_text, Heap::atom)),
    pure("atomic_list_concat", "+-", |m, a| join(m, a[0], "").and_then(|text| m.give_atom(a[1], &text))),
    conversion("atomic_list_concat", "++-", join_or_split),
    inspection("$sub_atom", "+iiii-", |m, a| check_sub_text(m, a, Machine::atomic_text)),
    pure("$occurrences", "++--", occurrences),
    pure("$slice", "++++-", slice),
];

/// How to read one item of a list of text, and how to make such a list.
pub(super) type Spelling = (fn(&mut Machine, Word) -> Result<char, Stop>, fn(&mut Heap, &str) -> Word);
pub(super) type Maker = fn(&mut Heap, &str) -> Word;
pub(super) type Reader = fn(&mut Machine, Word) -> Result<String, Stop>;

/// What one item of a list of texts takes at the least.
pub(super) const ITEM_BYTES: usize = 32;

pub(super) const CODES: Spelling = (code, Heap::codes);
pub(super) const CHARS: Spelling = (Machine::character, Heap::chars);

impl Machine {
    pub(super) fn give_atom(&mut self, output: Word, text: &str) -> Outcome {
        self.give_with(output, |heap| heap.atom(text))
    }

    /// Gives a text in some form. As a list it may be far too large.
    pub(super) fn give_text(&mut self, output: Word, text: &str, make: Maker) -> Outcome {
        const TRUSTED: usize = 1 << 12;
        if text.len() > TRUSTED && make(&mut self.heap, "x").is_compound() {
            self.reserve(text.len() * 2 * size_of::<Word>())?;
        }
        self.give_with(output, |heap| make(heap, text))
    }
}

fn code(machine: &mut Machine, item: Word) -> Result<char, Stop> {
    match item.as_atom().and_then(Atom::as_char) {
        Some(character) if !machine.database.flags.iso => Ok(character),
        _ => machine.code(item),
    }
}

fn number_or_atom(heap: &mut Heap, text: &str) -> Word {
    match parse_number(text) {
        Some(number) => heap.number(&number),
        None => heap.atom(text),
    }
}

fn atom_length(machine: &mut Machine, args: &[Word]) -> Outcome {
    if !args[0].is_var() {
        machine.atomic_text(args[0])?;
    }
    machine.check_output(args[1], Machine::natural)?;
    let length = machine.atomic_text(args[0])?.chars().count();
    machine.give(args[1], Word::count(length))
}

fn char_code(machine: &mut Machine, args: &[Word]) -> Outcome {
    match (machine.character(args[0]), machine.code(args[1])) {
        (Ok(character), Ok(_) | Err(Stop::Wait(_))) => machine.give(args[1], Word::count(character as usize)),
        (Err(Stop::Wait(_)), Ok(character)) => machine.give(args[0], Atom::from_char(character)),
        (Ok(_), Err(stop)) | (Err(stop), Ok(_)) => Err(stop.of_output()),
        (Err(Stop::Wait(character)), Err(stop)) => Err(or_wait_for(character)(stop)),
        (Err(stop), _) => Err(stop),
    }
}

/// Between an atomic term and a list of its characters.
pub(super) fn spelling(machine: &mut Machine, args: &[Word], (read, list): Spelling, make: Maker) -> Outcome {
    if args[0].is_var() {
        let text = machine.list_text(args[1], read).map_err(or_wait_for(args[0]))?;
        return machine.give_with(args[0], |heap| make(heap, &text));
    }
    let text = machine.atomic_text(args[0])?;
    machine.give_text(args[1], &text, list)
}

fn number_spelling(machine: &mut Machine, args: &[Word], (read, list): Spelling) -> Outcome {
    let number = machine.heap.as_number(args[0]);
    if number.is_none() && !args[0].is_var() {
        return Err(machine.type_error("number", args[0]).of_output());
    }
    match (machine.list_text(args[1], read), number) {
        (Err(Stop::Wait(_)), Some(number)) => machine.give_text(args[1], &number.to_string(), list),
        (Err(stop), _) => Err(or_wait_for(args[0])(stop)),
        (Ok(text), _) => {
            let number =
                parse_number(&text).ok_or_else(|| machine.error("syntax_error", &["illegal_number".into()]))?;
            machine.give_with(args[0], |heap| heap.number(&number))
        }
    }
}

fn atom_number(machine: &mut Machine, args: &[Word]) -> Outcome {
    if args[0].is_var() {
        let number =
            machine.heap.as_number(args[1]).ok_or_else(|| or_wait_for(args[0])(machine.expected("number", args[1])))?;
        return machine.give_atom(args[0], &number.to_string());
    }
    let text = machine.text(args[0])?;
    let number = parse_number(&text).filter(|_| !text.starts_with(char::is_whitespace));
    number.map_or(Ok(false), |number| machine.give_with(args[1], |heap| heap.number(&number)))
}

/// Joins, or takes off one end. With only the whole known, it gives 1 and a list of all the splits.
pub(super) fn concat(machine: &mut Machine, args: &[Word], read: Reader, make: Maker) -> Outcome {
    let mut part = |term: Word| if term.is_var() { Ok(None) } else { read(machine, term).map(Some) };
    let (front, back, whole) = (part(args[0])?, part(args[1])?, part(args[2]).map_err(Stop::of_output)?);
    let (position, text) = match (front, back, &whole) {
        (Some(front), Some(back), _) => {
            machine.reserve(2 * (front.len() + back.len()))?;
            (2, Some(front + &back))
        }
        (Some(front), None, Some(whole)) => (1, whole.strip_prefix(&front).map(str::to_owned)),
        (None, Some(back), Some(whole)) => (0, whole.strip_suffix(&back).map(str::to_owned)),
        (None, None, Some(whole)) => {
            return Ok(machine.give(args[3], Word::int(1))? && give_splits(machine, whole, make, args[4])?);
        }
        (front, _, None) => return Err(Stop::WaitEither(args[usize::from(front.is_some())], args[2])),
    };
    let Some(text) = text else { return Ok(false) };
    // A string is the same text however it was spelled.
    let is_same = position == 2 && whole.as_ref() == Some(&text) && args[2].is_compound();
    Ok((is_same || machine.give_with(args[position], |heap| make(heap, &text))?)
        && machine.give(args[3], Word::int(0))?
        && machine.give(args[4], Word::NIL)?)
}

fn give_splits(machine: &mut Machine, whole: &str, make: Maker, output: Word) -> Outcome {
    machine.reserve(whole.len().saturating_mul(whole.len()))?;
    machine.give_with(output, |heap| {
        let cuts = whole.char_indices().map(|(at, _)| at).chain([whole.len()]);
        cuts.rfold(Word::NIL, |rest, at| {
            let parts = [make(heap, &whole[..at]), make(heap, &whole[at..])];
            let split = heap.compound(atoms::MINUS, &parts);
            heap.cons(split, rest)
        })
    })
}

fn join(machine: &mut Machine, list: Word, separator: &str) -> Result<String, Stop> {
    let (mut text, mut before) = (String::new(), "");
    for item in machine.list(list)? {
        text.extend([std::mem::replace(&mut before, separator), &machine.atomic_text(item)?]);
        machine.reserve(2 * text.len())?;
    }
    Ok(text)
}

fn join_or_split(machine: &mut Machine, args: &[Word]) -> Outcome {
    let separator = if args[1] == Word::NIL { String::new() } else { machine.text(args[1])? };
    match join(machine, args[0], &separator) {
        Ok(text) => machine.give_atom(args[2], &text),
        Err(Stop::Wait(_)) if !args[2].is_var() && !separator.is_empty() => {
            let whole = machine.text(args[2])?;
            machine.reserve(whole.matches(&separator).count() * ITEM_BYTES)?;
            let parts: Vec<Word> = whole.split(&separator).map(|part| machine.heap.atom(part)).collect();
            machine.give_with(args[0], |heap| heap.list(&parts))
        }
        Err(stop) if args[2].is_var() => Err(or_wait_for(args[2])(stop)),
        Err(stop) => Err(stop),
    }
}

/// Checks the arguments of `sub_atom/5`, and gives the length of the whole.
pub(super) fn check_sub_text(machine: &mut Machine, args: &[Word], read: Reader) -> Outcome {
    for (position, &arg) in args[..5].iter().enumerate().filter(|(position, arg)| *position == 0 || !arg.is_var()) {
        match position {
            4 if machine.heap.is_number(arg) => return Err(machine.type_error("atom", arg)),
            0 | 4 => _ = read(machine, arg)?,
            _ => _ = machine.integer(arg)?,
        }
    }
    let length = read(machine, args[0])?.chars().count();
    machine.give(args[5], Word::count(length))
}

/// As [`Machine::text`], but for an atom that happens to be `[]`.
fn any_text(machine: &mut Machine, term: Word) -> Result<String, Stop> {
    if term.is_atomic() { machine.atomic_text(term) } else { machine.text(term) }
}

/// The length of a part, and each position where it starts in the whole.
fn occurrences(machine: &mut Machine, args: &[Word]) -> Outcome {
    let (whole, part) = (any_text(machine, args[0])?, any_text(machine, args[1])?);
    machine.reserve(whole.matches(&part).count() * ITEM_BYTES)?;
    let offsets = whole.char_indices().map(|(at, _)| at).chain([whole.len()]);
    let starts: Vec<Word> = offsets
        .enumerate()
        .filter(|(_, at)| whole[*at..].starts_with(&part))
        .map(|(index, _)| Word::count(index))
        .collect();
    Ok(machine.give(args[2], Word::count(part.chars().count()))?
        && machine.give_with(args[3], |heap| heap.list(&starts))?)
}

fn slice(machine: &mut Machine, args: &[Word]) -> Outcome {
    let (whole, before, length) = (any_text(machine, args[1])?, machine.natural(args[2])?, machine.natural(args[3])?);
    let part: String = whole.chars().skip(before).take(length).collect();
    machine
        .give_with(args[4], |heap| if args[0] == atoms::STRING.into() { heap.string(&part) } else { heap.atom(&part) })
}
