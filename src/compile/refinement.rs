//! Rations the search for variables that a meta-call makes in its arguments.
//!
//! A goal that is compiled for its ground arguments may prune where it otherwise could not. But finding
//! them takes longer than a small goal does, at every call. So once calls of one shape have spent a fair
//! amount on that with no search gaining in between, they get only a small and falling share of the time.

use rustc_hash::FxHashMap;

/// One unit of work on refining must be earned by this many of other work.
const SHARE: u64 = 100;

/// When a meta-call is made.
#[derive(Clone, Copy)]
pub struct Occasion {
    /// The time, by the work meter.
    pub now: u64,
    /// How many searches have run ahead so far, not counting those that were seen to lose by it.
    pub hopes: u64,
}

#[derive(Clone, Default)]
struct Ration {
    /// The time by which all that it has spent will have been earned.
    paid_off: u64,
    spent: u64,
    hopes: u64,
}

/// A ration for each shape of goal, by a hash of the shape.
#[derive(Clone, Default)]
pub struct Refinements(FxHashMap<u64, Ration>);

impl Refinements {
    /// `advance` is how much one shape may spend before it has earned anything.
    #[inline]
    pub fn allows(&mut self, shape: u64, moment: Occasion, advance: u64) -> bool {
        let ration = self.0.entry(shape).or_default();
        if std::mem::replace(&mut ration.hopes, moment.hopes) != moment.hopes {
            (ration.paid_off, ration.spent) = (0, 0);
        }
        ration.paid_off <= moment.now + SHARE * advance
    }

    /// The time from which it will be allowed again.
    pub fn renewal(&self, shape: u64, advance: u64) -> u64 {
        self.0.get(&shape).map_or(0, |ration| ration.paid_off.saturating_sub(SHARE * advance))
    }

    pub fn pay(&mut self, shape: u64, moment: Occasion, work: u64, advance: u64) {
        let ration = self.0.entry(shape).or_default();
        ration.spent += work;
        ration.paid_off = ration.paid_off.max(moment.now) + SHARE * work * (1 + ration.spent / advance.max(1));
    }
}
