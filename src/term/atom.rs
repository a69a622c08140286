//! Interned names. One table serves every engine, so clauses can be shared between threads.
//!
//! The names in a program's text are *lasting*. One that is made while a program runs is *passing*:
//! it counts its holders, which are heaps and stored terms, and goes with the last of them.
//!
//! Invariant: a passing atom that is kept anywhere else, as the name of a predicate for example,
//! has been [pinned](Atom::pinned).

use std::cmp::Ordering;
use std::fmt;
use std::hash::BuildHasher;
use std::ops::Deref;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, LazyLock, PoisonError, RwLock, RwLockReadGuard, RwLockWriteGuard};

use hashbrown::HashTable;
use rustc_hash::FxBuildHasher;

/// A name, compared and hashed by its place in the table.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Atom(pub(super) u32);

/// The text of an atom, which outlives the atom.
#[derive(Clone, Debug)]
pub enum Name {
    Lasting(&'static str),
    Passing(Arc<str>),
}

impl Deref for Name {
    type Target = str;

    #[inline]
    fn deref(&self) -> &str {
        match self {
            Name::Lasting(name) => name,
            Name::Passing(name) => name,
        }
    }
}

impl Default for Name {
    fn default() -> Name {
        Name::Lasting("")
    }
}

impl From<Name> for Arc<str> {
    fn from(name: Name) -> Arc<str> {
        match name {
            Name::Lasting(name) => name.into(),
            Name::Passing(name) => name,
        }
    }
}

impl fmt::Display for Name {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.pad(self)
    }
}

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
    hash: u32,
    holders: u32,
    maker: Option<Account>,
}

#[derive(Default)]
pub(super) struct AtomTable {
    /// Room for the names of lasting atoms.
    page: &'static mut [u8],
    passing: Vec<Passing>,
    free: Vec<Atom>,
    /// Each with the hash of its name, so that growing reads no name.
    ids: HashTable<(u32, Atom)>,
}

fn hash_of(name: &str) -> u32 {
    FxBuildHasher.hash_one(name) as u32
}

/// A table looks at both ends of a hash.
fn spread(hash: u32) -> u64 {
    u64::from(hash) << 32 | u64::from(hash)
}

impl AtomTable {
    pub fn read() -> RwLockReadGuard<'static, AtomTable> {
        TABLE.read().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn write() -> RwLockWriteGuard<'static, AtomTable> {
        TABLE.write().unwrap_or_else(PoisonError::into_inner)
    }

    fn find(&self, name: &str, hash: u32) -> Option<Atom> {
        self.ids.find(spread(hash), |&(own, atom)| own == hash && atom.name_in(self) == name).map(|entry| entry.1)
    }

    fn enter(&mut self, hash: u32, atom: Atom) -> Atom {
        self.ids.insert_unique(spread(hash), (hash, atom), |entry| spread(entry.0));
        atom
    }

    fn forget(&mut self, hash: u32, atom: Atom) {
        _ = self.ids.find_entry(spread(hash), |entry| entry.1 == atom).map(|entry| entry.remove());
    }

    fn intern(&mut self, name: &str) -> Atom {
        let hash = hash_of(name);
        match self.find(name, hash) {
            Some(atom) => self.pin(atom),
            None => {
                let atom = Atom(LASTING.push(self.keep(name)) as u32);
                self.enter(hash, atom)
            }
        }
    }

    /// Most names are shorter than the least that an allocation takes.
    fn keep(&mut self, name: &str) -> &'static str {
        const PAGE: usize = 1 << 14;
        if name.len() > self.page.len() {
            self.page = vec![0; name.len().max(PAGE)].leak();
        }
        let (own, rest) = std::mem::take(&mut self.page).split_at_mut(name.len());
        self.page = rest;
        own.copy_from_slice(name.as_bytes());
        str::from_utf8(own).unwrap_or_default()
    }

    /// The atom of this name. If it is new it is passing, and needs a holder before the table is let go.
    pub fn intern_passing(&mut self, name: &str, maker: Option<&Account>) -> Atom {
        let hash = hash_of(name);
        if let Some(atom) = self.find(name, hash) {
            return atom;
        }
        let atom = self.free.pop().unwrap_or_else(|| {
            self.passing.push(Passing::default());
            Atom((self.passing.len() - 1) as u32 | PASSING)
        });
        maker.inspect(|account| _ = account.fetch_add(cost(name), Relaxed));
        self.passing[atom.place()] = Passing { name: name.into(), hash, holders: 0, maker: maker.cloned() };
        self.enter(hash, atom)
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
            let Passing { name, hash, maker, .. } = std::mem::take(entry);
            maker.inspect(|account| _ = account.fetch_sub(cost(&name), Relaxed));
            self.forget(hash, atom);
            self.free.push(atom);
        }
    }
}

