//! What the analysis and the compiler know of a built-in predicate.

use std::cmp::Ordering;
use std::fmt;
use std::sync::LazyLock;

use rustc_hash::{FxHashMap, FxHashSet};

use crate::term::{Functor, atoms};

/// When a built-in may run.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Class {
    /// Anywhere. It waits for an input that it lacks.
    Pure,
    /// It looks at how far its arguments are bound, and can tell when its outcome is decided.
    Test,
    /// It looks at how far its inputs are bound, and is decided once they are ground.
    Inspection,
    /// It turns a term into text or back, and waits for one of the two. The directions disagree
    /// (`12` gives `"12"`, which gives `'12'`), so a binding from the right must not pick one.
    Conversion,
    /// It opens or closes a scope, and has no effect outside.
    Scope,
    /// It has a side effect, or sees one.
    Effect,
}

impl Class {
    /// Whether every goal to its left must be finished first, whatever its arguments are.
    pub fn always_drains(self) -> bool {
        matches!(self, Class::Effect | Class::Scope)
    }
}

/// When a goal may wait and be overtaken.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Purity {
    /// Always.
    Pure,
    /// Where Prolog's order would reach it with its inputs ground.
    PureWhenGround,
    /// Never: it has a side effect, or calls a goal that might.
    Sensitive,
}

impl fmt::Display for Purity {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(match self {
            Purity::Pure => "pure",
            Purity::PureWhenGround => "when ground",
            Purity::Sensitive => "sensitive",
        })
    }
}

/// Which outcomes of a comparison make a test succeed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Orders(u8);

impl Orders {
    pub const LESS: Orders = Orders(1);
    pub const EQUAL: Orders = Orders(2);
    pub const GREATER: Orders = Orders(4);
    pub const AT_MOST: Orders = Orders(3);
    pub const AT_LEAST: Orders = Orders(6);
    pub const UNEQUAL: Orders = Orders(5);

    #[inline(always)]
    pub fn accept(self, order: Ordering) -> bool {
        self.0 >> (order as i8 + 1) & 1 != 0
    }

    /// The same for numbers, of which NaN has no order and differs from everything.
    pub fn accept_numbers(self, order: Option<Ordering>) -> bool {
        order.map_or(self == Orders::UNEQUAL, |order| self.accept(order))
    }

    /// The test that succeeds where this one fails.
    pub fn negated(self) -> Orders {
        Orders(self.0 ^ 7)
    }

    /// The same test with its operands exchanged.
    pub fn swapped(self) -> Orders {
        Orders(self.0 & 2 | self.0 >> 2 | (self.0 & 1) << 2)
    }
}

/// A built-in that the compiler understands and the machine runs itself.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Primitive {
    Is,
    /// An arithmetic comparison.
    Compare(Orders),
    /// A comparison in the standard order of terms.
    Order(Orders),
    /// A type test, with the [`crate::term::kinds`] that pass.
    Type(u8),
    /// A type test that never waits, for where it only picks the faster of two equivalent goals.
    Peek(u8),
}

/// `modes` has one letter for each argument, and says what the analysis may conclude.
///
/// | Mode | The argument | After success it is ground |
/// |---|---|---|
/// | `+` | is an input | always |
/// | `i` | is an input | |
/// | `-` | is an output | always |
/// | `o` | is made of parts of the inputs | as soon as they are |
/// | `c` | is made of copies of the inputs | if they were |
/// | `e` | has the same variables as the other `e` | as soon as that is |
/// | `:` | is qualified with the caller's module | |
/// | `?` | is anything | |
#[derive(Clone, Debug)]
pub struct Signature {
    pub functor: Functor,
    pub modes: &'static str,
    pub class: Class,
    pub primitive: Option<Primitive>,
    /// It may leave a choice point, so it is called like a predicate.
    pub chooses: bool,
    /// It is a function that does not need the whole machine.
    pub is_direct: bool,
}

impl Signature {
    pub fn is_input(&self, position: usize) -> bool {
        matches!(self.modes.as_bytes()[position], b'+' | b'i')
    }

    /// Whether its second argument is its first without the repeats, in some order.
    pub fn drops_repeats(&self) -> bool {
        matches!(self.functor.parts(), (atoms::SORT | atoms::LIST_TO_SET, 2))
    }

