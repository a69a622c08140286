//! The states of a process, up to the naming of its atoms, membranes and hyperlinks.
//!
//! A *component* is a part of the top level that no link, hyperlink or membrane joins to the rest. A state is the rules of
//! its top level and a multiset of components. Each component is kept once, in a canonical form, however many states have it.
//! A rewrite changes only the components that its match lies in, so only their forms are worked out again.

mod batch;
mod codec;
mod explore;
mod interner;
mod order;
mod refine;

pub use codec::are_the_same;
pub use explore::{Explorer, StateId};
