//! The only patterns that touch the heap. Each takes a [`Checked`] offset, which only this file can make, and only by emitting
//! the check. No other file has a name for the address of the heap.

use super::emitter::{Emitter, Label, field};
use super::runtime::REACH;
use crate::compile::FIRST_WAITING;
use crate::term::{TrailEntry, Word};

/// Assembles with that name.
macro_rules! heap {
    ($emitter:expr; $($line:tt)*) => { asm!($emitter; .alias cells, rbx; $($line)*) };
}

/// The processor's registers that a cell is moved to or from, or that hold an offset.
#[derive(Clone, Copy)]
pub enum Gpr {
    Rax = 0,
    Rcx = 1,
    Rdx = 2,
    Continuation = 5,
    Rsi = 6,
    R8 = 8,
    R9 = 9,
    R10 = 10,
    R11 = 11,
    Top = 12,
}

/// A register whose offset has [`REACH`] cells of the heap's memory after it. That lasts until the register is written.
#[derive(Clone, Copy)]
pub struct Checked(Gpr);

impl Checked {
    fn cell(self, index: usize) -> (u8, i32) {
        assert!(index < REACH);
        (self.0 as u8, 8 * index as i32)
    }
}

#[allow(clippy::useless_conversion, reason = "the assembler writes it")]
impl Emitter<'_> {
    /// Comes at the entrance, and after each call into Rust.
    pub fn find_heap(&mut self) {
        heap!(self; mov cells, [context + field!(cells)]);
    }

    // The ways to an offset.

    pub fn check(&mut self, offset: Gpr) -> Checked {
        asm!(self; cmp Rq(offset as u8), top; jae ->corrupt);
        Checked(offset)
    }

    /// Puts the offset that `rax` points to in `rcx`.
    pub fn locate(&mut self) -> Checked {
        asm!(self; mov rcx, rax; and rcx, -8);
        self.check(Gpr::Rcx)
    }

    /// Dereferences `rax`. At `unbound`, the variable has been located.
    pub fn deref(&mut self, unbound: Label) -> Checked {
        let (again, bound) = (self.label(), self.label());
        asm!(self; test al, 6; jnz =>bound; =>again);
        let var = self.locate();
        heap!(self; cmp rax, [cells + rcx]; je =>unbound; mov rax, [cells + rcx]; test al, 6; jz =>again; =>bound);
        var
    }

    /// Comes first in an instruction that writes at `top`.
    pub fn room(&mut self) -> Checked {
        let full = self.interpret();
        asm!(self; cmp top, [context + field!(limit)]; ja =>full);
        Checked(Gpr::Top)
    }

    pub fn keep(&mut self, offset: Checked, to: Gpr) -> Checked {
        asm!(self; mov Rq(to as u8), Rq(offset.0 as u8));
        Checked(to)
    }

    // The cell that is `index` after an offset.

    pub fn read_cell(&mut self, to: Gpr, offset: Checked, index: usize) {
        let (base, distance) = offset.cell(index);
        heap!(self; mov Rq(to as u8), [cells + Rq(base) + distance]);
    }

    pub fn write_cell(&mut self, offset: Checked, index: usize, from: Gpr) {
        let (base, distance) = offset.cell(index);
        heap!(self; mov [cells + Rq(base) + distance], Rq(from as u8));
    }

    pub fn read_float(&mut self, to: u8, offset: Checked, index: usize) {
        let (base, distance) = offset.cell(index);
        heap!(self; movsd Rx(to), [cells + Rq(base) + distance]);
    }

    // The header at an offset.

    pub fn compare_header(&mut self, offset: Checked, with: Gpr) {
        heap!(self; cmp Rq(with as u8), [cells + Rq(offset.0 as u8)]);
    }

    /// Its high half: a name, or where a frame resumes.
    pub fn read_label(&mut self, to: Gpr, offset: Checked) {
        heap!(self; mov Rd(to as u8), [cells + Rq(offset.0 as u8) + 4]);
    }

    pub fn read_size(&mut self, to: Gpr, offset: Checked) {
        heap!(self; mov Rd(to as u8), [cells + Rq(offset.0 as u8)]; shr Rd(to as u8), 4);
    }

    // Others.

    /// Sets the zero flag if no goal waits.
    pub fn test_waiting_list(&mut self) {
        const { assert!(FIRST_WAITING < REACH) };
        heap!(self; cmp QWORD [cells + 8 * FIRST_WAITING as i32], Word::NIL.bits() as i32);
    }

    /// Takes back the bindings on the trail from `rdx` down to `rsi`, which is lower. It spoils `top`.
    pub fn undo_trail(&mut self) {
        let (address, old) = (std::mem::offset_of!(TrailEntry, address), std::mem::offset_of!(TrailEntry, old));
        heap!(self
            ; mov r8, [context + field!(trail)]
            ; shr top, 3
            ; undo:
            ; sub rdx, size_of::<TrailEntry>() as i32
            ; mov rcx, [r8 + rdx + address as i32]
            ; mov rax, [r8 + rdx + old as i32]
            ; cmp rcx, top
            ; jae ->corrupt
            ; mov [cells + rcx * 8], rax
            ; cmp rdx, rsi
            ; ja <undo
            ; mov [context + field!(trail_top)], rdx
        );
    }
}
