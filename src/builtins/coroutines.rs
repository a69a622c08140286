//! Attributed variables, `dif/2`, and the store of guarded rules.

use super::{Entry, control, effect};
use crate::machine::{Context, Machine, Outcome, attributes, residual_goals, set_attribute};
use crate::program::Class::{Effect, Pure};
use crate::term::{Unifier, Word};

pub const BUILTINS: &[Entry] = &[
    control(Pure, "dif", "??", |m, a| Ok(m.dif(a[0], a[1]))),
    effect("put_attr", "?+?", put_attr),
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
    control(Effect, "$in_store", "??", |m, a| {
        let atoms = m.stored_atoms(Some(a[0]));
        m.context().give_with(a[1], |heap| heap.list(&atoms))
    }),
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
    let pair = attributes(context.heap, args[0]).into_iter().find(|&pair| context.heap.arg(pair, 0) == args[1]);
    pair.map_or(Ok(false), |pair| context.give(args[2], context.heap.arg(pair, 1)))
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
            let equation = heap.compound(crate::term::atoms::EQUALS, &[var, value]);
            heap.cons(equation, rest)
        })
    })
}
