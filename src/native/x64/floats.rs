//! The pattern for a whole arithmetic goal on floats: sums, differences, products, quotients and square roots.
//!
//! Operands go in the processor's float registers, one for each level of the expression. An integer is converted, and
//! bit `n` of `r8` says whether register `n` holds a true float. An operation on two integers is left to Rust.

use super::arithmetic::INT;
use super::cells::Gpr::Rdx;
use super::emitter::{Emitter, Label, cell, reg};
use crate::arith::{Expression, SmallOp};
use crate::compile::{Op, Reg, Site};
use crate::term::{Heap, Number, Tag};

const REGISTERS: u8 = 8;

#[derive(Clone, Copy)]
enum Operation {
    Add,
    Subtract,
    Multiply,
    Divide,
    Root,
}

fn operation(expression: &Expression) -> Option<(Operation, &[Expression])> {
    Some(match expression {
        Expression::Small(SmallOp::Add, _, operands) => (Operation::Add, &operands[..]),
        Expression::Small(SmallOp::Subtract, _, operands) => (Operation::Subtract, &operands[..]),
        Expression::Small(SmallOp::Multiply, _, operands) => (Operation::Multiply, &operands[..]),
        Expression::Apply(function, operands) => match (&*function.functor().name().name(), operands.len()) {
            ("/", 2) => (Operation::Divide, &operands[..]),
            ("sqrt", 1) => (Operation::Root, &operands[..]),
            _ => return None,
        },
        _ => return None,
    })
}

/// Whether it has a pattern, with this many registers to spare.
fn fits(expression: &Expression, spare: u8) -> bool {
    match (expression, operation(expression)) {
        _ if spare == 0 => false,
        (_, Some((_, operands))) => operands.iter().zip(0..).all(|(operand, used)| fits(operand, spare - used)),
        (Expression::Int(value), _) => i32::try_from(*value).is_ok(),
        (Expression::Number(Number::Float(value)), _) => value.is_finite(),
        _ => matches!(expression, Expression::Input(_)),
    }
}

#[allow(clippy::useless_conversion, reason = "the assembler writes it")]
impl Emitter<'_> {
    /// Does the goal of `site` if it is on ordinary floats, and otherwise goes on.
    pub fn on_floats(&mut self, site: &Site) {
        let (inputs, other) = (&self.code.registers[site.inputs.range()], self.label());
        let [on_true, on_false] = [site.on_true, site.on_false].map(|pc| self.target(pc));
        match &site.op {
            Op::Is(value) if operation(value).is_some() && fits(value, REGISTERS) => {
                let boxed = self.room();
                self.real(value, 0, inputs, other);
                self.constant(Heap::FLOAT_HEADER);
                self.write_cell(boxed, 0, Rdx);
                asm!(self; movq rdx, xmm0);
                self.write_cell(boxed, 1, Rdx);
                asm!(self; lea rax, [top + Tag::Boxed as i32]; add top, cell(2));
                self.store(site.result);
                asm!(self; jmp =>on_true);
            }
            Op::Compare(_, orders, sides) if fits(&sides.left, REGISTERS) && fits(&sides.right, REGISTERS - 1) => {
                self.real(&sides.left, 0, inputs, other);
                self.real(&sides.right, 1, inputs, other);
                asm!(self; ucomisd xmm0, xmm1; seta al; setb cl; cmp al, cl);
                self.jump_unless(*orders, on_false);
                asm!(self; jmp =>on_true);
            }
            _ => {}
        }
        self.place(other);
    }

    /// Puts a finite value in register `to`.
    fn real(&mut self, expression: &Expression, to: u8, inputs: &[Reg], other: Label) {
        let flag = 1 << to;
        match (expression, operation(expression)) {
            (_, Some((operation, operands))) => {
                operands.iter().zip(to..).for_each(|(operand, to)| self.real(operand, to, inputs, other));
                if operands.len() == 2 {
                    asm!(self; test r8d, 3 * flag; jz =>other);
                }
                match operation {
                    Operation::Add => asm!(self; addsd Rx(to), Rx(to + 1)),
                    Operation::Subtract => asm!(self; subsd Rx(to), Rx(to + 1)),
                    Operation::Multiply => asm!(self; mulsd Rx(to), Rx(to + 1)),
                    Operation::Divide => asm!(self; divsd Rx(to), Rx(to + 1)),
                    Operation::Root => asm!(self; sqrtsd Rx(to), Rx(to)),
                }
                self.note_float(to, other);
            }
            (&Expression::Input(index), _) => self.real_input(inputs[index], to, other),
            (&Expression::Int(value), _) => {
                asm!(self; mov rax, QWORD (value as f64).to_bits() as i64; movq Rx(to), rax; and r8d, !flag)
            }
            (Expression::Number(value), _) => {
                asm!(self; mov rax, QWORD value.to_f64().to_bits() as i64; movq Rx(to), rax; or r8d, flag)
            }
            _ => asm!(self; jmp =>other),
        }
    }

    /// Only an infinity or a NaN differs from itself by no number.
    fn note_float(&mut self, at: u8, other: Label) {
        asm!(self; movaps xmm15, Rx(at); subsd xmm15, Rx(at); ucomisd xmm15, xmm15; jp =>other; or r8d, 1 << at);
    }

    fn real_input(&mut self, input: Reg, to: u8, other: Label) {
        let done = self.label();
        let integer = self.aside(move |emitter| {
            // It must convert exactly.
            asm!(emitter
                ; lea edx, [rax - INT]
                ; test dl, 7
                ; jnz =>other
                ; sar rax, 3
                ; mov rdx, rax
                ; sar rdx, f64::MANTISSA_DIGITS as i8 - 1
                ; inc rdx
                ; cmp rdx, 1
                ; ja =>other
                ; pxor Rx(to), Rx(to)
                ; cvtsi2sd Rx(to), rax
                ; and r8d, !(1 << to)
                ; jmp =>done
            );
        });
        asm!(self; mov rax, [regs + reg(input)]);
        self.deref(other);
        self.test_tag(Tag::Boxed);
        asm!(self; jnz =>integer);
        let boxed = self.locate();
        self.constant(Heap::FLOAT_HEADER);
        self.compare_header(boxed, Rdx);
        asm!(self; jne =>other);
        self.read_float(to, boxed, 1);
        self.note_float(to, other);
        self.place(done);
    }
}
