//! Taking terms apart and putting them together.

use super::{Entry, effect, inspection, pure, scope};
use crate::machine::{Machine, Outcome, Stop};
use crate::term::{Functor, ListEnd, Word, atoms};

pub const BUILTINS: &[Entry] = &[
    pure("functor", "?--", functor),
    pure("$arg", "-io", arg),
    pure("$arity", "i-", |m, a| compound(m, a[0]).and_then(|functor| m.give(a[1], Word::count(functor.arity())))),
    pure("=..", "ee", univ),
    inspection("copy_term", "ic", copy_term),
    inspection("duplicate_term", "ic", duplicate),
    inspection("copy_term_nat", "ic", duplicate),
    inspection("term_variables", "io", term_variables),
    inspection("term_singletons", "io", term_singletons),
    scope("unify_with_occurs_check", "ee", unify_with_occurs_check),
    scope("numbervars", "-+-", number_variables),
    effect("$as_it_is_now", "??", |m, a| m.give(a[1], a[0])),
    effect("setarg", "+??", |m, a| set_argument(m, a, false)),
    effect("nb_setarg", "+??", |m, a| set_argument(m, a, true)),
];

fn compound(machine: &mut Machine, term: Word) -> Result<Functor, Stop> {
    machine.heap.functor(term).filter(|_| term.is_compound()).ok_or_else(|| machine.expected("compound", term))
}

/// The error for a goal that lacks one input, and that a binding of `other` would serve as well.
pub(super) fn or_wait_for(other: Word) -> impl Fn(Stop) -> Stop {
    move |stop| if let Stop::Wait(var) = stop { Stop::WaitEither(other, var) } else { stop }
}

fn functor(machine: &mut Machine, args: &[Word]) -> Outcome {
    let &[term, name, arity] = args else { return Ok(false) };
    if !term.is_var() {
        let (own_name, own_arity) =
            machine.heap.functor(term).map_or((term, 0), |functor| (functor.name().into(), functor.arity()));
        return Ok(machine.give(name, own_name)? && machine.give(arity, Word::count(own_arity))?);
    }
    if let Some(&var) = [name, arity].iter().find(|arg| arg.is_var()) {
        return Err(Stop::WaitEither(term, var));
    }
    let arity = machine.natural(arity)?;
    machine.reserve(arity.saturating_mul(8))?;
    let built = build(machine, name, arity)?;
    machine.give(term, built)
}

/// A term whose arguments are new variables.
fn build(machine: &mut Machine, name: Word, arity: usize) -> Result<Word, Stop> {
    if !name.is_atomic() {
        return Err(machine.expected("atomic", name));
    }
    if arity == 0 {
        return Ok(name);
    }
    if arity > Functor::MAX_ARITY {
        return Err(machine.representation_error("max_arity"));
    }
    let functor = Functor::new(machine.atom(name)?, arity);
    Ok(machine.heap.skeleton(functor))
}

fn arg(machine: &mut Machine, args: &[Word]) -> Outcome {
    let position = args[0].as_int().and_then(|position| usize::try_from(position).ok());
    let position = position.map_or_else(|| machine.natural(args[0]).map_err(Stop::of_output), Ok)?;
    compound(machine, args[1])?;
    match position.checked_sub(1).and_then(|index| machine.heap.args(args[1]).get(index)) {
        Some(&arg) => machine.give(args[2], arg),
        None => Ok(false),
    }
}

fn univ(machine: &mut Machine, args: &[Word]) -> Outcome {
    let &[term, list] = args else { return Ok(false) };
    if !term.is_var() {
        if machine.heap.each_item(list, drop) == ListEnd::Improper {
            return Err(machine.type_error("list", list).of_output());
        }
        let heap = &mut machine.heap;
        let rest = heap.slots(term).rfold(Word::NIL, |rest, slot| heap.cons(heap.at(slot), rest));
        let name = heap.functor(term).map_or(term, |functor| functor.name().into());
        return machine.give_with(list, |heap| heap.cons(name, rest));
    }
    let mut count = 0;
    if machine.heap.each_item(list, |_| count += 1) != ListEnd::Nil || count == 0 {
        machine.list(list).map_err(or_wait_for(term))?;
        return Err(machine.domain_error("non_empty_list", list));
    }
    let name = machine.heap.arg(list, 0);
    if name.is_compound() && count > 1 {
        return Err(machine.type_error("atom", name));
    }
    let built = build(machine, name, count - 1).map_err(or_wait_for(term))?;
    let mut rest = list;
    for slot in machine.heap.slots(built) {
        rest = machine.heap.arg(rest, 1);
        machine.heap.cells[slot] = machine.heap.arg(rest, 0);
    }
    machine.give(term, built)
}

fn duplicate(machine: &mut Machine, args: &[Word]) -> Outcome {
    machine.reserve_copies(args[0], 2)?;
    machine.give_with(args[1], |heap| heap.copy(args[0]))
}

fn copy_term(machine: &mut Machine, args: &[Word]) -> Outcome {
    if !machine.database.mentions.mutation && machine.heap.first_var(args[0]).is_none() {
        return machine.give(args[1], args[0]);
    }
    machine.reserve_copies(args[0], 2)?;
    let stored = machine.store_constrained(args[0]);
    let copy = machine.load_constrained(&stored);
    machine.give(args[1], copy)
}

fn term_variables(machine: &mut Machine, args: &[Word]) -> Outcome {
    machine.check_output(args[1], Machine::partial_list)?;
    machine.give_with(args[1], |heap| heap.list(&heap.variables(args[0])))
}

fn term_singletons(machine: &mut Machine, args: &[Word]) -> Outcome {
    let occurrences = machine.heap.occurrences(args[0]);
    let mut singletons = machine.heap.variables(args[0]);
    singletons.retain(|var| occurrences[var] == 1);
    machine.give_with(args[1], |heap| heap.list(&singletons))
}

fn unify_with_occurs_check(machine: &mut Machine, args: &[Word]) -> Outcome {
    let were_cyclic = args.iter().any(|&arg| machine.heap.is_cyclic(arg));
    Ok(machine.heap.unify(args[0], args[1]) && (were_cyclic || !machine.heap.is_cyclic(args[0])))
}

fn number_variables(machine: &mut Machine, args: &[Word]) -> Outcome {
    let mut number = machine.integer(args[1])?;
    for var in machine.heap.variables(args[0]) {
        let index = machine.heap.number(&crate::term::Number::Int(number));
        machine.give_with(var, |heap| heap.compound(atoms::NUMBERED_VAR, &[index]))?;
        number = number.saturating_add(1);
    }
    machine.give_with(args[2], |heap| heap.number(&crate::term::Number::Int(number)))
}

fn set_argument(machine: &mut Machine, args: &[Word], for_good: bool) -> Outcome {
    let position = machine.natural(args[0])?;
    compound(machine, args[1])?;
    let Some(slot) = position.checked_sub(1).and_then(|index| machine.heap.slots(args[1]).nth(index)) else {
        return Ok(false);
    };
    if for_good {
        let value = if args[2].is_pointer() { machine.heap.copy(args[2]) } else { args[2] };
        machine.assign_for_good(slot, value);
    } else {
        machine.heap.assign(slot, args[2]);
    }
    Ok(true)
}
