//! Finding, among the waiting goals, the model that an expert would have written with constraints.
//!
//! Before a drain makes a choice, it *surveys* the goals that have begun to wait. A [generator](generators)
//! that can give a variable only certain values gives it a domain. A [test](comparisons) on variables that have
//! domains becomes a propagator. Where that says all that the goal did, the goal is retired: a test for
//! good, and a generator in favour of a *label*, which tries the values that are left in the generator's
//! own order. So the answers and their order stay as they were.
//!
//! A generator binds its variables before the drain ends. So these domains are gone by the time that a
//! sensitive goal could see them.
//!
//! Some goals say more together than apart: the calls of a [selection], and the steps of [sums]. Where
//! their order is [unseen], labels are tried tightest first.

mod comparisons;
mod generators;
mod hints;
mod label;
mod selection;
mod sums;
mod unseen;

pub use unseen::MAY_YIELD;

use rustc_hash::FxHashSet;

use super::Machine;
use super::agenda::{Kind, State, Suspension};
use super::stop::Outcome;
use super::vm::cost;
use crate::domain::{Origin, Variable};
use crate::term::{Heap, Word};

/// How many cells of a goal are searched for its variables.
const MAX_CELLS: usize = 512;

/// One survey.
struct Survey<'m> {
    machine: &'m mut Machine,
    /// The variables to which a goal further left may give any value. A generator may raise an error for a
    /// value of the wrong type, which a domain would turn into a failure.
    untyped: FxHashSet<Word>,
    /// Whether such a goal was too large to look through.
    is_blind: bool,
    /// Whether it has woken goals, which must run before a survey can see all that there is.
    is_outdated: bool,
    /// The calls whose answers are known, and which may yet become constraints.
    relations: Vec<generators::Relation>,
    /// The variables that have been given domains.
    declared: Vec<Word>,
    /// Those that have been given labels, in order.
    labelled: Vec<Word>,
    constraints: usize,
    /// The goals that still wait, although a constraint says all that they do.
    absorbed: FxHashSet<Suspension>,
    subtotals: sums::Subtotals,
    /// The cells from this address on are the survey's own.
    own_cells: usize,
}

/// The variables of a waiting goal, unless it is too large to look through.
fn variables_of(heap: &Heap, goal: Suspension) -> Option<Vec<Word>> {
    variables_in(heap, goal.arguments(heap))
}

fn variables_in(heap: &Heap, terms: &[Word]) -> Option<Vec<Word>> {
    let (mut vars, mut todo) = (Vec::new(), terms.iter().rev().copied().collect::<Vec<Word>>());
    for _ in 0..MAX_CELLS {
        let Some(term) = todo.pop().map(|term| heap.deref(term)) else { return Some(vars) };
        vars.extend((term.is_var() && !vars.contains(&term)).then_some(term));
        heap.walked.add(1);
        todo.extend(heap.args(term).iter().rev().take(MAX_CELLS));
    }
    None
}

/// What a constant is a value of, and its number there.
pub fn code_of(term: Word) -> Option<(Origin, i64)> {
    let atom = || term.as_atom().map(|atom| (Origin::Atoms, atom.number().into()));
    term.as_int().map(|value| (Origin::Integers, value)).or_else(atom)
}

impl Machine {
    /// Gives whether the goals may still succeed, and how many constraints they have become.
    pub(super) fn survey(&mut self) -> (Outcome, usize) {
        let goals: Vec<Suspension> =
            Suspension::list(&self.vm.heap).filter(|goal| !goal.is_done(&self.vm.heap)).collect();
        self.vm.meter.charge(cost::SURVEY * goals.len());
        // One goal has nothing to learn from itself.
        if goals.len() < 2 {
            return (Ok(true), 0);
        }
        let (untyped, relations, declared, labelled, absorbed, subtotals) = Default::default();
        let mut survey = Survey {
            own_cells: self.vm.heap.top(),
            machine: self,
            is_blind: false,
            is_outdated: false,
            constraints: 0,
            untyped,
            relations,
            declared,
            labelled,
            absorbed,
            subtotals,
        };
        let (outcome, constraints, is_outdated) = (survey.run(&goals), survey.constraints, survey.is_outdated);
        if is_outdated {
            self.scheduler.repeat_survey();
        }
        (outcome, constraints + usize::from(is_outdated))
    }
}

