//! The budget for running ahead, which keeps a goal that Prolog would never reach from taking over.
//!
//! Running ahead spends *credit*, in units of work, and the memory that it takes counts too. Credit is
//! earned: by a share of the work that is done at the left end, and by a [`Stake`] that a rehearsal has
//! found to be enough. So waste is at most a constant factor, however often a runaway is met.
//!
//! A recursive call that overdraws it is *parked*. It runs when it is leftmost, or sooner if twice as
//! much credit has been saved up, so a long run-ahead that is worth making is made in the end.

/// The share of the work at the left end that goals may do ahead.
const SHARE: u64 = 8;
/// How many new cells of the heap count as one unit of work.
const CELLS_PER_UNIT: usize = 2;

/// What a search earns for running ahead.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Stake {
    /// Once, when its first call waits.
    pub start: u32,
    /// For each alternative that it tries.
    pub ration: u32,
}

impl Stake {
    /// For a search that no rehearsal has measured.
    pub const DEFAULT: Stake = Stake { start: 256, ration: 256 };
}

#[derive(Clone)]
pub struct Budget {
    credit: i64,
    /// The most that `credit` may be.
    limit: i64,
    /// The highest that it has been since the latest overrun.
    peak: i64,
    ration: u64,
    /// How many alternatives have been tried, and how many of those have earned their ration.
    alternatives: u64,
    paid: u64,
    heap_top: usize,
    /// Once a goal has been parked, the credit at which such goals go on, and not before what time.
    release: Option<(i64, u64)>,
}

impl Budget {
    pub fn new(credit: u64, limit: u64, heap_top: usize) -> Budget {
        let (credit, limit) = (credit.min(limit) as i64, limit.min(i64::MAX as u64 / 4) as i64);
        let ration = Stake::DEFAULT.ration.into();
        Budget { credit, limit, peak: credit, ration, alternatives: 0, paid: 0, heap_top, release: None }
    }

    /// Until its search begins, the alternatives of the goals that run ahead earn it nothing.
    pub(super) fn for_rehearsal(&self, credit: u64, heap_top: usize) -> Budget {
        Budget { ration: 0, ..Budget::new(credit, self.limit as u64, heap_top) }
    }

    #[inline(always)]
    pub(super) fn stake(&mut self, stake: Stake) {
        (self.credit, self.ration) = (self.limit.min(self.credit + i64::from(stake.start)), stake.ration.into());
    }

    #[inline(always)]
    pub(super) fn count_alternatives(&mut self, count: u64) {
        self.alternatives += count;
    }

    pub fn alternatives(&self) -> u64 {
        self.alternatives
    }

    /// Books the `work` since the latest periodic check. Where that check falls is a fair sample of
    /// where the work was done, and costs the calls between two checks nothing.
    pub fn book(&mut self, work: u64, heap_top: usize, activity: Activity) {
        let grown = heap_top.saturating_sub(std::mem::replace(&mut self.heap_top, heap_top)) / CELLS_PER_UNIT;
        let rations = (self.alternatives - std::mem::replace(&mut self.paid, self.alternatives)) * self.ration;
        let change = match activity {
            Activity::InOrder => (work / SHARE) as i64,
            Activity::Leftmost => (work / SHARE + rations) as i64,
            Activity::Ahead => rations as i64 - work as i64 - grown as i64,
        };
        self.credit = self.limit.min(self.credit + change);
        self.peak = self.peak.max(self.credit);
    }

    pub fn spend(&mut self, work: usize) {
        self.credit -= work as i64;
    }

    pub fn credit(&self) -> u64 {
        self.credit.max(0) as u64
    }

    /// How much memory one built-in that runs ahead may take.
    pub fn bytes(&self) -> usize {
        (self.credit() as usize).saturating_mul(CELLS_PER_UNIT * size_of::<u64>())
    }

    pub fn is_overdrawn(&self) -> bool {
        self.credit < 0
    }

    /// Memory is short, so nothing more may run ahead until that has been earned.
    pub fn exhaust(&mut self) {
        (self.credit, self.peak) = (self.credit.min(-1), 0);
    }

    /// A goal has been parked. The goals after it get half of what it had, so that one runaway does
    /// not starve them, and all of them together take no more than it did.
    pub fn note_overrun(&mut self, now: u64) {
        let wanted = self.limit.min(2 * self.peak).max(self.release.map_or(1, |release| release.0));
        self.release = Some((wanted, now));
        self.peak /= 2;
        self.credit += self.peak;
    }

    /// How many waiting goals may be searched for parked ones, if it is time to let those go on.
    pub(super) fn take_release(&mut self, now: u64) -> Option<usize> {
        let (wanted, time) = self.release.as_mut().filter(|(wanted, time)| self.credit >= *wanted && now >= *time)?;
        *time = now + *wanted as u64;
        Some(*wanted as usize)
    }
}

/// What the machine is doing at a periodic check.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Activity {
    /// No goal waits.
    InOrder,
    /// Goals wait, but none to the left.
    Leftmost,
    Ahead,
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn work_ahead_is_a_share_of_the_work_in_order_however_often_it_runs_away() {
        let (mut budget, mut ahead) = (Budget::new(100, u64::MAX, 0), 0);
        for round in 0..1000 {
            budget.book(800, 0, Activity::InOrder);
            while !budget.is_overdrawn() {
                budget.book(10, 0, Activity::Ahead);
                ahead += 10;
            }
            budget.note_overrun(round);
        }
        assert!((100_000..=210_000).contains(&ahead), "{ahead}");
    }

    #[test]
    fn memory_is_paid_for_as_work_is() {
        let mut budget = Budget::new(100, u64::MAX, 0);
        budget.book(1, 1000, Activity::Ahead);
        assert!(budget.is_overdrawn());
    }

    #[test]
    fn a_parked_goal_goes_on_once_twice_as_much_is_saved() {
        let mut budget = Budget::new(100, u64::MAX, 0);
        budget.spend(101);
        budget.note_overrun(0);
        budget.book(100 * SHARE, 0, Activity::InOrder);
        assert_eq!(budget.take_release(1), None);
        budget.book(60 * SHARE, 0, Activity::InOrder);
        assert_eq!(budget.take_release(1), Some(200));
    }
}
