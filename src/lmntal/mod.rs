//! LMNtal (Ueda, 2009): rules that rewrite a graph of atoms, links and membranes.
//!
//! Rules are scheduled as goals are. An atom that is new or relinked wakes the rules that can use
//! it, and a match that failed waits until something that it looked at changes.

mod built_in;
mod commands;
mod compiled;
mod constraints;
mod dot;
mod flatten;
mod graph;
mod ground;
mod hyperlinks;
mod index;
mod kept;
mod lexer;
mod load;
mod matcher;
mod modules;
mod parser;
mod plan;
mod print;
mod program;
mod rewrite;
mod rule;
mod run;
mod shape;
mod slots;
mod states;

pub use built_in::Fired;
pub use compiled::Compiled;
pub use dot::{process_dot, quoted};
pub use matcher::TRIES_PER_CHECK;
pub use plan::{Op, Start};
pub use print::{name, print, print_with};
pub use program::{Program, Trigger};
pub use run::Runner;
pub use states::{Explorer, StateId, are_the_same};
