//! What a bet has saved: the work that left to right would have needed for the part of the tree that is behind it.
//!
//! A part counts only once it has been *passed*: when backtracking leaves it, or when the first answer is found beyond
//! it. Left to right never pays for what lies after the answer, or is cut. A [probe](super::probe) gives its size, and is
//! paid for like all else, so one is made only while the bet needs the income.

use super::bet::{Bet, State};
use super::probe::Start;
use crate::compile::Pc;
use crate::machine::Machine;
use crate::machine::account::{Outcome, is_promising, pays};
use crate::machine::agenda::BetId;
use crate::machine::stop::Stop;
use crate::machine::tuning::{PROBE_SHARE, PROBE_WORK, TRUST};
use crate::machine::vm::{Alternative, cost};
use crate::term::{Heap, Tag, Word};

/// Of a search.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Part {
    BeforePath,
    BeforeAnswer,
    Whole,
}

#[derive(Clone, Default)]
pub(super) struct Savings {
    /// The estimates of parts that do not overlap, each with the height of the stack under it. It lies within the
    /// present alternative of each of those choice points.
    parts: Vec<(usize, u64)>,
    total: u64,
    paid_in: u64,
    /// What the bet had spent at its first failure, and at its latest.
    setup: Option<u64>,
    spent_at_failure: u64,
    has_answered: bool,
    /// The next is made at a choice point below this height, unless the bet has spent `patience` by then. A part that
    /// is nearer to the root is larger, for a probe of about the same cost.
    height: usize,
    patience: u64,
    /// What the bet had spent at the latest estimate from its root.
    spent_at_root: u64,
    /// The same, when it last showed promise.
    spent_at_promise: u64,
}

impl Savings {
    pub fn total(&self) -> u64 {
        self.total
    }

    /// The work of the probe that a bet needs when its funds run out, if it has had no failure to learn from.
    pub fn last_probe(&self, spent: u64) -> u64 {
        if self.setup.is_some() { 0 } else { (spent / PROBE_SHARE).min(PROBE_WORK.1) }
    }

    /// What has not been paid in yet, apart from the `head_start` that left to right has really done.
    pub fn take_beyond(&mut self, head_start: u64) -> u64 {
        let due = self.total.saturating_sub(head_start);
        due - std::mem::replace(&mut self.paid_in, due)
    }

    /// The present alternative of the choice point at `index` has been passed. Gives what an `estimate` of it adds to
    /// those of its parts.
    #[inline(always)]
    fn pass(&mut self, index: usize, estimate: u64) -> u64 {
        let mut within = 0;
        while let Some(part) = self.parts.pop_if(|part| part.0 > index) {
            within += part.1;
        }
        match (self.parts.last_mut(), within.max(estimate)) {
            (_, 0) => {}
            (Some(last), size) if last.0 == index => last.1 += size,
            (_, size) => self.parts.push((index, size)),
        }
        let added = estimate.saturating_sub(within);
        self.total += added;
        added
    }

    /// Takes an estimate of all that has been passed.
    fn raise_to(&mut self, estimate: u64) {
        let added = estimate.saturating_sub(self.total);
        self.total += added;
        // It may overlap any part that is passed later.
        self.parts.push((usize::MAX, added));
    }
}

/// What an answer, or the path to one, binds the variables to that are older than its search: each with the roots of its subterms, in order.
pub(super) struct Answer {
    bindings: Vec<(Word, Vec<Word>)>,
    /// Otherwise it is only the path in hand.
    pub is_found: bool,
}

impl Answer {
    const MOST_CELLS: usize = 4096;
    /// It stands for any subterm.
    const ANY: Word = Word::pointer(Tag::Var, 0);

    /// The search began when the heap had the size `base`, and the trail the size `mark`.
    fn of(heap: &Heap, base: usize, mark: usize, is_found: bool) -> Answer {
        let (mut bindings, mut room) = (Vec::new(), Answer::MOST_CELLS);
        for entry in heap.trail[mark..].iter().filter(|entry| entry.address < base && entry.is_binding()) {
            let (mut keys, mut todo) = (Vec::new(), vec![entry.old]);
            while let Some(term) = todo.pop().map(|term| heap.deref(term)).filter(|_| room > 0) {
                let is_new = term.is_compound() && term.address() >= base;
                keys.push(if is_new || !term.is_pointer() { heap.key(term) } else { Answer::ANY });
                todo.extend(heap.args(term).iter().rev().filter(|_| is_new));
                room -= 1;
            }
            bindings.extend((!keys.is_empty()).then_some((entry.old, keys)));
        }
        heap.walked.add(Answer::MOST_CELLS - room);
        Answer { bindings, is_found }
    }

