//! Numbers, apart from the heap.

use std::borrow::Cow;
use std::cmp::Ordering;
use std::fmt;

use num_bigint::BigInt;
use num_traits::{FromPrimitive, ToPrimitive};

/// Invariant: `Big` holds only what `Int` cannot.
#[derive(Clone, Debug, PartialEq)]
pub enum Number {
    Int(i64),
    Big(BigInt),
    Float(f64),
}

impl From<BigInt> for Number {
    fn from(value: BigInt) -> Number {
        value.to_i64().map_or(Number::Big(value), Number::Int)
    }
}

impl Number {
    pub fn is_float(&self) -> bool {
        matches!(self, Number::Float(_))
    }

    pub fn to_f64(&self) -> f64 {
        match self {
            Number::Int(value) => *value as f64,
            Number::Big(value) => value.to_f64().unwrap_or(f64::INFINITY),
            Number::Float(value) => *value,
        }
    }

    /// The integer part.
    pub fn to_big(&self) -> BigInt {
        match self {
            Number::Int(value) => BigInt::from(*value),
            Number::Big(value) => value.clone(),
            Number::Float(value) => BigInt::from_f64(*value).unwrap_or_default(),
        }
    }

    /// The same, with no copy of a big one.
    pub fn as_big(&self) -> Cow<'_, BigInt> {
        if let Number::Big(value) = self { Cow::Borrowed(value) } else { Cow::Owned(self.to_big()) }
    }

    pub fn negated(self) -> Number {
        match self {
            Number::Float(value) => Number::Float(-value),
            Number::Int(value) if value != i64::MIN => Number::Int(-value),
            integer => Number::from(-integer.to_big()),
        }
    }

    pub fn is_negative(&self) -> bool {
        match self {
            Number::Big(value) => value.sign() == num_bigint::Sign::Minus,
            _ => self.to_f64() < 0.0,
        }
    }

    /// Compares by exact value. `None` if either is not a number.
    pub fn compare(&self, other: &Number) -> Option<Ordering> {
        match (self, other) {
            (Number::Int(left), Number::Int(right)) => Some(left.cmp(right)),
            (Number::Float(left), Number::Float(right)) => left.partial_cmp(right),
            (Number::Float(_), _) => other.compare(self).map(Ordering::reverse),
            (_, Number::Float(right)) if right.is_infinite() => 0f64.partial_cmp(right),
            (_, Number::Float(right)) => match self.to_f64().partial_cmp(right)? {
                // Rounding may have made the two equal.
                Ordering::Equal => Some(self.as_big().cmp(&other.as_big())),
                order => Some(order),
            },
            _ => Some(self.as_big().cmp(&other.as_big())),
        }
    }
}

impl fmt::Display for Number {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Number::Int(value) => write!(out, "{value}"),
            Number::Big(value) => write!(out, "{value}"),
            Number::Float(value) => write_float(*value, out),
        }
    }
}

/// The shortest digits that read back as the same float, always with a fraction.
fn write_float(value: f64, out: &mut fmt::Formatter<'_>) -> fmt::Result {
    if !value.is_finite() {
        return out.write_str(&value.to_string().to_lowercase());
    }
    let plain = value == 0.0 || (1e-4..1e15).contains(&value.abs());
    let text = if plain { value.to_string() } else { format!("{value:e}") };
    let (digits, exponent) = text.split_once('e').unwrap_or((&text, ""));
    let fraction = if digits.contains('.') { "" } else { ".0" };
    write!(out, "{digits}{fraction}")?;
    match exponent.parse::<i32>() {
        Ok(exponent) => write!(out, "e{exponent:+03}"),
        Err(_) => Ok(()),
    }
}
