//! For each place, what the account last said of it. Machine code reads this, and so makes a choice without leaving.

use rustc_hash::FxHashSet;

use crate::compile::Pc;
use crate::native::Gate;

/// By the address that a call returns to.
#[derive(Default)]
pub struct Gates {
    all: Vec<Gate>,
    /// Only those where the model branches too. They are the ones that hold within a bet.
    free: Vec<Gate>,
    /// The places that have been closed.
    closed: FxHashSet<Pc>,
    /// No place is winning, so a search that has left the model goes back only by a race.
    pub are_closed: bool,
}

impl Gates {
    #[inline(always)]
    pub fn table(&self, is_in_bet: bool) -> &[Gate] {
        if is_in_bet { &self.free } else { &self.all }
    }

    #[inline(always)]
    pub fn get(&self, resume: Pc) -> Gate {
        self.all.get(resume as usize).copied().unwrap_or(Gate::Ask)
    }

    pub fn set(&mut self, resume: Pc, gate: Gate) {
        let index = resume as usize;
        if self.all.len() <= index {
            self.all.resize(index + 1, Gate::Ask);
            self.free.resize(index + 1, Gate::Ask);
        }
        match gate {
            Gate::Free => self.free[index] = gate,
            Gate::Closed | Gate::Ajar => _ = self.closed.insert(resume),
            Gate::Ask => {}
        }
        self.all[index] = gate;
    }

    /// Has the next search at each closed gate ask again. It may be one of another place.
    pub fn unlatch(&mut self) {
        for &resume in &self.closed {
            let gate = &mut self.all[resume as usize];
            *gate = if *gate == Gate::Closed { Gate::Ajar } else { *gate };
        }
    }

    pub fn count(&self) -> usize {
        self.closed.len()
    }

    /// A query starts, whose counts must not depend on the queries before it.
    pub fn reopen(&mut self) {
        self.are_closed = false;
        self.closed.drain().for_each(|resume| self.all[resume as usize] = Gate::Ask);
    }
}
