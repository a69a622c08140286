//! Runs: a goal from its call to its last answer. They nest, for built-ins that call goals.

use super::choice::Alternative;
use super::waiting::Record;
use super::{Limit, Machine, Outcome, SENTINEL, Stop};
use crate::compile::{EXIT, FAIL, GoalContext, SCHEDULE, Span};
use crate::term::{Atom, Stored, Word};

/// Each nested run takes native stack.
const MAX_DEPTH: usize = 64;
/// How many compounds of each argument of a query are searched for a variable.
const QUERY_EFFORT: usize = 100_000;

#[derive(Debug)]
pub enum Ending {
    Succeeded,
    Failed,
    Threw(Stored),
    Halted(i32),
    Stopped(Limit),
}

/// A goal in progress, and what the machine was doing before it. Terms that were on the heap
/// when it began stay where they are until it ends.
#[derive(Clone)]
pub struct Run {
    /// The goal and its module, until it has been called.
    goal: Option<(Word, Atom)>,
    barrier: usize,
    floor: (usize, usize),
    oldest_atoms: usize,
    waiting: Option<Record>,
    woken: Vec<Word>,
    hooks: Vec<Word>,
    speculation: Option<usize>,
    level: usize,
    registers: Vec<Word>,
}

#[derive(Clone, Copy)]
pub struct Mark {
    heap: usize,
    level: usize,
}

impl Machine {
    pub fn begin_run(&mut self, goal: Word, module: Atom) -> Run {
        let barrier = self.choices.len();
        self.push_choice(Alternative::Barrier, 0);
        let live = if self.depth == 0 { 0 } else { self.linker.code.register_count };
        if self.depth == 0 {
            // The counts of a query do not depend on those before it.
            self.haste = super::haste::Haste::default();
            if self.linker.is_cluttered() {
                self.drop_code();
            }
        }
        self.warm_up();
        let held = if self.depth == 0 { 0 } else { self.heap.atoms.count() };
        self.depth += 1;
        let run = Run {
            goal: Some((goal, module)),
            barrier,
            floor: self.collector.pin(self.heap.top(), self.heap.trail.len()),
            oldest_atoms: std::mem::replace(&mut self.collector.oldest_atoms, held),
            waiting: self.successor(SENTINEL),
            woken: std::mem::take(&mut self.heap.woken),
            hooks: std::mem::take(&mut self.hooks),
            speculation: self.speculation.take(),
            level: self.level,
            registers: self.regs[..live].to_vec(),
        };
        self.link(SENTINEL, None);
        (self.position, self.agenda, self.ahead, self.overtaken) = (SENTINEL, Word::NIL, false, false);
        run
    }

    /// Finds the first answer, or the next.
    pub fn advance(&mut self, run: &mut Run) -> Ending {
        let Some((goal, module)) = run.goal.take() else { return self.run(FAIL) };
        self.continuation = Word::NIL;
        self.push_frame(EXIT, &[], Span::default());
        self.push_frame(SCHEDULE, &[], Span::default());
        let (module, goal) = self.heap.unqualified(module, goal);
        let context = GoalContext {
            module,
            schedule: self.database.schedule_of(module, self.database.flags.schedule),
            outer_cut: false,
        };
        let entry = match self.depth {
            ..=MAX_DEPTH => self.load_goal(goal, context, Some(QUERY_EFFORT)).and_then(|version| self.call(version)),
            _ => Err(self.resource_error("nested_calls")),
        };
        match entry.or_else(|stop| self.recover(stop)) {
            Ok(pc) => self.run(pc),
            Err(ending) => ending,
        }
    }

    /// Whether asking for another answer could give one.
    pub fn has_alternatives(&self, run: &Run) -> bool {
        run.goal.is_some() || self.choices.len() > run.barrier + 1
    }

    /// Ends a run, and keeps the bindings of its latest answer or takes them back.
    pub fn end_run(&mut self, run: Run, keep_bindings: bool) -> Result<(), Stop> {
        let cleaned = self.discard_to(run.barrier + 1);
        if keep_bindings || cleaned.is_err() {
            let barrier = self.choices[run.barrier];
            (self.continuation, self.position, self.agenda, self.ahead) =
                (barrier.continuation, barrier.position, barrier.agenda, barrier.ahead);
            self.overtaken = barrier.overtaken;
            self.link(SENTINEL, run.waiting);
        } else {
            self.rewind();
        }
        self.pop_choice();
        self.drop_bags();
        self.collector.unpin(run.floor);
        self.collector.oldest_atoms = run.oldest_atoms;
        self.regs[..run.registers.len()].copy_from_slice(&run.registers);
        (self.heap.woken, self.hooks, self.speculation, self.level) =
            (run.woken, run.hooks, run.speculation, run.level);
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
            Ending::Threw(ball) => Err(Stop::Rethrow(self.heap.load(&ball))),
            Ending::Halted(status) => Err(Stop::Halt(status)),
            Ending::Stopped(limit) => Err(Stop::Limit(limit)),
        }
    }

    /// Marks a state of the heap to come back to.
    pub fn mark(&mut self) -> Mark {
        let mark = Mark { heap: self.heap.top(), level: self.choices.len() };
        self.push_choice(Alternative::None, 0);
        mark
    }

    /// Takes back all that was built and bound since `mark`.
    pub fn release(&mut self, mark: Mark) {
        self.choices.truncate(mark.level + 1);
        self.rewind();
        // Unless `nb_setarg/3` has kept what lies above, the choice point's own record goes too.
        if self.heap.top() == mark.heap + 1 {
            self.heap.cells.truncate(mark.heap);
            self.collector.rewind(mark.heap, self.heap.trail.len());
        }
        self.pop_choice();
    }

    pub fn temporarily<T>(&mut self, work: impl FnOnce(&mut Machine) -> T) -> T {
        let mark = self.mark();
        let result = work(self);
        self.release(mark);
        result
    }
}
