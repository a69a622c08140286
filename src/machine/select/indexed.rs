//! Selection among clauses that are found by index and unified as they are stored: those of dynamic
//! predicates, and those of static predicates that are too large for a sieve.

use std::sync::Arc;

use smallvec::SmallVec;

use super::sifter::{Sifter, Thoroughness};
use super::{Candidates, Selector};
use crate::analysis::VersionId;
use crate::machine::vm::cost;
use crate::persistent::Rank;
use crate::program::{Clause, Cursor, Database, Key, Matches, Predicate};
use crate::term::{Groundness, Heap, Word};

/// Testing one stored clause costs about as much as walking this many cells.
const CLAUSE_CELLS: usize = 32;

/// What an index knows each argument of a call by.
#[inline(always)]
fn keys(heap: &Heap, args: &[Word]) -> SmallVec<[Word; 8]> {
    let mut keys = SmallVec::new();
    args.iter().for_each(|&arg| keys.push(heap.key(heap.deref(arg))));
    keys
}

#[inline(always)]
fn with_stored<T>(
    database: &mut Database,
    key: Key,
    keys: &[Word],
    take: impl FnOnce(Matches<'_>) -> Option<T>,
) -> Option<T> {
    match database.predicate(key)?.select(keys) {
        Ok(found) => take(found),
        Err(_) => take(database.declare(key).select_indexing(keys)),
    }
}

/// The clauses in the database that may match these arguments.
pub fn stored_cursor(database: &mut Database, key: Key, heap: &Heap, args: &[Word]) -> Option<Cursor> {
    let keys = keys(heap, args);
    with_stored(database, key, &keys, |found| Some(found.cursor(&keys, Rank::MIN)))
}

/// The first of them, and the rest if there are more.
#[inline(always)]
pub fn stored_matches(
    database: &mut Database,
    key: Key,
    heap: &Heap,
    args: &[Word],
) -> Option<(Arc<Clause>, Option<Cursor>)> {
    let keys = keys(heap, args);
    with_stored(database, key, &keys, |found| found.split_first(&keys))
}

/// The first of them, and where the rest start if there are more.
#[inline(always)]
pub fn first_two_stored(
    database: &mut Database,
    key: Key,
    heap: &Heap,
    args: &[Word],
) -> Option<(Arc<Clause>, Option<Rest>)> {
    let keys = keys(heap, args);
    let (first, second) = with_stored(database, key, &keys, |found| {
        found.first_two(&keys).map(|(first, second)| (first.clone(), second))
    })?;
    Some((first, second.map(|from| Rest { key, keys, from })))
}

/// The clauses after the first, for which no cursor has been made yet.
pub struct Rest {
    key: Key,
    keys: SmallVec<[Word; 8]>,
    from: Rank,
}

impl Rest {
    pub fn cursor(&self, database: &mut Database) -> Option<Cursor> {
        with_stored(database, self.key, &self.keys, |found| Some(found.cursor(&self.keys, self.from)))
    }
}

/// The clause that may match these arguments, if there are not several, and the index for them is there.
#[inline(always)]
pub fn only_match<'p>(predicate: &'p Predicate, heap: &Heap, args: &[Word]) -> Option<Option<&'p Clause>> {
    let keys = keys(heap, args);
    match predicate.select(&keys).ok()?.first_two(&keys) {
        Some((_, Some(_))) => None,
        found => Some(found.map(|(only, _)| &**only)),
    }
}

/// Gives the head and the body, if the clause matches a call. A fact of constants is matched without a copy.
#[inline(always)]
pub fn unify_head(heap: &mut Heap, clause: &Clause, args: &[Word]) -> Option<(Word, Word)> {
    if let Some(row) = clause.row() {
        heap.hold_atoms_of(&clause.term);
        return row
            .iter()
            .zip(args)
            .all(|(&value, &arg)| heap.unify_constant(arg, value))
            .then_some((Word::NIL, Word::TRUE));
    }
    let (head, body) = clause.load(heap);
    unify_arguments(heap, head, args).then_some((head, body))
}

fn unify_arguments(heap: &mut Heap, head: Word, args: &[Word]) -> bool {
    heap.slots(head).zip(args).all(|(slot, &arg)| heap.unify(heap.at(slot), arg))
}