    pub fn binds_nothing(&self) -> bool {
        matches!(self.class, Class::Pure | Class::Test | Class::Inspection)
            && (0..self.modes.len()).all(|position| self.is_input(position))
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct BuiltinId(u32);

impl BuiltinId {
    pub fn from_index(index: usize) -> BuiltinId {
        BuiltinId(index as u32)
    }

    pub fn index(self) -> usize {
        self.0 as usize
    }
}

#[derive(Clone, Default)]
pub struct Signatures {
    all: Vec<Signature>,
    ids: FxHashMap<Functor, BuiltinId>,
}

impl Signatures {
    pub fn add(&mut self, signature: Signature) {
        self.ids.insert(signature.functor, BuiltinId(self.all.len() as u32));
        self.all.push(signature);
    }

    pub fn find(&self, functor: Functor) -> Option<BuiltinId> {
        self.ids.get(&functor).copied()
    }

    pub fn functors(&self) -> impl Iterator<Item = Functor> {
        self.all.iter().map(|signature| signature.functor)
    }
}

impl std::ops::Index<BuiltinId> for Signatures {
    type Output = Signature;

    fn index(&self, id: BuiltinId) -> &Signature {
        &self.all[id.index()]
    }
}

/// Whether the compiler expands goals with this name.
pub fn is_control(functor: Functor) -> bool {
    use atoms::*;
    matches!(
        functor.parts(),
        (TRUE | FAIL | FALSE | CUT, 0)
            | (NOT_PROVABLE | NOT | ONCE | IGNORE, 1)
            | (COMMA | SEMICOLON | BAR | ARROW | SOFT_ARROW | COLON | EQUALS | FORALL, 2)
            | (CATCH | FINDALL, 3)
            | (CALL | PART, 1..)
    )
}

/// The predicates of the ISO core. A program may define its own of any other name.
const PROTECTED: &str = "true/0 fail/0 false/0 !/0 ,/2 ;/2 |/2 ->/2 *->/2 \\+/1 :/2 once/1 repeat/0 catch/3 \
    throw/1 call/1 call/2 call/3 call/4 call/5 call/6 call/7 call/8 =/2 \\=/2 unify_with_occurs_check/2 \
    var/1 nonvar/1 atom/1 number/1 integer/1 float/1 atomic/1 compound/1 callable/1 ground/1 ==/2 \\==/2 \
    @</2 @>/2 @=</2 @>=/2 compare/3 sort/2 keysort/2 functor/3 arg/3 =../2 copy_term/2 term_variables/2 \
    is/2 =:=/2 =\\=/2 </2 >/2 =</2 >=/2 clause/2 current_predicate/1 asserta/1 assertz/1 retract/1 \
    retractall/1 abolish/1 findall/3 bagof/3 setof/3 open/3 open/4 close/1 close/2 current_input/1 \
    current_output/1 set_input/1 set_output/1 flush_output/0 flush_output/1 stream_property/2 \
    get_char/1 get_char/2 peek_char/1 peek_char/2 put_char/1 put_char/2 nl/0 nl/1 get_code/1 get_code/2 \
    peek_code/1 peek_code/2 put_code/1 put_code/2 get_byte/1 get_byte/2 peek_byte/1 peek_byte/2 \
    put_byte/1 put_byte/2 read/1 read/2 read_term/2 read_term/3 write/1 write/2 writeq/1 writeq/2 \
    write_canonical/1 write_canonical/2 write_term/2 write_term/3 op/3 current_op/3 atom_length/2 \
    atom_concat/3 sub_atom/5 atom_chars/2 atom_codes/2 char_code/2 number_chars/2 number_codes/2 \
    set_prolog_flag/2 current_prolog_flag/2 halt/0 halt/1";

/// Whether no program may add clauses to a predicate of this name.
pub fn is_protected(functor: Functor) -> bool {
    static FUNCTORS: LazyLock<FxHashSet<Functor>> = LazyLock::new(|| {
        let indicators = PROTECTED.split(' ').filter_map(|indicator| indicator.rsplit_once('/'));
        indicators.filter_map(|(name, arity)| Some(Functor::named(name, arity.parse().ok()?))).collect()
    });
    FUNCTORS.contains(&functor)
}
