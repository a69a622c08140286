//! Sums of inputs with constant factors. Most tests that wait are of this form, and a search wakes
//! them again and again: one loop decides them faster than a walk over two trees.

use super::{Expression, SmallOp};
use crate::term::{Heap, Word};

#[derive(Clone, Debug, Default)]
pub struct Linear {
    /// The factor of each input, in order.
    factors: smallvec::SmallVec<[i32; 6]>,
    constant: i64,
}

impl Linear {
    /// `left - right`, if that is linear and each input comes once and in order.
    pub fn difference(left: &Expression, right: &Expression) -> Option<Linear> {
        let mut linear = Linear::default();
        linear.add(left, 1)?;
        linear.add(right, -1)?;
        Some(linear)
    }

    fn add(&mut self, expression: &Expression, factor: i32) -> Option<()> {
        match expression {
            Expression::Input(index) if *index == self.factors.len() => self.factors.push(factor),
            Expression::Int(value) => self.constant = self.constant.checked_add(value.checked_mul(factor.into())?)?,
            Expression::Small(op, _, operands) => match (op, &**operands) {
                (SmallOp::Add, [left, right]) => self.add(left, factor).and(self.add(right, factor))?,
                (SmallOp::Subtract, [left, right]) => {
                    self.add(left, factor).and(self.add(right, factor.checked_neg()?))?
                }
                (SmallOp::Multiply, [Expression::Int(scale), other] | [other, Expression::Int(scale)]) => {
                    self.add(other, factor.checked_mul((*scale).try_into().ok()?)?)?;
                }
                _ => return None,
            },
            _ => return None,
        }
        Some(())
    }

    /// The value, or else the first input that is no small integer. It cannot overflow: there are
    /// few terms, each of fewer than 93 bits.
    #[inline(always)]
    pub fn value(&self, heap: &Heap, inputs: &[Word]) -> Result<i128, Word> {
        let mut sum = i128::from(self.constant);
        for (&factor, &input) in self.factors.iter().zip(inputs) {
            let input = heap.deref(input);
            sum += i128::from(factor) * i128::from(input.as_int().ok_or(input)?);
        }
        Ok(sum)
    }
}
