//! Running a built-in goal in full: where it stands, when it is woken, or when it is leftmost.

use smallvec::SmallVec;

use super::run::Next;
use super::waiting::{DEFERRED, DONE, HELD, Kind, Record};
use super::{Machine, Outcome, SENTINEL, Stop};
use crate::arith::Expression;
use crate::compile::{Extent, FAIL, Op, Pc, Site, SiteId, Stuck};
use crate::program::{BuiltinId, Class, Orders, Primitive};
use crate::term::{Groundness, Word};

pub(super) type Arguments = SmallVec<[Word; 8]>;

/// The most compounds that are searched for a variable on behalf of a goal that runs ahead.
pub(super) const GROUND_CHECK: usize = 4096;

impl Machine {
    /// An arithmetic instruction met something other than small integers: mostly, a variable.
    #[inline(never)]
    pub(super) fn run_arithmetic(&mut self, id: SiteId) -> Next {
        let Site { ref op, inputs, result, on_true, stuck: Stuck::Wait, .. } = self.linker.code[id] else {
            return self.run_on_floats(id);
        };
        let is_assignment = matches!(op, Op::Is(_));
        let mut values = self.linker.code.registers[inputs.range()].iter().map(|&reg| self.value(reg));
        let Some(var) = values.find(|value| value.is_var()) else { return self.run_on_floats(id) };
        let record = self.open_record(Kind::Builtin, id.0, usize::from(inputs.len) + usize::from(is_assignment));
        self.push_registers(inputs);
        if is_assignment {
            let value = self.heap.var();
            self.set(result, value);
        }
        self.block(record, Some(var));
        Ok(on_true)
    }

    /// The next likeliest thing is a float.
    #[inline(never)]
    fn run_on_floats(&mut self, id: SiteId) -> Next {
        let Site { ref op, inputs, result, on_true, on_false, .. } = self.linker.code[id];
        let mut args = [Word::NIL; 12];
        let Some(args) = args.get_mut(..inputs.len.into()) else { return self.run_site(id) };
        for (arg, &reg) in args.iter_mut().zip(&self.linker.code.registers[inputs.range()]) {
            *arg = self.reg(reg);
        }
        let next = match op {
            Op::Is(value) => value.float(&self.heap, args).map(|value| {
                self.regs[usize::from(result)] = self.heap.float(value);
                on_true
            }),
            Op::Compare(_, orders, left, right) => left
                .compare_reals(right, &self.heap, args)
                .map(|order| if orders.accept(order) { on_true } else { on_false }),
            _ => None,
        };
        next.map_or_else(|| self.run_site(id), Ok)
    }

    /// A built-in that has nothing waiting around it, as is usual, needs none of the care below.
    #[inline(never)]
    pub(super) fn run_builtin(&mut self, site: SiteId) -> Next {
        let Site { ref op, inputs, stuck, on_true, on_false, .. } = self.linker.code[site];
        let mut args = [Word::NIL; 6];
        let (&Op::Builtin { id, .. }, Some(args)) = (op, args.get_mut(..inputs.len.into())) else {
            return self.run_on_floats(site);
        };
        if self.is_busy() || self.successor(SENTINEL).is_some() {
            return self.run_site(site);
        }
        for (arg, &reg) in args.iter_mut().zip(&self.linker.code.registers[inputs.range()]) {
            *arg = self.value(reg);
        }
        self.may_wait = !matches!(stuck, Stuck::Drain { .. });
        match self.call_builtin(id, args) {
            Ok(holds) => Ok(if holds { on_true } else { on_false }),
            Err(stop) => self.get_stuck(site, Arguments::from_slice(args), stop, false),
        }
    }

