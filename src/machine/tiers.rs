//! The two ways to run the inner loop: interpreted at first, and as machine code after a while.

use super::Machine;
use crate::compile::Pc;
use crate::native::{Exit, Native, State, Translated};

impl Machine {
    /// Turns to machine code, if that is due.
    pub(super) fn warm_up(&mut self) {
        let reductions = self.statistics.reductions;
        if self.native.is_none() && reductions.saturating_sub(self.cold_since) >= self.limits.warm_up {
            (self.native, self.cold_since) = (Native::new(&self.linker.code), reductions);
        }
    }

    /// Gives the first instruction that needs the whole machine.
    #[inline(always)]
    pub(super) fn run_core(&mut self, mut pc: Pc) -> Pc {
        while self.linker.code.instrs[pc as usize].is_inner() {
            let Machine { native, linker, heap, regs, continuation, meter, level, noted, .. } = self;
            let Some(native) = native.as_mut().filter(|native| native.is_current(&linker.code)) else {
                return self.interpret(pc);
            };
            let (choices, ahead, has_hooks) = (self.choices.len(), self.ahead, !self.hooks.is_empty());
            let state =
                State { heap, regs, continuation, fuel: &mut meter.fuel, level, noted, choices, ahead, has_hooks };
            let Exit { pc: reached, is_final } = native.run(state, pc);
            if is_final || !linker.code.instrs[reached as usize].is_inner() {
                return reached;
            }
            pc = match native.translate(&linker.code, reached) {
                Translated::Now => reached,
                Translated::Before => match self.interpret_one(reached) {
                    Ok(next) => next,
                    Err(stop) => return stop,
                },
                Translated::NoRoom => return self.interpret(reached),
            };
        }
        pc
    }

    /// Any machine code that there is has become useless.
    #[inline(never)]
    fn interpret(&mut self, pc: Pc) -> Pc {
        if self.native.is_some() {
            (self.native, self.cold_since) = (None, self.statistics.reductions);
        }
        self.in_core(
            #[inline(always)]
            |core| core.run(pc),
        )
    }

    #[inline(never)]
    fn interpret_one(&mut self, pc: Pc) -> Result<Pc, Pc> {
        self.in_core(|core| core.step(pc))
    }
}
