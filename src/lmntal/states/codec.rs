//! Turns the components of a process into numbers that are equal just when the components are the same, and back.
//!
//! The form of a component is a row of numbers. Each kind of vertex is numbered by itself, in the canonical order:
//!
//! ```text
//! membranes   their count; the label of each; the parent of each
//! hyperlinks  their count; the attribute of each
//! atoms       their count; for each its label, its parent if there are membranes, its links, and its hyperlink if it is an end
//! memories    for each its label, its parent and its hyperlinks
//! ```
//!
//! A parent is 0 for the top level. A link is written at its later end, as the distance back and the port, and is 0 at the other.

use std::mem::take;
use std::sync::Arc;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::interner::{Numbering, Row, Rows, returned};
use super::order::{Kind, NONE, Orderer, VertexId, Vertices};
use crate::guard::Datum;
use crate::lmntal::graph::{
    AtomId, Graph, History, Instance, Membrane, MembraneId, NOWHERE, Node, Port, ROOT, Tuple, hyperlinks_in,
    tuple_bytes, with_ends,
};

/// A name, an arity and a class. The name of an end is left out.
type AtomLabel = (Option<Datum>, u32, u32);

#[derive(Default)]
pub struct Codec {
    pub components: Rows,
    /// The name of a membrane, and each of its rules with the entries of its history that have no hyperlinks.
    membranes: Rows,
    atoms: Numbering<AtomLabel>,
    tuples: Numbering<Tuple>,
    /// The position of a rule in its membrane, and the number of a tuple whose hyperlinks are left out.
    memories: Numbering<(u32, u32)>,
    /// Whether a history may hold a hyperlink. An entry of that kind is a vertex, and so knows its rule by position.
    pub has_memories: bool,
    vertices: Vertices,
    hyperlinks: FxHashMap<u64, VertexId>,
    orderer: Orderer,
    positions: Vec<u32>,
}

/// Whether two collections have the same processes, in any order. These may be of different programs, so rules do not count.
pub fn are_the_same<'a>(
    first: impl IntoIterator<Item = &'a Graph>,
    second: impl IntoIterator<Item = &'a Graph>,
) -> bool {
    let mut codec = Codec::default();
    codec.bare_forms(first) == codec.bare_forms(second)
}

/// The tables of a codec, while threads read them.
pub struct Lent {
    rows: [Arc<Rows>; 2],
    atoms: Arc<Numbering<AtomLabel>>,
    tuples: Arc<Numbering<Tuple>>,
    memories: Arc<Numbering<(u32, u32)>>,
    has_memories: bool,
}

impl Lent {
    pub fn overlay(&self) -> Codec {
        let [components, membranes] = self.rows.each_ref().map(Rows::over);
        let (atoms, tuples) = (Numbering::over(&self.atoms), Numbering::over(&self.tuples));
        let memories = Numbering::over(&self.memories);
        Codec { components, membranes, atoms, tuples, memories, has_memories: self.has_memories, ..Codec::default() }
    }
}

// Lending.
impl Codec {
    pub fn lend(&mut self) -> Lent {
        Lent {
            rows: [&mut self.components, &mut self.membranes].map(|rows| Arc::new(take(rows))),
            atoms: Arc::new(take(&mut self.atoms)),
            tuples: Arc::new(take(&mut self.tuples)),
            memories: Arc::new(take(&mut self.memories)),
            has_memories: self.has_memories,
        }
    }

    /// No overlay may be left.
    pub fn recover(&mut self, Lent { rows, atoms, tuples, memories, .. }: Lent) {
        [self.components, self.membranes] = rows.map(returned);
        (self.atoms, self.tuples, self.memories) = (returned(atoms), returned(tuples), returned(memories));
    }

    /// It grows with each new label.
    pub fn vocabulary(&self) -> usize {
        self.membranes.len() + self.atoms.bytes + self.tuples.bytes + self.memories.bytes
    }
}

// Labels.
impl Codec {
    pub fn bytes(&self) -> usize {
        self.components.bytes() + self.membranes.bytes() + self.atoms.bytes + self.tuples.bytes + self.memories.bytes
    }

    #[inline]
    fn atom_label(&mut self, name: Option<&Datum>, arity: usize, class: u32) -> u32 {
        self.atoms.number((name.cloned(), arity as u32, class), |label| label.0.as_ref().map_or(0, Datum::bytes))
    }

