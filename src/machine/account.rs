//! The account that pays for all running ahead, and the one decision to run ahead or not.
//!
//! Work from left to right is free. A search that follows the model is a *bet*, and all of its work is paid
//! from here. A bet ends when its funds do. So with `W` the work of a query from left to right:
//!
//! ```text
//! spent  ≤  allowance  +  in_order / BEST_SHARE  +  saved / SAVINGS_SHARE  ≤  allowance + W / 2
//! ```
//!
//! since `in_order` is a part of `W` that has been done, and `saved` a part that has been skipped. A bet
//! keeps back a little for the step that it is in. If that overdraws, the debt is repaid before any other bet begins.
//!
//! The rest decides only how far below the bound a query stays. Each *place*, which is a goal at which searches
//! begin, has its own balance and its own share, so that one which loses cannot spend what another has won.

use rustc_hash::FxHashMap;

use crate::compile::Pc;
use crate::machine::tuning::{
    BEST_SHARE, DECAY, KEPT, LAST_STEP, LEAST_BET, PATIENCE, PROMISE, SAVINGS_SHARE, SHORT_QUERY, WORST_SHARE,
};

#[derive(Clone, Copy, PartialEq, Eq)]
pub struct PlaceId(usize);

#[derive(Clone)]
struct Place {
    balance: u64,
    share: u64,
    /// The funds that its next bet needs.
    price: u64,
    /// What its bets have lost since one won.
    losses: u64,
    latest: Option<Outcome>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Outcome {
    Won,
    Lost,
    /// It gained too little to pay for itself, or ended before it could show what it would save of a vast search.
    Drawn,
    /// The model would lose an error or a random number here, so there are no more bets.
    Void,
}

impl Outcome {
    fn has_gained(self) -> bool {
        matches!(self, Outcome::Won | Outcome::Drawn)
    }
}

impl Place {
    fn has_gained(&self) -> bool {
        self.latest.is_some_and(Outcome::has_gained)
    }
}

#[derive(Clone, Default)]
pub struct Account {
    opening: u64,
    /// What is left of the allowance. Below zero, it is the debt.
    allowance: i64,
    places: Vec<Place>,
    ids: FxHashMap<(Pc, Pc), PlaceId>,
    in_order: u64,
    saved: u64,
    spent: u64,
    /// How many places have gained by their latest bet.
    winners: usize,
}

/// Whether a bet that has saved and spent this much has won.
pub fn pays(saved: u64, spent: u64) -> bool {
    saved / SAVINGS_SHARE > spent
}

/// Whether it would have won, if its savings have been put far too low. Most estimates are too low.
pub fn is_promising(saved: u64, spent: u64) -> bool {
    pays(saved.saturating_mul(PROMISE), spent)
}

impl Account {
    pub fn new(allowance: u64) -> Account {
        Account { opening: allowance, allowance: allowance as i64, ..Account::default() }
    }

    /// A place is known by where its goal returns to, and where its searches end: `permutation/2` has callers that gain
    /// and callers that do not.
    pub fn place(&mut self, resume: Pc, drain: Pc) -> PlaceId {
        let price = self.least_bet();
        *self.ids.entry((resume, drain)).or_insert_with(|| {
            self.places.push(Place { balance: 0, share: BEST_SHARE, price, losses: 0, latest: None });
            PlaceId(self.places.len() - 1)
        })
    }

    pub fn least_bet(&self) -> u64 {
        (self.opening / LEAST_BET).max(1)
    }

    /// What a bet keeps back for the step that it is in.
    pub fn reserve(&self) -> u64 {
        LAST_STEP.min(self.opening / 8)
    }

    pub fn is_short(&self) -> bool {
        self.spent <= self.opening / SHORT_QUERY
    }

    pub fn is_patient(&self) -> bool {
        self.spent <= self.opening / PATIENCE
    }

    /// The part of the allowance that a place may draw on, or the debt.
    fn drawable(&self, place: &Place) -> i64 {
        if self.is_short() || place.share == BEST_SHARE { self.allowance } else { self.allowance.min(0) }
    }

    pub fn funds(&self, id: PlaceId) -> u64 {
        let place = &self.places[id.0];
        place.balance.saturating_add_signed(self.drawable(place))
    }

    /// Whether a place can make a bet that costs `extra` more than usual.
    pub fn can_afford(&self, id: PlaceId, extra: u64) -> bool {
        let can = !self.is_void(id) && self.funds(id) >= self.places[id.0].price + extra;
        debug_assert!(!can || self.spent <= self.income(), "no bet begins in debt");
        can
    }

    /// Whether a search follows the model from its start. Otherwise it has to earn that from left to right.
    pub fn is_open(&self, id: PlaceId) -> bool {
        let place = &self.places[id.0];
        (place.has_gained() || self.drawable(place) >= place.price as i64) && self.can_afford(id, 0)
    }

    /// Whether a bet that has spent this much has to show some promise before it goes on.
    pub fn needs_promise(&self, id: PlaceId, spent: u64) -> bool {
        self.places[id.0].balance == 0 && self.allowance > 0 && !self.is_short() && spent >= self.least_bet()
    }

    /// Whether any place is likely to be open.
    pub fn has_hope(&self) -> bool {
        self.winners > 0 || self.is_short()
    }

