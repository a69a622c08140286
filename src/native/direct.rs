//! Steps that machine code has done for it in Rust, without leaving.
//!
//! A step sees no choice point, so the [light](super::choices) ones stay where they are.

use crate::compile::{Pc, Registers};
use crate::term::Heap;

/// What a step may change.
pub struct Lent<'m> {
    pub heap: &'m mut Heap,
    pub regs: &'m mut Registers,
    pub fuel: &'m mut i64,
}

#[cfg_attr(not(all(feature = "native", target_arch = "x86_64", unix)), allow(dead_code))]
pub enum Stepped {
    Next(Pc),
    /// The same, after something that must not be done again: a side effect, or a solution added to a bag.
    Effect(Pc),
    /// The outer loop has to go on.
    Stuck,
}

#[cfg_attr(not(all(feature = "native", target_arch = "x86_64", unix)), allow(dead_code))]
pub trait Direct {
    /// Does the instruction at `pc`. If that runs a goal, none to its left is unfinished.
    fn step(&mut self, pc: Pc, lent: Lent<'_>) -> Stepped;
}
