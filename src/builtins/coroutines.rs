//! Attributed variables, `dif/2`, and the store of guarded rules.

use super::{Entry, effect, pure};
use crate::machine::{Machine, Outcome};
use crate::term::{Unifier, Word};

pub const BUILTINS: &[Entry] = &[
    pure("dif", "??", |m, a| Ok(m.dif(a[0], a[1]))),
    effect("put_attr", "?+?", put_attr),
    effect("get_attr", "?+?", get_attr),
    effect("del_attr", "?+", del_attr),
    effect("attvar", "?", |m, a| Ok(!m.attributes(a[0]).is_empty())),
    effect("$constraints", "??", |m, a| {
        let goals = m.constraints(a[0]);
        m.give_with(a[1], |heap| heap.list(&goals))
    }),
    pure("$rewrite", "?????", Machine::rewrite),
    effect("$in_store", "??", |m, a| {
        let atoms = m.stored_atoms(Some(a[0]));
        m.give_with(a[1], |heap| heap.list(&atoms))
    }),
    effect("unifiable", "???", unifiable),
];

fn put_attr(machine: &mut Machine, args: &[Word]) -> Outcome {
    if !args[0].is_var() {
        return Err(machine.error("uninstantiation_error", &[args[0]]));
    }
    machine.atom(args[1])?;
    machine.set_attribute(args[0], args[1], Some(args[2]));
    Ok(true)
}

fn get_attr(machine: &mut Machine, args: &[Word]) -> Outcome {
    let pair = machine.attributes(args[0]).into_iter().find(|&pair| machine.heap.arg(pair, 0) == args[1]);
    pair.map_or(Ok(false), |pair| machine.give(args[2], machine.heap.arg(pair, 1)))
}

fn del_attr(machine: &mut Machine, args: &[Word]) -> Outcome {
    if !machine.attributes(args[0]).is_empty() {
        machine.set_attribute(args[0], args[1], None);
    }
    Ok(true)
}

fn unifiable(machine: &mut Machine, args: &[Word]) -> Outcome {
    let Unifier::Binds(bindings) = machine.heap.unifier(args[0], args[1]) else { return Ok(false) };
    machine.give_with(args[2], |heap| {
        bindings.into_iter().fold(Word::NIL, |rest, (var, value)| {
            let equation = heap.compound(crate::term::atoms::EQUALS, &[var, value]);
            heap.cons(equation, rest)
        })
    })
}
