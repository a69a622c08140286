//! The fast path for floats, which gives up on anything unusual.

use std::cmp::Ordering;

use super::{Expression, SmallOp};
use crate::term::{Heap, Number, Word};

/// A finite float, or an integer that a float can hold exactly.
#[derive(Clone, Copy)]
struct Real {
    value: f64,
    is_float: bool,
}

impl Real {
    #[inline(always)]
    fn float(value: f64) -> Option<Real> {
        value.is_finite().then_some(Real { value, is_float: true })
    }

    #[inline(always)]
    fn integer(value: i64) -> Option<Real> {
        (value.unsigned_abs() < 1 << f64::MANTISSA_DIGITS).then_some(Real { value: value as f64, is_float: false })
    }
}

impl Expression {
    /// The value, if it is a float that is had without ado.
    #[inline]
    pub fn float(&self, heap: &Heap, inputs: &[Word]) -> Option<f64> {
        self.real(heap, inputs).filter(|real| real.is_float).map(|real| real.value)
    }

    #[inline]
    pub fn compare_reals(&self, other: &Expression, heap: &Heap, inputs: &[Word]) -> Option<Ordering> {
        self.real(heap, inputs)?.value.partial_cmp(&other.real(heap, inputs)?.value)
    }

    #[inline(always)]
    fn real(&self, heap: &Heap, inputs: &[Word]) -> Option<Real> {
        match *self {
            Expression::Input(index) => {
                let input = heap.deref(inputs[index]);
                input.as_int().map_or_else(|| Real::float(heap.as_float(input)?), Real::integer)
            }
            Expression::Int(value) => Real::integer(value),
            Expression::Number(Number::Float(value)) => Real::float(value),
            _ => self.real_application(heap, inputs),
        }
    }

    fn real_application(&self, heap: &Heap, inputs: &[Word]) -> Option<Real> {
        match self {
            Expression::Small(op, _, operands) => {
                let (x, y) = (operands[0].real(heap, inputs)?, operands[1].real(heap, inputs)?);
                match op {
                    _ if !x.is_float && !y.is_float => Real::integer(op.apply(x.value as i64, y.value as i64)?),
                    SmallOp::Add => Real::float(x.value + y.value),
                    SmallOp::Subtract => Real::float(x.value - y.value),
                    SmallOp::Multiply => Real::float(x.value * y.value),
                    SmallOp::Distance => Real::float((x.value - y.value).abs()),
                    _ => None,
                }
            }
            Expression::Apply(function, args) => {
                let operand = |index: usize| args.get(index).map_or(Real::integer(0), |arg| arg.real(heap, inputs));
                let (x, y) = (operand(0)?, operand(1)?);
                let of_floats = || function.of_floats(x.value, y.value).filter(|_| x.is_float || y.is_float);
                Real::float(function.of_reals(x.value, y.value).or_else(of_floats)?)
            }
            _ => None,
        }
    }
}
