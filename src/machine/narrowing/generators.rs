//! The domains that waiting calls give, and the constraints that they stand for.

use super::{Survey, code_of, variables_of};
use crate::analysis::VersionId;
use crate::domain::{Bound, Origin, Poster, Set, Variable};
use crate::machine::agenda::Suspension;
use crate::machine::foresight::Hint;
use crate::machine::stop::Outcome;
use crate::program::Orders;
use crate::term::{Word, atoms};

/// The most variables of a call whose answers are looked for.
const MAX_VARIABLES: usize = 12;

/// A call, with all its answers.
pub struct Relation {
    goal: Suspension,
    variables: Vec<Word>,
    answers: Vec<Answer>,
}

struct Answer {
    values: Vec<Word>,
    /// The goals of a try that must hold too, latest first.
    conditions: Vec<Word>,
}

impl Relation {
    /// What a variable is in each answer, if that is always a constant of one kind.
    fn column(&self, index: usize) -> Option<(Origin, Vec<i64>)> {
        let origin = code_of(self.answers.first()?.values[index])?.0;
        let code = |answer: &Answer| code_of(answer.values[index]).filter(|code| code.0 == origin).map(|code| code.1);
        Some((origin, self.answers.iter().map(code).collect::<Option<_>>()?))
    }

    fn is_unconditional(&self) -> bool {
        self.answers.iter().all(|answer| answer.conditions.is_empty())
    }
}

