//! Branching at once, where waiting has lately gained nothing.
//!
//! Running ahead *gains* when it finds a failure, or binds a variable of a waiting call, while a
//! choice to its left is still open. In a search that is ordered by hand it never does, and only
//! costs. So after a trial without a gain, the calls that waited in it may branch as soon as they
//! are leftmost, as they would in Prolog. That lasts for a bounded number of branches, a few times
//! those made since the last gain, and then there is another trial.

use rustc_hash::FxHashMap;

use super::waiting::{DONE, Kind, Record};
use super::{Machine, SENTINEL};
use crate::analysis::VersionId;
use crate::compile::{Pc, SCHEDULE};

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
type Call = (VersionId, Pc);

#[derive(Clone, Copy, PartialEq, Eq)]
enum Phase {
    Trial,
    Rest,
    Haste,
}

#[derive(Clone)]
pub struct Haste {
    phase: Phase,
    /// What is left of the phase.
    left: u32,
    credit: u32,
    /// How often each call has waited in trials since the last gain.
    waits: FxHashMap<Call, u32>,
}

impl Default for Haste {
    fn default() -> Haste {
        Haste { phase: Phase::Trial, left: TRIAL, credit: FIRST_CREDIT, waits: FxHashMap::default() }
    }
}

impl Haste {
    #[inline(always)]
    pub fn is_on_trial(&self) -> bool {
        self.phase == Phase::Trial
    }

    #[inline(always)]
    pub fn note_gain(&mut self) {
        if self.is_on_trial() {
            (self.phase, self.left, self.credit) = (Phase::Rest, REST, FIRST_CREDIT);
            self.waits.clear();
        }
    }

    #[inline(always)]
    fn tick(&mut self) {
        self.left -= 1;
        if self.left > 0 {
        } else if self.is_on_trial() {
            (self.phase, self.left, self.credit) = (Phase::Haste, self.credit, MAX_CREDIT.min(4 * self.credit));
        } else {
            (self.phase, self.left) = (Phase::Trial, TRIAL);
        }
    }
}

impl Machine {
    /// Whether a pure call with several candidates is to branch now. If not, it is about to wait.
    #[inline(always)]
    pub(super) fn hastens(&mut self, version: VersionId) -> bool {
        let hastens = match self.haste.phase {
            Phase::Rest => false,
            Phase::Trial => {
                self.note_wait(version);
                false
            }
            Phase::Haste => {
                // A last call that waited under the scheduler returns to its own caller in haste.
                let is_known = |site| self.haste.waits.get(&(version, site)).is_some_and(|&waits| waits >= EVIDENCE);
                (is_known(self.proceed()) || is_known(SCHEDULE)) && (!self.ahead || self.finds_itself_leftmost())
            }
        };
        self.haste.tick();
        hastens
    }

    #[cold]
    fn note_wait(&mut self, version: VersionId) {
        if !self.linker.code[version].is_endless {
            let waits = self.haste.waits.entry((version, self.proceed())).or_default();
            *waits = waits.saturating_add(1);
        }
    }

    /// The goal at the present position has failed, or has woken a call.
    #[inline(always)]
    pub(super) fn judge_position(&mut self) {
        if self.ahead && self.haste.is_on_trial() {
            self.look_for_gain(self.successor(self.position));
        }
    }

    /// A goal that was woken has failed.
    #[inline(always)]
    pub(super) fn judge_failure(&mut self, record: Record) {
        if self.haste.is_on_trial() {
            self.look_for_gain(Some(record));
        }
    }

    #[cold]
    fn look_for_gain(&mut self, end: Option<Record>) {
        let records = std::iter::successors(self.successor(SENTINEL), |record| self.successor(record.0));
        let is_open = |record| self.state(record) != DONE && self.kind(record).0 == Kind::Call;
        let mut before = records.take_while(|&record| Some(record) != end).enumerate();
        if before.any(|(index, record)| index == HORIZON || is_open(record)) {
            self.haste.note_gain();
        } else {
            self.haste.tick();
        }
    }
}
