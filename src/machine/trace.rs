//! Telling a tracer what the machine does.
//!
//! Traced code has an instruction before each goal of the user's text, which puts that goal in a
//! root cell of the heap as the *subject*. Whatever the machine then does, in the library too, is
//! told of the subject. A goal that waits is noted with its subject, and takes it back when it runs.

use super::choice::Alternative;
use super::subject::{Notes, Subject};
use super::waiting::{DONE, Record};
use super::{Machine, TRACE_CHOSEN, TRACE_DEPTH};
use crate::analysis::{Role, VersionId};
use crate::compile::{Op, SiteId};
use crate::program::{Clause, GuardedRule, Key};
use crate::syntax::Place;
use crate::term::{Functor, Word, atoms};
use crate::trace::{Action, Detail, Step, Tracer};

pub struct Tracing {
    tracer: Box<dyn Tracer>,
    pub(super) notes: Notes,
    /// The latest branch, until it can be seen what it has bound, and the names of its variables.
    branch: Option<(Step, Vec<String>)>,
    /// Whether the next failure has been told already, or is none of the program's.
    is_quiet: bool,
}

impl Machine {
    /// Only between runs.
    pub fn set_tracer(&mut self, tracer: Option<Box<dyn Tracer>>) {
        let start = |tracer| Box::new(Tracing { tracer, notes: Notes::default(), branch: None, is_quiet: false });
        self.tracing = tracer.map(start);
        self.linker.analysis.keeps_text = self.tracing.is_some();
        self.linker.forget();
    }

    pub(super) fn detail(&self) -> Detail {
        self.tracing.as_ref().map_or(Detail::Counts, |tracing| tracing.tracer.detail())
    }

    /// Runs `event` if there is a tracer. This test is all that untraced code pays.
    #[inline(always)]
    pub(super) fn trace(&mut self, event: impl FnOnce(&mut Machine)) {
        #[cold]
        #[inline(never)]
        fn apart(machine: &mut Machine, event: impl FnOnce(&mut Machine)) {
            event(machine)
        }
        if self.tracing.is_some() {
            apart(self, event);
        }
    }

    fn depth(&self) -> usize {
        self.heap.at(TRACE_DEPTH).value() as usize
    }

    fn step(&mut self, action: Action, subject: Subject, record: Option<Record>) -> Step {
        let mut step = Step::new(action, self.predicate_of(subject).to_string(), self.place_of_subject(subject));
        step.depth = self.depth();
        if self.detail() >= Detail::Text {
            step.goal = self.spelled(self.goal_of(subject));
        }
        if self.detail() >= Detail::Goals {
            step.goals = self.goals(record);
        }
        step
    }

    fn tell(&mut self, step: &Step) {
        if let Some(tracing) = &mut self.tracing {
            tracing.is_quiet = matches!(step.action, Action::Fail | Action::Answer);
            tracing.tracer.step(step);
        }
    }

    /// Tells the branch that was held back, and says whether there was one.
    pub(super) fn tell_branch(&mut self) -> bool {
        let Some((mut step, names)) = self.tracing.as_mut().and_then(|tracing| tracing.branch.take()) else {
            return false;
        };
        let bound =
            names.into_iter().zip(self.heap.items(self.heap.at(TRACE_CHOSEN)).0).filter(|(_, value)| !value.is_var());
        step.outcome =
            bound.map(|(name, value)| format!("{name} = {}", self.spelled(value))).collect::<Vec<_>>().join(", ");
        // The library enumerates by recursion, and its step from one value to the rest is no choice.
        if step.is_repeat && step.reason.is_empty() && step.outcome.is_empty() {
            self.heap.assign(TRACE_DEPTH, Word::count(step.depth));
        } else {
            self.tell(&step);
        }
        true
    }

    /// A trace instruction.
    pub(super) fn trace_site(&mut self, site: SiteId) {
        match self.linker.code[site].op.clone() {
            Op::Reach(point) => {
                self.tell_branch();
                self.reach(site, &point);
                self.tracing.iter_mut().for_each(|tracing| tracing.is_quiet = point.is_quiet);
            }
            Op::Reduce(version) if self.tracing.as_ref().is_some_and(|tracing| tracing.branch.is_none()) => {
                self.call_subject(version);
                self.trace_reduction(self.linker.code[site].place.clone());
            }
            _ => {}
        }
    }

    fn trace_reduction(&mut self, clause: Option<Place>) {
        if let Some(subject) = self.subject() {
            let step = self.step(Action::Reduce, subject, None);
            self.tell(&Step { place: clause.or(step.place.clone()), ..step });
        }
    }

    /// A stored clause is about to be tried for a call.
    pub(super) fn trace_stored(&mut self, clause: &Clause, version: Option<VersionId>) {
        if self.tracing.as_ref().is_some_and(|tracing| tracing.branch.is_none()) {
            version.inspect(|&version| self.call_subject(version));
            self.trace_reduction(clause.origin.as_ref().map(|origin| origin.place.clone()));
        }
    }

    /// The call in the registers is about to get a choice point or a record.
    pub(super) fn trace_call(&mut self, version: VersionId) {
        self.tell_branch();
        self.call_subject(version);
    }

