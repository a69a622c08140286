//! The bets that are open, and the clock by which each is charged.
//!
//! A bet has a checkpoint, and lasts as long as that does. It pays for what is done while the focus names it: from
//! its root to the end of the drain, and again each time that backtracking comes back into the drain.

use rustc_hash::FxHashMap;

use super::gates::Gates;
use super::probe::{Probe, Start};
use super::savings::Savings;
use crate::compile::{FAIL, Pc};
use crate::machine::Machine;
use crate::machine::account::{Account, Outcome, PlaceId, is_promising, pays};
use crate::machine::agenda::BetId;
use crate::machine::bags::BagMark;
use crate::machine::checkpoint::Checkpoint;
use crate::machine::foresight::Waste;
use crate::machine::tuning::BYTES_PER_REDUCTION;
use crate::machine::vm::cost;
use crate::native::Gate;

/// How many frames are looked through for the end of a search.
const FRAMES_TO_DRAIN: usize = 16;

#[derive(Clone)]
pub(super) struct Bet {
    pub resume: Pc,
    pub place: PlaceId,
    pub checkpoint: Checkpoint,
    /// What it runs from there.
    pub start: Start,
    pub fallback: Fallback,
    /// The account does not pay for it: its goals need to wait for their input, or the schedule is `basic`.
    pub is_free: bool,
    /// It is free for the first of those reasons, and has yet to make a choice.
    pub lacks_input: bool,
    pub state: State,
    pub spent: u64,
    pub savings: Savings,
    /// The work that was free at its latest answer.
    pub answered: Option<u64>,
    /// How far goals may run ahead at one stretch.
    pub stretch: u64,
}

/// How left to right can go on from the checkpoint, as if the bet had never been made.
#[derive(Clone, Copy)]
pub(super) struct Fallback {
    /// Where it was, if it has been set aside.
    pub resume: Option<Pc>,
    /// The work that it had done in this search.
    pub head_start: u64,
    /// The work that was free, and the history, when the bet began. `None` once nothing may be repeated.
    pub began: u64,
    pub history: Option<History>,
    /// The solutions that have been collected since can be dropped, and found again.
    pub bags: BagMark,
    /// Whether the bet has got so far that going back would throw away more than it gains.
    pub is_passed: bool,
}

/// Differs after anything that must not be done again.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct History([u64; 3]);

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum State {
    Running,
    /// It has no funds left, and ends as soon as it can.
    Broke,
    /// It has met something that only left to right can judge.
    InDoubt,
    /// It has been handed over, and only holds its place.
    Over,
}

#[derive(Default)]
pub struct Bets {
    pub(super) account: Account,
    pub(super) gates: Gates,
    /// Outermost first.
    pub(super) open: Vec<Bet>,
    /// The one that is being charged, and since when.
    pub(super) running: Option<BetId>,
    since: u64,
    spent: u64,
    /// When the goals that are ahead began to run, and the size of the heap then.
    pub(super) stretch: (u64, usize),
    /// What is left of [`Bet::stretch`] at the places of free bets, where no account limits how often a goal runs away.
    stretches: FxHashMap<Pc, u64>,
    pub(super) probe: Option<Box<Probe>>,
    /// How many searches have been looked at for a race, and the free work by the latest.
    pub(super) reviews: u64,
    pub(super) reviewed: u64,
    /// What it would have cost then to set that search aside.
    pub(super) copying: u64,
    pub(super) has_handed_over: bool,
    /// Whether the model has been given a search that filled the memory from left to right.
    pub(super) has_resorted: bool,
    /// How many answers the runs of this machine have given.
    answers: u64,
    /// Whether choices keep their order even where it is not seen, since the order of errors is.
    pub keeps_order: bool,
    pub waste: Waste,
    /// How many have ended without showing that running ahead is of no use.
    pub hopes: u64,
}

impl Bets {
    /// For a copy of the machine. It cannot go back to where this one was from left to right.
    pub fn twin(&self) -> Bets {
        let mut open = self.open.clone();
        open.iter_mut().for_each(|bet| bet.fallback.history = None);
        let (account, stretches) = (self.account.clone(), self.stretches.clone());
        Bets { account, gates: Gates::default(), open, stretches, probe: None, waste: self.waste.clone(), ..*self }
    }

