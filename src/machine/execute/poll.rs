//! The checks that are made once in a while: limits, garbage collection, and the funds for running ahead.

use crate::analysis::VersionId;
use crate::compile::{CHECK, FAIL, PROCEED, Span};
use crate::machine::agenda::{Kind, is_anything_waiting, prune_watch_lists};
use crate::machine::constraints::is_finished;
use crate::machine::foresight::is_outdated;
use crate::machine::stop::{Limit, Next, Stop};
use crate::machine::vm::Roots;
use crate::machine::{Machine, Statistics};

/// The most work between two checks.
const INTERVAL: u64 = 1024;
/// The same while nothing waits. Each check turns the light choice points of machine code into dearer ones.
const LONG_INTERVAL: u64 = 8 * INTERVAL;
/// What a transaction keeps of the maps that are changed within it.
const TRANSACTION_BYTES: usize = 16 << 10;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Generation {
    Young,
    All,
}

// Limits and memory.
impl Machine {
    pub fn statistics(&self) -> Statistics {
        Statistics {
            reductions: self.vm.meter.reductions(),
            work: self.vm.meter.total(),
            memory: self.counts.memory.max(self.memory()),
            ..self.counts
        }
    }

    pub fn memory(&self) -> usize {
        self.vm.heap.bytes() + self.database.bytes() + self.host.streams.bytes() + self.memory_elsewhere()
    }

    fn memory_elsewhere(&self) -> usize {
        let program = self.linker.bytes() + TRANSACTION_BYTES * self.transactions.len();
        self.vm.choice_bytes() + self.bets.bytes() + self.bags.bytes() + program + self.stores.bytes()
    }

    /// Brings up to date what built-ins are told of the memory in use.
    pub fn count_memory(&mut self) {
        self.allowance.elsewhere = self.memory_elsewhere();
    }

    /// The periodic check, with `live` argument registers and no wake-ups pending.
    #[cold]
    pub(in crate::machine) fn poll(&mut self, live: usize) -> Result<(), Stop> {
        self.check_time()?;
        self.vm.warm_up(&self.linker.code, self.limits.warm_up);
        self.stores.rewind(&self.vm.heap);
        if self.vm.is_minor_collection_due() || self.limits.collect_always {
            self.collect(Generation::Young, live);
        }
        if self.vm.is_major_collection_due() || self.limits.collect_always && self.counts.reductions.is_multiple_of(4) {
            self.collect(Generation::All, live);
        }
        self.check_memory(live)
    }

    /// The part of the check that a goal can make as it fails. Without it, a loop in which a woken goal
    /// rejects every alternative would never be checked.
    pub(in crate::machine) fn check_time(&mut self) -> Result<(), Stop> {
        self.check_funds();
        self.counts = self.statistics();
        self.host.tell_progress(Some(self.counts));
        self.refuel()?;
        self.context().check_interrupts()
    }

    /// Sets when the next check is due, unless the limit on steps or that of a probe has been reached.
    fn refuel(&mut self) -> Result<(), Stop> {
        let steps = match self.bets.is_probing() {
            true => Some(self.funds()).filter(|&funds| funds > 0),
            false => self.limits.steps.unwrap_or(u64::MAX).checked_sub(self.counts.reductions + self.counts.rewrites),
        };
        let is_ahead = !self.bets.is_probing() && self.is_running_ahead();
        if !is_ahead {
            self.begin_stretch();
        }
        // Once there is no headroom, every call is checked, until one can be made to wait.
        let fuel = match () {
            _ if self.limits.collect_always => 0,
            _ if is_ahead => self.headroom().min(INTERVAL),
            _ if self.bets.is_running() || is_anything_waiting(&self.vm.heap) => self.funds().min(INTERVAL),
            _ => self.interval_in_order(),
        };
        self.vm.meter.refill(fuel.min(steps.unwrap_or(0)));
        steps.map(drop).ok_or(Stop::Limit(Limit::Steps))
    }

