//! Building a large term in one pass.

use num_bigint::BigInt;
use rustc_hash::FxHashMap;

use super::Term;
use crate::term::{Functor, Heap, Word};

/// One step of [`Term::assemble`]. Each gives a term, and some take the latest terms as their parts.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Postfix {
    /// An atom.
    Atom(String),
    /// A string.
    String(String),
    /// An integer that fits in 64 bits.
    Integer(i64),
    /// Any integer, as its bytes in two's complement, least significant first.
    BigInteger(Vec<u8>),
    /// A float.
    Float(f64),
    /// A variable. The same number gives the same one.
    Variable(usize),
    /// A list of this many of the latest terms.
    List(usize),
    /// A compound with this many of the latest terms as its arguments.
    Compound(String, usize),
}

impl Term {
    /// The term that some steps leave, or `None` if they do not leave just one.
    ///
    /// Unlike nested calls of [`compound`](Term::compound), it takes linear time, and a variable may occur at any depth.
    ///
    /// ```
    /// use andorra::Postfix::{Compound, List, Variable};
    ///
    /// let term = andorra::Term::assemble([Variable(0), Variable(0), List(1), Compound("f".into(), 2)]).unwrap();
    /// assert_eq!(term.args()[0], term.args()[1].args()[0]);
    /// ```
    pub fn assemble(steps: impl IntoIterator<Item = Postfix>) -> Option<Term> {
        let (mut heap, mut stack, mut variables) = (Heap::default(), Vec::<Word>::new(), FxHashMap::default());
        for step in steps {
            let mut latest = |count: usize| Some(stack.split_off(stack.len().checked_sub(count)?));
            let term = match step {
                Postfix::Atom(name) => heap.atoms.atom(&name).into(),
                Postfix::String(text) => heap.string(&text),
                Postfix::Integer(value) => heap.number(&BigInt::from(value).into()),
                Postfix::BigInteger(bytes) => heap.number(&BigInt::from_signed_bytes_le(&bytes).into()),
                Postfix::Float(value) => heap.float(value),
                Postfix::Variable(number) => *variables.entry(number).or_insert_with(|| heap.var()),
                Postfix::List(length) => heap.list(&latest(length)?),
                Postfix::Compound(name, arity) => {
                    let name = heap.atoms.atom(&name);
                    heap.compound(name, &latest(arity).filter(|_| arity <= Functor::MAX_ARITY)?)
                }
            };
            stack.push(term);
        }
        let [only] = stack[..] else { return None };
        Some(Term::on(heap, only))
    }
}