    /// The slow path of an instruction: runs its goal from the start, with the inputs in registers.
    #[inline(never)]
    pub(super) fn run_site(&mut self, id: SiteId) -> Next {
        let site = &self.linker.code[id];
        let (stuck, result, mut args) = (site.stuck, site.result, Arguments::new());
        self.linker.code.registers[site.inputs.range()].iter().for_each(|&reg| args.push(self.value(reg)));
        let must_drain = matches!(stuck, Stuck::Drain { .. }) && self.is_busy();
        let outcome = match site.op {
            Op::Is(_) => self.evaluate(id, &args, self.ahead).map(|value| {
                self.set(result, value);
                true
            }),
            Op::Builtin { id, .. }
                if must_drain && matches!(self.database.builtins[id].class, Class::Effect | Class::Scope) =>
            {
                Err(Stop::Defer)
            }
            _ => self.perform(id, &args, self.ahead, must_drain || !matches!(stuck, Stuck::Drain { .. })),
        };
        match outcome {
            Ok(holds) => Ok(if holds { self.linker.code[id].on_true } else { self.linker.code[id].on_false }),
            Err(stop) => self.get_stuck(id, args, stop, must_drain),
        }
    }

    /// The goal of a site has given no outcome: it waits, lets others go first, or raises an error.
    #[inline(never)]
    fn get_stuck(&mut self, id: SiteId, mut args: Arguments, stop: Stop, must_drain: bool) -> Next {
        let Site { ref op, stuck, result, on_false, .. } = self.linker.code[id];
        let is_assignment = matches!(op, Op::Is(_));
        if matches!(stop, Stop::Mistyped(_)) && self.overtaken {
            return Ok(on_false);
        }
        let may_wait = matches!(stop, Stop::Wait(_) | Stop::WaitEither(..)) || self.ahead && stop.can_be_held();
        match stuck {
            Stuck::Drain { retry, live } if must_drain && stop.can_be_held() && self.is_busy() => {
                Ok(self.drain(Extent::Everything, live, retry))
            }
            Stuck::Jump(suspend) if may_wait => {
                self.blocker = if let Stop::Wait(var) = stop { Some(var) } else { None };
                Ok(suspend)
            }
            Stuck::Wait if may_wait => {
                if is_assignment {
                    args.push(self.heap.var());
                    self.set(result, args[args.len() - 1]);
                }
                let record = self.open_record(Kind::Builtin, id.0, args.len());
                self.heap.cells.extend_from_slice(&args);
                self.block_on(record, &stop);
                self.trace(|machine| machine.trace_wait(record));
                Ok(self.linker.code[id].on_true)
            }
            _ => self.raise_at(id, &args, stop),
        }
    }

    fn raise_at(&mut self, site: SiteId, args: &[Word], stop: Stop) -> Next {
        match (&stop, self.speculation) {
            (Stop::Defer, Some(level)) => self.give_up_speculation(level),
            _ => Err(self.blame(site, args, stop)),
        }
    }

    fn block_on(&mut self, record: Record, stop: &Stop) {
        match *stop {
            Stop::Wait(var) => self.watch(var, record),
            Stop::WaitEither(first, second) => {
                self.watch(first, record);
                self.watch(second, record);
            }
            Stop::Mistyped(_) => self.set_state(record, HELD),
            _ => self.set_state(record, DEFERRED),
        }
    }

    /// The value of the expression of an `is/2`.
    fn evaluate(&mut self, site: SiteId, inputs: &[Word], ahead: bool) -> Result<Word, Stop> {
        let Op::Is(expression) = &self.linker.code[site].op else { return Ok(Word::NIL) };
        self.calculator.ahead = ahead || self.speculation.is_some();
        match expression.evaluate(&mut self.calculator, &self.heap, inputs) {
            Ok(value) => {
                self.charge_arithmetic();
                Ok(self.heap.number(&value))
            }
            Err(fault) => Err(self.arithmetic_error(fault)),
        }
    }

