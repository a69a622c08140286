//! The constraints that hints stand for. A negation over a list leaves one for each item.

use super::Survey;
use super::comparisons::Comparison;
use crate::machine::agenda::{Kind, Suspension, watchers};
use crate::machine::foresight::{Hint, Sense, Task};
use crate::machine::stop::Outcome;
use crate::program::Orders;
use crate::term::Word;

/// A test on variables that have domains, which can raise no error.
#[derive(Clone, Copy)]
struct Test {
    comparison: Comparison,
    is_arithmetic: bool,
}

impl Test {
    fn negated(self) -> Test {
        let (orders, left, right) = self.comparison;
        Test { comparison: (orders.negated(), left, right), ..self }
    }
}

impl Survey<'_> {
    pub(super) fn hints(&mut self) -> Outcome {
        let mut hints: Vec<Suspension> =
            self.declared.iter().flat_map(|&var| watchers(self.heap(), self.heap().deref(var))).collect();
        hints.retain(|hint| hint.kind(self.heap()) == Kind::Hint);
        for hint in hints {
            for Test { comparison, is_arithmetic } in self.demands(hint).unwrap_or_default() {
                self.machine.reward_hint(hint);
                if !if is_arithmetic { self.compare(hint, comparison)? } else { self.distinguish(hint, comparison)? } {
                    return Ok(false);
                }
            }
        }
        Ok(true)
    }

    /// The tests that must all hold, if that is all that a hint says.
    fn demands(&mut self, hint: Suspension) -> Option<Vec<Test>> {
        let proof = self.machine.proof_of(hint)?;
        let (Sense::MustFail, goals) = Hint::restore(&mut self.machine.vm.heap, proof) else { return None };
        let mut goals = self.heap().items(goals).0;
        let last = goals.pop()?;
        goals.into_iter().all(|goal| self.comparison_in(goal).is_none()).then_some(())?;
        match self.negated_goals(last) {
            Some(goals) => goals.into_iter().map(|goal| self.test_in(goal)).collect(),
            None => Some(vec![self.test_in(last)?.negated()]),
        }
    }

    /// The tests of `( Tests -> fail ; true )`, which is what `forall/2` makes of its action.
    fn negated_goals(&self, goal: Word) -> Option<Vec<Word>> {
        let (heap, (task, parts)) = (self.heap(), Task::of(self.heap(), goal));
        let fails = |branch| matches!(heap.items(branch).0[..], [only] if matches!(Task::of(heap, only).0, Task::Fail));
        (matches!(task, Task::If) && fails(parts[1]) && parts[2] == Word::NIL).then(|| heap.items(parts[0]).0)
    }

    fn test_in(&mut self, goal: Word) -> Option<Test> {
        let (task, args) = Task::of(self.heap(), goal);
        let identity = match task {
            Task::Unify => Some(Orders::EQUAL),
            Task::Builtin(id) => self.identity(id),
            _ => None,
        };
        if let Some(orders) = identity {
            let is_alike = self.operand(args[0])?.0 == self.operand(args[1])?.0;
            return is_alike.then_some(Test { comparison: (orders, args[0], args[1]), is_arithmetic: false });
        }
        let comparison = self.comparison_in(goal)??;
        (self.is_integral(comparison.1) && self.is_integral(comparison.2))
            .then_some(Test { comparison, is_arithmetic: true })
    }
}
