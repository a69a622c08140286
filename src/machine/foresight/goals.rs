//! The goals of a try are a list of terms on the heap, so that a hint can keep them.

use smallvec::SmallVec;

use super::{Runtime, Try};
use crate::analysis::{FlatClause, Goal, Step, Term, VersionId};
use crate::program::{BuiltinId, Class};
use crate::term::{Heap, Moment, Word, atoms};

pub type Arguments = SmallVec<[Word; 8]>;
/// Outer variables, and what a unification would bind them to.
pub type Equations = SmallVec<[(Word, Word); 2]>;
type Environment = SmallVec<[Option<Word>; 16]>;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Task {
    Unify,
    Builtin(BuiltinId),
    Call(VersionId),
    /// Its arguments are a module, a closure, and further arguments for that.
    Meta,
    /// Its arguments are three lists of goals.
    If,
    /// Its argument is the level to cut to. With any other term, the cut is left out.
    Cut,
    Fail,
    Drain,
    /// A goal without effects that a try cannot follow.
    Opaque,
    Effect,
    /// The end of a call with cuts, from where blocked goals are collected again.
    Collect,
    /// The end of a call whose answers are all wanted.
    Answer,
}

const PLAIN: [Task; 10] = [
    Task::Unify,
    Task::Meta,
    Task::If,
    Task::Cut,
    Task::Fail,
    Task::Drain,
    Task::Opaque,
    Task::Effect,
    Task::Collect,
    Task::Answer,
];

impl Task {
    pub fn goal(self, heap: &mut Heap, args: &[Word]) -> Word {
        let code = match self {
            Task::Call(version) => (version.0 as usize) << 2,
            Task::Builtin(id) => id.index() << 2 | 1,
            plain => PLAIN.iter().take_while(|&&task| task != plain).count() << 2 | 2,
        };
        let fields: Arguments = [Word::count(code)].into_iter().chain(args.iter().copied()).collect();
        heap.compound(atoms::PART, &fields)
    }

    pub fn of(heap: &Heap, goal: Word) -> (Task, Arguments) {
        let code = heap.arg(goal, 0).value() as usize;
        let task = match code & 3 {
            0 => Task::Call(VersionId((code >> 2) as u32)),
            1 => Task::Builtin(BuiltinId::from_index(code >> 2)),
            _ => PLAIN[code >> 2],
        };
        (task, heap.args(goal)[1..].iter().map(|&arg| heap.deref(arg)).collect())
    }
}

/// The first goal of a list, and the others.
pub fn split_first(heap: &Heap, goals: Word) -> Option<(Word, Word)> {
    (goals != Word::NIL).then(|| (heap.arg(goals, 0), heap.arg(goals, 1)))
}

pub fn prepend(heap: &mut Heap, goals: &[Word], rest: Word) -> Word {
    goals.iter().rfold(rest, |rest, &goal| heap.cons(goal, rest))
}

pub fn equate(heap: &mut Heap, equations: &[(Word, Word)], rest: Word) -> Word {
    equations.iter().rfold(rest, |rest, &(left, right)| {
        let goal = Task::Unify.goal(heap, &[left, right]);
        heap.cons(goal, rest)
    })
}

