//! The heap: building terms and looking at them.

use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

use num_bigint::{BigInt, Sign};

use super::{Atom, Functor, Holder, Number, Tag, Word};

/// What a cell held before it was overwritten.
#[derive(Clone, Copy)]
pub struct TrailEntry {
    pub address: usize,
    pub old: Word,
}

impl TrailEntry {
    /// Whether the cell was an unbound variable.
    pub fn is_binding(&self) -> bool {
        self.old.is_var() && self.old.address() == self.address
    }
}

#[derive(Default)]
pub struct Heap {
    pub cells: Vec<Word>,
    pub trail: Vec<TrailEntry>,
    /// Writes below this address are trailed.
    pub boundary: usize,
    /// Watched variables that were bound, and whose goals have not been told yet.
    pub woken: Vec<Word>,
    /// The work list of a walk over two terms, kept for its capacity.
    pub pairs: Vec<super::pairs::Arguments>,
    /// The same, for a copy.
    pub(super) draft: Vec<Word>,
    pub atoms: Holder,
    /// How many cells have been walked or copied out, or their worth in text.
    pub walked: Odometer,
}

/// A count that can be raised through a shared reference. A heap that threads share is only read, and
/// nobody looks at its count, so a lost update does no harm.
#[derive(Default)]
pub struct Odometer(AtomicUsize);

impl Odometer {
    #[inline(always)]
    pub fn read(&self) -> usize {
        self.0.load(Relaxed)
    }

    pub fn restore(&self, reading: usize) {
        self.0.store(reading, Relaxed);
    }

    #[inline(always)]
    pub fn add(&self, cells: usize) {
        self.0.store(self.read().wrapping_add(cells), Relaxed);
    }
}

/// A dereferenced term, ready to match on.
pub enum View<'a> {
    Var,
    Atom(Atom),
    Number(Number),
    String(String),
    Compound(Atom, &'a [Word]),
}

/// What follows the last element of a list.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum ListEnd {
    Nil,
    Open(Word),
    /// Some other term, or the list itself again.
    Improper,
}

/// The kinds of term, as bits, so that a type test is a mask.
pub mod kinds {
    use super::{Tag, Word};

    pub const VAR: u8 = 1;
    pub const ATOM: u8 = 2;
    pub const INTEGER: u8 = 4;
    pub const FLOAT: u8 = 8;
    pub const STRING: u8 = 16;
    pub const STRUCTURE: u8 = 32;
    pub const LIST_CELL: u8 = 64;
    pub const COMPOUND: u8 = STRUCTURE | LIST_CELL;
    pub const NUMBER: u8 = INTEGER | FLOAT;
    pub const ATOMIC: u8 = ATOM | NUMBER | STRING;

    /// The kind of a dereferenced term.
    #[inline(always)]
    pub fn of(word: Word, cells: &[Word]) -> u8 {
        const BY_TAG: [u8; 8] = [VAR, VAR, STRUCTURE, LIST_CELL, 0, INTEGER, ATOM, 0];
        const BY_LABEL: [u8; 4] = [FLOAT, INTEGER, INTEGER, STRING];
        match word.tag() {
            Tag::Boxed => BY_LABEL[cells[word.address()].label() as usize & 3],
            tag => BY_TAG[tag as usize],
        }
    }
}

// The labels of boxed values. Above these bits, a string has three for its count of padding bytes.
const FLOAT: u32 = 0;
const POSITIVE: u32 = 1;
const NEGATIVE: u32 = 2;
const STRING: u32 = 3;
/// Marks a string whose bytes are its characters.
const ASCII: u32 = 1 << 5;

pub(super) fn sign_label(sign: Sign) -> u32 {
    if sign == Sign::Minus { NEGATIVE } else { POSITIVE }
}

impl Heap {
    pub const FLOAT_HEADER: Word = Word::raw_header(FLOAT, 1);

    /// A heap for the text of a program, whose atoms last.
    pub fn pinning() -> Heap {
        let mut heap = Heap::default();
        heap.atoms.pin_from_now();
        heap
    }

    /// The memory that its cells, its trail and its atoms take.
    pub fn bytes(&self) -> usize {
        size_of_val(&self.cells[..]) + size_of_val(&self.trail[..]) + self.atoms.bytes()
    }