impl Survey<'_> {
    fn run(&mut self, goals: &[Suspension]) -> Outcome {
        for (index, &goal) in goals.iter().enumerate() {
            let holds = match goal.kind(self.heap()) {
                _ if goal.is_done(self.heap()) || goal.is_surveyed(self.heap()) => true,
                Kind::Call(version) if goal.is_waiting(self.heap()) => self.call(goal, version, &goals[index + 1..])?,
                Kind::Builtin(site) if goal.is_waiting(self.heap()) => self.builtin(goal, site)?,
                Kind::Call(_) | Kind::If(_) => {
                    self.pass_over(goal);
                    true
                }
                _ => true,
            };
            if !holds || self.is_outdated || self.machine.funds() == 0 {
                return Ok(holds);
            }
        }
        // A test may stand to the left of its generator.
        for &goal in goals.iter().filter(|_| !self.declared.is_empty()).collect::<Vec<_>>() {
            let is_open = goal.is_waiting(self.heap()) && !goal.is_surveyed(self.heap()) && self.machine.funds() > 0;
            if is_open && !self.test(goal)? {
                return Ok(false);
            }
        }
        let holds = self.relate()? && self.hints()? && self.imply()?;
        if holds && !self.declared.is_empty() {
            self.free_labels();
        }
        Ok(holds)
    }

    fn imply(&mut self) -> Outcome {
        let labelled = self.machine.vm.heap.list(&self.labelled);
        Ok(self.constraints < 2 || self.machine.imply(labelled)?)
    }

    fn heap(&self) -> &Heap {
        &self.machine.vm.heap
    }

    /// The domain of a term, if it is a variable that a waiting goal will bind to one of its values.
    fn inferred(&self, term: Word) -> Option<Variable> {
        Variable::of(self.heap(), self.heap().deref(term))
            .filter(|variable| variable.origin(self.heap()) != Origin::Library)
    }

    /// Whether a generator may give a variable a domain of this kind.
    fn may_declare(&self, var: Word, origin: Origin) -> bool {
        match Variable::of(self.heap(), var) {
            Some(known) => known.origin(self.heap()) == origin,
            None => !self.is_blind && !self.untyped.contains(&var),
        }
    }

    /// A goal stays as it is, and may bind its variables to anything.
    fn pass_over(&mut self, goal: Suspension) {
        match variables_of(self.heap(), goal) {
            Some(vars) => self.untyped.extend(vars),
            None => self.is_blind = true,
        }
    }

    fn retire(&mut self, goal: Suspension) {
        let state = if goal.kind(self.heap()) == Kind::Hint { State::Done } else { State::Retired };
        goal.set_state(&mut self.machine.vm.heap, state);
    }

    /// A constraint says all that a goal does, but for how often it succeeds or what it leaves bound.
    fn absorb(&mut self, goal: Suspension) {
        goal.set_state(&mut self.machine.vm.heap, State::Deferred);
        self.absorbed.insert(goal);
    }

    /// Puts a label after `before`, in the place of a generator.
    fn label(&mut self, before: Suspension, generator: Suspension, var: Word, order: Word) -> Suspension {
        let var = self.heap().deref(var);
        self.retire(generator);
        self.labelled.push(var);
        self.insert(before, Kind::Label, &[var, order, Word::NIL], generator)
    }

    /// Puts a goal of the engine's own after `before`, to run when it is leftmost. A trace shows it as `shown`.
    fn insert(&mut self, before: Suspension, kind: Kind, arguments: &[Word], shown: Suspension) -> Suspension {
        let goal = before.insert_after(&mut self.machine.vm.heap, kind, arguments);
        goal.set_state(&mut self.machine.vm.heap, State::Deferred);
        self.machine.trace(|narrator| narrator.stand_in(goal, shown));
        goal
    }
}
