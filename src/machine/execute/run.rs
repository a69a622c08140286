//! The loop itself: each instruction that the inner loop stops at is a named step here.

use super::Ending;
use crate::compile::{Extent, FAIL, Instr, Occasion, Pc, SiteId};
use crate::machine::Machine;
use crate::machine::constraints::is_coroutining;
use crate::machine::direct::Steps;
use crate::machine::stop::{Next, Outcome, Stop};
use crate::machine::vm::{Around, Pending, cost, instantiate};

impl Machine {
    /// Runs from `pc` until the innermost run has an answer, or ends.
    pub(in crate::machine) fn run(&mut self, pc: Pc) -> Ending {
        // A built-in that runs a goal is not charged for what that walks, which depends on whether it is machine code.
        let walked = self.vm.heap.walked.read();
        let ending = self.run_recovering(pc);
        self.vm.heap.walked.restore(walked);
        ending
    }

    fn run_recovering(&mut self, mut pc: Pc) -> Ending {
        loop {
            let stop = match self.dispatch(pc) {
                Ok(ending) => return ending,
                Err(stop) => stop,
            };
            match self.recover(stop) {
                Ok(handler) => pc = handler,
                Err(ending) => return ending,
            }
        }
    }

    /// Gives the first instruction that needs the whole machine.
    #[inline(always)]
    fn run_inner(&mut self, mut pc: Pc) -> Next {
        loop {
            let (code, instr) = (&self.linker.code, &self.linker.code.instrs[pc as usize]);
            let pending = Pending { ahead: self.scheduler.is_ahead(), has_hooks: !self.hooks.is_empty() };
            if !self.vm.is_native(code) {
                return Ok(if instr.is_inner() { self.vm.interpret(code, pending, pc) } else { pc });
            }

            // Machine code might come straight back with these.
            let is_doubtful = matches!(instr, Instr::Fail | Instr::Late { .. } | Instr::SelectIndexed { .. });
            if !instr.is_inner() && (pending.ahead || is_doubtful || !instr.has_pattern()) {
                return Ok(pc);
            }
            match self.run_native(pc, pending) {
                (reached, None) => return Ok(reached),
                (_, Some((site, outcome))) => pc = self.finish_step(site, outcome)?,
            }
        }
    }

    #[inline(always)]
    fn run_native(&mut self, pc: Pc, pending: Pending) -> (Pc, Option<(SiteId, Outcome)>) {
        let (is_shared, is_traced) = (self.region.is_some(), self.tracing.is_some());
        let is_unwatched = !is_traced
            && !is_coroutining(&self.vm.heap)
            && !self.region.as_ref().is_some_and(|region| region.is_due(self.vm.meter.work()));

        let (is_speculative, may_branch) =
            (self.is_speculative(), self.scheduler.is_at_rest() && !self.bets.is_probing());
        let Machine {
            vm,
            scheduler,
            bets,
            linker,
            builtins,
            database,
            host,
            calculator,
            limits,
            allowance,
            bags,
            counts,
            ..
        } = self;
        let is_calm = !is_traced && !pending.has_hooks && !is_speculative;
        let horizon = Occasion { now: vm.meter.horizon(), hopes: bets.hopes };
        let mut steps = Steps {
            linker,
            builtins,
            database,
            host,
            calculator,
            limits,
            allowance,
            bags,
            is_calm,
            is_shared,
            horizon,
            charged: 0,
            effects: 0,
            unfinished: None,
        };
        let focus = scheduler.focus_mut();
        let gates = (is_unwatched && may_branch).then(|| bets.gates(focus.bet.is_some() || !focus.is_in_order()));
        let around = Around { pending, gates, focus, branches: &mut counts.branches, direct: &mut steps };
        let reached = vm.run_native(&linker.code, around, pc);
        vm.meter.note_charged(steps.charged);
        vm.silence.count_effects(steps.effects);
        (reached, steps.unfinished)
    }

