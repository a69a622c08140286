//! Interned names. One table serves every engine, so clauses can be shared between threads.
//!
//! The names in a program's text are *lasting*. One that is made while a program runs is *passing*:
//! it counts its holders, which are heaps and stored terms, and goes with the last of them.
//!
//! Invariant: a passing atom that is kept anywhere else, as the name of a predicate for example,
//! has been [pinned](Atom::pinned).

use std::cmp::Ordering;
use std::fmt;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, LazyLock, PoisonError, RwLock, RwLockReadGuard, RwLockWriteGuard};

use rustc_hash::FxHashMap;

/// A name, compared and hashed by its place in the table.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Atom(pub(super) u32);

/// Atoms below this are the ASCII characters, so taking text apart needs no lookup.
const ASCII: u32 = 128;
/// The bit that marks a passing atom, so that a scan for them needs no lookup either.
const PASSING: u32 = 1 << 31;
/// The count of holders of a pinned atom.
const PINNED: u32 = u32::MAX;

/// The bytes taken by the atoms that one engine has made and that still exist.
pub type Account = Arc<AtomicUsize>;

pub(super) fn cost(name: &str) -> usize {
    const IN_TABLES: usize = 112;
    name.len() + IN_TABLES
}

/// A free place has the empty name and no holders.
#[derive(Default)]
struct Passing {
    name: Arc<str>,
    holders: u32,
    maker: Option<Account>,
}

#[derive(Default)]
pub(super) struct AtomTable {
    lasting: Vec<Arc<str>>,
    passing: Vec<Passing>,
    free: Vec<Atom>,
    ids: FxHashMap<Arc<str>, Atom>,
}

impl AtomTable {
    pub fn read() -> RwLockReadGuard<'static, AtomTable> {
        TABLE.read().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn write() -> RwLockWriteGuard<'static, AtomTable> {
        TABLE.write().unwrap_or_else(PoisonError::into_inner)
    }

    fn name(&self, atom: Atom) -> &Arc<str> {
        if atom.is_passing() { &self.passing[atom.place()].name } else { &self.lasting[atom.place()] }
    }

    fn intern(&mut self, name: &str) -> Atom {
        if let Some(&atom) = self.ids.get(name) {
            return self.pin(atom);
        }
        let name: Arc<str> = name.into();
        let atom = Atom(self.lasting.len() as u32);
        self.lasting.push(name.clone());
        self.ids.insert(name, atom);
        atom
    }

    /// The atom of this name. If it is new it is passing, and needs a holder before the table is let go.
    pub fn intern_passing(&mut self, name: &str, maker: Option<&Account>) -> Atom {
        if let Some(&atom) = self.ids.get(name) {
            return atom;
        }
        let atom = self.free.pop().unwrap_or_else(|| {
            self.passing.push(Passing::default());
            Atom((self.passing.len() - 1) as u32 | PASSING)
        });
        maker.inspect(|account| _ = account.fetch_add(cost(name), Relaxed));
        let name: Arc<str> = name.into();
        self.passing[atom.place()] = Passing { name: name.clone(), holders: 0, maker: maker.cloned() };
        self.ids.insert(name, atom);
        atom
    }

    fn pin(&mut self, atom: Atom) -> Atom {
        if atom.is_passing() {
            self.passing[atom.place()].holders = PINNED;
        }
        atom
    }

    pub fn retain(&mut self, atom: Atom) {
        let holders = &mut self.passing[atom.place()].holders;
        *holders = holders.saturating_add(1);
    }

    pub fn release(&mut self, atom: Atom) {
        let entry = &mut self.passing[atom.place()];
        entry.holders -= u32::from(entry.holders != PINNED);
        if entry.holders == 0 {
            let Passing { name, maker, .. } = std::mem::take(entry);
            maker.inspect(|account| _ = account.fetch_sub(cost(&name), Relaxed));
            self.ids.remove(&name);
            self.free.push(atom);
        }
    }
}

static TABLE: LazyLock<RwLock<AtomTable>> = LazyLock::new(|| {
    let mut table = AtomTable::default();
    for code in 0..ASCII as u8 {
        table.intern(char::from(code).encode_utf8(&mut [0; 4]));
    }
    for name in KNOWN {
        table.intern(name);
    }
    // This one names goals that the compiler makes up, so no text may spell it.
    table.ids.remove("$part");
    RwLock::new(table)
});

impl Atom {
    /// An atom that is never freed.
    pub fn new(name: &str) -> Atom {
        if let [byte] = name.as_bytes() {
            return Atom(u32::from(*byte));
        }
        AtomTable::write().intern(name)
    }

    /// A number that tells it from every other atom, while something holds it.
    pub const fn number(self) -> u32 {
        self.0
    }

    pub const fn from_number(number: u32) -> Atom {
        Atom(number)
    }

    /// The same atom, which from now on is never freed.
    #[inline]
    pub fn pinned(self) -> Atom {
        if self.is_passing() { AtomTable::write().pin(self) } else { self }
    }

