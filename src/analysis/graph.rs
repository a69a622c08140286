//! Call graphs over the definitions or versions that are new.

use petgraph::Direction;
use petgraph::algo::kosaraju_scc;
use petgraph::graph::{DiGraph, NodeIndex};

/// Its nodes are the numbers from `first` on. Older ones are settled, and are left out.
pub struct CallGraph {
    first: usize,
    graph: DiGraph<(), ()>,
}

impl CallGraph {
    pub fn new(nodes: std::ops::Range<usize>, callees: impl Fn(usize) -> Vec<usize>) -> CallGraph {
        let first = nodes.start;
        let mut graph = DiGraph::with_capacity(nodes.len(), 0);
        nodes.clone().for_each(|_| _ = graph.add_node(()));
        for caller in nodes {
            let mut callees = callees(caller);
            callees.sort_unstable();
            callees.dedup();
            for callee in callees.into_iter().filter(|&callee| callee >= first) {
                graph.add_edge(NodeIndex::new(caller - first), NodeIndex::new(callee - first), ());
            }
        }
        CallGraph { first, graph }
    }

    /// The strongly connected components, each after those that it calls.
    pub fn components(&self) -> Vec<Vec<usize>> {
        let number = |component: Vec<NodeIndex>| component.iter().map(|node| node.index() + self.first).collect();
        kosaraju_scc(&self.graph).into_iter().map(number).collect()
    }

    pub fn callers(&self, node: usize) -> impl Iterator<Item = usize> {
        let callers = self.graph.neighbors_directed(NodeIndex::new(node - self.first), Direction::Incoming);
        callers.map(|caller| caller.index() + self.first)
    }
}
