//! The outer loop. It keeps no state: each step here has the parts of the machine act in turn.
//!
//! | File | Steps |
//! |---|---|
//! | [`solve`] | starting a goal, and finding its next answer |
//! | [`run`] | dispatching the instructions that the inner loop leaves |
//! | [`call`] | a call that fails, runs, waits or branches |
//! | [`drain`] | waking goals, and finishing those that wait |
//! | [`builtin`] | a built-in that runs or waits |
//! | [`ground`] | a sensitive call that runs ahead |
//! | [`foresee`] | trying a waiting goal, to see its failure coming |
//! | [`label`] | posting a constraint, and trying the values of a domain |
//! | [`meta`], [`stored`], [`rules`] | meta-calls, stored clauses and guarded rules |
//! | [`backtrack`] | failure, cuts and exceptions |
//! | [`poll`] | the periodic checks |
//! | [`rehearse`], [`review`] | measuring whether waiting pays |
//! | [`probe`] | trying clause selection without running anything |

mod backtrack;
mod builtin;
mod call;
mod meta;
mod poll;
mod rehearse;
mod review;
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
