//! Each constraint, declared once. Its kind gives its modes.

use std::cmp::Ordering;

use num_bigint::BigInt;
use num_traits::{FromPrimitive, Signed, ToPrimitive, Zero};

use super::Datum::{self, Float, Int};
use super::Slot;
use crate::arith::SmallOp;

/// A result of more bits than this makes its constraint fail, before it is worked out.
const MAX_BITS: u64 = 1 << 28;

#[derive(Clone, Debug)]
pub enum Operation {
    /// `(+)`, on a constant.
    Test(fn(&Datum) -> bool),
    /// `(+, +)`, on constants. `None` for the wrong types.
    Relation(fn(&Datum, &Datum) -> Option<bool>),
    /// `(+, -)`.
    Unary(fn(&Datum) -> Option<Datum>),
    /// `(+, +, -)`.
    Binary(fn(&Datum, &Datum) -> Option<Datum>),
    /// `(-)`.
    Constant(Datum),
    /// `(+)`, on a structure.
    Ground,
    /// `(+, +)`, on structures.
    Equal(bool),
    /// `(+, -)`: what `=` becomes when one side is new.
    Copy,
    /// `(+, -)`, by the arithmetic of the host language.
    Evaluate,
    /// A function of this many constants that only the notation can work out.
    Own(usize),
}

use Operation::*;

impl Operation {
    pub fn inputs(&self) -> usize {
        match self {
            Constant(_) => 0,
            Own(inputs) => *inputs,
            Test(_) | Unary(_) | Ground | Copy | Evaluate => 1,
            Relation(_) | Binary(_) | Equal(_) => 2,
        }
    }

    fn arity(&self) -> usize {
        self.inputs() + usize::from(!matches!(self, Test(_) | Relation(_) | Ground | Equal(_)))
    }

    pub fn find(name: &str, arity: usize) -> Option<Operation> {
        LIBRARY.iter().find(|entry| entry.0 == name && entry.1.arity() == arity).map(|entry| entry.1.clone())
    }
}

/// What a constraint comes to when its operands are machine integers.
#[derive(Clone, Copy, Debug)]
pub enum Shortcut {
    /// Whether it holds for less, for equal and for greater.
    Compare([bool; 3], [Slot; 2]),
    Apply(SmallOp, [Slot; 3]),
    Constant(i64, Slot),
    None,
}

impl Shortcut {
    pub(super) fn of(name: &str, operation: &Operation, slots: &[Slot]) -> Shortcut {
        let op = match name {
            "+" => Some(SmallOp::Add),
            "-" => Some(SmallOp::Subtract),
            "*" => Some(SmallOp::Multiply),
            "/" => Some(SmallOp::Quotient),
            "mod" => Some(SmallOp::Remainder),
            _ => None,
        };
        match (operation, slots, op) {
            (Constant(Int(value)), &[to], _) => Shortcut::Constant(*value, to),
            (Binary(_), &[left, right, to], Some(op)) => Shortcut::Apply(op, [left, right, to]),
            (Relation(relation), &[left, right], _) => {
                let holds = [-1, 0, 1].map(|value| relation(&Int(value), &Int(0)) == Some(true));
                Shortcut::Compare(holds, [left, right])
            }
            _ => Shortcut::None,
        }
    }
}

