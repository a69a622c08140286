//! The store of rule atoms: what is in it, its indexes, and the `uniq` histories.
//!
//! All of that is persistent. A root cell of the heap says which version is current, so the trail
//! restores it in one move. The atoms themselves are records on the heap, where the collector can
//! move them; the maps reach them through a table of numbered places, which is on the heap too.

use std::hash::{Hash, Hasher};
use std::ops::ControlFlow;

use rustc_hash::FxHasher;

use super::waiting::{DONE, Kind, Record};
use super::{Machine, STORE_TABLE, STORE_VERSION};
use crate::persistent::Table;
use crate::term::{Heap, Stored, Word};

/// Atoms are numbered as they are stored.
pub type Serial = i64;
type Place = u32;

#[derive(Clone, Default)]
pub struct Store {
    /// One bucket for each declared atom, and one for each value of each argument that is indexed.
    buckets: Table<Place>,
    pub history: im::HashSet<(usize, usize, Stored)>,
    free: im::Vector<Place>,
    places: Place,
    serial: Serial,
}

/// The fields of a stored atom's record.
pub const GOAL: usize = 0;
pub const ATOM: usize = 1;
pub const SERIAL: usize = 2;
const PLACE: usize = 3;
/// The list of the buckets that it is in.
const BUCKETS: usize = 4;
const IS_SENSITIVE: usize = 5;

/// The table is a tree with this many bits of a place at each level.
const BITS: u32 = 6;
const LEVELS: u32 = 5;

fn digit(place: Place, level: u32) -> usize {
    (place >> (level * BITS)) as usize % (1 << BITS)
}

