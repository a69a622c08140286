//! The constraints on a term, as goals. A copy of the term takes them along.

use rustc_hash::FxHashSet;

use super::attributes::{attributes, set_attribute};
use super::dif::{is_finished, post_dif};
use crate::domain::{Agenda, Origin, Poster, Set, Store, Variable, live_constraints};
use crate::machine::agenda::{Kind, watchers};
use crate::term::{Heap, Stored, Tag, Word, atoms};

/// `'$post'(Goal)` for the domain of a variable, and for each constraint on it that has not been `seen`.
fn posted_on(heap: &mut Heap, var: Word, seen: &mut FxHashSet<Word>) -> Vec<Word> {
    let Some(variable) = Variable::of(heap, var).filter(|variable| variable.origin(heap) == Origin::Library) else {
        return Vec::new();
    };
    let (set, mut goals) = (variable.set(heap), live_constraints(heap, variable));
    goals.retain(|&goal| seen.insert(goal));
    if set != Set::everything() || goals.is_empty() && live_constraints(heap, variable).is_empty() {
        let domain = set.to_term(heap);
        goals.push(heap.compound(atoms::IN, &[var, domain]));
    }
    goals.into_iter().rev().map(|goal| heap.named("$post", &[goal])).collect()
}

/// The `put_attr/3`, `dif/2` and `'$post'/1` goals that would put back what waits on the variables of `term`.
pub fn residual_goals(heap: &mut Heap, term: Word) -> Vec<Word> {
    let (mut goals, mut seen, mut todo) = (Vec::new(), FxHashSet::default(), vec![term]);
    while let Some(term) = todo.pop() {
        for var in heap.variables(term).into_iter().filter(|var| var.tag() == Tag::Watched) {
            if !seen.insert(var) {
                continue;
            }
            let first = goals.len();
            for pair in attributes(heap, var) {
                goals.push(heap.compound(atoms::PUT_ATTR, &[var, heap.arg(pair, 0), heap.arg(pair, 1)]));
            }
            for goal in watchers(heap, var) {
                if goal.kind(heap) == Kind::Dif && seen.insert(goal.0) && !is_finished(heap, goal) {
                    goals.push(heap.compound(atoms::DIF, &[0, 1].map(|index| heap.deref(goal.argument(heap, index)))));
                }
            }
            goals.extend(posted_on(heap, var, &mut seen));
            todo.extend(&goals[first..]);
        }
    }
    goals
}

/// A term with its constraints, off the heap.
#[derive(Clone)]
pub enum TermCopy {
    Plain(Stored),
    /// `[Term|Goals]`.
    Constrained(Stored),
}

impl TermCopy {
    pub fn of(heap: &mut Heap, term: Word) -> TermCopy {
        let (stored, renaming) = heap.store_renaming(term);
        let is_watched = renaming.iter().any(|(var, _)| var.tag() == Tag::Watched);
        let goals = if is_watched { residual_goals(heap, term) } else { Vec::new() };
        if goals.is_empty() {
            return TermCopy::Plain(stored);
        }
        let goals = heap.list(&goals);
        let both = heap.cons(term, goals);
        TermCopy::Constrained(heap.store(both))
    }

    pub fn load(&self, heap: &mut Heap) -> Word {
        let both = match self {
            TermCopy::Plain(term) => return heap.load(term),
            TermCopy::Constrained(both) => heap.load(both),
        };
        for goal in heap.items(heap.arg(both, 1)).0 {
            match heap.args(goal).iter().map(|&arg| heap.deref(arg)).collect::<Vec<_>>()[..] {
                [constraint] => {
                    let mut agenda = Agenda::default();
                    let mut store = Store::new(heap, &mut agenda);
                    let posted = Poster::new(&mut store, Origin::Library).post(constraint);
                    // The original had settled, so this finds no clash and soon ends.
                    _ = store.settle(posted, |work| work < 1 << 22);
                }
                [left, right] => _ = post_dif(heap, left, right),
                [var, module, value] => set_attribute(heap, var, module, Some(value)),
                _ => {}
            }
        }
        heap.arg(both, 0)
    }

    pub fn bytes(&self) -> usize {
        let (TermCopy::Plain(stored) | TermCopy::Constrained(stored)) = self;
        stored.bytes()
    }
}
