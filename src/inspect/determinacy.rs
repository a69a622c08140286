//! When a predicate has at most one candidate, read off its sieve.
//!
//! For each two clauses we collect the ways in which a call can strike one out. The condition is
//! that a call takes one of the ways for every pair.

use std::collections::BTreeSet;
use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::needs::{Need, Way, both, condition, is_within, simplified};
use crate::analysis::VersionId;
use crate::arith::{Comparison, Expression};
use crate::compile::{Check, Reg, Sieve, Survivors, Test, Value};
use crate::machine::Machine;
use crate::program::{Clause, Key, Path};
use crate::syntax::{WriteOptions, quote_atom, write_term};
use crate::term::{Functor, Tag, Word, kinds};

pub struct Determinacy {
    /// `:- determinate(...).`, if the language of conditions has one.
    pub declaration: Option<String>,
    /// Two clauses that some calls do not tell apart, however far they are bound.
    pub overlap: Option<[Arc<Clause>; 2]>,
}

pub fn determinacy(machine: &mut Machine, key: Key, version: VersionId) -> Determinacy {
    let clauses: Vec<Arc<Clause>> =
        machine.database.predicate(key).into_iter().flat_map(|found| found.clauses()).collect();
    let names = parameter_names(machine, key, &clauses);
    let (ways, overlap) = match machine.linker.code[version].indexed {
        Some(_) => (table_ways(&clauses, key.functor.arity()), None),
        None => Reader::new(machine, key, version, &names).ways(clauses.len()),
    };
    let is_used = |position| ways.iter().flatten().flat_map(Need::paths).any(|path| path.argument == position);
    let parameters: Vec<&str> =
        names.iter().enumerate().map(|(position, name)| if is_used(position) { name } else { "_" }).collect();
    let name = key.functor.name();
    let head = match (quote_atom(&name.name()), &parameters[..]) {
        (name, []) if name.starts_with(char::is_alphabetic) => name.into_owned(),
        (name, []) => format!("({name})"),
        (name, _) => format!("{name}({})", parameters.join(", ")),
    };
    Determinacy {
        declaration: (!ways.is_empty()).then(|| format!(":- determinate({head}, {}).", condition(&ways, &names))),
        overlap: overlap.map(|pair| pair.map(|index| clauses[index].clone())),
    }
}

/// For each argument, a name that some clause gives it, or else a letter.
fn parameter_names(machine: &mut Machine, key: Key, clauses: &[Arc<Clause>]) -> Vec<String> {
    let mut names: Vec<Option<String>> = vec![None; key.functor.arity()];
    for clause in clauses.iter().take(16) {
        let base = machine.vm.heap.top();
        let (head, _) = clause.load(&mut machine.vm.heap);
        for (address, name) in clause.wording().into_iter().flat_map(|wording| &wording.names) {
            let var = machine.vm.heap.deref(machine.vm.heap.at(base + address));
            let position = (0..names.len()).find(|&at| machine.vm.heap.arg(head, at) == var && names[at].is_none());
            if let Some(position) = position.filter(|_| name.starts_with(char::is_uppercase))
                && !names.contains(&Some(name.to_string()))
            {
                names[position] = Some(name.to_string());
            }
        }
    }
    let letter = |n: usize| {
        format!("{}{}", char::from(b'A' + (n % 26) as u8), if n < 26 { String::new() } else { n.to_string() })
    };
    let mut letters = (0..).map(letter).filter(|letter| !names.contains(&Some(letter.clone())));
    names.iter().map(|name| name.clone().or_else(|| letters.next()).unwrap_or_default()).collect()
}

fn whole(argument: usize) -> Path {
    Path { argument, steps: Vec::new() }
}

