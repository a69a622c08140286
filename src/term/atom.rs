//! Interned names. One table serves every engine, so clauses can be shared between threads.

use std::cmp::Ordering;
use std::fmt;
use std::sync::{Arc, LazyLock, PoisonError, RwLock};

use rustc_hash::FxHashMap;

/// A name, compared and hashed by its place in the table.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Atom(pub(super) u32);

/// Atoms below this are the ASCII characters, so taking text apart needs no lookup.
const ASCII: u32 = 128;

#[derive(Default)]
struct Table {
    names: Vec<Arc<str>>,
    ids: FxHashMap<Arc<str>, Atom>,
}

impl Table {
    fn intern(&mut self, name: &str) -> Atom {
        if let Some(&atom) = self.ids.get(name) {
            return atom;
        }
        let name: Arc<str> = name.into();
        let atom = Atom(self.names.len() as u32);
        self.names.push(name.clone());
        self.ids.insert(name, atom);
        atom
    }
}

static TABLE: LazyLock<RwLock<Table>> = LazyLock::new(|| {
    let mut table = Table::default();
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
    pub fn new(name: &str) -> Atom {
        if let [byte] = name.as_bytes() {
            return Atom(u32::from(*byte));
        }
        TABLE.write().unwrap_or_else(PoisonError::into_inner).intern(name)
    }

    pub fn from_char(character: char) -> Atom {
        Atom::new(character.encode_utf8(&mut [0; 4]))
    }

    pub fn name(self) -> Arc<str> {
        TABLE.read().unwrap_or_else(PoisonError::into_inner).names[self.0 as usize].clone()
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
        let table = TABLE.read().unwrap_or_else(PoisonError::into_inner);
        table.names[self.0 as usize].cmp(&table.names[other.0 as usize])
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
        BAR = b'|', CARET = b'^', COLON = b':', COMMA = b',', CUT = b'!', DOT = b'.',
        EQUALS = b'=', GREATER = b'>', LESS = b'<', MINUS = b'-', PLUS = b'+',
        SEMICOLON = b';', SLASH = b'/', STAR = b'*',
    }
    names {
        ARROW = "->", CALL = "call", CATCH = "catch", COPY_TERM = "copy_term", CURLY = "{}",
        DIF = "dif", END_OF_FILE = "end_of_file", ERROR = "error", FAIL = "fail", FALSE = "false",
        FINDALL = "findall", FOLDL = "foldl", FORALL = "forall", FREEZE = "freeze",
        GRAMMAR_ARROW = "-->", IGNORE = "ignore", LAMBDA = ">>", MAPLIST = "maplist",
        NB_SETARG = "nb_setarg", NECK = ":-", NIL = "[]", NOT = "not", NOT_PROVABLE = "\\+",
        NUMBERED_VAR = "$VAR", ONCE = "once", PART = "$part", PHRASE = "phrase", PUT_ATTR = "put_attr",
        QUERY = "?-", SETARG = "setarg", SOFT_ARROW = "*->", SYSTEM = "system", TERM_EXPANSION = "term_expansion", THROW = "throw", TRUE = "true",
        TWO_SLASHES = "//", USER = "user", WHEN = "when",
        ABS = "abs", ARG = "arg", BIT_AND = "/\\", BIT_OR = "\\/", MAX = "max", MIN = "min", MOD = "mod",
        COMPARE = "compare", NTH_ARG = "$arg", REM = "rem", SHIFT_LEFT = "<<", XOR = "xor",
    }
}
