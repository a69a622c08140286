//! A canonical order for the vertices of any coloured graph.
//!
//! Colours are refined until they stop telling vertices apart. Those with a colour of their own are
//! then fixed, the rest falls into pieces, and each piece is ordered by itself: that is why many
//! equal atoms or membranes cost no more than sorting them. Only a piece with no vertex to fix needs
//! a search, which skips the vertices that a symmetry has shown to be alike (McKay, 1981).

use petgraph::unionfind::UnionFind;
use rustc_hash::FxHashMap;

pub fn mix(seed: u64, value: u64) -> u64 {
    let product = u128::from(seed ^ 0x9e37_79b9_7f4a_7c15) * u128::from(value.rotate_left(23) ^ 0xd6e8_feb8_6659_fd93);
    (product as u64 ^ (product >> 64) as u64).wrapping_add(seed.rotate_left(32))
}

/// The edges of vertex `v` are `edges[first_edge[v]..first_edge[v + 1]]`, each as its kind and the vertex that it leads to.
pub fn canonical_order(colours: Vec<u64>, edges: Vec<(u64, usize)>, first_edge: Vec<usize>) -> Vec<usize> {
    let (mut order, free) = ((0..colours.len()).collect(), vec![0; colours.len()]);
    Vertices { edges, first_edge, colours, free, calls: 0 }.order(&mut order, false);
    order
}

struct Vertices {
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
