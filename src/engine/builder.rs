//! Setting up an engine.

use std::collections::BTreeMap;
use std::io::{self, Read, Write};
use std::sync::Arc;
use std::time::Duration;

use super::prelude::PRELUDE;
use super::{Canceller, Engine, Error, Inspector, Process, Snapshot};
use crate::io::{FileSystem, NoFiles, Streams};
use crate::machine::{Host, Limits, Machine, Progress, Statistics};
use crate::program::Schedule;
use crate::syntax::{Dialect, Source};
use crate::trace::Tracer;

/// The settings of an [`Engine`]. By default it has no input, output or files.
///
/// ```
/// use andorra::{Engine, Schedule};
///
/// let mut engine = Engine::builder().schedule(Schedule::Prolog).max_steps(10_000).build();
/// let endless = engine.query("repeat, fail")?.next();
/// assert!(matches!(endless, Some(Err(andorra::Error::Limit(_)))));
/// # Ok::<(), andorra::Error>(())
/// ```
#[must_use]
pub struct Builder {
    schedule: Schedule,
    dialect: Dialect,
    limits: Limits,
    max_steps: Option<u64>,
    timeout: Option<Duration>,
    input: Box<dyn Read + Send>,
    output: Box<dyn Write + Send>,
    errors: Box<dyn Write + Send>,
    files: Arc<dyn FileSystem>,
    arguments: Vec<String>,
    body_arithmetic: bool,
    shows_warnings: Option<bool>,
    tracer: Option<Box<dyn Tracer>>,
    environment: Option<BTreeMap<String, String>>,
    progress: Option<Progress>,
}

impl Default for Builder {
    fn default() -> Builder {
        Builder {
            schedule: Schedule::default(),
            dialect: Dialect::default(),
            limits: Limits::default(),
            max_steps: None,
            timeout: None,
            input: Box::new(io::empty()),
            output: Box::new(io::sink()),
            errors: Box::new(io::sink()),
            files: Arc::new(NoFiles),
            arguments: Vec::new(),
            body_arithmetic: true,
            shows_warnings: None,
            tracer: None,
            environment: None,
            progress: None,
        }
    }
}

impl Builder {
    /// The rule that picks the next goal.
    pub fn schedule(self, schedule: Schedule) -> Builder {
        Builder { schedule, ..self }
    }

    /// The Prolog that programs are taken to be written for. A program may also say `:- expects_dialect(swi).`
    pub fn dialect(self, dialect: Dialect) -> Builder {
        Builder { dialect, ..self }
    }

    /// The most work, in reductions, that goals may do ahead at one stretch. A million by default.
    pub fn run_ahead(mut self, reductions: u64) -> Builder {
        self.limits.run_ahead = reductions;
        self
    }

    /// The bytes that a program may use before it gets a `resource_error`. 2 GiB by default.
    pub fn max_memory(mut self, bytes: usize) -> Builder {
        self.limits.memory = bytes;
        self
    }

    /// The reductions and rewrites that each load or query may take.
    pub fn max_steps(self, steps: u64) -> Builder {
        Builder { max_steps: Some(steps), ..self }
    }

    /// The time that each load or query may take.
    pub fn timeout(self, timeout: Duration) -> Builder {
        Builder { timeout: Some(timeout), ..self }
    }

    /// What can stop it from another thread.
    pub fn canceller(mut self, canceller: &Canceller) -> Builder {
        self.limits.cancelled = canceller.0.clone();
        self
    }

    /// How many reductions are interpreted before the engine makes machine code, where it can.
    /// The default is 20,000, and `u64::MAX` means never.
    pub fn warm_up(mut self, reductions: u64) -> Builder {
        self.limits.warm_up = reductions;
        self
    }

    /// How many threads may share a long pure search, or the states of a [`Process`]. One by default, and 0 means one for
    /// each core. Answers and side effects keep their order, and side effects stay on the thread that asks the query.
    pub fn jobs(mut self, threads: usize) -> Builder {
        const MOST: usize = 1024;
        let cores = || std::thread::available_parallelism().map_or(1, usize::from);
        self.limits.jobs = if threads == 0 { cores() } else { threads.min(MOST) };
        self
    }

    /// Offers a part of the search at every failure. It is slow, and serves to test [`jobs`](Builder::jobs).
    #[doc(hidden)]
    pub fn split_always(mut self) -> Builder {
        self.limits.grain = 0;
        self
    }

    /// Collects garbage at every call. It is slow, and serves to test the collector.
    #[doc(hidden)]
    pub fn collect_always(mut self) -> Builder {
        self.limits.collect_always = true;
        self
    }

    /// The work that each query may spend on running ahead before it has earned anything. A small value makes a short
    /// query behave like a long one, which serves to test the account.
    #[doc(hidden)]
    pub fn allowance(mut self, work: u64) -> Builder {
        self.limits.allowance = work.min(u64::MAX >> 8);
        self
    }

