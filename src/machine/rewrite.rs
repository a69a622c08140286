//! Trying guarded rules on an atom. It is stored only if it outlives the attempt.

use smallvec::SmallVec;

use super::store::{ATOM, Finder, GOAL, SERIAL, Serial, Store, Tuple, bucket_for, bucket_of_all};
use super::waiting::{ARGUMENTS, DONE, Kind, Record, STATE, WAITING, kind_of};
use super::{Limit, Limits, Machine, Outcome, Stop};
use crate::arith::Calculator;
use crate::compile::{FAIL, GoalContext, Pc};
use crate::guard::{Datum, Operands, Slot};
use crate::program::{GuardedRule, Head, Occurrence, Pattern, RuleAtom};
use crate::term::{Heap, Tag, WATCHERS, Word};

/// How many partners are tried between two looks at the limits.
const TRIES_PER_CHECK: usize = 1 << 12;

pub fn datum_of(heap: &Heap, term: Word) -> Option<Datum> {
    match term.tag() {
        Tag::Int => Some(Datum::Int(term.value())),
        Tag::Boxed => {
            heap.as_number(term).map(Datum::from).or_else(|| Some(Datum::String(heap.as_string(term)?.into())))
        }
        _ => term.as_atom().map(Datum::Symbol),
    }
}

struct Join<'a> {
    heap: &'a mut Heap,
    calculator: &'a mut Calculator,
    store: &'a Store,
    rule: &'a GuardedRule,
    slots: &'a mut [Word],
    /// The records of the heads that are matched. The active atom may have none yet.
    matched: SmallVec<[Word; 4]>,
    /// What goes into the history if the rule fires.
    tuples: Vec<Tuple>,
    tried: usize,
    limits: &'a Limits,
    /// If this is set, the search only seems to have found a match.
    stopped: Option<Limit>,
}

impl Operands for Join<'_> {
    #[inline(always)]
    fn small(&self, slot: Slot) -> Option<i64> {
        self.slots[slot].as_int()
    }

    #[inline(always)]
    fn define_small(&mut self, slot: Slot, value: i64) -> Option<()> {
        self.slots[slot] = Word::try_int(value)?;
        Some(())
    }

    #[inline]
    fn datum(&mut self, slot: Slot) -> Option<Datum> {
        datum_of(self.heap, self.heap.deref(self.slots[slot]))
    }

    fn is_ground(&mut self, slot: Slot) -> bool {
        self.heap.first_var(self.slots[slot]).is_none()
    }

    fn equal(&mut self, left: Slot, right: Slot) -> Option<bool> {
        (self.is_ground(left) && self.is_ground(right))
            .then(|| self.heap.identical(self.slots[left], self.slots[right]))
    }

    #[inline]
    fn define(&mut self, slot: Slot, value: Datum) {
        self.slots[slot] = match value {
            Datum::Symbol(name) => name.into(),
            Datum::String(text) => self.heap.string(&text),
            number => number.number().map_or(Word::NIL, |number| self.heap.number(&number)),
        };
    }

    fn copy(&mut self, to: Slot, from: Slot) -> bool {
        self.slots[to] = self.slots[from];
        !self.heap.deref(self.slots[from]).is_var()
    }

    fn evaluate(&mut self, slot: Slot) -> Option<Datum> {
        let (_, goal) = self.rule.terms.iter().find(|term| term.0 == slot)?;
        let expression = match goal {
            Pattern::Compound(_, args) => self.build(args.get(1)?),
            ground => {
                let goal = self.build(ground);
                self.heap.arg(goal, 1)
            }
        };
        self.calculator.ahead = false;
        self.calculator.evaluate(self.heap, expression).ok().map(Datum::from)
    }
}

