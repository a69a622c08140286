//! Finds the partners that let a guarded rule fire on an atom, in the order of CHR's refined
//! operational semantics (Duck, Stuckey, García de la Banda and Holzbaur, 2004).

use smallvec::SmallVec;

use super::store::{Finder, Serial, Store, StoreEditor, StoredAtom, Stores, Tuple, bucket_for, bucket_of_all};
use crate::arith::{Calculator, SmallOp};
use crate::guard::{Datum, Operands, Slot};
use crate::machine::agenda::{Kind, Suspension, watchers};
use crate::machine::limits::Limits;
use crate::machine::stop::Limit;
use crate::machine::vm::Vm;
use crate::program::{GuardedRule, Head, Occurrence, Orders, Pattern};
use crate::term::{Heap, Tag, Word, atoms};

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

/// What the history of a rule of CHR keeps of a match: the serial numbers of its atoms, in the order of the heads.
fn history_entry(heap: &mut Heap, occurrence: &Occurrence, records: &[Word]) -> Option<Tuple> {
    let mut serials: SmallVec<[Word; 4]> = records.into();
    for (head, &record) in occurrence.heads.iter().zip(records) {
        serials[head.position] = Word::int(StoredAtom::from_term(heap, record)?.serial(heap));
    }
    let top = heap.top();
    let entry = heap.compound(atoms::MINUS, &serials);
    let entry = heap.store(entry);
    heap.cells.truncate(top);
    Some((occurrence.rule.number, 0, entry))
}

struct Join<'a> {
    heap: &'a mut Heap,
    calculator: &'a mut Calculator,
    store: &'a Store,
    rule: &'a GuardedRule,
    /// The occurrence, if its rule may fire only once on the same atoms.
    propagation: Option<&'a Occurrence>,
    slots: &'a mut [Word],
    /// The records of the heads that are matched. The active atom may have none yet.
    matched: SmallVec<[Word; 4]>,
    /// What goes into the history if the rule fires.
    tuples: Vec<Tuple>,
    tried: usize,
    limits: &'a Limits,
    /// The limit that ended the search, which then unwinds as if it had found a match.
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

    /// Finds partners for the heads that are left, from these serial numbers on, in the order of a dictionary.
    fn partners(&mut self, heads: &[Head], start: &[Serial]) -> bool {
        let Some((head, rest)) = heads.split_first() else { return self.guard_holds() && self.is_unfired(None) };
        let from = start.first().copied().unwrap_or(Serial::MIN);
        let known = head.lookup.map(|position| (position, self.build(&head.args[position])));
        let bucket = match known.map(|(position, value)| (position, value, self.heap.first_var(value))) {
            // A partner has this very variable in it, and so is on its watch list.
            Some((.., Some(var))) => {
                return self
                    .watchers(var, head.atom, from)
                    .into_iter()
                    .any(|record| self.partner(head, record, rest, start));
            }
            Some((position, value, None)) => bucket_for(self.heap, head.atom, position, value),
            None => bucket_of_all(head.atom),
        };
        let (store, mut finder) = (self.store, Finder::default());
        store.any_place(bucket, from, |place| {
            let record = finder.record(self.heap, place);
            // The buckets of two atoms may have the same hash.
            record.declaration(self.heap) == head.atom && self.partner(head, record, rest, start)
        })
    }

    fn watchers(&self, var: Word, atom: usize, from: Serial) -> Vec<StoredAtom> {
        let heap = &*self.heap;
        let is_stored = |goal: &Suspension| goal.kind(heap) == Kind::Atom && !goal.is_done(heap);
        let mut records: Vec<StoredAtom> = watchers(heap, var).into_iter().filter(is_stored).map(StoredAtom).collect();
        records.retain(|record| record.declaration(heap) == atom && record.serial(heap) >= from);
        records.sort_by_key(|record| record.serial(heap));
        records.dedup();
        records
    }

    #[inline(always)]
    fn partner(&mut self, head: &Head, record: StoredAtom, rest: &[Head], start: &[Serial]) -> bool {
        self.tried += 1;
        if self.tried.is_multiple_of(TRIES_PER_CHECK) && self.must_stop() {
            return true;
        }
        let is_match = self.match_arguments(&head.args, record.goal(self.heap))
            && (!rest.is_empty() || self.guard_holds())
            && !self.matched.contains(&record.0.0)
            && (!rest.is_empty() || self.is_unfired(Some(record)));
        if !is_match {
            return false;
        }
        self.matched.push(record.0.0);
        let start =
            start.split_first().filter(|first| *first.0 == record.serial(self.heap)).map_or(&[][..], |first| first.1);
        let holds = rest.is_empty() || self.partners(rest, start);
        if !holds {
            self.matched.pop();
        }
        holds
    }

    /// Whether the history lacks the atoms that are matched, and `last`. One that is not stored yet is in no history.
    #[inline(always)]
    fn is_unfired(&mut self, last: Option<StoredAtom>) -> bool {
        let Some(occurrence) = self.propagation else { return true };
        let records: SmallVec<[Word; 4]> = self.matched.iter().copied().chain(last.map(|last| last.0.0)).collect();
        history_entry(self.heap, occurrence, &records).is_none_or(|entry| !self.store.has_fired(&entry))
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
        (guard.uniq.is_empty() || self.is_new()) && (self.rule.comparisons.is_empty() || self.may_compare())
    }

    /// False if the guard is sure to fail at one of its leading comparisons.
    fn may_compare(&self) -> bool {
        let holds = |(orders, [left, right]): &(Orders, [Pattern; 2])| {
            Some(orders.accept(self.value(left)?.cmp(&self.value(right)?)))
        };
        self.rule.comparisons.iter().map_while(holds).all(|holds| holds)
    }

    fn value(&self, expression: &Pattern) -> Option<i64> {
        match expression {
            Pattern::Repeats(slot) => self.slots[*slot].as_int(),
            Pattern::Constant(constant) => constant.as_int(),
            Pattern::Compound(functor, args) => {
                SmallOp::of(*functor)?.apply(self.value(&args[0])?, self.value(&args[1])?)
            }
            _ => None,
        }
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

/// What a search for partners borrows.
pub struct Matcher<'m> {
    pub vm: &'m mut Vm,
    pub calculator: &'m mut Calculator,
    pub stores: &'m Stores,
    pub limits: &'m Limits,
}

