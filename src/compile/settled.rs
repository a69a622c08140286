//! Dynamic predicates that are called often and have stopped changing are compiled like static ones.
//!
//! The code is for the clauses of one moment, which is just what the logical update view asks of a
//! call. Code is not freed, so each time a predicate is compiled, it must stay unchanged for twice
//! as many calls before it is compiled again.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::Linker;
use crate::analysis::{SIEVE_CLAUSES, VersionId};
use crate::program::{Database, Key, Predicate};

/// How many calls for each clause it takes at first.
const CALLS_PER_CLAUSE: u64 = 256;

#[derive(Clone, Default)]
struct Watch {
    state: (i64, i64, usize),
    /// The calls since the state last changed.
    calls: u64,
    compilations: u32,
    compiled: Option<(Arc<Predicate>, VersionId)>,
}

#[derive(Clone, Default)]
pub struct Settled(FxHashMap<Key, Watch>);

/// Whether it is a large predicate of facts, which would be run from the same indexes if it were compiled.
#[inline]
pub fn is_table(predicate: &Predicate) -> bool {
    predicate.count() > SIEVE_CLAUSES && !predicate.has_rules()
}

impl Linker {
    /// Counts a call to a dynamic predicate, and gives the version for its clauses if it has one.
    #[inline]
    pub fn settled(&mut self, database: &Database, key: Key, predicate: &Arc<Predicate>) -> Option<VersionId> {
        if is_table(predicate) {
            return None;
        }
        let watch = self.settled.0.entry(key).or_default();
        match &watch.compiled {
            Some((compiled, version)) if Arc::ptr_eq(compiled, predicate) => return Some(*version),
            None if watch.state == predicate.state() => watch.calls += 1,
            _ => (watch.state, watch.calls, watch.compiled) = (predicate.state(), 0, None),
        }
        let is_due = watch.calls == (CALLS_PER_CLAUSE * (predicate.count() as u64 + 1)) << watch.compilations;
        if is_due { self.compile_settled(database, key, predicate) } else { None }
    }

    #[cold]
    fn compile_settled(&mut self, database: &Database, key: Key, predicate: &Arc<Predicate>) -> Option<VersionId> {
        if predicate.declared.is_some() || self.analysis.keeps_text {
            return None;
        }
        let version = self.analysis.add_dynamic(database, key);
        self.add_stubs();
        let watch = self.settled.0.get_mut(&key)?;
        (watch.compiled, watch.compilations) = (Some((predicate.clone(), version)), watch.compilations + 1);
        Some(version)
    }
}
