//! A sliding, generational collector. It keeps cells in order, so choice points still cut the heap
//! back, and the age of variables still orders them.
//!
//! Every write to an old cell is trailed, so the trail is the remembered set and a minor collection
//! needs no other barrier. Marks are kept per cell in a bitmap; the new address of a cell is the
//! number of marks before it.

use rustc_hash::FxHashSet;

use super::Machine;
use crate::term::{ELDEST, Heap, Tag, Word};

/// How many cells are allocated between two collections.
const NURSERY: usize = 1 << 19;
/// How many bytes of atoms are made between two sweeps, at the least.
const ATOM_NURSERY: usize = 1 << 21;

#[derive(Clone)]
pub struct Collector {
    /// No cell below this ever moves: the host, or an outer run, holds on to it.
    pub floor: usize,
    /// The cells below this have survived a collection.
    pub old: usize,
    /// The length of the trail when `old` was set, and when `floor` was.
    seen_trail: usize,
    floor_trail: usize,
    /// The size of the heap at which the old cells are collected too.
    next_major: usize,
    /// How many of the heap's atoms an outer run may hold on to, and the turnover at which to sweep.
    pub oldest_atoms: usize,
    next_sweep: usize,
    /// Cells below the floor that point above it, and that the trail knows nothing of.
    untrailed: Vec<usize>,
    /// Kept once an image of the machine has been taken.
    changes: Option<Changes>,
}

/// How much of the heap and the trail may differ from the latest image.
#[derive(Clone, Default)]
pub struct Changes {
    pub heap: usize,
    pub trail: usize,
    /// Cells that were written, and that the trail no longer names.
    pub cells: FxHashSet<usize>,
}

impl Collector {
    pub fn above(floor: usize) -> Collector {
        Collector {
            floor,
            old: floor,
            seen_trail: 0,
            floor_trail: 0,
            next_major: 3 * NURSERY,
            oldest_atoms: 0,
            next_sweep: ATOM_NURSERY,
            untrailed: Vec::new(),
            changes: None,
        }
    }

    /// Leaves all that exists alone, until [`Collector::unpin`] is given what this returns.
    pub fn pin(&mut self, heap: usize, trail: usize) -> (usize, usize) {
        self.note_changes(&[]);
        let outer = (self.floor, self.floor_trail);
        (self.floor, self.old, self.floor_trail, self.seen_trail) = (heap, heap, trail, trail);
        outer
    }

    /// `old` and `seen_trail` are as low as backtracking has been, until they are raised again.
    pub fn note_changes(&mut self, cells: &[usize]) {
        if let Some(changes) = &mut self.changes {
            (changes.heap, changes.trail) = (changes.heap.min(self.old), changes.trail.min(self.seen_trail));
            changes.cells.extend(cells.iter().filter(|&&cell| cell < changes.heap));
        }
    }

    /// Gives the changes so far, and makes every cell old, so that later writes are trailed.
    pub fn take_changes(&mut self, heap: usize, trail: usize) -> Changes {
        self.note_changes(&[]);
        (self.old, self.seen_trail) = (heap, trail);
        self.changes.replace(Changes { heap, trail, cells: FxHashSet::default() }).unwrap_or_default()
    }

    pub fn unpin(&mut self, outer: (usize, usize)) {
        (self.floor, self.floor_trail) = outer;
        if !self.untrailed.is_empty() {
            self.untrailed.retain(|&address| address < outer.0);
            self.forget_generations();
        }
    }

    #[inline(always)]
    pub fn rewind(&mut self, heap: usize, trail: usize) {
        self.old = self.old.min(heap);
        self.seen_trail = self.seen_trail.min(trail);
    }

    /// An old cell was made to point to a young one behind the trail's back.
    pub fn note_untrailed(&mut self, address: usize) {
        if address < self.floor && !self.untrailed.contains(&address) {
            self.untrailed.push(address);
        }
        self.forget_generations();
    }

    fn forget_generations(&mut self) {
        (self.old, self.seen_trail) = (self.floor, self.floor_trail);
    }
}

/// Which cells from `base` on are live.
struct Marks {
    base: usize,
    bits: Vec<u64>,
    /// How many marks come before each word of `bits`.
    ranks: Vec<usize>,
    todo: Vec<Word>,
}

