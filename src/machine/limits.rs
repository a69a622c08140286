//! Counting work, and the checks that are made once in a while: collection, limits, and the
//! budget that keeps a goal that runs ahead from running for ever.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Instant;

use super::run::Next;
use super::waiting::{DONE, Kind};
use super::{Limit, Machine, SENTINEL, Stop};
use crate::analysis::VersionId;
use crate::compile::{CHECK, FAIL, Instr, PROCEED, Pc, Span};
use crate::term::Word;

/// The most reductions between two checks.
const INTERVAL: u64 = 1024;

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
            memory: self.memory,
        }
    }
}

#[derive(Clone)]
pub struct Limits {
    pub memory: usize,
    /// The count of reductions at which to stop.
    pub steps: Option<u64>,
    pub deadline: Option<Instant>,
    pub run_ahead: u64,
    pub cancelled: Arc<AtomicBool>,
    /// How many reductions are interpreted before machine code is made.
    pub warm_up: u64,
    /// Collect at every call, to test the collector.
    pub collect_always: bool,
}

impl Limits {
    /// Takes a request to cancel as served, if that is what stopped the program.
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
            warm_up: 20_000,
            cancelled: Arc::default(),
            collect_always: false,
        }
    }
}

#[derive(Clone, Default)]
pub struct Meter {
    /// The reductions left until the next check, and how many there were.
    pub fuel: i64,
    granted: i64,
    /// Work that is no reduction, but has used fuel.
    charged: i64,
    /// Work done ahead since a goal was last leftmost.
    spent: u64,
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
    pub fn tick_if_free(&mut self) -> bool {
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

    fn reductions(&self) -> u64 {
        (self.granted - self.fuel - self.charged) as u64
    }
}

impl Machine {
    pub fn statistics(&self) -> Statistics {
        let reductions = self.statistics.reductions + self.meter.reductions();
        Statistics { reductions, memory: self.statistics.memory.max(self.memory()), ..self.statistics }
    }

    pub(super) fn charge_arithmetic(&mut self) {
        self.meter.charge(std::mem::take(&mut self.calculator.work));
    }

    #[inline(always)]
    pub(super) fn renew_budget(&mut self) {
        if self.speculation.is_none() {
            self.meter.spent = 0;
        }
    }

    fn is_over_budget(&self) -> bool {
        self.meter.spent > self.limits.run_ahead
    }

    /// Whether the host wants the program stopped.
    pub fn check_interrupts(&self) -> Result<(), Stop> {
        let is_over =
            self.limits.steps.is_some_and(|steps| self.statistics.reductions + self.statistics.rewrites > steps);
        self.limits.interruption().or(is_over.then_some(Limit::Steps)).map_or(Ok(()), |limit| Err(Stop::Limit(limit)))
    }

    /// The periodic check, with `live` argument registers and no news.
    #[cold]
    pub(super) fn poll(&mut self, live: usize) -> Result<(), Stop> {
        self.statistics = self.statistics();
        let is_ahead = self.ahead || self.speculation.is_some();
        let spent = if is_ahead { self.meter.spent + (self.meter.granted - self.meter.fuel) as u64 } else { 0 };
        // Once the budget is spent, every call is checked, until one can be made to wait.
        let steps = self.limits.steps.map_or(INTERVAL, |steps| steps.saturating_sub(self.statistics.reductions));
        let fuel = INTERVAL.min(self.limits.run_ahead.saturating_sub(spent)).min(steps) as i64;
        let fuel = if self.limits.collect_always { 0 } else { fuel };
        self.meter = Meter { fuel, granted: fuel, charged: 0, spent };
        self.check_interrupts()?;
        self.warm_up();
        self.stores.rewind(&self.heap);
        self.collect_if_due(live);
        self.check_memory(live)
    }

    /// A call at which a check is due. `recursion` is its address, if it can lead back to itself.
    #[cold]
    pub(super) fn checked_call(&mut self, version: VersionId, recursion: Option<Pc>) -> Next {
        let (entry, arity) = (self.linker.code.entries[version.0 as usize], self.linker.code[version].arity);
        if !self.settle() {
            return Ok(FAIL);
        }
        if self.has_wakeups() {
            return Ok(self.wake_coroutines(Span::arguments(arity), entry));
        }
        self.poll(arity).map_err(|stop| self.blame_version(version, stop))?;
        if !self.is_over_budget() {
            return Ok(if self.agenda == Word::NIL { entry } else { self.run_agenda(Span::arguments(arity), entry) });
        }
        let is_pure = self.linker.code[version].pure;
        if self.speculation.is_none() && is_pure && recursion.is_none() {
            return Ok(entry);
        }
        self.meter.spent = 0;
        match (self.speculation, recursion) {
            (Some(level), _) => self.give_up_runaway(level),
            _ if self.finds_itself_leftmost() => Ok(entry),
            (None, Some(pc)) if is_pure => {
                self.linker.code.instrs[pc as usize] = Instr::ExecuteLeftmost { version };
                self.linker.code.revise();
                Ok(self.defer(version))
            }
            _ => Ok(self.drain_for_call(version, entry)),
        }
    }

    #[cold]
    pub(super) fn checked_return(&mut self) -> Next {
        if self.has_wakeups() {
            return Ok(self.wake_coroutines(Span::default(), CHECK));
        }
        self.poll(0)?;
        match self.speculation {
            Some(level) if self.is_over_budget() => self.give_up_runaway(level),
            _ => Ok(PROCEED),
        }
    }

    /// `ahead` errs on the safe side: the goals to the left may all have finished since.
    pub(super) fn finds_itself_leftmost(&mut self) -> bool {
        let mut record = SENTINEL;
        while record != self.position {
            match self.successor(record) {
                Some(next) if self.state(next) == DONE => record = next.0,
                _ => return false,
            }
        }
        if record != SENTINEL {
            self.link(SENTINEL, Some(super::waiting::Record(record)));
        }
        self.ahead = false;
        true
    }

    fn defer(&mut self, version: VersionId) -> Pc {
        let record = self.suspend(Kind::Call, version.0, Span::arguments(self.linker.code[version].arity));
        self.block(record, None);
        PROCEED
    }

    pub(super) fn call_when_leftmost(&mut self, version: VersionId) -> Next {
        if self.ahead { Ok(self.defer(version)) } else { self.call(version) }
    }

    #[inline(always)]
    pub(super) fn call(&mut self, version: VersionId) -> Next {
        if self.meter.tick() {
            Ok(self.linker.code.entries[version.0 as usize])
        } else {
            self.checked_call(version, None)
        }
    }
}