    /// A choice has been made: of this clause, if it is the user's.
    pub(super) fn trace_branch(&mut self, is_repeat: bool, reason: String, clause: Option<Place>) {
        self.tell_branch();
        let Some(subject) = self.subject() else { return };
        let step = self.step(Action::Branch, subject, None);
        self.heap.assign(TRACE_DEPTH, Word::count(step.depth + 1));
        let step = Step { is_repeat, reason, place: clause.or(step.place.clone()), ..step };
        let vars = self.first_variables(self.goal_of(subject));
        let (names, vars) = (vars.iter().map(|&var| self.name_of(var)).collect(), self.heap.list(&vars));
        self.heap.assign(TRACE_CHOSEN, vars);
        if let Some(tracing) = &mut self.tracing {
            tracing.branch = Some((step, names));
        }
    }

    pub(super) fn trace_clause(&mut self, version: VersionId, index: usize, is_repeat: bool) {
        let (analysis, is_choice) = (&self.linker.analysis, self.linker.code[version].counts_branches);
        let (definition, rules) = (analysis.definition_of(version), &analysis[version].clauses);
        let noun = if definition.role == Role::Predicate { "clause" } else { "alternative" };
        match rules[index].place.clone() {
            _ if !is_choice => {}
            None => self.trace_branch(is_repeat, String::new(), None),
            place => self.trace_branch(is_repeat, format!("{noun} {} of {}", index + 1, rules.len()), place),
        }
    }

    pub(super) fn trace_stored_branch(&mut self, clause: &Clause, is_repeat: bool) {
        let reason = if is_repeat { "next clause" } else { "first clause" };
        self.trace_branch(is_repeat, reason.into(), clause.origin.as_ref().map(|origin| origin.place.clone()));
    }

    /// `record` has been put on its watch lists.
    pub(super) fn trace_wait(&mut self, record: Record) {
        let is_repeat = self.noted(record.0).is_some();
        let Some(subject) = self.noted(record.0).or(self.subject()).filter(|_| self.state(record) != DONE) else {
            return;
        };
        self.tell_branch();
        self.note(record.0, subject);
        let step = self.step(Action::Wait, subject, Some(record));
        let reason = if self.detail() >= Detail::Text { self.awaited(record) } else { String::new() };
        self.tell(&Step { is_repeat, reason, ..step });
    }

    pub(super) fn trace_wake(&mut self, record: Record, var: Word) {
        self.tell_branch();
        let Some(subject) = self.noted(record.0) else { return };
        let mut step = self.step(Action::Wake, subject, Some(record));
        if self.detail() >= Detail::Text {
            step.reason = format!("by {} = {}", self.name_of(var), self.spelled(var));
        }
        self.tell(&step);
    }

    /// A woken goal has run where it stands, without the machine.
    pub(super) fn trace_woken(&mut self, record: Record, holds: bool) {
        match self.noted(record.0) {
            Some(subject) if !holds => {
                let step = self.step(Action::Fail, subject, Some(record));
                self.tell(&step);
            }
            _ => self.trace_wait(record),
        }
    }

    /// A goal that waited is taken up.
    pub(super) fn trace_resumption(&mut self, record: Record) {
        self.tell_branch();
        if let Some(subject) = self.noted(record.0) {
            self.resume_subject(subject);
            self.tracing.iter_mut().for_each(|tracing| tracing.is_quiet = false);
        }
    }

    fn atom_subject(&mut self, goal: Word) -> Subject {
        self.tell_branch();
        self.new_subject(goal, Key::new(atoms::USER, self.heap.functor(goal).unwrap_or(Functor::LIST)))
    }

    /// No rule applies to an atom, and it stays in the store.
    pub(super) fn trace_stored_atom(&mut self, record: Record, goal: Word) {
        self.atom_subject(goal);
        self.trace_wait(record);
    }

    pub(super) fn trace_rewrite(&mut self, rule: &GuardedRule, goal: Word) {
        let subject = self.atom_subject(goal);
        let step = self.step(Action::Rewrite, subject, None);
        let reason = rule.name.map_or("by the rule".into(), |name| format!("by {name}"));
        self.tell(&Step { reason, place: Some(rule.place.clone()), ..step });
    }

    /// The machine is about to backtrack. A failure inside the subject is not the subject's.
    pub(super) fn trace_failure(&mut self) {
        let has_branched = self.tell_branch();
        let Some(subject) = self.subject() else { return };
        let is_inner = self.choices.last().is_some_and(|choice| {
            let is_clause = matches!(choice.alternative, Alternative::Clauses { .. });
            subject.0.address() < choice.heap && is_clause && !has_branched
        });
        if !is_inner && self.is_shown(subject) && self.tracing.as_ref().is_some_and(|tracing| !tracing.is_quiet) {
            let step = self.step(Action::Fail, subject, None);
            self.tell(&step);
        }
    }

    pub fn trace_query(&mut self) {
        self.trace(|machine| {
            for (name, var) in machine.query_variables.clone() {
                machine.name_variable(var, &name.into());
            }
        });
    }

    pub fn trace_answer(&mut self, answer: impl FnOnce() -> String) {
        self.trace(|machine| {
            machine.tell_branch();
            let step = Step::new(Action::Answer, String::new(), None);
            machine.tell(&Step { goal: answer(), depth: machine.depth(), ..step });
        });
    }
}
