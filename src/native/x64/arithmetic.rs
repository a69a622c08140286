//! Patterns for arithmetic on small integers.

use super::emitter::{Emitter, Label, field, reg};
use super::runtime::{self, UNDECIDED};
use crate::analysis::VersionId;
use crate::arith::{Expression, SmallOp};
use crate::compile::{Pc, Reg, Spot, Test, Ways};
use crate::term::{Tag, Word};

pub const INT: i32 = Tag::Int as i32;

/// The right side of an operation.
#[derive(Clone, Copy)]
pub enum Side {
    At(Spot),
    Constant(Word),
}

impl Emitter<'_> {
    /// Loads a small integer into `rax`.
    pub fn integer(&mut self, spot: Spot, unbound: Label, other: Label) {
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
    pub fn sides(&mut self, left: Spot, right: Side, load: impl Fn(&mut Self, Spot)) {
        match right {
            Side::At(spot) => {
                load(self, spot);
                asm!(self; mov rsi, rax);
            }
            Side::Constant(value) => asm!(self; mov rsi, QWORD value.bits() as i64),
        }
        load(self, left);
    }

    pub fn calculate(&mut self, op: SmallOp, to: Reg, left: Reg, right: Side) {
        let slow = self.step_aside();
        self.sides(left.into(), right, |emitter, spot| emitter.integer(spot, slow, slow));
        self.operate(op, slow);
        self.store(to);
    }

    /// The tag stays under the value, so an overflow of the word is one of the small integer.
    fn operate(&mut self, op: SmallOp, slow: Label) {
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
        let slow = self.step_aside();
        self.load(from.into());
        self.help(runtime::evaluate);
        asm!(self; cmp rax, UNDECIDED as i32; je =>slow);
        self.store(to);
    }

    pub fn succ(&mut self, [before, after]: [Reg; 2]) {
        let (slow, backward, known, unbound) = (self.step_aside(), self.label(), self.label(), self.label());
        self.integer(before.into(), backward, slow);
        asm!(self; test rax, rax; js =>slow; add rax, 8; jo =>slow; mov rsi, rax; mov rax, [regs + reg(after)]; jmp =>known; =>backward);
        self.integer(after.into(), slow, slow);
        asm!(self; sub rax, 8; jl =>slow; mov rsi, rax; mov rax, [regs + reg(before)]; =>known);
        let var = self.deref(unbound);
        asm!(self; jmp =>slow; =>unbound; mov rdx, rsi);
        self.bind(var);
    }

    /// Gives the way for less.
    pub fn rank_expressions(&mut self, version: VersionId, check: u8, [less, equal, greater, undecided]: Ways) -> Pc {
        let (sieve, slow) = (self.code.unfolded(version), self.give_up());
        let Test::Compare(sides, _) = &sieve.checks[usize::from(check)].test else {
            unreachable!("the node was made for a comparison")
        };
        let [equal, greater, undecided] = [equal, greater, undecided].map(|pc| self.target(pc));
        let unbound = self.aside(move |emitter| asm!(emitter; mov rsp, [context + field!(stack)]; jmp =>undecided));
        self.operands([&sides.left, &sides.right], &sieve.spots, [unbound, slow]);
        asm!(self; cmp rax, rsi; je =>equal; jg =>greater);
        less
    }

    /// Evaluates into `rax` and `rsi`. Its ways out, for a variable and for anything else, may find a value on the stack.
    fn operands(&mut self, [left, right]: [&Expression; 2], spots: &[Spot], ways: [Label; 2]) {
        self.expression(right, spots, ways);
        if let Expression::Small(..) = left {
            asm!(self; push rax);
            self.expression(left, spots, ways);
            asm!(self; pop rsi);
        } else {
            asm!(self; mov rsi, rax);
            self.expression(left, spots, ways);
        }
    }

    fn expression(&mut self, expression: &Expression, spots: &[Spot], ways: [Label; 2]) {
        let [unbound, slow] = ways;
        match *expression {
            Expression::Input(place) if usize::from(spots[place].cell) < runtime::REACH => {
                self.integer(spots[place], unbound, slow)
            }
            Expression::Int(value) if Word::try_int(value).is_some() => {
                asm!(self; mov rax, QWORD Word::int(value).bits() as i64)
            }
            Expression::Small(op, _, ref operands) => {
                self.operands(operands.each_ref(), spots, ways);
                self.operate(op, slow);
            }
            _ => asm!(self; jmp =>slow),
        }
    }
}
