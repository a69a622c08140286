//! Faults and likely mistakes that show without running anything.

use rustc_hash::FxHashSet;

use super::purity::why_undeclarable;
use super::witness::find_witness;
use super::{Start, analyse_goal, own_predicates, place_of, restart, steps_of};
use crate::analysis::{Goal, Step, Term, VersionId};
use crate::diagnostic::{Diagnostic, Problem};
use crate::load::split_clause;
use crate::machine::Machine;
use crate::program::{Class, Condition, Key, Meaning, Unknown};
use crate::syntax::Place;
use crate::term::{Atom, Functor, Word, atoms};

/// The library predicates that call an argument: its position, and how many arguments they add.
const CALLERS: &[(&str, usize, usize, usize)] = &[
    ("^", 2, 1, 0),
    ("aggregate", 3, 1, 0),
    ("aggregate_all", 3, 1, 0),
    ("assertion", 1, 0, 0),
    ("bagof", 3, 1, 0),
    ("call_cleanup", 2, 0, 0),
    ("call_cleanup", 2, 1, 0),
    ("call_nth", 2, 0, 0),
    ("convlist", 3, 0, 2),
    ("distinct", 2, 1, 0),
    ("exclude", 3, 0, 1),
    ("findall", 4, 1, 0),
    ("freeze", 2, 1, 0),
    ("include", 3, 0, 1),
    ("limit", 2, 1, 0),
    ("partition", 4, 0, 1),
    ("phrase", 2, 0, 2),
    ("phrase", 3, 0, 2),
    ("predsort", 3, 0, 3),
    ("setof", 3, 1, 0),
    ("setup_call_cleanup", 3, 0, 0),
    ("setup_call_cleanup", 3, 1, 0),
    ("setup_call_cleanup", 3, 2, 0),
    ("snapshot", 1, 0, 0),
    ("time", 1, 0, 0),
    ("transaction", 1, 0, 0),
    ("when", 2, 1, 0),
    ("with_output_to", 2, 1, 0),
];

pub fn check_process(program: &crate::lmntal::Program) -> Vec<Diagnostic> {
    let endless = program.endless.iter().map(|&rule| Diagnostic::endless_rule(program.rules[rule].place()));
    program.warnings.iter().cloned().chain(endless).collect()
}

pub fn check(machine: &mut Machine, starts: &[Start]) -> Vec<Diagnostic> {
    restart(machine);
    let mut checker =
        Checker { machine, found: Vec::new(), unknown: Vec::new(), asserted: FxHashSet::default(), seen: 0 };
    for key in own_predicates(checker.machine) {
        checker.machine.linker.predicate(&checker.machine.database, key);
        checker.look_at_new_versions(None);
    }
    for (goal, module, place) in starts {
        let goal = checker.machine.vm.heap.load(goal);
        analyse_goal(checker.machine, goal, *module);
        checker.look_at_new_versions(place.as_ref());
    }
    checker.report_unknown();
    let declared = checker.machine.database.all_predicates().filter(|(_, found)| found.declaration.is_some());
    declared.map(|(key, _)| key).collect::<Vec<Key>>().into_iter().for_each(|key| checker.declaration(key));
    checker.found
}

struct Checker<'a> {
    machine: &'a mut Machine,
    found: Vec<Diagnostic>,
    unknown: Vec<(Key, Option<Place>)>,
    /// The predicates that the program makes as it runs.
    asserted: FxHashSet<Functor>,
    /// How many versions have been looked at.
    seen: usize,
}

