//! A search that follows the model from its root, and the ways in which a bet ends.

use super::bet::State;
use super::probe::Start;
use crate::analysis::VersionId;
use crate::compile::{FAIL, Pc};
use crate::machine::Machine;
use crate::machine::account::Outcome;
use crate::machine::agenda::{BetId, Kind, Search, Suspension, watch_list};
use crate::machine::foresight::is_outdated;
use crate::machine::stop::{Next, Stop};
use crate::machine::vm::{Alternative, cost};
use crate::native::Gate;
use crate::term::{ATTRIBUTES, DOMAIN, Heap, Tag, Word};

/// Whether a watched variable has nothing on it but goals that are done, and their hints.
fn is_idle(heap: &Heap, var: Word) -> bool {
    let mut watchers = watch_list(heap, var);
    [ATTRIBUTES, DOMAIN].iter().all(|field| heap.at(var.address() + field) == Word::NIL)
        && std::iter::from_fn(|| watchers.next(heap))
            .all(|goal| goal.is_done(heap) || goal.kind(heap) == Kind::Hint && is_outdated(heap, goal))
}

// Beginning.
impl Machine {
    /// The call in the registers is a root. Says whether it waits, and if so begins its search.
    #[inline(always)]
    pub(in crate::machine) fn waits_as_root(&mut self, version: VersionId) -> bool {
        let (resume, focus) = (self.vm.resume_point(), self.scheduler.focus());
        let gate = match self.bets.gates.get(resume) {
            _ if self.bets.gates.are_closed && focus.off_model && focus.bet.is_none() => Gate::Closed,
            Gate::Closed | Gate::Ajar if self.bets.is_running() => Gate::Ask,
            Gate::Ajar if !focus.off_model => Gate::Ask,
            gate => gate,
        };
        match if gate == Gate::Ask { self.ask_account(resume) } else { gate } {
            Gate::Free => return false,
            Gate::Closed | Gate::Ajar => {
                self.scheduler.focus_mut().off_model = true;
                self.vm.silence.extend_to(self.vm.choices().len());
                return false;
            }
            Gate::Ask => self.begin_search(version),
        }
        true
    }

    #[inline(never)]
    fn ask_account(&mut self, resume: Pc) -> Gate {
        let gate = if self.linker.code.drains_at(resume) { Gate::Free } else { Gate::Closed };
        if gate == Gate::Closed {
            self.check_funds_if_racing();
            let place = self.place(None);
            let is_open = self.limits.is_basic && !self.bets.account.is_void(place) || self.bets.account.is_open(place);
            if self.bets.is_running() || is_open && self.bets.next_id().is_some() {
                return Gate::Ask;
            }
        }
        let is_inner = gate == Gate::Closed && self.scheduler.focus().off_model;
        self.bets.gates.set(resume, if is_inner { Gate::Ajar } else { gate });
        gate
    }

    /// A race pays for the searches that follow its first, but only until there is a side effect.
    fn check_funds_if_racing(&mut self) {
        if let Some(id) = self.scheduler.focus().bet.filter(|&id| self.bets.get(id).is_racing()) {
            self.take_stock(id);
        }
    }

    /// The call in the registers stands behind goals that lack an input. Left to right would have raised an error,
    /// so there is nothing to keep pace with, and the search is free for as long as they do.
    #[cold]
    pub(in crate::machine) fn begin_search_for_input(&mut self, version: VersionId) {
        self.check_funds_if_racing();
        let is_new = !self.bets.is_running();
        if is_new && self.bets.next_id().is_none() {
            return;
        }
        self.begin_search(version);
        if let Some(bet) = self.bets.open.last_mut().filter(|_| is_new) {
            (bet.is_free, bet.lacks_input, bet.fallback.history) = (true, !self.limits.is_basic, None);
        }
    }