    /// Whether the variables are now bound so that they cannot come to be this answer.
    pub fn clashes(&self, heap: &Heap) -> bool {
        self.bindings.iter().any(|(var, keys)| {
            let mut todo = vec![*var];
            keys.iter().any(|&key| {
                let term = todo.pop().filter(|&term| term != Answer::ANY).map(|term| heap.deref(term));
                let term = term.filter(|term| !term.is_var() && key != Answer::ANY);
                let arity = if key.tag() == Tag::Header { key.size() } else { 0 };
                match term {
                    Some(term) => todo.extend(heap.args(term).iter().rev()),
                    None => todo.extend(std::iter::repeat_n(Answer::ANY, arity)),
                }
                term.is_some_and(|term| heap.key(term) != key)
            })
        })
    }
}

impl Machine {
    /// The work that a probe may take, if the bet needs one. What a goal skips that runs ahead is no saving.
    fn budget_for_probe(&mut self, id: BetId) -> Option<u64> {
        self.charge_bet();
        let bet = self.bets.get(id);
        let is_needed = !bet.is_free
            && bet.state != State::Over
            && !self.bets.account.is_rich(bet.place, bet.savings.total, bet.spent);
        let budget = (bet.spent / PROBE_SHARE).clamp(PROBE_WORK.0, PROBE_WORK.1);
        Some(budget.min(self.bets.account.funds(bet.place))).filter(|&budget| {
            is_needed && budget > 0 && self.scheduler.speculation().is_none() && !self.scheduler.is_in_order()
        })
    }

    fn most_trusted(&self, id: BetId) -> u64 {
        let bet = self.bets.get(id);
        TRUST * bet.spent + bet.fallback.head_start
    }

    /// Backtracking has restored a choice point that a bet or a probe has made, or has left the last of those.
    /// Gives where to go on, if not with its next alternative.
    #[inline(never)]
    pub(in crate::machine) fn retry_in_bet(&mut self, alternative: Alternative) -> Result<Option<Pc>, Stop> {
        if self.bets.is_probing() {
            return self.retry_in_probe().map(|()| None);
        }
        // A nested run has failed. The Rust code that made it is in the middle of the bet, which cannot end here.
        if matches!(alternative, Alternative::Barrier) {
            return Ok(None);
        }
        if self.bets.is_in_doubt() {
            return self.end_bet(false);
        }
        // The bet itself pays for what is done at its checkpoint.
        if matches!(alternative, Alternative::Search { .. } | Alternative::Race) {
            return Ok(None);
        }
        self.follow_focus();
        let (focus, index) = (self.scheduler.focus(), self.vm.choices().len() - 1);
        let Some(id) = focus.bet else { return Ok(None) };
        self.begin_stretch();
        let live = self.vm.heap.args(self.vm.choices()[index].arguments).len();
        self.check_promise(live)?;
        if self.bets.is_ending() {
            return self.end_bet(!focus.is_ahead());
        }
        if self.vm.meter.is_due() {
            self.check_time()?;
        }
        let spent = self.spent_by(id);
        if spent > 2 * self.bets.get(id).savings.spent_at_root + PROBE_SHARE * PROBE_WORK.0 && focus.is_searching() {
            self.count_savings_from_root(id, live, Part::BeforePath)?;
        }
        let bet = self.bets.get_mut(id);
        bet.savings.setup.get_or_insert(spent);
        bet.savings.spent_at_failure = spent;
        let is_due = index < bet.savings.height || spent >= bet.savings.patience;
        match (is_due && focus.is_searching() && !focus.is_ahead()).then(|| self.passed(alternative)).flatten() {
            Some(start) => self.count_savings_of_alternative(id, start)?,
            None => _ = self.bets.get_mut(id).savings.pass(index, 0),
        }
        Ok(None)
    }

