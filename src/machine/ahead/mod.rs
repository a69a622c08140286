//! Running ahead: what the machine does while goals wait.

mod drain;
mod ground;

pub use ground::GROUND_CHECK;
