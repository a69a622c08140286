//! Where waiting pays: a verdict for each place at which a search can start.
//!
//! A *root* is a pure call that has several candidates and is leftmost. If it branches at once, the
//! machine runs as Prolog does. If it waits, so do the calls after it. Each root follows the verdict of
//! its site, which [trials](super::trial) decide and now and then review. Trials are paid for from an
//! account that gets a small share of all work, so they never cost more than that share.

use rustc_hash::FxHashMap;

use super::budget::Stake;
use super::trial::{Cap, Finding};
use crate::compile::Pc;

/// The share of all work that trials may take.
const SHARE: u64 = 100;

// The rest are multiples of the cap on one rehearsal.
/// A query is short until it has done this much work.
const SHORT_QUERY: u64 = 8;
/// A search is small if the model finishes it in this much.
const SMALL_SEARCH: u64 = 6;
/// What the account starts with.
const OPENING_BALANCE: u64 = 40;
/// For how long the model is trusted after a trial has found that a search gains by it.
const TRUST: u64 = 24;

/// The largest cap of a trial that goes before its turn.
const LARGEST_HUNCH: u64 = 96;

/// The place that a root returns to. What comes after a call decides whether waiting pays, and a
/// predicate such as `member/2` has callers of both kinds.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct RootSite(usize);

impl RootSite {
    /// A root that has itself waited has a site of its own: the goals to its right prune either way.
    #[inline(always)]
    pub fn new(resume: Pc, has_waited: bool) -> RootSite {
        RootSite(2 * resume as usize + usize::from(has_waited))
    }

