//! The limit on memory, as a built-in meets it.

use std::ops::ControlFlow;

use super::Context;
use crate::machine::stop::Stop;
use crate::term::Word;

/// A request for no more bytes than this is left to the next periodic check.
const SMALL_REQUEST: usize = 1 << 16;

/// What a built-in cannot see of the memory that is left.
#[derive(Default)]
pub struct Allowance {
    /// What choice points, code, bags and the rule store took when they were last counted.
    pub elsewhere: usize,
    /// The bytes beyond its limit that a program may use after a `resource_error`, until it has freed some.
    pub overdraft: usize,
    /// What the run-ahead budget allows a built-in that runs ahead.
    pub ahead: usize,
}

impl Context<'_> {
    /// The bytes in use.
    pub fn memory(&self) -> usize {
        self.heap.bytes() + self.database.bytes() + self.host.streams.bytes() + self.allowance.elsewhere
    }

    /// Refuses a request for this many bytes more, before anything is allocated.
    #[inline]
    pub fn reserve(&mut self, bytes: usize) -> Result<(), Stop> {
        let limit = self.limits.memory.saturating_add(self.allowance.overdraft);
        match bytes {
            ..=SMALL_REQUEST => Ok(()),
            _ if self.standing.is_ahead && bytes > self.allowance.ahead => Err(Stop::Defer),
            _ if self.memory().saturating_add(bytes) > limit => Err(self.out_of_memory()),
            _ => Ok(()),
        }
    }

    /// The same for copies of a term. None can be larger than the heap, so mostly there is no need to look.
    #[inline]
    pub fn reserve_copies(&mut self, term: Word, copies: usize) -> Result<(), Stop> {
        if size_of_val(&self.heap.cells[..]) < self.limits.memory / 8 || self.is_small(term) {
            return Ok(());
        }
        let survey = self.heap.survey(term);
        self.reserve(size_of::<Word>() * (copies * survey.cells + 2 * survey.variables))
    }

    /// Whether `term` is smaller than the bitmap that a survey would start by clearing.
    fn is_small(&self, term: Word) -> bool {
        let mut room = SMALL_REQUEST.max(self.heap.top() / 8);
        let spend = |word| {
            room = room.saturating_sub(size_of_val(self.heap.args(word)));
            if room == 0 { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
        };
        self.heap.walk(term, spend).is_none()
    }
}
