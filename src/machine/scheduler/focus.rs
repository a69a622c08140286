//! Where the running goal stands among the waiting ones.

use super::suspension::{Suspension, link, unlink};
use crate::term::{Heap, Word};

/// All of the scheduler's state that backtracking restores, apart from what is on the heap.
#[derive(Clone, Copy)]
pub struct Focus {
    /// The suspension after which a goal that has to wait is put.
    pub(super) position: Suspension,
    /// A list of the woken calls that have yet to be tested again.
    pub(super) agenda: Word,
    /// Whether a goal to the left may be unfinished.
    pub(super) ahead: bool,
    /// Whether a goal to the right may have run.
    pub(super) overtaken: bool,
}

impl Focus {
    /// Nothing waits.
    pub const START: Focus = Focus { position: Suspension::HEAD, agenda: Word::NIL, ahead: false, overtaken: false };

    /// Whether every goal to the left is done. `ahead` errs on the safe side, and this corrects it.
    pub(super) fn find_leftmost(&mut self, heap: &mut Heap) -> bool {
        let mut goal = Suspension::HEAD;
        while goal != self.position {
            match goal.next(heap) {
                Some(next) if next.is_done(heap) => goal = next,
                _ => return false,
            }
        }
        if goal != Suspension::HEAD {
            Suspension::HEAD.set_next(heap, Some(goal));
        }
        self.ahead = false;
        true
    }

    /// Its pointers into the heap, for the collector.
    pub fn roots(&mut self) -> [&mut Word; 2] {
        [&mut self.position.0, &mut self.agenda]
    }

    pub fn to_words(self) -> [Word; 3] {
        [self.position.0, self.agenda, Word::int(i64::from(self.ahead) | i64::from(self.overtaken) << 1)]
    }

    pub fn from_words([position, agenda, flags]: [Word; 3]) -> Focus {
        let flag = |bit: u32| flags.value() >> bit & 1 == 1;
        Focus { position: Suspension(position), agenda, ahead: flag(0), overtaken: flag(1) }
    }
}

/// A waiting list that is set aside while a goal runs with a list of its own.
#[derive(Clone, Copy)]
pub struct OuterScope {
    pub(super) first: Option<Suspension>,
    pub(super) focus: Focus,
}

impl OuterScope {
    pub fn to_words(self) -> [Word; 4] {
        let [position, agenda, flags] = self.focus.to_words();
        [link(self.first), position, agenda, flags]
    }

    pub fn from_words([first, focus @ ..]: [Word; 4]) -> OuterScope {
        OuterScope { first: unlink(first), focus: Focus::from_words(focus) }
    }
}
