//! Terms kept outside the heap: clauses, solutions, exceptions in flight.

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::atom::AtomTable;
use super::holder::{passing_atom, passing_atoms};
use super::{Heap, Tag, Word};

/// A little heap of its own, with addresses from 0 and the term in its first cell.
/// Bringing it back is a block copy that adds an offset to each pointer.
#[derive(Debug, PartialEq, Eq, Hash)]
pub struct Stored {
    cells: SmallVec<[Word; 5]>,
    /// Whether it is a holder of passing atoms.
    holds_atoms: bool,
}

/// Each variable of a term, with the address of its copy.
pub type Renaming = SmallVec<[(Word, usize); 8]>;

/// A copy this long may be going round a cycle, or unfolding shared subterms.
const SUSPECT_SIZE: usize = 1 << 20;

/// What a copy of a term takes, if it shares what the term does.
#[derive(Default)]
pub struct Survey {
    pub cells: usize,
    pub variables: usize,
    /// Each subterm that is met twice, with a place for its copy.
    shared: FxHashMap<Word, Option<Word>>,
}

impl Stored {
    /// Takes a whole heap, whose first cell holds the term.
    pub fn from_cells(cells: &[Word]) -> Stored {
        Stored::new(SmallVec::from_slice(cells))
    }

    #[inline(always)]
    fn new(cells: SmallVec<[Word; 5]>) -> Stored {
        let holds_atoms = cells.iter().any(|&cell| passing_atom(cell).is_some());
        if holds_atoms {
            let mut table = AtomTable::write();
            passing_atoms(&cells).for_each(|atom| table.retain(atom));
        }
        Stored { cells, holds_atoms }
    }

    pub fn cells(&self) -> &[Word] {
        &self.cells
    }

    /// About how much memory it takes.
    pub fn bytes(&self) -> usize {
        const ALLOCATION: usize = 16;
        size_of::<Stored>() + if self.cells.spilled() { size_of_val(self.cells()) + ALLOCATION } else { 0 }
    }
}

impl Clone for Stored {
    fn clone(&self) -> Stored {
        Stored::from_cells(&self.cells)
    }
}

impl Drop for Stored {
    #[inline]
    fn drop(&mut self) {
        if self.holds_atoms {
            let mut table = AtomTable::write();
            passing_atoms(&self.cells).for_each(|atom| table.release(atom));
        }
    }
}

impl Heap {
    pub fn store(&mut self, term: Word) -> Stored {
        self.store_renaming(term).0
    }

    /// Copies `term`, without the attributes of its variables.
    pub fn store_renaming(&mut self, term: Word) -> (Stored, Renaming) {
        let (mut out, limit) = (std::mem::take(&mut self.draft), SUSPECT_SIZE.min(self.top() + 64));
        let mut renaming = self.copy_out(term, &mut out, limit, FxHashMap::default());
        if out.len() > limit {
            renaming = self.copy_out(term, &mut out, usize::MAX, self.survey(term).shared);
        }
        self.walked.add(out.len());
        if out.len() > SUSPECT_SIZE {
            out.shrink_to_fit();
            return (Stored::new(out.into()), renaming);
        }
        let stored = Stored::from_cells(&out);
        self.draft = out;
        (stored, renaming)
    }

    /// It takes a bit for each cell of the heap, and so is for large terms.
    pub fn survey(&self, term: Word) -> Survey {
        let (mut survey, mut seen, mut todo) = (Survey::default(), vec![0u64; self.top().div_ceil(64)], vec![term]);
        while let Some(word) = todo.pop().map(|word| self.deref(word)) {
            if word.is_var() {
                survey.variables += 1;
            } else if word.is_pointer() {
                let (marks, mark) = (&mut seen[word.address() / 64], 1 << (word.address() % 64));
                if std::mem::replace(marks, *marks | mark) & mark != 0 {
                    survey.shared.insert(word, None);
                } else {
                    survey.cells += self.width(word);
                    todo.extend(self.args(word).iter().rev().filter(|arg| arg.is_pointer()));
                }
            }
        }
        survey
    }

    /// How many cells a compound or a box has.
    fn width(&self, word: Word) -> usize {
        match word.tag() {
            Tag::Boxed => self.boxed_cells(word).len(),
            tag => self.args(word).len() + usize::from(tag == Tag::Struct),
        }
    }

