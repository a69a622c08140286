//! Running pure goals only to see what they cost.
//!
//! A rehearsal puts a *fence* in the waiting list: a goal that never finishes. All that follows is then
//! ahead, so no sensitive goal can run without a drain, and a drain that is left with only the fence has
//! found an answer. The rehearsal counts that as a failure and goes on, unless a cut is next.

use super::Ending;
use crate::analysis::VersionId;
use crate::compile::{EXIT, FAIL, GoalContext, Instr, Pc, Survivors};
use crate::machine::agenda::{Cap, End, Finding, Kind, Manner, Measure, Sample, Subtree, Until};
use crate::machine::stop::{Limit, Next, Stop};
use crate::machine::vm::Alternative;
use crate::machine::{Machine, Statistics};
use crate::program::Schedule;
use crate::term::{Functor, Word, atoms};

/// A goal whose arguments are in the registers.
#[derive(Clone, Copy)]
pub(in crate::machine) enum Start {
    /// A root, which is called at `pc`.
    Call { pc: Pc, arity: usize },
    /// Only these clauses of a call.
    Clauses(VersionId, Survivors),
    /// The rest of an enumeration by `between/3`, from this integer on.
    Count(i64),
    /// The goals after this call, while it waits.
    After(VersionId),
}

pub(in crate::machine) struct Trial {
    pub finding: Finding,
    /// Whether the search has an answer near its start.
    pub has_answer: bool,
    /// The cap, if the search looks hard and that was too small for the model to lay it out.
    pub short_cap: Option<u64>,
}

impl Machine {
    pub(in crate::machine) fn start(&mut self, start: Start) -> Next {
        match start {
            Start::Call { pc, .. } => Ok(pc),
            Start::Clauses(version, clauses) => Ok(self.try_clauses(version, clauses)),
            Start::After(version) => Ok(self.suspend_call_until(Kind::Call(version), version, Until::Leftmost)),
            Start::Count(from) => {
                self.vm.set(0, Word::int(from));
                let context = GoalContext { module: atoms::SYSTEM, schedule: Schedule::Andorra, outer_cut: false };
                let range = self.linker.simple_goal(&self.database, Functor::named("$range", 3), context);
                range.map_or(Ok(FAIL), |version| self.call(version))
            }
        }
    }

    fn arity_of(&self, start: Start) -> usize {
        match start {
            Start::Call { arity, .. } => arity,
            Start::Clauses(version, _) | Start::After(version) => self.linker.code[version].arity,
            Start::Count(_) => 3,
        }
    }

    /// Rehearses a search in both ways.
    ///
    /// If the model is still running ahead when its work runs out, that may be a long setup or a runaway.
    /// The two ways then race with larger caps, until one gets somewhere. In the last round it is parked.
    pub(in crate::machine) fn hold_trial(&mut self, start: Start, mut cap: u64) -> Result<Trial, Stop> {
        const GROWTH: u64 = 3;
        let mut round = 0;
        loop {
            let is_last = round == 2 || !self.scheduler.verdicts().can_afford(2 * GROWTH * cap, self.vm.meter.work());
            let in_order = self.rehearse(start, Manner::InOrder, Cap::of(cap))?;
            let (has_answer, is_unfinished) = (in_order.answers > 0, in_order.end == End::OutOfWork);
            let trial = |finding, is_cut_short: bool| Trial {
                finding,
                has_answer,
                short_cap: (is_cut_short && is_unfinished && !has_answer).then_some(cap),
            };
            if let Some(lost) = Finding::of_runaway(&in_order) {
                return Ok(trial(lost, true));
            }
            if round > 0 && has_answer && is_unfinished {
                return Ok(trial(Finding::Undecided, false));
            }
            // Once the model has lost by this much, it no longer matters by how much more.
            let limit = if is_unfinished { cap } else { cap.min(3 * in_order.work + 32) };
            let model_cap = if is_last && round > 0 { Cap::parking(limit) } else { Cap::of(limit) };
            let model = self.rehearse(start, Manner::Model, model_cap)?;
            if is_last || !is_unfinished || model.end != End::OutOfWork || model.setup.is_some() {
                let is_cut_short =
                    model.end == End::OutOfWork && model.setup.is_none_or(|setup| setup >= model_cap.credit);
                return Ok(trial(Finding::of(&in_order, &model), is_cut_short));
            }
            (cap, round) = (GROWTH * cap, round + 1);
        }
    }