    /// The same for a machine whose meter will start again.
    pub fn paused(&self) -> Bets {
        Bets { running: None, since: 0, reviewed: 0, ..self.twin() }
    }

    #[inline(always)]
    pub fn is_running(&self) -> bool {
        self.running.is_some()
    }

    #[inline(always)]
    pub fn is_probing(&self) -> bool {
        self.probe.is_some()
    }

    /// The gates, and whether they are all closed to a search that is off the model.
    #[inline(always)]
    pub fn gates(&self, is_in_bet: bool) -> (&[Gate], bool) {
        (self.gates.table(is_in_bet), self.gates.are_closed && !is_in_bet)
    }

    /// The addresses in the code are about to be given out anew.
    pub fn forget_code(&mut self) {
        self.gates = Gates::default();
    }

    /// All that the bets of this query have spent, whether or not the account has paid.
    pub fn spent(&self) -> u64 {
        self.spent
    }

    /// The smallest that is worth making.
    pub fn least(&self) -> u64 {
        self.account.least_bet()
    }

    pub fn note_answer(&mut self) {
        self.answers += 1;
    }

    /// Whether one has its checkpoint at `level` or above.
    #[inline(always)]
    pub fn reach(&self, level: usize) -> bool {
        self.open.last().is_some_and(|bet| bet.checkpoint.index >= level)
    }

    /// The memory that is set aside.
    pub fn bytes(&self) -> usize {
        size_of_val(&self.open[..]) + self.running().map_or(0, |bet| bet.checkpoint.bytes())
    }

    pub(super) fn get(&self, id: BetId) -> &Bet {
        &self.open[usize::from(id.get()) - 1]
    }

    pub(super) fn get_mut(&mut self, id: BetId) -> &mut Bet {
        &mut self.open[usize::from(id.get()) - 1]
    }

    #[inline(always)]
    pub(super) fn running(&self) -> Option<&Bet> {
        self.running.map(|id| self.get(id))
    }

    /// Whether the running one has to end.
    #[inline(always)]
    pub fn is_ending(&self) -> bool {
        self.running().is_some_and(|bet| bet.state != State::Running) && !self.is_probing()
    }

    #[inline(always)]
    pub(super) fn is_in_doubt(&self) -> bool {
        self.running().is_some_and(|bet| bet.state == State::InDoubt)
    }

    pub(super) fn next_id(&self) -> Option<BetId> {
        BetId::new(u16::try_from(self.open.len() + 1).ok()?)
    }
}

impl Bet {
    /// Whether it pays for all that follows its drain too, since left to right has been there already.
    pub fn is_racing(&self) -> bool {
        self.fallback.resume.is_some() && !self.fallback.is_passed
    }
}

// Opening and closing.
impl Machine {
    /// A query starts.
    pub(in crate::machine) fn restart_bets(&mut self) {
        let mut gates = std::mem::take(&mut self.bets.gates);
        gates.reopen();
        let (account, reviewed) = (Account::new(self.limits.allowance), self.vm.meter.free_work());
        self.bets = Bets { account, gates, reviewed, ..Bets::default() };
        self.scheduler.restart();
    }

    pub(super) fn history(&self) -> History {
        History([self.vm.silence.effects(), self.calculator.readings, self.bets.answers])
    }

    /// The place of the goal in hand, or of the choice point at `index`.
    pub(super) fn place(&mut self, index: Option<usize>) -> PlaceId {
        let mut returns = self.vm.resume_points(index).take(FRAMES_TO_DRAIN).peekable();
        let next = returns.peek().copied().unwrap_or(FAIL);
        let drain = returns.find(|&resume| self.linker.code.drains_at(resume)).unwrap_or(FAIL);
        self.bets.account.place(next, drain)
    }

    /// `resume` is where left to right goes on, if the checkpoint has set it aside after `head_start` work.
    pub(super) fn open_bet(
        &mut self,
        (at, place): (Pc, PlaceId),
        checkpoint: Checkpoint,
        start: Start,
        resume: Option<Pc>,
        head_start: u64,
    ) {
        let history = Some(self.history());
        let fallback = Fallback {
            resume,
            head_start,
            began: self.vm.meter.free_work(),
            history,
            bags: self.bags.mark(),
            is_passed: false,
        };
        self.scheduler.focus_mut().bet = self.bets.next_id();
        self.bets.open.push(Bet {
            resume: at,
            place,
            checkpoint,
            start,
            fallback,
            is_free: self.limits.is_basic,
            lacks_input: false,
            state: State::Running,
            spent: 0,
            savings: Savings::default(),
            answered: None,
            stretch: self.bets.stretches.get(&at).copied().unwrap_or(self.limits.stretch()),
        });
        self.change_clock();
    }

