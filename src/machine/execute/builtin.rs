//! Running a built-in goal in full: where it stands, when it is woken, or when it is leftmost.

use smallvec::SmallVec;

use crate::compile::{Extent, FAIL, Op, Pc, SCRATCH, Site, SiteId, Stuck};
use crate::machine::agenda::{Kind, State, Suspension, Until, is_anything_waiting};
use crate::machine::ahead::GROUND_CHECK;
use crate::machine::context::Standing;
use crate::machine::stop::{Limit, Next, Outcome, Stop};
use crate::machine::vm::{Choice, cost};
use crate::machine::{Builtin, Machine};
use crate::program::{BuiltinId, Class, Meaning, Orders, Primitive};
use crate::term::{Atom, Groundness, Word};

type Arguments = SmallVec<[Word; 8]>;

// A goal in a running clause.
impl Machine {
    /// An arithmetic instruction met something other than small integers: mostly, a variable.
    #[inline(never)]
    pub(in crate::machine) fn run_arithmetic(&mut self, id: SiteId) -> Next {
        let Site { inputs, on_true, stuck: Stuck::Wait, .. } = self.linker.code[id] else {
            return self.run_on_floats(id);
        };
        let unbound =
            self.vm.each_reg(&self.linker.code, inputs).map(|arg| self.vm.heap.deref(arg)).find(|arg| arg.is_var());
        let Some(var) = unbound else { return self.run_on_floats(id) };
        self.suspend_site(Kind::Builtin(id), id, Until::Bound(var));
        Ok(on_true)
    }

    /// The next likeliest thing is a float.
    #[inline(never)]
    fn run_on_floats(&mut self, id: SiteId) -> Next {
        let Site { ref op, inputs, result, on_true, on_false, .. } = self.linker.code[id];
        let mut args = [Word::NIL; 12];
        let Some(args) = args.get_mut(..inputs.len.into()) else { return self.run_site(id) };
        args.iter_mut().zip(self.vm.each_reg(&self.linker.code, inputs)).for_each(|(arg, input)| *arg = input);
        let next = match op {
            Op::Is(value) => {
                let float = value.float(&self.vm.heap, args).map(|value| self.vm.heap.float(value));
                float.map(|value| self.vm.set(result, value)).map(|()| on_true)
            }
            Op::Compare(_, orders, sides) => {
                sides.on_floats(&self.vm.heap, args).map(|order| if orders.accept(order) { on_true } else { on_false })
            }
            _ => None,
        };
        next.map_or_else(|| self.run_site(id), Ok)
    }

    /// Mostly nothing waits, and the built-in can simply be called.
    #[inline(never)]
    pub(in crate::machine) fn run_builtin(&mut self, site: SiteId) -> Next {
        let Site { ref op, inputs, stuck, on_true, on_false, .. } = self.linker.code[site];
        let mut args = [Word::NIL; 6];
        let (&Op::Builtin { id, .. }, Some(args)) = (op, args.get_mut(..inputs.len.into())) else {
            return self.run_on_floats(site);
        };
        if self.must_drain() || is_anything_waiting(&self.vm.heap) {
            return self.run_site(site);
        }
        for (arg, input) in args.iter_mut().zip(self.vm.each_reg(&self.linker.code, inputs)) {
            *arg = self.vm.heap.deref(input);
        }
        match self.call_builtin(id, args, Standing { is_ahead: false, may_wait: !matches!(stuck, Stuck::Drain) }) {
            Ok(holds) => Ok(if holds { self.go_on(on_true) } else { on_false }),
            Err(stop) => self.get_stuck(site, args, stop, false),
        }
    }

    /// Machine code and the interpreter leave different cases of these goals to the outer loop. The work must not show which ran.
    pub(in crate::machine) fn run_for_free(&mut self, site: SiteId) -> Next {
        let before = self.vm.meter.work();
        let next = self.run_builtin(site);
        self.vm.meter.refund((self.vm.meter.work() - before) as usize);
        next
    }

