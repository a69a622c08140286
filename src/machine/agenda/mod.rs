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
//! 3. **A watched variable has been bound.** The machine runs the built-ins on its [watch list](watch)
//!    at once, and gives the calls to [`Scheduler::wake`], which puts them on the *agenda*.
//! 4. **A sensitive goal is next.** The machine *drains* the list: it runs what [`Scheduler::pick`]
//!    gives, which is the agenda and then the leftmost waiting goal, until nothing is left.
//!
//! Only pure goals wait, and a sensitive goal never starts before a drain. That is why answers and
//! side effects keep Prolog's order.
//!
//! We depart from the model in one way: a built-in that lacks an input waits too. Whether a leftmost call begins a
//! [search] at all is for the [account](super::account) to say.

mod focus;
mod queue;
mod search;
mod suspension;
mod watch;

pub use focus::{BetId, Focus, OuterScope};
pub use search::Search;
pub use suspension::{Kind, Places, State, Suspension};
pub use watch::{Until, prune_watch_lists, watch_list, watchers};

use crate::compile::Extent;
use crate::term::{Heap, Word};
use queue::Queue;

const HEAD: Suspension = Suspension::HEAD;

#[derive(Clone)]
pub struct Scheduler {
    focus: Focus,
    /// The index of the choice point under the outermost sensitive goal that is running ahead.
    speculation: Option<usize>,
    /// See [`Scheduler::keep_to_order`].
    is_in_order: bool,
    /// Whether no goal has begun to wait since domains were last inferred.
    is_surveyed: bool,
}

/// What the model makes of a pure call that has several candidates.
pub enum Decision {
    Wait,
    Branch,
    /// It is leftmost, and would begin a search.
    Root,
    /// The same, behind goals that lack an input. Only running ahead can give them that.
    RootAfterStuckGoals,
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
        Scheduler { focus: Focus::START, speculation: None, is_in_order: false, is_surveyed: true }
    }
}

// The model.
impl Scheduler {
    /// `drains_next` says whether nothing runs between the return of the call and a drain.
    #[inline(always)]
    pub fn decide(&mut self, heap: &mut Heap, drains_next: impl FnOnce() -> bool) -> Decision {
        if self.is_in_order {
            return Decision::Branch;
        }
        let is_behind = self.has_agenda() || self.focus.ahead && !self.focus.find_leftmost(heap);
        match (self.focus.searching, self.focus.overtaken) {
            (false, false) if is_behind => Decision::RootAfterStuckGoals,
            (false, false) => Decision::Root,
            (true, _) if self.focus.ahead || !drains_next() => Decision::Wait,
            _ if is_behind => Decision::Wait,
            _ => Decision::Branch,
        }
    }

    /// Whether every call that has a choice is leftmost, and no more need be asked of it.
    #[inline(always)]
    pub fn is_at_rest(&self) -> bool {
        !self.focus.ahead && !self.has_agenda() && !self.is_in_order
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
        let suspension = Suspension::new(heap, kind.label(self.focus.searching), before.next(heap), arguments);
        before.set_next(heap, Some(suspension));
        (self.focus.position, self.focus.ahead, self.is_surveyed) = (suspension, true, false);
        suspension
    }

    /// Puts a call on the agenda. `is_aliased` says that its variable was bound to another one.
    #[inline(always)]
    pub fn wake(&mut self, heap: &mut Heap, call: Suspension, is_aliased: bool) {
        // The other variable is not watched yet, so the call must forget that it watches that place.
        if is_aliased {
            call.set_state(heap, State::WAITING);
        }
        self.focus.agenda = self.focus.agenda.push(heap, call);
    }

    #[inline(always)]
    pub fn pick(&mut self, heap: &mut Heap, extent: Extent) -> Pick {
        while let Some(call) = self.focus.agenda.pop(heap) {
            match call.is_waiting(heap) {
                true if self.is_in_order => call.set_state(heap, State::Deferred),
                true => return Pick::Woken(call),
                false => {}
            }
        }
        if extent == Extent::Woken { Pick::Finished } else { self.pick_leftmost(heap, extent) }
    }

    /// Passes over the goals that lack an input, and unlinks those that are done.
    #[inline(always)]
    fn pick_leftmost(&mut self, heap: &mut Heap, extent: Extent) -> Pick {
        let head = self.focus.head(heap);
        let (mut last_stuck, mut before, mut next) = (head, head, head.next(heap));
        while let Some(goal) = next {
            if !goal.is_finished(heap) {
                // Until a label has started, a hand-over needs the generator that it stands for.
                let is_needed = before != last_stuck && before.state(heap) == State::Retired;
                let generator = (is_needed && goal.kind(heap) == Kind::Label).then_some(before);
                last_stuck.set_next(heap, generator.or(next));
                if !goal.lacks_input(heap) {
                    return Pick::Leftmost(goal);
                }
                last_stuck = goal;
            }
            (before, next) = (goal, goal.next(heap));
        }
        last_stuck.set_next(heap, None);
        if let (Some(first), Extent::Everything) = (head.next(heap), extent) {
            self.search(heap).into_iter().for_each(|search| last_stuck.set_next(heap, search.end(heap)));
            return Pick::Floundered(first);
        }
        self.focus = Focus { position: last_stuck, ahead: last_stuck != head, overtaken: false, ..self.focus };
        Pick::Finished
    }

