//! Finite domains: the values that a variable may still take, and the constraints that narrow them.
//!
//! A [`Variable`] keeps its domain, and the *propagators* that want to hear when that changes. A propagator
//! strikes out the values that its constraint cannot support, which wakes others, until nothing changes
//! (Mackworth, 1977; Schulte and Stuckey, "Efficient Constraint Propagation Engines", 2008). An empty
//! domain is a failure, and a domain of one value binds its variable.
//!
//! All of it is on the heap, so the trail, the collector and snapshots need to know nothing of it.
//! `library(clpfd)` and the domains that the scheduler infers are the same thing here.
//!
//! | File | Job |
//! |---|---|
//! | [`bound`], [`set`] | integers with infinities, and sets of them, for the general case |
//! | [`variable`] | a domain on the heap |
//! | [`store`] | narrowing a domain, and running the propagators |
//! | [`linear`], [`order`], [`function`], [`global`] | the propagators |
//! | [`implied`] | equations that follow from others |
//! | [`post`] | from a constraint as a term to propagators |

mod bound;
mod function;
mod global;
mod implied;
mod linear;
mod order;
mod post;
mod set;
mod store;
mod variable;

pub(crate) use bound::Bound;
pub use post::{Fault, Poster, comparison, is_total};
pub use set::Set;
pub use store::{Agenda, Clash, Store, live_constraints};
pub use variable::{Origin, Variable};
