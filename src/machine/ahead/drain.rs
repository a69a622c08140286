//! Waking the goals that a binding concerns, and finishing those that wait before a sensitive goal.

use crate::analysis::VersionId;
use crate::compile::{
    Extent, FAIL, GoalContext, NEXT_HOOK, PROCEED, Pc, SCHEDULE, SCHEDULE_CHOICES, SCHEDULE_WOKEN, Span,
};
use crate::domain::Variable;
use crate::machine::Machine;
use crate::machine::agenda::{Kind, Pick, State, Suspension, watch_list};
use crate::machine::constraints::{Hook, check_dif, is_coroutining};
use crate::machine::foresight::is_outdated;
use crate::machine::stop::{Next, Stop};
use crate::machine::vm::{AgendaFrame, cost};
use crate::term::{Functor, Word, atoms};

// Waking.
impl Machine {
    /// Whether bindings have been made that goals or coroutines have yet to hear of.
    #[inline(always)]
    pub(in crate::machine) fn has_wakeups(&self) -> bool {
        !self.vm.heap.woken.is_empty() || !self.hooks.is_empty()
    }

    /// Whether anything has to happen before a sensitive goal may run.
    #[inline(always)]
    pub(in crate::machine) fn must_drain(&self) -> bool {
        self.scheduler.is_ahead() || self.has_wakeups()
    }

    /// Tells the watchers of each variable that was bound. Built-ins run here and now, since they
    /// are cheap and may fail; calls go on the agenda. It leaves the registers alone.
    #[inline(never)]
    pub(in crate::machine) fn wake_watchers(&mut self) -> bool {
        let mut count = 0;
        let holds = match self.tracing {
            None if self.bets.is_probing() => self.tell_watchers(&mut count, Machine::wake_in_probe),
            None => self.tell_watchers(&mut count, Machine::wake),
            Some(_) => self.tell_watchers(&mut count, Machine::wake_traced),
        };
        self.counts.wakeups += count as u64;
        self.vm.meter.charge(count * cost::WAKEUP);
        holds
    }

    #[inline(always)]
    fn tell_watchers(&mut self, count: &mut usize, wake: impl Fn(&mut Machine, Suspension, Word) -> bool) -> bool {
        let mut index = 0;
        while let Some(&var) = self.vm.heap.woken.get(index) {
            index += 1;
            let (mut watchers, first_atom) = (watch_list(&self.vm.heap, var), self.hooks.atoms());
            while let Some(goal) = watchers.next(&self.vm.heap) {
                if goal.is_waiting(&self.vm.heap) {
                    *count += 1;
                    if !wake(self, goal, var) {
                        return false;
                    }
                }
            }
            self.hooks.add_variable(&mut self.vm.heap, var, first_atom);
            if Variable::of(&self.vm.heap, var).is_some_and(|variable| !self.follow_binding(variable)) {
                return false;
            }
        }
        self.vm.heap.woken.clear();
        true
    }

    /// From left to right, only constraints hear of a binding.
    #[cold]
    fn wake_in_probe(&mut self, goal: Suspension, var: Word) -> bool {
        !matches!(goal.kind(&self.vm.heap), Kind::Dif | Kind::Atom) || self.wake(goal, var)
    }

    #[cold]
    #[inline(never)]
    fn wake_traced(&mut self, goal: Suspension, var: Word) -> bool {
        self.trace(|narrator| narrator.wake(goal, var));
        let holds = self.wake(goal, var);
        if matches!(goal.kind(&self.vm.heap), Kind::Builtin(_) | Kind::Dif) {
            self.trace(|narrator| narrator.woken(goal, holds));
        }
        holds
    }

    #[inline(always)]
    fn wake(&mut self, goal: Suspension, var: Word) -> bool {
        match goal.kind(&self.vm.heap) {
            Kind::Builtin(site) => return self.wake_builtin(goal, site),
            Kind::Dif => return check_dif(&mut self.vm.heap, goal),
            Kind::Atom => {
                goal.set_state(&mut self.vm.heap, State::Deferred);
                self.hooks.add_atom(goal);
            }
            Kind::Hint if is_outdated(&self.vm.heap, goal) => {}
            Kind::Frame => {}
            _ => {
                let is_aliased = self.vm.heap.deref(var).is_var();
                self.scheduler.wake(&mut self.vm.heap, goal, is_aliased);
            }
        }
        true
    }

    /// Wakes the watchers and runs the coroutines, and then goes on at `resume`.
    #[inline(never)]
    pub(in crate::machine) fn wake_coroutines(&mut self, live: Span, resume: Pc) -> Pc {
        if !self.wake_watchers() {
            return FAIL;
        }
        if self.hooks.is_empty() {
            return resume;
        }
        self.vm.push_return(&self.linker.code, live, resume);
        self.call_hook()
    }

    /// Returns from a goal that the machine has solved by itself. Its coroutines run before the next call can fail.
    #[inline(always)]
    pub(in crate::machine) fn proceed(&mut self) -> Pc {
        let is_due = !self.hooks.is_empty() || !self.vm.heap.woken.is_empty() && is_coroutining(&self.vm.heap);
        if is_due { self.wake_coroutines(Span::default(), PROCEED) } else { PROCEED }
    }

