//! Questions about a clause body or a lambda while it is still a term.

use crate::term::{Heap, ListEnd, Word, atoms};

/// The two goals that `goal` joins, if a cut in them could be seen from outside.
pub(super) fn junction(heap: &Heap, goal: Word) -> Option<[Word; 2]> {
    match heap.functor(goal)?.parts() {
        (name @ (atoms::COMMA | atoms::SEMICOLON | atoms::BAR | atoms::ARROW | atoms::SOFT_ARROW), 2) => {
            heap.matches(goal, name)
        }
        (atoms::COLON, 2) => Some([Word::TRUE, heap.arg(goal, 1)]),
        _ => None,
    }
}

/// Whether any goal that `body` joins together passes `test`.
pub(super) fn any_leaf(heap: &Heap, body: Word, test: impl Fn(Word) -> bool) -> bool {
    let (mut todo, mut steps) = (smallvec::SmallVec::<[Word; 8]>::from_slice(&[heap.deref(body)]), 0);
    while let Some(goal) = todo.pop() {
        steps += 1;
        match junction(heap, goal) {
            // A body that is cyclic, or vastly shared, is no goal at all.
            Some(_) if steps > heap.top().max(1 << 16) => return test(Word::int(0)),
            Some(goals) => todo.extend(goals),
            None if test(goal) => return true,
            None => {}
        }
    }
    false
}

/// Whether every goal in `body` is callable or a variable.
pub fn is_well_formed(heap: &Heap, body: Word) -> bool {
    !any_leaf(heap, body, |goal| !goal.is_var() && !goal.is_callable())
}

/// Whether every goal in `body` is callable, so that no binding can change its shape.
pub fn is_closed(heap: &Heap, body: Word) -> bool {
    !any_leaf(heap, body, |goal| !goal.is_callable())
}

/// The variables that running `term` can bind. A lambda is copied before it runs, all but its
/// free variables.
pub fn variables_outside_lambdas(heap: &Heap, term: Word) -> Vec<Word> {
    let (mut seen, mut vars, mut todo) = (rustc_hash::FxHashSet::default(), Vec::new(), vec![term]);
    while let Some(next) = todo.pop() {
        let next = heap.deref(next);
        if next.is_atomic() || !seen.insert(next) {
        } else if next.is_var() {
            vars.push(next);
        } else if let Some(lambda) = Lambda::read(heap, next) {
            todo.push(lambda.free);
        } else {
            todo.extend(heap.args(next).iter().rev());
        }
    }
    vars
}

/// `Free/Parameters>>Body` or `Parameters>>Body`.
pub(super) struct Lambda {
    pub free: Word,
    pub parameters: Vec<Word>,
    pub body: Word,
}

impl Lambda {
    pub(super) fn read(heap: &Heap, term: Word) -> Option<Lambda> {
        let [mut parameters, body] = heap.matches(term, atoms::LAMBDA)?;
        let mut free = Word::NIL;
        if let Some([left, right]) = heap.matches(parameters, atoms::SLASH) {
            (free, parameters) = (left, right);
        }
        let (parameters, end) = heap.items(parameters);
        (end == ListEnd::Nil).then_some(Lambda { free, parameters, body })
    }
}
