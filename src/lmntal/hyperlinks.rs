//! The ends of each hyperlink. An end is an atom of arity 1 whose name is the hyperlink.

use rustc_hash::{FxHashMap, FxHashSet};

use super::graph::AtomId;
use crate::guard::Datum;

#[derive(Clone, Default)]
pub struct Hyperlinks {
    ends: FxHashMap<u64, FxHashSet<AtomId>>,
    /// No hyperlink has this number or a higher one. A number is never used again, since a history may hold it.
    pub unused: u64,
    /// The hyperlinks that some history holds.
    pub remembered: FxHashSet<u64>,
    /// Those that have gained or lost an end, until that has been looked at.
    pub recounted: Vec<u64>,
}

impl Hyperlinks {
    pub fn clear(&mut self) {
        self.ends.clear();
        self.remembered.clear();
        self.recounted.clear();
    }

    pub fn count(&self, hyperlink: u64) -> usize {
        self.ends.get(&hyperlink).map_or(0, FxHashSet::len)
    }

    pub fn ends(&self, hyperlink: u64) -> Vec<AtomId> {
        let mut ends: Vec<AtomId> = self.ends.get(&hyperlink).into_iter().flatten().copied().collect();
        ends.sort_unstable();
        ends
    }

    #[inline]
    pub(super) fn note_arrival(&mut self, name: &Datum, atom: AtomId) {
        name.hyperlink().inspect(|hyperlink| self.add(hyperlink.number, atom));
    }

    #[inline]
    pub(super) fn note_departure(&mut self, name: &Datum, atom: AtomId) {
        name.hyperlink().inspect(|hyperlink| self.remove(hyperlink.number, atom));
    }

    #[inline(never)]
    fn add(&mut self, hyperlink: u64, end: AtomId) {
        self.ends.entry(hyperlink).or_default().insert(end);
        self.recounted.push(hyperlink);
    }

    #[inline(never)]
    fn remove(&mut self, hyperlink: u64, end: AtomId) {
        let ends = self.ends.entry(hyperlink).or_default();
        ends.remove(&end);
        if ends.is_empty() {
            self.ends.remove(&hyperlink);
        }
        self.recounted.push(hyperlink);
    }
}
