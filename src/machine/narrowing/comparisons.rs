//! The constraints that waiting tests stand for.

use super::{Survey, code_of, variables_of};
use crate::compile::{Op, SiteId};
use crate::domain::{Bound, Fault, Origin, Poster, Store, Variable, comparison, is_total};
use crate::machine::agenda::{Kind, Suspension};
use crate::machine::foresight::Task;
use crate::machine::stop::Outcome;
use crate::program::{BuiltinId, Orders, Primitive};
use crate::term::{ListEnd, Word, atoms};

/// The most values that are tried one by one on a test.
const FEW: u64 = 256;
/// The most operations in an expression that becomes a constraint.
const MAX_OPERATIONS: usize = 400;

/// The most bits of a bound.
const MAX_BITS: u64 = 256;

pub type Comparison = (Orders, Word, Word);

#[derive(Clone, Copy)]
pub enum Operand {
    Open(Variable),
    Known(i64),
}

impl Operand {
    pub fn variable(self, store: &mut Store<'_>) -> Variable {
        match self {
            Operand::Open(variable) => variable,
            Operand::Known(value) => store.constant(Bound::Small(value)),
        }
    }
}

impl Survey<'_> {
    /// Posts what a goal stands for.
    pub(super) fn constrain(
        &mut self,
        goal: Suspension,
        post: impl FnOnce(&mut Poster<'_, '_>) -> Result<(), Fault>,
    ) -> Outcome {
        let mut source = Word::NIL;
        self.machine.trace(|narrator| source = narrator.source(goal));
        self.machine.narrow(|store| {
            store.source = source;
            post(&mut Poster::new(store, Origin::Integers))
        })
    }

    pub(super) fn operand(&self, term: Word) -> Option<(Origin, Operand)> {
        let known = || code_of(self.heap().deref(term)).map(|(origin, code)| (origin, Operand::Known(code)));
        self.inferred(term).map(|variable| (variable.origin(self.heap()), Operand::Open(variable))).or_else(known)
    }

    /// Whether an expression is sure to have an integer as its value, and to raise no error. Its bounds must be small
    /// too, since they come from values that Prolog may never reach.
    pub(super) fn is_integral(&self, expression: Word) -> bool {
        self.bits_of(expression, &mut { MAX_OPERATIONS }).is_some()
    }

    /// About how many bits its finite bounds take, if there is `room` for its operations.
    fn bits_of(&self, expression: Word, room: &mut usize) -> Option<u64> {
        let (heap, term) = (self.heap(), self.heap().deref(expression));
        *room = room.checked_sub(1)?;
        let size = |bound: Bound| if bound.is_finite() { bound.bits() } else { 0 };
        let bits = match self.operand(term) {
            Some((Origin::Integers, Operand::Known(value))) => size(Bound::Small(value)),
            Some((Origin::Integers, Operand::Open(variable))) => {
                let (low, high) = variable.bounds(heap);
                size(low).max(size(high))
            }
            _ if !is_total(heap, term) => return None,
            _ => {
                let is_product = heap.matches::<2>(term, atoms::STAR).is_some();
                let join = |left: u64, right: u64| if is_product { left + right } else { left.max(right) };
                heap.args(term).iter().try_fold(0, |bits, &arg| Some(join(bits, self.bits_of(arg, room)?)))?
            }
        };
        (bits <= MAX_BITS).then_some(bits)
    }

    pub(super) fn is_comparison(&self, goal: Suspension) -> bool {
        let Kind::Builtin(site) = goal.kind(self.heap()) else { return false };
        match self.machine.linker.code[site].op {
            Op::Builtin { id, .. } => self.identity(id).is_some(),
            ref op => matches!(op, Op::Is(_) | Op::Compare(..)),
        }
    }

    /// What a built-in says of two constants, if it tests whether they are the same.
    pub(super) fn identity(&self, id: BuiltinId) -> Option<Orders> {
        let signature = &self.machine.database.builtins[id];
        match (signature.primitive, signature.functor.name()) {
            (Some(Primitive::Order(orders @ (Orders::EQUAL | Orders::UNEQUAL))), _) => Some(orders),
            (_, atoms::NOT_UNIFIABLE) => Some(Orders::UNEQUAL),
            _ => None,
        }
    }

    /// A waiting built-in becomes a propagator, if it is arithmetic on integers or tells two constants apart.
    pub(super) fn builtin(&mut self, goal: Suspension, site: SiteId) -> Outcome {
        let mut args = self.machine.arguments_of(goal);
        let (steps, heap) = (self.subtotals.expand(&mut args), &mut self.machine.vm.heap);
        let holds = match self.machine.linker.code[site].op {
            Op::Compare(_, orders, ref sides) => {
                let (left, right) = (sides.left.to_term(heap, &args), sides.right.to_term(heap, &args));
                self.compare(goal, (orders, left, right))
            }
            Op::Is(ref value) => {
                let value = value.to_term(heap, &args);
                self.assignment(goal, value, &steps)
            }
            Op::Builtin { id, .. } if &*self.machine.database.builtins[id].functor.name().name() == "$post" => {
                self.early_constraint(goal, args[0])
            }
            Op::Builtin { id, .. } if self.machine.database.builtins[id].binds_nothing() => {
                self.identity(id).map_or(Ok(true), |orders| self.distinguish(goal, (orders, args[0], args[1])))
            }
            _ => {
                self.pass_over(goal);
                Ok(true)
            }
        };
        if goal.is_done(self.heap()) {
            steps.into_iter().for_each(|step| self.absorb(step));
        }
        holds
    }

    /// A constraint of `library(clpfd)` that has yet to be posted. If the goals to its left will make it ground, it
    /// is only a test.
    fn early_constraint(&mut self, goal: Suspension, constraint: Word) -> Outcome {
        let heap = self.heap();
        let (functor, args) = (heap.functor(constraint), heap.args(constraint).to_vec());
        let items = heap.matches(constraint, atoms::ALL_DIFFERENT).or(heap.matches(constraint, atoms::ALL_DISTINCT));
        let items = items.map(|[list]| heap.items(list)).filter(|items| items.1 == ListEnd::Nil);
        let integer =
            |item| self.operand(item).filter(|operand| operand.0 == Origin::Integers).map(|operand| operand.1);
        match (
            functor.and_then(comparison),
            items.and_then(|items| items.0.into_iter().map(integer).collect::<Option<Vec<_>>>()),
        ) {
            (Some(orders), _) if args.iter().all(|&side| self.is_integral(side)) => {
                self.compare(goal, (orders, args[0], args[1]))
            }
            (_, Some(operands)) => self.replace(goal, |poster| {
                let variables: Vec<Variable> =
                    operands.into_iter().map(|operand| operand.variable(poster.store)).collect();
                Ok(poster.store.all_differ(&variables)?)
            }),
            _ => {
                self.pass_over(goal);
                Ok(true)
            }
        }
    }

    /// An `is/2`, whose expression the `earlier` ones are a part of.
    fn assignment(&mut self, goal: Suspension, value: Word, earlier: &[Suspension]) -> Outcome {
        let heap = self.heap();
        let result = heap.deref(goal.argument(heap, goal.arguments(heap).len() - 1));
        let takes_integer = result.is_int()
            || result.is_var() && Variable::of(heap, result).is_none_or(|known| known.origin(heap) == Origin::Integers);
        if !takes_integer || !self.is_integral(value) || self.keep_subtotal(goal, result, value, earlier) {
            self.untyped.insert(result);
            return Ok(true);
        }
        if result.is_int() || self.inferred(result).is_some() {
            return self.compare(goal, (Orders::EQUAL, result, value));
        }
        self.retire(goal);
        self.declared.push(result);
        self.constrain(goal, |poster| poster.compare(Orders::EQUAL, result, value))
    }

    /// Retires a goal that compares two terms, in favour of a constraint.
    fn replace(&mut self, goal: Suspension, post: impl FnOnce(&mut Poster<'_, '_>) -> Result<(), Fault>) -> Outcome {
        self.retire(goal);
        self.constraints += 1;
        self.constrain(goal, post)
    }

    pub(super) fn compare(&mut self, goal: Suspension, (orders, left, right): Comparison) -> Outcome {
        if !self.is_integral(left) || !self.is_integral(right) {
            return Ok(true);
        }
        self.replace(goal, |poster| poster.compare(orders, left, right))
    }

    /// A test of whether two terms are the same.
    pub(super) fn distinguish(&mut self, goal: Suspension, (orders, left, right): Comparison) -> Outcome {
        let Some((first, second)) = self.operand(left).zip(self.operand(right)).filter(|pair| pair.0.0 == pair.1.0)
        else {
            return Ok(true);
        };
        self.replace(goal, |poster| {
            let (first, second) = (first.1.variable(poster.store), second.1.variable(poster.store));
            if orders == Orders::UNEQUAL {
                return Ok(poster.store.differ(first, second, 0)?);
            }
            poster.store.shift(first, second, &Bound::ZERO);
            Ok(())
        })
    }

    /// A test that was not ready when the survey first came by. With one unknown, each value is tried on it.
    pub(super) fn test(&mut self, goal: Suspension) -> Outcome {
        match goal.kind(self.heap()) {
            Kind::Builtin(site) if !self.builtin(goal, site)? => return Ok(false),
            Kind::Builtin(_) | Kind::Ground(_) if !goal.is_done(self.heap()) => {}
            _ => return Ok(true),
        }
        let Some(&[var]) = variables_of(self.heap(), goal).as_deref() else { return Ok(true) };
        let Some(variable) = self.inferred(var).filter(|variable| variable.size(self.heap()) <= FEW) else {
            return Ok(true);
        };
        let mut refused: Vec<i64> = variable.values(self.heap()).collect();
        refused.retain(|&code| self.machine.refuses(goal, var, variable.constant_for(&self.machine.vm.heap, code)));
        goal.mark_surveyed(&mut self.machine.vm.heap);
        if !refused.is_empty() {
            self.constraints += 1;
        }
        self.constrain(goal, |poster| {
            Ok(refused.into_iter().try_for_each(|code| poster.store.remove(variable, code))?)
        })
    }

    /// The comparison that a goal of a try is, if it is one. An `is/2` for a variable of the try's own is no
    /// goal at all: the variable is made to stand for the expression.
    pub(super) fn comparison_in(&mut self, goal: Word) -> Option<Option<Comparison>> {
        let (task, args) = Task::of(self.heap(), goal);
        let Task::Builtin(id) = task else { return Some(None) };
        match self.machine.database.builtins[id].primitive {
            Some(Primitive::Compare(orders)) => Some(Some((orders, args[0], args[1]))),
            Some(Primitive::Is)
                if args[0].tag() == crate::term::Tag::Var
                    && args[0].address() >= self.own_cells
                    && self.is_integral(args[1]) =>
            {
                self.machine.vm.heap.bind(args[0], args[1]);
                None
            }
            Some(Primitive::Is) if self.operand(args[0]).is_some() => Some(Some((Orders::EQUAL, args[0], args[1]))),
            _ => Some(None),
        }
    }
}
