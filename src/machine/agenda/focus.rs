//! Where the running goal stands among the waiting ones.

use super::queue::Queue;
use super::suspension::{Kind, Suspension, link, unlink};
use crate::term::{Heap, Word};

/// All of the scheduler's state that backtracking restores, apart from what is on the heap.
#[derive(Clone, Copy)]
pub struct Focus {
    /// The suspension after which a goal that has to wait is put.
    pub(super) position: Suspension,
    /// The woken calls that have yet to be tested again.
    pub(super) agenda: Queue,
    /// Whether a goal to the left may be unfinished.
    pub(super) ahead: bool,
    /// Whether a goal to the right may have run.
    pub(super) overtaken: bool,
    /// Whether a root has branched where the model would have it wait, since the latest side effect.
    pub(super) off_model: bool,
    /// Whether the waiting list has the fence of a rehearsal.
    pub(super) fenced: bool,
}

impl Focus {
    /// Nothing waits.
    pub const START: Focus = Focus {
        position: Suspension::HEAD,
        agenda: Queue::EMPTY,
        ahead: false,
        overtaken: false,
        off_model: false,
        fenced: false,
    };

    /// Whether every goal to the left is done. `ahead` errs on the safe side, and this corrects it,
    /// except behind a fence.
    pub(super) fn find_leftmost(&mut self, heap: &mut Heap) -> bool {
        let (mut goal, mut kept) = (Suspension::HEAD, Suspension::HEAD);
        while goal != self.position {
            goal = match goal.next(heap) {
                Some(next) if next.is_done(heap) => next,
                Some(fence) if fence.kind(heap) == Kind::Fence => {
                    kept = fence;
                    fence
                }
                _ => return false,
            };
        }
        if goal != kept {
            kept.set_next(heap, Some(goal));
        }
        self.ahead &= self.fenced && !self.overtaken;
        true
    }

    /// Whether nothing waits, although the model would have had a call wait.
    pub fn is_off_model(&self) -> bool {
        self.off_model && !self.ahead && !self.overtaken
    }

    #[inline(always)]
    pub fn off_model(&self) -> bool {
        self.off_model
    }

    #[inline(always)]
    pub fn with_off_model(self, off_model: bool) -> Focus {
        Focus { off_model, ..self }
    }

    pub fn position(&self) -> Suspension {
        self.position
    }

    pub fn has_on_agenda(&self, heap: &Heap, goal: Suspension) -> bool {
        let mut reader = self.agenda.reader();
        std::iter::from_fn(|| reader.next(heap)).any(|woken| woken == goal)
    }

    pub fn is_overtaken(&self) -> bool {
        self.overtaken
    }

    /// Its pointers into the heap, for the collector.
    pub fn roots(&mut self) -> [&mut Word; 2] {
        [&mut self.position.0, &mut self.agenda.0]
    }

    pub fn to_words(self) -> [Word; 3] {
        let flags = [self.ahead, self.overtaken, self.off_model, self.fenced];
        [
            self.position.0,
            self.agenda.0,
            Word::int(flags.into_iter().rfold(0, |bits, flag| bits << 1 | i64::from(flag))),
        ]
    }

    pub fn from_words([position, agenda, flags]: [Word; 3]) -> Focus {
        let [ahead, overtaken, off_model, fenced] = std::array::from_fn(|bit| flags.value() >> bit & 1 == 1);
        Focus { position: Suspension(position), agenda: Queue(agenda), ahead, overtaken, off_model, fenced }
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
