//! The checks that are made once in a while: limits, garbage collection, and the run-ahead budget.

use crate::analysis::VersionId;
use crate::compile::{CHECK, FAIL, Instr, PROCEED, Pc, Span};
use crate::machine::constraints::is_finished;
use crate::machine::scheduler::{Kind, Until, prune_watch_lists};
use crate::machine::stop::{Limit, Next, Stop};
use crate::machine::vm::Roots;
use crate::machine::{Machine, Statistics};

/// The most reductions between two checks.
const INTERVAL: u64 = 1024;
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
            memory: self.counts.memory.max(self.memory()),
            ..self.counts
        }
    }

    pub fn memory(&self) -> usize {
        self.vm.heap.bytes() + self.database.bytes() + self.host.streams.bytes() + self.memory_elsewhere()
    }

    fn memory_elsewhere(&self) -> usize {
        let program = self.linker.bytes() + TRANSACTION_BYTES * self.transactions.len();
        self.vm.choice_bytes() + self.bags.bytes() + program + self.stores.bytes()
    }

    /// Brings up to date what built-ins are told of the memory in use.
    pub fn count_memory(&mut self) {
        self.allowance.elsewhere = self.memory_elsewhere();
    }

    /// The periodic check, with `live` argument registers and no wake-ups pending.
    #[cold]
    pub(super) fn poll(&mut self, live: usize) -> Result<(), Stop> {
        self.counts = self.statistics();
        let is_speculative = self.scheduler.is_speculative();
        let budget = self.scheduler.budget();
        if is_speculative {
            budget.spend(self.vm.meter.burnt())
        } else {
            budget.renew()
        }
        // Once the budget is spent, every call is checked, until one can be made to wait.
        let steps = self.limits.steps.map_or(INTERVAL, |steps| steps.saturating_sub(self.counts.reductions));
        let fuel = INTERVAL.min(budget.left(self.limits.run_ahead)).min(steps);
        self.vm.meter.refill(if self.limits.collect_always { 0 } else { fuel });

        self.context().check_interrupts()?;
        if self.limits.steps.is_some_and(|steps| self.counts.reductions + self.counts.rewrites > steps) {
            return Err(Stop::Limit(Limit::Steps));
        }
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

    fn collect(&mut self, generation: Generation, live: usize) {
        let annotations = self.tracing.as_mut().map(|tracing| tracing.annotations());
        let roots = &mut Roots { live, focus: self.scheduler.focus_mut(), annotations };
        match generation {
            Generation::Young => self.vm.collect(roots),
            Generation::All => self.vm.collect_everything(roots, |heap| prune_watch_lists(heap, is_finished)),
        }
    }

    fn check_memory(&mut self, live: usize) -> Result<(), Stop> {
        // A program that is closer to the limit than this would do little but collect.
        let (limit, overdraft) = (self.limits.memory, self.allowance.overdraft);
        let tolerable = limit / 10 * 9;
        self.count_memory();
        if self.context().memory() > limit.saturating_add(overdraft) {
            self.collect(Generation::All, live);
            if self.context().memory() > tolerable {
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

// The budget.
impl Machine {
    /// A call at which a check is due. `recursion` is its address, if it can lead back to itself.
    #[cold]
    pub(super) fn checked_call(&mut self, version: VersionId, recursion: Option<Pc>) -> Next {
        let (entry, arity) = (self.linker.code.entry(version), self.linker.code[version].arity);
        if !self.wake_watchers() {
            return Ok(FAIL);
        }
        if self.has_wakeups() {
            return Ok(self.wake_coroutines(Span::arguments(arity), entry));
        }
        self.poll(arity).map_err(|stop| self.blame_version(version, stop))?;
        if !self.is_over_budget() {
            return Ok(if self.scheduler.has_agenda() {
                self.run_agenda(Span::arguments(arity), entry)
            } else {
                entry
            });
        }
        let (is_pure, speculation) = (self.linker.code[version].pure, self.scheduler.speculation());
        if speculation.is_none() && is_pure && recursion.is_none() {
            return Ok(entry);
        }
        self.scheduler.budget().renew();
        match (speculation, recursion) {
            (Some(level), _) => self.give_up_runaway(level),
            _ if self.scheduler.is_leftmost(&mut self.vm.heap) => Ok(entry),
            (None, Some(pc)) if is_pure => {
                self.linker.code.instrs[pc as usize] = Instr::ExecuteLeftmost { version };
                self.linker.code.revise();
                Ok(self.suspend_call_until(Kind::Call(version), version, Until::Leftmost))
            }
            _ => Ok(self.drain_for_call(version, entry)),
        }
    }

    fn blame_version(&mut self, version: VersionId, stop: Stop) -> Stop {
        let latest_rule = self.stores.latest_rule();
        self.blame().version(version, latest_rule, stop)
    }

    fn is_over_budget(&mut self) -> bool {
        self.scheduler.budget().is_overdrawn(self.limits.run_ahead)
    }

    /// A return at which a check is due.
    #[cold]
    pub(super) fn checked_return(&mut self) -> Next {
        if self.has_wakeups() {
            return Ok(self.wake_coroutines(Span::default(), CHECK));
        }
        self.poll(0)?;
        match self.scheduler.speculation() {
            Some(level) if self.is_over_budget() => self.give_up_runaway(level),
            _ => Ok(PROCEED),
        }
    }

    pub(super) fn call_when_leftmost(&mut self, version: VersionId) -> Next {
        match self.scheduler.is_ahead() {
            true => Ok(self.suspend_call_until(Kind::Call(version), version, Until::Leftmost)),
            false => self.call(version),
        }
    }
}
