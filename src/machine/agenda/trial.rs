//! Measuring whether waiting pays.
//!
//! Pure goals can be run twice. A *rehearsal* runs a search up to its first sensitive goal, counts the
//! work, and takes everything back. A *trial* is two rehearsals from the same state: one from left to
//! right, and one by the model. If the search is too large for either to finish, the two are compared
//! on how many answers they reach, or on how late the domains show its tests to be, or else on a subtree
//! that the first one finishes.

use super::budget::Stake;

/// The way that a rehearsal schedules its goals.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Manner {
    /// A call that is leftmost branches at once.
    InOrder,
    Model,
    /// By the model, but only until a choice has to be made.
    Determinate,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum End {
    /// It has tried every alternative, or reached an answer that a cut commits to.
    Finished,
    #[default]
    OutOfWork,
    Raised,
}

/// What a rehearsal has measured.
#[derive(Clone, Copy, Debug, Default)]
pub struct Measure {
    pub end: End,
    pub work: u64,
    /// The work before the first choice, which a larger search would not do more often.
    pub setup: Option<u64>,
    pub alternatives: u64,
    /// How often it reached a sensitive goal.
    pub answers: u64,
    /// From left to right, the work on trying sensitive goals that did not fail. Either way they are yet to be run.
    pub vain: u64,
    /// A goal that waited was given a value of the wrong type, or one that draws a random number.
    /// What it should do then depends on which goal bound that, and only left-to-right order knows.
    pub is_in_doubt: bool,
    pub subtree: Option<Subtree>,
    /// From left to right, a failure that its domains see once is repeated 2 to this power times.
    pub lateness: u32,
}

impl Measure {
    /// A stake that covers this rehearsal by the model well, and also a part of the same search
    /// that took `work` for its `alternatives`.
    fn stake(&self, work: u64, alternatives: u64) -> Stake {
        let units = |work: u64| u32::try_from(2 * work).unwrap_or(u32::MAX).max(Stake::DEFAULT.ration);
        let per_alternative = (work / (alternatives + 1)).max(self.work / (self.alternatives + 1));
        Stake { start: units(4 * self.setup.unwrap_or(self.work)), ration: units(per_alternative) }
    }
}

/// One subtree, searched in both ways.
#[derive(Clone, Copy, Debug)]
pub struct Subtree {
    pub in_order: u64,
    pub model: Sample,
}

/// What the model made of a subtree.
#[derive(Clone, Copy, Debug)]
pub struct Sample {
    pub work: u64,
    pub alternatives: u64,
    pub setup: Option<u64>,
    pub is_finished: bool,
}

/// How much work a rehearsal may take.
#[derive(Clone, Copy)]
pub struct Cap {
    pub total: u64,
    /// How much of that may go by without a failure, which is how a goal that runs away shows.
    pub stretch: u64,
    /// Its run-ahead budget.
    pub credit: u64,
}

impl Cap {
    /// A goal that runs away takes all the work, and the rehearsal ends there.
    pub fn of(total: u64) -> Cap {
        Cap { total, stretch: total, credit: u64::MAX }
    }

    /// A goal that runs away is parked once it has taken a third. The goals after it may take as much again.
    pub fn parking(total: u64) -> Cap {
        Cap { credit: total / 3, ..Cap::of(total) }
    }
}

/// A rehearsal in progress.
#[derive(Clone)]
pub struct Rehearsal {
    pub manner: Manner,
    /// The time by the work meter when it began, not counting rehearsals within it.
    pub started: u64,
    /// The index of the choice point that takes it back.
    pub barrier: usize,
    pub cap: Cap,
    pub measure: Measure,
    /// The count of alternatives at the latest check, and the work when it was first seen.
    stretch: (u64, u64),
}

impl Rehearsal {
    pub fn new(manner: Manner, barrier: usize, cap: Cap, now: u64) -> Rehearsal {
        Rehearsal { manner, barrier, started: now, cap, measure: Measure::default(), stretch: (0, 0) }
    }

    /// What it may still do, now that it has tried this many alternatives.
    pub fn work_left(&mut self, alternatives: u64, now: u64) -> Option<u64> {
        let work = now - self.started;
        if self.stretch.0 != alternatives {
            self.stretch = (alternatives, work);
        }
        self.cap.total.min(self.stretch.1 + self.cap.stretch).checked_sub(work)
    }

