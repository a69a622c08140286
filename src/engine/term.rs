//! Terms that the host owns.

use std::fmt;
use std::sync::{Arc, LazyLock};

use crate::syntax::{Operators, WriteOptions, write_term};
use crate::term::{Heap, Stored, Word};

/// A Prolog term, apart from any engine. Cloning it and taking its arguments copy nothing.
#[derive(Clone)]
pub struct Term {
    pub(super) heap: Arc<Heap>,
    pub(super) word: Word,
}

impl Term {
    pub(super) fn build(build: impl FnOnce(&mut Heap) -> Word) -> Term {
        let mut heap = Heap::default();
        let word = build(&mut heap);
        Term { word: heap.deref(word), heap: Arc::new(heap) }
    }

    pub(super) fn from_stored(stored: &Stored) -> Term {
        Term::build(|heap| heap.load(stored))
    }

    /// Another term on the same heap.
    pub(super) fn part(&self, word: Word) -> Term {
        Term { heap: self.heap.clone(), word: self.heap.deref(word) }
    }

    pub(super) fn copy_to(&self, heap: &mut Heap) -> Word {
        heap.import(&self.heap, self.word, &mut Default::default())
    }
}

impl fmt::Display for Term {
    /// As `writeq/1` writes it, with the standard operators.
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        static STANDARD: LazyLock<Operators> = LazyLock::new(Operators::default);
        out.write_str(&write_term(&self.heap, &STANDARD, self.word, &WriteOptions::quoted()))
    }
}

impl fmt::Debug for Term {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, out)
    }
}
