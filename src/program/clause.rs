//! One clause, as it is kept in the database.

use std::sync::Arc;

use crate::syntax::{Offsets, Place};
use crate::term::{Atom, Heap, Stored, Tag, Word};

/// Where a clause was written.
#[derive(Clone)]
pub struct Origin {
    pub place: Place,
    /// A fact has none, since there may be millions.
    pub wording: Option<Box<Wording>>,
}

/// How a rule was written.
#[derive(Clone)]
pub struct Wording {
    /// The places of its goals.
    pub offsets: Offsets,
    /// The address and the name of each variable.
    pub names: Vec<(usize, Arc<str>)>,
    /// Whether a variable goal that turns out to be `!` cuts this clause.
    pub variable_cuts: bool,
}

#[derive(Clone)]
pub struct Clause {
    /// Its place among the clauses of its predicate.
    pub order: i64,
    /// `Head :- Body`, or for a fact just the head.
    pub term: Stored,
    pub is_fact: bool,
    /// The module that its body runs in.
    pub module: Atom,
    /// Whether it is a fact of atoms and small integers, which can be matched without a copy.
    is_row: bool,
    /// Where the arguments of the head are in `term`.
    first_argument: u32,
    arity: u16,
    pub origin: Option<Origin>,
}

impl Clause {
    pub fn new(term: Stored, is_fact: bool, module: Atom) -> Clause {
        let cells = term.cells();
        let mut head = cells[0].deref(cells);
        if !is_fact {
            head = cells[head.address() + 1].deref(cells);
        }
        let slots = head.slots(cells);
        let is_row = is_fact && cells[slots.clone()].iter().all(|arg| matches!(arg.tag(), Tag::Int | Tag::Atom));
        let (first_argument, arity) = (slots.start as u32, slots.len() as u16);
        Clause { order: 0, term, is_fact, module: module.pinned(), is_row, first_argument, arity, origin: None }
    }

    pub fn wording(&self) -> Option<&Wording> {
        self.origin.as_ref()?.wording.as_deref()
    }

    #[inline]
    fn arguments(&self) -> &[Word] {
        &self.term.cells()[self.first_argument as usize..][..self.arity.into()]
    }

    /// The arguments, if this is a fact and all are atoms or small integers.
    #[inline]
    pub fn row(&self) -> Option<&[Word]> {
        self.is_row.then(|| self.arguments())
    }

    /// The index key of an argument of the head, unless that is a variable.
    pub fn key(&self, position: usize) -> Option<Word> {
        let cells = self.term.cells();
        Some(self.arguments().get(position)?.deref(cells).key(cells)).filter(|key| !key.is_var())
    }

    /// A quick test that rules out most heads that do not unify with arguments of these keys.
    #[inline(always)]
    pub fn may_match(&self, keys: &[Word]) -> bool {
        let cells = self.term.cells();
        self.arguments().iter().zip(keys).all(|(&own, &key)| {
            key.is_var()
                || own == key
                || own.is_pointer() && {
                    let own = own.deref(cells);
                    own.is_var() || own.key(cells) == key
                }
        })
    }

    /// A fresh copy of the head and the body.
    pub fn load(&self, heap: &mut Heap) -> (Word, Word) {
        let term = heap.load(&self.term);
        if self.is_fact { (term, Word::TRUE) } else { (heap.arg(term, 0), heap.arg(term, 1)) }
    }

    pub fn is_ground_fact(&self) -> bool {
        // The payload of a box may pass for a variable, which errs on the safe side.
        self.is_fact && !self.term.cells().iter().any(|cell| cell.is_var())
    }

    pub fn bytes(&self) -> usize {
        const IN_SETS_AND_INDEXES: usize = 96;
        size_of::<Clause>() + self.term.bytes() + IN_SETS_AND_INDEXES
    }
}
