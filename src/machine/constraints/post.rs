//! Posting constraints: a `dif/2`, or an atom that guarded rules are tried on. The atom is stored only
//! if it outlives the attempt.

use crate::compile::{FAIL, GoalContext, Pc};
use crate::machine::Machine;
use crate::machine::agenda::{State, Suspension};
use crate::machine::constraints::{Firing, Matcher, StoredAtom, post_dif};
use crate::machine::stop::{Outcome, Stop};
use crate::program::{Occurrence, RuleAtom};
use crate::term::Word;

impl Machine {
    pub fn dif(&mut self, left: Word, right: Word) -> bool {
        if !left.is_pointer() && !right.is_pointer() {
            return left != right;
        }
        self.counts.suspensions += 1;
        post_dif(&mut self.vm.heap, left, right).inspect(|&dif| self.trace(|narrator| narrator.wait(dif))).is_some()
    }

    /// The atoms in the store, oldest first: all of them, or those that have the name of `like`.
    pub fn stored_atoms(&mut self, like: Option<Word>) -> Vec<Word> {
        self.store().atoms(like)
    }

    /// `'$in_store'/4`: some atoms that may match, from a serial number on, and where to go on or else `[]`.
    pub fn in_store(&mut self, args: &[Word]) -> Outcome {
        let (atoms, next) = self.store().some_atoms(args[0], args[1].as_int());
        let mut context = self.context();
        Ok(context.give_with(args[2], |heap| heap.list(&atoms))?
            && context.give(args[3], next.map_or(Word::NIL, Word::int))?)
    }

    /// The entry of the predicate that tries the rules on an atom, and whether it is sensitive.
    fn retry_of(&mut self, atom: &RuleAtom) -> Option<(Pc, bool)> {
        let schedule = self.database.schedule_of(atom.key.module, self.database.flags.schedule);
        let context = GoalContext { module: atom.key.module, schedule, outer_cut: false };
        let version = self.linker.simple_goal(&self.database, atom.retry, context)?;
        Some((self.linker.code.entry(version), !self.linker.code[version].pure))
    }

    /// Calls the rules on a stored atom one of whose variables was bound.
    pub(in crate::machine) fn retry_atom(&mut self, woken: Suspension) -> Pc {
        let stored = StoredAtom(woken);
        if !woken.is_done(&self.vm.heap) {
            woken.set_state(&mut self.vm.heap, State::WAITING);
            self.store().file(stored);
        }
        self.vm.set_arguments(&[woken.0, Word::int(0), Word::int(0)]);
        let atom = self.database.rules.atoms[stored.declaration(&self.vm.heap)].clone();
        self.retry_of(&atom).map_or(FAIL, |retry| retry.0)
    }

    /// `'$rewrite'/5`: commits to the first rule that applies, from an occurrence and a partner on.
    /// The active atom is a new goal, or one that is in the store.
    pub fn rewrite(&mut self, args: &[Word]) -> Outcome {
        let &[number, active, first, from, fired] = args else { return Ok(false) };
        let number = self.context().natural(number)?;
        let Some(atom) = self.database.rules.atoms.get(number).cloned() else { return Ok(false) };
        let Some((stored, goal)) = self.active_atom(&atom, active) else {
            return self.context().give(fired, Word::NIL);
        };
        let is_sensitive = stored.is_none() && self.retry_of(&atom).is_some_and(|retry| retry.1);
        if is_sensitive && self.is_speculative() {
            return Err(Stop::Defer);
        }
        let (first, mut from) = (self.context().natural(first)?, self.context().integer(from)?);
        for (index, occurrence) in atom.occurrences.iter().enumerate().skip(first) {
            let Some(mut firing) = self.find_firing(occurrence, goal, active, &[std::mem::take(&mut from)])? else {
                continue;
            };
            let partner = Word::int(firing.first_serial(&self.vm.heap));
            self.trace(|narrator| narrator.rewrite(&occurrence.rule, goal));
            self.counts.rewrites += 1;
            firing.commit(occurrence, &mut self.store());
            if !occurrence.heads[0].is_removed {
                let kept = stored.unwrap_or_else(|| self.store_atom(number, goal, is_sensitive));
                firing.passed.extend([kept.0.0, Word::count(index), partner]);
            } else if let Some(stored) = stored {
                self.store().remove(stored);
            }
            return self.context().give_with(fired, |heap| heap.compound(occurrence.tag, &firing.passed));
        }
        if stored.is_none() {
            let stored = self.store_atom(number, goal, is_sensitive);
            self.trace(|narrator| narrator.stored_atom(stored.0, goal));
        }
        Ok(self.vm.heap.unify(fired, Word::NIL))
    }

