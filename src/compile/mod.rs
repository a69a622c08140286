//! From plans to code for a register machine. A version is compiled when it is first called.

mod arithmetic;
mod callees;
mod clause;
mod code;
mod instr;
mod points;
mod refinement;
mod registers;
mod resumption;
mod settled;
mod sieve;
mod skeleton;
mod stale;
mod terms;
mod tree;

use std::sync::Arc;

pub use callees::{Callee, spread};
pub use code::*;
pub use instr::*;
pub use points::Point;
pub use refinement::Occasion;
pub use resumption::Waiter;
pub use settled::is_table;
pub use sieve::{Case, Check, Sieve, Survivors, Test, Value};
pub use skeleton::{GoalContext, shape_of};

use crate::analysis::{Analysis, Entry, FlatClause, Goal, VersionId};
use crate::program::{Database, Key, Mentions, Schedule};
use crate::term::{Functor, Heap, atoms};
use clause::Piece;

/// The analysis and the code of one engine. It is a cache: all of it follows from the database.
#[derive(Clone, Default)]
pub struct Linker {
    /// Whether a library is being read because a call has found no predicate.
    pub is_autoloading: bool,
    pub analysis: Analysis,
    pub code: Code,
    goals: skeleton::Cache,
    settled: settled::Settled,
    resumptions: resumption::Resumptions,
    /// All the code up to here was made before the program last changed.
    stale: stale::CodeSize,
    pub refinements: refinement::Refinements,
    pub callees: callees::Callees,
    /// What the program was known to use when it last changed.
    pub mentions: Mentions,
}

impl Linker {
    fn add(&mut self, database: &Database, heap: Heap, entry: &Entry) -> VersionId {
        let version = self.analysis.add(database, heap, entry);
        self.add_stubs();
        version
    }

    /// The version of a predicate for a call of which nothing is known.
    pub fn predicate(&mut self, database: &Database, key: Key) -> VersionId {
        let version = self.analysis.add_predicate(database, key);
        self.add_stubs();
        version
    }

    fn add_stubs(&mut self) {
        for index in self.code.procedures.len()..self.analysis.versions.len() {
            let (id, version) = (VersionId(index as u32), &self.analysis.versions[index]);
            self.code.procedures.push(Procedure::new(&self.analysis[version.definition], version));
            let stub = self.code.emit(Instr::Compile { version: id });
            self.code.entries.push(stub);
            self.code.before_cuts.extend(self.analysis[version.definition].cuts_caller.then_some(stub..stub + 1));
        }
    }

    /// About how much memory the plans and the code take.
    pub fn bytes(&self) -> usize {
        const PER_SITE: usize = 512;
        const PER_VERSION: usize = 1024;
        let Code { instrs, sites, procedures, .. } = &self.code;
        size_of_val(&instrs[..]) + PER_SITE * sites.len() + PER_VERSION * procedures.len() + self.analysis.bytes
    }

    /// Whether much of the code is of no use to a new query.
    pub fn is_cluttered(&self) -> bool {
        const TOLERATED: usize = 4096;
        self.stale.versions + self.goals.shapes() > TOLERATED + self.analysis.predicates() * 12
    }

    /// To be called when what a name means, or its clauses, have changed.
    pub fn changed(&mut self, database: &Database, functor: Functor) {
        if !self.analysis.relies_on(functor) {
            return;
        }
        let is_own = database.predicate(Key::new(atoms::SYSTEM, functor)).is_some_and(|predicate| !predicate.multifile);
        if self.is_autoloading && is_own {
            // Running code has assumed nothing of a name that was unknown, so it can go on.
            self.analysis.start_afresh();
            (self.goals, self.callees) = Default::default();
        } else {
            self.forget(database);
        }
    }

    /// Drops all that was concluded. Code that is still running becomes [stale].
    pub fn forget(&mut self, database: &Database) {
        self.analysis.forget();
        self.code.revise();
        (self.goals, self.settled, self.resumptions, self.refinements, self.callees) = Default::default();
        self.mentions = database.mentions;
        self.retire_code(&database.builtins);
    }

