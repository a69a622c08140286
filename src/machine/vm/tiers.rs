//! The two ways to run the inner loop: interpreted at first, and as machine code after a while.

use super::Vm;
use super::inner::{Pending, Step};
use crate::compile::{Code, Pc};
use crate::native::{Exit, Native, State, Translated};

#[derive(Default)]
pub(super) struct Tier {
    native: Option<Native>,
    /// The count of reductions when machine code was last dropped.
    interpreted_since: u64,
}

impl Vm {
    /// Turns to machine code once this many reductions have been interpreted.
    pub fn warm_up(&mut self, code: &Code, threshold: u64) {
        let reductions = self.meter.reductions();
        if self.tier.native.is_none() && reductions.saturating_sub(self.tier.interpreted_since) >= threshold {
            self.tier = Tier { native: Native::new(code), interpreted_since: reductions };
        }
    }

    /// Runs from `pc`, and gives the first instruction that needs the whole machine.
    #[inline(always)]
    pub fn run_inner(&mut self, code: &Code, pending: Pending, mut pc: Pc) -> Pc {
        while code.instrs[pc as usize].is_inner() {
            let Vm { tier, heap, regs, continuation, meter, level, noted, choices, .. } = self;
            let Some(native) = tier.native.as_mut().filter(|native| native.is_current(code)) else {
                return self.interpret(code, pending, pc);
            };
            let (fuel, choices, Pending { ahead, has_hooks }) = (&mut meter.fuel, choices.len(), pending);
            let state = State { heap, regs, continuation, fuel, level, noted, choices, ahead, has_hooks };
            let Exit { pc: reached, is_final } = native.run(state, pc);
            if is_final || !code.instrs[reached as usize].is_inner() {
                return reached;
            }
            pc = match native.translate(code, reached) {
                Translated::Now => reached,
                Translated::Before => match self.interpret_one(code, pending, reached) {
                    Step::Next(next) => next,
                    Step::Leave(stop) => return stop,
                },
                Translated::NoRoom => return self.interpret(code, pending, reached),
            };
        }
        pc
    }

    /// Any machine code that is left is out of date or out of room, so it is dropped.
    #[inline(never)]
    fn interpret(&mut self, code: &Code, pending: Pending, pc: Pc) -> Pc {
        if self.tier.native.is_some() {
            self.tier = Tier { native: None, interpreted_since: self.meter.reductions() };
        }
        self.interpreting(
            code,
            pending,
            #[inline(always)]
            |interpreter| interpreter.run(pc),
        )
    }

    #[inline(never)]
    fn interpret_one(&mut self, code: &Code, pending: Pending, pc: Pc) -> Step {
        self.interpreting(code, pending, |interpreter| interpreter.step(pc))
    }
}
