//! The goals of a traced run as the user wrote them, and the names of their variables.

use std::collections::BTreeMap;
use std::ops::ControlFlow;
use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::Narrator;
use crate::analysis::{Var, VersionId, Written};
use crate::compile::{Code, Instr, Op, Point, RESTORE, SiteId};
use crate::domain::{Origin, Variable};
use crate::machine::agenda::{Kind, Suspension, watchers};
use crate::machine::roots::Root;
use crate::machine::vm::Annotations;
use crate::program::Key;
use crate::syntax::Place;
use crate::term::{Functor, Word, atoms};
use crate::trace::{Detail, Listed, Status};

/// A record on the heap: a goal, the goals after it in its clause, its site and its predicate.
#[derive(Clone, Copy, PartialEq)]
pub struct Subject(pub Word);

const GOAL: usize = 0;
const LATER: usize = 1;
const SITE: usize = 2;
const MODULE: usize = 3;
const NAME: usize = 4;
const ARITY: usize = 5;

/// How many waiting goals, and how many that are not reached yet, a list of goals shows.
const LISTED: usize = 30;
/// How many compounds of a goal are searched for variables to name.
const NAMED: usize = 1000;

/// One goal of the text, with the goals that wait for it.
struct Row {
    subject: Subject,
    records: Vec<Suspension>,
    /// Whether it stands before the running goal.
    is_before: bool,
}

/// What is known of some cells, by address. It keeps no cell alive.
#[derive(Default)]
pub struct Notes {
    /// Each variable's name, and how many earlier variables have that name too. The stand-in for a
    /// variable of a goal that is not reached yet has no such number.
    names: BTreeMap<usize, (Arc<str>, Option<usize>)>,
    bearers: FxHashMap<Arc<str>, usize>,
    /// The subject of each waiting goal, and the one that pushed each frame.
    subjects: BTreeMap<usize, Word>,
}

impl Notes {
    pub(super) fn split_off(&mut self, address: usize) -> Notes {
        Notes {
            names: self.names.split_off(&address),
            bearers: self.bearers.clone(),
            subjects: self.subjects.split_off(&address),
        }
    }

    pub(super) fn append(&mut self, later: Notes) {
        self.names.extend(later.names);
        self.subjects.extend(later.subjects);
        self.bearers = later.bearers;
    }

    pub fn forget_from(&mut self, address: usize) {
        self.subjects.split_off(&address);
        for (name, serial) in self.names.split_off(&address).into_values() {
            serial.inspect(|&serial| _ = self.bearers.entry(name).and_modify(|count| *count = serial.min(*count)));
        }
    }
}

impl Annotations for Notes {
    fn retain(&mut self, is_live: &dyn Fn(usize) -> bool) -> Vec<Word> {
        self.subjects.retain(|&address, _| is_live(address));
        self.subjects.values().copied().collect()
    }

    fn relocate(&mut self, base: usize, moved: &dyn Fn(usize) -> Option<usize>) {
        for subject in self.subjects.values_mut() {
            *subject = moved(subject.address()).map_or(*subject, |address| subject.moved_to(address));
        }
        let (names, subjects) = (self.names.split_off(&base), self.subjects.split_off(&base));
        self.names.extend(names.into_iter().filter_map(|(address, name)| Some((moved(address)?, name))));
        self.subjects.extend(subjects.into_iter().filter_map(|(address, subject)| Some((moved(address)?, subject))));
    }
}

