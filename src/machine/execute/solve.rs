//! Runs: a goal from its call to its last answer. They nest, for built-ins that call goals.

use super::Ending;
use crate::compile::{EXIT, FAIL, GoalContext, SCHEDULE};
use crate::machine::Machine;
use crate::machine::agenda::OuterScope;
use crate::machine::constraints::Hooks;
use crate::machine::stop::{Outcome, Stop};
use crate::machine::vm::{Alternative, Mark, Pinned};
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
    /// The index of the choice point under it.
    barrier: usize,
    pinned: Pinned,
    outer: OuterScope,
    woken: Vec<Word>,
    hooks: Hooks,
    speculation: Option<usize>,
    level: usize,
    registers: Vec<Word>,
}

impl Machine {
    /// Forgets what has been learnt of where waiting pays, and renews the budget.
    pub(in crate::machine) fn restart_scheduler(&mut self) {
        self.scheduler.restart(&self.vm.heap, self.vm.meter.work(), self.limits.rehearsal, self.limits.budget());
    }

    pub fn begin_run(&mut self, goal: Word, module: Atom) -> Run {
        let (barrier, is_nested) = (self.vm.choices().len(), self.depth > 0);
        self.push_choice(Alternative::Barrier, 0);
        if !is_nested {
            self.restart_scheduler();
            if self.linker.is_cluttered() {
                self.drop_code();
            }
            self.count_memory();
        }
        self.vm.warm_up(&self.linker.code, self.limits.warm_up);
        self.depth += 1;
        Run {
            goal: Some((goal, module)),
            barrier,
            pinned: self.vm.pin(is_nested),
            outer: self.scheduler.enter_scope(&mut self.vm.heap),
            woken: std::mem::take(&mut self.vm.heap.woken),
            hooks: std::mem::take(&mut self.hooks),
            speculation: self.scheduler.set_speculation(None),
            level: self.vm.level(),
            registers: self.vm.arguments(if is_nested { self.linker.code.register_count } else { 0 }).to_vec(),
        }
    }

    /// Finds the first answer, or the next.
    pub fn advance(&mut self, run: &mut Run) -> Ending {
        // The caller has seen the answers so far.
        self.scheduler.pass_over_choices(self.vm.choices().len());
        let Some((goal, module)) = run.goal.take() else { return self.run(FAIL) };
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
        run.goal.is_some() || self.vm.choices().len() > run.barrier + 1
    }

    /// Ends a run, and keeps the bindings of its latest answer or takes them back.
    pub fn end_run(&mut self, run: Run, keep_bindings: bool) -> Result<(), Stop> {
        let cleaned = self.discard_to(run.barrier + 1);
        if keep_bindings || cleaned.is_err() {
            self.vm.return_to_choice();
            self.scheduler.leave_scope(&mut self.vm.heap, run.outer);
        } else {
            self.rewind();
        }
        self.vm.pop_choice();
        self.bags.drop_above(run.barrier);
        self.vm.unpin(run.pinned);
        self.vm.set_arguments(&run.registers);
        self.vm.set_level(run.level);
        self.scheduler.set_speculation(run.speculation);
        (self.vm.heap.woken, self.hooks) = (run.woken, run.hooks);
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

    /// Marks a state of the heap to come back to.
    pub fn mark(&mut self) -> Mark {
        self.vm.mark(self.scheduler.focus())
    }

    /// Takes back all that was built and bound since `mark`.
    pub fn release(&mut self, mark: Mark) {
        self.hooks.clear();
        self.vm.release(mark, self.scheduler.focus_mut());
        self.trace(|narrator| narrator.rewound());
    }

    pub fn temporarily<T>(&mut self, work: impl FnOnce(&mut Machine) -> T) -> T {
        let mark = self.mark();
        let result = work(self);
        self.release(mark);
        result
    }
}
