//! Running clauses as they are stored: those of dynamic predicates, and of large static ones.

use std::sync::Arc;

use super::call::Course;
use crate::analysis::VersionId;
use crate::compile::{FAIL, PROCEED, Pc};
use crate::machine::Machine;
use crate::machine::ahead::Sampling;
use crate::machine::select::{Candidates, first_two_stored, stored_matches, unify_head};
use crate::machine::stop::{Next, Outcome};
use crate::machine::vm::{Alternative, Purpose, cost};
use crate::program::{Clause, Cursor, Key};
use crate::term::Word;

impl Machine {
    pub(in crate::machine) fn call_dynamic(&mut self, key: Key) -> Next {
        let arity = key.functor.arity();
        self.vm.meter.charge(cost::LOOKUP);
        let found = stored_matches(&mut self.database, key, &self.vm.heap, self.vm.arguments(arity));
        self.try_first(found, Purpose::Call, arity)
    }

    /// `clause/2` and `retract/1`.
    pub fn match_clauses(&mut self, key: Key, head: Word, body: Word, purpose: Purpose) -> Outcome {
        let heap = &self.vm.heap;
        let Some((first, rest)) = first_two_stored(&mut self.database, key, heap, heap.args(head)) else {
            return Ok(false);
        };
        self.vm.set_arguments(&[head, body, key.module.into()]);
        self.vm.note_level();
        let level = self.vm.level();
        if rest.is_some() {
            self.push_cursor_choice(&first, purpose, 3);
        }
        let next = self.try_stored_clause(&first, purpose);
        // The cursor is made last. While one exists, removing a clause has to copy part of the predicate.
        if let Some(cursor) = rest.and_then(|rest| rest.cursor(&mut self.database)) {
            self.vm.attach_cursor(level, cursor);
        }
        Ok(next? != FAIL)
    }

    pub(in crate::machine) fn select_indexed(&mut self, version: VersionId, pc: Pc) -> Next {
        let (procedure, purpose) = (&self.linker.code[version], Purpose::Indexed(version));
        if procedure.declared.is_some() {
            return self.select_declared(version, pc);
        }
        if self.scheduler.is_ahead() && procedure.indexed_cuts {
            return Ok(self.drain_for_call(version, pc));
        }
        self.vm.meter.charge(cost::LOOKUP);
        let Some((first, rest)) = self.selector().indexed_matches(version) else { return Ok(FAIL) };
        self.vm.note_level();
        let Some(second) = rest.as_ref().and_then(Cursor::peek) else { return self.try_stored_clause(&first, purpose) };
        if !self.selector().are_plain_candidates([&first, second]) {
            match self.scan_candidates(version) {
                Candidates::None => return Ok(FAIL),
                Candidates::One(only) => return self.try_stored_clause(&only, purpose),
                Candidates::Several(_) => {}
            }
        }
        match self.course(version, pc)? {
            Course::After(next) => Ok(next),
            Course::Branch => self.try_first(Some((first, rest)), purpose, self.linker.code[version].arity),
            Course::Sample => self.sample_stored(first, rest, version),
            Course::Wait => Ok(self.wait_for_candidates(version, !0)),
        }
    }

    /// In a probe. A long table is not counted to its end, so its estimate is too low.
    #[cold]
    fn sample_stored(&mut self, first: Arc<Clause>, rest: Option<Cursor>, version: VersionId) -> Next {
        let clauses = || std::iter::once(first.clone()).chain(rest.clone().into_iter().flatten());
        let found = match self.sampling() {
            Sampling::None => None,
            Sampling::All => Some((first, rest)),
            Sampling::One => {
                let count = clauses().take(self.funds() as usize / 4 + 1).count();
                self.vm.meter.charge(2 * count);
                clauses().nth(self.sample(count as u64) as usize).map(|clause| (clause, None))
            }
        };
        self.try_first(found, Purpose::Indexed(version), self.linker.code[version].arity)
    }

