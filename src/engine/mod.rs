//! The public face of the engine.

mod answer;
mod builder;
mod cancel;
mod convert;
mod debug;
mod error;
mod facts;
mod host;
mod inspector;
mod json;
mod library;
mod page;
mod pieces;
mod postfix;
mod prelude;
mod process;
mod query;
mod respelling;
mod search;
#[cfg(feature = "serde")]
mod serde;
mod snapshot;
mod space;
mod suite;
mod suite_file;
mod term;
mod ticket;
mod units;
mod verdict;
mod view;

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::{Duration, Instant};

#[cfg(feature = "serde")]
pub use self::serde::SerdeError;
pub use answer::Answer;
pub use builder::Builder;
pub use cancel::Canceller;
pub use convert::FromTerm;
pub use error::Error;
pub use host::Mode;
pub use inspector::Inspector;
pub use page::TracePage;
pub use postfix::Postfix;
pub use process::{Process, Rewrite};
pub use query::Query;
pub use snapshot::{QuerySnapshot, Snapshot};
pub use space::StateSpace;
pub use suite::{Example, Suite};
pub use suite_file::Agreement;
pub use term::Term;
pub use ticket::{NoTicket, Ticket};
pub use units::{UnitOutcome, UnitTest};
pub use verdict::{Counterexample, Verdict};
pub use view::View;

use self::query::Holder;
use crate::diagnostic::Diagnostic;
use crate::load::{self, Selection};
use crate::machine::{Machine, Statistics, Stop};
use crate::program::{Meaning, Schedule};
use crate::syntax::Source;
use crate::term::{Functor, Heap, atoms};
use crate::trace::Tracer;

/// A loaded program, and the machine that answers queries about it.
///
/// ```
/// let mut engine = andorra::Engine::from_source("tide(low). tide(high).")?;
/// let answers: Result<Vec<_>, _> = engine.query("tide(T)")?.collect();
/// assert_eq!(answers?[1].to_string(), "T = high");
/// # Ok::<(), andorra::Error>(())
/// ```
pub struct Engine {
    machine: Machine,
    /// What each load or query may take.
    max_steps: Option<u64>,
    timeout: Option<Duration>,
}

/// What loading a text found, and what it did besides adding clauses.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Loaded {
    /// Likely mistakes. In [`Dialect::Swi`](crate::Dialect::Swi) a load goes on after an error, and those are here too.
    pub warnings: Vec<Diagnostic>,
    /// Whether a directive ran a goal, and not just a declaration.
    pub ran_goal: bool,
    /// Whether a directive has already called `main/0`.
    pub started_main: bool,
    /// Whether that call, or an `initialization/1` goal, failed.
    pub goal_failed: bool,
    /// The goal of `:- initialization(Goal, main)`, which is left to the host to run.
    pub main: Option<Term>,
}

impl Default for Engine {
    fn default() -> Engine {
        Engine::builder().build()
    }
}

impl Engine {
    /// Starts to set up an engine.
    pub fn builder() -> Builder {
        Builder::default()
    }

    /// An engine with the default settings and this program. It has no input, output or files.
    pub fn from_source(text: &str) -> Result<Engine, Error> {
        let mut engine = Engine::default();
        engine.load("source", text)?;
        Ok(engine)
    }

    /// Loads a text, in place of any earlier one of the same name, and runs its directives.
    ///
    /// After an error no further goal is run, but the rest of the text is still read, so that all
    /// of its errors are reported. The clauses that were sound stay loaded.
    pub fn load(&mut self, name: &str, text: &str) -> Result<Loaded, Error> {
        self.load_source(name.into(), Source::new(name, text))
    }

    /// Loads a file through the engine's [`FileSystem`](crate::FileSystem).
    pub fn load_file(&mut self, path: impl AsRef<Path>) -> Result<Loaded, Error> {
        let name = path.as_ref().to_string_lossy();
        match load::read_source(&mut self.machine, &name) {
            Ok((path, source)) => self.load_source(path, source),
            Err(error) => Err(Error::unreadable(&name, &error)),
        }
    }

    /// Loads all that a reader gives, in any of the encodings that a file may have.
    pub fn load_reader(&mut self, name: &str, reader: impl std::io::Read) -> Result<Loaded, Error> {
        let (source, warning) =
            load::read_text(name, reader, &self.machine.limits).map_err(|error| Error::unreadable(name, &error))?;
        self.machine.loading.diagnostics.extend(warning);
        self.load_source(name.into(), source)
    }

