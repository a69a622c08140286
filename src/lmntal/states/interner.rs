//! Things that are numbered as they are met.

use std::hash::{BuildHasher, Hash};

use hashbrown::HashTable;
use rustc_hash::FxBuildHasher;

/// Rows of numbers, packed end to end in seven bits to a byte.
#[derive(Default)]
pub struct Rows {
    bytes: Vec<u8>,
    ends: Vec<usize>,
    table: HashTable<u32>,
}

fn row<'a>(bytes: &'a [u8], ends: &[usize], number: u32) -> &'a [u8] {
    &bytes[number.checked_sub(1).map_or(0, |before| ends[before as usize])..ends[number as usize]]
}

impl Rows {
    pub fn len(&self) -> usize {
        self.ends.len()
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
        let Rows { bytes, ends, table } = self;
        let start = ends.last().copied().unwrap_or(0);
        let hash = FxBuildHasher.hash_one(&bytes[start..]);
        if let Some(&known) = table.find(hash, |&known| row(bytes, ends, known) == &bytes[start..]) {
            bytes.truncate(start);
            return known;
        }
        ends.push(bytes.len());
        *table
            .insert_unique(hash, ends.len() as u32 - 1, |&known| FxBuildHasher.hash_one(row(bytes, ends, known)))
            .get()
    }

    #[inline]
    pub fn get(&self, number: u32) -> Row<'_> {
        Row(row(&self.bytes, &self.ends, number).iter())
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
    items: Vec<T>,
    table: HashTable<u32>,
    pub bytes: usize,
}

impl<T> Default for Numbering<T> {
    fn default() -> Self {
        Numbering { items: Vec::new(), table: HashTable::new(), bytes: 0 }
    }
}

impl<T: Eq + Hash> Numbering<T> {
    /// `bytes` says how much memory an item holds besides itself.
    #[inline]
    pub fn number(&mut self, item: T, bytes: impl FnOnce(&T) -> usize) -> u32 {
        let (Numbering { items, table, .. }, hash) = (&mut *self, FxBuildHasher.hash_one(&item));
        if let Some(&known) = table.find(hash, |&known| items[known as usize] == item) {
            return known;
        }
        let taken = size_of::<T>() + 8 + bytes(&item);
        items.push(item);
        table.insert_unique(hash, items.len() as u32 - 1, |&known| FxBuildHasher.hash_one(&items[known as usize]));
        self.bytes += taken;
        self.items.len() as u32 - 1
    }
}

impl<T> std::ops::Index<u32> for Numbering<T> {
    type Output = T;

    #[inline]
    fn index(&self, number: u32) -> &T {
        &self.items[number as usize]
    }
}
