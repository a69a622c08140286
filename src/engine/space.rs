//! All that an LMNtal process can do.

use std::sync::Arc;
use std::time::{Duration, Instant};

use petgraph::dot::{Config, Dot};
use petgraph::graph::{DiGraph, EdgeReference, NodeIndex};
use rayon_core::{ThreadPool, ThreadPoolBuilder};

use super::process::Watch;
use super::{Error, Process, Rewrite};
use crate::lmntal::{Explorer, Fired, Program, StateId, print_with, quoted};
use crate::machine::{Limit, Statistics};

/// A state space that is being built, within the limits of its process.
pub(super) struct Expedition<'a> {
    pub space: StateSpace,
    pub watch: Watch,
    progress: &'a mut dyn FnMut(&StateSpace),
    shown: Instant,
}

impl<'a> Expedition<'a> {
    pub fn new(process: &Process, progress: &'a mut dyn FnMut(&StateSpace)) -> Expedition<'a> {
        let (watch, mut first, program) = (process.started(), process.clone(), process.runner.program.clone());
        let limit = if let Err(Error::Limit(limit)) = first.start(&watch) { Some(limit) } else { None };
        let explorer = Explorer::new(&program, &first.runner.graph, watch.limits.memory);
        Expedition { space: StateSpace { explorer, program, limit }, watch, progress, shown: Instant::now() }
    }

    /// Finds the successors of a state. False if a limit has been reached.
    pub fn expand(&mut self, state: StateId) -> bool {
        if self.space.explorer.expanded.is_multiple_of(64) {
            self.show_progress();
        }
        let Expedition { space, watch, .. } = self;
        if watch.limits.steps.is_some_and(|steps| space.explorer.rewrites >= steps.max(1)) {
            space.limit = space.limit.or(Some(Limit::Steps));
        }
        watch.tried.set(0);
        let is_done = space.limit.is_none() && space.explorer.expand(&space.program, state, &|| watch.is_stopped());
        if !is_done {
            self.give_up();
        }
        is_done
    }

    /// The same for many states from `first` on. Gives the next.
    fn expand_together(&mut self, first: StateId, pool: &ThreadPool) -> StateId {
        let (limits, program) = (self.watch.limits.clone(), self.space.program.clone());
        let batches = self
            .space
            .explorer
            .expand_batch(&program, first, pool, &|tried| limits.interruption_of_match(tried).is_some());
        let may_go_on =
            |explorer: &Explorer| !explorer.is_full() && limits.steps.is_none_or(|steps| explorer.rewrites < steps);
        for batch in batches {
            if !self.space.explorer.merge(batch, may_go_on).all(|state| self.expand(state)) {
                break;
            }
        }
        self.show_progress();
        self.space.explorer.expanded as StateId
    }

    fn show_progress(&mut self) {
        if self.shown.elapsed() > Duration::from_millis(200) {
            (self.progress)(&self.space);
            self.shown = Instant::now();
        }
    }

    /// Notes which limit has been reached. If it is none that is watched, the room has run out.
    pub fn give_up(&mut self) {
        let limit = self.space.limit.or(self.watch.reached.get()).unwrap_or(Limit::Memory);
        self.space.limit = Some(self.watch.limits.served(limit));
    }
}

impl Process {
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
        let (mut expedition, mut next) = (Expedition::new(self, &mut progress), 0);
        let (jobs, mut pool) = (self.limits.jobs, None);
        while (next as usize) < expedition.space.states() && expedition.space.limit.is_none() {
            let start = || ThreadPoolBuilder::new().num_threads(jobs).build().ok();
            let has_batch = expedition.space.explorer.has_batch(next, jobs);
            next = match has_batch.then(|| pool.get_or_insert_with(start).as_ref()).flatten() {
                Some(pool) => expedition.expand_together(next, pool),
                None => next + StateId::from(expedition.expand(next)),
            };
        }
        expedition.space
    }
}

/// The states that a [`Process`] can reach.
pub struct StateSpace {
    pub(super) explorer: Explorer,
    pub(super) program: Arc<Program>,
    pub(super) limit: Option<Limit>,
}

impl StateSpace {
    pub(super) fn text(&self, state: StateId) -> String {
        print_with(&self.program.habits, &self.explorer.graph(state))
    }

    /// How many states there are, the first included.
    pub fn states(&self) -> usize {
        self.explorer.states()
    }

    /// How many pairs of states are one step apart.
    pub fn transitions(&self) -> usize {
        self.explorer.transitions()
    }

    /// The states in which no rule applies, as text.
    pub fn ends(&self) -> impl ExactSizeIterator<Item = String> {
        self.explorer.ends.iter().map(|&end| self.text(end))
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
        let mut states = DiGraph::<&str, Fired>::new();
        (0..self.states()).for_each(|_| _ = states.add_node(""));
        for from in 0..self.states() as StateId {
            self.explorer
                .successors(from)
                .into_iter()
                .flatten()
                .for_each(|&(to, fired)| _ = states.add_edge(from.into(), to.into(), fired));
        }
        let edge = |_, edge: EdgeReference<'_, Fired>| {
            format!("label={}", quoted(&Rewrite { program: self.program.clone(), fired: *edge.weight() }.to_string()))
        };
        let node = |_, (node, _): (NodeIndex, _)| {
            let state = node.index() as StateId;
            let borders = 1 + usize::from(self.explorer.successors(state).is_some_and(<[_]>::is_empty));
            format!("shape=box, peripheries={borders}, label={}", quoted(&self.text(state)))
        };
        format!("{:?}", Dot::with_attr_getters(&states, &[Config::NodeNoLabel, Config::EdgeNoLabel], &edge, &node))
    }
}
