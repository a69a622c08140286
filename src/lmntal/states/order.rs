//! Splits a process into its components, and puts the vertices of each in a canonical order.
//!
//! Ports are ordered, so a walk from one atom numbers all that links lead to in one way only. What is left to choose is where
//! to start, and in what order to take the members of a membrane or a hyperlink. Colours, which are hashes of a vertex's
//! surroundings, nearly always settle both. If they do not, [refinement](super::refine) does.
//!
//! A collision of colours could make one state count twice. It could never merge two, since a form spells out its whole graph.

use super::refine::{canonical_order, mix};

pub type VertexId = u32;
/// The parent of what is at the top level, and the position of what has none yet.
pub const NONE: u32 = u32::MAX;

/// How many rounds of colouring are tried, and from how many starts that look alike.
const ROUNDS: usize = 3;
const MAX_STARTS: usize = 6;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Kind {
    Membrane,
    Hyperlink,
    Atom,
    /// An entry of a history that has hyperlinks in it.
    Memory,
    /// A number that is not in use.
    Gap,
}

#[derive(Clone, Copy)]
pub struct Vertex {
    pub kind: Kind,
    pub label: u32,
    pub parent: VertexId,
    /// Where its edges end in [`Vertices::edges`]. They start where those of the vertex before end.
    edges_end: u32,
}

/// An edge leads to a port of an atom, or with the port [`NONE`] to a hyperlink.
pub type Edge = (VertexId, u32);

#[derive(Default)]
pub struct Vertices {
    pub all: Vec<Vertex>,
    edges: Vec<Edge>,
    /// Each membrane or hyperlink with one of its members, in order, and where those of each vertex start.
    members: Vec<(VertexId, VertexId)>,
    first_member: Vec<u32>,
}

impl Vertices {
    pub fn clear(&mut self) {
        self.all.clear();
        self.edges.clear();
        self.members.clear();
    }

    /// Adds an edge to the vertex that is added next.
    #[inline]
    pub fn add_edge(&mut self, edge: Edge) {
        if edge.1 == NONE {
            self.members.push((edge.0, self.all.len() as u32));
        }
        self.edges.push(edge);
    }

    #[inline]
    pub fn add(&mut self, kind: Kind, label: u32, parent: VertexId) {
        if parent != NONE {
            self.members.push((parent, self.all.len() as u32));
        }
        self.all.push(Vertex { kind, label, parent, edges_end: self.edges.len() as u32 });
    }

    /// To be called once all have been added.
    pub fn finish(&mut self) {
        self.first_member.clear();
        if !self.members.is_empty() {
            self.members.sort_unstable();
            self.first_member.resize(self.all.len() + 1, 0);
            self.members.iter().for_each(|member| self.first_member[member.0 as usize + 1] += 1);
            (1..self.first_member.len()).for_each(|vertex| self.first_member[vertex] += self.first_member[vertex - 1]);
        }
    }

    #[inline]
    pub fn edges(&self, vertex: VertexId) -> &[Edge] {
        let start = vertex.checked_sub(1).map_or(0, |before| self[before].edges_end);
        &self.edges[start as usize..self[vertex].edges_end as usize]
    }

    #[inline]
    fn members(&self, vertex: VertexId) -> impl Iterator<Item = VertexId> {
        let bounds = self.first_member.get(vertex as usize..vertex as usize + 2);
        bounds
            .map_or(&[][..], |bounds| &self.members[bounds[0] as usize..bounds[1] as usize])
            .iter()
            .map(|member| member.1)
    }

    #[inline]
    fn name(&self, vertex: VertexId) -> u64 {
        u64::from(self[vertex].label) << 3 | self[vertex].kind as u64
    }

    /// A hash of a vertex and its neighbours, given one of each vertex alone.
    #[inline]
    fn colour(&self, vertex: VertexId, of: impl Fn(VertexId) -> u64) -> u64 {
        let own = if self[vertex].parent == NONE { of(vertex) } else { mix(of(vertex), of(self[vertex].parent)) };
        let members = self.members(vertex).fold(0u64, |sum, member| sum.wrapping_add(mix(1, of(member))));
        self.edges(vertex)
            .iter()
            .fold(mix(own, members), |hash, &(far, port)| mix(hash, of(far) ^ u64::from(port) << 40))
    }
}

impl std::ops::Index<VertexId> for Vertices {
    type Output = Vertex;

    #[inline]
    fn index(&self, vertex: VertexId) -> &Vertex {
        &self.all[vertex as usize]
    }
}

#[derive(Default)]
pub struct Orderer {
    /// The component in hand, in its canonical order.
    pub order: Vec<VertexId>,
    /// The place of each vertex in its component, once it has one.
    positions: Vec<u32>,
    colours: Vec<u64>,
    component: Vec<VertexId>,
    /// No vertex before this is left for another component.
    next: VertexId,
    by_colour: Vec<(u64, VertexId)>,
}

impl Orderer {
    pub fn restart(&mut self, vertices: &Vertices) {
        self.positions.clear();
        self.positions.resize(vertices.all.len(), NONE);
        self.colours.resize(vertices.all.len(), 0);
        self.next = 0;
    }

    /// Leaves the next component in `order`. False if there is none.
    pub fn next_component(&mut self, vertices: &Vertices) -> bool {
        let is_left =
            |&vertex: &VertexId| self.positions[vertex as usize] == NONE && vertices[vertex].kind != Kind::Gap;
        let Some(first) = (self.next..vertices.all.len() as u32).find(is_left) else { return false };
        self.next = first;
        self.gather(vertices, first);
        if self.order.len() > 1 {
            std::mem::swap(&mut self.order, &mut self.component);
            if !(0..ROUNDS).any(|round| self.try_round(vertices, round)) {
                self.refine(vertices);
            }
        }
        true
    }

