//! Taking terms apart and putting them together.

use super::{Entry, control, effect, inspection, pure, scope};
use crate::machine::{Context, Machine, Outcome, Stop, TermCopy};
use crate::program::Class::Effect;
use crate::term::{Functor, ListEnd, Word, atoms};

pub const BUILTINS: &[Entry] = &[
    pure("functor", "?--", functor),
    pure("$arg", "-io", arg),
    pure("$arity", "i-", |c, a| compound(c, a[0]).and_then(|functor| c.give(a[1], Word::count(functor.arity())))),
    pure("=..", "ee", univ),
    inspection("copy_term", "ic", copy_term),
    inspection("duplicate_term", "ic", duplicate),
    inspection("copy_term_nat", "ic", duplicate),
    inspection("term_variables", "io", term_variables),
    inspection("term_singletons", "io", term_singletons),
    scope("unify_with_occurs_check", "ee", unify_with_occurs_check),
    scope("numbervars", "-+-", number_variables),
    effect("$as_it_is_now", "??", |c, a| c.give(a[1], a[0])),
    control(Effect, "setarg", "+??", |m, a| {
        m.database.mentions.mutation = true;
        set_argument(m, a, false)
    }),
    effect("$lasting_mutation", "", |c, _| {
        c.database.mentions.note_lasting_mutation();
        Ok(true)
    }),
    control(Effect, "nb_setarg", "+??", |m, a| set_argument(m, a, true)),
];

fn compound(context: &mut Context<'_>, term: Word) -> Result<Functor, Stop> {
    context.heap.functor(term).filter(|_| term.is_compound()).ok_or_else(|| context.expected("compound", term))
}

/// The error for a goal that lacks one input, and that a binding of `other` would serve as well.
pub(super) fn or_wait_for(other: Word) -> impl Fn(Stop) -> Stop {
    move |stop| if let Stop::Wait(var) = stop { Stop::WaitEither(other, var) } else { stop }
}

fn functor(context: &mut Context<'_>, args: &[Word]) -> Outcome {
    let &[term, name, arity] = args else { return Ok(false) };
    if !term.is_var() {
        let (own_name, own_arity) =
            context.heap.functor(term).map_or((term, 0), |functor| (functor.name().into(), functor.arity()));
        return Ok(context.give(name, own_name)? && context.give(arity, Word::count(own_arity))?);
    }
    if let Some(&var) = [name, arity].iter().find(|arg| arg.is_var()) {
        return Err(Stop::WaitEither(term, var));
    }
    let arity = context.natural(arity)?;
    context.reserve(arity.saturating_mul(8))?;
    let built = build(context, name, arity)?;
    context.give(term, built)
}

/// A term whose arguments are new variables.
fn build(context: &mut Context<'_>, name: Word, arity: usize) -> Result<Word, Stop> {
    if !name.is_atomic() {
        return Err(context.expected("atomic", name));
    }
    if arity == 0 {
        return Ok(name);
    }
    if arity > Functor::MAX_ARITY {
        return Err(context.representation_error("max_arity"));
    }
    let functor = Functor::new(context.atom(name)?, arity);
    Ok(context.heap.skeleton(functor))
}

fn arg(context: &mut Context<'_>, args: &[Word]) -> Outcome {
    let position = args[0].as_int().and_then(|position| usize::try_from(position).ok());
    let position = position.map_or_else(|| context.natural(args[0]).map_err(Stop::of_output), Ok)?;
    compound(context, args[1])?;
    match position.checked_sub(1).and_then(|index| context.heap.args(args[1]).get(index)) {
        Some(&arg) => context.give(args[2], arg),
        None => Ok(false),
    }
}

fn univ(context: &mut Context<'_>, args: &[Word]) -> Outcome {
    let &[term, list] = args else { return Ok(false) };
    if !term.is_var() {
        if context.heap.each_item(list, drop) == ListEnd::Improper {
            return Err(context.type_error("list", list).of_output());
        }
        let heap = &mut *context.heap;
        let rest = heap.slots(term).rfold(Word::NIL, |rest, slot| heap.cons(heap.at(slot), rest));
        let name = heap.functor(term).map_or(term, |functor| functor.name().into());
        return context.give_with(list, |heap| heap.cons(name, rest));
    }
    let mut count = 0;
    if context.heap.each_item(list, |_| count += 1) != ListEnd::Nil || count == 0 {
        context.list(list).map_err(or_wait_for(term))?;
        return Err(context.domain_error("non_empty_list", list));
    }
    let name = context.heap.arg(list, 0);
    if name.is_compound() && count > 1 {
        return Err(context.type_error("atom", name));
    }
    let built = build(context, name, count - 1).map_err(or_wait_for(term))?;
    let mut rest = list;
    for slot in context.heap.slots(built) {
        rest = context.heap.arg(rest, 1);
        context.heap.cells[slot] = context.heap.arg(rest, 0);
    }
    context.give(term, built)
}

fn duplicate(context: &mut Context<'_>, args: &[Word]) -> Outcome {
    context.reserve_copies(args[0], 2)?;
    context.give_with(args[1], |heap| heap.copy(args[0]))
}

fn copy_term(context: &mut Context<'_>, args: &[Word]) -> Outcome {
    if !context.database.mentions.mutation && context.heap.first_var(args[0]).is_none() {
        return context.give(args[1], args[0]);
    }
    context.reserve_copies(args[0], 2)?;
    context.give_with(args[1], |heap| TermCopy::of(heap, args[0]).load(heap))
}

fn term_variables(context: &mut Context<'_>, args: &[Word]) -> Outcome {
    context.check_output(args[1], |c, term| c.partial_list(term))?;
    context.give_with(args[1], |heap| heap.list(&heap.variables(args[0])))
}

fn term_singletons(context: &mut Context<'_>, args: &[Word]) -> Outcome {
    let occurrences = context.heap.occurrences(args[0]);
    let mut singletons = context.heap.variables(args[0]);
    singletons.retain(|var| occurrences[var] == 1);
    context.give_with(args[1], |heap| heap.list(&singletons))
}

fn unify_with_occurs_check(context: &mut Context<'_>, args: &[Word]) -> Outcome {
    let were_cyclic = args.iter().any(|&arg| context.heap.is_cyclic(arg));
    Ok(context.heap.unify(args[0], args[1]) && (were_cyclic || !context.heap.is_cyclic(args[0])))
}

fn number_variables(context: &mut Context<'_>, args: &[Word]) -> Outcome {
    let mut number = context.integer(args[1])?;
    for var in context.heap.variables(args[0]) {
        let index = context.heap.number(&crate::term::Number::Int(number));
        context.give_with(var, |heap| heap.compound(atoms::NUMBERED_VAR, &[index]))?;
        number = number.saturating_add(1);
    }
    context.give_with(args[2], |heap| heap.number(&crate::term::Number::Int(number)))
}

fn set_argument(machine: &mut Machine, args: &[Word], for_good: bool) -> Outcome {
    let position = machine.context().natural(args[0])?;
    compound(&mut machine.context(), args[1])?;
    let Some(slot) = position.checked_sub(1).and_then(|index| machine.vm.heap.slots(args[1]).nth(index)) else {
        return Ok(false);
    };
    if for_good {
        let value = if args[2].is_pointer() { machine.vm.heap.copy(args[2]) } else { args[2] };
        machine.vm.assign_for_good(slot, value);
    } else {
        machine.vm.heap.assign(slot, args[2]);
    }
    Ok(true)
}
