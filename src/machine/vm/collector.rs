//! A sliding, generational collector. It keeps cells in order, so choice points still cut the heap
//! back, and the age of variables still orders them.
//!
//! Every write to an old cell is trailed, so the trail is the remembered set and a minor collection
//! needs no other barrier. Marks are kept per cell in a bitmap; the new address of a cell is the
//! number of marks before it. See Appleby, Carlsson, Haridi and Sahlin, "Garbage Collection for
//! Prolog Based on WAM" (1988), for sliding and for generations that follow the choice points.

use rustc_hash::FxHashSet;

use super::Vm;
use crate::machine::agenda::Focus;
use crate::term::{ELDEST, Heap, Tag, Word};

/// How many cells are allocated between two collections.
const NURSERY: usize = 1 << 19;
/// How many bytes of atoms are made between two sweeps, at the least.
const ATOM_NURSERY: usize = 1 << 21;

#[derive(Clone)]
pub(super) struct Collector {
    /// No cell below this ever moves: the host, or an outer run, holds on to it.
    floor: usize,
    /// The cells below this have survived a collection.
    old: usize,
    /// The length of the trail when `old` was set, and when `floor` was.
    seen_trail: usize,
    floor_trail: usize,
    /// The size of the heap at which the old cells are collected too.
    next_major: usize,
    /// How many of the heap's atoms an outer run may hold on to, and the turnover at which to sweep.
    oldest_atoms: usize,
    next_sweep: usize,
    /// Cells below the floor that point above it, and that the trail knows nothing of.
    untrailed: Vec<usize>,
    /// Kept once an image of the machine has been taken.
    changes: Option<Changes>,
}

/// What a collection must keep, and update, besides the machine's own stacks.
pub struct Roots<'a> {
    /// How many argument registers are in use.
    pub live: usize,
    pub focus: &'a mut Focus,
    pub annotations: Option<&'a mut dyn Annotations>,
}

/// A table that is keyed by the addresses of cells. An entry lives only as long as its cell.
pub trait Annotations {
    /// Drops the entries of dead cells, and gives the terms that the others hold.
    fn retain(&mut self, is_live: &dyn Fn(usize) -> bool) -> Vec<Word>;
    /// The cells from `base` on have moved. `moved` gives the new address of each that is left.
    fn relocate(&mut self, base: usize, moved: &dyn Fn(usize) -> Option<usize>);
}

/// What [`Vm::unpin`] needs in order to free the cells that [`Vm::pin`] fixed.
#[derive(Clone, Copy)]
pub struct Pinned {
    floor: usize,
    floor_trail: usize,
    oldest_atoms: usize,
}

/// How much of the heap and the trail may differ from the latest image.
#[derive(Clone, Default)]
pub(super) struct Changes {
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

    #[inline(always)]
    pub fn old(&self) -> usize {
        self.old
    }

    /// Records that these cells were written. Call it before raising `old` and `seen_trail`: they show
    /// how far down backtracking has been, and everything above that may have changed too.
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

    #[inline(always)]
    pub fn rewind(&mut self, heap: usize, trail: usize) {
        self.old = self.old.min(heap);
        self.seen_trail = self.seen_trail.min(trail);
    }

    /// An old cell was made to point to a young one, and the write was not trailed.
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

impl Vm {
    /// Keeps every cell that exists now where it is, for a run that is about to start. The caller of a
    /// nested run may hold atoms in Rust variables too.
    pub fn pin(&mut self, is_nested: bool) -> Pinned {
        let (collector, heap, trail) = (&mut self.collector, self.heap.top(), self.heap.trail.len());
        let Collector { floor, floor_trail, oldest_atoms, .. } = *collector;
        collector.note_changes(&[]);
        (collector.floor, collector.old, collector.floor_trail, collector.seen_trail) = (heap, heap, trail, trail);
        collector.oldest_atoms = if is_nested { self.heap.atoms.count() } else { 0 };
        Pinned { floor, floor_trail, oldest_atoms }
    }

    pub fn unpin(&mut self, Pinned { floor, floor_trail, oldest_atoms }: Pinned) {
        let collector = &mut self.collector;
        (collector.floor, collector.floor_trail, collector.oldest_atoms) = (floor, floor_trail, oldest_atoms);
        if !collector.untrailed.is_empty() {
            collector.untrailed.retain(|&address| address < floor);
            collector.forget_generations();
        }
    }

    pub fn is_minor_collection_due(&self) -> bool {
        let Collector { old, seen_trail, .. } = self.collector;
        self.heap.top() - old + 2 * self.heap.trail.len().saturating_sub(seen_trail) > NURSERY
    }

    pub fn is_major_collection_due(&self) -> bool {
        let Collector { old, next_major, next_sweep, .. } = self.collector;
        old + self.heap.trail.len() > next_major || self.heap.atoms.turnover() > next_sweep
    }

    /// Collects every cell that is not pinned, and the atoms. `prune` then unlinks what has no further
    /// use though it can be reached, and says how many items that was.
    pub fn collect_everything(&mut self, roots: &mut Roots<'_>, prune: impl FnOnce(&mut Heap) -> usize) {
        self.collector.forget_generations();
        self.collect(roots);
        if prune(&mut self.heap) > self.heap.top() / 64 {
            self.collector.forget_generations();
            self.collect(roots);
        }
        let size = self.heap.top() + self.heap.trail.len();
        self.collector.next_major = (3 * NURSERY).max(3 * size);
        let Heap { cells, trail, atoms, .. } = &mut self.heap;
        let terms = cells.iter().chain(trail.iter().map(|entry| &entry.old)).chain(&self.regs[..roots.live]);
        atoms.sweep(self.collector.oldest_atoms, terms.copied());
        self.collector.next_sweep = atoms.turnover() + ATOM_NURSERY.max(2 * size * size_of::<Word>());
    }

