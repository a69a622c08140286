//! Clause selection over all arguments and the tests in the bodies.
//!
//! A decision tree over `n` arguments can have exponentially many nodes. The sieve is that tree
//! folded flat: a list of checks, each of which strikes clauses out of a set held in one word, and
//! is skipped unless a clause still in the set cares about it. It stops as soon as one is left.
//!
//! A *place* is a subterm of the call that some clause looks at. It has a register: the arguments
//! come first, and a switch loads the places inside the structure that it finds.

use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::arithmetic::expression;
use super::{Reg, Spot};
use crate::analysis::{Analysis, FlatClause, Goal, If, Step, Term, Var, VersionId};
use crate::arith::{Comparison, Expression};
use crate::program::{Class, Database, Orders, Primitive, Schedule};
use crate::term::{Functor, Word};

/// A set of clauses, one bit each.
pub type Survivors = u64;

/// How many places inside arguments a sieve can have.
const INNER_PLACES: usize = 64;

#[derive(Clone, Default)]
pub struct Sieve {
    pub all: Survivors,
    pub checks: Vec<Check>,
    /// Clauses whose checks cover all that stands before their first cut.
    pub neck_cuts: Survivors,
    /// Clauses with a cut of any other kind.
    pub cuts: Survivors,
    /// Clauses with a goal that could fail, and that the checks do not stand for.
    pub opaque: Survivors,
    /// Where each place is, given the register of the place that it lies in.
    pub spots: Vec<Spot>,
    /// The tests in the bodies that a check decides in full: the clause, its step, and the check.
    pub tests: Vec<(Survivors, usize, usize)>,
}

#[derive(Clone)]
pub struct Check {
    /// The clauses that it can strike out.
    pub relevant: Survivors,
    /// Those of them for which it does not follow from the other checks.
    pub essential: Survivors,
    /// The inner places that must have been loaded, one bit each.
    pub needs: u64,
    pub test: Test,
}

#[derive(Clone)]
pub struct Case {
    pub key: Word,
    pub survivors: Survivors,
    /// Which argument goes to which place.
    pub loads: Vec<(usize, Reg)>,
    /// The bits of those places.
    pub loaded: u64,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Value {
    Place(Reg),
    Constant(Word),
}

/// A comparison gives the survivors for less, equal and greater.
#[derive(Clone)]
pub enum Test {
    /// `cases` is ordered by key, and `open` survive any other.
    Switch {
        place: Reg,
        cases: Vec<Case>,
        open: Survivors,
    },
    Unifiable(Reg, Reg),
    Type(Reg, u8),
    Order(Value, Value, [Survivors; 3]),
    Compare(Comparison, [Survivors; 3]),
}

impl Sieve {
    pub(super) fn new(
        analysis: &Analysis,
        database: &Database,
        version: VersionId,
        clauses: &[Arc<FlatClause>],
        bodies: bool,
    ) -> Sieve {
        let definition = analysis.definition_of(version);
        let all = if clauses.is_empty() { 0 } else { !0 >> (64 - clauses.len()) };
        let mut builder = Builder {
            analysis,
            database,
            arity: definition.arity,
            in_order: definition.schedule == Schedule::Prolog,
            sieve: Sieve { all, ..Sieve::default() },
            switches: (0..definition.arity).map(|_| Vec::new()).collect(),
            clause: 0,
            places: FxHashMap::default(),
            values: FxHashMap::default(),
            looked_at: FxHashSet::default(),
            covered: true,
            latest: None,
        };
        builder.sieve.spots.extend((0..definition.arity).map(|place| Spot { reg: place as Reg, cell: 0 }));
        clauses.iter().enumerate().for_each(|(index, flat)| builder.add_clause(1 << index, flat, bodies));
        builder.finish()
    }
}

struct Builder<'a> {
    analysis: &'a Analysis,
    database: &'a Database,
    arity: usize,
    /// Left to right, a test may strike a clause out only if nothing before it could raise an error.
    in_order: bool,
    sieve: Sieve,
    /// The cases of each place.
    switches: Vec<Vec<Case>>,
    /// The clause in hand, where its variables are, and what `is/2` has defined.
    clause: Survivors,
    places: FxHashMap<Var, Vec<Reg>>,
    values: FxHashMap<Var, (Expression, u64)>,
    /// The variables that deserve a place: a check may mention them.
    looked_at: FxHashSet<Var>,
    /// Whether the checks say all that the clause has asked so far.
    covered: bool,
    /// The check that was last added to.
    latest: Option<usize>,
}

