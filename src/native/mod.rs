//! Machine code for the instructions of the inner loop, once a program has run for a while.
//!
//! Each instruction becomes a fixed pattern for its common cases. The registers and the heap stay
//! where the interpreter has them, so machine code can stop before any instruction, and start
//! again at any other. Whatever is not common, it has done by a [direct step](direct), or leaves to the interpreter.

use crate::compile::{Pc, Registers, SiteId};
use crate::term::{Heap, Word};

mod choices;
mod direct;
#[cfg_attr(all(feature = "native", target_arch = "x86_64", unix), path = "x64/mod.rs")]
mod target;

pub use choices::{Branching, ChoiceCounts, Gate, LightChoice, LightStack};
pub use direct::{Direct, Lent, Stepped};
pub use target::Native;

/// All that machine code sees of a machine.
#[cfg_attr(not(all(feature = "native", target_arch = "x86_64", unix)), allow(dead_code))]
pub struct State<'m> {
    pub heap: &'m mut Heap,
    pub regs: &'m mut Registers,
    pub continuation: &'m mut Word,
    /// The reductions left until the next check.
    pub fuel: &'m mut i64,
    pub level: &'m mut usize,
    pub noted: &'m mut SiteId,
    pub choices: usize,
    pub ahead: bool,
    pub has_hooks: bool,
    /// Without it, it makes no choice point.
    pub branching: Option<Branching<'m>>,
    pub light: &'m mut LightStack,
    pub direct: &'m mut dyn Direct,
}

/// Where machine code stopped.
#[derive(Clone, Copy)]
pub struct Exit {
    pub pc: Pc,
    /// Whether the inner loop would stop there too.
    pub is_final: bool,
    /// If it has made choice points or had effects: how many are left on the light stack, and what it has counted.
    pub choices: Option<(usize, ChoiceCounts)>,
}

/// The result of asking for the machine code of an instruction.
#[cfg_attr(not(all(feature = "native", target_arch = "x86_64", unix)), allow(dead_code))]
pub enum Translated {
    Now,
    /// Machine code does not handle this case of it, or is to be made later.
    Interpret,
    /// The buffer is full. The machine drops all its machine code, and starts again later.
    NoRoom,
}
