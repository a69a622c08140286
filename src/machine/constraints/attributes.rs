//! Attributed variables (Holzbaur, 1992). The attributes of a variable are a list of `Module-Value`.
//! The prelude builds `freeze/2` and `when/2` on them.

use smallvec::SmallVec;

use crate::machine::agenda::Suspension;
use crate::machine::roots::Root;
use crate::term::{ATTRIBUTES, Heap, Tag, Word, atoms};

/// Whether a binding may have a side effect. While that is so, goals run from left to right.
#[inline(always)]
pub fn is_coroutining(heap: &Heap) -> bool {
    Root::Coroutines.get(heap) != Word::int(0)
}

pub(super) fn count_coroutines(heap: &mut Heap, change: i64) {
    Root::Coroutines.set(heap, Word::int(Root::Coroutines.get(heap).value() + change));
}

/// The `Module-Value` pairs of a dereferenced term.
pub fn attributes(heap: &Heap, term: Word) -> SmallVec<[Word; 4]> {
    let mut pairs = SmallVec::new();
    if term.tag() == Tag::Watched {
        heap.each_item(heap.at(term.address() + ATTRIBUTES), |pair| pairs.push(pair));
    }
    pairs
}

pub fn attribute(heap: &Heap, term: Word, module: Word) -> Option<Word> {
    attributes(heap, term).into_iter().find(|&pair| heap.arg(pair, 0) == module).map(|pair| heap.arg(pair, 1))
}

/// Sets an attribute of an unbound variable, or removes it.
pub fn set_attribute(heap: &mut Heap, var: Word, module: Word, value: Option<Word>) {
    let mut pairs = attributes(heap, var);
    let had_any = !pairs.is_empty();
    let index = pairs.iter().position(|&pair| heap.arg(pair, 0) == module);
    match (index, value.map(|value| heap.compound(atoms::MINUS, &[module, value]))) {
        (Some(index), Some(pair)) => pairs[index] = pair,
        (Some(index), None) => _ = pairs.remove(index),
        (None, pair) => pairs.extend(pair),
    }
    count_coroutines(heap, i64::from(!pairs.is_empty()) - i64::from(had_any));
    let (slot, list) = (heap.watched(var).address() + ATTRIBUTES, heap.list(&pairs));
    heap.assign(slot, list);
}

/// A coroutine that a binding has made ready. It runs before the next goal does.
pub enum Hook {
    /// Try the rules again on this stored atom.
    Atom(Suspension),
    /// Call the hooks of these variables, given as a list of `Attributes-Value`.
    Attributes(Word),
}

/// The coroutines that are ready. Backtracking drops them.
#[derive(Clone, Default)]
pub struct Hooks {
    atoms: Vec<Suspension>,
    attributed: Vec<Word>,
    count: usize,
}

impl Hooks {
    #[inline(always)]
    pub fn is_empty(&self) -> bool {
        self.count == 0
    }

    #[inline(always)]
    pub fn clear(&mut self) {
        if !self.is_empty() {
            self.atoms.clear();
            self.attributed.clear();
            self.count = 0;
        }
    }

    pub fn add_atom(&mut self, atom: Suspension) {
        self.atoms.push(atom);
        self.count += 1;
    }

    #[inline(always)]
    pub fn atoms(&self) -> usize {
        self.atoms.len()
    }

    /// A watched variable has been bound, and has woken the atoms from `first_atom` on. Those are tried
    /// newest first. It may have had attributes too.
    #[inline(always)]
    pub fn add_variable(&mut self, heap: &mut Heap, var: Word, first_atom: usize) {
        if self.atoms.len() > first_atom + 1 {
            self.atoms[first_atom..].reverse();
        }
        let pairs = heap.at(var.address() + ATTRIBUTES);
        if pairs != Word::NIL {
            std::hint::cold_path();
            count_coroutines(heap, -1);
            self.attributed.push(heap.compound(atoms::MINUS, &[pairs, heap.at(var.address())]));
            self.count += 1;
        }
    }

    /// A variable of `library(clpfd)` has been bound to something that is no integer.
    pub fn add_misfit(&mut self, heap: &mut Heap, value: Word) {
        let mark = heap.compound(atoms::MINUS, &[atoms::MISFIT.into(), Word::NIL]);
        let pairs = heap.list(&[mark]);
        self.attributed.push(heap.compound(atoms::MINUS, &[pairs, value]));
        self.count += 1;
    }

    /// Atoms come first, one at a time.
    pub fn take_next(&mut self, heap: &mut Heap) -> Hook {
        if self.atoms.is_empty() {
            let bound = heap.list(&self.attributed);
            self.clear();
            return Hook::Attributes(bound);
        }
        self.count -= 1;
        Hook::Atom(self.atoms.swap_remove(0))
    }
}