impl Builder<'_> {
    fn add_clause(&mut self, clause: Survivors, flat: &FlatClause, bodies: bool) {
        (self.clause, self.covered) = (clause, true);
        self.places.clear();
        self.values.clear();
        self.looked_at = self.looked_at(flat);
        self.patterns(flat.head.iter().zip(0..).collect());
        let seen = if bodies { self.guard(&flat.body) } else { 0 };
        let stop = flat.body.get(seen);
        if flat.body[seen..].iter().any(|step| self.may_fail(step)) {
            self.sieve.opaque |= clause;
        }

        let Some(level) = flat.level else { return };
        let is_neck = |step: &Step| matches!(step.goal, Goal::Cut) && step.args == [Term::Var(level)];
        let mut uses = 0;
        flat.body.iter().for_each(|step| step.each_var(&mut |var| uses += usize::from(var == level)));
        if self.covered && stop.is_some_and(is_neck) {
            self.sieve.neck_cuts |= clause;
            uses -= 1;
        }
        self.sieve.cuts |= if uses > 0 { clause } else { 0 };
    }

    /// Adds what the first steps ask for, and says how many could be looked at.
    fn guard(&mut self, body: &[Step]) -> usize {
        let mut has_compared = false;
        for (index, step) in body.iter().enumerate() {
            self.latest = None;
            if !self.step(step, &mut has_compared) {
                return index;
            }
            if let (Some(check), Goal::Builtin(id)) = (self.latest, &step.goal)
                && self.database.builtins[*id].primitive != Some(Primitive::Is)
            {
                self.sieve.tests.push((self.clause, index, check));
            }
        }
        body.len()
    }

    fn may_fail(&self, step: &Step) -> bool {
        let Goal::Builtin(id) = step.goal else { return true };
        let signature = &self.database.builtins[id];
        signature.chooses || signature.class != Class::Effect && signature.primitive != Some(Primitive::Is)
    }

    fn looked_at(&self, flat: &FlatClause) -> FxHashSet<Var> {
        let (mut seen, mut vars) = (FxHashSet::default(), FxHashSet::default());
        vars.extend(flat.head.iter().flat_map(Term::vars).filter(|&var| !seen.insert(var)));
        let is_checked = |step: &&Step| match step.goal {
            Goal::Builtin(id) => self.database.builtins[id].primitive.is_some(),
            Goal::If(ref branches) => self.only_if_bound(branches),
            ref goal => matches!(goal, Goal::Unify),
        };
        let guard = flat.body.iter().take_while(|step| !matches!(step.goal, Goal::Cut)).filter(is_checked);
        for step in guard {
            // In a pattern of the body too, a variable matters only if it occurs again.
            let is_pattern = matches!(step.goal, Goal::Unify);
            step.each_var(&mut |var| vars.extend((!seen.insert(var) || !is_pattern).then_some(var)));
        }
        vars
    }

    fn bit(&self, place: Reg) -> u64 {
        usize::from(place).checked_sub(self.arity).map_or(0, |inner| 1 << inner)
    }

    /// Breadth first, so that a variable is first found where it is most often known.
    fn patterns(&mut self, mut todo: std::collections::VecDeque<(&Term, Reg)>) {
        while let Some((term, place)) = todo.pop_front() {
            match term {
                Term::Var(var) => self.occurs(*var, place),
                Term::Constant(key) => _ = self.case(place, *key),
                Term::Template(template) => {
                    self.case(place, template.key);
                    self.covered = false;
                }
                Term::Compound(functor, args) => {
                    let Some(case) = self.case(place, functor.header()) else { continue };
                    for (index, arg) in args.iter().enumerate() {
                        if !matches!(arg, Term::Var(var) if !self.looked_at.contains(var)) {
                            todo.extend(self.inner(place, case, index).map(|inner| (arg, inner)));
                        }
                    }
                }
            }
        }
    }

    fn occurs(&mut self, var: Var, place: Reg) {
        let earlier = self.places.entry(var).or_default();
        earlier.push(place);
        // Unifiability is not transitive, so each of the first few places is checked with the rest.
        for (index, other) in earlier[..earlier.len() - 1].iter().take(3).copied().enumerate().collect::<Vec<_>>() {
            let essential = if index == 0 { self.clause } else { 0 };
            self.add(self.bit(other) | self.bit(place), Test::Unifiable(other, place), essential);
        }
    }

    /// Says that the clause wants `key` at `place`.
    fn case(&mut self, place: Reg, key: Word) -> Option<usize> {
        let cases = &mut self.switches[usize::from(place)];
        if cases.iter().any(|case| case.key != key && case.survivors & self.clause != 0) {
            self.covered = false;
            return None;
        }
        let index = cases.iter().position(|case| case.key == key).unwrap_or(cases.len());
        if index == cases.len() {
            cases.push(Case { key, survivors: 0, loads: Vec::new(), loaded: 0 });
        }
        cases[index].survivors |= self.clause;
        Some(index)
    }

    fn inner(&mut self, place: Reg, case: usize, index: usize) -> Option<Reg> {
        let fresh = self.switches.len();
        let Case { key, loads, .. } = &mut self.switches[usize::from(place)][case];
        if let Some(load) = loads.iter().find(|load| load.0 == index) {
            return Some(load.1);
        }
        if fresh == self.arity + INNER_PLACES {
            self.covered = false;
            return None;
        }
        loads.push((index, fresh as Reg));
        self.sieve.spots.push(Spot { reg: place, cell: index as u16 + 1 + u16::from(*key != Functor::LIST.header()) });
        self.switches.push(Vec::new());
        Some(fresh as Reg)
    }

    fn check(&mut self, needs: u64, test: Test) {
        self.add(needs, test, self.clause);
    }

    fn add(&mut self, needs: u64, test: Test, essential: Survivors) {
        let clause = self.clause;
        let merge = |known: &mut [Survivors; 3], new: [Survivors; 3]| {
            known.iter_mut().zip(new).for_each(|(known, new)| *known &= new)
        };
        let reversed = |[less, equal, greater]: [Survivors; 3]| [greater, equal, less];
        for (index, check) in self.sieve.checks.iter_mut().enumerate() {
            match (&mut check.test, &test) {
                (Test::Unifiable(a, b), Test::Unifiable(c, d)) if (*a, *b) == (*c, *d) => {}
                (Test::Type(a, b), Test::Type(c, d)) if (*a, *b) == (*c, *d) => {}
                (Test::Order(a, b, known), Test::Order(c, d, new)) if (*a, *b) == (*c, *d) => merge(known, *new),
                (Test::Compare(a, known), Test::Compare(b, new)) if (&a.left, &a.right) == (&b.left, &b.right) => {
                    merge(known, *new)
                }
                (Test::Compare(a, known), Test::Compare(b, new)) if (&a.left, &a.right) == (&b.right, &b.left) => {
                    merge(known, reversed(*new))
                }
                _ => continue,
            }
            check.relevant |= clause;
            check.essential |= essential;
            self.latest = Some(index);
            return;
        }
        self.latest = Some(self.sieve.checks.len());
        self.sieve.checks.push(Check { relevant: clause, essential, needs, test });
    }

    fn place(&self, term: &Term) -> Option<Reg> {
        if let Term::Var(var) = term { self.places.get(var)?.first().copied() } else { None }
    }

    /// Adds what `step` asks for. Says whether the steps after it may be looked at.
    fn step(&mut self, step: &Step, has_compared: &mut bool) -> bool {
        let primitive = if let Goal::Builtin(id) = step.goal { self.database.builtins[id].primitive } else { None };
        if self.in_order && *has_compared {
            return false;
        }
        let added = match (&step.goal, primitive) {
            // A comparison before it might be waiting for this very binding.
            (Goal::Unify, _) => self.unification(&step.args[0], &step.args[1]).filter(|()| !*has_compared),
            (Goal::Fail, _) => {
                self.sieve.all &= !self.clause;
                return false;
            }
            (_, Some(Primitive::Type(kinds))) => {
                self.place(&step.args[0]).map(|place| self.check(self.bit(place), Test::Type(place, kinds)))
            }
            (_, Some(Primitive::Order(orders))) => self.order(&step.args, orders),
            (_, Some(Primitive::Compare(orders))) => self.comparison(&step.args, orders),
            // An expression that is passed in may draw a random number, so the clause must get that far.
            (_, Some(Primitive::Is)) if matches!(step.args[1], Term::Var(_)) => return false,
            (_, Some(Primitive::Is)) => self.definition(&step.args),
            (Goal::If(branches), _) if !self.in_order && self.only_if_bound(branches) => {
                branches.then.iter().all(|step| self.step(step, has_compared));
                None
            }
            _ if self.in_order || !self.analysis.is_pure(&self.database.builtins, step) => return false,
            _ => None,
        };
        let may_wait = matches!(step.goal, Goal::Builtin(id) if self.database.builtins[id].class == Class::Pure);
        *has_compared |= may_wait;
        self.covered &= added.is_some();
        self.sieve.opaque |= if added.is_none() && self.may_fail(step) { self.clause } else { 0 };
        true
    }

    /// The prelude's way to make a test that applies once its input is bound, and never waits.
    fn only_if_bound(&self, branches: &If) -> bool {
        let is_peek = |test: &Step| matches!(test.goal, Goal::Builtin(id) if matches!(self.database.builtins[id].primitive, Some(Primitive::Peek(_))));
        branches.otherwise.is_empty() && branches.tests.iter().all(is_peek)
    }

    fn unification(&mut self, left: &Term, right: &Term) -> Option<()> {
        let (pattern, place) =
            self.place(left).map(|place| (right, place)).or_else(|| Some((left, self.place(right)?)))?;
        self.patterns([(pattern, place)].into());
        Some(())
    }

    fn survivors(&self, orders: Orders) -> [Survivors; 3] {
        use std::cmp::Ordering::*;
        [Less, Equal, Greater].map(|order| if orders.accept(order) { !0 } else { !self.clause })
    }

    fn order(&mut self, args: &[Term], orders: Orders) -> Option<()> {
        let mut needs = 0;
        let mut value = |term: &Term| match term {
            Term::Constant(constant) => Some(Value::Constant(*constant)),
            _ => self.place(term).inspect(|&place| needs |= self.bit(place)).map(Value::Place),
        };
        let test = Test::Order(value(&args[0])?, value(&args[1])?, self.survivors(orders));
        self.check(needs, test);
        Some(())
    }

    fn expression(&self, term: &Term, needs: &mut u64) -> Option<Expression> {
        expression(term, &mut |input| {
            let Term::Var(var) = input else { return None };
            let (expression, bits) = match self.place(input) {
                Some(place) => (Expression::Input(place.into()), self.bit(place)),
                None => self.values.get(var)?.clone(),
            };
            *needs |= bits;
            Some(expression)
        })
    }

    fn comparison(&mut self, args: &[Term], orders: Orders) -> Option<()> {
        let mut needs = 0;
        let sides = Comparison::new(self.expression(&args[0], &mut needs)?, self.expression(&args[1], &mut needs)?);
        let test = Test::Compare(sides, self.survivors(orders));
        self.check(needs, test);
        Some(())
    }

    /// `X is E` either names a value or is at least as strict as `X =:= E`. Neither is all of it.
    fn definition(&mut self, args: &[Term]) -> Option<()> {
        const MAX_DEFINITIONS: usize = 4;
        let mut needs = 0;
        match &args[0] {
            Term::Var(var) if self.place(&args[0]).is_none() => {
                let value = self.expression(&args[1], &mut needs).filter(|_| self.values.len() < MAX_DEFINITIONS)?;
                self.values.entry(*var).or_insert((value, needs));
            }
            _ => _ = self.comparison(args, Orders::EQUAL),
        }
        None
    }

    fn finish(mut self) -> Sieve {
        let switches = std::mem::take(&mut self.switches);
        let mut checks = Vec::new();
        for (place, mut cases) in switches.into_iter().enumerate().filter(|(_, cases)| !cases.is_empty()) {
            let relevant = cases.iter().fold(0, |all, case| all | case.survivors);
            let open = self.sieve.all & !relevant;
            for case in &mut cases {
                case.survivors = case.survivors & self.sieve.all | open;
                case.loaded = case.loads.iter().fold(0, |bits, load| bits | self.bit(load.1));
            }
            cases.sort_by_key(|case| case.key);
            let place = place as Reg;
            let test = Test::Switch { place, cases, open };
            checks.push(Check { relevant, essential: relevant, needs: self.bit(place), test });
        }
        self.sieve.tests.iter_mut().for_each(|test| test.2 += checks.len());
        checks.append(&mut self.sieve.checks);
        Sieve { checks, ..self.sieve }
    }
}
