//! Narrowing domains, and running the propagators that this wakes until none has more to do.

use rustc_hash::FxHashSet;

use super::variable::{Bits, HOLES, Listeners, MAX, MAX_SPAN, MIN};
use super::{Bound, Origin, Set, Variable};
use crate::term::{ATTRIBUTES, Heap, Tag, WATCHERS, Word};

/// How often one run of the propagators narrows domains that stay infinite, and how large their bounds
/// may grow. Past that it stops, since `X #> Y, Y #> X, X #> 0` would go on for ever.
const INFINITE_CHANGES: (u32, u64) = (2000, 1 << 12);
/// How many propagators run between two looks at the limits.
const INTERVAL: u64 = 1 << 8;

/// Why narrowing stops.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Clash {
    /// No value is left.
    Empty,
    /// A number would not fit in memory.
    TooLarge,
    Interrupted,
}

pub type Narrowed<T = ()> = Result<T, Clash>;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Rule {
    Linear,
    /// An equation that follows from others.
    Implied,
    Shift,
    Precedence,
    Function,
    Member,
    Distinct,
    Element,
    Table,
    Circuit,
}

const RULES: [Rule; 10] = [
    Rule::Linear,
    Rule::Implied,
    Rule::Shift,
    Rule::Precedence,
    Rule::Function,
    Rule::Member,
    Rule::Distinct,
    Rule::Element,
    Rule::Table,
    Rule::Circuit,
];

/// A record of its rule, whether it is queued, whether it is alive, its constraint as a goal, and its fields.
#[derive(Clone, Copy)]
pub(super) struct Propagator(pub usize);

const QUEUED: usize = 1;
const ALIVE: usize = 2;
const SOURCE: usize = 3;
const FIELDS: usize = 4;

impl Propagator {
    #[inline(always)]
    pub fn fields(self, heap: &Heap) -> std::ops::Range<usize> {
        self.0 + FIELDS..self.0 + 1 + heap.at(self.0).size()
    }

    #[inline(always)]
    pub fn field(self, heap: &Heap, index: usize) -> Word {
        heap.at(self.0 + FIELDS + index)
    }

    #[inline(always)]
    pub fn variable(self, heap: &Heap, index: usize) -> Variable {
        Variable::at(self.field(heap, index))
    }

    /// Its fields from `first` on.
    pub fn variables(self, heap: &Heap, first: usize) -> Vec<Variable> {
        heap.cells[self.fields(heap)][first..].iter().map(|&word| Variable::at(word)).collect()
    }

    /// Its constraint holds for all the values that are left.
    #[inline(always)]
    pub fn retire(self, heap: &mut Heap) {
        heap.assign(self.0 + ALIVE, Word::NIL);
    }

    #[inline(always)]
    pub fn rule(self, heap: &Heap) -> Rule {
        RULES[heap.at(self.0).label() as usize]
    }
}

// The fields of an entry among those that a variable must differ from.
/// A variable, or with no offset a record of many, among which the variable itself is.
const OTHER: usize = 1;
/// What is added to its value.
const OFFSET: usize = 2;
const ENTRY_SOURCE: usize = 3;
const NEXT: usize = 4;

/// Propagators, first in and first out. It is mostly emptied soon, so it needs no ring.
#[derive(Default)]
struct Queue {
    items: Vec<usize>,
    next: usize,
}

impl Queue {
    #[inline(always)]
    fn pop(&mut self) -> Option<Propagator> {
        let item = self.items.get(self.next).copied();
        self.next += 1;
        if self.next >= self.items.len() {
            self.items.clear();
            self.next = 0;
        } else if self.next >= self.items.len().max(INTERVAL as usize) / 2 {
            std::hint::cold_path();
            self.items.drain(..std::mem::take(&mut self.next));
        }
        item.map(Propagator)
    }
}

/// What is yet to be done in a run of the propagators. It is empty between two.
#[derive(Default)]
pub struct Agenda {
    fixed: Vec<Variable>,
    /// The cheap propagators, and those that run only when no cheap one has anything to do.
    queues: [Queue; 2],
    infinite_changes: u32,
    /// Whether the program has ever posted a constraint of its own.
    pub has_library: bool,
    /// The work that has been done, for the caller to take.
    pub work: usize,
    /// For a trace: each variable that has been narrowed, with the source of the constraint that did it.
    pub log: Option<Vec<(Variable, Word)>>,
}