impl Join<'_> {
    fn build(&mut self, pattern: &Pattern) -> Word {
        match pattern {
            Pattern::Takes(slot) | Pattern::Repeats(slot) => self.heap.deref(self.slots[*slot]),
            Pattern::Constant(constant) => *constant,
            Pattern::Ground(stored) => self.heap.load(stored),
            Pattern::Compound(functor, args) => {
                let args: SmallVec<[Word; 4]> = args.iter().map(|arg| self.build(arg)).collect();
                self.heap.compound(functor.name(), &args)
            }
        }
    }

    /// Matches one way: no variable of the term is bound.
    #[inline(always)]
    fn match_arguments(&mut self, patterns: &[Pattern], term: Word) -> bool {
        let first = term.address() + usize::from(term.tag() == Tag::Struct);
        for (cell, pattern) in (first..).zip(patterns) {
            let arg = self.heap.deref(self.heap.at(cell));
            match *pattern {
                Pattern::Takes(slot) => self.slots[slot] = arg,
                Pattern::Repeats(slot) if self.slots[slot] == arg => {}
                _ if self.match_term(pattern, arg) => {}
                _ => return false,
            }
        }
        true
    }

    #[inline(never)]
    fn match_term(&mut self, pattern: &Pattern, term: Word) -> bool {
        match pattern {
            Pattern::Compound(functor, args) => {
                self.heap.functor(term) == Some(*functor) && self.match_arguments(args, term)
            }
            known => {
                let known = self.build(known);
                self.heap.identical(known, term)
            }
        }
    }

    /// Finds partners for the heads that are left, the first from a serial number on.
    fn partners(&mut self, heads: &[Head], from: Serial) -> bool {
        let Some((head, rest)) = heads.split_first() else { return self.guard_holds() };
        let known = head.lookup.map(|position| (position, self.build(&head.args[position])));
        let bucket = match known.map(|(position, value)| (position, value, self.heap.first_var(value))) {
            // A partner has this very variable in it, and so is on its watch list.
            Some((.., Some(var))) => {
                return self.watchers(var, head.atom, from).into_iter().any(|record| self.partner(head, record, rest));
            }
            Some((position, value, None)) => bucket_for(self.heap, head.atom, position, value),
            None => bucket_of_all(head.atom),
        };
        let (store, mut finder) = (self.store, Finder::default());
        store.any_place(bucket, from, |place| {
            let record = finder.record(self.heap, place);
            // The buckets of two atoms may have the same hash.
            self.field(record, ATOM) == Word::count(head.atom) && self.partner(head, record, rest)
        })
    }

    fn field(&self, record: Record, field: usize) -> Word {
        self.heap.at(record.0.address() + ARGUMENTS + field)
    }

    fn watchers(&self, var: Word, atom: usize, from: Serial) -> Vec<Record> {
        let list = if var.tag() == Tag::Watched { self.heap.at(var.address() + WATCHERS) } else { Word::NIL };
        let is_stored = |record: &Record| {
            kind_of(self.heap, *record).0 == Kind::Atom && self.heap.at(record.0.address() + STATE) != DONE
        };
        let mut records: Vec<Record> = self.heap.items(list).0.into_iter().map(Record).filter(is_stored).collect();
        records.retain(|&record| {
            self.field(record, ATOM) == Word::count(atom) && self.field(record, SERIAL).value() >= from
        });
        records.sort_by_key(|&record| self.field(record, SERIAL).value());
        records.dedup();
        records
    }

    #[inline(always)]
    fn partner(&mut self, head: &Head, record: Record, rest: &[Head]) -> bool {
        self.tried += 1;
        if self.tried.is_multiple_of(TRIES_PER_CHECK) && self.must_stop() {
            return true;
        }
        let is_match = self.match_arguments(&head.args, self.field(record, GOAL))
            && (!rest.is_empty() || self.guard_holds())
            && !self.matched.contains(&record.0);
        if !is_match {
            return false;
        }
        self.matched.push(record.0);
        let holds = rest.is_empty() || self.partners(rest, 0);
        if !holds {
            self.matched.pop();
        }
        holds
    }

    #[cold]
    fn must_stop(&mut self) -> bool {
        self.stopped = self.limits.interruption_of_match(self.tried as u64);
        self.stopped.is_some()
    }

    #[inline(always)]
    fn guard_holds(&mut self) -> bool {
        let guard = &self.rule.guard;
        for step in &guard.steps {
            if !step.holds(self) {
                return false;
            }
        }
        guard.uniq.is_empty() || self.is_new()
    }

    fn is_new(&mut self) -> bool {
        self.tuples.clear();
        for (index, operands) in self.rule.guard.uniq.iter().enumerate() {
            let operands: Vec<Word> = operands.iter().map(|&slot| self.slots[slot]).collect();
            let tuple = self.heap.list(&operands);
            if self.heap.first_var(tuple).is_some() {
                return false;
            }
            self.tuples.push((self.rule.number, index, self.heap.store(tuple)));
        }
        !self.tuples.iter().any(|tuple| self.store.has_fired(tuple))
    }
}

/// A match, ready to commit to.
struct Firing {
    passed: SmallVec<[Word; 8]>,
    partners: SmallVec<[Word; 4]>,
    tuples: Vec<Tuple>,
}

impl Machine {
    /// The entry of the predicate that tries the rules on an atom, and whether it is sensitive.
    fn retry_of(&mut self, atom: &RuleAtom) -> Option<(Pc, bool)> {
        let schedule = self.database.schedule_of(atom.key.module, self.database.flags.schedule);
        let context = GoalContext { module: atom.key.module, schedule, outer_cut: false };
        let version = self.linker.simple_goal(&self.database, atom.retry, context, false)?;
        Some((self.linker.code.entries[version.0 as usize], !self.linker.code[version].pure))
    }