    /// Whether the run could go back to the checkpoint of a bet, and nobody could tell.
    pub(super) fn can_fall_back(&self, id: BetId) -> bool {
        let Bet { fallback, checkpoint, .. } = self.bets.get(id);
        fallback.history == Some(self.history()) && checkpoint.index >= self.first_own_choice()
    }

    /// Gives up the fallback once the bet has passed it. Only then are its savings sure, and paid in.
    pub(super) fn take_stock(&mut self, id: BetId) {
        self.charge_bet();
        let (can_fall_back, free_work) = (self.can_fall_back(id), self.vm.meter.free_work());
        let bet = self.bets.get_mut(id);
        let has_saved = pays(bet.savings.total().saturating_sub(bet.fallback.head_start), bet.spent);
        let has_worked = free_work.saturating_sub(bet.fallback.began) > bet.fallback.head_start + bet.spent / 2;
        if !bet.fallback.is_passed && (!can_fall_back || has_saved || has_worked) {
            self.pass_fallback(id);
        }
        self.pay_in(id);
    }

    pub(super) fn pass_fallback(&mut self, id: BetId) {
        let bet = self.bets.get_mut(id);
        let was_racing = bet.is_racing();
        bet.fallback.is_passed = true;
        if was_racing {
            bet.fallback.history = None;
            bet.checkpoint.forget_present();
            self.end_race(id);
        }
    }

    fn pay_in(&mut self, id: BetId) {
        let bet = self.bets.get_mut(id);
        if bet.fallback.is_passed {
            let (place, saved) = (bet.place, bet.savings.take_beyond(bet.fallback.head_start));
            self.bets.account.save(place, saved);
            self.counts.saved = self.counts.saved.saturating_add(saved);
        }
    }

    /// The choice points from `level` on are going, by a failure, a cut or an exception.
    #[inline(never)]
    pub(in crate::machine) fn end_bets_from(&mut self, level: usize) {
        while let Some(id) = BetId::new(self.bets.open.len() as u16).filter(|_| self.bets.reach(level)) {
            self.stop_clock(id);
            if self.bets.get(id).state != State::Over {
                self.pass_fallback(id);
                self.pay_in(id);
                let bet = self.bets.get(id);
                let saved = bet.savings.total().max(bet.fallback.head_start);
                let is_rich = self.bets.account.is_rich(bet.place, 0, bet.spent);
                let outcome = match pays(saved, bet.spent) {
                    true => Some(Outcome::Won),
                    false if is_rich => None,
                    false if saved > bet.spent => Some(Outcome::Drawn),
                    false if self.bets.account.is_patient() && is_promising(saved, bet.spent) => Some(Outcome::Drawn),
                    false => Some(Outcome::Lost),
                };
                self.settle(id, outcome);
            }
            self.bets.open.pop().into_iter().for_each(|bet| self.abandon(bet.checkpoint));
        }
    }

    /// A bet that was rich enough not to count its savings has no outcome.
    pub(super) fn settle(&mut self, id: BetId, outcome: Option<Outcome>) {
        let bet = self.bets.get_mut(id);
        bet.state = State::Over;
        let Bet { resume, place, spent, is_free, stretch, .. } = *bet;
        if is_free && stretch < self.limits.stretch() {
            self.bets.stretches.insert(resume, stretch);
        }
        self.bets.hopes += u64::from(is_free || outcome != Some(Outcome::Lost) || self.bets.account.is_short());
        let Some(outcome) = outcome.filter(|&outcome| !is_free || outcome == Outcome::Void) else { return };
        self.bets.account.settle(place, outcome, spent);
        self.bets.gates.set(resume, Gate::Ask);
        self.bets.gates.are_closed = !self.bets.account.has_hope() && !self.limits.is_basic;
        // Left to right would have done that much and more, so it earns for the searches around this one.
        if outcome == Outcome::Won {
            self.vm.meter.count_as_free(spent);
        }
    }
}

