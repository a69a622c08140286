//! Finds atoms by the value or the hyperlink on one of their ports.
//!
//! A bucket is known by a hash alone, so whoever takes an atom from one must still check it.

use std::hash::BuildHasher;

use rustc_hash::{FxBuildHasher, FxHashMap};
use smallvec::SmallVec;

use super::graph::{AtomId, Graph, NOWHERE};
use super::program::Classes;
use crate::guard::Datum;

type Bucket = u64;

#[derive(Clone, Default)]
pub struct Index {
    buckets: FxHashMap<Bucket, SmallVec<[AtomId; 4]>>,
    /// For each atom, the buckets that it is in, and where.
    filed: Vec<SmallVec<[(Bucket, usize); 1]>>,
}

fn bucket(class: u32, port: usize, value: &Datum) -> Bucket {
    FxBuildHasher.hash_one((class, port, value))
}

impl Index {
    pub fn bytes(&self) -> usize {
        self.buckets.capacity() * 40 + self.filed.len() * 48
    }

    #[inline]
    pub fn find(&self, class: u32, port: usize, value: &Datum) -> &[AtomId] {
        self.buckets.get(&bucket(class, port, value)).map_or(&[], |atoms| atoms)
    }

    pub fn rebuild(&mut self, classes: &Classes, graph: &Graph) {
        self.buckets.clear();
        self.filed.clear();
        (0..graph.nodes.len() as u32).for_each(|atom| self.update(classes, graph, AtomId(atom)));
    }

    /// To be called for each atom that is new, relinked or gone.
    pub fn update(&mut self, classes: &Classes, graph: &Graph, atom: AtomId) {
        let (node, number) = (&graph[atom], atom.0 as usize);
        let ports = if node.membrane == NOWHERE { &[][..] } else { &classes[node.class].indexed };
        let wanted: SmallVec<[Bucket; 4]> =
            ports.iter().map(|&port| bucket(node.class, port, &graph[node.ports[port].0].datum)).collect();
        if self.filed.get(number).into_iter().flatten().map(|entry| &entry.0).eq(&wanted) {
            return;
        }
        self.filed.resize(self.filed.len().max(number + 1), SmallVec::new());
        while let Some((bucket, position)) = self.filed[number].pop() {
            self.take_out(bucket, position);
        }
        for bucket in wanted {
            let atoms = self.buckets.entry(bucket).or_default();
            self.filed[number].push((bucket, atoms.len()));
            atoms.push(atom);
        }
    }

    fn take_out(&mut self, bucket: Bucket, position: usize) {
        let atoms = self.buckets.entry(bucket).or_default();
        atoms.swap_remove(position);
        if let Some(moved) = atoms.get(position) {
            let entries = self.filed[moved.0 as usize].iter_mut();
            entries.filter(|entry| **entry == (bucket, atoms.len())).for_each(|entry| entry.1 = position);
        } else if atoms.is_empty() {
            self.buckets.remove(&bucket);
        }
    }
}
