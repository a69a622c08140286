//! Running a sieve: finding the candidates of a call, and acting on how many there are.

use std::cmp::Ordering;

use super::run::Next;
use super::waiting::Kind;
use super::{Machine, PENDING_COROUTINES};
use crate::analysis::VersionId;
use crate::arith::{Calculator, Expression, Fault};
use crate::compile::{
    Check, Extent, FAIL, Instr, OrderKind, PROCEED, Pc, Registers, Sieve, Span, Survivors, Test, Value, Ways, find_case,
};
use crate::term::{Heap, Unifier, Word};

/// A variable that a check found in its way.
#[derive(Clone, Copy)]
pub struct Unbound {
    pub var: Word,
    /// The clauses that its binding could strike out.
    pub relevant: Survivors,
    /// The place that holds it, as a bit, or 0 if it lies deeper.
    pub place: u64,
    /// The check, if that is a switch.
    switch: Option<u32>,
}

impl Unbound {
    /// A variable that matters to every clause, and has no place.
    pub fn anywhere(var: Word) -> Unbound {
        Unbound { var, relevant: !0, place: 0, switch: None }
    }
}

#[derive(Clone, Copy)]
pub struct Candidates {
    pub left: Survivors,
    /// Those that might yet fail before their first cut, or that bind a variable of the call.
    pub doubtful: Survivors,
}

pub struct Sifter<'a> {
    pub heap: &'a mut Heap,
    pub regs: &'a mut Registers,
    pub unbound: &'a mut Vec<Unbound>,
    pub calculator: &'a mut Calculator,
}

fn bit(place: usize) -> u64 {
    if place < super::waiting::WATCH_BITS { 1 << place } else { 0 }
}

