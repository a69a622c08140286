//! Precedences: one variable comes at least so long before another. A schedule is made of little else,
//! so they have a propagator of their own, as has a choice between two.

use super::linear::{Relation, Sum};
use super::store::{Narrowed, Propagator, Rule};
use super::variable::Listeners;
use super::{Bound, Store, Variable};
use crate::term::{Heap, Word};

/// `first + gap` is at most `second`. Both have small bounds.
#[derive(Clone, Copy)]
pub struct Precedence {
    first: Variable,
    gap: i64,
    second: Variable,
}

impl Precedence {
    /// What a simplified sum says, if it is of this form.
    pub fn of(heap: &Heap, sum: &Sum, relation: Relation) -> Option<Precedence> {
        let ([(Bound::Small(1), plus), (Bound::Small(-1), minus)]
        | [(Bound::Small(-1), minus), (Bound::Small(1), plus)]) = sum.terms[..]
        else {
            return None;
        };
        let constant = i64::from(i32::try_from(sum.constant.small()?).ok()?);
        plus.span(heap).and(minus.span(heap))?;
        match relation {
            Relation::AtMost => Some(Precedence { first: plus, gap: constant, second: minus }),
            Relation::Above => Some(Precedence { first: minus, gap: 1 - constant, second: plus }),
            _ => None,
        }
    }

    #[inline(always)]
    fn read(fields: &[Word]) -> Precedence {
        Precedence { first: Variable::at(fields[0]), gap: fields[1].value(), second: Variable::at(fields[2]) }
    }

    /// Whether it can hold, and whether it must.
    #[inline(always)]
    fn prospects(self, heap: &Heap) -> (bool, bool) {
        let (first, second) = (self.first.known_span(heap), self.second.known_span(heap));
        (first.0 + self.gap <= second.1, first.1 + self.gap <= second.0)
    }
}

impl Store<'_> {
    /// One of the precedences must hold. There are one or two.
    pub fn precede(&mut self, options: &[Precedence]) {
        let fields: Vec<Word> =
            options.iter().flat_map(|one| [one.first.word(), Word::int(one.gap), one.second.word()]).collect();
        let mut variables: Vec<Variable> = options.iter().flat_map(|one| [one.first, one.second]).collect();
        variables.sort_unstable();
        variables.dedup();
        self.add(Rule::Precedence, &fields, &variables, Listeners::Bounds);
    }

    #[inline(always)]
    pub(super) fn run_precedence(&mut self, propagator: Propagator) -> Narrowed {
        let fields = &self.heap.cells[propagator.fields(self.heap)];
        let (one, other) = (Precedence::read(fields), Precedence::read(&fields[fields.len() - 3..]));
        let chosen = match (one.prospects(self.heap), other.prospects(self.heap)) {
            ((_, true), _) | (_, (_, true)) => {
                propagator.retire(self.heap);
                return Ok(());
            }
            ((true, _), (true, _)) if fields.len() > 3 => return Ok(()),
            ((true, _), _) => one,
            _ => other,
        };
        let (first, second) = (chosen.first.known_span(self.heap), chosen.second.known_span(self.heap));
        self.keep_between(chosen.second, first.0 + chosen.gap, second.1)?;
        self.keep_between(chosen.first, first.0, second.1 - chosen.gap)
    }
}
