//! Finds the [`Shape`] of a ground structure in a graph, and builds a copy from one.

use super::graph::{AtomId, Graph, MembraneId, Port};
use super::shape::{Far, Shape};
use crate::guard::Datum;

/// What the match in hand has taken. Starting afresh is one increment.
#[derive(Clone, Default)]
pub struct Claims {
    /// For each atom, when it was claimed, and its number in its structure.
    marks: Vec<(u64, u32)>,
    now: u64,
    since: u64,
}

impl Claims {
    pub fn reset(&mut self, atoms: usize) {
        if self.marks.len() < atoms {
            self.marks.resize(atoms, (0, 0));
        }
        self.now += 1;
        self.since = self.now;
    }

    pub fn has(&self, atom: AtomId) -> bool {
        self.marks[atom.0 as usize].0 >= self.since
    }

    /// False if the atom was taken already.
    #[inline]
    pub fn claim(&mut self, atom: AtomId) -> bool {
        std::mem::replace(&mut self.marks[atom.0 as usize].0, self.now) < self.since
    }
}

impl Shape {
    /// About what a match keeps for each atom of a structure.
    pub const ATOM_BYTES: usize = 96;

    /// Finds and claims the structure beyond some ports. Whether or not there is one, `atoms` ends
    /// up with all that was looked at.
    pub fn find(
        graph: &Graph,
        from: &[Port],
        membrane: MembraneId,
        claims: &mut Claims,
        atoms: &mut Vec<AtomId>,
    ) -> Option<Shape> {
        let (mut shape, mut reached) = (Shape::default(), 0);
        atoms.clear();
        if from.len() == 2 && graph.across(from[0]) == from[1] {
            return Some(shape);
        }
        claims.now += 1;
        let mut number = |atom: AtomId, atoms: &mut Vec<AtomId>| {
            if claims.marks[atom.0 as usize].0 != claims.now {
                atoms.push(atom);
                if graph[atom].membrane != membrane || claims.has(atom) {
                    return None;
                }
                claims.marks[atom.0 as usize] = (claims.now, atoms.len() as u32 - 1);
            }
            Some(claims.marks[atom.0 as usize].1)
        };
        number(graph.across(from[0]).0, atoms)?;
        while let Some(node) = atoms.get(shape.atoms.len()).map(|&atom| &graph[atom]) {
            shape.atoms.push((node.datum.clone(), node.ports.len() as u32, node.class));
            for far in &node.ports {
                let free = from.iter().position(|port| port == far);
                reached += usize::from(free.is_some());
                shape.links.push(
                    free.map(|link| Far::Free(link as u32))
                        .or_else(|| Some(Far::Port(number(far.0, atoms)?, far.1)))?,
                );
            }
        }
        (reached == from.len()).then_some(shape)
    }

    /// Builds a copy, whose free links lead to `handles`. Gives its atoms.
    pub fn build(&self, graph: &mut Graph, membrane: MembraneId, handles: &[Port]) -> Vec<AtomId> {
        let add = |(datum, arity, class): &(Datum, u32, u32)| {
            graph.add_atom(datum, *arity as usize, *class as usize, membrane)
        };
        let atoms: Vec<AtomId> = self.atoms.iter().map(add).collect();
        let ports = atoms
            .iter()
            .zip(&self.atoms)
            .flat_map(|(&atom, (_, arity, _))| (0..*arity).map(move |port| Port(atom, port)));
        for (port, far) in ports.zip(&self.links) {
            graph.link(
                port,
                match *far {
                    Far::Port(atom, port) => Port(atoms[atom as usize], port),
                    Far::Free(link) => handles[link as usize],
                },
            );
        }
        if atoms.is_empty() {
            graph.link(handles[0], handles[1]);
        }
        atoms
    }
}
