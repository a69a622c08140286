//! Collections that are cloned in constant time, for the two places where a plain `im` map would
//! spend most of a program's time: the clauses of a large predicate, and the store of rule atoms.

mod multimap;
mod sequence;

pub use multimap::Multimap;
pub use sequence::{Rank, Reader, Sequence};
