//! The way back to the model, for a search that is running from left to right.
//!
//! Its work earns for a place on its stack of choice points. Once that place can afford a bet, the search is set
//! aside, and the model *races* it from there. Nobody can tell, since there has been no side effect. If the model gets
//! further, it takes over. If its funds run out first, the search goes on where it was, and has lost nothing.

use super::probe::Start;
use crate::analysis::VersionId;
use crate::compile::{PASS, Pc};
use crate::machine::Machine;
use crate::machine::account::PlaceId;
use crate::machine::agenda::{BetId, Focus, Kind, Until};
use crate::machine::constraints::is_coroutining;
use crate::machine::select::Candidates;
use crate::machine::stop::{Next, Stop};
use crate::machine::tuning::REVIEW_RATIO;
use crate::machine::vm::{Alternative, Choice, cost};
use crate::native::Gate;

/// A place where a bet could begin.
#[derive(Clone, Copy)]
struct Entry {
    resume: Pc,
    place: PlaceId,
    /// The oldest choice point that returns there, or else the call that is about to be made.
    index: Option<usize>,
}

impl Machine {
    /// Now and then, pays the work from left to right to a place, and makes a bet there if it can. The machine is
    /// about to go on at `resume`, which may be the entry of a `call`. Gives where to go on instead, if anywhere.
    pub(in crate::machine) fn review(&mut self, call: Option<VersionId>, resume: Pc) -> Result<Option<Pc>, Stop> {
        let (now, silent) = (self.vm.meter.free_work(), self.silent_choices());
        let work = now.saturating_sub(self.bets.reviewed);
        if work < self.bets.account.least_bet() + REVIEW_RATIO * (silent.len() + self.bets.gates.count()) as u64
            || !self.may_race()
        {
            return Ok(None);
        }
        self.bets.reviewed = now;
        self.bets.gates.unlatch();
        let call = call.map(|version| (version, self.linker.code[version].arity));
        let root = call.map(|call| call.0).filter(|&version| self.may_be_root(version));
        let Some(Entry { resume: at, place, index }) = self.entry_to_pay(root.is_some()) else { return Ok(None) };
        let before = self.bets.account.funds(place);
        self.bets.account.earn(place, work);
        self.bets.gates.set(at, Gate::Ask);
        let copying = index.map_or(0, |index| 2 * cost::copy(self.vm.bytes_above(index) + self.stores.bytes()) as u64);
        // A place that has a choice point saves up for a race, unless its stack grows faster than its funds.
        let growth = copying.saturating_sub(std::mem::replace(&mut self.bets.copying, copying));
        let can_save_up = index.is_some() && growth <= self.bets.account.funds(place) - before;
        let may_put_off = !can_save_up && self.vm.resume_point() == at && self.bets.account.can_afford(place, 0);
        match (index.filter(|_| self.bets.account.can_afford(place, copying)), root) {
            (Some(index), _) => self.race((at, place), index, call.map_or(0, |call| call.1), resume).map(Some),
            (None, Some(version)) if may_put_off => Ok(Some(self.put_off(version))),
            _ => Ok(None),
        }
    }

    fn may_race(&self) -> bool {
        let is_free = !self.bets.is_running() && !self.is_provisional() && self.bets.next_id().is_some();
        is_free && !self.scheduler.is_in_order() && !is_coroutining(&self.vm.heap)
    }

    fn may_be_root(&self, version: VersionId) -> bool {
        let focus = self.scheduler.focus();
        self.linker.code[version].pure
            && focus.off_model
            && focus.is_in_order()
            && !self.linker.code.drains_at(self.vm.resume_point())
    }

    fn silent_choices(&self) -> std::ops::Range<usize> {
        let above_bets = self.bets.open.last().map_or(0, |bet| bet.checkpoint.index + 1);
        self.vm.silence.first_choice().max(self.first_own_choice()).max(above_bets)..self.vm.choices().len()
    }

    /// The places of the search in hand, from its top.
    fn entries(&mut self) -> Vec<Entry> {
        let (silent, mut seen) = (self.silent_choices(), rustc_hash::FxHashSet::default());
        let barrier = silent.clone().rfind(|&index| self.vm.choices()[index].is_barrier());
        let mut entries = Vec::new();
        for index in barrier.unwrap_or(silent.start)..silent.end {
            // The goals of a search that has been handed over still belong to its place.
            let (resume, place) = match (self.vm.resume_point_of(index), self.bets.open.last()) {
                (PASS, Some(bet)) => (bet.resume, Some(bet.place)),
                (resume, _) => (resume, None),
            };
            let can_race = self.start_of(&self.vm.choices()[index]).is_some() && !self.linker.code.drains_at(resume);
            if can_race && seen.insert(resume) {
                entries.push(Entry {
                    resume,
                    place: place.unwrap_or_else(|| self.place(Some(index))),
                    index: Some(index),
                });
            }
        }
        entries
    }

