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
//! We depart from the model in three ways. A built-in that lacks an input waits too. Running ahead
//! has a [budget]. And a leftmost call waits only where a [trial] has shown that this pays, which
//! [verdicts] keeps track of.

mod budget;
mod focus;
mod queue;
mod rations;
mod suspension;
mod trial;
mod verdicts;
mod watch;

pub use budget::{Activity, Stake};
pub use focus::{Focus, OuterScope};
pub use suspension::{Kind, Places, State, Suspension};
pub use trial::{Cap, End, Finding, Manner, Measure, Sample, Subtree};
pub use verdicts::{Review, RootSite, Verdict};
pub use watch::{Until, prune_watch_lists, watch_list, watchers};

use crate::compile::{Extent, Pc};
use crate::term::{Heap, Word};
use budget::Budget;
use queue::Queue;
use rations::Rations;
use trial::Rehearsal;
use verdicts::Verdicts;

const HEAD: Suspension = Suspension::HEAD;

#[derive(Clone)]
pub struct Scheduler {
    focus: Focus,
    /// The index of the choice point under the outermost sensitive goal that is running ahead.
    speculation: Option<usize>,
    budget: Budget,
    verdicts: Verdicts,
    rations: Rations,
    rehearsal: Option<Rehearsal>,
    /// No side effect has happened since the choice points from this index on began their present alternatives.
    first_silent_choice: usize,
    /// How many side effects there have been that outlast their scope.
    effects: u64,
    /// See [`Scheduler::keep_to_order`].
    is_in_order: bool,
    /// Whether no goal has begun to wait since domains were last inferred.
    is_surveyed: bool,
}

#[derive(Clone, Copy)]
pub struct Silence {
    first_choice: usize,
    off_model: bool,
    effects: u64,
}

/// What a rehearsal puts aside.
pub struct Outer {
    speculation: Option<usize>,
    budget: Budget,
    rehearsal: Option<Rehearsal>,
    first_silent_choice: usize,
    began: u64,
}

/// What the scheduler needs to know of a pure call that has several candidates.
pub struct Call {
    /// Where it returns to.
    pub resume: Pc,
    /// The height of the choice stack.
    pub level: usize,
    /// The time, by the work meter.
    pub now: u64,
}

pub enum Decision {
    Wait,
    Branch,
    /// The call is a root whose site has no verdict. Give it one, and ask again.
    Review(RootSite),
    /// In a rehearsal: branch, and measure the subtree.
    BranchAndMeasure,
}

/// The next thing to do in a drain.
pub enum Pick {
    /// Test this goal again, since a variable that it watches has been bound.
    Woken(Suspension),
    /// Nothing determinate is left. Run this goal, even if that makes a choice.
    Leftmost(Suspension),
    /// All that is left lacks an input, and this is the first of it.
    Floundered(Suspension),
    /// A rehearsal has come to a sensitive goal.
    Fence,
    Finished,
}

impl Default for Scheduler {
    fn default() -> Scheduler {
        Scheduler {
            focus: Focus::START,
            speculation: None,
            budget: Budget::new(0, 0, 0),
            verdicts: Verdicts::default(),
            rations: Rations::default(),
            rehearsal: None,
            first_silent_choice: 0,
            effects: 0,
            is_in_order: false,
            is_surveyed: true,
        }
    }
}

// The model.
impl Scheduler {
    /// The one place that decides between waiting and branching. `drains_next` says whether nothing
    /// runs between the return of the call and a drain.
    #[inline(always)]
    pub fn decide(&mut self, heap: &mut Heap, call: Call, drains_next: impl FnOnce() -> bool) -> Decision {
        if self.is_in_order {
            return Decision::Branch;
        }
        if self.rehearsal.is_some() {
            return self.decide_in_rehearsal(heap, drains_next());
        }
        if self.has_agenda() || self.focus.ahead && !self.focus.find_leftmost(heap) {
            return Decision::Wait;
        }
        let site = RootSite::new(call.resume, self.focus.overtaken);
        match self.verdicts.get(site, call.now) {
            None => Decision::Review(site),
            Some(Verdict::NothingFollows) => Decision::Branch,
            Some(Verdict::Branch) => {
                self.focus.off_model = true;
                self.first_silent_choice = self.first_silent_choice.min(call.level);
                Decision::Branch
            }
            Some(Verdict::Wait(stake)) => {
                if !self.focus.overtaken {
                    self.budget.stake(stake);
                    self.rations.grant(self.budget.credit().min(stake.start.into()));
                }
                Decision::Wait
            }
        }
    }

