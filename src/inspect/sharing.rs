//! What keeps a search from being shared out.

use std::fmt;

use rustc_hash::FxHashSet;

use super::purity::{Cited, Reach, chain, cite};
use super::{analyse_goal, restart};
use crate::analysis::{FlatClause, Goal, Step};
use crate::diagnostic::{Diagnostic, Problem};
use crate::machine::Machine;
use crate::program::Class;
use crate::term::{Word, atoms};

/// Why a query is not pure.
pub struct Impurity {
    /// Whether it has a side effect. If not, it may only cut, or call what the analysis cannot see.
    pub is_effect: bool,
    pub report: Diagnostic,
}

/// A side effect that comes between the alternatives of a search.
pub struct Tether {
    pub search: Cited,
    pub effect: Cited,
}

/// A goal of the program's own text with a side effect, among `steps` or in what they call. An error does not count.
fn effect_in(machine: &mut Machine, steps: &[Step], rule: &FlatClause) -> Option<Cited> {
    let (analysis, builtins) = (&machine.linker.analysis, &machine.database.builtins);
    let (mut todo, mut seen, mut found) = (vec![(steps, rule)], FxHashSet::default(), None);
    while let Some((steps, rule)) = todo.pop().filter(|_| found.is_none()) {
        let mut visit = |step: &Step| match step.goal {
            Goal::Builtin(id) if builtins[id].class == Class::Effect && builtins[id].functor.name() != atoms::THROW => {
                found.get_or_insert_with(|| (step.clone(), rule.clone()));
            }
            Goal::Call(callee, version) if analysis[callee].key.module != atoms::SYSTEM && seen.insert(version) => {
                todo.extend(analysis[version].clauses.iter().rev().map(|rule| (&rule.body[..], &**rule)));
            }
            _ => {}
        };
        steps.iter().for_each(|step| step.each_step(&mut visit));
    }
    found.map(|(step, rule)| cite(machine, &step, &rule))
}

/// It leaves the machine with other code.
pub fn impurity(machine: &mut Machine, goal: Word) -> Option<Impurity> {
    restart(machine);
    let version = analyse_goal(machine, goal, atoms::USER)?;
    let effect =
        machine.linker.analysis[version].clauses.clone().iter().find_map(|rule| effect_in(machine, &rule.body, rule));
    let (is_effect, why) = (effect.is_some(), if effect.is_some() { "has a side effect" } else { "is sensitive" });
    let culprit = effect.or_else(|| chain(machine, version)?.goals.pop())?;
    let message = format!("only a pure query can be split, and {} {why}", culprit.goal);
    Some(Impurity { is_effect, report: Diagnostic::error(Problem::Exception(message), culprit.place) })
}

/// The first search of a rule that has a side effect between its choice and a goal that may fail back into it.
pub fn tether(machine: &mut Machine, rule: &FlatClause, reach: &Reach) -> Option<Tether> {
    let start = rule.body.iter().position(|step| reach.chooses(step))?;
    let run = &rule.body[start..];
    let run = &run[..run.iter().position(|step| machine.linker.analysis.may_cut(step)).unwrap_or(run.len())];
    let last = run.iter().rposition(|step| reach.may_reject(machine, step))?;
    // A side effect within the search itself is reported for the rule that has it.
    let between = run.get(1..=last)?;
    Some(Tether { effect: effect_in(machine, between, rule)?, search: cite(machine, &run[0], rule) })
}

impl fmt::Display for Tether {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(out, "% {} keeps the search of {} on one thread.", self.effect, self.search)?;
        writeln!(out, "%   help: for --jobs, collect the answers with findall/3, and have the side effects afterwards")
    }
}
