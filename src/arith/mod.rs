//! Arithmetic: the evaluable functions, and expressions compiled or found on the heap.

mod comparison;
mod expression;
mod functions;
mod linear;
mod random;
mod real;
mod small;

use std::time::Instant;

use rustc_hash::FxHashMap;

pub use comparison::Comparison;
pub use expression::Expression;
pub use functions::Function;
pub use random::Random;
pub use small::{SmallOp, evaluate as evaluate_small};

use crate::term::{Functor, Heap, Number, Tag, Word};

/// Why an expression has no value.
#[derive(Debug)]
pub enum Fault {
    Unbound(Word),
    NotEvaluable(Word),
    Type(&'static str, Number),
    Evaluation(&'static str),
    TooLarge,
    /// It runs ahead, and is too much work for that.
    NotAhead,
    /// It runs ahead, and reads a clock or draws a random number.
    Impure,
}

pub type Evaluated = Result<Number, Fault>;

/// What evaluation needs besides the heap.
#[derive(Clone)]
pub struct Calculator {
    pub random: Random,
    pub started: Instant,
    /// Whether the goal runs ahead of others, so that Prolog might never reach it.
    pub ahead: bool,
    /// The work on big numbers since this was last reset.
    pub work: usize,
    pub max_bits: u64,
    /// How often it has read a clock or drawn a random number.
    pub readings: u64,
}

impl Calculator {
    /// The largest result that is worked out on speculation.
    const AHEAD_BITS: u64 = 1 << 16;
    /// The most work for one operation there.
    const AHEAD_WORK: usize = 1 << 17;

    pub fn new(max_bits: u64) -> Calculator {
        Calculator { random: Random::default(), started: Instant::now(), ahead: false, work: 0, max_bits, readings: 0 }
    }

    fn spend(&mut self, work: usize) -> Result<(), Fault> {
        if self.ahead && work > Self::AHEAD_WORK {
            return Err(Fault::NotAhead);
        }
        self.work += work;
        Ok(())
    }

    /// Refuses a result of this size before it is made.
    fn afford(&mut self, bits: u64) -> Result<(), Fault> {
        if self.ahead && bits > Self::AHEAD_BITS {
            return Err(Fault::NotAhead);
        }
        if bits > self.max_bits {
            return Err(Fault::TooLarge);
        }
        self.work += bits as usize / 64;
        Ok(())
    }

    pub fn evaluate(&mut self, heap: &Heap, term: Word) -> Evaluated {
        if let Some(value) = small::evaluate(&heap.cells, term, 0) {
            return Ok(Number::Int(value));
        }
        enum Task {
            Evaluate(Word),
            Apply(&'static Function, Word),
        }
        let (mut todo, mut values) = (vec![Task::Evaluate(term)], Vec::new());
        // More applications than cells mean shared subterms, whose values are then worth keeping.
        let (mut applications, mut known, mut is_pure) = (0, FxHashMap::<Word, Number>::default(), true);
        while let Some(task) = todo.pop() {
            match task {
                Task::Apply(function, term) => {
                    let first = values.len() - function.arity();
                    let value = function.apply(self, &values[first..])?;
                    (applications, is_pure) = (applications + 1, is_pure && !function.is_impure());
                    known.extend((is_pure && applications > heap.top()).then(|| (term, value.clone())));
                    values.truncate(first);
                    values.push(value);
                }
                // Only a cyclic term can have more open subterms than the heap has cells.
                Task::Evaluate(_) if todo.len() > 2 * heap.top() => return Err(Fault::Evaluation("undefined")),
                Task::Evaluate(term) => {
                    let term = heap.deref(term);
                    match known.get(&term).map_or_else(|| operand(heap, term), |value| Ok(Ok(value.clone())))? {
                        Ok(number) => values.push(number),
                        Err(function) => {
                            todo.push(Task::Apply(function, term));
                            let args = &heap.args(term)[..function.arity()];
                            todo.extend(args.iter().rev().map(|&arg| Task::Evaluate(arg)));
                        }
                    }
                }
            }
        }
        self.work += 4 * applications;
        values.pop().ok_or(Fault::Evaluation("undefined"))
    }
}

/// The number that `term` is, or the function that it applies.
fn operand(heap: &Heap, term: Word) -> Result<Result<Number, &'static Function>, Fault> {
    if term.is_var() {
        return Err(Fault::Unbound(term));
    }
    if let Some(number) = heap.as_number(term) {
        return Ok(Ok(number));
    }
    if let Some(character) = heap.as_string(term).and_then(|text| text.parse::<char>().ok()) {
        return Ok(Ok(Number::Int(character as i64)));
    }
    // `"a"` is `[97]`, which counts as `+(97)`.
    let is_singleton = term.tag() == Tag::List && heap.arg(term, 1) == Word::NIL;
    let functor = if is_singleton { Some(Functor::new(crate::term::atoms::PLUS, 1)) } else { heap.functor(term) };
    functor.and_then(Function::find).map(Err).ok_or(Fault::NotEvaluable(term))
}
