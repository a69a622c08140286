//! Items in the order of their ranks. They lie in chunks, so that a scan seldom touches the tree.

use std::sync::Arc;

use smallvec::{SmallVec, smallvec};

pub type Rank = i64;
type Items<T> = SmallVec<[(Rank, T); 2]>;
type Chunk<T> = Arc<Items<T>>;

const CHUNK: usize = 32;

/// Most buckets of an index hold one item, which then needs no allocation.
#[derive(Clone, Default)]
pub enum Sequence<T> {
    #[default]
    Empty,
    One((Rank, T)),
    Many(Arc<Chunks<T>>),
}

#[derive(Clone)]
pub struct Chunks<T> {
    len: usize,
    /// Each is filed under a rank that none of its items exceeds, and that all later items do.
    earlier: im::OrdMap<Rank, Chunk<T>>,
    /// No chunk is filed above this.
    ceiling: Rank,
    last: Items<T>,
}

fn position<T>(items: &[(Rank, T)], rank: Rank) -> usize {
    items.partition_point(|item| item.0 < rank)
}

impl<T: Clone> Chunks<T> {
    fn may_have_earlier(&self, rank: Rank) -> bool {
        rank <= self.ceiling && !self.earlier.is_empty()
    }

    /// The first of the earlier chunks that may have an item of this rank or above.
    fn chunk_from(&self, rank: Rank) -> Option<(&Rank, &Chunk<T>)> {
        if self.may_have_earlier(rank) { self.earlier.get_next(&rank) } else { None }
    }

    /// The chunk that a rank belongs in, and where it is filed.
    fn home(&mut self, rank: Rank) -> (Option<Rank>, &mut Items<T>) {
        match if rank > self.ceiling { None } else { self.earlier.get_next_mut(&rank) } {
            Some((&filed, chunk)) => (Some(filed), Arc::make_mut(chunk)),
            None => (None, &mut self.last),
        }
    }

    fn insert(&mut self, rank: Rank, item: T) {
        self.len += 1;
        let (_, chunk) = self.home(rank);
        let at = if chunk.last().is_some_and(|last| last.0 < rank) { chunk.len() } else { position(chunk, rank) };
        if chunk.len() < CHUNK {
            return chunk.insert(at, (rank, item));
        }
        // A chunk that is appended to is left full.
        let kept = chunk.drain(if at == CHUNK { CHUNK } else { CHUNK / 2 }..).collect();
        let front = std::mem::replace(chunk, kept);
        let filed = front[front.len() - 1].0;
        self.earlier.insert(filed, Arc::new(front));
        (self.ceiling, self.len) = (self.ceiling.max(filed), self.len - 1);
        self.insert(rank, item);
    }

    fn remove(&mut self, rank: Rank) -> Option<T> {
        let (filed, chunk) = self.home(rank);
        let (_, item) = chunk.remove(chunk.binary_search_by_key(&rank, |item| item.0).ok()?);
        match filed {
            Some(filed) if chunk.is_empty() => _ = self.earlier.remove(&filed),
            Some(_) if chunk.len() == CHUNK / 8 => chunk.shrink_to_fit(),
            _ => {}
        }
        self.len -= 1;
        Some(item)
    }
}

impl<T: Clone> Sequence<T> {
    pub fn len(&self) -> usize {
        match self {
            Sequence::Many(chunks) => chunks.len,
            _ => self.last().len(),
        }
    }

    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    fn last(&self) -> &[(Rank, T)] {
        match self {
            Sequence::Empty => &[],
            Sequence::One(item) => std::slice::from_ref(item),
            Sequence::Many(chunks) => &chunks.last,
        }
    }

    fn chunk_from(&self, rank: Rank) -> Option<(Rank, &Chunk<T>)> {
        let Sequence::Many(chunks) = self else { return None };
        chunks.chunk_from(rank).map(|(&filed, chunk)| (filed, chunk))
    }

    /// No item may have this rank yet.
    pub fn insert(&mut self, rank: Rank, item: T) {
        *self = match std::mem::take(self) {
            Sequence::Empty => Sequence::One((rank, item)),
            Sequence::One(first) => {
                let last = if first.0 < rank { smallvec![first, (rank, item)] } else { smallvec![(rank, item), first] };
                Sequence::Many(Arc::new(Chunks { len: 2, earlier: im::OrdMap::new(), ceiling: Rank::MIN, last }))
            }
            Sequence::Many(mut chunks) => {
                Arc::make_mut(&mut chunks).insert(rank, item);
                Sequence::Many(chunks)
            }
        }
    }