    /// Runs the goal of a site. For `is/2`, the last argument is what takes the value.
    #[inline]
    fn perform(&mut self, site: SiteId, args: &[Word], ahead: bool, may_wait: bool) -> Outcome {
        match &self.linker.code[site].op {
            Op::Is(_) => {
                let value = self.evaluate(site, args, ahead)?;
                Ok(self.heap.unify(args[args.len() - 1], value))
            }
            Op::Compare(_, orders, left, right) => match small_comparison(&self.heap, *orders, left, right, args) {
                Some(outcome) => outcome,
                None => {
                    self.calculator.ahead = ahead || self.speculation.is_some();
                    let (orders, calculator) = (*orders, &mut self.calculator);
                    let mut value = |side: &Expression| side.evaluate(calculator, &self.heap, args);
                    let order = value(left).and_then(|left| Ok(left.compare(&value(right)?)));
                    let order = order.map_err(|fault| self.arithmetic_error(fault))?;
                    Ok(order.map_or(orders == Orders::UNEQUAL, |order| orders.accept(order)))
                }
            },
            &Op::Builtin { id, ground_inputs } => {
                if ground_inputs && may_wait {
                    self.require_ground(id, args, ahead)?;
                }
                self.may_wait = may_wait;
                self.call_builtin(id, args)
            }
            &Op::Backward(id) => {
                let (input, mut private) = (usize::from(!self.database.builtins[id].is_input(0)), [args[0], args[1]]);
                private[input] = self.heap.var();
                match self.heap.first_var(private[1 - input]) {
                    Some(var) => Err(Stop::Wait(var)),
                    None => Ok(self.call_builtin(id, &private)? && self.heap.unify(private[input], args[input])),
                }
            }
            _ => Ok(true),
        }
    }

    fn require_ground(&self, id: BuiltinId, args: &[Word], ahead: bool) -> Result<(), Stop> {
        let signature = &self.database.builtins[id];
        for (_, &arg) in args.iter().enumerate().filter(|(position, _)| signature.is_input(*position)) {
            match self.heap.groundness(arg, GROUND_CHECK) {
                Groundness::Lacks(var) => return Err(Stop::Wait(var)),
                Groundness::TooLarge if ahead => return Err(Stop::Defer),
                _ => {}
            }
        }
        Ok(())
    }

    #[inline(always)]
    fn call_builtin(&mut self, id: BuiltinId, args: &[Word]) -> Outcome {
        let signature = &self.database.builtins[id];
        match signature.primitive {
            Some(Primitive::Bound) => Ok(!args[0].is_var()),
            Some(Primitive::Type(_)) if args[0].is_var() && (self.may_wait || signature.class == Class::Pure) => {
                Err(Stop::Wait(args[0]))
            }
            Some(Primitive::Type(kinds)) => Ok(self.heap.kind(args[0]) & kinds != 0),
            Some(Primitive::Order(orders @ (Orders::EQUAL | Orders::UNEQUAL))) => {
                self.identity(args[0], args[1]).map(|same| same == (orders == Orders::EQUAL))
            }
            Some(Primitive::Order(orders)) => Ok(orders.accept(self.order(args[0], args[1])?)),
            _ => {
                let before = self.heap.top();
                let outcome = self.builtins[id.index()](self, args);
                let work = self.heap.top().saturating_sub(before) + std::mem::take(&mut self.heap.work);
                self.meter.charge(work / 256);
                outcome
            }
        }
    }

    /// The standard order of two terms, once no binding can change it if we are to be may_wait.
    #[inline]
    pub fn order(&mut self, left: Word, right: Word) -> Result<std::cmp::Ordering, Stop> {
        if self.may_wait {
            self.heap.decided_order(left, right).map_err(Stop::Wait)
        } else {
            Ok(self.heap.compare(left, right))
        }
    }

    /// Terms that do not unify can never become identical, wherever their first difference lies.
    #[inline]
    fn identity(&mut self, left: Word, right: Word) -> Outcome {
        if !left.is_pointer() && !right.is_pointer() {
            return Ok(left == right);
        }
        match self.heap.undecided_identity(left, right) {
            Ok(same) => Ok(same),
            Err(_) if !self.may_wait => Ok(false),
            Err(_)
                if left.is_compound()
                    && right.is_compound()
                    && matches!(self.heap.unifier(left, right), crate::term::Unifier::Impossible) =>
            {
                Ok(false)
            }
            Err(var) => Err(Stop::Wait(var)),
        }
    }

    pub(super) fn record_arguments(&self, record: Record) -> Arguments {
        let mut args = Arguments::new();
        self.heap.cells[self.arguments(record)].iter().for_each(|&arg| args.push(self.heap.deref(arg)));
        args
    }