impl Checker<'_> {
    /// `place` is that of the goals that have none of their own.
    fn look_at_new_versions(&mut self, place: Option<&Place>) {
        let mut todo = vec![(place.cloned(), self.machine.linker.analysis.versions.len())];
        while let Some((place, end)) = todo.pop() {
            for version in (std::mem::replace(&mut self.seen, end)..end).map(|index| VersionId(index as u32)) {
                let module = self.machine.linker.analysis.definition_of(version).key.module;
                for step in steps_of(self.machine, version) {
                    let place = step.place.clone().or(place.clone());
                    if self.step(&step, module, &place) {
                        todo.insert(0, (place, self.machine.linker.analysis.versions.len()));
                    }
                }
            }
        }
    }

    /// Says whether the step has led to goals that were not analysed yet.
    fn step(&mut self, step: &Step, module: Atom, place: &Option<Place>) -> bool {
        let is_library = match step.goal {
            Goal::Late(key) => {
                // A library that is read on demand calls others that have not been, and hooks that may not exist.
                let is_optional = module == atoms::SYSTEM && !self.machine.database.libraries.is_empty();
                let starts_script = key.functor == Functor::named("main", 0)
                    && self.is_defined(Key::new(key.module, Functor::named("main", 1)));
                self.unknown
                    .extend((!is_optional && !starts_script && !self.is_defined(key)).then(|| (key, place.clone())));
                false
            }
            Goal::Call(callee, _) => self.machine.linker.analysis[callee].key.module == atoms::SYSTEM,
            ref goal => matches!(goal, Goal::Builtin(_)),
        };
        let Some(written) = step.written.as_ref().filter(|_| is_library && module != atoms::SYSTEM) else {
            return false;
        };
        let (goal, name, arity) =
            (self.machine.vm.heap.load(&written.term), written.functor.name().name(), written.functor.arity());
        match (&*name, arity) {
            ("assert" | "asserta" | "assertz" | "retractall", 1) => {
                let head = split_clause(&self.machine.vm.heap, module, self.machine.vm.heap.arg(goal, 0)).head;
                self.asserted.extend(self.machine.vm.heap.functor(head));
            }
            ("dynamic", 1) => {
                for item in self.machine.vm.heap.operands(self.machine.vm.heap.arg(goal, 0), atoms::COMMA) {
                    self.asserted.extend(self.machine.context().predicate_key(module, item).map(|key| key.functor));
                }
            }
            ("write" | "writeln" | "print", 1 | 2) if writes_codes(step) => {
                let warning = Diagnostic::warning(Problem::WrittenCodes(format!("{name}/{arity}")), place.clone());
                self.found.push(warning.helped("use single quotes, or format/2 with ~s".to_owned()));
            }
            _ => {}
        }
        let before = self.machine.linker.analysis.versions.len();
        for &(.., position, extra) in CALLERS.iter().filter(|caller| (caller.0, caller.1) == (&*name, arity)) {
            let (closure, extra) = (self.machine.vm.heap.arg(goal, position), self.machine.vm.heap.vars(extra));
            let is_construct = self.machine.vm.heap.functor(closure).is_none_or(|functor| {
                !extra.is_empty()
                    && (crate::program::is_control(functor)
                        || &*name == "phrase" && !functor.name().name().starts_with(char::is_alphabetic))
            });
            if let Some(goal) = self.machine.vm.heap.extended(closure, &extra).filter(|_| !is_construct) {
                analyse_goal(self.machine, goal, module);
            }
        }
        self.machine.linker.analysis.versions.len() > before
    }

    fn is_defined(&self, key: Key) -> bool {
        match self.machine.database.meaning(key.module, key.functor) {
            Meaning::Predicate(import) => {
                self.machine.database.predicate(import.from).is_some_and(|found| found.is_defined())
            }
            meaning => !matches!(meaning, Meaning::Unknown),
        }
    }

    fn suggestion(&self, key: Key) -> Option<String> {
        self.machine.database.nearest(key).map(|nearest| format!("did you mean {nearest}?"))
    }

    fn report_unknown(&mut self) {
        let (database, hook) = (&self.machine.database, Functor::new(atoms::TERM_EXPANSION, 2));
        let expands = database.all_predicates().any(|(key, _)| key.functor == hook);
        for (key, place) in std::mem::take(&mut self.unknown) {
            if self.asserted.contains(&key.functor) || key.functor == hook || database.flags.unknown != Unknown::Error {
                continue;
            }
            let problem = Problem::UnknownPredicate(key.to_string());
            let diagnostic = match expands {
                true => {
                    Diagnostic::note(problem, place).noting("term_expansion/2 was not run, and may define it".into())
                }
                false => Diagnostic::error(problem, place),
            };
            self.found.push(diagnostic.helped(self.suggestion(key)));
        }
    }

    fn declaration(&mut self, key: Key) {
        let Some(found) = self.machine.database.predicate(key).cloned() else { return };
        let (Some(condition), Some((place, is_vouched))) = (&found.declared, found.declaration.clone()) else { return };
        let (predicate, place) = (key.to_string(), Some(place));
        let vouch =
            "if you have made sure of it, put `:- style_check(-determinacy).` before the declaration".to_owned();
        if !found.is_defined() {
            return self
                .found
                .push(Diagnostic::error(Problem::UnknownDeclared(predicate), place).helped(self.suggestion(key)));
        }
        let unknown = self.unknown_in(condition);
        for &key in &unknown {
            let error = Diagnostic::error(Problem::UnknownPredicate(key.to_string()), place.clone());
            self.found.push(error.helped(self.suggestion(key)));
        }
        if let Some(reason) = why_undeclarable(self.machine, key) {
            let problem = Problem::IdleDeclaration { predicate: predicate.clone(), reason };
            self.found.push(Diagnostic::warning(problem, place.clone()));
        }
        if !unknown.is_empty() {
            return;
        }
        if !self.is_testable(condition) {
            let problem = Problem::Unchecked { predicate, reason: "its condition calls the program" };
            return self.found.extend((!is_vouched).then(|| Diagnostic::note(problem, place).helped(vouch)));
        }
        let Some(witness) = find_witness(self.machine, key, condition) else { return };
        let mut diagnostic = match (witness.is_certain, witness.call) {
            (true, call) => Diagnostic::error(Problem::Unsound { predicate, call }, place),
            _ if is_vouched => return,
            (false, call) => Diagnostic::note(Problem::Unproved { predicate, call }, place).helped(vouch),
        };
        for (clause, which) in witness.clauses.iter().zip(["one", "the other"]) {
            let place = clause.origin.as_ref().map(|origin| origin.place.clone()).or(place_of(self.machine, key));
            diagnostic = place
                .into_iter()
                .fold(diagnostic, |all, place| all.noting(format!("{which} is the clause at {place}")));
        }
        self.found.push(diagnostic);
    }

    /// The predicates that a condition calls, and that nothing defines or asserts.
    fn unknown_in(&mut self, condition: &Condition) -> Vec<Key> {
        match condition {
            Condition::All(parts) | Condition::Any(parts) => {
                parts.iter().flat_map(|part| self.unknown_in(part)).collect()
            }
            Condition::Test(pair, module, _) => {
                let (pair, first) = (self.machine.vm.heap.load(pair), self.machine.linker.analysis.versions.len());
                analyse_goal(self.machine, self.machine.vm.heap.arg(pair, 1), *module);
                let (machine, analysis) = (&*self.machine, &self.machine.linker.analysis);
                let own = (first..analysis.versions.len()).map(|index| VersionId(index as u32));
                let steps = own
                    .filter(|&version| analysis.definition_of(version).key.functor.name() == atoms::CALL)
                    .flat_map(|version| steps_of(machine, version));
                let late = steps.filter_map(|step| if let Goal::Late(key) = step.goal { Some(key) } else { None });
                late.filter(|&key| !self.is_defined(key) && !self.asserted.contains(&key.functor)).collect()
            }
            _ => Vec::new(),
        }
    }

    /// Whether a condition calls only built-ins without effects.
    fn is_testable(&mut self, condition: &Condition) -> bool {
        match condition {
            Condition::All(parts) | Condition::Any(parts) => parts.iter().all(|part| self.is_testable(part)),
            Condition::Test(pair, module, _) => {
                let pair = self.machine.vm.heap.load(pair);
                is_plain_test(self.machine, self.machine.vm.heap.arg(pair, 1), *module)
            }
            _ => true,
        }
    }
}

fn is_plain_test(machine: &Machine, goal: Word, module: Atom) -> bool {
    let mut todo = vec![goal];
    while let Some(goal) = todo.pop().map(|goal| machine.vm.heap.deref(goal)) {
        match machine.vm.heap.functor(goal).map(|functor| (functor.name(), machine.database.meaning(module, functor))) {
            Some((atoms::EQUALS, _)) => {}
            Some((_, Meaning::Control)) => todo.extend(machine.vm.heap.args(goal)),
            Some((_, Meaning::Builtin(id))) if machine.database.builtins[id].class != Class::Effect => {}
            _ => return false,
        }
    }
    true
}

/// The reader has made a list of the text, so only the source shows that it was in quotes.
fn writes_codes(step: &Step) -> bool {
    let (Some(place), Some(Term::Compound(Functor::LIST, _))) = (&step.place, step.args.last()) else { return false };
    let arguments = place.source.text[place.offset..].split_once('(').map_or("", |call| call.1);
    let last = if step.args.len() == 1 { arguments } else { arguments.split_once(',').map_or("", |both| both.1) };
    last.trim_start().starts_with('"')
}
