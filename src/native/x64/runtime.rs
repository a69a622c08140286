//! The way into machine code, and back into Rust for help. This is all of the library's `unsafe`.
//!
//! Machine code is memory-safe whatever the instructions say, and whatever the cells hold:
//! - A register's number is a `u16`, and there is a register for each.
//! - It reaches a cell only at an offset that it has compared with `top`, or at `top` once that is known to be under `limit`.
//!   The types of [`cells`](super::cells) see to that.
//!   It adds less than [`REACH`] cells to either, and the heap has twice that to spare above `limit`.
//! - It raises `top` only over cells that it has just written. It lowers it, and the top of the trail, only to what
//!   a light choice point has saved of them, when that is the newest.
//! - It adds to the trail only below its capacity, and compares each address on it with `top`.
//! - It adds to the light stack only below `light_limit`. That stack is empty at the entrance, and has one entry for each
//!   level from `own_choices` to `choices`, so a cut to a level between those stays within it.
//! - No call into Rust leaves the heap or the trail shorter, so all of that holds across one. A direct step is checked for this.
//! - It reads a gate, and jumps through `entries`, after a comparison with their lengths. Its only other computed jump is
//!   to an address of its own that it has put in a light choice point since the entrance.
#![allow(unsafe_code)]

use std::any::Any;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};

use super::Native;
use crate::arith::evaluate_small;
use crate::compile::{Pc, Registers, SiteId};
use crate::native::{Branching, ChoiceCounts, Direct, Exit, Gate, Lent, LightChoice, State, Stepped};
use crate::term::{Heap, Matching, TrailEntry, Word};

/// No translated instruction spans this many cells.
pub const REACH: usize = 1024;
/// The bit beside a `Pc` that makes an exit final.
pub const FINAL: i64 = 1 << 32;
/// What machine code returns if a term points outside the heap.
pub const CORRUPT: i64 = -1;
/// What a helper returns if it cannot tell. It is no integer's word either.
pub const UNDECIDED: i64 = 2;

/// What machine code reads and writes. Sizes and offsets are in bytes.
#[repr(C)]
pub struct Environment<'m> {
    pub cells: *mut Word,
    pub top: usize,
    pub limit: usize,
    pub boundary: usize,
    pub trail: *mut TrailEntry,
    pub trail_top: usize,
    pub trail_limit: usize,
    pub regs: &'m mut Registers,
    pub continuation: Word,
    pub fuel: i64,
    pub level: Word,
    pub choices: Word,
    /// The height of the machine's own stack of choice points, which is under the light one.
    pub own_choices: Word,
    pub light: *mut LightChoice,
    pub light_top: *mut LightChoice,
    pub light_limit: *mut LightChoice,
    pub gates: *const Gate,
    pub are_closed: bool,
    pub gate_count: usize,
    pub cost: usize,
    pub counts: ChoiceCounts,
    pub entries: *const u32,
    pub entry_count: usize,
    /// The stack pointer to leave with.
    pub stack: usize,
    pub noted: u32,
    pub ahead: bool,
    pub has_wakeups: bool,
    heap: &'m mut Heap,
    direct: &'m mut dyn Direct,
    /// That of a direct step. It cannot unwind through machine code.
    panic: Option<Box<dyn Any + Send>>,
}

impl Environment<'_> {
    /// Shows the heap to machine code.
    #[inline(always)]
    fn lend(&mut self) {
        let Heap { cells, trail, woken, .. } = self.heap;
        cells.reserve(3 * REACH);
        (self.cells, self.top, self.limit) = (cells.as_mut_ptr(), 8 * cells.len(), 8 * (cells.capacity() - 2 * REACH));
        self.trail = trail.as_mut_ptr();
        (self.trail_top, self.trail_limit) = (size_of_val(&trail[..]), size_of::<TrailEntry>() * trail.capacity());
        self.has_wakeups |= !woken.is_empty();
    }

    #[inline(always)]
    fn take_back(&mut self) {
        // SAFETY: since `lend`, only machine code has had the two vectors. By the rules at the head
        // of this file, it has kept both tops within the capacities, and filled all below them.
        unsafe {
            self.heap.cells.set_len(self.top / 8);
            self.heap.trail.set_len(self.trail_top / size_of::<TrailEntry>());
        }
        self.heap.boundary = self.boundary / 8;
    }

    /// For a helper that only reads.
    #[inline(always)]
    fn cells(&mut self) -> &[Word] {
        self.take_back();
        &self.heap.cells
    }

    /// No helper shrinks the heap, so an offset that was checked before it still holds.
    #[inline(always)]
    fn help(&mut self, work: impl FnOnce(&mut Heap) -> i64) -> i64 {
        self.take_back();
        let result = work(self.heap);
        self.lend();
        result
    }
}

