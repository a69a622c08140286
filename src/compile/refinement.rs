//! Rations the search for variables that a meta-call makes in its arguments.
//!
//! A goal that is compiled for its ground arguments may prune where it otherwise could not. But finding
//! them takes longer than a small goal does, at every call. So once calls of one shape have spent a fair
//! amount on that with no goal waiting in between, they get only a small share of the time for it.

use rustc_hash::FxHashMap;

/// One unit of work on refining must be earned by this many of other work.
const SHARE: u64 = 100;

/// When a meta-call is made.
#[derive(Clone, Copy)]
pub struct Moment {
    /// The time, by the work meter.
    pub now: u64,
    /// How many goals have waited so far.
    pub suspensions: u64,
}

#[derive(Clone, Default)]
struct Account {
    /// The time by which all that it has spent will have been earned.
    paid_off: u64,
    suspensions: u64,
}

/// An account for each shape of goal, by a hash of the shape.
#[derive(Clone, Default)]
pub struct Refinements(FxHashMap<u64, Account>);

impl Refinements {
    /// `advance` is how much one shape may spend before it has earned anything.
    #[inline]
    pub fn allows(&mut self, shape: u64, moment: Moment, advance: u64) -> bool {
        let account = self.0.entry(shape).or_default();
        if std::mem::replace(&mut account.suspensions, moment.suspensions) != moment.suspensions {
            account.paid_off = 0;
        }
        account.paid_off <= moment.now + SHARE * advance
    }

    /// The time from which it will be allowed again.
    pub fn renewal(&self, shape: u64, advance: u64) -> u64 {
        self.0.get(&shape).map_or(0, |account| account.paid_off.saturating_sub(SHARE * advance))
    }

    pub fn pay(&mut self, shape: u64, moment: Moment, work: u64) {
        let account = self.0.entry(shape).or_default();
        account.paid_off = account.paid_off.max(moment.now) + SHARE * work;
    }
}
