//! Where the machine makes [tries](crate::machine::foresight), and what it does with their findings.

use super::waste::Owner;
use crate::analysis::{Analysis, VersionId, is_closed, is_well_formed};
use crate::compile::{FAIL, GoalContext, Op, Pc, SiteId, Survivors};
use crate::machine::agenda::{Kind, State, Suspension};
use crate::machine::constraints::is_coroutining;
use crate::machine::context::Standing;
use crate::machine::foresight::{Findings, Hint, OWNER, PROOF, Runtime, TEST, Try, test_of};
use crate::machine::stop::{Outcome, Stop};
use crate::machine::vm::cost;
use crate::machine::{Builtin, Machine};
use crate::program::{BuiltinId, Class, Primitive, Schedule, Signatures};
use crate::term::{Atom, Functor, Groundness, Heap, Word, atoms};

/// The most steps of a try that refutes a test, and of one that dooms a candidate.
const TEST_STEPS: usize = 4096;
const CANDIDATE_STEPS: usize = 160;

/// Whether a hint is of no more use, since its test has started.
pub fn is_outdated(heap: &Heap, hint: Suspension) -> bool {
    test_of(heap, hint).is_done(heap)
}

impl Machine {
    fn may_try(&self, owner: Owner) -> bool {
        let is_funded = self.bets.is_running() && !self.bets.is_probing() && !self.bets.is_ending();
        is_funded && self.bets.waste.allows(owner, self.bets.spent()) && !is_coroutining(&self.vm.heap)
    }

    /// One test may stand for all the constraints of a large search, so its first try may go as far as any goal.
    fn affordable_steps(&self) -> usize {
        TEST_STEPS.max(self.headroom() as usize / cost::TRY)
    }

