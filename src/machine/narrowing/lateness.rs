//! How late the tests of a search come, from left to right.
//!
//! Between the last generator that a test reads and the test itself, other generators may stand. Prolog
//! repeats each failure of the test for every combination of their values, where a propagator sees it once.

use rustc_hash::FxHashMap;

use crate::machine::agenda::Suspension;
use crate::term::Word;

/// Every figure is a number of combinations, as a power of two.
#[derive(Default)]
pub struct Lateness {
    /// Of the generators that the survey has passed.
    depth: u32,
    /// The depth at which each variable has its value, and at which each goal stands.
    depths: FxHashMap<Word, u32>,
    /// The most that any one failure is repeated.
    pub worst: u32,
}

impl Lateness {
    pub fn generator(&mut self, var: Word, values: u64) {
        self.depth = self.depth.saturating_add(values.max(1).ilog2());
        self.depths.entry(var).or_insert(self.depth);
    }

    fn depth_of(&self, vars: &[Word]) -> u32 {
        vars.iter().filter_map(|var| self.depths.get(var)).max().map_or(0, |&depth| depth)
    }

    /// A variable is calculated from others.
    pub fn result(&mut self, var: Word, inputs: &[Word]) {
        let depth = self.depth_of(inputs);
        self.depths.entry(var).or_insert(depth);
    }

    /// A goal may become a constraint only when the survey has gone past it.
    pub fn pass(&mut self, goal: Suspension) {
        self.depths.insert(goal.0, self.depth);
    }

    pub fn test(&mut self, goal: Suspension, vars: &[Word]) {
        let place = self.depths.get(&goal.0).map_or(self.depth, |&depth| depth);
        self.worst = self.worst.max(place.saturating_sub(self.depth_of(vars)));
    }
}