impl Selector<'_> {
    #[inline(always)]
    fn with_index<T>(&mut self, version: VersionId, take: impl FnOnce(Matches<'_>, &[Word]) -> Option<T>) -> Option<T> {
        let procedure = &mut self.linker.code[version];
        let keys = keys(&self.vm.heap, self.vm.arguments(procedure.arity));
        let predicate = procedure.indexed.as_mut()?;
        match predicate.select(&keys) {
            Ok(found) => take(found, &keys),
            Err(_) => take(Arc::make_mut(predicate).select_indexing(&keys), &keys),
        }
    }

    /// The first clause that the keys of the arguments let through, and the rest if there are more.
    pub fn indexed_matches(&mut self, version: VersionId) -> Option<(Arc<Clause>, Option<Cursor>)> {
        self.with_index(version, |found, keys| found.split_first(keys))
    }

    /// Whether two clauses that the keys let through are sure to be candidates: all their arguments
    /// are constants, and the call has no variable twice. If so, its variables are the blockers.
    pub fn are_plain_candidates(&mut self, clauses: [&Clause; 2]) -> bool {
        let [Some(row), Some(_)] = clauses.map(Clause::row) else { return false };
        self.blockers.0.clear();
        for var in self.vm.arguments(row.len()).iter().map(|&arg| self.vm.heap.deref(arg)).filter(|arg| arg.is_var()) {
            if self.blockers.variables().any(|earlier| earlier == var) {
                return false;
            }
            self.blockers.add(var);
        }
        true
    }

    /// The first two candidates, with what could strike either out as the blockers. While both stay,
    /// the other clauses cannot make the call determinate, so they need no watching.
    ///
    /// After it has struck out `effort` clauses, it takes the next ones for candidates untested.
    pub fn first_candidates(&mut self, version: VersionId, mut effort: usize) -> SmallVec<[Arc<Clause>; 2]> {
        let (mut found, mut watched) = (SmallVec::new(), Vec::new());
        let cursor = self.with_index(version, |found, keys| Some(found.cursor(keys, Rank::MIN)));
        let mut cursor = cursor.into_iter().flatten().peekable();
        while let Some(clause) = cursor.next().filter(|_| found.len() < 2) {
            if effort == 0
                || found.is_empty() && cursor.peek().is_none()
                || self.is_candidate(version, &clause, &mut watched)
            {
                found.push(clause);
            } else {
                effort -= 1;
                self.vm.heap.walked.add(CLAUSE_CELLS);
            }
        }
        if effort == 0 {
            let arguments = self.vm.arguments(self.linker.code[version].arity).iter();
            watched.extend(arguments.filter_map(|&arg| match self.vm.heap.groundness(arg, CLAUSE_CELLS) {
                Groundness::Lacks(var) => Some(var),
                _ => None,
            }));
        }
        self.blockers.0.clear();
        watched.into_iter().for_each(|var| self.blockers.add(var));
        found
    }

    /// The candidates, as the first of them. It spends little more than `work` on finding them.
    pub fn indexed_candidates(&mut self, version: VersionId, work: u64) -> Candidates<Arc<Clause>> {
        let mut found = self.first_candidates(version, 8 + work as usize * cost::CELLS / CLAUSE_CELLS).into_iter();
        match (found.next(), found.next()) {
            (None, _) => Candidates::None,
            (Some(only), None) => Candidates::One(only),
            (Some(first), Some(_)) => Candidates::Several(first),
        }
    }

    fn is_candidate(&mut self, version: VersionId, clause: &Clause, watched: &mut Vec<Word>) -> bool {
        if !clause.is_fact
            && let Some(compiled) = self.linker.indexed_clause(self.database, version, clause.order)
        {
            let mut sifter = Sifter::new(self.vm, self.blockers, self.calculator);
            let survives = sifter.sift(&compiled.1, Thoroughness::EveryCheck).left != 0;
            watched.extend(self.blockers.variables().filter(|_| survives));
            return survives;
        }
        let (heap, regs) = self.vm.split();
        let top = heap.top();
        heap.tentatively(|heap, mark| {
            let (head, _) = clause.load(heap);
            let unifies = unify_arguments(heap, head, regs);
            let bindings = heap.trail[mark..].iter().filter(|entry| entry.is_binding());
            let ends = bindings.flat_map(|entry| [entry.old, heap.at(entry.address)]);
            watched.extend(ends.filter(|end| unifies && end.is_var() && end.address() < top));
            unifies
        })
    }
}
