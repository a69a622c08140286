//! What `explain` and `check` say. Only [`search`] is about a run of the program.
//!
//! Nothing here models the engine. Purity is read from the analysis, and candidates are found by
//! the machine's own sieves.

mod check;
mod determinacy;
mod explanation;
mod needs;
mod purity;
mod rules;
mod search;
mod sharing;
mod witness;

use std::sync::Arc;

use rustc_hash::FxHashMap;

pub use check::{check, check_process};
pub use explanation::Explanation;
pub use search::{SearchReport, Tally};
pub use sharing::{Impurity, impurity};

use crate::analysis::{Step, VersionId, Written};
use crate::compile::GoalContext;
use crate::machine::Machine;
use crate::program::{Key, Schedule};
use crate::syntax::Place;
use crate::term::{Atom, Stored, Word, atoms};

/// A goal that the program is started by, with its module and its place.
pub type Start = (Stored, Atom, Option<Place>);

/// Where a predicate's first clause is.
fn place_of(machine: &Machine, key: Key) -> Option<Place> {
    Some(machine.database.predicate(key)?.clauses().next()?.origin.as_ref()?.place.clone())
}

fn line_of(place: &Option<Place>) -> String {
    place.as_ref().map_or(String::new(), |place| format!(" ({}:{})", place.source.name, place.line()))
}

/// The predicates that the loaded texts define, in their order there.
pub fn own_predicates(machine: &Machine) -> Vec<Key> {
    let is_loaded = |file: &Arc<str>| machine.database.files.contains_key(file);
    let own = machine.database.all_predicates().filter(|(key, predicate)| {
        predicate.is_defined() && (key.module != atoms::SYSTEM || predicate.file.as_ref().is_some_and(is_loaded))
    });
    let mut keys: Vec<Key> = own.map(|(key, _)| key).collect();
    keys.sort_by_cached_key(|&key| {
        (place_of(machine, key).map(|place| (place.source.name.clone(), place.offset)), key.to_string())
    });
    keys
}

/// Makes the analysis start afresh, and keep the text of each goal.
fn restart(machine: &mut Machine) {
    machine.database.flags.schedule = Schedule::Andorra;
    machine.linker = Default::default();
    machine.linker.analysis.keeps_text = true;
    machine.vm.forget_noted();
}

fn analyse_goal(machine: &mut Machine, goal: Word, module: Atom) -> Option<VersionId> {
    let (module, goal) = machine.vm.heap.unqualified(module, goal);
    let context =
        GoalContext { module, schedule: machine.database.schedule_of(module, Schedule::Andorra), outer_cut: false };
    if !goal.is_callable() || !crate::analysis::is_well_formed(&machine.vm.heap, goal) {
        return None;
    }
    Some(machine.linker.goal(&machine.database, &mut machine.vm.heap, goal, context, Some(usize::MAX))?.0)
}

/// A goal as it is written.
fn spelled(machine: &mut Machine, written: &Written) -> String {
    let base = machine.vm.heap.top();
    let goal = machine.vm.heap.load(&written.term);
    let name = |hole: &crate::analysis::Hole| {
        (machine.vm.heap.at(base + hole.cell), hole.name.as_deref().unwrap_or("_").to_owned())
    };
    let names: FxHashMap<Word, String> = written.holes.iter().map(name).collect();
    machine.abridged(goal, names)
}

/// Every step of a version, those inside if-then-else too.
fn steps_of(machine: &Machine, version: VersionId) -> Vec<Step> {
    let mut steps = Vec::new();
    machine.linker.analysis[version].clauses.iter().for_each(|rule| rule.each_step(|step| steps.push(step.clone())));
    steps
}
