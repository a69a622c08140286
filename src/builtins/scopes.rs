//! Exceptions, cleanups, solutions and halting.

use super::{Entry, collecting, control, effect, inspection, scope};
use crate::load::grammar_error;
use crate::machine::{Bags, Context, Machine, Outcome, Stop, TermCopy};
use crate::program::Class::{Effect, Scope};
use crate::syntax::{Offsets, translate_body, translate_rule};
use crate::term::{Word, atoms};

pub const BUILTINS: &[Entry] = &[
    effect("throw", "?", |_, a| Err(if a[0].is_var() { Stop::Wait(a[0]) } else { Stop::Throw(a[0]) })),
    effect("$effect", "", |_, _| Ok(true)),
    effect("halt", "", |_, _| Err(Stop::Halt(0))),
    effect("halt", "+", |c, a| Err(Stop::Halt(c.integer(a[0])? as i32))),
    control(Scope, "$catch", "???", enter_catch).choosing(),
    control(Effect, "$cleanup", "??", enter_cleanup).choosing(),
    control(Scope, "$exit_catch", "?", |m, a| m.exit_scope(a[0])),
    control(Scope, "$open_bag", "?-", open_bag),
    collecting("$keep", "+?", keep),
    control(Scope, "$close_bag", "+?", close_bag),
    collecting("$tally", "+", |c, bags, a| Ok(bags.add(c.natural(a[0])?, None))),
    control(Scope, "$close_tally", "+-", close_tally),
    scope("$free_variables", "????", free_variables),
    inspection("$grammar_body", "i???", grammar_body),
    inspection("dcg_translate_rule", "i?", grammar_rule),
];

fn enter_catch(machine: &mut Machine, _: &[Word]) -> Outcome {
    machine.push_catch();
    Ok(true)
}

fn enter_cleanup(machine: &mut Machine, _: &[Word]) -> Outcome {
    machine.push_cleanup();
    Ok(true)
}

fn open_bag(machine: &mut Machine, args: &[Word]) -> Outcome {
    machine.context().partial_list(args[0])?;
    let bag = machine.open_bag();
    machine.context().give(args[1], Word::count(bag))
}

fn keep(context: &mut Context<'_>, bags: &mut Bags, args: &[Word]) -> Outcome {
    context.reserve_copies(args[1], 1)?;
    let (bag, solution) = (context.natural(args[0])?, TermCopy::of(context.heap, args[1]));
    Ok(bags.add(bag, Some(solution)))
}

fn close_bag(machine: &mut Machine, args: &[Word]) -> Outcome {
    let bag = machine.context().natural(args[0])?;
    let Some((copies, _)) = machine.close_bag(bag) else { return Ok(false) };
    machine.count_memory();
    machine.context().give_with(args[1], |heap| {
        let solutions: Vec<Word> = copies.into_iter().map(|copy| copy.load(heap)).collect();
        heap.list(&solutions)
    })
}

fn close_tally(machine: &mut Machine, args: &[Word]) -> Outcome {
    let bag = machine.context().natural(args[0])?;
    let Some((_, count)) = machine.close_bag(bag) else { return Ok(false) };
    machine.context().give(args[1], Word::count(count as usize))
}

/// For `bagof/3`: the goal without its `Var^` prefixes, and its variables that neither they nor
/// the template have.
fn free_variables(context: &mut Context<'_>, args: &[Word]) -> Outcome {
    let (mut module, mut goal) = context.heap.unqualified(atoms::USER, args[1]);
    let mut bound = vec![args[0]];
    while let Some([quantified, inner]) =
        context.heap.matches(goal, atoms::CARET).filter(|_| bound.len() < context.heap.top())
    {
        bound.push(quantified);
        (module, goal) = context.heap.unqualified(module, inner);
    }
    let bound = context.heap.list(&bound);
    let both = context.heap.cons(bound, goal);
    let free = context.heap.variables(both).split_off(context.heap.variables(bound).len());
    Ok(context.give_with(args[2], |heap| heap.compound(atoms::COLON, &[module.into(), goal]))?
        && context.give_with(args[3], |heap| heap.list(&free))?)
}

fn grammar_body(context: &mut Context<'_>, args: &[Word]) -> Outcome {
    let (_, body) = context.heap.unqualified(atoms::USER, args[0]);
    if body.is_var() {
        return Err(Stop::Wait(body));
    }
    let goal =
        translate_body(context.heap, args[0], args[1], args[2]).map_err(|error| grammar_error(context, error))?;
    context.give(args[3], goal)
}

fn grammar_rule(context: &mut Context<'_>, args: &[Word]) -> Outcome {
    if context.heap.matches::<2>(args[0], atoms::GRAMMAR_ARROW).is_none() || context.heap.is_cyclic(args[0]) {
        return Ok(false);
    }
    let clause = translate_rule(context.heap, &mut Offsets::default(), args[0])
        .map_err(|error| grammar_error(context, error))?;
    context.give(args[1], clause)
}
