//! Estimating the work of a search from left to right, by running a random part of it and taking that back.
//!
//! At a choice among `n` alternatives, a probe may try just one, picked at random, and count all that follows `n`
//! times (Knuth, "Estimating the Efficiency of Backtrack Programs", 1975). Where most paths die early, that seldom
//! gets deep. So it picks only among the clauses that lead to a further choice, and it may also try them all, as Purdom's partial backtracking does (1978). Either way the estimate is
//! right on average, and too low if the probe is cut short. The dice are seeded, so a run can be repeated.

use crate::analysis::{Goal, VersionId};
use crate::arith::Random;
use crate::compile::{FAIL, GoalContext, Pc, Survivors};
use crate::machine::agenda::{Kind, State, Suspension};
use crate::machine::context::Standing;
use crate::machine::stop::{Limit, Next, Outcome, Stop};
use crate::machine::tuning::{CHANCES, PATHS, RECURSIVE_ODDS};
use crate::machine::vm::{Alternative, cost};
use crate::machine::{Ending, Machine, Statistics};
use crate::program::Schedule;
use crate::term::{Functor, Word, atoms};

use super::savings::Answer;

/// A goal whose arguments are in the registers.
#[derive(Clone, Copy)]
pub enum Start {
    Call(VersionId),
    /// Only these clauses of a call.
    Clauses(VersionId, Survivors),
    /// The rest of an enumeration by `between/3`, from this integer on.
    Count(i64),
    /// The variable in this register gets this constant, and the goal returns.
    Value(u16, Word),
}

/// How many alternatives of a choice a probe tries.
pub enum Sampling {
    All,
    One,
    /// It is only looking ahead, to see whether it gets this far.
    None,
}

pub(super) struct Probe {
    dice: Random,
    chance: u64,
    /// The work at which it stops.
    until: u64,
    barrier: usize,
    /// For each choice that was sampled, the height of the stack then, and for how many paths this one now stands.
    weights: Vec<(usize, f64)>,
    estimate: f64,
    /// The reductions that the estimate has counted.
    counted: u64,
    is_exact: bool,
    /// Only what comes before this answer is counted.
    answer: Option<Answer>,
    choices: u64,
    /// The height of the stack from which the path is known to come before it.
    before_answer: Option<usize>,
    /// While it looks ahead into a clause: whether that has come to a choice.
    looking_ahead: Option<bool>,
}

impl Probe {
    fn weight(&self) -> f64 {
        self.weights.last().map_or(1.0, |sample| sample.1)
    }

    fn count(&mut self, reductions: u64, extra: usize) {
        let work = reductions - std::mem::replace(&mut self.counted, reductions) + extra as u64;
        self.estimate += self.weight() * work as f64;
    }

    /// A cut below this would take the probe out of its search.
    pub fn barrier(&self) -> usize {
        self.barrier
    }
}

impl Machine {
    pub(in crate::machine) fn start(&mut self, start: Start) -> Next {
        match start {
            Start::Call(version) => Ok(self.linker.code.entry(version)),
            Start::Clauses(version, clauses) => Ok(self.try_clauses(version, clauses)),
            Start::Count(from) => {
                self.vm.set(0, Word::int(from));
                let context = GoalContext { module: atoms::SYSTEM, schedule: Schedule::Andorra, outer_cut: false };
                let range = self.linker.simple_goal(&self.database, Functor::named("$range", 3), context);
                range.map_or(Ok(FAIL), |version| self.call(version))
            }
            Start::Value(reg, value) => {
                Ok(if self.vm.heap.unify(self.vm.reg(reg), value) { self.proceed() } else { FAIL })
            }
        }
    }

    /// The work from left to right of a goal and the pure goals after it, or of the part before an `answer`. The
    /// newest choice point has its arguments, and has just been restored. It takes at most `budget`, and gives at most `enough`.
    pub(super) fn estimate(
        &mut self,
        start: Start,
        budget: u64,
        enough: u64,
        mut answer: Option<Answer>,
    ) -> Result<u64, Stop> {
        let (until, mut share) = (self.vm.meter.work() + budget, budget);
        let (mut sum, mut count) = (0.0, 0.0);
        for chance in CHANCES {
            let began = self.vm.meter.work();
            let probe = self.probe(start, chance, until.min(began + share), answer)?;
            if probe.is_exact && self.vm.meter.work() <= probe.until {
                return Ok(probe.estimate as u64);
            }
            // One that was cut short only shows that the search is at least so large.
            if self.vm.meter.work() <= probe.until || probe.estimate * count >= sum {
                (sum, count) = (sum + probe.estimate, count + 1.0);
            }
            if chance == CHANCES[0] {
                share = PATHS * (self.vm.meter.work() - began);
            }
            answer = probe.answer;
            if self.vm.meter.work() >= until || sum > (CHANCES.len() as u64 * enough) as f64 {
                break;
            }
        }
        Ok(enough.min((sum / count) as u64))
    }

