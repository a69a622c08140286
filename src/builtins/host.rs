//! Calls to the host's closures, and snapshots of the clauses.

use super::{Entry, effect, pure};
use crate::machine::{Machine, Outcome, Stop};
use crate::term::Word;

pub const BUILTINS: &[Entry] = &[
    pure("$host", "++-?", |m, a| m.heap.first_var(a[1]).map_or_else(|| call(m, a), |var| Err(Stop::Wait(var)))),
    effect("$host_effect", "+?-?", call),
    effect("$begin", "-", begin),
    effect("$commit", "+", |m, a| m.natural(a[0]).map(|level| m.transactions.truncate(level)).map(|()| true)),
    effect("$roll_back", "+", roll_back),
];

/// Gives the number of answers, and a list of them.
fn call(machine: &mut Machine, args: &[Word]) -> Outcome {
    let number = machine.natural(args[0])?;
    let Some(host) = machine.database.hosts.get(number).cloned() else { return Ok(false) };
    let answers = host(&machine.heap.store(args[1])).map_err(|ball| Stop::Throw(machine.heap.load(&ball)))?;
    let answers = machine.heap.load(&answers);
    Ok(machine.give(args[2], Word::count(machine.heap.items(answers).0.len()))? && machine.give(args[3], answers)?)
}

fn begin(machine: &mut Machine, args: &[Word]) -> Outcome {
    machine.transactions.push(machine.database.clone());
    machine.give(args[0], Word::count(machine.transactions.len() - 1))
}

/// Does nothing to a transaction that has been committed.
fn roll_back(machine: &mut Machine, args: &[Word]) -> Outcome {
    let level = machine.natural(args[0])?.min(machine.transactions.len());
    if let Some(earlier) = machine.transactions.split_off(level).into_iter().next() {
        let is_same_program = earlier.revision == machine.database.revision;
        machine.database.restore_clauses(earlier);
        if !is_same_program {
            machine.recompile();
        }
    }
    Ok(true)
}
