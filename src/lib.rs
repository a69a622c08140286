//! A Prolog engine that runs everything determinate before it makes a choice.
//!
//! A program gives the same answers and side effects, in the same order, as it does left to
//! right. It only searches less.
//!
//! ```
//! let mut engine = andorra::Engine::from_source(
//!     "digit(D) :- between(0, 9, D).
//!      square(X, Y) :- digit(X), digit(Y), X = 3, Y is X * X.",
//! )?;
//! let first = engine.query("square(X, Y)")?.next().transpose()?;
//! assert_eq!(first.unwrap().to_string(), "X = 3, Y = 9");
//! assert_eq!(engine.statistics().branches, 0);
//! # Ok::<(), andorra::Error>(())
//! ```

#![warn(missing_docs, missing_debug_implementations)]
#![deny(unsafe_code)]

mod analysis;
mod arith;
mod builtins;
mod compile;
mod diagnostic;
mod domain;
mod engine;
#[cfg(test)]
mod fixtures;
mod guard;
mod inspect;
mod io;
mod lmntal;
mod load;
mod ltl;
mod machine;
mod native;
mod persistent;
mod program;
mod syntax;
mod term;
mod trace;

pub use diagnostic::Diagnostic;
#[cfg(feature = "serde")]
pub use engine::SerdeError;
pub use engine::{
    Agreement, Answer, Builder, Canceller, Counterexample, Engine, Error, Example, FromTerm, Inspector, Loaded, Mode,
    NoTicket, Postfix, Process, Query, QuerySnapshot, Rewrite, Snapshot, StateSpace, Suite, Term, Ticket, TracePage,
    UnitOutcome, UnitTest, Verdict, View,
};
pub use inspect::{Explanation, SearchReport};
pub use io::{FileSystem, HostFiles, NoFiles};
pub use machine::{Limit, Statistics};
pub use program::{Purity, Schedule};
pub use syntax::Dialect;
pub use trace::{Action, Detail, Step, Tracer};