impl Agenda {
    /// For a copy of the heap.
    pub fn twin(&self) -> Agenda {
        Agenda { has_library: self.has_library, ..Agenda::default() }
    }
}

pub struct Store<'a> {
    pub heap: &'a mut Heap,
    pub(super) agenda: &'a mut Agenda,
    /// What the constraint in hand is shown as, or `[]`.
    pub source: Word,
}

// Narrowing one domain.
impl<'a> Store<'a> {
    pub fn new(heap: &'a mut Heap, agenda: &'a mut Agenda) -> Store<'a> {
        Store { heap, agenda, source: Word::NIL }
    }

    /// Gives an unbound variable a domain, or narrows the one that it has.
    pub fn declare(&mut self, var: Word, set: &Set, origin: Origin) -> Narrowed<Variable> {
        match Variable::of(self.heap, var) {
            Some(known) if (known.origin(self.heap) == Origin::Atoms) != (origin == Origin::Atoms) => Err(Clash::Empty),
            Some(known) => self.restrict(known, set).map(|()| known),
            None if set.is_empty() => Err(Clash::Empty),
            None => {
                let variable = Variable::new(self.heap, var, set, origin);
                self.tell(variable, Listeners::Change);
                if variable.is_fixed(self.heap) { self.tell_fixed(variable).map(|()| variable) } else { Ok(variable) }
            }
        }
    }

    /// A variable of the solver's own.
    pub fn fresh(&mut self, low: Bound, high: Bound) -> Variable {
        Variable::new(self.heap, Word::NIL, &Set::between(low, high), Origin::Solver)
    }

    pub fn constant(&mut self, value: Bound) -> Variable {
        self.fresh(value.clone(), value)
    }

    #[inline(always)]
    pub fn fix(&mut self, variable: Variable, value: i64) -> Narrowed {
        self.keep_between(variable, value, value)
    }

    #[inline(always)]
    pub fn keep_between(&mut self, variable: Variable, low: i64, high: i64) -> Narrowed {
        match variable.narrow_form(self.heap) {
            Some((min, max, _)) if low <= min && max <= high => Ok(()),
            Some((min, max, bits)) => self.move_bounds(variable, (min, max), (low.max(min), high.min(max)), bits),
            None => self.restrict(variable, &Set::between(Bound::Small(low), Bound::Small(high))),
        }
    }

    pub fn keep_within(&mut self, variable: Variable, low: Bound, high: Bound) -> Narrowed {
        let (min, max) = variable.bounds(self.heap);
        let (low, high) = (low.max(min.clone()), high.min(max.clone()));
        match low.small().zip(high.small()) {
            _ if low == min && high == max => Ok(()),
            Some((low, high)) => self.keep_between(variable, low, high),
            None => self.tighten(variable, &Set::between(low, high)),
        }
    }

    fn move_bounds(
        &mut self,
        variable: Variable,
        old: (i64, i64),
        (low, high): (i64, i64),
        bits: Option<Bits>,
    ) -> Narrowed {
        if low > high {
            return Err(Clash::Empty);
        }
        let (low, high) =
            bits.map_or((low, high), |bits| (bits.next_up(self.heap, low), bits.next_down(self.heap, high)));
        if low > high {
            return Err(Clash::Empty);
        }
        if low != old.0 {
            variable.put(self.heap, MIN, Word::int(low));
        }
        if high != old.1 {
            variable.put(self.heap, MAX, Word::int(high));
        }
        self.tell(variable, Listeners::Change);
        self.tell(variable, Listeners::Bounds);
        if low == high { self.tell_fixed(variable) } else { Ok(()) }
    }

    #[inline(always)]
    pub fn remove(&mut self, variable: Variable, value: i64) -> Narrowed {
        match variable.narrow_form(self.heap) {
            Some((min, max, _)) if value < min || max < value => Ok(()),
            Some((min, max, bits)) if value == min => self.move_bounds(variable, (min, max), (min + 1, max), bits),
            Some((min, max, bits)) if value == max => self.move_bounds(variable, (min, max), (min, max - 1), bits),
            Some((.., Some(bits))) => {
                if bits.has(self.heap, value) {
                    bits.flip(self.heap, value);
                    self.tell(variable, Listeners::Change);
                }
                Ok(())
            }
            form => self.make_hole(variable, value, form.map(|form| (form.0, form.1))),
        }
    }

    #[inline(never)]
    fn make_hole(&mut self, variable: Variable, value: i64, span: Option<(i64, i64)>) -> Narrowed {
        let Some((min, max)) = span.filter(|(min, max)| max - min < MAX_SPAN) else {
            return self.restrict(variable, &Set::of(Bound::Small(value)).complement());
        };
        let bits = Bits::new(self.heap, min, max, true);
        variable.put(self.heap, HOLES, bits.word());
        self.remove(variable, value)
    }

    pub fn exclude(&mut self, variable: Variable, value: Bound) -> Narrowed {
        match value.small() {
            Some(value) => self.remove(variable, value),
            None => self.restrict(variable, &Set::of(value).complement()),
        }
    }

    /// Keeps only these values, which may come in any order and more than once.
    pub(super) fn keep_only(&mut self, variable: Variable, mut values: Vec<Bound>) -> Narrowed {
        values.sort_unstable();
        let ends = values.first().and_then(Bound::small).zip(values.last().and_then(Bound::small));
        let Some((low, high)) = ends.filter(|&(low, high)| high < i64::MAX && high.abs_diff(low) < MAX_SPAN as u64)
        else {
            return self.restrict(variable, &values.into_iter().collect());
        };
        self.keep_between(variable, low, high)?;
        let mut wanted = values.iter().filter_map(Bound::small).peekable();
        self.retain(variable, |_, value| {
            while wanted.next_if(|&wanted| wanted < value).is_some() {}
            wanted.peek() == Some(&value)
        })
    }

    /// Asks of each value, in ascending order, whether it stays. They are few and small.
    #[inline]
    pub(super) fn retain(&mut self, variable: Variable, mut stays: impl FnMut(&Heap, i64) -> bool) -> Narrowed {
        let mut next = i64::MIN;
        while let Some(value) = variable.next_up(self.heap, next) {
            if !stays(self.heap, value) {
                self.remove(variable, value)?;
            }
            next = value + 1;
        }
        Ok(())
    }

    /// The general case, for any domain.
    #[inline(never)]
    pub fn restrict(&mut self, variable: Variable, set: &Set) -> Narrowed {
        let old = variable.set(self.heap);
        let new = old.intersection(set);
        self.agenda.work += 8 + 8 * old.ranges().len();
        let (min, max) = new.ends().ok_or(Clash::Empty)?;
        if new == old {
            return Ok(());
        }
        variable.write(self.heap, &new);
        self.tell(variable, Listeners::Change);
        if new.ends() != old.ends() {
            self.tell(variable, Listeners::Bounds);
        }
        if min == max { self.tell_fixed(variable) } else { Ok(()) }
    }

    /// The same for a propagator that stays alive, and so may leave a domain as it is if that is infinite anyway.
    pub(super) fn tighten(&mut self, variable: Variable, set: &Set) -> Narrowed {
        let ((min, max), (low, high)) = (variable.bounds(self.heap), set.ends().ok_or(Clash::Empty)?);
        if !(&min).max(low).is_finite() || !(&max).min(high).is_finite() {
            self.agenda.infinite_changes = self.agenda.infinite_changes.saturating_add(1);
            let (changes, (most, bits)) = (self.agenda.infinite_changes, INFINITE_CHANGES);
            if changes > most || changes > 8 && low.bits().max(high.bits()) > bits {
                return Ok(());
            }
        }
        self.restrict(variable, set)
    }

    #[inline(always)]
    fn tell(&mut self, variable: Variable, listeners: Listeners) {
        if let (Listeners::Change, Some(log)) = (listeners, &mut self.agenda.log) {
            std::hint::cold_path();
            log.push((variable, self.source));
        }
        let mut list = variable.get(self.heap, listeners as usize);
        while list != Word::NIL {
            let cell = &self.heap.cells[list.address()..list.address() + 2];
            let propagator = Propagator(cell[0].address());
            list = cell[1];
            self.enqueue(propagator);
        }
    }

    /// The mark is not trailed: it is gone again by the end of the run, however that ends.
    #[inline(always)]
    pub(super) fn enqueue(&mut self, propagator: Propagator) {
        let cells = &mut self.heap.cells[propagator.0..=propagator.0 + ALIVE];
        if cells[QUEUED] == Word::NIL && cells[ALIVE] != Word::NIL {
            cells[QUEUED] = Word::TRUE;
            self.agenda.queues[usize::from(cells[0].label() >= Rule::Distinct as u32)].items.push(propagator.0);
        }
    }

    /// Binds the term of a variable that has one value left.
    fn tell_fixed(&mut self, variable: Variable) -> Narrowed {
        self.tell(variable, Listeners::Value);
        self.agenda.fixed.push(variable);
        if !variable.has_term(self.heap) {
            return Ok(());
        }
        let (term, least) = (variable.term(self.heap), variable.get(self.heap, MIN));
        let value = least.as_int().map_or(least, |code| variable.constant_for(self.heap, code));
        let is_unheard = Variable::of(self.heap, term) == Some(variable)
            && [WATCHERS, ATTRIBUTES].iter().all(|cell| self.heap.at(term.address() + cell) == Word::NIL);
        if is_unheard {
            self.heap.assign(term.address(), value);
        } else if !self.heap.unify(term, value) {
            return Err(Clash::Empty);
        }
        Ok(())
    }

    /// The term of a variable has been bound from outside. False if its value is of the wrong type.
    pub fn follow_binding(&mut self, variable: Variable) -> Narrowed<bool> {
        let (term, origin) = (variable.term(self.heap), variable.origin(self.heap));
        match (term.as_atom().filter(|_| origin == Origin::Atoms), term.as_int()) {
            (Some(atom), _) => self.fix(variable, atom.number().into())?,
            _ if term.is_var() => self.merge(variable, term)?,
            _ if origin == Origin::Atoms => return Ok(false),
            (_, Some(value)) => self.fix(variable, value)?,
            _ => match Bound::read(self.heap, term).filter(Bound::is_finite) {
                Some(value) => self.restrict(variable, &Set::of(value))?,
                None => return Ok(false),
            },
        }
        Ok(true)
    }

    fn merge(&mut self, variable: Variable, var: Word) -> Narrowed {
        let Some(other) = Variable::of(self.heap, var) else {
            variable.attach(self.heap, var);
            return Ok(());
        };
        let are_atoms = [variable, other].map(|variable| variable.origin(self.heap) == Origin::Atoms);
        let is_twin = |them: Word| Variable::at(them) != variable && Variable::at(them).term(self.heap) == var;
        let must_differ = entries(self.heap, variable).any(|entry| match self.heap.at(entry + OFFSET).as_int() {
            Some(offset) => offset == 0 && is_twin(self.heap.at(entry + OTHER)),
            None => self.heap.args(self.heap.at(entry + OTHER)).iter().any(|&them| is_twin(them)),
        });
        if must_differ || are_atoms[0] != are_atoms[1] {
            return Err(Clash::Empty);
        }
        if variable != other {
            let source = std::mem::replace(&mut self.source, Word::NIL);
            self.shift(variable, other, &Bound::ZERO);
            let restated = self.restate_sums(variable);
            self.source = source;
            restated?;
        }
        Ok(())
    }
}

