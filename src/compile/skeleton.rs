//! Meta-calls. A goal that is built at run time is compiled like a clause, once for each shape.
//!
//! Its *skeleton* keeps the control constructs and the names of the goals, and turns data into
//! parameters. A coarse skeleton does that to every argument. A fine one also records which
//! arguments are ground and how variables are shared, so that the analysis can do its work.

use std::hash::{Hash, Hasher};

use rustc_hash::{FxHashMap, FxHasher};
use smallvec::SmallVec;

use super::Linker;
use crate::analysis::{Entry, VersionId, variables_outside_lambdas};
use crate::program::{Database, Schedule, is_control};
use crate::term::{Atom, Functor, Groundness, Heap, Tag, Word, atoms};

/// When this many skeletons are known, new goals get coarse ones, of which programs have few.
const MAX_FINE: usize = 4096;
const MAX_PARAMETERS: usize = 250;
/// How many compounds of data a fine skeleton keeps.
const MAX_STRUCTURE: usize = 200;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct GoalContext {
    pub module: Atom,
    pub schedule: Schedule,
    /// Whether its cuts go to a level that is passed as a last argument.
    pub outer_cut: bool,
}

#[derive(Clone, Default)]
pub struct Cache {
    /// For a goal that is no construct: its version, and whether a fine skeleton might do better.
    simple: FxHashMap<(GoalContext, Functor), (VersionId, bool)>,
    skeletons: FxHashMap<(GoalContext, Vec<Word>), VersionId>,
    /// How many goals were too large to have a skeleton.
    large: usize,
}

