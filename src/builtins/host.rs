//! Calls to the host's closures, and snapshots of the clauses.

use super::{Entry, control, effect, pure};
use crate::machine::{Context, Machine, Outcome, Stop};
use crate::program::Class::Effect;
use crate::term::Word;

pub const BUILTINS: &[Entry] = &[
    pure("$host", "++-?", |c, a| c.heap.first_var(a[1]).map_or_else(|| call(c, a), |var| Err(Stop::Wait(var)))),
    effect("$host_effect", "+?-?", call),
    control(Effect, "$begin", "-", begin),
    control(Effect, "$commit", "+", |m, a| {
        m.context().natural(a[0]).map(|level| m.transactions.truncate(level)).map(|()| true)
    }),
    control(Effect, "$roll_back", "+", roll_back),
];

/// Gives the number of answers, and a list of them.
fn call(context: &mut Context<'_>, args: &[Word]) -> Outcome {
    let number = context.natural(args[0])?;
    let Some(host) = context.database.hosts.get(number).cloned() else { return Ok(false) };
    let answers = host(&context.heap.store(args[1])).map_err(|ball| Stop::Throw(context.heap.load(&ball)))?;
    let answers = context.heap.load(&answers);
    Ok(context.give(args[2], Word::count(context.heap.items(answers).0.len()))? && context.give(args[3], answers)?)
}

fn begin(machine: &mut Machine, args: &[Word]) -> Outcome {
    let level = Word::count(machine.transactions.len());
    machine.transactions.push(machine.database.clone());
    machine.context().give(args[0], level)
}

/// Does nothing to a transaction that has been committed.
fn roll_back(machine: &mut Machine, args: &[Word]) -> Outcome {
    let level = machine.context().natural(args[0])?.min(machine.transactions.len());
    if let Some(earlier) = machine.transactions.split_off(level).into_iter().next() {
        let is_same_program = earlier.revision == machine.database.revision;
        machine.database.restore_clauses(earlier);
        if !is_same_program {
            machine.recompile();
        }
    }
    Ok(true)
}
