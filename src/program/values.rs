//! Terms that are kept by name: global variables and flags.

use std::sync::Arc;

use super::Map;
use crate::term::{Atom, Stored};

/// What an entry takes besides its term.
const IN_MAP: usize = 128;

#[derive(Clone, Default)]
pub struct Values {
    map: Map<Atom, Arc<Stored>>,
    bytes: usize,
}

impl Values {
    pub fn get(&self, name: Atom) -> Option<&Stored> {
        self.map.get(&name).map(|value| &**value)
    }

    pub fn set(&mut self, name: Atom, value: Stored) {
        self.bytes += value.bytes() + IN_MAP;
        self.bytes -= self.map.insert(name.pinned(), value.into()).map_or(0, |old| old.bytes() + IN_MAP);
    }

    pub fn remove(&mut self, name: Atom) {
        self.bytes -= self.map.remove(&name).map_or(0, |old| old.bytes() + IN_MAP);
    }

    pub fn iter(&self) -> impl Iterator<Item = (Atom, &Stored)> {
        self.map.iter().map(|(&name, value)| (name, &**value))
    }

    /// Whether neither has been changed since one was cloned from the other.
    pub fn is_same(&self, other: &Values) -> bool {
        self.map.ptr_eq(&other.map)
    }

    pub fn bytes(&self) -> usize {
        self.bytes
    }
}
