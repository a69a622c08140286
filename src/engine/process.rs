//! LMNtal programs, and running them.

use std::cell::Cell;
use std::fmt;
use std::sync::Arc;
use std::time::{Duration, Instant};

use super::Error;
use crate::diagnostic::Diagnostic;
use crate::inspect::Explanation;
use crate::lmntal::{Fired, Program, Runner, TRIES_PER_CHECK, print, process_dot};
use crate::machine::{Limit, Limits, Statistics};
use crate::syntax::{Place, Source};
use crate::trace::{Action, Detail, Listed, Status, Step, Tracer};

/// How many rewrites are made between two looks at the limits.
const INTERVAL: u64 = 256;

/// An LMNtal process, with its rules. A clone is a snapshot.
///
/// It is displayed without its rules, as text that reads back as the same graph.
///
/// ```
/// let mut process = andorra::Process::from_source("n(3), n(4). n(A), n(B) :- C = A * B | n(C).")?;
/// process.run()?;
/// assert_eq!(process.to_string(), "n(12).");
/// # Ok::<(), andorra::Error>(())
/// ```
#[derive(Clone)]
pub struct Process {
    pub(super) runner: Runner,
    pub(super) limits: Limits,
    pub(super) max_steps: Option<u64>,
    pub(super) timeout: Option<Duration>,
    rewrites: u64,
    latest: Option<Fired>,
}

/// The limits of one run, for the matcher to ask.
pub(super) struct Watch {
    pub limits: Limits,
    /// About how many candidates the step in hand has tried.
    pub tried: Cell<u64>,
    pub reached: Cell<Option<Limit>>,
}

impl Watch {
    pub fn is_stopped(&self) -> bool {
        let tried = self.tried.replace(self.tried.get() + u64::from(TRIES_PER_CHECK));
        self.reached.set(self.reached.get().or(self.limits.interruption_of_match(tried)));
        self.reached.get().is_some()
    }
}

/// One step of a [`Process`]. It is displayed as the name and the place of its rule.
#[derive(Clone)]
pub struct Rewrite {
    pub(super) program: Arc<Program>,
    pub(super) fired: Fired,
}

impl Rewrite {
    fn place(&self) -> Option<Place> {
        let Fired::Rule(id) = self.fired else { return None };
        Some(self.program.rules[id as usize].place())
    }

    fn own_name(&self) -> Option<String> {
        match self.fired {
            Fired::Rule(id) => self.program.rules[id as usize].rule.name.map(|name| name.to_string()),
            Fired::Arithmetic => Some("arithmetic".into()),
            Fired::CopyMembrane => Some("nlmem.copy".into()),
            Fired::KillMembrane => Some("nlmem.kill".into()),
        }
    }

    /// As a step of a trace, with the process that it leaves.
    pub(super) fn traced(&self, detail: Detail, outcome: impl FnOnce() -> String) -> Step {
        let name =
            self.own_name().or_else(|| Some(format!("the rule on line {}", self.place()?.line()))).unwrap_or_default();
        let mut step = Step::new(Action::Rewrite, name.clone(), self.place());
        if detail >= Detail::Text {
            (step.goal, step.outcome) = (name, outcome());
            step.goals.push(Listed { text: step.outcome.clone(), status: Status::Running, is_subject: false });
        }
        step
    }
}

/// A process as a trace shows it: never whole if it is huge.
fn abridged(Runner { graph, .. }: &Runner) -> String {
    const SHOWN_BYTES: usize = 1 << 16;
    const SHOWN_TEXT: usize = 1000;
    let text = if graph.bytes() < SHOWN_BYTES { print(graph).replace('\n', " ") } else { "...".into() };
    if text.len() > SHOWN_TEXT { format!("{}...", &text[..text.floor_char_boundary(SHOWN_TEXT)]) } else { text }
}

impl fmt::Display for Rewrite {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(self.own_name().as_deref().unwrap_or("the rule"))?;
        self.place().map_or(Ok(()), |place| write!(out, " at {place}"))
    }
}

impl Process {
    /// A process with the default settings. [`Builder::process`](crate::Builder::process) takes others.
    pub fn from_source(text: &str) -> Result<Process, Error> {
        crate::Engine::builder().process("source", text)
    }

    pub(super) fn load(name: &str, text: &str, body_arithmetic: bool, limits: Limits) -> Result<Process, Error> {
        let program = Program::compile(Source::new(name, text), body_arithmetic).map_err(Error::Source)?;
        let runner = Runner::new(Arc::new(program), limits.memory);
        Ok(Process { runner, limits, max_steps: None, timeout: None, rewrites: 0, latest: None })
    }

    /// The limits, with the clock started.
    pub(super) fn started(&self) -> Watch {
        let deadline = self.timeout.and_then(|timeout| Instant::now().checked_add(timeout));
        let limits = Limits { deadline, steps: self.max_steps, ..self.limits.clone() };
        Watch { limits, tried: Cell::new(0), reached: Cell::new(None) }
    }

