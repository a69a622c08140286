//! What a program may use, and counts of what it has used.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Instant;

use super::stop::Limit;
use crate::program::Schedule;

/// Counts of what an engine has done.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Statistics {
    /// Calls of predicates.
    pub reductions: u64,
    /// Times that a goal was left with a choice between two or more candidates.
    pub branches: u64,
    /// Goals that had to wait.
    pub suspensions: u64,
    /// Times that a binding woke a waiting goal.
    pub wakeups: u64,
    /// Guarded rules that fired.
    pub rewrites: u64,
    /// All that was done, in units of about one reduction: choices, waking, built-ins, walks over terms
    /// and the engine's own estimates too. Unlike time, it is the same in every run on one thread.
    pub work: u64,
    /// The part of that work which went into searches that ran ahead.
    pub ahead: u64,
    /// The work that those searches have saved, as far as it was estimated: it is only while the account needs it.
    pub saved: u64,
    /// The most memory that was seen in use, in bytes.
    pub memory: usize,
}

impl Statistics {
    /// What has been done since `earlier` was taken.
    pub fn since(&self, earlier: &Statistics) -> Statistics {
        Statistics {
            reductions: self.reductions.saturating_sub(earlier.reductions),
            branches: self.branches.saturating_sub(earlier.branches),
            suspensions: self.suspensions.saturating_sub(earlier.suspensions),
            wakeups: self.wakeups.saturating_sub(earlier.wakeups),
            rewrites: self.rewrites.saturating_sub(earlier.rewrites),
            work: self.work.saturating_sub(earlier.work),
            ahead: self.ahead.saturating_sub(earlier.ahead),
            saved: self.saved.saturating_sub(earlier.saved),
            memory: self.memory,
        }
    }

    /// With what another thread has done.
    pub(super) fn plus(&self, other: &Statistics) -> Statistics {
        Statistics {
            reductions: self.reductions + other.reductions,
            branches: self.branches + other.branches,
            suspensions: self.suspensions + other.suspensions,
            wakeups: self.wakeups + other.wakeups,
            rewrites: self.rewrites + other.rewrites,
            work: self.work + other.work,
            ahead: self.ahead + other.ahead,
            saved: self.saved.saturating_add(other.saved),
            memory: self.memory.max(other.memory),
        }
    }
}

#[derive(Clone)]
pub struct Limits {
    pub memory: usize,
    /// The count of reductions at which to stop.
    pub steps: Option<u64>,
    pub deadline: Option<Instant>,
    /// The most reductions that goals may run ahead at one stretch.
    pub run_ahead: u64,
    /// What each query may spend on running ahead before it has earned anything.
    pub allowance: u64,
    /// Whether running ahead is free.
    pub is_basic: bool,
    pub cancelled: Arc<AtomicBool>,
    /// How many reductions are interpreted before machine code is made.
    pub warm_up: u64,
    /// How many threads may search, and the least work between two offers of a part of a search.
    pub jobs: usize,
    pub grain: u64,
    /// Collect at every call, to test the collector.
    pub collect_always: bool,
}

impl Limits {
    /// The schedule as its user knows it, given the one that the program is compiled for.
    pub fn schedule(&self, compiled: Schedule) -> Schedule {
        if self.is_basic { Schedule::Basic } else { compiled }
    }

    /// How far goals may run ahead at one stretch. That takes about 16 bytes for each reduction, and should fit several times.
    pub fn stretch(&self) -> u64 {
        self.run_ahead.min(self.memory as u64 / 64)
    }
    /// Passes on the limit that stopped the program. If that was a request to cancel, it is used up.
    pub fn served(&self, limit: Limit) -> Limit {
        self.cancelled.fetch_and(limit != Limit::Cancelled, Ordering::Relaxed);
        limit
    }

    /// What stops a single search for a match, which has tried this many candidates.
    pub fn interruption_of_match(&self, tried: u64) -> Option<Limit> {
        const TRIES_PER_STEP: u64 = 1024;
        self.interruption().or(self.steps.filter(|&steps| tried / TRIES_PER_STEP > steps).map(|_| Limit::Steps))
    }

    pub fn interruption(&self) -> Option<Limit> {
        let is_late = || self.deadline.is_some_and(|deadline| Instant::now() > deadline);
        if self.cancelled.load(Ordering::Relaxed) { Some(Limit::Cancelled) } else { is_late().then_some(Limit::Time) }
    }
}

impl Default for Limits {
    fn default() -> Limits {
        Limits {
            memory: 2 << 30,
            steps: None,
            deadline: None,
            run_ahead: 1_000_000,
            allowance: super::tuning::ALLOWANCE,
            is_basic: false,
            warm_up: 20_000,
            cancelled: Arc::default(),
            jobs: 1,
            grain: 1 << 16,
            collect_always: false,
        }
    }
}
