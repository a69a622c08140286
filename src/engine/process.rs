//! LMNtal programs: running them, and exploring all that they can do.

use std::cell::Cell;
use std::fmt;
use std::sync::Arc;
use std::time::{Duration, Instant};

use petgraph::dot::{Config, Dot};

use super::Error;
use crate::diagnostic::Diagnostic;
use crate::inspect::Explanation;
use crate::lmntal::{Explorer, Fired, Graph, Program, Runner, StateId, TRIES_PER_CHECK, print, process_dot, quoted};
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
    runner: Runner,
    pub(super) limits: Limits,
    pub(super) max_steps: Option<u64>,
    pub(super) timeout: Option<Duration>,
    rewrites: u64,
    latest: Option<Fired>,
}

/// The limits of one run, for the matcher to ask.
struct Watch {
    limits: Limits,
    /// About how many candidates the step in hand has tried.
    tried: Cell<u64>,
    reached: Cell<Option<Limit>>,
}

impl Watch {
    fn is_stopped(&self) -> bool {
        let tried = self.tried.replace(self.tried.get() + u64::from(TRIES_PER_CHECK));
        self.reached.set(self.reached.get().or(self.limits.interruption_of_match(tried)));
        self.reached.get().is_some()
    }
}

/// One step of a [`Process`]. It is displayed as the name and the place of its rule.
#[derive(Clone)]
pub struct Rewrite {
    program: Arc<Program>,
    fired: Fired,
}

impl Rewrite {
    fn place(&self) -> Option<Place> {
        let Fired::Rule(id) = self.fired else { return None };
        Some(Place::new(&self.program.source, self.program.rules[id].rule.span.start))
    }

    fn name(&self) -> String {
        let (Fired::Rule(id), Some(place)) = (self.fired, self.place()) else { return "arithmetic".into() };
        self.program.rules[id].rule.name.map_or(format!("the rule on line {}", place.line()), |name| name.to_string())
    }
}

/// A process as a trace shows it: never whole if it is huge.
fn abridged(graph: &Graph) -> String {
    const SHOWN_BYTES: usize = 1 << 16;
    const SHOWN_TEXT: usize = 1000;
    let text = if graph.bytes() < SHOWN_BYTES { print(graph).replace('\n', " ") } else { "...".into() };
    if text.len() > SHOWN_TEXT { format!("{}...", &text[..text.floor_char_boundary(SHOWN_TEXT)]) } else { text }
}

impl fmt::Display for Rewrite {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Fired::Rule(id) = self.fired else { return out.write_str("arithmetic") };
        let rule = &self.program.rules[id].rule;
        let place = Place::new(&self.program.source, rule.span.start);
        match rule.name {
            Some(name) => write!(out, "{name} at {place}"),
            None => write!(out, "the rule at {place}"),
        }
    }
}

impl Process {
    /// A process with the default settings. [`Builder::process`](crate::Builder::process) takes others.
    pub fn from_source(text: &str) -> Result<Process, Error> {
        crate::Engine::builder().process("source", text)
    }

    pub(super) fn load(name: &str, text: &str, body_arithmetic: bool, limits: Limits) -> Result<Process, Error> {
        let program = Program::compile(Source::new(name, text), body_arithmetic).map_err(Error::Source)?;
        let mut runner = Runner::new(Arc::new(program));
        runner.room = limits.memory;
        Ok(Process { runner, limits, max_steps: None, timeout: None, rewrites: 0, latest: None })
    }

    /// The limits, with the clock started.
    fn started(&self) -> Watch {
        let deadline = self.timeout.and_then(|timeout| Instant::now().checked_add(timeout));
        let limits = Limits { deadline, steps: self.max_steps, ..self.limits.clone() };
        Watch { limits, tried: Cell::new(0), reached: Cell::new(None) }
    }

    /// Applies one rule, if any applies.
    pub fn step(&mut self) -> Result<Option<Rewrite>, Error> {
        let program = self.runner.program.clone();
        Ok(self.advance(&program, &self.started())?.map(|fired| Rewrite { program, fired }))
    }

    #[inline]
    fn advance(&mut self, program: &Program, watch: &Watch) -> Result<Option<Fired>, Error> {
        if self.runner.graph.bytes() > watch.limits.memory {
            self.runner.graph.recount();
            // A process that is this close to the limit would do little but count.
            if self.runner.graph.bytes() > watch.limits.memory / 10 * 9 {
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
            let mut step = Step::new(Action::Rewrite, rewrite.name(), rewrite.place());
            if tracer.detail() >= Detail::Text {
                (step.goal, step.outcome) = (rewrite.name(), abridged(&runner.graph));
                step.goals.push(Listed { text: step.outcome.clone(), status: Status::Running, is_subject: false });
            }
            tracer.step(&step);
        })?;
        tracer.step(&Step { goal: abridged(&self.runner.graph), ..Step::new(Action::Answer, String::new(), None) });
        Ok(())
    }

