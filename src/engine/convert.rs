//! Between terms and Rust values.

use super::Term;
use super::term::copy_all;
use crate::term::{Number, View, atoms};

/// A Rust value that a [`Term`] can be read as, by [`Term::to`].
///
/// Numbers are numbers, `bool` is `true` or `false`, a `String` is an atom or a string, a `Vec` is
/// a list, and a tuple is `(A, B)` or `A-B`. `From` converts the other way, and makes text an atom.
pub trait FromTerm: Sized {
    /// The value, or else an error term to throw.
    fn from_term(term: &Term) -> Result<Self, Term>;
}

fn expected<T>(kind: &str, term: &Term, value: Option<T>) -> Result<T, Term> {
    value.ok_or_else(|| Term::error("type_error", kind, term))
}

macro_rules! integers {
    ($($integer:ty)*) => {$(
        impl From<$integer> for Term {
            fn from(value: $integer) -> Term {
                Term::build(|heap| heap.number(&num_bigint::BigInt::from(value).into()))
            }
        }

        impl FromTerm for $integer {
            fn from_term(term: &Term) -> Result<Self, Term> {
                let whole = expected("integer", term, term.heap.as_number(term.word).filter(|number| !number.is_float()))?;
                whole.to_big().try_into().map_err(|_| Term::error("domain_error", stringify!($integer), term))
            }
        }
    )*};
}

integers!(i32 i64 i128 u8 u32 u64 usize);

impl From<f64> for Term {
    fn from(value: f64) -> Term {
        Term::build(|heap| heap.number(&Number::Float(value)))
    }
}

impl FromTerm for f64 {
    fn from_term(term: &Term) -> Result<f64, Term> {
        expected("number", term, term.heap.as_number(term.word).map(|number| number.to_f64()))
    }
}

impl From<bool> for Term {
    fn from(value: bool) -> Term {
        Term::atom(&value.to_string())
    }
}

impl FromTerm for bool {
    fn from_term(term: &Term) -> Result<bool, Term> {
        expected("bool", term, term.word.as_atom().and_then(|name| name.name().parse().ok()))
    }
}

impl From<&str> for Term {
    fn from(name: &str) -> Term {
        Term::atom(name)
    }
}

impl From<String> for Term {
    fn from(name: String) -> Term {
        Term::atom(&name)
    }
}

impl FromTerm for String {
    fn from_term(term: &Term) -> Result<String, Term> {
        match term.heap.view(term.word) {
            View::Atom(name) => Ok(name.to_string()),
            View::String(text) => Ok(text),
            _ => expected("atom", term, None),
        }
    }
}

impl FromTerm for Term {
    fn from_term(term: &Term) -> Result<Term, Term> {
        Ok(term.clone())
    }
}

impl<T: Into<Term>> From<Vec<T>> for Term {
    fn from(items: Vec<T>) -> Term {
        Term::build(|heap| {
            let items = copy_all(heap, &items.into_iter().map(Into::into).collect::<Vec<_>>());
            heap.list(&items)
        })
    }
}

impl<T: FromTerm> FromTerm for Vec<T> {
    fn from_term(term: &Term) -> Result<Vec<T>, Term> {
        expected("list", term, term.items())?.iter().map(T::from_term).collect()
    }
}

impl<A: Into<Term>, B: Into<Term>> From<(A, B)> for Term {
    fn from((first, second): (A, B)) -> Term {
        Term::compound(",", [first.into(), second.into()])
    }
}

impl<A: FromTerm, B: FromTerm> FromTerm for (A, B) {
    fn from_term(term: &Term) -> Result<(A, B), Term> {
        let parts = [atoms::COMMA, atoms::MINUS].into_iter().find_map(|name| term.heap.matches(term.word, name));
        let [first, second] = expected("pair", term, parts)?;
        Ok((term.part(first).to()?, term.part(second).to()?))
    }
}

impl<A: Into<Term>, B: Into<Term>, C: Into<Term>> From<(A, B, C)> for Term {
    fn from((first, second, third): (A, B, C)) -> Term {
        (first, (second, third)).into()
    }
}

impl<A: FromTerm, B: FromTerm, C: FromTerm> FromTerm for (A, B, C) {
    fn from_term(term: &Term) -> Result<(A, B, C), Term> {
        match term.heap.matches::<2>(term.word, atoms::MINUS) {
            Some(_) => term.to().map(|((first, second), third)| (first, second, third)),
            None => term.to().map(|(first, (second, third))| (first, second, third)),
        }
    }
}
