//! Turns clauses into flat clauses of simple goals, for every predicate that a goal can reach.
//!
//! A clause is first loaded onto a scratch heap, where the clauses that stand for its control
//! constructs are built beside it. They wait in a queue, so nesting costs no native stack.

mod closures;
mod constraints;
mod control;
mod membership;
mod nesting;
mod scope;

use std::collections::VecDeque;
use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::groundness::Success;
use super::{
    Analysis, Definition, DefinitionId, FlatClause, Goal, Hole, Role, SIEVE_CLAUSES, Step, Term, VersionId, Written,
};
use crate::arith::Function;
use crate::program::{
    BuiltinId, Class, Clause, Database, Import, Key, Meaning, Orders, Origin, Primitive, Schedule, private_counters,
};
use crate::syntax::Place;
use crate::term::{Atom, Functor, Heap, Word, atoms};
use scope::Scope;

/// What a flat clause and its versions take for each cell that its clause did.
const BYTES_PER_CELL: usize = 48;

/// A goal to analyse, whose terms stand on a heap of their own.
pub struct Entry {
    pub goal: Word,
    pub parameters: Vec<Word>,
    /// Which parameters are ground at the call.
    pub ground: Vec<bool>,
    /// The parameter that holds the level for its cuts, if they are not local to it.
    pub level: Option<Word>,
    pub module: Atom,
    pub schedule: Schedule,
}

/// The goal of the text that something stands for, and where that is.
#[derive(Clone, Copy, Default)]
struct Spot {
    offset: Option<usize>,
    goal: Option<Word>,
}

/// What a goal needs to know of where it stands.
#[derive(Clone, Copy)]
struct Setting {
    module: Atom,
    /// The variable that holds the level for a cut here.
    level: Word,
    spot: Spot,
    variable_cuts: bool,
}

#[derive(Clone, Copy)]
enum Piece {
    Goal(Word, Setting),
    Cut(Word),
    SoftCut(Word),
}

/// A flat clause that is yet to be lowered.
struct Draft {
    owner: DefinitionId,
    head: Vec<Word>,
    body: Vec<Piece>,
    /// The variable for this flat clause's own level.
    level: Word,
    spot: Spot,
}

struct Lowering<'a> {
    analysis: &'a mut Analysis,
    database: &'a Database,
    heap: Heap,
    drafts: VecDeque<Draft>,
    predicates: Vec<DefinitionId>,
    origin: Option<Origin>,
    names: FxHashMap<Word, Arc<str>>,
    /// The variables of the clause in hand that hold a term for `nb_setarg/3`.
    counters: Vec<Word>,
    /// The definition, the variables and the steps of the flat clause in hand.
    owner: DefinitionId,
    scope: Scope,
    steps: Vec<Step>,
    depth: usize,
}

pub(super) fn lower(analysis: &mut Analysis, database: &Database, heap: Heap, entry: &Entry) -> DefinitionId {
    entry.goal.as_atom().map(Atom::pinned);
    let key = Key::new(entry.module.pinned(), Functor::new(atoms::CALL, 1));
    let root = analysis.define(key, Role::Part, entry.parameters.len(), entry.schedule);
    lower_from(analysis, database, heap, root, |lowering| lowering.entry(root, entry));
    root
}

/// Lowers the clauses that a predicate has now, even if it is dynamic.
pub(super) fn lower_predicate(analysis: &mut Analysis, database: &Database, key: Key) -> DefinitionId {
    let (schedule, mut id) = (database.schedule_of(key.module, Schedule::Andorra), DefinitionId(0));
    lower_from(analysis, database, Heap::default(), id, |lowering| id = lowering.definition(key, schedule));
    id
}

