//! Checks a formula of linear temporal logic on every path of a model, whose states are built as they are needed.
//!
//! The negated formula is an automaton, by the tableau of Gerth, Peled, Vardi and Wolper (1995). A path that breaks the
//! formula is a cycle in the product of model and automaton, which Couvreur's search (1999) finds as soon as it is closed.

mod formula;
mod search;
mod tableau;

pub use formula::{Formula, MAX_PROPOSITIONS, is_proposition_name};
pub use search::{Lasso, Model, Stopped, find_counterexample};
