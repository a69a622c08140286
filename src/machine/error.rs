//! Why a goal stops, the ISO error terms, and the record of where an exception came from.

use rustc_hash::FxHashMap;

use super::waiting::{DONE, Kind, Record};
use super::{Machine, SENTINEL};
use crate::analysis::{Goal, Term, VersionId};
use crate::arith;
use crate::compile::{Code, Op, SiteId};
use crate::program::Key;
use crate::syntax::{Place, WriteOptions, write_term};
use crate::term::{Atom, Functor, WATCHERS, Word, atoms};

/// Whether a built-in succeeded, unless it did neither that nor fail.
pub type Outcome = Result<bool, Stop>;

#[derive(Debug)]
pub enum Stop {
    /// It lacks this input. Where it cannot wait, that is an instantiation error.
    Wait(Word),
    /// Either of two inputs would do.
    WaitEither(Word, Word),
    /// It may run only when it is leftmost.
    Defer,
    /// The first argument of an `error/2` term.
    Error(Word),
    /// The same, about an argument that the goal could have bound. If a goal to its right may have
    /// bound it first, this is only a failure: it is that goal's unification that would have failed.
    Mistyped(Word),
    Throw(Word),
    /// A ball whose origin is already on record.
    Rethrow(Word),
    Halt(i32),
    Limit(Limit),
}

impl Stop {
    /// The same error, said of an output.
    pub fn of_output(self) -> Stop {
        if let Stop::Error(formal) = self { Stop::Mistyped(formal) } else { self }
    }

    /// Whether a goal that ran ahead may keep this to itself until it is leftmost.
    pub fn can_be_held(&self) -> bool {
        !matches!(self, Stop::Halt(_) | Stop::Limit(_))
    }
}

/// A reason to stop that no program can catch.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Limit {
    /// It took as many steps as it may.
    #[error("the limit on steps was reached")]
    Steps,
    /// It took as long as it may.
    #[error("the time limit was reached")]
    Time,
    /// An LMNtal process outgrew its memory. A Prolog program gets a `resource_error` instead.
    #[error("the memory limit was reached")]
    Memory,
    /// The host cancelled it.
    #[error("interrupted")]
    Cancelled,
    /// The reader of its output has gone.
    #[error("the output was closed")]
    OutputClosed,
}

/// A goal that nothing was left to wake.
#[derive(Clone, Debug)]
pub struct WaitingGoal {
    pub goal: String,
    pub place: Option<Place>,
    pub variables: Vec<String>,
}

#[derive(Clone, Debug, Default)]
pub struct Fault {
    pub goal: Option<String>,
    pub place: Option<Place>,
    pub waiting: Vec<WaitingGoal>,
}

/// How many waiting goals a message lists.
const LISTED: usize = 10;

impl Machine {
    pub fn error(&mut self, name: &str, args: &[Word]) -> Stop {
        Stop::Error(self.heap.named(name, args))
    }

    pub fn type_error(&mut self, expected: &str, culprit: Word) -> Stop {
        self.error("type_error", &[expected.into(), culprit])
    }

    pub fn domain_error(&mut self, domain: &str, culprit: Word) -> Stop {
        self.error("domain_error", &[domain.into(), culprit])
    }

    pub fn existence_error(&mut self, kind: &str, culprit: Word) -> Stop {
        self.error("existence_error", &[kind.into(), culprit])
    }

    pub fn permission_error(&mut self, action: &str, kind: &str, culprit: Word) -> Stop {
        self.error("permission_error", &[action.into(), kind.into(), culprit])
    }

    pub fn representation_error(&mut self, limit: &str) -> Stop {
        self.error("representation_error", &[limit.into()])
    }

    pub fn resource_error(&mut self, resource: &str) -> Stop {
        self.error("resource_error", &[resource.into()])
    }

    pub(super) fn out_of_memory(&mut self) -> Stop {
        self.resource_error("memory")
    }

    pub(super) fn overflow(&mut self) -> Stop {
        self.representation_error("max_procedure_arity")
    }

    pub(super) fn arithmetic_error(&mut self, fault: arith::Fault) -> Stop {
        match fault {
            arith::Fault::Unbound(var) => Stop::Wait(var),
            arith::Fault::NotAhead => Stop::Defer,
            arith::Fault::TooLarge => self.out_of_memory(),
            arith::Fault::Evaluation(what) => self.error("evaluation_error", &[what.into()]),
            arith::Fault::Type(expected, number) => {
                let culprit = self.heap.number(&number);
                self.type_error(expected, culprit)
            }
            arith::Fault::NotEvaluable(term) => {
                let culprit = self.heap.functor(term).map_or(term, |functor| self.heap.indicator(functor));
                self.type_error("evaluable", culprit)
            }
        }
    }

    /// The value of an expression, for a built-in.
    pub fn number_of(&mut self, expression: Word) -> Result<crate::term::Number, Stop> {
        self.calculator.ahead = false;
        self.calculator.evaluate(&self.heap, expression).map_err(|fault| self.arithmetic_error(fault))
    }

    /// The term that is thrown for `stop`.
    pub fn ball(&mut self, stop: Stop) -> Word {
        if !matches!(stop, Stop::Rethrow(_)) {
            self.fault = Fault { place: self.place_of(Code::NOWHERE), ..Fault::default() };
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
            let indicator = self.heap.indicator(functor);
            context = self.heap.named("context", &[indicator, context]);
        }
        self.heap.compound(atoms::ERROR, &[formal, context])
    }

