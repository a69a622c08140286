//! The standard order of terms: variables, numbers, atoms, strings, compounds.

use std::cmp::Ordering;

use super::walk::CycleGuard;
use super::{Heap, Tag, Word};

impl Heap {
    pub fn compare(&mut self, left: Word, right: Word) -> Ordering {
        let (left, right) = self.first_difference(left, right);
        self.compare_roots(left, right)
    }

    /// The order of two terms, or else a variable whose binding could still change it.
    #[inline]
    pub fn decided_order(&mut self, left: Word, right: Word) -> Result<Ordering, Word> {
        match self.first_difference(left, right) {
            (left, right) if left == right => Ok(Ordering::Equal),
            (var, _) | (_, var) if var.is_var() => Err(var),
            (left, right) => Ok(self.compare_roots(left, right)),
        }
    }

    /// Whether two terms are identical, or else a variable at their first difference.
    #[inline]
    pub fn undecided_identity(&mut self, left: Word, right: Word) -> Result<bool, Word> {
        match self.first_difference(left, right) {
            (left, right) if left == right => Ok(true),
            (var, _) | (_, var) if var.is_var() => Err(var),
            _ => Ok(false),
        }
    }

    pub fn identical(&mut self, left: Word, right: Word) -> bool {
        let (left, right) = self.first_difference(left, right);
        left == right
    }

    /// The leftmost pair of subterms whose roots differ, or two equal words if there is none.
    #[inline]
    fn first_difference(&mut self, left: Word, right: Word) -> (Word, Word) {
        let (mut left, mut right) = (self.deref(left), self.deref(right));
        if !left.is_pointer() || !right.is_pointer() {
            return (left, right);
        }
        let mut guard = CycleGuard::default();
        self.pairs.clear();
        loop {
            if left != right {
                if !self.same_root(left, right) {
                    return (left, right);
                }
                if guard.is_new((left, right)) {
                    for (a, b) in self.slots(left).zip(self.slots(right)).rev() {
                        self.pairs.push((self.cells[a], self.cells[b]));
                    }
                }
            }
            match self.pairs.pop() {
                Some((a, b)) => (left, right) = (self.deref(a), self.deref(b)),
                None => return (Word::NIL, Word::NIL),
            }
        }
    }

    #[inline]
    fn same_root(&self, left: Word, right: Word) -> bool {
        match (left.tag(), right.tag()) {
            (Tag::List, Tag::List) => true,
            (Tag::Struct, Tag::Struct) => self.at(left.address()) == self.at(right.address()),
            (Tag::Boxed, Tag::Boxed) => self.boxed_cells(left) == self.boxed_cells(right),
            _ => false,
        }
    }

    fn rank(&self, word: Word) -> u8 {
        match word.tag() {
            Tag::Var | Tag::Watched => 0,
            Tag::Boxed if self.is_string(word) => 3,
            Tag::Int | Tag::Boxed => 1,
            Tag::Atom => 2,
            _ => 4,
        }
    }

    #[inline]
    fn compare_roots(&self, left: Word, right: Word) -> Ordering {
        if left.is_int() && right.is_int() {
            return left.value().cmp(&right.value());
        }
        if left == right {
            return Ordering::Equal;
        }
        self.rank(left).cmp(&self.rank(right)).then_with(|| match self.rank(left) {
            0 => self.age(left).cmp(&self.age(right)),
            1 => self.compare_numbers(left, right),
            3 => self.as_string(left).cmp(&self.as_string(right)),
            _ => match (self.functor(left), self.functor(right)) {
                (Some(a), Some(b)) => a.arity().cmp(&b.arity()).then_with(|| a.name().compare(b.name())),
                _ => Ordering::Equal,
            },
        })
    }

    /// By value; between equal values a float comes first.
    fn compare_numbers(&self, left: Word, right: Word) -> Ordering {
        let (Some(left), Some(right)) = (self.as_number(left), self.as_number(right)) else {
            return Ordering::Equal;
        };
        let by_bits = left.to_f64().total_cmp(&right.to_f64());
        let by_value = left.compare(&right).unwrap_or(by_bits);
        by_value.then(right.is_float().cmp(&left.is_float())).then(by_bits)
    }
}
