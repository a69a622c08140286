//! Dividing a search between a machine and a copy of it.

use std::io;
use std::sync::Arc;

use super::region::{Border, Region, Stage};
use crate::io::{NoFiles, Streams};
use crate::machine::vm::{Alternative, Purpose};
use crate::machine::{Host, Machine};
use crate::term::{Tag, Word, atoms};

/// What a choice point is to a search.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Nature {
    /// Its alternatives can be shared out.
    Branch,
    /// Any machine may backtrack through it, but it is no place for a border.
    Passage,
    /// The search ends there, as under `findall/3` or `\+`.
    Wall,
}

impl Region {
    /// The index of the oldest choice point of which it has an alternative.
    pub(super) fn first_choice(&self) -> usize {
        self.edge - usize::from(self.border.quota > 0 && self.border.floor == self.edge)
    }
}

impl Machine {
    pub(super) fn nature(&self, index: usize) -> Nature {
        match self.vm.choices()[index].alternative {
            _ if self.bags.rests_on(index) => Nature::Wall,
            Alternative::Count(_) | Alternative::Values(_) | Alternative::Cursor(Purpose::Call) => Nature::Branch,
            Alternative::Clauses { version, .. } | Alternative::Cursor(Purpose::Indexed(version)) => {
                let procedure = &self.linker.code[version];
                let cuts = procedure.selection.sieve.cuts | procedure.selection.sieve.neck_cuts != 0
                    || procedure.indexed_cuts
                    || self.linker.analysis.definition_of(version).cuts_caller;
                match (procedure.counts_branches, cuts) {
                    (true, false) => Nature::Branch,
                    (true, true) => Nature::Passage,
                    (false, _) => Nature::Wall,
                }
            }
            Alternative::Catch | Alternative::None | Alternative::Search { .. } | Alternative::Race => Nature::Passage,
            _ => Nature::Wall,
        }
    }

    /// A machine in the same state, with no streams and no region. The first `inherited` bags are empty in it.
    pub(super) fn twin(&self, inherited: usize) -> Box<Machine> {
        let streams = Streams::new(Box::new(io::empty()), Box::new(io::sink()), Box::new(io::sink()));
        let (shows_warnings, warned) = (self.host.shows_warnings, self.host.warned.clone());
        let host = Host { shows_warnings, warned, ..Host::new(streams, Arc::new(NoFiles)) };
        Box::new(Machine {
            vm: self.vm.twin(),
            scheduler: self.scheduler.clone(),
            bets: self.bets.twin(),
            domains: self.domains.twin(),
            stores: self.stores.clone(),
            bags: self.bags.twin(inherited),
            linker: self.linker.clone(),
            calculator: self.calculator.clone(),
            counts: self.counts,
            depth: self.depth,
            ..Machine::new(self.database.clone(), self.builtins.clone(), host, self.limits.clone())
        })
    }

    /// The memory that a twin takes.
    pub(super) fn twin_bytes(&self) -> usize {
        self.vm.heap.bytes() + self.vm.choice_bytes() + self.linker.bytes() + self.stores.bytes()
    }

    /// Goes back to the choice point at `index`. What was above is another machine's, so no cleanup runs.
    pub(super) fn retreat_to(&mut self, index: usize) {
        self.end_bets_from(index + 1);
        self.vm.abandon_choices(index + 1);
        self.bags.drop_above(index);
        self.rewind();
        self.bets.note_answer();
        // The other machine may find answers there, so that part must never be run again.
        self.vm.silence.begin_at(index + 1);
    }

    /// How many alternatives the newest choice point has within `border`, up to `most`. It must have been restored.
    pub(super) fn alternatives(&self, border: Border, most: u64) -> u64 {
        let most = if self.vm.choices().len() == border.floor { most.min(border.quota) } else { most };
        let walked = most.min(1 << 20) as usize;
        let count = match self.vm.choices().last().map(|choice| choice.alternative) {
            Some(Alternative::Clauses { left, .. }) => left.count_ones().into(),
            Some(Alternative::Count(next)) => self.vm.value(1).as_int().map_or(most, |last| last.abs_diff(next) + 1),
            Some(Alternative::Values(position)) => self.positions_from(position).take(walked).count() as u64,
            _ => self.vm.cursor(self.vm.choices().len() - 1).into_iter().cloned().flatten().take(walked).count() as u64,
        };
        count.min(most)
    }

    /// Passes over `count` of them, which must not be all. Gives what is left of `border`.
    pub(super) fn skip_alternatives(&mut self, border: Border, count: u64) -> Border {
        let index = self.vm.choices().len() - 1;
        let alternative = match self.vm.choices()[index].alternative {
            Alternative::Clauses { version, running, left } => {
                Alternative::Clauses { version, running, left: (0..count).fold(left, |left, _| left & (left - 1)) }
            }
            Alternative::Count(next) => Alternative::Count(next + count as i64),
            Alternative::Values(position) => {
                Alternative::Values(self.positions_from(position).nth(count as usize).unwrap_or(position))
            }
            cursor => {
                (0..count).for_each(|_| _ = self.vm.advance_cursor());
                cursor
            }
        };
        self.vm.set_alternative(index, alternative);
        Border { quota: border.quota - if index + 1 == border.floor { count } else { 0 }, ..border }
    }