    fn place_of(&self, site: SiteId) -> Option<Place> {
        self.linker.code[site].place.as_ref().or(self.linker.code[self.noted].place.as_ref()).cloned()
    }

    /// A term as a message shows it: never whole if it is huge.
    pub fn abridged(&self, term: Word, mut names: FxHashMap<Word, String>) -> String {
        for (name, var) in &self.query_variables {
            names.entry(self.heap.deref(*var)).or_insert_with(|| name.clone());
        }
        let options = WriteOptions { max_depth: 12, max_length: 200, spaced: true, names, ..WriteOptions::quoted() };
        write_term(&self.heap, &self.database.operators, term, &options)
    }

    /// The goal of a site, and the source's names for its variables.
    fn goal_at(&mut self, site: SiteId, args: &[Word]) -> (Word, FxHashMap<Word, String>) {
        let site = &self.linker.code[site];
        let heap = &mut self.heap;
        let mut args = args.to_vec();
        args.resize_with(site.names.len().max(args.len()), || heap.var());
        let goal = match &site.op {
            Op::Is(value) => {
                let value = value.to_term(heap, &args);
                heap.named("is", &[args[args.len() - 1], value])
            }
            Op::Compare(id, _, left, right) => {
                let sides = [left.to_term(heap, &args), right.to_term(heap, &args)];
                heap.compound(self.database.builtins[*id].functor.name(), &sides)
            }
            Op::Builtin { id, .. } | Op::Backward(id) => {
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
    pub(super) fn blame(&mut self, site: SiteId, args: &[Word], stop: Stop) -> Stop {
        let (goal, names) = self.goal_at(site, args);
        let goal = self.as_public(goal);
        self.blame_goal(goal, names, self.place_of(site), stop)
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
    pub(super) fn blame_call(&mut self, functor: Functor, args: &[Word], stop: Stop) -> Stop {
        let goal = self.heap.compound(functor.name(), args);
        self.blame_goal(goal, FxHashMap::default(), self.place_of(Code::NOWHERE), stop)
    }

    /// Turns `stop` into an exception that comes from the clauses of a version.
    #[cold]
    pub(super) fn blame_version(&mut self, version: VersionId, stop: Stop) -> Stop {
        let definition = self.linker.analysis.definition_of(version);
        let rules = &self.database.rules;
        let is_atom = rules.atoms.iter().any(|atom| atom.key == definition.key || atom.retry == definition.key.functor);
        let place = match rules.all().find(|rule| is_atom && rule.number == self.latest_rule) {
            Some(rule) => Some(rule.place.clone()),
            None => definition.clauses.iter().rev().find_map(|rule| rule.place.clone()),
        };
        let place = place.filter(|_| definition.key.module != atoms::SYSTEM).or(self.place_of(Code::NOWHERE));
        if !stop.can_be_held() {
            return stop;
        }
        self.fault = Fault { place, ..Fault::default() };
        Stop::Rethrow(self.wrap(stop, None))
    }

    fn blame_goal(&mut self, goal: Word, names: FxHashMap<Word, String>, place: Option<Place>, stop: Stop) -> Stop {
        if !stop.can_be_held() || matches!(stop, Stop::Rethrow(_)) {
            return stop;
        }
        let functor = self.heap.functor(goal);
        let is_shown = !matches!(stop, Stop::Throw(_)) && functor.is_some_and(|functor| !functor.name().is_internal());
        self.fault = Fault { goal: is_shown.then(|| self.abridged(goal, names)), place, waiting: Vec::new() };
        Stop::Rethrow(self.wrap(stop, functor))
    }

    /// The instantiation error of the leftmost of some goals that would wait for ever.
    #[cold]
    pub(super) fn floundered(&mut self, leftmost: Record) -> Stop {
        let mut records = Vec::new();
        let mut next = self.successor(SENTINEL);
        while let Some(record) = next.filter(|_| records.len() < LISTED) {
            records.extend(next.filter(|_| self.state(record) != DONE));
            next = self.successor(record.0);
        }
        let waiting = records.into_iter().map(|record| self.describe_waiting(record)).collect();
        let stop = self.blame(SiteId(self.kind(leftmost).1), &self.record_arguments(leftmost), Stop::Wait(Word::NIL));
        self.fault.waiting = waiting;
        stop
    }

    fn describe_waiting(&mut self, record: Record) -> WaitingGoal {
        let ((kind, id), args) = (self.kind(record), self.record_arguments(record));
        let ((goal, names), place) = match kind {
            Kind::Builtin | Kind::If => (self.goal_at(SiteId(id), &args), self.place_of(SiteId(id))),
            _ => {
                let definition = self.linker.analysis.definition_of(VersionId(id));
                let (name, place) =
                    (definition.key.functor.name(), definition.clauses.first().and_then(|rule| rule.place.clone()));
                ((self.heap.compound(name, &args), FxHashMap::default()), place)
            }
        };
        let is_watched = |var: &Word| {
            var.tag() == crate::term::Tag::Watched
                && self.heap.items(self.heap.at(var.address() + WATCHERS)).0.contains(&record.0)
        };
        let variables = self
            .heap
            .variables(goal)
            .into_iter()
            .filter(is_watched)
            .map(|var| self.abridged(var, names.clone()))
            .collect();
        WaitingGoal { goal: self.abridged(goal, names), place, variables }
    }
}

/// A term of a rule, with `args` for the variables of its `head`.
fn build(heap: &mut crate::term::Heap, term: &Term, head: &[Term], args: &[Word]) -> Word {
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
