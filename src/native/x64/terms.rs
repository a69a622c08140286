//! Patterns that build terms and match them.

use super::cells::Gpr::{R8, Rax, Rdx, Top};
use super::emitter::{Emitter, Label, cell, reg};
use crate::compile::{FAIL, Operand, Reg, SCRATCH};
use crate::term::{Functor, Tag, Word};

/// The tag of a compound, and the cell of its first argument.
fn shape(header: Word) -> (Tag, usize) {
    if header == Functor::LIST.header() { (Tag::List, 0) } else { (Tag::Struct, 1) }
}

impl Emitter<'_> {
    pub fn put_var(&mut self, to: Reg) {
        let var = self.room();
        self.write_cell(var, 0, Top);
        asm!(self; mov [regs + reg(to)], top; add top, 8);
    }

    pub fn put_compound(&mut self, to: Reg, header: Word, operands: &[Operand]) {
        self.build(header, operands);
        asm!(self; mov [regs + reg(to)], rdx);
    }

    /// Leaves the new compound in `rdx`.
    fn build(&mut self, header: Word, operands: &[Operand]) {
        let ((tag, first), compound) = (shape(header), self.room());
        if tag == Tag::Struct {
            self.constant(header);
            self.write_cell(compound, 0, Rdx);
        }
        for (slot, operand) in (first..).zip(operands) {
            match *operand {
                Operand::Old(from) => asm!(self; mov rdx, [regs + reg(from)]),
                Operand::Constant(value) => self.constant(value),
                Operand::New(to) => asm!(self; lea rdx, [top + cell(slot)]; mov [regs + reg(to)], rdx),
            }
            self.write_cell(compound, slot, Rdx);
        }
        asm!(self; lea rdx, [top + tag as i32]; add top, cell(first + operands.len()));
    }

    /// Unifies `rax` with a constant.
    pub fn get_constant(&mut self, value: Word) {
        let (unbound, done, fail) = (self.label(), self.label(), self.target(FAIL));
        let var = self.deref(unbound);
        self.compare_with(value);
        asm!(self; je =>done; jmp =>fail; =>unbound);
        self.constant(value);
        self.bind(var);
        self.place(done);
    }

    pub fn get_value(&mut self, term: Reg, other: Reg) {
        asm!(self; mov rax, [regs + reg(term)]; mov rsi, [regs + reg(other)]);
        self.unify();
    }

    pub fn get_compound(&mut self, term: Reg, header: Word, operands: &[Operand]) {
        let (unbound, done, fail) = (self.label(), self.label(), self.target(FAIL));
        self.load(term.into());
        let var = self.deref(unbound);
        self.read(header, operands, fail);
        asm!(self; jmp =>done; =>unbound);
        self.build(header, operands);
        self.bind(var);
        self.place(done);
    }

    fn read(&mut self, header: Word, operands: &[Operand], fail: Label) {
        let (tag, first) = shape(header);
        self.test_tag(tag);
        asm!(self; jnz =>fail);
        let compound = self.locate();
        if tag == Tag::Struct {
            self.constant(header);
            self.compare_header(compound, Rdx);
            asm!(self; jne =>fail);
        }
        let compound = self.keep(compound, R8);
        for (slot, operand) in (first..).zip(operands) {
            if !matches!(operand, Operand::New(SCRATCH)) {
                self.read_cell(Rax, compound, slot);
                self.read_argument(*operand);
            }
        }
    }

    fn read_argument(&mut self, operand: Operand) {
        match operand {
            Operand::New(to) => self.store(to),
            Operand::Constant(value) => self.get_constant(value),
            Operand::Old(other) => {
                let same = self.label();
                asm!(self; mov rsi, [regs + reg(other)]; cmp rax, rsi; je =>same);
                self.unify();
                self.place(same);
            }
        }
    }
}
