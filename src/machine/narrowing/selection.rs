//! Chains of calls that each take one item from what the call before has left, as in a permutation.
//!
//! Only the first of them knows its list, so no try can find the answers of the others. They are known by
//! the shape of their clauses, under any name and with the arguments in any order.

use super::{Survey, code_of};
use crate::analysis::{FlatClause, Goal, Term, VersionId};
use crate::compile::GoalContext;
use crate::domain::{Bound, Origin, Set, Variable};
use crate::machine::Machine;
use crate::machine::agenda::{Kind, State, Suspension, watchers};
use crate::machine::stop::Outcome;
use crate::program::Schedule;
use crate::term::{Functor, ListEnd, Word, atoms};

/// The longest permutation that is unfolded, which takes a survey for each item.
const MAX_UNFOLDING: usize = 64;

/// A waiting call that takes `item` from `pool`, and leaves `rest`.
#[derive(Clone, Copy)]
pub struct Selection {
    pub goal: Suspension,
    pub item: Word,
    pub pool: Word,
    pub rest: Word,
}

/// Whether two clauses are `p(X, [X|T], T)` and `p(X, [H|T], [H|R]) :- p(X, T, R)`, with the arguments there.
fn selects(first: &FlatClause, second: &FlatClause, version: VersionId, positions: [usize; 3]) -> bool {
    let cell = |head: &Term, tail: &Term| Term::Compound(Functor::LIST, [head.clone(), tail.clone()].into());
    let are_distinct = |vars: &[&Term]| {
        vars.iter().enumerate().all(|(index, var)| matches!(var, Term::Var(_)) && !vars[..index].contains(var))
    };
    let [x, pool, t] = positions.map(|position| &first.head[position]);
    let takes = first.body.is_empty() && are_distinct(&[x, t]) && *pool == cell(x, t);
    let ([call], [y, Term::Compound(Functor::LIST, parts), rest]) =
        (&second.body[..], positions.map(|position| &second.head[position]))
    else {
        return false;
    };
    let [item, others, left] = positions.map(|position| call.args.get(position).unwrap_or(y));
    let passes = (item, others) == (y, &parts[1]) && *rest == cell(&parts[0], left);
    takes
        && passes
        && matches!(call.goal, Goal::Call(_, callee) if callee == version)
        && are_distinct(&[y, &parts[0], others, left])
}

