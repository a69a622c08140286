//! A call: it fails, runs its one candidate, waits, or branches.

use crate::analysis::VersionId;
use crate::arith::Calculator;
use crate::compile::{FAIL, PROCEED, Pc, Sieve, Span, Survivors};
use crate::machine::Machine;
use crate::machine::agenda::{Decision, Kind, Suspension, Until};
use crate::machine::constraints::is_coroutining;
use crate::machine::select::{self, Candidates, Prover, Sifted, Thoroughness};
use crate::machine::stop::{Next, Outcome, Stop};
use crate::machine::vm::{Alternative, Purpose, Vm, cost};
use crate::term::{Atom, Word};

/// What a call with several candidates does next.
pub(in crate::machine) enum Course {
    /// Other goals go first, starting here, and then the call is made again.
    After(Pc),
    Branch,
    /// The same in a probe, which may try only one of the candidates.
    Sample,
    Wait,
}

impl Machine {
    #[inline(always)]
    pub(in crate::machine) fn call(&mut self, version: VersionId) -> Next {
        if self.vm.meter.tick() { Ok(self.linker.code.entry(version)) } else { self.checked_call(version, false) }
    }

    /// Selects clauses by the sieve. `pc` is where to make the call again.
    #[inline(never)]
    pub(in crate::machine) fn select(&mut self, version: VersionId, pc: Pc) -> Next {
        self.vm.note_level();

        let procedure = &self.linker.code[version];
        let Sieve { neck_cuts, cuts, .. } = procedure.selection.sieve;
        if procedure.declared.is_some() {
            return self.select_declared(version, pc);
        }
        // A cut must not commit on bindings that a waiting goal could contradict.
        let guards_cut = self.scheduler.is_ahead() && neck_cuts | cuts != 0;
        let thoroughness = if guards_cut { Thoroughness::EveryCheck } else { Thoroughness::UntilDeterminate };
        let walked = self.vm.heap.walked.read();
        let Sifted { left, doubtful } = self.selector().sift(version, thoroughness);
        let work = cost::SIEVE + self.vm.heap.walked.read().wrapping_sub(walked) / cost::CELLS;
        let first = left & left.wrapping_neg();
        let commits = first & neck_cuts & !doubtful != 0 && !is_coroutining(&self.vm.heap);
        if guards_cut && (first & cuts != 0 || first & neck_cuts != 0 && !commits) {
            return Ok(self.drain_for_call(version, pc));
        }
        let next = match Candidates::of(if commits { first } else { left }) {
            Candidates::None => FAIL,
            Candidates::One(clause) => self.try_clauses(version, clause),
            Candidates::Several(clauses) => match self.course(version, pc)? {
                Course::After(first) => return Ok(first),
                Course::Branch => self.try_clauses(version, clauses),
                Course::Sample => self.try_sample(version, clauses)?,
                Course::Wait => self.wait_unless_doomed(version, clauses),
            },
        };
        self.vm.meter.charge(work);
        Ok(next)
    }

    /// A decision tree has found several candidates. Only the sieve can say what to wait for.
    #[inline(always)]
    pub(in crate::machine) fn choose(&mut self, version: VersionId, candidates: Survivors, select: Pc) -> Next {
        Ok(match self.course(version, select)? {
            Course::After(first) => first,
            Course::Branch => self.try_clauses(version, candidates),
            Course::Sample => self.try_sample(version, candidates)?,
            Course::Wait => select,
        })
    }

    /// The declared condition takes the place of counting the candidates.
    pub(in crate::machine) fn select_declared(&mut self, version: VersionId, pc: Pc) -> Next {
        match self.course(version, pc)? {
            Course::After(first) => Ok(first),
            Course::Wait if !self.meets_condition(version)? => Ok(self.wait_for_candidates(version, !0)),
            _ => self.branch(version),
        }
    }

    /// A call has a choice. It hears of recent bindings first, and then asks the scheduler.
    #[inline(always)]
    pub(in crate::machine) fn course(&mut self, version: VersionId, pc: Pc) -> Result<Course, Stop> {
        let procedure = &self.linker.code[version];
        if self.has_wakeups() {
            return Ok(Course::After(self.wake_coroutines(Span::arguments(procedure.arity), pc)));
        }
        if !procedure.pure || is_coroutining(&self.vm.heap) {
            let is_early = self.scheduler.is_ahead() && !procedure.pure;
            return Ok(if is_early { Course::After(self.drain_for_call(version, pc)) } else { Course::Branch });
        }
        if self.bets.is_probing() {
            return Ok(Course::Sample);
        }
        let (code, resume) = (&self.linker.code, self.vm.resume_point());
        Ok(match self.scheduler.decide(&mut self.vm.heap, || code.drains_at(resume)) {
            Decision::Wait => Course::Wait,
            Decision::Root if self.waits_as_root(version) => Course::Wait,
            Decision::Root | Decision::Branch => Course::Branch,
            Decision::RootAfterStuckGoals => {
                self.begin_search_for_input(version);
                Course::Wait
            }
        })
    }

