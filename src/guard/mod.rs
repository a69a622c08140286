//! The guards of rules: one library of constraints, for terms and for graphs.
//!
//! A guard is a multiset of constraints over *contexts*. It is compiled into steps over numbered
//! slots, in an order that follows the flow of data. What a slot holds is up to [`Operands`].

mod datum;
mod library;
mod order;

use smallvec::SmallVec;

use crate::term::Atom;
pub use datum::Datum;
pub use library::{Arithmetic, Operation, Shortcut, arithmetic};
pub use order::{GuardFault, Part, Syntax, compile};

pub type Slot = usize;

/// What the slots stand for. An operand that is not known well enough yet simply does not pass.
pub trait Operands {
    /// The value of an operand, if it is plain to see that it is a machine integer.
    fn small(&self, slot: Slot) -> Option<i64>;
    /// None if the value takes more than that to keep.
    fn define_small(&mut self, slot: Slot, value: i64) -> Option<()>;
    /// The value of an operand that is one constant.
    fn datum(&mut self, slot: Slot) -> Option<Datum>;
    fn is_ground(&mut self, slot: Slot) -> bool;
    /// Whether two operands are equal, if both are ground.
    fn equal(&mut self, left: Slot, right: Slot) -> Option<bool>;
    fn define(&mut self, slot: Slot, value: Datum);
    /// Gives a new slot the value of a known one.
    fn copy(&mut self, to: Slot, from: Slot) -> bool;
    /// The value of a step whose operation is the notation's own.
    fn work_out(&mut self, _step: &Instruction) -> Option<Datum> {
        None
    }
    /// The value of an operand that is an expression of the host language.
    fn evaluate(&mut self, _slot: Slot) -> Option<Datum> {
        None
    }
}

#[derive(Clone, Debug)]
pub struct Instruction {
    pub operation: Operation,
    /// What the text calls the operation.
    pub name: Atom,
    /// The slots in the expression that it evaluates.
    pub reads: Vec<Slot>,
    pub inputs: SmallVec<[Slot; 2]>,
    pub output: Option<Slot>,
    /// Whether the output is known by now, and so is compared.
    pub compares: bool,
    pub shortcut: Shortcut,
}

#[derive(Clone, Debug, Default)]
pub struct Guard {
    pub steps: Vec<Instruction>,
    /// The operands of each `uniq`.
    pub uniq: Vec<Vec<Slot>>,
    pub slots: usize,
    /// What the text calls each slot that it names.
    pub names: Vec<Option<String>>,
}

impl Instruction {
    /// The slots that must be known before it runs.
    pub fn needs(&self) -> impl Iterator<Item = Slot> {
        self.inputs.iter().copied().chain(self.output.filter(|_| self.compares))
    }

    /// Whether it looks at whole structures, and not just at constants.
    pub fn is_structural(&self) -> bool {
        matches!(self.operation, Operation::Ground | Operation::Equal(_))
    }

    #[inline(always)]
    pub fn holds(&self, operands: &mut impl Operands) -> bool {
        self.run_small(operands).or_else(|| self.run(operands)).unwrap_or(false)
    }

    #[inline(always)]
    fn run_small(&self, operands: &mut impl Operands) -> Option<bool> {
        let (value, output) = match self.shortcut {
            Shortcut::Compare(holds, [left, right]) => {
                return Some(holds[(operands.small(left)?.cmp(&operands.small(right)?) as i8 + 1) as usize]);
            }
            Shortcut::Apply(op, [left, right, to]) => (op.apply(operands.small(left)?, operands.small(right)?)?, to),
            Shortcut::Constant(value, to) => (value, to),
            Shortcut::None => return None,
        };
        if self.compares {
            Some(operands.small(output)? == value)
        } else {
            operands.define_small(output, value).map(|()| true)
        }
    }

    #[inline(never)]
    fn run(&self, operands: &mut impl Operands) -> Option<bool> {
        let input = |index: usize| self.inputs[index];
        let value = match &self.operation {
            Operation::Test(test) => return Some(test(&operands.datum(input(0))?)),
            Operation::Relation(relation) => return relation(&operands.datum(input(0))?, &operands.datum(input(1))?),
            Operation::Ground => return Some(operands.is_ground(input(0))),
            Operation::Equal(expected) => return Some(operands.equal(input(0), input(1))? == *expected),
            Operation::Copy => return Some(operands.copy(self.output?, input(0))),
            Operation::Constant(value) => value.clone(),
            Operation::Unary(function) => function(&operands.datum(input(0))?)?,
            Operation::Binary(function) => function(&operands.datum(input(0))?, &operands.datum(input(1))?)?,
            Operation::Evaluate => operands.evaluate(input(0))?,
            Operation::Own(_) => operands.work_out(self)?,
        };
        if self.compares {
            return Some(operands.datum(self.output?)? == value);
        }
        operands.define(self.output?, value);
        Some(true)
    }
}
