//! All that is found about a program's schedule, as text, as JSON and as a drawing.

use std::fmt;

use petgraph::dot::{Config, Dot};
use petgraph::graph::{DiGraph, NodeIndex};
use rustc_hash::{FxHashMap, FxHashSet};
use serde_json::{Value, json};

use super::determinacy::determinacy;
use super::purity::{Cited, Obstacle, Reach, chain, why_undeclarable};
use super::rules::{RuleReport, graph_rules, term_rules};
use super::sharing::{Tether, tether};
use super::{Start, analyse_goal, line_of, own_predicates, place_of, restart, steps_of};
use crate::analysis::{Goal, VersionId};
use crate::lmntal::quoted;
use crate::machine::Machine;
use crate::program::{Key, Purity, Schedule};
use crate::syntax::Place;

/// When each predicate of a program is determinate, whether it is pure, and how its rules are matched.
///
/// It is displayed as Prolog text: declarations that can be pasted in, and comments.
///
/// ```
/// let mut inspector = andorra::Engine::builder().inspector();
/// inspector.load("flip.pl", "flip(0, 1). flip(1, 0).")?;
/// assert!(inspector.explain()?.to_string().contains(":- determinate(flip(A, B), ( nonvar(A) ; nonvar(B) ))."));
/// # Ok::<(), andorra::Error>(())
/// ```
#[derive(Default)]
pub struct Explanation {
    /// The call graph.
    predicates: DiGraph<Report, ()>,
    rules: Vec<RuleReport>,
}

struct Report {
    key: Key,
    place: Option<Place>,
    purity: Purity,
    declaration: Option<String>,
    /// What the declaration cannot say, in words.
    remark: Option<String>,
    /// Why it is sensitive, where no goal of its own is the reason.
    cause: Option<&'static str>,
    chain: Vec<Cited>,
    obstacles: Vec<Obstacle>,
    tethers: Vec<Tether>,
    /// Why a declaration for it would have no effect.
    undeclarable: Option<String>,
    is_declared: bool,
}

impl Explanation {
    pub(crate) fn of_process(program: &crate::lmntal::Program) -> Explanation {
        Explanation { rules: graph_rules(program), ..Explanation::default() }
    }

    pub(crate) fn of(machine: &mut Machine, starts: &[Start]) -> Explanation {
        restart(machine);
        let is_shown =
            |key: &Key| !key.functor.name().is_internal() && !machine.database.rules.by_key.contains_key(key);
        let keys: Vec<Key> = own_predicates(machine).into_iter().filter(is_shown).collect();
        let general: Vec<VersionId> = keys.iter().map(|&key| machine.compiled(key)).collect();
        let calls = calls_among(machine, &keys);
        let called: FxHashSet<usize> =
            calls.iter().filter(|(caller, callee)| caller != callee).map(|call| call.1).collect();
        let mut roots: Vec<VersionId> = Vec::new();
        for (goal, module, _) in starts {
            let goal = machine.vm.heap.load(goal);
            roots.extend(analyse_goal(machine, goal, *module));
        }
        let started = uses(machine, &roots);
        roots.extend(
            (0..keys.len())
                .filter(|index| !called.contains(index) && !started.contains_key(&keys[*index]))
                .map(|index| general[index]),
        );

        let (uses, reach) = (uses(machine, &roots), Reach::new(machine));
        let mut predicates = DiGraph::new();
        for (&key, &version) in keys.iter().zip(&general) {
            predicates.add_node(report(machine, key, version, uses.get(&key).map(Vec::as_slice), &reach));
        }
        for (caller, callee) in calls {
            predicates.add_edge(NodeIndex::new(caller), NodeIndex::new(callee), ());
        }
        Explanation { predicates, rules: term_rules(&machine.database) }
    }

    /// The call graph for Graphviz: pure predicates green, those that are pure as they are called yellow, and sensitive ones red.
    pub fn to_dot(&self) -> String {
        let node = |_, (index, _): (NodeIndex, _)| {
            let Report { key, purity, .. } = &self.predicates[index];
            let colour = match purity {
                Purity::Pure => "#c8e6c9",
                Purity::PureWhenGround => "#fff3b0",
                Purity::Sensitive => "#ffcdd2",
            };
            format!(
                "shape=box, style=\"filled,rounded\", fillcolor=\"{colour}\", label={}",
                quoted(&format!("{key}\n{purity}"))
            )
        };
        let (bare, settings) = (self.predicates.map(|_, _| (), |_, ()| ()), [Config::NodeNoLabel, Config::EdgeNoLabel]);
        format!("{:?}", Dot::with_attr_getters(&bare, &settings, &|_, _| String::new(), &node))
    }

