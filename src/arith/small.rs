//! The fast path: operations on machine integers, which give up on anything unusual.

use crate::term::{Functor, Tag, Word, atoms};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SmallOp {
    Add,
    Subtract,
    Multiply,
    Quotient,
    Modulo,
    Remainder,
    And,
    Or,
    Xor,
    ShiftLeft,
    ShiftRight,
    Min,
    Max,
    /// `abs(A - B)`, the commonest use of `abs/1` in puzzles.
    Distance,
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
pub fn evaluate(cells: &[Word], term: Word, depth: u32) -> Option<i64> {
    let term = term.deref(cells);
    if term.tag() != Tag::Struct || depth == 16 {
        return term.as_int();
    }
    let op = SmallOp::of(Functor::from_header(cells[term.address()]))?;
    let operand = |index: usize| {
        let operand = cells[term.address() + index];
        operand.as_int().or_else(|| evaluate(cells, operand, depth + 1))
    };
    op.apply(operand(1)?, operand(2)?)
}
