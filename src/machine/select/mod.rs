//! Clause selection: which clauses of a call are candidates, and which variables could change that.
//!
//! It binds nothing and runs no goal. Most predicates are selected by a [sieve](sifter). One with
//! too many clauses for that is looked up [by index](indexed), and one with a determinacy
//! declaration is judged by its [condition].

mod condition;
mod indexed;
mod preview;
mod sifter;

pub use condition::{Prover, holds};
pub use indexed::{first_two_stored, only_match, stored_cursor, stored_matches, unify_head};
pub use preview::Preview;
pub use sifter::{Sifted, Thoroughness};

use super::agenda::{Places, State, Suspension};
use super::constraints::is_coroutining;
use super::vm::Vm;
use crate::analysis::VersionId;
use crate::arith::{Calculator, Comparison};
use crate::compile::{Check, Linker, OrderKind, Pc, Survivors, Test, Ways};
use crate::program::Database;
use crate::term::{Heap, Word};
use sifter::Sifter;

/// The result of clause selection, which is all that the Basic Andorra Model asks of a call.
#[derive(Debug, PartialEq, Eq)]
pub enum Candidates<C> {
    /// The call fails.
    None,
    /// The call is determinate.
    One(C),
    Several(C),
}

impl Candidates<Survivors> {
    #[inline(always)]
    pub fn of(clauses: Survivors) -> Candidates<Survivors> {
        match clauses {
            0 => Candidates::None,
            _ if clauses & (clauses - 1) == 0 => Candidates::One(clauses),
            _ => Candidates::Several(clauses),
        }
    }
}

/// An unbound variable that kept a check from being decided.
#[derive(Clone, Copy)]
struct Blocker {
    var: Word,
    /// The clauses that its binding could strike out.
    relevant: Survivors,
    /// The place that holds it, unless it lies deeper than any place.
    place: Places,
    /// The index of the check, if that is a switch.
    switch: Option<u32>,
}

/// The variables that the latest selection found in its way.
#[derive(Default)]
pub struct Blockers(Vec<Blocker>);

impl Blockers {
    /// Adds a variable that matters to every clause.
    pub fn add(&mut self, var: Word) {
        self.0.push(Blocker { var, relevant: !0, place: Places::default(), switch: None });
    }

    pub fn variables(&self) -> impl Iterator<Item = Word> {
        self.0.iter().map(|blocker| blocker.var)
    }

    /// Makes `call` watch those that matter to its `candidates`, where it does not watch them yet.
    #[inline(always)]
    pub fn watch(&self, heap: &mut Heap, call: Suspension, candidates: Survivors) {
        let State::Waiting(before) = call.state(heap) else { return };
        let mut watched = before;
        for blocker in &self.0 {
            if blocker.relevant & candidates != 0 && watched.insert(blocker.place) {
                call.watch(heap, blocker.var);
            }
        }
        if watched != before {
            call.set_state(heap, State::Waiting(watched));
        }
    }
}

/// Selects clauses for the call whose arguments are in the registers.
pub struct Selector<'m> {
    vm: &'m mut Vm,
    /// It may compile a clause or build an index, and changes nothing else.
    linker: &'m mut Linker,
    database: &'m Database,
    calculator: &'m mut Calculator,
    blockers: &'m mut Blockers,
}

impl<'m> Selector<'m> {
    #[inline(always)]
    pub fn new(
        vm: &'m mut Vm,
        linker: &'m mut Linker,
        database: &'m Database,
        calculator: &'m mut Calculator,
        blockers: &'m mut Blockers,
    ) -> Selector<'m> {
        Selector { vm, linker, database, calculator, blockers }
    }

    #[inline(always)]
    pub fn sift(&mut self, version: VersionId, thoroughness: Thoroughness) -> Sifted {
        let selection = &self.linker.code[version].selection;
        // Unifying a head may run a coroutine, so no test in a body may rule that clause out first.
        let sieve = selection.heads.as_ref().filter(|_| is_coroutining(&self.vm.heap)).unwrap_or(&selection.sieve);
        Sifter::new(self.vm, self.blockers, self.calculator).sift(sieve, thoroughness)
    }

    #[inline(always)]
    pub fn candidates(&mut self, version: VersionId) -> Candidates<Survivors> {
        Candidates::of(self.sift(version, Thoroughness::UntilDeterminate).left)
    }

    /// The clauses with a test that is not decided, and those with one that raises an error.
    pub fn undecided_tests(&mut self, version: VersionId) -> (Survivors, Survivors) {
        Sifter::new(self.vm, self.blockers, self.calculator).undecided_tests(&self.linker.code[version].selection.sieve)
    }

    /// Where a node of a decision tree goes, for two terms that are not both small integers.
    #[inline(never)]
    pub fn switch_on_order(&mut self, kind: OrderKind, left: Word, right: Word, ways: Ways) -> Pc {
        static INPUTS: Comparison = Comparison::of_two_inputs();
        let order = match kind {
            OrderKind::Arithmetic => {
                sifter::order(&INPUTS, self.calculator, &self.vm.heap, &[left, right]).ok().flatten()
            }
            _ => self.vm.heap.decided_order(left, right).ok(),
        };
        way(ways, order)
    }

    /// Where a node goes that makes one of the sieve's comparisons of whole expressions.
    #[inline(never)]
    pub fn switch_on_expressions(&mut self, version: VersionId, check: usize, ways: Ways) -> Pc {
        let (sieve, arity) = (self.linker.code.unfolded(version), self.linker.code[version].arity);
        let Check { mut needs, test: Test::Compare(ref sides, _), .. } = sieve.checks[check] else {
            return way(ways, None);
        };
        while needs != 0 {
            let place = arity + needs.trailing_zeros() as usize;
            self.vm.set(place as u16, self.vm.value_at(sieve.spots[place]));
            needs &= needs - 1;
        }
        let (heap, regs) = self.vm.split();
        way(ways, sifter::order(sides, self.calculator, heap, regs).ok().flatten())
    }
}

