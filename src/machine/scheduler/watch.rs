//! Watch lists: for each variable, the suspensions that its binding wakes, newest first.
//!
//! Binding a watched variable only notes it in [`Heap::woken`]. Its list is read later, at a point
//! where running other goals costs no saved registers.

use super::suspension::{State, Suspension};
use crate::term::{Heap, Tag, WATCHERS, Word};

/// What a goal that cannot run yet waits for.
#[derive(Clone, Copy, Debug)]
pub enum Until {
    Bound(Word),
    EitherBound(Word, Word),
    Leftmost,
    /// The same, for a built-in that will then raise a type error. See [`State::Mistyped`].
    LeftmostMistyped,
}

impl Suspension {
    #[inline(always)]
    pub fn wait(self, heap: &mut Heap, until: Until) {
        match until {
            Until::Bound(var) => self.watch(heap, var),
            Until::EitherBound(first, second) => [first, second].into_iter().for_each(|var| self.watch(heap, var)),
            Until::Leftmost => self.set_state(heap, State::Deferred),
            Until::LeftmostMistyped => self.set_state(heap, State::Mistyped),
        }
    }

    /// Adds this to the watch list of an unbound variable.
    #[inline(always)]
    pub fn watch(self, heap: &mut Heap, var: Word) {
        let slot = heap.watched(heap.deref(var)).address() + WATCHERS;
        let list = heap.at(slot);
        if list == Word::NIL || heap.at(list.address()) != self.0 {
            let list = heap.cons(self.0, list);
            heap.assign(slot, list);
        }
    }
}

/// A reader of one watch list. It borrows nothing, since the goals that it gives change the heap.
pub struct Watchers(Word);

impl Watchers {
    #[inline(always)]
    pub fn of(heap: &Heap, var: Word) -> Watchers {
        Watchers(if var.tag() == Tag::Watched { heap.at(var.address() + WATCHERS) } else { Word::NIL })
    }

    #[inline(always)]
    pub fn next(&mut self, heap: &Heap) -> Option<Suspension> {
        let cell = (self.0 != Word::NIL).then_some(self.0.address())?;
        self.0 = heap.at(cell + 1);
        Some(Suspension(heap.at(cell)))
    }
}

/// The suspensions that watch `var`, oldest first.
pub fn watchers(heap: &Heap, var: Word) -> Vec<Suspension> {
    let mut reader = Watchers::of(heap, var);
    let mut all: Vec<Suspension> = std::iter::from_fn(|| reader.next(heap)).collect();
    all.reverse();
    all
}

/// Unlinks the finished goals from the watch lists of all unbound variables, and counts them.
pub fn prune_watch_lists(heap: &mut Heap, is_finished: impl Fn(&mut Heap, Suspension) -> bool) -> usize {
    let is_watched = |&(address, cell): &(usize, Word)| cell == Word::pointer(Tag::Watched, address);
    let variables: Vec<(usize, Word)> = Word::each_cell(&heap.cells).filter(is_watched).collect();
    let mut count = 0;
    for (address, _) in variables {
        let (mut link, mut rest) = (address + WATCHERS, heap.at(address + WATCHERS));
        while rest != Word::NIL {
            let entry = rest.address();
            rest = heap.at(entry + 1);
            if is_finished(heap, Suspension(heap.at(entry))) {
                heap.assign(link, rest);
                count += 1;
            } else {
                link = entry + 1;
            }
        }
    }
    count
}
