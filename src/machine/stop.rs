//! Why a goal neither succeeds nor fails.

use super::agenda::Until;
use crate::compile::Pc;
use crate::term::Word;

/// Whether a built-in succeeded, unless it did neither that nor fail.
pub type Outcome = Result<bool, Stop>;

/// The instruction to run next, unless the goal has stopped.
pub type Next = Result<Pc, Stop>;

#[derive(Debug)]
pub enum Stop {
    /// It lacks this input. Where it cannot wait, that is an instantiation error.
    Wait(Word),
    /// Either of two inputs would do.
    WaitEither(Word, Word),
    /// It may run only when it is leftmost.
    Defer,
    /// The same, and no goal to its right may run before it: its expression draws a random number or
    /// reads a clock.
    Sensitive,
    /// It may run only when it is leftmost, or has no variable left. This is one.
    Early(Word),
    /// The first argument of an `error/2` term.
    Error(Word),
    /// The same, about an argument that the goal could have bound. If a goal to its right may have
    /// bound it first, this is only a failure: it is that goal's unification that would have failed.
    Mistyped(Word),
    Throw(Word),
    /// A ball whose origin is already on record.
    Rethrow(Word),
    Halt(i32),
    Limit(Limit),
}

impl Stop {
    /// Marks an error as one about an output argument. See [`Stop::Mistyped`].
    pub fn of_output(self) -> Stop {
        if let Stop::Error(formal) = self { Stop::Mistyped(formal) } else { self }
    }

    /// What a pure goal that stopped like this waits for.
    pub(super) fn until(&self) -> Until {
        match *self {
            Stop::Wait(var) => Until::Bound(var),
            Stop::WaitEither(first, second) => Until::EitherBound(first, second),
            Stop::Early(var) => Until::BoundOrLeftmost(var),
            Stop::Mistyped(_) => Until::LeftmostMistyped,
            _ => Until::Leftmost,
        }
    }

    pub(super) fn lacks_input(&self) -> bool {
        matches!(self, Stop::Wait(_) | Stop::WaitEither(..))
    }

    /// Whether a goal that ran ahead may keep this to itself until it is leftmost.
    pub fn can_be_held(&self) -> bool {
        !matches!(self, Stop::Halt(_) | Stop::Limit(_))
    }
}

/// A reason to stop that no program can catch.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Limit {
    /// It took as many steps as it may.
    #[error("the limit on steps was reached")]
    Steps,
    /// It took as long as it may.
    #[error("the time limit was reached")]
    Time,
    /// An LMNtal process outgrew its memory. A Prolog program gets a `resource_error` instead.
    #[error("the memory limit was reached")]
    Memory,
    /// The host cancelled it.
    #[error("interrupted")]
    Cancelled,
    /// The reader of its output has gone.
    #[error("the output was closed")]
    OutputClosed,
}
