//! Telling a tracer what the machine does.
//!
//! Traced code has an instruction before each goal of the user's text, which puts that goal in a
//! root cell of the heap as the *subject*. Whatever the machine then does, in the library too, is
//! told of the subject. A goal that waits is noted with its subject, and takes it back when it runs.

mod subject;

use super::agenda::{Focus, Kind, Suspension};
use super::blame::Provenance;
use super::roots::Root;
use super::vm::{Alternative, Annotations, Vm};
use crate::analysis::{Role, VersionId};
use crate::compile::{Linker, Op, SiteId};
use crate::domain::{Origin, Set, Variable};
use crate::program::{Clause, Database, GuardedRule, Key};
use crate::syntax::Place;
use crate::term::{Functor, Word, atoms};
use crate::trace::{Action, Detail, Step, Tracer};
pub use subject::Notes;
use subject::Subject;

pub struct Tracing {
    tracer: Box<dyn Tracer>,
    notes: Notes,
    /// The latest branch, until it can be seen what it has bound, and the names of its variables.
    branch: Option<(Step, Vec<String>)>,
    /// An opaque call has made choices, and whether it had returned before. They are told as one, if they outlast it.
    inner_branch: Option<bool>,
    /// Whether the next failure has been told already, or is none of the program's.
    is_quiet: bool,
    /// The sensitive goal that last had choices made before it could run.
    barrier: Option<Place>,
    /// The goal and the variable of the latest step, if that was a wake-up.
    wakeup: Option<(Word, Word)>,
}

impl Tracing {
    pub fn new(tracer: Box<dyn Tracer>) -> Tracing {
        Tracing {
            tracer,
            notes: Notes::default(),
            branch: None,
            inner_branch: None,
            is_quiet: false,
            barrier: None,
            wakeup: None,
        }
    }

    /// Takes out the notes on the cells from `address` on, which are being set aside.
    pub fn notes_from(&mut self, address: usize) -> Notes {
        self.notes.split_off(address)
    }

    pub fn add_notes(&mut self, notes: Notes) {
        self.notes.append(notes);
    }

    pub fn annotations(&mut self) -> &mut dyn Annotations {
        &mut self.notes
    }
}

/// Turns the events of the machine into the steps of a trace.
pub struct Narrator<'m> {
    tracing: &'m mut Tracing,
    vm: &'m mut Vm,
    linker: &'m Linker,
    database: &'m Database,
    provenance: &'m Provenance,
    focus: Focus,
}