    /// The record of the active atom if it has one, and its goal. `None` if it has been removed.
    fn active_atom(&self, atom: &RuleAtom, active: Word) -> Option<(Option<StoredAtom>, Word)> {
        let heap = &self.vm.heap;
        match StoredAtom::from_term(heap, active) {
            Some(stored) => (!stored.0.is_done(heap)).then(|| (Some(stored), stored.goal(heap))),
            None => (heap.functor(active) == Some(atom.key.functor)).then_some((None, active)),
        }
    }

    /// The records in a list, if it holds nothing else.
    fn records_in(&self, list: Word) -> Option<Vec<StoredAtom>> {
        self.vm.heap.items(list).0.into_iter().map(|item| StoredAtom::from_term(&self.vm.heap, item)).collect()
    }

    /// `'$match_rule'/5`: offers the next match for a constraint of CHR, and commits to nothing. It goes on after the
    /// list of partners that it offered last, or starts the occurrence if that is 0.
    pub fn match_rule(&mut self, args: &[Word]) -> Outcome {
        let &[number, active, first, after, offer] = args else { return Ok(false) };
        let (number, mut first) = (self.context().natural(number)?, self.context().natural(first)?);
        let (Some(atom), Some(after_records)) =
            (self.database.rules.atoms.get(number).cloned(), self.records_in(after))
        else {
            return Ok(false);
        };
        let Some((stored, goal)) = self.active_atom(&atom, active) else {
            return self.context().give(offer, Word::NIL);
        };
        let mut from: Vec<i64> = after_records.iter().map(|record| record.serial(&self.vm.heap)).collect();
        from.last_mut().into_iter().for_each(|last| *last += 1);
        first += usize::from(after == Word::NIL);
        for (index, occurrence) in atom.occurrences.iter().enumerate().skip(first) {
            if let Some(mut found) = self.find_firing(occurrence, goal, active, &std::mem::take(&mut from))? {
                found.passed.extend([active, Word::count(index), self.vm.heap.list(&found.partners)]);
                return self.context().give_with(offer, |heap| heap.compound(occurrence.tag, &found.passed));
            }
        }
        if stored.is_none() {
            let stored = self.store_atom(number, goal, true);
            self.trace(|narrator| narrator.stored_atom(stored.0, goal));
        }
        self.context().give(offer, Word::NIL)
    }

    /// `'$commit_rule'/5`: commits to a match that was offered, and gives the record of the active atom if it is kept.
    pub fn commit_rule(&mut self, args: &[Word]) -> Outcome {
        let &[number, active, index, partners, kept] = args else { return Ok(false) };
        let (number, index) = (self.context().natural(number)?, self.context().natural(index)?);
        let (Some(atom), Some(partners)) = (self.database.rules.atoms.get(number).cloned(), self.records_in(partners))
        else {
            return Ok(false);
        };
        let occurrence = atom.occurrences.get(index).filter(|occurrence| occurrence.heads.len() == partners.len() + 1);
        let (Some(occurrence), Some((stored, goal))) = (occurrence, self.active_atom(&atom, active)) else {
            return Ok(false);
        };
        self.trace(|narrator| narrator.rewrite(&occurrence.rule, goal));
        self.counts.rewrites += 1;
        let active = match stored {
            None if occurrence.heads[0].is_removed => active,
            None => self.store_atom(number, goal, true).0.0,
            Some(stored) => {
                occurrence.heads[0].is_removed.then(|| self.store().remove(stored));
                active
            }
        };
        let records: Vec<Word> = [active].into_iter().chain(partners.iter().map(|partner| partner.0.0)).collect();
        Firing::of_records(&mut self.vm.heap, occurrence, &records).commit(occurrence, &mut self.store());
        self.context().give(kept, active)
    }

    fn store_atom(&mut self, declaration: usize, goal: Word, is_sensitive: bool) -> StoredAtom {
        self.counts.suspensions += 1;
        self.store().add(declaration, goal, is_sensitive)
    }

    fn find_firing(
        &mut self,
        occurrence: &Occurrence,
        goal: Word,
        active: Word,
        from: &[i64],
    ) -> Result<Option<Firing>, Stop> {
        let Machine { vm, calculator, stores, limits, .. } = self;
        Matcher { vm, calculator, stores, limits }.find(occurrence, goal, active, from).map_err(Stop::Limit)
    }
}
