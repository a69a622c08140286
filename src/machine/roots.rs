//! The first cells of the heap are the machine's own variables. Being cells, they are restored by
//! the trail and traced by the collector with no further code.

use crate::term::{Heap, Holder, Word};

/// Each root is the address of its cell. The cells before them are the head of the waiting list.
#[derive(Clone, Copy)]
pub enum Root {
    /// How many unbound variables have attributes, plus how many sensitive atoms are in the rule store.
    Coroutines = 3,
    /// The `Name-Value` pairs of `b_setval/2`.
    Globals,
    /// The current version of the rule store.
    StoreVersion,
    /// The tree that leads from the number of a stored atom to its record.
    StoreTree,
    /// In a traced run, the goal that is running.
    TraceSubject,
    /// How many branches lead to that goal.
    TraceDepth,
    /// The variables that the latest branch may bind.
    TraceChosen,
}

impl Root {
    #[inline(always)]
    pub fn get(self, heap: &Heap) -> Word {
        heap.at(self as usize)
    }

    #[inline(always)]
    pub fn set(self, heap: &mut Heap, value: Word) {
        heap.assign(self as usize, value);
    }
}

/// A heap that holds only the roots, as the fields of one record.
pub fn new_heap() -> Heap {
    let (nil, zero) = (Word::NIL, Word::int(0));
    let mut heap = Heap::default();
    heap.record(Word::header(0, 9), &[nil, zero, zero, nil, nil, nil, nil, zero, nil]);
    heap.atoms = Holder::paying();
    heap
}
