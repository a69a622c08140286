//! The operator table.

use super::Dialect;
use crate::term::Atom;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Fixity {
    Prefix,
    Infix,
    Postfix,
}

#[derive(Clone, Copy, Debug)]
pub struct Operator {
    pub priority: u16,
    /// `xfy` and its kin.
    pub specifier: &'static str,
}

const SPECIFIERS: [&str; 7] = ["fx", "fy", "xfx", "xfy", "yfx", "xf", "yf"];

const STANDARD: &[(u16, &str, &str)] = &[
    (1200, "xfx", ":- -->"),
    (1200, "fx", ":- ?-"),
    (1150, "fx", "dynamic discontiguous initialization meta_predicate module_transparent"),
    (1150, "fx", "multifile public table"),
    (1100, "xfy", "; |"),
    (1050, "xfy", "-> *->"),
    (1000, "xfy", ","),
    (900, "fy", "\\+"),
    (700, "xfx", "= \\= == \\== @< @> @=< @>= =.. is =:= =\\= < > =< >= =@= \\=@= ?= ?\\= as"),
    (600, "xfy", ":"),
    (500, "yfx", "+ - /\\ \\/ xor"),
    (400, "yfx", "* / // mod rem div << >>"),
    (200, "xfx", "**"),
    (200, "xfy", "^"),
    (200, "fy", "- + \\"),
];

/// Where the table of SWI-Prolog differs.
const SWI: &[(u16, &str, &str)] = &[
    (1200, "xfx", "=>"),
    (1150, "fx", "thread_local thread_initialization volatile"),
    (1105, "xfy", "|"),
    (800, "xfx", ":="),
    (700, "xfx", ">:< :<"),
    (0, "xfx", "?= ?\\="),
    (400, "yfx", "rdiv xor"),
    (1, "fx", "$"),
];

impl Operator {
    pub fn new(priority: u16, specifier: &str) -> Option<Operator> {
        let specifier = SPECIFIERS.into_iter().find(|known| *known == specifier)?;
        Some(Operator { priority, specifier })
    }

    pub fn fixity(self) -> Fixity {
        match self.specifier.as_bytes() {
            [b'f', _] => Fixity::Prefix,
            [_, b'f'] => Fixity::Postfix,
            _ => Fixity::Infix,
        }
    }

    /// The highest priority that the left operand may have.
    pub fn left(self) -> u16 {
        self.priority - u16::from(self.specifier.starts_with('x'))
    }

    /// The highest priority that the right operand may have.
    pub fn right(self) -> u16 {
        self.priority - u16::from(self.specifier.ends_with('x'))
    }
}

/// With the operators goes the dialect, which says how they are spaced.
#[derive(Clone)]
pub struct Operators(im::HashMap<Atom, [Option<Operator>; 3]>, Dialect);

impl Default for Operators {
    fn default() -> Operators {
        let mut table = Operators(im::HashMap::new(), Dialect::Andorra);
        table.define_all(STANDARD);
        table
    }
}

impl Operators {
    /// Each row has a priority, a specifier, and names with spaces between them.
    pub fn define_all(&mut self, rows: &[(u16, &'static str, &str)]) {
        for &(priority, specifier, names) in rows {
            names.split(' ').for_each(|name| self.define(Atom::new(name), Operator { priority, specifier }));
        }
    }

    pub fn dialect(&self) -> Dialect {
        self.1
    }

    pub fn adopt_swi(&mut self) {
        self.1 = Dialect::Swi;
        self.define_all(SWI);
    }

    pub fn get(&self, name: Atom, fixity: Fixity) -> Option<Operator> {
        self.0.get(&name)?[fixity as usize]
    }

    pub fn is_same_table(&self, other: &Operators) -> bool {
        self.0.ptr_eq(&other.0)
    }

    pub fn contains(&self, name: Atom) -> bool {
        self.0.get(&name).is_some_and(|uses| uses.iter().any(Option::is_some))
    }

    /// Priority 0 removes the operator.
    pub fn define(&mut self, name: Atom, operator: Operator) {
        self.0.entry(name.pinned()).or_default()[operator.fixity() as usize] =
            (operator.priority > 0).then_some(operator);
    }

    /// About how much memory the table takes.
    pub fn bytes(&self) -> usize {
        self.0.len() * 256
    }

    /// Every operator, ordered by name.
    pub fn all(&self) -> Vec<(Atom, Operator)> {
        let uses = self.0.iter().flat_map(|(&name, uses)| uses.iter().flatten().map(move |&op| (name, op)));
        let mut all: Vec<_> = uses.collect();
        all.sort_by_cached_key(|(name, operator)| (name.to_string(), operator.fixity()));
        all
    }
}