    /// Calls the rules on a stored atom one of whose variables was bound.
    pub(super) fn retry_atom(&mut self, record: Record) -> Pc {
        if self.state(record) != DONE {
            self.set_state(record, WAITING);
            self.file_atom(record);
        }
        self.regs[..3].copy_from_slice(&[record.0, Word::int(0), Word::int(0)]);
        let atom = self.database.rules.atoms[self.atom_field(record, ATOM).value() as usize].clone();
        self.retry_of(&atom).map_or(FAIL, |retry| retry.0)
    }

    /// `'$rewrite'/5`: commits to the first rule that applies, from an occurrence and a partner on.
    pub fn rewrite(&mut self, args: &[Word]) -> Outcome {
        let &[number, active, first, from, fired] = args else { return Ok(false) };
        let number = self.natural(number)?;
        let Some(atom) = self.database.rules.atoms.get(number).cloned() else { return Ok(false) };
        let is_goal = self.heap.functor(active) == Some(atom.key.functor) && !self.is_record(active);
        let record = match is_goal {
            true => None,
            false if self.is_record(active) && self.state(Record(active)) != DONE => Some(Record(active)),
            false => return Ok(self.heap.unify(fired, Word::NIL)),
        };
        let is_sensitive = is_goal && self.retry_of(&atom).is_some_and(|retry| retry.1);
        if is_sensitive && (self.ahead || self.speculation.is_some()) {
            return Err(Stop::Defer);
        }
        let (goal, first, mut from) =
            (record.map_or(active, |record| self.atom_field(record, GOAL)), self.natural(first)?, self.integer(from)?);
        for (index, occurrence) in atom.occurrences.iter().enumerate().skip(first) {
            let Some(mut firing) = self.find_firing(occurrence, goal, active, std::mem::take(&mut from))? else {
                continue;
            };
            let partner = firing.partners.first().map_or(Word::int(0), |&first| self.atom_field(Record(first), SERIAL));
            self.trace(|machine| machine.trace_rewrite(&occurrence.rule, goal));
            self.commit(occurrence, &mut firing);
            match (occurrence.heads[0].is_removed, record) {
                (true, Some(record)) => self.remove_atom(record),
                (true, None) => {}
                (false, _) => {
                    let record = record.unwrap_or_else(|| self.store_atom(number, goal, is_sensitive));
                    firing.passed.extend([record.0, Word::count(index), partner]);
                }
            }
            let selector = self.heap.compound(occurrence.tag, &firing.passed);
            return Ok(self.heap.unify(fired, selector));
        }
        if record.is_none() {
            let record = self.store_atom(number, goal, is_sensitive);
            self.trace(|machine| machine.trace_stored_atom(record, goal));
        }
        Ok(self.heap.unify(fired, Word::NIL))
    }

    pub(super) fn is_record(&self, term: Word) -> bool {
        term.tag() == Tag::Struct && self.heap.at(term.address()) == Word::header(Kind::Atom as u32, ARGUMENTS - 1 + 6)
    }

    fn find_firing(
        &mut self,
        occurrence: &Occurrence,
        goal: Word,
        active: Word,
        from: Serial,
    ) -> Result<Option<Firing>, Stop> {
        let rule = &*occurrence.rule;
        let Machine { heap, calculator, stores, limits, .. } = self;
        let slots = &mut SmallVec::<[Word; 16]>::from_elem(Word::NIL, rule.guard.slots);
        let mut join = Join {
            store: stores.current(heap),
            heap,
            calculator,
            rule,
            slots,
            matched: [active][..].into(),
            tuples: Vec::new(),
            tried: 0,
            limits,
            stopped: None,
        };
        if !join.match_arguments(&occurrence.heads[0].args, goal) {
            return Ok(None);
        }
        for (slot, term) in rule.terms.iter().filter(|term| matches!(term.1, Pattern::Ground(_))) {
            join.slots[*slot] = join.build(term);
        }
        let holds = join.partners(&occurrence.heads[1..], from);
        let Join { slots, matched, tuples, tried, stopped, .. } = join;
        self.meter.charge(tried / 8);
        if let Some(limit) = stopped {
            return Err(Stop::Limit(limit));
        }
        Ok(holds.then(|| Firing {
            passed: rule.passed.iter().map(|&slot| slots[slot]).collect(),
            partners: matched[1..].into(),
            tuples,
        }))
    }

    fn commit(&mut self, occurrence: &Occurrence, firing: &mut Firing) {
        self.statistics.rewrites += 1;
        self.latest_rule = occurrence.rule.number;
        while let Some(tuple) = firing.tuples.pop() {
            self.store_mut().note_firing(tuple);
        }
        for (_, &partner) in occurrence.heads[1..].iter().zip(&firing.partners).filter(|(head, _)| head.is_removed) {
            self.remove_atom(Record(partner));
        }
    }
}
