//! The machine that runs compiled code. It joins these parts, each of which owns its state and
//! imports only those before it:
//!
//! | Part | Owns |
//! |---|---|
//! | [`agenda`] | the waiting list, watch lists and the agenda: the Basic Andorra Model |
//! | [`account`] | the funds for running ahead, by the numbers in [`tuning`] |
//! | [`vm`] | the heap, registers, frames, choice points, the collector and the inner loop |
//! | [`constraints`] | attributes, `dif/2` and the store of guarded rules |
//! | [`select`] | the candidates of a call |
//! | [`context`] | what a built-in may use |
//! | [`direct`] | the steps that machine code calls |
//! | [`blame`] | where an exception came from |
//! | [`tracer`] | what a trace knows |
//!
//! [`execute`] is the outer loop, which has the parts act in turn. While goals wait it calls on [`ahead`], which may
//! look further by [`foresight`] and [`narrowing`]. [`parallel`] divides a search among several machines. Whatever takes
//! a run back does so by a [`checkpoint`].
//!
//! Invariants:
//! - Only pure goals wait, so nothing but a drain ever runs at a position inside the waiting list.
//! - A choice point is pushed only when every binding has been told to its watchers.
//! - All that backtracking restores is on the heap or in a choice point.

mod account;
mod agenda;
mod ahead;
mod bags;
mod blame;
mod checkpoint;
mod constraints;
mod context;
mod direct;
mod execute;
mod foresight;
mod image;
mod limits;
mod narrowing;
mod parallel;
mod roots;
mod select;
mod stop;
mod tracer;
mod tuning;
mod vm;

use std::sync::Arc;

pub use bags::{Bags, Collector};
pub use blame::Provenance;
pub use checkpoint::Checkpoint;
pub use constraints::{TermCopy, attribute, attributes, datum_of, residual_goals, set_attribute};
pub use context::{Context, Host, Progress};
pub use execute::{Ending, Run};
pub use image::Image;
pub use limits::{Limits, Statistics};
pub use parallel::{Relayed, Route, Side};
pub use select::{Preview, stored_cursor};
pub use stop::{Limit, Outcome, Stop};
pub use vm::Purpose;

use crate::arith::Calculator;
use crate::compile::Linker;
use crate::domain::Agenda;
use crate::program::{Database, Loading, Schedule};
use crate::term::{Functor, Word};
use agenda::Scheduler;
use ahead::Bets;
use blame::Blame;
use constraints::{Hooks, StoreEditor, Stores};
use context::{Allowance, Standing};
use parallel::Region;
use select::{Blockers, Selector};
use tracer::{Narrator, Tracing};
use vm::Vm;

/// A built-in predicate. Its arguments are dereferenced.
#[derive(Clone, Copy)]
pub enum Builtin {
    Plain(fn(&mut Context<'_>, &[Word]) -> Outcome),
    /// One that adds to a bag of solutions.
    Collecting(Collector),
    /// One that makes a choice point, calls a goal or changes compiled code, and so needs the machine.
    Control(fn(&mut Machine, &[Word]) -> Outcome),
}

pub struct Machine {
    pub vm: Vm,
    scheduler: Scheduler,
    bets: Bets,
    blockers: Blockers,
    hooks: Hooks,
    stores: Stores,
    domains: Agenda,
    bags: Bags,
    pub provenance: Provenance,
    tracing: Option<Box<Tracing>>,
    /// The same during a probe, which is not told. Its notes must still follow the cells that move.
    muted: Option<Box<Tracing>>,
    /// If other machines may have a part of its search.
    region: Option<Box<Region>>,
    /// The same while the model races that search, with the index of the race's checkpoint.
    region_aside: Option<(usize, Box<Region>)>,

    pub database: Database,
    /// The database at the start of each `snapshot/1` or `transaction/1` that is running.
    pub transactions: Vec<Database>,
    pub linker: Linker,
    pub loading: Loading,
    builtins: Arc<Vec<Builtin>>,

    pub host: Host,
    pub calculator: Calculator,
    pub limits: Limits,
    allowance: Allowance,
    counts: Statistics,
    /// That of the built-in that is running.
    standing: Standing,
    /// How many runs are nested on the native stack.
    depth: usize,
}

impl Machine {
    pub fn new(database: Database, builtins: Arc<Vec<Builtin>>, host: Host, limits: Limits) -> Machine {
        let mut linker = Linker::default();
        linker.mentions = database.mentions;
        Machine {
            vm: Vm::default(),
            scheduler: Scheduler::default(),
            bets: Bets::default(),
            blockers: Blockers::default(),
            hooks: Hooks::default(),
            stores: Stores::default(),
            domains: Agenda::default(),
            bags: Bags::default(),
            provenance: Provenance::default(),
            tracing: None,
            muted: None,
            region: None,
            region_aside: None,
            database,
            transactions: Vec::new(),
            linker,
            loading: Loading::default(),
            builtins,
            host,
            calculator: Calculator::new(limits.memory as u64),
            limits,
            allowance: Allowance::default(),
            counts: Statistics::default(),
            standing: Standing::default(),
            depth: 0,
        }
    }
}

// Each of these lends a part what it needs of the others.
impl Machine {
    #[inline(always)]
    pub fn context(&mut self) -> Context<'_> {
        let Machine { vm, database, host, calculator, limits, allowance, standing, .. } = self;
        Context { heap: &mut vm.heap, database, host, calculator, limits, allowance, standing: *standing }
    }

    #[inline(always)]
    fn selector(&mut self) -> Selector<'_> {
        Selector::new(&mut self.vm, &mut self.linker, &self.database, &mut self.calculator, &mut self.blockers)
    }

