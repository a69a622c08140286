//! The solutions that each running `findall/3` has found. They are kept off the heap, so that
//! backtracking leaves them alone.

use super::constraints::TermCopy;
use super::vm::Silence;
use super::{Context, Machine, Outcome};
use crate::term::Word;

#[derive(Clone)]
struct Bag {
    /// The height of the choice stack when it was opened.
    level: usize,
    silence: Silence,
    off_model: bool,
    solutions: Vec<TermCopy>,
    /// How many solutions were only counted.
    tally: u64,
    bytes: usize,
}

impl Bag {
    fn emptied(&self) -> Bag {
        Bag { solutions: Vec::new(), tally: 0, bytes: 0, ..*self }
    }
}

#[derive(Clone, Copy)]
pub struct BagMark {
    count: usize,
    solutions: usize,
    tally: u64,
    bytes: usize,
}

/// The open bags, outermost first. A bag is named by its index.
#[derive(Default)]
pub struct Bags(Vec<Bag>);

pub type Collector = fn(&mut Context<'_>, &mut Bags, &[Word]) -> Outcome;

impl Bags {
    /// With no solution, it counts one. False if there is no such bag.
    #[inline]
    pub fn add(&mut self, index: usize, solution: Option<TermCopy>) -> bool {
        let Some(bag) = self.0.get_mut(index) else { return false };
        bag.bytes += solution.as_ref().map_or(0, |solution| solution.bytes() + size_of::<usize>());
        bag.tally += u64::from(solution.is_none());
        bag.solutions.extend(solution);
        true
    }
    /// Drops the bags whose `findall/3` was left by an exception, now that the choice stack has this height.
    pub fn drop_above(&mut self, level: usize) {
        while self.0.pop_if(|bag| bag.level > level).is_some() {}
    }

    /// How full the innermost one is.
    pub(super) fn mark(&self) -> BagMark {
        let (solutions, tally, bytes) =
            self.0.last().map_or((0, 0, 0), |bag| (bag.solutions.len(), bag.tally, bag.bytes));
        BagMark { count: self.0.len(), solutions, tally, bytes }
    }

    /// Takes out what has been added since.
    pub(super) fn return_to(&mut self, mark: BagMark) {
        self.0.truncate(mark.count);
        if let Some(bag) = self.0.last_mut() {
            bag.solutions.truncate(mark.solutions);
            (bag.tally, bag.bytes) = (mark.tally, mark.bytes);
        }
    }

    pub(super) fn len(&self) -> usize {
        self.0.len()
    }

    /// Whether the choice point at `index` is the one that closes a bag.
    pub fn rests_on(&self, index: usize) -> bool {
        self.0.binary_search_by_key(&index, |bag| bag.level).is_ok()
    }

    /// A copy in which the first `count` are empty.
    pub fn twin(&self, count: usize) -> Bags {
        Bags(
            self.0
                .iter()
                .enumerate()
                .map(|(index, bag)| if index < count { bag.emptied() } else { bag.clone() })
                .collect(),
        )
    }

    /// Takes out what is in the first `count`.
    pub fn harvest(&mut self, count: usize) -> Bags {
        Bags(self.0.iter_mut().take(count).map(|bag| std::mem::replace(bag, bag.emptied())).collect())
    }

    /// Adds what a later part of the same search has found, and the bags that it has opened. False if that is nothing.
    pub fn absorb(&mut self, later: Bags) -> bool {
        let is_news =
            later.0.len() > self.0.len() || later.0.iter().any(|bag| bag.tally > 0 || !bag.solutions.is_empty());
        for (index, mut bag) in later.0.into_iter().enumerate() {
            match self.0.get_mut(index) {
                Some(own) => {
                    own.solutions.append(&mut bag.solutions);
                    (own.tally, own.bytes) = (own.tally + bag.tally, own.bytes + bag.bytes);
                }
                None => self.0.push(bag),
            }
        }
        is_news
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&self.0[..]) + self.0.iter().map(|bag| bag.bytes).sum::<usize>()
    }
}

// The model may race a silent search. To add a solution must not be repeated, but a whole
// collection may be.
impl Machine {
    pub fn open_bag(&mut self) -> usize {
        let (level, silence, off_model) = (self.vm.choices().len(), self.vm.silence, self.scheduler.focus().off_model);
        self.note_effect(false);
        self.bags.0.push(Bag { level, silence, off_model, solutions: Vec::new(), tally: 0, bytes: 0 });
        self.bags.0.len() - 1
    }

    pub(super) fn collect_by(&mut self, collector: Collector, args: &[Word]) -> Outcome {
        let mut bags = std::mem::take(&mut self.bags);
        let outcome = collector(&mut self.context(), &mut bags, args);
        self.bags = bags;
        if let Ok(true) = outcome {
            self.note_effect(false);
        }
        outcome
    }

    /// Gives the solutions that were kept, and how many were counted.
    pub fn close_bag(&mut self, index: usize) -> Option<(Vec<TermCopy>, u64)> {
        let bag = self.bags.0.drain(index.min(self.bags.0.len())..).next()?;
        if bag.silence.effects() == self.vm.silence.effects() {
            (self.vm.silence, self.scheduler.focus_mut().off_model) = (bag.silence, bag.off_model);
        }
        Some((bag.solutions, bag.tally))
    }
}
