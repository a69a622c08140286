//! The process: atoms whose ports point at each other, in a tree of membranes.

use std::sync::Arc;

use smallvec::SmallVec;

use super::hyperlinks::Hyperlinks;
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

pub type History = im::HashSet<Tuple>;

pub fn tuple_bytes(tuple: &Tuple) -> usize {
    const IN_SET: usize = 160;
    let atom_bytes = |(datum, arity, _): &(Datum, u32, u32)| 32 + 12 * *arity as usize + datum.bytes();
    IN_SET + size_of_val(&tuple.1[..]) + tuple.1.iter().flat_map(|shape| &shape.atoms).map(atom_bytes).sum::<usize>()
}

/// The number of each hyperlink that a tuple has an end of, in order.
pub fn hyperlinks_in(tuple: &Tuple) -> impl Iterator<Item = u64> {
    tuple.1.iter().flat_map(|shape| &shape.atoms).filter_map(|atom| Some(atom.0.hyperlink()?.number))
}

/// A tuple with something else in place of each end.
pub fn with_ends(tuple: &Tuple, mut replace: impl FnMut(&Datum) -> Datum) -> Tuple {
    let mut shapes = tuple.1.to_vec();
    let ends = shapes.iter_mut().flat_map(|shape| &mut shape.atoms).filter(|atom| atom.0.hyperlink().is_some());
    ends.for_each(|atom| atom.0 = replace(&atom.0));
    (tuple.0, shapes.into())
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
    pub history: Option<History>,
}

#[derive(Clone, Default)]
pub struct Membrane {
    pub name: Option<Atom>,
    pub parent: MembraneId,
    position: usize,
    pub children: Vec<MembraneId>,
    /// The atoms of class 0, which are most of them, and those of each other class, in the order of the classes.
    plain: Vec<AtomId>,
    classified: Vec<(u32, Vec<AtomId>)>,
    pub atom_count: usize,
    /// In the order of their rules.
    pub rules: Vec<Instance>,
}

impl Membrane {
    #[inline]
    pub fn of_class(&self, class: Class) -> &[AtomId] {
        if class == 0 { &self.plain } else { self.list_of(class as u32).map_or(&[], |found| &self.classified[found].1) }
    }

    pub fn atoms(&self) -> impl Iterator<Item = AtomId> {
        self.plain.iter().chain(self.classified.iter().flat_map(|list| &list.1)).copied()
    }

    #[inline(always)]
    fn list_of(&self, class: u32) -> Option<usize> {
        const SCANNED: usize = 8;
        match self.classified.len() {
            ..=SCANNED => self.classified.iter().position(|list| list.0 == class),
            _ => self.classified.binary_search_by_key(&class, |list| list.0).ok(),
        }
    }

    #[inline(always)]
    fn list(&mut self, class: u32) -> &mut Vec<AtomId> {
        if class == 0 {
            return &mut self.plain;
        }
        let position = self.list_of(class).unwrap_or_else(|| self.add_list(class));
        &mut self.classified[position].1
    }

    #[cold]
    fn add_list(&mut self, class: u32) -> usize {
        let position = self.classified.partition_point(|list| list.0 < class);
        self.classified.insert(position, (class, Vec::new()));
        position
    }

    /// Forgets its atoms and its membranes, and keeps the room that they took.
    fn empty(&mut self) {
        self.plain.clear();
        self.classified.iter_mut().for_each(|list| list.1.clear());
        self.children.clear();
        self.atom_count = 0;
    }

