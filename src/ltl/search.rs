//! A depth-first search of the product of a model and an automaton, for a cycle that puts nothing off for ever.

use std::collections::VecDeque;
use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::formula::Formula;
use super::tableau::{Move, START, Set, Tableau};

/// Once a path has broken the formula whatever follows, this many more nodes are searched for a cycle to show.
const PATIENCE: usize = 20_000;

/// A limit was reached.
pub struct Stopped;

/// States are numbered from 0, where every path starts.
pub trait Model {
    /// Builds the successors of a state if need be, and gives the propositions that hold in it. `bytes` is what the search takes.
    fn visit(&mut self, state: u32, bytes: usize) -> Result<u64, Stopped>;
    /// How many successors a state has, once it has been visited. That is at least one.
    fn successors(&self, state: u32) -> usize;
    fn successor(&self, state: u32, index: usize) -> u32;
    fn is_stopped(&self) -> bool;
}

/// A path that goes on from its last state to the one at `cycle`, for ever. With no cycle, any way on would do.
pub struct Lasso {
    pub states: Vec<u32>,
    pub cycle: Option<usize>,
}

/// A state of the model, and the obligations that hold from it on.
type Pair = (u32, Set);

/// Nodes are numbered as they are met.
struct Node {
    state: u32,
    moves: Rc<[Move]>,
    /// Whether its strongly connected component has been searched in full.
    is_done: bool,
}

/// The first node of a component that is still open.
struct Root {
    node: usize,
    /// What every edge inside the component puts off, and what the edge that led to it does.
    always_put_off: Set,
    entered_by: Set,
}

struct Search<'a, M> {
    model: &'a mut M,
    tableau: Tableau<'a>,
    numbers: FxHashMap<Pair, usize>,
    nodes: Vec<Node>,
    /// The path, with the next edge of each node; the open components; and their nodes.
    path: Vec<(usize, usize)>,
    roots: Vec<Root>,
    open: Vec<usize>,
    /// The first node with no obligations left.
    doomed: Option<usize>,
}

/// A path on which the formula is false, if there is one.
pub fn find_counterexample(formula: &Formula, model: &mut impl Model) -> Result<Option<Lasso>, Stopped> {
    let (numbers, nodes, path, roots, open) = Default::default();
    let mut search = Search { model, tableau: Tableau::new(formula), numbers, nodes, path, roots, open, doomed: None };
    match (search.run(), search.doomed) {
        (Ok(Some(root)), _) => Ok(Some(search.lasso(root).tightened())),
        (Err(Stopped), Some(doomed)) => {
            let path = if doomed == 0 { Vec::new() } else { search.route(0, |_| true, |node, _| node == doomed) };
            // The obligations were met in the state before the last.
            let nodes = [0].into_iter().chain(path.iter().map(|edge| edge.0)).take(path.len().max(1));
            Ok(Some(Lasso { states: nodes.map(|node| search.nodes[node].state).collect(), cycle: None }))
        }
        (outcome, _) => outcome.map(|_| None),
    }
}