    fn load_source(&mut self, path: PathBuf, source: Arc<Source>) -> Result<Loaded, Error> {
        self.start_clock();
        let loaded = load::load(&mut self.machine, path, source, atoms::USER).and_then(|declared| {
            declared
                .map_or(Ok(()), |module| load::import(&mut self.machine, module, atoms::USER, Selection::Everything))
        });
        load::show_warnings(&mut self.machine);
        let mut loading = std::mem::take(&mut self.machine.loading);
        self.machine.loading.skipped = std::mem::take(&mut loading.skipped);
        let flushed = self.flush();
        if loading.has_errors && !loading.runs_goals(&self.machine.database) {
            return Err(Error::Source(loading.diagnostics));
        }
        loaded.map_err(|stop| self.error(stop))?;
        flushed?;
        let main = loading.main.map(|goal| Term::from_stored(&goal));
        let crate::program::Loading { diagnostics: warnings, ran_goal, started_main, goal_failed, .. } = loading;
        Ok(Loaded { warnings, ran_goal, started_main, goal_failed, main })
    }

    /// Reads a query. Nothing runs until its first answer is asked for.
    pub fn query(&mut self, text: &str) -> Result<Query<'_>, Error> {
        self.query_with(text, &[])
    }

    /// The same, with values for some of its variables. No value is ever read as program text.
    ///
    /// ```
    /// let mut engine = andorra::Engine::default();
    /// let mut query = engine.query_with("sum_list(Prices, Total)", &[("Prices", vec![3, 4].into())])?;
    /// assert_eq!(query.next().unwrap()?.get("Total").unwrap().to::<i64>(), Ok(7));
    /// # Ok::<(), andorra::Error>(())
    /// ```
    pub fn query_with(&mut self, text: &str, values: &[(&str, Term)]) -> Result<Query<'_>, Error> {
        Query::read(Holder::Borrowed(self), text, values)
    }

    /// Whether `text` has a full stop that ends a query or a clause, for a host that reads by lines.
    pub fn ends_sentence(text: &str) -> bool {
        Engine::sentence_end(text).is_some()
    }

    /// How many bytes of `text` there are up to and including that full stop.
    pub fn sentence_end(text: &str) -> Option<usize> {
        crate::syntax::clause_end(&format!("{text}\n"), false)
    }

    /// The name and arity of each predicate that the program defines in `user`.
    pub fn predicates(&self) -> Vec<(String, usize)> {
        let own = self
            .machine
            .database
            .predicates_of(atoms::USER)
            .into_iter()
            .map(|key| (key.functor.name().to_string(), key.functor.arity()));
        own.filter(|(name, _)| !name.starts_with('$')).collect()
    }

    /// The names of the files and texts that have been loaded, in alphabetical order.
    pub fn sources(&self) -> Vec<String> {
        let mut names: Vec<String> = self.machine.database.files.keys().map(|name| name.to_string()).collect();
        names.sort();
        names
    }

    /// The rule that picks the next goal.
    pub fn schedule(&self) -> Schedule {
        self.machine.schedule_in_use()
    }

    /// Changes that rule for the queries that follow.
    pub fn set_schedule(&mut self, schedule: Schedule) {
        self.machine.set_schedule(schedule);
    }

    /// Tells `tracer` each step of the loads and queries that follow. `None` ends that.
    pub fn set_tracer(&mut self, tracer: Option<Box<dyn Tracer>>) {
        self.machine.set_tracer(tracer);
    }

    /// The query that calls `goal`. Its answers name no variables.
    pub fn call(&mut self, goal: &Term) -> Query<'_> {
        Query::of(Holder::Borrowed(self), |heap: &mut Heap| (goal.copy_to(heap), Vec::new()))
    }

    /// Whether the program defines or imports this predicate.
    pub fn defines(&self, name: &str, arity: usize) -> bool {
        let meaning = self.machine.database.meaning(atoms::USER, Functor::named(name, arity.min(Functor::MAX_ARITY)));
        matches!(meaning, Meaning::Predicate(import) if import.from.module != atoms::SYSTEM)
    }

    /// What the engine has done since it was built.
    pub fn statistics(&self) -> Statistics {
        self.machine.statistics()
    }

    #[cfg(test)]
    pub(crate) fn into_machine(self) -> Machine {
        self.machine
    }

    fn start_clock(&mut self) {
        let done = self.statistics();
        self.machine.limits.steps = self.max_steps.map(|steps| (done.reductions + done.rewrites).saturating_add(steps));
        self.machine.limits.deadline = self.timeout.and_then(|timeout| Instant::now().checked_add(timeout));
        self.machine.vm.forget_noted();
    }

    fn flush(&mut self) -> Result<(), Error> {
        self.machine.host.streams.flush_all().map_err(Error::of_output)
    }

    fn error(&mut self, stop: Stop) -> Error {
        match stop {
            Stop::Halt(status) => Error::Halted(status),
            Stop::Limit(limit) => Error::Limit(self.machine.limits.served(limit)),
            thrown => {
                let ball = self.machine.blame().ball(thrown);
                let report = Box::new(load::describe(&mut self.machine, ball));
                Error::Exception { term: Term::from_stored(&self.machine.vm.heap.store(ball)), report }
            }
        }
    }
}