    /// The slow path of an instruction: runs its goal from the start, with the inputs in registers.
    #[inline(never)]
    pub(in crate::machine) fn run_site(&mut self, id: SiteId) -> Next {
        let Site { ref op, inputs, stuck, result, on_true, on_false, .. } = self.linker.code[id];
        let mut args = Arguments::new();
        self.vm.each_reg(&self.linker.code, inputs).for_each(|arg| args.push(self.vm.heap.deref(arg)));
        let (is_sensitive, is_ahead) = (matches!(stuck, Stuck::Drain), self.scheduler.is_ahead());
        let must_drain = is_sensitive && self.must_drain();
        let outcome = match *op {
            Op::Is(_) => self.evaluate(id, &args, is_ahead).map(|value| self.vm.set(result, value)).map(|()| true),
            Op::Builtin { id, .. } if must_drain && self.database.builtins[id].class.always_drains() => {
                Err(Stop::Defer)
            }
            Op::Overridable(_) if must_drain => Err(Stop::Defer),
            _ => self.perform(id, &args, Standing { is_ahead, may_wait: must_drain || !is_sensitive }),
        };
        match outcome {
            Ok(holds) => Ok(if holds { self.go_on(on_true) } else { on_false }),
            Err(stop) => self.get_stuck(id, &args, stop, must_drain),
        }
    }

    /// The goal of a site has given no outcome: it waits, lets others go first, or raises an error.
    #[inline(never)]
    fn get_stuck(&mut self, id: SiteId, args: &[Word], stop: Stop, must_drain: bool) -> Next {
        let Site { stuck, on_true, on_false, retry: (retry, live), .. } = self.linker.code[id];
        let is_overtaken = self.scheduler.is_overtaken() || matches!(stop, Stop::Mistyped(_)) && self.is_handed_over();
        if is_overtaken && self.blames_right(&stop) {
            return Ok(on_false);
        }
        let may_wait = stop.lacks_input() || self.scheduler.holds_errors() && stop.can_be_held();
        let has_turned_sensitive =
            matches!(stop, Stop::Sensitive) && self.scheduler.is_ahead() && !self.scheduler.is_overtaken();
        match stuck {
            _ if has_turned_sensitive => Ok(self.drain(Extent::Everything, live, retry)),
            Stuck::Drain if must_drain && stop.can_be_held() && self.must_drain() => {
                Ok(self.drain(Extent::Everything, live, retry))
            }
            Stuck::Jump(suspend) if may_wait => {
                self.vm.set(SCRATCH, if let Stop::Wait(var) = stop { var } else { Word::NIL });
                Ok(suspend)
            }
            Stuck::Wait if may_wait => {
                self.suspend_site(Kind::Builtin(id), id, stop.until());
                let drops_repeats = matches!(self.linker.code[id].op, Op::Builtin { id, .. } if self.database.builtins[id].drops_repeats());
                Ok(if !drops_repeats || self.foresee_repeats(self.scheduler.position()) { on_true } else { FAIL })
            }
            _ => self.raise_at(id, args, stop),
        }
    }

    /// Takes over from a direct step, whose goal has run.
    #[cold]
    pub(in crate::machine) fn finish_step(&mut self, id: SiteId, outcome: Outcome) -> Next {
        let Site { ref op, inputs, on_true, on_false, .. } = self.linker.code[id];
        let args: Arguments = self.vm.each_reg(&self.linker.code, inputs).map(|arg| self.vm.heap.deref(arg)).collect();
        if matches!(*op, Op::Builtin { id, .. } if self.database.builtins[id].class == Class::Effect) {
            self.note_side_effect(self.linker.stale_versions());
        }
        match outcome {
            Ok(holds) => Ok(if holds { on_true } else { on_false }),
            Err(stop) => self.get_stuck(id, &args, stop, false),
        }
    }

