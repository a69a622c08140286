//! Why a predicate is sensitive, and what that holds back.

use std::collections::VecDeque;

use rustc_hash::{FxHashMap, FxHashSet};

use super::{spelled, steps_of};
use crate::analysis::{FlatClause, Goal, Role, Step, Var, VersionId};
use crate::machine::Machine;
use crate::program::{Class, Key, Schedule};
use crate::syntax::Place;
use crate::term::{Functor, atoms};

/// A goal of the text.
#[derive(Clone)]
pub struct Cited {
    pub goal: String,
    pub place: Option<Place>,
}

impl std::fmt::Debug for Cited {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        std::fmt::Display::fmt(self, out)
    }
}

/// The calls that lead to a sensitive goal, which is the last.
pub struct Chain {
    pub goals: Vec<Cited>,
    pub culprit: Step,
}

/// A sensitive goal that makes a search finish before some tests can start.
pub struct Obstacle {
    pub goal: Cited,
    pub search: Cited,
    pub tests: Vec<Cited>,
    pub advice: &'static str,
}

fn is_pure(machine: &Machine, step: &Step) -> bool {
    machine.linker.analysis.is_pure(&machine.database.builtins, step)
}

pub fn cite(machine: &mut Machine, step: &Step, rule: &FlatClause) -> Cited {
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
    let is_opaque = callee.role == Role::Scope && !callee.effects;
    (callee.key.module != atoms::SYSTEM && !is_opaque && callee.schedule == Schedule::Andorra).then_some(version)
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
            // Where there is a side effect, a cut or a test beside it is not the reason.
            let has_effects = |step: &&Step| machine.linker.analysis.has_effects(&machine.database, step);
            if steps.iter().any(has_effects) {
                steps.retain(has_effects);
            } else if machine.linker.analysis.definition_of(version).effects {
                steps.retain(|step| matches!(step.goal, Goal::Drain));
            }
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

    pub fn chooses(&self, step: &Step) -> bool {
        matches!(step.goal, Goal::Call(_, callee) if self.chooses.contains(&callee))
    }

    /// Whether a step is there to fail, or to fail some of the time.
    pub fn may_reject(&self, machine: &Machine, step: &Step) -> bool {
        is_test(machine, step)
            && !matches!(step.goal, Goal::Builtin(id) if machine.database.builtins[id].class == Class::Effect)
            || matches!(step.goal, Goal::Fail)
            || matches!(step.goal, Goal::Call(_, callee) if self.tests.contains(&callee) && !machine.linker.analysis.definition_of(callee).effects)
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
            let Some(Chain { goals, culprit }) = reason(machine, step, rule).filter(|_| is_barrier(machine, step))
            else {
                continue;
            };
            let prunes = |later: &&Step| {
                !is_barrier(machine, later)
                    && depends(later, &chosen)
                    && (is_test(machine, later) || calls(later, &self.tests))
            };
            let tests: Vec<&Step> = rule.body[index + 1..].iter().filter(prunes).take(3).collect();
            let advice = advice(machine, &culprit);
            let is_new = obstacles.last().is_none_or(|last| last.advice != advice);
            if let Some(goal) = goals.last().filter(|_| is_new && !tests.is_empty()) {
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

pub fn reason(machine: &mut Machine, step: &Step, rule: &FlatClause) -> Option<Chain> {
    let mut culprit = None;
    step.each_step(&mut |step| {
        culprit = culprit.or((!matches!(step.goal, Goal::If(_)) && !is_pure(machine, step)).then_some(step))
    });
    match inside(machine, culprit?) {
        Some(callee) => chain(machine, callee),
        None => Some(Chain { goals: vec![cite(machine, culprit?, rule)], culprit: culprit?.clone() }),
    }
}

/// Whether no failure can pass a step. Any other sensitive goal is tried ahead, and so are those after it.
fn is_barrier(machine: &Machine, step: &Step) -> bool {
    let (analysis, mut has_effects) = (&machine.linker.analysis, false);
    step.each_step(&mut |step| has_effects |= analysis.has_effects(&machine.database, step));
    let is_scope = matches!(step.goal, Goal::Builtin(id) if machine.database.builtins[id].class == Class::Scope);
    has_effects || is_scope || analysis.may_cut(step) || matches!(step.goal, Goal::Drain)
}

/// Why a declaration for a predicate would change nothing, if it would not: no call of it is pure.
pub fn why_undeclarable(machine: &mut Machine, key: Key) -> Option<String> {
    if machine.database.predicate(key)?.dynamic {
        return Some("it is dynamic".into());
    }
    let general = machine.linker.predicate(&machine.database, key);
    let (analysis, id) = (&machine.linker.analysis, machine.linker.analysis[general].definition);
    if analysis[id].schedule == Schedule::Prolog {
        return Some("it runs left to right".into());
    }
    let is_called = (0..analysis.versions.len() as u32).map(VersionId).any(|caller| {
        let calls = |step: &Step| matches!(step.goal, Goal::Call(callee, _) if callee == id);
        analysis.definition_of(caller).key != key && steps_of(machine, caller).iter().any(calls)
    });
    // With no caller in sight, its tests may yet be reached with ground arguments.
    let is_settled = is_called || analysis[id].effects || analysis[id].clauses.iter().any(|flat| flat.level.is_some());
    if !is_settled || analysis[id].versions.iter().any(|&version| analysis[version].pure) {
        return None;
    }
    Some(format!("it is sensitive, because of {}", chain(machine, general)?.goals.last()?))
}

fn is_test(machine: &Machine, step: &Step) -> bool {
    match step.goal {
        Goal::Builtin(id) => {
            machine.database.builtins[id].binds_nothing() || machine.database.builtins[id].functor.name() == atoms::DIF
        }
        Goal::Call(callee, _) => machine.linker.analysis[callee].role == Role::Scope,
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

/// What to write instead of a sensitive goal.
pub fn advice(machine: &Machine, culprit: &Step) -> &'static str {
    let name = culprit.written.as_ref().map(|written| written.functor.name().name());
    let is_effect = match culprit.goal {
        Goal::Builtin(id) => machine.database.builtins[id].class == Class::Effect,
        Goal::Call(callee, _) => machine.linker.analysis[callee].effects,
        _ => false,
    };
    match (name.as_deref().unwrap_or("!"), &culprit.goal) {
        (_, Goal::Late(_)) => "if its clauses never change, do not declare it dynamic; or call it before the search",
        (_, Goal::Meta(_)) => "name the goal in the clause, or call it after the tests",
        ("\\==" | "\\=", _) => "write dif/2, which waits until it can tell",
        ("integer", _) => "write int/1, which waits for its argument",
        ("float", _) => "write flt/1, which waits for its argument",
        ("number", _) => "write num/1, which waits for its argument",
        ("atom", _) => "write atm/1, which waits for its argument",
        ("ground", _) => "write gnd/1, which waits for its argument",
        ("==", _) => "write =/2 if the two may be made equal, or =:=/2 for numbers",
        ("\\+" | "not", _) if !is_effect => {
            "say what must hold, with dif/2 or a comparison: maplist(dif(X), Xs) for \\+ member(X, Xs)"
        }
        ("!" | "once" | "->" | ";", _) => "move the tests before it, or tell the cases apart by tests",
        ("findall" | "aggregate_all" | "setof" | "bagof", _) => {
            "test item by item with forall/2 or \\+, and not on a list of all solutions"
        }
        ("write" | "writeln" | "writeq" | "print" | "format" | "nl" | "tab" | "put_char", _) => {
            "move the output after the search and its tests"
        }
        _ => "move it after the tests",
    }
}