    #[inline(always)]
    pub(super) const fn is_passing(self) -> bool {
        self.0 & PASSING != 0
    }

    const fn place(self) -> usize {
        (self.0 & !PASSING) as usize
    }

    pub fn from_char(character: char) -> Atom {
        Atom::new(character.encode_utf8(&mut [0; 4]))
    }

    pub fn name(self) -> Arc<str> {
        AtomTable::read().name(self).clone()
    }

    /// Whether it is a name for the engine's own use, which no message shows.
    pub fn is_internal(self) -> bool {
        self.name().starts_with('$')
    }

    /// The alphabetical order.
    pub fn compare(self, other: Atom) -> Ordering {
        if self.0 < ASCII && other.0 < ASCII {
            return self.0.cmp(&other.0);
        }
        let table = AtomTable::read();
        table.name(self).cmp(table.name(other))
    }

    /// The character, if the name has exactly one.
    pub fn as_char(self) -> Option<char> {
        if self.0 < ASCII {
            return char::from_u32(self.0);
        }
        let name = self.name();
        let mut characters = name.chars();
        characters.next().filter(|_| characters.next().is_none())
    }
}

impl fmt::Display for Atom {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(&self.name())
    }
}

impl fmt::Debug for Atom {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.name().fmt(out)
    }
}

macro_rules! known_atoms {
    (characters { $($short:ident = $byte:literal,)* } names { $($long:ident = $name:literal,)* }) => {
        #[allow(non_camel_case_types, clippy::upper_case_acronyms)]
        enum Position { $($long,)* }

        const KNOWN: &[&str] = &[$($name,)*];

        /// The atoms that the engine matches on.
        pub mod atoms {
            use super::{ASCII, Atom, Position};
            $(pub const $short: Atom = Atom($byte as u32);)*
            $(pub const $long: Atom = Atom(ASCII + Position::$long as u32);)*
        }
    };
}

known_atoms! {
    characters {
        BACKSLASH = b'\\', BAR = b'|', CARET = b'^', COLON = b':', COMMA = b',', CUT = b'!', DOT = b'.',
        EQUALS = b'=', GREATER = b'>', LESS = b'<', MINUS = b'-', PLUS = b'+',
        HASH = b'#', QUESTION = b'?', SEMICOLON = b';', SLASH = b'/', STAR = b'*',
    }
    names {
        ARROW = "->", CALL = "call", CATCH = "catch", COPY_TERM = "copy_term", CURLY = "{}",
        DIF = "dif", END_OF_FILE = "end_of_file", ERROR = "error", FAIL = "fail", FALSE = "false",
        FINDALL = "findall", FOLDL = "foldl", FORALL = "forall", FUNCTOR = "functor", FREEZE = "freeze",
        GRAMMAR_ARROW = "-->", IGNORE = "ignore", LAMBDA = ">>", MAPLIST = "maplist",
        NB_SETARG = "nb_setarg", NECK = ":-", NIL = "[]", NOT = "not", NOT_PROVABLE = "\\+",
        NUMBERED_VAR = "$VAR", ONCE = "once", PART = "$part", SORT = "sort", LIST_TO_SET = "list_to_set", PHRASE = "phrase", PUT_ATTR = "put_attr",
        QUERY = "?-", SETARG = "setarg", SOFT_ARROW = "*->", SYSTEM = "system", TERM_EXPANSION = "term_expansion", THROW = "throw", TRUE = "true",
        TWO_SLASHES = "//", USER = "user", WHEN = "when",
        ABS = "abs", ARG = "arg", BIT_AND = "/\\", BIT_OR = "\\/", MAX = "max", MIN = "min", MOD = "mod",
        COMPARE = "compare", GOAL_EXPANSION = "goal_expansion", SYSTEM_HOOKS = "$system", COMMITS = "=>", INF = "inf", INFINITE = "infinite", STREAM = "$stream", STRING = "string", NTH_ARG = "$arg", REM = "rem", SHIFT_LEFT = "<<", XOR = "xor",
        SUP = "sup", DOTS = "..", DIV = "div", IN = "in", INS = "ins", UP = "up", FF = "ff", FFC = "ffc",
        FD_EQUAL = "#=", FD_UNEQUAL = "#\\=", FD_LESS = "#<", FD_GREATER = "#>", FD_AT_MOST = "#=<", FD_AT_LEAST = "#>=",
        FD_NOT = "#\\", FD_AND = "#/\\", FD_OR = "#\\/", FD_IMPLIES = "#==>", FD_IF = "#<==", FD_IFF = "#<==>",
        ALL_DIFFERENT = "all_different", ALL_DISTINCT = "all_distinct", CIRCUIT = "circuit", ELEMENT = "element",
        TUPLES_IN = "tuples_in", ANY_ORDER = "$any_order", COUNT = "$count", SUM_ONTO = "$sum",
        SUM = "sum", SCALAR_PRODUCT = "scalar_product", CONSULT = "consult", ENSURE_LOADED = "ensure_loaded", SELECT = "$select", MISFIT = "$misfit",
        NOT_UNIFIABLE = "\\=",
    }
}
