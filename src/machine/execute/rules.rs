//! Posting constraints: a `dif/2`, or an atom that guarded rules are tried on. The atom is stored only
//! if it outlives the attempt.

use crate::compile::{FAIL, GoalContext, Pc};
use crate::machine::Machine;
use crate::machine::constraints::{Firing, Matcher, StoredAtom, post_dif};
use crate::machine::scheduler::{State, Suspension};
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

    /// The entry of the predicate that tries the rules on an atom, and whether it is sensitive.
    fn retry_of(&mut self, atom: &RuleAtom) -> Option<(Pc, bool)> {
        let schedule = self.database.schedule_of(atom.key.module, self.database.flags.schedule);
        let context = GoalContext { module: atom.key.module, schedule, outer_cut: false };
        let version = self.linker.simple_goal(&self.database, atom.retry, context)?;
        Some((self.linker.code.entry(version), !self.linker.code[version].pure))
    }

    /// Calls the rules on a stored atom one of whose variables was bound.
    pub(super) fn retry_atom(&mut self, woken: Suspension) -> Pc {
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
        let (stored, heap) = (StoredAtom::from_term(&self.vm.heap, active), &mut self.vm.heap);
        let goal = match stored {
            Some(stored) if !stored.0.is_done(heap) => stored.goal(heap),
            None if heap.functor(active) == Some(atom.key.functor) => active,
            _ => return Ok(heap.unify(fired, Word::NIL)),
        };
        let is_sensitive = stored.is_none() && self.retry_of(&atom).is_some_and(|retry| retry.1);
        if is_sensitive && self.scheduler.is_speculative() {
            return Err(Stop::Defer);
        }
        let (first, mut from) = (self.context().natural(first)?, self.context().integer(from)?);
        for (index, occurrence) in atom.occurrences.iter().enumerate().skip(first) {
            let Some(mut firing) = self.find_firing(occurrence, goal, active, std::mem::take(&mut from))? else {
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

    fn store_atom(&mut self, declaration: usize, goal: Word, is_sensitive: bool) -> StoredAtom {
        self.counts.suspensions += 1;
        self.store().add(declaration, goal, is_sensitive)
    }

    fn find_firing(
        &mut self,
        occurrence: &Occurrence,
        goal: Word,
        active: Word,
        from: i64,
    ) -> Result<Option<Firing>, Stop> {
        let Machine { vm, calculator, stores, limits, .. } = self;
        Matcher { vm, calculator, stores, limits }.find(occurrence, goal, active, from).map_err(Stop::Limit)
    }
}