    /// The likely mistakes in its rules.
    pub fn check(&self) -> Vec<Diagnostic> {
        crate::inspect::check_process(&self.runner.program)
    }

    /// How its rules are matched.
    pub fn explain(&self) -> Explanation {
        Explanation::of_process(&self.runner.program)
    }

    fn run_with(&mut self, mut observe: impl FnMut(&Runner, Fired)) -> Result<(), Error> {
        let (program, watch) = (self.runner.program.clone(), self.started());
        for steps in 0.. {
            if self.max_steps == Some(steps) {
                return self.clone().advance(&program, &watch)?.map_or(Ok(()), |_| Err(Error::Limit(Limit::Steps)));
            }
            if let Some(limit) = (steps % INTERVAL == 0).then(|| watch.limits.interruption()).flatten() {
                return Err(Error::Limit(watch.limits.served(limit)));
            }
            let Some(fired) = self.advance(&program, &watch)? else { break };
            observe(&self.runner, fired);
        }
        Ok(())
    }

    /// Visits every state that can be reached from this one, up to isomorphism.
    ///
    /// `progress` is shown the states so far, a few times a second. A limit leaves the result partial.
    ///
    /// ```
    /// let coin = andorra::Process::from_source("coin. coin :- heads. coin :- tails.")?;
    /// let space = coin.explore(|_| {});
    /// assert_eq!((space.states(), space.transitions(), space.ends().count()), (3, 2, 2));
    /// # Ok::<(), andorra::Error>(())
    /// ```
    pub fn explore(&self, mut progress: impl FnMut(&StateSpace)) -> StateSpace {
        let (watch, mut shown) = (self.started(), Instant::now());
        let mut space = StateSpace {
            explorer: Explorer::new(&self.runner.graph, watch.limits.memory),
            program: self.runner.program.clone(),
            limit: None,
        };
        while !space.explorer.is_complete() && space.limit.is_none() {
            watch.tried.set(0);
            space.explorer.expand(&space.program, &|| watch.is_stopped());
            let is_over = self.max_steps.is_some_and(|steps| space.explorer.rewrites >= steps);
            let limit = is_over.then_some(Limit::Steps).or(space.explorer.is_full().then_some(Limit::Memory));
            space.limit = limit
                .or(watch.reached.get())
                .filter(|_| !space.explorer.is_complete())
                .map(|limit| watch.limits.served(limit));
            if shown.elapsed() > Duration::from_millis(200) {
                progress(&space);
                shown = Instant::now();
            }
        }
        space
    }

    /// The process as a Graphviz drawing.
    pub fn to_dot(&self) -> String {
        process_dot(&self.runner.graph)
    }

    /// Whether two processes are the same graph. Their rules are left out of account.
    pub fn is_same_graph(&self, other: &Process) -> bool {
        crate::lmntal::are_the_same([&self.runner.graph, &other.runner.graph])
    }

    /// What has been done since the process was loaded.
    pub fn statistics(&self) -> Statistics {
        let Runner { wakeups, suspensions, ref graph, .. } = self.runner;
        Statistics { rewrites: self.rewrites, wakeups, suspensions, memory: graph.bytes(), ..Statistics::default() }
    }
}

impl fmt::Display for Process {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(&print(&self.runner.graph))
    }
}

/// The states that a [`Process`] can reach.
pub struct StateSpace {
    explorer: Explorer,
    program: Arc<Program>,
    limit: Option<Limit>,
}

impl StateSpace {
    /// How many states there are, the first included.
    pub fn states(&self) -> usize {
        self.explorer.states.node_count()
    }

    /// How many pairs of states are one step apart.
    pub fn transitions(&self) -> usize {
        self.explorer.states.edge_count()
    }

    /// The states in which no rule applies, as text.
    pub fn ends(&self) -> impl ExactSizeIterator<Item = String> {
        self.explorer.ends.iter().map(|&end| print(&self.explorer.graph(end)))
    }

    /// What cut the search short, if anything did. The counts are then partial.
    pub fn limit(&self) -> Option<Limit> {
        self.limit
    }

    /// What the search took.
    pub fn statistics(&self) -> Statistics {
        Statistics { rewrites: self.explorer.rewrites, memory: self.explorer.bytes(), ..Statistics::default() }
    }

    /// The state graph as a Graphviz drawing. End states have a double border.
    pub fn to_dot(&self) -> String {
        let states = self.explorer.states.map(|_, _| "", |_, &fired| fired);
        let edge = |_, edge: petgraph::graph::EdgeReference<'_, Fired>| {
            format!("label={}", quoted(&Rewrite { program: self.program.clone(), fired: *edge.weight() }.to_string()))
        };
        let node = |_, (state, _): (StateId, _)| {
            let borders = 1 + usize::from(self.explorer.ends.binary_search(&state).is_ok());
            format!("shape=box, peripheries={borders}, label={}", quoted(&print(&self.explorer.graph(state))))
        };
        format!("{:?}", Dot::with_attr_getters(&states, &[Config::NodeNoLabel, Config::EdgeNoLabel], &edge, &node))
    }
}
