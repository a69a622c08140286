//! Handing a bet over to left to right in the middle of its search, with nothing done twice.
//!
//! The waiting goals are linked in Prolog's order, and a suspension is laid out like a continuation frame. So it is
//! enough to give each a header that says where its code is, and to have the drain return into the first:
//!
//! ```text
//! by the model:   running goal ─▶ drain ─▶ clause          HEAD ─▶ Search ─▶ goal ─▶ goal ─▶ End
//! handed over:    running goal ─▶ drain ─▶ Search ─▶ goal ─▶ goal ─▶ End ─▶ clause
//! ```
//!
//! The headers are written for good, and the trail goes on restoring the links. So every choice point of the search
//! is handed over at once, and finds its own goals. Bindings from the right stay, since they can only prune. Watch
//! lists and inferred domains go, and the tests and generators that domains had retired run again.
//!
//! It takes one pass over the cells that the bet has made, which the bet has kept back the funds for.

use rustc_hash::FxHashSet;

use super::bet::State as BetState;
use crate::compile::{FIRST_WAITING, PASS, Pc, Waiter};
use crate::domain::Variable;
use crate::machine::Machine;
use crate::machine::account::{Outcome, pays};
use crate::machine::agenda::{BetId, Kind, State, Suspension, watch_list};
use crate::machine::vm::cost;
use crate::term::{ATTRIBUTES, Heap, Tag, Word};

/// Whether nothing but the searches that are being handed over waits on a variable.
fn is_only_searched(heap: &Heap, var: Word) -> bool {
    let mut watchers = watch_list(heap, var);
    heap.at(var.address() + ATTRIBUTES) == Word::NIL
        && Variable::of(heap, var).is_none_or(|variable| variable.is_inferred(heap))
        && std::iter::from_fn(|| watchers.next(heap)).all(|goal| goal.is_in_search(heap))
}

/// Makes the watched variables from `base` on plain ones, and takes their inferred domains from the others. The
/// variables that are bound now are found on the trail, from `mark` on.
fn unwatch(heap: &mut Heap, base: usize, mark: usize, unbound: Vec<Word>) {
    for index in mark..heap.trail.len() {
        let entry = heap.trail[index];
        if entry.address >= base && entry.old == Word::pointer(Tag::Watched, entry.address) {
            if is_only_searched(heap, entry.old) {
                heap.trail[index].old = Word::pointer(Tag::Var, entry.address);
            }
            Variable::forget_inferred(heap, entry.old);
        } else if entry.address < base && Variable::is_inferred_record(heap, heap.at(entry.address)) {
            heap.cells[entry.address] = Word::NIL;
        }
    }
    for var in unbound {
        if is_only_searched(heap, var) {
            heap.cells[var.address()] = Word::pointer(Tag::Var, var.address());
        }
        Variable::forget_inferred(heap, var);
    }
}

/// The machine's own list must be empty at every choice point that had a search in it.
fn unlist(heap: &mut Heap, mark: usize) {
    let is_search = |heap: &Heap, first: Word| first.is_pointer() && Suspension(first).kind(heap) == Kind::Search;
    for index in mark..heap.trail.len() {
        if heap.trail[index].address == FIRST_WAITING && is_search(heap, heap.trail[index].old) {
            heap.trail[index].old = Word::NIL;
        }
    }
    if is_search(heap, heap.at(FIRST_WAITING)) {
        heap.cells[FIRST_WAITING] = Word::NIL;
    }
}

/// Has the arguments of goals skip the bindings that have been there since the first choice, whose trail starts at `mark`.
/// A variable that has been watched is otherwise two steps further from its value than it would be from left to right.
fn shorten(heap: &mut Heap, goals: &[Suspension], mark: usize) {
    let passing: FxHashSet<usize> = heap.trail[mark..].iter().map(|entry| entry.address).collect();
    for slot in goals.iter().flat_map(|goal| goal.argument_slots(heap)).collect::<Vec<_>>() {
        let mut term = heap.at(slot);
        while term.is_var() && term.address() != slot && heap.at(term.address()) != term {
            if passing.contains(&term.address()) {
                break;
            }
            term = heap.at(term.address());
        }
        if !passing.contains(&slot) {
            heap.cells[slot] = term;
        }
    }
}

