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
use crate::persistent::Multimap;
use crate::term::{Heap, Stored, Word};

/// Atoms are numbered as they are stored.
pub type Serial = i64;
type Place = u32;

#[derive(Clone, Default)]
pub struct Store {
    /// One bucket for each atom that is listed, and one for each value of each argument that is indexed.
    buckets: Multimap<Place>,
    history: im::HashSet<Tuple>,
    free: im::Vector<Place>,
    places: Place,
    serial: Serial,
    /// About how much memory the maps take, and how much of that the version before does not share.
    bytes: usize,
    copied: usize,
}

/// A rule, one of its `uniq` guards, and the operands.
pub type Tuple = (usize, usize, Stored);

/// What an entry in a bucket or a history takes, and what a first write to a shared map does.
const ENTRY_BYTES: usize = 96;
const COPY_BYTES: usize = 1024;

/// The versions that choice points can come back to, and the current one, each with its number.
///
/// A version is named by a list cell on the heap, which holds its number and then the cell of the
/// version before. That cell is as old as the version, and so tells which choice points saw it.
#[derive(Clone)]
pub struct Stores {
    versions: Vec<(i64, Store)>,
    /// What the versions take besides the last.
    copied: usize,
}

impl Default for Stores {
    fn default() -> Stores {
        Stores { versions: vec![(0, Store::default())], copied: 0 }
    }
}

impl Stores {
    /// The position of the version that is current on this heap.
    #[inline]
    fn position(&self, heap: &Heap) -> usize {
        let (number, last) = (number_of(heap, heap.at(STORE_VERSION)), self.versions.len() - 1);
        if self.versions[last].0 == number { last } else { self.versions.partition_point(|known| known.0 < number) }
    }

    #[inline]
    pub fn current(&self, heap: &Heap) -> &Store {
        &self.versions[self.position(heap)].1
    }

    pub fn bytes(&self) -> usize {
        self.copied + self.versions.last().map_or(0, |last| last.1.bytes)
    }

    /// Drops the versions that backtracking has left behind.
    #[inline]
    pub fn rewind(&mut self, heap: &Heap) {
        for _ in self.position(heap) + 1..self.versions.len() {
            self.remove(self.versions.len() - 1);
        }
    }

    fn remove(&mut self, position: usize) {
        self.copied -= self.versions.remove(position).1.copied;
    }
}

#[inline]
fn number_of(heap: &Heap, name: Word) -> i64 {
    if name == Word::NIL { 0 } else { heap.at(name.address()).value() }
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
    pub fn has_fired(&self, tuple: &Tuple) -> bool {
        self.history.contains(tuple)
    }

    pub fn note_firing(&mut self, tuple: Tuple) {
        self.bytes += tuple.2.bytes() + 2 * ENTRY_BYTES;
        self.history.insert(tuple);
    }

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
    /// The current version, which is first copied if a choice point could come back to it.
    pub(super) fn store_mut(&mut self) -> &mut Store {
        self.stores.rewind(&self.heap);
        let name = self.heap.at(STORE_VERSION);
        if name == Word::NIL || self.choices.last().is_some_and(|choice| name.address() < choice.heap) {
            self.copy_store(name);
        }
        let last = self.stores.versions.len() - 1;
        &mut self.stores.versions[last].1
    }

    fn copy_store(&mut self, name: Word) {
        if name != Word::NIL {
            self.drop_stores_before(name);
        }
        let (number, mut copy) = self.stores.versions[self.stores.versions.len() - 1].clone();
        copy.copied = COPY_BYTES + (copy.bytes * ENTRY_BYTES).isqrt();
        self.stores.copied += copy.copied;
        self.stores.versions.push((number + 1, copy));
        let name = self.heap.cons(Word::int(number + 1), name);
        self.heap.assign(STORE_VERSION, name);
    }

    /// Drops the versions just before the current one whose choice points have all been cut.
    fn drop_stores_before(&mut self, name: Word) {
        let choices_before =
            |name: Word| self.choices.partition_point(|choice| choice.arguments.address() < name.address());
        let mut kept = self.heap.arg(name, 1);
        while kept != Word::NIL && choices_before(kept) == choices_before(name) {
            kept = self.heap.arg(kept, 1);
        }
        self.heap.assign(name.address() + 1, kept);
        while let [.., (number, _), _] = self.stores.versions[..]
            && number > number_of(&self.heap, kept)
        {
            self.stores.remove(self.stores.versions.len() - 2);
        }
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
        let declared = &self.database.rules.atoms[atom];
        let ground = declared.indexed.iter().filter(|&&position| heap.first_var(heap.arg(goal, position)).is_none());
        let mut buckets: smallvec::SmallVec<[i64; 4]> =
            ground.map(|&position| bucket_for(heap, atom, position, heap.arg(goal, position))).collect();
        buckets.extend(declared.is_listed().then(|| bucket_of_all(atom)));
        heap.each_item(filed, |known| buckets.retain(|bucket| *bucket != known.value()));
        for bucket in buckets {
            let store = self.store_mut();
            store.buckets.insert(bucket as u64, serial.value(), place.value() as Place);
            store.bytes += ENTRY_BYTES;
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
            let store = self.store_mut();
            store.buckets.remove(bucket as u64, serial.value());
            store.bytes -= ENTRY_BYTES;
            buckets = self.heap.arg(buckets, 1);
        }
        self.store_mut().free.push_back(place.value() as Place);
        self.set_place(place.value() as Place, Word::NIL);
        self.set_state(record, DONE);
        self.count_pending(-is_sensitive.value());
    }

    /// The atoms in the store, oldest first: all of them, or those that have the name of `like`.
    pub fn stored_atoms(&self, like: Option<Word>) -> Vec<Word> {
        let (store, wanted) = (self.stores.current(&self.heap), like.and_then(|like| self.heap.functor(like)));
        let (atoms, mut places) = (&self.database.rules.atoms, Vec::new());
        let is_wanted = |atom: usize| wanted.is_none_or(|wanted| atoms[atom].key.functor == wanted);
        let numbers = (0..atoms.len()).filter(|&atom| is_wanted(atom));
        if numbers.clone().all(|atom| atoms[atom].is_listed()) {
            for atom in numbers {
                store.any_place(bucket_of_all(atom), 0, |place| {
                    places.push(place);
                    false
                });
            }
        } else {
            places.extend(0..store.places);
        }
        let mut finder = Finder::default();
        let mut records: Vec<Record> = places.into_iter().map(|place| finder.record(&self.heap, place)).collect();
        records.retain(|&record| record.0 != Word::NIL && is_wanted(self.atom_field(record, ATOM).value() as usize));
        records.sort_by_key(|&record| self.atom_field(record, SERIAL).value());
        records.into_iter().map(|record| self.atom_field(record, GOAL)).collect()
    }
}
