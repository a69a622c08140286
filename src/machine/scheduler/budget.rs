//! The budget that keeps a goal which runs ahead from running for ever.

/// The work done ahead since a goal was last leftmost.
#[derive(Clone, Default)]
pub struct Budget {
    spent: u64,
}

impl Budget {
    #[inline(always)]
    pub fn renew(&mut self) {
        self.spent = 0;
    }

    pub fn spend(&mut self, work: u64) {
        self.spent += work;
    }

    pub fn left(&self, limit: u64) -> u64 {
        limit.saturating_sub(self.spent)
    }

    pub fn is_overdrawn(&self, limit: u64) -> bool {
        self.spent > limit
    }
}