    /// The same facts as one JSON object, with the arrays `predicates` and `rules`.
    pub fn to_json(&self) -> String {
        let predicate = |index: NodeIndex| {
            let report = &self.predicates[index];
            let mut callees: Vec<NodeIndex> = self.predicates.neighbors(index).collect();
            callees.sort();
            let obstacle = |obstacle: &Obstacle| {
                let tests: Vec<Value> = obstacle.tests.iter().map(cited).collect();
                json!({ "goal": cited(&obstacle.goal), "search": cited(&obstacle.search), "tests": tests, "advice": obstacle.advice })
            };
            located(
                &report.place,
                json!({
                    "predicate": report.key.to_string(),
                    "name": report.key.functor.name().to_string(),
                    "arity": report.key.functor.arity(),
                    "class": report.purity.to_string(),
                    "declaration": report.declaration,
                    "remark": report.remark,
                    "cause": report.cause,
                    "undeclarable": report.undeclarable,
                    "chain": report.chain.iter().map(cited).collect::<Vec<_>>(),
                    "obstacles": report.obstacles.iter().map(obstacle).collect::<Vec<_>>(),
                    "one_thread": report.tethers.iter().map(|tether| json!({ "search": cited(&tether.search), "effect": cited(&tether.effect) })).collect::<Vec<_>>(),
                    "calls": callees.into_iter().map(|callee| self.predicates[callee].key.to_string()).collect::<Vec<_>>(),
                }),
            )
        };
        let rule = |rule: &RuleReport| {
            let guard: Vec<Value> =
                rule.guard.iter().map(|(text, inputs)| json!({ "constraint": text, "waits_for": inputs })).collect();
            located(&rule.place, json!({ "name": rule.name, "guard": guard, "joins": rule.joins }))
        };
        let predicates: Vec<Value> = self.predicates.node_indices().map(predicate).collect();
        json!({ "predicates": predicates, "rules": self.rules.iter().map(rule).collect::<Vec<_>>() }).to_string()
    }
}

fn located(place: &Option<Place>, mut object: Value) -> Value {
    object["file"] = place.as_ref().map(|place| place.source.name.clone()).into();
    object["line"] = place.as_ref().map(Place::line).into();
    object
}

pub(super) fn cited(cited: &Cited) -> Value {
    located(&cited.place, json!({ "goal": cited.goal }))
}

/// Which of `keys` call which, by their positions.
fn calls_among(machine: &Machine, keys: &[Key]) -> std::collections::BTreeSet<(usize, usize)> {
    let (analysis, positions): (_, FxHashMap<Key, usize>) =
        (&machine.linker.analysis, keys.iter().copied().zip(0..).collect());
    let mut calls = std::collections::BTreeSet::new();
    for version in (0..analysis.versions.len() as u32).map(VersionId) {
        for step in steps_of(machine, version) {
            let callee = match step.goal {
                Goal::Call(callee, _) if analysis[callee].is_users() => analysis[callee].key,
                Goal::Late(key) => key,
                _ => continue,
            };
            calls.extend(
                positions.get(&analysis.definition_of(version).key).copied().zip(positions.get(&callee).copied()),
            );
        }
    }
    calls
}

/// For each predicate that `roots` reach, the versions of it and of its parts that are sensitive there.
fn uses(machine: &Machine, roots: &[VersionId]) -> FxHashMap<Key, Vec<VersionId>> {
    let mut todo: Vec<(VersionId, bool)> = roots.iter().map(|&root| (root, false)).collect();
    let (mut seen, mut uses): (FxHashSet<_>, FxHashMap<Key, Vec<VersionId>>) =
        (todo.iter().copied().collect(), FxHashMap::default());
    while let Some((version, is_ground)) = todo.pop() {
        let sensitive = uses.entry(machine.linker.analysis.definition_of(version).key).or_default();
        sensitive.extend((!is_ground && !machine.linker.analysis[version].pure).then_some(version));
        let callee = |step: crate::analysis::Step| {
            if let Goal::Call(_, callee) = step.goal { Some((callee, is_ground || step.ground)) } else { None }
        };
        todo.extend(steps_of(machine, version).into_iter().filter_map(callee).filter(|&callee| seen.insert(callee)));
    }
    uses
}

