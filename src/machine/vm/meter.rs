//! Counts work, so that the periodic checks cost one decrement for each call.
//!
//! The meter is given *fuel*. Each reduction burns one unit, and other work is charged at about the
//! same rate. When the fuel is gone a check is due, which refills it.

#[derive(Clone, Default)]
pub struct Meter {
    pub(super) fuel: i64,
    /// How much fuel the latest refill gave.
    granted: i64,
    /// How much of that went on work that is no reduction.
    charged: i64,
    /// The reductions before the latest refill.
    earlier: u64,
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

    /// The work since the latest refill.
    pub fn burnt(&self) -> u64 {
        (self.granted - self.fuel) as u64
    }

    pub fn reductions(&self) -> u64 {
        self.earlier + self.burnt() - self.charged as u64
    }

    pub fn refill(&mut self, fuel: u64) {
        *self = Meter { fuel: fuel as i64, granted: fuel as i64, charged: 0, earlier: self.reductions() };
    }
}
