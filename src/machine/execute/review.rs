//! Deciding, by rehearsals, where goals wait and where they run from left to right.

use super::rehearse::{Start, Trial};
use crate::analysis::VersionId;
use crate::compile::{FAIL, Pc};
use crate::machine::Machine;
use crate::machine::agenda::{Cap, End, Finding, Manner, Review, RootSite, Stake, Verdict};
use crate::machine::constraints::is_coroutining;
use crate::machine::stop::{Next, Stop};
use crate::machine::vm::{Alternative, Choice};

/// How many words are set aside and put back for one unit of work.
const WORDS_PER_UNIT: usize = 4;

impl Machine {
    /// Gives a verdict to the site of the root in the registers, which is called at `pc`.
    #[cold]
    #[inline(never)]
    pub(super) fn review(&mut self, site: RootSite, version: VersionId, pc: Pc) -> Result<(), Stop> {
        if self.drains_next() {
            self.scheduler.verdicts().give(site, Verdict::NothingFollows, u64::MAX);
            return Ok(());
        }
        // A trace is there to show the model. A left recursion ends by it or not at all.
        if self.tracing.is_some() && !self.scheduler.verdicts().is_short(self.vm.meter.work())
            || self.linker.analysis.is_left_recursive(version)
        {
            self.scheduler.verdicts().follow_model(site, u64::MAX);
            return Ok(());
        }
        let start = Start::Call { pc, arity: self.linker.code[version].arity };
        let mut review = self.scheduler.verdicts().review(site, self.vm.meter.work());
        loop {
            review = match review {
                Review::Done => return Ok(()),
                Review::Vet(cap) => self.vet(site, start, cap)?,
                Review::Try(cap) => self.try_site(site, start, cap)?,
            };
        }
    }

    fn vet(&mut self, site: RootSite, start: Start, cap: Cap) -> Result<Review, Stop> {
        let model = self.rehearse(start, Manner::Model, cap)?;
        let (verdicts, now) = (self.scheduler.verdicts(), self.vm.meter.work());
        let is_large = model.end == End::OutOfWork && self.tracing.is_none();
        if is_large {
            verdicts.note_large_search();
        }
        if is_large || model.is_in_doubt {
            return Ok(verdicts.trial_or_adjournment(site, now));
        }
        // That lasts only until more work is done, so the next root is looked at anew.
        verdicts.follow_model(site, now + 1);
        Ok(Review::Done)
    }

    fn try_site(&mut self, site: RootSite, start: Start, cap: u64) -> Result<Review, Stop> {
        let before = self.vm.meter.work();
        let Trial { finding, short_cap, .. } = self.hold_trial(start, cap)?;
        let now = self.vm.meter.work();
        self.scheduler.verdicts().conclude(site, finding, now - before, now);
        short_cap.inspect(|&cap| self.scheduler.verdicts().follow_up(cap, now));
        Ok(Review::Done)
    }

    /// Now and then, while a search runs from left to right, asks whether the model would do better.
    /// `call` is about to be made, if there is one. Gives where to go on instead, if anywhere.
    pub(super) fn second_opinion(&mut self, call: Option<VersionId>) -> Result<Option<Pc>, Stop> {
        if !self.scheduler.is_off_model(&self.vm.heap) || is_coroutining(&self.vm.heap) {
            return Ok(None);
        }
        let before = self.vm.meter.work();
        let Some(cap) = self.scheduler.verdicts().take_opinion(before) else { return Ok(None) };
        let next = match call {
            Some(version) if self.is_doomed(version, cap)? => Some(FAIL),
            _ => self.retry_search(call.map_or(0, |version| self.linker.code[version].arity), cap)?,
        };
        let now = self.vm.meter.work();
        self.scheduler.verdicts().note_opinion(now - before, now);
        Ok(next)
    }

