//! Things that are numbered as they are met.
//!
//! A table may be *laid over* another, which several threads then read. It numbers only what that one lacks.

use std::hash::{BuildHasher, Hash};

use std::sync::Arc;

use hashbrown::HashTable;
use rustc_hash::FxBuildHasher;

/// Rows of numbers, packed end to end in seven bits to a byte.
#[derive(Default)]
pub struct Rows {
    under: Option<Arc<Rows>>,
    first: u32,
    bytes: Vec<u8>,
    ends: Vec<usize>,
    table: HashTable<u32>,
}

fn row<'a>(bytes: &'a [u8], ends: &[usize], number: u32) -> &'a [u8] {
    &bytes[number.checked_sub(1).map_or(0, |before| ends[before as usize])..ends[number as usize]]
}

impl Rows {
    pub fn over(under: &Arc<Rows>) -> Rows {
        Rows { under: Some(under.clone()), first: under.len() as u32, ..Rows::default() }
    }

    /// Lets go of the table under it. Its own rows can still be read.
    pub fn lift(&mut self) {
        self.under = None;
    }

    pub fn len(&self) -> usize {
        self.first as usize + self.ends.len()
    }

    pub fn bytes(&self) -> usize {
        self.bytes.len() + size_of_val(&self.ends[..]) + 5 * self.table.capacity()
    }

    /// Adds to the row in hand.
    #[inline]
    pub fn push(&mut self, mut number: u32) {
        while number >= 0x80 {
            self.bytes.push(number as u8 | 0x80);
            number >>= 7;
        }
        self.bytes.push(number as u8);
    }

    /// Ends the row in hand, and gives its number. If it is not new, it is dropped.
    pub fn finish(&mut self) -> u32 {
        let start = self.ends.last().copied().unwrap_or(0);
        let hash = FxBuildHasher.hash_one(&self.bytes[start..]);
        let known = self.under.as_ref().and_then(|under| under.find(hash, &self.bytes[start..]));
        if let Some(known) = known.or_else(|| self.find(hash, &self.bytes[start..])) {
            self.bytes.truncate(start);
            return known;
        }
        let Rows { bytes, ends, table, first, .. } = self;
        ends.push(bytes.len());
        table.insert_unique(hash, ends.len() as u32 - 1, |&known| FxBuildHasher.hash_one(row(bytes, ends, known)));
        *first + ends.len() as u32 - 1
    }

    #[inline]
    fn find(&self, hash: u64, wanted: &[u8]) -> Option<u32> {
        self.table.find(hash, |&known| row(&self.bytes, &self.ends, known) == wanted).map(|known| self.first + known)
    }

    /// Adds a row of another table.
    pub fn copy(&mut self, row: Row<'_>) -> u32 {
        self.bytes.extend_from_slice(row.0.as_slice());
        self.finish()
    }

    #[inline]
    pub fn get(&self, number: u32) -> Row<'_> {
        let owner = self.under.as_deref().filter(|_| number < self.first).unwrap_or(self);
        Row(row(&owner.bytes, &owner.ends, number - owner.first).iter())
    }
}

pub struct Row<'a>(std::slice::Iter<'a, u8>);

impl Row<'_> {
    /// The next number, which must be there.
    #[inline]
    pub fn read(&mut self) -> u32 {
        self.next().unwrap_or(0)
    }
}

impl Iterator for Row<'_> {
    type Item = u32;

    #[inline]
    fn next(&mut self) -> Option<u32> {
        let (mut number, mut shift) = (0, 0);
        loop {
            let byte = *self.0.next()?;
            number |= u32::from(byte & 0x7f) << shift;
            if byte < 0x80 {
                return Some(number);
            }
            shift += 7;
        }
    }
}

pub struct Numbering<T> {
    under: Option<Arc<Numbering<T>>>,
    first: u32,
    items: Vec<T>,
    table: HashTable<u32>,
    pub bytes: usize,
}

impl<T> Default for Numbering<T> {
    fn default() -> Self {
        Numbering { under: None, first: 0, items: Vec::new(), table: HashTable::new(), bytes: 0 }
    }
}

impl<T: Eq + Hash> Numbering<T> {
    pub fn over(under: &Arc<Numbering<T>>) -> Numbering<T> {
        Numbering { under: Some(under.clone()), first: under.items.len() as u32, ..Numbering::default() }
    }

    /// `bytes` says how much memory an item holds besides itself.
    #[inline]
    pub fn number(&mut self, item: T, bytes: impl FnOnce(&T) -> usize) -> u32 {
        let hash = FxBuildHasher.hash_one(&item);
        if let Some(known) =
            self.under.as_ref().and_then(|under| under.find(hash, &item)).or_else(|| self.find(hash, &item))
        {
            return known;
        }
        self.bytes += size_of::<T>() + 8 + bytes(&item);
        let Numbering { items, table, first, .. } = self;
        items.push(item);
        table.insert_unique(hash, items.len() as u32 - 1, |&known| FxBuildHasher.hash_one(&items[known as usize]));
        *first + items.len() as u32 - 1
    }

    #[inline]
    fn find(&self, hash: u64, wanted: &T) -> Option<u32> {
        self.table.find(hash, |&known| self.items[known as usize] == *wanted).map(|known| self.first + known)
    }
}

impl<T> std::ops::Index<u32> for Numbering<T> {
    type Output = T;

    #[inline]
    fn index(&self, number: u32) -> &T {
        let owner = self.under.as_deref().filter(|_| number < self.first).unwrap_or(self);
        &owner.items[(number - owner.first) as usize]
    }
}

/// A table that nothing is laid over any longer.
pub fn returned<T>(table: Arc<T>) -> T {
    Arc::into_inner(table).unwrap_or_else(|| unreachable!("every overlay is lifted before its thread ends"))
}
