//! Where the machine meets domains: a constraint is posted, a variable is bound, or its values are tried.

use crate::compile::{CHECK, FAIL, Pc};
use crate::domain::{Clash, Fault, Origin, Poster, Store, Variable};
use crate::machine::Machine;
use crate::machine::agenda::{Kind, State, Suspension};
use crate::machine::narrowing::{MAY_YIELD, code_of};
use crate::machine::stop::{Limit, Outcome, Stop};
use crate::machine::vm::{Alternative, cost};
use crate::term::{Heap, Tag, Word, atoms};

/// The first value of a variable from a position on, and its position. `order` is `up` or `down`, where
/// a position is a value or its negative, or a record of the values in their order.
#[inline]
fn next_value(heap: &Heap, variable: Variable, order: Word, from: i64) -> Option<(i64, i64)> {
    match order.tag() {
        Tag::Struct => {
            let values = (0..).zip(heap.args(order)).skip(from.max(0) as usize);
            let has = variable.membership(heap);
            values.filter_map(|(position, &value)| Some((position, code_of(value)?.1))).find(|found| has(found.1))
        }
        _ if order == atoms::UP.into() => variable.next_up(heap, from).map(|value| (value, value)),
        _ => variable.next_down(heap, -from).map(|value| (-value, value)),
    }
}

