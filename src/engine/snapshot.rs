//! Trying something, and taking it back for nothing.

use super::query::{Holder, Progress};
use super::{Builder, Engine, Query};
use crate::machine::Image;
use crate::program::Database;

/// The clauses, operators, flags and global variables of an [`Engine`] at one moment.
///
/// Taking one and restoring it take constant time. It shares its memory with the engine, and with
/// every engine that is [started from it](Builder::build_from), on any thread.
///
/// ```
/// let mut engine = andorra::Engine::from_source(":- dynamic(wet/0).")?;
/// let dry = engine.snapshot();
/// engine.query("assertz(wet)")?.next().transpose()?;
/// engine.restore(&dry);
/// assert!(engine.query("wet")?.next().is_none());
/// # Ok::<(), andorra::Error>(())
/// ```
#[derive(Clone)]
pub struct Snapshot(pub(super) Database);

impl Engine {
    /// The state of the program, as it is now.
    pub fn snapshot(&self) -> Snapshot {
        Snapshot(self.machine.database.clone())
    }

    /// Goes back, or forward, to a snapshot of any engine. Streams and settings stay as they are.
    pub fn restore(&mut self, snapshot: &Snapshot) {
        let mut database = snapshot.0.clone();
        database.flags.schedule = self.machine.database.flags.schedule;
        self.machine.replace_database(database);
    }

    /// Whether the program has been changed since `snapshot` was taken or restored.
    pub fn has_changed_since(&self, snapshot: &Snapshot) -> bool {
        !self.machine.database.is_unchanged_from(&snapshot.0)
    }
}

/// A [`Query`] at a pause between two answers, with the program as it then was.
///
/// ```
/// use andorra::Engine;
///
/// let mut engine = Engine::default();
/// let mut query = engine.query("member(X, [a, b, c])")?;
/// query.next();
/// let paused = query.snapshot();
/// assert_eq!(query.count(), 2);
/// assert_eq!(paused.fork(Engine::builder()).next().unwrap()?.to_string(), "X = b");
/// # Ok::<(), andorra::Error>(())
/// ```
#[derive(Clone)]
pub struct QuerySnapshot {
    pub(super) image: Image,
    pub(super) progress: Progress,
}

impl QuerySnapshot {
    /// A query that goes on to the remaining answers by itself, on a new engine.
    ///
    /// The engine has the streams, files and limits of `builder`, and the schedule of the original.
    /// Files that the original had open are not open in it.
    pub fn fork(&self, builder: Builder) -> Query<'static> {
        let mut engine = builder.build_with(|host, limits| self.image.machine(host, limits));
        engine.start_clock();
        Query::resumed(Holder::Owned(Box::new(engine)), self.progress.clone())
    }
}