// Propagators.
impl Store<'_> {
    /// Makes a propagator that hears of an event on some variables, and is to run once now.
    pub(super) fn add(&mut self, rule: Rule, fields: &[Word], variables: &[Variable], event: Listeners) -> Propagator {
        let (propagator, header) = (Propagator(self.heap.top()), Word::header(rule as u32, FIELDS - 1 + fields.len()));
        let record = self.heap.record(header, &[Word::NIL, Word::TRUE, self.source]);
        self.heap.cells.extend_from_slice(fields);
        for &variable in variables {
            if !variable.is_fixed(self.heap) {
                let list = self.heap.cons(record, variable.get(self.heap, event as usize));
                variable.put(self.heap, event as usize, list);
            }
        }
        self.enqueue(propagator);
        propagator
    }

    fn add_entry(&mut self, variable: Variable, other: Word, offset: Word) {
        let fields = [other, offset, self.source, variable.get(self.heap, Listeners::Differing as usize)];
        let entry = self.heap.record(Word::header(0, fields.len()), &fields);
        variable.put(self.heap, Listeners::Differing as usize, entry);
        self.agenda.fixed.extend(variable.is_fixed(self.heap).then_some(variable));
    }

    /// `left` is not `right + offset`. This is the commonest constraint, so it takes no propagator.
    pub fn differ(&mut self, left: Variable, right: Variable, offset: i32) -> Narrowed {
        if left == right {
            return if offset == 0 { Err(Clash::Empty) } else { Ok(()) };
        }
        self.add_entry(left, right.word(), Word::int(-i64::from(offset)));
        self.add_entry(right, left.word(), Word::int(offset.into()));
        Ok(())
    }

    pub fn all_differ(&mut self, variables: &[Variable]) -> Narrowed {
        if variables.iter().collect::<FxHashSet<_>>().len() < variables.len() {
            return Err(Clash::Empty);
        }
        let words: Vec<Word> = variables.iter().map(|variable| variable.word()).collect();
        let group = self.heap.record(Word::header(0, words.len()), &words);
        variables.iter().for_each(|&variable| self.add_entry(variable, group, Word::NIL));
        Ok(())
    }

    /// Takes the value of a fixed variable from those that must differ from it.
    #[inline(always)]
    fn spread(&mut self, variable: Variable) -> Narrowed {
        let Some(value) = variable.get(self.heap, MIN).as_int() else { return self.spread_large(variable) };
        let mut entry = variable.get(self.heap, Listeners::Differing as usize);
        while entry != Word::NIL {
            let cells = &self.heap.cells[entry.address()..=entry.address() + NEXT];
            let (other, offset) = (cells[OTHER], cells[OFFSET]);
            (entry, self.source) = (cells[NEXT], cells[ENTRY_SOURCE]);
            self.agenda.work += 1;
            if let Some(offset) = offset.as_int() {
                self.remove(Variable::at(other), value + offset)?;
                continue;
            }
            for slot in self.heap.slots(other) {
                let other = Variable::at(self.heap.at(slot));
                if other != variable {
                    self.remove(other, value)?;
                }
            }
            self.agenda.work += self.heap.slots(other).len() / 2;
        }
        Ok(())
    }

    #[cold]
    fn spread_large(&mut self, variable: Variable) -> Narrowed {
        let value = variable.bounds(self.heap).0;
        for entry in entries(self.heap, variable).collect::<Vec<_>>() {
            let (other, offset) = (self.heap.at(entry + OTHER), self.heap.at(entry + OFFSET).as_int());
            let others = if offset.is_some() { vec![other] } else { self.heap.args(other).to_vec() };
            for other in others.into_iter().map(Variable::at).filter(|&other| other != variable) {
                self.exclude(other, &value + &Bound::Small(offset.unwrap_or(0)))?;
            }
        }
        Ok(())
    }

    /// Takes the outcome of some narrowing, and runs the propagators that it has woken. Now and then it asks
    /// whether to go on, with the work that they have done.
    #[inline]
    pub fn settle<T, E: From<Clash>>(&mut self, outcome: Result<T, E>, goes_on: impl Fn(u64) -> bool) -> Result<T, E> {
        let outcome = outcome.and_then(|value| self.run(&goes_on).map(|()| value).map_err(E::from));
        self.agenda.infinite_changes = 0;
        if outcome.is_err() {
            self.agenda.fixed.clear();
            for queue in &mut self.agenda.queues {
                let waiting = queue.items.drain(..).skip(std::mem::take(&mut queue.next));
                waiting.for_each(|propagator| self.heap.cells[propagator + QUEUED] = Word::NIL);
            }
        }
        outcome
    }

    fn run(&mut self, goes_on: &dyn Fn(u64) -> bool) -> Narrowed {
        for count in 1u64.. {
            while let Some(variable) = self.agenda.fixed.pop() {
                self.spread(variable)?;
            }
            let [cheap, dear] = &mut self.agenda.queues;
            let Some(propagator) = cheap.pop().or_else(|| dear.pop()) else { break };
            // It stays marked while it runs, so that its own changes do not wake it.
            let outcome = self.propagate(propagator);
            self.heap.cells[propagator.0 + QUEUED] = Word::NIL;
            if outcome? {
                self.enqueue(propagator);
            }
            if count % INTERVAL == 0 && !goes_on(self.agenda.work as u64) {
                return Err(Clash::Interrupted);
            }
        }
        Ok(())
    }

    /// Says whether the propagator must run again.
    #[inline(always)]
    fn propagate(&mut self, propagator: Propagator) -> Narrowed<bool> {
        self.agenda.work += 2;
        self.source = self.heap.at(propagator.0 + SOURCE);
        let rule = match propagator.rule(self.heap) {
            Rule::Linear | Rule::Implied => return self.run_linear(propagator),
            Rule::Shift => return self.run_shift(propagator),
            Rule::Precedence => return self.run_precedence(propagator).map(|()| false),
            Rule::Function => Store::run_function,
            Rule::Member => Store::run_member,
            Rule::Distinct => Store::run_distinct,
            Rule::Element => Store::run_element,
            Rule::Table => Store::run_table,
            Rule::Circuit => Store::run_circuit,
        };
        // These do not track what they change. Unmarked, they are woken by it like any other.
        self.heap.cells[propagator.0 + QUEUED] = Word::NIL;
        self.agenda.work += 8;
        rule(self, propagator).map(|()| false)
    }
}

