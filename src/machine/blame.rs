//! Turns a [`Stop`] into an exception, and remembers which goal it came from for the message.

use rustc_hash::FxHashMap;

use super::agenda::{Kind, Suspension, watchers};
use super::stop::Stop;
use super::vm::Vm;
use crate::analysis::{Goal, Term, VersionId};
use crate::compile::{Code, Linker, Op, SiteId};
use crate::program::{Database, Key};
use crate::syntax::{Operators, Place, WriteOptions, variable_name, write_term};
use crate::term::{Atom, Functor, Heap, Word, atoms};

/// A goal that nothing was left to wake.
#[derive(Clone, Debug)]
pub struct WaitingGoal {
    pub goal: String,
    pub place: Option<Place>,
    pub variables: Vec<String>,
}

/// Where an exception came from.
#[derive(Clone, Debug, Default)]
pub struct Origin {
    pub goal: Option<String>,
    pub place: Option<Place>,
    pub waiting: Vec<WaitingGoal>,
    /// What the source calls each variable of the ball, which is copied as it is thrown.
    pub names: Vec<Option<String>>,
}

/// How many waiting goals a message lists.
const LISTED: usize = 10;

/// What messages need to know of a run.
#[derive(Default)]
pub struct Provenance {
    /// That of the latest exception.
    origin: Origin,
    query_variables: Vec<(String, Word)>,
}

impl Provenance {
    pub fn take_origin(&mut self) -> Origin {
        std::mem::take(&mut self.origin)
    }

    pub fn set_origin(&mut self, origin: Origin) {
        self.origin = origin;
    }

    /// Gives the latest exception this place, unless it has one.
    pub fn default_place(&mut self, place: Option<Place>) {
        self.origin.place = self.origin.place.take().or(place);
    }

    pub fn query_variables(&self) -> &[(String, Word)] {
        &self.query_variables
    }

    /// Gives those that it had.
    pub fn set_query_variables(&mut self, variables: Vec<(String, Word)>) -> Vec<(String, Word)> {
        std::mem::replace(&mut self.query_variables, variables)
    }

    fn add_query_names(&self, heap: &Heap, names: &mut FxHashMap<Word, String>) {
        for (name, var) in &self.query_variables {
            names.entry(heap.deref(*var)).or_insert_with(|| name.clone());
        }
    }

    /// A term as a message shows it: never whole if it is huge.
    pub fn abridged(
        &self,
        heap: &Heap,
        operators: &Operators,
        term: Word,
        mut names: FxHashMap<Word, String>,
    ) -> String {
        self.add_query_names(heap, &mut names);
        let options = WriteOptions {
            max_depth: 12,
            max_length: 200,
            spaced: true,
            names,
            anonymous: true,
            ..WriteOptions::quoted()
        };
        write_term(heap, operators, term, &options)
    }
}

pub struct Blame<'m> {
    provenance: &'m mut Provenance,
    heap: &'m mut Heap,
    /// The place to blame for a goal that has none.
    noted: SiteId,
    linker: &'m Linker,
    database: &'m Database,
}