/// An indexed predicate is determinate on arguments whose keys no two clauses share.
fn table_ways(clauses: &[Arc<Clause>], arity: usize) -> Vec<Way> {
    let is_key = |positions: &Vec<usize>| {
        let mut seen = FxHashSet::default();
        let keys = |clause: &Arc<Clause>| positions.iter().map(|&at| clause.key(at)).collect::<Option<Vec<Word>>>();
        clauses.iter().all(|clause| keys(clause).is_some_and(|keys| seen.insert(keys)))
    };
    let few = arity.min(6);
    let pairs = (0..few).flat_map(|first| (first..few).map(move |second| vec![first, second]));
    let bound = pairs.chain([(0..arity).collect()]).filter(is_key);
    let bound = bound.map(|positions| positions.into_iter().map(|at| Need::Bound(whole(at))).collect());
    let mut terms = FxHashSet::default();
    let are_distinct = clauses.iter().all(|clause| clause.is_ground_fact() && terms.insert(&clause.term));
    simplified(bound.chain(are_distinct.then(|| (0..arity).map(|at| Need::Ground(whole(at))).collect())))
}

struct Reader<'a> {
    machine: &'a mut Machine,
    names: &'a [String],
    sieve: Sieve,
    /// For each inner place: the place that holds it, the key there, and its position in that.
    parents: FxHashMap<Reg, (Reg, Word, usize)>,
    /// Each key that a switch asks for.
    keys: Vec<Wanted>,
}

struct Wanted {
    place: Reg,
    key: Word,
    /// The clauses that want it, and those that survive a call that has nothing but it.
    by: Survivors,
    leaves: Survivors,
}

