//! Sensitive calls that run ahead because they are ground.
//!
//! Such a call binds nothing that others can see, so all that matters is whether it succeeds, and
//! how often. It runs in a scope with a waiting list of its own. That is a *speculation*: if it
//! raises an error, takes too long or leaves a choice, it is taken back and waits until it is leftmost.

use crate::analysis::VersionId;
use crate::compile::{FAIL, PROCEED, Pc, SCHEDULE, Span};
use crate::machine::Machine;
use crate::machine::scheduler::{Kind, Suspension, Until, is_anything_waiting};
use crate::machine::stop::Next;
use crate::machine::vm::{Alternative, ScopeFrame};
use crate::term::Groundness;

/// The most compounds that are searched for a variable on behalf of a goal that runs ahead.
pub(super) const GROUND_CHECK: usize = 4096;

impl Machine {
    /// What the call in the registers must wait for before it may run ahead, if anything.
    fn obstacle(&self, version: VersionId) -> Option<Until> {
        let procedure = &self.linker.code[version];
        let arguments = self.vm.arguments(procedure.arity).iter();
        match arguments
            .map(|&arg| self.vm.heap.groundness(arg, GROUND_CHECK))
            .find(|found| *found != Groundness::Ground)
        {
            Some(Groundness::Lacks(var)) => Some(Until::Bound(var)),
            too_large => (too_large.is_some() || procedure.ran_away).then_some(Until::Leftmost),
        }
    }

    #[inline(always)]
    pub(super) fn call_when_ground(&mut self, version: VersionId, pc: Pc) -> Next {
        if is_anything_waiting(&self.vm.heap) { Ok(self.call_among_waiting(version, pc)) } else { self.call(version) }
    }

    fn call_among_waiting(&mut self, version: VersionId, pc: Pc) -> Pc {
        if self.has_wakeups() {
            return self.wake_coroutines(Span::arguments(self.linker.code[version].arity), pc);
        }
        match self.obstacle(version) {
            Some(Until::Leftmost) if !self.scheduler.is_ahead() => self.enter_scope(version),
            Some(until) => self.suspend_call_until(Kind::Ground(version), version, until),
            None => self.enter_scope(version),
        }
    }

    pub(super) fn retest_ground(&mut self, call: Suspension, version: VersionId) -> Option<Pc> {
        if let Some(until) = self.obstacle(version) {
            self.wait(call, until);
            return None;
        }
        self.start_woken(call);
        Some(self.enter_scope(version))
    }

    /// Calls `version` with the waiting goals out of its sight.
    pub(super) fn enter_scope(&mut self, version: VersionId) -> Pc {
        let speculation = self.scheduler.is_ahead().then_some(self.vm.choices().len());
        if speculation.is_some() {
            self.push_choice(Alternative::Speculation(version), self.linker.code[version].arity);
            self.scheduler.set_speculation(self.scheduler.speculation().or(speculation));
        }
        let outer = self.scheduler.enter_scope(&mut self.vm.heap);
        self.vm.push_frame(ScopeFrame { outer, speculation });
        self.vm.push_resumption(SCHEDULE);
        self.vm.meter.tick();
        self.linker.code.entry(version)
    }

    pub(super) fn leave_scope(&mut self) -> Next {
        let ScopeFrame { outer, speculation } = self.vm.pop_frame();
        if let Some(level) = speculation {
            if self.vm.choices().len() > level + 1 {
                return self.give_up_speculation(level);
            }
            self.discard_to(level)?;
        }
        self.scheduler.leave_scope(&mut self.vm.heap, outer);
        Ok(PROCEED)
    }

    /// Takes back the call whose choice point is at `level`, and makes it wait.
    pub(super) fn give_up_speculation(&mut self, level: usize) -> Next {
        self.discard_to(level + 1)?;
        let Alternative::Speculation(version) = self.rewind() else { return Ok(FAIL) };
        self.discard_to(level)?;
        self.bags.drop_above(level);
        Ok(self.suspend_call_until(Kind::Ground(version), version, Until::Leftmost))
    }

    /// The same for one that has used up the budget. Its predicate does not run ahead again.
    pub(super) fn give_up_runaway(&mut self, level: usize) -> Next {
        if let Alternative::Speculation(version) = self.vm.choices()[level].alternative {
            self.linker.code[version].ran_away = true;
        }
        self.give_up_speculation(level)
    }
}