    /// Cheney's copy: the output is its own work list. While it runs, the cell of each variable
    /// met holds a header that gives the address of the copy.
    fn copy_out(
        &mut self,
        term: Word,
        out: &mut Vec<Word>,
        limit: usize,
        mut shared: FxHashMap<Word, Option<Word>>,
    ) -> Renaming {
        out.clear();
        out.push(term);
        let mut renaming = Renaming::new();
        let mut scan = 0;
        while scan < out.len() && out.len() <= limit {
            let cell = out[scan];
            if cell.tag() == Tag::Header {
                scan += 1 + if cell.is_raw_header() { cell.size() } else { 0 };
                continue;
            }
            let word = self.deref(cell);
            out[scan] = match word.tag() {
                Tag::Int | Tag::Atom => word,
                Tag::Header => Word::pointer(Tag::Var, word.label() as usize),
                Tag::Var | Tag::Watched => {
                    renaming.push((word, scan));
                    self.cells[word.address()] = Word::header(scan as u32, 0);
                    Word::pointer(Tag::Var, scan)
                }
                _ => {
                    let fresh = word.moved_to(out.len());
                    let copy = shared.get_mut(&word).map_or(fresh, |copy| *copy.get_or_insert(fresh));
                    if copy == fresh {
                        self.append_root(word, out);
                    }
                    copy
                }
            };
            scan += 1;
        }
        for &(var, _) in &renaming {
            self.cells[var.address()] = var;
        }
        renaming
    }

    #[inline(always)]
    fn append_root(&self, word: Word, out: &mut Vec<Word>) {
        if word.tag() == Tag::Boxed {
            return out.extend_from_slice(self.boxed_cells(word));
        }
        if word.tag() == Tag::Struct {
            out.push(self.at(word.address()));
        }
        // An argument cell may itself be a marked variable: refer to it, so that its mark is
        // not mistaken for the header of a structure.
        for slot in self.slots(word) {
            let arg = self.at(slot);
            out.push(if arg.tag() == Tag::Header { Word::pointer(Tag::Var, slot) } else { arg });
        }
    }

    /// To be called before words are taken from a stored term by any other means than loading it.
    #[inline(always)]
    pub fn hold_atoms_of(&mut self, stored: &Stored) {
        if stored.holds_atoms {
            self.atoms.hold(&stored.cells);
        }
    }

    /// A fresh copy of a stored term, dereferenced. Its cells start at the present top.
    pub fn load(&mut self, stored: &Stored) -> Word {
        let base = self.top();
        let mut raw = 0;
        self.hold_atoms_of(stored);
        self.cells.extend(stored.cells.iter().map(|&cell| {
            if raw > 0 {
                raw -= 1;
            } else if cell.is_pointer() {
                return cell.moved_to(cell.address() + base);
            } else if cell.is_raw_header() {
                raw = cell.size();
            }
            cell
        }));
        self.deref(self.at(base))
    }

    /// Copies a term from another heap. `copies` holds what has been copied from there already, so
    /// that variables and cycles are kept.
    pub fn import(&mut self, from: &Heap, term: Word, copies: &mut FxHashMap<Word, Word>) -> Word {
        let root = self.var();
        let mut todo = vec![(term, root.address())];
        while let Some((word, slot)) = todo.pop() {
            let word = from.deref(word);
            let copy = if word.is_pointer() { copies.get(&word).copied() } else { Some(word) };
            self.cells[slot] = copy.unwrap_or_else(|| {
                let copy = if word.is_var() { Word::pointer(Tag::Var, slot) } else { word.moved_to(self.top()) };
                match word.tag() {
                    Tag::Boxed => self.cells.extend(from.boxed_cells(word)),
                    Tag::Struct => self.cells.push(from.at(word.address())),
                    _ => {}
                }
                todo.extend(from.args(word).iter().copied().zip(self.top()..));
                self.cells.extend(from.args(word));
                copies.insert(word, copy);
                copy
            });
        }
        self.atoms.hold(&self.cells[root.address()..]);
        self.deref(root)
    }

    pub fn copy(&mut self, term: Word) -> Word {
        let stored = self.store(term);
        self.load(&stored)
    }
}
