//! Expressions whose shape is known at compile time. They are never built on the heap, not even
//! when their goal has to wait: only their inputs are kept.

use smallvec::SmallVec;

use super::{Calculator, Evaluated, Fault, Function, SmallOp};
use crate::term::{Heap, Number, Word, atoms};

/// The compiler keeps these shallow, so recursion over them is safe.
#[derive(Clone, Debug, PartialEq)]
pub enum Expression {
    Input(usize),
    Int(i64),
    Number(Number),
    /// An application, with the operation that can do it on machine integers.
    Small(SmallOp, &'static Function, Box<[Expression; 2]>),
    Apply(&'static Function, Box<[Expression]>),
}

impl Expression {
    /// The value, if it is one sum or product of integers that makes a boxed one grow, to no more than `max_bits`.
    fn grown(&self, heap: &mut Heap, inputs: &[Word], max_bits: u64) -> Option<Word> {
        let Expression::Small(op, _, operands) = self else { return None };
        let [left, right] = operands.each_ref().map(|operand| match *operand {
            Expression::Input(index) => Some(heap.deref(inputs[index])),
            Expression::Int(value) => Word::try_int(value),
            _ => None,
        });
        let (left, right) = (left?, right?);
        heap.digit_count(left).max(heap.digit_count(right)).filter(|&count| 64 * (count as u64 + 1) <= max_bits)?;
        match op {
            SmallOp::Add => heap.add_boxed(left, right),
            SmallOp::Multiply => heap.scale_boxed(left, right).or_else(|| heap.scale_boxed(right, left)),
            _ => None,
        }
    }

    /// The value, on the heap. The calculator is left with the work that it took.
    #[inline]
    pub fn value(&self, calculator: &mut Calculator, heap: &mut Heap, inputs: &[Word]) -> Result<Word, Fault> {
        calculator.work = 0;
        if let Some(value) = self.grown(heap, inputs, if calculator.ahead { 0 } else { calculator.max_bits }) {
            calculator.work += heap.digit_count(value).unwrap_or(0);
            return Ok(value);
        }
        self.evaluate(calculator, heap, inputs).map(|value| heap.number(&value))
    }

    pub fn apply(function: &'static Function, args: Vec<Expression>) -> Expression {
        let (op, operands) = match (function.functor().parts(), args.as_slice()) {
            ((atoms::ABS, 1), [Expression::Small(SmallOp::Subtract, _, operands)]) => {
                (Some(SmallOp::Distance), operands.to_vec())
            }
            _ => (SmallOp::of(function.functor()), args.clone()),
        };
        match (op, operands.try_into()) {
            (Some(op), Ok(operands)) => Expression::Small(op, function, Box::new(operands)),
            _ => Expression::Apply(function, args.into()),
        }
    }

    /// The value, if machine integers suffice. Otherwise the input that is no integer, if that
    /// was the obstacle.
    #[inline(always)]
    pub fn small(&self, heap: &Heap, inputs: &[Word]) -> Result<i64, Word> {
        match self {
            Expression::Input(index) => heap.small_int(inputs[*index]),
            Expression::Int(value) => Ok(*value),
            _ => self.small_application(heap, inputs),
        }
    }

    fn small_application(&self, heap: &Heap, inputs: &[Word]) -> Result<i64, Word> {
        let Expression::Small(op, _, operands) = self else { return Err(Word::NIL) };
        op.apply(operands[0].small(heap, inputs)?, operands[1].small(heap, inputs)?).ok_or(Word::NIL)
    }

    pub fn evaluate(&self, calculator: &mut Calculator, heap: &Heap, inputs: &[Word]) -> Evaluated {
        let (function, args) = match self {
            Expression::Input(index) => {
                let input = heap.deref(inputs[*index]);
                return heap.as_number(input).map_or_else(|| calculator.evaluate(heap, input), Ok);
            }
            Expression::Int(value) => return Ok(Number::Int(*value)),
            Expression::Number(number) => return Ok(number.clone()),
            Expression::Small(_, function, args) => (function, &args[..]),
            Expression::Apply(function, args) => (function, &args[..]),
        };
        let mut values = SmallVec::<[Number; 2]>::new();
        for arg in args {
            values.push(arg.evaluate(calculator, heap, inputs)?);
        }
        if let Expression::Small(SmallOp::Distance, ..) = self {
            values = smallvec::smallvec![super::functions::subtract(calculator, &values)?];
        }
        function.apply(calculator, &values)
    }

    /// The inputs that it reads.
    pub fn inputs(&self) -> Vec<usize> {
        match self {
            Expression::Input(index) => vec![*index],
            Expression::Small(_, _, args) => args.iter().flat_map(Expression::inputs).collect(),
            Expression::Apply(_, args) => args.iter().flat_map(Expression::inputs).collect(),
            _ => Vec::new(),
        }
    }

    /// The expression as a term, for messages.
    pub fn to_term(&self, heap: &mut Heap, inputs: &[Word]) -> Word {
        let mut terms = |args: &[Expression]| args.iter().map(|arg| arg.to_term(heap, inputs)).collect::<Vec<_>>();
        let (function, mut args) = match self {
            Expression::Input(index) => return inputs[*index],
            Expression::Int(value) => return Word::int(*value),
            Expression::Number(number) => return heap.number(number),
            Expression::Small(_, function, args) => (function, terms(&args[..])),
            Expression::Apply(function, args) => (function, terms(args)),
        };
        if let Expression::Small(SmallOp::Distance, ..) = self {
            args = vec![heap.compound(atoms::MINUS, &args)];
        }
        heap.compound(function.functor().name(), &args)
    }
}
