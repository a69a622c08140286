//! The register machine and its scheduler: Prolog, plus one ordered list of waiting goals.
//!
//! Clauses run left to right. A pure goal that would need a choice, or that lacks an input, leaves
//! a record in the waiting list and the clause goes on. Before each sensitive goal the list is
//! *drained*: woken goals run, and when none is left the leftmost waiting goal is branched.
//!
//! Invariants:
//! - Only pure goals wait, so nothing but a drain ever runs at a position inside the list.
//! - A choice point is pushed only when no binding has yet to be told to its watchers.
//! - All state that backtracking restores is on the heap or in a [`Choice`].

mod arguments;
mod calls;
mod choice;
mod collect;
mod core;
mod coroutine;
mod declared;
mod error;
mod haste;
mod image;
mod limits;
mod memory;
mod probe;
mod rewrite;
mod run;
mod schedule;
mod select;
mod site;
mod solve;
mod speculate;
mod store;
mod stored_clauses;
mod subject;
mod tiers;
mod trace;
mod waiting;

use std::sync::Arc;

pub use error::{Fault, Limit, Outcome, Stop};
pub use image::Image;
pub use limits::{Limits, Statistics};
pub use probe::Probe;
pub use rewrite::datum_of;
pub use solve::{Ending, Mark, Run};
pub use stored_clauses::Purpose;

use crate::arith::Calculator;
use crate::compile::{Code, Linker, Registers, SiteId};
use crate::io::{FileSystem, Streams};
use crate::program::{Database, Loading};
use crate::term::{Heap, Holder, Stored, Word};
use choice::{Choice, Extra};
use collect::Collector;
use limits::Meter;

/// A built-in predicate. Its arguments are dereferenced.
pub type Builtin = fn(&mut Machine, &[Word]) -> Outcome;

// The heap starts with cells of the machine's own, which the trail restores like any other.
/// A record that stands before the first waiting goal.
const SENTINEL: Word = Word::pointer(crate::term::Tag::Struct, 0);
/// How many unbound variables have attributes, and how many sensitive atoms are in the store.
const PENDING_COROUTINES: usize = 3;
/// The list of backtrackable global variables.
const GLOBALS: usize = 4;
/// The version of the store of rule atoms, and the table of their records.
const STORE_VERSION: usize = 5;
const STORE_TABLE: usize = 6;
/// In a traced run, the goal in hand, how many branches lead to it, and the variables of the last.
const TRACE_SUBJECT: usize = 7;
const TRACE_DEPTH: usize = 8;
const TRACE_CHOSEN: usize = 9;

/// The solutions that a `findall/3` has found so far.
#[derive(Clone)]
pub struct Bag {
    /// The height of the choice stack when it was opened.
    pub level: usize,
    /// Each solution, and whether it comes with constraints to restore.
    pub solutions: Vec<(Stored, bool)>,
    pub bytes: usize,
}

/// What lies outside the machine.
pub struct Host {
    pub streams: Streams,
    pub files: Arc<dyn FileSystem>,
    pub arguments: Vec<String>,
    /// Whether warnings go to the error stream as they are found, and then whether in colour.
    pub shows_warnings: Option<bool>,
}

pub struct Machine {
    pub heap: Heap,
    regs: Box<Registers>,
    /// The frame to go on with when the present goal succeeds.
    continuation: Word,
    choices: Vec<Choice>,
    /// What some choice points hold besides, each with the index of its choice point.
    extras: Vec<(usize, Extra)>,
    /// The height of the choice stack at the latest call of a predicate that cuts.
    level: usize,

    /// The record after which a goal that has to wait is put.
    position: Word,
    /// Whether a goal to the left may be unfinished.
    ahead: bool,
    /// Whether a goal to the right may have run.
    overtaken: bool,
    /// A list of woken goals that need the machine to run.
    agenda: Word,
    /// The hooks of attributed variables that were bound, and the rule atoms that were woken.
    hooks: Vec<Word>,
    /// The choice point of the outermost sensitive goal that is running ahead.
    speculation: Option<usize>,
    /// The variable that the test of an if-then-else lacked, or none if it must be leftmost.
    blocker: Option<Word>,
    /// Whether the built-in that is running must not act on what further bindings could change.
    pub may_wait: bool,
    /// The variables that the latest sieve found unbound.
    unbound: Vec<select::Unbound>,

