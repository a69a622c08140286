//! The outer loop. It keeps no state: each step here has the parts of the machine act in turn.
//!
//! | File | Steps |
//! |---|---|
//! | [`solve`] | starting a goal, and finding its next answer |
//! | [`run`] | dispatching the instructions that the inner loop leaves |
//! | [`call`] | a call that fails, runs, waits or branches |
//! | [`builtin`] | a built-in that runs or waits |
//! | [`meta`], [`stored`] | meta-calls and stored clauses |
//! | [`backtrack`] | failure, cuts and exceptions |
//! | [`poll`] | the periodic checks |

mod backtrack;
mod builtin;
mod call;
mod meta;
mod poll;
mod run;
mod solve;
mod stored;

use super::stop::Limit;
pub use solve::Run;

use crate::term::Stored;

/// How the search for an answer ends.
#[derive(Debug)]
pub enum Ending {
    Succeeded,
    Failed,
    Threw(Stored),
    Halted(i32),
    Stopped(Limit),
}