    /// `goal` is about to make a choice. If it is the first in such a search, and the goals to its left have got their
    /// input by now, the rest is a bet like any other. Says whether that has just begun.
    #[inline(always)]
    pub(super) fn begin_charging(&mut self, goal: Suspension) -> bool {
        let Some(id) = self.bets.running.filter(|&id| self.bets.get(id).lacks_input) else { return false };
        let has_input = self.scheduler.first(&self.vm.heap) == Some(goal);
        self.charge_bet();
        let bet = self.bets.get_mut(id);
        (bet.lacks_input, bet.is_free, bet.spent) = (false, !has_input, 0);
        self.check_funds();
        self.vm.meter.limit_fuel(self.funds());
        true
    }

    /// Begins a search at the call in the registers, and a bet unless one is running.
    #[inline(never)]
    pub(super) fn begin_search(&mut self, version: VersionId) {
        let checkpoint =
            self.checkpoint(Alternative::Search { version, is_reordered: false }, self.linker.code[version].arity);
        let index = checkpoint.index;
        if !self.bets.is_running() {
            let place = self.place(None);
            self.open_bet((self.vm.resume_point(), place), checkpoint, Start::Call(version), None, 0);
        }
        self.vm.meter.charge(cost::SEARCH);
        for (original, copy) in self.scheduler.begin_search(&mut self.vm.heap, index) {
            self.vm.meter.charge(cost::SUSPENSION);
            self.trace(|narrator| narrator.stand_in(copy, original));
        }
    }
}

// Ending by itself.
impl Machine {
    /// Every goal of a search has finished: it has an answer.
    #[inline(never)]
    pub(in crate::machine) fn end_search(&mut self, search: Search, live: usize) -> Result<(), Stop> {
        let index = search.checkpoint(&self.vm.heap);
        self.scheduler.end_search(&mut self.vm.heap);
        let is_last = index + 1 == self.vm.choices().len();
        if let Some(id) = self.scheduler.focus().bet.filter(|_| !self.scheduler.focus().enclosed) {
            self.count_savings_of_answer(id, live, is_last)?;
            if !self.bets.get(id).is_racing() {
                self.release_variables(id, index);
                self.stop_clock(id);
            }
        }
        // A search that has no choice left must not seem to have one.
        if is_last && !self.is_shared(index) {
            self.discard_to(index)?;
        }
        Ok(())
    }

    /// Variables that the answer has left unbound are still watched, and would slow down all that follows. Finding them
    /// takes a walk over the trail, so a long query does it only after a first answer, or if the one before led to much work.
    fn release_variables(&mut self, id: BetId, index: usize) {
        let (mark, now) = (self.vm.sizes_at(index).1, self.vm.meter.free_work());
        let is_short = self.bets.account.is_short();
        let (heap, before) = (&mut self.vm.heap, self.bets.get_mut(id).answered.replace(now));
        let entries = mark..heap.trail.len();
        if !is_short && before.is_some_and(|before| now.saturating_sub(before) < (cost::SEARCH + entries.len()) as u64)
        {
            return;
        }
        for entry in entries.clone() {
            let var = heap.at(heap.trail[entry].address);
            if var.tag() == Tag::Watched && heap.at(var.address()) == var && is_idle(heap, var) {
                heap.unwatch(var);
            }
        }
        self.vm.meter.charge_aside(entries.len() / cost::CELLS);
    }

    /// Ends a search whose goals have all become determinate before any drain.
    #[inline(always)]
    fn end_search_if_idle(&mut self, live: usize) -> Result<(), Stop> {
        match self.scheduler.search(&self.vm.heap) {
            Some(search) if self.scheduler.is_search_idle(&mut self.vm.heap) => self.end_search(search, live),
            _ => Ok(()),
        }
    }

    /// Backtracking has come back to the checkpoint of a search or a race.
    #[inline(never)]
    pub(in crate::machine) fn exhaust_search(&mut self) -> Next {
        let index = self.vm.choices().len() - 1;
        let own = BetId::new(self.bets.open.len() as u16).filter(|_| self.bets.reach(index));
        own.map_or(Ok(()), |id| self.count_savings_of_whole(id))?;
        self.discard_to(index)?;
        Ok(if own.is_some() { self.review(None, FAIL)?.unwrap_or(FAIL) } else { FAIL })
    }