    /// For a goal that others have overtaken: whether `stop` is only a failure, since a goal to the right
    /// may have bound the wrong value. If it can, the search goes back to left to right, which alone knows.
    #[cold]
    fn blames_right(&mut self, stop: &Stop) -> bool {
        if matches!(stop, Stop::Mistyped(_) | Stop::Sensitive) {
            self.doubt_bet();
        }
        matches!(stop, Stop::Mistyped(_))
    }

    /// Makes an if-then-else wait. The scratch register has the variable that its test lacked, if any.
    pub(in crate::machine) fn suspend_if(&mut self, site: SiteId) {
        let lacking = self.vm.reg(SCRATCH);
        self.suspend_site(Kind::If(site), site, if lacking.is_var() { Until::Bound(lacking) } else { Until::Leftmost });
    }

    /// Suspends the goal of a site on its inputs. An `is/2` gets a new variable for its value.
    #[inline(always)]
    fn suspend_site(&mut self, kind: Kind, id: SiteId, until: Until) {
        let Site { ref op, inputs, result, .. } = self.linker.code[id];
        let ((heap, regs), is_assignment) = (self.vm.split(), matches!(op, Op::Is(_)));
        let inputs = self.linker.code.registers[inputs.range()].iter().map(|&reg| regs[usize::from(reg)]);
        let goal = self.scheduler.suspend(heap, kind, inputs);
        if is_assignment {
            regs[usize::from(result)] = goal.add_variable(heap);
        }
        self.counts.suspensions += 1;
        self.vm.meter.charge(cost::SUSPENSION);
        self.wait(goal, until);
    }

    fn raise_at(&mut self, site: SiteId, args: &[Word], stop: Stop) -> Next {
        match (&stop, self.scheduler.speculation()) {
            (Stop::Defer | Stop::Sensitive, Some(level)) => self.give_up_speculation(level),
            (Stop::Defer, None) if self.bets.is_probing() => Err(Stop::Limit(Limit::Steps)),
            _ => Err(self.blame().site(site, args, stop)),
        }
    }
}

// The goal itself.
impl Machine {
    /// The value of the expression of an `is/2`.
    fn evaluate(&mut self, site: SiteId, inputs: &[Word], is_ahead: bool) -> Result<Word, Stop> {
        let Op::Is(expression) = &self.linker.code[site].op else { return Ok(Word::NIL) };
        self.calculator.ahead = is_ahead || self.is_provisional();
        match expression.value(&mut self.calculator, &mut self.vm.heap, inputs) {
            Ok(value) => {
                self.vm.meter.charge(self.calculator.work);
                Ok(value)
            }
            Err(fault) => Err(self.context().arithmetic_error(fault)),
        }
    }

    /// Runs the goal of a site. For `is/2`, the last argument is what takes the value.
    #[inline]
    pub(in crate::machine) fn perform(&mut self, site: SiteId, args: &[Word], standing: Standing) -> Outcome {
        match self.linker.code[site].op {
            Op::Is(_) => {
                let value = self.evaluate(site, args, standing.is_ahead)?;
                Ok(self.vm.heap.unify(args[args.len() - 1], value))
            }
            Op::Compare(_, orders, ref sides) => {
                self.calculator.ahead = standing.is_ahead || self.is_provisional();
                let order = sides.order(&mut self.calculator, &self.vm.heap, args);
                self.vm.meter.charge(if order.is_ok() { self.calculator.work } else { 0 });
                order.map(|order| orders.accept_numbers(order)).map_err(|fault| self.context().arithmetic_error(fault))
            }
            Op::Builtin { id, ground_inputs } => {
                if ground_inputs && standing.may_wait {
                    self.require_ground(id, args, standing)?;
                }
                self.call_builtin(id, args, standing)
            }
            Op::Backward(id) => self.convert_backward(id, args, standing),
            Op::Overridable(id) => self.call_overridable(id, self.linker.code[site].module, args, standing),
            _ => Ok(true),
        }
    }