    fn attempt<T>(
        &mut self,
        owner: Owner,
        limit: usize,
        attempt: impl FnOnce(&mut Try<'_, Machine>) -> T,
    ) -> Findings<T> {
        let limit = limit.min((self.funds() / cost::TRY as u64).try_into().unwrap_or(usize::MAX));
        let findings = Try::run(self, limit, attempt);
        let work = cost::TRY * (1 + findings.steps) + findings.variables;
        self.vm.meter.charge(work);
        self.bets.waste.add(owner, work);
        findings
    }

    /// Makes the hints of a try wait on behalf of `test`. False if that is refuted.
    fn heed(&mut self, findings: Findings<bool>, test: Suspension, owner: Owner) -> bool {
        let (heap, arguments) = (&self.vm.heap, test.arguments(&self.vm.heap));
        // A test whose arguments are ground was about to fail anyway.
        let is_open = |&arg: &Word| heap.groundness(arg, 256) != Groundness::Ground;
        if findings.result && (arguments.is_empty() || arguments.iter().any(is_open)) {
            self.bets.waste.forgive(owner);
        }
        for hint in findings.hints.into_iter().filter(|_| !findings.result) {
            let (fields, is_in_search) =
                ([test.0, owner.to_word(), hint.to_term(&mut self.vm.heap)], test.is_in_search(&self.vm.heap));
            let record = Suspension::hint(&mut self.vm.heap, is_in_search, &fields);
            record.watch(&mut self.vm.heap, hint.blocker);
            self.trace(|narrator| narrator.hint(record));
        }
        !findings.result
    }

    /// A test has begun to wait until it is ground. False if it is refuted already.
    pub(in crate::machine) fn foresee_call(&mut self, test: Suspension, version: VersionId) -> bool {
        let owner = Owner::test(version);
        if !self.may_try(owner) {
            return true;
        }
        let (args, steps) = (test.arguments(&self.vm.heap).to_vec(), self.affordable_steps());
        let findings = self.attempt(owner, steps, |attempt| attempt.refutes_call(version, &args));
        self.heed(findings, test, owner)
    }

    /// The same for a built-in that drops the repeats from a list, and may be required to drop none.
    pub(in crate::machine) fn foresee_repeats(&mut self, test: Suspension) -> bool {
        let context = GoalContext { module: atoms::SYSTEM, schedule: Schedule::Andorra, outer_cut: false };
        let version = self.linker.simple_goal(&self.database, Functor::named("$may_be_set_of", 2), context);
        version.is_none_or(|version| self.foresee_call(test, version))
    }

    /// The rest of a clause starts with a sensitive goal, and must wait for the goals to its left. Until
    /// they are finished, its hints can reject what they choose.
    #[inline(never)]
    pub(in crate::machine) fn foresee_rest(&mut self, site: SiteId, next: Pc) -> Pc {
        let owner = Owner::rest_of_clause(site);
        if !self.scheduler.is_ahead() || !self.may_try(owner) {
            return next;
        }
        let Op::Foresee(rest) = self.linker.code[site].op.clone() else { return next };
        let args: Vec<Word> = self.vm.each_reg(&self.linker.code, self.linker.code[site].inputs).collect();
        let steps = self.affordable_steps();
        let findings = self.attempt(owner, steps, |attempt| attempt.refutes_rest(&rest, &args));
        if !findings.result && findings.hints.is_empty() {
            return next;
        }
        let test = self.scheduler.suspend(&mut self.vm.heap, Kind::Placeholder, std::iter::empty());
        test.set_state(&mut self.vm.heap, State::Deferred);
        if self.heed(findings, test, owner) { next } else { FAIL }
    }

    /// A hint has been woken. False if it refutes its test.
    #[inline(never)]
    pub(in crate::machine) fn follow_hint(&mut self, hint: Suspension) -> bool {
        hint.set_state(&mut self.vm.heap, State::Done);
        let [test, owner, proof] = [TEST, OWNER, PROOF].map(|field| hint.argument(&self.vm.heap, field));
        let owner = Owner::from_word(owner);
        // A test that looked sensitive may have run ahead after all. Its hints then never get there first.
        !self.bets.waste.allows_to_go_on(owner, self.bets.spent()) || is_outdated(&self.vm.heap, hint) || {
            let findings = self.attempt(owner, TEST_STEPS, |attempt| attempt.refutes_by_hint(proof));
            self.heed(findings, Suspension(test), owner)
        }
    }

    /// Strikes out the doomed candidates of the call in the registers. If several are left, the variables
    /// that could doom them are added to the blockers.
    #[inline(always)]
    pub(in crate::machine) fn without_doomed(&mut self, version: VersionId, candidates: Survivors) -> Survivors {
        let opaque = self.linker.code[version].selection.sieve.opaque & candidates;
        if opaque != 0 && self.may_try(Owner::test(version)) {
            self.try_candidates(version, candidates, opaque)
        } else {
            candidates
        }
    }

    #[inline(never)]
    fn try_candidates(&mut self, version: VersionId, candidates: Survivors, opaque: Survivors) -> Survivors {
        let clauses = self.linker.analysis[version].clauses.clone();
        let args = self.vm.arguments(self.linker.code[version].arity).to_vec();
        let findings = self.attempt(Owner::test(version), usize::MAX / 2, |attempt| {
            let (mut left, mut alive) = (candidates, (candidates & !opaque).count_ones());
            for (index, flat) in clauses.iter().enumerate().filter(|(index, _)| opaque >> index & 1 == 1) {
                // Two candidates that are kept alive by what the try has touched suffice to go on waiting.
                if alive >= 2 && left & !opaque == 0 || left.count_ones() == 1 {
                    break;
                }
                match attempt.is_doomed(flat, &args, CANDIDATE_STEPS) {
                    true => left &= !(1 << index),
                    false => alive += 1,
                }
            }
            left
        });
        if findings.result.count_ones() < 2 {
            self.bets.waste.forgive(Owner::test(version));
        }
        findings.touched.into_iter().for_each(|var| self.blockers.add(var));
        findings.result
    }

    /// Whether the leftmost goal is about to make a choice among goals that no survey has seen.
    #[inline(always)]
    pub(in crate::machine) fn is_survey_due(&mut self, leftmost: Suspension) -> bool {
        matches!(leftmost.kind(&self.vm.heap), Kind::Call(_) | Kind::Label)
            && self.scheduler.take_survey()
            && self.may_try(Owner::SURVEYS)
            && self.scheduler.focus().is_searching()
    }

    /// False if the domains show that the waiting goals fail.
    #[inline(never)]
    pub(in crate::machine) fn infer_domains(&mut self) -> Outcome {
        let (before, start) = (self.vm.meter.work(), cost::Start::of(&self.vm.heap));
        let (outcome, constraints) = self.survey();
        self.vm.meter.charge(cost::POSTING * constraints);
        self.vm.meter.charge(cost::SEARCH + start.cells(&self.vm.heap));
        match constraints {
            0 => self.bets.waste.add(Owner::SURVEYS, (self.vm.meter.work() - before) as usize),
            _ => self.bets.waste.forgive(Owner::SURVEYS),
        }
        outcome
    }

    /// The answers of a waiting call, if a try finds them all.
    pub(in crate::machine) fn try_for_answers(
        &mut self,
        goal: Suspension,
        version: VersionId,
        variables: &[Word],
    ) -> Option<Vec<Hint>> {
        let (owner, args) = (Owner::generator(version), goal.arguments(&self.vm.heap).to_vec());
        self.may_try(owner).then_some(())?;
        let findings = self.attempt(owner, TEST_STEPS, |attempt| attempt.finds_answers(version, &args, variables));
        findings.result.then(|| self.bets.waste.forgive(owner)).map(|()| findings.hints)
    }

    /// Whether a waiting test fails if its one variable has this value.
    pub(in crate::machine) fn refuses(&mut self, test: Suspension, var: Word, value: Word) -> bool {
        let (start, boundary) = (self.vm.heap.moment(), std::mem::replace(&mut self.vm.heap.boundary, usize::MAX));
        self.vm.heap.bind(var, value);
        let args = self.arguments_of(test);
        let refuses = match test.kind(&self.vm.heap) {
            Kind::Builtin(site) => {
                self.is_plain(site) && matches!(self.perform(site, &args, Standing::WOKEN), Ok(false))
            }
            Kind::Ground(version) => {
                self.attempt(Owner::SURVEYS, CANDIDATE_STEPS, |attempt| attempt.refutes_call(version, &args)).result
            }
            _ => false,
        };
        self.vm.meter.charge(cost::WAKEUP);
        self.vm.heap.return_to(start);
        self.vm.heap.boundary = boundary;
        refuses
    }

    /// Whether the built-in of a site can be taken back, which one that posts a constraint cannot.
    fn is_plain(&self, site: SiteId) -> bool {
        !matches!(self.linker.code[site].op, Op::Builtin { id, .. } if self.posts(id))
    }

    fn posts(&self, id: BuiltinId) -> bool {
        matches!(self.builtins[id.index()], Builtin::Control(_)) && self.database.builtins[id].class == Class::Pure
    }

    /// A hint has become a constraint, so the try that left it was worth making.
    pub(in crate::machine) fn reward_hint(&mut self, hint: Suspension) {
        self.bets.waste.forgive(Owner::from_word(hint.argument(&self.vm.heap, OWNER)));
    }

    /// What a hint has kept, unless it is of no more use.
    pub(in crate::machine) fn proof_of(&self, hint: Suspension) -> Option<Word> {
        let heap = &self.vm.heap;
        (hint.is_waiting(heap) && !is_outdated(heap, hint)).then(|| hint.argument(heap, PROOF))
    }

    /// `is/2` or a comparison, on terms.
    fn calculate(&mut self, primitive: Primitive, args: &[Word]) -> Outcome {
        // A try counts its steps, and one of these may be dear.
        if self.funds() == 0 {
            return Err(Stop::Defer);
        }
        self.calculator.ahead = true;
        let value = |machine: &mut Machine, term| {
            machine.calculator.work = 0;
            let value = machine.calculator.evaluate(&machine.vm.heap, term);
            machine.vm.meter.charge(machine.calculator.work);
            value.map_err(|fault| machine.context().arithmetic_error(fault))
        };
        if let Primitive::Compare(orders) = primitive {
            return Ok(orders.accept_numbers(value(self, args[0])?.compare(&value(self, args[1])?)));
        }
        let result = value(self, args[1])?;
        self.context().give_with(args[0], |heap| heap.number(&result))
    }
}

impl Runtime for Machine {
    fn heap(&mut self) -> &mut Heap {
        &mut self.vm.heap
    }