impl<'m> Blame<'m> {
    pub(super) fn new(
        provenance: &'m mut Provenance,
        vm: &'m mut Vm,
        linker: &'m Linker,
        database: &'m Database,
    ) -> Blame<'m> {
        Blame { provenance, noted: vm.noted(), heap: &mut vm.heap, linker, database }
    }

    fn abridged(&self, term: Word, names: FxHashMap<Word, String>) -> String {
        self.provenance.abridged(self.heap, &self.database.operators, term, names)
    }

    /// The term that is thrown for `stop`.
    pub fn ball(&mut self, stop: Stop) -> Word {
        if !matches!(stop, Stop::Rethrow(_)) {
            self.provenance.origin = Origin { place: self.place_of(Code::NOWHERE), ..Origin::default() };
        }
        self.wrap(stop, None)
    }

    fn wrap(&mut self, stop: Stop, culprit: Option<Functor>) -> Word {
        let formal = match stop {
            Stop::Throw(ball) | Stop::Rethrow(ball) => return ball,
            Stop::Error(formal) | Stop::Mistyped(formal) => formal,
            _ => "instantiation_error".into(),
        };
        let mut context = self.heap.var();
        if let Some(functor) = culprit.filter(|functor| !functor.name().is_internal()) {
            let mut indicator = self.heap.indicator(functor);
            if self.database.is_swi() {
                indicator = self.heap.compound(atoms::COLON, &[atoms::SYSTEM.into(), indicator]);
            }
            context = self.heap.named("context", &[indicator, context]);
        }
        self.heap.compound(atoms::ERROR, &[formal, context])
    }

    fn place_of(&self, site: SiteId) -> Option<Place> {
        self.linker.code[site].place.as_ref().or(self.linker.code[self.noted].place.as_ref()).cloned()
    }

    /// The goal of a site, and the source's names for its variables.
    fn goal_at(&mut self, site: SiteId, args: &[Word]) -> (Word, FxHashMap<Word, String>) {
        let site = &self.linker.code[site];
        let heap = &mut *self.heap;
        let mut args = args.to_vec();
        args.resize_with(site.names.len().max(args.len()), || heap.var());
        let goal = match &site.op {
            Op::Is(value) => {
                let value = value.to_term(heap, &args);
                heap.named("is", &[args[args.len() - 1], value])
            }
            Op::Compare(id, _, sides) => {
                let sides = [sides.left.to_term(heap, &args), sides.right.to_term(heap, &args)];
                heap.compound(self.database.builtins[*id].functor.name(), &sides)
            }
            Op::Builtin { id, .. } | Op::Backward(id) | Op::Overridable(id) => {
                heap.compound(self.database.builtins[*id].functor.name(), &args)
            }
            Op::Resume { flat: rule, .. } => {
                let Goal::If(branches) = &rule.body[0].goal else { return (Word::TRUE, FxHashMap::default()) };
                let tests = branches.tests.iter().filter_map(|test| {
                    let Goal::Builtin(id) = test.goal else { return None };
                    let operands: Vec<Word> = test.args.iter().map(|arg| build(heap, arg, &rule.head, &args)).collect();
                    Some(heap.compound(self.database.builtins[id].functor.name(), &operands))
                });
                let tests: Vec<Word> = tests.collect();
                tests
                    .into_iter()
                    .rev()
                    .reduce(|rest, test| heap.compound(atoms::COMMA, &[test, rest]))
                    .unwrap_or(Word::TRUE)
            }
            _ => Word::TRUE,
        };
        let named =
            args.iter().zip(&site.names).filter_map(|(&arg, name)| Some((heap.deref(arg), name.as_ref()?.to_string())));
        (goal, named.filter(|(arg, _)| arg.is_var()).collect())
    }

    /// Turns `stop` into an exception that comes from the goal at `site`.
    #[cold]
    pub(super) fn site(&mut self, site: SiteId, args: &[Word], stop: Stop) -> Stop {
        let (goal, names) = self.goal_at(site, args);
        let goal = self.as_public(goal);
        self.goal(goal, names, self.place_of(site), stop)
    }

    /// The prelude's `arg/3` does its work in `'$arg'/3`, and so on.
    fn as_public(&mut self, goal: Word) -> Word {
        let name =
            self.heap.functor(goal).and_then(|functor| Some(Atom::new(functor.name().name().strip_prefix('$')?)));
        let args = self.heap.args(goal).to_vec();
        let exists = |name, arity: &usize| {
            self.database.predicate(Key::new(atoms::SYSTEM, Functor::new(name, *arity))).is_some()
        };
        let public = name.and_then(|name| Some((name, (0..=args.len()).rev().find(|arity| exists(name, arity))?)));
        public.map_or(goal, |(name, arity)| self.heap.compound(name, &args[..arity]))
    }

    #[cold]
    pub(super) fn call(&mut self, functor: Functor, args: &[Word], stop: Stop) -> Stop {
        let goal = self.heap.compound(functor.name(), args);
        self.goal(goal, FxHashMap::default(), self.place_of(Code::NOWHERE), stop)
    }

    /// Turns `stop` into an exception that comes from the clauses of a version.
    #[cold]
    pub(super) fn version(&mut self, version: VersionId, latest_rule: usize, stop: Stop) -> Stop {
        let definition = self.linker.analysis.definition_of(version);
        let rules = &self.database.rules;
        let is_atom = rules
            .atoms
            .iter()
            .any(|atom| atom.key == definition.key || [atom.retry, atom.fire].contains(&definition.key.functor));
        let place = match rules.all().find(|rule| is_atom && rule.number == latest_rule) {
            Some(rule) => Some(rule.place.clone()),
            None => definition.clauses.iter().rev().find_map(|rule| rule.place.clone()),
        };
        let place = place.filter(|_| definition.key.module != atoms::SYSTEM).or(self.place_of(Code::NOWHERE));
        if !stop.can_be_held() {
            return stop;
        }
        self.provenance.origin = Origin { place, ..Origin::default() };
        Stop::Rethrow(self.wrap(stop, None))
    }

    fn goal(&mut self, goal: Word, mut names: FxHashMap<Word, String>, place: Option<Place>, stop: Stop) -> Stop {
        if !stop.can_be_held() || matches!(stop, Stop::Rethrow(_)) {
            return stop;
        }
        let functor = self.heap.functor(goal);
        let is_shown = !matches!(stop, Stop::Throw(_)) && functor.is_some_and(|functor| !functor.name().is_internal());
        let ball = self.wrap(stop, functor);
        self.provenance.add_query_names(self.heap, &mut names);
        let variables = if names.is_empty() { Vec::new() } else { self.heap.variables(ball) };
        let of_ball = variables.iter().take(LISTED).map(|var| names.get(var).cloned()).collect();
        self.provenance.origin =
            Origin { goal: is_shown.then(|| self.abridged(goal, names)), place, waiting: Vec::new(), names: of_ball };
        Stop::Rethrow(ball)
    }

    /// The instantiation error of the leftmost of some goals that would wait for ever.
    #[cold]
    pub(super) fn floundered(&mut self, leftmost: Suspension) -> Stop {
        let stuck: Vec<Suspension> =
            Suspension::list(self.heap).filter(|goal| !goal.is_done(self.heap)).take(LISTED).collect();
        let waiting = stuck.into_iter().map(|goal| self.describe_waiting(goal)).collect();
        let site = match leftmost.kind(self.heap) {
            Kind::Builtin(site) | Kind::If(site) => site,
            _ => Code::NOWHERE,
        };
        let stop = self.site(site, &self.arguments(leftmost), Stop::Wait(Word::NIL));
        self.provenance.origin.waiting = waiting;
        stop
    }

    fn arguments(&self, goal: Suspension) -> Vec<Word> {
        goal.arguments(self.heap).iter().map(|&arg| self.heap.deref(arg)).collect()
    }

    fn describe_waiting(&mut self, waiting: Suspension) -> WaitingGoal {
        let args = self.arguments(waiting);
        let ((goal, mut names), place) = match waiting.kind(self.heap) {
            Kind::Builtin(site) | Kind::If(site) => (self.goal_at(site, &args), self.place_of(site)),
            Kind::Call(version) | Kind::Ground(version) => {
                let definition = self.linker.analysis.definition_of(version);
                let place = definition.clauses.first().and_then(|flat| flat.place.clone());
                ((self.heap.compound(definition.key.functor.name(), &args), FxHashMap::default()), place)
            }
            _ => ((Word::TRUE, FxHashMap::default()), None),
        };
        let watched = self.heap.variables(goal).into_iter().filter(|&var| watchers(self.heap, var).contains(&waiting));
        self.provenance.add_query_names(self.heap, &mut names);
        let name = |(index, var)| names.entry(var).or_insert_with(|| format!("_{}", variable_name(index))).clone();
        let variables = watched.enumerate().map(name).collect();
        WaitingGoal { goal: self.abridged(goal, names), place, variables }
    }
}

/// A term of a rule, with `args` for the variables of its `head`.
fn build(heap: &mut Heap, term: &Term, head: &[Term], args: &[Word]) -> Word {
    match term {
        Term::Var(_) => head.iter().position(|arg| arg == term).map_or_else(|| heap.var(), |position| args[position]),
        Term::Constant(value) => *value,
        Term::Template(template) => heap.load(&template.stored),
        Term::Compound(functor, parts) => {
            let parts: Vec<Word> = parts.iter().map(|part| build(heap, part, head, args)).collect();
            heap.compound(functor.name(), &parts)
        }
    }
}
