//! Sums of inputs with constant factors. Most tests that wait are of this form, and a search wakes
//! them again and again: one loop decides them faster than a walk over two trees.

use super::{Expression, SmallOp};
use crate::term::{Heap, Word};

#[derive(Clone, Debug, Default)]
pub struct Linear {
    /// The factor of each input, in order.
    factors: Vec<i64>,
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

    fn add(&mut self, expression: &Expression, factor: i64) -> Option<()> {
        match expression {
            Expression::Input(index) if *index == self.factors.len() => self.factors.push(factor),
            Expression::Int(value) => self.constant = self.constant.checked_add(value.checked_mul(factor)?)?,
            Expression::Small(op, _, operands) => match (op, &**operands) {
                (SmallOp::Add, [left, right]) => self.add(left, factor).and(self.add(right, factor))?,
                (SmallOp::Subtract, [left, right]) => {
                    self.add(left, factor).and(self.add(right, factor.checked_neg()?))?
                }
                (SmallOp::Multiply, [Expression::Int(scale), other] | [other, Expression::Int(scale)]) => {
                    self.add(other, factor.checked_mul(*scale)?)?;
                }
                _ => return None,
            },
            _ => return None,
        }
        Some(())
    }

    /// The value, if machine integers suffice. Otherwise the first input that is no small integer, if
    /// that was the obstacle.
    #[inline(always)]
    pub fn value(&self, heap: &Heap, inputs: &[Word]) -> Result<i64, Word> {
        let mut sum = self.constant;
        for (&factor, &input) in self.factors.iter().zip(inputs) {
            let term = factor.checked_mul(heap.small_int(input)?);
            sum = term.and_then(|term| sum.checked_add(term)).ok_or(Word::NIL)?;
        }
        Ok(sum)
    }
}
