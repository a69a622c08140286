//! The store of rule atoms: what is in it, its indexes, and the `uniq` histories.
//!
//! All of that is persistent. A root cell of the heap says which version is current, so the trail
//! restores it in one move. The atoms themselves are records on the heap, where the collector can
//! move them; the maps reach them through a tree of numbered places, which is on the heap too.

use std::hash::{Hash, Hasher};
use std::ops::ControlFlow;

use rustc_hash::FxHasher;

use super::attributes::count_coroutines;
use super::catalogue::{Catalogue, Index};
use crate::machine::agenda::{Kind, State, Suspension};
use crate::machine::roots::Root;
use crate::machine::vm::Vm;
use crate::persistent::Multimap;
use crate::program::{Notation, Rules};
use crate::term::{Heap, Stored, Tag, Word};

/// Atoms are numbered as they are stored, and partners are tried from the lowest number up. Those of CHR count down.
pub type Serial = i64;
pub type Place = u32;

#[derive(Clone, Default)]
pub struct Store {
    /// One bucket for each atom that is listed, and one for each value of each argument that is indexed.
    buckets: Multimap<Place>,
    catalogue: Catalogue,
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
    /// The number of the rule that fired last.
    latest_rule: usize,
    /// The indexes that `in_store/1` has needed. A version gets them before it is copied, so that they outlast backtracking.
    wanted: Vec<Index>,
}

impl Default for Stores {
    fn default() -> Stores {
        Stores { versions: vec![(0, Store::default())], copied: 0, latest_rule: 0, wanted: Vec::new() }
    }
}

impl Stores {
    /// The position of the version that is current on this heap.
    #[inline]
    fn position(&self, heap: &Heap) -> usize {
        let (number, last) = (number_of(heap, Root::StoreVersion.get(heap)), self.versions.len() - 1);
        if self.versions[last].0 == number { last } else { self.versions.partition_point(|known| known.0 < number) }
    }

    #[inline]
    pub fn current(&self, heap: &Heap) -> &Store {
        &self.versions[self.position(heap)].1
    }