impl Sifter<'_> {
    /// Stops when no more than `enough` clauses are left.
    #[inline(always)]
    pub fn sift(&mut self, sieve: &Sieve, enough: u32) -> Candidates {
        let (mut left, mut doubtful, mut loaded) = (sieve.all, 0, 0);
        self.unbound.clear();
        for (index, check) in sieve.checks.iter().enumerate() {
            if check.relevant & left == 0 || check.needs & !loaded != 0 {
                continue;
            }
            match self.check(check, index as u32, &mut loaded) {
                Some(survivors) => left &= survivors,
                None => doubtful |= check.relevant,
            }
            if left & left.wrapping_sub(1) == 0 && (enough == 1 || left == 0) {
                return Candidates { left, doubtful: !0 };
            }
        }
        let is_repeated =
            |(index, last): (usize, &Unbound)| self.unbound[..index].iter().any(|earlier| earlier.var == last.var);
        if self.unbound.iter().enumerate().skip(1).any(is_repeated) {
            left &= self.consistent_with_aliases(sieve);
        }
        Candidates { left, doubtful }
    }

    /// The clauses with a test that is not decided, and those with one that raises an error.
    pub fn undecided_tests(&mut self, sieve: &Sieve) -> (Survivors, Survivors) {
        let (mut undecided, mut raised, mut loaded) = (0, 0, 0);
        for (index, check) in sieve.checks.iter().enumerate() {
            self.unbound.clear();
            let is_loaded = check.needs & !loaded == 0;
            let is_decided = is_loaded && self.check(check, index as u32, &mut loaded).is_some();
            if !is_decided && !matches!(check.test, Test::Switch { .. } | Test::Unifiable(..)) {
                undecided |= check.relevant;
                raised |= if is_loaded && self.unbound.is_empty() { check.relevant } else { 0 };
            }
        }
        (undecided, raised)
    }

    #[inline(always)]
    fn place(&self, place: u16) -> Word {
        self.heap.deref(self.regs[usize::from(place)])
    }

    #[inline(always)]
    fn lacks(&mut self, var: Word, place: u64, check: &Check, switch: Option<u32>) -> Option<Survivors> {
        self.unbound.push(Unbound { var, relevant: check.relevant, place, switch });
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
                    return self.lacks(term, bit(usize::from(*place)), check, Some(index));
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
                (var, _) if var.is_var() => self.lacks(var, bit(usize::from(*first)), check, None),
                (_, var) if var.is_var() => self.lacks(var, bit(usize::from(*second)), check, None),
                (left, right) if !left.is_pointer() || left.tag() != right.tag() => unless(false),
                (left, right) => self.unifiable(left, right, check),
            },
            Test::Type(place, kinds) => match self.place(*place) {
                var if var.is_var() => self.lacks(var, bit(usize::from(*place)), check, None),
                term => unless(self.heap.kind(term) & kinds != 0),
            },
            Test::Order(left, right, survivors) => self.order([*left, *right], survivors, check),
            Test::Compare(left, right, survivors) => {
                match (left.small(self.heap, self.regs), right.small(self.heap, self.regs)) {
                    (Ok(left), Ok(right)) => Some(survivors[(left.cmp(&right) as i8 + 1) as usize]),
                    (Err(var), _) | (_, Err(var)) if var.is_var() => self.lacks(var, 0, check, None),
                    _ => self.compare(left, right, survivors, check),
                }
            }
        }
    }

    #[inline(never)]
    fn unifiable(&mut self, left: Word, right: Word, check: &Check) -> Option<Survivors> {
        let Unifier::Binds(bindings) = self.heap.unifier(left, right) else { return Some(!check.relevant) };
        for &(var, value) in &bindings {
            self.lacks(var, 0, check, None);
            if value.is_var() {
                self.lacks(value, 0, check, None);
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
            Err(var) => self.lacks(var, 0, check, None),
        }
    }

    /// A comparison that raises an error leaves its clause a candidate, to raise it in turn.
    #[inline(never)]
    fn compare(
        &mut self,
        left: &Expression,
        right: &Expression,
        survivors: &[Survivors; 3],
        check: &Check,
    ) -> Option<Survivors> {
        match weigh(self.calculator, self.heap, [left, right], &self.regs[..]) {
            Ok(order) => order.map(|order| survivors[(order as i8 + 1) as usize]),
            Err(Fault::Unbound(var)) => self.lacks(var, 0, check, None),
            Err(_) => None,
        }
    }

    /// One variable in two places rules out the clauses that want different things there.
    #[cold]
    fn consistent_with_aliases(&self, sieve: &Sieve) -> Survivors {
        let switch = |unbound: &Unbound| match &sieve.checks[unbound.switch? as usize].test {
            Test::Switch { cases, open, .. } => Some((cases, *open)),
            _ => None,
        };
        let mut left = !0;
        for (index, first) in self.unbound.iter().enumerate() {
            for second in self.unbound[..index].iter().filter(|second| second.var == first.var) {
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

fn weigh(
    calculator: &mut Calculator,
    heap: &Heap,
    [left, right]: [&Expression; 2],
    inputs: &[Word],
) -> Result<Option<Ordering>, Fault> {
    if let (Ok(left), Ok(right)) = (left.small(heap, inputs), right.small(heap, inputs)) {
        return Ok(Some(left.cmp(&right)));
    }
    if let Some(order) = left.compare_reals(right, heap, inputs) {
        return Ok(Some(order));
    }
    calculator.ahead = true;
    Ok(left.evaluate(calculator, heap, inputs)?.compare(&right.evaluate(calculator, heap, inputs)?))
}

fn way(ways: Ways, order: Option<Ordering>) -> Pc {
    ways[order.map_or(3, |order| (order as i8 + 1) as usize)]
}

impl Machine {
    /// A comparison in a decision tree, of anything but two small integers.
    #[inline(never)]
    pub(super) fn rank(&mut self, kind: OrderKind, left: Word, right: Word, ways: Ways) -> Pc {
        let sides = [&Expression::Input(0), &Expression::Input(1)];
        let order = match kind {
            OrderKind::Arithmetic => weigh(&mut self.calculator, &self.heap, sides, &[left, right]).ok().flatten(),
            _ => self.heap.decided_order(left, right).ok(),
        };
        way(ways, order)
    }

    #[inline(never)]
    pub(super) fn weigh(&mut self, version: VersionId, check: usize, ways: Ways) -> Pc {
        let (sieve, arity) = (self.linker.code.unfolded(version), self.linker.code[version].arity);
        let Check { mut needs, test: Test::Compare(ref left, ref right, _), .. } = sieve.checks[check] else {
            return way(ways, None);
        };
        while needs != 0 {
            let place = arity + needs.trailing_zeros() as usize;
            let spot = sieve.spots[place];
            self.regs[place] = self.heap.deref(self.heap.at(self.reg(spot.reg).address() + usize::from(spot.cell) - 1));
            needs &= needs - 1;
        }
        way(ways, weigh(&mut self.calculator, &self.heap, [left, right], &self.regs[..]).ok().flatten())
    }

    /// A decision tree has found several candidates. Only the sieve can say what to wait for.
    #[inline(always)]
    pub(super) fn choose_or_sift(&mut self, version: VersionId, candidates: Survivors, select: Pc) -> Pc {
        match self.before_choice(version, select) {
            Some(detour) => detour,
            None if self.branches_now(version) => self.try_clauses(version, candidates),
            None => select,
        }
    }

    /// While a coroutine is pending, any binding may have a side effect: order is left to right.
    #[inline(always)]
    pub(super) fn is_sequential(&self) -> bool {
        self.heap.at(PENDING_COROUTINES) != Word::int(0)
    }

    /// Sifts the clauses of `version` for the arguments in the registers.
    #[inline(always)]
    pub(super) fn candidates(&mut self, version: VersionId, enough: u32) -> Candidates {
        let selection = &self.linker.code[version].selection;
        let sieve = selection.heads.as_ref().filter(|_| self.is_sequential()).unwrap_or(&selection.sieve);
        let Machine { heap, regs, unbound, calculator, .. } = self;
        Sifter { heap, regs, unbound, calculator }.sift(sieve, enough)
    }

    #[inline(never)]
    pub(super) fn select(&mut self, version: VersionId, pc: Pc) -> Next {
        self.level = self.choices.len();
        let procedure = &self.linker.code[version];
        let Sieve { neck_cuts, cuts, .. } = procedure.selection.sieve;
        if procedure.declared.is_some() {
            return self.select_declared(version, pc);
        }
        // A cut must not commit on bindings that a waiting goal could contradict.
        let guards_cut = self.ahead && neck_cuts | cuts != 0;
        let Candidates { left, doubtful } = self.candidates(version, u32::from(!guards_cut));
        let first = left & left.wrapping_neg();
        let commits = first & neck_cuts & !doubtful != 0 && !self.is_sequential();
        if left == 0 {
            Ok(FAIL)
        } else if guards_cut && (first & cuts != 0 || first & neck_cuts != 0 && !commits) {
            Ok(self.drain_for_call(version, pc))
        } else if left == first || commits {
            Ok(self.try_clauses(version, first))
        } else {
            self.choose(version, left, pc)
        }
    }

    pub(super) fn drain_for_call(&mut self, version: VersionId, pc: Pc) -> Pc {
        self.drain(Extent::Everything, Span::arguments(self.linker.code[version].arity), pc)
    }

    /// A call with several candidates.
    #[inline(always)]
    fn choose(&mut self, version: VersionId, candidates: Survivors, pc: Pc) -> Next {
        if let Some(detour) = self.before_choice(version, pc) {
            return Ok(detour);
        }
        if self.branches_now(version) {
            return Ok(self.try_clauses(version, candidates));
        }
        let record = self.suspend(Kind::Call, version.0, Span::arguments(self.linker.code[version].arity));
        self.watch_unbound(record, candidates);
        Ok(PROCEED)
    }

    /// What has to happen first, if anything, when a call finds that it has a choice.
    #[inline(always)]
    pub(super) fn before_choice(&mut self, version: VersionId, pc: Pc) -> Option<Pc> {
        if self.has_wakeups() {
            let next = self.wake_coroutines(Span::arguments(self.linker.code[version].arity), pc);
            if next == FAIL {
                self.haste.note_gain();
            }
            return Some(next);
        }
        (self.ahead && !self.linker.code[version].pure).then(|| self.drain_for_call(version, pc))
    }

    #[inline(always)]
    pub(super) fn branches_now(&mut self, version: VersionId) -> bool {
        self.may_branch(version) || self.hastens(version)
    }

    /// Whether waiting would be wrong, or would only lead to this same goal being branched.
    #[inline(always)]
    pub(super) fn may_branch(&self, version: VersionId) -> bool {
        let drains_next = || {
            matches!(
                self.linker.code.instrs[self.proceed() as usize],
                Instr::Schedule { extent: Extent::Everything | Extent::Choices } | Instr::Pop { drains: true, .. }
            )
        };
        !self.linker.code[version].pure
            || self.is_sequential()
            || !self.ahead && self.agenda == Word::NIL && drains_next()
    }
}