impl Survey<'_> {
    pub(super) fn selection(&mut self, goal: Suspension) -> Option<Selection> {
        let Kind::Call(version) = goal.kind(self.heap()) else { return None };
        let (analysis, heap) = (&self.machine.linker.analysis, &mut self.machine.vm.heap);
        let (definition, args) = (analysis.definition_of(version), goal.arguments(heap).to_vec());
        if let ((atoms::SYSTEM, atoms::SELECT), &[others, first, item, rest]) =
            ((definition.key.module, definition.key.functor.name()), &args[..])
        {
            return Some(Selection { goal, item, pool: heap.cons(first, others), rest });
        }
        let ([first, second], 3, None) = (&analysis[version].clauses[..], args.len(), &definition.declared) else {
            return None;
        };
        let orders = [[0, 1, 2], [0, 2, 1], [1, 0, 2], [1, 2, 0], [2, 0, 1], [2, 1, 0]];
        let [item, pool, rest] =
            orders.into_iter().find(|&order| selects(first, second, version, order))?.map(|position| args[position]);
        Some(Selection { goal, item, pool, rest })
    }

    /// The items of a list of distinct constants of one kind.
    fn distinct_items(&self, pool: Word) -> Option<(Origin, Vec<Word>, Set)> {
        let (items, ListEnd::Nil) = self.heap().items(pool) else { return None };
        let origin = code_of(*items.first()?)?.0;
        let code = |&item| code_of(item).filter(|code| code.0 == origin).map(|code| Bound::Small(code.1));
        let set: Set = items.iter().map(code).collect::<Option<_>>()?;
        (set.size() == Bound::Small(items.len() as i64)).then_some((origin, items, set))
    }

    /// Makes labels of the chain that starts with `first`, and a goal after them that fills in what each call leaves.
    /// They all stand in the place of the first call, so that no test between two calls sees an item before that.
    pub(super) fn chain(&mut self, first: Selection, later: &[Suspension]) -> Option<Outcome> {
        let (origin, values, set) = self.distinct_items(first.pool)?;
        let fits = |this: &Self, item: Word| {
            let item = this.heap().deref(item);
            code_of(item).map_or(item.is_var() && this.may_declare(item, origin), |code| code.0 == origin)
        };
        let mut chain = vec![Some(first).filter(|first| fits(self, first.item))?];
        // Only comparisons may stand between two calls: any other goal might need a list that they leave.
        for &goal in later {
            if goal.is_done(self.heap()) || self.is_comparison(goal) {
                continue;
            }
            let (next, rest) =
                (self.selection(goal).filter(|_| goal.is_waiting(self.heap())), chain[chain.len() - 1].rest);
            let Some(next) = next.filter(|next| fits(self, next.item)) else { break };
            if self.machine.vm.heap.compare(next.pool, rest).is_ne() {
                break;
            }
            chain.push(next);
        }
        if self.unfolds(chain[chain.len() - 1], values.len().checked_sub(chain.len())) {
            return Some(Ok(true));
        }
        let mut items: Vec<Word> = chain.iter().map(|link| link.item).collect();
        // The last item of a permutation needs no call: it is the one that is left.
        let (left, end) = self.heap().items(chain[chain.len() - 1].rest);
        items.extend(left.iter().filter(|&&last| left.len() == 1 && end == ListEnd::Nil && fits(self, last)));
        let (order, mut record) = (self.order(&values), vec![first.pool]);
        let mut before = first.goal;
        for link in &chain {
            before = self.label(before, link.goal, link.item, order);
            record.extend([link.item, link.rest]);
        }
        let record = self.machine.vm.heap.list(&record);
        let last = self.leave_remainders(before, record, first.goal)?;
        // If the search is handed over, the calls run after all, so the first must not be left behind its labels.
        let (kind, arguments) = (first.goal.kind(self.heap()), first.goal.arguments(self.heap()).to_vec());
        first.goal.set_state(&mut self.machine.vm.heap, State::Done);
        let copy = self.insert(last, kind, &arguments, first.goal);
        self.retire(copy);
        Some(self.all_from(&items, &set, origin, first.goal))
    }

    /// Puts the goal after `before` that fills in what the calls of a chain leave.
    pub(super) fn leave_remainders(
        &mut self,
        before: Suspension,
        record: Word,
        shown: Suspension,
    ) -> Option<Suspension> {
        let version = self.library("$remainders", 1)?;
        let goal = self.insert(before, Kind::Call(version), &[record], shown);
        self.absorbed.insert(goal);
        Some(goal)
    }

    pub(super) fn library(&mut self, name: &str, arity: usize) -> Option<VersionId> {
        let context = GoalContext { module: atoms::SYSTEM, schedule: Schedule::Andorra, outer_cut: false };
        self.machine.linker.simple_goal(&self.machine.database, Functor::named(name, arity), context)
    }

    /// What a chain leaves has a known length. Telling that to a call that waits for it lets a permutation
    /// go on to its next item, although nothing says how long its result is.
    fn unfolds(&mut self, last: Selection, length: Option<usize>) -> bool {
        let (heap, rest) = (&mut self.machine.vm.heap, last.rest);
        let is_call =
            |goal: Suspension| goal != last.goal && goal.is_waiting(heap) && matches!(goal.kind(heap), Kind::Call(_));
        let is_awaited = heap.deref(rest).is_var() && watchers(heap, heap.deref(rest)).into_iter().any(is_call);
        let Some(length) = length.filter(|&length| is_awaited && length <= MAX_UNFOLDING) else { return false };
        let places = heap.vars(length);
        let places = heap.list(&places);
        self.is_outdated = heap.unify(rest, places);
        self.is_outdated
    }

    fn all_from(&mut self, items: &[Word], set: &Set, origin: Origin, goal: Suspension) -> Outcome {
        for &item in items {
            if !self.declare(item, set, origin, goal)? {
                return Ok(false);
            }
        }
        let operands: Vec<_> = items.iter().filter_map(|&item| self.operand(item)).collect();
        self.constrain(goal, |poster| {
            let variables: Vec<Variable> =
                operands.into_iter().map(|operand| operand.1.variable(poster.store)).collect();
            Ok(poster.store.all_differ(&variables)?)
        })
    }
}

impl Machine {
    /// `'$fill_remainders'/1`. Its argument lists the pool of a chain, and each item with what it leaves. It does
    /// nothing if the search has been handed over before all were chosen: the calls themselves are then next.
    pub fn fill_remainders(&mut self, args: &[Word]) -> Outcome {
        let heap = &mut self.vm.heap;
        let fields = heap.items(args[0]).0;
        let Some((&pool, links)) = fields.split_first().filter(|fields| fields.1.len() % 2 == 0) else {
            return Ok(false);
        };
        let mut pool = heap.items(pool).0;
        self.vm.meter.charge(pool.len() * fields.len() / 8);
        Ok(links.iter().step_by(2).any(|item| item.is_var())
            || links.chunks(2).all(|link| {
                let size = pool.len();
                pool.retain(|&item| item != link[0] && (!item.is_pointer() || heap.compare(item, link[0]).is_ne()));
                let left = heap.list(&pool);
                pool.len() < size && heap.unify(link[1], left)
            }))
    }
}