type Entrance = unsafe extern "sysv64" fn(&mut Environment<'_>, Pc) -> i64;

#[inline(always)]
pub fn enter(native: &Native, state: State<'_>, pc: Pc) -> Exit {
    let (entries, light) = (&native.translation.entries, state.light.0.as_mut_ptr_range());
    let Branching { gates, are_closed, off_model, cost } = state.branching.unwrap_or_default();
    let mut context = Environment {
        cells: std::ptr::null_mut(),
        top: 0,
        limit: 0,
        boundary: 8 * state.heap.boundary,
        trail: std::ptr::null_mut(),
        trail_top: 0,
        trail_limit: 0,
        regs: state.regs,
        continuation: *state.continuation,
        fuel: *state.fuel,
        level: Word::count(*state.level),
        choices: Word::count(state.choices),
        own_choices: Word::count(state.choices),
        light: light.start,
        light_top: light.start,
        light_limit: if state.branching.is_some() { light.end } else { light.start },
        gates: gates.as_ptr(),
        are_closed,
        gate_count: gates.len(),
        cost,
        counts: ChoiceCounts {
            made: 0,
            branches: 0,
            retries: 0,
            lowest: Word::count(u32::MAX as usize),
            off_model: off_model.into(),
            has_effect: false,
        },
        entries: entries.as_ptr(),
        entry_count: entries.len(),
        stack: 0,
        noted: state.noted.0,
        ahead: state.ahead,
        has_wakeups: state.has_hooks,
        heap: state.heap,
        direct: state.direct,
        panic: None,
    };
    context.lend();
    // SAFETY: `native` owns the code at `base`, which is committed whenever `entries` has an entry,
    // and cannot change while it is borrowed. The routine at `entrance` follows the System V
    // convention. All that the context points to is borrowed for the length of this call.
    let result = unsafe {
        let address = std::ptr::with_exposed_provenance::<u8>(native.base + native.entrance);
        std::mem::transmute::<*const u8, Entrance>(address)(&mut context, pc)
    };
    context.take_back();
    if let Some(panic) = context.panic {
        resume_unwind(panic);
    }
    assert!(result != CORRUPT, "a term points outside the heap");
    (*state.continuation, *state.fuel) = (context.continuation, context.fuel);
    (*state.level, *state.noted) = (context.level.value() as usize, SiteId(context.noted));
    let left = (context.light_top.addr() - light.start.addr()) / size_of::<LightChoice>();
    Exit {
        pc: result as Pc,
        is_final: result & FINAL != 0,
        choices: (context.counts.made > 0 || context.counts.has_effect).then_some((left, context.counts)),
    }
}

pub type Helper = extern "sysv64" fn(&mut Environment<'_>, Word, Word) -> i64;

/// Does the bookkeeping for a variable that has just been bound.
pub extern "sysv64" fn bind(context: &mut Environment<'_>, var: Word, _: Word) -> i64 {
    context.help(|heap| {
        let value = std::mem::replace(&mut heap.cells[var.address()], var);
        heap.bind(var, value);
        0
    })
}

pub extern "sysv64" fn unify(context: &mut Environment<'_>, left: Word, right: Word) -> i64 {
    context.help(|heap| heap.unify(left, right).into())
}

pub extern "sysv64" fn order(context: &mut Environment<'_>, left: Word, right: Word) -> i64 {
    context.help(|heap| heap.decided_order(left, right).map_or(UNDECIDED, |order| order as i64))
}

pub extern "sysv64" fn matching(context: &mut Environment<'_>, left: Word, right: Word) -> i64 {
    match Matching::at_a_glance(context.cells(), left, right) {
        Matching::Unsure if !context.ahead => context.help(|heap| heap.matching(left, right) as i64),
        matching => matching as i64,
    }
}

pub extern "sysv64" fn evaluate(context: &mut Environment<'_>, term: Word, _: Word) -> i64 {
    evaluate_small(context.cells(), term, 0).and_then(Word::try_int).map_or(UNDECIDED, |value| value.bits() as i64)
}

pub type DirectCall = extern "sysv64" fn(&mut Environment<'_>, Pc) -> i64;

/// Gives the next instruction, or an exit.
pub extern "sysv64" fn step(context: &mut Environment<'_>, pc: Pc) -> i64 {
    let (top, trail_top) = (context.top, context.trail_top);
    context.take_back();
    let lent = Lent { heap: context.heap, regs: context.regs, fuel: &mut context.fuel };
    let stepped = catch_unwind(AssertUnwindSafe(|| context.direct.step(pc, lent)));
    context.lend();
    match stepped {
        _ if context.top < top || context.trail_top < trail_top => CORRUPT,
        Ok(Stepped::Next(next)) => next.into(),
        Ok(Stepped::Effect(next)) => {
            context.counts = ChoiceCounts { lowest: context.choices, off_model: 0, has_effect: true, ..context.counts };
            next.into()
        }
        Ok(Stepped::Stuck) => i64::from(pc) | FINAL,
        Err(panic) => {
            context.panic = Some(panic);
            CORRUPT
        }
    }
}