    #[inline]
    pub fn has_rule(&self, rule: RuleId) -> bool {
        // The rules of a membrane were mostly written one after another.
        let Some(offset) = self.rules.first().and_then(|first| rule.checked_sub(first.rule)) else { return false };
        match self.rules[offset.min(self.rules.len() - 1)].rule {
            there if there == rule => true,
            there if there < rule && offset >= self.rules.len() => false,
            _ => !self.instances(rule).is_empty(),
        }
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
    pub hyperlinks: Hyperlinks,
    /// The bytes of histories, big numbers and wide atoms. It errs high until they are counted again.
    pub extra: usize,
}

impl Default for Graph {
    fn default() -> Graph {
        let root = Membrane { parent: NOWHERE, ..Membrane::default() };
        Graph {
            nodes: Vec::new(),
            membranes: vec![root],
            free_atoms: Vec::new(),
            free_membranes: Vec::new(),
            hyperlinks: Hyperlinks::default(),
            extra: 0,
        }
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

    /// Removes all but the rules of the root. Atoms and membranes are then numbered in order again.
    pub fn clear(&mut self) {
        self.nodes.clear();
        self.free_atoms.clear();
        self.membranes.iter_mut().for_each(Membrane::empty);
        for membrane in &mut self.membranes[1..] {
            membrane.parent = NOWHERE;
            membrane.rules.clear();
        }
        self.free_membranes.clear();
        self.free_membranes.extend((1..self.membranes.len() as u32).rev().map(MembraneId));
        self.hyperlinks.clear();
        self.extra = 0;
    }

    /// How many membranes there are, the root included.
    pub fn membrane_count(&self) -> usize {
        self.membranes.len() - self.free_membranes.len()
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

    #[inline(always)]
    pub fn add_atom(&mut self, datum: &Datum, arity: usize, class: Class, membrane: MembraneId) -> AtomId {
        let id = self.free_atoms.pop().unwrap_or_else(|| {
            let blank = || Node { datum: Datum::Int(0), ports: SmallVec::new(), membrane, class: 0, position: 0 };
            self.nodes.resize_with(self.nodes.len() + 1, blank);
            AtomId(self.nodes.len() as u32 - 1)
        });
        self.extra += extra_bytes(datum, arity);
        self.hyperlinks.note_arrival(datum, id);
        let node = &mut self.nodes[id.0 as usize];
        node.datum.assign(datum);
        node.class = class as u32;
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
    pub fn rename(&mut self, id: AtomId, datum: &Datum, class: Class) {
        match (&mut self.nodes[id.0 as usize].datum, datum) {
            (Datum::Int(old), &Datum::Int(new)) => *old = new,
            (old, _) => {
                self.extra += datum.bytes();
                self.hyperlinks.note_departure(old, id);
                self.hyperlinks.note_arrival(datum, id);
                old.assign(datum);
            }
        }
        if self[id].class != class as u32 {
            let membrane = self[id].membrane;
            self.lift(id);
            self.nodes[id.0 as usize].class = class as u32;
            self.enter(id, membrane);
        }
    }

    #[inline(always)]
    fn enter(&mut self, id: AtomId, membrane: MembraneId) {
        let (node, home) = (&mut self.nodes[id.0 as usize], &mut self.membranes[membrane.0 as usize]);
        home.atom_count += 1;
        let list = home.list(node.class);
        (node.membrane, node.position) = (membrane, list.len() as u32);
        list.push(id);
    }

    /// Takes an atom out of its membrane. Its ports can still be followed.
    #[inline(always)]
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
        self.hyperlinks.note_departure(&self.nodes[id.0 as usize].datum, id);
        self.free_atoms.push(id);
    }

    pub fn move_atom(&mut self, id: AtomId, membrane: MembraneId) {
        if self[id].membrane != NOWHERE {
            self.lift(id);
        }
        self.enter(id, membrane);
    }

    pub fn add_membrane(&mut self, name: Option<Atom>, parent: MembraneId) -> MembraneId {
        let id = self.detached_membrane(name);
        self.attach(id, parent);
        id
    }

    pub fn detached_membrane(&mut self, name: Option<Atom>) -> MembraneId {
        let id = self.free_membranes.pop().unwrap_or_else(|| {
            self.membranes.push(Membrane::default());
            MembraneId(self.membranes.len() as u32 - 1)
        });
        (self[id].name, self[id].parent) = (name, NOWHERE);
        id
    }

    pub fn attach(&mut self, id: MembraneId, parent: MembraneId) {
        (self[id].parent, self[id].position) = (parent, self[parent].children.len());
        self[parent].children.push(id);
    }

    #[inline]
    pub fn detach(&mut self, id: MembraneId) {
        let (parent, position) = (std::mem::replace(&mut self[id].parent, NOWHERE), self[id].position);
        self[parent].children.swap_remove(position);
        if let Some(&moved) = self[parent].children.get(position) {
            self[moved].position = position;
        }
    }

    /// Removes a detached membrane, with all that is in it. Its atoms are added to `gone`.
    #[inline]
    pub fn discard(&mut self, id: MembraneId, gone: &mut Vec<AtomId>) {
        if self[id].atom_count == 0 && self[id].children.is_empty() {
            return self.release_membrane(id);
        }
        let first = gone.len();
        for id in self.inward([id]) {
            gone.extend(self[id].atoms());
            self[id].empty();
            self.release_membrane(id);
        }
        for &atom in &gone[first..] {
            self.nodes[atom.0 as usize].membrane = NOWHERE;
            self.release(atom);
        }
    }

    #[inline]
    fn release_membrane(&mut self, id: MembraneId) {
        self[id].rules.clear();
        self[id].parent = NOWHERE;
        self.free_membranes.push(id);
    }

    /// The ports of an atom.
    pub fn ports(&self, atom: AtomId) -> impl Iterator<Item = Port> + use<> {
        (0..self[atom].ports.len() as u32).map(move |port| Port(atom, port))
    }

    /// Adds to the history of an instance of a rule, if it has one.
    pub fn remember(&mut self, owner: MembraneId, instance: usize, tuples: &[Tuple]) {
        if let Some(history) = self[owner].rules.get_mut(instance).and_then(|instance| instance.history.as_mut()) {
            history.extend(tuples.iter().cloned());
            self.extra += tuples.iter().map(tuple_bytes).sum::<usize>();
            self.hyperlinks.remembered.extend(tuples.iter().flat_map(hyperlinks_in));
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