    fn store(&mut self) -> StoreEditor<'_> {
        StoreEditor::new(&mut self.stores, &mut self.vm, &self.database.rules)
    }

    pub fn blame(&mut self) -> Blame<'_> {
        Blame::new(&mut self.provenance, &mut self.vm, &self.linker, &self.database)
    }

    /// Whether all that is being done may be taken back without a failure.
    #[inline(always)]
    fn is_provisional(&self) -> bool {
        self.scheduler.speculation().is_some() || self.bets.is_probing()
    }

    /// Whether Prolog might never reach the running goal.
    #[inline(always)]
    fn is_speculative(&self) -> bool {
        self.scheduler.is_ahead() || self.is_provisional()
    }

    /// Something has happened that must not be repeated. It is lasting if it outlasts its scope.
    #[inline(always)]
    fn note_effect(&mut self, is_lasting: bool) {
        self.vm.silence.count_effects(is_lasting.into());
        self.vm.silence.begin_at(self.vm.choices().len());
        self.scheduler.focus_mut().off_model = false;
    }

    /// A term as a message shows it.
    pub fn abridged(&self, term: Word, names: rustc_hash::FxHashMap<Word, String>) -> String {
        self.provenance.abridged(&self.vm.heap, &self.database.operators, term, names)
    }

    /// Tells `event` if there is a tracer. This test is all that untraced code pays.
    #[inline(always)]
    pub fn trace(&mut self, event: impl FnOnce(&mut Narrator<'_>)) {
        #[cold]
        #[inline(never)]
        fn tell(machine: &mut Machine, event: impl FnOnce(&mut Narrator<'_>)) {
            let Machine { tracing: Some(tracing), vm, linker, database, provenance, scheduler, .. } = machine else {
                return;
            };
            // What it walks is no work of the program's.
            let walked = vm.heap.walked.read();
            event(&mut Narrator::new(tracing, vm, linker, database, provenance, scheduler.focus()));
            vm.heap.walked.restore(walked);
        }
        if self.tracing.is_some() {
            tell(self, event);
        }
    }
}

// Keeping the compiled code true to the program.
impl Machine {
    /// To be called when what a name means, or its clauses, have changed.
    pub fn redefine(&mut self, functor: Functor) {
        self.database.revise();
        self.linker.changed(&self.database, functor);
    }

    /// To be called after a change that any compiled code may depend on.
    pub fn recompile(&mut self) {
        self.database.revise();
        self.linker.forget(&self.database);
    }

    /// Only between runs. Compiled code is kept if it is still that of the program.
    pub fn replace_database(&mut self, database: Database) {
        if (database.revision, database.flags.schedule) != (self.database.revision, self.database.flags.schedule) {
            self.database = database;
            return self.drop_code();
        }
        self.database = database;
    }

    pub fn schedule_in_use(&self) -> Schedule {
        self.limits.schedule(self.database.flags.schedule)
    }

    /// Only between runs. Code for `basic` is the same as for `andorra`: they differ in who pays.
    pub fn set_schedule(&mut self, schedule: Schedule) {
        let mut database = self.database.clone();
        self.limits.is_basic = schedule == Schedule::Basic;
        database.flags.schedule = if self.limits.is_basic { Schedule::Andorra } else { schedule };
        self.replace_database(database);
    }

    /// Only between runs. Traced code is compiled differently.
    pub fn set_tracer(&mut self, tracer: Option<Box<dyn crate::trace::Tracer>>) {
        self.tracing = tracer.map(|tracer| Box::new(Tracing::new(tracer)));
        self.linker.analysis.keeps_text = self.tracing.is_some();
        self.linker.forget(&self.database);
    }

    /// Only between runs.
    fn drop_code(&mut self) {
        self.linker = Linker::default();
        self.linker.mentions = self.database.mentions;
        self.linker.analysis.keeps_text = self.tracing.is_some();
        self.vm.forget_noted();
        self.bets.forget_code();
    }

    pub fn mention_term(&mut self, term: Word) {
        let stored = self.vm.heap.store(term);
        self.mention(stored.cells(), false);
    }

    /// Takes note of what a new clause or query mentions.
    pub fn mention(&mut self, cells: &[Word], has_private_counters: bool) {
        self.database.mentions = self.database.mentions.including(cells, has_private_counters);
        self.heed_mentions();
    }

    /// Compiles the program anew if it has turned out to use a feature that its code does not allow for.
    #[inline(always)]
    fn heed_mentions(&mut self) {
        if self.database.mentions != self.linker.mentions {
            self.recompile();
        }
    }
}
