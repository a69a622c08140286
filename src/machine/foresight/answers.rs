//! All the answers of a pure call, if they are few and soon found.

use std::ops::ControlFlow::Break;

use super::goals::{Task, prepend};
use super::solve::{End, Policy, Progress};
use super::{Hint, Runtime, Sense, Try};
use crate::analysis::VersionId;
use crate::term::Word;

/// The most answers that are kept if no variable has a constant in every one.
const FEW: usize = 8;
/// The most if one has, but another has a compound, which makes them dear and of little use.
const SEVERAL: usize = 24;

/// A search for all answers, under way.
pub struct Enumeration {
    /// The variables of the call, as a list.
    variables: Word,
    /// The cell that holds the list of the goals that have been taken on hope.
    assumed: usize,
    /// Which variables have had a constant in each answer so far, a bit each.
    constant: u64,
}

impl<R: Runtime> Try<'_, R> {
    /// Leaves a hint for each answer of a call, in order: `[Values|Goals]`, where the values are those of its
    /// `variables`, and the goals would have to hold too. False if these are not all the answers.
    pub fn finds_answers(&mut self, version: VersionId, args: &[Word], variables: &[Word]) -> bool {
        let heap = self.heap();
        let (variables, assumed) = (heap.list(variables), heap.cons(Word::NIL, Word::NIL).address());
        let goals = [Task::Call(version).goal(heap, args), Task::Answer.goal(heap, &[])];
        let goals = prepend(heap, &goals, Word::NIL);
        self.enumeration = Some(Enumeration { variables, assumed, constant: !0 });
        self.solve(goals, Policy::Hope) == End::Failure
    }

    pub(super) fn assume(&mut self, goal: Word) {
        if let Some(Enumeration { assumed, .. }) = self.enumeration {
            let (before, heap) = (self.heap().at(assumed), self.heap());
            let goals = heap.cons(goal, before);
            heap.assign(assumed, goals);
        }
    }

    pub(super) fn keep_answer(&mut self) -> Progress {
        let (Some(Enumeration { variables, assumed, constant }), heap) = (&mut self.enumeration, self.runtime.heap())
        else {
            return Break(End::GivenUp);
        };
        // The list is copied, since a hint keeps only what is not outer, and the bindings will not last.
        let values = heap.items(*variables).0;
        values
            .iter()
            .enumerate()
            .filter(|(_, value)| value.is_pointer())
            .for_each(|(index, _)| *constant &= !(1 << index));
        let is_flat = values.iter().all(|value| value.is_var() || !value.is_pointer());
        let (has_column, count) = (*constant & ((1 << values.len()) - 1) != 0, self.hints.len());
        let is_useful = if has_column { is_flat || count < SEVERAL } else { is_flat && count < FEW };
        let values: Vec<Word> = values
            .into_iter()
            .map(|value| if value.is_var() || !value.is_pointer() { value } else { heap.var() })
            .collect();
        let (values, mut goals) = (heap.list(&values), heap.at(*assumed));
        if !is_flat {
            let opaque = Task::Opaque.goal(heap, &[]);
            goals = heap.cons(opaque, goals);
        }
        let answer = heap.cons(values, goals);
        match Hint::of(heap, self.base, Sense::MustHold, answer, Word::NIL).filter(|_| is_useful) {
            Some(answer) => self.hints.push(answer),
            None => return Break(End::GivenUp),
        }
        Break(End::Failure)
    }
}