/// The live propagators that hear of a variable.
pub(super) fn propagators(heap: &Heap, variable: Variable) -> impl Iterator<Item = Propagator> {
    let lists = [Listeners::Value, Listeners::Bounds, Listeners::Change].map(|list| variable.get(heap, list as usize));
    let all = lists.into_iter().flat_map(|list| heap.items(list).0).map(|word| Propagator(word.address()));
    all.filter(|propagator| heap.at(propagator.0 + ALIVE) != Word::NIL)
}

/// The addresses of the entries of those that a variable must differ from.
fn entries(heap: &Heap, variable: Variable) -> impl Iterator<Item = usize> {
    let entry = |word: Word| (word.tag() == Tag::Struct).then(|| word.address());
    std::iter::successors(entry(variable.get(heap, Listeners::Differing as usize)), move |at| entry(heap.at(at + NEXT)))
}

/// The goals that have put constraints on a variable which could still fail, newest first. One may come twice.
pub fn live_constraints(heap: &Heap, variable: Variable) -> Vec<Word> {
    let (mut goals, mut twins, mut next) = (Vec::new(), vec![variable], 0);
    while let Some(&variable) = twins.get(next) {
        next += 1;
        let is_open = |other: &Word| Variable::at(*other) != variable && !Variable::at(*other).is_fixed(heap);
        for entry in entries(heap, variable) {
            let (other, is_pair) = (heap.at(entry + OTHER), heap.at(entry + OFFSET).is_int());
            let is_live = if is_pair { is_open(&other) } else { heap.args(other).iter().any(is_open) };
            goals.extend(is_live.then(|| heap.at(entry + ENTRY_SOURCE)));
        }
        for propagator in propagators(heap, variable) {
            let source = heap.at(propagator.0 + SOURCE);
            goals.push(source);
            // Two variables that have been unified keep a record each.
            if source == Word::NIL && propagator.rule(heap) == Rule::Shift {
                let mut pair = [0, 1].map(|index| propagator.variable(heap, index)).to_vec();
                pair.retain(|twin| !twins.contains(twin));
                twins.extend(pair);
            }
        }
    }
    goals.retain(|&goal| goal != Word::NIL);
    goals
}
