//! What is left of a proof that a test fails, kept until the variable that blocked it is bound.
//!
//! Its goals are kept as code for a stack machine. Outer terms are only referred to, so keeping and
//! restoring a hint takes no longer for a large plan than for a small one.

use crate::machine::agenda::{Kind, Suspension};
use crate::term::{Heap, Word};

/// The most words of code in one hint.
const MAX_CODE: usize = 1024;

/// How the goals of a hint bear on its test.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Sense {
    /// The test fails if they do.
    MustHold,
    /// The test fails if they succeed.
    MustFail,
}

pub struct Hint {
    pub blocker: Word,
    /// The sense, and then pairs of an operation and its operand. An operation is [`OUTER`] with a term,
    /// [`OWN`] with the number of a variable, or an arity with a name.
    code: Vec<Word>,
}

const OUTER: i64 = -1;
const OWN: i64 = 0;

struct Encoder<'h> {
    heap: &'h Heap,
    base: usize,
    code: Vec<Word>,
    variables: Vec<Word>,
    /// How many compounds have been entered.
    entered: usize,
}

impl Encoder<'_> {
    fn term(&mut self, term: Word) -> Option<()> {
        let term = self.heap.deref(term);
        let operation = if !term.is_pointer() || term.address() < self.base {
            [Word::int(OUTER), term]
        } else if term.is_var() {
            let number = self.variables.iter().take_while(|&&var| var != term).count();
            self.variables.extend((number == self.variables.len()).then_some(term));
            [Word::int(OWN), Word::count(number)]
        } else {
            self.entered += 1;
            let functor = self.heap.functor(term).filter(|_| self.entered < MAX_CODE / 4)?;
            self.heap.args(term).iter().try_for_each(|&arg| self.term(arg))?;
            [Word::count(functor.arity()), Word::atom(functor.name())]
        };
        self.code.extend(operation);
        (self.code.len() <= MAX_CODE).then_some(())
    }
}

impl Hint {
    /// None if the goals are too large, or hold a float, a string or a big integer that is not outer.
    pub(super) fn of(heap: &Heap, base: usize, sense: Sense, goals: Word, blocker: Word) -> Option<Hint> {
        let mut code = Vec::with_capacity(32);
        code.push(Word::count(usize::from(sense == Sense::MustFail)));
        let mut encoder = Encoder { heap, base, code, variables: Vec::new(), entered: 0 };
        encoder.term(goals).map(|()| Hint { blocker, code: encoder.code })
    }

    /// What keeping it counts as.
    pub(super) fn steps(&self) -> usize {
        1 + self.code.len() / 16
    }

    pub fn to_term(&self, heap: &mut Heap) -> Word {
        heap.compound(crate::term::atoms::PART, &self.code)
    }

    /// Builds its goals, with new variables for its own.
    pub fn restore(heap: &mut Heap, hint: Word) -> (Sense, Word) {
        let mut stack = smallvec::SmallVec::<[Word; 16]>::new();
        let mut variables = smallvec::SmallVec::<[Word; 8]>::new();
        for slot in heap.slots(hint).skip(1).step_by(2) {
            let (operation, operand) = (heap.at(slot).value(), heap.at(slot + 1));
            let term = match (operation, operand.as_atom()) {
                (OWN, _) => {
                    let number = operand.value() as usize;
                    variables.extend((number == variables.len()).then(|| heap.var()));
                    variables[number]
                }
                (arity @ 1.., Some(name)) => {
                    let first = stack.len() - arity as usize;
                    let compound = heap.compound(name, &stack[first..]);
                    stack.truncate(first);
                    compound
                }
                _ => operand,
            };
            stack.push(term);
        }
        (if heap.arg(hint, 0) == Word::int(0) { Sense::MustHold } else { Sense::MustFail }, stack[0])
    }
}

// The arguments of the suspension of a hint.
pub const TEST: usize = 0;
pub const OWNER: usize = 1;
pub const PROOF: usize = 2;

/// The goal that a hint works for. Any other goal works for itself.
pub fn test_of(heap: &Heap, goal: Suspension) -> Suspension {
    if goal.kind(heap) == Kind::Hint { Suspension(goal.argument(heap, TEST)) } else { goal }
}
