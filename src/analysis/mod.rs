//! From clauses to plans: which goals are pure, and so may wait and run ahead.
//!
//! The analysis runs on demand, from the goal that is called, in three passes:
//!
//! 1. [`lower`] turns each predicate that can be reached into flat clauses of simple goals.
//! 2. [`summary`] works up the call graph, and finds what each one does and what it makes ground.
//! 3. [`versions`] works down from the goal, and makes a version for each call pattern, in which
//!    a test that Prolog would reach with ground arguments is pure.
//!
//! Sequencing sensitive goals by a mode analysis is the idea of Andorra-I (Santos Costa, Warren
//! and Yang, 1991). Departure: our tests need only be ground in Prolog's order, not when reached.

mod body;
mod graph;
mod groundness;
mod ir;
mod lower;

mod summary;
mod versions;

use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

pub use body::{is_closed, is_well_formed, variables_outside_lambdas};
pub use ir::{DefinitionId, FlatClause, Goal, Hole, If, Step, Template, Term, Var, VersionId, Written};
pub use lower::Entry;

use crate::program::{Condition, Database, Key, Predicate, Schedule};
use crate::term::{Functor, Heap, atoms};
use groundness::{Dependencies, Success};

/// A predicate with more clauses than this is selected by index, not by a sieve.
pub const SIEVE_CLAUSES: usize = 64;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Role {
    Predicate,
    /// A disjunction, a closure or a query.
    Part,
    /// A construct such as a negation, whose clauses are no choice of the program's.
    Scope,
}

#[derive(Clone)]
pub struct Definition {
    /// The predicate that it is, or that it is a part of.
    pub key: Key,
    pub role: Role,
    pub arity: usize,
    pub schedule: Schedule,
    /// An indexed predicate keeps its ground facts in `indexed` alone.
    pub clauses: Vec<Arc<FlatClause>>,
    /// The stored clauses, if there are too many for a sieve and they are found by index.
    pub indexed: Option<Arc<Predicate>>,
    pub declared: Option<Arc<Condition>>,
    /// Definitions that call each other have the same component.
    pub component: usize,
    /// Whether it can reach a side effect, or a goal that is not known.
    pub effects: bool,
    /// Whether it can reach a goal that is sensitive unless its inputs are ground.
    pub sensitive: bool,
    /// Whether its last argument is a new variable, which it binds only as it ends.
    pub has_output: bool,
    /// For a part: whether a cut in it cuts the clause that it is a part of.
    pub cuts_caller: bool,
    success: Success,
    pub versions: Vec<VersionId>,
}

impl Definition {
    /// How many of its first arguments must be ground for a call to be pure.
    pub fn inputs(&self) -> usize {
        self.arity - usize::from(self.has_output)
    }

    /// Whether it is a predicate that the user wrote.
    pub fn is_users(&self) -> bool {
        self.role == Role::Predicate && self.key.module != atoms::SYSTEM && !self.key.functor.name().is_internal()
    }
}

#[derive(Clone)]
pub struct Version {
    pub definition: DefinitionId,
    pattern: Dependencies,
    pub clauses: Vec<Arc<FlatClause>>,
    pub pure: bool,
}

#[derive(Clone, Default)]
pub struct Analysis {
    /// Whether each step keeps the goal that it was written as.
    pub keeps_text: bool,
    /// About how much memory the clauses take.
    pub bytes: usize,
    pub definitions: Vec<Definition>,
    pub versions: Vec<Version>,
    by_key: FxHashMap<(Key, Schedule), DefinitionId>,
    /// The names whose meaning the results depend on.
    relied_on: FxHashSet<Functor>,
}

impl std::ops::Index<DefinitionId> for Analysis {
    type Output = Definition;

    fn index(&self, id: DefinitionId) -> &Definition {
        &self.definitions[id.0 as usize]
    }
}

impl std::ops::Index<VersionId> for Analysis {
    type Output = Version;

    fn index(&self, id: VersionId) -> &Version {
        &self.versions[id.0 as usize]
    }
}

impl Analysis {
    /// Analyses a goal that stands on `heap`, and all that it can reach. Its version takes the
    /// entry's parameters as arguments.
    pub fn add(&mut self, database: &Database, heap: Heap, entry: &Entry) -> VersionId {
        let first = self.definitions.len();
        let root = lower::lower(self, database, heap, entry);
        self.summarise(database, first);
        self.add_versions(database, root, Dependencies::ground_at(&entry.ground))
    }

    /// Analyses a predicate for a call of which nothing is known.
    pub fn add_predicate(&mut self, database: &Database, key: Key) -> VersionId {
        let first = self.definitions.len();
        let root = lower::lower_predicate(self, database, key);
        self.summarise(database, first);
        self.add_versions(database, root, Dependencies::unknown(key.functor.arity()))
    }

    /// The same for the clauses that a dynamic predicate has now. Like any call to it, it never waits.
    pub fn add_dynamic(&mut self, database: &Database, key: Key) -> VersionId {
        self.by_key.remove(&(key, database.schedule_of(key.module, Schedule::Andorra)));
        let first = self.definitions.len();
        let root = lower::lower_predicate(self, database, key);
        self.definitions[root.0 as usize].effects = true;
        self.summarise(database, first);
        self.add_versions(database, root, Dependencies::unknown(key.functor.arity()))
    }

    /// How many predicates the present results are about.
    pub fn predicates(&self) -> usize {
        self.by_key.len()
    }

    pub fn definition_of(&self, version: VersionId) -> &Definition {
        &self[self[version].definition]
    }

    /// Whether a step may cut the clause that it stands in, or one around that.
    pub fn may_cut(&self, step: &Step) -> bool {
        let mut cuts = false;
        step.each_step(&mut |step| match step.goal {
            Goal::Call(callee, _) => cuts |= self[callee].cuts_caller,
            ref goal => cuts |= matches!(goal, Goal::Cut | Goal::SoftCut),
        });
        cuts
    }

    pub fn relies_on(&self, functor: Functor) -> bool {
        self.relied_on.contains(&functor)
    }

    /// Makes later goals start afresh. What was found stays, for the code that is still running.
    pub fn start_afresh(&mut self) {
        self.by_key.clear();
    }

    /// The same, where that code will no longer rely on it.
    pub fn forget(&mut self) {
        self.start_afresh();
        self.relied_on.clear();
    }
}
