//! The fast path: operations on machine integers, which give up on anything unusual.

use crate::term::{Functor, Heap, Tag, Word, atoms};

/// The codes are far apart for the same reason as those of instructions: to avoid a jump table.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SmallOp {
    Add = 0,
    Subtract = 19,
    Multiply = 38,
    Quotient = 57,
    Modulo = 76,
    Remainder = 95,
    And = 114,
    Or = 133,
    Xor = 152,
    ShiftLeft = 171,
    ShiftRight = 190,
    Min = 209,
    Max = 228,
    /// `abs(A - B)`, the commonest use of `abs/1` in puzzles.
    Distance = 247,
}

impl SmallOp {
    #[inline]
    pub fn of(functor: Functor) -> Option<SmallOp> {
        let (name, 2) = functor.parts() else { return None };
        Some(match name {
            atoms::PLUS => SmallOp::Add,
            atoms::MINUS => SmallOp::Subtract,
            atoms::STAR => SmallOp::Multiply,
            atoms::TWO_SLASHES => SmallOp::Quotient,
            atoms::MOD => SmallOp::Modulo,
            atoms::REM => SmallOp::Remainder,
            atoms::BIT_AND => SmallOp::And,
            atoms::BIT_OR => SmallOp::Or,
            atoms::XOR => SmallOp::Xor,
            atoms::SHIFT_LEFT => SmallOp::ShiftLeft,
            atoms::LAMBDA => SmallOp::ShiftRight,
            atoms::MIN => SmallOp::Min,
            atoms::MAX => SmallOp::Max,
            _ => return None,
        })
    }

    #[inline(always)]
    pub fn apply(self, a: i64, b: i64) -> Option<i64> {
        match self {
            SmallOp::Add => a.checked_add(b),
            SmallOp::Subtract => a.checked_sub(b),
            SmallOp::Multiply => a.checked_mul(b),
            SmallOp::Quotient => a.checked_div(b),
            SmallOp::Modulo => a.checked_rem(b).map(|rest| if rest != 0 && (rest ^ b) < 0 { rest + b } else { rest }),
            SmallOp::Remainder => a.checked_rem(b),
            SmallOp::And => Some(a & b),
            SmallOp::Or => Some(a | b),
            SmallOp::Xor => Some(a ^ b),
            SmallOp::ShiftLeft => (0..63).contains(&b).then(|| a.checked_mul(1 << b))?,
            SmallOp::ShiftRight => (b >= 0).then(|| a >> b.min(63)),
            SmallOp::Min => Some(a.min(b)),
            SmallOp::Max => Some(a.max(b)),
            SmallOp::Distance => a.checked_sub(b)?.checked_abs(),
        }
    }
}

/// The value of a shallow expression on the heap.
#[inline]
pub fn evaluate(heap: &Heap, term: Word, depth: u32) -> Option<i64> {
    let term = heap.deref(term);
    match term.tag() {
        Tag::Int => Some(term.value()),
        Tag::Struct if depth < 16 => {
            let op = SmallOp::of(heap.functor(term)?)?;
            op.apply(evaluate(heap, heap.arg(term, 0), depth + 1)?, evaluate(heap, heap.arg(term, 1), depth + 1)?)
        }
        _ => None,
    }
}
