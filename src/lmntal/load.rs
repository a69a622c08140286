//! From text to checked rules: those of a file, those of the library that it calls, and patterns to look for.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::graph::RuleId;
use super::modules::{Stage, definitions, library_names, library_text, split_initial};
use super::parser::{Fault, Node, NodeId, Tree, parse};
use super::rule::{self, Rule};
use crate::diagnostic::{Diagnostic, Problem};
use crate::syntax::{Place, Source};
use crate::term::Atom;

/// Each atom of a head has a plan, and a plan compares each pair of like atoms.
const MAX_HEAD: usize = 400;

pub struct Checked {
    pub rule: Rule,
    pub source: Arc<Source>,
    pub stage: Stage,
    /// The rules that its body has, each with its membrane.
    pub inner_rules: Vec<(RuleId, usize)>,
}

#[derive(Default)]
pub struct Loaded {
    /// The first builds the initial process.
    pub rules: Vec<Checked>,
    pub modules: FxHashMap<Atom, Vec<RuleId>>,
    /// The rules that can fire for ever on the same atoms.
    pub endless: Vec<RuleId>,
    pub warnings: Vec<Diagnostic>,
}

fn report(source: &Arc<Source>, mut faults: Vec<Fault>) -> Vec<Diagnostic> {
    faults.sort_by_cached_key(|(problem, span)| (span.start, problem.to_string()));
    faults.dedup_by_key(|(problem, span)| (span.start, problem.to_string()));
    let diagnostic =
        |(problem, span): Fault| Diagnostic::error(problem, Some(Place::new(source, span.start))).spanning(span.len());
    faults.into_iter().map(diagnostic).collect()
}

fn check_size(rule: &Rule, faults: &mut Vec<Fault>) {
    if rule.head.atoms.len() + rule.head.membranes.len() - 1 > MAX_HEAD {
        faults.push((
            Problem::Rule(format!("a head may have at most {MAX_HEAD} atoms and membranes")),
            rule.span.clone(),
        ));
    }
    rule.negations.iter().for_each(|negation| check_size(&negation.pattern, faults));
}

pub fn load(source: &Arc<Source>) -> Result<Loaded, Vec<Diagnostic>> {
    let (tree, mut faults) = (parse(&source.text).map_err(|faults| report(source, faults))?, Vec::new());
    let (process, stages) = split_initial(&tree);
    let mut loaded = Loaded::default();
    let first = rule::compile(&tree, None, 0..0, [&[], &[]], Some(&process), &mut faults);
    let ids = loaded.add_rules(source, &tree, Some(first), &mut faults);
    if !faults.is_empty() {
        return Err(report(source, faults));
    }
    stages.into_iter().for_each(|(node, stage)| loaded.rules[ids[&node]].stage = stage);
    let rule_ids = |nodes: Vec<NodeId>| nodes.iter().map(|node| ids[node]).collect();
    loaded.modules = definitions(&tree).into_iter().map(|(name, nodes)| (name, rule_ids(nodes))).collect();
    loaded.find_modules(source)?;
    Ok(loaded)
}

/// A head with a guard or without, from `start` on in its source. The bar may be left out, as there is no body.
pub fn load_pattern(source: &Arc<Source>, start: usize) -> Result<Rule, Vec<Diagnostic>> {
    let text = " ".repeat(start) + &source.text[start..];
    let (tree, mut faults) = (parse(&text).map_err(|faults| report(source, faults))?, Vec::new());
    let only = if let [only] = tree.top[..] { Some(&tree.nodes[only]) } else { None };
    let (head, guard) = match only {
        Some(Node::Rule { keep, drop, guard, body, .. }) => {
            let extra = body.first().filter(|_| !guard.is_empty());
            faults.extend(
                extra.map(|&item| (Problem::Rule("a proposition has no body".into()), tree.spans[item].clone())),
            );
            ([&keep[..], drop].concat(), if guard.is_empty() { body.clone() } else { guard.clone() })
        }
        _ => (tree.top.clone(), Vec::new()),
    };
    if head.is_empty() {
        faults.push((Problem::Rule("a proposition needs a head to look for".into()), start..start));
    }
    let pattern = rule::compile(&tree, None, start..text.len(), [&head, &guard], None, &mut faults);
    check_size(&pattern, &mut faults);
    if faults.is_empty() { Ok(pattern) } else { Err(report(source, faults)) }
}

