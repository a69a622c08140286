//! The stack of choice points.

use std::sync::Arc;

use super::Vm;
use crate::analysis::VersionId;
use crate::compile::Survivors;
use crate::machine::agenda::Focus;
use crate::machine::stop::Limit;
use crate::program::{Clause, Cursor};
use crate::term::Word;

/// What backtracking into a choice point does.
#[derive(Clone, Copy)]
pub enum Alternative {
    /// Tries the candidates that are left, after the one that is running.
    Clauses { version: VersionId, running: u8, left: Survivors },
    /// Tries the rest of the stored clauses that its [`Cursor`] has.
    Cursor(Purpose),
    /// Binds the third argument to the integers from this one up to the second argument.
    Count(i64),
    /// Binds the first argument to the values of its domain, from this position on in the order that the
    /// second gives. The third is the record of that domain.
    Values(i64),
    /// Stops the run, for a goal that could only fail.
    Stop(Limit),
    /// Fails. An exception stops here if it unifies with the first argument, unless the second has
    /// been bound to say that the goal has exited. The third is then bound.
    Catch,
    /// Runs the first argument, and so does a cut.
    Cleanup,
    /// Fails. It can take back a sensitive call that is running ahead.
    Speculation(VersionId),
    /// Fails. It is under a search, whose root is a call of this version. `is_reordered` says that the search makes its
    /// choices in another order than Prolog's.
    Search { version: VersionId, is_reordered: bool },
    /// Fails. It stands in the place of a choice point whose search the model has raced.
    Race,
    /// Ends a run or a probe.
    Barrier,
    /// Fails.
    None,
}

/// What stored clauses are tried for.
#[derive(Clone, Copy)]
pub enum Purpose {
    /// A call of a dynamic predicate.
    Call,
    /// A call of a static predicate that is too large for a sieve.
    Indexed(VersionId),
    /// `clause/2`. The registers hold a head and a body to match, and the clause's module.
    Inspect,
    /// The same for `retract/1`.
    Retract,
}

#[derive(Clone, Copy)]
pub struct Choice {
    pub alternative: Alternative,
    /// A record of the argument registers.
    pub arguments: Word,
    pub(super) continuation: Word,
    pub focus: Focus,
    /// The work from left to right by the time that its present alternative began, or a little later.
    pub since: u64,
    /// The sizes of the heap and the trail.
    pub(super) heap: usize,
    pub(super) trail: usize,
}

impl Choice {
    pub fn is_barrier(&self) -> bool {
        matches!(self.alternative, Alternative::Barrier)
    }
    /// Whether backtracking to it can lead to anything but a failure.
    pub fn has_alternative(&self) -> bool {
        !matches!(self.alternative, Alternative::Search { .. } | Alternative::Race)
    }

    /// Whether goals to the right of it had run when it was made.
    pub fn is_overtaken(&self) -> bool {
        self.focus.is_overtaken()
    }

    /// Whether backtracking to it leaves the cell that `term` points to on the heap.
    pub fn keeps(&self, term: Word) -> bool {
        term.address() < self.heap
    }
}

/// Marks a choice point that cannot simply be dropped.
#[derive(Clone)]
pub(super) enum Extra {
    Cursor(Cursor),
    Cleanup,
}

impl Vm {
    #[inline(always)]
    pub fn choices(&self) -> &[Choice] {
        &self.choices
    }

    pub fn choices_mut(&mut self) -> &mut [Choice] {
        &mut self.choices
    }

    /// The height that a cut in the clause that is about to run goes back to.
    #[inline(always)]
    pub fn level(&self) -> usize {
        self.level
    }

    #[inline(always)]
    pub fn set_level(&mut self, level: usize) {
        self.level = level;
    }

    /// Makes the choice points that exist now safe from the cuts of the call that is starting.
    #[inline(always)]
    pub fn note_level(&mut self) {
        self.level = self.choices.len();
    }

    #[inline(always)]
    pub fn push_choice(&mut self, alternative: Alternative, arity: usize, focus: Focus) {
        let arguments = self.heap.record(Word::header(0, arity), &self.regs[..arity]);
        let (continuation, heap, trail) = (self.continuation, self.heap.top(), self.heap.trail.len());
        let since = self.meter.free_work();
        self.choices.push(Choice { alternative, arguments, continuation, focus, since, heap, trail });
        self.heap.boundary = heap;
    }

    pub fn push_cleanup(&mut self, focus: Focus) {
        self.extras.push((self.choices.len(), Extra::Cleanup));
        self.push_choice(Alternative::Cleanup, 2, focus);
    }

    /// Gives the choice point at `index` the clauses that it has yet to try.
    #[inline(always)]
    pub fn attach_cursor(&mut self, index: usize, cursor: Cursor) {
        self.extras.push((index, Extra::Cursor(cursor)));
    }