    /// An atom that is freed once no term has it.
    pub fn atom(&mut self, name: &str) -> Word {
        self.walked.add(name.len() / size_of::<Word>());
        self.atoms.atom(name).into()
    }

    #[inline(always)]
    pub fn top(&self) -> usize {
        self.cells.len()
    }

    #[inline(always)]
    pub fn at(&self, address: usize) -> Word {
        self.cells[address]
    }

    #[inline(always)]
    pub fn deref(&self, word: Word) -> Word {
        word.deref(&self.cells)
    }

    /// The value of a small integer, or else the dereferenced term.
    #[inline(always)]
    pub fn small_int(&self, word: Word) -> Result<i64, Word> {
        let word = self.deref(word);
        word.as_int().ok_or(word)
    }

    #[inline(always)]
    pub fn var(&mut self) -> Word {
        let var = Word::pointer(Tag::Var, self.top());
        self.cells.push(var);
        var
    }

    /// A compound of new variables. Its arity is not 0.
    pub fn skeleton(&mut self, functor: Functor) -> Word {
        let is_list = functor == Functor::LIST;
        let term = Word::pointer(if is_list { Tag::List } else { Tag::Struct }, self.top());
        self.cells.extend((!is_list).then_some(functor.header()));
        let first = self.top();
        self.cells.extend((first..first + functor.arity()).map(|slot| Word::pointer(Tag::Var, slot)));
        term
    }

    /// The most general term with this [key](Word::key), which is a constant or a header.
    pub fn most_general(&mut self, key: Word) -> Word {
        if key.tag() == Tag::Header { self.skeleton(Functor::from_header(key)) } else { key }
    }

    pub fn vars(&mut self, count: usize) -> Vec<Word> {
        (0..count).map(|_| self.var()).collect()
    }

    #[inline(always)]
    pub fn cons(&mut self, head: Word, tail: Word) -> Word {
        let list = Word::pointer(Tag::List, self.top());
        self.cells.extend_from_slice(&[head, tail]);
        list
    }

    /// `name(args...)`: an atom if there are none, and a list cell for `'.'/2`.
    pub fn compound(&mut self, name: Atom, args: &[Word]) -> Word {
        match (Functor::new(name, args.len()), args) {
            (_, []) => Word::atom(name),
            (Functor::LIST, &[head, tail]) => self.cons(head, tail),
            (functor, _) => self.record(functor.header(), args),
        }
    }

    pub fn named(&mut self, name: &str, args: &[Word]) -> Word {
        self.compound(Atom::new(name), args)
    }

    #[inline(always)]
    pub fn record(&mut self, header: Word, fields: &[Word]) -> Word {
        let record = Word::pointer(Tag::Struct, self.top());
        self.cells.push(header);
        // There are few, and a call to `memcpy` would cost more.
        fields.iter().for_each(|&field| self.cells.push(field));
        record
    }

    /// The callable `term` with more arguments.
    pub fn extended(&mut self, term: Word, extra: &[Word]) -> Option<Word> {
        let name = self.functor(term)?.name();
        let args = [self.args(term), extra].concat();
        Some(self.compound(name, &args))
    }

    pub fn list(&mut self, items: &[Word]) -> Word {
        self.list_onto(items, Word::NIL)
    }

    pub fn list_onto(&mut self, items: &[Word], tail: Word) -> Word {
        items.iter().rfold(tail, |rest, &item| self.cons(item, rest))
    }

    pub fn codes(&mut self, text: &str) -> Word {
        text.chars().rfold(Word::NIL, |rest, c| self.cons(Word::count(c as usize), rest))
    }

    pub fn chars(&mut self, text: &str) -> Word {
        text.chars().rfold(Word::NIL, |rest, c| self.cons(Atom::from_char(c).into(), rest))
    }

    /// `Name/Arity`.
    pub fn indicator(&mut self, functor: Functor) -> Word {
        self.compound(super::atoms::SLASH, &[functor.name().into(), Word::count(functor.arity())])
    }

    pub fn number(&mut self, number: &Number) -> Word {
        match number {
            Number::Int(value) => Word::try_int(*value).unwrap_or_else(|| self.big(&(*value).into())),
            Number::Big(value) => self.big(value),
            Number::Float(value) => self.float(*value),
        }
    }