    #[inline(always)]
    fn wait_unless_doomed(&mut self, version: VersionId, candidates: Survivors) -> Pc {
        // The root of a search is leftmost.
        match Candidates::of(if self.scheduler.is_ahead() && self.scheduler.follows_goal(&self.vm.heap) {
            self.without_doomed(version, candidates)
        } else {
            candidates
        }) {
            Candidates::None => FAIL,
            Candidates::One(clause) => self.try_clauses(version, clause),
            Candidates::Several(clauses) => self.wait_for_candidates(version, clauses),
        }
    }

    /// Suspends the call in the registers, on the blockers that selection has just found.
    #[inline(always)]
    pub(in crate::machine) fn wait_for_candidates(&mut self, version: VersionId, candidates: Survivors) -> Pc {
        let call = self.suspend_call(Kind::Call(version), version);
        self.watch_blockers(call, candidates);
        PROCEED
    }

    #[inline(always)]
    fn suspend_call(&mut self, kind: Kind, version: VersionId) -> Suspension {
        self.trace(|narrator| narrator.call(version));
        self.counts.suspensions += 1;
        self.vm.meter.charge(cost::SUSPENSION);
        let (heap, regs) = self.vm.split();
        self.scheduler.suspend(heap, kind, regs[..self.linker.code[version].arity].iter().copied())
    }

    pub(in crate::machine) fn suspend_call_until(&mut self, kind: Kind, version: VersionId, until: Until) -> Pc {
        let call = self.suspend_call(kind, version);
        self.wait(call, until);
        PROCEED
    }

    #[inline(always)]
    pub(in crate::machine) fn wait(&mut self, goal: Suspension, until: Until) {
        goal.wait(&mut self.vm.heap, until);
        self.trace(|narrator| narrator.wait(goal));
    }

    #[inline(always)]
    fn watch_blockers(&mut self, call: Suspension, candidates: Survivors) {
        self.blockers.watch(&mut self.vm.heap, call, candidates);
        self.trace(|narrator| narrator.wait(call));
    }

    /// Tests a woken call again. Gives where it starts, or nothing if it has to go on waiting.
    #[inline(always)]
    pub(in crate::machine) fn retest_call(&mut self, call: Suspension, version: VersionId) -> Result<Option<Pc>, Stop> {
        let procedure = &self.linker.code[version];
        if procedure.declared.is_some() || procedure.indexed.is_some() {
            return self.retest_unsieved(call, version);
        }
        let candidates = match self.selector().candidates(version) {
            Candidates::Several(clauses) => Candidates::of(self.without_doomed(version, clauses)),
            decided => decided,
        };
        Ok(match candidates {
            Candidates::None => Some(FAIL),
            Candidates::One(clause) => {
                self.start_woken(call);
                Some(self.try_clauses(version, clause))
            }
            Candidates::Several(clauses) => {
                self.watch_blockers(call, clauses);
                None
            }
        })
    }

    #[inline(never)]
    fn retest_unsieved(&mut self, call: Suspension, version: VersionId) -> Result<Option<Pc>, Stop> {
        if self.linker.code[version].declared.is_none() {
            let headroom = self.headroom();
            match self.selector().indexed_candidates(version, headroom) {
                Candidates::None => return Ok(Some(FAIL)),
                Candidates::One(clause) => {
                    self.start_woken(call);
                    return self.try_stored_clause(&clause, Purpose::Indexed(version)).map(Some);
                }
                Candidates::Several(_) => {}
            }
        } else if self.meets_condition(version)? {
            self.start_woken(call);
            return self.branch(version).map(Some);
        }
        self.watch_blockers(call, !0);
        Ok(None)
    }

    /// Whether the call in the registers meets its declared condition. If not, the blockers say why.
    fn meets_condition(&mut self, version: VersionId) -> Outcome {
        let Some(condition) = self.linker.code[version].declared.clone() else { return Ok(true) };
        select::holds(&condition, self.linker.code[version].arity, self)
    }

    /// Tries the candidates of the call in the registers, in order.
    #[inline(always)]
    pub(in crate::machine) fn branch(&mut self, version: VersionId) -> Next {
        if self.linker.code[version].indexed.is_some() {
            return self.branch_on_index(version);
        }
        Ok(match self.selector().candidates(version) {
            Candidates::None => FAIL,
            Candidates::One(clauses) | Candidates::Several(clauses) => self.try_clauses(version, clauses),
        })
    }

    /// Tries the first candidate, and leaves a choice point for the others.
    #[inline(always)]
    pub(in crate::machine) fn try_clauses(&mut self, version: VersionId, candidates: Survivors) -> Pc {
        let procedure = &self.linker.code[version];
        let (first, left) = (candidates.trailing_zeros() as usize, candidates & (candidates - 1));
        let (entry, arity) = (self.linker.code.clauses[procedure.selection.first_clause + first], procedure.arity);
        if left != 0 {
            self.counts.branches += u64::from(procedure.counts_branches);
            self.trace(|narrator| narrator.call(version));
            self.vm.meter.charge(cost::CHOICE);
            self.push_choice(Alternative::Clauses { version, running: first as u8, left }, arity);
            self.trace(|narrator| narrator.clause(version, first, false));
        }
        entry
    }
}

impl Prover for Machine {
    fn parts(&mut self) -> (&mut Vm, &mut select::Blockers, &mut Calculator) {
        (&mut self.vm, &mut self.blockers, &mut self.calculator)
    }

    fn prove(&mut self, goal: Word, module: Atom) -> Outcome {
        self.solve_once(goal, module)
    }
}
