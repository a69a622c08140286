//! The outer loop: each instruction that the [`super::core`] stops at is a named step here.

use super::core::fill;
use super::solve::Ending;
use super::{Machine, Stop};
use crate::compile::{Extent, FAIL, Instr, Pc, Reg, Span};
use crate::term::Word;

/// Where to go next, unless something has to stop the machine's own course.
pub(super) type Next = Result<Pc, Stop>;

impl Machine {
    #[inline(always)]
    pub(super) fn reg(&self, reg: Reg) -> Word {
        self.regs[usize::from(reg)]
    }

    #[inline(always)]
    pub(super) fn value(&self, reg: Reg) -> Word {
        self.heap.deref(self.reg(reg))
    }

    #[inline(always)]
    pub(super) fn set(&mut self, reg: Reg, value: Word) {
        self.regs[usize::from(reg)] = value;
    }

    /// Runs from `pc` until the innermost run has an answer, or ends.
    pub(super) fn run(&mut self, mut pc: Pc) -> Ending {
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

    fn dispatch(&mut self, mut pc: Pc) -> Result<Ending, Stop> {
        loop {
            while pc == FAIL {
                let Some(alternative) = self.backtrack()? else { return Ok(Ending::Failed) };
                pc = alternative;
            }
            pc = self.run_core(pc);
            if pc == FAIL {
                continue;
            }
            let next = pc + 1;
            pc = match self.linker.code.instrs[pc as usize] {
                Instr::Choose { version, select, candidates } => self.choose_or_sift(version, candidates, select),
                Instr::Select { version } => self.select(version, pc)?,
                Instr::SelectIndexed { version } => self.select_from_table(version, pc)?,
                Instr::SwitchOnOrder { kind, left, right, ways } => {
                    let (left, right) = self.in_core(|core| (core.spot(left), core.spot(right)));
                    self.rank(kind, left, right, ways)
                }
                Instr::SwitchOnConstantOrder { kind, left, right, ways } => {
                    let left = self.in_core(|core| core.spot(left));
                    self.rank(kind, left, right, ways)
                }
                Instr::SwitchOnExpressions { check, version, ways } => self.weigh(version, check.into(), ways),
                Instr::Compile { version } => self.linker.compile(&self.database, version),
                Instr::Expand { node } => {
                    self.linker.expand(&self.database, node, pc);
                    pc
                }
                Instr::PutTemplate { to, template } => {
                    let term = self.instantiate(template as usize);
                    self.set(to, term);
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
                | Instr::Arg { site, .. }
                | Instr::Compare3 { site, .. }
                | Instr::Builtin { site } => self.run_builtin(site)?,
                Instr::Evaluate { site, .. } => self.run_site(site)?,

                Instr::Execute { version, recursive } => {
                    self.meter.tick();
                    self.checked_call(version, recursive.then_some(pc))?
                }
                Instr::ExecuteLeftmost { version } => self.call_when_leftmost(version)?,
                Instr::ExecuteGround { version } => self.call_when_ground(version, pc)?,
                Instr::Late { site } => self.call_late(site, pc)?,
                Instr::Meta { site } => self.call_meta(site, pc)?,
                Instr::Cut { level } => match self.cut(self.value(level).value() as usize)? {
                    true => next,
                    false => FAIL,
                },
                Instr::SoftCut { level, version } => {
                    self.soft_cut(self.value(level).value() as usize, version);
                    next
                }
                Instr::Trace { site } => {
                    self.trace(|machine| machine.trace_site(site));
                    next
                }
                Instr::Overflow => return Err(self.overflow()),

                Instr::Drain { live, extent: Extent::Coroutines } => self.wake_coroutines(live, next),
                Instr::Drain { live, extent } => self.drain(extent, live, next),
                Instr::Suspend { site } => {
                    self.suspend_if(site);
                    next
                }
                Instr::Schedule { extent } => self.schedule(extent)?,
                Instr::Restore => self.restore(),
                Instr::LeaveScope => self.leave_scope()?,
                Instr::Check => self.checked_return()?,
                Instr::Exit => return Ok(Ending::Succeeded),
                Instr::Fail => FAIL,
                _ => unreachable!("the core does every other instruction in full"),
            };
        }
    }

    /// Where the present frame resumes.
    #[inline(always)]
    pub(super) fn proceed(&self) -> Pc {
        self.heap.at(self.continuation.address()).label()
    }

    pub(super) fn push_frame(&mut self, resume: Pc, fields: &[Word], saved: Span) {
        self.in_core(|core| core.push_frame(resume, fields, saved));
    }

    pub(super) fn pop_frame(&mut self, fields: usize, saved: Span) {
        self.in_core(|core| core.pop_frame(fields, saved));
    }

    /// One of the `fields` of the present frame.
    pub(super) fn field(&self, index: usize) -> Word {
        self.heap.at(self.continuation.address() + 2 + index)
    }

    fn instantiate(&mut self, template: usize) -> Word {
        let (base, (template, operands)) = (self.heap.top(), &self.linker.code.templates[template]);
        let term = self.heap.load(&template.stored);
        for (&(_, cell), operand) in template.holes.iter().zip(operands) {
            self.heap.cells[base + cell] = fill(&mut self.regs, operand, base + cell);
        }
        term
    }
}