// The clock.
impl Machine {
    /// Charges the running bet for the work since this was last done.
    pub(super) fn charge_bet(&mut self) {
        let now = self.vm.meter.work();
        let work = now.saturating_sub(std::mem::replace(&mut self.bets.since, now));
        let Some(bet) = self.bets.running.map(|id| self.bets.get_mut(id)) else { return };
        bet.spent += work;
        let Bet { place, is_free, .. } = *bet;
        if !is_free {
            self.bets.account.pay(place, work);
        }
        self.vm.meter.count_as_paid(work);
        self.bets.spent += work;
        self.counts.ahead += work;
    }

    #[inline(always)]
    pub(super) fn spent_by(&self, id: BetId) -> u64 {
        self.bets.get(id).spent + self.vm.meter.work().saturating_sub(self.bets.since)
    }

    /// To be called when the focus may have come to name another bet, or none.
    #[inline(always)]
    pub(in crate::machine) fn follow_focus(&mut self) {
        if self.scheduler.focus().bet != self.bets.running && !self.bets.is_probing() {
            self.change_clock();
        }
    }

    #[inline(never)]
    fn change_clock(&mut self) {
        self.charge_bet();
        self.bets.running = self.scheduler.focus().bet;
        if self.bets.is_running() {
            self.begin_stretch();
            self.vm.meter.limit_fuel(self.funds());
        }
    }

    /// Has a bet pay for what is done at its checkpoint, where the focus does not name it.
    pub(super) fn resume_clock(&mut self, id: BetId) {
        self.charge_bet();
        self.bets.running = Some(id);
    }

    pub(super) fn stop_clock(&mut self, id: BetId) {
        self.charge_bet();
        self.bets.running.take_if(|running| *running == id);
        let focus = self.scheduler.focus_mut();
        if focus.bet.take_if(|bet| *bet == id).is_some() {
            focus.enclosed = false;
        }
    }

    /// The work that the running bet can still pay for.
    pub(in crate::machine) fn funds(&self) -> u64 {
        match self.bets.running() {
            _ if self.bets.is_probing() => self.probe_budget(),
            Some(bet) if bet.state != State::Running => 0,
            Some(bet) if !bet.is_free => {
                let unpaid = self.vm.meter.work().saturating_sub(self.bets.since);
                self.bets.account.funds(bet.place).saturating_sub(unpaid + self.cost_of_ending(bet, unpaid))
            }
            _ => u64::MAX,
        }
    }

    /// What is kept back, so that a bet can always be handed over or taken back.
    fn cost_of_ending(&self, bet: &Bet, unpaid: u64) -> u64 {
        let bytes = self.vm.bytes_above(bet.checkpoint.index);
        let last_step = self.bets.account.reserve();
        last_step
            + match bet.fallback.is_passed {
                true => cost::scan(bytes) as u64,
                false => cost::copy(bet.checkpoint.bytes()) as u64 + bet.savings.last_probe(bet.spent + unpaid),
            }
    }

    /// At a periodic check: sees whether the running bet can go on.
    pub(in crate::machine) fn check_funds(&mut self) {
        self.follow_focus();
        let Some(id) = self.bets.running.filter(|_| !self.bets.is_probing()) else { return };
        self.take_stock(id);
        let bet = self.bets.get(id);
        let room = (BYTES_PER_REDUCTION * self.limits.stretch()).saturating_add(bet.savings.total());
        let is_full = !bet.is_free && self.vm.bytes_above(bet.checkpoint.index) as u64 > room;
        if self.bets.running == Some(id) && (is_full || self.funds() == 0) {
            self.break_bet();
        }
    }

    /// The running bet cannot go on.
    pub(in crate::machine) fn break_bet(&mut self) {
        self.interrupt_bet(State::Broke);
    }

    /// A goal that has waited has met something that depends on which goal bound a value.
    pub(in crate::machine) fn doubt_bet(&mut self) {
        if self.bets.running.is_some_and(|id| self.can_fall_back(id)) && !self.bets.is_probing() {
            self.interrupt_bet(State::InDoubt);
        }
    }

    fn interrupt_bet(&mut self, state: State) {
        if let Some(bet) = self.bets.running.map(|id| self.bets.get_mut(id)).filter(|bet| bet.state == State::Running) {
            bet.state = state;
            self.vm.meter.limit_fuel(0);
        }
    }
}