    /// Whether a subtree that takes this much work from left to right is a better one to compare on.
    /// A small one is taken in case that no sizeable one comes.
    pub fn wants_subtree(&self, work: u64) -> bool {
        let sizeable = self.cap.total / 8;
        match self.measure.subtree {
            None => work >= sizeable / 4,
            Some(Subtree { in_order, model }) => work >= sizeable && in_order < sizeable && model.is_finished,
        }
    }
}

/// What a trial says.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Finding {
    /// The work that each way takes, or at least takes, for the whole search or the same piece of it.
    Costs { in_order: u64, model: u64, stake: Stake, is_whole: bool },
    /// Neither way finished anything that could be compared.
    Undecided,
    /// The model would lose an error or a random number.
    InOrderOnly,
}

impl Finding {
    pub fn of(in_order: &Measure, model: &Measure) -> Finding {
        const ENOUGH_ANSWERS: u64 = 4;
        const VERY_LATE: u32 = 12;
        let is_whole = in_order.end != End::OutOfWork || model.end != End::OutOfWork;
        let costs = |in_order, work, alternatives| Finding::Costs {
            in_order,
            model: work,
            stake: model.stake(work, alternatives),
            is_whole,
        };
        let setup = model.setup.unwrap_or(0);
        // Outside a rehearsal, machine code makes the choices, at a fraction of what they are charged.
        let for_real = |in_order: u64| in_order / 2;
        match (in_order.end, model.end, in_order.subtree) {
            (End::Raised, ..) | (_, End::Raised, _) if model.is_in_doubt => Finding::InOrderOnly,
            // Answers come in the same order, so they mark the same points of the search.
            (End::OutOfWork, End::OutOfWork, _) if in_order.answers.max(model.answers) >= ENOUGH_ANSWERS => costs(
                for_real(in_order.work.saturating_sub(in_order.vain)) * model.answers / in_order.answers.max(1),
                model.work - setup,
                model.alternatives,
            ),
            // No sample can show a gain of this size. Prolog either gets to all that runs ahead, or fails that often.
            (End::OutOfWork, End::OutOfWork, _) if model.lateness >= VERY_LATE => {
                let stake = model.stake(model.work, model.alternatives);
                let stake = Stake { start: stake.start.max(1 << model.lateness.min(24)), ..stake };
                Finding::Costs { in_order: 16 * in_order.work, model: model.work, stake, is_whole: true }
            }
            // One subtree may be unlike the others, so it counts for half. Real pruning gains far more.
            (End::OutOfWork, End::OutOfWork, Some(Subtree { in_order, model: sample })) if model.setup.is_some() => {
                let work = sample.work.saturating_sub(sample.setup.unwrap_or(setup));
                let finding = costs(in_order / 2, work, sample.alternatives);
                // If only leaving out the setup makes it a gain, it must outweigh the alternative that leads to it.
                let alternative = (model.work - setup) / (model.alternatives + 1);
                let is_doubtful = in_order < 3 * sample.work && in_order < 4 * alternative;
                if finding.gain() > 0 && is_doubtful { Finding::Undecided } else { finding }
            }
            (End::OutOfWork, End::OutOfWork, _) => Finding::Undecided,
            // The search may be endless from left to right, and the model is known to end it.
            (End::OutOfWork, ..) => costs(2 * in_order.work, model.work, model.alternatives),
            _ => costs(for_real(in_order.work), model.work, model.alternatives),
        }
    }

    /// What the rehearsal from left to right says by itself: the model ran away in a subtree that it finished.
    pub fn of_runaway(in_order: &Measure) -> Option<Finding> {
        let subtree = in_order.subtree.filter(|subtree| in_order.end != End::Raised && !subtree.model.is_finished)?;
        Some(Finding::Costs {
            in_order: subtree.in_order,
            model: subtree.model.work,
            stake: Stake::DEFAULT,
            is_whole: false,
        })
    }

    /// Whether waiting wins, but only on a part of the search.
    pub fn is_partial_gain(self) -> bool {
        matches!(self, Finding::Costs { is_whole: false, .. }) && self.gain() > 0
    }

    /// How much work waiting saves. Counts only approximate time, so a small gain is taken for none.
    pub fn gain(self) -> i64 {
        /// The next search from the same site may need a survey, which costs more than this.
        const NEGLIGIBLE: u64 = 8;
        match self {
            Finding::Costs { in_order, model, .. } => in_order as i64 - (model + model / 2 + NEGLIGIBLE) as i64,
            _ => 0,
        }
    }
}
