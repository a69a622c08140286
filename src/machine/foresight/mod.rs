//! Trying a goal for a few steps, and keeping none of its bindings, to see its failure coming.
//!
//! A *try* interprets flat clauses. The variables that are older than it are *outer*: other goals will
//! bind them, so the try knows nothing of their values. It serves two ends.
//!
//! - A candidate is *doomed* if it fails whatever it binds. See [`Try::is_doomed`].
//! - A sensitive test is *refuted* if what is bound already makes it fail. Where that hangs on an outer
//!   variable, the try leaves a [`Hint`]: the rest of the proof, which goes on when the variable is
//!   bound. So `\+ clash(Plan)` becomes one small hint for each way to clash, and nothing starts over.
//!
//! A try only ever concludes that a goal fails. The goal itself still runs in its turn, so a try may give
//! up at any point. Hints are the answers of constructive negation (Chan, 1988), used only to fail.

mod answers;
mod goals;
mod hint;
mod require;
mod runtime;
mod solve;
mod waste;

pub use goals::Task;
pub use hint::{Hint, OWNER, PROOF, Sense, TEST, test_of};
pub use runtime::is_outdated;
pub use waste::Waste;

use crate::analysis::{Analysis, FlatClause, VersionId};
use crate::machine::stop::Outcome;
use crate::program::{BuiltinId, Signatures};
use crate::term::{Atom, Heap, Word};
use answers::Enumeration;
use solve::{End, Policy};

/// What a try needs of the machine.
pub trait Runtime {
    fn heap(&mut self) -> &mut Heap;
    fn program(&self) -> (&Analysis, &Signatures);
    /// Runs a built-in that has no effect, unless it is one that cannot be taken back. With `may_wait`,
    /// a test is made only if no binding could change its outcome.
    fn builtin(&mut self, id: BuiltinId, args: &[Word], may_wait: bool) -> Option<Outcome>;
    /// The version that runs a goal, and its arguments.
    fn resolve(&mut self, goal: Word, module: Atom) -> Option<(VersionId, Vec<Word>)>;
}

/// What a try has found.
pub struct Findings<T> {
    pub result: T,
    pub steps: usize,
    /// How many variables the clauses that it has tried have, all told.
    pub variables: usize,
    pub hints: Vec<Hint>,
    /// The outer variables whose binding could doom a candidate that is not doomed yet.
    pub touched: Vec<Word>,
}

pub struct Try<'r, R> {
    runtime: &'r mut R,
    /// The cells below this address are outer.
    base: usize,
    steps: usize,
    variables: usize,
    /// The count of steps at which it gives up.
    limit: usize,
    depth: usize,
    hints: Vec<Hint>,
    touched: Vec<Word>,
    enumeration: Option<Enumeration>,
}

impl<'r, R: Runtime> Try<'r, R> {
    /// Runs `attempt` for at most `limit` steps, and takes back all that it has bound and built.
    pub fn run<T>(runtime: &'r mut R, limit: usize, attempt: impl FnOnce(&mut Self) -> T) -> Findings<T> {
        let start = runtime.heap().moment();
        let boundary = std::mem::replace(&mut runtime.heap().boundary, usize::MAX);
        let base = runtime.heap().top();
        let mut this = Try {
            runtime,
            base,
            steps: 0,
            variables: 0,
            limit,
            depth: 0,
            hints: Vec::new(),
            touched: Vec::new(),
            enumeration: None,
        };
        let result = attempt(&mut this);
        this.heap().return_to(start);
        this.heap().boundary = boundary;
        Findings { result, steps: this.steps, variables: this.variables, hints: this.hints, touched: this.touched }
    }

    pub fn refutes_call(&mut self, version: VersionId, args: &[Word]) -> bool {
        let call = Task::Call(version).goal(self.heap(), args);
        let goals = self.heap().cons(call, Word::NIL);
        self.refutes(goals)
    }

    /// `flat` is what is left of a running clause, with the variables that it has as its head.
    pub fn refutes_rest(&mut self, flat: &FlatClause, args: &[Word]) -> bool {
        self.enter(flat, &flat.body, args, None, Word::NIL).is_none_or(|goals| self.refutes(goals))
    }

    /// Goes on with the proof that a hint has kept, as [`Hint::to_term`] gave it.
    pub fn refutes_by_hint(&mut self, hint: Word) -> bool {
        match Hint::restore(self.heap(), hint) {
            (Sense::MustHold, goals) => self.refutes(goals),
            (Sense::MustFail, goals) => self.solve(goals, Policy::Collect) == End::Success,
        }
    }

    /// Whether a clause of a pure call fails within `steps`, whatever it binds.
    pub fn is_doomed(&mut self, flat: &FlatClause, args: &[Word], steps: usize) -> bool {
        let (start, known) = (self.heap().moment(), self.touched.len());
        let end = match self.enter(flat, &flat.body, args, None, Word::NIL) {
            Some(goals) => self.within(steps, |this| this.solve(goals, Policy::Hope)),
            None => End::Failure,
        };
        if end == End::Failure {
            self.touched.truncate(known);
        } else {
            for (var, value) in self.take_back_outer(start) {
                [var, value].into_iter().for_each(|end| self.touch(end));
            }
        }
        self.heap().return_to(start);
        end == End::Failure
    }

    fn heap(&mut self) -> &mut Heap {
        self.runtime.heap()
    }

    fn is_outer(&self, term: Word) -> bool {
        term.address() < self.base
    }

    fn touch(&mut self, term: Word) {
        const MOST: usize = 32;
        if term.is_var() && self.is_outer(term) && self.touched.len() < MOST && !self.touched.contains(&term) {
            self.touched.push(term);
        }
    }

    /// Counts a step. False if there are none left.
    fn step(&mut self) -> bool {
        self.steps += 1;
        self.steps <= self.limit
    }

    fn within<T>(&mut self, steps: usize, attempt: impl FnOnce(&mut Self) -> T) -> T {
        let limit = self.limit;
        self.limit = limit.min(self.steps + steps);
        let result = attempt(self);
        self.limit = limit;
        result
    }

    fn tentatively<T>(&mut self, attempt: impl FnOnce(&mut Self) -> T) -> T {
        let start = self.heap().moment();
        let result = attempt(self);
        self.heap().return_to(start);
        result
    }

    fn leave_hint(&mut self, sense: Sense, goals: Word, var: Word) {
        if self.is_outer(var) {
            let hint = Hint::of(self.runtime.heap(), self.base, sense, goals, var);
            self.steps += hint.as_ref().map_or(0, Hint::steps);
            self.hints.extend(hint);
        }
    }
}
