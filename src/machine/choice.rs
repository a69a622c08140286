//! Choice points: backtracking, cutting, catching and cleaning up.

use super::solve::Ending;
use super::stored_clauses::Purpose;
use super::{Machine, Outcome, Stop};
use crate::analysis::VersionId;
use crate::compile::{CHECK, FAIL, PROCEED, Pc, Survivors};
use crate::program::Cursor;
use crate::term::{Stored, Word};

#[derive(Clone, Copy)]
pub enum Alternative {
    /// The candidates that are left.
    Clauses {
        version: VersionId,
        left: Survivors,
    },
    /// The rest of the cursor among the extras.
    Cursor(Purpose),
    /// The integers from this one up to the second argument, for the third.
    Count(i64),
    /// Its arguments are the catcher, a variable that is bound while the goal has exited, and one
    /// to bind when a ball is caught.
    Catch,
    /// Its argument is the goal to run when it goes.
    Cleanup,
    /// A sensitive goal that runs ahead, and can be taken back.
    Speculation(VersionId),
    /// The bottom of a run.
    Barrier,
    None,
}

#[derive(Clone, Copy)]
pub struct Choice {
    pub alternative: Alternative,
    /// A record of the argument registers.
    pub arguments: Word,
    pub continuation: Word,
    pub position: Word,
    pub agenda: Word,
    pub ahead: bool,
    pub overtaken: bool,
    pub heap: usize,
    pub trail: usize,
}

/// Marks a choice point that cannot simply be dropped.
#[derive(Clone)]
pub enum Extra {
    Cursor(Cursor),
    Cleanup,
}

impl Machine {
    #[inline(always)]
    pub(super) fn push_choice(&mut self, alternative: Alternative, arity: usize) {
        let arguments = self.heap.record(Word::header(0, arity), &self.regs[..arity]);
        let (heap, trail) = (self.heap.top(), self.heap.trail.len());
        let Machine { continuation, position, agenda, ahead, overtaken, .. } = *self;
        self.choices.push(Choice {
            alternative,
            arguments,
            continuation,
            position,
            agenda,
            ahead,
            overtaken,
            heap,
            trail,
        });
        self.heap.boundary = heap;
    }

    #[inline(always)]
    pub(super) fn reset_boundary(&mut self) {
        self.heap.boundary = self.choices.last().map_or(0, |choice| choice.heap).max(self.collector.old);
    }

    #[inline(always)]
    pub(super) fn pop_choice(&mut self) {
        self.choices.pop();
        self.reset_boundary();
    }

    /// Goes back to the state that the newest choice point saved.
    pub(super) fn rewind(&mut self) -> Alternative {
        let alternative = self.restore_choice();
        self.tracing.iter_mut().for_each(|tracing| tracing.notes.forget_from(self.heap.top()));
        alternative
    }

    #[inline(always)]
    fn restore_choice(&mut self) -> Alternative {
        let Some(choice) = self.choices.last() else { return Alternative::Barrier };
        self.heap.undo_to(choice.trail);
        self.heap.cells.truncate(choice.heap);
        self.heap.woken.clear();
        self.hooks.clear();
        self.heap.boundary = choice.heap;
        self.collector.rewind(choice.heap, choice.trail);
        (self.continuation, self.position, self.agenda, self.ahead) =
            (choice.continuation, choice.position, choice.agenda, choice.ahead);
        self.overtaken = choice.overtaken;
        for (reg, &arg) in self.regs.iter_mut().zip(self.heap.args(choice.arguments)) {
            *reg = arg;
        }
        choice.alternative
    }

    /// Where to go on after a failure, unless the run has no alternative left.
    #[inline(always)]
    pub(super) fn backtrack(&mut self) -> Result<Option<Pc>, Stop> {
        self.judge_position();
        if self.tracing.is_some() {
            return self.backtrack_traced();
        }
        match self.restore_choice() {
            Alternative::Clauses { version, left } => Ok(Some(self.retry_clauses(version, left))),
            _ => self.backtrack_specially(),
        }
    }

