//! Clauses that are found by index and unified as they are stored: those of dynamic predicates,
//! and those of static tables too large for a sieve.

use std::sync::Arc;

use super::choice::{Alternative, Extra};
use super::run::Next;
use super::select::{Sifter, Unbound};
use super::site::Arguments;
use super::waiting::{Kind, Record};
use super::{Machine, Outcome, Stop};
use crate::analysis::VersionId;
use crate::compile::{FAIL, PROCEED, Pc, Span};
use crate::persistent::Rank;
use crate::program::{Candidates, Clause, Cursor, Key};
use crate::term::Word;

/// What the clauses of a cursor are tried for.
#[derive(Clone, Copy)]
pub enum Purpose {
    Call,
    Table(VersionId),
    /// The registers hold a head and a body to match, and the clause's module.
    Inspect,
    Retract,
}

impl Machine {
    #[inline(always)]
    fn keys(&self, args: &[Word]) -> Arguments {
        let mut keys = Arguments::new();
        args.iter().for_each(|&arg| keys.push(self.heap.key(self.heap.deref(arg))));
        keys
    }

    /// The clauses of a predicate in the database that may match these arguments.
    pub fn cursor(&mut self, key: Key, args: &[Word]) -> Option<Cursor> {
        let keys = self.keys(args);
        self.with_candidates(key, &keys, |found| Some(found.cursor(&keys, Rank::MIN)))
    }

