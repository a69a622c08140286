//! Exceptions, cleanups, solutions and halting.

use super::{Entry, effect, inspection, scope};
use crate::load::grammar_error;
use crate::machine::{Bag, Machine, Outcome, Stop};
use crate::syntax::{Offsets, translate_body, translate_rule};
use crate::term::{Word, atoms};

pub const BUILTINS: &[Entry] = &[
    effect("throw", "?", |_, a| Err(if a[0].is_var() { Stop::Wait(a[0]) } else { Stop::Throw(a[0]) })),
    effect("$effect", "", |_, _| Ok(true)),
    effect("halt", "", |_, _| Err(Stop::Halt(0))),
    effect("halt", "+", |m, a| Err(Stop::Halt(m.integer(a[0])? as i32))),
    scope("$catch", "???", enter_catch).choosing(),
    effect("$cleanup", "??", enter_cleanup).choosing(),
    scope("$exit_catch", "?", |m, a| m.exit_scope(a[0])),
    scope("$open_bag", "?-", open_bag),
    scope("$keep", "+?", keep),
    scope("$close_bag", "+?", close_bag),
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
    machine.partial_list(args[0])?;
    machine.bags.push(Bag { level: machine.choice_count(), solutions: Vec::new(), bytes: 0 });
    machine.give(args[1], Word::count(machine.bags.len() - 1))
}

fn keep(machine: &mut Machine, args: &[Word]) -> Outcome {
    machine.reserve_copies(args[1], 1)?;
    let (index, solution) = (machine.natural(args[0])?, machine.store_constrained(args[1]));
    let Some(bag) = machine.bags.get_mut(index) else { return Ok(false) };
    bag.bytes += solution.0.bytes() + 8;
    bag.solutions.push(solution);
    Ok(true)
}

fn close_bag(machine: &mut Machine, args: &[Word]) -> Outcome {
    let index = machine.natural(args[0])?.min(machine.bags.len());
    let Some(bag) = machine.bags.drain(index..).next() else { return Ok(false) };
    let solutions: Vec<Word> = bag.solutions.into_iter().map(|solution| machine.load_constrained(&solution)).collect();
    machine.give_with(args[1], |heap| heap.list(&solutions))
}

/// For `bagof/3`: the goal without its `Var^` prefixes, and its variables that neither they nor
/// the template have.
fn free_variables(machine: &mut Machine, args: &[Word]) -> Outcome {
    let (mut module, mut goal) = machine.heap.unqualified(atoms::USER, args[1]);
    let mut bound = vec![args[0]];
    while let Some([quantified, inner]) =
        machine.heap.matches(goal, atoms::CARET).filter(|_| bound.len() < machine.heap.top())
    {
        bound.push(quantified);
        (module, goal) = machine.heap.unqualified(module, inner);
    }
    let bound = machine.heap.list(&bound);
    let both = machine.heap.cons(bound, goal);
    let free = machine.heap.variables(both).split_off(machine.heap.variables(bound).len());
    Ok(machine.give_with(args[2], |heap| heap.compound(atoms::COLON, &[module.into(), goal]))?
        && machine.give_with(args[3], |heap| heap.list(&free))?)
}

fn grammar_body(machine: &mut Machine, args: &[Word]) -> Outcome {
    let (_, body) = machine.heap.unqualified(atoms::USER, args[0]);
    if body.is_var() {
        return Err(Stop::Wait(body));
    }
    let goal =
        translate_body(&mut machine.heap, args[0], args[1], args[2]).map_err(|error| grammar_error(machine, error))?;
    machine.give(args[3], goal)
}

fn grammar_rule(machine: &mut Machine, args: &[Word]) -> Outcome {
    if machine.heap.matches::<2>(args[0], atoms::GRAMMAR_ARROW).is_none() || machine.heap.is_cyclic(args[0]) {
        return Ok(false);
    }
    let clause = translate_rule(&mut machine.heap, &mut Offsets::default(), args[0])
        .map_err(|error| grammar_error(machine, error))?;
    machine.give(args[1], clause)
}
