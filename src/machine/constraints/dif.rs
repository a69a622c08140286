//! `dif/2`. Two terms can become identical only if the first binding of their unifier is made, so
//! the two ends of that binding are all that needs watching.

use crate::machine::agenda::{Kind, State, Suspension};
use crate::term::{Heap, Unifier, Word};

/// Gives the new constraint, unless the terms are identical already.
pub fn post_dif(heap: &mut Heap, left: Word, right: Word) -> Option<Suspension> {
    let dif = Suspension::unlisted(heap, Kind::Dif, &[left, right]);
    check_dif(heap, dif).then_some(dif)
}

/// False if the terms have become identical.
pub fn check_dif(heap: &mut Heap, dif: Suspension) -> bool {
    let [left, right] = [0, 1].map(|index| heap.deref(dif.argument(heap, index)));
    let binding = match (left, right) {
        _ if left == right => return false,
        (var, value) | (value, var) if var.is_var() => Some((var, value)),
        _ if !left.is_pointer() => None,
        _ => match heap.unifier(left, right) {
            Unifier::Binds(bindings) if bindings.is_empty() => return false,
            Unifier::Binds(bindings) => Some(bindings[0]),
            Unifier::Impossible => None,
        },
    };
    match binding {
        Some((var, value)) => [var, value].into_iter().filter(|end| end.is_var()).for_each(|end| dif.watch(heap, end)),
        None => dif.set_state(heap, State::Done),
    }
    true
}

/// Whether a goal is done, or is a `dif/2` that a binding which it does not watch has made true.
pub fn is_finished(heap: &mut Heap, goal: Suspension) -> bool {
    goal.is_done(heap)
        || goal.kind(heap) == Kind::Dif
            && matches!(heap.unifier(goal.argument(heap, 0), goal.argument(heap, 1)), Unifier::Impossible)
}
