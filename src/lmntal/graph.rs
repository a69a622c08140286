//! The process: atoms whose ports point at each other, in a tree of membranes.

use std::sync::Arc;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::shape::Shape;
use crate::guard::Datum;
use crate::term::Atom;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct AtomId(pub u32);

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct MembraneId(pub u32);

pub const ROOT: MembraneId = MembraneId(0);
/// The membrane of an atom that has been removed, and the parent of the root or a detached membrane.
pub const NOWHERE: MembraneId = MembraneId(u32::MAX);

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Port(pub AtomId, pub u32);

#[derive(Clone)]
pub struct Node {
    pub datum: Datum,
    pub ports: SmallVec<[Port; 4]>,
    pub membrane: MembraneId,
    pub class: u32,
    /// Its position in its membrane's list for that class.
    position: u32,
}

/// A rule, known by its place in the source. The first builds the initial process.
pub type RuleId = usize;

/// A name and an arity that some rule starts from. Every other atom has class 0.
pub type Class = usize;

/// What a rule has fired on: for each `uniq` in its guard, its number and its operands.
pub type Tuple = (usize, Arc<[Shape]>);

pub fn tuple_bytes(tuple: &Tuple) -> usize {
    const IN_SET: usize = 160;
    let atom_bytes = |(datum, arity, _): &(Datum, u32, u32)| 32 + 12 * *arity as usize + datum.bytes();
    IN_SET + size_of_val(&tuple.1[..]) + tuple.1.iter().flat_map(|shape| &shape.atoms).map(atom_bytes).sum::<usize>()
}

/// What an atom holds outside its node.
#[inline]
fn extra_bytes(datum: &Datum, arity: usize) -> usize {
    datum.bytes() + if arity > 4 { arity * size_of::<Port>() } else { 0 }
}

#[derive(Clone)]
pub struct Instance {
    pub rule: RuleId,
    /// Persistent, so that copying a rule or a state copies no history.
    pub history: Option<im::HashSet<Tuple>>,
}

#[derive(Clone, Default)]
pub struct Membrane {
    pub name: Option<Atom>,
    pub parent: MembraneId,
    position: usize,
    pub children: Vec<MembraneId>,
    /// The atoms of class 0, which are most of them, and those of each other class.
    plain: Vec<AtomId>,
    classified: FxHashMap<u32, Vec<AtomId>>,
    pub atom_count: usize,
    /// In the order of their rules.
    pub rules: Vec<Instance>,
}

impl Membrane {
    pub fn of_class(&self, class: Class) -> &[AtomId] {
        self.classified.get(&(class as u32)).map_or(&[], Vec::as_slice)
    }

    pub fn atoms(&self) -> impl Iterator<Item = AtomId> {
        self.plain.iter().chain(self.classified.values().flatten()).copied()
    }

    #[inline]
    fn list(&mut self, class: u32) -> &mut Vec<AtomId> {
        if class == 0 { &mut self.plain } else { self.classified.entry(class).or_default() }
    }

    /// The positions of the instances of a rule.
    #[inline]
    pub fn instances(&self, rule: RuleId) -> std::ops::Range<usize> {
        let first = self.rules.partition_point(|instance| instance.rule < rule);
        first..first + self.rules[first..].iter().take_while(|instance| instance.rule == rule).count()
    }

    /// A rule that is here already is added again only if it has a history.
    pub fn add_rule(&mut self, instance: Instance) -> bool {
        let known = self.instances(instance.rule);
        let is_new = known.is_empty() || instance.history.is_some();
        if is_new {
            self.rules.insert(known.end, instance);
        }
        is_new
    }
}

#[derive(Clone)]
pub struct Graph {
    pub nodes: Vec<Node>,
    pub membranes: Vec<Membrane>,
    free_atoms: Vec<AtomId>,
    free_membranes: Vec<MembraneId>,
    /// The bytes of histories, big numbers and wide atoms. It errs high until they are counted again.
    pub extra: usize,
}

impl Default for Graph {
    fn default() -> Graph {
        let root = Membrane { parent: NOWHERE, ..Membrane::default() };
        Graph { nodes: Vec::new(), membranes: vec![root], free_atoms: Vec::new(), free_membranes: Vec::new(), extra: 0 }
    }
}

impl std::ops::Index<AtomId> for Graph {
    type Output = Node;

    #[inline]
    fn index(&self, id: AtomId) -> &Node {
        &self.nodes[id.0 as usize]
    }
}

impl std::ops::Index<MembraneId> for Graph {
    type Output = Membrane;

    #[inline]
    fn index(&self, id: MembraneId) -> &Membrane {
        &self.membranes[id.0 as usize]
    }
}

impl std::ops::IndexMut<MembraneId> for Graph {
    #[inline]
    fn index_mut(&mut self, id: MembraneId) -> &mut Membrane {
        &mut self.membranes[id.0 as usize]
    }
}

impl Graph {
    /// What an atom and a membrane take, with their places in lists and queues.
    pub const ATOM_BYTES: usize = size_of::<Node>() + 32;
    pub const MEMBRANE_BYTES: usize = size_of::<Membrane>() + 256;

    pub fn bytes(&self) -> usize {
        self.nodes.len() * Graph::ATOM_BYTES + self.membranes.len() * Graph::MEMBRANE_BYTES + self.extra
    }