    /// Compiles a version, and gives its entry.
    pub fn compile(&mut self, database: &Database, id: VersionId) -> Pc {
        let entry = match self.analysis.definition_of(id).indexed {
            Some(_) => self.code.emit(Instr::SelectIndexed { version: id }),
            None => self.compile_sieved(database, id),
        };
        let stub = std::mem::replace(&mut self.code.entries[id.0 as usize], entry);
        if let stub @ Instr::Compile { .. } = &mut self.code.instrs[stub as usize] {
            *stub = Instr::Jump { to: entry };
        }
        entry
    }

    fn compile_sieved(&mut self, database: &Database, id: VersionId) -> Pc {
        let clauses = self.analysis[id].clauses.clone();
        let sieve = Sieve::new(&self.analysis, database, id, &clauses, true);
        let select = self.code.emit(Instr::Select { version: id });

        let entry = self.code.here();
        self.code.before_cuts.extend(self.analysis.definition_of(id).cuts_caller.then_some(select..entry + 1));
        // A declaration matters only to a call that is ahead. One that is leftmost takes the decision tree.
        if sieve.cuts | sieve.neck_cuts != 0 || self.code[id].declared.is_some() {
            self.code.emit(Instr::Enter { select });
        }
        if clauses.len() != 1 {
            self.code.add_root(id, select);
        }
        let compile = |(index, flat): (usize, &Arc<FlatClause>)| {
            self.clause(database, id, flat, Piece::of_clause(sieve.neck_cuts >> index & 1 == 1))
        };
        let entries: Vec<Pc> = clauses.iter().enumerate().map(compile).collect();
        let heads = database.mentions.coroutines.then(|| Sieve::new(&self.analysis, database, id, &clauses, false));
        let first_clause = self.code.clauses.len();
        self.code.clauses.extend(entries);
        self.code[id].selection = Selection { sieve, heads, first_clause, ..Selection::default() };
        entry
    }

    fn clause(&mut self, database: &Database, version: VersionId, flat: &FlatClause, piece: Piece) -> Pc {
        let before = self.size();
        let entry = clause::compile(&mut self.code, &self.analysis, database, version, flat, piece);
        if (version.0 as usize) < self.stale.versions {
            self.retire_clauses(before, &database.builtins);
        }
        entry
    }

    /// The code and the sieve for one clause of an indexed predicate. A fact has none: it is unified as stored.
    pub fn indexed_clause(&mut self, database: &Database, id: VersionId, order: i64) -> Option<Arc<(Pc, Sieve)>> {
        if let Some(compiled) = self.code[id].selection.indexed.get(&order) {
            return Some(compiled.clone());
        }
        let clauses = &self.analysis[id].clauses;
        let flat = clauses[clauses.binary_search_by_key(&order, |flat| flat.order).ok()?].clone();
        let sieve =
            Sieve::new(&self.analysis, database, id, std::slice::from_ref(&flat), !database.mentions.coroutines);
        let compiled = Arc::new((self.clause(database, id, &flat, Piece::Clause), sieve));
        self.code[id].selection.indexed.insert(order, compiled.clone());
        Some(compiled)
    }

    /// The code that an if-then-else goes on with after it has waited.
    pub fn resumption(&mut self, database: &Database, site: SiteId) -> Pc {
        let Op::Resume { flat, version, pc } = &self.code[site].op else { return FAIL };
        if let Some(pc) = pc {
            return *pc;
        }
        let (flat, version) = (flat.clone(), *version);
        let pc = self.clause(database, version, &flat, Piece::Goal);
        self.code[site].op = Op::Resume { flat, version, pc: Some(pc) };
        pc
    }

    /// Whether a goal might run better if it were compiled for the arguments that it has.
    fn is_refinable(&self, version: VersionId) -> bool {
        let mut calls = false;
        self.analysis[version].clauses.iter().for_each(|flat| {
            flat.each_step(|step| calls |= matches!(step.goal, Goal::Call(_, callee) if !self.analysis[callee].pure));
        });
        calls && self.analysis.definition_of(version).schedule == Schedule::Andorra
    }
}
