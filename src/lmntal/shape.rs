//! Ground structures. Ports are ordered, so a walk from the first link numbers their atoms in one
//! way only, and equal structures have equal shapes.

use smallvec::SmallVec;

use crate::guard::Datum;

/// The other end of a link, within a shape.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Far {
    Port(u32, u32),
    /// One of the structure's free links.
    Free(u32),
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Shape {
    /// Each atom, with its arity and its class.
    pub atoms: SmallVec<[(Datum, u32, u32); 1]>,
    /// The far end of each port, in order. With none, the structure is a bare wire.
    pub links: SmallVec<[Far; 1]>,
}

impl Shape {
    pub fn constant(datum: Datum, class: u32) -> Shape {
        Shape { atoms: [(datum, 1, class)].into(), links: [Far::Free(0)].into() }
    }
}
