//! An integer of any size, or an infinity.

use std::cmp::Ordering;
use std::ops::{Add, Mul, Neg, Sub};

use num_bigint::BigInt;
use num_integer::{Integer, Roots};
use num_traits::{Signed, ToPrimitive};

use crate::term::{Heap, Number, Word, atoms};

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Bound {
    Inf,
    Small(i64),
    /// One that no `i64` holds.
    Big(Box<BigInt>),
    Sup,
}

use Bound::{Big, Inf, Small, Sup};

impl From<BigInt> for Bound {
    fn from(value: BigInt) -> Bound {
        value.to_i64().map_or_else(|| Big(Box::new(value)), Small)
    }
}

impl Bound {
    pub const ZERO: Bound = Small(0);
    pub const ONE: Bound = Small(1);

    /// Reads an integer, `inf` or `sup`.
    #[inline]
    pub fn read(heap: &Heap, term: Word) -> Option<Bound> {
        match (term.as_int(), term.as_atom()) {
            (Some(value), _) => Some(Small(value)),
            (_, Some(atoms::INF)) => Some(Inf),
            (_, Some(atoms::SUP)) => Some(Sup),
            _ => heap.as_number(term).filter(|number| !number.is_float()).map(|number| number.to_big().into()),
        }
    }

    pub fn to_term(&self, heap: &mut Heap) -> Word {
        match self {
            Inf => atoms::INF.into(),
            Small(value) => heap.number(&Number::Int(*value)),
            Big(value) => heap.number(&Number::Big(BigInt::clone(value))),
            Sup => atoms::SUP.into(),
        }
    }

    pub fn is_finite(&self) -> bool {
        matches!(self, Small(_) | Big(_))
    }

    pub fn small(&self) -> Option<i64> {
        if let Small(value) = self { Some(*value) } else { None }
    }

    pub fn bits(&self) -> u64 {
        self.small()
            .map_or_else(|| self.big().bits(), |value| (u64::BITS - value.unsigned_abs().leading_zeros()).into())
    }

    /// Zero for an infinity.
    pub fn big(&self) -> BigInt {
        if let Big(value) = self { BigInt::clone(value) } else { self.small().unwrap_or(0).into() }
    }

    pub fn sign(&self) -> i64 {
        match self {
            Inf => -1,
            Small(value) => value.signum(),
            Big(value) => {
                if value.is_negative() {
                    -1
                } else {
                    1
                }
            }
            Sup => 1,
        }
    }

    fn infinity(sign: i64) -> Bound {
        [Inf, Bound::ZERO, Sup][(sign + 1) as usize].clone()
    }

    #[inline(always)]
    fn combine(&self, other: &Bound, small: fn(i64, i64) -> Option<i64>, big: fn(BigInt, BigInt) -> BigInt) -> Bound {
        let quick = self.small().zip(other.small()).and_then(|(left, right)| small(left, right));
        quick.map_or_else(|| self.combine_big(other, big), Small)
    }

    #[cold]
    fn combine_big(&self, other: &Bound, big: fn(BigInt, BigInt) -> BigInt) -> Bound {
        big(self.big(), other.big()).into()
    }

    pub fn abs(&self) -> Bound {
        if self.sign() < 0 { -self } else { self.clone() }
    }

    pub fn next(&self) -> Bound {
        self + &Bound::ONE
    }

    pub fn previous(&self) -> Bound {
        self - &Bound::ONE
    }

    /// The quotient, rounded down. The divisor is not 0. By an infinity, it is the limit.
    pub fn floor_by(&self, divisor: &Bound) -> Bound {
        match (self.is_finite(), divisor.is_finite()) {
            (false, _) => Bound::infinity(self.sign() * divisor.sign()),
            (_, false) => Small((self.sign() * divisor.sign()).min(0)),
            _ => self.combine(
                divisor,
                |a, b| a.checked_div(b).map(|_| Integer::div_floor(&a, &b)),
                |a, b| a.div_floor(&b),
            ),
        }
    }

    pub fn ceiling_by(&self, divisor: &Bound) -> Bound {
        -&(-self).floor_by(divisor)
    }

    pub fn truncated_by(&self, divisor: &Bound) -> Bound {
        if self.sign() * divisor.sign() < 0 { self.ceiling_by(divisor) } else { self.floor_by(divisor) }
    }

    pub fn gcd(&self, other: &Bound) -> Bound {
        self.combine(other, |a, b| Some(a.checked_abs()?.gcd(&b.checked_abs()?)), |a, b| a.gcd(&b))
    }

    pub fn power(&self, exponent: u32) -> Bound {
        match self.small().and_then(|base| base.checked_pow(exponent)) {
            Some(power) => Small(power),
            None if self.is_finite() => self.big().pow(exponent).into(),
            None => Bound::infinity(self.sign().pow(exponent)),
        }
    }

    /// The root of its magnitude, rounded down.
    pub fn root(&self, degree: u32) -> Bound {
        match self.small().and_then(i64::checked_abs) {
            Some(size) => Small(size.nth_root(degree)),
            None if self.is_finite() => self.big().abs().nth_root(degree).into(),
            None => Sup,
        }
    }
}

impl std::fmt::Display for Bound {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Inf => out.write_str("inf"),
            Sup => out.write_str("sup"),
            finite => finite.big().fmt(out),
        }
    }
}

impl Ord for Bound {
    #[inline(always)]
    fn cmp(&self, other: &Bound) -> Ordering {
        #[cold]
        fn in_general(left: &Bound, right: &Bound) -> Ordering {
            let rank = |bound: &Bound| i8::from(*bound == Sup) - i8::from(*bound == Inf);
            if left.is_finite() && right.is_finite() {
                left.big().cmp(&right.big())
            } else {
                rank(left).cmp(&rank(right))
            }
        }
        if let (Small(left), Small(right)) = (self, other) { left.cmp(right) } else { in_general(self, other) }
    }
}

impl PartialOrd for Bound {
    #[inline]
    fn partial_cmp(&self, other: &Bound) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl Neg for &Bound {
    type Output = Bound;

    fn neg(self) -> Bound {
        self * &Small(-1)
    }
}

/// Opposite infinities are never added.
impl Add for &Bound {
    type Output = Bound;

    #[inline]
    fn add(self, other: &Bound) -> Bound {
        match (self, other) {
            (infinite @ (Inf | Sup), _) | (_, infinite @ (Inf | Sup)) => infinite.clone(),
            _ => self.combine(other, i64::checked_add, |a, b| a + b),
        }
    }
}

impl Sub for &Bound {
    type Output = Bound;

    fn sub(self, other: &Bound) -> Bound {
        self + &-other
    }
}

/// Zero times an infinity is zero.
impl Mul for &Bound {
    type Output = Bound;

    #[inline]
    fn mul(self, other: &Bound) -> Bound {
        match self.is_finite() && other.is_finite() {
            true => self.combine(other, i64::checked_mul, |a, b| a * b),
            false => Bound::infinity(self.sign() * other.sign()),
        }
    }
}