    pub fn remove(&mut self, rank: Rank) -> Option<T> {
        match std::mem::take(self) {
            Sequence::One((own, item)) if own == rank => Some(item),
            other => {
                *self = other;
                if let Sequence::Many(chunks) = self { Arc::make_mut(chunks).remove(rank) } else { None }
            }
        }
    }

    /// Offers the items from `rank` on, in order, until one is accepted.
    #[inline]
    pub fn find_from<'a>(&'a self, rank: Rank, mut accept: impl FnMut(&'a T) -> bool) -> Option<&'a (Rank, T)> {
        let mut earlier = match self {
            Sequence::Many(chunks) if chunks.may_have_earlier(rank) => Some(chunks.earlier.range(rank..)),
            _ => None,
        };
        loop {
            let chunk = earlier.as_mut().and_then(Iterator::next);
            let items = chunk.map_or(self.last(), |chunk| chunk.1);
            let found = items.iter().find(|item| item.0 >= rank && accept(&item.1));
            if found.is_some() || chunk.is_none() {
                return found;
            }
        }
    }

    #[inline]
    pub fn reader_from(&self, rank: Rank) -> Reader<T> {
        let chunk = self.chunk_from(rank);
        let index = position(chunk.map_or(self.last(), |chunk| chunk.1), rank);
        Reader { sequence: self.clone(), chunk: chunk.map(|(filed, chunk)| (filed, chunk.clone())), index }
    }
}

/// A place in a sequence as it was when the reading began.
#[derive(Clone)]
pub struct Reader<T> {
    sequence: Sequence<T>,
    /// None in the last chunk.
    chunk: Option<(Rank, Chunk<T>)>,
    index: usize,
}

impl<T: Clone> Reader<T> {
    fn items(&self) -> &[(Rank, T)] {
        self.chunk.as_ref().map_or(self.sequence.last(), |chunk| &chunk.1)
    }

    pub fn peek(&self) -> Option<&(Rank, T)> {
        self.items().get(self.index)
    }

    /// Passes `count` items, at most one, and then all that are not `wanted`.
    #[inline]
    pub fn skip(&mut self, count: usize, wanted: impl Fn(&T) -> bool) {
        self.index += count;
        loop {
            self.index += self.items()[self.index..].iter().take_while(|item| !wanted(&item.1)).count();
            match self.chunk {
                Some((filed, ref chunk)) if self.index == chunk.len() => {
                    self.chunk = self.sequence.chunk_from(filed + 1).map(|(filed, chunk)| (filed, chunk.clone()));
                    self.index = 0;
                }
                _ => return,
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;

    fn read(sequence: &Sequence<Rank>) -> Vec<Rank> {
        let mut reader = sequence.reader_from(Rank::MIN);
        let next = || {
            let item = reader.peek()?.1;
            reader.skip(1, |_| true);
            Some(item)
        };
        std::iter::from_fn(next).collect()
    }

    #[test]
    fn it_agrees_with_an_ordered_set_and_leaves_its_clones_alone() {
        let (mut sequence, mut model, mut seed) = (Sequence::Empty, BTreeSet::new(), 1u64);
        for round in 0..400 {
            let (clone, before) = (sequence.clone(), Vec::from_iter(model.clone()));
            for _ in 0..100 {
                seed = seed * 48_271 % 2_147_483_647;
                let rank = (seed % 600) as Rank - 300;
                if round % 50 >= 15 {
                    assert_eq!(sequence.remove(rank), model.take(&rank));
                } else if model.insert(rank) {
                    sequence.insert(rank, rank);
                }
            }
            let mut later = Vec::new();
            sequence.find_from(7, |&item| {
                later.push(item);
                false
            });
            assert_eq!(later, Vec::from_iter(model.range(7..).copied()));
            assert_eq!((read(&sequence), sequence.len()), (Vec::from_iter(model.clone()), model.len()));
            assert_eq!(read(&clone), before);
        }
    }
}
