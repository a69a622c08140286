//! Counts work, so that the periodic checks cost one decrement for each call.
//!
//! The meter is given *fuel*. Each reduction burns one unit, and other work is charged at about the
//! same rate. When the fuel is gone a check is due, which refills it.

/// What things cost in units of work. One unit is a reduction, which takes about 70 instructions.
pub mod cost {
    use crate::term::Heap;
    /// Making a choice point, or failing back to one.
    pub const CHOICE: usize = 5;
    pub const SUSPENSION: usize = 7;
    /// Selecting clauses by the sieve, where a decision tree does not suffice.
    pub const SIEVE: usize = 6;
    /// Waking a built-in, or putting a call on the agenda.
    pub const WAKEUP: usize = 4;
    /// Taking up a goal that has waited.
    pub const RESUMPTION: usize = 12;
    /// Calling a built-in that has no instruction of its own.
    pub const BUILTIN: usize = 4;
    /// One step of a try, which is interpreted.
    pub const TRY: usize = 6;
    /// Turning a waiting test into a constraint.
    pub const POSTING: usize = 32;
    /// Finding the code for a goal that was built at run time.
    pub const SKELETON: usize = 32;
    /// How many cells are walked or built for one unit.
    pub const CELLS: usize = 4;

    /// The heap as a step found it.
    #[derive(Clone, Copy)]
    pub struct Start {
        top: usize,
        walked: usize,
    }

    impl Start {
        #[inline(always)]
        pub fn of(heap: &Heap) -> Start {
            Start { top: heap.top(), walked: heap.walked.read() }
        }

        #[inline(always)]
        pub fn built(self, heap: &Heap) -> usize {
            heap.top().saturating_sub(self.top)
        }

        /// What a block copy has cost.
        #[inline(always)]
        pub fn copy(self, heap: &Heap) -> usize {
            self.built(heap) / (4 * CELLS)
        }

        /// What the built-in has cost.
        #[inline(always)]
        pub fn builtin(self, heap: &Heap) -> usize {
            BUILTIN + (self.built(heap) + heap.walked.read().wrapping_sub(self.walked)) / CELLS
        }
    }
}

/// A meter as it was when a rehearsal began.
pub struct Reading {
    fuel: i64,
    reductions: u64,
}

#[derive(Clone, Default)]
pub struct Meter {
    pub(super) fuel: i64,
    /// How much fuel the latest refill gave.
    granted: i64,
    /// How much of that went on work that is no reduction.
    charged: i64,
    /// The reductions before the latest refill.
    earlier: u64,
    /// What all the work will come to when the fuel is gone.
    pub(super) horizon: i64,
    /// The work of other threads, which counts but does not move the clock.
    elsewhere: i64,
}

impl Meter {
    /// Counts a reduction. False when a check is due.
    #[inline(always)]
    pub fn tick(&mut self) -> bool {
        self.fuel -= 1;
        !self.is_due()
    }

    /// Counts a reduction, unless that would make a check due.
    #[inline(always)]
    pub(super) fn tick_if_free(&mut self) -> bool {
        self.fuel > 0 && self.tick()
    }

    #[inline(always)]
    pub fn is_due(&self) -> bool {
        self.fuel < 0
    }

    #[inline(always)]
    pub fn charge(&mut self, work: usize) {
        self.fuel -= work as i64;
        self.charged += work as i64;
    }

    /// Takes back the latest charges.
    pub fn refund(&mut self, work: usize) {
        self.fuel += work as i64;
        self.charged -= work as i64;
    }

    /// Machine code has taken this much fuel for work that is no reduction.
    #[inline(always)]
    pub fn note_charged(&mut self, work: usize) {
        self.charged += work as i64;
    }

    /// The work since the latest refill.
    pub fn burnt(&self) -> u64 {
        (self.granted - self.fuel) as u64
    }

    pub fn reductions(&self) -> u64 {
        self.earlier + self.burnt() - self.charged as u64
    }

    /// All the work so far. It is the machine's clock, so that a run can be repeated exactly.
    #[inline(always)]
    pub fn work(&self) -> u64 {
        (self.horizon - self.fuel) as u64
    }

    /// What that will come to when the fuel is gone.
    #[inline(always)]
    pub fn horizon(&self) -> u64 {
        self.horizon as u64
    }

    /// The work of all threads.
    pub fn total(&self) -> u64 {
        self.work().saturating_add_signed(self.elsewhere)
    }

    /// Sets the counts to those of all threads.
    pub fn restate(&mut self, reductions: u64, total: u64) {
        self.earlier = (self.earlier + reductions).saturating_sub(self.reductions());
        self.elsewhere = total as i64 - self.work() as i64;
    }

    pub fn refill(&mut self, fuel: u64) {
        let horizon = (self.work() + fuel) as i64;
        *self =
            Meter { fuel: fuel as i64, granted: fuel as i64, charged: 0, earlier: self.reductions(), horizon, ..*self };
    }

    /// What is done from now until [`Meter::resume`] counts as work, but not as reductions.
    pub fn pause(&mut self, most_fuel: u64) -> Reading {
        let reading = Reading { fuel: self.fuel.max(0), reductions: self.reductions() };
        self.refill(most_fuel.min(reading.fuel as u64));
        reading
    }

    pub fn resume(&mut self, reading: Reading) {
        self.refill(reading.fuel as u64);
        self.earlier = reading.reductions;
    }
}