    /// Whether the choice point at `index` is one of `member/2`. It has only the rest of its list as an alternative.
    pub(super) fn is_on_list(&self, index: usize) -> bool {
        let Alternative::Clauses { version, .. } = self.vm.choices()[index].alternative else { return false };
        let key = self.linker.analysis.definition_of(version).key;
        key.module == atoms::SYSTEM && &*key.functor.name().name() == "$member"
    }

    /// The cells of that list, up to `most`, if it is the newest.
    pub(super) fn items_left(&self, most: u64) -> Option<Vec<Word>> {
        let (heap, index) = (&self.vm.heap, self.vm.choices().len().checked_sub(1)?);
        let first = self.is_on_list(index).then(|| heap.arg(self.vm.choices()[index].arguments, 0))?;
        let cell = |list: Word| Some(list).filter(|list| list.tag() == Tag::List);
        // A cyclic list has no end.
        Some(
            std::iter::successors(cell(first), |&list| cell(heap.arg(list, 1)))
                .take(heap.top().min(most as usize))
                .collect(),
        )
    }

    /// At a failure into `member/2`, makes two choice points of its one: for up to `count` items but at most half, and for the rest.
    pub(super) fn cleave_list(&mut self, count: u64) -> bool {
        if !self.vm.choices().len().checked_sub(1).is_some_and(|index| self.is_on_list(index)) {
            return false;
        }
        let (alternative, cells) = (self.rewind(), self.items_left(count.saturating_mul(2)).unwrap_or_default());
        let (front, [back, ..]) = cells.split_at(cells.len() / 2) else { return false };
        if front.is_empty() {
            return false;
        }
        self.vm.pop_choice();
        // Neither stands for the whole call, so neither may be started again.
        self.vm.silence.begin_at(self.vm.choices().len() + 2);
        self.vm.set(0, *back);
        self.push_choice(alternative, 3);
        let items: Vec<Word> = front.iter().map(|&cell| self.vm.heap.arg(cell, 0)).collect();
        let front = self.vm.heap.list(&items);
        self.vm.set(0, front);
        self.push_choice(alternative, 3);
        true
    }

    /// Whether an offer of work is better put off for a moment, until a failure comes back to a list that can be cleft.
    pub(super) fn is_within_item(&self) -> bool {
        let Some(window) = self.region.as_ref().map(|region| region.window) else { return false };
        window.lowest < self.vm.choices().len()
            && window.retries > 1
            && self.vm.meter.work() - window.since < 4 * self.grain()
            && self.is_on_list(window.lowest - 1)
    }

    /// Keeps about `target` units of work, and gives the rest to a twin, with the border that it has.
    ///
    /// The alternatives that the window has seen tell how large those to come are. A small share keeps all threads near the
    /// left end of the search, which is where a first answer is.
    pub(super) fn divide(&mut self, target: u64, stage: Stage) -> Option<(Box<Machine>, Border)> {
        let (window, least) = (self.region.as_ref()?.window, self.grain());
        let mut each = (self.vm.meter.work() - window.since) / window.retries.max(1) + 1;
        let is_own = !self.is_shared(window.lowest.saturating_sub(1));
        if stage == Stage::Failure
            && is_own
            && window.lowest == self.vm.choices().len()
            && self.cleave_list(target / each)
        {
            each = target + 1;
        }
        let (height, region) = (self.vm.choices().len(), self.region.as_ref()?);
        let border = region.border;
        let open = (region.first_choice()..window.lowest.min(height)).rev();
        let open = open.take_while(|&index| self.nature(index) != Nature::Wall);
        let mut branches = open.filter(|&index| self.nature(index) == Nature::Branch).peekable();
        let mut rest = branches.peek().map(|_| self.twin(usize::MAX))?;
        let kept = loop {
            let (index, wanted) = (branches.next()?, target / each);
            rest.retreat_to(index);
            let left = rest.alternatives(border, 2 * wanted + 2);
            let has_own = stage == Stage::Call || index + 1 < height;
            let quota = wanted.max((!has_own).into()).min(left / 2);
            let is_worthwhile = each.saturating_mul(quota + u64::from(has_own)) > least / 2;
            if (left > wanted || branches.peek().is_none()) && is_worthwhile {
                break Border { floor: index + 1, quota };
            }
            each = each.saturating_mul(left + window.retries.max(1));
        };
        let border = rest.skip_alternatives(border, kept.quota);
        self.region.as_mut()?.set_border(kept);
        Some((rest, border))
    }
}
