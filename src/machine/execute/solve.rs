//! Runs: a goal from its call to its last answer. They nest, for built-ins that call goals.

use super::Ending;
use crate::compile::{EXIT, FAIL, GoalContext, SCHEDULE};
use crate::machine::Machine;
use crate::machine::agenda::OuterScope;
use crate::machine::checkpoint::Checkpoint;
use crate::machine::stop::{Outcome, Stop};
use crate::machine::vm::{Alternative, Choice};
use crate::term::{Atom, Word};

/// Each nested run takes native stack.
const MAX_DEPTH: usize = 64;
/// How many compounds of each argument of a query are searched for a variable.
const QUERY_EFFORT: usize = 100_000;

/// A goal in progress, and what the machine was doing before it. Terms that were on the heap
/// when it began stay where they are until it ends.
#[derive(Clone)]
pub struct Run {
    /// The goal and its module, until it has been called.
    goal: Option<(Word, Atom)>,
    checkpoint: Checkpoint,
    outer: OuterScope,
    registers: Vec<Word>,
}

impl Machine {
    pub fn begin_run(&mut self, goal: Word, module: Atom) -> Run {
        let is_nested = self.depth > 0;
        if !is_nested {
            self.restart_bets();
            if self.linker.is_cluttered() {
                self.drop_code();
            }
            self.count_memory();
        }
        self.vm.warm_up(&self.linker.code, self.limits.warm_up);
        self.depth += 1;
        let checkpoint = self.pinned_checkpoint(Alternative::Barrier, is_nested);
        let outer = self.scheduler.enter_scope(&mut self.vm.heap);
        self.scheduler.set_speculation(None);
        self.follow_focus();
        let registers = self.vm.arguments(if is_nested { self.linker.code.register_count } else { 0 }).to_vec();
        Run { goal: Some((goal, module)), checkpoint, outer, registers }
    }

    /// Finds the first answer, or the next.
    pub fn advance(&mut self, run: &mut Run) -> Ending {
        // The caller has seen the answers so far.
        self.vm.silence.begin_at(self.vm.choices().len());
        let Some((goal, module)) = run.goal.take() else {
            self.bets.note_answer();
            return self.run(FAIL);
        };
        self.vm.restart_at(EXIT);
        self.vm.push_resumption(SCHEDULE);
        let (module, goal) = self.vm.heap.unqualified(module, goal);
        let schedule = self.database.schedule_of(module, self.database.flags.schedule);
        let context = GoalContext { module, schedule, outer_cut: false };
        let entry = match self.depth {
            ..=MAX_DEPTH => self.load_goal(goal, context, Some(QUERY_EFFORT)).and_then(|version| self.call(version)),
            _ => Err(self.context().resource_error("nested_calls")),
        };
        match entry.or_else(|stop| self.recover(stop)) {
            Ok(pc) => self.run(pc),
            Err(ending) => ending,
        }
    }

    /// Whether asking for another answer could give one.
    pub fn has_alternatives(&self, run: &Run) -> bool {
        run.goal.is_some() || self.vm.choices()[run.checkpoint.index + 1..].iter().any(Choice::has_alternative)
    }

    /// Ends a run, and keeps the bindings of its latest answer or takes them back.
    pub fn end_run(&mut self, run: Run, keep_bindings: bool) -> Result<(), Stop> {
        let cleaned = self.discard_to(run.checkpoint.index + 1);
        if keep_bindings || cleaned.is_err() {
            self.scheduler.leave_scope(&mut self.vm.heap, run.outer);
            self.commit_to(run.checkpoint)?;
        } else {
            self.return_to(run.checkpoint)?;
        }
        self.follow_focus();
        self.vm.set_arguments(&run.registers);
        self.depth -= 1;
        cleaned
    }

    /// Calls a goal from within a built-in, as `once/1` would.
    pub fn solve_once(&mut self, goal: Word, module: Atom) -> Outcome {
        let mut run = self.begin_run(goal, module);
        let ending = self.advance(&mut run);
        self.end_run(run, matches!(ending, Ending::Succeeded))?;
        match ending {
            Ending::Succeeded => Ok(true),
            Ending::Failed => Ok(false),
            Ending::Threw(ball) => Err(Stop::Rethrow(self.vm.heap.load(&ball))),
            Ending::Halted(status) => Err(Stop::Halt(status)),
            Ending::Stopped(limit) => Err(Stop::Limit(limit)),
        }
    }
}
