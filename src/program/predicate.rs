//! The clauses of one predicate, with an index on each argument that a call has needed.

use std::sync::Arc;

use smallvec::SmallVec;

use super::{Clause, Condition};
use crate::persistent::{Multimap, Rank, Reader, Sequence};
use crate::syntax::Place;
use crate::term::Word;

/// Up to this many clauses, a scan is as fast as an index.
const SCANNED: usize = 8;
/// How many leading arguments can select clauses by index.
const INDEXED_ARGUMENTS: usize = 16;

type Clauses = Sequence<Arc<Clause>>;

#[derive(Clone, Default)]
struct Index {
    keyed: Multimap<Arc<Clause>>,
    /// The clauses with a variable in this position.
    open: Clauses,
}

impl Index {
    fn insert(&mut self, position: usize, clause: Arc<Clause>) {
        match clause.key(position) {
            Some(key) => self.keyed.insert(key.bits(), clause.order, clause),
            None => self.open.insert(clause.order, clause),
        }
    }

    fn remove(&mut self, position: usize, clause: &Clause) {
        match clause.key(position) {
            Some(key) => self.keyed.remove(key.bits(), clause.order),
            None => _ = self.open.remove(clause.order),
        }
    }
}

#[derive(Clone, Default)]
pub struct Predicate {
    all: Clauses,
    indexes: Vec<(usize, Index)>,
    /// The lowest and the highest order given out. None is used twice.
    orders: (i64, i64),
    /// How many of its clauses have a body.
    rules: usize,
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
    /// About how much memory one takes without its clauses.
    pub const BYTES: usize = size_of::<Predicate>() + 256;

    /// It changes with each clause that is added or removed.
    pub fn state(&self) -> (i64, i64, usize) {
        (self.orders.0, self.orders.1, self.count())
    }

    pub fn is_defined(&self) -> bool {
        self.dynamic || self.multifile || self.discontiguous || self.count() > 0
    }

    pub fn count(&self) -> usize {
        self.all.len()
    }

    pub fn has_rules(&self) -> bool {
        self.rules > 0
    }

    pub fn clauses(&self) -> Cursor {
        Matches([&self.all, &Clauses::Empty]).cursor(&[], Rank::MIN)
    }

    pub(super) fn add(&mut self, mut clause: Clause, at_front: bool) {
        let (end, step) = if at_front { (&mut self.orders.0, -1) } else { (&mut self.orders.1, 1) };
        *end += step;
        clause.order = *end;
        self.rules += usize::from(!clause.is_fact);
        let clause = Arc::new(clause);
        for (position, index) in &mut self.indexes {
            index.insert(*position, clause.clone());
        }
        self.all.insert(clause.order, clause);
    }

    pub(super) fn remove(&mut self, clause: &Clause) -> bool {
        let Some(found) = self.all.remove(clause.order) else { return false };
        // A predicate that was abolished and made anew gives out the same orders again.
        if !std::ptr::eq(&*found, clause) {
            self.all.insert(found.order, found);
            return false;
        }
        self.rules -= usize::from(!clause.is_fact);
        for (position, index) in &mut self.indexes {
            index.remove(*position, clause);
        }
        true
    }

    /// The clauses that may match arguments with these keys, or else a position that deserves
    /// an index first.
    pub fn select(&self, keys: &[Word]) -> Result<Matches<'_>, usize> {
        let mut best = [&self.all, &Clauses::Empty];
        let size = |sets: [&Clauses; 2]| sets[0].len() + sets[1].len();
        let indexed = if size(best) > SCANNED { INDEXED_ARGUMENTS } else { 0 };
        for (position, key) in keys.iter().enumerate().take(indexed).filter(|(_, key)| !key.is_var()) {
            let (_, index) = self.indexes.iter().find(|index| index.0 == position).ok_or(position)?;
            let sets = [index.keyed.get(key.bits()).unwrap_or(&Clauses::Empty), &index.open];
            best = std::cmp::min_by_key(best, sets, |sets| size(*sets));
            if size(best) <= SCANNED {
                break;
            }
        }
        Ok(Matches(best))
    }

    /// As [`Predicate::select`], building the indexes that it asks for.
    pub fn select_indexing(&mut self, keys: &[Word]) -> Matches<'_> {
        while let Err(position) = self.select(keys) {
            let mut index = Index::default();
            self.clauses().for_each(|clause| index.insert(position, clause));
            self.indexes.push((position, index));
        }
        self.select(keys).unwrap_or(Matches([&self.all, &Clauses::Empty]))
    }
}

/// The two sets that hold all clauses for a call: those with one of its keys, and those with none.
#[derive(Clone, Copy)]
pub struct Matches<'a>([&'a Clauses; 2]);

impl<'a> Matches<'a> {
    #[inline]
    pub fn cursor(self, keys: &[Word], from: Rank) -> Cursor {
        let readers = [self.0[0].reader_from(from), self.0[1].reader_from(from)];
        let mut cursor = Cursor { readers, keys: SmallVec::from_slice(keys) };
        cursor.readers.iter_mut().for_each(|reader| reader.skip(0, |clause| clause.may_match(keys)));
        cursor
    }

    /// The first match, and a cursor only if there are more.
    #[inline]
    pub fn split_first(self, keys: &[Word]) -> Option<(Arc<Clause>, Option<Cursor>)> {
        let (first, second) = self.first_two(keys)?;
        Some((first.clone(), second.map(|rank| self.cursor(keys, rank))))
    }

    /// The first match, and the rank of the second.
    #[inline]
    pub fn first_two(self, keys: &[Word]) -> Option<(&'a Arc<Clause>, Option<Rank>)> {
        if let [Clauses::One((_, only)), Clauses::Empty] = self.0 {
            return only.may_match(keys).then_some((only, None));
        }
        let mut found: [Option<&Arc<Clause>>; 2] = [None; 2];
        for set in self.0 {
            let mut count = 0;
            set.find_from(Rank::MIN, |clause| {
                if clause.may_match(keys) {
                    let is_before = |other: Option<&Arc<Clause>>| other.is_none_or(|other| clause.order < other.order);
                    if is_before(found[0]) {
                        found = [Some(clause), found[0]];
                    } else if is_before(found[1]) {
                        found[1] = Some(clause);
                    }
                    count += 1;
                }
                count == 2
            });
        }
        Some((found[0]?, found[1].map(|second| second.order)))
    }
}

/// The clauses that a call has yet to try. It sees them as they were when the call began.
#[derive(Clone)]
pub struct Cursor {
    /// Each stands at its next match.
    readers: [Reader<Arc<Clause>>; 2],
    keys: SmallVec<[Word; 3]>,
}

impl Cursor {
    /// The reader that has the next clause.
    #[inline]
    fn leader(&self) -> usize {
        let order = |set: usize| self.readers[set].peek().map_or(Rank::MAX, |next| next.0);
        usize::from(order(1) < order(0))
    }

    #[inline]
    pub fn peek(&self) -> Option<&Clause> {
        self.readers[self.leader()].peek().map(|next| &*next.1)
    }

    pub fn is_done(&self) -> bool {
        self.readers.iter().all(|reader| reader.peek().is_none())
    }
}

impl Iterator for Cursor {
    type Item = Arc<Clause>;

    #[inline]
    fn next(&mut self) -> Option<Arc<Clause>> {
        let reader = &mut self.readers[self.leader()];
        let clause = reader.peek()?.1.clone();
        reader.skip(1, |next| next.may_match(&self.keys));
        Some(clause)
    }
}