fn lower_from(
    analysis: &mut Analysis,
    database: &Database,
    mut heap: Heap,
    root: DefinitionId,
    start: impl FnOnce(&mut Lowering<'_>),
) {
    // Compiled code is no holder of atoms.
    heap.atoms.pin_from_now();
    heap.atoms.hold(&heap.cells);
    let mut lowering = Lowering {
        analysis,
        database,
        heap,
        drafts: VecDeque::new(),
        predicates: Vec::new(),
        origin: None,
        names: FxHashMap::default(),
        counters: Vec::new(),
        owner: root,
        scope: Scope::default(),
        steps: Vec::new(),
        depth: 0,
    };
    start(&mut lowering);
    while let Some(id) = lowering.predicates.pop() {
        lowering.predicate(id);
    }
}

impl Analysis {
    pub(super) fn define(&mut self, key: Key, role: Role, arity: usize, schedule: Schedule) -> DefinitionId {
        self.definitions.push(Definition {
            key,
            role,
            arity,
            schedule,
            clauses: Vec::new(),
            indexed: None,
            declared: None,
            component: 0,
            effects: false,
            sensitive: false,
            has_output: false,
            cuts_caller: false,
            success: Success::never(arity),
            versions: Vec::new(),
        });
        DefinitionId(self.definitions.len() as u32 - 1)
    }
}

impl Definition {
    /// A predicate such as `never :- fail` drives a loop just as `fail` does.
    fn stand_for_fail(&mut self) {
        let fails = |flat: &Arc<FlatClause>| matches!(flat.body[..], [Step { goal: Goal::Fail, .. }]);
        if self.indexed.is_none() && !self.clauses.is_empty() && self.clauses.iter().all(fails) {
            self.effects = true;
            for flat in &mut self.clauses {
                Arc::make_mut(flat).body.insert(0, Step::bare(Goal::Drain));
            }
        }
    }
}

impl Lowering<'_> {
    fn entry(&mut self, root: DefinitionId, entry: &Entry) {
        let (own, spot) = (self.heap.var(), Spot { offset: None, goal: Some(entry.goal) });
        let setting = Setting { module: entry.module, level: entry.level.unwrap_or(own), spot, variable_cuts: false };
        let body = vec![Piece::Goal(entry.goal, setting)];
        self.finish(Draft { owner: root, head: entry.parameters.clone(), body, level: own, spot }, 0);
    }

    fn predicate(&mut self, id: DefinitionId) {
        let Some(predicate) = self.database.predicate(self.analysis[id].key) else { return };
        let is_indexed = predicate.count() > SIEVE_CLAUSES;
        let definition = &mut self.analysis.definitions[id.0 as usize];
        definition.declared = predicate.declared.clone();
        definition.indexed = is_indexed.then(|| predicate.clone());
        for clause in predicate.clauses().filter(|clause| !(is_indexed && clause.is_ground_fact())) {
            self.clause(id, &clause);
        }
        self.analysis.definitions[id.0 as usize].stand_for_fail();
    }

    fn clause(&mut self, owner: DefinitionId, clause: &Clause) {
        self.heap.cells.clear();
        let (head, body) = clause.load(&mut self.heap);
        self.counters = private_counters(&self.heap, head, body);
        let origin = clause.origin.as_ref();
        self.set_origin(origin);
        let (level, spot) = (self.heap.var(), Spot { offset: origin.map(|origin| origin.place.offset), goal: None });
        let variable_cuts = clause.wording().is_some_and(|wording| wording.variable_cuts);
        let mut setting = Setting { module: clause.module, level, spot, variable_cuts };
        if !clause.is_fact {
            setting = self.argument(self.heap.deref(self.heap.at(0)), 1, setting).1;
        }
        let head = self.heap.args(head).to_vec();
        self.finish(Draft { owner, head, body: vec![Piece::Goal(body, setting)], level, spot }, clause.order);
    }

    fn set_origin(&mut self, origin: Option<&Origin>) {
        let names = origin.iter().flat_map(|origin| &origin.wording).flat_map(|wording| &wording.names);
        self.names = names.map(|(address, name)| (self.heap.deref(self.heap.at(*address)), name.clone())).collect();
        self.origin = origin.cloned();
    }

    /// Lowers a flat clause, and all the clauses that its constructs give rise to.
    fn finish(&mut self, first: Draft, order: i64) {
        if let [Piece::Goal(body, setting)] = first.body[..] {
            let whole = self.heap.list(&[&first.head[..], &[body]].concat());
            self.owner = first.owner;
            self.cut_into_layers(body, setting, whole);
        }
        self.drafts.push_front(first);
        while let Some(draft) = self.drafts.pop_front() {
            let flat = Arc::new(self.flatten(&draft, order));
            self.analysis.definitions[draft.owner.0 as usize].clauses.push(flat);
        }
        self.analysis.bytes += self.heap.top() * BYTES_PER_CELL;
    }

    fn flatten(&mut self, draft: &Draft, order: i64) -> FlatClause {
        let goals =
            draft.body.iter().filter_map(|piece| if let Piece::Goal(goal, _) = piece { Some(*goal) } else { None });
        let whole = self.heap.list(&draft.head.iter().copied().chain(goals).collect::<Vec<_>>());
        self.scope = Scope::new(&self.heap, whole);
        self.owner = draft.owner;
        let head = self.scope.terms(&mut self.heap, &draft.head);
        let body = self.block(&draft.body);
        let names = self.scope.words.iter().map(|word| self.names.get(word).cloned()).collect();
        FlatClause {
            head,
            body,
            level: self.scope.known(draft.level),
            names,
            place: self.place(draft.spot.offset),
            order,
        }
    }

    /// The steps for a conjunction.
    fn block(&mut self, pieces: &[Piece]) -> Vec<Step> {
        let outer = std::mem::take(&mut self.steps);
        self.pieces(pieces);
        std::mem::replace(&mut self.steps, outer)
    }

    fn pieces(&mut self, pieces: &[Piece]) {
        let mut todo: Vec<Piece> = pieces.iter().rev().copied().collect();
        while let Some(piece) = todo.pop() {
            let is_cut = |next: &Piece| match *next {
                Piece::Goal(goal, _) => self.heap.deref(goal) == atoms::CUT.into(),
                next => matches!(next, Piece::Cut(_)),
            };
            let is_whole_guard = self.steps.is_empty() && self.depth == 0 && todo.last().is_some_and(is_cut);
            match piece {
                Piece::Goal(goal, setting) if is_whole_guard && self.is_choice_of_tests((goal, setting)) => {
                    self.first_test((self.heap.deref(goal), setting))
                }
                Piece::Goal(goal, setting) => todo.extend(self.goal(self.heap.deref(goal), setting).into_iter().rev()),
                Piece::Cut(level) => self.emit(Goal::Cut, &[level], Spot::default()),
                Piece::SoftCut(level) => self.emit(Goal::SoftCut, &[level], Spot::default()),
            }
        }
    }

    fn place(&self, offset: Option<usize>) -> Option<Place> {
        Some(Place::new(&self.origin.as_ref()?.place.source, offset?))
    }

    /// An argument of a goal, with its own place.
    fn argument(&self, goal: Word, index: usize, setting: Setting) -> (Word, Setting) {
        let slot = self.heap.slots(goal).start + index;
        let (arg, offset) = (
            self.heap.arg(goal, index),
            self.origin.as_ref().and_then(|origin| origin.wording.as_ref()?.offsets.of(slot)),
        );
        let is_written = offset.is_some() || setting.spot.goal == Some(goal);
        let goal = if is_written { Some(arg) } else { setting.spot.goal };
        (arg, Setting { spot: Spot { offset: offset.or(setting.spot.offset), goal }, ..setting })
    }

    fn emit(&mut self, goal: Goal, args: &[Word], spot: Spot) {
        let args = self.scope.terms(&mut self.heap, args);
        let written = spot.goal.filter(|_| self.analysis.keeps_text).and_then(|goal| self.written(goal));
        self.steps.push(Step { args, place: self.place(spot.offset), written, ..Step::bare(goal) });
    }

    fn written(&mut self, identity: Word) -> Option<Arc<Written>> {
        let goal = if identity.is_var() { self.heap.compound(atoms::CALL, &[identity]) } else { identity };
        let functor = self.heap.functor(goal).filter(|functor| !functor.name().is_internal())?;
        let (term, renaming) = self.heap.store_renaming(goal);
        let hole = |(var, cell)| Hole { cell, var: self.scope.known(var), name: self.names.get(&var).cloned() };
        Some(Arc::new(Written { functor, term, holes: renaming.into_iter().map(hole).collect(), identity }))
    }

    fn meaning(&mut self, module: Atom, functor: Functor) -> Meaning {
        self.analysis.relied_on.insert(functor);
        self.database.meaning(module, functor)
    }

    /// Emits the steps of `goal`, or gives the simpler goals that it comes to.
    fn goal(&mut self, goal: Word, setting: Setting) -> Vec<Piece> {
        let Some(functor) = self.heap.functor(goal) else { return self.unknown_goal(goal, setting) };
        let args = self.heap.args(goal).to_vec();
        let (meaning, mut setting) = (self.meaning(setting.module, functor), setting);
        // A goal that a closure came to is shown as itself.
        if self.analysis.keeps_text && !matches!(meaning, Meaning::Control) && !functor.name().is_internal() {
            setting.spot.goal = Some(goal);
        }
        match meaning {
            Meaning::Control => return self.control(goal, functor, setting),
            Meaning::Builtin(id) => self.builtin(id, args, setting),
            Meaning::Predicate(import) if import.from.module == atoms::SYSTEM => match self.expansion(goal, setting) {
                Some(pieces) => return pieces,
                None => self.call(import, args, setting),
            },
            Meaning::Predicate(import) => self.call(import, args, setting),
            Meaning::Unknown => self.emit(Goal::Late(Key::new(setting.module, functor)), &args, setting.spot),
        }
        Vec::new()
    }

    fn builtin(&mut self, id: BuiltinId, mut args: Vec<Word>, setting: Setting) {
        let signature = &self.database.builtins[id];
        // So a length that is known can shape a list that is not, such as the result of a waiting sort/2.
        let is_equality =
            matches!(signature.primitive, Some(Primitive::Compare(Orders::EQUAL) | Primitive::Order(Orders::EQUAL)));
        if is_equality
            && !args.iter().all(|&arg| self.heap.deref(arg).is_int())
            && args.iter().all(|&arg| self.is_length(arg))
        {
            return self.emit(Goal::Unify, &args, setting.spot);
        }
        let is_arithmetic = matches!(signature.primitive, Some(Primitive::Is | Primitive::Compare(_)));
        if is_arithmetic && args.iter().any(|&arg| self.is_impure(arg)) {
            self.pieces(&[Piece::Goal("$effect".into(), setting)]);
        }
        let is_shared_cell = signature.functor.name() == atoms::NB_SETARG
            && setting.module != atoms::SYSTEM
            && !self.counters.contains(&self.heap.deref(args[1]));
        if is_shared_cell && !self.database.mentions.lasting_mutation {
            self.pieces(&[Piece::Goal("$lasting_mutation".into(), setting)]);
        }
        self.qualify(&mut args, signature.modes.bytes().map(|mode| mode == b':'), setting.module);
        let is_new = |arg: Word| self.heap.deref(arg).is_var() && self.scope.known(self.heap.deref(arg)).is_none();
        let backward = signature.class == Class::Conversion
            && args.len() == 2
            && is_new(args[usize::from(!signature.is_input(0))]);
        self.emit(Goal::Builtin(id), &args, setting.spot);
        self.steps.last_mut().into_iter().for_each(|step| step.backward = backward);
    }

    /// Whether a term is an integer, or the result of an earlier `length/2` in this conjunction.
    fn is_length(&self, term: Word) -> bool {
        let (term, length) = (self.heap.deref(term), Key::new(atoms::SYSTEM, Functor::named("length", 2)));
        let gives = |step: &Step, var| {
            matches!(step.goal, Goal::Call(callee, _) if self.analysis[callee].key == length && self.analysis[callee].role == Role::Predicate)
                && step.args[1] == Term::Var(var)
        };
        term.is_int() || self.scope.known(term).is_some_and(|var| self.steps.iter().any(|step| gives(step, var)))
    }

    /// Whether an expression draws a random number or reads a clock.
    fn is_impure(&self, expression: Word) -> bool {
        let impure =
            |word| self.heap.functor(self.heap.deref(word)).and_then(Function::find).is_some_and(Function::is_impure);
        let has_impure = |word| impure(word) || self.heap.args(word).iter().any(|&arg| impure(arg));
        let stop_at = |word| {
            if has_impure(word) { std::ops::ControlFlow::Break(()) } else { std::ops::ControlFlow::Continue(()) }
        };
        impure(expression) || self.heap.walk(expression, stop_at).is_some()
    }

    fn qualify(&mut self, args: &mut [Word], wanted: impl Iterator<Item = bool>, module: Atom) {
        for (arg, _) in args.iter_mut().zip(wanted).filter(|(_, wanted)| *wanted) {
            if !matches!(module, atoms::USER | atoms::SYSTEM) && self.heap.matches::<2>(*arg, atoms::COLON).is_none() {
                *arg = self.heap.compound(atoms::COLON, &[module.into(), *arg]);
            }
        }
    }

    fn call(&mut self, Import { from: key, by_list }: Import, mut args: Vec<Word>, setting: Setting) {
        let predicate = self.database.predicate(key).filter(|found| found.is_defined());
        if let Some(meta) = predicate.and_then(|found| found.meta.as_ref()) {
            self.qualify_for(key.module, &mut args, meta, setting.module);
        }
        if predicate.is_none_or(|found| found.dynamic) {
            return self.emit(Goal::Late(key), &args, setting.spot);
        }
        let may_grow = self.database.mentions.loading && predicate.is_some_and(|found| found.multifile);
        let caller = self.analysis[self.owner].schedule;
        let schedule = self.database.schedule_of(key.module, caller);
        let callee = self.definition(key, schedule);
        // Goals are scheduled together only within Andorra modules that import each other whole.
        let is_apart = by_list || schedule != caller || may_grow;
        if caller == Schedule::Andorra && is_apart {
            self.emit(Goal::Drain, &[], setting.spot);
        }
        self.emit(Goal::Call(callee, VersionId::default()), &args, setting.spot);
        if schedule == Schedule::Andorra && is_apart {
            self.emit(Goal::Drain, &[], setting.spot);
        }
    }

    /// The library calls a bare goal in `user`; any other module would call it in itself.
    fn qualify_for(&mut self, callee: Atom, args: &mut [Word], meta: &[bool], caller: Atom) {
        if matches!(callee, atoms::SYSTEM | atoms::USER) || caller != atoms::USER {
            return self.qualify(args, meta.iter().copied(), caller);
        }
        for (arg, _) in args.iter_mut().zip(meta).filter(|(_, wanted)| **wanted) {
            if self.heap.matches::<2>(*arg, atoms::COLON).is_none() {
                *arg = self.heap.compound(atoms::COLON, &[caller.into(), *arg]);
            }
        }
    }

    fn definition(&mut self, key: Key, schedule: Schedule) -> DefinitionId {
        if let Some(&id) = self.analysis.by_key.get(&(key, schedule)) {
            return id;
        }
        let id = self.analysis.define(key, Role::Predicate, key.functor.arity(), schedule);
        self.analysis.by_key.insert((key, schedule), id);
        self.analysis.relied_on.insert(key.functor);
        self.predicates.push(id);
        id
    }

    /// A new definition that is a part of the one in hand.
    fn part(&mut self, role: Role, arity: usize) -> DefinitionId {
        let Definition { key, schedule, .. } = self.analysis[self.owner];
        self.analysis.define(key, role, arity, schedule)
    }

    /// A goal that calls a part. No text can spell its name.
    fn part_goal(&mut self, part: DefinitionId, args: &[Word]) -> Word {
        let args: Vec<Word> = [Word::count(part.0 as usize)].into_iter().chain(args.iter().copied()).collect();
        self.heap.compound(atoms::PART, &args)
    }
}