/// The bucket for a ground value of one argument. Only the top of a large term is hashed.
pub fn bucket_for(heap: &Heap, atom: usize, position: usize, value: Word) -> i64 {
    let (mut hasher, mut room) = (FxHasher::default(), 32);
    (atom, position, heap.key(value)).hash(&mut hasher);
    if value.is_compound() {
        heap.walk(value, |term| {
            heap.args(term).iter().for_each(|&arg| heap.key(heap.deref(arg)).hash(&mut hasher));
            room -= 1;
            if room == 0 { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
        });
    }
    // The buckets of whole atoms have the negative numbers.
    (hasher.finish() >> 5) as i64
}

pub fn bucket_of_all(atom: usize) -> i64 {
    -1 - atom as i64
}

impl Store {
    /// Offers the atoms in a bucket, oldest first, from a serial number on, until one is accepted.
    #[inline]
    pub fn any_place(&self, bucket: i64, from: Serial, mut accept: impl FnMut(Place) -> bool) -> bool {
        self.buckets.get(bucket as u64).and_then(|places| places.find_from(from, |&place| accept(place))).is_some()
    }
}

/// Finds records by their places. It remembers a leaf of the table, since places come in runs.
#[derive(Default)]
pub struct Finder(Option<(Place, Word)>);

impl Finder {
    #[inline]
    pub fn record(&mut self, heap: &Heap, place: Place) -> Record {
        let child = |node: Word, level: u32| heap.at(node.address() + 1 + digit(place, level));
        let leaf = match self.0 {
            Some((number, leaf)) if number == place >> BITS => leaf,
            _ => (1..LEVELS).rfold(heap.at(STORE_TABLE), child),
        };
        self.0 = Some((place >> BITS, leaf));
        Record(child(leaf, 0))
    }
}

impl Machine {
    pub(super) fn store_version(&self) -> usize {
        let version = self.heap.at(STORE_VERSION);
        if version == Word::NIL { 0 } else { self.heap.arg(version, 0).value() as usize }
    }

    /// The current version, which is first copied if a choice point could come back to it. The
    /// cell that names a version is as old as the version is.
    pub(super) fn store_mut(&mut self) -> &mut Store {
        let (cell, mut version) = (self.heap.at(STORE_VERSION), self.store_version());
        self.stores.truncate(version + 1);
        if cell == Word::NIL || self.choices.last().is_some_and(|choice| cell.address() < choice.heap) {
            self.stores.push(self.stores[version].clone());
            version += 1;
            let cell = self.heap.cons(Word::count(version), Word::NIL);
            self.heap.assign(STORE_VERSION, cell);
        }
        &mut self.stores[version]
    }

    fn set_place(&mut self, place: Place, record: Word) {
        let mut cell = STORE_TABLE;
        for level in (0..LEVELS).rev() {
            if self.heap.at(cell) == Word::NIL {
                let node = self.heap.record(Word::header(0, 1 << BITS), &[Word::NIL; 1 << BITS]);
                self.heap.assign(cell, node);
            }
            cell = self.heap.at(cell).address() + 1 + digit(place, level);
        }
        self.heap.assign(cell, record);
    }

    pub(super) fn atom_field(&self, record: Record, field: usize) -> Word {
        self.heap.at(self.arguments(record).start + field)
    }

    pub(super) fn store_atom(&mut self, atom: usize, goal: Word, is_sensitive: bool) -> Record {
        let store = self.store_mut();
        store.serial += 1;
        let place = store.free.pop_back().unwrap_or_else(|| {
            store.places += 1;
            store.places - 1
        });
        let fields = [
            goal,
            Word::count(atom),
            Word::int(store.serial),
            Word::int(place.into()),
            Word::NIL,
            Word::int(is_sensitive.into()),
        ];
        let record = self.open_record(Kind::Atom, 0, fields.len());
        self.heap.cells.extend(fields);
        self.set_place(place, record.0);
        self.count_pending(is_sensitive.into());
        self.file_atom(record);
        record
    }

    /// Puts an atom in the buckets that it belongs in by now, and on the watch lists of its variables.
    pub(super) fn file_atom(&mut self, record: Record) {
        let [goal, atom, serial, place, filed] =
            [GOAL, ATOM, SERIAL, PLACE, BUCKETS].map(|field| self.atom_field(record, field));
        let (atom, heap) = (atom.value() as usize, &self.heap);
        let ground = self.database.rules.atoms[atom]
            .indexed
            .iter()
            .filter(|&&position| heap.first_var(heap.arg(goal, position)).is_none());
        let mut buckets: smallvec::SmallVec<[i64; 4]> =
            ground.map(|&position| bucket_for(heap, atom, position, heap.arg(goal, position))).collect();
        buckets.push(bucket_of_all(atom));
        heap.each_item(filed, |known| buckets.retain(|bucket| *bucket != known.value()));
        for bucket in buckets {
            self.store_mut().buckets.insert(bucket as u64, serial.value(), place.value() as Place);
            let filed = self.heap.cons(Word::int(bucket), self.atom_field(record, BUCKETS));
            self.heap.assign(self.arguments(record).start + BUCKETS, filed);
        }
        if self.heap.first_var(goal).is_some() {
            self.heap.variables(goal).into_iter().for_each(|var| self.watch(var, record));
        }
    }

    pub(super) fn remove_atom(&mut self, record: Record) {
        let [serial, place, mut buckets, is_sensitive] =
            [SERIAL, PLACE, BUCKETS, IS_SENSITIVE].map(|field| self.atom_field(record, field));
        while buckets != Word::NIL {
            let bucket = self.heap.arg(buckets, 0).value();
            self.store_mut().buckets.remove(bucket as u64, serial.value());
            buckets = self.heap.arg(buckets, 1);
        }
        self.store_mut().free.push_back(place.value() as Place);
        self.set_place(place.value() as Place, Word::NIL);
        self.set_state(record, DONE);
        self.count_pending(-is_sensitive.value());
    }

    /// The atoms in the store, oldest first: all of them, or those that have the name of `like`.
    pub fn stored_atoms(&self, like: Option<Word>) -> Vec<Word> {
        let (store, wanted) = (&self.stores[self.store_version()], like.and_then(|like| self.heap.functor(like)));
        let atoms = self
            .database
            .rules
            .atoms
            .iter()
            .enumerate()
            .filter(|(_, atom)| wanted.is_none_or(|wanted| atom.key.functor == wanted));
        let (mut records, mut finder) = (Vec::new(), Finder::default());
        for (atom, _) in atoms {
            store.any_place(bucket_of_all(atom), 0, |place| {
                records.push(finder.record(&self.heap, place));
                false
            });
        }
        records.sort_by_key(|&record| self.atom_field(record, SERIAL).value());
        records.into_iter().map(|record| self.atom_field(record, GOAL)).collect()
    }
}
