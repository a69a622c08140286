//! Arithmetic comparison. Bodies, waiting goals and clause selection all decide one here.

use std::cmp::Ordering;

use super::linear::Linear;
use super::{Calculator, Expression, Fault};
use crate::term::{Heap, Word};

#[derive(Clone, Debug)]
pub struct Comparison {
    pub left: Expression,
    pub right: Expression,
    form: Form,
}

/// The quickest way to decide a comparison on integers.
#[derive(Clone, Debug)]
enum Form {
    TwoInputs,
    /// `left - right`.
    Linear(Linear),
    Other,
}

impl Comparison {
    pub fn new(left: Expression, right: Expression) -> Comparison {
        let form = match (&left, &right) {
            (Expression::Input(0), Expression::Input(1)) => Form::TwoInputs,
            _ => Linear::difference(&left, &right).map_or(Form::Other, Form::Linear),
        };
        Comparison { left, right, form }
    }

    pub const fn of_two_inputs() -> Comparison {
        Comparison { left: Expression::Input(0), right: Expression::Input(1), form: Form::TwoInputs }
    }

    /// The order of the two sides, if machine integers suffice. Otherwise the input that is no
    /// integer, if that was the obstacle.
    #[inline(always)]
    pub fn on_integers(&self, heap: &Heap, inputs: &[Word]) -> Result<Ordering, Word> {
        match (&self.form, inputs) {
            (Form::TwoInputs, &[left, right]) => Ok(heap.small_int(left)?.cmp(&heap.small_int(right)?)),
            (Form::Linear(difference), _) => Ok(difference.value(heap, inputs)?.cmp(&0)),
            _ => Ok(self.left.small(heap, inputs)?.cmp(&self.right.small(heap, inputs)?)),
        }
    }

    /// The order of the two sides, if ordinary floats suffice.
    #[inline]
    pub fn on_floats(&self, heap: &Heap, inputs: &[Word]) -> Option<Ordering> {
        self.left.compare_reals(&self.right, heap, inputs)
    }

    /// The order of the two sides, whatever they are. There is none if one is not a number (NaN).
    /// The calculator is left with the work that it took.
    pub fn order(&self, calculator: &mut Calculator, heap: &Heap, inputs: &[Word]) -> Result<Option<Ordering>, Fault> {
        calculator.work = 0;
        match self.on_integers(heap, inputs) {
            Ok(order) => return Ok(Some(order)),
            Err(var) if var.is_var() => return Err(Fault::Unbound(var)),
            Err(_) => {}
        }
        if let Some(order) = self.on_floats(heap, inputs) {
            return Ok(Some(order));
        }
        let left = self.left.evaluate(calculator, heap, inputs)?;
        Ok(left.compare(&self.right.evaluate(calculator, heap, inputs)?))
    }
}
