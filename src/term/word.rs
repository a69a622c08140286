//! One machine word: a three-bit tag under a heap address or an immediate value.
//!
//! ```text
//! Var, Watched   address  | tag   unbound while the cell at the address holds this same word
//! Struct         address  | tag   a header, then the arguments
//! List           address  | tag   head and tail, with no header
//! Boxed          address  | tag   a header, then raw words: a float, a big integer, a string
//! Int            61 bits  | tag
//! Atom           index    | tag
//! Header         name:32 size:28 raw:1 | tag
//! ```

use std::hash::BuildHasher;

use rustc_hash::FxBuildHasher;

use super::atom::{Atom, atoms};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Tag {
    Var,
    /// A variable followed by three more cells: its watch list, its attributes and its age.
    Watched,
    Struct,
    List,
    Boxed,
    Int,
    Atom,
    Header,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[repr(transparent)]
pub struct Word(u64);

const RAW: u64 = 8;

impl Word {
    pub const NIL: Word = Word::atom(atoms::NIL);
    pub const TRUE: Word = Word::atom(atoms::TRUE);

    #[inline(always)]
    pub const fn pointer(tag: Tag, address: usize) -> Word {
        Word((address as u64) << 3 | tag as u64)
    }

    pub const fn atom(atom: Atom) -> Word {
        Word((atom.0 as u64) << 3 | Tag::Atom as u64)
    }

    /// An integer that is known to fit, such as a count or an index.
    #[inline(always)]
    pub const fn int(value: i64) -> Word {
        Word((value << 3) as u64 | Tag::Int as u64)
    }

    /// `<`, `=` or `>`.
    #[inline(always)]
    pub const fn order(order: std::cmp::Ordering) -> Word {
        // They follow each other in ASCII.
        Word::atom(Atom(atoms::EQUALS.0.wrapping_add_signed(order as i32)))
    }

    pub const fn count(value: usize) -> Word {
        Word::int(value as i64)
    }

    #[inline(always)]
    pub const fn try_int(value: i64) -> Option<Word> {
        if (value << 3) >> 3 == value { Some(Word::int(value)) } else { None }
    }

    /// The header of a record of the machine's own, labelled with a number in place of a name.
    #[inline(always)]
    pub const fn header(label: u32, size: usize) -> Word {
        Word((label as u64) << 32 | (size as u64) << 4 | Tag::Header as u64)
    }

    pub(super) const fn raw_header(label: u32, size: usize) -> Word {
        Word(Word::header(label, size).0 | RAW)
    }

    pub(super) const fn from_bits(bits: u64) -> Word {
        Word(bits)
    }

    pub const fn bits(self) -> u64 {
        self.0
    }

    #[inline(always)]
    pub const fn tag(self) -> Tag {
        match self.0 & 7 {
            0 => Tag::Var,
            1 => Tag::Watched,
            2 => Tag::Struct,
            3 => Tag::List,
            4 => Tag::Boxed,
            5 => Tag::Int,
            6 => Tag::Atom,
            _ => Tag::Header,
        }
    }

    #[inline(always)]
    pub const fn is_var(self) -> bool {
        self.0 & 6 == 0
    }

    #[inline(always)]
    pub const fn is_compound(self) -> bool {
        self.0 & 6 == 2
    }

    #[inline(always)]
    pub const fn is_pointer(self) -> bool {
        self.0 & 7 <= Tag::Boxed as u64
    }

    #[inline(always)]
    pub const fn is_int(self) -> bool {
        self.0 & 7 == Tag::Int as u64
    }

    pub const fn is_atomic(self) -> bool {
        self.0 & 4 != 0
    }

    pub const fn is_callable(self) -> bool {
        self.is_compound() || matches!(self.tag(), Tag::Atom)
    }

    #[inline(always)]
    pub const fn address(self) -> usize {
        (self.0 >> 3) as usize
    }

    /// Follows bound variables through the cells of a heap.
    #[inline(always)]
    pub fn deref(mut self, cells: &[Word]) -> Word {
        while self.is_var() {
            let next = cells[self.address()];
            if next == self {
                break;
            }
            self = next;
        }
        self
    }

    /// The addresses of the arguments of a dereferenced term.
    #[inline(always)]
    pub fn slots(self, cells: &[Word]) -> std::ops::Range<usize> {
        let start = self.address();
        match self.tag() {
            Tag::Struct => start + 1..start + 1 + cells[start].size(),
            Tag::List => start..start + 2,
            _ => 0..0,
        }
    }

    /// What indexing knows a bound term by. Terms that unify have the same key.
    #[inline(always)]
    pub fn key(self, cells: &[Word]) -> Word {
        match self.tag() {
            Tag::Struct => cells[self.address()],
            Tag::List => Functor::LIST.header(),
            Tag::Boxed => self.boxed_key(cells),
            _ => self,
        }
    }

    #[cold]
    fn boxed_key(self, cells: &[Word]) -> Word {
        let start = self.address();
        Word::pointer(Tag::Boxed, FxBuildHasher.hash_one(&cells[start..=start + cells[start].size()]) as usize)
    }

    /// The same kind of pointer, to another address.
    #[inline(always)]
    pub const fn moved_to(self, address: usize) -> Word {
        Word((address as u64) << 3 | self.0 & 7)
    }

    /// The value of a word that is known to be an integer.
    #[inline(always)]
    pub const fn value(self) -> i64 {
        self.0 as i64 >> 3
    }

    #[inline(always)]
    pub const fn as_int(self) -> Option<i64> {
        if self.is_int() { Some(self.value()) } else { None }
    }

    /// The name that a cell spells, as an atom or as the header of a structure.
    #[inline]
    pub fn name(self) -> Option<Atom> {
        if self.tag() == Tag::Header { Some(Functor::from_header(self).name()) } else { self.as_atom() }
    }

    #[inline]
    pub const fn as_atom(self) -> Option<Atom> {
        match self.tag() {
            Tag::Atom => Some(Atom((self.0 >> 3) as u32)),
            _ => None,
        }
    }

    #[inline(always)]
    pub const fn label(self) -> u32 {
        (self.0 >> 32) as u32
    }

    /// How many cells follow this header.
    #[inline(always)]
    pub const fn size(self) -> usize {
        (self.0 as u32 >> 4) as usize
    }

    /// Each address and word of well-formed cells, but for the payloads of boxes.
    #[inline]
    pub fn each_cell(cells: &[Word]) -> impl Iterator<Item = (usize, Word)> {
        let mut next = 0;
        std::iter::from_fn(move || {
            let (address, cell) = (next, *cells.get(next)?);
            next += 1 + if cell.is_raw_header() { cell.size() } else { 0 };
            Some((address, cell))
        })
    }

    /// Whether this is a header whose cells hold bits and not words.
    #[inline(always)]
    pub const fn is_raw_header(self) -> bool {
        self.0 & 15 == RAW | Tag::Header as u64
    }
}

impl From<Atom> for Word {
    fn from(atom: Atom) -> Word {
        Word::atom(atom)
    }
}

impl From<&str> for Word {
    fn from(name: &str) -> Word {
        Word::atom(Atom::new(name))
    }
}

/// A name with an arity.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Functor(Word);

impl Functor {
    pub const LIST: Functor = Functor::new(atoms::DOT, 2);
    pub const MAX_ARITY: usize = (1 << 28) - 1;

    pub const fn new(name: Atom, arity: usize) -> Functor {
        Functor(Word::header(name.0, arity))
    }

    pub fn named(name: &str, arity: usize) -> Functor {
        Functor::new(Atom::new(name), arity)
    }

    pub const fn from_header(header: Word) -> Functor {
        Functor(header)
    }

    pub const fn header(self) -> Word {
        self.0
    }

    pub const fn name(self) -> Atom {
        Atom(self.0.label())
    }

    pub const fn arity(self) -> usize {
        self.0.size()
    }

    pub const fn parts(self) -> (Atom, usize) {
        (self.name(), self.arity())
    }
}