impl<M: Model> Search<'_, M> {
    /// Gives the root of a component that has an accepted cycle.
    fn run(&mut self) -> Result<Option<usize>, Stopped> {
        self.enter((0, START), 0)?;
        while let Some((node, next)) = self.path.last_mut() {
            let (node, index) = (*node, std::mem::replace(next, *next + 1));
            let Some((pair, put_off)) = self.edge(node, index) else {
                self.leave(node);
                continue;
            };
            match self.numbers.get(&pair) {
                None => self.enter(pair, put_off)?,
                Some(&target) if self.nodes[target].is_done => {}
                Some(&target) => {
                    if let Some(root) = self.merge(target, put_off) {
                        return Ok(Some(root));
                    }
                }
            }
        }
        Ok(None)
    }

    /// Where an edge of a node leads, and what it puts off. The least demanding move is tried first, with every successor.
    fn edge(&self, node: usize, index: usize) -> Option<(Pair, Set)> {
        let Node { state, moves, .. } = &self.nodes[node];
        let successors = self.model.successors(*state);
        let next = moves.get(index / successors)?;
        Some(((self.model.successor(*state, index % successors), next.obligations), next.put_off))
    }

    fn enter(&mut self, (state, obligations): Pair, entered_by: Set) -> Result<(), Stopped> {
        const NODE_BYTES: usize = 160;
        let node = self.nodes.len();
        if self.doomed.is_some_and(|doomed| node > doomed + PATIENCE) {
            return Err(Stopped);
        }
        let truths = self.model.visit(state, node * NODE_BYTES + self.tableau.bytes)?;
        let moves = self.tableau.moves(obligations, truths, &|| self.model.is_stopped())?;
        self.doomed = self.doomed.or((obligations == 0).then_some(node));
        self.numbers.insert((state, obligations), node);
        self.nodes.push(Node { state, moves, is_done: false });
        self.path.push((node, 0));
        self.roots.push(Root { node, always_put_off: Set::MAX, entered_by });
        self.open.push(node);
        Ok(())
    }

    fn leave(&mut self, node: usize) {
        self.path.pop();
        if self.roots.pop_if(|root| root.node == node).is_some() {
            while let Some(member) = self.open.pop_if(|member| *member >= node) {
                self.nodes[member].is_done = true;
            }
        }
    }

    /// An edge back to an open node joins every component from there on. Gives its root if it is now accepted.
    fn merge(&mut self, target: usize, mut put_off: Set) -> Option<usize> {
        while let Some(inner) = self.roots.pop_if(|root| root.node > target) {
            put_off &= inner.always_put_off & inner.entered_by;
        }
        let root = self.roots.last_mut()?;
        root.always_put_off &= put_off;
        (root.always_put_off == 0).then_some(root.node)
    }

    /// The shortest way from a node, through nodes that have been met and are allowed, up to an edge that is wanted.
    /// Each edge is given as its target and what it puts off.
    fn route(
        &self,
        from: usize,
        is_allowed: impl Fn(usize) -> bool,
        is_wanted: impl Fn(usize, Set) -> bool,
    ) -> Vec<(usize, Set)> {
        let (mut came_by, mut todo) = (FxHashMap::default(), VecDeque::from([from]));
        while let Some(node) = todo.pop_front() {
            let edges = (0..)
                .map_while(|index| self.edge(node, index))
                .filter_map(|(pair, put_off)| Some((*self.numbers.get(&pair)?, put_off)));
            for (target, put_off) in edges.filter(|edge| is_allowed(edge.0)) {
                if is_wanted(target, put_off) {
                    let back = std::iter::successors(Some((node, (target, put_off))), |&(node, _)| {
                        came_by.get(&node).copied()
                    });
                    let mut route: Vec<(usize, Set)> = back.map(|step| step.1).collect();
                    route.reverse();
                    return route;
                }
                if target != from && !came_by.contains_key(&target) {
                    came_by.insert(target, (node, (target, put_off)));
                    todo.push_back(target);
                }
            }
        }
        Vec::new()
    }

    /// A short way to an accepted component, and a way round it that meets each obligation.
    fn lasso(&self, root: usize) -> Lasso {
        let is_inside = |node: usize| node >= root && !self.nodes[node].is_done;
        let mut nodes = vec![0];
        if root != 0 {
            nodes.extend(self.route(0, |_| true, |node, _| is_inside(node)).iter().map(|edge| edge.0));
        }
        let (cycle, mut unmet) = (nodes.len() - 1, Set::MAX);
        while unmet != 0 || nodes[nodes.len() - 1] != nodes[cycle] {
            let is_wanted =
                |node: usize, put_off: Set| if unmet == 0 { node == nodes[cycle] } else { unmet & !put_off != 0 };
            for (node, put_off) in self.route(nodes[nodes.len() - 1], is_inside, is_wanted) {
                unmet &= put_off;
                nodes.push(node);
            }
        }
        nodes.pop();
        Lasso { states: nodes.into_iter().map(|node| self.nodes[node].state).collect(), cycle: Some(cycle) }
    }
}

impl Lasso {
    /// The same path, without the turns that only the automaton needed.
    fn tightened(mut self) -> Lasso {
        let Some(mut start) = self.cycle else { return self };
        let cycle = &self.states[start..];
        let repeats = |&period: &usize| {
            cycle.len().is_multiple_of(period) && cycle.chunks(period).all(|turn| turn == &cycle[..period])
        };
        let period = (1..cycle.len()).find(repeats).unwrap_or(cycle.len());
        self.states.truncate(start + period);
        while start > 0 && self.states.last() == Some(&self.states[start - 1]) {
            self.states.pop();
            start -= 1;
        }
        Lasso { cycle: Some(start), ..self }
    }
}