impl Matcher<'_> {
    /// Matches `goal` with the first head of `occurrence`, and finds partners from these serial numbers on.
    pub fn find(
        self,
        occurrence: &Occurrence,
        goal: Word,
        active: Word,
        from: &[Serial],
    ) -> Result<Option<Firing>, Limit> {
        let rule = &*occurrence.rule;
        let Matcher { vm, calculator, stores, limits } = self;
        let slots = &mut SmallVec::<[Word; 16]>::from_elem(Word::NIL, rule.guard.slots);
        let mut join = Join {
            store: stores.current(&vm.heap),
            heap: &mut vm.heap,
            calculator,
            rule,
            propagation: rule.propagates.then_some(occurrence),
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
        vm.meter.charge(tried / 8);
        if let Some(limit) = stopped {
            return Err(limit);
        }
        Ok(holds.then(|| Firing {
            passed: rule.passed.iter().map(|&slot| slots[slot]).collect(),
            partners: matched[1..].into(),
            tuples,
        }))
    }
}

/// A match, ready to commit to.
pub struct Firing {
    /// The values that the body of the rule uses.
    pub passed: SmallVec<[Word; 8]>,
    pub partners: SmallVec<[Word; 4]>,
    tuples: Vec<Tuple>,
}

impl Firing {
    /// A match that was found earlier, of the active atom and its partners.
    pub fn of_records(heap: &mut Heap, occurrence: &Occurrence, records: &[Word]) -> Firing {
        // A lone ground atom is never woken, and so is never offered to the rule again.
        let may_recur = records.len() > 1
            || StoredAtom::from_term(heap, records[0]).is_some_and(|only| heap.first_var(only.goal(heap)).is_some());
        let entry = (occurrence.rule.propagates && may_recur).then(|| history_entry(heap, occurrence, records));
        Firing { passed: SmallVec::new(), partners: records[1..].into(), tuples: entry.flatten().into_iter().collect() }
    }
    /// The serial number of the first partner, from which a search for the next match goes on.
    pub fn first_serial(&self, heap: &Heap) -> Serial {
        self.partners.first().map_or(0, |&first| StoredAtom(Suspension(first)).serial(heap))
    }

    /// Records the match in the history, and removes the partners that the rule removes.
    pub fn commit(&mut self, occurrence: &Occurrence, store: &mut StoreEditor<'_>) {
        store.note_firing(occurrence.rule.number, self.tuples.drain(..));
        for (_, &partner) in occurrence.heads[1..].iter().zip(&self.partners).filter(|(head, _)| head.is_removed) {
            store.remove(StoredAtom(Suspension(partner)));
        }
    }
}