    /// False if the goal fails. An error is held until the goal is leftmost.
    #[inline(always)]
    pub(super) fn wake_builtin(&mut self, record: Record, site: SiteId) -> bool {
        let inputs = &self.heap.cells[self.arguments(record)];
        let Site { op, linear, .. } = &self.linker.code[site];
        if let (Op::Compare(_, orders, ..), Some(linear)) = (op, linear) {
            match linear.value(&self.heap, inputs) {
                Ok(difference) if !orders.accept(difference.cmp(&0)) => return false,
                Ok(_) => self.set_state(record, DONE),
                Err(var) if var.is_var() => self.watch(var, record),
                Err(_) => return self.wake_in_full(record, site),
            }
            return true;
        }
        self.wake_in_full(record, site)
    }

    #[inline(never)]
    fn wake_in_full(&mut self, record: Record, site: SiteId) -> bool {
        let inputs = &self.heap.cells[self.arguments(record)];
        let quick = match &self.linker.code[site].op {
            Op::Compare(_, orders, left, right) => small_comparison(&self.heap, *orders, left, right, inputs),
            Op::Is(value) => match value.small(&self.heap, inputs).map(Word::try_int) {
                Ok(Some(value)) => Some(Ok(self.heap.unify_constant(inputs[inputs.len() - 1], value))),
                Err(var) if var.is_var() => Some(Err(Stop::Wait(var))),
                _ => None,
            },
            _ => None,
        };
        match quick.unwrap_or_else(|| self.perform_record(record, site, true, true)) {
            Ok(true) => self.set_state(record, DONE),
            Ok(false) | Err(Stop::Mistyped(_)) => return false,
            Err(Stop::Wait(var)) => self.watch(var, record),
            Err(stop) => self.block_on(record, &stop),
        }
        true
    }

    #[inline(never)]
    fn perform_record(&mut self, record: Record, site: SiteId, ahead: bool, may_wait: bool) -> Outcome {
        let args = self.record_arguments(record);
        self.perform(site, &args, ahead, may_wait)
    }

    /// A goal that was held has become leftmost. It may still lack an input.
    pub(super) fn run_leftmost_builtin(
        &mut self,
        record: Record,
        site: SiteId,
        was_mistyped: bool,
    ) -> Result<Option<Pc>, Stop> {
        match self.perform_record(record, site, false, true) {
            Err(Stop::Mistyped(_)) if !was_mistyped => Ok(Some(FAIL)),
            Ok(holds) => Ok((!holds).then_some(FAIL)),
            Err(stop @ (Stop::Wait(_) | Stop::WaitEither(..))) => {
                self.set_state(record, Word::int(0));
                self.block_on(record, &stop);
                self.trace(|machine| machine.trace_wait(record));
                Ok(None)
            }
            Err(stop) => self.raise_at(site, &self.record_arguments(record), stop).map(Some),
        }
    }

    pub(super) fn force_builtin(&mut self, record: Record, site: SiteId) -> Result<Option<Pc>, Stop> {
        match self.perform_record(record, site, false, false) {
            Ok(holds) => {
                self.begin(record, false);
                Ok((!holds).then_some(FAIL))
            }
            Err(Stop::Wait(_) | Stop::WaitEither(..)) => Err(self.floundered(record)),
            Err(stop) => self.raise_at(site, &self.record_arguments(record), stop).map(Some),
        }
    }
}

/// The outcome of a comparison, if it is on machine integers or plainly lacks an input.
#[inline(always)]
fn small_comparison(
    heap: &crate::term::Heap,
    orders: Orders,
    left: &Expression,
    right: &Expression,
    inputs: &[Word],
) -> Option<Outcome> {
    match left.small(heap, inputs).and_then(|left| Ok(left.cmp(&right.small(heap, inputs)?))) {
        Ok(order) => Some(Ok(orders.accept(order))),
        Err(var) if var.is_var() => Some(Err(Stop::Wait(var))),
        Err(_) => None,
    }
}
