//! Going back to an old choice point for a while, and then returning to the present.

use super::Vm;
use super::choice::{Choice, Extra};
use super::collector::Pinned;
use crate::machine::agenda::Focus;
use crate::term::{TrailEntry, Word};

/// All that has happened since a choice point was pushed.
pub struct Aside {
    cells: Vec<Word>,
    trail: Vec<TrailEntry>,
    /// What the trailed cells below the choice point held.
    redo: Vec<(usize, Word)>,
    choices: Vec<Choice>,
    extras: Vec<(usize, Extra)>,
    registers: Vec<Word>,
    continuation: Word,
    level: usize,
    focus: Focus,
    pinned: Pinned,
}

impl Vm {
    /// About how many words [`Vm::set_aside`] would move.
    pub fn size_above(&self, index: usize) -> usize {
        let choice = &self.choices[index];
        let choices = (self.choices.len() - index) * size_of::<Choice>() / size_of::<Word>();
        self.heap.top() - choice.heap + 2 * (self.heap.trail.len() - choice.trail) + choices
    }

    /// Restores the state of the choice point at `index`, and keeps what that undoes. `live` argument
    /// registers are in use. No cell may have been written for good since.
    pub fn set_aside(&mut self, index: usize, live: usize, focus: &mut Focus) -> Aside {
        let Choice { heap: top, trail: mark, .. } = self.choices[index];
        let (cells, trail) = (self.heap.cells.split_off(top), self.heap.trail.split_off(mark));
        let older = || trail.iter().filter(|entry| entry.address < top);
        let redo = older().map(|entry| (entry.address, self.heap.at(entry.address))).collect();
        older().rev().for_each(|entry| self.heap.cells[entry.address] = entry.old);
        let extras = self.extras.split_off(self.extras.partition_point(|extra| extra.0 <= index));
        let (choices, registers) = (self.choices.split_off(index + 1), self.arguments(live).to_vec());
        let (continuation, level, present) = (self.continuation, self.level, *focus);
        self.restore_choice(focus);
        let pinned = self.pin(true);
        Aside { cells, trail, redo, choices, extras, registers, continuation, level, focus: present, pinned }
    }

    /// Undoes [`Vm::set_aside`]. Its choice point must be the newest again.
    pub fn put_back(&mut self, aside: Aside, focus: &mut Focus) {
        self.restore_choice(focus);
        self.unpin(aside.pinned);
        aside.redo.into_iter().for_each(|(address, value)| self.heap.cells[address] = value);
        self.heap.cells.extend(aside.cells);
        self.heap.trail.extend(aside.trail);
        self.choices.extend(aside.choices);
        self.extras.extend(aside.extras);
        self.set_arguments(&aside.registers);
        (self.continuation, self.level, *focus) = (aside.continuation, aside.level, aside.focus);
        self.reset_boundary();
    }
}