    /// What runs the alternative again that has just been passed.
    #[inline(always)]
    fn passed(&self, alternative: Alternative) -> Option<Start> {
        match alternative {
            Alternative::Clauses { version, running, .. } => Some(Start::Clauses(version, 1 << running)),
            Alternative::Count(next) => Some(Start::Value(2, Word::int(next - 1))),
            Alternative::Values(next) => Some(Start::Value(0, self.value_before(next)?)),
            _ => None,
        }
    }

    #[cold]
    fn count_savings_of_alternative(&mut self, id: BetId, start: Start) -> Result<(), Stop> {
        let (index, budget, before) = (self.vm.choices().len() - 1, self.budget_for_probe(id), self.vm.meter.work());
        let estimate = budget.map_or(Ok(0), |budget| self.estimate(start, budget, self.most_trusted(id), None))?;
        let cost = self.vm.meter.work() - before;
        self.charge_bet();
        let bet = self.bets.get_mut(id);
        let (added, savings) = (bet.savings.pass(index, estimate), &mut bet.savings);

        (savings.height, savings.patience) = match budget {
            Some(_) if pays(added, 2 * cost) => (index + 1, bet.spent + 2 * cost),
            Some(_) => (index, bet.spent + PROBE_SHARE * cost),
            None => (0, bet.spent + bet.spent / PROBE_SHARE),
        };
        self.take_stock(id);
        Ok(())
    }

    /// The bet has tried every alternative, and the machine is back at its checkpoint.
    pub(super) fn count_savings_of_whole(&mut self, id: BetId) -> Result<(), Stop> {
        self.resume_clock(id);
        if let Some(budget) = self.budget_for_probe(id) {
            let estimate = self.estimate(self.bets.get(id).start, budget, self.most_trusted(id), None)?;
            self.bets.get_mut(id).savings.raise_to(estimate);
        }
        Ok(())
    }

    /// The bet has an answer, with `live` argument registers. It may have come there with no failure at all.
    pub(super) fn count_savings_of_answer(&mut self, id: BetId, live: usize, is_last: bool) -> Result<(), Stop> {
        let is_first = !std::mem::replace(&mut self.bets.get_mut(id).savings.has_answered, true);
        if is_first || is_last { self.count_savings_from_root(id, live, Part::BeforeAnswer) } else { Ok(()) }
    }

    /// Goes down from the root as left to right would. Where that first clashes with what the bet has bound, it has
    /// entered a part that is behind the bet. This sees what domains and bindings from the right have skipped too.
    #[cold]
    fn count_savings_from_root(&mut self, id: BetId, live: usize, part: Part) -> Result<(), Stop> {
        let bet = self.bets.get_mut(id);
        bet.savings.spent_at_root = bet.spent;
        if let Some(estimate) = self.estimate_from_root(id, live, part)? {
            self.bets.get_mut(id).savings.raise_to(estimate);
            self.take_stock(id);
        }
        Ok(())
    }

    /// Sets the bet aside meanwhile, with `live` argument registers. `None` if it has no need or no funds for that.
    fn estimate_from_root(&mut self, id: BetId, live: usize, part: Part) -> Result<Option<u64>, Stop> {
        let (budget, bet) = (self.budget_for_probe(id), self.bets.get(id));
        let (index, start) = (bet.checkpoint.index, bet.start);
        let copying = 2 * cost::copy(self.vm.bytes_above(index) + self.stores.bytes());
        let is_innermost = !self.bets.reach(index + 1) && !self.scheduler.focus().enclosed && !self.has_wakeups();
        let is_affordable = (copying as u64) < (2 * bet.spent).min(self.funds());
        let Some(budget) = budget.filter(|_| is_innermost && is_affordable) else { return Ok(None) };
        let (base, mark) = self.vm.sizes_at(index);
        let (answer, region) = (
            (part != Part::Whole).then(|| Answer::of(&self.vm.heap, base, mark, part == Part::BeforeAnswer)),
            self.region.take(),
        );
        let present = self.checkpoint_at(index, Alternative::None, live);
        self.vm.meter.charge_aside(copying);
        let estimate = self.estimate(start, budget, self.most_trusted(id), answer);
        let returned = self.return_to(present);
        self.region = region;
        returned.and(estimate).map(Some)
    }