    #[inline]
    pub fn float(&mut self, value: f64) -> Word {
        let boxed = Word::pointer(Tag::Boxed, self.top());
        self.cells.extend_from_slice(&[Heap::FLOAT_HEADER, Word::from_bits(value.to_bits())]);
        boxed
    }

    fn big(&mut self, value: &BigInt) -> Word {
        self.boxed(sign_label(value.sign()), value.iter_u64_digits())
    }

    pub fn string(&mut self, text: &str) -> Word {
        let padding = text.len().next_multiple_of(8) - text.len();
        let pack = |chunk: &[u8]| chunk.iter().rfold(0, |bits, &byte| bits << 8 | u64::from(byte));
        self.boxed(
            STRING | (padding as u32) << 2 | if text.is_ascii() { ASCII } else { 0 },
            text.as_bytes().chunks(8).map(pack),
        )
    }

    fn boxed(&mut self, label: u32, payload: impl ExactSizeIterator<Item = u64>) -> Word {
        let boxed = Word::pointer(Tag::Boxed, self.top());
        self.cells.push(Word::raw_header(label, payload.len()));
        self.cells.extend(payload.map(Word::from_bits));
        boxed
    }

    /// The header and the payload of a boxed value.
    pub(super) fn boxed_cells(&self, boxed: Word) -> &[Word] {
        let start = boxed.address();
        &self.cells[start..=start + self.at(start).size()]
    }

    fn payload(&self, boxed: Word) -> impl Iterator<Item = u64> {
        self.boxed_cells(boxed)[1..].iter().map(|cell| cell.bits())
    }

    #[inline]
    fn box_label(&self, word: Word) -> Option<u32> {
        (word.tag() == Tag::Boxed).then(|| self.at(word.address()).label())
    }

    pub fn is_number(&self, word: Word) -> bool {
        word.is_int() || self.box_label(word).is_some_and(|label| label < STRING)
    }

    pub fn is_string(&self, word: Word) -> bool {
        self.box_label(word).is_some_and(|label| label & 3 == STRING)
    }

    /// The bit of [`kinds`] that a dereferenced term has.
    #[inline]
    pub fn kind(&self, word: Word) -> u8 {
        kinds::of(word, &self.cells)
    }

    #[inline]
    pub fn as_number(&self, word: Word) -> Option<Number> {
        let plain = word.as_int().map(Number::Int).or_else(|| self.as_float(word).map(Number::Float));
        plain.or_else(|| self.as_big(word))
    }

    #[inline]
    pub fn as_float(&self, word: Word) -> Option<f64> {
        (self.box_label(word)? == FLOAT).then(|| f64::from_bits(self.at(word.address() + 1).bits()))
    }

    /// The sign of a boxed integer, and its 64-bit digits, lowest first.
    pub(super) fn digits(&self, word: Word) -> Option<(Sign, &[Word])> {
        let sign = match self.box_label(word)? {
            POSITIVE => Sign::Plus,
            NEGATIVE => Sign::Minus,
            _ => return None,
        };
        Some((sign, &self.boxed_cells(word)[1..]))
    }

    fn as_big(&self, word: Word) -> Option<Number> {
        let (sign, digits) = self.digits(word)?;
        let halves: Vec<[u32; 2]> =
            digits.iter().map(|digit| [digit.bits() as u32, (digit.bits() >> 32) as u32]).collect();
        Some(BigInt::from_slice(sign, halves.as_flattened()).into())
    }

    /// The text of a word that is known to be a string.
    pub(super) fn string_bytes(&self, string: Word) -> impl Iterator<Item = u8> {
        let header = self.at(string.address());
        self.payload(string).flat_map(u64::to_le_bytes).take(8 * header.size() - (header.label() >> 2 & 7) as usize)
    }

    /// The length of a string, if it is all ASCII.
    pub fn ascii_length(&self, word: Word) -> Option<usize> {
        let label = self.box_label(word).filter(|label| label & 3 == STRING && label & ASCII != 0)?;
        Some(8 * self.at(word.address()).size() - (label >> 2 & 7) as usize)
    }

    /// A character of such a string.
    pub fn ascii_at(&self, string: Word, position: usize) -> char {
        self.at(string.address() + 1 + position / 8).bits().to_le_bytes()[position % 8].into()
    }

