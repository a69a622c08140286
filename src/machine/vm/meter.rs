//! Counts work, so that the periodic checks cost one decrement for each call.
//!
//! The meter is given *fuel*. Each reduction burns one unit, and other work is charged at about the
//! same rate. When the fuel is gone a check is due, which refills it.

/// A meter as it was when a probe began.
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
    /// The part of the work that bets have been charged for.
    paid: u64,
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

    /// Counts work that depends on the size of the heap, and leaves the next check where it is. Woken calls run at a
    /// check, and must do so at the same step when a trace has made the heap larger.
    pub fn charge_aside(&mut self, work: usize) {
        self.horizon += work as i64;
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

    /// The work that has been done from left to right, while no bet is being charged.
    #[inline(always)]
    pub fn free_work(&self) -> u64 {
        self.work().saturating_sub(self.paid)
    }

    pub fn count_as_paid(&mut self, work: u64) {
        self.paid += work;
    }

    pub fn count_as_free(&mut self, work: u64) {
        self.paid = self.paid.saturating_sub(work);
    }

    /// Has the next check come no later than after this much work.
    pub fn limit_fuel(&mut self, fuel: u64) {
        if u64::try_from(self.fuel).is_ok_and(|left| left > fuel) {
            self.refill(fuel);
        }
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
