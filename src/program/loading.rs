//! The state of the loads in progress, which directives see and change.

use std::path::PathBuf;
use std::sync::Arc;

use super::{Database, Key};
use crate::diagnostic::Diagnostic;
use crate::syntax::Place;
use crate::term::{Atom, Stored};

/// One file that is being loaded.
#[derive(Clone)]
pub struct LoadFrame {
    /// The name that its predicates are filed under.
    pub file: Arc<str>,
    /// The file being read, which may be one that it includes.
    pub path: PathBuf,
    pub module: Atom,
    /// Whether it declares `module`.
    pub is_module: bool,
    /// The clause or directive in hand.
    pub place: Option<Place>,
    pub last_predicate: Option<Key>,
    /// The predicates that it has clauses for so far, and whether each has had a warning.
    pub defined: rustc_hash::FxHashMap<Key, bool>,
    /// The goals to run once it is loaded.
    pub initializations: Vec<(Stored, Option<Place>)>,
}

#[derive(Clone, Default)]
pub struct Loading {
    pub frames: Vec<LoadFrame>,
    /// What has been found and not yet shown.
    pub diagnostics: Vec<Diagnostic>,
    pub has_errors: bool,
    /// Run declarations, but no goal of the program. This is for the tools that only look at one.
    pub is_checking: bool,
    /// The goals that were not run for that reason, each with its module.
    pub skipped: Vec<(Stored, Atom, Option<Place>)>,
    pub ran_goal: bool,
    pub goal_failed: bool,
    /// Whether a directive has called `main/0`.
    pub started_main: bool,
    /// The goal of `initialization(Goal, main)`.
    pub main: Option<Stored>,
}

impl Loading {
    /// The clause or directive that is being loaded.
    pub fn place(&self) -> Option<Place> {
        self.frames.last()?.place.clone()
    }

    /// After an error only declarations are run, except in the dialect of SWI-Prolog.
    pub fn runs_goals(&self, database: &Database) -> bool {
        !self.is_checking && (!self.has_errors || database.is_swi())
    }

    pub fn report(&mut self, diagnostic: Diagnostic) {
        self.has_errors |= diagnostic.is_error();
        self.diagnostics.push(diagnostic);
    }
}