// Narrowing.
impl Machine {
    /// Makes a change to domains, and propagates it. False if some domain is left empty.
    #[inline]
    pub(in crate::machine) fn narrow(&mut self, change: impl FnOnce(&mut Store<'_>) -> Result<(), Fault>) -> Outcome {
        // The program's own constraints must be propagated in full. Inferred ones go when their bet ends.
        let is_inferred = self.scheduler.focus().is_searching() && !self.domains.has_library;
        let funds =
            if is_inferred || self.bets.is_probing() { self.funds() / cost::PROPAGATION as u64 } else { u64::MAX };
        self.domains.log = self.tracing.is_some().then(Vec::new);
        let (mut store, limits) = (Store::new(&mut self.vm.heap, &mut self.domains), &self.limits);
        let changed = change(&mut store);
        let outcome = store.settle(changed, |work| work < funds && limits.interruption_of_match(work / 4).is_none());
        let culprit = outcome.is_err().then_some(store.source);
        self.vm.meter.charge(cost::PROPAGATION * std::mem::take(&mut self.domains.work));
        if let Some(log) = self.domains.log.take() {
            self.trace(|narrator| narrator.narrowing(&log, culprit));
        }
        match outcome {
            Ok(()) => Ok(true),
            Err(Fault::Clash(Clash::Empty)) => Ok(false),
            Err(Fault::Clash(Clash::Interrupted)) if is_inferred && self.funds() == 0 && !self.bets.is_probing() => {
                self.break_bet();
                Ok(true)
            }
            Err(fault) => Err(self.domain_fault(fault)),
        }
    }

    #[cold]
    fn domain_fault(&mut self, fault: Fault) -> Stop {
        match fault {
            Fault::Clash(Clash::TooLarge) => self.context().out_of_memory(),
            Fault::Clash(_) => Stop::Limit(self.limits.interruption().unwrap_or(Limit::Steps)),
            Fault::Unbound(var) => Stop::Wait(var),
            Fault::Type(expected, culprit) => self.context().type_error(expected, culprit),
            Fault::Domain(expected, culprit) => self.context().domain_error(expected, culprit),
            Fault::TooDeep => self.context().resource_error("nested_constraints"),
        }
    }

    /// The same where only success or failure can be told. The failure then leads to the reason.
    #[inline]
    pub(in crate::machine) fn narrow_or_fail(
        &mut self,
        change: impl FnOnce(&mut Store<'_>) -> Result<(), Fault>,
    ) -> bool {
        self.narrow(change).unwrap_or_else(|stop| {
            let limit = if let Stop::Limit(limit) = stop { limit } else { Limit::Memory };
            self.push_choice(Alternative::Stop(limit), 0);
            false
        })
    }

    /// Posts a goal of `library(clpfd)`.
    pub fn post(&mut self, goal: Word) -> Outcome {
        // What a constraint raises, how much it takes and how it propagates all depend on what is bound when it is posted.
        let is_ahead = self.scheduler.is_ahead() || self.standing.is_ahead && !self.is_provisional();
        if is_ahead && !self.bets.is_probing() {
            self.vm.heap.first_var(goal).map_or(Ok(()), |var| Err(Stop::Early(var)))?;
        }
        self.domains.has_library = true;
        match self.vm.heap.matches(goal, atoms::FD_EQUAL) {
            Some([result, value]) if value.is_int() && result.tag() == Tag::Var => {
                Ok(self.vm.heap.unify(result, value))
            }
            _ => self.narrow(|store| Poster::new(store, Origin::Library).post(goal)),
        }
    }

    /// A variable with a domain has been bound by unification.
    #[inline(never)]
    pub(in crate::machine) fn follow_binding(&mut self, variable: Variable) -> bool {
        if self.bets.is_probing() && variable.is_inferred(&self.vm.heap) {
            return true;
        }
        let (mut fits, mut source) = (true, Word::NIL);
        self.trace(|narrator| source = narrator.generator_of(variable));
        let holds = self.narrow_or_fail(|store| {
            store.source = source;
            Ok(store.follow_binding(variable).map(|outcome| fits = outcome)?)
        });
        if !fits && variable.origin(&self.vm.heap) == Origin::Library {
            let value = variable.term(&self.vm.heap);
            self.hooks.add_misfit(&mut self.vm.heap, value);
            return true;
        }
        holds && fits
    }
}

// Labelling.
impl Machine {
    /// The items of a list are about to be labelled in turn. Adds the equations that will help with that.
    pub fn imply(&mut self, list: Word) -> Outcome {
        const FEWEST: usize = 3;
        let heap = &self.vm.heap;
        let order: Vec<Variable> = heap.items(list).0.into_iter().filter_map(|item| Variable::of(heap, item)).collect();
        Ok(order.len() < FEWEST
            || self.narrow(|store| {
                store.imply(&order);
                Ok(())
            })?)
    }

    /// Binds a variable to each of its values, in an order. Both are in the first two registers.
    pub fn each_value(&mut self, args: &[Word]) -> Outcome {
        self.vm.meter.charge(cost::VALUE);
        let (heap, order) = (&self.vm.heap, args[1]);
        let Some(variable) = Variable::of(heap, args[0]) else { return Ok(true) };
        let Some((position, value)) = next_value(heap, variable, order, i64::MIN + 1) else { return Ok(false) };
        if let Some((later, _)) = next_value(heap, variable, order, position + 1) {
            self.counts.branches += 1;
            self.vm.meter.charge(cost::CHOICE);
            self.trace(|narrator| _ = narrator.flush_branch());
            self.vm.set(2, variable.word());
            self.push_choice(Alternative::Values(later), 3);
            self.trace(|narrator| narrator.value(false));
        }
        self.narrow(|store| Ok(store.fix(variable, value)?))
    }

    /// Backtracking has come back to those registers, with this position next.
    pub(in crate::machine) fn try_next_value(&mut self, position: i64) -> Result<Pc, Stop> {
        self.vm.meter.charge(cost::VALUE);
        let (level, heap, order) = (self.begin_retry(), &self.vm.heap, self.vm.value(1));
        // A hand-over takes the domain from the variable, and leaves the values that are yet to be tried.
        let variable = Variable::at(self.vm.reg(2));
        let is_handed_over = Variable::of(heap, self.vm.value(0)).is_none();
        let range =
            variable.span(heap).filter(|(min, max)| is_handed_over && variable.size(heap) == max.abs_diff(*min) + 1);
        if let Some((_, max)) = range.filter(|_| order == atoms::UP.into()) {
            // Counting is quicker.
            let args = [Word::int(position), Word::int(max), self.vm.value(0)];
            self.vm.pop_choice();
            self.vm.set_arguments(&args);
            return Ok(if self.count_up(args[0], args[1], args[2]) { CHECK } else { FAIL });
        }
        // Machines that share its values must agree on which they are.
        let may_shave =
            !is_handed_over && variable.is_worth_shaving(heap) && !order.is_compound() && !self.is_shared(level);
        if may_shave && !self.shave(variable, order, position)? {
            self.vm.pop_choice();
            return Ok(FAIL);
        }
        let heap = &self.vm.heap;
        let (position, value) = next_value(heap, variable, order, position).unwrap_or((position, position));
        match next_value(heap, variable, order, position + 1) {
            Some((later, _)) => self.vm.set_alternative(level, Alternative::Values(later)),
            None => self.vm.pop_choice(),
        }
        self.trace(|narrator| narrator.value(true));
        let holds = match is_handed_over {
            true => self.vm.heap.unify(self.vm.reg(0), variable.constant_for(&self.vm.heap, value)),
            false => self.narrow(|store| Ok(store.fix(variable, value)?))?,
        };
        let is_free = self.vm.meter.tick();
        match (holds, is_free) {
            (true, _) => Ok(if is_free { self.proceed() } else { CHECK }),
            (false, true) => Ok(FAIL),
            (false, false) => self.check_time().map(|_| FAIL),
        }
    }

    /// The positions of the values that those registers have left, from this one on.
    pub(in crate::machine) fn positions_from(&self, position: i64) -> impl Iterator<Item = i64> {
        let (heap, order) = (&self.vm.heap, self.vm.value(1));
        let from = move |position| Some(next_value(heap, Variable::at(self.vm.reg(2)), order, position)?.0);
        std::iter::successors(from(position), move |&position| from(position + 1))
    }

    /// The value that those registers have before this position.
    pub(in crate::machine) fn value_before(&self, position: i64) -> Option<Word> {
        let (heap, order, variable) = (&self.vm.heap, self.vm.value(1), Variable::at(self.vm.reg(2)));
        let has = variable.membership(heap);
        let is_left = |value: &&Word| code_of(**value).is_some_and(|code| has(code.1));
        match order.is_compound() {
            true => heap.args(order)[..position as usize].iter().rfind(is_left).copied(),
            false => variable.next_down(heap, position - 1).map(Word::int),
        }
    }

    /// Strikes out the values that have been tried. That one step may refute many of those that are left.
    fn shave(&mut self, variable: Variable, order: Word, position: i64) -> Outcome {
        let (low, high) = if order == atoms::UP.into() { (position, i64::MAX) } else { (i64::MIN, -position) };
        let tracing = self.tracing.take();
        let outcome = self.narrow(|store| Ok(store.keep_between(variable, low, high)?));
        self.tracing = tracing;
        outcome
    }

    /// Where the order of answers is not seen: the waiting label that has the fewest values, from `first` on.
    pub(in crate::machine) fn tightest_label(&mut self, first: Suspension) -> Option<Suspension> {
        (first.argument(&self.vm.heap, MAY_YIELD) == Word::TRUE).then_some(())?;
        let (heap, mut best, mut count) = (&mut self.vm.heap, (u64::MAX, None), 0);
        let mut next = Some(first);
        // No domain that is open has fewer than two values.
        while let Some(goal) = next.filter(|_| best.0 > 2) {
            if goal.kind(heap) == Kind::Label && !goal.is_done(heap) {
                match Variable::of(heap, heap.deref(goal.argument(heap, 0))).map(|variable| variable.size(heap)) {
                    Some(size) if size < best.0 => best = (size, Some(goal)),
                    Some(_) => {}
                    None => goal.set_state(heap, State::Done),
                }
            }
            (next, count) = (goal.next_unfinished(heap), count + 1);
        }
        self.vm.meter.charge(count);
        best.1
    }
}