    fn interval_in_order(&self) -> u64 {
        let is_long = self.counts.work > 8 * LONG_INTERVAL;
        let is_due = self.region.as_ref().is_some_and(|region| region.is_due(self.vm.meter.work() + LONG_INTERVAL));
        if is_long && !is_due { LONG_INTERVAL } else { INTERVAL }
    }

    fn collect(&mut self, generation: Generation, live: usize) {
        let annotations = self.tracing.as_mut().or(self.muted.as_mut()).map(|tracing| tracing.annotations());
        let roots = &mut Roots { live, focus: self.scheduler.focus_mut(), annotations };
        match generation {
            Generation::Young => self.vm.collect(roots),
            // A hand-over reads from the watch lists who else has ever waited on a variable.
            Generation::All if self.bets.is_running() => self.vm.collect_everything(roots, |_| 0),
            Generation::All => self.vm.collect_everything(roots, |heap| {
                prune_watch_lists(heap, |heap, goal| {
                    is_finished(heap, goal) || goal.kind(heap) == Kind::Hint && is_outdated(heap, goal)
                })
            }),
        }
    }

    fn check_memory(&mut self, live: usize) -> Result<(), Stop> {
        // A program that is closer to the limit than this would do little but collect.
        let (limit, overdraft) = (self.limits.memory, self.allowance.overdraft);
        let tolerable = limit / 10 * 9;
        self.count_memory();
        self.spare_memory();
        if self.context().memory() > limit.saturating_add(overdraft) {
            self.collect(Generation::All, live);
            if (self.is_speculative() || self.bets.is_running()) && self.context().memory() < limit + limit / 8 {
                // Prolog might never reach the goal that needs the memory.
                self.run_out_of_room();
            } else if self.context().memory() > tolerable {
                // The handler needs room to run in, if it is to retract what filled the memory.
                self.allowance.overdraft = (overdraft + limit / 16).min(limit / 8);
                return Err(self.context().out_of_memory());
            }
        }
        if self.context().memory() <= tolerable {
            self.allowance.overdraft = 0;
        }
        Ok(())
    }
}

// Where a check can change the course of the program.
impl Machine {
    /// A call at which a check is due. `is_recursive` says that it can lead back to itself.
    #[cold]
    pub(in crate::machine) fn checked_call(&mut self, version: VersionId, is_recursive: bool) -> Next {
        let (entry, live) = (self.linker.code.entry(version), Span::arguments(self.linker.code[version].arity));
        if !self.wake_watchers() {
            return self.check_time().map(|_| FAIL);
        }
        if self.has_wakeups() {
            return Ok(self.wake_coroutines(live, entry));
        }
        if let Err(stop) = self.poll(live.len.into()) {
            let latest_rule = self.stores.latest_rule();
            return self.last_resort(stop).map_err(|stop| self.blame().version(version, latest_rule, stop));
        }
        if let Some(pc) = self.steer(Some(version), entry)? {
            return Ok(pc);
        }
        if self.must_hold_back() {
            return self.hold_back(version, is_recursive);
        }
        if self.scheduler.has_agenda() {
            return Ok(self.run_agenda(live, entry));
        }
        Ok(if self.region.is_some() { self.look_round_at_call(entry)?.unwrap_or(entry) } else { entry })
    }

    /// A return at which a check is due.
    #[cold]
    pub(in crate::machine) fn checked_return(&mut self) -> Next {
        if !self.wake_watchers() {
            return self.check_time().map(|_| FAIL);
        }
        if self.has_wakeups() {
            return Ok(self.wake_coroutines(Span::default(), CHECK));
        }
        self.poll(0)?;
        match (self.steer(None, PROCEED)?, self.scheduler.speculation()) {
            (Some(pc), _) => Ok(pc),
            (_, Some(level)) if self.must_hold_back() => self.hold_back_speculation(level),
            _ => Ok(PROCEED),
        }
    }
}
