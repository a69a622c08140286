//! Expanding many states at once, on several threads.
//!
//! Each thread takes a run of states, and numbers what it finds in tables of its own, laid over the common ones. These are then
//! merged in order, so every state gets the number that one thread would have given it.

use std::cell::Cell;
use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

use rayon_core::ThreadPool;

use super::explore::{Explorer, StateId, Steps};
use super::interner::{Rows, returned};
use crate::lmntal::matcher::TRIES_PER_CHECK;
use crate::lmntal::program::Program;

/// The fewest states that are worth a thread's while, and the most that it takes at once.
const SHARE: Range<usize> = 32..512;
/// How many runs there are for each thread, so that they end at about the same time.
const RUNS: usize = 4;

/// What one thread has found.
struct Share {
    components: Rows,
    states: Rows,
    /// The steps from each of its states, and how many components and states were known after that.
    expansions: Vec<(Steps, usize, usize)>,
}

impl Explorer {
    /// Whether it has enough states from `first` on to keep these threads busy.
    pub fn has_batch(&self, first: StateId, threads: usize) -> bool {
        threads > 1 && self.states() - first as usize >= 2 * SHARE.start
    }

    /// Finds the successors of states from `first` on, to be [merged](Explorer::merge) in order. `is_stopped` is told about how
    /// many candidates have been tried in one state.
    pub fn expand_batch(
        &mut self,
        program: &Program,
        first: StateId,
        pool: &ThreadPool,
        is_stopped: &(dyn Fn(u64) -> bool + Sync),
    ) -> Vec<Batch> {
        let (threads, open) = (pool.current_num_threads(), self.states() - first as usize);
        let length = open.div_ceil(RUNS * threads).clamp(SHARE.start, SHARE.end);
        let end = first as usize + open.min(RUNS * threads * length);
        let (known, room) =
            ((self.store.codec.components.len(), self.states()), self.room.saturating_sub(self.bytes()));
        let (codec, states) = (self.store.codec.lend(), Arc::new(std::mem::take(&mut self.store.states)));
        let next = AtomicUsize::new(first as usize);
        // A thread allocates all that it writes to, so that no two of them write to one cache line.
        let take_run = || {
            let start = Some(next.fetch_add(length, Relaxed)).filter(|&start| start < end)?;
            let run = start as StateId..end.min(start + length) as StateId;
            let explorer = Explorer::over(codec.overlay(), Rows::over(&states), room / (2 * RUNS * threads));
            Some(Batch { share: explorer.share(program, run.clone(), is_stopped), states: run, known })
        };
        let mut batches: Vec<Batch> =
            pool.broadcast(|_| std::iter::from_fn(take_run).collect::<Vec<_>>()).into_iter().flatten().collect();
        batches.sort_unstable_by_key(|batch| batch.states.start);
        self.store.codec.recover(codec);
        self.store.states = returned(states);
        batches
    }

    /// The numbers of labels decide the canonical order, so it stops at a state that needs a new one.
    fn share(mut self, program: &Program, run: Range<StateId>, is_stopped: &dyn Fn(u64) -> bool) -> Share {
        let vocabulary = self.store.codec.vocabulary();
        let expand = |state| {
            let tried = Cell::new(0);
            let steps = self
                .steps_from(program, state, &|| is_stopped(tried.replace(tried.get() + u64::from(TRIES_PER_CHECK))))?;
            let counts = (self.store.codec.components.len(), self.states());
            (self.store.codec.vocabulary() == vocabulary).then_some((steps, counts.0, counts.1))
        };
        let expansions = run.map_while(expand).collect();
        let (mut components, mut states) = (self.store.codec.components, self.store.states);
        components.lift();
        states.lift();
        Share { components, states, expansions }
    }

    /// Takes in what a thread has found, until `may_go_on` says no. Gives the states that are left to expand.
    pub fn merge(&mut self, batch: Batch, may_go_on: impl Fn(&Explorer) -> bool) -> Range<StateId> {
        let Batch { states: mut run, known, share } = batch;
        let (mut components, mut states) = (Vec::new(), Vec::new());
        let renumbered = |new: &[u32], known: usize, number: u32| {
            (number as usize).checked_sub(known).map_or(number, |offset| new[offset])
        };
        for (mut steps, component_count, state_count) in share.expansions {
            if !may_go_on(self) {
                break;
            }
            for number in known.0 + components.len()..component_count {
                components.push(self.store.codec.components.copy(share.components.get(number as u32)));
            }
            for number in known.1 + states.len()..state_count {
                let mut row = share.states.get(number as u32);
                let root = row.read();
                self.store.components.extend(row.map(|component| renumbered(&components, known.0, component)));
                states.push(self.store.state(root));
            }
            steps.iter_mut().for_each(|step| step.0 = renumbered(&states, known.1, step.0));
            self.record(run.start, steps);
            run.start += 1;
        }
        run
    }
}

/// A run of states, how many components and states were known when it was handed out, and what came of it.
pub struct Batch {
    states: Range<StateId>,
    known: (usize, usize),
    share: Share,
}
