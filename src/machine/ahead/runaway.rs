//! Holding back a goal that runs away. Prolog might never reach it, so it must not keep the goals to its left from
//! running, even while there are funds. It is made to wait until it is leftmost.

use crate::analysis::VersionId;
use crate::machine::Machine;
use crate::machine::agenda::{Kind, Until};
use crate::machine::stop::Next;
use crate::machine::tuning::LEAST_STRETCH;
use crate::machine::vm::cost;

impl Machine {
    /// The left end of the goals has moved on.
    #[inline(always)]
    pub(in crate::machine) fn begin_stretch(&mut self) {
        self.bets.stretch = (self.vm.meter.work(), self.vm.heap.top());
    }

    /// How much further goals may run ahead, in work or in its worth of memory.
    pub(in crate::machine) fn headroom(&self) -> u64 {
        let (began, top) = self.bets.stretch;
        let work = self.vm.meter.work().saturating_sub(began) / cost::REDUCTION_AHEAD as u64;
        let stretch = self.bets.running().map_or(self.limits.stretch(), |bet| bet.stretch);
        let left = stretch.saturating_sub(work.max(self.vm.heap.top().saturating_sub(top) as u64 / 2));
        self.funds().min(left * cost::REDUCTION_AHEAD as u64)
    }

    /// A goal has been made to wait. The goals after it get half as far, so all of them take no more than it did.
    fn note_runaway(&mut self) {
        if let Some(bet) = self.bets.running.map(|id| self.bets.get_mut(id)) {
            bet.stretch = (bet.stretch / 2).max(bet.stretch.min(LEAST_STRETCH));
        }
        self.begin_stretch();
    }

    /// Memory is short, so nothing more may run ahead.
    pub(in crate::machine) fn run_out_of_room(&mut self) {
        self.break_bet();
        self.bets.stretch = (0, 0);
        self.bets.running.into_iter().for_each(|id| self.bets.get_mut(id).stretch = 0);
    }

    pub(in crate::machine) fn is_running_ahead(&mut self) -> bool {
        self.scheduler.speculation().is_some() || self.scheduler.is_behind_others(&mut self.vm.heap)
    }

    /// A bet that has to end holds back its leftmost goal too, so as to get to its drain.
    pub(in crate::machine) fn must_hold_back(&mut self) -> bool {
        self.bets.is_ending() || !self.bets.is_probing() && self.headroom() == 0 && self.is_running_ahead()
    }

    /// Only a recursive call is made to wait: any other comes to an end, or to a recursive call.
    pub(in crate::machine) fn hold_back(&mut self, version: VersionId, is_recursive: bool) -> Next {
        let (entry, is_pure) = (self.linker.code.entry(version), self.linker.code[version].pure);
        match self.scheduler.speculation() {
            Some(level) => self.hold_back_speculation(level),
            None if !is_pure && !self.scheduler.is_overtaken() => Ok(self.drain_for_call(version, entry)),
            None if !is_pure || !is_recursive => Ok(entry),
            None => {
                self.note_runaway();
                Ok(self.suspend_call_until(Kind::Call(version), version, Until::Leftmost))
            }
        }
    }

    pub(in crate::machine) fn hold_back_speculation(&mut self, level: usize) -> Next {
        let next = self.give_up_speculation(level);
        self.note_runaway();
        next
    }
}
