//! The module `andorra._native`. The package around it keeps a pool of its machines, and is what users see.

mod errors;
mod machine;
mod streams;
mod values;

#[pyo3::pymodule]
mod _native {
    #[pymodule_export]
    use crate::machine::{Machine, Snapshot};

    #[pymodule_export]
    const RELEASE: &str = env!("CARGO_PKG_VERSION");
}
