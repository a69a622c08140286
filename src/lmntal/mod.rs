//! LMNtal (Ueda, 2009): rules that rewrite a graph of atoms, links and membranes.
//!
//! Rules are scheduled as goals are. An atom that is new or relinked wakes the rules that can use
//! it, and a match that failed waits until something that it looked at changes.

mod canonical;
mod dot;
mod explore;
mod flatten;
mod graph;
mod ground;
mod kept;
mod lexer;
mod matcher;
mod parser;
mod plan;
mod print;
mod program;
mod rewrite;
mod rule;
mod run;
mod shape;

pub use canonical::are_the_same;
pub use dot::{process_dot, quoted};
pub use explore::{Explorer, StateId};
pub use graph::Graph;
pub use matcher::TRIES_PER_CHECK;
pub use plan::{Op, Start};
pub use print::{name, print};
pub use program::{Compiled, Program, Trigger};
pub use run::{Fired, Runner};
