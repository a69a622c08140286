//! What a built-in predicate is given. It can read and build terms, use the database and the streams,
//! and raise an error. It cannot see a register, a choice point or a waiting goal.

mod arguments;
mod errors;
mod memory;
mod warnings;

use std::cmp::Ordering;
use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

pub use memory::Allowance;

use super::limits::{Limits, Statistics};
use super::roots::Root;
use super::stop::{Outcome, Stop};
use crate::arith::Calculator;
use crate::io::{FileSystem, Streams};
use crate::program::Database;
use crate::term::{Bookmark, Heap, Unifier, Word};

/// What lies outside the machine.
pub struct Host {
    pub streams: Streams,
    pub files: Arc<dyn FileSystem>,
    pub arguments: Vec<String>,
    /// Whether warnings go to the error stream as they are found, and then whether in colour.
    pub shows_warnings: Option<bool>,
    /// The warnings that are given only once, and have been.
    pub warned: BTreeSet<String>,
    /// The variables of the environment, if the program may see them.
    pub environment: Option<BTreeMap<String, String>>,
    /// What is told the counts now and then, while a goal runs.
    pub progress: Option<Progress>,
    pub told: Statistics,
    /// The latest long atom that was taken apart.
    pub bookmark: Option<Bookmark>,
}

pub type Progress = Box<dyn FnMut(&Statistics) + Send>;

impl Host {
    pub fn new(streams: Streams, files: Arc<dyn FileSystem>) -> Host {
        let (arguments, warned) = Default::default();
        Host {
            streams,
            files,
            arguments,
            shows_warnings: None,
            warned,
            environment: None,
            progress: None,
            told: Statistics::default(),
            bookmark: None,
        }
    }

    /// A goal that is only waiting tells the same counts again, so that the host still gets its turn.
    pub fn tell_progress(&mut self, counts: Option<Statistics>) {
        if let Some(tell) = &mut self.progress {
            self.told = counts.unwrap_or(self.told);
            tell(&self.told);
        }
    }
}

/// Where a built-in stands among the other goals when it runs.
#[derive(Clone, Copy, Default)]
pub(super) struct Standing {
    /// Prolog might never reach it, so it must not do much work.
    pub is_ahead: bool,
    /// Another goal may yet bind its arguments, so a test must wait until no binding can change it.
    pub may_wait: bool,
}

impl Standing {
    pub const WOKEN: Standing = Standing { is_ahead: true, may_wait: true };
    pub const LEFTMOST: Standing = Standing { is_ahead: false, may_wait: true };
    pub const LAST: Standing = Standing { is_ahead: false, may_wait: false };
}

pub struct Context<'m> {
    pub heap: &'m mut Heap,
    pub database: &'m mut Database,
    pub host: &'m mut Host,
    pub calculator: &'m mut Calculator,
    pub limits: &'m Limits,
    pub(super) allowance: &'m Allowance,
    pub(super) standing: Standing,
}

impl Context<'_> {
    /// Unifies an output with its value.
    #[inline(always)]
    pub fn give(&mut self, output: Word, value: impl Into<Word>) -> Outcome {
        Ok(self.heap.unify(output, value.into()))
    }

    /// Unifies an output with a value that has to be built.
    #[inline]
    pub fn give_with(&mut self, output: Word, build: impl FnOnce(&mut Heap) -> Word) -> Outcome {
        let value = build(self.heap);
        self.give(output, value)
    }

    /// The outcome of a test as things stand, which a binding of `var` could change.
    pub fn undecided(&self, var: Word, outcome: bool) -> Outcome {
        if self.standing.may_wait { Err(Stop::Wait(var)) } else { Ok(outcome) }
    }

    /// The standard order of two terms.
    #[inline]
    pub fn order(&mut self, left: Word, right: Word) -> Result<Ordering, Stop> {
        if self.standing.may_wait {
            self.heap.decided_order(left, right).map_err(Stop::Wait)
        } else {
            Ok(self.heap.compare(left, right))
        }
    }

    /// `==/2`. Terms that do not unify can never become identical, wherever their first difference lies.
    #[inline]
    pub fn identical(&mut self, left: Word, right: Word) -> Outcome {
        if !left.is_pointer() && !right.is_pointer() {
            return Ok(left == right);
        }
        let var = match self.heap.undecided_identity(left, right) {
            Ok(same) => return Ok(same),
            Err(var) => var,
        };
        let may_clash = self.standing.may_wait && left.is_compound() && right.is_compound();
        if may_clash && matches!(self.heap.unifier(left, right), Unifier::Impossible) {
            return Ok(false);
        }
        self.undecided(var, false)
    }

    /// The list of `Name-Value` pairs that `b_setval/2` keeps.
    pub fn globals(&self) -> Word {
        Root::Globals.get(self.heap)
    }

    pub fn set_globals(&mut self, globals: Word) {
        Root::Globals.set(self.heap, globals);
    }

    /// For a built-in that may take long: whether the host wants the program stopped.
    pub fn check_interrupts(&self) -> Result<(), Stop> {
        self.limits.interruption().map_or(Ok(()), |limit| Err(Stop::Limit(limit)))
    }
}