fn way(ways: Ways, order: Option<std::cmp::Ordering>) -> Pc {
    ways[order.map_or(3, |order| (order as i8 + 1) as usize)]
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::fixtures::{machine_with, read, written};
    use crate::program::Key;
    use crate::term::atoms;

    /// The candidates of `call`, a bit each, and the positions of the arguments that it would watch.
    fn select(program: &str, call: &str) -> (Candidates<Survivors>, Vec<usize>) {
        let mut machine = machine_with(program);
        let call = read(&mut machine.vm.heap, call);
        let version = machine.compiled(Key::new(atoms::USER, machine.vm.heap.functor(call).unwrap()));
        machine.vm.load_arguments(|heap| heap.args(call));
        let before = written(&machine.vm.heap, call);
        let candidates = Candidates::of(machine.selector().sift(version, Thoroughness::EveryCheck).left);
        let heap = &machine.vm.heap;
        assert_eq!(written(heap, call), before, "selection must bind nothing");
        let is_watched = |&index: &usize| {
            machine.blockers.variables().any(|var| heap.variables(heap.arg(call, index)).contains(&var))
        };
        (candidates, (0..heap.args(call).len()).filter(is_watched).collect())
    }

    #[test]
    fn any_argument_at_any_depth_selects() {
        let program = "p(a, f(g(1))). p(b, f(g(2))). p(_, h).";
        assert_eq!(select(program, "p(X, f(g(2)))").0, Candidates::One(0b010));
        assert_eq!(select(program, "p(c, f(_))").0, Candidates::None);
        assert_eq!(select(program, "p(X, f(Y))"), (Candidates::Several(0b011), vec![0, 1]));
    }

    #[test]
    fn tests_in_a_body_count_up_to_the_first_cut_or_side_effect() {
        assert_eq!(select("p(X) :- X < 0. p(X) :- X * 2 > 1.", "p(0.75)").0, Candidates::One(0b10));
        assert_eq!(select("p(X) :- nl, X < 0. p(X) :- !, X < 0.", "p(1)").0, Candidates::Several(0b11));
    }

    #[test]
    fn a_test_that_would_raise_an_error_leaves_its_clause_a_candidate() {
        assert_eq!(select("p(X) :- X < 0. p(a).", "p(a)"), (Candidates::Several(0b11), vec![]));
    }

    #[test]
    fn a_variable_in_two_places_must_agree_with_itself() {
        assert_eq!(select("p(a, b). p(c, c). p(b, a).", "p(X, X)").0, Candidates::One(0b010));
        assert_eq!(select("p(X, X). p(_, _).", "p(f(1, A), f(2, B))").0, Candidates::One(0b10));
    }

    #[test]
    fn an_argument_that_no_clause_reads_is_not_watched() {
        assert_eq!(select("p(_, a). p(_, b).", "p(X, Y)"), (Candidates::Several(0b11), vec![1]));
    }

    #[test]
    fn a_large_predicate_is_selected_by_index() {
        let mut machine = machine_with(&(0..100).map(|n| format!("p({n}, f({})).\n", n / 2)).collect::<String>());
        let mut count = |call: &str| {
            let call = read(&mut machine.vm.heap, call);
            let version = machine.compiled(Key::new(atoms::USER, machine.vm.heap.functor(call).unwrap()));
            machine.vm.load_arguments(|heap| heap.args(call));
            machine.selector().first_candidates(version, usize::MAX).len()
        };
        assert_eq!(["p(7, _)", "p(_, f(3))", "p(100, _)"].map(&mut count), [1, 2, 0]);
        // When all others are out, the last clause is not tested: running it costs no more.
        assert_eq!(count("p(X, X)"), 1);
    }
}
