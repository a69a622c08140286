//! Patterns for arithmetic on small integers, comparisons, type tests and `arg/3`.

use super::emitter::{Emitter, Label, cell, reg};
use super::runtime::{self, UNDECIDED};
use crate::arith::SmallOp;
use crate::compile::{OrderKind, Reg, Spot};
use crate::program::Orders;
use crate::term::{Tag, Word, atoms, kinds};

const INT: i32 = Tag::Int as i32;

/// The right side of an operation.
#[derive(Clone, Copy)]
pub enum Side {
    At(Spot),
    Constant(Word),
}

impl Emitter<'_> {
    /// Loads a small integer into `rax`.
    fn integer(&mut self, spot: Spot, unbound: Label, other: Label) {
        let done = self.label();
        let indirect = self.aside(move |emitter| {
            emitter.deref(unbound);
            emitter.test_tag(Tag::Int);
            asm!(emitter; jz =>done; jmp =>other);
        });
        self.load(spot);
        self.test_tag(Tag::Int);
        asm!(self; jnz =>indirect; =>done);
    }

    /// Loads two sides into `rax` and `rsi`.
    fn sides(&mut self, left: Spot, right: Side, load: impl Fn(&mut Self, Spot)) {
        match right {
            Side::At(spot) => {
                load(self, spot);
                asm!(self; mov rsi, rax);
            }
            Side::Constant(value) => asm!(self; mov rsi, QWORD value.bits() as i64),
        }
        load(self, left);
    }

    /// The tag stays under the value, so an overflow of the word is one of the small integer.
    pub fn calculate(&mut self, op: SmallOp, to: Reg, left: Reg, right: Side) {
        let slow = self.give_up();
        self.sides(left.into(), right, |emitter, spot| emitter.integer(spot, slow, slow));
        match op {
            SmallOp::Add => asm!(self; sub rsi, INT; add rax, rsi; jo =>slow),
            SmallOp::Subtract => asm!(self; sub rsi, INT; sub rax, rsi; jo =>slow),
            SmallOp::Multiply => asm!(self; sub rax, INT; sar rsi, 3; imul rax, rsi; jo =>slow; or rax, INT),
            SmallOp::Quotient | SmallOp::Modulo | SmallOp::Remainder => self.divide(op, slow),
            SmallOp::And => asm!(self; and rax, rsi),
            SmallOp::Or => asm!(self; or rax, rsi),
            SmallOp::Xor => asm!(self; xor rax, rsi; or rax, INT),
            SmallOp::ShiftLeft | SmallOp::ShiftRight => self.shift(op, slow),
            SmallOp::Min => asm!(self; cmp rax, rsi; cmovg rax, rsi),
            SmallOp::Max => asm!(self; cmp rax, rsi; cmovl rax, rsi),
            SmallOp::Distance => {
                asm!(self; sub rax, rsi; jo =>slow; mov rdx, rax; neg rax; jo =>slow; cmovs rax, rdx; or rax, INT)
            }
        }
        self.store(to);
    }

    /// Only by a positive number, which cannot trap.
    fn divide(&mut self, op: SmallOp, slow: Label) {
        asm!(self; sar rsi, 3; test rsi, rsi; jle =>slow; sar rax, 3; cqo; idiv rsi);
        match op {
            SmallOp::Modulo => asm!(self; lea rax, [rdx + rsi]; test rdx, rdx; cmovns rax, rdx),
            SmallOp::Remainder => asm!(self; mov rax, rdx),
            _ => {}
        }
        asm!(self; shl rax, 3; or rax, INT);
    }

    fn shift(&mut self, op: SmallOp, slow: Label) {
        asm!(self; mov rcx, rsi; sar rcx, 3; cmp rcx, 60; ja =>slow; and rax, -8);
        if op == SmallOp::ShiftLeft {
            asm!(self; mov rsi, rax; shl rax, cl; mov rdx, rax; sar rdx, cl; cmp rdx, rsi; jne =>slow);
        } else {
            asm!(self; sar rax, cl; and rax, -8);
        }
        asm!(self; or rax, INT);
    }

    pub fn evaluate(&mut self, to: Reg, from: Reg) {
        let slow = self.give_up();
        self.load(from.into());
        self.help(runtime::evaluate);
        asm!(self; cmp rax, UNDECIDED as i32; je =>slow);
        self.store(to);
    }

    /// Sets the flags as a signed comparison does.
    pub fn order(&mut self, kind: OrderKind, left: Spot, right: Side, unbound: Label, slow: Label) {
        if kind == OrderKind::Arithmetic {
            self.sides(left, right, |emitter, spot| emitter.integer(spot, unbound, slow));
            return asm!(self; cmp rax, rsi);
        }
        let done = self.label();
        let in_rust = self.aside(move |emitter| {
            emitter.help(runtime::order);
            asm!(emitter; cmp rax, UNDECIDED as i32; je =>slow; test rax, rax; jmp =>done);
        });
        self.sides(left, right, |emitter, spot| {
            emitter.load(spot);
            emitter.deref(slow);
        });
        match (kind, right) {
            (OrderKind::Identity, Side::Constant(_)) => {}
            (OrderKind::Identity, _) => asm!(self; mov edx, eax; and edx, 7; cmp edx, Tag::Boxed as i32; jbe =>in_rust),
            _ => asm!(self; lea edx, [rax - INT]; lea ecx, [rsi - INT]; or edx, ecx; test dl, 7; jnz =>in_rust),
        }
        asm!(self; cmp rax, rsi; =>done);
    }

    pub fn jump_unless(&mut self, orders: Orders, target: Label) {
        match orders {
            Orders::LESS => asm!(self; jge =>target),
            Orders::AT_MOST => asm!(self; jg =>target),
            Orders::GREATER => asm!(self; jle =>target),
            Orders::AT_LEAST => asm!(self; jl =>target),
            Orders::EQUAL => asm!(self; jne =>target),
            _ => asm!(self; je =>target),
        }
    }

    pub fn collate(&mut self, [result, left, right]: [Reg; 3]) {
        let (slow, unbound) = (self.give_up(), self.label());
        self.order(OrderKind::Standard, left.into(), Side::At(right.into()), slow, slow);
        // The three atoms follow each other.
        asm!(self
            ; setg al; setl cl; sub al, cl; movsx rsi, al
            ; lea rsi, [rsi * 8 + Word::atom(atoms::EQUALS).bits() as i32]
        );
        self.load(result.into());
        self.deref(unbound);
        asm!(self; jmp =>slow; =>unbound; mov rdx, rsi);
        self.bind();
    }

    /// Goes to `no` unless the bound term in `rax` is of one of these kinds.
    pub fn test_kind(&mut self, wanted: u8, no: Label) {
        let by_tag = [
            (Tag::Struct, kinds::COMPOUND),
            (Tag::List, kinds::COMPOUND),
            (Tag::Int, kinds::INTEGER),
            (Tag::Atom, kinds::ATOM),
        ];
        let mut tags =
            by_tag.iter().filter(|entry| entry.1 & wanted != 0).fold(0, |tags, entry| tags | 1 << entry.0 as i32);
        asm!(self; and eax, 7);
        const BOXED: u8 = kinds::NUMBER | kinds::STRING;
        match wanted & BOXED {
            0 => {}
            BOXED => tags |= 1 << Tag::Boxed as i32,
            _ => {
                let boxed = self.interpret();
                asm!(self; cmp eax, Tag::Boxed as i32; je =>boxed);
            }
        }
        asm!(self; mov edx, tags; bt edx, eax; jnc =>no);
    }

    pub fn argument(&mut self, [position, term, result]: [Reg; 3]) {
        let slow = self.interpret();
        self.integer(position.into(), slow, slow);
        asm!(self; lea rsi, [rax - Word::int(1).bits() as i32]);
        self.load(term.into());
        self.deref(slow);
        self.test_tag(Tag::Struct);
        asm!(self; jnz =>slow);
        self.locate();
        // The low half of a header is 16 times its size, and `rsi` is 8 times the index.
        asm!(self; mov edx, [cells + rcx]; shr edx, 4; shl edx, 3; cmp rsi, rdx; jae =>slow; add rax, rsi);
        self.locate();
        asm!(self; mov rsi, [cells + rcx + cell(1)]; mov rax, [regs + reg(result)]);
        self.unify();
    }
}
