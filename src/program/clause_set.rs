//! A persistent set of clauses, in order. Most buckets of an index hold one or two, and a tree
//! node for each would multiply the size of a large table.

use std::sync::Arc;

use super::Clause;

const FEW: usize = 16;

#[derive(Clone, Default)]
pub enum ClauseSet {
    #[default]
    Empty,
    One(Arc<Clause>),
    Few(Arc<[Arc<Clause>]>),
    Many(Arc<im::OrdMap<i64, Arc<Clause>>>),
}

impl ClauseSet {
    fn from_sorted(clauses: impl Iterator<Item = Arc<Clause>>) -> ClauseSet {
        let mut clauses: smallvec::SmallVec<[Arc<Clause>; FEW]> = clauses.collect();
        match clauses.len() {
            0 => ClauseSet::Empty,
            1 => ClauseSet::One(clauses.remove(0)),
            2..=FEW => ClauseSet::Few(clauses.into_iter().collect()),
            _ => ClauseSet::Many(Arc::new(clauses.into_iter().map(|clause| (clause.order, clause)).collect())),
        }
    }

    /// The clauses, unless there are many.
    fn few(&self) -> &[Arc<Clause>] {
        match self {
            ClauseSet::One(clause) => std::slice::from_ref(clause),
            ClauseSet::Few(clauses) => clauses,
            _ => &[],
        }
    }

    pub fn len(&self) -> usize {
        match self {
            ClauseSet::Many(map) => map.len(),
            _ => self.few().len(),
        }
    }

    pub fn insert(&mut self, clause: &Arc<Clause>) {
        if let ClauseSet::Many(map) = self {
            Arc::make_mut(map).insert(clause.order, clause.clone());
            return;
        }
        let (before, after) = self.few().split_at(self.few().partition_point(|old| old.order < clause.order));
        *self = ClauseSet::from_sorted(before.iter().chain([clause]).chain(after).cloned());
    }

    pub fn remove(&mut self, order: i64) {
        match self {
            ClauseSet::Many(map) => _ = Arc::make_mut(map).remove(&order),
            _ => *self = ClauseSet::from_sorted(self.few().iter().filter(|old| old.order != order).cloned()),
        }
    }

    /// The first clause at or after `order` that is `wanted`.
    pub fn find(&self, order: i64, wanted: impl Fn(&Clause) -> bool) -> Option<&Arc<Clause>> {
        match self {
            ClauseSet::Many(map) => match map.get_next(&order)?.1 {
                first if wanted(first) => Some(first),
                _ => map.range(order..).map(|entry| entry.1).find(|clause| wanted(clause)),
            },
            _ => self.few().iter().find(|clause| clause.order >= order && wanted(clause)),
        }
    }
}