impl Machine {
    /// No goal of the bet may be running ahead.
    pub(super) fn hand_over(&mut self, id: BetId) {
        let index = self.bets.get(id).checkpoint.index;
        // A declaration has had a goal choose out of turn, or the program has changed. Only the drain can go on with that.
        let is_out_of_turn =
            self.vm.choices()[index..].iter().any(|choice| choice.focus.is_searching() && choice.focus.is_ahead());
        if is_out_of_turn || self.scheduler.is_in_order() {
            let bet = self.bets.get_mut(id);
            (bet.is_free, bet.state) = (true, BetState::Running);
            return;
        }
        self.trace(|narrator| narrator.switch("left to right from here, as running ahead has not paid"));
        self.vm.meter.charge(cost::scan(self.vm.bytes_above(index)));
        self.make_frames(index);
        self.bets.has_handed_over = true;
        for choice in &mut self.vm.choices_mut()[index..] {
            choice.focus = choice.focus.handed_over();
        }
        self.stop_clock(id);
        *self.scheduler.focus_mut() = self.scheduler.focus().handed_over();
        for inner in (id.get()..=self.bets.open.len() as u16).filter_map(BetId::new) {
            let bet = self.bets.get(inner);
            let outcome = if pays(bet.savings.total(), bet.spent) { Outcome::Won } else { Outcome::Lost };
            if bet.state != BetState::Over {
                self.pass_fallback(inner);
                self.settle(inner, Some(outcome));
            }
        }
    }

    /// Rewrites all that is newer than the choice point at `index`.
    fn make_frames(&mut self, index: usize) {
        let (base, mark) = self.vm.reopen_from(index);
        let (mut goals, mut unbound) = (Vec::new(), Vec::new());
        for (offset, cell) in Word::each_cell(&self.vm.heap.cells[base..]) {
            goals.extend(Suspension::of_search_at(base + offset, cell));
            unbound.extend(Some(cell).filter(|&cell| cell == Word::pointer(Tag::Watched, base + offset)));
        }
        unwatch(&mut self.vm.heap, base, mark, unbound);
        unlist(&mut self.vm.heap, mark);
        let first = self.vm.choices()[index..].iter().position(|choice| choice.focus.is_searching());
        let lasting = first.map_or(self.vm.heap.trail.len(), |first| self.vm.sizes_at(index + first).1);
        shorten(&mut self.vm.heap, &goals, lasting);
        for goal in goals {
            if goal.kind(&self.vm.heap) == Kind::Search {
                self.join_drain(goal);
            }
            let resume = self.resume_point_of(goal);
            self.vm.redirect(goal.0, resume);
        }
    }

    /// Puts the goals of a search between its drain and the clause that the drain returns to.
    fn join_drain(&mut self, search: Suspension) {
        let Some(end) = crate::machine::agenda::Search(search).end(&self.vm.heap) else { return };
        let drain = end.argument(&self.vm.heap, 0);
        let clause = self.vm.replace_parent(drain, search.0);
        self.vm.redirect(drain, PASS);
        self.vm.replace_parent(end.0, clause);
        if let Some((resume, skipped, live)) = self.vm.as_return(clause) {
            let resume = self.linker.resume_clause(resume, skipped, live);
            self.vm.redirect(clause, resume);
        }
    }

    fn resume_point_of(&mut self, goal: Suspension) -> Pc {
        let waiter = match goal.kind(&self.vm.heap) {
            Kind::Builtin(site) => Waiter::Builtin(site),
            Kind::Call(version) => Waiter::Call(version),
            Kind::Ground(version) => Waiter::Ground(version),
            Kind::If(site) => Waiter::If(site),
            _ => return PASS,
        };
        let arity = goal.arguments(&self.vm.heap).len();
        self.linker.resume_goal(&self.database, waiter, arity, State::DONE)
    }

    /// Whether the running goal is one that has waited and been handed over, or a pure part of one.
    #[cold]
    pub(in crate::machine) fn is_handed_over(&self) -> bool {
        let code = &self.linker.code;
        let mut returns = self.vm.frames().map(|frame| self.vm.heap.at(frame.address()).label());
        let decisive = |&resume: &Pc| code.has_waited(resume) || code.precedes_cut(resume);
        self.bets.has_handed_over && returns.find(decisive).is_some_and(|resume| code.has_waited(resume))
    }
}
