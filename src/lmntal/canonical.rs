//! A canonical order for the atoms and membranes of a process, and its compact form.
//!
//! Colours are refined until they stop telling vertices apart. Those with a colour of their own are
//! then fixed, the rest falls into pieces, and each piece is ordered by itself: that is why many
//! equal atoms or membranes cost no more than sorting them. Only a piece with no vertex to fix needs
//! a search, which skips the vertices that a symmetry has shown to be alike (McKay, 1981).
//!
//! Colours are 64-bit hashes. A collision could make one state count twice. It could never merge
//! two, since the compact form spells out the whole graph.

use std::hash::{BuildHasher, Hash};

use petgraph::unionfind::UnionFind;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::graph::{AtomId, Graph, Instance, MembraneId, Port, ROOT, Tuple, tuple_bytes};
use crate::guard::Datum;
use crate::term::Atom;

fn mix(seed: u64, value: u64) -> u64 {
    let product = u128::from(seed ^ 0x9e37_79b9_7f4a_7c15) * u128::from(value.rotate_left(23) ^ 0xd6e8_feb8_6659_fd93);
    (product as u64 ^ (product >> 64) as u64).wrapping_add(seed.rotate_left(32))
}

/// Things that are numbered as they are met.
struct Numbering<T> {
    numbers: FxHashMap<T, usize>,
    items: Vec<T>,
    bytes: usize,
}

impl<T> Default for Numbering<T> {
    fn default() -> Self {
        Numbering { numbers: FxHashMap::default(), items: Vec::new(), bytes: 0 }
    }
}

trait Item: Clone + Eq + Hash {
    /// The memory that it holds besides itself.
    fn bytes(&self) -> usize;
}

impl Item for (Datum, usize, u32) {
    fn bytes(&self) -> usize {
        self.0.bytes()
    }
}

impl Item for Label {
    fn bytes(&self) -> usize {
        let histories = self.1.iter().flat_map(|rule| &rule.1);
        2 * (size_of_val(&self.1[..]) + histories.map(|history| size_of_val(&history[..])).sum::<usize>())
    }
}

impl Item for Tuple {
    fn bytes(&self) -> usize {
        tuple_bytes(self)
    }
}

impl<T: Item> Numbering<T> {
    fn number(&mut self, item: T) -> usize {
        *self.numbers.entry(item).or_insert_with_key(|item| {
            self.bytes += 4 * size_of::<T>() + item.bytes();
            self.items.push(item.clone());
            self.items.len() - 1
        })
    }
}

/// The name of a membrane, and each of its rules with the numbers of its history.
type Label = (Option<Atom>, Vec<(usize, Option<Vec<usize>>)>);

/// Turns processes into bytes that are equal just when the processes are the same, and back.
#[derive(Default)]
pub struct Codec {
    atoms: Numbering<(Datum, usize, u32)>,
    labels: Numbering<Label>,
    tuples: Numbering<Tuple>,
}

/// The process as a plain graph. Membranes come first.
struct Vertices {
    /// Each edge of each vertex: its kind, and the vertex that it leads to.
    edges: Vec<(u64, usize)>,
    first_edge: Vec<usize>,
    colours: Vec<u64>,
    /// Which call of `pieces` last saw each vertex as free.
    free: Vec<usize>,
    calls: usize,
}

impl Vertices {
    fn edges(&self, vertex: usize) -> &[(u64, usize)] {
        &self.edges[self.first_edge[vertex]..self.first_edge[vertex + 1]]
    }

    /// Leaves `vertices` in the order of their colours.
    fn refine(&mut self, vertices: &mut [usize], must_certify: bool) {
        let (mut cells, mut next) = (0, Vec::with_capacity(vertices.len()));
        loop {
            let around = |vertex| {
                self.edges(vertex).iter().fold(0u64, |sum, &(kind, far)| sum.wrapping_add(mix(kind, self.colours[far])))
            };
            next.clear();
            next.extend(vertices.iter().map(|&vertex| (mix(self.colours[vertex], around(vertex)), vertex)));
            next.sort_unstable();
            next.iter().for_each(|&(colour, vertex)| self.colours[vertex] = colour);
            let count = next.chunk_by(|a, b| a.0 == b.0).count();
            if std::mem::replace(&mut cells, count) == count || count == vertices.len() && !must_certify {
                return vertices.iter_mut().zip(next).for_each(|(vertex, found)| *vertex = found.1);
            }
        }
    }

