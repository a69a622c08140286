//! Changing and inspecting clauses, and global variables.

use super::{Entry, effect};
use crate::load::{assert, check_modifiable, declare_each, split_clause};
use crate::machine::{Machine, Outcome, Purpose, Stop};
use crate::program::{Key, Meaning};
use crate::term::{Word, atoms};

pub const BUILTINS: &[Entry] = &[
    effect("assert", ":", |m, a| assert(m, a[0], false).map(|()| true)),
    effect("assertz", ":", |m, a| assert(m, a[0], false).map(|()| true)),
    effect("asserta", ":", |m, a| assert(m, a[0], true).map(|()| true)),
    effect("clause", ":?", clause).choosing(),
    effect("retract", ":", retract).choosing(),
    effect("retractall", ":", retract_all),
    effect("abolish", ":", abolish),
    effect("dynamic", ":", |m, a| declare_each(m, "dynamic", atoms::USER, a[0]).map(|()| true)),
    effect("discontiguous", ":", |m, a| declare_each(m, "discontiguous", atoms::USER, a[0]).map(|()| true)),
    effect("multifile", ":", |m, a| declare_each(m, "multifile", atoms::USER, a[0]).map(|()| true)),
    effect("meta_predicate", ":", |m, a| declare_each(m, "meta_predicate", atoms::USER, a[0]).map(|()| true)),
    effect("$current_predicate", "???", current_predicates),
    effect("$predicate_property", "??", predicate_properties),
    effect("nb_setval", "+?", set_for_good),
    effect("b_setval", "+?", set_until_backtracking),
    effect("nb_getval", "+?", get_global),
    effect("b_getval", "+?", get_global),
    effect("nb_current", "+?", |m, a| get_global(m, a).or(Ok(false))),
];

fn clause(machine: &mut Machine, args: &[Word]) -> Outcome {
    let (module, head) = machine.heap.unqualified(atoms::USER, args[0]);
    let functor = machine.callable(head)?;
    if !args[1].is_var() {
        machine.callable(args[1])?;
    }
    match machine.database.meaning(module, functor) {
        Meaning::Unknown => Ok(false),
        Meaning::Predicate(import) if import.from.module != atoms::SYSTEM => {
            machine.match_clauses(import.from, head, args[1], Purpose::Inspect)
        }
        _ => {
            let indicator = machine.heap.indicator(functor);
            Err(machine.permission_error("access", "private_procedure", indicator))
        }
    }
}

fn dynamic_key(machine: &mut Machine, module: crate::term::Atom, head: Word) -> Result<Key, Stop> {
    let functor = machine.callable(head)?;
    check_modifiable(machine, Key::new(module, functor))
}

fn retract(machine: &mut Machine, args: &[Word]) -> Outcome {
    let parts = split_clause(&machine.heap, atoms::USER, args[0]);
    let key = dynamic_key(machine, parts.module, parts.head)?;
    machine.match_clauses(key, parts.head, parts.body, Purpose::Retract)
}

fn retract_all(machine: &mut Machine, args: &[Word]) -> Outcome {
    let (module, head) = machine.heap.unqualified(atoms::USER, args[0]);
    let key = dynamic_key(machine, module, head)?;
    machine.make_dynamic(key);
    let head_args = machine.heap.args(head).to_vec();
    for clause in machine.cursor(key, &head_args).into_iter().flatten() {
        let matches = machine.heap.tentatively(|heap, _| {
            let (stored, _) = clause.load(heap);
            heap.unify(stored, head)
        });
        if matches {
            machine.database.remove(key, &clause);
        }
    }
    Ok(true)
}

fn abolish(machine: &mut Machine, args: &[Word]) -> Outcome {
    let key = machine.predicate_key(atoms::USER, args[0])?;
    let key = check_modifiable(machine, key)?;
    machine.database.abolish(key);
    Ok(true)
}

