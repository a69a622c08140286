//! The patterns for x86-64.

/// Assembles, with names for the processor's registers that keep their meaning throughout.
/// `top` counts bytes, so it is also the word of a variable in the next cell.
macro_rules! asm {
    ($emitter:expr; $($line:tt)*) => {{
        #[allow(unused_imports)]
        use dynasmrt::{DynasmApi, DynasmLabelApi};
        dynasmrt::dynasm!($emitter.ops
            ; .arch x64
            ; .alias cells, rbx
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
mod choices;
mod control;
mod emitter;
mod routines;
mod runtime;
mod terms;

use dynasmrt::AssemblyOffset;

use super::{Exit, State, Translated};
use crate::compile::{Code, Pc};
use emitter::{Emitter, Translation};

/// Beyond this many bytes, all is dropped and what still runs is translated again.
const MAX_SIZE: usize = 16 << 20;

pub struct Native {
    translation: Translation,
    /// Where the machine code is, and the routine that enters it.
    base: usize,
    entrance: usize,
    edition: u64,
}

impl Native {
    /// None if the system gives no memory to run code in.
    pub fn new(code: &Code) -> Option<Native> {
        let mut translation = Translation::new()?;
        let entrance = Emitter::new(&mut translation, code).routines();
        Some(Native { translation, base: 0, entrance, edition: code.edition })
    }

    /// Whether `code` has only grown since.
    #[inline(always)]
    pub fn is_current(&self, code: &Code) -> bool {
        self.edition == code.edition
    }

    /// Translates all that `pc` leads to, unless that has been done.
    #[inline(always)]
    pub fn translate(&mut self, code: &Code, pc: Pc) -> Translated {
        if self.translation.has(pc) {
            Translated::Before
        } else {
            self.extend(code, pc).map_or(Translated::NoRoom, |()| Translated::Now)
        }
    }

    #[cold]
    fn extend(&mut self, code: &Code, pc: Pc) -> Option<()> {
        Emitter::new(&mut self.translation, code).translate(pc)?;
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