    #[inline(always)]
    fn with_candidates<T>(
        &mut self,
        key: Key,
        keys: &[Word],
        take: impl FnOnce(Candidates<'_>) -> Option<T>,
    ) -> Option<T> {
        match self.database.predicate(key)?.select(keys) {
            Ok(found) => take(found),
            Err(_) => take(self.database.declare(key).select_indexing(keys)),
        }
    }

    /// Calls a dynamic predicate.
    pub(super) fn try_stored(&mut self, key: Key, purpose: Purpose) -> Next {
        let keys = self.keys(&self.regs[..key.functor.arity()]);
        let found = self.with_candidates(key, &keys, |found| found.split_first(&keys));
        self.try_first(found, purpose, keys.len())
    }

    /// `clause/2` and `retract/1`.
    pub fn match_clauses(&mut self, key: Key, head: Word, body: Word, purpose: Purpose) -> Outcome {
        let keys = self.keys(self.heap.args(head));
        let Some((first, second)) = self.with_candidates(key, &keys, |found| found.first_two(&keys)) else {
            return Ok(false);
        };
        self.regs[..3].copy_from_slice(&[head, body, key.module.into()]);
        let level = self.choices.len();
        self.level = level;
        if second.is_some() {
            self.push_cursor_choice(&first, purpose, 3);
        }
        let next = self.try_clause(&first, purpose);
        // The cursor comes last: a removal would have to copy what it shares with one.
        let rest = second.and_then(|rank| self.with_candidates(key, &keys, |found| Some(found.cursor(&keys, rank))));
        self.extras.extend(rest.map(|cursor| (level, Extra::Cursor(cursor))));
        Ok(next? != FAIL)
    }

    #[inline(always)]
    fn push_cursor_choice(&mut self, first: &Clause, purpose: Purpose, arity: usize) {
        self.statistics.branches += 1;
        self.trace(|machine| match purpose {
            Purpose::Table(version) => machine.trace_call(version),
            _ => _ = machine.tell_branch(),
        });
        self.push_choice(Alternative::Cursor(purpose), arity);
        self.trace(|machine| machine.trace_stored_branch(first, false));
    }

    #[inline(always)]
    fn try_first(&mut self, found: Option<(Arc<Clause>, Option<Cursor>)>, purpose: Purpose, arity: usize) -> Next {
        let Some((clause, rest)) = found else { return Ok(FAIL) };
        self.level = self.choices.len();
        if let Some(cursor) = rest {
            self.extras.push((self.level, Extra::Cursor(cursor)));
            self.push_cursor_choice(&clause, purpose, arity);
        }
        self.try_clause(&clause, purpose)
    }

    pub(super) fn retry_cursor(&mut self, purpose: Purpose) -> Next {
        self.level = self.choices.len() - 1;
        let Some((_, Extra::Cursor(cursor))) = self.extras.last_mut() else { return Ok(FAIL) };
        let clause = cursor.next();
        if cursor.is_done() {
            self.extras.pop();
            self.pop_choice();
        }
        let Some(clause) = clause else { return Ok(FAIL) };
        self.trace(|machine| machine.trace_stored_branch(&clause, true));
        self.try_clause(&clause, purpose)
    }

    fn try_clause(&mut self, clause: &Arc<Clause>, purpose: Purpose) -> Next {
        if let (Purpose::Table(version), false) = (purpose, clause.is_fact) {
            return Ok(self.linker.indexed_clause(&self.database, version, clause.order).map_or(FAIL, |rule| rule.0));
        }
        self.trace(|machine| match purpose {
            Purpose::Call => machine.trace_stored(clause, None),
            Purpose::Table(version) => machine.trace_stored(clause, Some(version)),
            _ => {}
        });
        let (mut head, mut body) = (Word::NIL, Word::TRUE);
        let matches = match (purpose, clause.row()) {
            (Purpose::Call | Purpose::Table(_), Some(row)) => {
                self.heap.hold_atoms_of(&clause.term);
                row.iter().zip(self.regs.iter()).all(|(&value, &arg)| self.heap.unify_constant(arg, value))
            }
            _ => {
                (head, body) = clause.load(&mut self.heap);
                match purpose {
                    Purpose::Call | Purpose::Table(_) => unify_arguments(&mut self.heap, head, self.regs.as_slice()),
                    _ => self.heap.unify(self.reg(0), head) && self.heap.unify(self.reg(1), body),
                }
            }
        };
        match purpose {
            _ if !matches => Ok(FAIL),
            Purpose::Call if !clause.is_fact => self.call_body(body, clause.module, self.level),
            Purpose::Retract => Ok(if self.settle() { self.retract(clause, head) } else { FAIL }),
            Purpose::Call | Purpose::Table(_) if self.is_sequential() && self.has_wakeups() => {
                Ok(self.wake_coroutines(Span::default(), PROCEED))
            }
            _ => Ok(PROCEED),
        }
    }

    /// A clause that was removed since the call began is still seen, as the standard asks.
    fn retract(&mut self, clause: &Clause, head: Word) -> Pc {
        if let (Some(module), Some(functor)) = (self.reg(2).as_atom(), self.heap.functor(head)) {
            self.database.remove(Key::new(module, functor), clause);
        }
        PROCEED
    }

    #[inline(always)]
    fn with_table<T>(
        &mut self,
        version: VersionId,
        take: impl FnOnce(Candidates<'_>, &[Word]) -> Option<T>,
    ) -> Option<T> {
        let keys = self.keys(&self.regs[..self.linker.code[version].arity]);
        let table = self.linker.code[version].indexed.as_mut()?;
        match table.select(&keys) {
            Ok(found) => take(found, &keys),
            Err(_) => take(Arc::make_mut(table).select_indexing(&keys), &keys),
        }
    }

    fn first_in_table(&mut self, version: VersionId) -> Option<(Arc<Clause>, Option<Cursor>)> {
        self.with_table(version, |found, keys| found.split_first(keys))
    }

    /// Whether two clauses that the keys let through are sure to be candidates: they are rows, and
    /// no variable is in two arguments. If so, those variables are left in `unbound`.
    fn are_plain_candidates(&mut self, clauses: [&Clause; 2]) -> bool {
        let [Some(row), Some(_)] = clauses.map(Clause::row) else { return false };
        self.unbound.clear();
        for var in self.regs[..row.len()].iter().map(|&arg| self.heap.deref(arg)).filter(|arg| arg.is_var()) {
            if self.unbound.iter().any(|earlier| earlier.var == var) {
                return false;
            }
            self.unbound.push(Unbound::anywhere(var));
        }
        true
    }

    /// Up to two candidates, and in `unbound` what could strike either out. While both stay, the
    /// other clauses cannot make the call determinate, so they need no watching.
    pub(super) fn table_candidates(&mut self, version: VersionId) -> smallvec::SmallVec<[Arc<Clause>; 2]> {
        let (mut found, mut watched) = (smallvec::SmallVec::new(), Vec::new());
        let mut cursor = self
            .with_table(version, |found, keys| Some(found.cursor(keys, Rank::MIN)))
            .into_iter()
            .flatten()
            .peekable();
        while let Some(clause) = cursor.next().filter(|_| found.len() < 2) {
            if found.is_empty() && cursor.peek().is_none() || self.is_candidate(version, &clause, &mut watched) {
                found.push(clause);
            }
        }
        self.unbound = watched.into_iter().map(Unbound::anywhere).collect();
        found
    }

    fn is_candidate(&mut self, version: VersionId, clause: &Clause, watched: &mut Vec<Word>) -> bool {
        if !clause.is_fact
            && let Some(rule) = self.linker.indexed_clause(&self.database, version, clause.order)
        {
            let Machine { heap, regs, unbound, calculator, .. } = self;
            let survives = Sifter { heap, regs, unbound, calculator }.sift(&rule.1, 0).left != 0;
            watched.extend(self.unbound.iter().filter(|_| survives).map(|unbound| unbound.var));
            return survives;
        }
        let top = self.heap.top();
        self.heap.tentatively(|heap, mark| {
            let (head, _) = clause.load(heap);
            let unifies = unify_arguments(heap, head, self.regs.as_slice());
            let ends = heap.trail[mark..]
                .iter()
                .filter(|entry| entry.is_binding())
                .flat_map(|entry| [entry.old, heap.at(entry.address)]);
            watched.extend(ends.filter(|end| unifies && end.is_var() && end.address() < top));
            unifies
        })
    }

    pub(super) fn select_from_table(&mut self, version: VersionId, pc: Pc) -> Next {
        let procedure = &self.linker.code[version];
        if procedure.declared.is_some() {
            return self.select_declared(version, pc);
        }
        if self.ahead && procedure.indexed_cuts {
            return Ok(self.drain_for_call(version, pc));
        }
        let Some((first, rest)) = self.first_in_table(version) else { return Ok(FAIL) };
        self.level = self.choices.len();
        let Some(second) = rest.as_ref().and_then(Cursor::peek) else {
            return self.try_clause(&first, Purpose::Table(version));
        };
        if !self.are_plain_candidates([&first, second]) {
            match &self.table_candidates(version)[..] {
                [] => return Ok(FAIL),
                [only] => return self.try_clause(only, Purpose::Table(version)),
                _ => {}
            }
        }
        if let Some(detour) = self.before_choice(version, pc) {
            return Ok(detour);
        }
        if self.branches_now(version) {
            return self.try_first(Some((first, rest)), Purpose::Table(version), self.linker.code[version].arity);
        }
        let record = self.suspend(Kind::Call, version.0, Span::arguments(self.linker.code[version].arity));
        self.watch_unbound(record, !0);
        Ok(PROCEED)
    }

    pub(super) fn wake_table(&mut self, record: Record, version: VersionId) -> Result<Option<Pc>, Stop> {
        match &self.table_candidates(version)[..] {
            [] => Ok(Some(FAIL)),
            [clause] => {
                self.begin(record, true);
                self.try_clause(clause, Purpose::Table(version)).map(Some)
            }
            _ => {
                self.watch_unbound(record, !0);
                Ok(None)
            }
        }
    }

    pub(super) fn branch_on_table(&mut self, version: VersionId) -> Next {
        let arity = self.linker.code[version].arity;
        let found = self.first_in_table(version);
        self.try_first(found, Purpose::Table(version), arity)
    }
}

fn unify_arguments(heap: &mut crate::term::Heap, head: Word, args: &[Word]) -> bool {
    heap.slots(head).zip(args).all(|(slot, &arg)| heap.unify(heap.at(slot), arg))
}
