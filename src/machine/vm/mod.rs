//! A Prolog register machine, after Warren's ("An Abstract Prolog Instruction Set", 1983): the heap,
//! the registers, the continuation, the choice points and the collector.
//!
//! It departs from the WAM in having no environment stack. Continuation frames are on the heap, as
//! in BinProlog (Tarau, 1992), so a waiting goal needs no stack of its own. Of scheduling it knows
//! only that each choice point keeps a [`Focus`](super::agenda::Focus).

mod aside;
mod choice;
mod collector;
pub mod cost;
mod frame;
mod image;
mod inner;
mod meter;
mod silence;
mod tiers;

pub use aside::Aside;
pub use choice::{Alternative, Choice, Purpose};
pub use collector::{Annotations, Pinned, Roots};
pub use frame::{AgendaFrame, ScopeFrame};
pub use image::VmImage;
pub use inner::Pending;
pub use meter::Meter;
pub use silence::Silence;
pub use tiers::Around;

use super::roots::new_heap;
use crate::compile::{Code, Reg, Registers, SiteId, Span, Spot};
use crate::term::{Heap, Word};
use choice::Extra;
use collector::Collector;
use tiers::Tier;

pub struct Vm {
    pub heap: Heap,
    pub meter: Meter,
    pub silence: Silence,
    regs: Box<Registers>,
    /// The frame to go on with when the running goal succeeds.
    continuation: Word,
    choices: Vec<Choice>,
    /// What some choice points hold besides, each with the index of its choice point.
    extras: Vec<(usize, Extra)>,
    /// The height of the choice stack at the latest call of a predicate that cuts: the WAM's `B0`.
    level: usize,
    /// The latest call from the user's text into the library, where an error there is reported.
    noted: SiteId,
    collector: Collector,
    tier: Tier,
}

impl Default for Vm {
    fn default() -> Vm {
        let (heap, regs) = (new_heap(), vec![Word::default(); 1 << 16].into_boxed_slice().try_into());
        Vm {
            collector: Collector::above(heap.top()),
            heap,
            meter: Meter::default(),
            silence: Silence::default(),
            regs: regs.unwrap_or_else(|_| unreachable!("the vector has the length of the array")),
            continuation: Word::NIL,
            choices: Vec::new(),
            extras: Vec::new(),
            level: 0,
            noted: Code::NOWHERE,
            tier: Tier::default(),
        }
    }
}

impl Vm {
    /// A copy that can go on by backtracking. It makes machine code of its own.
    pub fn twin(&self) -> Vm {
        let mut twin = Vm {
            meter: self.meter.clone(),
            silence: self.silence,
            choices: self.choices.clone(),
            extras: self.extras.clone(),
            noted: self.noted,
            collector: self.collector.clone(),
            ..Vm::default()
        };
        let heap = &mut twin.heap;
        (heap.cells, heap.trail, heap.atoms) =
            (self.heap.cells.clone(), self.heap.trail.clone(), self.heap.atoms.clone());
        twin.reset_boundary();
        twin
    }

    #[inline(always)]
    pub fn reg(&self, reg: Reg) -> Word {
        self.regs[usize::from(reg)]
    }

    /// The dereferenced term in a register.
    #[inline(always)]
    pub fn value(&self, reg: Reg) -> Word {
        self.heap.deref(self.reg(reg))
    }

    #[inline(always)]
    pub fn value_at(&self, spot: Spot) -> Word {
        inner::value_at(&self.heap.cells, &self.regs, spot)
    }

    #[inline(always)]
    pub fn set(&mut self, reg: Reg, value: Word) {
        self.regs[usize::from(reg)] = value;
    }

    /// The arguments of a call are in the first registers.
    #[inline(always)]
    pub fn arguments(&self, arity: usize) -> &[Word] {
        &self.regs[..arity]
    }

    #[inline(always)]
    pub fn set_arguments(&mut self, arguments: &[Word]) {
        self.regs[..arguments.len()].copy_from_slice(arguments);
    }

    /// Loads the argument registers with cells of the heap.
    #[inline(always)]
    pub fn load_arguments(&mut self, cells: impl FnOnce(&Heap) -> &[Word]) {
        // There are few, and a call to `memcpy` would cost more.
        self.regs.iter_mut().zip(cells(&self.heap)).for_each(|(reg, &arg)| *reg = arg);
    }

    /// The heap and the registers, to be used together.
    #[inline(always)]
    pub fn split(&mut self) -> (&mut Heap, &mut Registers) {
        (&mut self.heap, &mut self.regs)
    }

    /// The contents of the registers that `span` lists.
    #[inline(always)]
    pub fn each_reg<'a>(&'a self, code: &'a Code, span: Span) -> impl ExactSizeIterator<Item = Word> + 'a {
        code.registers[span.range()].iter().map(|&reg| self.reg(reg))
    }

    pub fn noted(&self) -> SiteId {
        self.noted
    }

    pub fn set_noted(&mut self, site: SiteId) {
        self.noted = site;
    }

    pub fn forget_noted(&mut self) {
        self.noted = Code::NOWHERE;
    }

    pub fn choice_bytes(&self) -> usize {
        size_of_val(&self.choices[..]) + size_of_val(&self.extras[..])
    }
}

/// Makes a large term by a block copy, and fills its holes from the registers.
#[inline]
pub fn instantiate(heap: &mut Heap, regs: &mut Registers, code: &Code, template: u32) -> Word {
    let (base, (template, operands)) = (heap.top(), &code.templates[template as usize]);
    let term = heap.load(&template.stored);
    for (&(_, cell), operand) in template.holes.iter().zip(operands) {
        heap.cells[base + cell] = inner::fill(regs, operand, base + cell);
    }
    term
}
