//! Sequences by key, in flat hash tables that are copied one at a time. A lookup misses the cache
//! once, where a trie would at each level. The first change after a clone copies about √n entries.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::{Rank, Sequence};

/// Up to this many keys, one shard holds all.
const SHARD: usize = 384;

type Shard<T> = FxHashMap<u64, Sequence<T>>;

#[derive(Clone)]
pub struct Multimap<T> {
    /// Their number is a power of two.
    shards: Arc<Vec<Arc<Shard<T>>>>,
    keys: usize,
}

impl<T> Default for Multimap<T> {
    fn default() -> Multimap<T> {
        Multimap { shards: Arc::new(vec![Arc::default()]), keys: 0 }
    }
}

fn shard_of(key: u64, count: usize) -> usize {
    ((key ^ key >> 29).wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 40) as usize & (count - 1)
}

impl<T: Clone> Multimap<T> {
    #[inline]
    pub fn get(&self, key: u64) -> Option<&Sequence<T>> {
        self.shards[shard_of(key, self.shards.len())].get(&key)
    }

    fn shard_mut(&mut self, key: u64) -> &mut Shard<T> {
        let shards = Arc::make_mut(&mut self.shards);
        let index = shard_of(key, shards.len());
        Arc::make_mut(&mut shards[index])
    }

    pub fn insert(&mut self, key: u64, rank: Rank, item: T) {
        let sequence = self.shard_mut(key).entry(key).or_insert(Sequence::Empty);
        sequence.insert(rank, item);
        let is_new = matches!(sequence, Sequence::One(_));
        self.keys += usize::from(is_new);
        if self.keys > self.shards.len() * self.shards.len().max(SHARD) {
            self.split();
        }
    }

    pub fn remove(&mut self, key: u64, rank: Rank) {
        let shard = self.shard_mut(key);
        if shard.get_mut(&key).is_some_and(|sequence| sequence.remove(rank).is_some() && sequence.is_empty()) {
            shard.remove(&key);
            self.keys -= 1;
        }
    }

    #[cold]
    fn split(&mut self) {
        let count = 2 * self.shards.len();
        let mut shards: Vec<Shard<T>> = vec![Shard::default(); count];
        for shard in Arc::unwrap_or_clone(std::mem::take(&mut self.shards)) {
            for (key, sequence) in Arc::unwrap_or_clone(shard) {
                let new = &mut shards[shard_of(key, count)];
                new.reserve(if new.is_empty() { self.keys / count } else { 0 });
                new.insert(key, sequence);
            }
        }
        self.shards = Arc::new(shards.into_iter().map(Arc::new).collect());
    }
}