    pub fn membrane_label(&mut self, membrane: &Membrane) -> u32 {
        let mut rules: SmallVec<[(usize, Option<Vec<u32>>); 8]> = SmallVec::new();
        for instance in &membrane.rules {
            let numbers = instance.history.as_ref().map(|history| {
                let plain = history.iter().filter(|tuple| !self.has_memories || hyperlinks_in(tuple).next().is_none());
                let mut numbers: Vec<u32> = plain.map(|tuple| self.tuples.number(tuple.clone(), tuple_bytes)).collect();
                numbers.sort_unstable();
                numbers
            });
            rules.push((instance.rule, numbers));
        }
        if !self.has_memories {
            rules.sort_unstable();
        }
        let name = self.atom_label(membrane.name.map(Datum::Symbol).as_ref(), 0, 0);
        self.membranes.push(name);
        for (rule, history) in rules {
            self.membranes.push(rule as u32);
            self.membranes.push(history.as_ref().map_or(0, |numbers| numbers.len() as u32 + 1));
            history.into_iter().flatten().for_each(|number| self.membranes.push(number));
        }
        self.membranes.finish()
    }

    /// Gives a membrane the name and the rules of a label.
    pub fn dress(&self, membrane: &mut Membrane, label: u32) {
        let mut row = self.membranes.get(label);
        membrane.name = if let Some(Datum::Symbol(name)) = self.atoms[row.read()].0 { Some(name) } else { None };
        membrane.rules.clear();
        while let Some(rule) = row.next() {
            let count = row.read().checked_sub(1);
            let history = count.map(|count| (0..count).map(|_| self.tuples[row.read()].clone()).collect::<History>());
            membrane.rules.push(Instance { rule: rule as usize, history });
        }
    }
}

// Encoding.
impl Codec {
    /// Adds the number of each component of `graph` to `components`. `labels` has those of the first atoms, or [`NONE`].
    pub fn encode(&mut self, graph: &Graph, labels: &[u32], components: &mut Vec<u32>) {
        self.survey(graph, labels);
        self.orderer.restart(&self.vertices);
        self.positions.resize(self.vertices.all.len(), 0);
        while self.orderer.next_component(&self.vertices) {
            components.push(self.spell());
        }
    }

    fn bare_forms<'a>(&mut self, graphs: impl IntoIterator<Item = &'a Graph>) -> Vec<Vec<u32>> {
        let form = |graph: &Graph| {
            let (mut bare, mut components) = (graph.clone(), Vec::new());
            bare.membranes.iter_mut().for_each(|membrane| membrane.rules.clear());
            bare.nodes.iter_mut().for_each(|node| node.class = 0);
            self.encode(&bare, &[], &mut components);
            components.sort_unstable();
            components
        };
        let mut forms: Vec<Vec<u32>> = graphs.into_iter().map(form).collect();
        forms.sort_unstable();
        forms
    }

    /// Makes the vertices. Atoms keep their numbers, then come membranes, then hyperlinks, then memories.
    fn survey(&mut self, graph: &Graph, labels: &[u32]) {
        let of_membrane = |id: MembraneId| if id == ROOT { NONE } else { graph.nodes.len() as u32 + id.0 };
        let mut attributes = Vec::new();
        self.vertices.clear();
        self.hyperlinks.clear();
        for (number, Node { datum, ports, membrane, class, .. }) in graph.nodes.iter().enumerate() {
            if *membrane == NOWHERE {
                self.vertices.add(Kind::Gap, 0, NONE);
                continue;
            }
            ports.iter().for_each(|far| self.vertices.add_edge((far.0.0, far.1)));
            if let Some(hyperlink) = datum.hyperlink() {
                let vertex = *self.hyperlinks.entry(hyperlink.number).or_insert_with(|| {
                    attributes.push(hyperlink.attribute.as_ref());
                    (graph.nodes.len() + graph.membranes.len() + attributes.len() - 1) as u32
                });
                self.vertices.add_edge((vertex, NONE));
            }
            let label = match labels.get(number) {
                Some(&known) if known != NONE => known,
                _ => self.atom_label(datum.hyperlink().is_none().then_some(datum), ports.len(), *class),
            };
            self.vertices.add(Kind::Atom, label, of_membrane(*membrane));
        }
        for membrane in &graph.membranes {
            match membrane.parent {
                NOWHERE => self.vertices.add(Kind::Gap, 0, NONE),
                parent => {
                    let label = self.membrane_label(membrane);
                    self.vertices.add(Kind::Membrane, label, of_membrane(parent));
                }
            }
        }
        for attribute in attributes {
            let label = self.atom_label(attribute, 0, 0);
            self.vertices.add(Kind::Hyperlink, label, NONE);
        }
        if self.has_memories {
            graph.inward([ROOT]).into_iter().for_each(|id| self.survey_memories(&graph[id], of_membrane(id)));
        }
        self.vertices.finish();
    }

    /// An entry with a hyperlink that has no ends left can never be met again, and is forgotten.
    fn survey_memories(&mut self, membrane: &Membrane, vertex: VertexId) {
        for (instance, position) in membrane.rules.iter().zip(0..) {
            for tuple in instance.history.iter().flatten() {
                let hyperlinks: Option<Vec<VertexId>> =
                    hyperlinks_in(tuple).map(|number| self.hyperlinks.get(&number).copied()).collect();
                let Some(hyperlinks) = hyperlinks.filter(|found| !found.is_empty()) else { continue };
                hyperlinks.into_iter().for_each(|hyperlink| self.vertices.add_edge((hyperlink, NONE)));
                let blank = self.tuples.number(with_ends(tuple, |_| Datum::end(0, None)), tuple_bytes);
                self.vertices.add(Kind::Memory, self.memories.number((position, blank), |_| 0), vertex);
            }
        }
    }

    /// The number of the component that has just been put in order.
    fn spell(&mut self) -> u32 {
        let Codec { components: row, vertices, orderer: Orderer { order, .. }, positions, .. } = self;
        let mut counts = [0; Kind::Gap as usize];
        for &vertex in &*order {
            let count = &mut counts[vertices[vertex].kind as usize];
            positions[vertex as usize] = std::mem::replace(count, *count + 1);
        }
        let vertices = &*vertices;
        let of_kind = |kind: Kind| {
            order
                .iter()
                .copied()
                .filter(move |&vertex| vertices[vertex].kind == kind)
                .take(counts[kind as usize] as usize)
        };
        let parent =
            |vertex: VertexId| positions.get(vertices[vertex].parent as usize).map_or(0, |position| position + 1);
        row.push(counts[Kind::Membrane as usize]);
        of_kind(Kind::Membrane).for_each(|vertex| row.push(vertices[vertex].label));
        of_kind(Kind::Membrane).for_each(|vertex| row.push(parent(vertex)));
        row.push(counts[Kind::Hyperlink as usize]);
        of_kind(Kind::Hyperlink).for_each(|vertex| row.push(vertices[vertex].label));
        row.push(counts[Kind::Atom as usize]);
        for vertex in of_kind(Kind::Atom).chain(of_kind(Kind::Memory)) {
            row.push(vertices[vertex].label);
            if counts[Kind::Membrane as usize] > 0 {
                row.push(parent(vertex));
            }
            let here = positions[vertex as usize];
            for (&(far, far_port), port) in vertices.edges(vertex).iter().zip(0..) {
                match positions[far as usize] {
                    hyperlink if far_port == NONE => row.push(hyperlink),
                    there if (there, far_port) < (here, port) => {
                        [here - there + 1, far_port].into_iter().for_each(|number| row.push(number))
                    }
                    _ => row.push(0),
                }
            }
        }
        row.finish()
    }
}