    /// Whether the goals after a call fail whatever it does. This ends a loop that the model never enters.
    fn is_doomed(&mut self, version: VersionId, cap: u64) -> Result<bool, Stop> {
        let is_doomed = self.linker.code[version].pure
            && self.rehearse(Start::After(version), Manner::Determinate, Cap::of(cap))?.end == End::Finished;
        if is_doomed {
            self.scheduler.verdicts().expire();
        }
        Ok(is_doomed)
    }

    /// Holds a trial from the top of the search in hand, and starts it again if the model wins.
    fn retry_search(&mut self, live: usize, cap: u64) -> Result<Option<Pc>, Stop> {
        let Some((index, start)) = self.top_of_search() else { return Ok(None) };
        let moving = self.vm.size_above(index) / WORDS_PER_UNIT;
        // The versions of the rule store that are newer than a choice point go when it is restored.
        if !self.database.rules.atoms.is_empty()
            || !self.scheduler.verdicts().can_afford(moving as u64, self.vm.meter.work())
        {
            return Ok(None);
        }
        self.vm.meter.charge(moving);
        self.scheduler.verdicts().pay(moving as u64);
        let aside = self.vm.set_aside(index, live, self.scheduler.focus_mut());
        // A trial leaves the stack as it was, even if it goes below a border.
        let region = if self.is_shared(index) { self.region.take() } else { None };
        let trial = self.hold_trial(start, cap);
        self.region = region.or(self.region.take());
        self.vm.put_back(aside, self.scheduler.focus_mut());
        match trial? {
            // All the work since that choice point is lost, so a narrow win is not enough.
            Trial { finding: Finding::Costs { in_order, model, stake, .. }, .. } if 2 * model < in_order => {
                self.restart_search(index, start, 4 * cap, Some(stake)).map(Some)
            }
            Trial { has_answer, short_cap, .. } => {
                short_cap.inspect(|&cap| self.scheduler.verdicts().follow_up(cap, self.vm.meter.work()));
                // No effect followed that answer, so a sensitive test rejected it. The search lies beyond.
                if has_answer {
                    self.scheduler.pass_over_choices(index + 1);
                }
                Ok(None)
            }
        }
    }

    /// A search that runs from left to right has filled the memory. The model may yet finish it.
    pub(super) fn last_resort(&mut self, stop: Stop) -> Next {
        match self.top_of_search().filter(|_| stop.can_be_held() && self.scheduler.is_off_model(&self.vm.heap)) {
            Some((index, start)) => self.restart_search(index, start, self.limits.memory as u64, None),
            None => Err(stop),
        }
    }

    /// The oldest choice point that was made against the model, and since whose present alternative
    /// began there has been no side effect. So that alternative can be run again.
    fn top_of_search(&self) -> Option<(usize, Start)> {
        let start = |choice: &Choice| match choice.alternative {
            Alternative::Clauses { version, left, running } if self.linker.code[version].pure => {
                Some(Start::Clauses(version, left | 1 << running))
            }
            Alternative::Count(next) => Some(Start::Count(next - 1)),
            _ => None,
        };
        let silent = self
            .vm
            .choices()
            .iter()
            .enumerate()
            .skip(self.scheduler.first_silent_choice().max(self.first_own_choice()));
        let in_this_run = silent.rev().take_while(|(_, choice)| !matches!(choice.alternative, Alternative::Barrier));
        in_this_run
            .filter(|(_, choice)| choice.is_off_model())
            .filter_map(|(index, choice)| Some((index, start(choice)?)))
            .last()
    }

    /// Each of its alternatives then follows the model for this much `work`.
    fn restart_search(&mut self, index: usize, start: Start, work: u64, stake: Option<Stake>) -> Next {
        self.claim_from(index);
        self.discard_to(index + 1)?;
        self.rewind();
        self.vm.pop_choice();
        self.scheduler.return_to_model(index, work, stake, self.vm.meter.work());
        self.start(start)
    }
}
