//! Walks over whole terms: their variables, their groundness, their cycles.

use std::hash::Hash;
use std::ops::ControlFlow;

use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::{SmallVec, smallvec};

use super::{Heap, Word};

/// Ends a walk over a cyclic term without slowing small ones: after many steps it starts to
/// remember where it has been. Long walks then remember one step in eight, which still meets
/// every cycle again and keeps the set small.
pub(super) struct CycleGuard<T> {
    steps: usize,
    seen: FxHashSet<T>,
}

impl<T> Default for CycleGuard<T> {
    fn default() -> Self {
        CycleGuard { steps: 0, seen: FxHashSet::default() }
    }
}

impl<T: Hash + Eq> CycleGuard<T> {
    const TRUSTED_STEPS: usize = 1 << 16;

    #[inline(always)]
    pub(super) fn is_new(&mut self, place: T) -> bool {
        self.steps += 1;
        self.steps < Self::TRUSTED_STEPS || self.remember(place)
    }

    #[cold]
    fn remember(&mut self, place: T) -> bool {
        if self.seen.contains(&place) {
            self.steps -= 1;
            return false;
        }
        if self.steps.is_multiple_of(8) {
            self.seen.insert(place);
        }
        true
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Groundness {
    Ground,
    /// The first variable in the term.
    Lacks(Word),
    /// The walk gave up.
    TooLarge,
}

impl Heap {
    /// Visits the variables and compounds of `term`, depth first and from left to right.
    pub fn walk<B>(&self, term: Word, mut visit: impl FnMut(Word) -> ControlFlow<B>) -> Option<B> {
        let mut guard = CycleGuard::default();
        let mut todo: SmallVec<[Word; 16]> = smallvec![term];
        while let Some(next) = todo.pop() {
            let next = self.deref(next);
            if next.is_atomic() || next.is_compound() && !guard.is_new(next) {
                continue;
            }
            self.walked.add(4);
            if let ControlFlow::Break(found) = visit(next) {
                return Some(found);
            }
            self.args(next).iter().rev().filter(|arg| !arg.is_atomic()).for_each(|&arg| todo.push(arg));
        }
        None
    }

    pub fn first_var(&self, term: Word) -> Option<Word> {
        match self.groundness(term, usize::MAX) {
            Groundness::Lacks(var) => Some(var),
            _ => None,
        }
    }

    /// Looks for a variable in at most `limit` compounds.
    #[inline]
    pub fn groundness(&self, term: Word, mut limit: usize) -> Groundness {
        if self.deref(term).is_atomic() {
            return Groundness::Ground;
        }
        let found = self.walk(term, |word| match limit {
            _ if word.is_var() => ControlFlow::Break(Groundness::Lacks(word)),
            0 => ControlFlow::Break(Groundness::TooLarge),
            _ => {
                limit -= 1;
                ControlFlow::Continue(())
            }
        });
        found.unwrap_or(Groundness::Ground)
    }

    /// The distinct variables of `term`, in order of first appearance.
    pub fn variables(&self, term: Word) -> Vec<Word> {
        let (mut seen, mut vars) = (FxHashSet::default(), Vec::new());
        self.walk::<()>(term, |word| {
            if word.is_var() && seen.insert(word) {
                vars.push(word);
            }
            ControlFlow::Continue(())
        });
        vars
    }

    /// How often each variable occurs in `term`.
    pub fn occurrences(&self, term: Word) -> FxHashMap<Word, usize> {
        let mut counts = FxHashMap::default();
        self.walk::<()>(term, |word| {
            if word.is_var() {
                *counts.entry(word).or_default() += 1;
            }
            ControlFlow::Continue(())
        });
        counts
    }

    pub fn is_cyclic(&self, term: Word) -> bool {
        !self.ends_within(term, 64, &mut 10_000) && !self.cycle_entries(term).is_empty()
    }

    /// Whether a walk over `term` takes no more than this many `steps`, and goes no deeper but by last arguments.
    fn ends_within(&self, mut term: Word, depth: usize, steps: &mut usize) -> bool {
        while let Some((&last, others)) = self.args(self.deref(term)).split_last() {
            if *steps == 0 || depth == 0 {
                return false;
            }
            *steps -= 1;
            if !others.iter().all(|&arg| arg.is_atomic() || self.ends_within(arg, depth - 1, steps)) {
                return false;
            }
            term = last;
        }
        true
    }

    /// A number for each compound of a cyclic term, the same for those that are equal as infinite
    /// trees, so that how it is written does not depend on which of its cells are shared.
    pub fn equality_classes(&self, term: Word) -> FxHashMap<Word, u64> {
        const MAX_ROUNDS: usize = 32;
        let mut classes = FxHashMap::default();
        self.walk::<()>(term, |word| {
            classes.extend(word.is_compound().then_some((word, self.key(word).bits())));
            ControlFlow::Continue(())
        });
        let count = |classes: &FxHashMap<Word, u64>| classes.values().collect::<FxHashSet<_>>().len();
        for _ in 0..MAX_ROUNDS {
            let class = |word: Word| classes.get(&word).copied().unwrap_or(self.key(word).bits());
            let refine = |&word: &Word| {
                let mut hasher = std::hash::DefaultHasher::new();
                [word].iter().chain(self.args(word)).for_each(|&part| class(self.deref(part)).hash(&mut hasher));
                (word, std::hash::Hasher::finish(&hasher))
            };
            let refined = classes.keys().map(refine).collect();
            if count(&refined) == count(&classes) {
                return refined;
            }
            classes = refined;
        }
        classes.into_keys().map(|word| (word, word.bits())).collect()
    }

    /// The compounds that a depth-first walk meets again inside themselves.
    fn cycle_entries(&self, term: Word) -> FxHashSet<Word> {
        let (mut open, mut closed) = (FxHashSet::default(), FxHashSet::default());
        let mut entries = FxHashSet::default();
        let mut todo = vec![(self.deref(term), false)];
        while let Some((next, leaving)) = todo.pop() {
            if leaving {
                open.remove(&next);
                closed.insert(next);
            } else if !next.is_compound() || closed.contains(&next) {
            } else if open.insert(next) {
                todo.push((next, true));
                todo.extend(self.args(next).iter().rev().map(|&arg| (self.deref(arg), false)));
            } else {
                entries.insert(next);
            }
        }
        entries
    }
}
