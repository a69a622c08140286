//! A first-in, first-out queue of suspensions on the heap. Watch lists and the agenda are both queues,
//! so that of two woken goals the one that began to wait first, which is mostly the left one, runs first.
//!
//! It is a ring of list cells, named by its newest cell, whose tail is the oldest.

use super::suspension::Suspension;
use crate::term::{Heap, Tag, Word};

#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Queue(pub Word);

impl Queue {
    pub const EMPTY: Queue = Queue(Word::NIL);

    /// The queue with `goal` at its end. A goal that is at the end already is not added again.
    #[inline(always)]
    pub fn push(self, heap: &mut Heap, goal: Suspension) -> Queue {
        if self == Queue::EMPTY {
            return Queue(heap.cons(goal.0, Word::pointer(Tag::List, heap.top())));
        }
        let newest = self.0.address();
        if heap.at(newest) == goal.0 {
            return self;
        }
        let cell = heap.cons(goal.0, heap.at(newest + 1));
        heap.assign(newest + 1, cell);
        Queue(cell)
    }

    /// Takes the oldest goal.
    #[inline(always)]
    pub fn pop(&mut self, heap: &mut Heap) -> Option<Suspension> {
        let link = (*self != Queue::EMPTY).then_some(self.0.address() + 1)?;
        let oldest = heap.at(link);
        if oldest == self.0 {
            *self = Queue::EMPTY;
        } else {
            heap.assign(link, heap.at(oldest.address() + 1));
        }
        Some(Suspension(heap.at(oldest.address())))
    }

    #[inline(always)]
    pub fn reader(self) -> Reader {
        Reader { last: self.0, before: self.0 }
    }
}

/// Reads a queue from its oldest goal on. It borrows nothing, since those goals change the heap.
pub struct Reader {
    last: Word,
    /// The cell before the next one, or `[]` at the end.
    before: Word,
}

impl Reader {
    #[inline(always)]
    pub fn next(&mut self, heap: &Heap) -> Option<Suspension> {
        let cell = heap.at((self.before != Word::NIL).then_some(self.before.address() + 1)?);
        self.before = if cell == self.last { Word::NIL } else { cell };
        Some(Suspension(heap.at(cell.address())))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::machine::agenda::Kind;

    #[test]
    fn goals_leave_in_the_order_that_they_came_and_a_repeat_is_dropped() {
        let mut heap = Heap::default();
        let [a, b, c] = [(); 3].map(|()| Suspension::unlisted(&mut heap, Kind::Dif, &[]));
        let mut queue = [a, b, b, c].into_iter().fold(Queue::EMPTY, |queue, goal| queue.push(&mut heap, goal));
        let mut reader = queue.reader();
        assert_eq!(std::iter::from_fn(|| reader.next(&heap)).collect::<Vec<_>>(), [a, b, c]);
        assert_eq!(queue.pop(&mut heap), Some(a));
        queue = queue.push(&mut heap, a);
        assert_eq!(std::iter::from_fn(|| queue.pop(&mut heap)).collect::<Vec<_>>(), [b, c, a]);
    }
}