    /// If the name now means a predicate of the program's, that is called, for its first answer.
    #[cold]
    fn call_overridable(&mut self, id: BuiltinId, module: Atom, args: &[Word], standing: Standing) -> Outcome {
        let functor = self.database.builtins[id].functor;
        if let Meaning::Builtin(_) = self.database.meaning(module, functor) {
            return self.call_builtin(id, args, standing);
        }
        let goal = self.vm.heap.compound(functor.name(), args);
        self.solve_once(goal, module)
    }

    /// Runs a conversion from its output to its input, which a goal to the right may have bound.
    fn convert_backward(&mut self, id: BuiltinId, args: &[Word], standing: Standing) -> Outcome {
        let (input, mut private) = (usize::from(!self.database.builtins[id].is_input(0)), [args[0], args[1]]);
        private[input] = self.vm.heap.var();
        match self.vm.heap.first_var(private[1 - input]) {
            Some(var) => Err(Stop::Wait(var)),
            None => Ok(self.call_builtin(id, &private, standing)? && self.vm.heap.unify(private[input], args[input])),
        }
    }

    pub(in crate::machine) fn require_ground(
        &self,
        id: BuiltinId,
        args: &[Word],
        standing: Standing,
    ) -> Result<(), Stop> {
        let signature = &self.database.builtins[id];
        for (_, &arg) in args.iter().enumerate().filter(|(position, _)| signature.is_input(*position)) {
            match self.vm.heap.groundness(arg, GROUND_CHECK) {
                Groundness::Lacks(var) => return Err(Stop::Wait(var)),
                Groundness::TooLarge if standing.is_ahead => return Err(Stop::Defer),
                _ => {}
            }
        }
        Ok(())
    }

    #[inline(always)]
    pub(in crate::machine) fn call_builtin(&mut self, id: BuiltinId, args: &[Word], standing: Standing) -> Outcome {
        self.standing = standing;
        let signature = &self.database.builtins[id];
        match signature.primitive {
            Some(Primitive::Peek(kinds)) => Ok(self.vm.heap.kind(args[0]) & kinds != 0),
            Some(Primitive::Type(_)) if args[0].is_var() && (standing.may_wait || signature.class == Class::Pure) => {
                Err(Stop::Wait(args[0]))
            }
            Some(Primitive::Type(kinds)) => Ok(self.vm.heap.kind(args[0]) & kinds != 0),
            Some(Primitive::Order(orders @ (Orders::EQUAL | Orders::UNEQUAL))) => {
                self.context().identical(args[0], args[1]).map(|same| same == (orders == Orders::EQUAL))
            }
            Some(Primitive::Order(orders)) => Ok(orders.accept(self.context().order(args[0], args[1])?)),
            _ => self.call_function(id, args, signature.class),
        }
    }

    #[inline(always)]
    fn call_function(&mut self, id: BuiltinId, args: &[Word], class: Class) -> Outcome {
        if self.standing.is_ahead || self.is_provisional() {
            (self.standing.is_ahead, self.allowance.ahead) = (true, self.bytes_ahead());
        }
        if class == Class::Effect {
            self.await_turn(self.database.builtins[id].functor)?;
        }
        let (start, stale) = (cost::Start::of(&self.vm.heap), self.linker.stale_versions());
        let outcome = match self.builtins[id.index()] {
            Builtin::Plain(function) => function(&mut self.context(), args),
            Builtin::Collecting(function) => self.collect_by(function, args),
            Builtin::Control(function) => function(self, args),
        };
        self.vm.meter.charge(start.builtin(&self.vm.heap));
        if class == Class::Effect {
            self.note_side_effect(stale);
        }
        outcome
    }

