//! The standard order of terms: variables, numbers, atoms, strings, compounds.

use std::cmp::Ordering;
use std::ops::ControlFlow;
use std::ptr;

use num_bigint::Sign;

use super::walk::CycleGuard;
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
    pub fn first_difference(&mut self, left: Word, right: Word) -> (Word, Word) {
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
        match (left.as_atom(), right.as_atom()) {
            _ if left == right => Ordering::Equal,
            (Some(left), Some(right)) => left.compare(right),
            _ => self.compare_roots_across(left, self, right),
        }
    }

    /// The order of a term on this heap and one on `other`. Variables on different heaps are different.
    pub fn compare_across(&self, left: Word, other: &Heap, right: Word) -> Ordering {
        let (mut guard, mut todo) = (CycleGuard::default(), vec![(left, right)]);
        while let Some((left, right)) = todo.pop() {
            let (left, right) = (self.deref(left), other.deref(right));
            match self.compare_roots_across(left, other, right) {
                Ordering::Equal if left.is_compound() && guard.is_new((left, right)) => {
                    todo.extend(self.args(left).iter().copied().zip(other.args(right).iter().copied()).rev())
                }
                Ordering::Equal => {}
                order => return order,
            }
        }
        Ordering::Equal
    }

    #[inline]
    fn compare_roots_across(&self, left: Word, other: &Heap, right: Word) -> Ordering {
        self.rank(left).cmp(&other.rank(right)).then_with(|| match self.rank(left) {
            0 => (ptr::from_ref(self), self.age(left)).cmp(&(ptr::from_ref(other), other.age(right))),
            1 => self.compare_numbers(left, other, right),
            3 => self.string_bytes(left).cmp(other.string_bytes(right)),
            _ => match (self.functor(left), other.functor(right)) {
                (Some(a), Some(b)) => a.arity().cmp(&b.arity()).then_with(|| a.name().compare(b.name())),
                _ => Ordering::Equal,
            },
        })
    }

    /// By value; between equal values a float comes first.
    fn compare_numbers(&self, left: Word, other: &Heap, right: Word) -> Ordering {
        if let (Some((sign, ours)), Some((other_sign, theirs))) = (self.digits(left), other.digits(right)) {
            let magnitude = ours.len().cmp(&theirs.len()).then_with(|| ours.iter().rev().cmp(theirs.iter().rev()));
            return sign.cmp(&other_sign).then(if sign == Sign::Minus { magnitude.reverse() } else { magnitude });
        }
        let (Some(left), Some(right)) = (self.as_number(left), other.as_number(right)) else {
            return Ordering::Equal;
        };
        let by_bits = left.to_f64().total_cmp(&right.to_f64());
        let by_value = left.compare(&right).unwrap_or(by_bits);
        by_value.then(right.is_float().cmp(&left.is_float())).then(by_bits)
    }
}
