//! Terms: tagged words in one flat heap.
//!
//! Invariant: nothing here recurses on the depth of a term, and every walk ends on cyclic terms.

mod atom;
mod bookmark;
mod digits;
mod heap;
mod holder;
mod number;
mod order;
mod pairs;
mod stored;
mod unify;
mod walk;
mod word;

pub use atom::{Atom, Name, atoms};
pub use bookmark::Bookmark;
pub use heap::{Heap, ListEnd, TrailEntry, View, kinds};
pub use holder::Holder;
pub use number::Number;
pub use pairs::{Matching, glance, roots_clash};
pub use stored::Stored;
pub use unify::{ATTRIBUTES, DOMAIN, ELDEST, Moment, Unifier, WATCHERS};
pub use walk::Groundness;
pub use word::{Functor, Tag, Word};