    fn probe(&mut self, start: Start, chance: u64, until: u64, answer: Option<Answer>) -> Result<Probe, Stop> {
        let arity = self.vm.choices().last().map_or(0, |choice| self.vm.heap.args(choice.arguments).len());
        let (reading, is_traced) =
            (self.vm.meter.pause(until.saturating_sub(self.vm.meter.work())), self.tracing.is_some());
        let (checkpoint, counts, silence) =
            (self.checkpoint(Alternative::Barrier, arity), self.counts, self.vm.silence);
        self.vm.meter.charge(cost::SEARCH);
        self.muted = self.tracing.take();
        let probe = Probe {
            dice: Random::from_seed(self.vm.meter.work()),
            chance,
            until,
            barrier: checkpoint.index,
            weights: Vec::new(),
            estimate: 0.0,
            counted: self.vm.meter.reductions(),
            is_exact: true,
            answer,
            choices: 0,
            before_answer: None,
            looking_ahead: None,
        };
        self.bets.probe = Some(Box::new(probe));
        self.scheduler.begin_probe(&mut self.vm.heap);
        let ending = match self.start(start).or_else(|stop| self.recover(stop)) {
            Ok(pc) => self.run(pc),
            Err(ending) => ending,
        };
        let Some(mut probe) = self.bets.probe.take() else { unreachable!("probes do not nest") };
        probe.count(self.vm.meter.reductions(), 0);
        self.tracing = self.muted.take_if(|_| is_traced);
        let returned = self.return_to(checkpoint);
        self.vm.meter.resume(reading);
        returned?;
        (self.counts, self.vm.silence) = (Statistics { memory: self.counts.memory, ..counts }, silence);
        match ending {
            Ending::Stopped(limit) if limit != Limit::Steps => Err(Stop::Limit(limit)),
            _ => Ok(*probe),
        }
    }

    /// The work that the running probe has left.
    pub(super) fn probe_budget(&self) -> u64 {
        self.bets.probe.as_ref().map_or(0, |probe| probe.until.saturating_sub(self.vm.meter.work()))
    }

    /// Whether a cut to `level` ends the running probe, if there is one.
    #[inline(always)]
    pub(in crate::machine) fn leaves_probe(&self, level: usize) -> bool {
        self.bets.probe.as_ref().is_some_and(|probe| level <= probe.barrier())
    }

    /// A probe has come to a pure choice. Says whether it tries only one of the alternatives.
    #[cold]
    pub(in crate::machine) fn sampling(&mut self) -> Sampling {
        let (height, reductions) = (self.vm.choices().len(), self.vm.meter.reductions());
        // Inside a negation, a path that is left out would change the outcome.
        let Some(probe) = self.bets.probe.as_mut().filter(|_| !self.scheduler.focus().enclosed) else {
            return Sampling::All;
        };
        if let Some(leads_on) = &mut probe.looking_ahead {
            *leads_on = true;
            return Sampling::None;
        }
        probe.count(reductions, cost::CHOICE);
        probe.choices += 1;
        if let (Some(answer), None) = (&probe.answer, probe.before_answer) {
            let is_before = probe.choices.is_power_of_two() && answer.clashes(&self.vm.heap);
            probe.before_answer = is_before.then_some(height);
        }
        let may_sample = probe.answer.is_none() || probe.before_answer.is_some();
        if may_sample && probe.dice.pick(100) < probe.chance { Sampling::One } else { Sampling::All }
    }

    /// Picks that one, from `count` that are as likely as each other.
    pub(in crate::machine) fn sample(&mut self, count: u64) -> u64 {
        let picked = self.bets.probe.as_mut().map_or(0, |probe| probe.dice.pick(count));
        self.weigh(count as f64);
        picked
    }

    /// The path now stands for this many times as many.
    fn weigh(&mut self, factor: f64) {
        if let Some(probe) = self.bets.probe.as_mut().filter(|_| factor > 1.0) {
            probe.weights.push((self.vm.choices().len(), probe.weight() * factor));
            probe.is_exact = false;
        }
    }

    /// How likely a clause is to be picked. One that recurses mostly has several answers in it, as in `member/2`.
    fn odds(&self, version: VersionId, clause: Survivors) -> u64 {
        let (analysis, mut recurses) = (&self.linker.analysis, false);
        let component = analysis.definition_of(version).component;
        analysis[version].clauses[clause.trailing_zeros() as usize].each_step(|step| {
            recurses |= matches!(step.goal, Goal::Call(callee, _) if analysis[callee].component == component);
        });
        if recurses { RECURSIVE_ODDS } else { 1 }
    }

