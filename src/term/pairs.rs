//! Walking two terms side by side, which is what unifying and comparing both do.

use std::ops::ControlFlow;

use super::walk::CycleGuard;
use super::{Heap, Tag, Word};

/// The arguments of two compounds that are yet to be visited.
#[derive(Clone, Copy)]
pub struct Arguments {
    left: usize,
    right: usize,
    count: usize,
}

impl Arguments {
    /// All of them, if both terms are compounds with the same name and arity.
    #[inline(always)]
    fn of(cells: &[Word], left: Word, right: Word) -> Option<Arguments> {
        let (tag, same_tag) = (left.tag(), left.tag() == right.tag());
        let (left, right) = (left.address(), right.address());
        if same_tag && tag == Tag::List {
            Some(Arguments { left, right, count: 2 })
        } else if same_tag && tag == Tag::Struct && cells[left] == cells[right] {
            Some(Arguments { left: left + 1, right: right + 1, count: cells[left].size() })
        } else {
            None
        }
    }

    #[inline(always)]
    fn next(&mut self, cells: &[Word]) -> Option<(Word, Word)> {
        self.count = self.count.checked_sub(1)?;
        (self.left, self.right) = (self.left + 1, self.right + 1);
        Some((cells[self.left - 1].deref(cells), cells[self.right - 1].deref(cells)))
    }
}

impl Heap {
    /// Visits, from left to right, the pairs of subterms that differ at their roots.
    #[inline(always)]
    pub(super) fn each_difference<B>(
        &mut self,
        mut left: Word,
        mut right: Word,
        mut visit: impl FnMut(&mut Heap, Word, Word) -> ControlFlow<B>,
    ) -> ControlFlow<B> {
        let (mut guard, mut rest) = (CycleGuard::default(), Arguments { left: 0, right: 0, count: 0 });
        self.pairs.clear();
        loop {
            if left != right {
                match Arguments::of(&self.cells, left, right) {
                    Some(inner) if guard.is_new((left, right)) => {
                        self.walked.add(inner.count);
                        if rest.count > 0 {
                            self.pairs.push(rest);
                        }
                        rest = inner;
                    }
                    Some(_) => {}
                    None if self.are_equal_boxes(left, right) => {}
                    None => visit(self, left, right)?,
                }
            }
            if rest.count == 0 {
                rest = self.pairs.pop().unwrap_or(rest);
            }
            let Some(pair) = rest.next(&self.cells) else { return ControlFlow::Continue(()) };
            (left, right) = pair;
        }
    }

    #[inline(always)]
    fn are_equal_boxes(&self, left: Word, right: Word) -> bool {
        left.tag() == Tag::Boxed && right.tag() == Tag::Boxed && self.boxed_cells(left) == self.boxed_cells(right)
    }
}

/// The first arguments of two terms that are not the same word, or the terms themselves if they
/// differ at their roots. Two equal words mean that the terms are identical.
#[inline]
pub fn glance(cells: &[Word], left: Word, right: Word) -> (Word, Word) {
    let Some(mut rest) = Arguments::of(cells, left, right) else { return (left, right) };
    std::iter::from_fn(|| rest.next(cells)).find(|pair| pair.0 != pair.1).unwrap_or((Word::NIL, Word::NIL))
}

/// Whether two dereferenced terms cannot unify, by their roots alone.
#[inline(always)]
pub fn roots_clash(cells: &[Word], left: Word, right: Word) -> bool {
    let headers_differ = || left.tag() == Tag::Struct && cells[left.address()] != cells[right.address()];
    left != right
        && !left.is_var()
        && !right.is_var()
        && (!left.is_pointer() || left.tag() != right.tag() || headers_differ())
}

/// What unifying two terms would come to.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Matching {
    Clash,
    Same,
    /// It would succeed, and bind only variables that nothing watches.
    Binds,
    Unsure,
}

impl Matching {
    /// As far as the roots and the arguments of two dereferenced terms show it. It never says that they bind.
    #[inline]
    pub fn at_a_glance(cells: &[Word], left: Word, right: Word) -> Matching {
        let Some(mut rest) = Arguments::of(cells, left, right) else {
            return if roots_clash(cells, left, right) { Matching::Clash } else { Matching::Unsure };
        };
        let mut is_same = true;
        while let Some((left, right)) = rest.next(cells) {
            if roots_clash(cells, left, right) {
                return Matching::Clash;
            }
            is_same &= left == right;
        }
        if is_same { Matching::Same } else { Matching::Unsure }
    }
}
