//! The machine whose turn it is. It alone has side effects, and it always runs on the thread that asked the query.
//!
//! At its border it takes the findings of the helpers after it, in order, and goes on as the first that has not finished.

use std::sync::Arc;

use super::division::Nature;
use super::helper::{Brief, Findings, Helper, Pool, Relayed, World};
use super::region::{Border, Region, Role, Stage, Window};
use crate::compile::{EXIT, Pc};
use crate::machine::Machine;
use crate::machine::stop::Stop;
use crate::term::Word;

/// A search gets a helper once it has gone on for this many grains.
const PATIENCE: u64 = 8;

pub struct Crew {
    brief: Brief,
    next: Option<Helper>,
    /// What the helpers take for granted, and the work that had been done when the search in hand began.
    world: World,
    began: u64,
    /// It doubles each time that the helpers' work is thrown away, until some is of use.
    patience: u64,
    answers: Vec<Relayed>,
}

impl Machine {
    /// Lets other threads help, if the limits allow more than one.
    pub fn employ_crew(&mut self) {
        if self.limits.jobs > 1 {
            let brief = Brief { pool: Arc::new(Pool::new(&self.limits)), variables: None };
            let crew =
                Crew { brief, next: None, world: World::default(), began: 0, patience: PATIENCE, answers: Vec::new() };
            self.region = Some(Region::new(Role::Leader(crew), Border::default(), 0));
        }
    }

    fn crew(&mut self) -> Option<&mut Crew> {
        if let Role::Leader(crew) = &mut self.region.as_mut()?.role { Some(crew) } else { None }
    }

    /// Says what the outermost run is asked for, if its answers are wanted one after another.
    pub fn relay_answers(&mut self, variables: Option<Arc<[Word]>>) {
        let began = self.vm.meter.total();
        if let Some(crew) = self.crew() {
            (crew.brief.variables, crew.began, crew.patience) = (variables, began, PATIENCE);
        }
    }

    /// If there are any, they are why the run has just succeeded, and it has no answer of its own.
    pub fn take_relayed(&mut self) -> Vec<Relayed> {
        self.crew().map_or(Vec::new(), |crew| std::mem::take(&mut crew.answers))
    }

    /// Stops the helpers, and takes their work back.
    pub(in crate::machine) fn take_back(&mut self) {
        let began = self.vm.meter.total();
        let Some(crew) = self.crew() else { return };
        if crew.next.take().is_some() {
            crew.patience = crew.patience.saturating_mul(2);
        }
        crew.began = began;
        self.region.iter_mut().for_each(|region| region.set_border(Border::default()));
    }

    /// Helpers must never be why a program runs out of memory.
    pub(in crate::machine) fn spare_memory(&mut self) {
        if self.region.is_some() && self.is_short_of_memory() {
            self.take_back();
        }
    }

    fn is_short_of_memory(&self) -> bool {
        self.memory() > self.limits.memory / 3
    }

    pub(super) fn lead(&mut self) -> Result<Option<Pc>, Stop> {
        self.check_world();
        self.offer_work(Stage::Failure);
        while self.region.as_mut().is_some_and(|region| !region.admits(self.vm.choices().len())) {
            self.succeed_helpers()?;
            if self.crew().is_some_and(|crew| !crew.answers.is_empty()) {
                return Ok(Some(EXIT));
            }
        }
        Ok(None)
    }

    fn check_world(&mut self) {
        let world = self.world();
        if self.crew().is_some_and(|crew| std::mem::replace(&mut crew.world, world) != world) {
            self.take_back();
        }
    }

    pub(super) fn offer_work(&mut self, stage: Stage) {
        let (now, total, grain) = (self.vm.meter.work(), self.vm.meter.total(), self.grain());
        let is_due = self.region.as_ref().is_some_and(|region| now >= region.due) && !self.is_within_item();
        let Some(region) = self.region.as_mut().filter(|_| is_due) else { return };
        region.due = now + grain;
        let lowest = region.window.lowest;
        let is_in_search = lowest > self.vm.choices().len() || self.nature(lowest - 1) != Nature::Wall;
        self.check_world();
        self.count_helpers();
        let is_short_of_memory = self.is_short_of_memory();
        let Some(crew) = self.crew() else { return };
        crew.began = if is_in_search { crew.began.min(total) } else { total };
        let age = total - crew.began;
        if age >= crew.patience.saturating_mul(grain) && !is_short_of_memory {
            let (brief, mut next) = (crew.brief.clone(), crew.next.take());
            self.recruit(&brief, age, stage, &mut next);
            self.crew().into_iter().for_each(|crew| crew.next = next.take());
        }
        self.region.iter_mut().for_each(|region| region.window = Window::from(now));
    }

    fn count_helpers(&mut self) {
        let Some(spent) = self.crew().map(|crew| crew.brief.pool.take_spent()) else { return };
        self.counts = self.statistics().plus(&spent);
        self.vm.meter.restate(self.counts.reductions, self.counts.work);
    }

    /// Its own region is finished. Nothing is taken until a helper with work left has been reached, so that the
    /// alternatives below the border stay true if it is interrupted, or finds a helper dead.
    fn succeed_helpers(&mut self) -> Result<(), Stop> {
        let (mut all, mut next) = (Vec::<Findings>::new(), self.crew().and_then(|crew| crew.next.take()));
        while all.last().is_none_or(|findings| findings.rest.is_none()) {
            let has_answers = all.iter().any(|findings| !findings.answers.is_empty());
            let recalled = next.map_or(Ok(None), |helper| helper.recall(self, has_answers));
            let Ok(Some(mut findings)) = recalled else {
                self.take_back();
                return recalled.map(drop);
            };
            next = findings.next.take();
            all.push(findings);
        }
        self.count_helpers();
        all.into_iter().for_each(|findings| self.adopt(findings));
        self.crew().into_iter().for_each(|crew| (crew.next, crew.patience) = (next.take(), PATIENCE));
        Ok(())
    }

    fn adopt(&mut self, Findings { bags, mut answers, rest, .. }: Findings) {
        let mut is_silent = !self.bags.absorb(bags) && answers.is_empty();
        self.crew().into_iter().for_each(|crew| crew.answers.append(&mut answers));
        let (counts, silent_from) = (self.statistics(), self.vm.silence.first_choice());
        let Some((rest, border)) = rest else {
            return self.vm.silence.begin_at(if is_silent { silent_from } else { usize::MAX });
        };
        let Machine { vm, scheduler, bets, domains, stores, linker, bags, .. } = *rest;
        (self.vm, self.scheduler, self.stores, self.linker) = (vm, scheduler, stores, linker);
        (self.bets, self.domains) = (bets, domains);
        self.vm.meter.restate(counts.reductions, counts.work);
        is_silent &= !self.bags.absorb(bags);
        // A search that has found nothing in any thread can still be started again from its top.
        if is_silent {
            self.vm.silence.begin_at(silent_from.min(self.vm.silence.first_choice()));
        }
        let (now, grain) = (self.vm.meter.work(), self.grain());
        if let Some(region) = &mut self.region {
            region.set_border(border);
            (region.window, region.due) = (Window::from(now), now + grain);
        }
    }
}