impl<'a> Reader<'a> {
    fn new(machine: &'a mut Machine, key: Key, version: VersionId, names: &'a [String]) -> Reader<'a> {
        let sieve = machine.linker.code[version].selection.sieve.clone();
        let mut reader =
            Reader { machine, names, sieve: sieve.clone(), parents: FxHashMap::default(), keys: Vec::new() };
        for check in &sieve.checks {
            let Test::Switch { place, cases, .. } = &check.test else { continue };
            for case in cases {
                reader.parents.extend(case.loads.iter().map(|&(index, inner)| (inner, (*place, case.key, index))));
                let call = reader.call_with(key.functor, *place, case.key);
                let leaves = call.map_or(!0, |call| reader.machine.survivors(version, call)) & case.survivors;
                reader.keys.push(Wanted { place: *place, key: case.key, by: case.survivors & check.relevant, leaves });
            }
        }
        reader
    }

    /// The most general term with this key. A big number or a string cannot be told from its key.
    fn term_with(&mut self, key: Word) -> Option<Word> {
        if key.tag() != Tag::Header {
            return (key.tag() != Tag::Boxed).then_some(key);
        }
        let args = self.machine.vm.heap.vars(key.size());
        Some(self.machine.vm.heap.compound(Functor::from_header(key).name(), &args))
    }

    /// The most general call with `key` at `place`.
    fn call_with(&mut self, functor: Functor, mut place: Reg, key: Word) -> Option<Word> {
        let mut term = self.term_with(key)?;
        loop {
            let parent = self.parents.get(&place).copied();
            let (key, index) = parent.map_or((functor.header(), place.into()), |(_, key, index)| (key, index));
            let outer = self.term_with(key)?;
            self.machine.vm.heap.unify(self.machine.vm.heap.arg(outer, index), term);
            let Some(parent) = parent else { return Some(outer) };
            (place, term) = (parent.0, outer);
        }
    }

    fn path(&self, place: Reg) -> Path {
        let Some(&(parent, _, index)) = self.parents.get(&place) else { return whole(place.into()) };
        let mut path = self.path(parent);
        path.steps.push(index);
        path
    }

    fn ways(&mut self, count: usize) -> (Vec<Way>, Option<[usize; 2]>) {
        let (mut each_pair, mut overlap) = (BTreeSet::new(), None);
        let live: Vec<usize> = (0..count).filter(|index| self.sieve.all >> index & 1 == 1).collect();
        for (position, &second) in live.iter().enumerate() {
            for &first in &live[..position] {
                let pair = [1 << first, 1 << second];
                let mut ways = self.deciding(pair);
                if ways.is_empty() {
                    overlap = overlap.or(Some([first, second]));
                    ways = self.excluding(pair);
                }
                each_pair.insert(simplified(ways));
            }
        }
        (each_pair.iter().fold(vec![Way::new()], |all, ways| both(&all, ways)), overlap)
    }

    /// What leaves at most one of the two, whatever the values are.
    fn deciding(&mut self, pair: [Survivors; 2]) -> Vec<Way> {
        let (mut ways, both): (Vec<Way>, _) = (Vec::new(), pair[0] | pair[1]);
        for [own, other] in [pair, [pair[1], pair[0]]] {
            let keyed = self.keys.iter().filter(|wanted| wanted.by & own != 0 && wanted.leaves & other == 0);
            ways.extend(keyed.map(|wanted| [Need::Bound(self.path(wanted.place))].into()));
            let (ours, theirs) = (self.checks_of(own), self.checks_of(other));
            let pairs = ours.iter().flat_map(|ours| theirs.iter().map(move |theirs| (*ours, *theirs)));
            ways.extend(
                pairs.filter(|(ours, theirs)| exclude(ours, theirs, own, other)).map(|(ours, _)| self.to_decide(ours)),
            );
        }
        if self.sieve.neck_cuts & pair[0] != 0 {
            ways.push(self.checks_of(pair[0]).into_iter().flat_map(|check| self.to_decide(check)).collect());
        }
        // A need inside a structure is never met by a call that has some other structure there.
        let paths: Vec<Path> = ways.iter().flatten().flat_map(Need::paths).cloned().collect();
        let encloses = |outer: Path| paths.iter().any(|inner| *inner != outer && is_within(inner, &outer));
        let shared = self.keys.iter().filter(|wanted| wanted.by & both == both && encloses(self.path(wanted.place)));
        let shared: Vec<(Reg, Word)> = shared.map(|wanted| (wanted.place, wanted.key)).collect();
        ways.extend(shared.into_iter().filter_map(|(place, key)| self.unlike(place, key)));
        ways
    }

    fn checks_of(&self, clause: Survivors) -> Vec<&Check> {
        self.sieve.checks.iter().filter(|check| check.relevant & clause != 0).collect()
    }

    fn to_decide(&self, check: &Check) -> Way {
        match check.test {
            Test::Switch { place, .. } | Test::Type(place, _) => [Need::Bound(self.path(place))].into(),
            _ => operands(&check.test).into_iter().map(|place| Need::Ground(self.path(place))).collect(),
        }
    }

    fn unlike(&mut self, place: Reg, key: Word) -> Option<Way> {
        let pattern = self.term_with(key)?;
        // `term/2` is how a condition spells a subterm.
        if key == Functor::named("term", 2).header() {
            return None;
        }
        let names = self.machine.vm.heap.variables(pattern).into_iter().map(|var| (var, "_".into())).collect();
        Some([Need::Unlike(self.path(place), self.spelled(pattern, names, 699))].into())
    }

    fn spelled(&self, term: Word, names: FxHashMap<Word, String>, priority: u16) -> String {
        let options = WriteOptions { names, priority: Some(priority), number_vars: false, ..WriteOptions::quoted() };
        write_term(&self.machine.vm.heap, &self.machine.database.operators, term, &options)
    }

    /// The values that strike out one of two clauses that overlap.
    fn excluding(&mut self, pair: [Survivors; 2]) -> Vec<Way> {
        let both = pair[0] | pair[1];
        let keys: Vec<(Reg, Word)> =
            self.keys.iter().filter(|wanted| wanted.by & both != 0).map(|wanted| (wanted.place, wanted.key)).collect();
        let mut ways: Vec<Way> = keys.into_iter().filter_map(|(place, key)| self.unlike(place, key)).collect();
        for check in self.checks_of(both).into_iter().cloned().collect::<Vec<Check>>() {
            match check.test {
                Test::Unifiable(first, second) => ways.push([Need::Apart(self.path(first), self.path(second))].into()),
                _ if check.needs != 0 => {}
                _ => ways.extend(
                    self.failing(&check.test, both).map(|test| &self.to_decide(&check) | &[Need::Test(test)].into()),
                ),
            }
        }
        ways
    }

    /// The test on whole arguments that holds when `test` strikes out one of `both`.
    fn failing(&mut self, test: &Test, both: Survivors) -> Option<String> {
        const ARITHMETIC: [&str; 6] = ["<", "=:=", "=<", ">", "=\\=", ">="];
        const STANDARD: [&str; 6] = ["@<", "==", "@=<", "@>", "\\==", "@>="];
        const TYPES: [(u8, &str); 6] = [
            (kinds::ATOM, "atom"),
            (kinds::INTEGER, "integer"),
            (kinds::FLOAT, "float"),
            (kinds::NUMBER, "number"),
            (kinds::ATOMIC, "atomic"),
            (kinds::COMPOUND, "compound"),
        ];
        let heap = &mut self.machine.vm.heap;
        let args = heap.vars(self.names.len());
        let value = |value: &Value| match *value {
            Value::Place(place) => args[usize::from(place)],
            Value::Constant(constant) => constant,
        };
        let (spellings, sides, survivors) = match test {
            Test::Compare(Comparison { left, right, .. }, survivors) => {
                (ARITHMETIC, [left.to_term(heap, &args), right.to_term(heap, &args)], survivors)
            }
            Test::Order(left, right, survivors) => (STANDARD, [value(left), value(right)], survivors),
            Test::Type(place, kinds) => {
                let (_, name) = TYPES.iter().find(|known| known.0 == *kinds)?;
                return Some(format!("\\+ {name}({})", self.names[usize::from(*place)]));
            }
            _ => return None,
        };
        let outcomes: usize = (0..3).filter(|&order| survivors[order] & both != both).map(|order| 1 << order).sum();
        let names: FxHashMap<Word, String> = args.into_iter().zip(self.names.iter().cloned()).collect();
        let [left, right] = sides.map(|side| self.spelled(side, names.clone(), 699));
        Some(format!("{left} {} {right}", spellings.get(outcomes.checked_sub(1)?)?))
    }
}