    /// Ends the running bet if it lives on the allowance and shows no promise. That leaves the allowance for one
    /// that does. It is asked again each time that it has spent twice as much.
    #[inline(always)]
    pub(super) fn check_promise(&mut self, live: usize) -> Result<(), Stop> {
        let is_due = |bet: &Bet| {
            bet.spent > 2 * bet.savings.spent_at_promise
                && !bet.is_free
                && self.bets.account.needs_promise(bet.place, bet.spent)
        };
        let Some(id) = self.bets.running.filter(|&id| is_due(self.bets.get(id)) && !self.bets.is_ending()) else {
            return Ok(());
        };
        let Bet { spent, ref savings, ref checkpoint, .. } = *self.bets.get(id);
        let may_go_on =
            if self.scheduler.focus().enclosed || self.has_wakeups() || self.bets.reach(checkpoint.index + 1) {
                // It cannot be set aside for a probe. Unless it has been so for long, a later check will do.
                if spent <= 4 * savings.spent_at_promise || self.bets.account.is_patient() {
                    return Ok(());
                }
                is_promising(savings.total, spent)
            } else {
                self.count_savings_from_root(id, live, Part::BeforePath)?;
                self.shows_promise(id, live)?
            };
        let bet = self.bets.get_mut(id);
        bet.savings.spent_at_promise = bet.spent;
        if !may_go_on {
            self.break_bet();
        }
        Ok(())
    }

    fn shows_promise(&mut self, id: BetId, live: usize) -> Result<bool, Stop> {
        let Bet { spent, ref savings, .. } = *self.bets.get(id);
        let (setup, is_stuck) = (savings.setup.unwrap_or(spent), savings.spent_at_failure <= savings.spent_at_promise);
        let is_gaining = is_promising(savings.total, if is_stuck { spent } else { spent - setup });
        Ok(match is_stuck {
            _ if is_gaining => true,
            // A long way with no failure is worth going only for a large search.
            true => self.estimate_from_root(id, live, Part::Whole)?.is_some_and(|whole| pays(whole, spent)),
            false => spent < 2 * setup || self.bets.account.is_patient(),
        })
    }

    /// How a bet has done whose funds have run out. The machine is back at its checkpoint.
    pub(super) fn outcome_so_far(&mut self, id: BetId) -> Result<Outcome, Stop> {
        let bet = self.bets.get(id);
        let (start, spent) = (bet.start, bet.spent);
        let is_drawn = match bet.savings.setup.is_some() {
            _ if pays(bet.savings.total, spent) => true,
            true => false,
            // It may be a long setup for a vast search, or a long way with no search at all.
            false => self.estimate(start, bet.savings.last_probe(spent), TRUST * spent, None)? >= TRUST * spent,
        };
        Ok(if is_drawn { Outcome::Drawn } else { Outcome::Lost })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::fixtures::read;

    #[test]
    fn a_part_is_not_counted_again_with_the_whole() {
        let mut savings = Savings::default();
        assert_eq!([savings.pass(3, 100), savings.pass(3, 50), savings.pass(2, 0)], [100, 50, 0]);
        assert_eq!([savings.pass(2, 30), savings.pass(1, 200)], [30, 20]);
        assert_eq!((savings.take_beyond(60), savings.take_beyond(60)), (140, 0));
    }

    #[test]
    fn a_path_clashes_with_an_answer_only_where_both_are_bound() {
        let clashes = |answer: &str, path: &str| {
            let mut heap = Heap::default();
            let (_, var) = (heap.var(), heap.var());
            heap.boundary = heap.top();
            let start = heap.moment();
            let value = read(&mut heap, answer);
            heap.bind(var, value);
            let answer = Answer::of(&heap, 2, 0, true);
            heap.return_to(start);
            let value = read(&mut heap, path);
            heap.bind(var, value);
            answer.clashes(&heap)
        };
        assert!(clashes("[1, f(2), 3]", "[1, _, 4|_]") && clashes("[1, 2]", "[1]") && clashes("f(_, a)", "f(g(1), b)"));
        assert!(
            !clashes("[1, f(2), 3]", "[1, _, 3|_]") && !clashes("[1, 2]", "[_|_]") && !clashes("f(_, a)", "f(g(1), a)")
        );
    }
}
