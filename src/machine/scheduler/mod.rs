//! The Basic Andorra Model (Warren, 1988; Santos Costa, Warren and Yang, "Andorra-I", 1991): run
//! every goal that has at most one candidate clause, and only when there is none, branch on the
//! leftmost goal that has several.
//!
//! The machine runs clauses from left to right, and asks the scheduler at four moments:
//!
//! 1. **A call has several candidates.** [`Scheduler::decide`] says whether it waits or branches.
//! 2. **A goal waits.** [`Scheduler::suspend`] puts a [`Suspension`] in the *waiting list*, which is
//!    in goal order. The suspension *watches* the variables that could decide it, and the clause
//!    goes on, now *ahead* of that goal.
//! 3. **A watched variable has been bound.** The machine runs the built-ins among its [`Watchers`]
//!    at once, and gives the calls to [`Scheduler::wake`], which puts them on the *agenda*.
//! 4. **A sensitive goal is next.** The machine *drains* the list: it runs what [`Scheduler::pick`]
//!    gives, which is the agenda and then the leftmost waiting goal, until nothing is left.
//!
//! Only pure goals wait, and a sensitive goal never starts before a drain. That is why answers and
//! side effects keep Prolog's order.
//!
//! Departures from the model: a built-in that lacks an input waits too, and running ahead has a
//! [budget].

mod budget;
mod focus;
mod sampling;
mod suspension;
mod watch;

pub use focus::{Focus, OuterScope};
pub use suspension::{Kind, Places, State, Suspension};
pub use watch::{Until, Watchers, prune_watch_lists, watchers};

use crate::analysis::VersionId;
use crate::compile::{Extent, Pc};
use crate::term::{Heap, Word};
use budget::Budget;
use sampling::Sampler;

const HEAD: Suspension = Suspension::HEAD;

pub struct Scheduler {
    focus: Focus,
    /// The index of the choice point under the outermost sensitive goal that is running ahead.
    speculation: Option<usize>,
    budget: Budget,
    sampler: Sampler,
}

/// What the scheduler needs to know of a call that has several candidates.
pub struct Call {
    pub version: VersionId,
    /// Where it returns to.
    pub resume: Pc,
    /// It is sensitive, or a coroutine is pending, so that waiting would be noticed.
    pub must_branch: bool,
    /// Nothing runs between its return and a drain.
    pub drains_next: bool,
    pub is_declared: bool,
    pub is_endless: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Decision {
    Wait,
    Branch,
}

/// The next thing to do in a drain.
pub enum Pick {
    /// Test this goal again, since a variable that it watches has been bound.
    Woken(Suspension),
    /// Nothing determinate is left. Run this goal, even if that makes a choice.
    Leftmost(Suspension),
    /// All that is left lacks an input, and this is the first of it.
    Floundered(Suspension),
    Finished,
}

impl Default for Scheduler {
    fn default() -> Scheduler {
        Scheduler { focus: Focus::START, speculation: None, budget: Budget::default(), sampler: Sampler::default() }
    }
}

// The model.
impl Scheduler {
    /// The one place that decides between waiting and branching.
    #[inline(always)]
    pub fn decide(&mut self, heap: &mut Heap, call: &Call) -> Decision {
        let would_be_picked_next = !self.focus.ahead && !self.has_agenda() && call.drains_next;
        let branches = call.must_branch
            || would_be_picked_next
            || !call.is_declared
                && self.sampler.is_useless_to_wait(call, || !self.focus.ahead || self.focus.find_leftmost(heap));
        if branches { Decision::Branch } else { Decision::Wait }
    }

    /// Puts a goal in the waiting list, where the running goal stands. What runs next is ahead of it.
    #[inline(always)]
    pub fn suspend(
        &mut self,
        heap: &mut Heap,
        kind: Kind,
        arguments: impl ExactSizeIterator<Item = Word>,
    ) -> Suspension {
        let before = self.focus.position;
        let suspension = Suspension::new(heap, kind, before.next(heap), arguments);
        before.set_next(heap, Some(suspension));
        (self.focus.position, self.focus.ahead) = (suspension, true);
        suspension
    }

    /// Puts a call on the agenda. `is_aliased` says that its variable was bound to another one.
    #[inline(always)]
    pub fn wake(&mut self, heap: &mut Heap, call: Suspension, is_aliased: bool) {
        // The other variable is not watched yet, so the call must forget that it watches that place.
        if is_aliased {
            call.set_state(heap, State::WAITING);
        }
        self.note_progress(heap);
        self.focus.agenda = heap.cons(call.0, self.focus.agenda);
    }

    #[inline(always)]
    pub fn pick(&mut self, heap: &mut Heap, extent: Extent) -> Pick {
        while self.has_agenda() {
            let cell = self.focus.agenda.address();
            let call = Suspension(heap.at(cell));
            self.focus.agenda = heap.at(cell + 1);
            if call.is_waiting(heap) {
                return Pick::Woken(call);
            }
        }
        if extent == Extent::Woken { Pick::Finished } else { self.pick_leftmost(heap, extent) }
    }

