//! What a program is made of: clauses, modules, operators, flags and global variables.
//!
//! All of it lives in persistent maps, so a clone of the [`Database`] is a snapshot that takes
//! constant time, and a running call keeps the clauses that it started with.

mod builtin;
mod clause;
mod condition;
mod flags;
mod loading;
mod mentions;
mod predicate;
mod rules;
mod values;

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use im::shared_ptr::DefaultSharedPtr;
use rustc_hash::FxBuildHasher;

pub use builtin::{BuiltinId, Class, Orders, Primitive, Purity, Signature, Signatures, is_control, is_protected};
pub use clause::{Clause, Origin, Wording};
pub use condition::{Check, Condition, Operand, Path, Side};
pub use flags::{Flags, Schedule, Unknown};
pub use loading::{LoadFrame, Loading};
pub use mentions::{Mentions, private_counters};
pub use predicate::{Cursor, Matches, Predicate};
pub use rules::{GuardedRule, Head, Notation, Occurrence, Pattern, RuleAtom, Rules};
pub use values::Values;

use crate::syntax::{Dialect, DoubleQuotes, Operators, Place};
use crate::term::{Atom, Functor, Stored, atoms};

pub type Map<K, V> = im::GenericHashMap<K, V, FxBuildHasher, DefaultSharedPtr>;

/// A closure of the host's: from a list of inputs to a list of answers, or to a ball.
pub type HostCall = dyn Fn(&Stored) -> Result<Stored, Stored> + Send + Sync;

/// The full name of a predicate.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Key {
    pub module: Atom,
    pub functor: Functor,
}

impl Key {
    pub fn new(module: Atom, functor: Functor) -> Key {
        Key { module, functor }
    }
}

impl std::fmt::Display for Key {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        if !matches!(self.module, atoms::USER | atoms::SYSTEM) {
            write!(out, "{}:", self.module)?;
        }
        write!(out, "{}/{}", crate::syntax::quote_atom(&self.functor.name().name()), self.functor.arity())
    }
}

#[derive(Clone, Copy)]
pub struct Import {
    pub from: Key,
    /// Named in a list: a call to it runs only when it is leftmost.
    pub by_list: bool,
}

#[derive(Clone, Default)]
pub struct Module {
    pub andorra: bool,
    /// `None` exports everything.
    pub exports: Option<im::Vector<Functor>>,
    pub imports: Map<Functor, Import>,
    /// A unit of tests sees the module that it stands in.
    pub parent: Option<Atom>,
}

/// What a name stands for in a module.
#[derive(Clone, Copy)]
pub enum Meaning {
    Predicate(Import),
    Builtin(BuiltinId),
    /// A construct that the compiler expands.
    Control,
    Unknown,
}

#[derive(Clone)]
pub struct Database {
    pub builtins: Arc<Signatures>,
    predicates: Map<Key, Arc<Predicate>>,
    pub modules: Map<Atom, Module>,
    /// The files that were loaded, each with the module that it declares.
    pub files: Map<Arc<str>, Option<Atom>>,
    /// The libraries in the binary that have been read, each with the name that its predicates are filed under.
    pub libraries: Map<&'static str, Arc<str>>,
    pub operators: Operators,
    pub flags: Flags,
    pub globals: Values,
    pub rules: Rules,
    pub mentions: Mentions,
    /// The double-quoted texts that were read as lists of codes, and may have been meant as strings.
    pub code_lists: Map<Arc<str>, Place>,
    /// About how much memory the clauses take.
    bytes: usize,
    pub hosts: im::Vector<Arc<HostCall>>,
    /// Databases with the same revision differ only in what compiled code looks up as it runs.
    pub revision: u64,
    /// Counts the changes to clauses.
    updates: u64,
}

