//! A state of the machine to come back to. Nested runs, the host's marks, probes and bets all take a run back by one.
//!
//! Most of it is a choice point, which restores the heap, the arguments, the continuation and the waiting list. A
//! checkpoint adds what backtracking does not restore. It may also be made at an older choice point. All that has
//! happened since is then set aside, and coming back brings it with it.

use super::Machine;
use super::constraints::{Hooks, Stores};
use super::stop::Stop;
use super::tracer::Notes;
use super::vm::{Alternative, Aside, Pinned};
use crate::compile::SiteId;
use crate::term::Word;

pub struct Checkpoint {
    /// The index of its choice point.
    pub(super) index: usize,
    /// The size of the heap before that was made.
    top: usize,
    level: usize,
    noted: SiteId,
    speculation: Option<usize>,
    woken: Vec<Word>,
    hooks: Hooks,
    pinned: Option<Pinned>,
    present: Option<Box<Present>>,
}

/// What has been set aside.
struct Present {
    vm: Aside,
    stores: Stores,
    notes: Option<Notes>,
}

/// A copy is for another machine, which has no use for what this one has set aside.
impl Clone for Checkpoint {
    fn clone(&self) -> Checkpoint {
        Checkpoint { woken: self.woken.clone(), hooks: self.hooks.clone(), present: None, ..*self }
    }
}

impl Checkpoint {
    /// The memory that it has set aside.
    pub(super) fn bytes(&self) -> usize {
        self.present.as_ref().map_or(0, |present| present.vm.bytes())
    }

    /// Drops what it has set aside. The run can then only go on.
    pub(super) fn forget_present(&mut self) {
        self.present = None;
    }
}

impl Machine {
    /// A checkpoint here, with `live` argument registers. Failing back to it takes `alternative`.
    pub(super) fn checkpoint(&mut self, alternative: Alternative, live: usize) -> Checkpoint {
        let (index, top) = (self.vm.choices().len(), self.vm.heap.top());
        self.push_choice(alternative, live);
        Checkpoint {
            index,
            top,
            level: self.vm.level(),
            noted: self.vm.noted(),
            speculation: self.scheduler.speculation(),
            woken: std::mem::take(&mut self.vm.heap.woken),
            hooks: std::mem::take(&mut self.hooks),
            pinned: None,
            present: None,
        }
    }

    /// The same, where Rust code holds on to terms: they stay where they are until it is left.
    pub(super) fn pinned_checkpoint(&mut self, alternative: Alternative, is_nested: bool) -> Checkpoint {
        let checkpoint = self.checkpoint(alternative, 0);
        Checkpoint { pinned: Some(self.vm.pin(is_nested)), ..checkpoint }
    }

    /// A checkpoint in the place of the choice point at `index`. The present, with `live` argument registers, is set
    /// aside. No `findall/3` may have begun in between and still be open.
    pub(super) fn checkpoint_at(&mut self, index: usize, alternative: Alternative, live: usize) -> Checkpoint {
        let (level, noted, stores) = (self.vm.level(), self.vm.noted(), self.stores.clone());
        let arity = self.vm.heap.args(self.vm.choices()[index].arguments).len();
        let vm = self.vm.set_aside(index, live, self.scheduler.focus_mut());
        let notes = self.tracing.as_mut().map(|tracing| tracing.notes_from(self.vm.heap.top()));
        let (pinned, present) = (Some(self.vm.pin(true)), Some(Box::new(Present { vm, stores, notes })));
        Checkpoint { level, noted, pinned, present, ..self.checkpoint(alternative, arity) }
    }

    /// Takes back all that has been done since a checkpoint. It gives the first exception of a cleanup.
    pub(super) fn return_to(&mut self, mut checkpoint: Checkpoint) -> Result<(), Stop> {
        let cleaned = self.discard_to(checkpoint.index + 1);
        self.rewind();
        self.vm.pop_choice_and_record(checkpoint.top);
        if let Some(Present { vm, stores, notes }) = checkpoint.present.take().map(|present| *present) {
            self.vm.put_back(vm, self.scheduler.focus_mut());
            self.stores = stores;
            self.tracing.iter_mut().zip(notes).for_each(|(tracing, notes)| tracing.add_notes(notes));
        }
        self.vm.set_noted(checkpoint.noted);
        self.leave(checkpoint);
        cleaned
    }

    /// Keeps the bindings that have been made since a checkpoint, and drops its choice points.
    pub(super) fn commit_to(&mut self, checkpoint: Checkpoint) -> Result<(), Stop> {
        let cleaned = self.discard_to(checkpoint.index + 1);
        self.vm.return_to_choice();
        self.vm.pop_choice();
        self.leave(checkpoint);
        cleaned
    }

    fn leave(&mut self, checkpoint: Checkpoint) {
        self.bags.drop_above(checkpoint.index);
        self.vm.set_level(checkpoint.level);
        self.scheduler.set_speculation(checkpoint.speculation);
        checkpoint.pinned.into_iter().for_each(|pinned| self.vm.unpin(pinned));
        (self.vm.heap.woken, self.hooks) = (checkpoint.woken, checkpoint.hooks);
    }

    /// For a checkpoint whose choice point goes by a failure or a cut.
    pub(super) fn abandon(&mut self, checkpoint: Checkpoint) {
        checkpoint.pinned.into_iter().for_each(|pinned| self.vm.unpin(pinned));
    }

    /// A checkpoint for the host, between runs or within a built-in.
    pub fn mark(&mut self) -> Checkpoint {
        self.checkpoint(Alternative::None, 0)
    }

    /// Takes back all that was built and bound since [`Machine::mark`].
    pub fn release(&mut self, mark: Checkpoint) {
        // Every run since has ended, so no cleanup is left to raise an exception.
        _ = self.return_to(mark);
    }

    pub fn temporarily<T>(&mut self, work: impl FnOnce(&mut Machine) -> T) -> T {
        let mark = self.mark();
        let result = work(self);
        self.release(mark);
        result
    }
}
