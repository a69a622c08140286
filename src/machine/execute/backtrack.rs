//! Failure, cuts and exceptions: the three ways back through the choice points.

use super::Ending;
use crate::analysis::VersionId;
use crate::compile::{CHECK, FAIL, PROCEED, Pc, Survivors};
use crate::machine::Machine;
use crate::machine::ahead::Sampling;
use crate::machine::stop::{Limit, Outcome, Stop};
use crate::machine::vm::{Alternative, cost};
use crate::term::{Functor, Stored, Word, atoms};

// Failure.
impl Machine {
    #[inline(always)]
    pub(in crate::machine) fn push_choice(&mut self, alternative: Alternative, arity: usize) {
        self.vm.push_choice(alternative, arity, self.scheduler.focus());
    }

    #[inline(always)]
    fn restore_choice(&mut self) -> Alternative {
        self.hooks.clear();
        self.vm.restore_choice(self.scheduler.focus_mut())
    }

    /// Goes back to the state that the newest choice point saved.
    pub(in crate::machine) fn rewind(&mut self) -> Alternative {
        let alternative = self.restore_choice();
        self.trace(|narrator| narrator.rewound());
        alternative
    }

    #[inline(always)]
    fn is_betting(&self) -> bool {
        self.bets.is_running() || self.scheduler.focus().bet.is_some()
    }

    /// Where to go on after a failure, unless the run has no alternative left.
    #[inline(always)]
    pub(in crate::machine) fn backtrack(&mut self) -> Result<Option<Pc>, Stop> {
        if self.tracing.is_some() {
            return self.backtrack_traced();
        }
        if let Some(region) = &mut self.region
            && region.note_failure(self.vm.choices().len(), self.vm.meter.work())
            && let Some(pc) = self.look_round()?
        {
            return Ok(Some(pc));
        }
        let alternative = self.restore_choice();
        if self.is_betting()
            && let Some(pc) = self.retry_in_bet(alternative)?
        {
            return Ok(Some(pc));
        }
        match alternative {
            Alternative::Clauses { version, left, .. } => Ok(Some(self.retry_clauses(version, left))),
            _ => self.backtrack_specially(),
        }
    }

    #[cold]
    fn backtrack_traced(&mut self) -> Result<Option<Pc>, Stop> {
        self.trace(|narrator| narrator.failure());
        let alternative = self.rewind();
        if self.is_betting()
            && let Some(pc) = self.retry_in_bet(alternative)?
        {
            return Ok(Some(pc));
        }
        let Alternative::Clauses { version, left, .. } = alternative else { return self.backtrack_specially() };
        let clause = self.retry_clauses(version, left);
        self.trace(|narrator| narrator.clause(version, left.trailing_zeros() as usize, true));
        Ok(Some(clause))
    }

    /// The newest choice point starts its next alternative. Gives its index.
    #[inline(always)]
    pub(in crate::machine) fn begin_retry(&mut self) -> usize {
        let level = self.vm.choices().len() - 1;
        self.vm.set_level(level);
        self.vm.meter.charge(cost::CHOICE);
        self.vm.silence.extend_to(level);
        level
    }

    #[inline(always)]
    fn retry_clauses(&mut self, version: VersionId, left: Survivors) -> Pc {
        let (level, running) = (self.begin_retry(), left.trailing_zeros() as u8);
        match left & (left - 1) {
            0 => self.vm.pop_choice(),
            left => self.vm.set_alternative(level, Alternative::Clauses { version, running, left }),
        }
        self.linker.code.clauses[self.linker.code[version].selection.first_clause + usize::from(running)]
    }

    #[inline(never)]
    fn backtrack_specially(&mut self) -> Result<Option<Pc>, Stop> {
        match self.vm.choices().last().map(|choice| choice.alternative) {
            Some(Alternative::Barrier) | None => Ok(None),
            Some(Alternative::Count(next)) => Ok(Some(self.count_on(next))),
            Some(Alternative::Values(position)) => self.try_next_value(position).map(Some),
            Some(Alternative::Stop(limit)) => Err(Stop::Limit(limit)),
            Some(Alternative::Cursor(purpose)) => self.retry_cursor(purpose).map(|next| Some(self.go_on(next))),
            Some(Alternative::Search { .. } | Alternative::Race) => self.exhaust_search().map(Some),
            _ => self.discard_newest().map(|()| Some(FAIL)),
        }
    }

    /// Binds `var` to each integer from `low`, which is small, to `high`. All are in the registers too.
    pub fn count_up(&mut self, low: Word, high: Word, var: Word) -> bool {
        match high.as_int().filter(|_| self.bets.is_probing()).map(|high| (high, self.sampling())) {
            Some((_, Sampling::None)) => return false,
            Some((high, Sampling::One)) => {
                let value = low.value() + self.sample(high.abs_diff(low.value()) + 1) as i64;
                return self.vm.heap.unify_constant(var, Word::int(value));
            }
            _ => {}
        }
        if low != high {
            self.trace(|narrator| _ = narrator.flush_branch());
            self.push_choice(Alternative::Count(low.value() + 1), 3);
            self.trace(|narrator| narrator.branch(true, String::new(), None));
        }
        self.vm.heap.unify_constant(var, low)
    }

    fn count_on(&mut self, next: i64) -> Pc {
        let level = self.begin_retry();
        match self.vm.value(1) == Word::int(next) {
            true => self.vm.pop_choice(),
            false => self.vm.set_alternative(level, Alternative::Count(next + 1)),
        }
        self.trace(|narrator| narrator.branch(true, String::new(), None));
        self.vm.heap.bind(self.vm.value(2), Word::int(next));
        // A failure-driven loop of built-ins makes no call, and must still be seen by the limits.
        if self.vm.meter.tick() { self.proceed() } else { CHECK }
    }
}