impl Marks {
    /// Whether the cell was unmarked.
    #[inline(always)]
    fn set(&mut self, address: usize) -> bool {
        let (word, bit) = ((address - self.base) / 64, 1 << ((address - self.base) % 64));
        let is_new = self.bits[word] & bit == 0;
        self.bits[word] |= bit;
        is_new
    }

    #[inline(always)]
    fn keep(&mut self, cells: &[Word], address: usize) {
        let content = cells[address];
        if self.set(address) && content.is_pointer() && content.address() >= self.base {
            self.todo.push(content);
        }
    }

    fn trace(&mut self, cells: &[Word], root: Word) {
        if root.is_pointer() && root.address() >= self.base {
            self.todo.push(root);
        }
        while let Some(word) = self.todo.pop() {
            let address = word.address();
            match word.tag() {
                Tag::Watched if cells[address] == word => {
                    (address..=address + ELDEST).for_each(|cell| self.keep(cells, cell))
                }
                Tag::List => [address + 1, address].into_iter().for_each(|cell| self.keep(cells, cell)),
                Tag::Struct if self.set(address) => {
                    (address + 1..=address + cells[address].size()).rev().for_each(|cell| self.keep(cells, cell))
                }
                Tag::Boxed if self.set(address) => {
                    (address + 1..=address + cells[address].size()).for_each(|cell| _ = self.set(cell))
                }
                Tag::Var | Tag::Watched => self.keep(cells, address),
                _ => {}
            }
        }
    }

    fn is_live(&self, address: usize) -> bool {
        address.checked_sub(self.base).is_none_or(|offset| self.bits[offset / 64] >> (offset % 64) & 1 == 1)
    }

    fn count(&mut self) {
        self.ranks = vec![0; self.bits.len()];
        for index in 1..self.bits.len() {
            self.ranks[index] = self.ranks[index - 1] + self.bits[index - 1].count_ones() as usize;
        }
    }

    #[inline(always)]
    fn new_address(&self, address: usize) -> usize {
        let Some(offset) = address.checked_sub(self.base) else { return address };
        let earlier = self.bits[offset / 64] & ((1 << (offset % 64)) - 1);
        self.base + self.ranks[offset / 64] + earlier.count_ones() as usize
    }

    #[inline(always)]
    fn moved(&self, word: Word) -> Word {
        if word.is_pointer() { word.moved_to(self.new_address(word.address())) } else { word }
    }

    fn slide(&self, cells: &mut Vec<Word>) {
        let (mut to, mut raw) = (self.base, 0);
        for (index, mut bits) in self.bits.iter().copied().enumerate() {
            while bits != 0 {
                let cell = cells[self.base + index * 64 + bits.trailing_zeros() as usize];
                cells[to] = if raw > 0 { cell } else { self.moved(cell) };
                raw = if raw > 0 {
                    raw - 1
                } else if cell.is_raw_header() {
                    cell.size()
                } else {
                    0
                };
                to += 1;
                bits &= bits - 1;
            }
        }
        cells.truncate(to);
    }
}

impl Machine {
    pub(super) fn collect_if_due(&mut self, live: usize) {
        let Collector { old, seen_trail, next_major, .. } = self.collector;
        let growth = self.heap.top() - old + 2 * self.heap.trail.len().saturating_sub(seen_trail);
        if growth > NURSERY || self.limits.collect_always {
            self.collect(live);
        }
        if self.collector.old + self.heap.trail.len() > next_major
            || self.heap.atoms.turnover() > self.collector.next_sweep
            || self.limits.collect_always && self.statistics.reductions.is_multiple_of(4)
        {
            self.collect_everything(live);
        }
    }

    pub(super) fn collect_everything(&mut self, live: usize) {
        self.collector.forget_generations();
        self.collect(live);
        if self.prune_watch_lists() > self.heap.top() / 64 {
            self.collector.forget_generations();
            self.collect(live);
        }
        let size = self.heap.top() + self.heap.trail.len();
        self.collector.next_major = (3 * NURSERY).max(3 * size);
        let Heap { cells, trail, atoms, .. } = &mut self.heap;
        let roots = cells.iter().chain(trail.iter().map(|entry| &entry.old)).chain(&self.regs[..live]);
        atoms.sweep(self.collector.oldest_atoms, roots.copied());
        self.collector.next_sweep = atoms.turnover() + ATOM_NURSERY.max(2 * size * size_of::<Word>());
    }

