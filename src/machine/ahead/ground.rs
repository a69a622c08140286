//! Sensitive calls that run ahead because they are ground.
//!
//! Such a call binds nothing that others can see, so all that matters is whether it succeeds, and
//! how often. It runs in a scope with a waiting list of its own. That is a *speculation*: if it
//! raises an error, takes too long or leaves a choice, it is taken back and waits until it is leftmost.

use super::bet::State;
use crate::analysis::VersionId;
use crate::compile::{FAIL, PROCEED, Pc, SCHEDULE, Span};
use crate::machine::Machine;
use crate::machine::agenda::{Kind, Suspension, Until, is_anything_waiting};
use crate::machine::stop::Next;
use crate::machine::vm::{Alternative, ScopeFrame, cost};
use crate::term::{Groundness, Word};

/// The most compounds that are searched for a variable on behalf of a goal that runs ahead.
pub const GROUND_CHECK: usize = 4096;

impl Machine {
    /// What the call in the registers must wait for before it may run ahead, if anything.
    fn obstacle(&self, version: VersionId, effort: usize) -> Option<Until> {
        let arguments = self.vm.arguments(self.linker.analysis.definition_of(version).inputs()).iter();
        match arguments.map(|&arg| self.vm.heap.groundness(arg, effort)).find(|found| *found != Groundness::Ground) {
            Some(Groundness::Lacks(var)) => Some(Until::Bound(var)),
            too_large => too_large.map(|_| Until::Leftmost),
        }
    }

    #[inline(always)]
    pub(in crate::machine) fn call_when_ground(&mut self, version: VersionId, pc: Pc) -> Next {
        if is_anything_waiting(&self.vm.heap) { Ok(self.call_among_waiting(version, pc)) } else { self.call(version) }
    }

    fn call_among_waiting(&mut self, version: VersionId, pc: Pc) -> Pc {
        if self.has_wakeups() {
            return self.wake_coroutines(Span::arguments(self.linker.code[version].arity), pc);
        }
        if self.bets.is_probing() {
            return self.call_in_scope(version, None);
        }
        // A leftmost call can lack a value only if a goal to its left lacks an input, which is rare.
        let (is_ahead, walked) = (self.scheduler.is_ahead(), self.vm.heap.walked.read());
        let obstacle = self.obstacle(
            version,
            if is_ahead || self.scheduler.has_stuck_goals(&self.vm.heap) { GROUND_CHECK } else { 0 },
        );
        self.vm.meter.charge(self.vm.heap.walked.read().wrapping_sub(walked) / cost::CELLS);
        match obstacle {
            Some(Until::Leftmost) if !is_ahead => self.enter_scope(version),
            Some(until) => {
                let next = self.suspend_call_until(Kind::Ground(version), version, until);
                if self.foresee_call(self.scheduler.position(), version) { next } else { FAIL }
            }
            None => self.enter_scope(version),
        }
    }

    pub(in crate::machine) fn retest_ground(&mut self, call: Suspension, version: VersionId) -> Option<Pc> {
        if let Some(until) = self.obstacle(version, GROUND_CHECK) {
            self.wait(call, until);
            return None;
        }
        self.start_woken(call);
        Some(self.enter_scope(version))
    }

    /// Calls `version` with the waiting goals out of its sight.
    pub(in crate::machine) fn enter_scope(&mut self, version: VersionId) -> Pc {
        let speculation = (!self.bets.is_probing() && self.scheduler.is_behind_others(&mut self.vm.heap))
            .then_some(self.vm.choices().len());
        if speculation.is_some() {
            self.vm.meter.charge(cost::SPECULATION);
            self.push_choice(Alternative::Speculation(version), self.linker.code[version].arity);
            self.scheduler.set_speculation(self.scheduler.speculation().or(speculation));
        }
        self.call_in_scope(version, speculation)
    }

    fn call_in_scope(&mut self, version: VersionId, speculation: Option<usize>) -> Pc {
        let outer = self.scheduler.enter_scope(&mut self.vm.heap);
        // A leftmost call is Prolog's own work, unless left to right has been there already.
        if self.is_provisional()
            || outer.focus.enclosed
            || outer.focus.bet.is_some_and(|id| self.bets.get(id).is_racing())
        {
            let focus = self.scheduler.focus_mut();
            (focus.bet, focus.enclosed) = (outer.focus.bet, outer.focus.bet.is_some() || self.bets.is_probing());
        }
        self.follow_focus();
        // Goals outside wait for its output, and must not be woken in here.
        let (definition, mut output) = (self.linker.analysis.definition_of(version), Word::NIL);
        if definition.has_output {
            let (position, own) = (definition.inputs() as u16, self.vm.heap.var());
            output = self.vm.heap.cons(own, self.vm.reg(position));
            self.vm.set(position, own);
        }
        self.vm.push_frame(ScopeFrame { outer, speculation, output });
        self.vm.push_resumption(SCHEDULE);
        self.vm.meter.tick();
        self.linker.code.entry(version)
    }

    pub(in crate::machine) fn leave_scope(&mut self) -> Next {
        let ScopeFrame { outer, speculation, output } = self.vm.pop_frame();
        if let Some(level) = speculation {
            if self.vm.choices().len() > level + 1 {
                return self.give_up_speculation(level);
            }
            self.discard_to(level)?;
        }
        let is_over = outer.focus.bet.is_some_and(|id| self.bets.get(id).state == State::Over);
        self.scheduler.leave_scope(&mut self.vm.heap, if is_over { outer.handed_over() } else { outer });
        self.follow_focus();
        let heap = &mut self.vm.heap;
        Ok(if output == Word::NIL || heap.unify(heap.arg(output, 0), heap.arg(output, 1)) { PROCEED } else { FAIL })
    }

    /// Takes back the call whose choice point is at `level`, and makes it wait.
    pub(in crate::machine) fn give_up_speculation(&mut self, level: usize) -> Next {
        self.discard_to(level + 1)?;
        let Alternative::Speculation(version) = self.rewind() else { return Ok(FAIL) };
        self.discard_to(level)?;
        self.bags.drop_above(level);
        Ok(self.suspend_call_until(Kind::Ground(version), version, Until::Leftmost))
    }
}