    /// The same in the unit of release 0.2.
    #[doc(hidden)]
    pub fn rehearsal_cap(self, work: u64) -> Builder {
        self.allowance(work.saturating_mul(128))
    }

    /// The stream `user_input`.
    pub fn input(self, input: impl Read + Send + 'static) -> Builder {
        Builder { input: Box::new(input), ..self }
    }

    /// The stream `user_output`. It is flushed before each answer is given.
    pub fn output(self, output: impl Write + Send + 'static) -> Builder {
        Builder { output: Box::new(output), ..self }
    }

    /// The stream `user_error`.
    pub fn errors(self, errors: impl Write + Send + 'static) -> Builder {
        Builder { errors: Box::new(errors), ..self }
    }

    /// Writes warnings to `user_error` before a directive runs, and does not return them. A directive
    /// that halts, or never ends, then hides none.
    pub fn show_warnings(self, colour: bool) -> Builder {
        Builder { shows_warnings: Some(colour), ..self }
    }

    /// Tells `tracer` each step that the engine takes. A process has [its own way](Process::run_traced).
    pub fn trace(self, tracer: impl Tracer + 'static) -> Builder {
        Builder { tracer: Some(Box::new(tracer)), ..self }
    }

    /// The files that programs may use.
    pub fn files(self, files: impl FileSystem + 'static) -> Builder {
        Builder { files: Arc::new(files), ..self }
    }

    /// The value of the flag `argv`.
    pub fn arguments(self, arguments: impl IntoIterator<Item = impl Into<String>>) -> Builder {
        Builder { arguments: arguments.into_iter().map(Into::into).collect(), ..self }
    }

    /// The variables that `getenv/2` sees. Without this, it raises a permission error.
    pub fn environment(self, variables: impl IntoIterator<Item = (String, String)>) -> Builder {
        Builder { environment: Some(variables.into_iter().collect()), ..self }
    }

    /// Tells `progress` the counts about every thousand steps of a load or a query. It should be quick.
    pub fn progress(self, progress: impl FnMut(&Statistics) + Send + 'static) -> Builder {
        Builder { progress: Some(Box::new(progress)), ..self }
    }

    /// Whether LMNtal's built-in rules work out `1 + 2` in a body. They do by default.
    pub fn body_arithmetic(self, body_arithmetic: bool) -> Builder {
        Builder { body_arithmetic, ..self }
    }

    /// An LMNtal process with these limits, from a text. `name` stands for it in messages.
    pub fn process(self, name: &str, text: &str) -> Result<Process, Error> {
        let mut process = Process::load(name, text, self.body_arithmetic, self.limits)?;
        (process.max_steps, process.timeout) = (self.max_steps, self.timeout);
        Ok(process)
    }

    /// The same, from one of the [`files`](Builder::files).
    pub fn process_file(self, path: impl AsRef<std::path::Path>) -> Result<Process, Error> {
        let source = self.read(path.as_ref())?;
        self.process(&source.name, &source.text)
    }

    pub(super) fn with_limits(self, limits: Limits) -> Builder {
        Builder { limits, ..self }
    }

    pub(super) fn read(&self, path: &std::path::Path) -> Result<Arc<Source>, Error> {
        let name = path.to_string_lossy();
        let read = self.files.read(path).and_then(|file| crate::load::read_text(&name, file, &self.limits));
        read.map(|(source, _)| source).map_err(|error| Error::unreadable(&name, &error))
    }

    /// What loads a program to check it or explain it.
    pub fn inspector(self) -> Inspector {
        Inspector::new(self.build())
    }

    /// An engine with these settings, and nothing loaded but the library.
    pub fn build(self) -> Engine {
        self.build_from(&Snapshot(PRELUDE.0.clone()))
    }

    /// An engine with these settings and the program of a snapshot. Neither sees the other's changes.
    pub fn build_from(self, snapshot: &Snapshot) -> Engine {
        let mut database = snapshot.0.clone();
        if self.dialect == Dialect::Swi && !database.is_swi() {
            database.adopt_swi();
        }
        let schedule = self.schedule;
        let mut engine = self.build_with(|host, limits| Machine::new(database, PRELUDE.1.clone(), host, limits));
        engine.set_schedule(schedule);
        engine
    }

    pub(super) fn build_with(self, machine: impl FnOnce(Host, Limits) -> Machine) -> Engine {
        let host = Host {
            arguments: self.arguments,
            shows_warnings: self.shows_warnings,
            environment: self.environment,
            progress: self.progress,
            ..Host::new(Streams::new(self.input, self.output, self.errors), self.files)
        };
        let mut engine =
            Engine { machine: machine(host, self.limits), max_steps: self.max_steps, timeout: self.timeout };
        engine.machine.employ_crew();
        self.tracer.into_iter().for_each(|tracer| engine.set_tracer(Some(tracer)));
        engine
    }
}
