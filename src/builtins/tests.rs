//! Type tests and comparisons.

use super::{Entry, inspection, primitive, pure, test};
use crate::machine::{Machine, Outcome, Stop};
use crate::program::Class::{Pure, Test};
use crate::program::Orders;
use crate::program::Primitive::{Bound, Compare, Is, Order, Type};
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
    primitive(Pure, "$bound", "i", Bound),
    pure("gnd", "+", |m, a| m.heap.first_var(a[0]).map_or(Ok(true), |var| Err(Stop::Wait(var)))),
    test("ground", "+", |m, a| m.heap.first_var(a[0]).map_or(Ok(true), |var| undecided(m, var, false))),
    test("$is_list_cell", "i", |m, a| {
        if a[0].is_var() { undecided(m, a[0], false) } else { Ok(a[0].tag() == crate::term::Tag::List) }
    }),
    test("is_list", "i", is_list),
    test("compare", "-ii", compare),
    test("\\=", "ii", not_unifiable),
    test("?=", "ii", decided_equality),
    inspection("=@=", "ii", |m, a| Ok(are_variants(m, a[0], a[1]))),
    inspection("\\=@=", "ii", |m, a| Ok(!are_variants(m, a[0], a[1]))),
    inspection("subsumes_term", "ii", subsumes_term),
    inspection("acyclic_term", "i", |m, a| Ok(!m.heap.is_cyclic(a[0]))),
    inspection("cyclic_term", "i", |m, a| Ok(m.heap.is_cyclic(a[0]))),
];

/// The outcome as things stand, which a binding of `var` could change.
fn undecided(machine: &Machine, var: Word, outcome: bool) -> Outcome {
    if machine.may_wait { Err(Stop::Wait(var)) } else { Ok(outcome) }
}

fn is_list(machine: &mut Machine, args: &[Word]) -> Outcome {
    match machine.heap.each_item(args[0], drop) {
        ListEnd::Open(tail) => undecided(machine, tail, false),
        end => Ok(end == ListEnd::Nil),
    }
}

fn compare(machine: &mut Machine, args: &[Word]) -> Outcome {
    if !args[0].is_var() && !matches!(args[0].as_atom(), Some(atoms::LESS | atoms::EQUALS | atoms::GREATER)) {
        machine.check_output(args[0], Machine::atom)?;
        return Err(machine.domain_error("order", args[0]).of_output());
    }
    let order = machine.order(args[1], args[2])?;
    Ok(machine.heap.unify_constant(args[0], Word::order(order)))
}

fn not_unifiable(machine: &mut Machine, args: &[Word]) -> Outcome {
    if !args[0].is_pointer() && !args[1].is_pointer() {
        return Ok(args[0] != args[1]);
    }
    let Unifier::Binds(bindings) = machine.heap.unifier(args[0], args[1]) else { return Ok(true) };
    let Some(&(var, _)) = bindings.first() else { return Ok(false) };
    undecided(machine, var, false)?;
    if bindings.iter().all(|(var, _)| var.tag() != crate::term::Tag::Watched) {
        return Ok(false);
    }
    // A constraint on one of the variables may yet refuse.
    let unification = machine.heap.compound(atoms::EQUALS, args);
    let negation = machine.heap.compound(atoms::NOT_PROVABLE, &[unification]);
    machine.solve_once(negation, atoms::USER)
}

fn decided_equality(machine: &mut Machine, args: &[Word]) -> Outcome {
    match machine.heap.unifier(args[0], args[1]) {
        Unifier::Binds(bindings) if !bindings.is_empty() => undecided(machine, bindings[0].0, false),
        _ => Ok(true),
    }
}

/// Copies that have their variables numbered in order are identical.
fn are_variants(machine: &mut Machine, left: Word, right: Word) -> bool {
    machine.heap.tentatively(|heap, _| {
        let (left, right) = (heap.copy(left), heap.copy(right));
        let (ours, theirs) = (heap.variables(left), heap.variables(right));
        ours.iter().zip(&theirs).for_each(|(&our, &their)| heap.bind(our, their));
        ours.len() == theirs.len() && heap.identical(left, right)
    })
}

fn subsumes_term(machine: &mut Machine, args: &[Word]) -> Outcome {
    Ok(machine.heap.tentatively(|heap, _| {
        let specific = heap.variables(args[1]);
        let all = heap.list(&specific);
        heap.unify(args[0], args[1])
            && specific.iter().all(|&var| heap.deref(var).is_var())
            && heap.variables(all).len() == specific.len()
    }))
}
