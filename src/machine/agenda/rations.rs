//! Rations the tries that look for a failure ahead, which on most goals find none.
//!
//! Each place that tries has an account. It may spend an advance, and after that a small share of all
//! work. A try that prunes something clears its debt.

/// One unit of work on tries must be earned by this many of other work.
const SHARE: u64 = 200;

#[derive(Clone, Default)]
pub struct Rations {
    /// For each account, the time by which all that it has spent will have been earned.
    paid_off: Vec<u64>,
    advance: u64,
    /// What a trial has found that the search in hand needs on top of that.
    grant: u64,
}

impl Rations {
    pub fn new(advance: u64) -> Rations {
        Rations { paid_off: Vec::new(), advance, grant: 0 }
    }

    #[inline(always)]
    pub(super) fn grant(&mut self, work: u64) {
        self.grant = work;
    }

    #[inline(always)]
    pub fn allows(&self, account: usize, now: u64) -> bool {
        self.owes_at_most(account, now, self.advance)
    }

    /// What a try has begun is given up later, since that cannot be begun again.
    pub fn allows_to_go_on(&self, account: usize, now: u64) -> bool {
        self.owes_at_most(account, now, 32 * self.advance)
    }

    #[inline(always)]
    fn owes_at_most(&self, account: usize, now: u64, work: u64) -> bool {
        self.paid_off.get(account).is_none_or(|&time| time <= now + SHARE * (work + self.grant))
    }

    pub fn pay(&mut self, account: usize, now: u64, work: u64) {
        if self.paid_off.len() <= account {
            self.paid_off.resize(account + 1, 0);
        }
        self.paid_off[account] = self.paid_off[account].max(now) + SHARE * work;
    }

    pub fn forgive(&mut self, account: usize) {
        self.paid_off.get_mut(account).into_iter().for_each(|time| *time = 0);
    }
}
