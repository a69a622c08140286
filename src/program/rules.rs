//! Guarded rules over terms, ready to match.

use std::sync::Arc;

use super::{Key, Map, Orders};
use crate::guard::{Guard, Slot};
use crate::syntax::Place;
use crate::term::{Atom, Functor, Stored, Word};

/// The loader keeps these shallow, so recursion over them is safe.
#[derive(Clone, Debug)]
pub enum Pattern {
    /// The first time that a variable is met, it takes the term. After that it must be identical.
    Takes(Slot),
    Repeats(Slot),
    Constant(Word),
    Ground(Stored),
    Compound(Functor, Vec<Pattern>),
}

/// How the rules on an atom are written, which settles the order in which they fire.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Notation {
    /// The machine decides the guard, and the oldest partner is tried first.
    Rules,
    /// The guard is a Prolog goal, the newest partner is tried first, and a rule that removes nothing fires once
    /// on the same atoms.
    Chr,
}

#[derive(Clone, Debug)]
pub struct Head {
    /// Its position among the heads of its rule.
    pub position: usize,
    /// Its position in [`Rules::atoms`].
    pub atom: usize,
    pub args: Vec<Pattern>,
    pub is_removed: bool,
    /// An argument that is known before this head is matched, to look partners up by.
    pub lookup: Option<usize>,
}

#[derive(Debug)]
pub struct GuardedRule {
    /// What tells its history from that of other rules.
    pub number: usize,
    pub name: Option<Atom>,
    pub place: Place,
    pub guard: Guard,
    /// The operands of the guard that are whole terms: ground ones, and the expressions of `is/2`.
    pub terms: Vec<(Slot, Pattern)>,
    /// The slots that the body uses.
    pub passed: Vec<Slot>,
    /// Whether it may fire only once on the same atoms.
    pub propagates: bool,
    /// The comparisons that a Prolog guard starts with. On machine integers, they turn a match down before it is offered.
    pub comparisons: Vec<(Orders, [Pattern; 2])>,
}

/// A rule, as seen from one of its heads, which comes first.
#[derive(Debug)]
pub struct Occurrence {
    pub rule: Arc<GuardedRule>,
    pub heads: Vec<Head>,
    /// The name of the term that selects its body.
    pub tag: Atom,
}

#[derive(Clone)]
pub struct RuleAtom {
    pub key: Key,
    pub notation: Notation,
    /// The predicate that tries the rules on one such atom.
    pub retry: Functor,
    /// The predicate that runs the body of a rule that has fired.
    pub fire: Functor,
    pub occurrences: Vec<Arc<Occurrence>>,
    /// The arguments that it is looked up by.
    pub indexed: Vec<usize>,
    /// Whether a rule looks for it with no argument known.
    pub is_scanned: bool,
}

impl RuleAtom {
    /// Whether the store keeps a list of all such atoms, which is dear to keep up beside an index.
    pub fn is_listed(&self) -> bool {
        self.is_scanned || self.indexed.is_empty()
    }
}

#[derive(Clone, Default)]
pub struct Rules {
    pub atoms: im::Vector<Arc<RuleAtom>>,
    pub by_key: Map<Key, usize>,
    pub count: usize,
    pub has_chr: bool,
}

impl Rules {
    /// Each rule, once for each of its heads.
    pub fn all(&self) -> impl Iterator<Item = &GuardedRule> {
        self.atoms.iter().flat_map(|atom| &atom.occurrences).map(|occurrence| &*occurrence.rule)
    }
}
