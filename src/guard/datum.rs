//! The constants that guards compute with.

use std::hash::{Hash, Hasher};
use std::sync::Arc;

use num_bigint::BigInt;

use crate::term::{Atom, Number};

/// Invariant: `Big` holds only what `Int` cannot.
#[derive(Clone, Debug)]
pub enum Datum {
    Int(i64),
    Big(Arc<BigInt>),
    Float(f64),
    String(std::sync::Arc<str>),
    Symbol(Atom),
    /// An end of a hyperlink of LMNtal.
    End(Arc<Hyperlink>),
}

/// Its number alone tells it from every other.
#[derive(Debug)]
pub struct Hyperlink {
    pub number: u64,
    pub attribute: Option<Datum>,
}

impl Datum {
    pub fn end(number: u64, attribute: Option<Datum>) -> Datum {
        Datum::End(Arc::new(Hyperlink { number, attribute }))
    }

    #[inline]
    pub fn hyperlink(&self) -> Option<&Hyperlink> {
        if let Datum::End(hyperlink) = self { Some(hyperlink) } else { None }
    }

    pub fn symbol(name: &str) -> Datum {
        Datum::Symbol(Atom::new(name))
    }

    /// The memory that it holds besides itself.
    #[inline]
    pub fn bytes(&self) -> usize {
        match self {
            Datum::Big(value) => size_of::<BigInt>() + 32 + value.bits() as usize / 8,
            // A short one is most likely shared with the program's text.
            Datum::String(text) if text.len() > 64 => text.len(),
            Datum::End(_) => size_of::<Hyperlink>() + 64,
            _ => 0,
        }
    }

    /// Makes it a copy of another. A clone that is then moved would be read back before it has been written out.
    #[inline(always)]
    pub fn assign(&mut self, other: &Datum) {
        match *other {
            Datum::Int(value) => *self = Datum::Int(value),
            Datum::Symbol(name) => *self = Datum::Symbol(name),
            _ => *self = other.clone(),
        }
    }

    pub fn is_integer(&self) -> bool {
        matches!(self, Datum::Int(_) | Datum::Big(_))
    }

    pub fn big(&self) -> Option<BigInt> {
        match self {
            Datum::Int(value) => Some((*value).into()),
            Datum::Big(value) => Some(BigInt::clone(value)),
            _ => None,
        }
    }

    pub fn float(&self) -> Option<f64> {
        if let Datum::Float(value) = self { Some(*value) } else { None }
    }

    pub fn number(&self) -> Option<Number> {
        match self {
            Datum::Int(value) => Some(Number::Int(*value)),
            _ => self.float().map(Number::Float).or_else(|| self.big().map(Number::Big)),
        }
    }
}

impl From<Number> for Datum {
    fn from(number: Number) -> Datum {
        match number {
            Number::Int(value) => Datum::Int(value),
            Number::Big(value) => Datum::Big(Arc::new(value)),
            Number::Float(value) => Datum::Float(value),
        }
    }
}

impl From<BigInt> for Datum {
    fn from(value: BigInt) -> Datum {
        Number::from(value).into()
    }
}

/// Floats of equal value are the same constant, and so are all those that are not numbers.
fn identity(value: f64) -> u64 {
    if value.is_nan() { u64::MAX } else { (value + 0.0).to_bits() }
}

impl PartialEq for Datum {
    #[inline]
    fn eq(&self, other: &Datum) -> bool {
        match (self, other) {
            (Datum::Int(a), Datum::Int(b)) => a == b,
            (Datum::Symbol(a), Datum::Symbol(b)) => a == b,
            (Datum::String(a), Datum::String(b)) => a == b,
            (Datum::Big(a), Datum::Big(b)) => a == b,
            (Datum::Float(a), Datum::Float(b)) => identity(*a) == identity(*b),
            (Datum::End(a), Datum::End(b)) => a.number == b.number,
            _ => false,
        }
    }
}

impl Eq for Datum {}

impl Hash for Datum {
    fn hash<H: Hasher>(&self, state: &mut H) {
        std::mem::discriminant(self).hash(state);
        match self {
            Datum::Int(value) => value.hash(state),
            Datum::Big(value) => value.hash(state),
            Datum::Float(value) => identity(*value).hash(state),
            Datum::Symbol(name) => name.hash(state),
            Datum::String(text) => text.hash(state),
            Datum::End(hyperlink) => hyperlink.number.hash(state),
        }
    }
}
