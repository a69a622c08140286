//! The limit on memory: what counts towards it, and when it is enforced.

use std::ops::ControlFlow;

use super::{Machine, Stop};
use crate::term::Word;

/// What a transaction keeps of the maps that are changed within it.
const TRANSACTION_BYTES: usize = 16 << 10;
/// A request for no more than this is left to the next periodic check.
const TRIFLE: usize = 1 << 16;

impl Machine {
    pub fn memory(&self) -> usize {
        let bags = size_of_val(&self.bags[..]) + self.bags.iter().map(|bag| bag.bytes).sum::<usize>();
        let heap = size_of_val(&self.heap.cells[..]) + size_of_val(&self.heap.trail[..]) + self.heap.atoms.bytes();
        let choices = size_of_val(&self.choices[..]) + size_of_val(&self.extras[..]);
        let program = self.database.bytes() + self.linker.bytes() + TRANSACTION_BYTES * self.transactions.len();
        heap + choices + bags + program + self.stores.bytes() + self.host.streams.bytes()
    }

    /// Refuses a request for this many bytes more, before anything is allocated.
    #[inline]
    pub fn reserve(&mut self, bytes: usize) -> Result<(), Stop> {
        if bytes > TRIFLE && self.memory().saturating_add(bytes) > self.limits.memory.saturating_add(self.overdraft) {
            Err(self.out_of_memory())
        } else {
            Ok(())
        }
    }

    /// The same for copies of a term. None can be larger than the heap, so mostly there is no need to look.
    #[inline]
    pub fn reserve_copies(&mut self, term: Word, copies: usize) -> Result<(), Stop> {
        if size_of_val(&self.heap.cells[..]) < self.limits.memory / 8 || self.is_trifle(term) {
            return Ok(());
        }
        let survey = self.heap.survey(term);
        self.reserve(size_of::<Word>() * (copies * survey.cells + 2 * survey.variables))
    }

    fn is_trifle(&self, term: Word) -> bool {
        // A survey starts by clearing this many bytes.
        let mut room = TRIFLE.max(self.heap.top() / 8);
        let spend = |word| {
            room = room.saturating_sub(size_of_val(self.heap.args(word)));
            if room == 0 { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
        };
        self.heap.walk(term, spend).is_none()
    }

    pub(super) fn check_memory(&mut self, live: usize) -> Result<(), Stop> {
        // A program that is closer to the limit than this would do little but collect.
        let tolerable = self.limits.memory / 10 * 9;
        let mut used = self.memory();
        if used > self.limits.memory.saturating_add(self.overdraft) {
            self.collect_everything(live);
            used = self.memory();
            if used > tolerable {
                // The handler needs room to run in, if it is to retract what filled the memory.
                self.overdraft = (self.overdraft + self.limits.memory / 16).min(self.limits.memory / 8);
                return Err(self.out_of_memory());
            }
        }
        if used <= tolerable {
            self.overdraft = 0;
        }
        Ok(())
    }
}
