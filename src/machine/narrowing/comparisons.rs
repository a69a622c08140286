//! The constraints that waiting tests stand for.

use super::{Survey, code_of, variables_in, variables_of};
use crate::compile::{Op, SiteId};
use crate::domain::{Bound, Fault, Origin, Poster, Store, Variable, is_total};
use crate::machine::agenda::{Kind, Suspension};
use crate::machine::foresight::{Task, test_of};
use crate::machine::stop::Outcome;
use crate::program::{BuiltinId, Orders, Primitive};
use crate::term::{Word, atoms};

/// The most values that are tried one by one on a test.
const FEW: u64 = 256;
/// The most operations in an expression that becomes a constraint.
const MAX_OPERATIONS: usize = 400;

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

    /// Whether an expression is sure to have an integer as its value, and to raise no error.
    pub(super) fn is_integral(&self, expression: Word) -> bool {
        let (heap, mut todo) = (self.heap(), vec![expression]);
        for _ in 0..MAX_OPERATIONS {
            let Some(term) = todo.pop().map(|term| heap.deref(term)) else { return true };
            if !is_total(heap, term) && self.operand(term).is_none_or(|operand| operand.0 != Origin::Integers) {
                return false;
            }
            todo.extend(heap.args(term));
        }
        false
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
        let holds = self.constrain(goal, |poster| poster.compare(Orders::EQUAL, result, value));
        if let Some(lateness) = &mut self.lateness {
            let heap = &self.machine.vm.heap;
            variables_in(heap, &[value]).inspect(|inputs| lateness.result(heap.deref(result), inputs));
        }
        holds
    }

    /// Retires a goal that compares two terms, in favour of a constraint.
    fn replace(
        &mut self,
        goal: Suspension,
        sides: [Word; 2],
        post: impl FnOnce(&mut Poster<'_, '_>) -> Result<(), Fault>,
    ) -> Outcome {
        self.retire(goal);
        self.count_constraint(test_of(self.heap(), goal), &sides);
        self.constrain(goal, post)
    }

    pub(super) fn compare(&mut self, goal: Suspension, (orders, left, right): Comparison) -> Outcome {
        if !self.is_integral(left) || !self.is_integral(right) {
            return Ok(true);
        }
        self.replace(goal, [left, right], |poster| poster.compare(orders, left, right))
    }

    /// A test of whether two terms are the same.
    pub(super) fn distinguish(&mut self, goal: Suspension, (orders, left, right): Comparison) -> Outcome {
        let Some((first, second)) = self.operand(left).zip(self.operand(right)).filter(|pair| pair.0.0 == pair.1.0)
        else {
            return Ok(true);
        };
        self.replace(goal, [left, right], |poster| {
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
            self.count_constraint(goal, &[var]);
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
