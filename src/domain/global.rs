//! Constraints over many variables, and membership of a set as a truth value.

use petgraph::algo::tarjan_scc;
use petgraph::graph::{DiGraph, NodeIndex};
use rustc_hash::FxHashMap;

use super::store::{Narrowed, Propagator, Rule};
use super::variable::Listeners;
use super::{Bound, Clash, Set, Store, Variable};
use crate::term::{Heap, Word};

fn words(first: &[Word], variables: &[Variable]) -> Vec<Word> {
    first.iter().copied().chain(variables.iter().map(|variable| variable.word())).collect()
}

impl Store<'_> {
    /// `truth` is 1 if `variable` is in the set that a term spells, and 0 if not.
    pub(super) fn member(&mut self, variable: Variable, set: Word, truth: Variable) {
        self.add(Rule::Member, &words(&[set], &[variable, truth]), &[variable, truth], Listeners::Change);
    }

    pub(super) fn run_member(&mut self, propagator: Propagator) -> Narrowed {
        let set = Set::read(self.heap, propagator.field(self.heap, 0)).unwrap_or_default();
        let [variable, truth] = [1, 2].map(|index| propagator.variable(self.heap, index));
        let values = variable.set(self.heap);
        match (truth.value(self.heap), values.intersection(&set)) {
            (Some(Bound::ZERO), _) => self.restrict(variable, &set.complement())?,
            (Some(_), _) => self.restrict(variable, &set)?,
            (None, both) if both.is_empty() || both == values => self.fix(truth, (both == values).into())?,
            _ => return Ok(()),
        }
        propagator.retire(self.heap);
        Ok(())
    }

    /// As [`Store::all_differ`], and it strikes out every value that is in no solution.
    pub fn all_distinct(&mut self, variables: &[Variable]) -> Narrowed {
        self.all_differ(variables)?;
        self.add(Rule::Distinct, &words(&[], variables), variables, Listeners::Change);
        Ok(())
    }

    /// Régin's filter (1994). Given a matching of variables to values, one may take the value of another
    /// only if that can move on, to a free value or round a cycle. A variable with more values than there are
    /// variables always finds one, and so can only lose some.
    pub(super) fn run_distinct(&mut self, propagator: Propagator) -> Narrowed {
        let mut open = propagator.variables(self.heap, 0);
        open.retain(|variable| !variable.is_fixed(self.heap));
        if open.len() < 2 {
            propagator.retire(self.heap);
            return Ok(());
        }
        let is_tight =
            |variable: &Variable| variable.span(self.heap).is_some() && variable.size(self.heap) <= open.len() as u64;
        let (tight, loose): (Vec<Variable>, Vec<Variable>) = open.iter().partition(|variable| is_tight(variable));
        let domains: Vec<Vec<i64>> = tight.iter().map(|variable| variable.values(self.heap).collect()).collect();
        self.agenda.work += domains.iter().map(Vec::len).sum::<usize>();
        let owners = matching(&domains).ok_or(Clash::Empty)?;

        // A free value is owned by one more node, from which every variable is reached.
        let (mut graph, free) = (DiGraph::<(), ()>::new(), domains.len());
        (0..=free).for_each(|_| _ = graph.add_node(()));
        for (index, domain) in domains.iter().enumerate() {
            let holders = domain.iter().map(|value| (index, owners.get(value).copied().unwrap_or(free)));
            holders
                .chain([(free, index)])
                .for_each(|(from, to)| _ = graph.add_edge(NodeIndex::new(from), NodeIndex::new(to), ()));
        }
        let mut component = vec![0; free + 1];
        for (number, nodes) in tarjan_scc(&graph).into_iter().enumerate() {
            nodes.into_iter().for_each(|node| component[node.index()] = number);
        }
        for (&value, &owner) in owners.iter().filter(|(_, owner)| component[**owner] != component[free]) {
            let others = tight.iter().enumerate().filter(|(index, _)| component[*index] != component[owner]);
            others.map(|(_, other)| other).chain(&loose).try_for_each(|&other| self.remove(other, value))?;
        }
        Ok(())
    }

    /// `value` is the item at `index`, counted from 1.
    pub fn element(&mut self, index: Variable, items: &[Variable], value: Variable) -> Narrowed {
        let variables = [&[index, value], items].concat();
        self.add(Rule::Element, &words(&[], &variables), &variables, Listeners::Change);
        self.keep_between(index, 1, items.len() as i64)
    }

    pub(super) fn run_element(&mut self, propagator: Propagator) -> Narrowed {
        let [index, value] = [0, 1].map(|field| propagator.variable(self.heap, field));
        let item_at = |heap: &Heap, position: i64| propagator.variable(heap, position as usize + 1);
        if let Some(Bound::Small(position)) = index.value(self.heap) {
            propagator.retire(self.heap);
            self.shift(item_at(self.heap, position), value, &Bound::ZERO);
            return Ok(());
        }
        let (mut constants, mut ranges) = (Vec::new(), Vec::new());
        for position in index.values(self.heap).collect::<Vec<_>>() {
            let (item, before) = (item_at(self.heap, position), constants.len() + ranges.len());
            match item.value(self.heap) {
                Some(constant) => constants.extend(value.allows(self.heap, &constant).then_some(constant)),
                None => ranges.extend_from_slice(item.set(self.heap).intersection(&value.set(self.heap)).ranges()),
            }
            self.agenda.work += 2;
            if constants.len() + ranges.len() == before {
                self.remove(index, position)?;
            }
        }
        if ranges.is_empty() {
            return self.keep_only(value, constants);
        }
        self.restrict(value, &Set::from_iter(ranges).union(&Set::from_iter(constants)))
    }

    /// The variables take the values of one row. `rows` is a list of lists of integers, each as long as they are.
    pub fn table(&mut self, variables: &[Variable], rows: Word) {
        self.add(Rule::Table, &words(&[rows], variables), variables, Listeners::Change);
    }

    /// The rows that no longer fit are dropped, so that a deeper search reads fewer (Ullmann, 2007).
    pub(super) fn run_table(&mut self, propagator: Propagator) -> Narrowed {
        let (variables, mut rows) =
            (propagator.variables(self.heap, 1), self.heap.items(propagator.field(self.heap, 0)).0);
        let (mut columns, before, mut values) = (vec![Vec::new(); variables.len()], rows.len(), Vec::new());
        self.agenda.work += before * variables.len();
        rows.retain(|&row| {
            values.clear();
            self.heap.each_item(row, |item| values.extend(Bound::read(self.heap, item)));
            let agrees = |index: usize| {
                (0..index).all(|other| variables[other] != variables[index] || values[other] == values[index])
            };
            let fits =
                (0..variables.len()).all(|index| variables[index].allows(self.heap, &values[index]) && agrees(index));
            if fits {
                columns.iter_mut().zip(values.drain(..)).for_each(|(column, value)| column.push(value));
            }
            fits
        });
        if rows.is_empty() {
            return Err(Clash::Empty);
        }
        if 2 * rows.len() <= before {
            let (slot, rows) = (propagator.fields(self.heap).start, self.heap.list(&rows));
            self.heap.assign(slot, rows);
        }
        variables.iter().zip(columns).try_for_each(|(&variable, column)| self.keep_only(variable, column))
    }

    /// Going from each position to the one that its variable names visits them all.
    pub fn circuit(&mut self, variables: &[Variable]) -> Narrowed {
        self.add(Rule::Circuit, &words(&[], variables), variables, Listeners::Value);
        variables.iter().try_for_each(|&variable| self.keep_between(variable, 1, variables.len() as i64))?;
        self.all_differ(variables)
    }

    /// A path may not lead back to its start until it has every position.
    pub(super) fn run_circuit(&mut self, propagator: Propagator) -> Narrowed {
        let variables = propagator.variables(self.heap, 0);
        let successor = |variable: &Variable| {
            variable.value(self.heap).and_then(|value| value.small()).map(|value| value as usize - 1)
        };
        let successors: Vec<Option<usize>> = variables.iter().map(successor).collect();
        for start in 0..variables.len() {
            let (mut end, mut length) = (start, 1);
            while let Some(next) = successors[end].filter(|&next| next != start && length <= variables.len()) {
                (end, length) = (next, length + 1);
            }
            self.agenda.work += length / 8;
            if length < variables.len() {
                self.remove(variables[end], start as i64 + 1)?;
            }
        }
        Ok(())
    }
}

/// Gives each domain a value of its own, and says which has each value. It searches breadth first for a
/// chain of domains that can each pass their value to the one before.
fn matching(domains: &[Vec<i64>]) -> Option<FxHashMap<i64, usize>> {
    let (mut owners, mut values) = (FxHashMap::<i64, usize>::default(), vec![None; domains.len()]);
    for start in 0..domains.len() {
        let (mut queue, mut taker, mut next) = (vec![start], vec![None; domains.len()], 0);
        let (mut index, mut value) = loop {
            let index = *queue.get(next)?;
            if let Some(&free) = domains[index].iter().find(|value| !owners.contains_key(value)) {
                break (index, free);
            }
            for owner in domains[index].iter().map(|value| owners[value]) {
                if taker[owner].is_none() {
                    taker[owner] = Some(index);
                    queue.push(owner);
                }
            }
            next += 1;
        };
        owners.insert(value, index);
        while let Some((released, next)) = values[index].replace(value).zip(taker[index]) {
            (index, value) = (next, released);
            owners.insert(value, index);
        }
    }
    Some(owners)
}