    pub fn is_void(&self, id: PlaceId) -> bool {
        self.places[id.0].latest == Some(Outcome::Void)
    }

    pub fn has_lost(&self, id: PlaceId) -> bool {
        self.places[id.0].share != BEST_SHARE
    }

    /// Whether a bet that has saved and spent this much has no need to count what else it saves.
    pub fn is_rich(&self, id: PlaceId, saved: u64, spent: u64) -> bool {
        let place = &self.places[id.0];
        let has_won = pays(saved, spent) || place.latest == Some(Outcome::Won);
        has_won && place.balance >= 2 * spent + place.price
    }

    fn income(&self) -> u64 {
        self.opening + self.in_order / BEST_SHARE + self.saved / SAVINGS_SHARE
    }

    fn receive(&mut self, id: PlaceId, amount: u64) {
        let repaid = amount.min(self.allowance.min(0).unsigned_abs());
        self.allowance += repaid as i64;
        self.places[id.0].balance += amount - repaid;
    }

    /// A search of this place has done `work` from left to right.
    pub fn earn(&mut self, id: PlaceId, work: u64) {
        self.in_order += work;
        self.receive(id, work / self.places[id.0].share);
    }

    /// A bet has passed a part of its search that would have taken `work` from left to right.
    pub fn save(&mut self, id: PlaceId, work: u64) {
        self.saved += work;
        self.receive(id, work / SAVINGS_SHARE);
    }

    pub fn pay(&mut self, id: PlaceId, work: u64) {
        let place = &mut self.places[id.0];
        let own = work.min(place.balance);
        place.balance -= own;
        self.allowance -= (work - own) as i64;
        self.spent += work;
    }

    /// A bet has ended. Unless it won, the next is twice as large, so that a dear start is paid for in the end.
    pub fn settle(&mut self, id: PlaceId, outcome: Outcome, spent: u64) {
        let least = self.least_bet();
        let place = &mut self.places[id.0];
        self.winners = self.winners + usize::from(outcome.has_gained()) - usize::from(place.has_gained());
        place.losses = if outcome == Outcome::Won { 0 } else { place.losses + spent.max(least / DECAY) };
        (place.share, place.price) = match outcome {
            // The last levels of a search are too small to say anything of the rest.
            Outcome::Lost if place.losses < least => (place.share, least),
            Outcome::Won => (BEST_SHARE, spent.max(1)),
            Outcome::Drawn => (BEST_SHARE.max(place.share / DECAY), least.max(2 * spent)),
            Outcome::Lost | Outcome::Void => (WORST_SHARE.min(DECAY * place.share), least.max(2 * spent)),
        };
        (place.balance, place.latest) = (place.balance.min(KEPT * spent), Some(outcome));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const OPENING: u64 = 6400;

    /// Runs a million units from left to right, with a bet whenever one can be afforded. Gives what was spent.
    fn spent_with(mut bet: impl FnMut(&mut Account, PlaceId) -> (Outcome, u64)) -> u64 {
        let mut account = Account::new(OPENING);
        let place = account.place(0, 0);
        for _ in 0..1000 {
            account.earn(place, 1000);
            if account.can_afford(place, 0) {
                let (outcome, spent) = bet(&mut account, place);
                account.pay(place, spent);
                account.settle(place, outcome, spent);
            }
        }
        account.spent
    }

    #[test]
    fn bets_that_never_finish_keep_to_the_best_share() {
        let spent = spent_with(|account, place| (Outcome::Drawn, account.funds(place)));
        assert!((100_000..=OPENING + 1_000_000 / BEST_SHARE).contains(&spent), "{spent}");
    }

    #[test]
    fn bets_that_lose_fall_to_the_worst_share() {
        let spent = spent_with(|_, _| (Outcome::Lost, 100));
        assert!((4_000..=OPENING + 1_000_000 / WORST_SHARE).contains(&spent), "{spent}");
    }

    #[test]
    fn a_debt_is_repaid_before_any_place_bets_again() {
        let mut account = Account::new(OPENING);
        let [debtor, other] = [0, 1].map(|resume| account.place(resume, 0));
        account.pay(debtor, OPENING + 1000);
        account.earn(other, 1000 * BEST_SHARE);
        assert_eq!(account.funds(other), 0);
        account.earn(other, 1000 * BEST_SHARE);
        assert_eq!(account.funds(other), 1000);
    }

    #[test]
    fn one_lucky_search_does_not_pay_for_losses_ever_after() {
        let mut account = Account::new(0);
        let place = account.place(0, 0);
        account.save(place, 1 << 40);
        account.pay(place, 100);
        account.settle(place, Outcome::Won, 100);
        assert!(account.is_open(place));
        assert_eq!(account.funds(place), KEPT * 100);
    }

    #[test]
    fn a_place_that_has_lost_leaves_the_rest_of_the_allowance_to_others() {
        let mut account = Account::new(OPENING);
        let [loser, other] = [0, 1].map(|resume| account.place(resume, 0));
        while account.is_open(loser) {
            account.pay(loser, 10);
            account.settle(loser, Outcome::Lost, 10);
        }
        assert!(account.is_open(other) && account.funds(other) > OPENING / 2);
    }
}