    /// Branches on the call in the registers, in a probe.
    #[cold]
    pub(in crate::machine) fn try_sample(&mut self, version: VersionId, clauses: Survivors) -> Next {
        let each =
            |clauses: Survivors| (0..Survivors::BITS).map(|bit| 1 << bit).filter(move |clause| clauses & clause != 0);
        match self.sampling() {
            Sampling::None => Ok(FAIL),
            Sampling::All => Ok(self.try_clauses(version, clauses)),
            Sampling::One => {
                let mut live = Vec::new();
                for clause in each(clauses) {
                    live.extend(self.leads_on(version, clause)?.then(|| (clause, self.odds(version, clause))));
                }
                let total = live.iter().map(|clause| clause.1).sum();
                let Some(probe) = self.bets.probe.as_mut().filter(|_| total > 0) else { return Ok(FAIL) };
                let mut tickets = live.iter().flat_map(|&clause| std::iter::repeat_n(clause, clause.1 as usize));
                let (clause, odds) = tickets.nth(probe.dice.pick(total) as usize).unwrap_or(live[0]);
                self.weigh(total as f64 / odds as f64);
                Ok(self.try_clauses(version, clause))
            }
        }
    }

    /// Whether a clause gets as far as another choice. One that does not has been counted in full.
    fn leads_on(&mut self, version: VersionId, clause: Survivors) -> Outcome {
        let checkpoint = self.checkpoint(Alternative::Barrier, self.linker.code[version].arity);
        let before = self.bets.probe.as_mut().map(|probe| (probe.looking_ahead.insert(false), probe.estimate).1);
        self.vm.meter.charge(cost::RESUMPTION);
        let entry = self.try_clauses(version, clause);
        let ending = self.run(entry);
        self.return_to(checkpoint)?;
        let Some((probe, before)) = self.bets.probe.as_mut().zip(before) else { return Ok(false) };
        let leads_on = probe.looking_ahead.take() == Some(true);
        probe.count(self.vm.meter.reductions(), 0);
        probe.estimate = if leads_on { before } else { probe.estimate };
        match ending {
            Ending::Failed => Ok(leads_on),
            Ending::Stopped(limit) => Err(Stop::Limit(limit)),
            _ => Err(Stop::Limit(Limit::Steps)),
        }
    }

    /// A probe has failed back to the newest choice point.
    pub(super) fn retry_in_probe(&mut self) -> Result<(), Stop> {
        let (index, reductions) = (self.vm.choices().len() - 1, self.vm.meter.reductions());
        let Some(probe) = &mut self.bets.probe else { return Ok(()) };
        probe.count(reductions, if index > probe.barrier { cost::CHOICE } else { 0 });
        while probe.weights.pop_if(|sample| sample.0 > index).is_some() {}
        // After a path that may be dead, it would come to parts that have not been passed.
        let has_left_part = probe.before_answer.take_if(|height| index < *height).is_some();
        let is_past = has_left_part && !probe.answer.as_ref().is_some_and(|answer| answer.is_found);
        probe.choices *= u64::from(!has_left_part);
        if is_past || self.vm.meter.work() > probe.until { Err(Stop::Limit(Limit::Steps)) } else { Ok(()) }
    }

    /// What a drain does in a probe: it runs the next goal that has waited, whatever domains have made of it. With
    /// none left it has reached a sensitive goal, where the search ends.
    #[cold]
    pub(super) fn drain_in_probe(&mut self) -> Result<Option<Pc>, Stop> {
        let Some(goal) = self.scheduler.next_in_order(&mut self.vm.heap) else {
            let has_answer = self.bets.probe.as_ref().is_some_and(|probe| probe.answer.is_some());
            return if has_answer { Err(Stop::Limit(Limit::Steps)) } else { Ok(Some(FAIL)) };
        };
        self.vm.meter.charge(cost::RESUMPTION);
        self.vm.load_arguments(|heap| goal.arguments(heap));
        self.scheduler.start_leftmost(&mut self.vm.heap, goal);
        self.vm.meter.tick();
        self.run_in_probe(goal)
    }

    fn run_in_probe(&mut self, goal: Suspension) -> Result<Option<Pc>, Stop> {
        debug_assert_eq!(goal.state(&self.vm.heap), State::Done);
        Ok(match goal.kind(&self.vm.heap) {
            Kind::Call(version) => Some(self.linker.code.entry(version)),
            Kind::Ground(version) => Some(self.enter_scope(version)),
            Kind::If(site) => Some(self.linker.resumption(&self.database, site)),
            Kind::Builtin(site) => {
                let holds = self.perform(site, &self.arguments_of(goal), Standing::LEFTMOST);
                (!matches!(holds, Ok(true))).then_some(FAIL)
            }
            _ => None,
        })
    }
}
