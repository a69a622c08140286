//! Attributed variables, `dif/2`, and the store of guarded rules.

use super::{Entry, control, effect};
use crate::machine::{Context, Machine, Outcome, attribute, attributes, residual_goals, set_attribute};
use crate::program::Class::{Effect, Pure};
use crate::term::{Unifier, Word, atoms};

pub const BUILTINS: &[Entry] = &[
    control(Pure, "dif", "??", |m, a| Ok(m.dif(a[0], a[1]))),
    effect("put_attr", "?+?", put_attr),
    effect("$freeze", "??", freeze),
    effect("get_attr", "?+?", get_attr),
    effect("del_attr", "?+", del_attr),
    effect("$attributes", "??", |c, a| c.give_with(a[1], |heap| heap.list(&attributes(heap, a[0])))),
    effect("attvar", "?", |c, a| Ok(!attributes(c.heap, a[0]).is_empty())),
    effect("$constraints", "??", |c, a| {
        let goals = residual_goals(c.heap, a[0]);
        c.give_with(a[1], |heap| heap.list(&goals))
    }),
    control(Pure, "$rewrite", "?????", Machine::rewrite),
    control(Effect, "$match_rule", "?????", Machine::match_rule),
    control(Effect, "$commit_rule", "?????", Machine::commit_rule),
    control(Effect, "$in_store", "????", Machine::in_store),
    effect("unifiable", "???", unifiable),
];

fn put_attr(context: &mut Context<'_>, args: &[Word]) -> Outcome {
    if !args[0].is_var() {
        return Err(context.error("uninstantiation_error", &[args[0]]));
    }
    context.atom(args[1])?;
    context.database.mentions.coroutines = true;
    set_attribute(context.heap, args[0], args[1], Some(args[2]));
    Ok(true)
}

fn get_attr(context: &mut Context<'_>, args: &[Word]) -> Outcome {
    attribute(context.heap, args[0], args[1]).map_or(Ok(false), |value| context.give(args[2], value))
}

/// Adds a goal to those that are frozen on a variable.
fn freeze(context: &mut Context<'_>, args: &[Word]) -> Outcome {
    let earlier = attribute(context.heap, args[0], atoms::FREEZE.into()).unwrap_or(Word::NIL);
    let goals = context.heap.cons(args[1], earlier);
    put_attr(context, &[args[0], atoms::FREEZE.into(), goals])
}

fn del_attr(context: &mut Context<'_>, args: &[Word]) -> Outcome {
    if !attributes(context.heap, args[0]).is_empty() {
        set_attribute(context.heap, args[0], args[1], None);
    }
    Ok(true)
}

fn unifiable(context: &mut Context<'_>, args: &[Word]) -> Outcome {
    let Unifier::Binds(bindings) = context.heap.unifier(args[0], args[1]) else { return Ok(false) };
    context.give_with(args[2], |heap| {
        bindings.into_iter().fold(Word::NIL, |rest, (var, value)| {
            let equation = heap.compound(atoms::EQUALS, &[var, value]);
            heap.cons(equation, rest)
        })
    })
}