    /// If [`decide`](Scheduler::decide) has only to look at the verdict, and a retry only to be counted: the times until
    /// which calls branch, as a [licence](crate::native::Licence) has them.
    #[inline(always)]
    pub fn branching(&self) -> Option<&[u64]> {
        let is_plain = !self.focus.ahead && !self.has_agenda() && !self.is_in_order && self.rehearsal.is_none();
        self.verdicts.branching(self.focus.overtaken).filter(|_| is_plain)
    }

    /// What calls have done by those times.
    #[inline(always)]
    pub fn note_choices(&mut self, retries: u64, lowest: usize, off_model: bool) {
        self.budget.count_alternatives(retries);
        (self.first_silent_choice, self.focus.off_model) = (self.first_silent_choice.min(lowest), off_model);
    }

    #[cold]
    fn decide_in_rehearsal(&self, heap: &Heap, drains_next: bool) -> Decision {
        match self.rehearsal.as_ref() {
            _ if self.has_agenda() => Decision::Wait,
            _ if !self.focus.ahead && drains_next => Decision::Branch,
            Some(rehearsal) if self.is_rehearsing_in_order(heap) => {
                let measures = self.focus.fenced && rehearsal.wants_subtree(u64::MAX);
                if measures { Decision::BranchAndMeasure } else { Decision::Branch }
            }
            _ => Decision::Wait,
        }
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
        if self.focus.fenced {
            return Pick::Fence;
        }
        if let (Some(first), Extent::Everything) = (HEAD.next(heap), extent) {
            return Pick::Floundered(first);
        }
        self.focus = Focus { position: last_stuck, ahead: last_stuck != HEAD, overtaken: false, ..self.focus };
        Pick::Finished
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
        HEAD.next(heap).is_some_and(|first| first != self.focus.position)
    }

    /// Whether a goal to the right of the running one may have run.
    pub fn is_overtaken(&self) -> bool {
        self.focus.overtaken
    }

    /// Whether Prolog might never reach the running goal.
    #[inline(always)]
    pub fn is_speculative(&self) -> bool {
        self.focus.ahead || self.is_provisional()
    }

    /// Whether all that is being done may be taken back without a failure.
    #[inline(always)]
    pub fn is_provisional(&self) -> bool {
        self.speculation.is_some() || self.rehearsal.is_some()
    }

