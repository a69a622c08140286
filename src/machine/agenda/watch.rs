//! Watch lists: for each variable, the suspensions that its binding wakes, in a [`Queue`].
//!
//! Binding a watched variable only notes it in [`Heap::woken`]. Its list is read later, at a point
//! where running other goals costs no saved registers.

use super::queue::{Queue, Reader};
use super::suspension::{Places, State, Suspension};
use crate::term::{Heap, Tag, WATCHERS, Word};

/// What a goal that cannot run yet waits for.
#[derive(Clone, Copy, Debug)]
pub enum Until {
    Bound(Word),
    EitherBound(Word, Word),
    Leftmost,
    /// Whichever comes first.
    BoundOrLeftmost(Word),
    /// The same as `Leftmost`, for a built-in that will then raise a type error. See [`State::Mistyped`].
    LeftmostMistyped,
}

impl Suspension {
    #[inline(always)]
    pub fn wait(self, heap: &mut Heap, until: Until) {
        match until {
            Until::Bound(var) => self.watch(heap, var),
            Until::EitherBound(first, second) => [first, second].into_iter().for_each(|var| self.watch(heap, var)),
            Until::Leftmost => self.set_state(heap, State::Deferred),
            Until::BoundOrLeftmost(var) => {
                self.set_state(heap, State::Waiting(Places::EARLY));
                self.watch(heap, var);
            }
            Until::LeftmostMistyped => self.set_state(heap, State::Mistyped),
        }
    }

    /// Adds this to the watch list of an unbound variable.
    #[inline(always)]
    pub fn watch(self, heap: &mut Heap, var: Word) {
        let slot = heap.watched(heap.deref(var)).address() + WATCHERS;
        let queue = Queue(heap.at(slot)).push(heap, self);
        heap.assign(slot, queue.0);
    }
}

/// A reader of the watch list of `var`.
#[inline(always)]
pub fn watch_list(heap: &Heap, var: Word) -> Reader {
    if var.tag() == Tag::Watched { Queue(heap.at(var.address() + WATCHERS)) } else { Queue::EMPTY }.reader()
}

/// The suspensions that watch `var`, oldest first.
pub fn watchers(heap: &Heap, var: Word) -> Vec<Suspension> {
    let mut reader = watch_list(heap, var);
    std::iter::from_fn(|| reader.next(heap)).collect()
}

/// Unlinks the finished goals from the watch lists of all unbound variables, and counts them.
pub fn prune_watch_lists(heap: &mut Heap, is_finished: impl Fn(&mut Heap, Suspension) -> bool) -> usize {
    let is_watched = |&(address, cell): &(usize, Word)| cell == Word::pointer(Tag::Watched, address);
    let variables: Vec<(usize, Word)> = Word::each_cell(&heap.cells).filter(is_watched).collect();
    let mut count = 0;
    for (address, var) in variables {
        let all = watchers(heap, var);
        let kept: Vec<Suspension> = all.iter().copied().filter(|&goal| !is_finished(heap, goal)).collect();
        if kept.len() < all.len() {
            count += all.len() - kept.len();
            let queue = kept.into_iter().fold(Queue::EMPTY, |queue, goal| queue.push(heap, goal));
            heap.assign(address + WATCHERS, queue.0);
        }
    }
    count
}