    /// Where a built-in goes on. One that can leave a choice is a call, and returns.
    #[inline(always)]
    pub(in crate::machine) fn go_on(&mut self, next: Pc) -> Pc {
        if next == PROCEED { self.proceed() } else { next }
    }

    fn call_hook(&mut self) -> Pc {
        match self.hooks.take_next(&mut self.vm.heap) {
            Hook::Atom(atom) => {
                if !self.hooks.is_empty() {
                    self.vm.push_resumption(NEXT_HOOK);
                }
                self.retry_atom(atom)
            }
            Hook::Attributes(bound) => {
                // The clause goes on as if nothing waited, so the choices of a coroutine are made at its end.
                if !self.scheduler.is_overtaken() {
                    self.vm.push_resumption(SCHEDULE_CHOICES);
                }
                self.vm.set(0, bound);
                let context =
                    GoalContext { module: atoms::SYSTEM, schedule: self.database.flags.schedule, outer_cut: false };
                let version = self.linker.simple_goal(&self.database, Functor::new(atoms::WAKE, 1), context);
                version.map_or(FAIL, |version| self.linker.code.entry(version))
            }
        }
    }
}

// Draining.
impl Machine {
    /// Finishes the waiting goals, and then goes on at `resume`.
    #[inline(never)]
    pub(in crate::machine) fn drain(&mut self, extent: Extent, live: Span, resume: Pc) -> Pc {
        if self.scheduler.forgoes_drain() {
            return self.wake_coroutines(live, resume);
        }
        self.trace(|narrator| narrator.drain());
        self.vm.push_return(&self.linker.code, live, resume);
        let schedule = if extent == Extent::Choices { SCHEDULE_CHOICES } else { SCHEDULE };
        self.vm.push_resumption(schedule);
        let frame = self.vm.continuation();
        self.scheduler.close_search(&mut self.vm.heap, frame);
        schedule
    }

    /// The same, before the call in the registers is made at `pc`.
    pub(in crate::machine) fn drain_for_call(&mut self, version: VersionId, pc: Pc) -> Pc {
        self.drain(Extent::Everything, Span::arguments(self.linker.code[version].arity), pc)
    }

    /// Lets the woken calls run in the middle of another goal, and then goes on at `resume`.
    pub(in crate::machine) fn run_agenda(&mut self, live: Span, resume: Pc) -> Pc {
        self.vm.push_return(&self.linker.code, live, resume);
        self.counts.suspensions += 1;
        let paused = self.scheduler.pause(&mut self.vm.heap);
        self.vm.push_frame(AgendaFrame(paused));
        SCHEDULE_WOKEN
    }

    /// Starts the goal that the scheduler picks. It comes back here when it succeeds, since the frame
    /// that leads here stays until nothing is left to pick.
    #[inline(never)]
    pub(in crate::machine) fn schedule(&mut self, extent: Extent) -> Next {
        self.give_search_its_drain(extent);
        loop {
            if !self.vm.heap.woken.is_empty() && !self.wake_watchers() {
                return Ok(FAIL);
            }
            if !self.hooks.is_empty() {
                return Ok(self.call_hook());
            }
            if self.vm.meter.is_due() {
                self.poll(0)?;
            }
            let started = match () {
                _ if self.bets.is_probing() && !self.scheduler.focus().enclosed => self.drain_in_probe()?,
                _ if self.bets.is_ending() && extent != Extent::Woken => self.end_bet_in_drain()?,
                _ => self.start_next(extent)?,
            };
            if let Some(pc) = started {
                return Ok(pc);
            }
        }
    }

    /// A drain that a goal has returned into may be older than the search that it ends. A hand-over changes the frame
    /// of that drain, so the search gets one of its own.
    #[inline(always)]
    fn give_search_its_drain(&mut self, extent: Extent) {
        let is_open = self.scheduler.search(&self.vm.heap).is_some_and(|search| search.end(&self.vm.heap).is_none());
        if is_open && extent != Extent::Woken {
            self.vm.push_resumption(self.vm.resume_point());
            let frame = self.vm.continuation();
            self.scheduler.close_search(&mut self.vm.heap, frame);
        }
    }

    #[cold]
    fn end_bet_in_drain(&mut self) -> Result<Option<Pc>, Stop> {
        let was_searching = self.scheduler.focus().is_searching();
        if let Some(level) = self.scheduler.speculation() {
            return self.hold_back_speculation(level).map(Some);
        }
        let next = self.end_bet(true)?;
        Ok(next.or((was_searching && !self.scheduler.focus().is_searching()).then_some(PROCEED)))
    }