fn report(
    machine: &mut Machine,
    key: Key,
    general: VersionId,
    sensitive: Option<&[VersionId]>,
    reach: &Reach,
) -> Report {
    let is_dynamic = machine.database.predicate(key).is_some_and(|found| found.dynamic);
    let sensitive = sensitive.map_or(vec![general], <[VersionId]>::to_vec);
    let own = sensitive.iter().copied().find(|&version| machine.linker.analysis.definition_of(version).is_users());
    let cause = match machine.linker.analysis.definition_of(general).schedule {
        _ if is_dynamic => Some("it is dynamic"),
        Schedule::Prolog if machine.database.mentions.lasting_mutation => {
            Some("nb_setarg/3 makes the program run left to right")
        }
        Schedule::Prolog => Some("its module runs left to right"),
        _ => None,
    };
    let purity = match own {
        _ if cause.is_some() => Purity::Sensitive,
        _ if machine.linker.analysis[general].pure => Purity::Pure,
        None => Purity::PureWhenGround,
        Some(_) => Purity::Sensitive,
    };
    let chain = (purity != Purity::Pure && cause.is_none()).then(|| chain(machine, own.unwrap_or(general))).flatten();
    let rules: Vec<_> = sensitive
        .iter()
        .filter(|_| cause.is_none())
        .flat_map(|&version| machine.linker.analysis[version].clauses.clone())
        .collect();
    let mut obstacles: Vec<Obstacle> = rules.iter().flat_map(|rule| reach.obstacles(machine, rule)).collect();
    let mut cited = FxHashSet::default();
    obstacles.retain(|obstacle| cited.insert((obstacle.goal.goal.clone(), line_of(&obstacle.goal.place))));
    let mut tethers: Vec<Tether> = rules.iter().filter_map(|rule| tether(machine, rule, reach)).collect();
    tethers.retain(|tether| cited.insert((String::new(), tether.search.to_string())));
    let (declaration, remark) = if is_dynamic {
        (None, Some("Its clauses can change, so no condition is inferred.".into()))
    } else {
        condition(machine, key, general)
    };
    let (place, chain) = (place_of(machine, key), chain.map(|chain| chain.goals).unwrap_or_default());
    let is_declared = machine.database.predicate(key).is_some_and(|found| found.declared.is_some());
    let undeclarable = why_undeclarable(machine, key);
    Report { key, place, purity, declaration, remark, cause, chain, obstacles, tethers, undeclarable, is_declared }
}

fn condition(machine: &mut Machine, key: Key, version: VersionId) -> (Option<String>, Option<String>) {
    let found = determinacy(machine, key, version);
    let remark = match (found.overlap, &found.declaration) {
        (Some(pair), declaration) => {
            let are_facts = pair.iter().all(|clause| clause.is_fact);
            let [first, second] = pair.map(|clause| clause.origin.as_ref().map_or(0, |origin| origin.place.line()));
            let clauses = if first == second {
                format!("two clauses on line {first}")
            } else {
                format!("the clauses on lines {first} and {second}")
            };
            Some(match declaration {
                Some(_) => format!("For other calls, {clauses} overlap."),
                None if are_facts => format!("No condition makes it determinate: {clauses} match the same calls."),
                None => format!(
                    "No condition can say when it is determinate: only running their bodies tells {clauses} apart."
                ),
            })
        }
        (None, None) => Some("No condition is inferred: no arguments tell all the clauses of this table apart.".into()),
        _ => None,
    };
    (found.declaration, remark)
}

impl fmt::Display for Cited {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "{}{}", self.goal, line_of(&self.place))
    }
}

impl fmt::Display for Obstacle {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(out, "% {} waits for all the choices of {}.", self.goal, self.search)?;
        self.tests.iter().try_for_each(|test| writeln!(out, "%   it holds back {test}"))?;
        writeln!(out, "%   help: {}", self.advice)
    }
}

impl Report {
    /// What the user could change, a paragraph each.
    fn advice(&self) -> impl Iterator<Item = String> {
        let idle = self.undeclarable.iter().filter(|_| self.is_declared);
        let warnings =
            idle.map(|reason| format!("% warning: the declaration of {} has no effect: {reason}.\n", self.key));
        warnings.chain(self.obstacles.iter().map(Obstacle::to_string)).chain(self.tethers.iter().map(Tether::to_string))
    }
}

impl fmt::Display for Report {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let class = match self.purity {
            Purity::PureWhenGround => "pure as it is called here. Without ground arguments it is sensitive".into(),
            purity => purity.to_string(),
        };
        writeln!(
            out,
            "% {}{} is {class}{}",
            self.key,
            line_of(&self.place),
            self.cause.map_or(".".into(), |cause| format!(": {cause}."))
        )?;
        for (index, goal) in self.chain.iter().enumerate() {
            writeln!(out, "%   {} {goal}", if index == 0 { "because of" } else { "which calls" })?;
        }
        if self.undeclarable.is_some() {
            return Ok(());
        }
        let mut telling = self.declaration.iter().filter(|declaration| !declaration.ends_with(", true)."));
        telling.try_for_each(|declaration| writeln!(out, "{declaration}"))?;
        self.remark.iter().try_for_each(|remark| writeln!(out, "% {remark}"))
    }
}

impl fmt::Display for RuleReport {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let name = self.name.as_ref().map_or(String::new(), |name| format!(" {}", crate::syntax::quote_atom(name)));
        writeln!(out, "% The rule{name}{}", line_of(&self.place))?;
        for (index, (constraint, inputs)) in self.guard.iter().enumerate() {
            let waits =
                if inputs.is_empty() { String::new() } else { format!(", which waits for {}", inputs.join(" and ")) };
            writeln!(out, "%   guard {}: {constraint}{waits}", index + 1)?;
        }
        self.joins.iter().try_for_each(|join| writeln!(out, "%   {join}"))
    }
}

impl fmt::Display for Explanation {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let advice = self.predicates.node_weights().flat_map(Report::advice);
        let reports = advice.chain(self.predicates.node_weights().map(Report::to_string));
        out.write_str(
            reports.chain(self.rules.iter().map(RuleReport::to_string)).collect::<Vec<_>>().join("\n").trim_end(),
        )
    }
}