    /// Lets the initial rules build the first state, unless they have. Their steps are not counted, but have the same limits.
    pub(super) fn start(&mut self, watch: &Watch) -> Result<(), Error> {
        if self.runner.is_starting() {
            let program = self.runner.program.clone();
            self.rewrite(&program, watch, |_, _| {})?;
            self.runner.end_start(&program);
            (self.rewrites, self.latest) = (0, None);
        }
        Ok(())
    }

    /// Applies one rule, if any applies.
    pub fn step(&mut self) -> Result<Option<Rewrite>, Error> {
        let (program, watch) = (self.runner.program.clone(), self.started());
        self.start(&watch)?;
        Ok(self.advance(&program, &watch)?.map(|fired| Rewrite { program, fired }))
    }

    #[inline]
    fn advance(&mut self, program: &Program, watch: &Watch) -> Result<Option<Fired>, Error> {
        if self.runner.bytes() > watch.limits.memory || self.runner.is_overfull() {
            self.runner.graph.recount();
            // A process that is this close to the limit would do little but count.
            if self.runner.bytes() > watch.limits.memory / 10 * 9 || self.runner.is_overfull() {
                return Err(Error::Limit(Limit::Memory));
            }
        }
        watch.tried.set(0);
        let Some(fired) = self.runner.step(program, &|| watch.is_stopped()) else {
            let refused = self.runner.refused.take();
            self.latest = refused.or(self.latest);
            let limit = refused.map(|_| Limit::Memory).or(watch.reached.get());
            return limit.map_or(Ok(None), |limit| Err(Error::Limit(watch.limits.served(limit))));
        };
        (self.latest, self.rewrites) = (Some(fired), self.rewrites + 1);
        Ok(Some(fired))
    }

    /// The latest rewrite that was made, or that was refused for want of memory.
    pub fn latest(&self) -> Option<Rewrite> {
        self.latest.map(|fired| Rewrite { program: self.runner.program.clone(), fired })
    }

    /// Rewrites until no rule applies. After a limit, it can be run further.
    pub fn run(&mut self) -> Result<(), Error> {
        self.run_with(|_, _| {})
    }

    /// The same, telling `tracer` each rewrite with the process that it leaves.
    pub fn run_traced(&mut self, tracer: &mut dyn Tracer) -> Result<(), Error> {
        self.run_with(|runner, fired| {
            let rewrite = Rewrite { program: runner.program.clone(), fired };
            tracer.step(&rewrite.traced(tracer.detail(), || abridged(runner)));
        })?;
        tracer.step(&Step { goal: abridged(&self.runner), ..Step::new(Action::Answer, String::new(), None) });
        Ok(())
    }

    /// What should be shown whenever it is loaded: each module that it calls for, and that nothing defines.
    pub fn warnings(&self) -> &[Diagnostic] {
        &self.runner.program.warnings
    }

    /// Those, and the likely mistakes in its rules.
    pub fn check(&self) -> Vec<Diagnostic> {
        crate::inspect::check_process(&self.runner.program)
    }

    /// How its rules are matched.
    pub fn explain(&self) -> Explanation {
        Explanation::of_process(&self.runner.program)
    }

    fn run_with(&mut self, observe: impl FnMut(&Runner, Fired)) -> Result<(), Error> {
        let (program, watch) = (self.runner.program.clone(), self.started());
        self.start(&watch)?;
        self.rewrite(&program, &watch, observe)
    }

    fn rewrite(
        &mut self,
        program: &Program,
        watch: &Watch,
        mut observe: impl FnMut(&Runner, Fired),
    ) -> Result<(), Error> {
        for steps in 0.. {
            if self.max_steps == Some(steps) {
                return self.clone().advance(program, watch)?.map_or(Ok(()), |_| Err(Error::Limit(Limit::Steps)));
            }
            if let Some(limit) = (steps % INTERVAL == 0).then(|| watch.limits.interruption()).flatten() {
                return Err(Error::Limit(watch.limits.served(limit)));
            }
            let Some(fired) = self.advance(program, watch)? else { break };
            observe(&self.runner, fired);
        }
        Ok(())
    }

    /// The process as a Graphviz drawing.
    pub fn to_dot(&self) -> String {
        process_dot(&self.runner.graph)
    }

    /// Whether two processes are the same graph. Their rules are left out of account.
    pub fn is_same_graph(&self, other: &Process) -> bool {
        crate::lmntal::are_the_same([&self.runner.graph], [&other.runner.graph])
    }

    /// What has been done since the process was loaded.
    pub fn statistics(&self) -> Statistics {
        let Runner { wakeups, suspensions, .. } = self.runner;
        Statistics {
            rewrites: self.rewrites,
            wakeups,
            suspensions,
            memory: self.runner.bytes(),
            ..Statistics::default()
        }
    }
}

impl fmt::Display for Process {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(&print(&self.runner.graph))
    }
}
