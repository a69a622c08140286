//! `Debug` for the public types whose insides would tell a user nothing.

use std::fmt::{Debug, Formatter, Result};

use super::{Builder, Engine, Inspector, Process, Query, QuerySnapshot, Rewrite, Snapshot, StateSpace, TracePage};
use crate::inspect::Explanation;

/// Shows a type by its name and by the results of these methods.
macro_rules! debug_by {
    ($($name:ident $(<$lifetime:lifetime>)? { $($method:ident),* })*) => {$(
        impl Debug for $name $(<$lifetime>)? {
            fn fmt(&self, out: &mut Formatter<'_>) -> Result {
                out.debug_struct(stringify!($name))$(.field(stringify!($method), &self.$method()))*.finish_non_exhaustive()
            }
        }
    )*};
}

debug_by! {
    Builder {}
    Engine { schedule, sources, statistics }
    Explanation { to_string }
    Inspector {}
    Process { to_string, statistics }
    Query<'_> { may_have_more }
    QuerySnapshot {}
    Rewrite { to_string }
    Snapshot {}
    StateSpace { states, transitions, limit }
    TracePage {}
}