    /// Gives where to go on, or nothing if the drain is to pick again.
    #[inline(always)]
    fn start_next(&mut self, extent: Extent) -> Result<Option<Pc>, Stop> {
        match self.scheduler.pick(&mut self.vm.heap, extent) {
            Pick::Woken(goal) => self.retest(goal),
            Pick::Leftmost(goal) if self.begin_charging(goal) => Ok(None),
            Pick::Leftmost(goal) if self.is_survey_due(goal) => Ok((!self.infer_domains()?).then_some(FAIL)),
            Pick::Leftmost(goal) => self.run_leftmost(goal),
            Pick::Floundered(goal) => self.force(goal),
            Pick::Finished => self.leave_schedule(extent).map(Some),
        }
    }

    fn leave_schedule(&mut self, extent: Extent) -> Next {
        if extent == Extent::Woken {
            let AgendaFrame(paused) = self.vm.pop_frame();
            self.scheduler.resume(&mut self.vm.heap, paused);
            return Ok(PROCEED);
        }
        self.vm.drop_frame();
        self.scheduler.search(&self.vm.heap).map_or(Ok(()), |search| self.end_search(search, 0))?;
        Ok(PROCEED)
    }

    #[inline(always)]
    fn take_up(&mut self, goal: Suspension) {
        self.vm.meter.charge(cost::RESUMPTION);
        self.vm.load_arguments(|heap| goal.arguments(heap));
        self.trace(|narrator| narrator.resumption(goal));
    }

    #[inline(always)]
    pub(in crate::machine) fn start_woken(&mut self, goal: Suspension) {
        self.scheduler.start_woken(&mut self.vm.heap, goal);
        self.vm.meter.tick();
    }

    /// Gives where a woken goal starts, or nothing if it has to go on waiting.
    #[inline(always)]
    fn retest(&mut self, goal: Suspension) -> Result<Option<Pc>, Stop> {
        self.take_up(goal);
        let walked = self.vm.heap.walked.read();
        let started = match goal.kind(&self.vm.heap) {
            Kind::Call(version) => self.retest_call(goal, version)?,
            Kind::Ground(version) => self.retest_ground(goal, version),
            Kind::Hint => return Ok((!self.follow_hint(goal)).then_some(FAIL)),
            // It has joined a search.
            Kind::Builtin(site) => return Ok((!self.wake_builtin(goal, site)).then_some(FAIL)),
            Kind::If(site) => {
                self.start_woken(goal);
                Some(self.linker.resumption(&self.database, site))
            }
            _ => None,
        };
        self.charge_walk(walked);
        Ok(started)
    }

    /// Books the cells that a woken goal has walked since the count stood at `before`.
    #[inline(always)]
    pub(in crate::machine) fn charge_walk(&mut self, before: usize) {
        self.vm.meter.charge(self.vm.heap.walked.read().wrapping_sub(before) / cost::CELLS);
    }

    /// Gives where the goal starts, or nothing if it has run already.
    #[inline(always)]
    fn run_leftmost(&mut self, goal: Suspension) -> Result<Option<Pc>, Stop> {
        if goal.kind(&self.vm.heap) == Kind::Label {
            return self.run_label(goal);
        }
        let state = goal.state(&self.vm.heap);
        self.begin_stretch();
        self.take_up(goal);
        self.scheduler.start_leftmost(&mut self.vm.heap, goal);
        self.vm.meter.tick();
        Ok(Some(match goal.kind(&self.vm.heap) {
            Kind::Call(version) if !matches!(state, State::Waiting(_)) || !self.linker.code[version].pure => {
                self.linker.code.entry(version)
            }
            Kind::Call(version) => self.branch(version)?,
            Kind::Builtin(site) => return self.run_leftmost_builtin(goal, site, state),
            Kind::If(site) => self.linker.resumption(&self.database, site),
            Kind::Ground(version) => self.enter_scope(version),
            _ => return Ok(None),
        }))
    }

    /// A label is leftmost. Where order is not seen, one further right may go first.
    #[inline(always)]
    fn run_label(&mut self, leftmost: Suspension) -> Result<Option<Pc>, Stop> {
        if !self.vm.heap.deref(leftmost.argument(&self.vm.heap, 0)).is_var() {
            leftmost.set_state(&mut self.vm.heap, State::Done);
            return Ok(None);
        }
        let label = self.tightest_label(leftmost).unwrap_or(leftmost);
        self.begin_stretch();
        self.vm.load_arguments(|heap| label.arguments(heap));
        self.trace(|narrator| narrator.resumption(label));
        self.scheduler.start_label(&mut self.vm.heap, label);
        self.vm.meter.tick();
        Ok((!self.each_value(&[self.vm.value(0), self.vm.value(1)])?).then_some(FAIL))
    }

    /// Nothing is left that could give `goal` its input. It runs as it would in Prolog, which for
    /// most goals is to raise an instantiation error.
    #[cold]
    fn force(&mut self, goal: Suspension) -> Result<Option<Pc>, Stop> {
        match goal.kind(&self.vm.heap) {
            Kind::Builtin(site) => self.force_builtin(goal, site),
            Kind::Ground(_) => self.run_leftmost(goal),
            _ => Err(self.blame().floundered(goal)),
        }
    }
}
