//! Looking at a term by pattern matching.

use std::sync::{Arc, OnceLock};

use rustc_hash::FxHashMap;

use super::Term;
use crate::term::{Heap, Number, Word};

/// The root of a [`Term`], as [`Term::view`] gives it. The terms in it share the original's memory.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum View<'t> {
    /// An unbound variable.
    Variable,
    /// An atom other than `[]`.
    Atom(&'t str),
    /// An integer that fits in 64 bits.
    Integer(i64),
    /// Any other integer, in decimal digits.
    BigInteger(&'t str),
    /// A float.
    Float(f64),
    /// A string.
    String(&'t str),
    /// A list that ends in `[]`, and its items.
    List(Vec<Term>),
    /// Any other compound: its name and its arguments. A cell of a partial list has the name `.`.
    Compound(&'t str, Vec<Term>),
}

/// The heap that some terms share.
pub(super) struct SharedHeap {
    heap: Heap,
    /// The text of each name, string and big integer, for views to lend. It is made for the first view.
    texts: OnceLock<FxHashMap<Word, Arc<str>>>,
}

impl std::ops::Deref for SharedHeap {
    type Target = Heap;

    fn deref(&self) -> &Heap {
        &self.heap
    }
}

impl SharedHeap {
    pub fn new(heap: Heap) -> SharedHeap {
        SharedHeap { heap, texts: OnceLock::new() }
    }

    /// An atom or a compound is known by its name, and a string or a number by its address.
    fn key(&self, term: Word) -> Word {
        self.functor(term).map_or(term, |functor| functor.name().into())
    }

    fn text(&self, term: Word) -> &str {
        let texts = self.texts.get_or_init(|| {
            let mut texts = FxHashMap::default();
            for (_, cell) in Word::each_cell(&self.cells) {
                if !texts.contains_key(&self.key(cell)) {
                    texts.extend(self.spell(cell).map(|text| (self.key(cell), text)));
                }
            }
            texts
        });
        texts.get(&self.key(term)).map_or("", |text| text)
    }

    fn spell(&self, term: Word) -> Option<Arc<str>> {
        match (self.functor(term), self.as_number(term)) {
            (Some(functor), _) => Some(functor.name().name().into()),
            (_, Some(big @ Number::Big(_))) => Some(big.to_string().into()),
            _ => self.as_string(term).map(Arc::from),
        }
    }
}

impl Term {
    /// The root of the term, to match on.
    ///
    /// ```
    /// use andorra::{Term, View};
    ///
    /// fn area(shape: &Term) -> Option<i64> {
    ///     match shape.view() {
    ///         View::Atom("point") => Some(0),
    ///         View::Compound("rectangle", sides) => sides.iter().map(|side| side.to::<i64>().ok()).product(),
    ///         View::List(shapes) => shapes.iter().map(area).sum(),
    ///         _ => None,
    ///     }
    /// }
    /// let shapes = vec![Term::atom("point"), Term::compound("rectangle", [2.into(), 3.into()])];
    /// assert_eq!(area(&shapes.into()), Some(6));
    /// ```
    pub fn view(&self) -> View<'_> {
        let text = || self.heap.text(self.word);
        match self.heap.as_number(self.word) {
            Some(Number::Int(value)) => View::Integer(value),
            Some(Number::Float(value)) => View::Float(value),
            Some(Number::Big(_)) => View::BigInteger(text()),
            None if self.word.is_var() => View::Variable,
            None if self.heap.is_string(self.word) => View::String(text()),
            None => match self.items() {
                Some(items) => View::List(items),
                None if self.word.is_compound() => View::Compound(text(), self.args()),
                None => View::Atom(text()),
            },
        }
    }
}