    /// Passes over the goals that lack an input, and unlinks those that are done.
    #[inline(always)]
    fn pick_leftmost(&mut self, heap: &mut Heap, extent: Extent) -> Pick {
        let (mut last_stuck, mut next) = (HEAD, HEAD.next(heap));
        while let Some(goal) = next {
            if !goal.is_done(heap) {
                last_stuck.set_next(heap, next);
                if !goal.is_waiting(heap) || matches!(goal.kind(heap), Kind::Call(_)) {
                    return Pick::Leftmost(goal);
                }
                last_stuck = goal;
            }
            next = goal.next(heap);
        }
        last_stuck.set_next(heap, None);
        if let (Some(first), Extent::Everything) = (HEAD.next(heap), extent) {
            return Pick::Floundered(first);
        }
        self.focus = Focus { position: last_stuck, ahead: last_stuck != HEAD, ..Focus::START };
        Pick::Finished
    }

    /// A woken goal starts to run, in its own place.
    #[inline(always)]
    pub fn start_woken(&mut self, heap: &mut Heap, goal: Suspension) {
        goal.set_state(heap, State::Done);
        self.focus = Focus { position: goal, ahead: true, overtaken: true, ..self.focus };
    }

    #[inline(always)]
    pub fn start_leftmost(&mut self, heap: &mut Heap, goal: Suspension) {
        goal.set_state(heap, State::Done);
        self.focus = Focus { position: goal, ahead: false, overtaken: true, ..self.focus };
        if self.speculation.is_none() {
            self.budget.renew();
        }
    }

    /// Holds the place of the running goal, so that the agenda can run in the middle of it.
    pub fn pause(&mut self, heap: &mut Heap) -> Focus {
        let paused = self.focus;
        Focus { position: self.suspend(heap, Kind::Placeholder, std::iter::empty()), agenda: Word::NIL, ..paused }
    }

    pub fn resume(&mut self, heap: &mut Heap, paused: Focus) {
        paused.position.set_state(heap, State::Done);
        self.focus = paused;
        self.focus.find_leftmost(heap);
    }

    /// Starts an empty waiting list, for a goal that must not see the waiting ones.
    pub fn enter_scope(&mut self, heap: &mut Heap) -> OuterScope {
        let outer = OuterScope { first: HEAD.next(heap), focus: self.focus };
        HEAD.set_next(heap, None);
        self.focus = Focus::START;
        outer
    }

    pub fn leave_scope(&mut self, heap: &mut Heap, outer: OuterScope) {
        HEAD.set_next(heap, outer.first);
        self.focus = outer.focus;
    }
}

// Where things stand.
impl Scheduler {
    #[inline(always)]
    pub fn focus(&self) -> Focus {
        self.focus
    }

    /// For backtracking to restore it, and for the collector to move what it points to.
    #[inline(always)]
    pub fn focus_mut(&mut self) -> &mut Focus {
        &mut self.focus
    }

    /// Whether a goal to the left of the running one may be unfinished.
    #[inline(always)]
    pub fn is_ahead(&self) -> bool {
        self.focus.ahead
    }

    /// The opposite of [`Scheduler::is_ahead`], but exact: it looks at the goals to the left.
    pub fn is_leftmost(&mut self, heap: &mut Heap) -> bool {
        self.focus.find_leftmost(heap)
    }

    /// Whether a goal to the right of the running one may have run.
    pub fn is_overtaken(&self) -> bool {
        self.focus.overtaken
    }

    /// Whether Prolog might never reach the running goal.
    #[inline(always)]
    pub fn is_speculative(&self) -> bool {
        self.focus.ahead || self.speculation.is_some()
    }

    #[inline(always)]
    pub fn has_agenda(&self) -> bool {
        self.focus.agenda != Word::NIL
    }

    pub fn position(&self) -> Suspension {
        self.focus.position
    }

    pub fn speculation(&self) -> Option<usize> {
        self.speculation
    }

    /// Gives the one before.
    pub fn set_speculation(&mut self, choice: Option<usize>) -> Option<usize> {
        std::mem::replace(&mut self.speculation, choice)
    }

    /// The choice points from `level` on have been cut.
    #[inline(always)]
    pub fn cut_to(&mut self, level: usize) {
        self.speculation = self.speculation.filter(|&choice| choice < level);
    }

    pub fn budget(&mut self) -> &mut Budget {
        &mut self.budget
    }
}

// What the sampler is told.
impl Scheduler {
    /// A query starts. Its counts must not depend on the queries before it.
    pub fn restart(&mut self) {
        self.sampler = Sampler::default();
    }

    /// The running goal has failed, or has woken a call.
    #[inline(always)]
    pub fn note_progress(&mut self, heap: &Heap) {
        if self.focus.ahead && self.sampler.is_sampling() {
            self.sampler.observe(heap, self.focus.position.next(heap));
        }
    }

    #[inline(always)]
    pub fn note_failure(&mut self, heap: &Heap, woken: Suspension) {
        if self.sampler.is_sampling() {
            self.sampler.observe(heap, Some(woken));
        }
    }

    /// A woken goal has failed just before a choice would have been made.
    pub fn note_pruning(&mut self) {
        self.sampler.note_gain();
    }
}

#[inline(always)]
pub fn is_anything_waiting(heap: &Heap) -> bool {
    HEAD.next(heap).is_some()
}