    fn dispatch(&mut self, mut pc: Pc) -> Result<Ending, Stop> {
        loop {
            while pc == FAIL {
                let Some(alternative) = self.backtrack()? else { return Ok(Ending::Failed) };
                pc = alternative;
            }
            pc = self.run_inner(pc)?;
            if pc == FAIL {
                continue;
            }
            let next = pc + 1;
            pc = match self.linker.code.instrs[pc as usize] {
                Instr::Choose { version, select, candidates } => self.choose(version, candidates, select)?,
                Instr::Select { version } => self.select(version, pc)?,
                Instr::SelectIndexed { version } => self.select_indexed(version, pc)?,
                Instr::SwitchOnOrder { kind, left, right, ways } => {
                    let (left, right) = (self.vm.value_at(left), self.vm.value_at(right));
                    self.selector().switch_on_order(kind, left, right, ways)
                }
                Instr::SwitchOnConstantOrder { kind, left, right, ways } => {
                    let left = self.vm.value_at(left);
                    self.selector().switch_on_order(kind, left, right, ways)
                }
                Instr::SwitchOnExpressions { check, version, ways } => {
                    self.selector().switch_on_expressions(version, check.into(), ways)
                }
                Instr::Compile { version } => self.linker.compile(&self.database, version),
                Instr::Expand { node } => {
                    self.linker.expand(&self.database, node, pc);
                    pc
                }
                Instr::PutTemplate { to, template } => {
                    let (start, (heap, regs)) = (cost::Start::of(&self.vm.heap), self.vm.split());
                    regs[usize::from(to)] = instantiate(heap, regs, &self.linker.code, template);
                    self.vm.meter.charge(start.copy(&self.vm.heap));
                    next
                }

                Instr::Add { site, .. }
                | Instr::AddInt { site, .. }
                | Instr::Arith { site, .. }
                | Instr::ArithInt { site, .. }
                | Instr::TestNumbers { site, .. }
                | Instr::TestInt { site, .. } => self.run_arithmetic(site)?,
                Instr::TestOrder { site, .. }
                | Instr::TestType { site, .. }
                | Instr::TestClash { site, .. }
                | Instr::Functor { site, .. }
                | Instr::Succ { site, .. }
                | Instr::Builtin { site, .. } => self.run_builtin(site)?,
                Instr::Arg { site, .. } | Instr::Compare3 { site, .. } => self.run_for_free(site)?,
                Instr::Evaluate { site, .. } => self.run_site(site)?,

                Instr::Execute { version, recursive } => {
                    self.vm.meter.tick();
                    self.checked_call(version, recursive)?
                }

                Instr::ExecuteGround { version } => self.call_when_ground(version, pc)?,
                Instr::Late { site } => self.call_late(site, pc)?,
                Instr::Meta { site } => self.call_meta(site, pc)?,
                Instr::Cut { level } => match self.cut(self.vm.value(level).value() as usize)? {
                    true => next,
                    false => FAIL,
                },
                Instr::SoftCut { level, version } => {
                    self.soft_cut(self.vm.value(level).value() as usize, version);
                    next
                }
                Instr::Trace { site } => {
                    self.trace(|narrator| narrator.site(site));
                    next
                }
                Instr::Overflow => return Err(self.context().overflow()),

                Instr::Drain { live, extent: Extent::Coroutines } => self.wake_coroutines(live, next),
                Instr::Drain { live, extent } => self.drain(extent, live, next),
                Instr::Foresee { site } => self.foresee_rest(site, next),
                Instr::Suspend { site } => {
                    self.suspend_if(site);
                    next
                }
                Instr::Schedule { extent } => self.schedule(extent)?,
                Instr::Restore => self.vm.pop_return(&self.linker.code),
                Instr::LeaveScope => self.leave_scope()?,
                Instr::Check => self.checked_return()?,
                Instr::Exit => return Ok(Ending::Succeeded),
                Instr::Fail => FAIL,
                _ => unreachable!("the inner loop does every other instruction in full"),
            };
        }
    }
}
