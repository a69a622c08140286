//! The clauses of one predicate, with an index on each argument that a call has needed.

use std::sync::Arc;

use smallvec::SmallVec;

use super::clause_set::ClauseSet;
use super::{Clause, Condition, Map};
use crate::syntax::Place;
use crate::term::Word;

/// Up to this many clauses, a scan is as fast as an index.
const SCANNED: usize = 8;

#[derive(Clone, Default)]
struct Index {
    keyed: Map<Word, ClauseSet>,
    /// The clauses with a variable in this position.
    open: ClauseSet,
}

impl Index {
    fn insert(&mut self, position: usize, clause: &Arc<Clause>) {
        match clause.key(position) {
            Some(key) => self.keyed.entry(key).or_default().insert(clause),
            None => self.open.insert(clause),
        }
    }

    fn remove(&mut self, position: usize, clause: &Clause) {
        let Some(key) = clause.key(position) else { return self.open.remove(clause.order) };
        if let Some(bucket) = self.keyed.get_mut(&key) {
            bucket.remove(clause.order);
            if bucket.len() == 0 {
                self.keyed.remove(&key);
            }
        }
    }
}

#[derive(Clone, Default)]
pub struct Predicate {
    all: ClauseSet,
    indexes: Vec<(usize, Index)>,
    /// The lowest and the highest order given out. None is used twice.
    orders: (i64, i64),
    pub dynamic: bool,
    pub discontiguous: bool,
    pub multifile: bool,
    /// Which arguments a caller must qualify with its module.
    pub meta: Option<Arc<[bool]>>,
    pub declared: Option<Arc<Condition>>,
    /// Where that is, and whether its author has vouched for what `check` cannot see.
    pub declaration: Option<(Place, bool)>,
    /// The file that its clauses came from.
    pub file: Option<Arc<str>>,
}

impl Predicate {
    pub fn is_defined(&self) -> bool {
        self.dynamic || self.multifile || self.discontiguous || self.count() > 0
    }

    pub fn count(&self) -> usize {
        self.all.len()
    }

    pub fn clauses(&self) -> Cursor {
        Cursor::new([self.all.clone(), ClauseSet::Empty], &[])
    }

    pub(super) fn add(&mut self, mut clause: Clause, at_front: bool) {
        let (end, step) = if at_front { (&mut self.orders.0, -1) } else { (&mut self.orders.1, 1) };
        *end += step;
        clause.order = *end;
        let clause = Arc::new(clause);
        self.all.insert(&clause);
        for (position, index) in &mut self.indexes {
            index.insert(*position, &clause);
        }
    }

    pub(super) fn remove(&mut self, clause: &Clause) -> bool {
        if !self.all.find(clause.order, |_| true).is_some_and(|found| std::ptr::eq(&**found, clause)) {
            return false;
        }
        self.all.remove(clause.order);
        for (position, index) in &mut self.indexes {
            index.remove(*position, clause);
        }
        true
    }

    /// The clauses that may match arguments with these keys, or else a position that deserves
    /// an index first.
    pub fn select(&self, keys: &[Word]) -> Result<Cursor, usize> {
        let mut best = [&self.all, &ClauseSet::Empty];
        let size = |sets: [&ClauseSet; 2]| sets[0].len() + sets[1].len();
        let indexed = if size(best) > SCANNED { Clause::INDEXED_ARGUMENTS } else { 0 };
        for (position, key) in keys.iter().enumerate().take(indexed).filter(|(_, key)| !key.is_var()) {
            let (_, index) = self.indexes.iter().find(|index| index.0 == position).ok_or(position)?;
            let sets = [index.keyed.get(key).unwrap_or(&ClauseSet::Empty), &index.open];
            best = std::cmp::min_by_key(best, sets, |sets| size(*sets));
            if size(best) <= SCANNED {
                break;
            }
        }
        Ok(Cursor::new(best.map(ClauseSet::clone), keys))
    }

    /// As [`Predicate::select`], building the indexes that it asks for.
    pub fn select_indexing(&mut self, keys: &[Word]) -> Cursor {
        loop {
            let position = match self.select(keys) {
                Ok(cursor) => return cursor,
                Err(position) => position,
            };
            let mut index = Index::default();
            self.clauses().for_each(|clause| index.insert(position, &clause));
            self.indexes.push((position, index));
        }
    }
}

/// The clauses that a call has yet to try. It sees them as they were when the call began.
#[derive(Clone)]
pub struct Cursor {
    sets: [ClauseSet; 2],
    /// The next match in each set.
    ahead: [Option<Arc<Clause>>; 2],
    keys: SmallVec<[Word; 4]>,
}

impl Cursor {
    fn new(sets: [ClauseSet; 2], keys: &[Word]) -> Cursor {
        let ahead = [0, 1].map(|set| sets[set].find(i64::MIN, |clause| clause.may_match(keys)).cloned());
        Cursor { sets, ahead, keys: keys.into() }
    }

    pub fn is_done(&self) -> bool {
        self.ahead.iter().all(Option::is_none)
    }
}

impl Iterator for Cursor {
    type Item = Arc<Clause>;

    fn next(&mut self) -> Option<Arc<Clause>> {
        let order = |set: usize| self.ahead[set].as_ref().map_or(i64::MAX, |clause| clause.order);
        let set = usize::from(order(1) < order(0));
        let clause = self.ahead[set].take()?;
        self.ahead[set] = self.sets[set].find(clause.order + 1, |next| next.may_match(&self.keys)).cloned();
        Some(clause)
    }
}
