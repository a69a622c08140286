//! Branching at once, where waiting has lately gained nothing.
//!
//! Running ahead *gains* when it finds a failure, or binds a variable of a waiting call, while a
//! choice to its left is still open. In a search that is ordered by hand it never does, and only
//! costs. So after a trial without a gain, the calls that waited in it may branch as soon as they
//! are leftmost, as they would in Prolog. That lasts for a bounded number of branches, a few times
//! those made since the last gain, and then there is another trial.

use rustc_hash::FxHashMap;

use super::Call;
use super::suspension::{Kind, Suspension};
use crate::analysis::VersionId;
use crate::compile::{Pc, SCHEDULE};
use crate::term::Heap;

/// How many waits, failures and wake-ups a trial looks at.
const TRIAL: u32 = 2048;
/// How many calls wait unobserved after a gain.
const REST: u32 = 8192;
/// How many of its waits a call needs in trials.
const EVIDENCE: u32 = 8;
/// The branches that the first trial earns, and the most that a later one does.
const FIRST_CREDIT: u32 = 1 << 13;
const MAX_CREDIT: u32 = 1 << 18;
/// A goal that is further than this from the left is taken to be ahead of a choice.
const HORIZON: usize = 256;

/// A version, and where it returns to: one predicate may serve both kinds of search.
type CallSite = (VersionId, Pc);

#[derive(Clone, Copy, PartialEq, Eq)]
enum Phase {
    Trial,
    Rest,
    Branching,
}

#[derive(Clone)]
pub struct Sampler {
    phase: Phase,
    /// What is left of the phase.
    left: u32,
    credit: u32,
    /// How often each call has waited in trials since the last gain.
    waits: FxHashMap<CallSite, u32>,
}

impl Default for Sampler {
    fn default() -> Sampler {
        Sampler { phase: Phase::Trial, left: TRIAL, credit: FIRST_CREDIT, waits: FxHashMap::default() }
    }
}

impl Sampler {
    #[inline(always)]
    pub fn is_sampling(&self) -> bool {
        self.phase == Phase::Trial
    }

    #[inline(always)]
    pub fn note_gain(&mut self) {
        if self.is_sampling() {
            (self.phase, self.left, self.credit) = (Phase::Rest, REST, FIRST_CREDIT);
            self.waits.clear();
        }
    }

    #[inline(always)]
    fn tick(&mut self) {
        self.left -= 1;
        if self.left > 0 {
        } else if self.is_sampling() {
            (self.phase, self.left, self.credit) = (Phase::Branching, self.credit, MAX_CREDIT.min(4 * self.credit));
        } else {
            (self.phase, self.left) = (Phase::Trial, TRIAL);
        }
    }
}

impl Sampler {
    /// Whether a call is to branch now. If not, it is about to wait.
    #[inline(always)]
    pub fn is_useless_to_wait(&mut self, call: &Call, is_leftmost: impl FnOnce() -> bool) -> bool {
        let is_useless = match self.phase {
            Phase::Trial if !call.is_endless => {
                let waits = self.waits.entry((call.version, call.resume)).or_default();
                *waits = waits.saturating_add(1);
                false
            }
            Phase::Branching => {
                // A last call that waited under the scheduler returns to its own caller when it does not wait.
                let is_known = |site| self.waits.get(&(call.version, site)).is_some_and(|&waits| waits >= EVIDENCE);
                (is_known(call.resume) || is_known(SCHEDULE)) && is_leftmost()
            }
            _ => false,
        };
        self.tick();
        is_useless
    }

    /// Something was found out just before `end`. That is a gain if a choice to its left is open.
    #[cold]
    pub fn observe(&mut self, heap: &Heap, end: Option<Suspension>) {
        let is_open = |goal: Suspension| !goal.is_done(heap) && matches!(goal.kind(heap), Kind::Call(_));
        let mut before = Suspension::list(heap).take_while(|&goal| Some(goal) != end).enumerate();
        if before.any(|(index, goal)| index == HORIZON || is_open(goal)) {
            self.note_gain();
        } else {
            self.tick();
        }
    }
}
