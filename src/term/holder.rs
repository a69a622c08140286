//! The passing atoms that a heap or a lexer keeps alive.

use std::sync::atomic::Ordering::Relaxed;

use rustc_hash::{FxHashMap, FxHashSet};

use super::atom::{Account, AtomTable, cost};
use super::{Atom, Tag, Word};

#[derive(Default)]
pub struct Holder {
    /// Oldest first.
    held: Vec<Atom>,
    known: Places,
    /// Who pays for the atoms that it makes.
    account: Option<Account>,
    /// Whether its atoms go into a program, and so have to last.
    pins: bool,
    /// The bytes of all atoms that it has ever made or taken up.
    turnover: usize,
}

/// A set of passing atoms. Their places are given out again, so they lie close together.
#[derive(Clone, Default)]
struct Places(FxHashMap<usize, u64>);

impl Places {
    fn bit(atom: Atom) -> (usize, u64) {
        (atom.place() / 64, 1 << (atom.place() % 64))
    }

    fn insert(&mut self, atom: Atom) -> bool {
        let (row, bit) = Places::bit(atom);
        let bits = self.0.entry(row).or_default();
        std::mem::replace(bits, *bits | bit) & bit == 0
    }

    fn remove(&mut self, atom: Atom) {
        let (row, bit) = Places::bit(atom);
        self.0.entry(row).and_modify(|bits| *bits &= !bit);
    }
}

/// The passing atoms among well-formed cells.
pub(super) fn passing_atoms(cells: &[Word]) -> impl Iterator<Item = Atom> {
    Word::each_cell(cells).filter_map(|(_, cell)| passing_atom(cell))
}

#[inline(always)]
pub(super) fn passing_atom(cell: Word) -> Option<Atom> {
    let name = if cell.tag() == Tag::Header { Some(Atom(cell.label())) } else { cell.as_atom() };
    name.filter(|name| name.is_passing())
}

impl Holder {
    pub fn paying() -> Holder {
        let mut holder = Holder::default();
        holder.account = Some(Account::default());
        holder
    }

    /// An empty one with the same account and policy.
    pub fn sibling(&self) -> Holder {
        let mut holder = Holder::default();
        (holder.account, holder.pins) = (self.account.clone(), self.pins);
        holder
    }

    /// Pins all that it holds, and all that it will.
    pub fn pin_from_now(&mut self) {
        self.pins = true;
        self.held.iter().for_each(|atom| _ = atom.pinned());
    }

    pub fn atom(&mut self, name: &str) -> Atom {
        if self.pins || name.len() == 1 {
            return Atom::new(name);
        }
        let mut table = AtomTable::write();
        let atom = table.intern_passing(name, self.account.as_ref());
        if atom.is_passing() && self.takes_up(atom, cost(name)) {
            table.retain(atom);
        }
        atom
    }

    fn takes_up(&mut self, atom: Atom, bytes: usize) -> bool {
        let is_new = self.known.insert(atom);
        if is_new {
            self.held.push(atom);
            self.turnover += bytes;
        }
        is_new
    }

    /// Holds the atoms in these cells, which something else is holding at the moment.
    pub fn hold(&mut self, cells: &[Word]) {
        for atom in passing_atoms(cells) {
            if self.pins {
                atom.pinned();
            } else if self.takes_up(atom, size_of::<Word>()) {
                AtomTable::write().retain(atom);
            }
        }
    }

    pub fn count(&self) -> usize {
        self.held.len()
    }

    pub fn turnover(&self) -> usize {
        self.turnover
    }

    /// The memory taken by the atoms on its account, whoever holds them now.
    pub fn bytes(&self) -> usize {
        self.account.as_ref().map_or(0, |account| account.load(Relaxed))
    }

    /// Lets go of each atom that is not among the `oldest` and that no root names.
    pub fn sweep(&mut self, oldest: usize, roots: impl Iterator<Item = Word>) {
        let young = self.held.split_off(oldest);
        if young.is_empty() {
            return;
        }
        // A raw cell that passes for an atom only keeps that atom a little longer.
        let live: FxHashSet<Atom> = roots.filter_map(passing_atom).collect();
        let mut table = AtomTable::write();
        for atom in young {
            if live.contains(&atom) {
                self.held.push(atom);
            } else {
                self.known.remove(atom);
                table.release(atom);
            }
        }
    }
}

impl Clone for Holder {
    fn clone(&self) -> Holder {
        let mut holder = self.sibling();
        (holder.held, holder.known, holder.turnover) = (self.held.clone(), self.known.clone(), self.turnover);
        let mut table = AtomTable::write();
        self.held.iter().for_each(|&atom| table.retain(atom));
        holder
    }
}

impl Drop for Holder {
    fn drop(&mut self) {
        self.sweep(0, std::iter::empty());
    }
}
