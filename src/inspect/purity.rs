//! Why a predicate is sensitive, and what that holds back.

use std::collections::VecDeque;

use rustc_hash::{FxHashMap, FxHashSet};

use super::{spelled, steps_of};
use crate::analysis::{FlatClause, Goal, Role, Step, Var, VersionId};
use crate::machine::Machine;
use crate::program::{Class, Schedule};
use crate::syntax::Place;
use crate::term::{Functor, atoms};

/// A goal of the text.
#[derive(Clone)]
pub struct Cited {
    pub goal: String,
    pub place: Option<Place>,
}

/// The calls that lead to a sensitive goal, which is the last.
pub struct Chain {
    pub goals: Vec<Cited>,
    culprit: Step,
}

/// A sensitive goal that makes a search finish before some tests can start.
pub struct Obstacle {
    pub goal: Cited,
    pub search: Cited,
    /// Empty if it is itself the test.
    pub tests: Vec<Cited>,
    pub advice: &'static str,
}

fn is_pure(machine: &Machine, step: &Step) -> bool {
    machine.linker.analysis.is_pure(&machine.database.builtins, step)
}

fn cite(machine: &mut Machine, step: &Step, rule: &FlatClause) -> Cited {
    let goal = match &step.written {
        Some(written) => spelled(machine, written),
        None if matches!(step.goal, Goal::Cut) => "!".into(),
        None => "a rule".into(),
    };
    Cited { goal, place: step.place.clone().or(rule.place.clone()) }
}

/// The version to look into for the reason, if the step is not itself the reason.
fn inside(machine: &Machine, step: &Step) -> Option<VersionId> {
    let Goal::Call(callee, version) = step.goal else { return None };
    let callee = &machine.linker.analysis[callee];
    (callee.key.module != atoms::SYSTEM && callee.role != Role::Scope && callee.schedule == Schedule::Andorra)
        .then_some(version)
}

/// The shortest chain of calls from a version to a sensitive goal.
pub fn chain(machine: &mut Machine, start: VersionId) -> Option<Chain> {
    let (mut todo, mut seen) = (VecDeque::from([(start, Vec::new())]), FxHashSet::from_iter([start]));
    while let Some((version, calls)) = todo.pop_front() {
        for rule in machine.linker.analysis[version].clauses.clone() {
            let mut steps = Vec::new();
            rule.each_step(|step| {
                steps.extend((!matches!(step.goal, Goal::If(_)) && !is_pure(machine, step)).then_some(step))
            });
            for step in steps {
                let further = [calls.clone(), vec![(step.clone(), rule.clone())]].concat();
                match inside(machine, step) {
                    Some(callee) if !seen.insert(callee) => {}
                    Some(callee) if machine.linker.analysis.definition_of(callee).is_users() => {
                        todo.push_back((callee, further))
                    }
                    // A disjunction or a closure is a part of its clause, and adds no call.
                    Some(part) => todo.push_front((part, calls.clone())),
                    None => {
                        let goals = further.iter().map(|(step, rule)| cite(machine, step, rule)).collect();
                        return Some(Chain { goals, culprit: step.clone() });
                    }
                }
            }
        }
    }
    None
}

/// Which versions can reach a choice, and which a test of the user's.
pub struct Reach {
    chooses: FxHashSet<VersionId>,
    tests: FxHashSet<VersionId>,
}

impl Reach {
    pub fn new(machine: &Machine) -> Reach {
        let analysis = &machine.linker.analysis;
        let all = || (0..analysis.versions.len() as u32).map(VersionId);
        let mut callers: FxHashMap<VersionId, Vec<VersionId>> = FxHashMap::default();
        for (caller, step) in
            all().flat_map(|caller| steps_of(machine, caller).into_iter().map(move |step| (caller, step)))
        {
            if let Goal::Call(_, callee) = step.goal {
                callers.entry(callee).or_default().push(caller);
            }
        }
        let reaching = |mut todo: Vec<VersionId>| {
            let mut found: FxHashSet<VersionId> = todo.iter().copied().collect();
            while let Some(version) = todo.pop() {
                todo.extend(callers.get(&version).into_iter().flatten().filter(|&&caller| found.insert(caller)));
            }
            found
        };
        let has_test = |&version: &VersionId| {
            analysis.definition_of(version).key.module != atoms::SYSTEM
                && analysis[version].clauses.iter().flat_map(|rule| &rule.body).any(|step| is_test(machine, step))
        };
        Reach {
            chooses: reaching(all().filter(|&version| is_generator(machine, version)).collect()),
            tests: reaching(all().filter(has_test).collect()),
        }
    }

