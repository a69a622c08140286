//! One clause, as it is kept in the database.

use std::sync::Arc;

use smallvec::SmallVec;

use crate::syntax::{Offsets, Place};
use crate::term::{Atom, Heap, Stored, Word};

/// Where a clause was written.
#[derive(Clone)]
pub struct Origin {
    pub place: Place,
    /// The places of its goals.
    pub offsets: Offsets,
    /// The address and the name of each variable.
    pub names: Vec<(usize, Arc<str>)>,
    /// Whether a variable goal that turns out to be `!` cuts this clause.
    pub variable_cuts: bool,
}

pub struct Clause {
    /// Its place among the clauses of its predicate.
    pub order: i64,
    /// `Head :- Body`, or for a fact just the head.
    pub term: Stored,
    pub is_fact: bool,
    /// The module that its body runs in.
    pub module: Atom,
    /// The index key of each argument of the head, or a variable.
    keys: SmallVec<[Word; 3]>,
    pub origin: Option<Box<Origin>>,
}

impl Clause {
    /// How many leading arguments can select clauses by index.
    pub(super) const INDEXED_ARGUMENTS: usize = 16;

    /// `term` holds `head`, which is still on `heap`.
    pub fn new(heap: &Heap, head: Word, term: Stored, is_fact: bool, module: Atom) -> Clause {
        let keys =
            heap.args(head).iter().take(Clause::INDEXED_ARGUMENTS).map(|&arg| heap.key(heap.deref(arg))).collect();
        Clause { order: 0, term, is_fact, module, keys, origin: None }
    }

    pub fn key(&self, position: usize) -> Option<Word> {
        self.keys.get(position).copied().filter(|key| !key.is_var())
    }

    /// A quick test that rules out most heads that do not unify with arguments of these keys.
    #[inline]
    pub fn may_match(&self, keys: &[Word]) -> bool {
        self.keys.iter().zip(keys).all(|(own, key)| own == key || own.is_var() || key.is_var())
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
        const IN_SETS_AND_INDEXES: usize = 128;
        size_of::<Clause>() + size_of_val(self.term.cells()) + IN_SETS_AND_INDEXES
    }
}