    /// Puts `vertices` in order, and gives a hash of all that they look like.
    fn order(&mut self, vertices: &mut Vec<usize>, is_inner: bool) -> u64 {
        self.refine(vertices, is_inner);
        let mut certificate = vertices.iter().fold(0, |hash, &vertex| mix(hash, self.colours[vertex]));
        let cells: Vec<&[usize]> = vertices.chunk_by(|&a, &b| self.colours[a] == self.colours[b]).collect();
        let free: Vec<usize> =
            cells.iter().filter(|cell| cell.len() > 1).flat_map(|cell| cell.iter().copied()).collect();
        let mut fixed: Vec<usize> = cells.iter().filter(|cell| cell.len() == 1).map(|cell| cell[0]).collect();
        let pieces = self.pieces(&free);
        if fixed.is_empty() && pieces.len() == 1 {
            let cell = cells.iter().min_by_key(|cell| cell.len()).map_or(Vec::new(), |cell| cell.to_vec());
            return mix(certificate, self.search(vertices, &cell));
        }
        let mut ordered: Vec<(u64, Vec<usize>)> =
            pieces.into_iter().map(|mut piece| (self.order(&mut piece, true), piece)).collect();
        ordered.sort_unstable_by_key(|piece| piece.0);
        for (hash, piece) in ordered {
            certificate = mix(certificate, hash);
            fixed.extend(piece);
        }
        *vertices = fixed;
        certificate
    }

    fn pieces(&mut self, free: &[usize]) -> Vec<Vec<usize>> {
        self.calls += 1;
        free.iter().for_each(|&vertex| self.free[vertex] = self.calls);
        let mut pieces = Vec::new();
        for &first in free {
            let (mut piece, mut todo) = (Vec::new(), vec![first]);
            while let Some(vertex) = todo.pop() {
                if std::mem::take(&mut self.free[vertex]) == self.calls {
                    piece.push(vertex);
                    todo.extend(self.edges(vertex).iter().map(|edge| edge.1));
                }
            }
            pieces.extend((!piece.is_empty()).then_some(piece));
        }
        pieces
    }

    /// Singles out each vertex of `cell` in turn, and keeps the order with the least hash.
    fn search(&mut self, vertices: &mut Vec<usize>, cell: &[usize]) -> u64 {
        let colours: Vec<u64> = vertices.iter().map(|&vertex| self.colours[vertex]).collect();
        let (mut alike, mut tried) = (UnionFind::<usize>::new(self.colours.len()), Vec::new());
        let mut orders: FxHashMap<u64, Vec<usize>> = FxHashMap::default();
        for &chosen in cell {
            if tried.iter().any(|&earlier| alike.equiv(earlier, chosen)) {
                continue;
            }
            tried.push(chosen);
            vertices.iter().zip(&colours).for_each(|(&vertex, &colour)| self.colours[vertex] = colour);
            self.colours[chosen] = mix(self.colours[chosen], 1);
            let mut order = vertices.clone();
            let known = orders.entry(self.order(&mut order, true)).or_insert_with(|| order.clone());
            known.iter().zip(order).for_each(|(&first, second)| _ = alike.union(first, second));
        }
        let (least, order) = orders.into_iter().min().unwrap_or_default();
        *vertices = order;
        least
    }
}

/// Whether two processes, perhaps of different programs, are the same but for their rules.
pub fn are_the_same(graphs: [&Graph; 2]) -> bool {
    let mut codec = Codec::default();
    let [first, second] = graphs.map(|graph| {
        let mut bare = graph.clone();
        bare.membranes.iter_mut().for_each(|membrane| membrane.rules.clear());
        bare.nodes.iter_mut().for_each(|node| node.class = 0);
        codec.encode(&bare)
    });
    first == second
}

fn push_number(bytes: &mut Vec<u8>, mut number: usize) {
    while number >= 0x80 {
        bytes.push(number as u8 | 0x80);
        number >>= 7;
    }
    bytes.push(number as u8);
}

fn numbers(bytes: &[u8]) -> impl Iterator<Item = usize> {
    let value = |digits: &[u8]| digits.iter().rfold(0, |number, &digit| number << 7 | usize::from(digit & 0x7f));
    bytes.split_inclusive(|&byte| byte < 0x80).map(value)
}

impl Codec {
    pub fn bytes(&self) -> usize {
        self.atoms.bytes + self.labels.bytes + self.tuples.bytes
    }

    fn label(&mut self, graph: &Graph, id: MembraneId) -> usize {
        let mut history = |history: &im::HashSet<Tuple>| {
            let mut numbers: Vec<usize> = history.iter().map(|tuple| self.tuples.number(tuple.clone())).collect();
            numbers.sort_unstable();
            numbers
        };
        let mut rules: Vec<_> = graph[id]
            .rules
            .iter()
            .map(|instance| (instance.rule, instance.history.as_ref().map(&mut history)))
            .collect();
        rules.sort_unstable();
        self.labels.number((graph[id].name, rules))
    }

