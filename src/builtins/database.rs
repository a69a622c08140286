//! Changing and inspecting clauses, and global variables.

use super::{Entry, control, effect};
use crate::load::{assert, check_modifiable, declare_each, make_dynamic, split_clause};
use crate::machine::{Context, Machine, Outcome, Purpose, Stop, stored_cursor};
use crate::program::Class::Effect;
use crate::program::{Key, Meaning};
use crate::term::{Word, atoms};

pub const BUILTINS: &[Entry] = &[
    control(Effect, "assert", ":", |m, a| assert(m, a[0], false).map(|()| true)),
    control(Effect, "assertz", ":", |m, a| assert(m, a[0], false).map(|()| true)),
    control(Effect, "asserta", ":", |m, a| assert(m, a[0], true).map(|()| true)),
    control(Effect, "clause", ":?", clause).choosing(),
    control(Effect, "retract", ":", retract).choosing(),
    control(Effect, "retractall", ":", retract_all),
    control(Effect, "abolish", ":", abolish),
    control(Effect, "dynamic", ":", |m, a| declare_each(m, "dynamic", atoms::USER, a[0]).map(|()| true)),
    control(Effect, "discontiguous", ":", |m, a| declare_each(m, "discontiguous", atoms::USER, a[0]).map(|()| true)),
    control(Effect, "multifile", ":", |m, a| declare_each(m, "multifile", atoms::USER, a[0]).map(|()| true)),
    control(Effect, "meta_predicate", ":", |m, a| declare_each(m, "meta_predicate", atoms::USER, a[0]).map(|()| true)),
    effect("$current_predicate", "???", current_predicates),
    effect("$predicate_property", "??", predicate_properties),
    effect("nb_setval", "+?", set_for_good),
    effect("b_setval", "+?", set_until_backtracking),
    effect("nb_getval", "+?", get_global),
    effect("b_getval", "+?", get_global),
    effect("$nb_delete", "+", |c, a| c.atom(a[0]).map(|name| c.database.globals.remove(name)).map(|()| true)),
    effect("nb_current", "+?", |c, a| get_global(c, a).or(Ok(false))),
];

fn clause(machine: &mut Machine, args: &[Word]) -> Outcome {
    let (module, head) = machine.vm.heap.unqualified(atoms::USER, args[0]);
    let functor = machine.context().callable(head)?;
    if !args[1].is_var() {
        machine.context().callable(args[1])?;
    }
    match machine.database.meaning(module, functor) {
        Meaning::Unknown => Ok(false),
        Meaning::Predicate(import) if import.from.module != atoms::SYSTEM => {
            machine.match_clauses(import.from, head, args[1], Purpose::Inspect)
        }
        // The name may be meant for a predicate of the program's, which has no clauses yet.
        Meaning::Predicate(import) if machine.database.is_from_library(import.from) => Ok(false),
        _ => {
            let indicator = machine.vm.heap.indicator(functor);
            Err(machine.context().permission_error("access", "private_procedure", indicator))
        }
    }
}

fn dynamic_key(machine: &mut Machine, module: crate::term::Atom, head: Word) -> Result<Key, Stop> {
    let functor = machine.context().callable(head)?;
    check_modifiable(machine, Key::new(module, functor))
}

fn retract(machine: &mut Machine, args: &[Word]) -> Outcome {
    let parts = split_clause(&machine.vm.heap, atoms::USER, args[0]);
    let key = dynamic_key(machine, parts.module, parts.head)?;
    machine.match_clauses(key, parts.head, parts.body, Purpose::Retract)
}

