//! The patterns for x86-64.

/// Assembles, with names for the processor's registers that keep their meaning throughout. `rbx` is for [`cells`].
/// `top` counts bytes, so it is also the word of a variable in the next cell.
macro_rules! asm {
    ($emitter:expr; $($line:tt)*) => {{
        #[allow(unused_imports)]
        use dynasmrt::{DynasmApi, DynasmLabelApi};
        dynasmrt::dynasm!($emitter.ops
            ; .arch x64

            ; .alias continuation, rbp
            ; .alias top, r12
            ; .alias regs, r13
            ; .alias context, r14
            ; .alias fuel, r15
            ; $($line)*
        )
    }};
}

mod arithmetic;
mod builtins;
mod cells;
mod choices;
mod control;
mod emitter;
mod floats;
mod routines;
mod runtime;
mod terms;
mod unification;

use dynasmrt::{AssemblyOffset, DynasmApi};

use super::{Exit, State, Translated};
use crate::compile::{Code, Pc};
use emitter::{Emitter, Translation};

/// Beyond this many bytes, all is dropped and what still runs is translated again.
const MAX_SIZE: usize = 16 << 20;

/// For each so many bytes of code, one more instruction is interpreted before any is translated.
const BYTES_PER_MISS: usize = 2048;

pub struct Native {
    translation: Translation,
    /// Where the machine code is, and the routine that enters it.
    base: usize,
    entrance: usize,
    edition: u64,
    /// The instructions that have been reached and have no translation yet.
    wanted: Vec<Pc>,
}

impl Native {
    /// None if the system gives no memory to run code in.
    pub fn new(code: &Code) -> Option<Native> {
        let mut translation = Translation::new()?;
        let entrance = Emitter::new(&mut translation, code).routines();
        Some(Native { translation, base: 0, entrance, edition: code.edition, wanted: Vec::new() })
    }

    /// Whether `code` has only grown since.
    #[inline(always)]
    pub fn is_current(&self, code: &Code) -> bool {
        self.edition == code.edition
    }

    /// Translates all that `pc` leads to, now or soon, unless that has been done.
    #[inline(always)]
    pub fn translate(&mut self, code: &Code, pc: Pc) -> Translated {
        if self.translation.has(pc) { Translated::Interpret } else { self.want(code, pc) }
    }

    /// Any addition has the system go over all the pages of code twice. So the more there are, the more are made at once.
    #[cold]
    fn want(&mut self, code: &Code, pc: Pc) -> Translated {
        self.wanted.push(pc);
        if self.wanted.len() * BYTES_PER_MISS < self.translation.ops.offset().0 {
            return Translated::Interpret;
        }
        self.extend(code).map_or(Translated::NoRoom, |()| Translated::Now)
    }

    fn extend(&mut self, code: &Code) -> Option<()> {
        Emitter::new(&mut self.translation, code).translate(std::mem::take(&mut self.wanted))?;
        let reader = self.translation.ops.reader();
        let buffer = reader.lock();
        self.base = buffer.ptr(AssemblyOffset(0)).expose_provenance();
        (buffer.len() < MAX_SIZE).then_some(())
    }

    /// Stops at once if `pc` has not been translated.
    #[inline(always)]
    pub fn run(&self, state: State<'_>, pc: Pc) -> Exit {
        if self.translation.has(pc) {
            runtime::enter(self, state, pc)
        } else {
            Exit { pc, is_final: false, choices: None }
        }
    }
}