impl Database {
    pub fn new(builtins: Arc<Signatures>) -> Database {
        Database {
            builtins,
            predicates: Map::default(),
            modules: Map::default(),
            files: Map::default(),
            libraries: Map::default(),
            operators: Operators::default(),
            flags: Flags::default(),
            globals: Values::default(),
            rules: Rules::default(),
            mentions: Mentions::default(),
            code_lists: Map::default(),
            bytes: 0,
            hosts: im::Vector::new(),
            revision: 0,
            updates: 0,
        }
    }

    pub fn is_swi(&self) -> bool {
        self.operators.dialect() == Dialect::Swi
    }

    pub fn adopt_swi(&mut self) {
        if !self.is_swi() {
            self.operators.adopt_swi();
        }
        self.flags.double_quotes = DoubleQuotes::String;
    }

    pub fn revise(&mut self) {
        static LATEST: AtomicU64 = AtomicU64::new(1);
        self.revision = LATEST.fetch_add(1, Ordering::Relaxed);
    }

    pub fn is_unchanged_from(&self, earlier: &Database) -> bool {
        (self.revision, self.updates) == (earlier.revision, earlier.updates)
            && self.globals.is_same(&earlier.globals)
            && self.operators.is_same_table(&earlier.operators)
            && self.flags.is_unchanged_from(&earlier.flags)
    }

    /// Takes the program from `earlier`, and keeps the operators, flags and global variables.
    pub fn restore_clauses(&mut self, mut earlier: Database) {
        std::mem::swap(self, &mut earlier);
        (self.operators, self.flags, self.globals, self.mentions) =
            (earlier.operators, earlier.flags, earlier.globals, earlier.mentions);
    }

    pub fn bytes(&self) -> usize {
        self.bytes + self.globals.bytes() + self.flags.others.bytes() + self.operators.bytes()
    }

    pub fn predicate(&self, key: Key) -> Option<&Arc<Predicate>> {
        self.predicates.get(&key)
    }

    /// The predicate, which is created empty if need be.
    pub fn declare(&mut self, key: Key) -> &mut Predicate {
        Arc::make_mut(self.predicates.entry(key).or_insert_with(|| {
            _ = [key.module, key.functor.name()].map(Atom::pinned);
            self.bytes += Predicate::BYTES;
            Arc::default()
        }))
    }

    /// The predicates of a module, in alphabetical order.
    pub fn predicates_of(&self, module: Atom) -> Vec<Key> {
        let own = self.predicates.iter().filter(|(key, found)| key.module == module && found.is_defined());
        let mut keys: Vec<Key> = own.map(|(key, _)| *key).collect();
        keys.sort_by_cached_key(|key| (key.functor.name().to_string(), key.functor.arity()));
        keys
    }

    /// Every name that has clauses or a declaration, in no order.
    pub fn all_predicates(&self) -> impl Iterator<Item = (Key, &Arc<Predicate>)> {
        self.predicates.iter().map(|(key, predicate)| (*key, predicate))
    }

    pub fn add(&mut self, key: Key, clause: Clause, at_front: bool) {
        self.bytes += clause.bytes();
        self.updates += 1;
        self.declare(key).add(clause, at_front);
    }

    /// Whether the clause was still there.
    pub fn remove(&mut self, key: Key, clause: &Clause) -> bool {
        let removed = self.declare(key).remove(clause);
        self.updates += u64::from(removed);
        self.bytes -= if removed { clause.bytes() } else { 0 };
        removed
    }

    pub fn remove_clauses(&mut self, key: Key, unwanted: impl Fn(&Clause) -> bool) {
        let clauses = self.declare(key).clauses();
        for clause in clauses.filter(|clause| unwanted(clause)) {
            self.remove(key, &clause);
        }
    }