/// The places that a test compares.
fn operands(test: &Test) -> Vec<Reg> {
    match test {
        Test::Unifiable(first, second) => vec![*first, *second],
        Test::Order(left, right, _) => [left, right]
            .into_iter()
            .filter_map(|value| if let Value::Place(place) = value { Some(*place) } else { None })
            .collect(),
        Test::Compare(Comparison { left, right, .. }, _) => {
            [left.inputs(), right.inputs()].concat().into_iter().map(|input| input as Reg).collect()
        }
        _ => Vec::new(),
    }
}

/// Whether no values pass both a check of `own` and a check of `other`.
fn exclude(ours: &Check, theirs: &Check, own: Survivors, other: Survivors) -> bool {
    use Expression::{Input, Int};
    match (&ours.test, &theirs.test) {
        (Test::Type(first, kinds), Test::Type(second, others)) => first == second && kinds & others == 0,
        (Test::Order(.., survivors) | Test::Compare(.., survivors), _) if std::ptr::eq(ours, theirs) => {
            survivors.iter().all(|left| left & own == 0 || left & other == 0)
        }
        (
            Test::Compare(Comparison { left: first, right: Int(low), .. }, at_low),
            Test::Compare(Comparison { left: second, right: Int(high), .. }, at_high),
        ) if first == second && low < high => {
            // The two constants cut the line into five parts, and this is how each compares with them.
            let parts = [(0, 0), (1, 0), (2, 0), (2, 1), (2, 2)];
            parts.into_iter().all(|(a, b)| at_low[a] & at_high[b] & (own | other) != own | other)
        }
        (
            Test::Unifiable(..),
            Test::Order(Value::Place(_), Value::Place(_), survivors)
            | Test::Compare(Comparison { left: Input(_), right: Input(_), .. }, survivors),
        ) => {
            let places = |test| operands(test).into_iter().collect::<BTreeSet<Reg>>();
            places(&ours.test) == places(&theirs.test) && survivors[1] & other == 0
        }
        _ => false,
    }
}