// Cuts.
impl Machine {
    /// A `dif/2` that the head has woken must be heard before the cut.
    #[inline(always)]
    pub(in crate::machine) fn cut(&mut self, level: usize) -> Outcome {
        if level < self.vm.choices().len() {
            // A cut that needs no drain can follow a coroutine in which a probe began.
            if self.leaves_probe(level) {
                return Err(Stop::Limit(Limit::Steps));
            }
            if !self.vm.heap.woken.is_empty() && !self.wake_watchers() {
                return Ok(false);
            }
            if self.is_shared(level) {
                self.await_turn(Functor::new(atoms::CUT, 0))?;
            }
            self.discard_to(level)?;
        }
        Ok(true)
    }

    pub(in crate::machine) fn soft_cut(&mut self, level: usize, version: VersionId) {
        // With no clause left to try, the call made no choice point, and this is another's.
        self.claim_from(level);
        if let Some(choice) = self.vm.choices().get(level)
            && matches!(choice.alternative, Alternative::Clauses { version: own, .. } if own == version)
        {
            self.vm.set_alternative(level, Alternative::None);
            if level + 1 == self.vm.choices().len() {
                self.vm.pop_choice();
            }
        }
    }

    /// Drops the choice points from `level` on.
    #[inline(always)]
    pub(in crate::machine) fn discard_to(&mut self, level: usize) -> Result<(), Stop> {
        if self.bets.reach(level) {
            self.end_bets_from(level);
        }
        self.claim_from(level);
        let result = if self.vm.has_extras_from(level) { self.run_cleanups(level) } else { Ok(()) };
        self.vm.truncate_choices(level);
        self.scheduler.cut_to(level);
        result
    }

    fn discard_newest(&mut self) -> Result<(), Stop> {
        self.discard_to(self.vm.choices().len() - 1)
    }

    /// Runs every cleanup from `level` on, and gives the first exception.
    #[inline(never)]
    fn run_cleanups(&mut self, level: usize) -> Result<(), Stop> {
        let mut result = Ok(());
        while let Some(goal) = self.vm.next_cleanup(level) {
            result = result.and(self.solve_once(goal, atoms::USER).map(drop));
        }
        result
    }
}

// Exceptions.
impl Machine {
    pub fn push_catch(&mut self) {
        self.push_choice(Alternative::Catch, 3);
    }

    pub fn push_cleanup(&mut self) {
        self.vm.push_cleanup(self.scheduler.focus());
    }

    /// Leaves the scope of a `catch/3` or a cleanup whose first choice point holds `exited`.
    pub fn exit_scope(&mut self, exited: Word) -> Outcome {
        let is_newest = self.vm.choices().last().is_some_and(|choice| {
            matches!(choice.alternative, Alternative::Catch | Alternative::Cleanup)
                && self.vm.heap.arg(choice.arguments, 1) == exited
        });
        if is_newest { self.discard_newest().map(|()| true) } else { Ok(self.vm.heap.unify(exited, Word::TRUE)) }
    }

    /// Finds where to go on after `stop`, or how it ends the run.
    #[cold]
    pub(in crate::machine) fn recover(&mut self, stop: Stop) -> Result<Pc, Ending> {
        let ball = match stop {
            Stop::Halt(status) => return Err(Ending::Halted(status)),
            Stop::Limit(limit) => return Err(Ending::Stopped(limit)),
            thrown => self.blame().ball(thrown),
        };
        // A helper has less memory than the program was promised, so its handler must not see this.
        if self.is_resource_error(ball) && self.await_turn(Functor::new(atoms::THROW, 1)).is_err() {
            return Err(Ending::Stopped(Limit::Cancelled));
        }
        let ball = self.vm.heap.store(ball);
        while let Some(&choice) = self.vm.choices().last() {
            match choice.alternative {
                Alternative::Barrier => break,
                Alternative::Speculation(_) => {
                    return self.give_up_speculation(self.vm.choices().len() - 1).or(Ok(FAIL));
                }
                Alternative::Search { version, is_reordered: true } if self.route().is_none() => {
                    return self.repeat_in_order(version).or(Ok(FAIL));
                }
                Alternative::Catch if self.vm.heap.arg(choice.arguments, 1).is_var() && self.catches(&ball) => {
                    return Ok(PROCEED);
                }
                Alternative::Cleanup => _ = self.rewind(),
                _ => {}
            }
            // An exception in a cleanup gives way to the one that caused it.
            let origin = self.provenance.take_origin();
            _ = self.discard_newest();
            self.provenance.set_origin(origin);
        }
        Err(Ending::Threw(ball))
    }

    fn is_resource_error(&self, ball: Word) -> bool {
        let formal = self.vm.heap.matches::<2>(ball, atoms::ERROR).and_then(|parts| self.vm.heap.functor(parts[0]));
        formal.is_some_and(|formal| &*formal.name().name() == "resource_error")
    }

    fn catches(&mut self, ball: &Stored) -> bool {
        self.rewind();
        let ball = self.vm.heap.load(ball);
        if !self.vm.heap.unify(self.vm.reg(0), ball) {
            return false;
        }
        self.vm.pop_choice();
        self.bags.drop_above(self.vm.choices().len());
        self.count_memory();
        self.vm.heap.unify(self.vm.reg(2), Word::TRUE)
    }
}
