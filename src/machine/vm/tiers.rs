//! The two ways to run the inner loop: interpreted at first, and as machine code after a while.

use super::inner::{Flow, Pending};
use super::{Alternative, Choice, Vm, cost};
use crate::compile::{Code, FAIL, Instr, Pc};
use crate::machine::agenda::Focus;
use crate::native::{Branching, ChoiceCounts, Direct, Exit, Gate, LightChoice, LightStack, Native, State, Translated};
use crate::term::{Tag, TrailEntry, Word};

/// What the inner loop is lent of the rest of the machine.
pub struct Around<'m> {
    pub pending: Pending,
    /// Where a pure call may branch. `None` if a choice or a failure concerns more than the count of branches.
    pub gates: Option<(&'m [Gate], bool)>,
    pub focus: &'m mut Focus,
    pub branches: &'m mut u64,
    pub direct: &'m mut dyn Direct,
}

#[derive(Default)]
pub(super) struct Tier {
    native: Option<(Native, LightStack)>,
    /// The count of reductions when machine code was last dropped.
    interpreted_since: u64,
}

impl Vm {
    /// Turns to machine code once this many reductions have been interpreted.
    pub fn warm_up(&mut self, code: &Code, threshold: u64) {
        let reductions = self.meter.reductions();

        if self.tier.native.is_none() && reductions.saturating_sub(self.tier.interpreted_since) >= threshold {
            (self.tier.native, self.tier.interpreted_since) =
                (Native::new(code).map(|native| (native, LightStack::default())), reductions);
        }
    }

    /// Whether there is machine code, and it is that of the program.
    #[inline(always)]
    pub fn is_native(&self, code: &Code) -> bool {
        self.tier.native.as_ref().is_some_and(|native| native.0.is_current(code))
    }

    /// Runs from `pc`, and gives the first instruction that needs the whole machine.
    #[inline(always)]
    pub fn run_native(&mut self, code: &Code, mut around: Around<'_>, mut pc: Pc) -> Pc {
        let pending = around.pending;
        loop {
            let Vm { tier, heap, regs, continuation, meter, level, noted, choices, .. } = self;
            let Some((native, light)) = &mut tier.native else { return pc };
            let off_model = around.focus.off_model;
            let branching =
                around.gates.map(|(gates, are_closed)| Branching { gates, are_closed, off_model, cost: cost::CHOICE });
            let (fuel, choices, Pending { ahead, has_hooks }) = (&mut meter.fuel, choices.len(), pending);
            let direct = &mut *around.direct;
            let state = State {
                heap,
                regs,
                continuation,
                fuel,
                level,
                noted,
                choices,
                ahead,
                has_hooks,
                branching,
                light,
                direct,
            };
            let Exit { pc: reached, is_final, choices } = native.run(state, pc);
            if let Some((left, counts)) = choices {
                self.settle(code, &mut around, left, counts);
            }
            if is_final || reached == FAIL || !code.instrs[reached as usize].has_pattern() {
                return reached;
            }
            pc = match self.tier.native.as_mut().map_or(Translated::NoRoom, |native| native.0.translate(code, reached))
            {
                Translated::Now => reached,
                Translated::Interpret => match self.interpret_one(code, pending, reached) {
                    Flow::Next(next) => next,
                    Flow::Leave(stop) => return stop,
                },
                Translated::NoRoom => return self.interpret(code, pending, reached),
            };
            if pc == FAIL || !code.instrs[pc as usize].has_pattern() {
                return pc;
            }
        }
    }

    /// Books the choices of machine code as the outer loop would have, and takes over the first `left` light choice points.
    #[inline(always)]
    fn settle(&mut self, code: &Code, around: &mut Around<'_>, left: usize, counts: ChoiceCounts) {
        self.meter.note_charged((counts.made + counts.retries) as usize * cost::CHOICE);
        *around.branches += counts.branches;
        if counts.has_effect {
            self.silence.begin_at(usize::MAX);
        }
        self.silence.extend_to(counts.lowest.value() as usize);
        around.focus.off_model = counts.off_model != 0;
        let (mut focus, since) = (*around.focus, self.meter.free_work());
        for light in self.tier.native.iter().flat_map(|native| &native.1.0[..left]) {
            let &LightChoice { choose, running, off_model, continuation, heap, trail, .. } = light;
            let Instr::Choose { version, candidates, .. } = code.instrs[choose as usize] else { continue };
            let (heap, left) = (heap / size_of::<Word>(), candidates & u64::MAX << running << 1);
            focus.off_model = off_model != 0;
            self.choices.push(Choice {
                alternative: Alternative::Clauses { version, running, left },
                arguments: Word::pointer(Tag::Struct, heap - code[version].arity - 1),
                continuation,
                focus,
                since,
                heap,
                trail: trail / size_of::<TrailEntry>(),
            });
        }
    }

    /// The same without machine code. Any that is left is out of date or out of room, so it is dropped.
    #[inline(never)]
    pub fn interpret(&mut self, code: &Code, pending: Pending, pc: Pc) -> Pc {
        if self.tier.native.is_some() {
            (self.tier.native, self.tier.interpreted_since) = (None, self.meter.reductions());
        }
        self.interpreting(
            code,
            pending,
            #[inline(always)]
            |interpreter| interpreter.run(pc),
        )
    }

    #[inline(never)]
    fn interpret_one(&mut self, code: &Code, pending: Pending, pc: Pc) -> Flow {
        self.interpreting(code, pending, |interpreter| interpreter.step(pc))
    }
}