/// Checks a pattern `Name/Arity`, and gives it without its module, and the indicators to match it with.
fn current_predicates(machine: &mut Machine, args: &[Word]) -> Outcome {
    let (module, spec) = machine.heap.unqualified(atoms::USER, args[0]);
    let [name, arity] = machine.heap.matches(spec, atoms::SLASH).unwrap_or([spec; 2]);
    let (module, name) = machine.heap.unqualified(module, name);
    let is_pattern = (name.is_var() || name.as_atom().is_some())
        && (arity.is_var() || arity.as_int().is_some_and(|arity| arity >= 0));
    if !is_pattern {
        return Err(machine.type_error("predicate_indicator", spec));
    }
    let pattern = if spec.is_var() { spec } else { machine.heap.compound(atoms::SLASH, &[name, arity]) };
    let keys = if name.is_var() || arity.is_var() {
        machine.database.predicates_of(module)
    } else {
        vec![machine.predicate_key(module, pattern)?]
    };
    let exists = |key: &Key| match machine.database.meaning(key.module, key.functor) {
        Meaning::Predicate(import) => {
            import.from.module != atoms::SYSTEM
                && machine.database.predicate(import.from).is_some_and(|found| found.count() > 0)
        }
        _ => false,
    };
    let keys: Vec<Key> = keys.into_iter().filter(exists).collect();
    let indicators: Vec<Word> = keys.iter().map(|key| machine.heap.indicator(key.functor)).collect();
    Ok(machine.give(args[1], pattern)? && machine.give_with(args[2], |heap| heap.list(&indicators))?)
}

fn predicate_properties(machine: &mut Machine, args: &[Word]) -> Outcome {
    let (module, head) = machine.heap.unqualified(atoms::USER, args[0]);
    let functor = machine.callable(head)?;
    let mut properties: Vec<Word> = vec!["defined".into(), "visible".into()];
    match machine.database.meaning(module, functor) {
        Meaning::Unknown => return Ok(false),
        Meaning::Predicate(import) if import.from.module != atoms::SYSTEM => {
            let Some(predicate) = machine.database.predicate(import.from) else { return Ok(false) };
            let flags = [
                ("dynamic", predicate.dynamic),
                ("static", !predicate.dynamic),
                ("multifile", predicate.multifile),
                ("discontiguous", predicate.discontiguous),
            ];
            properties.extend(flags.into_iter().filter(|flag| flag.1).map(|flag| Word::from(flag.0)));
            properties.push(machine.heap.named("number_of_clauses", &[Word::count(predicate.count())]));
        }
        _ => properties.extend(["built_in", "system", "static"].map(Word::from)),
    }
    machine.give_with(args[1], |heap| heap.list(&properties))
}

/// The `Name-Value` pair of a backtrackable variable. Its value is `[]` while a later `nb_setval/2`
/// hides it, and `[Value]` otherwise.
fn backtrackable(machine: &Machine, name: Word) -> Option<Word> {
    machine.heap.items(machine.globals()).0.into_iter().find(|&pair| machine.heap.arg(pair, 0) == name)
}

fn set_for_good(machine: &mut Machine, args: &[Word]) -> Outcome {
    machine.reserve_copies(args[1], 1)?;
    let (name, value) = (machine.atom(args[0])?, machine.heap.store(args[1]));
    machine.database.globals.set(name, value);
    if let Some(pair) = backtrackable(machine, args[0]) {
        machine.heap.assign(machine.heap.slots(pair).end - 1, Word::NIL);
    }
    Ok(true)
}

fn set_until_backtracking(machine: &mut Machine, args: &[Word]) -> Outcome {
    machine.atom(args[0])?;
    let value = machine.heap.list(&args[1..]);
    match backtrackable(machine, args[0]) {
        Some(pair) => machine.heap.assign(machine.heap.slots(pair).end - 1, value),
        None => {
            let pair = machine.heap.compound(atoms::MINUS, &[args[0], value]);
            let globals = machine.heap.cons(pair, machine.globals());
            machine.set_globals(globals);
        }
    }
    Ok(true)
}

fn get_global(machine: &mut Machine, args: &[Word]) -> Outcome {
    let name = machine.atom(args[0])?;
    let value = match backtrackable(machine, args[0]).map(|pair| machine.heap.arg(pair, 1)) {
        Some(value) if value != Word::NIL => machine.heap.arg(value, 0),
        _ => match machine.database.globals.get(name) {
            Some(stored) => machine.heap.load(stored),
            None => return Err(machine.existence_error("variable", args[0])),
        },
    };
    machine.give(args[1], value)
}