    /// The sensitive goals of a rule that keep its search and its tests apart.
    pub fn obstacles(&self, machine: &mut Machine, rule: &FlatClause) -> Vec<Obstacle> {
        let calls = |step: &Step, set: &FxHashSet<VersionId>| matches!(step.goal, Goal::Call(_, callee) if set.contains(&callee));
        let Some(first) = rule.body.iter().position(|step| !step.ground && calls(step, &self.chooses)) else {
            return Vec::new();
        };
        let (mut chosen, mut obstacles): (FxHashSet<Var>, Vec<Obstacle>) = Default::default();
        for (index, step) in rule.body.iter().enumerate().skip(first) {
            let depends = |step: &Step, chosen: &FxHashSet<Var>| {
                step.args.iter().flat_map(|arg| arg.vars()).any(|var| chosen.contains(&var))
            };
            let is_checking = index > first && depends(step, &chosen);
            if is_checking || calls(step, &self.chooses) {
                step.each_var(&mut |var| _ = chosen.insert(var));
            }
            let Some(Chain { goals, culprit }) = reason(machine, step, rule) else { continue };
            let prunes = |later: &&Step| {
                is_pure(machine, later)
                    && depends(later, &chosen)
                    && (is_test(machine, later) || calls(later, &self.tests))
            };
            let tests: Vec<&Step> = rule.body[index + 1..].iter().filter(prunes).take(3).collect();
            let (advice, is_itself_test) = advice(machine, &culprit);
            let is_new = obstacles.last().is_none_or(|last| is_itself_test || last.advice != advice);
            if let Some(goal) = goals.last().filter(|_| is_new && (!tests.is_empty() || is_itself_test && is_checking))
            {
                let tests = tests.into_iter().map(|test| cite(machine, test, rule)).collect();
                obstacles.push(Obstacle {
                    goal: goal.clone(),
                    search: cite(machine, &rule.body[first], rule),
                    tests,
                    advice,
                });
            }
        }
        obstacles
    }
}

fn reason(machine: &mut Machine, step: &Step, rule: &FlatClause) -> Option<Chain> {
    let mut culprit = None;
    step.each_step(&mut |step| {
        culprit = culprit.or((!matches!(step.goal, Goal::If(_)) && !is_pure(machine, step)).then_some(step))
    });
    match inside(machine, culprit?) {
        Some(callee) => chain(machine, callee),
        None => Some(Chain { goals: vec![cite(machine, culprit?, rule)], culprit: culprit?.clone() }),
    }
}

fn is_test(machine: &Machine, step: &Step) -> bool {
    match step.goal {
        Goal::Builtin(id) => {
            machine.database.builtins[id].binds_nothing() || machine.database.builtins[id].functor.name() == atoms::DIF
        }
        Goal::Call(callee, _) => step.ground && machine.linker.analysis[callee].role == Role::Scope,
        _ => false,
    }
}

/// Several clauses with no cut, unless they only follow a list to its end.
fn is_generator(machine: &Machine, version: VersionId) -> bool {
    use crate::analysis::Term::{Compound, Constant};
    let (definition, rules) =
        (machine.linker.analysis.definition_of(version), &machine.linker.analysis[version].clauses);
    let follows_list = |position: usize| {
        let has = |wanted: fn(&crate::analysis::Term) -> bool| rules.iter().any(|rule| wanted(&rule.head[position]));
        has(|arg| *arg == Constant(crate::term::Word::NIL)) && has(|arg| matches!(arg, Compound(Functor::LIST, _)))
    };
    let is_traversal = rules.len() == 2 && (0..definition.arity).any(follows_list);
    definition.indexed.is_some()
        || rules.len() > 1
            && !is_traversal
            && definition.role != Role::Scope
            && rules.iter().all(|rule| rule.level.is_none())
}

/// What to write instead of a sensitive goal, and whether it is a test that could prune.
fn advice(machine: &Machine, culprit: &Step) -> (&'static str, bool) {
    let name = culprit.written.as_ref().map(|written| written.functor.name().name());
    let is_effect = match culprit.goal {
        Goal::Builtin(id) => machine.database.builtins[id].class == Class::Effect,
        Goal::Call(callee, _) => machine.linker.analysis[callee].effects,
        _ => false,
    };
    match (name.as_deref().unwrap_or("!"), &culprit.goal) {
        (_, Goal::Late(_)) => {
            ("if its clauses never change, do not declare it dynamic; or call it before the search", false)
        }
        (_, Goal::Meta(_)) => ("name the goal in the clause, or call it after the tests", false),
        ("\\==" | "\\=", _) => ("write dif/2, which waits until it can tell", true),
        ("integer", _) => ("write int/1, which waits for its argument", true),
        ("float", _) => ("write flt/1, which waits for its argument", true),
        ("number", _) => ("write num/1, which waits for its argument", true),
        ("atom", _) => ("write atm/1, which waits for its argument", true),
        ("ground", _) => ("write gnd/1, which waits for its argument", true),
        ("==", _) => ("write =/2 if the two may be made equal, or =:=/2 for numbers", true),
        ("\\+" | "not", _) if !is_effect => {
            ("say what must hold, with dif/2 or a comparison: maplist(dif(X), Xs) for \\+ member(X, Xs)", true)
        }
        ("!" | "once" | "->" | ";", _) => ("move the tests before it, or tell the cases apart by tests", false),
        ("write" | "writeln" | "writeq" | "print" | "format" | "nl" | "tab" | "put_char", _) => {
            ("move the output after the search and its tests", false)
        }
        _ => ("move it after the tests", false),
    }
}
