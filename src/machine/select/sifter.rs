//! Runs the checks of a [`Sieve`] on the call in the registers.

use std::cmp::Ordering;

use super::{Blocker, Blockers};
use crate::arith::{Calculator, Comparison, Fault};
use crate::compile::{Check, Registers, Sieve, Survivors, Test, Value, find_case};
use crate::machine::agenda::Places;
use crate::machine::vm::Vm;
use crate::term::{Heap, Unifier, Word};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Thoroughness {
    /// Stop as soon as one clause is left. Running it makes the remaining checks anyway.
    UntilDeterminate,
    EveryCheck,
}

#[derive(Clone, Copy)]
pub struct Sifted {
    pub left: Survivors,
    /// Those that might yet fail before their first cut, or that bind a variable of the call.
    pub doubtful: Survivors,
}

pub(super) struct Sifter<'a> {
    heap: &'a mut Heap,
    regs: &'a mut Registers,
    blockers: &'a mut Vec<Blocker>,
    calculator: &'a mut Calculator,
}

impl<'a> Sifter<'a> {
    #[inline(always)]
    pub fn new(vm: &'a mut Vm, blockers: &'a mut Blockers, calculator: &'a mut Calculator) -> Sifter<'a> {
        let (heap, regs) = vm.split();
        Sifter { heap, regs, blockers: &mut blockers.0, calculator }
    }

    #[inline(always)]
    pub fn sift(&mut self, sieve: &Sieve, thoroughness: Thoroughness) -> Sifted {
        let (mut left, mut doubtful, mut loaded) = (sieve.all, 0, 0);
        self.blockers.clear();
        for (index, check) in sieve.checks.iter().enumerate() {
            if check.relevant & left == 0 || check.needs & !loaded != 0 {
                continue;
            }
            match self.check(check, index as u32, &mut loaded) {
                Some(survivors) => left &= survivors,
                None => doubtful |= check.relevant,
            }
            if left & left.wrapping_sub(1) == 0 && (thoroughness == Thoroughness::UntilDeterminate || left == 0) {
                return Sifted { left, doubtful: !0 };
            }
        }
        // Only switches count, of which there are few. A unification can add any number of blockers.
        let is_repeated = |(index, last): (usize, &Blocker)| {
            last.switch.is_some() && self.blockers[..index].iter().any(|earlier| earlier.var == last.var)
        };
        if self.blockers.iter().enumerate().skip(1).any(is_repeated) {
            left &= self.consistent_with_aliases(sieve);
        }
        Sifted { left, doubtful }
    }

    /// The clauses with a test that is not decided, and those with one that raises an error.
    pub fn undecided_tests(&mut self, sieve: &Sieve) -> (Survivors, Survivors) {
        let (mut undecided, mut raised, mut loaded) = (0, 0, 0);
        for (index, check) in sieve.checks.iter().enumerate() {
            self.blockers.clear();
            let is_loaded = check.needs & !loaded == 0;
            let is_decided = is_loaded && self.check(check, index as u32, &mut loaded).is_some();
            if !is_decided && !matches!(check.test, Test::Switch { .. } | Test::Unifiable(..)) {
                undecided |= check.relevant;
                raised |= if is_loaded && self.blockers.is_empty() { check.relevant } else { 0 };
            }
        }
        (undecided, raised)
    }

    #[inline(always)]
    fn place(&self, place: u16) -> Word {
        self.heap.deref(self.regs[usize::from(place)])
    }

    #[inline(always)]
    fn lacks(&mut self, var: Word, place: Places, check: &Check, switch: Option<u32>) -> Option<Survivors> {
        self.blockers.push(Blocker { var, relevant: check.relevant, place, switch });
        None
    }

    /// The clauses that survive `check`, if it can be decided.
    #[inline(always)]
    fn check(&mut self, check: &Check, index: u32, loaded: &mut u64) -> Option<Survivors> {
        let unless = |holds: bool| Some(if holds { !0 } else { !check.relevant });
        match &check.test {
            Test::Switch { place, cases, open } => {
                let term = self.place(*place);
                if term.is_var() {
                    return self.lacks(term, Places::of(usize::from(*place)), check, Some(index));
                }
                let Some(case) = find_case(cases, self.heap.key(term), |case| case.key) else { return Some(*open) };
                let first = term.address() + usize::from(term.tag() == crate::term::Tag::Struct);
                for &(argument, inner) in &case.loads {
                    self.regs[usize::from(inner)] = self.heap.at(first + argument);
                }
                *loaded |= case.loaded;
                Some(case.survivors)
            }
            Test::Unifiable(first, second) => match (self.place(*first), self.place(*second)) {
                (left, right) if left == right => Some(!0),
                // Nothing can go wrong until both are bound, so one of them is watched.
                (var, _) if var.is_var() => self.lacks(var, Places::of(usize::from(*first)), check, None),
                (_, var) if var.is_var() => self.lacks(var, Places::of(usize::from(*second)), check, None),
                (left, right) if !left.is_pointer() || left.tag() != right.tag() => unless(false),
                (left, right) => self.unifiable(left, right, check),
            },
            Test::Type(place, kinds) => match self.place(*place) {
                var if var.is_var() => self.lacks(var, Places::of(usize::from(*place)), check, None),
                term => unless(self.heap.kind(term) & kinds != 0),
            },
            Test::Order(left, right, survivors) => self.order([*left, *right], survivors, check),
            Test::Compare(sides, survivors) => match sides.on_integers(self.heap, self.regs) {
                Ok(order) => Some(survivors[(order as i8 + 1) as usize]),
                Err(var) if var.is_var() => self.lacks(var, Places::default(), check, None),
                Err(_) => self.compare(sides, survivors, check),
            },
        }
    }

    #[inline(never)]
    fn unifiable(&mut self, left: Word, right: Word, check: &Check) -> Option<Survivors> {
        let Unifier::Binds(bindings) = self.heap.unifier(left, right) else { return Some(!check.relevant) };
        // Each binding was made, undone and will be watched, which costs far more than a visit.
        self.heap.walked.add(8 * bindings.len());
        for &(var, value) in &bindings {
            self.lacks(var, Places::default(), check, None);
            if value.is_var() {
                self.lacks(value, Places::default(), check, None);
            }
        }
        bindings.is_empty().then_some(!0)
    }

    fn order(&mut self, operands: [Value; 2], survivors: &[Survivors; 3], check: &Check) -> Option<Survivors> {
        let [left, right] = operands.map(|operand| match operand {
            Value::Place(place) => self.place(place),
            Value::Constant(constant) => constant,
        });
        match self.heap.decided_order(left, right) {
            Ok(order) => Some(survivors[(order as i8 + 1) as usize]),
            Err(var) => self.lacks(var, Places::default(), check, None),
        }
    }

    /// A comparison that raises an error leaves its clause a candidate, to raise it in turn.
    #[inline(never)]
    fn compare(&mut self, sides: &Comparison, survivors: &[Survivors; 3], check: &Check) -> Option<Survivors> {
        match order(sides, self.calculator, self.heap, self.regs) {
            Ok(order) => order.map(|order| survivors[(order as i8 + 1) as usize]),
            Err(Fault::Unbound(var)) => self.lacks(var, Places::default(), check, None),
            Err(_) => None,
        }
    }

    /// One variable in two places rules out the clauses that want different things there.
    #[cold]
    fn consistent_with_aliases(&self, sieve: &Sieve) -> Survivors {
        let switch = |blocker: &Blocker| match &sieve.checks[blocker.switch? as usize].test {
            Test::Switch { cases, open, .. } => Some((cases, *open)),
            _ => None,
        };
        let mut left = !0;
        for (index, first) in self.blockers.iter().enumerate().filter(|(_, first)| first.switch.is_some()) {
            for second in self.blockers[..index].iter().filter(|second| second.var == first.var) {
                if let (Some((ours, our_open)), Some((theirs, their_open))) = (switch(first), switch(second)) {
                    let both = |case: &crate::compile::Case| {
                        Some(case.survivors & find_case(theirs, case.key, |case| case.key)?.survivors)
                    };
                    left &= ours.iter().filter_map(both).fold(our_open | their_open, |all, some| all | some);
                }
            }
        }
        left
    }
}

/// A comparison in clause selection is always ahead of its clause, which Prolog might not reach.
pub(super) fn order(
    sides: &Comparison,
    calculator: &mut Calculator,
    heap: &Heap,
    inputs: &[Word],
) -> Result<Option<Ordering>, Fault> {
    calculator.ahead = true;
    sides.order(calculator, heap, inputs)
}
