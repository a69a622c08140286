//! Stopping a program from another thread.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

/// Stops what an engine or a process is running, with [`Limit::Cancelled`](crate::Limit::Cancelled).
///
/// ```
/// let canceller = andorra::Canceller::default();
/// let mut engine = andorra::Engine::builder().canceller(&canceller).build();
/// std::thread::spawn(move || canceller.cancel());
/// assert!(engine.query("repeat, fail")?.next().unwrap().is_err());
/// assert!(engine.query("true")?.next().unwrap().is_ok());
/// # Ok::<(), andorra::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct Canceller(pub(super) Arc<AtomicBool>);

impl Canceller {
    /// Asks for a stop. The request stands until it has stopped something, or is withdrawn.
    pub fn cancel(&self) {
        self.0.store(true, Ordering::Relaxed);
    }

    /// Takes back a request that has stopped nothing yet, and says whether there was one.
    pub fn withdraw(&self) -> bool {
        self.0.swap(false, Ordering::Relaxed)
    }
}