    /// The search in hand will make its choices in another order than Prolog's.
    pub(in crate::machine) fn note_reordering(&mut self) {
        let index = self.scheduler.search(&self.vm.heap).map(|search| search.checkpoint(&self.vm.heap));
        let choice = index.and_then(|index| self.vm.choices_mut().get_mut(index));
        if let Some(Alternative::Search { is_reordered, .. }) = choice.map(|choice| &mut choice.alternative) {
            *is_reordered = true;
        }
    }

    /// An error has been raised in a search whose choices were made out of order. Left to right may raise another
    /// first, so the search is made again in order. Its answers were being collected, and the error drops those.
    #[cold]
    pub(in crate::machine) fn repeat_in_order(&mut self, version: VersionId) -> Next {
        self.bets.keeps_order = true;
        self.rewind();
        self.discard_to(self.vm.choices().len() - 1)?;
        Ok(self.linker.code.entry(version))
    }
}

// Ending for want of funds.
impl Machine {
    /// At a periodic check, where the machine is about to go on at `resume`, which may be the entry of a `call`.
    /// Gives where to go on instead, if it changes over from the model to left to right, or back.
    pub(in crate::machine) fn steer(&mut self, call: Option<VersionId>, resume: Pc) -> Result<Option<Pc>, Stop> {
        if self.bets.is_probing() {
            return Ok(None);
        }
        let live = call.map_or(0, |version| self.linker.code[version].arity);
        self.end_search_if_idle(live)?;
        self.check_promise(live)?;
        if self.bets.is_ending() { self.end_bet(false) } else { self.review(call, resume) }
    }

    /// Goes over to left to right, if that can be done from here. `is_between_goals` says that a drain is about to
    /// pick one. Gives where to go on, unless the machine is to go on where it is.
    #[cold]
    pub(in crate::machine) fn end_bet(&mut self, is_between_goals: bool) -> Result<Option<Pc>, Stop> {
        let Some(id) = self.bets.running else { return Ok(None) };
        self.take_stock(id);
        let bet = self.bets.get(id);
        let is_in_doubt = bet.state == State::InDoubt;
        if self.can_fall_back(id) && (is_in_doubt || !bet.fallback.is_passed) {
            return self.fall_back(id, is_in_doubt).map(Some);
        }
        let is_settled = is_between_goals || !self.scheduler.focus().is_searching();
        if is_settled && self.scheduler.speculation().is_none() {
            self.hand_over(id);
        }
        Ok(None)
    }

    /// Takes the whole bet back. That leaves the program's own code, which no waiting goal has touched.
    fn fall_back(&mut self, id: BetId, is_in_doubt: bool) -> Next {
        let index = self.bets.get(id).checkpoint.index;
        self.discard_to(index + 1)?;
        self.rewind();
        let outcome = if is_in_doubt { Outcome::Void } else { self.outcome_so_far(id)? };
        self.vm.meter.charge(cost::copy(self.bets.get(id).checkpoint.bytes()));
        self.stop_clock(id);
        self.settle(id, Some(outcome));
        let Some(bet) = self.bets.open.pop() else { return Ok(FAIL) };
        self.claim_from(index);
        self.rejoin_region(index);
        self.return_to(bet.checkpoint)?;
        self.bags.return_to(bet.fallback.bags);
        self.trace(|narrator| narrator.switch("left to right, as running ahead has not paid"));
        // Whatever funds are left, this search has had its turn.
        self.bets.gates.set(bet.resume, if bet.fallback.resume.is_some() { Gate::Ask } else { Gate::Closed });
        bet.fallback.resume.map_or_else(|| self.start(bet.start), Ok)
    }
}