    /// Runs a goal and what follows it within a cap, and takes all of that back.
    pub(in crate::machine) fn rehearse(&mut self, start: Start, manner: Manner, cap: Cap) -> Result<Measure, Stop> {
        let (barrier, counts, level, noted) = (self.vm.choices().len(), self.counts, self.vm.level(), self.vm.noted());
        self.push_choice(Alternative::Barrier, self.arity_of(start));
        let (reading, is_traced) = (self.vm.meter.pause(cap.stretch), self.tracing.is_some());
        self.muted = self.tracing.take().or(self.muted.take());
        let outer = self.scheduler.begin_rehearsal(&mut self.vm.heap, manner, barrier, cap, self.vm.meter.work());
        let ending = match self.start(start).or_else(|stop| self.recover(stop)) {
            Ok(pc) => self.run(pc),
            Err(ending) => ending,
        };
        let measure = self.scheduler.end_rehearsal(outer, self.vm.meter.work());
        self.vm.meter.resume(reading);
        self.tracing = self.muted.take_if(|_| is_traced);
        self.discard_to(barrier + 1)?;
        self.rewind();
        self.vm.pop_choice();
        self.bags.drop_above(barrier);
        self.vm.set_level(level);
        self.vm.set_noted(noted);
        self.counts = Statistics { memory: self.counts.memory, ..counts };
        let end = match ending {
            Ending::Succeeded if manner == Manner::Determinate => End::OutOfWork,
            Ending::Succeeded | Ending::Failed => End::Finished,
            Ending::Stopped(Limit::Steps) => End::OutOfWork,
            Ending::Stopped(limit) => return Err(Stop::Limit(limit)),
            Ending::Threw(_) | Ending::Halted(_) => End::Raised,
        };
        Ok(Measure { end, ..measure })
    }

    /// A rehearsal has reached a sensitive goal.
    #[cold]
    pub(in crate::machine) fn rehearse_answer(&mut self) -> Pc {
        self.scheduler.measure(|measure| measure.answers += 1);
        let is_cut = |pc: Pc| matches!(self.linker.code.instrs[pc as usize], Instr::Cut { .. });
        if self.vm.drained_clause().is_some_and(|(resume, _)| is_cut(resume)) { EXIT } else { FAIL }
    }

    /// Marks where the subtree of the root in the registers begins, in a rehearsal from left to right.
    #[cold]
    pub(in crate::machine) fn mark_subtree(&mut self, version: VersionId, call: Pc) {
        self.push_choice(Alternative::Subtree { call, started: self.vm.meter.work() }, self.linker.code[version].arity);
        self.vm.note_level();
    }

    /// That subtree is finished, and the machine is back at its root.
    #[cold]
    pub(in crate::machine) fn finish_subtree(&mut self, pc: Pc, started: u64) -> Next {
        let arity = self.vm.choices().last().map_or(0, |choice| self.vm.heap.args(choice.arguments).len());
        self.vm.pop_choice();
        let in_order = self.vm.meter.work() - started;
        if let Some(cap) =
            self.scheduler.rehearsal().filter(|outer| outer.wants_subtree(in_order)).map(|outer| outer.cap)
        {
            let model = self.rehearse(Start::Call { pc, arity }, Manner::Model, cap)?;
            let model = Sample {
                work: model.work,
                alternatives: model.alternatives,
                setup: model.setup,
                is_finished: model.end != End::OutOfWork,
            };
            self.scheduler.measure(|measure| measure.subtree = Some(Subtree { in_order, model }));
        }
        Ok(FAIL)
    }
}
