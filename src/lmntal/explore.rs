//! Visits every state that any choice of rule and match can reach.

use std::sync::Arc;

use petgraph::graph::{DiGraph, NodeIndex};
use rustc_hash::{FxHashMap, FxHashSet};

use super::canonical::Codec;
use super::graph::{Graph, MembraneId, ROOT};
use super::matcher::{Matcher, Scene};
use super::program::Program;
use super::rewrite::{Changes, Rewriter, calculation};
use super::run::Fired;

pub type StateId = NodeIndex;

#[derive(Default)]
pub struct Explorer {
    codec: Codec,
    known: FxHashMap<Arc<[u8]>, StateId>,
    /// Each state in its compact form, with one edge to each of its successors.
    pub states: DiGraph<Arc<[u8]>, Fired>,
    /// The states before this one have been expanded.
    pub expanded: usize,
    pub ends: Vec<StateId>,
    pub rewrites: u64,
    bytes: usize,
    room: usize,
    matcher: Matcher,
    rewriter: Rewriter,
}

impl Explorer {
    pub fn new(initial: &Graph, room: usize) -> Explorer {
        let mut explorer = Explorer { room, ..Explorer::default() };
        explorer.state(initial);
        explorer
    }

    pub fn graph(&self, state: StateId) -> Graph {
        self.codec.decode(&self.states[state])
    }

    pub fn bytes(&self) -> usize {
        self.bytes + self.codec.bytes()
    }

    pub fn is_full(&self) -> bool {
        self.bytes() > self.room
    }

    pub fn is_complete(&self) -> bool {
        self.expanded == self.states.node_count()
    }

    fn state(&mut self, graph: &Graph) -> StateId {
        const OVERHEAD: usize = 96;
        let bytes = self.codec.encode(graph);
        self.known.get(&bytes[..]).copied().unwrap_or_else(|| {
            self.bytes += bytes.len() + OVERHEAD;
            let bytes: Arc<[u8]> = bytes.into();
            *self.known.entry(bytes.clone()).or_insert(self.states.add_node(bytes))
        })
    }

    /// Finds the successors of the next state, unless `is_stopped` says so or the room runs out.
    pub fn expand(&mut self, program: &Program, is_stopped: &dyn Fn() -> bool) {
        let from = NodeIndex::new(self.expanded);
        let graph = self.graph(from);
        let (mut successors, mut busy) = (Vec::new(), FxHashSet::default());
        // Inner membranes go first, so that it is known which of them are stable.
        for owner in graph.inward([ROOT]).into_iter().rev() {
            let before = successors.len();
            self.calculations(program, &graph, owner, &mut successors);
            for instance in 0..graph[owner].rules.len() {
                self.applications(program, &graph, (owner, instance), &busy, is_stopped, &mut successors);
            }
            if successors.len() > before {
                busy.extend(graph.outward(owner));
            }
        }
        if self.is_full() || is_stopped() {
            return;
        }
        self.expanded += 1;
        self.rewrites += successors.len() as u64;
        self.ends.extend(successors.is_empty().then_some(from));
        successors.sort_by_key(|successor| successor.0);
        successors.dedup_by_key(|successor| successor.0);
        self.bytes += 32 * successors.len();
        successors.into_iter().for_each(|(to, fired)| _ = self.states.add_edge(from, to, fired));
    }

    fn calculations(
        &mut self,
        program: &Program,
        graph: &Graph,
        owner: MembraneId,
        successors: &mut Vec<(StateId, Fired)>,
    ) {
        for (atom, value) in graph[owner].atoms().filter_map(|atom| Some((atom, calculation(program, graph, atom)?))) {
            let mut next = graph.clone();
            self.rewriter.calculate(program, &mut next, atom, value);
            successors.push((self.state(&next), Fired::Arithmetic));
        }
    }

    fn applications(
        &mut self,
        program: &Program,
        graph: &Graph,
        (owner, instance): (MembraneId, usize),
        busy: &FxHashSet<MembraneId>,
        is_stopped: &dyn Fn() -> bool,
        successors: &mut Vec<(StateId, Fired)>,
    ) {
        let id = graph[owner].rules[instance].rule;
        let compiled = &program.rules[id];
        let scene = Scene { program, graph, compiled, plan: &compiled.search, is_stopped };
        self.matcher.prepare(compiled, owner);
        let mut again = false;
        while self.matcher.find(&scene, std::mem::replace(&mut again, true)) {
            let mut membranes = compiled.rule.head.membranes.iter().zip(&self.matcher.found.membranes);
            if membranes.any(|(pattern, found)| pattern.stable && busy.contains(found))
                || !self.matcher.is_new_to(&scene, instance)
            {
                continue;
            }
            let mut next = graph.clone();
            self.rewriter.apply(program, &mut next, compiled, &self.matcher.found);
            successors.push((self.state(&next), Fired::Rule(id)));
            if self.is_full() || successors.len().is_multiple_of(64) && is_stopped() {
                break;
            }
        }
        self.matcher.inspected.clear();
        self.rewriter.changes = Changes::default();
    }
}