impl Loaded {
    /// Adds `first`, and then each rule of a text. Gives their numbers.
    fn add_rules(
        &mut self,
        source: &Arc<Source>,
        tree: &Tree,
        first: Option<Rule>,
        faults: &mut Vec<Fault>,
    ) -> FxHashMap<NodeId, RuleId> {
        let (mut rules, mut ids) = (Vec::from_iter(first), FxHashMap::default());
        // The parser adds a node once it has read all of it, which is the order of the text for rules side by side.
        for (node, found) in tree.nodes.iter().enumerate() {
            let Node::Rule { name, keep, drop, guard, body } = found else { continue };
            let (head, body, id) =
                ([&keep[..], drop].concat(), [&keep[..], body].concat(), self.rules.len() + rules.len());
            let rule = rule::compile(tree, *name, tree.spans[node].clone(), [&head, guard], Some(&body), faults);
            check_size(&rule, faults);
            let may_stop = !rule.guard.uniq.is_empty()
                || rule.looks_beyond_its_match()
                || rule.body.atoms.iter().any(|atom| atom.is_fusion());
            self.endless.extend((!may_stop && restores(&source.text, tree, &head, &body)).then_some(id));
            ids.insert(node, id);
            rules.push(rule);
        }
        self.rules.extend(rules.into_iter().map(|rule| {
            let inner_rules = rule.body.rules.iter().map(|(node, membrane)| (ids[node], *membrane)).collect();
            Checked { rule, source: source.clone(), stage: Stage::Main, inner_rules }
        }));
        ids
    }

    /// Reads each module of the library that the file calls for, and warns of one that is nowhere.
    fn find_modules(&mut self, source: &Arc<Source>) -> Result<(), Vec<Diagnostic>> {
        let mut called: Vec<_> = self.rules.iter().flat_map(|checked| checked.rule.body.modules.clone()).collect();
        called.sort_by_key(|call| call.2.start);
        for (name, _, span) in called {
            if self.modules.contains_key(&name) {
                continue;
            }
            let first = self.rules.len();
            if let Some(text) = library_text(&name.name()) {
                let (library, mut faults) = (Source::new(format!("{name}.lmn"), text), Vec::new());
                self.add_rules(&library, &parse(text).map_err(|faults| report(&library, faults))?, None, &mut faults);
                debug_assert!(faults.is_empty());
            } else {
                let help =
                    format!("a module is a membrane that holds module({name}); the library has {}", library_names());
                let warning =
                    Diagnostic::warning(Problem::UnknownModule(name.to_string()), Some(Place::new(source, span.start)));
                self.warnings.push(warning.spanning(span.len()).helped(help));
            }
            self.modules.insert(name, (first..self.rules.len()).collect());
        }
        Ok(())
    }
}

/// Whether every item of a head is written again in the body.
fn restores(text: &str, tree: &Tree, head: &[NodeId], body: &[NodeId]) -> bool {
    let spelling = |&node: &NodeId| text[tree.spans[node].clone()].split_whitespace().collect::<String>();
    let mut left: Vec<String> = head.iter().map(spelling).collect();
    let lengths: Vec<usize> = left.iter().map(String::len).collect();
    // The body may hold any amount of text, in rules of its own.
    let is_short = |node: &&NodeId| lengths.iter().any(|&length| tree.spans[**node].len() <= 4 * length);
    for item in body.iter().filter(is_short).map(spelling) {
        left.iter().position(|wanted| *wanted == item).map(|index| left.swap_remove(index));
    }
    left.is_empty()
}