    fn has_waited(self) -> bool {
        self.0 & 1 == 1
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Verdict {
    /// A drain comes next, so the model itself would branch on this call.
    NothingFollows,
    Branch,
    Wait(Stake),
}

/// What has been learnt of a site.
#[derive(Clone, Default)]
struct History {
    /// The work that waiting saved in its trials. Older ones count for less.
    gain: i64,
    stake: Option<Stake>,
    /// The time between its latest two reviews.
    interval: u64,
    /// How many trials in a row were too short to decide, or decided to wait on a sample.
    undecided: u32,
    /// The work of the largest whole search that was better off from left to right.
    largest_loss: u64,
}

impl History {
    /// A gain on a sample counts for nothing, once a larger search has lost as a whole.
    fn weigh(&mut self, finding: Finding) -> Finding {
        match finding {
            Finding::Costs { in_order, .. } if finding.is_partial_gain() && in_order < self.largest_loss => {
                return Finding::Undecided;
            }
            Finding::Costs { in_order, is_whole: true, .. } if finding.gain() < 0 => {
                self.largest_loss = self.largest_loss.max(in_order)
            }
            _ => {}
        }
        finding
    }
}

/// What a review should do.
pub enum Review {
    /// Nothing: a verdict has been given.
    Done,
    /// See whether the model finishes within this cap. If so it is followed, whatever that gains.
    Vet(Cap),
    /// Hold a trial with this cap.
    Try(u64),
}

#[derive(Clone, Default)]
pub struct Verdicts {
    /// The verdict of each site, and the time at which it runs out.
    table: Vec<(Verdict, u64)>,
    /// The same for machine code, which only branches.
    branching: Vec<u64>,
    histories: FxHashMap<RootSite, History>,
    /// The cap on one rehearsal.
    cap: u64,
    /// The time at which the query began, and the work that rehearsals have taken since.
    started: u64,
    rehearsed: u64,
    /// Whether a search has proved too large to follow the model unasked.
    has_large_search: bool,
    /// Until this time every root waits, with this stake.
    model_until: u64,
    model_stake: Option<Stake>,
    /// The level of the choice point that began that, and for how long each of its alternatives renews it.
    trusted: Option<(usize, u64)>,
    /// The cap for a second opinion that is due early, and the largest that has been asked for.
    hunch: Option<u64>,
    largest_hunch: u64,
    /// How many second opinions have been taken, and when the next is due.
    opinions: u64,
    next_opinion: u64,
}

impl Verdicts {
    /// A query starts. Its counts must not depend on the queries before it.
    pub fn restart(&mut self, now: u64, cap: u64) {
        self.expire();
        let (table, branching) = (std::mem::take(&mut self.table), std::mem::take(&mut self.branching));
        *self = Verdicts { table, branching, cap, started: now, next_opinion: now + 16 * cap, ..Verdicts::default() };
    }

    /// Has every site reviewed when it is next reached.
    pub fn expire(&mut self) {
        self.histories.keys().for_each(|site| (self.table[site.0].1, self.branching[site.0]) = (0, 0));
    }

    #[inline(always)]
    pub fn get(&self, site: RootSite, now: u64) -> Option<Verdict> {
        self.table.get(site.0).filter(|entry| now < entry.1).map(|entry| entry.0)
    }

    /// From the first site of roots that have waited, or of those that have not. `None` while a retry may change a verdict.
    #[inline(always)]
    pub fn branching(&self, have_waited: bool) -> Option<&[u64]> {
        self.trusted.is_none().then(|| self.branching.get(have_waited.into()..).unwrap_or_default())
    }

    pub fn give(&mut self, site: RootSite, verdict: Verdict, until: u64) {
        if self.table.len() <= site.0 {
            self.table.resize(site.0 + 1, (Verdict::Branch, 0));
            self.branching.resize(site.0 + 1, 0);
        }
        self.table[site.0] = (verdict, until);
        self.branching[site.0] = match verdict {
            Verdict::Wait(_) => 0,
            _ => until.min(u64::MAX / 2) * 2 + u64::from(verdict == Verdict::Branch),
        };
        self.histories.entry(site).or_default();
    }

    pub fn pay(&mut self, work: u64) {
        self.rehearsed += work;
    }

    fn real_work(&self, now: u64) -> u64 {
        now - self.started - self.rehearsed
    }

    /// What is left in the account.
    fn balance(&self, now: u64) -> i64 {
        (OPENING_BALANCE * self.cap + self.real_work(now) / SHARE) as i64 - self.rehearsed as i64
    }

    /// Most of the opening balance is kept for the trials of a query that turns out to be long.
    pub fn is_short(&self, now: u64) -> bool {
        !self.has_large_search
            && self.real_work(now) < SHORT_QUERY * self.cap
            && self.rehearsed < OPENING_BALANCE / 3 * self.cap
    }

    pub fn review(&mut self, site: RootSite, now: u64) -> Review {
        if now < self.model_until {
            self.give(site, Verdict::Wait(self.model_stake.unwrap_or(self.generous_stake())), self.model_until);
        } else if site.has_waited() && !self.histories.contains_key(&site) {
            // A trial has found that this search gains. Its parts get the benefit of the doubt for a while.
            self.give(site, Verdict::Wait(Stake::DEFAULT), now + TRUST * self.cap);
        } else if self.is_short(now) {
            return Review::Vet(Cap { stretch: self.cap, ..Cap::of(SMALL_SEARCH * self.cap) });
        } else {
            return self.trial_or_adjournment(site, now);
        }
        Review::Done
    }

    /// The model has not finished a search within the cap for a small one.
    pub fn note_large_search(&mut self) {
        self.has_large_search = true;
    }

    pub fn trial_or_adjournment(&mut self, site: RootSite, now: u64) -> Review {
        let (balance, history) = (self.balance(now), self.histories.get(&site));
        // A site that has never been tried may overdraw the account by one trial.
        let is_new = history.is_none_or(|history| history.interval == 0);
        if balance > if is_new { 0 } else { self.cap as i64 } {
            let wanted = self.cap << history.map_or(0, |history| history.undecided.min(20));
            return Review::Try(wanted.min(balance as u64 / 3).max(self.cap));
        }
        self.give(site, self.verdict_of(site), now + 8 * self.cap);
        Review::Done
    }

    /// The search from this root follows the model, without a trial.
    pub fn follow_model(&mut self, site: RootSite, until: u64) {
        self.give(site, Verdict::Wait(self.generous_stake()), until);
    }

    fn generous_stake(&self) -> Stake {
        let stake = u32::try_from(SMALL_SEARCH * self.cap).unwrap_or(u32::MAX);
        Stake { start: stake, ration: Stake::DEFAULT.ration.max(stake / 16) }
    }

    fn verdict_of(&self, site: RootSite) -> Verdict {
        match self.histories.get(&site) {
            Some(&History { gain: 1.., stake: Some(stake), .. }) => Verdict::Wait(stake),
            Some(History { gain: 0, .. }) | None if site.has_waited() => Verdict::Wait(Stake::DEFAULT),
            _ => Verdict::Branch,
        }
    }

    /// Takes in a trial that cost this much work. While a verdict stands, its reviews grow rarer.
    pub fn conclude(&mut self, site: RootSite, finding: Finding, cost: u64, now: u64) {
        let waited = matches!(self.verdict_of(site), Verdict::Wait(_));
        let history = self.histories.entry(site).or_default();
        let finding = history.weigh(finding);
        let is_partial = finding == Finding::Undecided || finding.is_partial_gain();
        history.undecided = if is_partial { history.undecided + 1 } else { 0 };
        // A site may have come to serve another search, so a surprise is soon looked into.
        let is_surprise = finding.gain() != 0 && (finding.gain() > 0) != waited;
        history.gain = history.gain - history.gain / if is_surprise { 2 } else { 4 } + finding.gain();
        match finding {
            Finding::Costs { stake, .. } if finding.gain() > 0 => history.stake = Some(stake),
            Finding::InOrderOnly => history.gain = i64::MIN / 2,
            // What small searches gained says nothing of a large one, and to branch is the safe bet.
            Finding::Undecided => history.gain = 0,
            Finding::Costs { .. } => {}
        }
        let (verdict, cost) = (self.verdict_of(site), cost.max(16));
        let waits = matches!(verdict, Verdict::Wait(_));
        // A wrong verdict to wait breaks the bound on the cost. A wrong one to branch only misses a gain.
        let longest = if waits { 2 * SHARE } else { 64 * SHARE } * cost;
        let history = self.histories.entry(site).or_default();
        history.interval =
            (if waits == waited && !is_surprise { 2 * history.interval } else { 0 }).clamp(16 * cost, longest);
        let until = now + history.interval;
        self.give(site, verdict, until);
    }
}

// Second opinions. The reviews of a site mostly fall on small searches near the leaves, so they can
// miss that the large search around them gains, or that it would never end from left to right.
impl Verdicts {
    /// The cap for a second opinion, if one is due. Caps go 1, 2, 1, 4, 1, 2, 1, 8 and so on: small
    /// ones come often, and every size comes in the end.
    pub fn take_opinion(&mut self, now: u64) -> Option<u64> {
        if self.hunch.is_some() {
            return self.hunch.take_if(|_| now >= self.next_opinion);
        }
        let cap = self.cap << (self.opinions + 1).trailing_zeros();
        (now >= self.next_opinion && self.can_afford(cap, now)).then(|| {
            self.opinions += 1;
            cap
        })
    }

    pub fn can_afford(&self, work: u64, now: u64) -> bool {
        self.balance(now) >= work as i64
    }

    pub fn note_opinion(&mut self, cost: u64, now: u64) {
        if self.hunch.is_none() {
            self.next_opinion = now + 2 * SHARE * cost.max(self.cap / 16);
        }
    }

    /// A search looks hard, and the model may only have needed more than this cap to lay it out. A large
    /// gain is then likely enough for a few larger trials to go before their turn.
    pub fn follow_up(&mut self, cap: u64, now: u64) {
        let larger = 3 * cap;
        if larger > self.largest_hunch && larger <= LARGEST_HUNCH * self.cap {
            (self.hunch, self.largest_hunch, self.next_opinion) = (Some(larger), larger, now + 8 * larger);
        }
    }

    /// Whatever its verdict, every root waits for this much `work` after each alternative at a level begins.
    pub fn trust_model(&mut self, level: usize, work: u64, stake: Option<Stake>, now: u64) {
        (self.trusted, self.model_stake, self.model_until) = (Some((level, work)), stake, now.saturating_add(work));
        self.expire();
    }

    #[inline(always)]
    pub fn note_retry(&mut self, level: usize, now: u64) {
        if let Some((trusted, work)) = self.trusted.take_if(|trusted| level <= trusted.0) {
            std::hint::cold_path();
            if level == trusted {
                self.trust_model(level, work, self.model_stake, now);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const CAP: u64 = 100;
    const SITE: RootSite = RootSite(0);

    /// Runs a long query that reaches one site all the time. Gives the share of it that trials took,
    /// and the share for which the site waited.
    fn simulate(finding: impl Fn(u64) -> Finding) -> (f64, f64) {
        const LENGTH: u64 = 20_000_000;
        let (mut verdicts, mut now, mut waited) = (Verdicts::default(), 0, 0);
        verdicts.restart(0, CAP);
        while now < LENGTH {
            match verdicts.get(SITE, now) {
                Some(verdict) => (now, waited) = (now + 50, waited + 50 * u64::from(verdict != Verdict::Branch)),
                None => {
                    if let Review::Try(cap) = verdicts.trial_or_adjournment(SITE, now) {
                        now += 2 * cap;
                        verdicts.pay(2 * cap);
                        verdicts.conclude(SITE, finding(now), 2 * cap, now);
                    }
                }
            }
        }
        (verdicts.rehearsed as f64 / LENGTH as f64, waited as f64 / LENGTH as f64)
    }

    fn costs(in_order: u64, model: u64) -> Finding {
        Finding::Costs { in_order, model, stake: Stake::DEFAULT, is_whole: true }
    }

    #[test]
    fn trials_that_never_decide_keep_to_their_share() {
        let (trials, waited) = simulate(|_| Finding::Undecided);
        assert!(trials < 0.011 && waited == 0.0, "{trials} {waited}");
    }

    #[test]
    fn a_site_waits_only_for_a_clear_gain() {
        assert!(simulate(|_| costs(100, 20)).1 > 0.98);
        assert_eq!(simulate(|_| costs(100, 80)).1, 0.0);
    }

    #[test]
    fn a_gain_on_a_sample_gives_way_to_a_larger_loss() {
        let sample = Finding::Costs { in_order: 90, model: 0, stake: Stake::DEFAULT, is_whole: false };
        assert!(simulate(|_| sample).1 > 0.9);
        assert_eq!(simulate(|now| if now == 2 * CAP { costs(500, 600) } else { sample }).1, 0.0);
    }

    #[test]
    fn a_site_stops_waiting_soon_after_it_stops_gaining() {
        let (_, waited) = simulate(|now| if now < 10_000_000 { costs(100, 20) } else { costs(20, 100) });
        assert!((0.48..0.52).contains(&waited), "{waited}");
    }
}
