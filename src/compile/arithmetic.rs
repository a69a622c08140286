//! Arithmetic goals: instructions for machine integers, and an expression for everything else.

use super::clause::{Compiler, Undecided};
use super::registers::Held;
use super::{FAIL, Instr, Op, Reg, SiteId};
use crate::analysis::{Step, Term};
use crate::arith::{Comparison, Expression, Function, SmallOp};
use crate::program::{BuiltinId, Orders};
use crate::term::{Heap, Word};

/// `term` as an expression. `input` gives the expression for a part that is known only at run time.
pub fn expression(term: &Term, input: &mut impl FnMut(&Term) -> Option<Expression>) -> Option<Expression> {
    let (functor, args) = match term {
        Term::Constant(value) => match value.as_atom() {
            Some(name) => (crate::term::Functor::new(name, 0), &[][..]),
            None => return Some(Expression::Int(value.value())),
        },
        Term::Compound(functor, args) => (*functor, &args[..]),
        Term::Template(template) if template.holes.is_empty() => {
            let mut heap = Heap::default();
            let value = heap.load(&template.stored);
            return heap.as_number(value).map(Expression::Number).or_else(|| input(term));
        }
        _ => return input(term),
    };
    let Some(function) = Function::find(functor) else { return input(term) };
    Some(Expression::apply(function, args.iter().map(|arg| expression(arg, input)).collect::<Option<_>>()?))
}

fn is_small(expression: &Expression) -> bool {
    match expression {
        Expression::Input(_) | Expression::Int(_) => true,
        Expression::Small(_, _, operands) => operands.iter().all(is_small),
        _ => false,
    }
}

fn immediate(expression: &Expression) -> Option<i32> {
    let Expression::Int(value) = expression else { return None };
    // The range is symmetric, so that a subtraction can become an addition.
    i32::try_from(*value).ok().filter(|&value| value != i32::MIN)
}

/// The registers that the inputs of a goal are in, and the site that is its slow path.
struct Operands<'a> {
    inputs: &'a [Held],
    site: SiteId,
}

impl Compiler<'_> {
    /// The expressions for `terms`, and the terms that are their inputs.
    fn expressions<const N: usize>(terms: [&Term; N]) -> ([Expression; N], Vec<Term>) {
        let mut inputs = Vec::new();
        let mut input = |term: &Term| {
            inputs.push(term.clone());
            Some(Expression::Input(inputs.len() - 1))
        };
        (terms.map(|term| expression(term, &mut input).unwrap_or(Expression::Int(0))), inputs)
    }

    pub(super) fn is(&mut self, step: &Step, undecided: Undecided) {
        let ([value], terms) = Self::expressions([&step.args[1]]);
        let (site, inputs) = self.open_site(Op::Is(value.clone()), &terms, step, undecided);
        let operands = Operands { inputs: &inputs, site };
        let hint = match &step.args[0] {
            Term::Var(var) if self.registers.is_new(*var) => self.registers.hints.get(var).copied(),
            _ => None,
        };
        // The result is written last, so it may take the register of an input.
        let finish = |compiler: &mut Self| {
            inputs.iter().for_each(|&input| compiler.registers.free(input));
            compiler.registers.temporary(hint)
        };
        let result = match &value {
            Expression::Small(op, _, pair) if is_small(&value) => self.operation(*op, pair, &operands, finish),
            Expression::Input(_) => {
                let result = finish(self);
                self.emit(Instr::Evaluate { to: result.reg, from: inputs[0].reg, site });
                result
            }
            _ => {
                self.emit(Instr::Builtin { site, is_direct: true });
                finish(self)
            }
        };
        self.code[site].result = result.reg;
        self.code[site].on_true = self.code.here();
        self.get(&step.args[0], result);
    }

    pub(super) fn compare(&mut self, id: BuiltinId, orders: Orders, step: &Step, undecided: Undecided) -> SiteId {
        let ([left, right], terms) = Self::expressions([&step.args[0], &step.args[1]]);
        let (site, inputs) = self.open_site(
            Op::Compare(id, orders, Comparison::new(left.clone(), right.clone())),
            &terms,
            step,
            undecided,
        );
        let operands = Operands { inputs: &inputs, site };

        if is_small(&left) && is_small(&right) {
            let (left, right, orders) =
                if immediate(&left).is_some() { (right, left, orders.swapped()) } else { (left, right, orders) };
            let left = self.small(&left, &operands);
            match immediate(&right) {
                Some(right) => {
                    let right = Word::int(right.into());
                    self.emit(Instr::TestInt { orders, left: left.reg, right, site, on_false: FAIL })
                }
                None => {
                    let right = self.small(&right, &operands);
                    self.emit(Instr::TestNumbers { orders, left: left.reg, right: right.reg, site, on_false: FAIL });
                    self.registers.free(right);
                }
            }
            self.registers.free(left);
        } else {
            self.emit(Instr::Builtin { site, is_direct: true });
        }
        self.close_site(site, &inputs)
    }

    fn small(&mut self, expression: &Expression, operands: &Operands<'_>) -> Held {
        match expression {
            Expression::Input(index) => Held { reg: operands.inputs[*index].reg, last: false },
            Expression::Small(op, _, pair) => {
                self.operation(*op, pair, operands, |compiler| compiler.registers.temporary(None))
            }
            Expression::Int(value) => self.put(&Term::Constant(Word::int(*value)), None),
            _ => Held { reg: 0, last: false },
        }
    }

    fn operation(
        &mut self,
        op: SmallOp,
        pair: &[Expression; 2],
        operands: &Operands<'_>,
        result: impl FnOnce(&mut Self) -> Held,
    ) -> Held {
        let commutes = matches!(op, SmallOp::Add | SmallOp::Multiply) && immediate(&pair[0]).is_some();
        let (left, right) = if commutes { (&pair[1], &pair[0]) } else { (&pair[0], &pair[1]) };
        let left = self.small(left, operands);
        let right: Result<i32, Held> = immediate(right).ok_or_else(|| self.small(right, operands));
        self.registers.free(left);
        right.inspect_err(|&right| self.registers.free(right)).ok();
        let held = result(self);
        self.emit(instruction(op, held.reg, left.reg, right.map_err(|right| right.reg), operands.site));
        held
    }
}

fn instruction(op: SmallOp, to: Reg, left: Reg, right: Result<i32, Reg>, site: SiteId) -> Instr {
    let int = |value: i32| Word::int(value.into());
    match (op, right) {
        (SmallOp::Add, Ok(right)) => Instr::AddInt { to, left, right: int(right), site },
        (SmallOp::Subtract, Ok(right)) => Instr::AddInt { to, left, right: int(-right), site },
        (SmallOp::Add, Err(right)) => Instr::Add { to, left, right, site },
        (_, Ok(right)) => Instr::ArithInt { op, to, left, right: int(right), site },
        (_, Err(right)) => Instr::Arith { op, to, left, right, site },
    }
}