    #[cold]
    fn backtrack_traced(&mut self) -> Result<Option<Pc>, Stop> {
        self.trace_failure();
        let Alternative::Clauses { version, left } = self.rewind() else { return self.backtrack_specially() };
        let clause = self.retry_clauses(version, left);
        self.trace_clause(version, left.trailing_zeros() as usize, true);
        Ok(Some(clause))
    }

    #[inline(always)]
    fn retry_clauses(&mut self, version: VersionId, left: Survivors) -> Pc {
        self.level = self.choices.len() - 1;
        match left & (left - 1) {
            0 => self.pop_choice(),
            rest => self.choices[self.level].alternative = Alternative::Clauses { version, left: rest },
        }
        self.linker.code.clauses[self.linker.code[version].selection.first_clause + left.trailing_zeros() as usize]
    }

    #[inline(never)]
    fn backtrack_specially(&mut self) -> Result<Option<Pc>, Stop> {
        match self.choices.last().map(|choice| choice.alternative) {
            Some(Alternative::Barrier) | None => Ok(None),
            Some(Alternative::Count(next)) => Ok(Some(self.count_on(next))),
            Some(Alternative::Cursor(purpose)) => self.retry_cursor(purpose).map(Some),
            _ => self.discard_to(self.choices.len() - 1).map(|()| Some(FAIL)),
        }
    }

    /// A `dif/2` that the head has woken must be heard before the cut.
    #[inline(always)]
    pub(super) fn cut(&mut self, level: usize) -> Outcome {
        if level < self.choices.len() {
            if !self.heap.woken.is_empty() && !self.settle() {
                return Ok(false);
            }
            self.discard_to(level)?;
        }
        Ok(true)
    }

    pub(super) fn soft_cut(&mut self, level: usize, version: VersionId) {
        // With no clause left to try, the call made no choice point, and this is another's.
        if let Some(choice) = self.choices.get_mut(level)
            && matches!(choice.alternative, Alternative::Clauses { version: own, .. } if own == version)
        {
            choice.alternative = Alternative::None;
            if level + 1 == self.choices.len() {
                self.pop_choice();
            }
        }
    }

    /// Drops the choice points from `level` on.
    #[inline(always)]
    pub(super) fn discard_to(&mut self, level: usize) -> Result<(), Stop> {
        let result = match self.extras.last() {
            Some(&(index, _)) if index >= level => self.discard_extras(level),
            _ => Ok(()),
        };
        self.choices.truncate(level);
        self.speculation = self.speculation.filter(|&index| index < level);
        self.reset_boundary();
        result
    }

    /// Runs every cleanup, and gives the first exception.
    #[inline(never)]
    fn discard_extras(&mut self, level: usize) -> Result<(), Stop> {
        let mut result = Ok(());
        while let Some((index, extra)) = self.extras.pop_if(|extra| extra.0 >= level) {
            if let Extra::Cleanup = extra {
                let goal = self.heap.arg(self.choices[index].arguments, 0);
                self.choices.truncate(index);
                result = result.and(self.solve_once(goal, crate::term::atoms::USER).map(drop));
            }
        }
        result
    }

    /// Binds `var` to each integer from `low`, which is small, to `high`. All are in the registers too.
    pub fn count_up(&mut self, low: Word, high: Word, var: Word) -> bool {
        if low != high {
            self.trace(|machine| _ = machine.tell_branch());
            self.push_choice(Alternative::Count(low.value() + 1), 3);
            self.trace(|machine| machine.trace_branch(true, String::new(), None));
        }
        self.heap.unify_constant(var, low)
    }

    fn count_on(&mut self, next: i64) -> Pc {
        let newest = self.choices.len() - 1;
        match self.value(1) == Word::int(next) {
            true => self.pop_choice(),
            false => self.choices[newest].alternative = Alternative::Count(next + 1),
        }
        self.trace(|machine| machine.trace_branch(true, String::new(), None));
        self.heap.bind(self.value(2), Word::int(next));
        // A failure-driven loop of built-ins makes no call, and must still be seen by the limits.
        if self.meter.tick() { PROCEED } else { CHECK }
    }