    /// A probe starts. At a root, all that follows is then ahead of a goal that never finishes, so that no sensitive
    /// goal can run. In a search, the goals are there already.
    pub fn begin_probe(&mut self, heap: &mut Heap) {
        if !self.focus.searching {
            self.suspend(heap, Kind::Placeholder, std::iter::empty()).set_state(heap, State::Deferred);
        }
        self.focus = Focus { agenda: Queue::EMPTY, enclosed: false, ..self.focus };
    }

    /// The goal of a search that left to right would run next.
    pub fn next_in_order(&mut self, heap: &mut Heap) -> Option<Suspension> {
        self.search(heap)?.0.next_unfinished(heap).filter(|goal| goal.kind(heap) != Kind::End)
    }

    /// Whether to look for domains before the next choice. It says so once for each goal that begins to wait.
    #[inline(always)]
    pub fn take_survey(&mut self) -> bool {
        !std::mem::replace(&mut self.is_surveyed, true) && !self.is_in_order
    }

    pub fn repeat_survey(&mut self) {
        self.is_surveyed = false;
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
    }

    /// From now on its choice point stands for its generator, which a hand-over need not run again.
    #[inline(always)]
    pub fn start_label(&mut self, heap: &mut Heap, label: Suspension) {
        let is_generator = |goal: &Suspension| goal.next(heap) == Some(label) && goal.state(heap) == State::Retired;
        self.first(heap).filter(is_generator).inspect(|generator| generator.set_state(heap, State::Done));
        self.start_leftmost(heap, label);
    }

    /// Holds the place of the running goal, so that the agenda can run in the middle of it.
    pub fn pause(&mut self, heap: &mut Heap) -> Focus {
        let paused = self.focus;
        Focus { position: self.suspend(heap, Kind::Placeholder, std::iter::empty()), agenda: Queue::EMPTY, ..paused }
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

    /// For a leftmost goal: whether it has been let past a goal that lacks an input.
    pub fn has_stuck_goals(&self, heap: &Heap) -> bool {
        self.first(heap).is_some_and(|first| first != self.focus.position)
    }

    /// Whether any goal has waited to the left of the running one.
    #[inline(always)]
    pub fn follows_goal(&self, heap: &Heap) -> bool {
        self.focus.position != self.focus.head(heap)
    }

    /// The first suspension in the waiting list.
    pub fn first(&self, heap: &Heap) -> Option<Suspension> {
        self.focus.head(heap).next(heap)
    }

    /// Whether a goal to the left is unfinished.
    pub fn is_behind_others(&mut self, heap: &mut Heap) -> bool {
        if self.focus.ahead {
            self.focus.find_leftmost(heap);
        }
        self.focus.ahead
    }

    /// Whether a goal to the right of the running one may have run.
    pub fn is_overtaken(&self) -> bool {
        self.focus.overtaken
    }

    /// Whether a goal to the right might fail before the model would raise an error of the running goal.
    pub fn holds_errors(&self) -> bool {
        self.focus.ahead || self.focus.off_model && self.focus.is_in_order()
    }

    #[inline(always)]
    pub fn has_agenda(&self) -> bool {
        self.focus.agenda != Queue::EMPTY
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
}

// A program that changes while goals wait.
impl Scheduler {
    /// A query starts.
    pub fn restart(&mut self) {
        self.is_in_order = false;
    }

    pub fn is_in_order(&self) -> bool {
        self.is_in_order
    }

    /// For the rest of the query, no call waits or is woken. The program has changed, and backtracking may
    /// bring back goals that waited: they must now run in order, by its new clauses.
    pub fn keep_to_order(&mut self) {
        self.is_in_order = true;
    }

    /// Whether a drain must be left out. A goal that waited may have turned sensitive since, and the goals
    /// that still wait are then to its right.
    pub fn forgoes_drain(&mut self) -> bool {
        let forgoes = self.is_in_order && self.focus.overtaken;
        self.focus.ahead &= !forgoes;
        forgoes
    }
}

#[inline(always)]
pub fn is_anything_waiting(heap: &Heap) -> bool {
    HEAD.next(heap).is_some()
}