/// These never change, so they are read without the lock. They are added under it.
static LASTING: boxcar::Vec<&'static str> = boxcar::Vec::new();

static TABLE: LazyLock<RwLock<AtomTable>> = LazyLock::new(|| {
    let mut table = AtomTable::default();
    for code in 0..ASCII as u8 {
        table.intern(char::from(code).encode_utf8(&mut [0; 4]));
    }
    for name in KNOWN {
        table.intern(name);
    }
    // This one names goals that the compiler makes up, so no text may spell it.
    table.forget(hash_of("$part"), atoms::PART);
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

    pub(super) const fn place(self) -> usize {
        (self.0 & !PASSING) as usize
    }

    pub fn from_char(character: char) -> Atom {
        if character.is_ascii() { Atom(character.into()) } else { Atom::new(character.encode_utf8(&mut [0; 4])) }
    }

    pub fn name(self) -> Name {
        match self.lasting_name() {
            Some(name) => Name::Lasting(name),
            None => Name::Passing(AtomTable::read().passing[self.place()].name.clone()),
        }
    }

    #[inline]
    fn lasting_name(self) -> Option<&'static str> {
        // The known atoms get their names when the table is first used.
        LazyLock::force(&TABLE);
        if self.is_passing() { None } else { Some(LASTING[self.place()]) }
    }

    fn name_in(self, table: &AtomTable) -> &str {
        if self.is_passing() { &table.passing[self.place()].name } else { LASTING[self.place()] }
    }

    /// `read` must make no atom, since the table may be locked meanwhile.
    #[inline]
    pub fn with_name<T>(self, read: impl FnOnce(&str) -> T) -> T {
        match self.lasting_name() {
            Some(name) => read(name),
            None => read(self.name_in(&AtomTable::read())),
        }
    }

    /// Whether it is a name for the engine's own use, which no message shows.
    pub fn is_internal(self) -> bool {
        self.with_name(|name| name.starts_with('$'))
    }

    /// The alphabetical order.
    pub fn compare(self, other: Atom) -> Ordering {
        if self.0 < ASCII && other.0 < ASCII {
            return self.0.cmp(&other.0);
        }
        if let (Some(ours), Some(theirs)) = (self.lasting_name(), other.lasting_name()) {
            return ours.cmp(theirs);
        }
        let table = AtomTable::read();
        self.name_in(&table).cmp(other.name_in(&table))
    }

    /// The character, if the name has exactly one.
    pub fn as_char(self) -> Option<char> {
        if self.0 < ASCII {
            return char::from_u32(self.0);
        }
        self.with_name(|name| name.parse().ok())
    }
}

impl fmt::Display for Atom {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(&self.name())
    }
}

impl fmt::Debug for Atom {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Debug::fmt(&*self.name(), out)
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
        COMPARE = "compare", GOAL_EXPANSION = "goal_expansion", SYSTEM_HOOKS = "$system", COMMITS = "=>", INF = "inf", INFINITE = "infinite", STREAM = "$stream", STRING = "string",  SUCC = "succ", WAKE = "$wake", NTH_ARG = "$arg", REM = "rem", SHIFT_LEFT = "<<", XOR = "xor",
        SUP = "sup", DOTS = "..", DIV = "div", IN = "in", INS = "ins", UP = "up", FF = "ff", FFC = "ffc",
        FD_EQUAL = "#=", FD_UNEQUAL = "#\\=", FD_LESS = "#<", FD_GREATER = "#>", FD_AT_MOST = "#=<", FD_AT_LEAST = "#>=",
        FD_NOT = "#\\", FD_AND = "#/\\", FD_OR = "#\\/", FD_IMPLIES = "#==>", FD_IF = "#<==", FD_IFF = "#<==>",
        ALL_DIFFERENT = "all_different", ALL_DISTINCT = "all_distinct", CIRCUIT = "circuit", ELEMENT = "element",
        TUPLES_IN = "tuples_in", ANY_ORDER = "$any_order", COUNT = "$count", SUM_ONTO = "$sum",
        SUM = "sum", SCALAR_PRODUCT = "scalar_product", CONSULT = "consult", ENSURE_LOADED = "ensure_loaded", SELECT = "$select", MISFIT = "$misfit",
        NOT_UNIFIABLE = "\\=",
    }
}
