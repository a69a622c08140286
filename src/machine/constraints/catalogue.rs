//! Indexes of the rule store for `in_store/1`, each made when a call first needs it.
//!
//! An atom is filed by what it was when it was stored, which backtracking cannot change. So an index can be added to a
//! version of the store at any time, and nothing on the heap need know of it.

use smallvec::SmallVec;

use super::store::{Place, Serial, StoredAtom, bucket_for, bucket_of_all};
use crate::persistent::Multimap;
use crate::term::{Heap, Word};

/// The number of a declaration, and the position of the argument that is its key, if it has one.
pub type Index = (usize, Option<usize>);

#[derive(Clone, Default)]
pub struct Catalogue(Vec<(Index, Multimap<Place>)>);

/// The bucket of the atoms that any call may match.
const OPEN: u64 = bucket_of_all(0) as u64;

fn bucket(heap: &Heap, (atom, position): Index, goal: Word) -> u64 {
    let keyed = |position| Some(bucket_for(heap, atom, position, heap.deref(*heap.args(goal).get(position)?)) as u64);
    position.and_then(keyed).unwrap_or(OPEN)
}

fn bucket_of(heap: &Heap, index: Index, record: StoredAtom) -> u64 {
    if record.was_ground(heap) { bucket(heap, index, record.goal(heap)) } else { OPEN }
}

impl Catalogue {
    pub fn has(&self, index: Index) -> bool {
        self.0.iter().any(|known| known.0 == index)
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn add_index(&mut self, heap: &Heap, index: Index, records: impl Iterator<Item = StoredAtom>) {
        let mut buckets = Multimap::default();
        for record in records.filter(|record| record.declaration(heap) == index.0) {
            buckets.insert(bucket_of(heap, index, record), record.serial(heap), record.place(heap));
        }
        self.0.push((index, buckets));
    }

    pub fn insert(&mut self, heap: &Heap, record: StoredAtom) {
        for (index, buckets) in self.0.iter_mut().filter(|(index, _)| index.0 == record.declaration(heap)) {
            buckets.insert(bucket_of(heap, *index, record), record.serial(heap), record.place(heap));
        }
    }

    pub fn remove(&mut self, heap: &Heap, record: StoredAtom) {
        for (index, buckets) in self.0.iter_mut().filter(|(index, _)| index.0 == record.declaration(heap)) {
            buckets.remove(bucket_of(heap, *index, record), record.serial(heap));
        }
    }

    /// The first `count` atoms from a serial number on that may match `like`, in order.
    pub fn find(&self, heap: &Heap, index: Index, like: Word, from: Serial, count: usize) -> Vec<(Serial, Place)> {
        let (mut keys, mut found) = (SmallVec::from_buf([OPEN, bucket(heap, index, like)]), Vec::new());
        keys.dedup();
        let buckets = self.0.iter().filter(|known| known.0 == index).map(|known| &known.1);
        for atoms in buckets.flat_map(|buckets| keys.iter().filter_map(|&key| buckets.get(key))) {
            let mut reader = atoms.reader_from(from);
            for _ in 0..count {
                let Some(&next) = reader.peek() else { break };
                found.push(next);
                reader.skip(1, |_| true);
            }
        }
        found.sort_unstable();
        found.truncate(count);
        found
    }
}