    /// Collects the young cells.
    pub fn collect(&mut self, roots: &mut Roots<'_>) {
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
        self.each_root(roots, first_choice, seen_trail, |root| marks.trace(&cells, *root));
        if let Some(annotations) = &mut roots.annotations {
            annotations
                .retain(&|address| marks.is_live(address))
                .into_iter()
                .for_each(|term| marks.trace(&cells, term));
        }
        marks.count();
        if let Some(annotations) = &mut roots.annotations {
            annotations.relocate(base, &|address| marks.is_live(address).then(|| marks.new_address(address)));
        }
        marks.slide(&mut cells);
        remembered.iter().for_each(|&address| cells[address] = marks.moved(cells[address]));
        self.each_root(roots, first_choice, seen_trail, |root| *root = marks.moved(*root));
        self.heap.trail[seen_trail..].iter_mut().for_each(|entry| entry.address = marks.new_address(entry.address));
        self.choices[first_choice..].iter_mut().for_each(|choice| choice.heap = marks.new_address(choice.heap));
        self.heap.cells = cells;
        (self.collector.old, self.collector.seen_trail) = (self.heap.top(), self.heap.trail.len());
        self.reset_boundary();
    }

    fn each_root(
        &mut self,
        roots: &mut Roots<'_>,
        first_choice: usize,
        first_entry: usize,
        mut visit: impl FnMut(&mut Word),
    ) {
        self.regs[..roots.live]
            .iter_mut()
            .chain([&mut self.continuation])
            .chain(roots.focus.roots())
            .for_each(&mut visit);
        for choice in &mut self.choices[first_choice..] {
            [&mut choice.arguments, &mut choice.continuation]
                .into_iter()
                .chain(choice.focus.roots())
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

#[cfg(test)]
mod tests {
    use super::super::Alternative;
    use super::*;
    use crate::fixtures::{read, written};

    fn collect(vm: &mut Vm, live: usize) {
        vm.collect(&mut Roots { live, focus: &mut { Focus::START }, annotations: None });
    }

    fn put(vm: &mut Vm, reg: u16, text: &str) {
        read(&mut vm.heap, "garbage([1, 2, 3], 4.5)");
        let term = read(&mut vm.heap, text);
        vm.set(reg, term);
    }

    #[test]
    fn only_what_the_live_registers_reach_is_kept() {
        let mut vm = Vm::default();
        let empty = vm.heap.top();
        put(&mut vm, 0, "f(a, [b])");
        put(&mut vm, 1, "dead(x)");
        collect(&mut vm, 1);
        assert_eq!((written(&vm.heap, vm.reg(0)).as_str(), vm.heap.top() - empty), ("f(a,[b])", 5));
    }

    #[test]
    fn the_bits_of_a_box_are_not_taken_for_pointers() {
        let mut vm = Vm::default();
        // Its words have each of the pointer tags, with addresses in the heap.
        let big = (0..5u32).fold(num_bigint::BigInt::from(1), |high, tag| (high << 64) + 8 * 20 + tag);
        let text = format!("f({big},2.5,\"text\")");
        put(&mut vm, 0, &text);
        collect(&mut vm, 1);
        assert_eq!(written(&vm.heap, vm.reg(0)), text);
    }

    #[test]
    fn variables_keep_their_order_and_their_sharing() {
        let mut vm = Vm::default();
        put(&mut vm, 1, "f(X, X)");
        put(&mut vm, 0, "Y");
        collect(&mut vm, 2);
        let (first, second, younger) = (vm.heap.arg(vm.value(1), 0), vm.heap.arg(vm.value(1), 1), vm.value(0));
        assert!(first.is_var() && first == second && vm.heap.compare(first, younger).is_lt());
    }

    #[test]
    fn an_old_cell_keeps_the_young_term_that_it_is_bound_to() {
        let mut vm = Vm::default();
        put(&mut vm, 0, "old(_)");
        collect(&mut vm, 1);
        put(&mut vm, 1, "young([1])");
        vm.heap.bind(vm.heap.arg(vm.value(0), 0), vm.value(1));
        collect(&mut vm, 1);
        assert_eq!(written(&vm.heap, vm.reg(0)), "old(young([1]))");
    }

    #[test]
    fn backtracking_undoes_a_binding_that_was_made_before_a_collection() {
        let mut vm = Vm::default();
        put(&mut vm, 0, "saved(_, kept)");
        vm.push_choice(Alternative::None, 1, Focus::START);
        put(&mut vm, 1, "value(1)");
        vm.heap.bind(vm.heap.arg(vm.value(0), 0), vm.value(1));
        collect(&mut vm, 0);
        vm.restore_choice(&mut { Focus::START });
        assert!(vm.heap.arg(vm.value(0), 0).is_var());
        assert_eq!(written(&vm.heap, vm.heap.arg(vm.value(0), 1)), "kept");
    }

    #[test]
    fn pinned_cells_stay_where_they_are() {
        let mut vm = Vm::default();
        let held = read(&mut vm.heap, "held(by, rust)");
        vm.pin(false);
        put(&mut vm, 0, "f(x)");
        vm.collect_everything(&mut Roots { live: 1, focus: &mut { Focus::START }, annotations: None }, |_| 0);
        assert_eq!(written(&vm.heap, held), "held(by,rust)");
    }
}
