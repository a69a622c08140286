//! Terms that the host owns.

use std::cmp::Ordering;
use std::fmt;
use std::hash::{Hash, Hasher};
use std::sync::{Arc, LazyLock};

use super::FromTerm;
use super::view::SharedHeap;
use crate::syntax::{Operators, WriteOptions, write_term};
use crate::term::{Heap, ListEnd, Stored, Word};

/// A Prolog term, apart from any engine. Cloning it, taking its arguments, comparing it and hashing it
/// copy nothing.
#[derive(Clone)]
pub struct Term {
    pub(super) heap: Arc<SharedHeap>,
    pub(super) word: Word,
}

impl Term {
    pub(super) fn build(build: impl FnOnce(&mut Heap) -> Word) -> Term {
        let mut heap = Heap::default();
        let word = build(&mut heap);
        Term::on(heap, word)
    }

    pub(super) fn on(mut heap: Heap, word: Word) -> Term {
        // A view finds the texts that it lends in the cells.
        heap.cells.push(word);
        Term { word: heap.deref(word), heap: Arc::new(SharedHeap::new(heap)) }
    }

    pub(super) fn from_stored(stored: &Stored) -> Term {
        Term::build(|heap| heap.load(stored))
    }

    /// Another term on the same heap.
    pub(super) fn part(&self, word: Word) -> Term {
        Term { heap: self.heap.clone(), word: word.deref(&self.heap.cells) }
    }

    pub(super) fn copy_to(&self, heap: &mut Heap) -> Word {
        heap.import(&self.heap, self.word, &mut Default::default())
    }
}

impl fmt::Display for Term {
    /// As `writeq/1` writes it, with the standard operators.
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        static STANDARD: LazyLock<Operators> = LazyLock::new(Operators::default);
        out.write_str(&write_term(&self.heap, &STANDARD, self.word, &WriteOptions::quoted()))
    }
}

impl fmt::Debug for Term {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, out)
    }
}

impl Term {
    /// An atom. `Term::from("name")` is the same.
    pub fn atom(name: &str) -> Term {
        Term::build(|heap| heap.atom(name))
    }

    /// A string.
    pub fn string(text: &str) -> Term {
        Term::build(|heap| heap.string(text))
    }

    /// A new variable.
    pub fn variable() -> Term {
        Term::build(Heap::var)
    }

    /// `name(args...)`. Variables that the arguments share stay shared.
    ///
    /// ```
    /// use andorra::Term;
    ///
    /// let point = Term::compound("point", [1.into(), vec![2.5, 3.5].into()]);
    /// assert_eq!(point.to_string(), "point(1,[2.5,3.5])");
    /// assert_eq!(point.args()[1].to::<Vec<f64>>(), Ok(vec![2.5, 3.5]));
    /// ```
    pub fn compound(name: &str, args: impl IntoIterator<Item = Term>) -> Term {
        Term::build(|heap| {
            let args = copy_all(heap, &args.into_iter().collect::<Vec<_>>());
            let name = heap.atoms.atom(name);
            heap.compound(name, &args)
        })
    }

    /// The name of an atom or a compound.
    pub fn name(&self) -> Option<String> {
        self.heap.functor(self.word).map(|functor| functor.name().to_string())
    }

    /// The arguments of a compound. Any other term has none.
    pub fn args(&self) -> Vec<Term> {
        self.heap.args(self.word).iter().map(|&arg| self.part(arg)).collect()
    }

    /// Whether it is an unbound variable.
    pub fn is_variable(&self) -> bool {
        self.word.is_var()
    }

    /// Whether it is a part of itself, or has a part that is.
    pub fn is_cyclic(&self) -> bool {
        self.heap.is_cyclic(self.word)
    }

    /// The term as a Rust value. The error is the `type_error` that a host predicate would throw.
    pub fn to<T: FromTerm>(&self) -> Result<T, Term> {
        T::from_term(self)
    }

    pub(super) fn items(&self) -> Option<Vec<Term>> {
        let (items, end) = self.heap.items(self.word);
        (end == ListEnd::Nil).then(|| items.into_iter().map(|item| self.part(item)).collect())
    }

    pub(super) fn stored(&self) -> Stored {
        let mut heap = Heap::default();
        let copy = self.copy_to(&mut heap);
        heap.store(copy)
    }

    pub(super) fn error(kind: &str, expected: &str, culprit: &Term) -> Term {
        Term::compound("error", [Term::compound(kind, [expected.into(), culprit.clone()]), Term::variable()])
    }
}

pub(super) fn copy_all(heap: &mut Heap, terms: &[Term]) -> Vec<Word> {
    let mut copies = rustc_hash::FxHashMap::default();
    terms
        .iter()
        .map(|term| heap.import(&term.heap, term.word, copies.entry(Arc::as_ptr(&term.heap)).or_default()))
        .collect()
}

impl PartialEq for Term {
    /// As `==/2`.
    fn eq(&self, other: &Term) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Term {}

impl PartialOrd for Term {
    fn partial_cmp(&self, other: &Term) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl Ord for Term {
    /// The standard order of terms, as `compare/3`. Cyclic terms that differ have no consistent order.
    fn cmp(&self, other: &Term) -> Ordering {
        self.heap.compare_across(self.word, &other.heap, other.word)
    }
}

impl Hash for Term {
    /// Only the first subterms count, since a cyclic term has no end.
    fn hash<H: Hasher>(&self, state: &mut H) {
        const SUBTERMS: usize = 1024;
        let mut todo = vec![self.word];
        for _ in 0..SUBTERMS {
            let Some(term) = todo.pop() else { return };
            let term = term.deref(&self.heap.cells);
            self.heap.key(term).hash(state);
            todo.extend(self.heap.args(term).iter().take(SUBTERMS).rev());
        }
    }
}

impl std::error::Error for Term {}
