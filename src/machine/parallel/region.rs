//! The part of a search that one machine has, and what happens at its edge.

use std::sync::atomic::Ordering;

use super::leader::Crew;
use super::route::Route;
use crate::compile::{EXIT, FAIL, Pc};
use crate::machine::Machine;
use crate::machine::stop::{Limit, Stop};
use crate::term::{Functor, atoms};

/// A machine has the choice points from `floor` on, and the next `quota` alternatives of the one below.
#[derive(Clone, Copy, Default)]
pub(super) struct Border {
    pub floor: usize,
    pub quota: u64,
}

/// How far back the search has been since some time.
#[derive(Clone, Copy)]
pub(super) struct Window {
    pub since: u64,
    /// The least height that the stack has had at a failure, and how often.
    pub lowest: usize,
    pub retries: u64,
}

impl Window {
    pub fn from(since: u64) -> Window {
        Window { since, lowest: usize::MAX, retries: 0 }
    }
}

/// Where a machine has stopped to look round.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Stage {
    /// It is about to backtrack, so its stacks are all of its state.
    Failure,
    /// It has gone a long way without that, and is about to make a call.
    Call,
}

pub(super) enum Role {
    /// Every alternative before its own has been tried, so it may have side effects.
    Leader(Crew),
    /// Prolog might never reach its alternatives.
    Helper {
        /// Only a leader may go back to the choice points below this.
        fence: usize,
        /// That of the run that it has a part of.
        depth: usize,
        /// Where to go on, if it has stopped to look round and not at an answer.
        paused: Option<Pc>,
        /// Whether it has done what only a leader may, so that its state is of no use.
        is_spoilt: bool,
    },
    Piece(Route),
}

pub struct Region {
    pub(super) border: Border,
    /// No failure needs a second look while the stack is higher than `edge`, until the work comes to `due`.
    pub(super) edge: usize,
    pub(super) due: u64,
    pub(super) window: Window,
    pub(super) role: Role,
}

impl Region {
    pub(super) fn new(role: Role, border: Border, now: u64) -> Box<Region> {
        let mut region = Box::new(Region { border, edge: 0, due: now, window: Window::from(now), role });
        region.set_border(border);
        region
    }

    pub(super) fn set_border(&mut self, border: Border) {
        let fence = if let Role::Helper { fence, .. } = self.role { fence } else { 0 };
        (self.border, self.edge) = (border, border.floor.max(fence));
    }

    /// Notes a failure, and says whether [`Machine::look_round`] is needed.
    #[inline(always)]
    pub fn note_failure(&mut self, height: usize, now: u64) -> bool {
        if height <= self.window.lowest {
            self.window.retries = if height == self.window.lowest { self.window.retries + 1 } else { 1 };
            self.window.lowest = height;
        }
        height <= self.edge || self.is_due(now)
    }

    #[inline(always)]
    pub fn is_due(&self, now: u64) -> bool {
        now >= self.due
    }

    /// Whether a failure at this height stays within the border. It may use up one of the quota.
    pub(super) fn admits(&mut self, height: usize) -> bool {
        let takes_quota = height == self.border.floor && self.border.quota > 0;
        self.border.quota -= u64::from(takes_quota);
        takes_quota || height > self.border.floor
    }

    /// Whether another machine has some alternatives of the choice point at this index.
    #[inline(always)]
    pub fn shares(&self, index: usize) -> bool {
        index < self.edge
    }
}

impl Machine {
    /// A failure is at the edge, or a look is due. Gives where to go on, if not by backtracking.
    #[inline(never)]
    pub(in crate::machine) fn look_round(&mut self) -> Result<Option<Pc>, Stop> {
        let (height, now) = (self.vm.choices().len(), self.vm.meter.work());
        let is_provisional = self.is_provisional();
        let Some(region) = self.region.as_deref_mut().filter(|_| !is_provisional) else {
            return Ok(None);
        };
        if now < region.due && region.border.floor == region.edge && region.admits(height) {
            return Ok(None);
        }
        match &mut region.role {
            Role::Leader(_) => self.lead(),
            Role::Piece(_) => self.follow_route(Stage::Failure),
            Role::Helper { .. } => Ok(self.pause_helper(FAIL)),
        }
    }

    /// The same at a periodic check, before a call that starts at `entry`. An alternative may take long and never fail.
    #[cold]
    pub(in crate::machine) fn look_round_at_call(&mut self, entry: Pc) -> Result<Option<Pc>, Stop> {
        let is_idle = self.tracing.is_some() || self.is_provisional();
        let Some(region) = self.region.as_deref().filter(|_| !is_idle) else { return Ok(None) };
        match region.role {
            Role::Piece(_) => self.follow_route(Stage::Call),
            _ if self.vm.meter.work() < region.due.saturating_add(2 * self.grain()) => Ok(None),
            Role::Leader(_) => {
                self.offer_work(Stage::Call);
                Ok(None)
            }
            Role::Helper { .. } => Ok(self.pause_helper(entry)),
        }
    }

    fn pause_helper(&mut self, resume: Pc) -> Option<Pc> {
        let Role::Helper { depth, paused, .. } = &mut self.region.as_mut()?.role else { return None };
        *paused = (*depth == self.depth).then_some(resume);
        paused.map(|_| EXIT)
    }

    /// The choice points from `level` on are about to be dropped or changed, other than by backtracking.
    #[inline(always)]
    pub(in crate::machine) fn claim_from(&mut self, level: usize) {
        if self.is_shared(level) {
            self.trespass();
        }
    }

    #[inline(always)]
    pub(in crate::machine) fn is_shared(&self, index: usize) -> bool {
        self.region.as_ref().is_some_and(|region| region.shares(index))
    }

    /// The oldest choice point whose search this machine may start again. A leader can take any back.
    pub(in crate::machine) fn first_own_choice(&self) -> usize {
        let region = self.region.as_ref().filter(|region| !matches!(region.role, Role::Leader(_)));
        region.map_or(0, |region| region.edge)
    }

    /// The model is about to race a search from the choice point at `index`. The helpers go on with it meanwhile.
    pub(in crate::machine) fn leave_region(&mut self, index: usize) {
        if self.is_shared(index) {
            self.region_aside = self.region.take().map(|region| (index, region));
        }
    }

    /// That race has ended. Says whether it had helpers.
    pub(in crate::machine) fn rejoin_region(&mut self, index: usize) -> bool {
        let aside = self.region_aside.take_if(|aside| aside.0 == index);
        aside.map(|aside| self.region = Some(aside.1)).is_some()
    }

    #[cold]
    fn trespass(&mut self) {
        self.take_back();
        _ = self.await_turn(Functor::new(atoms::THROW, 1));
    }

    /// To be called before a goal that Prolog's order must have reached. A helper gives up there, and a piece is refused.
    #[inline(always)]
    pub(in crate::machine) fn await_turn(&mut self, goal: Functor) -> Result<(), Stop> {
        match self.region.as_deref_mut().map(|region| &mut region.role) {
            None | Some(Role::Leader(_)) => Ok(()),
            // An error ends the piece, and only the engine's own work on an answer is nested.
            Some(Role::Piece(_)) if goal.name() == atoms::THROW || self.depth != 1 => Ok(()),
            Some(Role::Piece(route)) => {
                route.impurity = route.impurity.or(Some(goal));
                Err(Stop::Limit(Limit::Steps))
            }
            Some(Role::Helper { is_spoilt, .. }) => {
                *is_spoilt = true;
                self.limits.cancelled.store(true, Ordering::Relaxed);
                Err(Stop::Limit(Limit::Cancelled))
            }
        }
    }
}