impl<R: Runtime> Try<'_, R> {
    /// Unifies the head of a clause with `args`, and gives some of its steps followed by `rest`.
    /// Without a `level`, its cuts are left out.
    pub(super) fn enter(
        &mut self,
        flat: &FlatClause,
        steps: &[Step],
        args: &[Word],
        level: Option<usize>,
        rest: Word,
    ) -> Option<Word> {
        let mut env: Environment = smallvec::smallvec![None; flat.names.len()];
        self.variables += env.len();
        let heap = self.heap();
        flat.head.iter().zip(args).all(|(pattern, &arg)| unify(heap, pattern, arg, &mut env)).then_some(())?;
        flat.level.inspect(|var| env[var.0] = Some(level.map_or(Word::NIL, Word::count)));
        self.steps += steps.len() / 2;
        Some(self.goals(steps, &mut env, rest))
    }

    fn goals(&mut self, steps: &[Step], env: &mut Environment, mut rest: Word) -> Word {
        for step in steps.iter().rev().filter(|step| !matches!(step.goal, Goal::Collected(_))) {
            let mut args: Arguments = step.args.iter().map(|arg| build(self.heap(), arg, env)).collect();
            let task = match &step.goal {
                Goal::Unify => Task::Unify,
                Goal::Builtin(id) => match self.runtime.program().1[*id].class {
                    Class::Effect => Task::Effect,
                    Class::Scope => Task::Opaque,
                    _ => Task::Builtin(*id),
                },
                Goal::Call(_, version) => Task::Call(*version),
                Goal::Meta(module) => {
                    args.insert(0, Word::atom(*module));
                    Task::Meta
                }
                Goal::If(parts) => {
                    args.extend(
                        [&parts.tests, &parts.then, &parts.otherwise].map(|part| self.goals(part, env, Word::NIL)),
                    );
                    Task::If
                }
                Goal::Cut => Task::Cut,
                Goal::Fail => Task::Fail,
                Goal::Drain => Task::Drain,
                Goal::SoftCut | Goal::Collected(_) => Task::Opaque,
                Goal::Late(_) => Task::Effect,
            };
            let goal = task.goal(self.heap(), &args);
            rest = self.heap().cons(goal, rest);
        }
        rest
    }

    /// Unbinds the outer variables that have been bound since `start`, and leaves the others as they are.
    pub(super) fn take_back_outer(&mut self, start: Moment) -> Equations {
        let (base, heap, mut equations) = (self.base, self.heap(), Equations::new());
        for entry in heap.trail[start.trail..].iter().rev().filter(|entry| entry.address < base) {
            let value = std::mem::replace(&mut heap.cells[entry.address], entry.old);
            equations.extend((entry.is_binding() && value != entry.old).then_some((entry.old, value)));
        }
        equations.reverse();
        equations
    }

    /// The goal that a meta-call comes to, or else the variable that hides it.
    pub(super) fn resolve(&mut self, args: &[Word]) -> Result<Word, Option<Word>> {
        let (module, closure) = self.heap().unqualified(args[0].as_atom().ok_or(None)?, args[1]);
        if !closure.is_callable() {
            return Err(closure.is_var().then_some(closure));
        }
        let goal = self.heap().extended(closure, &args[2..]).ok_or(None)?;
        let (version, args) = self.runtime.resolve(goal, module).ok_or(None)?;
        Ok(Task::Call(version).goal(self.heap(), &args))
    }

    /// Whether a goal is sure to have no side effect, so that a failure may pass it by.
    pub(super) fn is_quiet(&mut self, goal: Word) -> bool {
        match Task::of(self.heap(), goal) {
            (Task::Call(version), _) => !self.runtime.program().0.definition_of(version).effects,
            (Task::Meta, args) => self.resolve(&args).is_ok_and(|call| self.is_quiet(call)),
            (Task::If, parts) => parts.into_iter().all(|goals| self.are_quiet(goals)),
            (task, _) => task != Task::Effect,
        }
    }

    pub(super) fn are_quiet(&mut self, goals: Word) -> bool {
        self.heap().items(goals).0.into_iter().all(|goal| self.is_quiet(goal))
    }

    /// The unbound variables of a term that are the try's own. None if there are no steps left to find them.
    pub(super) fn own_variables(&mut self, term: Word) -> Option<Arguments> {
        let (mut todo, mut vars, mut visited) = (Arguments::from_elem(term, 1), Arguments::new(), 0usize);
        while let Some(term) = todo.pop().map(|term| self.heap().deref(term)) {
            if term.is_var() && !self.is_outer(term) {
                vars.push(term);
            } else if term.is_compound() && !self.is_outer(term) {
                todo.extend_from_slice(self.heap().args(term));
                visited += 1;
                (!visited.is_multiple_of(8) || self.step()).then_some(())?;
            }
        }
        Some(vars)
    }
}

fn build(heap: &mut Heap, term: &Term, env: &mut Environment) -> Word {
    match term {
        Term::Var(var) => *env[var.0].get_or_insert_with(|| heap.var()),
        Term::Constant(constant) => *constant,
        Term::Compound(functor, args) => {
            let args: Arguments = args.iter().map(|arg| build(heap, arg, env)).collect();
            heap.compound(functor.name(), &args)
        }
        Term::Template(template) => {
            let values: Arguments = template.holes.iter().map(|hole| build(heap, &Term::Var(hole.0), env)).collect();
            let (base, term) = (heap.top(), heap.load(&template.stored));
            template.holes.iter().zip(values).for_each(|(hole, value)| heap.cells[base + hole.1] = value);
            term
        }
    }
}

/// Builds only those parts of `pattern` that a variable is bound to.
fn unify(heap: &mut Heap, pattern: &Term, term: Word, env: &mut Environment) -> bool {
    let term = heap.deref(term);
    match pattern {
        Term::Var(var) if env[var.0].is_none() => env[var.0].replace(term).is_none(),
        Term::Compound(functor, args) if !term.is_var() => {
            heap.functor(term) == Some(*functor)
                && args.iter().enumerate().all(|(index, arg)| unify(heap, arg, heap.arg(term, index), env))
        }
        _ => {
            let built = build(heap, pattern, env);
            heap.unify(built, term)
        }
    }
}