    pub fn encode(&mut self, graph: &Graph) -> Vec<u8> {
        let membranes = graph.inward([ROOT]);
        let atoms: Vec<AtomId> = membranes.iter().flat_map(|&id| graph[id].atoms()).collect();
        let (mut of_membrane, mut of_atom) = (vec![0; graph.membranes.len()], vec![0; graph.nodes.len()]);
        membranes.iter().enumerate().for_each(|(vertex, id)| of_membrane[id.0 as usize] = vertex);
        atoms.iter().enumerate().for_each(|(index, id)| of_atom[id.0 as usize] = membranes.len() + index);

        let (mut names, mut edges, mut first_edge) = (Vec::new(), Vec::new(), vec![0]);
        for &id in &membranes {
            names.push(2 * self.label(graph, id));
            edges.push((0, of_membrane[if id == ROOT { 0 } else { graph[id].parent.0 as usize }]));
            edges.extend(graph[id].children.iter().map(|child| (1, of_membrane[child.0 as usize])));
            edges.extend(graph[id].atoms().filter(|_| id != ROOT).map(|atom| (1, of_atom[atom.0 as usize])));
            first_edge.push(edges.len());
        }
        for node in atoms.iter().map(|&id| &graph[id]) {
            names.push(2 * self.atoms.number((node.datum.clone(), node.ports.len(), node.class)) + 1);
            edges.push((0, of_membrane[node.membrane.0 as usize]));
            edges.extend(
                node.ports
                    .iter()
                    .zip(1u64..)
                    .map(|(far, port)| (port << 32 | u64::from(far.1), of_atom[far.0.0 as usize])),
            );
            first_edge.push(edges.len());
        }

        let mut colours: Vec<u64> = names.iter().map(|name| FxBuildHasher.hash_one(name + 1)).collect();
        colours[0] = 0;
        let mut vertices = Vertices { edges, first_edge, colours, free: vec![0; names.len()], calls: 0 };
        let mut order: Vec<usize> = (1..names.len()).collect();
        vertices.order(&mut order, false);
        order.insert(0, 0);
        spell(&vertices, &names, &order)
    }

    pub fn decode(&self, bytes: &[u8]) -> Graph {
        let mut numbers = numbers(bytes);
        let mut next = || numbers.next().unwrap_or(0);
        let (count, mut graph) = (next(), Graph::default());
        let names: Vec<usize> = (0..count).map(|_| next()).collect();
        let add = |(index, &name): (usize, &usize)| {
            if name % 2 == 0 {
                return self.add_membrane(&mut graph, name / 2, index == 0).0;
            }
            let (datum, arity, class) = &self.atoms.items[name / 2];
            graph.add_atom(datum.clone(), *arity, *class as usize, ROOT).0
        };
        let ids: Vec<u32> = names.iter().enumerate().map(add).collect();
        for (&id, name) in ids.iter().zip(&names).skip(1) {
            let parent = MembraneId(ids[next()]);
            if name % 2 == 0 {
                graph.detach(MembraneId(id));
                graph.attach(MembraneId(id), parent);
                continue;
            }
            if parent != ROOT {
                graph.move_atom(AtomId(id), parent);
            }
            for port in 0..graph[AtomId(id)].ports.len() as u32 {
                graph.link(Port(AtomId(id), port), Port(AtomId(ids[next()]), next() as u32));
            }
        }
        graph
    }

    fn add_membrane(&self, graph: &mut Graph, label: usize, is_root: bool) -> MembraneId {
        let (name, rules) = &self.labels.items[label];
        let id = if is_root { ROOT } else { graph.add_membrane(*name, ROOT) };
        let history = |numbers: &Vec<usize>| numbers.iter().map(|&number| self.tuples.items[number].clone()).collect();
        graph[id].rules = rules
            .iter()
            .map(|(rule, numbers)| Instance { rule: *rule, history: numbers.as_ref().map(history) })
            .collect();
        id
    }
}

/// The count, each name, and then for each vertex but the root its parent and the far end of each port.
fn spell(vertices: &Vertices, names: &[usize], order: &[usize]) -> Vec<u8> {
    let mut position = vec![0; order.len()];
    order.iter().enumerate().for_each(|(index, &vertex)| position[vertex] = index);
    let mut bytes = Vec::with_capacity(8 * order.len());
    push_number(&mut bytes, order.len());
    order.iter().for_each(|&vertex| push_number(&mut bytes, names[vertex]));
    for &(kind, far) in order[1..].iter().flat_map(|&vertex| vertices.edges(vertex)).filter(|edge| edge.0 != 1) {
        push_number(&mut bytes, position[far]);
        if kind != 0 {
            push_number(&mut bytes, kind as u32 as usize);
        }
    }
    bytes
}