    pub fn latest_rule(&self) -> usize {
        self.latest_rule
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
const GOAL: usize = 0;
const ATOM: usize = 1;
const SERIAL: usize = 2;
const PLACE: usize = 3;
/// The list of the buckets that it is in.
const BUCKETS: usize = 4;
const IS_SENSITIVE: usize = 5;
/// Whether it was ground when it was stored.
const WAS_GROUND: usize = 6;
const FIELDS: usize = 7;

#[derive(Clone, Copy, PartialEq, Eq)]
pub struct StoredAtom(pub Suspension);

impl StoredAtom {
    /// Rule bodies pass the record of their active atom around as a term.
    pub fn from_term(heap: &Heap, term: Word) -> Option<StoredAtom> {
        (term.tag() == Tag::Struct && heap.at(term.address()) == Kind::Atom.header(FIELDS))
            .then_some(StoredAtom(Suspension(term)))
    }

    #[inline(always)]
    pub fn goal(self, heap: &Heap) -> Word {
        self.0.argument(heap, GOAL)
    }

    /// Its position in [`Rules::atoms`].
    #[inline(always)]
    pub fn declaration(self, heap: &Heap) -> usize {
        self.0.argument(heap, ATOM).value() as usize
    }

    #[inline(always)]
    pub fn serial(self, heap: &Heap) -> Serial {
        self.0.argument(heap, SERIAL).value()
    }

    pub(super) fn place(self, heap: &Heap) -> Place {
        self.0.argument(heap, PLACE).value() as Place
    }

    #[inline(always)]
    pub(super) fn was_ground(self, heap: &Heap) -> bool {
        self.0.argument(heap, WAS_GROUND) == Word::TRUE
    }
}

/// The tree has this many bits of a place at each level.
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

pub const fn bucket_of_all(atom: usize) -> i64 {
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

/// Finds records by their places. It remembers a leaf of the tree, since places come in runs.
#[derive(Default)]
pub struct Finder(Option<(Place, Word)>);

impl Finder {
    #[inline]
    pub fn record(&mut self, heap: &Heap, place: Place) -> StoredAtom {
        let child = |node: Word, level: u32| heap.at(node.address() + 1 + digit(place, level));
        let leaf = match self.0 {
            Some((number, leaf)) if number == place >> BITS => leaf,
            _ => (1..LEVELS).rfold(Root::StoreTree.get(heap), child),
        };
        self.0 = Some((place >> BITS, leaf));
        StoredAtom(Suspension(child(leaf, 0)))
    }
}

/// Changes the store in a way that backtracking undoes.
pub struct StoreEditor<'m> {
    stores: &'m mut Stores,
    vm: &'m mut Vm,
    rules: &'m Rules,
}

impl<'m> StoreEditor<'m> {
    pub fn new(stores: &'m mut Stores, vm: &'m mut Vm, rules: &'m Rules) -> StoreEditor<'m> {
        StoreEditor { stores, vm, rules }
    }

    pub(super) fn note_firing(&mut self, rule: usize, tuples: impl Iterator<Item = Tuple>) {
        self.stores.latest_rule = rule;
        tuples.for_each(|tuple| self.store_mut().note_firing(tuple));
    }

    /// The current version, which is first copied if a choice point could come back to it.
    fn store_mut(&mut self) -> &mut Store {
        self.stores.rewind(&self.vm.heap);
        let name = Root::StoreVersion.get(&self.vm.heap);
        if name == Word::NIL || self.vm.choices().last().is_some_and(|choice| choice.keeps(name)) {
            self.copy_store(name);
        }
        let last = self.stores.versions.len() - 1;
        &mut self.stores.versions[last].1
    }

    fn copy_store(&mut self, name: Word) {
        if name != Word::NIL {
            self.drop_stores_before(name);
        }
        self.complete_catalogue();
        let (number, mut copy) = self.stores.versions[self.stores.versions.len() - 1].clone();
        copy.copied = COPY_BYTES + (copy.bytes * ENTRY_BYTES).isqrt();
        self.stores.copied += copy.copied;
        self.stores.versions.push((number + 1, copy));
        let name = self.vm.heap.cons(Word::int(number + 1), name);
        Root::StoreVersion.set(&mut self.vm.heap, name);
    }

    /// Drops the versions just before the current one whose choice points have all been cut.
    fn drop_stores_before(&mut self, name: Word) {
        let choices_before =
            |name: Word| self.vm.choices().partition_point(|choice| choice.arguments.address() < name.address());
        let mut kept = self.vm.heap.arg(name, 1);
        while kept != Word::NIL && choices_before(kept) == choices_before(name) {
            kept = self.vm.heap.arg(kept, 1);
        }
        self.vm.heap.assign(name.address() + 1, kept);
        while let [.., (number, _), _] = self.stores.versions[..]
            && number > number_of(&self.vm.heap, kept)
        {
            self.stores.remove(self.stores.versions.len() - 2);
        }
    }

    fn set_place(&mut self, place: Place, record: Word) {
        let mut cell = Root::StoreTree as usize;
        for level in (0..LEVELS).rev() {
            if self.vm.heap.at(cell) == Word::NIL {
                let node = self.vm.heap.record(Word::header(0, 1 << BITS), &[Word::NIL; 1 << BITS]);
                self.vm.heap.assign(cell, node);
            }
            cell = self.vm.heap.at(cell).address() + 1 + digit(place, level);
        }
        self.vm.heap.assign(cell, record);
    }

    pub fn add(&mut self, atom: usize, goal: Word, is_sensitive: bool) -> StoredAtom {
        let direction = if self.rules.atoms[atom].notation == Notation::Chr { -1 } else { 1 };
        let is_ground = self.vm.heap.first_var(goal).is_none();
        let store = self.store_mut();
        store.serial += 1;
        let place = store.free.pop_back().unwrap_or_else(|| {
            store.places += 1;
            store.places - 1
        });
        let fields = [
            goal,
            Word::count(atom),
            Word::int(direction * store.serial),
            Word::int(place.into()),
            Word::NIL,
            Word::int(is_sensitive.into()),
            if is_ground { Word::TRUE } else { Word::NIL },
        ];
        let record = StoredAtom(Suspension::unlisted(&mut self.vm.heap, Kind::Atom, &fields));
        self.set_place(place, record.0.0);
        count_coroutines(&mut self.vm.heap, is_sensitive.into());
        self.edit_catalogue(record, Catalogue::insert);
        self.file(record);
        record
    }

    /// Puts an atom in the buckets that it belongs in by now, and on the watch lists of its variables.
    pub fn file(&mut self, record: StoredAtom) {
        let [goal, atom, serial, place, filed] =
            [GOAL, ATOM, SERIAL, PLACE, BUCKETS].map(|field| record.0.argument(&self.vm.heap, field));
        let (atom, heap) = (atom.value() as usize, &self.vm.heap);
        let declared = &self.rules.atoms[atom];
        let is_ground = |term: Word| record.was_ground(heap) || heap.first_var(term).is_none();
        let (ground, has_variables) =
            (declared.indexed.iter().filter(|&&position| is_ground(heap.arg(goal, position))), !is_ground(goal));
        let mut buckets: smallvec::SmallVec<[i64; 4]> =
            ground.map(|&position| bucket_for(heap, atom, position, heap.arg(goal, position))).collect();
        buckets.extend(declared.is_listed().then(|| bucket_of_all(atom)));
        heap.each_item(filed, |known| buckets.retain(|bucket| *bucket != known.value()));
        for bucket in buckets {
            let store = self.store_mut();
            store.buckets.insert(bucket as u64, serial.value(), place.value() as Place);
            store.bytes += ENTRY_BYTES;
            let filed = self.vm.heap.cons(Word::int(bucket), record.0.argument(&self.vm.heap, BUCKETS));
            record.0.set_argument(&mut self.vm.heap, BUCKETS, filed);
        }
        if has_variables {
            self.vm.heap.variables(goal).into_iter().for_each(|var| record.0.watch(&mut self.vm.heap, var));
        }
    }

    pub fn remove(&mut self, record: StoredAtom) {
        // A guard of CHR may itself have removed it.
        if record.0.is_done(&self.vm.heap) {
            return;
        }
        let [serial, place, mut buckets, is_sensitive] =
            [SERIAL, PLACE, BUCKETS, IS_SENSITIVE].map(|field| record.0.argument(&self.vm.heap, field));
        while buckets != Word::NIL {
            let bucket = self.vm.heap.arg(buckets, 0).value();
            let store = self.store_mut();
            store.buckets.remove(bucket as u64, serial.value());
            store.bytes -= ENTRY_BYTES;
            buckets = self.vm.heap.arg(buckets, 1);
        }
        self.store_mut().free.push_back(place.value() as Place);
        self.edit_catalogue(record, Catalogue::remove);
        self.set_place(place.value() as Place, Word::NIL);
        record.0.set_state(&mut self.vm.heap, State::Done);
        count_coroutines(&mut self.vm.heap, -is_sensitive.value());
    }

    /// The store has just been changed, so its last version is the current one.
    #[inline(always)]
    fn edit_catalogue(&mut self, record: StoredAtom, edit: fn(&mut Catalogue, &Heap, StoredAtom)) {
        if let Some((_, store)) = self.stores.versions.last_mut().filter(|last| !last.1.catalogue.is_empty()) {
            edit(&mut store.catalogue, &self.vm.heap, record);
        }
    }

    fn complete_catalogue(&mut self) {
        let (position, heap) = (self.stores.position(&self.vm.heap), &self.vm.heap);
        let (store, mut finder) = (&mut self.stores.versions[position].1, Finder::default());
        for &index in &self.stores.wanted {
            if !store.catalogue.has(index) {
                let records = (0..store.places).map(|place| finder.record(heap, place));
                store.catalogue.add_index(heap, index, records.filter(|record| record.0.0 != Word::NIL));
            }
        }
    }

    /// The next few atoms that may match `like`, and the serial number to go on from if there may be more.
    pub fn some_atoms(&mut self, like: Word, from: Option<Serial>) -> (Vec<Word>, Option<Serial>) {
        const FEW: usize = 16;
        let (atoms, heap) = (&self.rules.atoms, &self.vm.heap);
        let mut named = (0..atoms.len()).filter(|&atom| Some(atoms[atom].key.functor) == heap.functor(like));
        let (Some(atom), None) = (named.next(), named.next()) else { return (self.atoms(Some(like)), None) };
        if from.is_none() && self.stores.current(heap).places as usize <= FEW {
            return (self.atoms(Some(like)), None);
        }
        let index = (atom, heap.args(like).iter().position(|&arg| heap.first_var(arg).is_none()));
        if !self.stores.wanted.contains(&index) {
            self.stores.wanted.push(index);
        }
        self.complete_catalogue();
        let (heap, mut finder) = (&self.vm.heap, Finder::default());
        let found = self.stores.current(heap).catalogue.find(heap, index, like, from.unwrap_or(Serial::MIN), FEW + 1);
        let goals = found.iter().take(FEW).map(|&(_, place)| finder.record(heap, place).goal(heap));
        (goals.collect(), found.get(FEW).map(|next| next.0))
    }

    /// The atoms in the store, oldest first: all of them, or those that have the name of `like`.
    pub fn atoms(&self, like: Option<Word>) -> Vec<Word> {
        let (store, wanted) = (self.stores.current(&self.vm.heap), like.and_then(|like| self.vm.heap.functor(like)));
        let (atoms, mut places) = (&self.rules.atoms, Vec::new());
        let is_wanted = |atom: usize| wanted.is_none_or(|wanted| atoms[atom].key.functor == wanted);
        let numbers = (0..atoms.len()).filter(|&atom| is_wanted(atom));
        if numbers.clone().all(|atom| atoms[atom].is_listed()) {
            for atom in numbers {
                store.any_place(bucket_of_all(atom), Serial::MIN, |place| {
                    places.push(place);
                    false
                });
            }
        } else {
            places.extend(0..store.places);
        }
        let mut finder = Finder::default();
        let mut records: Vec<StoredAtom> =
            places.into_iter().map(|place| finder.record(&self.vm.heap, place)).collect();
        records.retain(|&record| {
            record.0.0 != Word::NIL && is_wanted(record.0.argument(&self.vm.heap, ATOM).value() as usize)
        });
        // SWI-Prolog lists the constraints of CHR by their declarations.
        let heap = &self.vm.heap;
        records
            .sort_by_key(|record| ((record.serial(heap) < 0).then(|| record.declaration(heap)), record.serial(heap)));
        records.into_iter().map(|record| record.0.argument(&self.vm.heap, GOAL)).collect()
    }
}