    /// Removes the clauses that came from a file, before it is loaded again. Gives the clauses of other files that
    /// came after them, and must again.
    pub fn unload(&mut self, file: &Arc<str>) -> Vec<(Key, Arc<Clause>)> {
        let own = self
            .predicates
            .iter()
            .filter(|(_, predicate)| predicate.file.as_ref() == Some(file) || predicate.multifile);
        let is_from_file = |clause: &Clause| {
            clause.origin.as_ref().is_some_and(|origin| {
                std::path::Path::new(&**file)
                    .ends_with(origin.place.source.name.rsplit("./").next().unwrap_or_default())
            })
        };
        let mut followers = Vec::new();
        for key in own.map(|(key, _)| *key).collect::<Vec<Key>>() {
            let is_shared = self.declare(key).multifile;
            let later = self.declare(key).clauses().skip_while(|clause| !is_from_file(clause));
            followers.extend(later.filter(|clause| is_shared && !is_from_file(clause)).map(|clause| (key, clause)));
            self.remove_clauses(key, |clause| !is_shared || is_from_file(clause));
        }
        followers
    }

    pub fn move_to_end(&mut self, clauses: Vec<(Key, Arc<Clause>)>) {
        for (key, clause) in clauses {
            if self.remove(key, &clause) {
                self.add(key, Clause::clone(&clause), false);
            }
        }
    }

    pub fn abolish(&mut self, key: Key) {
        self.remove_clauses(key, |_| true);
        self.predicates.remove(&key);
        self.bytes -= Predicate::BYTES;
    }

    /// A module sees its own predicates, then its imports, then what its parent and `user` see, then the library.
    pub fn meaning(&self, module: Atom, functor: Functor) -> Meaning {
        let defined = |module| {
            let from = Key::new(module, functor);
            self.predicate(from).is_some_and(|found| found.is_defined()).then_some(Import { from, by_list: false })
        };
        let visible = |module| defined(module).or_else(|| self.modules.get(&module)?.imports.get(&functor).copied());
        let own = match module {
            atoms::SYSTEM => None,
            atoms::USER => visible(module),
            _ => {
                visible(module).or_else(|| visible(self.modules.get(&module)?.parent?)).or_else(|| visible(atoms::USER))
            }
        };
        match own.or_else(|| defined(atoms::SYSTEM)) {
            Some(import) => Meaning::Predicate(import),
            None if is_control(functor) => Meaning::Control,
            None => self.builtins.find(functor).map_or(Meaning::Unknown, Meaning::Builtin),
        }
    }

    /// Whether a predicate came with a library that was read on demand.
    pub fn is_from_library(&self, key: Key) -> bool {
        self.predicate(key)
            .and_then(|found| found.file.as_ref())
            .is_some_and(|file| self.libraries.values().any(|library| library == file))
    }

    /// How the clauses of `module` run. The library runs as its caller does.
    pub fn schedule_of(&self, module: Atom, caller: Schedule) -> Schedule {
        match module {
            _ if self.mentions.lasting_mutation => Schedule::Prolog,
            atoms::SYSTEM => caller,
            _ if self.modules.get(&module).is_some_and(|declared| !declared.andorra) => Schedule::Prolog,
            _ => self.flags.schedule,
        }
    }

    /// The visible predicate whose name is most like `wanted`, if any is close.
    pub fn nearest(&self, wanted: Key) -> Option<Key> {
        let defined = self.predicates.iter().filter(|(_, found)| found.is_defined()).map(|(key, _)| *key);
        let builtins = self.builtins.functors().map(|functor| Key::new(atoms::SYSTEM, functor));
        let name = wanted.functor.name().name();
        let score = |key: Key| {
            let other = key.functor.name().name();
            let distance = strsim::damerau_levenshtein(&name, &other);
            let arity = key.functor.arity().abs_diff(wanted.functor.arity());
            let close =
                distance <= name.chars().count().div_ceil(4) && distance < name.len() && !other.starts_with('$');
            close.then(|| ((distance, key.module == atoms::SYSTEM, arity, key.to_string()), key))
        };
        let similar_length = |key: &Key| key.functor.name().name().len().abs_diff(name.len()) <= 4;
        let candidates = defined.chain(builtins).filter(similar_length).filter_map(score);
        candidates.min_by(|a, b| a.0.cmp(&b.0)).map(|best| best.1)
    }
}
