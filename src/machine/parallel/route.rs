//! A piece of a search, as the divisions that lead to it.
//!
//! A machine that starts afresh does the same in every run, for it has no clock but its count of work. So a piece needs no
//! state of its own. The query is run until it can first be divided, one side is kept, and so on.

use super::division::Nature;
use super::region::{Border, Region, Role, Stage};
use crate::compile::{FAIL, Pc};
use crate::machine::Machine;
use crate::machine::stop::{Limit, Stop};
use crate::machine::vm::{Alternative, Purpose};
use crate::program::Key;
use crate::term::{Functor, Heap};

/// The most alternatives of one choice point that are counted, since there may be no end of them.
const MOST: u64 = 1 << 40;
/// How much work a probe does to guess the size of its piece, and how much at most to find where it can be divided.
const SAMPLE: u64 = 50_000;
const PATIENCE: u64 = 100_000_000;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Side {
    Left,
    Right,
}

#[derive(Clone, Default)]
pub struct Route {
    /// The turns that have yet to be taken, last first.
    turns: Vec<Side>,
    /// A hash of what was divided at each turn so far.
    pub landmarks: u16,
    /// Whether it is only being sized up, and whether it has then been seen that it could be divided again.
    is_probe: bool,
    pub is_divisible: bool,
    /// The work that had been done at the latest turn.
    pub arrived: u64,
    /// A goal that it has reached, and that no piece may run.
    pub impurity: Option<Functor>,
}

impl Route {
    pub fn new(turns: &[Side], is_probe: bool) -> Route {
        Route { turns: turns.iter().rev().copied().collect(), is_probe, ..Route::default() }
    }

    pub fn is_taken(&self) -> bool {
        self.turns.is_empty()
    }

    fn has_sampled(&self, now: u64) -> bool {
        self.is_probe && self.is_taken() && now - self.arrived > if self.is_divisible { SAMPLE } else { PATIENCE }
    }

    /// Whether what is found now belongs to an earlier piece.
    pub fn has_right_turn(&self) -> bool {
        self.turns.contains(&Side::Right)
    }
}

impl Machine {
    /// Confines a machine that has run nothing to one piece of its first run.
    pub fn set_route(&mut self, route: Route) {
        self.region = Some(Region::new(Role::Piece(route), Border::default(), 0));
    }

    pub fn route(&self) -> Option<&Route> {
        if let Role::Piece(route) = &self.region.as_ref()?.role { Some(route) } else { None }
    }

    /// Takes the turns that it can. Gives [`FAIL`] if the running goal, if there is one, is no longer part of the piece.
    pub(super) fn follow_route(&mut self, mut stage: Stage) -> Result<Option<Pc>, Stop> {
        let (Some(mut region), began) = (self.region.take(), stage) else { return Ok(None) };
        while self.take_turn(&mut region, &mut stage).is_some() {}
        let is_outside = began == Stage::Failure && !region.admits(self.vm.choices().len());
        if is_outside {
            self.end_bets_from(self.barrier() + 1);
            self.vm.abandon_choices(self.barrier() + 1);
            region.set_border(Border::default());
        }
        let now = self.vm.meter.work();
        let has_sampled = matches!(&region.role, Role::Piece(route) if route.has_sampled(now));
        self.region = Some(region);
        if has_sampled && !is_outside { Err(Stop::Limit(Limit::Steps)) } else { Ok((stage != began).then_some(FAIL)) }
    }

    /// The index of the choice point under the query.
    fn barrier(&self) -> usize {
        self.vm.choices().iter().position(|choice| choice.is_barrier()).unwrap_or(0)
    }

    /// Halves the alternatives of the oldest choice point, if it can and should.
    fn take_turn(&mut self, region: &mut Region, stage: &mut Stage) -> Option<()> {
        let (border, now) = (region.border, self.vm.meter.work());
        let first = region.first_choice().max(self.barrier() + 1);
        let index = (first..self.vm.choices().len()).find(|&index| self.vm.choices()[index].has_alternative())?;
        let Role::Piece(route) = &mut region.role else { return None };
        if route.is_taken() && !route.is_probe {
            region.due = u64::MAX;
            return None;
        }
        (!route.is_divisible && self.depth == 1 && index < self.vm.choices().len() && self.is_past_cuts(index))
            .then_some(())?;
        if *stage == Stage::Failure && index + 1 == self.vm.choices().len() && index >= border.floor {
            self.cleave_list(u64::MAX);
        }
        let height = self.vm.choices().len();
        let has_own = *stage == Stage::Call || index + 1 < height;
        let left = self.alternatives_at(index, border);
        (left > 1 || has_own).then_some(())?;
        let kept = Border { floor: index + 1, quota: (left - u64::from(has_own)) / 2 };
        let Some(turn) = route.turns.pop() else {
            route.is_divisible = true;
            return Some(());
        };
        route.landmarks = (u64::from(route.landmarks) * 31 + left % 65521 * 7 + height as u64) as u16;
        route.arrived = now;
        if turn == Side::Right {
            self.retreat_to(index);
            *stage = Stage::Failure;
        }
        let border = if turn == Side::Left { kept } else { self.skip_alternatives(border, kept.quota) };
        region.set_border(border);
        region.window.lowest = usize::MAX;
        Some(())
    }

    fn alternatives_at(&self, index: usize, border: Border) -> u64 {
        // This spares a copy at each step of a recursion.
        if matches!(self.vm.choices()[index].alternative, Alternative::Clauses { left, .. } if left.is_power_of_two()) {
            return 1;
        }
        let mut twin = self.twin(usize::MAX);
        twin.retreat_to(index);
        twin.alternatives(border, MOST)
    }

    /// Whether it is a branch that no cut can remove. A piece could not tell the others of that cut.
    fn is_past_cuts(&self, index: usize) -> bool {
        let is_dynamic = matches!(self.vm.choices()[index].alternative, Alternative::Cursor(Purpose::Call));
        self.nature(index) == Nature::Branch
            && (!is_dynamic || self.has_only_facts(index).unwrap_or(false))
            && !self.vm.returns_of(index).any(|resume| self.linker.code.precedes_cut(resume))
    }

    /// No analysis has seen the clauses of a dynamic predicate, so only its facts are known not to cut.
    fn has_only_facts(&self, index: usize) -> Option<bool> {
        let (clause, mut heap) = (self.vm.cursor(index)?.peek()?, Heap::default());
        let (head, _) = clause.load(&mut heap);
        Some(
            self.database
                .predicate(Key::new(clause.module, heap.functor(head)?))?
                .clauses()
                .all(|clause| clause.is_fact),
        )
    }

    /// For a probe that has been stopped: about how many times more there is to do (Knuth, 1975). It cannot go on.
    pub fn estimate_rest(&mut self) -> f64 {
        let Some(region) = self.region.take() else { return 1.0 };
        let mut factor = 1.0;
        for index in (region.first_choice()..region.window.lowest.min(self.vm.choices().len())).rev() {
            if self.nature(index) == Nature::Branch {
                self.retreat_to(index);
                let left = self
                    .items_left(MOST)
                    .map_or_else(|| self.alternatives(region.border, MOST), |items| items.len() as u64)
                    as f64;
                factor *=
                    1.0 + left / if index + 1 == region.window.lowest { region.window.retries as f64 } else { 1.0 };
            }
        }
        factor
    }
}
