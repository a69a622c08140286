//! Sums that a program adds up one step at a time.

use rustc_hash::{FxHashMap, FxHashSet};

use super::{Survey, variables_of};
use crate::analysis::{Goal, Step, Term, VersionId};
use crate::compile::Op;
use crate::domain::{Bound, Origin, Set, Variable};
use crate::machine::agenda::{Kind, Suspension};
use crate::machine::stop::Outcome;
use crate::term::{Functor, Tag, Word};

/// The most `is/2` goals that are merged into one constraint.
const MAX_STEPS: usize = 100;
/// The most clauses, and cells of arguments, that are searched for constants.
const MAX_CLAUSES: usize = 32;
const MAX_CELLS: usize = 1024;

/// The expression that a variable stands for, and the goals that calculate it.
pub struct Subtotal {
    value: Word,
    pub steps: Vec<Suspension>,
}

/// The results of `is/2` that just one later calculation reads. An expert would write one long sum, and not
/// a constraint and a variable for each step.
#[derive(Default)]
pub struct Subtotals {
    /// For each variable that two goals mention and no more, the second.
    readers: Option<FxHashMap<Word, Option<Suspension>>>,
    open: FxHashMap<Word, Subtotal>,
}

impl Subtotals {
    /// Replaces the subtotals among some inputs by their expressions, and gives their goals.
    pub fn expand(&self, inputs: &mut [Word]) -> Vec<Suspension> {
        let mut steps = Vec::new();
        for input in inputs {
            if let Some(subtotal) = self.open.get(input) {
                *input = subtotal.value;
                steps.extend(&subtotal.steps);
            }
        }
        steps
    }
}

/// Whether a cell of a term is no number below 0, and nothing that could be evaluated to one.
fn is_natural(cell: Word) -> bool {
    cell.is_var() || cell == Word::NIL || cell.tag() == Tag::List || cell.as_int().is_some_and(|value| value >= 0)
}

fn has_only_naturals(term: &Term) -> bool {
    match term {
        Term::Var(_) => true,
        Term::Constant(value) => is_natural(*value),
        Term::Compound(functor, args) => *functor == Functor::LIST && args.iter().all(has_only_naturals),
        Term::Template(template) => template.stored.cells().iter().copied().all(is_natural),
    }
}