// Decoding.
impl Codec {
    /// Adds a component to a graph that has had nothing removed since it was cleared. Its hyperlinks are numbered from
    /// `first_hyperlink` on. Gives how many there are, and adds the label of each atom to `labels`.
    pub fn decode(&self, component: u32, graph: &mut Graph, first_hyperlink: u64, labels: &mut Vec<u32>) -> u64 {
        let mut row = self.components.get(component);
        let membranes = self.decode_membranes(&mut row, graph);
        let ends: Vec<Datum> = (0..row.read())
            .map(|index| Datum::end(first_hyperlink + u64::from(index), self.atoms[row.read()].0.clone()))
            .collect();
        let home = |row: &mut Row<'_>| if membranes.len() > 1 { membranes[row.read() as usize] } else { ROOT };
        for _ in 0..row.read() {
            let label = row.read();
            let (name, arity, class) = &self.atoms[label];
            let atom = graph.add_atom(
                name.as_ref().unwrap_or(&Datum::Int(0)),
                *arity as usize,
                *class as usize,
                home(&mut row),
            );
            labels.push(label);
            for port in 0..*arity {
                if let Some(distance) = row.read().checked_sub(1) {
                    graph.link(Port(atom, port), Port(AtomId(atom.0 - distance), row.read()));
                }
            }
            if name.is_none() {
                graph.rename(atom, &ends[row.read() as usize], 0);
            }
        }
        while let Some(label) = row.next() {
            let ((position, blank), owner) = (self.memories[label], home(&mut row));
            graph.remember(
                owner,
                position as usize,
                &[with_ends(&self.tuples[blank], |_| ends[row.read() as usize].clone())],
            );
        }
        ends.len() as u64
    }

    /// Gives the root, and then each membrane.
    fn decode_membranes(&self, row: &mut Row<'_>, graph: &mut Graph) -> SmallVec<[MembraneId; 4]> {
        let mut membranes: SmallVec<[MembraneId; 4]> = [ROOT][..].into();
        for _ in 0..row.read() {
            let id = graph.detached_membrane(None);
            self.dress(&mut graph[id], row.read());
            membranes.push(id);
        }
        membranes[1..].iter().for_each(|&id| graph.attach(id, membranes[row.read() as usize]));
        membranes
    }
}