    /// Takes what has been removed out of `extra`.
    pub fn recount(&mut self) {
        let atoms = self.nodes.iter().filter(|node| node.membrane != NOWHERE);
        let histories = self.membranes.iter().flat_map(|membrane| &membrane.rules).flat_map(|rule| &rule.history);
        self.extra = atoms.map(|node| extra_bytes(&node.datum, node.ports.len())).sum::<usize>()
            + histories.flatten().map(tuple_bytes).sum::<usize>();
    }

    /// The other end of a port's link.
    #[inline]
    pub fn across(&self, port: Port) -> Port {
        self[port.0].ports[port.1 as usize]
    }

    #[inline]
    pub fn link(&mut self, first: Port, second: Port) {
        self.nodes[first.0.0 as usize].ports[first.1 as usize] = second;
        self.nodes[second.0.0 as usize].ports[second.1 as usize] = first;
    }

    #[inline]
    pub fn add_atom(&mut self, datum: Datum, arity: usize, class: Class, membrane: MembraneId) -> AtomId {
        let id = self.free_atoms.pop().unwrap_or_else(|| {
            self.nodes.push(Node { datum: Datum::Int(0), ports: SmallVec::new(), membrane, class: 0, position: 0 });
            AtomId(self.nodes.len() as u32 - 1)
        });
        self.extra += extra_bytes(&datum, arity);
        let node = &mut self.nodes[id.0 as usize];
        (node.datum, node.class) = (datum, class as u32);
        node.ports = if arity <= 4 {
            SmallVec::from_buf_and_len([Port::default(); 4], arity)
        } else {
            SmallVec::from_elem(Port::default(), arity)
        };
        self.enter(id, membrane);
        id
    }

    /// Gives an atom of arity 1 another value.
    #[inline]
    pub fn rename(&mut self, id: AtomId, datum: Datum, class: Class) {
        self.extra += datum.bytes();
        self.nodes[id.0 as usize].datum = datum;
        if self[id].class != class as u32 {
            let membrane = self[id].membrane;
            self.lift(id);
            self.nodes[id.0 as usize].class = class as u32;
            self.enter(id, membrane);
        }
    }

    #[inline]
    fn enter(&mut self, id: AtomId, membrane: MembraneId) {
        let (node, home) = (&mut self.nodes[id.0 as usize], &mut self.membranes[membrane.0 as usize]);
        home.atom_count += 1;
        let list = home.list(node.class);
        (node.membrane, node.position) = (membrane, list.len() as u32);
        list.push(id);
    }

    /// Takes an atom out of its membrane. Its ports can still be followed.
    #[inline]
    pub fn lift(&mut self, id: AtomId) {
        let node = &mut self.nodes[id.0 as usize];
        let (home, position) =
            (&mut self.membranes[std::mem::replace(&mut node.membrane, NOWHERE).0 as usize], node.position);
        home.atom_count -= 1;
        let list = home.list(node.class);
        list.swap_remove(position as usize);
        if let Some(moved) = list.get(position as usize) {
            self.nodes[moved.0 as usize].position = position;
        }
    }

    /// Lets the number of a lifted atom be used again.
    #[inline]
    pub fn release(&mut self, id: AtomId) {
        self.free_atoms.push(id);
    }

    pub fn move_atom(&mut self, id: AtomId, membrane: MembraneId) {
        if self[id].membrane != NOWHERE {
            self.lift(id);
        }
        self.enter(id, membrane);
    }

    pub fn add_membrane(&mut self, name: Option<Atom>, parent: MembraneId) -> MembraneId {
        let id = self.free_membranes.pop().unwrap_or_else(|| {
            self.membranes.push(Membrane::default());
            MembraneId(self.membranes.len() as u32 - 1)
        });
        self[id].name = name;
        self.attach(id, parent);
        id
    }

    pub fn attach(&mut self, id: MembraneId, parent: MembraneId) {
        (self[id].parent, self[id].position) = (parent, self[parent].children.len());
        self[parent].children.push(id);
    }

    pub fn detach(&mut self, id: MembraneId) {
        let (parent, position) = (std::mem::replace(&mut self[id].parent, NOWHERE), self[id].position);
        self[parent].children.swap_remove(position);
        if let Some(&moved) = self[parent].children.get(position) {
            self[moved].position = position;
        }
    }

    /// Removes a detached membrane, with all that is in it.
    pub fn discard(&mut self, id: MembraneId) {
        let mut todo = vec![id];
        while let Some(id) = todo.pop() {
            let Graph { nodes, membranes, free_atoms, free_membranes, .. } = self;
            let membrane = &mut membranes[id.0 as usize];
            for atom in membrane.plain.drain(..).chain(membrane.classified.values_mut().flat_map(|list| list.drain(..)))
            {
                nodes[atom.0 as usize].membrane = NOWHERE;
                free_atoms.push(atom);
            }
            todo.append(&mut membrane.children);
            membrane.rules.clear();
            (membrane.atom_count, membrane.parent) = (0, NOWHERE);
            free_membranes.push(id);
        }
    }

    /// A membrane, and then each one around it.
    pub fn outward(&self, from: MembraneId) -> impl Iterator<Item = MembraneId> {
        let exists = |id: MembraneId| Some(id).filter(|&id| id != NOWHERE);
        std::iter::successors(exists(from), move |&id| exists(self[id].parent))
    }

    /// The given membranes and all those inside them, each after its parent.
    pub fn inward(&self, from: impl IntoIterator<Item = MembraneId>) -> Vec<MembraneId> {
        let (mut all, mut next): (Vec<MembraneId>, _) = (from.into_iter().collect(), 0);
        while let Some(&id) = all.get(next) {
            all.extend(&self[id].children);
            next += 1;
        }
        all
    }
}