impl<'m> Narrator<'m> {
    pub fn new(
        tracing: &'m mut Tracing,
        vm: &'m mut Vm,
        linker: &'m Linker,
        database: &'m Database,
        provenance: &'m Provenance,
        focus: Focus,
    ) -> Narrator<'m> {
        Narrator { tracing, vm, linker, database, provenance, focus }
    }

    fn detail(&self) -> Detail {
        self.tracing.tracer.detail()
    }

    /// Backtracking has cut the heap back.
    pub fn rewound(&mut self) {
        self.tracing.notes.forget_from(self.vm.heap.top());
    }

    fn depth(&self) -> usize {
        Root::TraceDepth.get(&self.vm.heap).value() as usize
    }

    fn step(&mut self, action: Action, subject: Subject, record: Option<Suspension>) -> Step {
        let mut step = Step::new(action, self.predicate_of(subject).to_string(), self.place_of_subject(subject));
        step.depth = self.depth();
        if action == Action::Fail {
            step.is_in_order = self.focus.bet.is_none();
            step.barrier =
                self.tracing.barrier.clone().filter(|_| !self.focus.is_overtaken() && !self.has_choices_waiting());
        }
        if self.detail() >= Detail::Text {
            step.goal = self.spelled(self.goal_of(subject));
        }
        if self.detail() >= Detail::Goals {
            step.goals = self.goals(record);
        }
        step
    }

    fn has_choices_waiting(&self) -> bool {
        let heap = &self.vm.heap;
        Suspension::list(heap).any(|goal| !goal.is_done(heap) && matches!(goal.kind(heap), Kind::Call(_) | Kind::Label))
    }

    /// The waiting goals are about to be finished for the subject.
    pub fn drain(&mut self) {
        // A bet that has to end drains too, wherever it is.
        let is_inner = self.is_opaque() && self.is_inside_subject();
        if let Some(subject) = self.subject().filter(|_| self.has_choices_waiting() && !is_inner) {
            self.tracing.barrier = self.place_of_subject(subject);
        }
    }

    fn tell(&mut self, step: &Step) {
        self.tracing.wakeup = None;
        self.tracing.is_quiet = matches!(step.action, Action::Fail | Action::Answer);
        self.tracing.tracer.step(step);
    }

    /// A branch is told late, once it can be seen what it has bound. This tells it, if there is one.
    pub fn flush_branch(&mut self) -> bool {
        self.flush_inner_branch();
        let Some((mut step, names)) = self.tracing.branch.take() else {
            return false;
        };
        let bound = names
            .into_iter()
            .zip(self.vm.heap.items(Root::TraceChosen.get(&self.vm.heap)).0)
            .filter(|(_, value)| !value.is_var());
        step.outcome =
            bound.map(|(name, value)| format!("{name} = {}", self.spelled(value))).collect::<Vec<_>>().join(", ");
        // The library enumerates by recursion, and its step from one value to the rest is no choice.
        if step.is_repeat && step.reason.is_empty() && step.outcome.is_empty() {
            Root::TraceDepth.set(&mut self.vm.heap, Word::count(step.depth));
        } else {
            self.tell(&step);
        }
        true
    }

    fn flush_inner_branch(&mut self) {
        let Some((is_repeat, subject)) = self.tracing.inner_branch.take().zip(self.subject()) else { return };
        if is_repeat || self.vm.choices().last().is_some_and(|choice| choice.keeps(subject.0)) {
            self.note_branch(subject, is_repeat, String::new(), None);
        }
    }

    /// A trace instruction.
    pub fn site(&mut self, site: SiteId) {
        match self.linker.code[site].op.clone() {
            // The library has made this goal.
            Op::Reach(_) if self.linker.code[site].place.is_none() && self.is_opaque() && self.is_inside_subject() => {}
            Op::Reach(point) => {
                self.flush_branch();
                self.reach(site, &point);
                self.tracing.is_quiet = point.is_quiet;
            }
            Op::Resumed => self.resumption(Suspension(self.vm.continuation())),
            Op::Reduce(version) if self.tracing.branch.is_none() => {
                self.call_subject(version);
                self.reduction(self.linker.code[site].place.clone());
            }
            _ => {}
        }
    }

    fn reduction(&mut self, clause: Option<Place>) {
        if let Some(subject) = self.subject() {
            let step = self.step(Action::Reduce, subject, None);
            self.tell(&Step { place: clause.or(step.place.clone()), ..step });
        }
    }

    /// A stored clause is about to be tried for a call.
    pub fn stored(&mut self, clause: &Clause, version: Option<VersionId>) {
        if self.tracing.branch.is_none() {
            version.inspect(|&version| self.call_subject(version));
            self.reduction(clause.origin.as_ref().map(|origin| origin.place.clone()));
        }
    }

    /// The call in the registers is about to get a choice point or a record.
    pub fn call(&mut self, version: VersionId) {
        if !self.is_opaque() || self.linker.analysis.definition_of(version).is_users() {
            self.flush_branch();
            self.call_subject(version);
        }
    }

    /// A choice has been made: of this clause, if it is the user's.
    pub fn branch(&mut self, is_repeat: bool, reason: String, clause: Option<Place>) {
        if self.is_opaque() && reason.is_empty() {
            self.tracing.inner_branch.get_or_insert(self.tracing.is_quiet);
        } else {
            self.flush_branch();
            self.subject().inspect(|&subject| self.note_branch(subject, is_repeat, reason, clause));
        }
    }

    fn note_branch(&mut self, subject: Subject, is_repeat: bool, reason: String, clause: Option<Place>) {
        let step = self.step(Action::Branch, subject, None);
        Root::TraceDepth.set(&mut self.vm.heap, Word::count(step.depth + 1));
        let step = Step { is_repeat, reason, call: step.place.clone(), place: clause.or(step.place.clone()), ..step };
        let vars = self.first_variables(self.goal_of(subject));
        let (names, vars) = (vars.iter().map(|&var| self.name_of(var)).collect(), self.vm.heap.list(&vars));
        Root::TraceChosen.set(&mut self.vm.heap, vars);
        self.tracing.branch = Some((step, names));
    }

    /// Each variable has been narrowed by the constraint with that source. Then the `culprit` has failed.
    pub fn narrowing(&mut self, changes: &[(Variable, Word)], culprit: Option<Word>) {
        self.flush_branch();
        let mut told = rustc_hash::FxHashSet::default();
        // A domain is shown as it is now, so only the last constraint that narrowed it is.
        let mut last: Vec<_> =
            changes.iter().rev().filter(|change| culprit.is_none() && told.insert(change.0)).collect();
        let heap = &self.vm.heap;
        last.retain(|(variable, source)| {
            *source != Word::NIL && variable.origin(heap) != Origin::Solver && variable.set(heap) != Set::everything()
        });
        for &(variable, source) in last.into_iter().rev() {
            let subject = self.subject_of(source);
            let mut step = self.step(Action::Narrow, subject, None);
            if self.detail() >= Detail::Text {
                step.outcome = self.domain_of(variable);
            }
            self.tell(&step);
        }
        if let Some(subject) = culprit.filter(|&source| source != Word::NIL).map(|source| self.subject_of(source)) {
            let step = self.step(Action::Fail, subject, None);
            self.tell(&step);
        }
    }

    /// A label has chosen a value.
    pub fn value(&mut self, is_repeat: bool) {
        self.branch(is_repeat, "from its domain".into(), None);
    }

    /// A goal of the engine's own takes the place of a waiting one.
    pub fn stand_in(&mut self, record: Suspension, original: Suspension) {
        self.noted(original.0).inspect(|&subject| self.note(record.0, subject));
    }

    /// What the goal that gave a variable its domain is shown as. It fails if the variable gets another value.
    pub fn generator_of(&self, variable: Variable) -> Word {
        let heap = &self.vm.heap;
        let is_its =
            |goal: &Suspension| goal.kind(heap) == Kind::Label && goal.argument(heap, 0) == variable.own_term(heap);
        Suspension::list(heap).find(is_its).map_or(Word::NIL, |label| self.source(label))
    }

    /// What a waiting goal is shown as, for the propagators that it becomes.
    pub fn source(&self, record: Suspension) -> Word {
        self.noted(record.0).map_or(Word::NIL, |subject| subject.0)
    }

    pub fn clause(&mut self, version: VersionId, index: usize, is_repeat: bool) {
        let (analysis, is_choice) = (&self.linker.analysis, self.linker.code[version].counts_branches);
        let (definition, rules) = (analysis.definition_of(version), &analysis[version].clauses);
        let noun = if definition.role == Role::Predicate { "clause" } else { "alternative" };
        match rules[index].place.clone() {
            _ if !is_choice => {}
            None => self.branch(is_repeat, String::new(), None),
            place => self.branch(is_repeat, format!("{noun} {} of {}", index + 1, rules.len()), place),
        }
    }

    pub fn stored_branch(&mut self, clause: &Clause, is_repeat: bool) {
        let reason = if is_repeat { "next clause" } else { "first clause" };
        self.branch(is_repeat, reason.into(), clause.origin.as_ref().map(|origin| origin.place.clone()));
    }

    /// `record` has been put on its watch lists.
    pub fn wait(&mut self, record: Suspension) {
        if self.is_hidden(record) {
            return;
        }
        let is_repeat = self.noted(record.0).is_some();
        let Some(subject) = self.noted(record.0).or(self.subject()).filter(|_| !record.is_done(&self.vm.heap)) else {
            return;
        };
        self.flush_branch();
        self.note(record.0, subject);
        // A call of the library waits once, however many goals inside it do.
        if self.is_internal(record) && (is_repeat || self.parts_of(subject).any(|part| part != record)) {
            return;
        }
        let step = self.step(Action::Wait, subject, Some(record));
        let reason = if self.detail() >= Detail::Text { self.awaited(subject, &[record]) } else { String::new() };
        self.tell(&Step { is_repeat, reason, ..step });
    }

    /// A hint works unseen, and its failure is told as that of its test.
    pub fn hint(&mut self, record: Suspension) {
        self.subject().inspect(|&subject| self.note(record.0, subject));
    }

    pub fn wake(&mut self, record: Suspension, var: Word) {
        if self.is_hidden(record) {
            return;
        }
        self.flush_branch();
        let Some(subject) = self.noted(record.0).filter(|_| record.kind(&self.vm.heap) != Kind::Hint) else { return };
        let wakeup = Some((self.goal_of(subject), var));
        if self.is_internal(record) && (!self.is_named(var) || self.tracing.wakeup == wakeup) {
            return;
        }
        let mut step = self.step(Action::Wake, subject, Some(record));
        if self.detail() >= Detail::Text {
            step.reason = format!("by {} = {}", self.name_of(var), self.spelled(var));
        }
        self.tell(&step);
        self.tracing.wakeup = wakeup;
    }

    /// A woken goal has run where it stands, without the machine.
    pub fn woken(&mut self, record: Suspension, holds: bool) {
        match self.noted(record.0) {
            Some(subject) if !holds && !self.is_hidden(record) => {
                let step = self.step(Action::Fail, subject, Some(record));
                self.tell(&step);
            }
            _ => self.wait(record),
        }
    }

    /// A goal that waited is taken up.
    pub fn resumption(&mut self, record: Suspension) {
        self.flush_branch();
        if let Some(subject) = self.noted(record.0) {
            self.resume_subject(subject);
            self.tracing.is_quiet = false;
        }
    }

    fn atom_subject(&mut self, goal: Word) -> Subject {
        self.flush_branch();
        self.new_subject(goal, Key::new(atoms::USER, self.vm.heap.functor(goal).unwrap_or(Functor::LIST)))
    }

    /// No rule applies to an atom, and it stays in the store.
    pub fn stored_atom(&mut self, record: Suspension, goal: Word) {
        self.atom_subject(goal);
        self.wait(record);
    }

    pub fn rewrite(&mut self, rule: &GuardedRule, goal: Word) {
        let subject = self.atom_subject(goal);
        let step = self.step(Action::Rewrite, subject, None);
        let reason = rule.name.map_or("by the rule".into(), |name| format!("by {name}"));
        self.tell(&Step { reason, place: Some(rule.place.clone()), ..step });
    }

    /// The machine is about to backtrack. A failure inside the subject is not the subject's.
    pub fn failure(&mut self) {
        let is_within = |subject: Subject| self.vm.choices().last().is_some_and(|choice| choice.keeps(subject.0));
        if self.is_opaque() && self.subject().is_some_and(is_within) {
            return;
        }
        self.tracing.inner_branch = None;
        let has_branched = self.flush_branch();
        let Some(subject) = self.subject() else { return };
        let is_inner = self.vm.choices().last().is_some_and(|choice| {
            let is_clause = matches!(choice.alternative, Alternative::Clauses { .. });
            choice.keeps(subject.0) && is_clause && !has_branched
        });
        if !is_inner && self.is_shown(subject) && !self.tracing.is_quiet {
            let step = self.step(Action::Fail, subject, None);
            self.tell(&step);
        }
    }

    /// The search goes on in another order.
    pub fn switch(&mut self, to: &str) {
        self.flush_branch();
        let step = Step::new(Action::Switch, String::new(), None);
        self.tell(&Step { goal: format!("to {to}"), depth: self.depth(), ..step });
    }

    pub fn query(&mut self) {
        for (name, var) in self.provenance.query_variables() {
            self.name_variable(*var, &name.as_str().into());
        }
    }

    pub fn answer(&mut self, answer: String) {
        self.flush_branch();
        let step = Step::new(Action::Answer, String::new(), None);
        self.tell(&Step { goal: answer, depth: self.depth(), ..step });
    }
}