    stores: store::Stores,
    /// The number of the guarded rule that fired last.
    latest_rule: usize,
    pub bags: Vec<Bag>,
    collector: Collector,
    meter: Meter,
    haste: haste::Haste,
    native: Option<crate::native::Native>,
    /// The count of reductions when machine code was last dropped.
    cold_since: u64,
    pub statistics: Statistics,
    pub limits: Limits,
    /// The bytes beyond its limit that a program may use after a `resource_error`, until it has freed some.
    overdraft: usize,
    /// The latest call from the user's text to code that has no text.
    noted: SiteId,
    /// The named variables of the query, for messages.
    pub query_variables: Vec<(String, Word)>,
    /// Where the latest exception came from.
    pub fault: Fault,
    /// How many runs are nested on the native stack.
    depth: usize,

    pub database: Database,
    /// The database at the start of each `snapshot/1` or `transaction/1` that is running.
    pub transactions: Vec<Database>,
    pub linker: Linker,
    pub calculator: Calculator,
    builtins: Arc<Vec<Builtin>>,
    pub host: Host,
    pub loading: Loading,
    tracing: Option<Box<trace::Tracing>>,
}

impl Machine {
    pub fn new(database: Database, builtins: Arc<Vec<Builtin>>, host: Host, limits: Limits) -> Machine {
        let (nil, zero) = (Word::NIL, Word::int(0));
        let mut heap = Heap::default();
        heap.cells = vec![Word::header(0, 9), nil, zero, zero, nil, nil, nil, nil, zero, nil];
        heap.atoms = Holder::paying();
        let regs = vec![Word::default(); 1 << 16].into_boxed_slice().try_into();
        Machine {
            collector: Collector::above(heap.top()),
            heap,
            regs: regs.unwrap_or_else(|_| unreachable!("the vector has the length of the array")),
            continuation: Word::NIL,
            choices: Vec::new(),
            extras: Vec::new(),
            level: 0,
            position: SENTINEL,
            ahead: false,
            overtaken: false,
            agenda: Word::NIL,
            hooks: Vec::new(),
            speculation: None,
            blocker: None,
            may_wait: false,
            unbound: Vec::new(),
            stores: store::Stores::default(),
            latest_rule: 0,
            bags: Vec::new(),
            meter: Meter::default(),
            haste: haste::Haste::default(),
            native: None,
            cold_since: 0,
            statistics: Statistics::default(),
            calculator: Calculator::new(limits.memory as u64),
            limits,
            overdraft: 0,
            noted: Code::NOWHERE,
            query_variables: Vec::new(),
            fault: Fault::default(),
            depth: 0,
            database,
            transactions: Vec::new(),
            linker: Linker::default(),
            builtins,
            host,
            loading: Loading::default(),
            tracing: None,
        }
    }

    /// The list of `Name-Value` pairs that `b_setval/2` keeps.
    pub fn globals(&self) -> Word {
        self.heap.at(GLOBALS)
    }

    pub fn set_globals(&mut self, globals: Word) {
        self.heap.assign(GLOBALS, globals);
    }

    /// To be called when what a name means, or its clauses, have changed.
    pub fn redefine(&mut self, functor: crate::term::Functor) {
        self.database.revise();
        self.linker.changed(functor);
    }

    /// To be called after a change that any compiled code may depend on.
    pub fn recompile(&mut self) {
        self.database.revise();
        self.linker.forget();
    }

    /// Only between runs. Compiled code is kept if it is still that of the program.
    pub fn replace_database(&mut self, database: Database) {
        if (database.revision, database.flags.schedule) != (self.database.revision, self.database.flags.schedule) {
            self.drop_code();
        }
        self.database = database;
    }

    /// Only between runs.
    fn drop_code(&mut self) {
        (self.linker, self.noted) = (Linker::default(), Code::NOWHERE);
        self.linker.analysis.keeps_text = self.tracing.is_some();
    }

    /// Forgets the latest call from the user's text, when a new goal has nothing to do with it.
    pub fn forget_place(&mut self) {
        self.noted = Code::NOWHERE;
    }

    pub fn mention_term(&mut self, term: Word) {
        let stored = self.heap.store(term);
        self.mention(stored.cells(), false);
    }

    /// Takes note of what a new clause or query mentions.
    pub fn mention(&mut self, cells: &[Word], has_private_counters: bool) {
        let mentions = self.database.mentions.including(cells, has_private_counters);
        if std::mem::replace(&mut self.database.mentions, mentions) != mentions {
            self.recompile();
        }
    }
}
