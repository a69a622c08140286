//! Compares the examples of an LMNtal program with those that another release stored.
//!
//! A graph can be written in many ways, and end states can be found in any order. Releases need not agree on either.

use super::{Engine, Process};
use crate::lmntal::are_the_same;

/// Whether two bodies of snapshots differ at most in how they write their processes.
pub(super) fn says_the_same(stored: &str, found: &str) -> bool {
    let [stored, found] = [stored, found].map(|body| body.split("\n\n?- ").collect::<Vec<_>>());
    stored.len() == found.len()
        && stored.iter().zip(found).all(|(&before, now)| before == now || is_same_example(before, now).unwrap_or(false))
}

fn is_same_example(stored: &str, found: &str) -> Option<bool> {
    let (before, now) = (read(stored)?, read(found)?);
    let [first, second] = [&before.1, &now.1].map(|all| all.iter().map(|process| &process.runner.graph));
    Some(before.0 == now.0 && are_the_same(first, second))
}

/// What an example says before its first process, and its processes.
fn read(example: &str) -> Option<(&str, Vec<Process>)> {
    let mut parts = example.split(if example.starts_with("?- run.") { "\n" } else { "\nend:" });
    Some((parts.next()?, parts.map(|text| Engine::builder().process("snapshot", text).ok()).collect::<Option<_>>()?))
}