impl Survey<'_> {
    fn readers(&self) -> FxHashMap<Word, Option<Suspension>> {
        let (heap, mut seen, mut readers) = (self.heap(), FxHashSet::default(), FxHashMap::default());
        for goal in Suspension::list(heap).filter(|goal| !goal.is_done(heap)) {
            for var in variables_of(heap, goal).unwrap_or_default().into_iter().filter(|&var| !seen.insert(var)) {
                readers.entry(var).and_modify(|reader| *reader = None).or_insert(Some(goal));
            }
        }
        readers
    }

    /// Keeps the expression of an `is/2` for the one calculation that reads its result, if there is one.
    pub(super) fn keep_subtotal(
        &mut self,
        goal: Suspension,
        result: Word,
        value: Word,
        earlier: &[Suspension],
    ) -> bool {
        if earlier.len() >= MAX_STEPS || !result.is_var() || self.inferred(result).is_some() {
            return false;
        }
        let readers = self.subtotals.readers.take().unwrap_or_else(|| self.readers());
        let reader = self.subtotals.readers.insert(readers).get(&result).copied().flatten();
        let is_kept = reader.is_some_and(|reader| reader != goal && self.calculates_with(reader, result));
        if is_kept {
            self.subtotals.open.insert(result, Subtotal { value, steps: [earlier, &[goal]].concat() });
        }
        is_kept
    }

    /// Whether a goal is arithmetic that has a variable as one of its inputs, once.
    fn calculates_with(&self, goal: Suspension, var: Word) -> bool {
        let (Kind::Builtin(site), args) = (goal.kind(self.heap()), goal.arguments(self.heap())) else { return false };
        let inputs = match self.machine.linker.code[site].op {
            Op::Is(_) => &args[..args.len() - 1],
            Op::Compare(..) => args,
            _ => &[],
        };
        inputs.iter().filter(|&&input| self.heap().deref(input) == var).count() == 1
    }

    /// What `sum_list/2` waits in, for the rest of its list. If the goals before it can only hand on
    /// natural numbers, the sum is at least what it is so far.
    pub(super) fn open_sum(&mut self, goal: Suspension) -> Option<Outcome> {
        let heap = self.heap();
        let [list, so_far, sum] = [0, 1, 2].map(|index| heap.deref(goal.argument(heap, index)));
        let mut earlier: Vec<Suspension> =
            Suspension::list(heap).take_while(|&other| other != goal).filter(|other| !other.is_done(heap)).collect();
        let at_least = Set::between(self.least_subtotal(so_far, &mut earlier)?, Bound::Sup);
        let fits = sum.is_int() || sum.is_var() && self.may_declare(sum, Origin::Integers);
        let is_bounded = list.is_var() && fits && earlier.into_iter().all(|other| self.hands_on_naturals(other));
        is_bounded.then(|| {
            self.untyped.insert(list);
            let holds = self.declare(sum, &at_least, Origin::Integers, goal);
            let has_limit = self.inferred(sum).is_none_or(|sum| sum.span(self.heap()).is_some());
            self.constraints += usize::from(has_limit);
            holds
        })
    }

    /// The least that such a sum can be so far. The additions that wait for an item are the last of the
    /// `earlier` goals, and are taken from them.
    fn least_subtotal(&self, mut so_far: Word, earlier: &mut Vec<Suspension>) -> Option<Bound> {
        let heap = self.heap();
        while so_far.is_var() && self.inferred(so_far).is_none() {
            let addition = earlier.pop().filter(|goal| matches!(goal.kind(heap), Kind::Builtin(_)))?;
            let [before, item, after] =
                <[Word; 3]>::try_from(addition.arguments(heap)).ok()?.map(|arg| heap.deref(arg));
            so_far = (after == so_far && !item.is_compound() && self.stays_natural(item)).then_some(before)?;
        }
        self.inferred(so_far).map(|known| known.bounds(heap).0).or(so_far.as_int().map(Bound::Small))
    }

    /// A goal that does no arithmetic can only hand on the constants in its arguments and its clauses.
    fn hands_on_naturals(&self, goal: Suspension) -> bool {
        let version = match goal.kind(self.heap()) {
            Kind::Call(version) => version,
            _ => return self.is_test(goal),
        };
        let (heap, mut todo) = (self.heap(), goal.arguments(self.heap()).to_vec());
        for _ in 0..MAX_CELLS {
            let Some(term) = todo.pop().map(|term| heap.deref(term)) else { return self.has_natural_clauses(version) };
            if !self.stays_natural(term) {
                break;
            }
            heap.walked.add(1);
            todo.extend(heap.args(term));
        }
        false
    }

    /// A variable may have its value from a goal that has been retired, and that only its domain tells of.
    fn stays_natural(&self, term: Word) -> bool {
        let is_from_zero =
            |known: Variable| known.origin(self.heap()) != Origin::Atoms && known.bounds(self.heap()).0.sign() >= 0;
        is_natural(term) && Variable::of(self.heap(), term).is_none_or(is_from_zero)
    }

    fn is_test(&self, goal: Suspension) -> bool {
        self.is_comparison(goal)
            && !matches!(goal.kind(self.heap()), Kind::Builtin(site) if matches!(self.machine.linker.code[site].op, Op::Is(_)))
    }

    fn has_natural_clauses(&self, version: VersionId) -> bool {
        let (analysis, builtins) = (&self.machine.linker.analysis, &self.machine.database.builtins);
        let (mut versions, mut next, mut count) = (vec![version], 0, 0);
        while let Some(&version) = versions.get(next) {
            (next, count) = (next + 1, count + analysis[version].clauses.len());
            let mut holds = count <= MAX_CLAUSES && analysis.definition_of(version).indexed.is_none();
            for flat in analysis[version].clauses.iter().take(MAX_CLAUSES) {
                holds &= flat.head.iter().all(has_only_naturals);
                flat.each_step(|Step { goal, args, .. }| match *goal {
                    Goal::Call(_, callee) => {
                        versions.extend((!versions.contains(&callee)).then_some(callee));
                        holds &= args.iter().all(has_only_naturals);
                    }
                    Goal::Unify => holds &= args.iter().all(has_only_naturals),
                    Goal::Builtin(id) => holds &= builtins[id].binds_nothing(),
                    _ => holds &= matches!(goal, Goal::If(_) | Goal::Fail),
                });
            }
            if !holds {
                return false;
            }
        }
        true
    }
}
