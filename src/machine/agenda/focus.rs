//! Where the running goal stands among the waiting ones.

use std::num::NonZeroU16;

use super::queue::Queue;
use super::suspension::{State, Suspension, link, unlink};
use crate::term::{Heap, Word};

/// One of the open bets, counted from the outermost. The agenda only carries it along.
pub type BetId = NonZeroU16;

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
    /// Whether the waiting list is that of a search, and so starts with a [`Kind::Search`](super::Kind::Search).
    pub(super) searching: bool,
    /// Whether the running goal is inside a scope that a bet pays for.
    pub enclosed: bool,
    /// Whether a root has branched where the model would have it wait, since the latest side effect.
    pub off_model: bool,
    /// The bet that pays for what is being done.
    pub bet: Option<BetId>,
}

impl Focus {
    /// Nothing waits.
    pub const START: Focus = Focus {
        position: Suspension::HEAD,
        agenda: Queue::EMPTY,
        ahead: false,
        overtaken: false,
        searching: false,
        enclosed: false,
        off_model: false,
        bet: None,
    };

    /// What the waiting goals hang from. It is never unlinked.
    #[inline(always)]
    pub(super) fn head(&self, heap: &Heap) -> Suspension {
        Suspension::HEAD.next(heap).filter(|_| self.searching).unwrap_or(Suspension::HEAD)
    }

    /// Whether every goal to the left is done. `ahead` errs on the safe side, and this corrects it. The goals after
    /// the root of a search stay ahead, so that a drain comes to end it.
    pub(super) fn find_leftmost(&mut self, heap: &mut Heap) -> bool {
        let head = self.head(heap);
        let mut goal = head;
        while goal != self.position {
            match goal.next(heap) {
                Some(next) if next.state(heap) == State::Done => goal = next,
                _ => return false,
            }
        }
        if goal != head {
            head.set_next(heap, Some(goal));
        }
        self.ahead &= self.searching && !self.overtaken;
        true
    }

    /// Whether the running goal is where it would be from left to right, with nothing waiting.
    pub fn is_in_order(&self) -> bool {
        !self.ahead && !self.overtaken && !self.searching
    }

    pub fn position(&self) -> Suspension {
        self.position
    }

    pub fn has_on_agenda(&self, heap: &Heap, goal: Suspension) -> bool {
        let mut reader = self.agenda.reader();
        std::iter::from_fn(|| reader.next(heap)).any(|woken| woken == goal)
    }

    pub fn is_ahead(&self) -> bool {
        self.ahead
    }

    pub fn is_overtaken(&self) -> bool {
        self.overtaken
    }

    #[inline(always)]
    pub fn is_searching(&self) -> bool {
        self.searching
    }

    /// What it becomes when its search, if it has one, is handed over.
    pub fn handed_over(self) -> Focus {
        match self.searching {
            true => Focus { off_model: true, ..Focus::START },
            false => Focus { enclosed: false, bet: None, ..self },
        }
    }

    /// Its pointers into the heap, for the collector.
    pub fn roots(&mut self) -> [&mut Word; 2] {
        [&mut self.position.0, &mut self.agenda.0]
    }

    pub fn to_words(self) -> [Word; 3] {
        let flags = [self.ahead, self.overtaken, self.searching, self.enclosed, self.off_model];
        let bet = self.bet.map_or(0, |bet| bet.get().into());
        let bits = flags.into_iter().rfold(bet, |bits, flag| bits << 1 | i64::from(flag));
        [self.position.0, self.agenda.0, Word::int(bits)]
    }

    pub fn from_words([position, agenda, bits]: [Word; 3]) -> Focus {
        let flags = std::array::from_fn(|bit| bits.value() >> bit & 1 == 1);
        let [ahead, overtaken, searching, enclosed, off_model] = flags;
        let (position, agenda) = (Suspension(position), Queue(agenda));
        let bet = BetId::new((bits.value() >> flags.len()) as u16);
        Focus { position, agenda, ahead, overtaken, searching, enclosed, off_model, bet }
    }
}

/// A waiting list that is set aside while a goal runs with a list of its own.
#[derive(Clone, Copy)]
pub struct OuterScope {
    pub(super) first: Option<Suspension>,
    pub focus: Focus,
}

impl OuterScope {
    /// What it becomes if its bet has been handed over in the meantime.
    pub fn handed_over(self) -> OuterScope {
        OuterScope { first: self.first.filter(|_| !self.focus.searching), focus: self.focus.handed_over() }
    }

    pub fn to_words(self) -> [Word; 4] {
        let [position, agenda, flags] = self.focus.to_words();
        [link(self.first), position, agenda, flags]
    }

    pub fn from_words([first, focus @ ..]: [Word; 4]) -> OuterScope {
        OuterScope { first: unlink(first), focus: Focus::from_words(focus) }
    }
}