    /// A call that is ahead may scan for its candidates, since Prolog might not have to. One that is leftmost scans
    /// as it tries them.
    fn scan_candidates(&mut self, version: VersionId) -> Candidates<Arc<Clause>> {
        let is_ahead = self.scheduler.is_ahead() && !self.bets.is_probing();
        let (headroom, walked) = (if is_ahead { self.headroom() } else { 0 }, self.vm.heap.walked.read());
        let candidates = self.selector().indexed_candidates(version, headroom);
        let work = self.vm.heap.walked.read().wrapping_sub(walked) / cost::CELLS;
        self.vm.meter.charge(work);
        candidates
    }

    pub(in crate::machine) fn branch_on_index(&mut self, version: VersionId) -> Next {
        let found = self.selector().indexed_matches(version);
        self.try_first(found, Purpose::Indexed(version), self.linker.code[version].arity)
    }

    #[inline(always)]
    fn push_cursor_choice(&mut self, first: &Clause, purpose: Purpose, arity: usize) {
        self.counts.branches += 1;
        self.vm.meter.charge(2 * cost::CHOICE);
        self.trace(|narrator| match purpose {
            Purpose::Indexed(version) => narrator.call(version),
            _ => _ = narrator.flush_branch(),
        });
        self.push_choice(Alternative::Cursor(purpose), arity);
        self.trace(|narrator| narrator.stored_branch(first, false));
    }

    #[inline(always)]
    fn try_first(&mut self, found: Option<(Arc<Clause>, Option<Cursor>)>, purpose: Purpose, arity: usize) -> Next {
        let Some((clause, rest)) = found else { return Ok(FAIL) };
        self.vm.note_level();
        if let Some(cursor) = rest {
            self.vm.attach_cursor(self.vm.level(), cursor);
            self.push_cursor_choice(&clause, purpose, arity);
        }
        self.try_stored_clause(&clause, purpose)
    }

    pub(in crate::machine) fn retry_cursor(&mut self, purpose: Purpose) -> Next {
        self.begin_retry();
        self.vm.meter.charge(cost::LOOKUP / 2);
        let Some(clause) = self.vm.advance_cursor() else { return Ok(FAIL) };
        self.trace(|narrator| narrator.stored_branch(&clause, true));
        self.try_stored_clause(&clause, purpose)
    }

    pub(in crate::machine) fn try_stored_clause(&mut self, clause: &Clause, purpose: Purpose) -> Next {
        if let (Purpose::Indexed(version), false) = (purpose, clause.is_fact) {
            return Ok(self.linker.indexed_clause(&self.database, version, clause.order).map_or(FAIL, |code| code.0));
        }
        self.trace(|narrator| match purpose {
            Purpose::Call => narrator.stored(clause, None),
            Purpose::Indexed(version) => narrator.stored(clause, Some(version)),
            _ => {}
        });
        let Some((head, body)) = self.unify_stored(clause, purpose) else { return Ok(FAIL) };
        match purpose {
            Purpose::Call if !clause.is_fact => self.call_body(body, clause.module, self.vm.level()),
            Purpose::Retract => Ok(if self.wake_watchers() { self.retract(clause, head) } else { FAIL }),
            Purpose::Call | Purpose::Indexed(_) => Ok(self.proceed()),
            Purpose::Inspect => Ok(PROCEED),
        }
    }

    /// Gives the head and the body, if the clause matches.
    #[inline(always)]
    fn unify_stored(&mut self, clause: &Clause, purpose: Purpose) -> Option<(Word, Word)> {
        let (heap, regs) = self.vm.split();
        if let Purpose::Call | Purpose::Indexed(_) = purpose {
            return unify_head(heap, clause, regs);
        }
        let (head, body) = clause.load(heap);
        (heap.unify(regs[0], head) && heap.unify(regs[1], body)).then_some((head, body))
    }

    /// A clause that was removed since the call began is still seen, as the standard asks.
    fn retract(&mut self, clause: &Clause, head: Word) -> Pc {
        if let (Some(module), Some(functor)) = (self.vm.reg(2).as_atom(), self.vm.heap.functor(head)) {
            self.database.remove(Key::new(module, functor), clause);
            self.note_effect(true);
        }
        PROCEED
    }
}
