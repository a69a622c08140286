//! The domain of one variable, as a record on the heap.
//!
//! It has a least and a greatest value, and one of three things for the holes between them: nothing, a
//! record of bits if the span is narrow, or else a list of ranges. Bits outside the bounds mean nothing,
//! so moving a bound writes one cell.

use super::{Bound, Set};
use crate::term::{Atom, DOMAIN, Heap, Tag, Word};

/// No atom has this number, so a record can be told from a term.
const LABEL: u32 = 1 << 29;

const TERM: usize = 1;
pub(super) const MIN: usize = 2;
pub(super) const MAX: usize = 3;
pub(super) const HOLES: usize = 4;
const ORIGIN: usize = 5;

/// The widest span whose holes are kept as bits.
pub(super) const MAX_SPAN: i64 = 4096;
/// How many bits a cell keeps.
const WORD: i64 = 32;

/// A list in the record, of those who want to hear of an event.
#[derive(Clone, Copy)]
pub(super) enum Listeners {
    /// The variables that must differ from it.
    Differing = 6,
    /// It has one value left.
    Value,
    /// Its least or its greatest value has gone.
    Bounds,
    /// Any value has gone.
    Change,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Origin {
    /// The program has posted a constraint on it.
    Library,
    /// A waiting goal will bind it to one of these integers.
    Integers,
    /// The same for atoms, each of which stands for its number.
    Atoms,
    /// It stands for no term, but for a part of an expression.
    Solver,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Variable(usize);

impl Variable {
    /// The record of a dereferenced term, if it is a variable that has a domain.
    #[inline(always)]
    pub fn of(heap: &Heap, term: Word) -> Option<Variable> {
        let record = (term.tag() == Tag::Watched).then(|| heap.at(term.address() + DOMAIN))?;
        record.is_pointer().then(|| Variable::at(record))
    }

    /// A domain for an unbound variable that has none, or with `[]` for no term at all. It is not empty.
    pub(super) fn new(heap: &mut Heap, term: Word, set: &Set, origin: Origin) -> Variable {
        let term = if term.is_var() { heap.watched(term) } else { term };
        let mut fields = [Word::NIL; Listeners::Change as usize];
        (fields[TERM - 1], fields[ORIGIN - 1]) = (term, Word::count(origin as usize));
        let variable = Variable::at(heap.record(Word::header(LABEL, fields.len()), &fields));
        variable.write(heap, set);
        if term.is_var() {
            variable.attach(heap, term);
        }
        variable
    }

    /// Whether a waiting goal has given it, and no constraint of the program's.
    pub fn is_inferred(self, heap: &Heap) -> bool {
        matches!(self.origin(heap), Origin::Integers | Origin::Atoms)
    }

    /// Whether a cell points to the record of such a domain.
    pub fn is_inferred_record(heap: &Heap, cell: Word) -> bool {
        cell.tag() == Tag::Struct && heap.at(cell.address()).label() == LABEL && Variable::at(cell).is_inferred(heap)
    }

    /// Takes such a domain from a watched variable, for good.
    pub fn forget_inferred(heap: &mut Heap, var: Word) {
        if Variable::is_inferred_record(heap, heap.at(var.address() + DOMAIN)) {
            heap.cells[var.address() + DOMAIN] = Word::NIL;
        }
    }

    /// Makes it the domain of an unbound variable.
    pub(super) fn attach(self, heap: &mut Heap, var: Word) {
        let slot = heap.watched(var).address() + DOMAIN;
        heap.assign(slot, self.word());
    }

    #[inline(always)]
    pub fn at(word: Word) -> Variable {
        Variable(word.address())
    }

    #[inline(always)]
    pub fn word(self) -> Word {
        Word::pointer(Tag::Struct, self.0)
    }

    #[inline(always)]
    pub(super) fn get(self, heap: &Heap, field: usize) -> Word {
        heap.at(self.0 + field)
    }

    #[inline(always)]
    pub(super) fn put(self, heap: &mut Heap, field: usize, value: Word) {
        heap.assign(self.0 + field, value);
    }

    #[inline(always)]
    pub fn term(self, heap: &Heap) -> Word {
        heap.deref(self.get(heap, TERM))
    }

    /// The variable that it was made for, which may be bound by now.
    pub fn own_term(self, heap: &Heap) -> Word {
        self.get(heap, TERM)
    }

    /// False for a variable of the solver's own.
    #[inline(always)]
    pub(super) fn has_term(self, heap: &Heap) -> bool {
        self.origin(heap) != Origin::Solver
    }

    /// The term that one of its values stands for.
    #[inline(always)]
    pub fn constant_for(self, heap: &Heap, value: i64) -> Word {
        if self.origin(heap) == Origin::Atoms { Word::atom(Atom::from_number(value as u32)) } else { Word::int(value) }
    }

    #[inline(always)]
    pub fn origin(self, heap: &Heap) -> Origin {
        [Origin::Library, Origin::Integers, Origin::Atoms, Origin::Solver][self.get(heap, ORIGIN).value() as usize % 4]
    }

    /// Its bounds, if both are small integers.
    #[inline(always)]
    pub fn span(self, heap: &Heap) -> Option<(i64, i64)> {
        let cells = &heap.cells[self.0 + MIN..=self.0 + MAX];
        cells[0].as_int().zip(cells[1].as_int())
    }

    /// The same, for a caller that knows that they are.
    #[inline(always)]
    pub(super) fn known_span(self, heap: &Heap) -> (i64, i64) {
        let cells = &heap.cells[self.0 + MIN..=self.0 + MAX];
        (cells[0].value(), cells[1].value())
    }

    pub fn bounds(self, heap: &Heap) -> (Bound, Bound) {
        let [min, max] = [MIN, MAX].map(|field| Bound::read(heap, self.get(heap, field)));
        (min.unwrap_or(Bound::Inf), max.unwrap_or(Bound::Sup))
    }

    /// A large value is stored once, so the two cells are then the same.
    #[inline(always)]
    pub fn is_fixed(self, heap: &Heap) -> bool {
        self.get(heap, MIN) == self.get(heap, MAX)
    }

    pub fn value(self, heap: &Heap) -> Option<Bound> {
        self.is_fixed(heap).then(|| self.bounds(heap).0)
    }

    /// Its bounds and its holes, unless it takes a [`Set`] to work with them.
    #[inline(always)]
    pub(super) fn narrow_form(self, heap: &Heap) -> Option<(i64, i64, Option<Bits>)> {
        let cells = &heap.cells[self.0 + MIN..=self.0 + HOLES];
        let (min, max) = cells[0].as_int().zip(cells[1].as_int())?;
        match cells[2].tag() {
            Tag::Struct => Some((min, max, Some(Bits(cells[2].address())))),
            Tag::List => None,
            _ => Some((min, max, None)),
        }
    }

    #[inline(always)]
    pub fn contains(self, heap: &Heap, value: i64) -> bool {
        match self.narrow_form(heap) {
            Some((min, max, bits)) => min <= value && value <= max && bits.is_none_or(|bits| bits.has(heap, value)),
            None => self.set(heap).contains(&Bound::Small(value)),
        }
    }

    /// The same for many values. A wide domain with holes is then read only once.
    #[inline(always)]
    pub fn membership(self, heap: &Heap) -> impl Fn(i64) -> bool {
        let wide = self.narrow_form(heap).is_none().then(|| self.set(heap));
        move |value| wide.as_ref().map_or_else(|| self.contains(heap, value), |set| set.contains(&Bound::Small(value)))
    }

    #[inline(always)]
    pub(super) fn allows(self, heap: &Heap, value: &Bound) -> bool {
        value.small().map_or_else(|| self.set(heap).contains(value), |value| self.contains(heap, value))
    }

    /// The least value from `from` on. It is for domains of small integers.
    #[inline]
    pub fn next_up(self, heap: &Heap, from: i64) -> Option<i64> {
        match self.narrow_form(heap) {
            Some((_, max, _)) if from > max => None,
            Some((min, _, bits)) => Some(bits.map_or(from.max(min), |bits| bits.next_up(heap, from.max(min)))),
            None => self.set(heap).intersection(&Set::between(Bound::Small(from), Bound::Sup)).ends()?.0.small(),
        }
    }

    /// Its values in ascending order, if they are small integers.
    pub fn values(self, heap: &Heap) -> impl Iterator<Item = i64> {
        std::iter::successors(self.span(heap).map(|span| span.0), move |value| self.next_up(heap, value + 1))
    }

    /// The greatest value up to `from`.
    pub fn next_down(self, heap: &Heap, from: i64) -> Option<i64> {
        match self.narrow_form(heap) {
            Some((min, _, _)) if from < min => None,
            Some((_, max, bits)) => Some(bits.map_or(from.min(max), |bits| bits.next_down(heap, from.min(max)))),
            None => self.set(heap).intersection(&Set::between(Bound::Inf, Bound::Small(from))).ends()?.1.small(),
        }
    }

    /// How many values it has, or `u64::MAX` if there are more.
    #[inline]
    pub fn size(self, heap: &Heap) -> u64 {
        match self.narrow_form(heap) {
            Some((min, max, None)) => (max - min + 1) as u64,
            Some((min, max, Some(bits))) => (min..=max)
                .step_by(WORD as usize)
                .map(|from| u64::from(bits.window(heap, from, max).count_ones()))
                .sum(),
            None => self.set(heap).size().small().map_or(u64::MAX, |size| size as u64),
        }
    }

    /// Whether it is wide, and some propagator would hear of a new bound.
    #[inline]
    pub fn is_worth_shaving(self, heap: &Heap) -> bool {
        const WIDE: i64 = 4;
        self.get(heap, Listeners::Bounds as usize) != Word::NIL
            && self.span(heap).is_some_and(|(min, max)| max - min >= WIDE)
    }

    /// Bit N says whether it has `from + N`, for N below 32.
    #[inline]
    pub(super) fn window(self, heap: &Heap, from: i64) -> Option<u32> {
        let (min, max, bits) = self.narrow_form(heap)?;
        let skipped = (min - from).max(0);
        if from > max || skipped >= WORD {
            return Some(0);
        }
        Some(bits.map_or(low_bits(max - from - skipped + 1), |bits| bits.window(heap, from + skipped, max)) << skipped)
    }

    pub fn set(self, heap: &Heap) -> Set {
        let ((min, max), holes) = (self.bounds(heap), self.get(heap, HOLES));
        match self.narrow_form(heap) {
            Some((min, max, Some(bits))) => {
                let run = |low: i64| (low, (low..max).find(|&value| !bits.has(heap, value + 1)).unwrap_or(max));
                let next = |&(_, high): &(i64, i64)| (high < max).then(|| run(bits.next_up(heap, high + 1)));
                let runs = std::iter::successors(Some(run(min)), next);
                runs.map(|(low, high)| (Bound::Small(low), Bound::Small(high))).collect()
            }
            _ if holes == Word::NIL => Set::between(min, max),
            _ => {
                let ends: Vec<Bound> =
                    heap.items(holes).0.into_iter().filter_map(|end| Bound::read(heap, end)).collect();
                ends.chunks(2).map(|range| (range[0].clone(), range[1].clone())).collect()
            }
        }
    }

    /// Replaces its values by others, of which there are some. It tells nobody.
    pub(super) fn write(self, heap: &mut Heap, set: &Set) {
        let Some((min, max)) = set.ends() else { return };
        let low = min.to_term(heap);
        let high = if min == max { low } else { max.to_term(heap) };
        let holes = match low.as_int().zip(high.as_int()) {
            _ if set.ranges().len() == 1 => Word::NIL,
            Some((min, max)) if max - min < MAX_SPAN => {
                let bits = Bits::new(heap, min, max, false);
                set.values().filter_map(|value| value.small()).for_each(|value| bits.flip(heap, value));
                bits.word()
            }
            _ => {
                let ends: Vec<Word> =
                    set.ranges().iter().flat_map(|(low, high)| [low, high]).map(|end| end.to_term(heap)).collect();
                heap.list(&ends)
            }
        };
        [(MIN, low), (MAX, high), (HOLES, holes)].into_iter().for_each(|(field, value)| self.put(heap, field, value));
    }
}

#[inline(always)]
fn low_bits(count: i64) -> u32 {
    ((1u64 << count.min(WORD)) - 1) as u32
}

/// A record of the value that its first bit stands for, and then the bits. A spare cell ends it.
#[derive(Clone, Copy)]
pub(super) struct Bits(usize);

impl Bits {
    pub fn new(heap: &mut Heap, min: i64, max: i64, is_full: bool) -> Bits {
        let (bits, count) = (Bits(heap.top()), ((max - min) / WORD + 2) as usize);
        heap.cells.extend([Word::header(0, count + 1), Word::int(min)]);
        heap.cells.extend(std::iter::repeat_n(Word::int(if is_full { low_bits(WORD).into() } else { 0 }), count));
        bits
    }

    pub fn word(self) -> Word {
        Word::pointer(Tag::Struct, self.0)
    }

    /// The cell of a value, and its bit there.
    #[inline(always)]
    fn place(self, heap: &Heap, value: i64) -> (usize, u32) {
        let index = (value - heap.at(self.0 + 1).value()) as usize;
        (self.0 + 2 + index / WORD as usize, (index % WORD as usize) as u32)
    }

    #[inline(always)]
    pub fn has(self, heap: &Heap, value: i64) -> bool {
        let (cell, bit) = self.place(heap, value);
        heap.at(cell).value() >> bit & 1 == 1
    }

    #[inline(always)]
    pub fn flip(self, heap: &mut Heap, value: i64) {
        let (cell, bit) = self.place(heap, value);
        heap.assign(cell, Word::int(heap.at(cell).value() ^ 1 << bit));
    }

    #[inline(always)]
    fn window(self, heap: &Heap, from: i64, max: i64) -> u32 {
        let (cell, bit) = self.place(heap, from);
        let pair = heap.at(cell).value() as u64 | (heap.at(cell + 1).value() as u64) << WORD;
        (pair >> bit) as u32 & low_bits(max - from + 1)
    }

    /// The first value from `from` on. The greatest value is there to be found.
    #[inline(always)]
    pub fn next_up(self, heap: &Heap, mut from: i64) -> i64 {
        loop {
            let (cell, bit) = self.place(heap, from);
            match heap.at(cell).value() >> bit {
                0 => from += WORD - i64::from(bit),
                rest => return from + i64::from(rest.trailing_zeros()),
            }
        }
    }

    #[inline(always)]
    pub fn next_down(self, heap: &Heap, mut from: i64) -> i64 {
        loop {
            let (cell, bit) = self.place(heap, from);
            match (heap.at(cell).value() as u32) << (31 - bit) {
                0 => from -= i64::from(bit) + 1,
                rest => return from - i64::from(rest.leading_zeros()),
            }
        }
    }
}