    #[inline]
    fn visit(&mut self, vertex: VertexId) {
        if self.positions[vertex as usize] == NONE {
            self.positions[vertex as usize] = self.order.len() as u32;
            self.order.push(vertex);
        }
    }

    #[inline]
    fn visit_neighbours(&mut self, vertices: &Vertices, vertex: VertexId) {
        if vertices[vertex].parent != NONE {
            self.visit(vertices[vertex].parent);
        }
        vertices.edges(vertex).iter().for_each(|edge| self.visit(edge.0));
    }

    /// Finds a component in any order, and gives its vertices their first colours.
    fn gather(&mut self, vertices: &Vertices, first: VertexId) {
        self.order.clear();
        self.visit(first);
        let mut next = 0;
        while let Some(&vertex) = self.order.get(next) {
            self.visit_neighbours(vertices, vertex);
            vertices.members(vertex).for_each(|member| self.visit(member));
            self.colours[vertex as usize] = vertices.colour(vertex, |near| vertices.name(near));
            next += 1;
        }
    }

    fn try_round(&mut self, vertices: &Vertices, round: usize) -> bool {
        if round > 0 {
            self.by_colour.clear();
            self.by_colour.extend(
                self.component
                    .iter()
                    .map(|&vertex| (vertices.colour(vertex, |near| self.colours[near as usize]), vertex)),
            );
            self.by_colour.iter().for_each(|&(colour, vertex)| self.colours[vertex as usize] = colour);
        }
        match self.starts()[..] {
            [only] => self.walk(vertices, only),
            ref several if several.len() > MAX_STARTS => false,
            ref several => {
                let walks = several
                    .iter()
                    .map(|&start| self.walk(vertices, start).then(|| (self.certificate(vertices), start)));
                walks
                    .collect::<Option<Vec<_>>>()
                    .and_then(|walks| walks.into_iter().min())
                    .is_some_and(|least| self.walk(vertices, least.1))
            }
        }
    }

    /// The vertex with the least colour if it is alone in that, and otherwise those with the rarest colour.
    fn starts(&mut self) -> smallvec::SmallVec<[VertexId; 4]> {
        let coloured = || self.component.iter().map(|&vertex| (self.colours[vertex as usize], vertex));
        let least = coloured().min().unwrap_or_default();
        if coloured().filter(|other| other.0 == least.0).count() == 1 {
            return [least.1][..].into();
        }
        self.by_colour.clear();
        self.by_colour.extend(coloured());
        self.by_colour.sort_unstable();
        let rarest = self.by_colour.chunk_by(|a, b| a.0 == b.0).min_by_key(|alike| alike.len());
        rarest.into_iter().flatten().map(|found| found.1).collect()
    }

    /// Numbers the component from one vertex on. False if that takes a choice between members that look alike.
    fn walk(&mut self, vertices: &Vertices, start: VertexId) -> bool {
        self.component.iter().for_each(|&vertex| self.positions[vertex as usize] = NONE);
        self.order.clear();
        self.visit(start);
        let (mut followed, mut opened) = (0, 0);
        while self.order.len() < self.component.len() {
            if let Some(&vertex) = self.order.get(followed) {
                self.visit_neighbours(vertices, vertex);
                followed += 1;
            } else if let Some(&vertex) = self.order.get(opened) {
                self.visit_members(vertices, vertex);
                opened += 1;
            } else {
                return false;
            }
        }
        true
    }

    /// Visits the members whose colours tell them apart, and equal atoms with no links, whose order cannot matter.
    fn visit_members(&mut self, vertices: &Vertices, vertex: VertexId) {
        let mut members = std::mem::take(&mut self.by_colour);
        members.clear();
        let left = vertices.members(vertex).filter(|&member| self.positions[member as usize] == NONE);
        members.extend(left.map(|member| (self.colours[member as usize], member)));
        members.sort_unstable();
        members.dedup();
        for alike in members.chunk_by(|a, b| a.0 == b.0) {
            if alike.len() == 1
                || vertices.edges(alike[0].1).is_empty() && vertices.members(alike[0].1).next().is_none()
            {
                alike.iter().for_each(|member| self.visit(member.1));
            }
        }
        self.by_colour = members;
    }

    /// A hash of the component as the latest walk has numbered it.
    fn certificate(&self, vertices: &Vertices) -> u64 {
        let position = |vertex: VertexId| u64::from(self.positions[vertex as usize]);
        self.order
            .iter()
            .fold(0, |hash, &vertex| mix(mix(hash, vertices.name(vertex)), vertices.colour(vertex, position)))
    }

    #[cold]
    fn refine(&mut self, vertices: &Vertices) {
        self.component.iter().zip(0..).for_each(|(&vertex, position)| self.positions[vertex as usize] = position);
        let local = |vertex: VertexId| self.positions[vertex as usize] as usize;
        let (mut edges, mut first_edge) = (Vec::new(), vec![0]);
        for &vertex in &self.component {
            edges.extend(
                Some(vertices[vertex].parent).filter(|&parent| parent != NONE).map(|parent| (0, local(parent))),
            );
            edges.extend(vertices.members(vertex).map(|member| (1, local(member))));
            edges.extend(
                vertices
                    .edges(vertex)
                    .iter()
                    .zip(1u64..)
                    .map(|(&(far, port), own)| (own << 32 | u64::from(port), local(far))),
            );
            first_edge.push(edges.len());
        }
        let colours = self.component.iter().map(|&vertex| self.colours[vertex as usize]).collect();
        self.order =
            canonical_order(colours, edges, first_edge).into_iter().map(|local| self.component[local]).collect();
    }
}
