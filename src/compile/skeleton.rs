//! Meta-calls. A goal that is built at run time is compiled like a clause, once for each shape.
//!
//! Its *skeleton* keeps the control constructs and the names of the goals, and turns data into
//! parameters. A coarse skeleton does that to every argument. A fine one also records which
//! arguments are ground and how variables are shared, so that the analysis can do its work.

use rustc_hash::FxHashMap;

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
        let mut skeleton = Skeleton { cells: Vec::with_capacity(16), arguments: Vec::new() };
        let (mut todo, mut structure) = (smallvec::SmallVec::<[_; 16]>::from_elem((goal, Position::Goal), 1), 0);
        let (mut has_lambda, mut has_unknown) = (false, false);
        while let Some((term, at)) = todo.pop() {
            let term = heap.deref(term);
            structure += usize::from(at != Position::Goal && term.is_compound());
            let is_kept = match at {
                Position::Goal => term.is_callable(),
                Position::Literal => term.is_callable() && (effort.is_some() || term.is_atomic()),
                Position::Data => false,
            };
            let groundness =
                effort.filter(|_| !is_kept).map_or(Groundness::TooLarge, |effort| heap.groundness(term, effort));
            let is_open = matches!(groundness, Groundness::Lacks(_)) && structure < MAX_STRUCTURE;
            match heap.functor(term).filter(|_| is_kept || is_open) {
                Some(functor) => {
                    has_lambda |= functor.name() == atoms::LAMBDA && at == Position::Goal && effort.is_some();
                    skeleton.cells.push(functor.header());
                    let positions = (0..functor.arity()).map(|index| position(functor, index, at, effort.is_some()));
                    todo.extend(heap.args(term).iter().copied().zip(positions).rev());
                }
                None if term.is_var() && effort.is_some() => skeleton.parameter(Tag::Var, term),
                None if groundness == Groundness::Ground => skeleton.parameter(Tag::Boxed, term),
                None => {
                    has_unknown = true;
                    skeleton.parameter(Tag::Watched, term);
                }
            }
            // A lambda could share variables with an unknown parameter, and we would not see it.
            if skeleton.arguments.len() > MAX_PARAMETERS
                || skeleton.cells.len() > 16 * MAX_PARAMETERS
                || has_lambda && has_unknown
            {
                return None;
            }
        }
        Some(skeleton)
    }

    fn parameter(&mut self, tag: Tag, term: Word) {
        let known = self.arguments.iter().position(|&argument| tag == Tag::Var && argument == term);
        self.cells.push(Word::pointer(tag, known.unwrap_or(self.arguments.len())));
        if known.is_none() {
            self.arguments.push(term);
        }
    }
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
    /// The version that runs a goal with this name on the goal's own arguments, if that will do.
    #[inline]
    pub fn simple_goal(
        &mut self,
        database: &Database,
        functor: Functor,
        context: GoalContext,
        refine: bool,
    ) -> Option<VersionId> {
        if is_control(functor) && functor.parts() != (atoms::EQUALS, 2) && functor.arity() > 0 {
            return None;
        }
        let (version, is_refinable) = match self.goals.simple.get(&(context, functor)) {
            Some(&known) => known,
            None => self.add_simple_goal(database, functor, context),
        };
        (!(refine && is_refinable)).then_some(version)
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
            let Some(Skeleton { cells, arguments }) = Skeleton::of(heap, goal, effort) else { continue };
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
