//! The values of the typed contexts of a match, as its guard sees them.

use super::graph::{AtomId, Graph};
use super::shape::Shape;
use crate::guard::{Datum, Instruction, Operands, Slot};

#[derive(Clone, Default)]
pub enum Value {
    #[default]
    Nothing,
    Constant(Datum),
    Ground(Box<(Shape, Vec<AtomId>)>),
}

impl Value {
    /// A slot mostly gets one integer after another, and then there is nothing to drop.
    #[inline(always)]
    fn set_small(&mut self, value: i64) {
        match self {
            Value::Constant(Datum::Int(old)) => *old = value,
            _ => *self = Value::Constant(Datum::Int(value)),
        }
    }

    #[inline(always)]
    pub fn set(&mut self, datum: &Datum) {
        match *datum {
            Datum::Int(value) => self.set_small(value),
            _ => *self = Value::Constant(datum.clone()),
        }
    }
}

pub struct Slots<'a> {
    pub values: &'a mut [Value],
    pub graph: &'a Graph,
    /// The hyperlinks whose ends the guard has counted.
    pub counted: &'a mut Vec<u64>,
}

impl Operands for Slots<'_> {
    #[inline]
    fn small(&self, slot: Slot) -> Option<i64> {
        if let Value::Constant(Datum::Int(value)) = self.values[slot] { Some(value) } else { None }
    }

    #[inline]
    fn define_small(&mut self, slot: Slot, value: i64) -> Option<()> {
        self.values[slot].set_small(value);
        Some(())
    }

    #[inline]
    fn datum(&mut self, slot: Slot) -> Option<Datum> {
        if let Value::Constant(datum) = &self.values[slot] { Some(datum.clone()) } else { None }
    }

    fn is_ground(&mut self, slot: Slot) -> bool {
        !matches!(self.values[slot], Value::Nothing)
    }

    fn equal(&mut self, left: Slot, right: Slot) -> Option<bool> {
        Some(match (&self.values[left], &self.values[right]) {
            (Value::Constant(left), Value::Constant(right)) => left == right,
            (Value::Ground(left), Value::Ground(right)) => left.0 == right.0,
            (Value::Ground(ground), Value::Constant(datum)) | (Value::Constant(datum), Value::Ground(ground)) => {
                matches!(&ground.0.atoms[..], [(only, 1, _)] if only == datum)
            }
            _ => return None,
        })
    }

    #[inline]
    fn define(&mut self, slot: Slot, value: Datum) {
        self.values[slot] = Value::Constant(value);
    }

    fn copy(&mut self, to: Slot, from: Slot) -> bool {
        self.datum(from).map(|datum| self.define(to, datum)).is_some()
    }

    /// `num`, or `new`. Each `new` of a guard has a slot of its own, which tells its hyperlink from the others.
    fn work_out(&mut self, step: &Instruction) -> Option<Datum> {
        let input = step.inputs.first().map(|&slot| self.datum(slot).ok_or(())).transpose().ok()?;
        if &*step.name.name() == "new" {
            let is_attribute = input.as_ref().is_none_or(|attribute| attribute.hyperlink().is_none());
            return is_attribute.then_some(Datum::end(self.graph.hyperlinks.unused + step.output? as u64, input));
        }
        let hyperlink = input?.hyperlink()?.number;
        self.counted.push(hyperlink);
        Some(Datum::Int(self.graph.hyperlinks.count(hyperlink) as i64))
    }
}