    /// Collects the young cells. The first `live` registers are roots.
    fn collect(&mut self, live: usize) {
        let Collector { old: base, seen_trail, .. } = self.collector;
        let first_choice = self.choices.partition_point(|choice| choice.heap <= base && choice.trail <= seen_trail);
        let mut remembered: Vec<usize> =
            self.heap.trail[seen_trail..].iter().map(|entry| entry.address).filter(|&address| address < base).collect();
        remembered.extend(&self.collector.untrailed);
        remembered.sort_unstable();
        remembered.dedup();
        self.collector.note_changes(&remembered);
        self.tidy_trail(first_choice, seen_trail);

        let mut marks =
            Marks { base, bits: vec![0; (self.heap.top() - base) / 64 + 1], ranks: Vec::new(), todo: Vec::new() };
        let mut cells = std::mem::take(&mut self.heap.cells);
        for entry in &self.heap.trail[seen_trail..] {
            // Backtracking may unbind a watched variable, which then needs its lists again.
            let is_watched = entry.old == Word::pointer(Tag::Watched, entry.address);
            for address in entry.address..=entry.address + if is_watched { ELDEST } else { 0 } {
                marks.trace(&cells, Word::pointer(Tag::Var, address));
            }
        }
        remembered.iter().for_each(|&address| marks.trace(&cells, cells[address]));
        self.each_root(live, first_choice, seen_trail, |root| marks.trace(&cells, *root));
        if let Some(tracing) = &mut self.tracing {
            tracing.notes.subjects.retain(|&address, _| marks.is_live(address));
            tracing.notes.subjects.values().for_each(|&subject| marks.trace(&cells, subject));
        }

        marks.count();
        if let Some(tracing) = &mut self.tracing {
            tracing.notes.subjects.values_mut().for_each(|subject| *subject = marks.moved(*subject));
            tracing.notes.relocate(base, |address| marks.is_live(address).then(|| marks.new_address(address)));
        }
        marks.slide(&mut cells);
        remembered.iter().for_each(|&address| cells[address] = marks.moved(cells[address]));
        self.each_root(live, first_choice, seen_trail, |root| *root = marks.moved(*root));
        self.heap.trail[seen_trail..].iter_mut().for_each(|entry| entry.address = marks.new_address(entry.address));
        self.choices[first_choice..].iter_mut().for_each(|choice| choice.heap = marks.new_address(choice.heap));
        self.heap.cells = cells;
        (self.collector.old, self.collector.seen_trail) = (self.heap.top(), self.heap.trail.len());
        self.reset_boundary();
    }

    fn each_root(&mut self, live: usize, first_choice: usize, first_entry: usize, mut visit: impl FnMut(&mut Word)) {
        self.regs[..live].iter_mut().for_each(&mut visit);
        [&mut self.continuation, &mut self.position, &mut self.agenda].into_iter().for_each(&mut visit);
        for choice in &mut self.choices[first_choice..] {
            [&mut choice.arguments, &mut choice.continuation, &mut choice.position, &mut choice.agenda]
                .into_iter()
                .for_each(&mut visit);
        }
        self.heap.trail[first_entry..].iter_mut().for_each(|entry| visit(&mut entry.old));
    }

    /// Drops the entries that backtracking does not need: those for cells younger than their choice
    /// point, and all but the first for a cell that is overwritten again and again.
    fn tidy_trail(&mut self, first_choice: usize, first_entry: usize) {
        let (mut from, mut to) = (first_entry, first_entry);
        for next in first_choice..=self.choices.len() {
            let end = self.choices.get(next).map_or(self.heap.trail.len(), |choice| choice.trail.max(from));
            let boundary = next.checked_sub(1).map_or(0, |owner| self.choices[owner].heap).max(self.collector.floor);
            let mut overwritten = FxHashSet::default();
            for index in from..end {
                let entry = self.heap.trail[index];
                if entry.address < boundary && (entry.is_binding() || overwritten.insert(entry.address)) {
                    self.heap.trail[to] = entry;
                    to += 1;
                }
            }
            from = end;
            if let Some(choice) = self.choices.get_mut(next).filter(|choice| choice.trail >= first_entry) {
                choice.trail = to;
            }
        }
        self.heap.trail.truncate(to);
    }
}
