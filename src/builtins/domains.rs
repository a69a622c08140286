//! What `library(clpfd)` needs of the engine, apart from posting and labelling.

use super::{Entry, control, scope};
use crate::domain::{Bound, Set, Variable, live_constraints};
use crate::machine::{Context, Machine, Outcome, Stop};
use crate::program::Class::{Pure, Scope};
use crate::term::{Heap, Word, atoms};

pub const BUILTINS: &[Entry] = &[
    control(Pure, "$post", "?", |m, a| m.post(a[0])),
    control(Pure, "$fill_remainders", "?", Machine::fill_remainders),
    control(Scope, "$imply", "?", |m, a| m.imply(a[0])),
    control(Scope, "$each_value", "??", Machine::each_value).choosing(),
    // The compiler makes a drain of it, in which the choices may be made in any order if its argument ends up ground.
    scope("$any_order", "?", |_, _| Ok(true)),
    scope("$domain", "+??", read_domain),
    scope("$finite", "?-", finite),
    scope("$pick", "+???", pick),
];

/// The values of a variable or an integer.
fn values(context: &mut Context<'_>, term: Word) -> Result<Set, Stop> {
    match (Variable::of(context.heap, term), Bound::read(context.heap, term).filter(Bound::is_finite)) {
        (Some(variable), _) => Ok(variable.set(context.heap)),
        (_, Some(value)) => Ok(Set::of(value)),
        _ if term.is_var() => Ok(Set::everything()),
        _ => Err(context.type_error("integer", term)),
    }
}

fn degree(heap: &Heap, variable: Variable) -> usize {
    live_constraints(heap, variable).len()
}

fn read_domain(context: &mut Context<'_>, args: &[Word]) -> Outcome {
    let (property, variable) = (context.atom(args[0])?, Variable::of(context.heap, args[1]));
    let (least, greatest) = match variable {
        Some(variable) => variable.bounds(context.heap),
        None if &*property.name() == "known" => return Ok(false),
        None => values(context, args[1])?.ranges()[0].clone(),
    };
    let found = match property {
        atoms::INF => least.to_term(context.heap),
        atoms::SUP => greatest.to_term(context.heap),
        _ => match &*property.name() {
            "size" => values(context, args[1])?.size().to_term(context.heap),
            "dom" => values(context, args[1])?.to_term(context.heap),
            "degree" => Word::count(variable.map_or(0, |variable| degree(context.heap, variable))),
            _ => Word::TRUE,
        },
    };
    context.give(args[2], found)
}

/// Checks that a list can be labelled, and says whether its values are all `small` integers.
fn finite(context: &mut Context<'_>, args: &[Word]) -> Outcome {
    let mut are_small = true;
    for item in context.list(args[0])? {
        if !item.is_int()
            && Variable::of(context.heap, item).is_none_or(|variable| variable.span(context.heap).is_none())
        {
            if !values(context, item)?.size().is_finite() {
                return Err(Stop::Wait(item));
            }
            are_small = false;
        }
    }
    context.give(args[1], if are_small { "small" } else { "large" })
}

/// Gives the items of a list that are still variables, and the first of those that is best by a strategy.
fn pick(context: &mut Context<'_>, args: &[Word]) -> Outcome {
    let (strategy, mut open) = (context.atom(args[0])?, context.list(args[1])?);
    let (heap, length) = (&*context.heap, open.len());
    open.retain(|item| item.is_var());
    let variables = open.iter().filter_map(|&var| Variable::of(heap, var));
    let best = match strategy {
        atoms::FF => variables.min_by_key(|variable| variable.size(heap)),
        atoms::FFC => {
            let fewest = variables.clone().map(|variable| variable.size(heap)).min();
            let tied = variables.filter(|variable| Some(variable.size(heap)) == fewest);
            tied.min_by_key(|&variable| std::cmp::Reverse(degree(heap, variable)))
        }
        atoms::MIN => variables.min_by_key(|variable| variable.bounds(heap).0),
        atoms::MAX => variables.min_by_key(|variable| std::cmp::Reverse(variable.bounds(heap).1)),
        _ => variables.take(1).last(),
    };
    let best = best.map_or(Word::NIL, |variable| variable.term(heap));
    let open = if open.len() == length { args[1] } else { context.heap.list(&open) };
    Ok(context.give(args[2], open)? && context.give(args[3], best)?)
}
