//! The stacks of a machine that is paused between two answers, kept so that it can go on many times.
//!
//! They are pages in persistent vectors, shared with the image before. Which pages differ is
//! known without a write barrier: the collector already tracks how far backtracking has come down,
//! and below that every change is on the trail.

use std::sync::Arc;

use super::Vm;
use super::choice::{Choice, Extra};
use super::collector::Collector;
use crate::term::{Holder, TrailEntry, Word};

const PAGE: usize = 256;

#[derive(Clone)]
struct Pages<T>(im::Vector<Arc<[T]>>);

impl<T: Clone> Pages<T> {
    /// The pages of `items`. Below `unchanged`, they are as in `before` but for the `dirty` ones.
    fn of(
        items: &[T],
        before: Option<&Pages<T>>,
        unchanged: usize,
        dirty: impl IntoIterator<Item = usize>,
    ) -> Pages<T> {
        let mut pages = before.map(|before| before.0.clone()).unwrap_or_default();
        let whole = pages.len() - usize::from(pages.last().is_some_and(|last| last.len() < PAGE));
        pages.truncate(whole.min(unchanged.min(items.len()) / PAGE));
        let dirty: rustc_hash::FxHashSet<usize> =
            dirty.into_iter().map(|index| index / PAGE).filter(|&page| page < pages.len()).collect();
        dirty.into_iter().for_each(|page| pages[page] = items[page * PAGE..][..PAGE].into());
        pages.extend(items[pages.len() * PAGE..].chunks(PAGE).map(Arc::from));
        Pages(pages)
    }

    fn from(&self, first: usize) -> impl Iterator<Item = &T> {
        (first / PAGE..self.0.len()).flat_map(|page| self.0[page].iter()).skip(first % PAGE)
    }

    fn to_vec(&self) -> Vec<T> {
        self.from(0).cloned().collect()
    }
}

#[derive(Clone)]
pub struct VmImage {
    cells: Pages<Word>,
    trail: Pages<TrailEntry>,
    choices: Pages<Choice>,
    extras: Pages<(usize, Extra)>,
    atoms: Arc<Holder>,
    collector: Collector,
}

impl Vm {
    /// `before` must be the latest image of this machine, if there is one.
    pub fn image(&mut self, before: Option<&VmImage>) -> VmImage {
        let changes = self.collector.take_changes(self.heap.top(), self.heap.trail.len());
        self.reset_boundary();
        let undone = before.into_iter().flat_map(|before| before.trail.from(changes.trail));
        let trailed =
            self.heap.trail.iter().skip(if before.is_some() { changes.trail } else { usize::MAX }).chain(undone);
        let dirty = trailed.map(|entry| entry.address).chain(changes.cells);
        let choices = self.choices.partition_point(|choice| choice.heap < changes.heap);
        let extras = self.extras.partition_point(|extra| extra.0 < choices);
        let extent = |atoms: &Holder| (atoms.turnover(), atoms.count());
        let atoms = before.map(|before| before.atoms.clone()).filter(|atoms| extent(atoms) == extent(&self.heap.atoms));
        VmImage {
            cells: Pages::of(&self.heap.cells, before.map(|before| &before.cells), changes.heap, dirty),
            trail: Pages::of(&self.heap.trail, before.map(|before| &before.trail), changes.trail, []),
            choices: Pages::of(&self.choices, before.map(|before| &before.choices), choices, []),
            extras: Pages::of(&self.extras, before.map(|before| &before.extras), extras, []),
            atoms: atoms.unwrap_or_else(|| Arc::new(self.heap.atoms.clone())),
            collector: self.collector.clone(),
        }
    }
}

impl VmImage {
    pub fn restore(&self, vm: &mut Vm) {
        (vm.heap.cells, vm.heap.trail, vm.heap.atoms) =
            (self.cells.to_vec(), self.trail.to_vec(), Holder::clone(&self.atoms));
        (vm.choices, vm.extras, vm.collector) = (self.choices.to_vec(), self.extras.to_vec(), self.collector.clone());
        vm.reset_boundary();
    }
}