fn retract_all(machine: &mut Machine, args: &[Word]) -> Outcome {
    let (module, head) = machine.vm.heap.unqualified(atoms::USER, args[0]);
    let key = dynamic_key(machine, module, head)?;
    make_dynamic(machine, key);
    let head_args = machine.vm.heap.args(head).to_vec();
    for clause in stored_cursor(&mut machine.database, key, &machine.vm.heap, &head_args).into_iter().flatten() {
        let matches = machine.vm.heap.tentatively(|heap, _| {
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
    let key = machine.context().predicate_key(atoms::USER, args[0])?;
    // SWI-Prolog abolishes static predicates too.
    if machine.database.is_swi() && key.module != atoms::SYSTEM && machine.database.predicate(key).is_some() {
        make_dynamic(machine, key);
    }
    let key = check_modifiable(machine, key)?;
    machine.database.abolish(key);
    Ok(true)
}

/// Checks a pattern `Name/Arity`, and gives it without its module, and the indicators to match it with.
fn current_predicates(context: &mut Context<'_>, args: &[Word]) -> Outcome {
    let (module, spec) = context.heap.unqualified(atoms::USER, args[0]);
    let [name, arity] = context.heap.matches(spec, atoms::SLASH).unwrap_or([spec; 2]);
    let (module, name) = context.heap.unqualified(module, name);
    let is_pattern = (name.is_var() || name.as_atom().is_some())
        && (arity.is_var() || arity.as_int().is_some_and(|arity| arity >= 0));
    if !is_pattern {
        return Err(context.type_error("predicate_indicator", spec));
    }
    let pattern = if spec.is_var() { spec } else { context.heap.compound(atoms::SLASH, &[name, arity]) };
    let keys = if name.is_var() || arity.is_var() {
        context.database.predicates_of(module)
    } else {
        vec![context.predicate_key(module, pattern)?]
    };
    let exists = |key: &Key| match context.database.meaning(key.module, key.functor) {
        Meaning::Unknown => false,
        // SWI-Prolog counts its built-ins, and a dynamic predicate that has no clauses.
        Meaning::Predicate(import) if context.database.is_swi() => !context.database.is_from_library(import.from),
        Meaning::Predicate(import) => {
            import.from.module != atoms::SYSTEM
                && context.database.predicate(import.from).is_some_and(|found| found.count() > 0)
        }
        _ => context.database.is_swi(),
    };
    let keys: Vec<Key> = keys.into_iter().filter(exists).collect();
    let indicators: Vec<Word> = keys.iter().map(|key| context.heap.indicator(key.functor)).collect();
    Ok(context.give(args[1], pattern)? && context.give_with(args[2], |heap| heap.list(&indicators))?)
}

fn predicate_properties(context: &mut Context<'_>, args: &[Word]) -> Outcome {
    let (module, head) = context.heap.unqualified(atoms::USER, args[0]);
    let functor = context.callable(head)?;
    let mut properties: Vec<Word> = vec!["defined".into(), "visible".into()];
    match context.database.meaning(module, functor) {
        Meaning::Unknown => return Ok(false),
        Meaning::Predicate(import) if import.from.module != atoms::SYSTEM => {
            let Some(predicate) = context.database.predicate(import.from) else { return Ok(false) };
            let flags = [
                ("dynamic", predicate.dynamic),
                ("static", !predicate.dynamic),
                ("multifile", predicate.multifile),
                ("discontiguous", predicate.discontiguous),
            ];
            properties.extend(flags.into_iter().filter(|flag| flag.1).map(|flag| Word::from(flag.0)));
            properties.push(context.heap.named("number_of_clauses", &[Word::count(predicate.count())]));
        }
        _ => properties.extend(["built_in", "system", "static"].map(Word::from)),
    }
    context.give_with(args[1], |heap| heap.list(&properties))
}

/// The `Name-Value` pair of a backtrackable variable. Its value is `[]` while a later `nb_setval/2`
/// hides it, and `[Value]` otherwise.
fn backtrackable(context: &Context<'_>, name: Word) -> Option<Word> {
    context.heap.items(context.globals()).0.into_iter().find(|&pair| context.heap.arg(pair, 0) == name)
}

fn set_for_good(context: &mut Context<'_>, args: &[Word]) -> Outcome {
    context.reserve_copies(args[1], 1)?;
    let (name, value) = (context.atom(args[0])?, context.heap.store(args[1]));
    context.database.globals.set(name, value);
    if let Some(pair) = backtrackable(context, args[0]) {
        context.heap.assign(context.heap.slots(pair).end - 1, Word::NIL);
    }
    Ok(true)
}

fn set_until_backtracking(context: &mut Context<'_>, args: &[Word]) -> Outcome {
    context.atom(args[0])?;
    let value = context.heap.list(&args[1..]);
    match backtrackable(context, args[0]) {
        Some(pair) => context.heap.assign(context.heap.slots(pair).end - 1, value),
        None => {
            let pair = context.heap.compound(atoms::MINUS, &[args[0], value]);
            let globals = context.heap.cons(pair, context.globals());
            context.set_globals(globals);
        }
    }
    Ok(true)
}

fn get_global(context: &mut Context<'_>, args: &[Word]) -> Outcome {
    let name = context.atom(args[0])?;
    let value = match backtrackable(context, args[0]).map(|pair| context.heap.arg(pair, 1)) {
        Some(value) if value != Word::NIL => context.heap.arg(value, 0),
        _ => match context.database.globals.get(name) {
            Some(stored) => context.heap.load(stored),
            None => return Err(context.existence_error("variable", args[0])),
        },
    };
    context.give(args[1], value)
}