    fn program(&self) -> (&Analysis, &Signatures) {
        (&self.linker.analysis, &self.database.builtins)
    }

    fn builtin(&mut self, id: BuiltinId, args: &[Word], may_wait: bool) -> Option<Outcome> {
        let (signature, standing) = (&self.database.builtins[id], Standing { is_ahead: true, may_wait });
        let needs_ground = may_wait && matches!(signature.class, Class::Inspection | Class::Conversion);
        match signature.primitive {
            Some(primitive @ (Primitive::Is | Primitive::Compare(_))) => Some(self.calculate(primitive, args)),
            _ if self.posts(id) => None,
            _ => {
                let checked: Result<(), Stop> =
                    if needs_ground { self.require_ground(id, args, standing) } else { Ok(()) };
                Some(checked.and_then(|()| self.call_builtin(id, args, standing)))
            }
        }
    }

    fn resolve(&mut self, goal: Word, module: Atom) -> Option<(VersionId, Vec<Word>)> {
        let context = GoalContext { module, schedule: self.schedule_for(module, Schedule::Andorra), outer_cut: false };
        let (functor, heap) = (self.vm.heap.functor(goal), &mut self.vm.heap);
        let functor = functor
            .filter(|functor| context.schedule == Schedule::Andorra && functor.arity() <= crate::compile::MAX_ARITY)?;
        match self.linker.simple_goal(&self.database, functor, context) {
            Some(version) => Some((version, heap.args(goal).to_vec())),
            None if is_well_formed(heap, goal) && is_closed(heap, goal) => {
                self.linker.goal(&self.database, heap, goal, context, None)
            }
            None => None,
        }
    }
}