    /// That of the choice point at `index`, if it has one.
    pub fn cursor(&self, index: usize) -> Option<&Cursor> {
        let found = self.extras.binary_search_by_key(&index, |extra| extra.0).ok()?;
        if let Extra::Cursor(cursor) = &self.extras[found].1 { Some(cursor) } else { None }
    }

    /// The next clause of the newest choice point's cursor. The choice point goes with the last one.
    #[inline(always)]
    pub fn advance_cursor(&mut self) -> Option<Arc<Clause>> {
        let Some((_, Extra::Cursor(cursor))) = self.extras.last_mut() else { return None };
        let clause = cursor.next();
        if cursor.is_done() {
            self.extras.pop();
            self.pop_choice();
        }
        clause
    }

    #[inline(always)]
    pub fn set_alternative(&mut self, index: usize, alternative: Alternative) {
        let choice = &mut self.choices[index];
        (choice.alternative, choice.since) = (alternative, self.meter.free_work());
    }

    /// A write to a cell is trailed if a choice point, or the collector's old generation, has the cell.
    #[inline(always)]
    pub(super) fn reset_boundary(&mut self) {
        self.heap.boundary = self.choices.last().map_or(0, |choice| choice.heap).max(self.collector.old());
    }

    #[inline(always)]
    pub fn pop_choice(&mut self) {
        self.choices.pop();
        self.reset_boundary();
    }

    /// Goes back to the state that the newest choice point saved, and leaves it on the stack.
    #[inline(always)]
    pub fn restore_choice(&mut self, focus: &mut Focus) -> Alternative {
        let Some(choice) = self.choices.last() else { return Alternative::Barrier };
        self.heap.undo_to(choice.trail);
        self.heap.cells.truncate(choice.heap);
        self.heap.woken.clear();
        self.heap.boundary = choice.heap;
        self.collector.rewind(choice.heap, choice.trail);
        (self.continuation, *focus) = (choice.continuation, choice.focus);
        for (reg, &arg) in self.regs.iter_mut().zip(self.heap.args(choice.arguments)) {
            *reg = arg;
        }
        choice.alternative
    }

    /// Goes back to the continuation of the newest choice point, and keeps all bindings.
    pub fn return_to_choice(&mut self) {
        self.continuation = self.choices[self.choices.len() - 1].continuation;
    }

    /// Whether [`Vm::next_cleanup`] has anything to do.
    #[inline(always)]
    pub fn has_extras_from(&self, level: usize) -> bool {
        self.extras.last().is_some_and(|extra| extra.0 >= level)
    }

    /// Drops choice points, not below `level`, up to the newest that has a cleanup. Gives its goal.
    pub fn next_cleanup(&mut self, level: usize) -> Option<Word> {
        while let Some((index, extra)) = self.extras.pop_if(|extra| extra.0 >= level) {
            if let Extra::Cleanup = extra {
                let goal = self.heap.arg(self.choices[index].arguments, 0);
                self.choices.truncate(index);
                return Some(goal);
            }
        }
        None
    }

    /// Drops the choice points from `level` on. None of them may have an [`Extra`].
    #[inline(always)]
    pub fn truncate_choices(&mut self, level: usize) {
        self.choices.truncate(level);
        self.reset_boundary();
    }

    /// The same for any, whose cleanups are then forgotten.
    pub fn abandon_choices(&mut self, level: usize) {
        while self.extras.pop_if(|extra| extra.0 >= level).is_some() {}
        self.truncate_choices(level);
    }

    /// Pops a choice point that has been restored. The heap had the size `top` before it was pushed.
    pub fn pop_choice_and_record(&mut self, top: usize) {
        // Unless the collector has moved it, or `nb_setarg/3` has kept what lies above, its own record goes too.
        let record = self.choices.last().map(|choice| choice.arguments);
        if record.is_some_and(|record| record.address() == top && self.heap.slots(record).end == self.heap.top()) {
            self.heap.cells.truncate(top);
            self.collector.rewind(top, self.heap.trail.len());
        }
        self.pop_choice();
    }

    /// The sizes of the heap and the trail when the choice point at `index` was made.
    pub fn sizes_at(&self, index: usize) -> (usize, usize) {
        (self.choices[index].arguments.address(), self.choices[index].trail)
    }

    /// The same, for a caller that will change the cells and the entries above those for good.
    pub fn reopen_from(&mut self, index: usize) -> (usize, usize) {
        let (heap, trail) = self.sizes_at(index);
        self.collector.rewind(heap, trail);
        (heap, trail)
    }

    /// Overwrites a cell so that backtracking does not restore it, as `nb_setarg/3` does.
    pub fn assign_for_good(&mut self, address: usize, value: Word) {
        self.heap.cells[address] = value;
        self.collector.note_changes(&[address]);
        if value.is_pointer() {
            let top = self.heap.top();
            self.choices.iter_mut().for_each(|choice| choice.heap = top);
            self.heap.boundary = top;
            self.collector.note_untrailed(address);
        }
    }
}