impl Narrator<'_> {
    pub(super) fn subject(&self) -> Option<Subject> {
        Some(Root::TraceSubject.get(&self.vm.heap)).filter(|&subject| subject != Word::NIL).map(Subject)
    }

    pub(super) fn goal_of(&self, subject: Subject) -> Word {
        self.vm.heap.arg(subject.0, GOAL)
    }

    pub(super) fn predicate_of(&self, subject: Subject) -> Key {
        let atom = |field| self.vm.heap.arg(subject.0, field).as_atom().unwrap_or(atoms::USER);
        Key::new(atom(MODULE), Functor::new(atom(NAME), self.vm.heap.arg(subject.0, ARITY).value() as usize))
    }

    pub(super) fn is_shown(&self, subject: Subject) -> bool {
        self.predicate_of(subject).functor.name() != atoms::TRUE
    }

    fn site_of(&self, subject: Subject) -> SiteId {
        SiteId(self.vm.heap.arg(subject.0, SITE).value() as u32)
    }

    /// Whether the machine is in a call of the library whose inside is not told.
    pub(super) fn is_opaque(&self) -> bool {
        let site = self.subject().and_then(|subject| self.linker.code.sites.get(self.site_of(subject).0 as usize));
        site.is_some_and(|site| matches!(&site.op, Op::Reach(point) if point.is_opaque))
    }

    /// Whether the subject has pushed a frame that has yet to return.
    pub(super) fn is_inside_subject(&self) -> bool {
        self.subject()
            .zip(self.vm.frames().next())
            .is_some_and(|(subject, frame)| frame.address() > subject.0.address())
    }

    /// Whether a waiting goal is a part of such a call.
    pub(super) fn is_hidden(&self, record: Suspension) -> bool {
        self.is_opaque() && self.is_inside_subject() && self.noted(record.0).is_none()
    }

    pub(super) fn place_of_subject(&self, subject: Subject) -> Option<Place> {
        self.linker.code.sites.get(self.site_of(subject).0 as usize)?.place.clone()
    }

    pub(super) fn noted(&self, record: Word) -> Option<Subject> {
        self.tracing.notes.subjects.get(&record.address()).copied().map(Subject)
    }

    /// No choice point may lie between a record and a newer subject, or backtracking would leave the note dangling.
    pub(super) fn note(&mut self, record: Word, subject: Subject) {
        self.tracing.notes.subjects.insert(record.address(), subject.0);
    }

    /// The oldest frame that is younger than the subject goes on with the goals after it.
    fn note_frame(&mut self) {
        let Some(subject) = self.subject().filter(|_| self.detail() >= Detail::Goals) else { return };
        if let Some(frame) = self.vm.frames().take_while(|frame| frame.address() > subject.0.address()).last() {
            self.note(frame, subject);
        }
    }

    fn set_subject(&mut self, goal: Word, later: Word, site: SiteId, key: Key) -> Subject {
        self.note_frame();
        let (name, arity) = key.functor.parts();
        let fields = [goal, later, Word::int(site.0.into()), key.module.into(), name.into(), Word::count(arity)];
        let subject = self.vm.heap.record(Word::header(0, fields.len()), &fields);
        Root::TraceSubject.set(&mut self.vm.heap, subject);
        Subject(subject)
    }

    /// A subject that stands where the present one does.
    pub(super) fn new_subject(&mut self, goal: Word, key: Key) -> Subject {
        let site = self.subject().map_or(Code::NOWHERE, |subject| self.site_of(subject));
        self.set_subject(goal, Word::NIL, site, key)
    }

    pub(super) fn resume_subject(&mut self, subject: Subject) {
        self.set_subject(self.goal_of(subject), Word::NIL, self.site_of(subject), self.predicate_of(subject));
    }

    /// What a constraint is shown as: the subject of the goal that it stands for, or a goal of the library.
    pub(super) fn subject_of(&mut self, source: Word) -> Subject {
        match self.vm.heap.functor(source) {
            Some(functor) if functor.header() != Word::header(0, ARITY + 1) => {
                let fields = [
                    source,
                    Word::NIL,
                    Word::int(Code::NOWHERE.0.into()),
                    atoms::USER.into(),
                    functor.name().into(),
                    Word::count(functor.arity()),
                ];
                Subject(self.vm.heap.record(Word::header(0, fields.len()), &fields))
            }
            _ => Subject(source),
        }
    }

    /// `X = 3`, `X in 1..3` or `X in [a, b]`.
    pub(super) fn domain_of(&mut self, variable: Variable) -> String {
        let (own, term) = (variable.own_term(&self.vm.heap), variable.term(&self.vm.heap));
        self.name_variable(term, &"_".into());
        let (heap, name, set) = (&self.vm.heap, self.name_of(own), variable.set(&self.vm.heap));
        if !term.is_var() {
            return format!("{name} = {}", self.spelled(term));
        }
        if variable.origin(heap) == Origin::Atoms {
            let atoms: Vec<Word> =
                set.values().filter_map(|code| Some(variable.constant_for(heap, code.small()?))).collect();
            let atoms = self.vm.heap.list(&atoms);
            return format!("{name} in {}", self.spelled(atoms));
        }
        format!("{name} in {set}")
    }

    /// A call of one of the user's predicates is a subject, even if the library made it.
    pub(super) fn call_subject(&mut self, version: VersionId) {
        let definition = self.linker.analysis.definition_of(version);
        if definition.is_users() {
            let (key, args) = (definition.key, self.vm.arguments(definition.arity).to_vec());
            let goal = self.vm.heap.compound(key.functor.name(), &args);
            self.new_subject(goal, key);
        }
    }

    pub(super) fn reach(&mut self, site: SiteId, point: &Point) {
        let detail = self.detail();
        let mut values: FxHashMap<Var, Word> = FxHashMap::default();
        for &(var, reg, ref name) in point.variables.iter().filter(|_| detail >= Detail::Text) {
            values.insert(var, self.vm.reg(reg));
            name.iter().for_each(|name| self.name_variable(self.vm.reg(reg), name));
        }
        let shown = point.goal.as_ref().filter(|_| detail >= Detail::Text);
        let goal = shown.map_or(Word::TRUE, |written| self.written_goal(written, &values));
        let later = point.later.iter().filter(|_| detail >= Detail::Goals);
        let later: Vec<Word> = later.map(|written| self.written_goal(written, &values)).collect();
        let functor = point.goal.as_ref().map_or(Functor::new(atoms::TRUE, 0), |written| written.functor);
        let later = self.vm.heap.list(&later);
        self.set_subject(goal, later, site, Key::new(atoms::USER, functor));
    }

    /// Builds a goal of the text. A variable that its clause has not made yet gets a stand-in with its name.
    fn written_goal(&mut self, written: &Written, values: &FxHashMap<Var, Word>) -> Word {
        let base = self.vm.heap.top();
        let goal = self.vm.heap.load(&written.term);
        for hole in &written.holes {
            match hole.var.and_then(|var| values.get(&var)) {
                Some(&value) => self.vm.heap.cells[base + hole.cell] = value,
                None => {
                    let name = (hole.name.clone().unwrap_or("_".into()), None);
                    self.tracing.notes.names.insert(base + hole.cell, name);
                }
            }
        }
        self.vm.heap.deref(goal)
    }

    /// Gives `term` a name, if it is a variable that has none.
    pub(super) fn name_variable(&mut self, term: Word, name: &Arc<str>) {
        let var = self.vm.heap.deref(term);
        if var.is_var() {
            let Notes { names, bearers, .. } = &mut self.tracing.notes;
            let name = names.entry(self.vm.heap.age(var)).or_insert_with(|| {
                let count = bearers.entry(name.clone()).or_default();
                *count += 1;
                (name.clone(), Some(*count - 1))
            });
            // A watched variable keeps its name when an older one is bound to it.
            let name = name.clone();
            names.entry(var.address()).or_insert(name);
        }
    }

    /// The name of a variable, which may just have been bound if it is a watched one.
    pub(super) fn name_of(&self, var: Word) -> String {
        let at = |address| self.tracing.notes.names.get(&address);
        match at(var.address()).or_else(|| at(self.vm.heap.age(var))) {
            Some((name, Some(serial))) if &**name == "_" => format!("_{}", serial + 1),
            Some((name, Some(serial @ 1..))) => format!("{name}_{serial}"),
            Some((name, _)) => name.to_string(),
            None => "_".into(),
        }
    }

    pub(super) fn first_variables(&self, term: Word) -> Vec<Word> {
        let (mut vars, mut room) = (Vec::new(), NAMED);
        self.vm.heap.walk(term, |word| {
            vars.extend(Some(word).filter(|word| word.is_var() && !vars.contains(word)));
            room -= 1;
            if room == 0 { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
        });
        vars
    }

    pub(super) fn spelled(&mut self, term: Word) -> String {
        let vars = self.first_variables(term);
        vars.iter().for_each(|&var| self.name_variable(var, &"_".into()));
        self.provenance.abridged(
            &self.vm.heap,
            &self.database.operators,
            term,
            vars.into_iter().map(|var| (var, self.name_of(var))).collect(),
        )
    }

    pub(super) fn is_named(&self, var: Word) -> bool {
        [var.address(), self.vm.heap.age(var)].iter().any(|address| self.tracing.notes.names.contains_key(address))
    }

    /// Whether a waiting goal is inside the library, and is shown as the call that led there.
    pub(super) fn is_internal(&self, record: Suspension) -> bool {
        let module = match record.kind(&self.vm.heap) {
            Kind::Call(version) => self.linker.analysis.definition_of(version).key.module,
            Kind::Builtin(site) => self.linker.code[site].module,
            _ => return false,
        };
        module == atoms::SYSTEM && self.detail() >= Detail::Text
    }

    /// The waiting goals that are shown as the goal of `subject`.
    pub(super) fn parts_of(&self, subject: Subject) -> impl Iterator<Item = Suspension> {
        let is_part = move |record: &Suspension| {
            !record.is_done(&self.vm.heap)
                && self.noted(record.0).is_some_and(|noted| self.goal_of(noted) == self.goal_of(subject))
        };
        Suspension::list(&self.vm.heap).filter(is_part)
    }

    /// What the goals that are shown as `subject` wait for, in words. Only its own variables are named.
    pub(super) fn awaited(&mut self, subject: Subject, records: &[Suspension]) -> String {
        let heap = &self.vm.heap;
        let mut vars = self.first_variables(self.goal_of(subject));
        vars.retain(|&var| watchers(heap, var).iter().any(|watcher| records.contains(watcher)));
        let is_stored = records.iter().any(|record| record.kind(heap) == Kind::Atom);
        let lacks_input =
            records.iter().all(|record| record.is_waiting(heap) && !matches!(record.kind(heap), Kind::Call(_)));
        match vars.into_iter().map(|var| self.spelled(var)).collect::<Vec<_>>() {
            names if !names.is_empty() => format!("on {}", names.join(", ")),
            _ if is_stored => "in the store".into(),
            _ if lacks_input => "for its input".into(),
            _ => "until it is leftmost".into(),
        }
    }

    fn is_woken(&self, record: Suspension) -> bool {
        let heap = &self.vm.heap;
        self.focus.has_on_agenda(heap, record) || heap.woken.iter().any(|&var| watchers(heap, var).contains(&record))
    }

    /// The unfinished goals in order. The step is about `record`, or else about the subject.
    pub(super) fn goals(&mut self, record: Option<Suspension>) -> Vec<Listed> {
        self.note_frame();
        let (mut goals, mut split) = self.waiting_goals(record);
        let subject = self.subject();
        let mut own = Vec::new();
        if let Some(subject) = subject.filter(|_| record.is_none()) {
            own.push(Listed { text: self.spelled(self.goal_of(subject)), status: Status::Running, is_subject: true });
        }
        let frames: Vec<Word> = self.vm.frames().take(16 * LISTED).collect();
        if let Some(subject) = subject.filter(|_| !frames.iter().any(|&frame| self.noted(frame) == subject)) {
            own.extend(self.later_goals(subject, false));
        }
        for frame in frames {
            let resume = self.vm.heap.at(frame.address()).label();
            if matches!(self.linker.code.instrs[resume as usize], Instr::Schedule { .. }) {
                goals.splice(split..split, own.drain(..));
                split = goals.len();
            }
            if let Some(pusher) = self.noted(frame).filter(|_| goals.len() + own.len() < 3 * LISTED) {
                own.extend(self.later_goals(pusher, resume == RESTORE));
            }
        }
        goals.splice(split..split, own);
        goals
    }

    fn later_goals(&mut self, subject: Subject, with_itself: bool) -> Vec<Listed> {
        let own = (with_itself && self.is_shown(subject)).then(|| self.goal_of(subject));
        let later = self.vm.heap.items(self.vm.heap.arg(subject.0, LATER)).0;
        let listed = |goal| Listed { text: self.spelled(goal), status: Status::NotReached, is_subject: false };
        own.into_iter().chain(later).map(listed).collect()
    }

    /// The first waiting goals and those around `subject`, and how many stand before the present position.
    fn waiting_goals(&mut self, subject: Option<Suspension>) -> (Vec<Listed>, usize) {
        let rows = self.rows(subject);
        let here = rows.iter().take_while(|row| row.is_before).count();
        let is_subject = |row: &Row| subject.is_some_and(|subject| row.records.contains(&subject));
        let centre = rows.iter().position(is_subject).unwrap_or(here);
        let (mut goals, mut split, mut skipped) = (Vec::new(), 0, 0);
        let gap = |count: usize| Listed { text: format!("{count} more"), status: Status::Gap, is_subject: false };
        for (index, row) in rows.iter().enumerate() {
            if goals.len() < LISTED || index.abs_diff(centre) < 4 {
                goals.extend((skipped > 0).then(|| gap(std::mem::take(&mut skipped))));
                let is_woken = row.records.iter().any(|&record| record.is_done(&self.vm.heap) || self.is_woken(record));
                let status =
                    if is_woken { Status::Woken } else { Status::Waiting(self.awaited(row.subject, &row.records)) };
                goals.push(Listed {
                    text: self.spelled(self.goal_of(row.subject)),
                    status,
                    is_subject: is_subject(row),
                });
            } else {
                skipped += 1;
            }
            split = if index < here { goals.len() } else { split };
        }
        goals.extend((skipped > 0).then(|| gap(skipped)));
        (goals, split)
    }

    /// The waiting goals as the user sees them, and `kept` even if it is done.
    fn rows(&self, kept: Option<Suspension>) -> Vec<Row> {
        let (heap, mut rows) = (&self.vm.heap, Vec::<Row>::new());
        let mut is_before = Suspension::list(heap).any(|record| record == self.focus.position());
        for record in Suspension::list(heap) {
            match (self.noted(record.0).filter(|_| !record.is_done(heap) || Some(record) == kept), rows.last_mut()) {
                (Some(subject), Some(row))
                    if self.is_internal(record) && self.goal_of(subject) == self.goal_of(row.subject) =>
                {
                    row.records.push(record)
                }
                (Some(subject), _) => rows.push(Row { subject, records: vec![record], is_before }),
                _ => {}
            }
            is_before &= record != self.focus.position();
        }
        rows
    }
}