static LIBRARY: &[(&str, Operation)] = &[
    ("int", Test(Datum::is_integer)),
    ("float", Test(|a| matches!(a, Float(_)))),
    ("string", Test(|a| matches!(a, Datum::String(_)))),
    ("unary", Test(|_| true)),
    ("ground", Ground),
    ("=", Equal(true)),
    ("\\=", Equal(false)),
    ("==", Relation(|a, b| Some(a == b))),
    ("\\==", Relation(|a, b| Some(a != b))),
    ("<", Relation(|a, b| order(a, b).map(Ordering::is_lt))),
    (">", Relation(|a, b| order(a, b).map(Ordering::is_gt))),
    ("=<", Relation(|a, b| order(a, b).map(Ordering::is_le))),
    (">=", Relation(|a, b| order(a, b).map(Ordering::is_ge))),
    ("=:=", Relation(|a, b| order(a, b).map(Ordering::is_eq))),
    ("=\\=", Relation(|a, b| order(a, b).map(Ordering::is_ne))),
    ("+", Binary(|a, b| integers(a, b, i64::checked_add, |a, b| Some(a + b)))),
    ("-", Binary(|a, b| integers(a, b, i64::checked_sub, |a, b| Some(a - b)))),
    ("*", Binary(|a, b| integers(a, b, i64::checked_mul, |a, b| (a.bits() + b.bits() < MAX_BITS).then(|| a * b)))),
    ("/", Binary(|a, b| integers(a, b, i64::checked_div, |a, b| (!b.is_zero()).then(|| a / b)))),
    ("mod", Binary(|a, b| integers(a, b, i64::checked_rem, |a, b| (!b.is_zero()).then(|| a % b)))),
    ("logand", Binary(|a, b| integers(a, b, |a, b| Some(a & b), |a, b| Some(a & b)))),
    ("logior", Binary(|a, b| integers(a, b, |a, b| Some(a | b), |a, b| Some(a | b)))),
    ("logxor", Binary(|a, b| integers(a, b, |a, b| Some(a ^ b), |a, b| Some(a ^ b)))),
    ("ash", Binary(|a, b| integers(a, b, |_, _| None, shift))),
    ("+", Unary(|a| a.is_integer().then(|| a.clone()))),
    ("-", Unary(|a| Some((-a.big()?).into()))),
    ("abs", Unary(|a| Some(a.big()?.abs().into()))),
    ("lognot", Unary(|a| Some((!a.big()?).into()))),
    ("<.", Relation(|a, b| Some(a.float()? < b.float()?))),
    (">.", Relation(|a, b| Some(a.float()? > b.float()?))),
    ("=<.", Relation(|a, b| Some(a.float()? <= b.float()?))),
    (">=.", Relation(|a, b| Some(a.float()? >= b.float()?))),
    ("=:=.", Relation(|a, b| Some(a.float()? == b.float()?))),
    ("=\\=.", Relation(|a, b| Some(a.float()? != b.float()?))),
    ("+.", Binary(|a, b| Some(Float(a.float()? + b.float()?)))),
    ("-.", Binary(|a, b| Some(Float(a.float()? - b.float()?)))),
    ("*.", Binary(|a, b| Some(Float(a.float()? * b.float()?)))),
    ("/.", Binary(|a, b| Some(Float(a.float()? / b.float()?)))),
    ("+.", Unary(|a| a.float().map(Float))),
    ("-.", Unary(|a| Some(Float(-a.float()?)))),
    ("int", Unary(|a| BigInt::from_f64(a.float()?).map(Datum::from))),
    ("float", Unary(|a| a.big()?.to_f64().map(Float))),
];

#[inline]
fn order(left: &Datum, right: &Datum) -> Option<Ordering> {
    match (left, right) {
        (Int(left), Int(right)) => Some(left.cmp(right)),
        _ => Some(left.big()?.cmp(&right.big()?)),
    }
}

#[inline]
fn integers(
    left: &Datum,
    right: &Datum,
    small: fn(i64, i64) -> Option<i64>,
    big: fn(BigInt, BigInt) -> Option<BigInt>,
) -> Option<Datum> {
    let fast = if let (Int(left), Int(right)) = (left, right) { small(*left, *right).map(Int) } else { None };
    fast.or_else(|| big(left.big()?, right.big()?).map(Datum::from))
}

fn shift(value: BigInt, left: BigInt) -> Option<BigInt> {
    let distance = left.magnitude().to_u64().unwrap_or(u64::MAX);
    if left.is_negative() || value.is_zero() {
        return Some(&value >> distance.min(value.bits()));
    }
    (value.bits().saturating_add(distance) < MAX_BITS).then(|| value << distance)
}

/// A function of two constants.
pub type Arithmetic = fn(&Datum, &Datum) -> Option<Datum>;

fn truth(left: &Datum, right: &Datum, holds: fn(Option<Ordering>) -> bool) -> Option<Datum> {
    let order = order(left, right).map(Some).or_else(|| Some(left.float()?.partial_cmp(&right.float()?)))?;
    Some(Datum::Symbol(if holds(order) { crate::term::atoms::TRUE } else { crate::term::atoms::FALSE }))
}

/// What LMNtal's built-in rules make of `name(A, B, R)` in a body.
pub fn arithmetic(name: &str) -> Option<Arithmetic> {
    Some(match name {
        "+" | "-" | "*" | "/" | "mod" | "+." | "-." | "*." | "/." => match Operation::find(name, 3)? {
            Binary(function) => function,
            _ => return None,
        },
        "<" => |a, b| truth(a, b, |order| order.is_some_and(Ordering::is_lt)),
        ">" => |a, b| truth(a, b, |order| order.is_some_and(Ordering::is_gt)),
        "=<" => |a, b| truth(a, b, |order| order.is_some_and(Ordering::is_le)),
        ">=" => |a, b| truth(a, b, |order| order.is_some_and(Ordering::is_ge)),
        "==" => |a, b| truth(a, b, |order| order == Some(Ordering::Equal)),
        "!=" => |a, b| truth(a, b, |order| order != Some(Ordering::Equal)),
        "<<" => |a, b| shift(a.big()?, b.big().filter(|b| !b.is_negative())?).map(Datum::from),
        ">>" => |a, b| {
            let (value, distance) = (a.big()?, b.big().filter(|b| !b.is_negative())?);
            Some((shift(value.abs(), -distance)? * value.signum()).into())
        },
        _ => return None,
    })
}
