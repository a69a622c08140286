//! Going back to an old choice point for a while, and then returning to the present.

use super::choice::{Choice, Extra};
use super::{Silence, Vm};
use crate::machine::agenda::Focus;
use crate::term::{TrailEntry, Word};

/// A choice point, and all that has happened since it was pushed.
pub struct Aside {
    cells: Vec<Word>,
    trail: Vec<TrailEntry>,
    /// What the trailed cells below the choice point held.
    redo: Vec<(usize, Word)>,
    choices: Vec<Choice>,
    extras: Vec<(usize, Extra)>,
    registers: Vec<Word>,
    continuation: Word,
    focus: Focus,
    silence: Silence,
}

impl Aside {
    pub fn bytes(&self) -> usize {
        size_of_val(&self.cells[..]) + size_of_val(&self.trail[..]) + size_of_val(&self.choices[..])
    }
}

impl Vm {
    /// The memory that has been taken since the choice point at `index` was pushed.
    pub fn bytes_above(&self, index: usize) -> usize {
        let choice = &self.choices[index];
        size_of_val(&self.heap.cells[choice.heap..])
            + size_of_val(&self.heap.trail[choice.trail..])
            + size_of_val(&self.choices[index..])
    }

    /// Restores the state of the choice point at `index`, pops it, and keeps what that undoes. `live` argument
    /// registers are in use. Until it is put back, the cells that are left must stay where they are.
    pub fn set_aside(&mut self, index: usize, live: usize, focus: &mut Focus) -> Aside {
        let Choice { heap: top, trail: mark, .. } = self.choices[index];
        let (cells, trail) = (self.heap.cells.split_off(top), self.heap.trail.split_off(mark));
        let older = || trail.iter().filter(|entry| entry.address < top);
        let redo = older().map(|entry| (entry.address, self.heap.at(entry.address))).collect();
        older().rev().for_each(|entry| self.heap.cells[entry.address] = entry.old);
        let extras = self.extras.split_off(self.extras.partition_point(|extra| extra.0 < index));
        let (choices, registers) = (self.choices[index..].to_vec(), self.arguments(live).to_vec());
        let (continuation, present, silence) = (self.continuation, *focus, self.silence);
        self.choices.truncate(index + 1);
        self.restore_choice(focus);
        self.pop_choice();
        Aside { cells, trail, redo, choices, extras, registers, continuation, focus: present, silence }
    }

    /// Undoes [`Vm::set_aside`], from the state that it left.
    pub fn put_back(&mut self, aside: Aside, focus: &mut Focus) {
        aside.redo.into_iter().for_each(|(address, value)| self.heap.cells[address] = value);
        self.heap.cells.extend(aside.cells);
        self.heap.trail.extend(aside.trail);
        self.choices.extend(aside.choices);
        self.extras.extend(aside.extras);
        self.set_arguments(&aside.registers);
        (self.continuation, *focus, self.silence) = (aside.continuation, aside.focus, aside.silence);
        self.reset_boundary();
    }
}
