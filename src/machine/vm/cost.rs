//! What things cost in units of work. One unit is a reduction in machine code, which takes about 6 ns.
//!
//! The account compares work and means time, so a unit must take about as long whatever is being done.
//! `cargo bench --bench work` shows how well these weights do that.

use crate::term::Heap;

// From left to right.
/// Making a choice point, or failing back to one.
pub const CHOICE: usize = 6;
/// Selecting clauses by the sieve, where a decision tree does not suffice.
pub const SIEVE: usize = 10;
/// Calling a built-in that has no instruction of its own.
pub const BUILTIN: usize = 10;
/// Finding the code for a closure that its site has called before.
pub const CLOSURE: usize = 3;
/// Finding the code for a goal that was built at run time.
pub const SKELETON: usize = 80;
/// Finding stored clauses by an index, and matching the first.
pub const LOOKUP: usize = 12;
/// How many cells are walked or built for one unit.
pub const CELLS: usize = 2;
/// One of the steps that the propagators count.
pub const PROPAGATION: usize = 3;
/// Giving a variable the next value of its domain.
pub const VALUE: usize = 56;

// Running ahead.
pub const SUSPENSION: usize = 16;
/// Waking a built-in, or putting a call on the agenda.
pub const WAKEUP: usize = 14;
/// Taking up a goal that has waited.
pub const RESUMPTION: usize = 16;
/// Running a sensitive call ahead, in a scope of its own.
pub const SPECULATION: usize = 16;
/// One step of a try, which is interpreted. Each variable of a clause adds a unit.
pub const TRY: usize = 9;
/// Looking at a waiting goal in a survey, and turning it into a constraint.
pub const SURVEY: usize = 48;
pub const POSTING: usize = 600;
/// Beginning and ending a search, or a probe.
pub const SEARCH: usize = 100;
/// A call that runs ahead, with the waiting that typically goes with it. `--run-ahead` counts in these.
pub const REDUCTION_AHEAD: usize = 4;

/// Setting this many bytes aside, or putting them back.
pub fn copy(bytes: usize) -> usize {
    bytes / 32
}

/// Going through this many bytes to hand a search over.
pub fn scan(bytes: usize) -> usize {
    bytes / 16
}

/// The heap as a step found it.
#[derive(Clone, Copy)]
pub struct Start {
    top: usize,
    walked: usize,
}

impl Start {
    #[inline(always)]
    pub fn of(heap: &Heap) -> Start {
        Start { top: heap.top(), walked: heap.walked.read() }
    }

    #[inline(always)]
    fn built(self, heap: &Heap) -> usize {
        heap.top().saturating_sub(self.top)
    }

    /// What a block copy has cost.
    #[inline(always)]
    pub fn copy(self, heap: &Heap) -> usize {
        copy(self.built(heap) * size_of::<u64>() / 2)
    }

    /// What has been built and walked since.
    #[inline(always)]
    pub fn cells(self, heap: &Heap) -> usize {
        (self.built(heap) + heap.walked.read().wrapping_sub(self.walked)) / CELLS
    }

    /// What the built-in has cost.
    #[inline(always)]
    pub fn builtin(self, heap: &Heap) -> usize {
        BUILTIN + self.cells(heap)
    }
}