impl Survey<'_> {
    /// `later` are the goals to its right.
    pub(super) fn call(&mut self, goal: Suspension, version: VersionId, later: &[Suspension]) -> Outcome {
        let key = self.machine.linker.analysis.definition_of(version).key;
        let outcome = if self.machine.linker.code[version].declared.is_some() {
            None
        } else if (key.module, key.functor.name()) == (atoms::SYSTEM, atoms::COUNT) {
            self.range(goal)
        } else if (key.module, key.functor.name()) == (atoms::SYSTEM, atoms::SUM_ONTO) {
            self.open_sum(goal)
        } else if let Some(selection) = self.selection(goal) {
            self.chain(selection, later).or_else(|| self.turn_round(selection, later).map(Ok))
        } else {
            self.answers(goal, version).map(|relation| self.relation(relation))
        };
        outcome.unwrap_or_else(|| {
            self.pass_over(goal);
            Ok(true)
        })
    }

    pub(super) fn declare(&mut self, var: Word, set: &Set, origin: Origin, goal: Suspension) -> Outcome {
        let var = self.heap().deref(var);
        self.declared.push(var);
        match code_of(var) {
            Some((kind, code)) => Ok(kind == origin && set.contains(&Bound::Small(code))),
            None => self.constrain(goal, |poster| Ok(poster.store.declare(var, set, origin).map(drop)?)),
        }
    }

    /// What `between/3` waits in.
    fn range(&mut self, goal: Suspension) -> Option<Outcome> {
        let [low, high, var] = [0, 1, 2].map(|index| self.heap().deref(goal.argument(self.heap(), index)));
        let range = Set::between(Bound::Small(low.as_int()?), Bound::Small(high.as_int()?));
        (var.is_var() && self.may_declare(var, Origin::Integers)).then(|| {
            self.label(goal, goal, var, atoms::UP.into());
            self.declare(var, &range, Origin::Integers, goal)
        })
    }

    fn answers(&mut self, goal: Suspension, version: VersionId) -> Option<Relation> {
        let variables = variables_of(self.heap(), goal).filter(|vars| (1..=MAX_VARIABLES).contains(&vars.len()))?;
        let hints = self.machine.try_for_answers(goal, version, &variables)?;
        let heap = &mut self.machine.vm.heap;
        let answer = |hint: Hint| {
            let kept = hint.to_term(heap);
            let both = Hint::restore(heap, kept).1;
            Answer { values: heap.items(heap.arg(both, 0)).0, conditions: heap.items(heap.arg(both, 1)).0 }
        };
        Some(Relation { goal, variables, answers: hints.into_iter().map(answer).collect() })
    }

    fn relation(&mut self, relation: Relation) -> Outcome {
        let goal = relation.goal;
        for (index, &var) in relation.variables.iter().enumerate() {
            let var = self.heap().deref(var);
            let column = relation.column(index).filter(|column| !var.is_var() || self.may_declare(var, column.0));
            let Some((origin, codes)) = column else {
                self.untyped.insert(var);
                continue;
            };
            let set: Set = codes.iter().copied().map(Bound::Small).collect();
            goal.mark_surveyed(&mut self.machine.vm.heap);
            let values: Vec<Word> = relation.answers.iter().map(|answer| answer.values[index]).collect();
            let order = self.order(&values);
            if relation.variables.len() == 1
                && relation.is_unconditional()
                && set.size() == Bound::Small(codes.len() as i64)
            {
                self.label(goal, goal, var, order);
            }
            if !self.declare(var, &set, origin, goal)? {
                return Ok(false);
            }
        }
        let is_possible = !relation.answers.is_empty();
        self.relations.push(relation);
        Ok(is_possible)
    }

    /// The order in which a label tries these constants. A domain has only the numbers of atoms, so the search holds on
    /// to this, which keeps them from being swept.
    pub(super) fn order(&mut self, values: &[Word]) -> Word {
        if values.iter().all(|value| value.is_int()) && values.is_sorted_by_key(|value| value.value()) {
            return atoms::UP.into();
        }
        let order = self.machine.vm.heap.record(Word::header(0, values.len()), values);
        let search = self.machine.scheduler.search(self.heap());
        search.into_iter().for_each(|search| search.hold(&mut self.machine.vm.heap, order));
        order
    }

    /// Makes constraints of the calls whose variables all have domains by now. The calls stay, since the order
    /// and the number of their answers matter.
    pub(super) fn relate(&mut self) -> Outcome {
        for relation in std::mem::take(&mut self.relations) {
            let columns: Option<Vec<_>> = (0..relation.variables.len()).map(|index| relation.column(index)).collect();
            let holds = match columns {
                _ if relation.goal.is_done(self.heap()) => true,
                Some(columns) => columns.len() == 1 || self.table(&relation, &columns)?,
                None => self.disjunction(&relation)?,
            };
            if !holds {
                return Ok(false);
            }
        }
        Ok(true)
    }

    fn table(&mut self, relation: &Relation, columns: &[(Origin, Vec<i64>)]) -> Outcome {
        let operand = |(&var, column): (&Word, &(Origin, _))| {
            self.operand(var).filter(|found| found.0 == column.0).map(|found| found.1)
        };
        let Some(operands) = relation.variables.iter().zip(columns).map(operand).collect::<Option<Vec<_>>>() else {
            return Ok(true);
        };
        let heap = &mut self.machine.vm.heap;
        let row =
            |index: usize| heap.list(&columns.iter().map(|column| Word::int(column.1[index])).collect::<Vec<_>>());
        let rows: Vec<Word> = (0..relation.answers.len()).map(row).collect();
        let rows = heap.list(&rows);
        self.constraints += 1;
        self.constrain(relation.goal, |poster| {
            let variables: Vec<Variable> = operands.into_iter().map(|operand| operand.variable(poster.store)).collect();
            poster.store.table(&variables, rows);
            Ok(())
        })
    }

    /// A call whose answers are comparisons of integers. One that is not is left out, which loses no answer.
    fn disjunction(&mut self, relation: &Relation) -> Outcome {
        let (mut branches, mut is_exact) = (Vec::new(), true);
        for answer in &relation.answers {
            let equations =
                relation.variables.iter().zip(&answer.values).map(|(&var, &value)| (Orders::EQUAL, var, value));
            let equations: Vec<_> = equations
                .filter(|&(_, var, value)| self.heap().deref(var) != self.heap().deref(value))
                .map(Some)
                .collect();
            let conditions: Vec<_> =
                answer.conditions.iter().rev().filter_map(|&goal| self.comparison_in(goal)).collect();
            let all = equations.len() + conditions.len();
            let mut branch: Vec<_> = equations.into_iter().chain(conditions).flatten().collect();
            branch.retain(|&(_, left, right)| self.is_integral(left) && self.is_integral(right));
            if branch.is_empty() {
                return Ok(true);
            }
            is_exact &= branch.len() == all;
            branches.push(branch);
        }
        relation.goal.mark_surveyed(&mut self.machine.vm.heap);
        if is_exact {
            self.absorb(relation.goal);
        }
        self.constraints += 1;
        self.constrain(relation.goal, |poster: &mut Poster<'_, '_>| {
            if let [first, second] = &branches[..]
                && let (&[first], &[second]) = (&first[..], &second[..])
                && poster.either([first, second])?
            {
                return Ok(());
            }
            let mut truths = Vec::new();
            for branch in branches {
                let parts: Result<Vec<_>, _> =
                    branch.into_iter().map(|(orders, left, right)| poster.reify(orders, left, right)).collect();
                truths.push(poster.all(&parts?)?);
            }
            poster.require_any(&truths)
        })
    }
}