    /// Whether a goal to the right might fail before the model would raise an error of the running goal.
    pub fn holds_errors(&self) -> bool {
        self.focus.ahead || self.focus.is_off_model()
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

// Paying for running ahead.
impl Scheduler {
    /// A query starts at this time. `cap` limits each rehearsal, and `limit` the run-ahead budget.
    pub fn restart(&mut self, heap: &Heap, now: u64, cap: u64, limit: u64) {
        self.verdicts.restart(now, cap);
        (self.rations, self.is_in_order) = (Rations::new(cap), false);
        self.budget = Budget::new(4 * cap, limit, heap.top());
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

    pub fn budget(&mut self) -> &mut Budget {
        &mut self.budget
    }

    #[inline(always)]
    pub fn rations(&mut self) -> &mut Rations {
        &mut self.rations
    }

    pub fn verdicts(&mut self) -> &mut Verdicts {
        &mut self.verdicts
    }

    pub fn activity(&mut self, heap: &mut Heap) -> Activity {
        if self.speculation.is_some() || self.focus.ahead && !self.focus.find_leftmost(heap) {
            Activity::Ahead
        } else if is_anything_waiting(heap) {
            Activity::Leftmost
        } else {
            Activity::InOrder
        }
    }

    /// Puts the parked goals on the agenda, if they have been saved up for.
    pub fn release_parked(&mut self, heap: &mut Heap, now: u64) {
        let Some(most) = self.budget.take_release(now) else { return };
        let parked: Vec<Suspension> =
            Suspension::list(heap).take(most).filter(|goal| goal.state(heap) == State::Parked).collect();
        for goal in parked {
            self.wake(heap, goal, true);
        }
    }

    /// The choice point at `level` starts its next alternative.
    #[inline(always)]
    pub fn note_retry(&mut self, level: usize, now: u64) {
        self.verdicts.note_retry(level, now);
        self.budget.count_alternatives(1);
        self.first_silent_choice = self.first_silent_choice.min(level);
    }

    /// Something has happened that must not be repeated, while the choice stack had this height.
    #[inline(always)]
    pub fn note_effect(&mut self, level: usize, is_lasting: bool) {
        self.effects += u64::from(is_lasting);
        (self.first_silent_choice, self.focus.off_model) = (level, false);
    }

    #[inline(always)]
    pub fn count_effects(&mut self, count: u64) {
        self.effects += count;
    }

    pub fn effects(&self) -> u64 {
        self.effects
    }

    /// Takes the choice points below `level` out of account for second opinions.
    pub fn pass_over_choices(&mut self, level: usize) {
        self.first_silent_choice = level;
    }

    pub fn first_silent_choice(&self) -> usize {
        self.first_silent_choice
    }

    /// Whether a search is running from left to right, for real, where the model would have it wait.
    pub fn is_off_model(&self, heap: &Heap) -> bool {
        self.focus.is_off_model() && !self.is_provisional() && !is_anything_waiting(heap)
    }

    /// The search whose choice point is at `level` is about to start again, by the model.
    pub fn return_to_model(&mut self, level: usize, work: u64, stake: Option<Stake>, now: u64) {
        self.focus.off_model = false;
        self.verdicts.trust_model(level, work, stake, now);
    }

    /// How far back there has been no side effect, for [`Scheduler::restore_silence`].
    pub fn silence(&self) -> Silence {
        Silence { first_choice: self.first_silent_choice, off_model: self.focus.off_model, effects: self.effects }
    }

    /// A collection of solutions has ended. If it had no side effect, it can be repeated as a whole.
    pub fn restore_silence(&mut self, before: Silence) {
        if before.effects == self.effects {
            (self.first_silent_choice, self.focus.off_model) = (before.first_choice, before.off_model);
        }
    }

    /// Starts a rehearsal, by putting its fence where the running goal stands.
    pub fn begin_rehearsal(&mut self, heap: &mut Heap, manner: Manner, barrier: usize, cap: Cap, now: u64) -> Outer {
        self.suspend(heap, Kind::Fence, std::iter::empty());
        self.focus.fenced = true;
        let budget = self.budget.for_rehearsal(cap.credit, heap.top());
        Outer {
            speculation: self.speculation.take(),
            budget: std::mem::replace(&mut self.budget, budget),
            rehearsal: self.rehearsal.replace(Rehearsal::new(manner, barrier, cap, now)),
            first_silent_choice: self.first_silent_choice,
            began: now,
        }
    }

    pub fn end_rehearsal(&mut self, outer: Outer, now: u64) -> Measure {
        let alternatives = std::mem::replace(&mut self.budget, outer.budget).alternatives();
        (self.speculation, self.first_silent_choice) = (outer.speculation, outer.first_silent_choice);
        let ended = std::mem::replace(&mut self.rehearsal, outer.rehearsal);
        match &mut self.rehearsal {
            Some(around) => around.started += now - outer.began,
            None => self.verdicts.pay(now - outer.began),
        }
        ended.map_or_else(Measure::default, |ended| Measure {
            work: now - ended.started,
            alternatives,
            ..ended.measure
        })
    }

    #[inline(always)]
    pub fn rehearsal(&self) -> Option<&Rehearsal> {
        self.rehearsal.as_ref()
    }

    /// During a rehearsal, the work that it has left, if any.
    pub fn work_left(&mut self, now: u64) -> Option<Option<u64>> {
        Some(self.rehearsal.as_mut()?.work_left(self.budget.alternatives(), now))
    }

    /// Notes something for the rehearsal in progress, if there is one.
    pub fn measure(&mut self, note: impl FnOnce(&mut Measure)) {
        if let Some(rehearsal) = &mut self.rehearsal {
            note(&mut rehearsal.measure);
        }
    }

    /// A rehearsal has nothing determinate left to do. False if it ends there.
    #[cold]
    pub fn end_setup(&mut self, now: u64) -> bool {
        let Some(rehearsal) = self.rehearsal.as_mut().filter(|_| self.focus.fenced) else { return true };
        rehearsal.measure.setup.get_or_insert(now - rehearsal.started);
        self.budget.stake(Stake { start: 0, ..Stake::DEFAULT });
        rehearsal.manner != Manner::Determinate
    }

    /// Whether the running goal is leftmost in a rehearsal from left to right.
    pub fn is_rehearsing_in_order(&self, heap: &Heap) -> bool {
        self.rehearsal.as_ref().is_some_and(|rehearsal| rehearsal.manner == Manner::InOrder)
            && (!self.focus.ahead || self.focus.position.kind(heap) == Kind::Fence)
    }
}

#[inline(always)]
pub fn is_anything_waiting(heap: &Heap) -> bool {
    HEAD.next(heap).is_some()
}
