//! The instructions that only traced code has.

use std::sync::Arc;

use super::clause::Compiler;
use super::{Instr, Op, Reg, Site};
use crate::analysis::{Definition, Goal, Role, Step, Term, Var, Written};
use crate::term::atoms;

/// How many of the goals after a point it lists.
const LATER: usize = 16;

/// A goal of the user's text, at the moment that it is reached.
#[derive(Debug)]
pub struct Point {
    /// None for a step that the text does not show.
    pub goal: Option<Arc<Written>>,
    pub later: Vec<Arc<Written>>,
    pub variables: Vec<(Var, Reg, Option<Arc<str>>)>,
    /// It fails only to drive a loop, such as that of `findall/3`.
    pub is_quiet: bool,
    /// It is a call of the library that has side effects, and runs no goal of the user's. What it does inside is not told.
    pub is_opaque: bool,
}

impl Compiler<'_> {
    fn is_traced(&self) -> bool {
        self.analysis.keeps_text && self.analysis.definition_of(self.version).key.module != atoms::SYSTEM
    }

    pub(super) fn trace_entry(&mut self) {
        let definition = self.analysis.definition_of(self.version);
        if self.is_traced() && definition.role == Role::Scope {
            // They are kept to the end, where the failure of the construct shows them.
            self.flat.head.iter().flat_map(Term::vars).for_each(|var| self.registers.remaining[var.0] += 1);
        }
        if self.is_traced() && definition.is_users() && !self.database.rules.by_key.contains_key(&definition.key) {
            let site = self.code.add_site(Site::bare(Op::Reduce(self.version), self.flat.place.clone()));
            self.emit(Instr::Trace { site });
        }
    }

    fn is_opaque(&self, step: &Step) -> bool {
        let Goal::Call(callee, _) = step.goal else { return false };
        let Definition { key, role, effects, .. } = self.analysis[callee];
        let takes_goals = self.database.predicate(key).is_none_or(|predicate| predicate.meta.is_some());
        key.module == atoms::SYSTEM && role == Role::Predicate && !takes_goals && effects
    }

    /// `rest` are the steps after it in its block.
    pub(super) fn trace_step(&mut self, step: &Step, rest: &[Step]) {
        if !self.is_traced() || step.written.is_none() && !matches!(step.goal, Goal::Cut | Goal::SoftCut) {
            return;
        }
        step.each_var(&mut |var| self.initialise(var));
        let written = rest.iter().chain(self.outer.iter().rev().flatten()).filter_map(|step| step.written.clone());
        let mut goals: Vec<Arc<Written>> = step.written.clone().into_iter().chain(written).take(4 * LATER).collect();
        // The steps of one construct are one goal.
        goals.dedup_by(|second, first| first.identity == second.identity);
        let later = goals.into_iter().skip(usize::from(step.written.is_some())).take(LATER).collect();
        let homes = self.registers.layout.homes.iter();
        let variables = homes.map(|(&var, &reg)| (var, reg, self.flat.names[var.0].clone())).collect();
        let is_failure = |written: &Arc<Written>| {
            matches!(
                written.functor.name(),
                atoms::FAIL | atoms::FALSE | atoms::NOT_PROVABLE | atoms::NOT | atoms::ARROW
            )
        };
        let is_quiet = matches!(step.goal, Goal::Fail) && !step.written.as_ref().is_some_and(is_failure);
        let point = Point { goal: step.written.clone(), later, variables, is_quiet, is_opaque: self.is_opaque(step) };
        let site = self.code.add_site(Site::bare(Op::Reach(Arc::new(point)), step.place.clone()));
        self.emit(Instr::Trace { site });
    }
}
