//! The variables of one flat clause while it is lowered, and its terms.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use crate::analysis::body::variables_outside_lambdas;
use crate::analysis::{Template, Term, Var};
use crate::term::{Heap, Word};

/// How many compounds of one argument get instructions of their own.
const TREE_SIZE: usize = 64;

#[derive(Default)]
pub struct Scope {
    numbers: FxHashMap<Word, Var>,
    pub words: Vec<Word>,
    occurrences: FxHashMap<Word, usize>,
    /// The variables that occur outside every lambda, and so can be bound when one is called.
    visible: rustc_hash::FxHashSet<Word>,
}

impl Scope {
    /// `whole` holds every term of the flat clause.
    pub fn new(heap: &Heap, whole: Word) -> Scope {
        let visible = variables_outside_lambdas(heap, whole).into_iter().collect();
        Scope { occurrences: heap.occurrences(whole), visible, ..Scope::default() }
    }

    pub fn var(&mut self, word: Word) -> Var {
        *self.numbers.entry(word).or_insert_with(|| {
            self.words.push(word);
            Var(self.words.len() - 1)
        })
    }

    pub fn known(&self, word: Word) -> Option<Var> {
        self.numbers.get(&word).copied()
    }

    /// The variables of `part` that the rest of the flat clause has too.
    pub fn shared(&self, heap: &Heap, part: Word) -> Vec<Word> {
        let inside = heap.occurrences(part);
        let mut vars = heap.variables(part);
        vars.retain(|var| self.occurrences.get(var) != inside.get(var));
        vars
    }

    /// The variables of a closure, without those that only its lambdas use.
    pub fn captured(&self, heap: &Heap, closure: Word) -> Vec<Word> {
        let mut vars = heap.variables(closure);
        vars.retain(|var| self.visible.contains(var) || !self.occurrences.contains_key(var));
        vars
    }

    pub fn terms(&mut self, heap: &mut Heap, words: &[Word]) -> Vec<Term> {
        words.iter().map(|&word| self.term(heap, word, &mut { TREE_SIZE })).collect()
    }

    fn term(&mut self, heap: &mut Heap, word: Word, room: &mut usize) -> Term {
        let word = heap.deref(word);
        match heap.functor(word) {
            _ if word.is_var() => Term::Var(self.var(word)),
            _ if !word.is_pointer() => Term::Constant(word),
            Some(functor) if *room > 0 && functor.arity() <= TREE_SIZE => {
                *room -= 1;
                Term::Compound(functor, heap.slots(word).map(|slot| self.term(heap, heap.at(slot), room)).collect())
            }
            _ => {
                let (stored, renaming) = heap.store_renaming(word);
                let holes = renaming.into_iter().map(|(var, cell)| (self.var(var), cell)).collect();
                Term::Template(Arc::new(Template { stored, key: heap.key(word), holes }))
            }
        }
    }
}
