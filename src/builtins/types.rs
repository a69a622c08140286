//! Type tests and comparisons.

use super::{Entry, control, inspection, primitive, pure, test};
use crate::machine::{Context, Machine, Outcome, Stop};
use crate::program::Class::{Pure, Test};
use crate::program::Orders;
use crate::program::Primitive::{Compare, Is, Order, Peek, Type};
use crate::term::kinds::*;
use crate::term::{ListEnd, Unifier, Word, atoms};

pub const BUILTINS: &[Entry] = &[
    primitive(Pure, "is", "-+", Is),
    primitive(Pure, "=:=", "++", Compare(Orders::EQUAL)),
    primitive(Pure, "=\\=", "++", Compare(Orders::UNEQUAL)),
    primitive(Pure, "<", "++", Compare(Orders::LESS)),
    primitive(Pure, ">", "++", Compare(Orders::GREATER)),
    primitive(Pure, "=<", "++", Compare(Orders::AT_MOST)),
    primitive(Pure, ">=", "++", Compare(Orders::AT_LEAST)),
    primitive(Test, "==", "ii", Order(Orders::EQUAL)),
    primitive(Test, "\\==", "ii", Order(Orders::UNEQUAL)),
    primitive(Test, "@<", "ii", Order(Orders::LESS)),
    primitive(Test, "@>", "ii", Order(Orders::GREATER)),
    primitive(Test, "@=<", "ii", Order(Orders::AT_MOST)),
    primitive(Test, "@>=", "ii", Order(Orders::AT_LEAST)),
    primitive(Test, "var", "i", Type(VAR)),
    primitive(Test, "nonvar", "i", Type(!VAR)),
    primitive(Test, "atom", "+", Type(ATOM)),
    primitive(Test, "number", "+", Type(NUMBER)),
    primitive(Test, "integer", "+", Type(INTEGER)),
    primitive(Test, "float", "+", Type(FLOAT)),
    primitive(Test, "string", "+", Type(STRING)),
    primitive(Test, "atomic", "+", Type(ATOMIC)),
    primitive(Test, "compound", "i", Type(COMPOUND)),
    primitive(Test, "callable", "i", Type(ATOM | COMPOUND)),
    primitive(Pure, "int", "+", Type(INTEGER)),
    primitive(Pure, "flt", "+", Type(FLOAT)),
    primitive(Pure, "num", "+", Type(NUMBER)),
    primitive(Pure, "atm", "+", Type(ATOM)),
    primitive(Pure, "$bound", "i", Peek(!VAR)),
    primitive(Pure, "$is_integer", "i", Peek(INTEGER)),
    pure("gnd", "+", |c, a| c.heap.first_var(a[0]).map_or(Ok(true), |var| Err(Stop::Wait(var)))),
    test("ground", "+", |c, a| c.heap.first_var(a[0]).map_or(Ok(true), |var| c.undecided(var, false))),
    primitive(Test, "$is_list_cell", "i", Type(LIST_CELL)),
    test("is_list", "i", is_list),
    test("compare", "-ii", compare),
    control(Test, "\\=", "ii", not_unifiable),
    test("?=", "ii", decided_equality),
    inspection("=@=", "ii", |c, a| Ok(are_variants(c, a[0], a[1]))),
    inspection("\\=@=", "ii", |c, a| Ok(!are_variants(c, a[0], a[1]))),
    inspection("subsumes_term", "ii", subsumes_term),
    inspection("acyclic_term", "i", |c, a| Ok(!c.heap.is_cyclic(a[0]))),
    inspection("cyclic_term", "i", |c, a| Ok(c.heap.is_cyclic(a[0]))),
];

fn is_list(context: &mut Context<'_>, args: &[Word]) -> Outcome {
    match context.heap.each_item(args[0], drop) {
        ListEnd::Open(tail) => context.undecided(tail, false),
        end => Ok(end == ListEnd::Nil),
    }
}

fn compare(context: &mut Context<'_>, args: &[Word]) -> Outcome {
    if !args[0].is_var() && !matches!(args[0].as_atom(), Some(atoms::LESS | atoms::EQUALS | atoms::GREATER)) {
        context.check_output(args[0], |c, term| c.atom(term))?;
        return Err(context.domain_error("order", args[0]).of_output());
    }
    let order = context.order(args[1], args[2])?;
    Ok(context.heap.unify_constant(args[0], Word::order(order)))
}

fn not_unifiable(machine: &mut Machine, args: &[Word]) -> Outcome {
    if !args[0].is_pointer() && !args[1].is_pointer() {
        return Ok(args[0] != args[1]);
    }
    let Unifier::Binds(bindings) = machine.vm.heap.unifier(args[0], args[1]) else { return Ok(true) };
    let Some(&(var, _)) = bindings.first() else { return Ok(false) };
    machine.context().undecided(var, false)?;
    if bindings.iter().all(|(var, _)| var.tag() != crate::term::Tag::Watched) {
        return Ok(false);
    }
    // A constraint on one of the variables may yet refuse.
    let unification = machine.vm.heap.compound(atoms::EQUALS, args);
    let negation = machine.vm.heap.compound(atoms::NOT_PROVABLE, &[unification]);
    machine.solve_once(negation, atoms::USER)
}

fn decided_equality(context: &mut Context<'_>, args: &[Word]) -> Outcome {
    match context.heap.unifier(args[0], args[1]) {
        Unifier::Binds(bindings) if !bindings.is_empty() => context.undecided(bindings[0].0, false),
        _ => Ok(true),
    }
}

/// Copies that have their variables numbered in order are identical.
fn are_variants(context: &mut Context<'_>, left: Word, right: Word) -> bool {
    context.heap.tentatively(|heap, _| {
        let (left, right) = (heap.copy(left), heap.copy(right));
        let (ours, theirs) = (heap.variables(left), heap.variables(right));
        ours.iter().zip(&theirs).for_each(|(&our, &their)| heap.bind(our, their));
        ours.len() == theirs.len() && heap.identical(left, right)
    })
}

fn subsumes_term(context: &mut Context<'_>, args: &[Word]) -> Outcome {
    Ok(context.heap.tentatively(|heap, _| {
        let specific = heap.variables(args[1]);
        let all = heap.list(&specific);
        heap.unify(args[0], args[1])
            && specific.iter().all(|&var| heap.deref(var).is_var())
            && heap.variables(all).len() == specific.len()
    }))
}