    pub fn push_catch(&mut self) {
        self.push_choice(Alternative::Catch, 3);
    }

    /// Leaves the scope of a `catch/3` or a cleanup whose first choice point holds `exited`.
    pub fn exit_scope(&mut self, exited: Word) -> Outcome {
        let is_newest = self.choices.last().is_some_and(|choice| {
            matches!(choice.alternative, Alternative::Catch | Alternative::Cleanup)
                && self.heap.arg(choice.arguments, 1) == exited
        });
        if is_newest {
            self.discard_to(self.choices.len() - 1).map(|()| true)
        } else {
            Ok(self.heap.unify(exited, Word::TRUE))
        }
    }

    pub fn push_cleanup(&mut self) {
        self.extras.push((self.choices.len(), Extra::Cleanup));
        self.push_choice(Alternative::Cleanup, 2);
    }

    pub fn choice_count(&self) -> usize {
        self.choices.len()
    }

    /// Finds where to go on after `stop`, or how it ends the run.
    #[cold]
    pub(super) fn recover(&mut self, stop: Stop) -> Result<Pc, Ending> {
        let ball = match stop {
            Stop::Halt(status) => return Err(Ending::Halted(status)),
            Stop::Limit(limit) => return Err(Ending::Stopped(limit)),
            thrown => self.ball(thrown),
        };
        let ball = self.heap.store(ball);
        while let Some(&Choice { alternative, arguments, .. }) = self.choices.last() {
            let is_active = matches!(alternative, Alternative::Catch) && self.heap.arg(arguments, 1).is_var();
            match alternative {
                Alternative::Barrier => break,
                Alternative::Speculation(_) => return self.give_up_speculation(self.choices.len() - 1).or(Ok(FAIL)),
                Alternative::Catch if is_active && self.catches(&ball) => return Ok(PROCEED),
                Alternative::Cleanup => _ = self.rewind(),
                _ => {}
            }
            // An exception in a cleanup gives way to the one that caused it.
            let fault = std::mem::take(&mut self.fault);
            _ = self.discard_to(self.choices.len() - 1);
            self.fault = fault;
        }
        Err(Ending::Threw(ball))
    }

    fn catches(&mut self, ball: &Stored) -> bool {
        self.rewind();
        let ball = self.heap.load(ball);
        if !self.heap.unify(self.reg(0), ball) {
            return false;
        }
        self.pop_choice();
        self.drop_bags();
        self.heap.unify(self.reg(2), Word::TRUE)
    }

    /// Drops the solutions of each `findall/3` that was left by a jump.
    pub(super) fn drop_bags(&mut self) {
        while self.bags.pop_if(|bag| bag.level > self.choices.len()).is_some() {}
    }

    /// Tries the first candidate, and leaves a choice point for the others.
    #[inline(always)]
    pub(super) fn try_clauses(&mut self, version: VersionId, candidates: Survivors) -> Pc {
        let procedure = &self.linker.code[version];
        let (first, arity) = (procedure.selection.first_clause, procedure.arity);
        let left = candidates & (candidates - 1);
        if left != 0 {
            self.statistics.branches += u64::from(procedure.counts_branches);
            self.trace(|machine| machine.trace_call(version));
            self.push_choice(Alternative::Clauses { version, left }, arity);
            self.trace(|machine| machine.trace_clause(version, candidates.trailing_zeros() as usize, false));
        }
        self.linker.code.clauses[first + candidates.trailing_zeros() as usize]
    }

    /// Overwrites a cell for good, as `nb_setarg/3` does.
    pub fn assign_for_good(&mut self, address: usize, value: Word) {
        self.heap.cells[address] = value;
        self.collector.note_changes(&[address]);
        if value.is_pointer() {
            let top = self.heap.top();
            self.choices.iter_mut().for_each(|choice| choice.heap = top);
            self.heap.boundary = top;
            self.collector.note_untrailed(address);
        }
    }
}