impl Cache {
    pub fn shapes(&self) -> usize {
        self.skeletons.len().saturating_sub(MAX_FINE) + self.large
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Position {
    Goal,
    Data,
    /// A module name, or the parameters of a lambda.
    Literal,
}

/// The cells are in prefix order: headers, constants, and numbered parameters whose tag says
/// whether they are variables of the goal (`Var`), ground (`Boxed`) or unknown (`Watched`).
struct Skeleton {
    cells: Vec<Word>,
    arguments: Vec<Word>,
    /// How many compounds of data it keeps.
    structure: usize,
}

fn position(functor: Functor, index: usize, outer: Position, fine: bool) -> Position {
    use atoms::*;
    match (functor.parts(), index) {
        _ if outer != Position::Goal => outer,
        ((COLON, 2), 0) => Position::Literal,
        ((COMMA | SEMICOLON | BAR | ARROW | SOFT_ARROW | COLON | FORALL, 2), _)
        | ((NOT_PROVABLE | NOT | ONCE | IGNORE | CALL, 1), _)
        | ((FINDALL, 3), 1)
        | ((CATCH, 3), 0 | 2) => Position::Goal,
        ((CALL | MAPLIST | FOLDL | PHRASE, _), 0) | ((LAMBDA, _), 1) if fine => Position::Goal,
        ((LAMBDA, 2..), 0) if fine => Position::Literal,
        _ => Position::Data,
    }
}

impl Skeleton {
    /// With an `effort`, the skeleton is fine, and that many compounds are searched for a variable.
    fn of(heap: &Heap, goal: Word, effort: Option<usize>) -> Option<Skeleton> {
        let mut skeleton = Skeleton { cells: Vec::with_capacity(16), arguments: Vec::new(), structure: 0 };
        let (mut todo, mut has_lambda) = (SmallVec::<[_; 16]>::from_elem((goal, Position::Goal), 1), false);
        while let Some((term, at)) = todo.pop() {
            let term = heap.deref(term);
            let is_kept = match at {
                Position::Goal => term.is_callable(),
                Position::Literal => term.is_callable() && (effort.is_some() || term.is_atomic()),
                Position::Data => false,
            };
            match (heap.functor(term).filter(|_| is_kept), effort) {
                (Some(functor), _) => {
                    has_lambda |= functor.name() == atoms::LAMBDA && at == Position::Goal && effort.is_some();
                    skeleton.cells.push(functor.header());
                    let positions = (0..functor.arity()).map(|index| position(functor, index, at, effort.is_some()));
                    todo.extend(heap.args(term).iter().copied().zip(positions).rev());
                }
                (None, Some(effort)) => skeleton.data(heap, term, effort),
                (None, None) => skeleton.parameter(Tag::Watched, term),
            }
            if skeleton.arguments.len() > MAX_PARAMETERS || skeleton.cells.len() > 16 * MAX_PARAMETERS {
                return None;
            }
        }
        // A lambda could share variables with an unknown parameter, and we would not see it.
        let hides_sharing = has_lambda && skeleton.cells.iter().any(|cell| cell.tag() == Tag::Watched);
        (!hides_sharing).then_some(skeleton)
    }

    /// Keeps the compounds that lead to the variables of a term. If there are too many it keeps none:
    /// a part tells the analysis nothing, and the goal would have to build it anew at each use.
    fn data(&mut self, heap: &Heap, whole: Word, effort: usize) {
        let before = (self.cells.len(), self.arguments.len(), self.structure);
        let mut todo = SmallVec::<[Word; 16]>::from_elem(whole, 1);
        while let Some(term) = todo.pop().map(|term| heap.deref(term)) {
            match (heap.groundness(term, effort), heap.functor(term)) {
                (Groundness::Ground, _) => self.parameter(Tag::Boxed, term),
                _ if term.is_var() => {
                    // It is looked for among the parameters so far.
                    heap.walked.add(self.arguments.len());
                    self.parameter(Tag::Var, term);
                }
                (Groundness::Lacks(_), Some(functor)) if self.structure < MAX_STRUCTURE => {
                    self.structure += 1;
                    self.cells.push(functor.header());
                    todo.extend(heap.args(term).iter().copied().rev());
                }
                _ => {
                    self.cells.truncate(before.0);
                    self.arguments.truncate(before.1);
                    self.structure = before.2;
                    return self.parameter(Tag::Watched, whole);
                }
            }
        }
    }

    fn parameter(&mut self, tag: Tag, term: Word) {
        let known = self.arguments.iter().position(|&argument| tag == Tag::Var && argument == term);
        self.cells.push(Word::pointer(tag, known.unwrap_or(self.arguments.len())));
        if known.is_none() {
            self.arguments.push(term);
        }
    }
}

/// A hash of the control constructs and the names of the goals in `goal`, as far as its first few.
pub fn shape_of(heap: &Heap, goal: Word) -> u64 {
    let (mut hasher, mut todo) = (FxHasher::default(), SmallVec::<[Word; 8]>::from_elem(goal, 1));
    for _ in 0..32 {
        let Some(goal) = todo.pop().map(|goal| heap.deref(goal)) else { break };
        let Some(functor) = heap.functor(goal) else { continue };
        functor.hash(&mut hasher);
        let is_goal = |&index: &usize| position(functor, index, Position::Goal, true) == Position::Goal;
        todo.extend((0..functor.arity().min(3)).filter(is_goal).map(|index| heap.arg(goal, index)));
    }
    hasher.finish()
}

/// False for a goal that holds itself, or that holds its parts so often that it could never be compiled.
fn has_end(heap: &Heap, goal: Word) -> bool {
    let mut todo = vec![goal];
    for _ in 0..heap.top().max(1 << 16) {
        let Some(goal) = todo.pop().map(|goal| heap.deref(goal)) else { return true };
        let Some(functor) = heap.functor(goal) else { continue };
        let is_goal = |&index: &usize| position(functor, index, Position::Goal, true) == Position::Goal;
        todo.extend((0..functor.arity().min(3)).filter(is_goal).map(|index| heap.arg(goal, index)));
    }
    false
}

/// The goal that the cells stand for, over fresh parameters.
fn rebuild(heap: &mut Heap, cells: &[Word], count: usize, context: GoalContext) -> Entry {
    let (mut parameters, mut terms) = (heap.vars(count), Vec::new());
    let mut tags = vec![Tag::Watched; count];
    for &cell in cells.iter().rev() {
        let term = if cell.tag() == Tag::Header {
            let args: Vec<Word> = terms.drain(terms.len() - cell.size()..).rev().collect();
            heap.compound(Functor::from_header(cell).name(), &args)
        } else {
            tags[cell.address()] = cell.tag();
            parameters[cell.address()]
        };
        terms.push(term);
    }
    // A variable that only lambdas use is fresh at each of their calls, and is no parameter.
    let visible = variables_outside_lambdas(heap, terms[0]);
    for (parameter, &tag) in parameters.iter_mut().zip(&tags) {
        if tag == Tag::Var && !visible.contains(parameter) {
            *parameter = heap.var();
        }
    }
    entry(heap, terms[0], parameters, tags.iter().map(|&tag| tag == Tag::Boxed).collect(), context)
}

fn entry(heap: &mut Heap, goal: Word, mut parameters: Vec<Word>, mut ground: Vec<bool>, context: GoalContext) -> Entry {
    let level = context.outer_cut.then(|| heap.var());
    parameters.extend(level);
    ground.resize(parameters.len(), true);
    Entry { goal, parameters, ground, level, module: context.module, schedule: context.schedule }
}

impl Linker {
    /// The version that runs a goal with this name on the goal's own arguments, unless it is a construct.
    #[inline]
    pub fn simple_goal(&mut self, database: &Database, functor: Functor, context: GoalContext) -> Option<VersionId> {
        self.refinable_goal(database, functor, context).map(|found| found.0)
    }

    /// The same, and whether a version for the arguments of one call might do better.
    #[inline]
    pub fn refinable_goal(
        &mut self,
        database: &Database,
        functor: Functor,
        context: GoalContext,
    ) -> Option<(VersionId, bool)> {
        if is_control(functor) && functor.parts() != (atoms::EQUALS, 2) && functor.arity() > 0 {
            return None;
        }
        Some(
            self.goals
                .simple
                .get(&(context, functor))
                .copied()
                .unwrap_or_else(|| self.add_simple_goal(database, functor, context)),
        )
    }

    fn add_simple_goal(&mut self, database: &Database, functor: Functor, context: GoalContext) -> (VersionId, bool) {
        let mut heap = Heap::default();
        let parameters = heap.vars(functor.arity());
        let goal = heap.compound(functor.name(), &parameters);
        let entry = entry(&mut heap, goal, parameters, vec![false; functor.arity()], context);
        let version = self.add(database, heap, &entry);
        let known = (version, functor.arity() > 0 && self.is_refinable(version) && !database.mentions.mutation);
        self.goals.simple.insert((context, functor), known);
        known
    }

    /// The version that runs `goal`, and the arguments to give it. A goal without end has none.
    pub fn goal(
        &mut self,
        database: &Database,
        heap: &mut Heap,
        goal: Word,
        context: GoalContext,
        effort: Option<usize>,
    ) -> Option<(VersionId, Vec<Word>)> {
        let effort = effort.filter(|_| context.schedule == Schedule::Andorra && !database.mentions.mutation);
        for effort in effort.map(Some).into_iter().chain([None]) {
            let Some(Skeleton { cells, arguments, .. }) = Skeleton::of(heap, goal, effort) else { continue };
            let key = (context, cells);
            if let Some(&version) = self.goals.skeletons.get(&key) {
                return Some((version, arguments));
            }
            if effort.is_none() || self.goals.skeletons.len() < MAX_FINE {
                let mut scratch = Heap::default();
                let entry = rebuild(&mut scratch, &key.1, arguments.len(), context);
                let version = self.add(database, scratch, &entry);
                self.goals.skeletons.insert(key, version);
                return Some((version, arguments));
            }
        }
        has_end(heap, goal).then(|| self.large_goal(database, heap, goal, context))
    }

    /// Compiles the goal as it stands. Its variables travel in one list.
    fn large_goal(
        &mut self,
        database: &Database,
        heap: &mut Heap,
        goal: Word,
        context: GoalContext,
    ) -> (VersionId, Vec<Word>) {
        self.goals.large += 1;
        let variables = heap.variables(goal);
        let variables = heap.list(&variables);
        let (pair, mut scratch) = (heap.cons(goal, variables), Heap::default());
        let copy = scratch.load(&heap.store(pair));
        let (goal, parameter) = (scratch.arg(copy, 0), scratch.arg(copy, 1));
        let entry = entry(&mut scratch, goal, vec![parameter], vec![false], context);
        (self.add(database, scratch, &entry), vec![variables])
    }
}