    /// How much memory one built-in may take that runs ahead.
    fn bytes_ahead(&self) -> usize {
        (self.headroom() as usize).saturating_mul(cost::CELLS * size_of::<Word>())
    }

    /// Before the side effect, this many versions were `stale`.
    #[inline(always)]
    fn note_side_effect(&mut self, stale: usize) {
        self.note_effect(true);
        self.heed_mentions();
        if self.linker.stale_versions() != stale && self.vm.choices().iter().any(Choice::is_overtaken) {
            self.scheduler.keep_to_order();
        }
    }
}

// A goal that has waited.
impl Machine {
    /// False if the goal fails. An error is held until the goal is leftmost.
    #[inline(always)]
    pub(in crate::machine) fn wake_builtin(&mut self, goal: Suspension, site: SiteId) -> bool {
        let heap = &mut self.vm.heap;
        let inputs = goal.arguments(heap);
        let outcome = match &self.linker.code[site].op {
            Op::Compare(_, orders, sides) => sides.on_integers(heap, inputs).map(|order| orders.accept(order)),
            Op::Is(value) => {
                let result = inputs[inputs.len() - 1];
                let value = value.small(heap, inputs).and_then(|value| Word::try_int(value).ok_or(Word::NIL));
                value.map(|value| heap.unify_constant(result, value))
            }
            _ => Err(Word::NIL),
        };
        match outcome {
            Ok(false) => return false,
            Ok(true) => goal.set_state(heap, State::Done),
            Err(var) if var.is_var() => goal.watch(heap, var),
            Err(_) => return self.wake_in_full(goal, site),
        }
        true
    }

    #[inline(never)]
    fn wake_in_full(&mut self, goal: Suspension, site: SiteId) -> bool {
        let walked = self.vm.heap.walked.read();
        match self.perform(site, &self.arguments_of(goal), Standing::WOKEN) {
            Ok(true) => goal.set_state(&mut self.vm.heap, State::Done),
            Ok(false) => return false,
            Err(stop) if !stop.lacks_input() && self.blames_right(&stop) => return false,
            Err(stop) => goal.wait(&mut self.vm.heap, stop.until()),
        }
        self.charge_walk(walked);
        true
    }

    pub(in crate::machine) fn arguments_of(&self, goal: Suspension) -> Arguments {
        let mut args = Arguments::new();
        goal.arguments(&self.vm.heap).iter().for_each(|&arg| args.push(self.vm.heap.deref(arg)));
        args
    }

    /// A goal that was held in this `state` has become leftmost. It may still lack an input.
    pub(in crate::machine) fn run_leftmost_builtin(
        &mut self,
        goal: Suspension,
        site: SiteId,
        state: State,
    ) -> Result<Option<Pc>, Stop> {
        match self.perform(site, &self.arguments_of(goal), Standing::LEFTMOST) {
            Ok(holds) => Ok((!holds).then_some(FAIL)),
            Err(stop) if state != State::Mistyped && self.blames_right(&stop) => Ok(Some(FAIL)),
            Err(stop) if stop.lacks_input() => {
                goal.set_state(&mut self.vm.heap, State::WAITING);
                self.wait(goal, stop.until());
                Ok(None)
            }
            Err(stop) => self.raise_at(site, &self.arguments_of(goal), stop).map(Some),
        }
    }

    pub(in crate::machine) fn force_builtin(&mut self, goal: Suspension, site: SiteId) -> Result<Option<Pc>, Stop> {
        match self.perform(site, &self.arguments_of(goal), Standing::LAST) {
            Ok(holds) => {
                self.scheduler.start_leftmost(&mut self.vm.heap, goal);
                self.vm.meter.tick();
                Ok((!holds).then_some(FAIL))
            }
            Err(stop) if stop.lacks_input() => Err(self.blame().floundered(goal)),
            Err(stop) => self.raise_at(site, &self.arguments_of(goal), stop).map(Some),
        }
    }
}