    /// The highest place that has not lost. Once all have, the top takes turns with each of the others: the goal
    /// that left a choice point at the top may be far from the search that matters.
    fn entry_to_pay(&mut self, may_put_off: bool) -> Option<Entry> {
        let mut entries = self.entries();
        entries.extend(may_put_off.then(|| Entry {
            resume: self.vm.resume_point(),
            place: self.place(None),
            index: None,
        }));
        let account = &self.bets.account;
        entries.retain(|entry| !account.is_void(entry.place));
        let fresh = entries.iter().find(|entry| entry.index.is_some() && !account.has_lost(entry.place));
        self.bets.reviews += 1;
        let turn = if self.bets.reviews.is_multiple_of(2) { 0 } else { self.bets.reviews as usize / 2 };
        fresh.or(entries.get(turn.checked_rem(entries.len())?)).copied()
    }

    /// What runs the present alternative of a choice point again, and those after it.
    fn start_of(&self, choice: &Choice) -> Option<Start> {
        match choice.alternative {
            _ if !choice.focus.is_in_order() || choice.focus.bet.is_some() || !choice.focus.off_model => None,
            Alternative::Clauses { version, left, running } if self.linker.code[version].pure => {
                Some(Start::Clauses(version, left | 1 << running))
            }
            Alternative::Count(next) => Some(Start::Count(next - 1)),
            _ => None,
        }
    }

    fn race(&mut self, at: (Pc, PlaceId), index: usize, live: usize, resume: Pc) -> Next {
        let choice = self.vm.choices()[index];
        let Some(start) = self.start_of(&choice) else { return Ok(resume) };
        let (head_start, bytes) = (self.vm.meter.free_work().saturating_sub(choice.since), self.vm.bytes_above(index));
        self.trace(|narrator| narrator.switch("the model, from an earlier choice"));
        self.leave_region(index);
        let checkpoint = self.checkpoint_at(index, Alternative::Race, live);
        let start = self.as_whole_call(start);
        self.open_bet(at, checkpoint, start, Some(resume), head_start);
        self.vm.meter.charge(cost::copy(bytes + self.stores.bytes()));
        self.start(start)
    }

    /// A call that is still at its first candidate can wait as a whole.
    fn as_whole_call(&mut self, start: Start) -> Start {
        let Start::Clauses(version, clauses) = start else { return start };
        match self.selector().candidates(version) {
            Candidates::Several(all) if all.trailing_zeros() == clauses.trailing_zeros() => Start::Call(version),
            _ => start,
        }
    }

    /// Has the goals after the call in the registers run first. That ends a loop which the model would never enter.
    fn put_off(&mut self, version: VersionId) -> Pc {
        self.trace(|narrator| narrator.switch("the model"));
        self.begin_search(version);
        self.suspend_call_until(Kind::Call(version), version, Until::Leftmost)
    }

    /// The model has passed the search that it raced, so it pays no longer for what follows its drains.
    pub(super) fn end_race(&mut self, id: BetId) {
        let is_after_drain = |focus: &Focus| focus.bet == Some(id) && !focus.is_searching() && !focus.enclosed;
        // The first choice point has the other alternatives of the root, which are the bet's too.
        let (index, has_root) =
            (self.bets.get(id).checkpoint.index, matches!(self.bets.get(id).start, Start::Clauses(..)));
        let choices = self.vm.choices_mut().iter_mut().skip(index + 1 + usize::from(has_root));
        let is_plain = |choice: &&mut Choice| !matches!(choice.alternative, Alternative::Search { .. });
        choices
            .filter(is_plain)
            .filter(|choice| is_after_drain(&choice.focus))
            .for_each(|choice| choice.focus.bet = None);
        if is_after_drain(&self.scheduler.focus()) {
            self.stop_clock(id);
        }
        if self.rejoin_region(index) {
            self.take_back();
        }
    }

    /// A search that runs from left to right has filled the memory, so there is no pace left to keep. The model may
    /// yet finish it, and has one chance.
    #[cold]
    pub(in crate::machine) fn last_resort(&mut self, stop: Stop) -> Next {
        let may_resort = stop.can_be_held() && self.may_race() && !std::mem::take(&mut self.bets.has_resorted);
        let top = if may_resort { self.entries().first().and_then(|entry| entry.index) } else { None };
        let Some((index, start)) = top.and_then(|index| Some((index, self.start_of(&self.vm.choices()[index])?)))
        else {
            return Err(stop);
        };
        let arity = self.vm.heap.args(self.vm.choices()[index].arguments).len();
        self.bets.has_resorted = true;
        self.claim_from(index);
        self.discard_to(index + 1)?;
        self.rewind();
        self.vm.pop_choice();
        let checkpoint = self.checkpoint(Alternative::Race, arity);
        let start = self.as_whole_call(start);
        let place = self.place(None);
        self.open_bet((self.vm.resume_point(), place), checkpoint, start, None, 0);
        self.bets.open.last_mut().into_iter().for_each(|bet| (bet.is_free, bet.fallback.history) = (true, None));
        self.start(start)
    }
}