    pub fn as_string(&self, word: Word) -> Option<String> {
        let padding = self.box_label(word).filter(|label| label & 3 == STRING)? >> 2 & 7;
        let mut bytes = self.payload(word).map(u64::to_le_bytes).collect::<Vec<_>>().into_flattened();
        bytes.truncate(bytes.len() - padding as usize);
        String::from_utf8(bytes).ok()
    }

    pub fn view(&self, word: Word) -> View<'_> {
        let word = self.deref(word);
        match self.functor(word) {
            Some(functor) if word.is_compound() => View::Compound(functor.name(), self.args(word)),
            Some(functor) => View::Atom(functor.name()),
            None => match self.as_number(word) {
                Some(number) => View::Number(number),
                None => self.as_string(word).map_or(View::Var, View::String),
            },
        }
    }

    /// The name and arity of a dereferenced atom or compound.
    #[inline]
    pub fn functor(&self, word: Word) -> Option<Functor> {
        match word.tag() {
            Tag::Struct => Some(Functor::from_header(self.at(word.address()))),
            Tag::List => Some(Functor::LIST),
            _ => word.as_atom().map(|name| Functor::new(name, 0)),
        }
    }

    #[inline(always)]
    pub fn slots(&self, word: Word) -> std::ops::Range<usize> {
        word.slots(&self.cells)
    }

    #[inline(always)]
    pub fn args(&self, word: Word) -> &[Word] {
        &self.cells[self.slots(word)]
    }

    /// One argument of a compound, counted from 0 and dereferenced.
    #[inline]
    pub fn arg(&self, word: Word, index: usize) -> Word {
        self.deref(self.at(word.address() + index + usize::from(word.tag() == Tag::Struct)))
    }

    /// The dereferenced arguments of `word`, if it is `name/N`.
    pub fn matches<const N: usize>(&self, word: Word, name: Atom) -> Option<[Word; N]> {
        let word = self.deref(word);
        (self.functor(word) == Some(Functor::new(name, N))).then(|| std::array::from_fn(|index| self.arg(word, index)))
    }

    /// Takes the qualifiers off a term, and gives the innermost.
    #[inline]
    pub fn unqualified(&self, mut module: Atom, term: Word) -> (Atom, Word) {
        let mut term = self.deref(term);
        // The bound only ends a cyclic term.
        for _ in 0..self.top() {
            let Some([qualifier, inner]) = self.matches(term, super::atoms::COLON) else { break };
            let Some(name) = qualifier.as_atom() else { break };
            (module, term) = (name, inner);
        }
        (module, term)
    }

    #[inline(always)]
    pub fn key(&self, word: Word) -> Word {
        word.key(&self.cells)
    }

    /// Gives each element of a list to `visit`, dereferenced, and says how the list ends.
    pub fn each_item(&self, list: Word, mut visit: impl FnMut(Word)) -> ListEnd {
        let mut rest = self.deref(list);
        // Brent's method: a cyclic list comes back to a cell saved at a power of two.
        let (mut saved, mut count) = (Word::NIL, 0usize);
        while rest.tag() == Tag::List && rest != saved {
            count += 1;
            if count.is_power_of_two() {
                saved = rest;
            }
            visit(self.arg(rest, 0));
            rest = self.arg(rest, 1);
        }
        self.walked.add(2 * count);
        match rest {
            Word::NIL => ListEnd::Nil,
            _ if rest.is_var() => ListEnd::Open(rest),
            _ => ListEnd::Improper,
        }
    }

    pub fn items(&self, list: Word) -> (Vec<Word>, ListEnd) {
        let mut items = Vec::new();
        let end = self.each_item(list, |item| items.push(item));
        (items, end)
    }

    /// The operands of a tree of `name/2`, from left to right.
    pub fn operands(&self, tree: Word, name: Atom) -> Vec<Word> {
        let (mut operands, mut todo) = (Vec::new(), vec![self.deref(tree)]);
        while let Some(next) = todo.pop() {
            match self.matches(next, name) {
                // A cyclic tree has more nodes than the heap has cells.
                Some([left, right]) if operands.len() + todo.len() < self.top() => todo.extend([right, left]),
                _ => operands.push(next),
            }
        }
        operands
    }
}
