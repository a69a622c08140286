//! Attributed variables and `dif/2`, on the same watched variables as the scheduler's goals.
//!
//! The attributes of a variable are a list of `Module-Value`. `freeze/2` and `when/2` are written
//! in the prelude on top of them.

use rustc_hash::FxHashSet;

use super::waiting::{DONE, Kind, Record};
use super::{Machine, PENDING_COROUTINES};
use crate::compile::{FAIL, GoalContext, NEXT_HOOK, Pc, Span};
use crate::term::{ATTRIBUTES, Functor, Stored, Tag, Unifier, WATCHERS, Word, atoms};

impl Machine {
    /// The `Module-Value` pairs of a dereferenced term.
    pub fn attributes(&self, term: Word) -> Vec<Word> {
        if term.tag() == Tag::Watched {
            self.heap.items(self.heap.at(term.address() + ATTRIBUTES)).0
        } else {
            Vec::new()
        }
    }

    pub(super) fn count_pending(&mut self, change: i64) {
        self.heap.assign(PENDING_COROUTINES, Word::int(self.heap.at(PENDING_COROUTINES).value() + change));
    }

    /// Sets an attribute of an unbound variable, or removes it.
    pub fn set_attribute(&mut self, var: Word, module: Word, value: Option<Word>) {
        let mut attributes = self.attributes(var);
        let had_any = !attributes.is_empty();
        let index = attributes.iter().position(|&pair| self.heap.arg(pair, 0) == module).unwrap_or(attributes.len());
        let pair = value.map(|value| self.heap.compound(atoms::MINUS, &[module, value]));
        attributes.splice(index..(index + 1).min(attributes.len()), pair);
        self.count_pending(i64::from(!attributes.is_empty()) - i64::from(had_any));
        let (slot, list) = (self.heap.watched(var).address() + ATTRIBUTES, self.heap.list(&attributes));
        self.heap.assign(slot, list);
    }

    /// Notes that a variable with attributes was bound.
    #[cold]
    pub(super) fn queue_hooks(&mut self, var: Word) {
        self.count_pending(-1);
        let attributes = self.heap.at(var.address() + ATTRIBUTES);
        self.hooks.push(self.heap.compound(atoms::MINUS, &[attributes, self.heap.at(var.address())]));
    }

    /// Acts on the news, and then goes on at `resume`.
    #[inline(never)]
    pub(super) fn wake_coroutines(&mut self, live: Span, resume: Pc) -> Pc {
        if !self.settle() {
            return FAIL;
        }
        if self.hooks.is_empty() {
            return resume;
        }
        self.push_return(live, resume);
        self.call_hooks()
    }

    pub(super) fn call_hooks(&mut self) -> Pc {
        // Atoms are retried one by one, each coming back for the rest.
        if let Some(index) = self.hooks.iter().position(|&hook| self.is_record(hook)) {
            let record = Record(self.hooks.swap_remove(index));
            if !self.hooks.is_empty() {
                self.push_frame(NEXT_HOOK, &[], Span::default());
            }
            return self.retry_atom(record);
        }
        self.regs[0] = self.heap.list(&std::mem::take(&mut self.hooks));
        let context = GoalContext { module: atoms::SYSTEM, schedule: self.database.flags.schedule, outer_cut: false };
        let version = self.linker.simple_goal(&self.database, Functor::named("$wake", 1), context, false);
        version.map_or(FAIL, |version| self.linker.code.entries[version.0 as usize])
    }

    pub fn dif(&mut self, left: Word, right: Word) -> bool {
        if !left.is_pointer() && !right.is_pointer() {
            return left != right;
        }
        let record = self.open_record(Kind::Dif, 0, 2);
        self.heap.cells.extend_from_slice(&[left, right]);
        let holds = self.check_dif(record);
        if holds {
            self.trace(|machine| machine.trace_wait(record));
        }
        holds
    }

    /// The terms can become identical only if the first binding of their unifier is made, so
    /// the two ends of that one are all that needs watching.
    pub(super) fn check_dif(&mut self, record: Record) -> bool {
        let [left, right] = [0, 1].map(|index| self.heap.deref(self.heap.at(self.arguments(record).start + index)));
        let binding = match (left, right) {
            _ if left == right => return false,
            (var, value) | (value, var) if var.is_var() => Some((var, value)),
            _ if !left.is_pointer() => None,
            _ => match self.heap.unifier(left, right) {
                Unifier::Binds(bindings) if bindings.is_empty() => return false,
                Unifier::Binds(bindings) => Some(bindings[0]),
                Unifier::Impossible => None,
            },
        };
        match binding {
            Some((var, value)) => {
                [var, value].into_iter().filter(|end| end.is_var()).for_each(|end| self.watch(end, record))
            }
            None => self.set_state(record, DONE),
        }
        true
    }

    /// Whether a goal is done, or is a `dif/2` that a binding which it does not watch has made true.
    pub(super) fn is_finished(&mut self, record: Record) -> bool {
        if self.state(record) == DONE || self.kind(record).0 != Kind::Dif {
            return self.state(record) == DONE;
        }
        let [left, right] = [0, 1].map(|index| self.heap.at(self.arguments(record).start + index));
        matches!(self.heap.unifier(left, right), Unifier::Impossible)
    }

    /// The `put_attr/3` and `dif/2` goals that would put back what waits on the variables of `term`.
    pub fn constraints(&mut self, term: Word) -> Vec<Word> {
        let (mut goals, mut seen, mut todo) = (Vec::new(), FxHashSet::default(), vec![term]);
        while let Some(term) = todo.pop() {
            for var in self.heap.variables(term).into_iter().filter(|var| var.tag() == Tag::Watched) {
                if !seen.insert(var) {
                    continue;
                }
                let first = goals.len();
                for pair in self.attributes(var) {
                    goals.push(
                        self.heap.compound(atoms::PUT_ATTR, &[var, self.heap.arg(pair, 0), self.heap.arg(pair, 1)]),
                    );
                }
                for record in self.heap.items(self.heap.at(var.address() + WATCHERS)).0.into_iter().rev().map(Record) {
                    if self.kind(record).0 == Kind::Dif && seen.insert(record.0) && !self.is_finished(record) {
                        goals.push(self.heap.compound(atoms::DIF, &self.record_arguments(record)));
                    }
                }
                todo.extend(&goals[first..]);
            }
        }
        goals
    }

    /// A copy of `term` with its constraints. The flag says whether it has any.
    pub fn store_constrained(&mut self, term: Word) -> (Stored, bool) {
        let (stored, renaming) = self.heap.store_renaming(term);
        let goals =
            if renaming.iter().any(|(var, _)| var.tag() == Tag::Watched) { self.constraints(term) } else { Vec::new() };
        if goals.is_empty() {
            return (stored, false);
        }
        let goals = self.heap.list(&goals);
        let both = self.heap.cons(term, goals);
        (self.heap.store(both), true)
    }

    pub fn load_constrained(&mut self, (stored, is_constrained): &(Stored, bool)) -> Word {
        let term = self.heap.load(stored);
        if !is_constrained {
            return term;
        }
        for goal in self.heap.items(self.heap.arg(term, 1)).0 {
            let args = [0, 1].map(|index| self.heap.arg(goal, index));
            match self.heap.functor(goal).map(Functor::name) {
                Some(atoms::DIF) => _ = self.dif(args[0], args[1]),
                _ => self.set_attribute(args[0], args[1], Some(self.heap.arg(goal, 2))),
            }
        }
        self.heap.arg(term, 0)
    }
}
