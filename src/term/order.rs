//! The standard order of terms: variables, numbers, atoms, strings, compounds.

use std::cmp::Ordering;
use std::ops::ControlFlow;

use super::{Heap, Tag, Word, glance};

impl Heap {
    #[inline]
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
        let (left, right) = (self.deref(left), self.deref(right));
        if left.is_pointer() && right.is_pointer() { self.first_inner_difference(left, right) } else { (left, right) }
    }

    #[inline(never)]
    fn first_inner_difference(&mut self, left: Word, right: Word) -> (Word, Word) {
        let (first, second) = glance(&self.cells, left, right);
        if !first.is_pointer() {
            return (first, second);
        }
        let found = self.each_difference(left, right, |_, left, right| ControlFlow::Break((left, right)));
        found.break_value().unwrap_or((Word::NIL, Word::NIL))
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
        self.compare_kinds(left, right)
    }

    fn compare_kinds(&self, left: Word, right: Word) -> Ordering {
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
