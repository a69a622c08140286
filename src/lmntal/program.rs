//! A compiled LMNtal file: its rules, and which of them each kind of atom can wake.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::flatten::End;
use super::graph::{Class, RuleId};
use super::kept::Kept;
use super::parser::{Node, NodeId, Tree, parse};
use super::plan::{Plan, Start, is_leaf, plan};
use super::rule::{self, Gives, Rule, Takes};
use crate::diagnostic::{Diagnostic, Problem};
use crate::guard::{Arithmetic, Datum, arithmetic};
use crate::syntax::{Place, Source};

/// Each atom of a head has a plan, and a plan compares each pair of like atoms.
const MAX_HEAD: usize = 400;

/// A way into the head of a rule.
pub struct Trigger {
    pub rule: RuleId,
    pub start: Start,
    /// How many membranes lie between the rule and what wakes it.
    pub depth: usize,
    pub needs_stability: bool,
    pub plan: Plan,
}

#[derive(Default)]
pub struct ClassInfo {
    /// Positions in [`Program::triggers`].
    pub triggers: Vec<usize>,
    pub arithmetic: Option<Arithmetic>,
}

/// An end of a link of the body.
#[derive(Clone, Copy)]
pub enum Terminal {
    Port(usize, usize),
    /// A link of a context of the body.
    Context(usize, usize),
    /// Whatever this port of the head was linked to.
    Beyond(usize, usize),
    /// Whatever a listed link of a process context of the head led out to.
    BeyondContext(usize, usize),
}

pub struct Compiled {
    pub rule: Rule,
    /// The plan that finds every match in a given membrane.
    pub search: Plan,
    pub head_classes: Vec<Class>,
    pub body_classes: Vec<Class>,
    /// For each context of the head, the ports that its links lead to.
    pub attachments: Vec<Vec<Option<(usize, usize)>>>,
    /// Ports whose link must lead out of a membrane of the head, and that membrane.
    pub exits: Vec<(End, usize)>,
    pub kept: Kept,
    /// The links of the body that have to be made.
    pub wiring: Vec<[Terminal; 2]>,
    /// For each membrane of the body, the one of the head that it is made from, with its contents in place.
    pub reuses: Vec<Option<usize>>,
    pub inner_rules: Vec<(RuleId, usize)>,
}

pub struct Program {
    pub source: Arc<Source>,
    pub rules: Vec<Compiled>,
    pub triggers: Vec<Trigger>,
    pub classes: Vec<ClassInfo>,
    class_ids: FxHashMap<(Datum, usize), Class>,
    /// Whether a number or a string has a class.
    classifies_data: bool,
    pub membrane_triggers: Vec<usize>,
    /// The rules that can fire for ever on the same atoms.
    pub endless: Vec<RuleId>,
}

impl Program {
    pub fn compile(source: Arc<Source>, body_arithmetic: bool) -> Result<Program, Vec<Diagnostic>> {
        let report = |mut faults: Vec<super::parser::Fault>| {
            faults.sort_by_cached_key(|(problem, span)| (span.start, problem.to_string()));
            faults.dedup_by_key(|(problem, span)| (span.start, problem.to_string()));
            let diagnostic = |(problem, span): super::parser::Fault| {
                Diagnostic::error(problem, Some(Place::new(&source, span.start))).spanning(span.len())
            };
            faults.into_iter().map(diagnostic).collect::<Vec<_>>()
        };
        let (tree, mut faults) = (parse(&source.text).map_err(report)?, Vec::new());
        let (mut rules, mut ids) =
            (vec![rule::compile(&tree, None, 0..0, [&[], &[], &tree.top], &mut faults)], FxHashMap::default());
        let mut endless = Vec::new();
        // The parser adds a node once it has read all of it, which is the order of the text for rules side by side.
        for (node, found) in tree.nodes.iter().enumerate() {
            if let Node::Rule { name, keep, drop, guard, body } = found {
                let (head, body) = ([&keep[..], drop].concat(), [&keep[..], body].concat());
                ids.insert(node, rules.len());
                rules.push(rule::compile(&tree, *name, tree.spans[node].clone(), [&head, guard, &body], &mut faults));
                let pattern = &rules[ids[&node]].head;
                if pattern.atoms.len() + pattern.membranes.len() - 1 > MAX_HEAD {
                    let problem = format!("a head may have at most {MAX_HEAD} atoms and membranes");
                    faults.push((Problem::Rule(problem), tree.spans[node].clone()));
                }
                if rules[ids[&node]].guard.uniq.is_empty() && restores(&source.text, &tree, &head, &body) {
                    endless.push(ids[&node]);
                }
            }
        }
        if !faults.is_empty() {
            return Err(report(faults));
        }
        let (class_ids, classes) = (FxHashMap::default(), vec![ClassInfo::default()]);
        let mut program = Program {
            source,
            rules: Vec::new(),
            triggers: Vec::new(),
            classes,
            class_ids,
            classifies_data: false,
            membrane_triggers: Vec::new(),
            endless,
        };
        rules.iter().enumerate().skip(1).for_each(|(id, rule)| program.add_triggers(id, rule));
        if body_arithmetic {
            rules.iter().for_each(|rule| program.add_arithmetic(rule));
        }
        program.rules = rules.into_iter().map(|rule| program.finish(rule, &ids)).collect();
        Ok(program)
    }

    #[inline]
    pub fn class(&self, datum: &Datum, arity: usize) -> Class {
        if !self.classifies_data && !matches!(datum, Datum::Symbol(_)) {
            return 0;
        }
        self.class_ids.get(&(datum.clone(), arity)).copied().unwrap_or(0)
    }

    fn add_class(&mut self, datum: &Datum, arity: usize) -> &mut ClassInfo {
        self.classifies_data |= !matches!(datum, Datum::Symbol(_));
        let class = *self.class_ids.entry((datum.clone(), arity)).or_insert(self.classes.len());
        self.classes.resize_with(self.classes.len().max(class + 1), ClassInfo::default);
        &mut self.classes[class]
    }

    fn add_triggers(&mut self, id: RuleId, rule: &Rule) {
        let head = &rule.head;
        let depth = |membrane: usize| {
            std::iter::successors(Some(membrane), |&inner| Some(head.membranes[inner].parent))
                .take_while(|&outer| outer != 0)
                .count()
        };
        for (index, atom) in head.atoms.iter().enumerate().filter(|(index, _)| !is_leaf(rule, *index)) {
            let (trigger, start) = (self.triggers.len(), Start::Atom(index));
            self.add_class(&atom.datum, atom.arity).triggers.push(trigger);
            self.triggers.push(Trigger {
                rule: id,
                start,
                depth: depth(atom.membrane),
                needs_stability: rule.needs_stability(),
                plan: plan(rule, start),
            });
        }
        // A rule with an empty head is woken by its own membrane.
        let is_empty = head.atoms.is_empty() && head.membranes.len() == 1;
        for membrane in usize::from(!is_empty)..head.membranes.len() {
            let start = Start::Membrane(membrane);
            self.membrane_triggers.push(self.triggers.len());
            self.triggers.push(Trigger {
                rule: id,
                start,
                depth: depth(membrane),
                needs_stability: rule.needs_stability(),
                plan: plan(rule, start),
            });
        }
    }

    fn add_arithmetic(&mut self, rule: &Rule) {
        for atom in rule.body.atoms.iter().filter(|atom| atom.arity == 3) {
            if let Datum::Symbol(name) = atom.datum
                && let Some(function) = arithmetic(&name.name())
            {
                self.add_class(&atom.datum, 3).arithmetic = Some(function);
            }
        }
    }

    fn finish(&self, rule: Rule, ids: &FxHashMap<usize, RuleId>) -> Compiled {
        let [head_classes, body_classes] = [&rule.head, &rule.body]
            .map(|side| side.atoms.iter().map(|atom| self.class(&atom.datum, atom.arity)).collect());
        let contexts = rule.head.contexts.iter().enumerate();
        let terminal = |end: End| match (end, rule.partners.get(&end)) {
            (End::Free(_), Some(&End::Port(atom, port))) => Terminal::Beyond(atom, port),
            (End::Free(_), Some(&End::Context(context, link))) => Terminal::BeyondContext(context, link),
            (End::Context(context, link), _) => Terminal::Context(context, link),
            (End::Port(atom, port), _) => Terminal::Port(atom, port),
            (End::Free(_), _) => unreachable!("the link condition gives each free link of the body an end in the head"),
        };
        let kept = Kept::of(&rule);
        Compiled {
            search: plan(&rule, Start::Membrane(0)),
            head_classes,
            body_classes,
            attachments: contexts
                .map(|(index, context)| (0..context.links).map(|link| rule.attachment(index, link)).collect())
                .collect(),
            exits: exits(&rule),
            wiring: rule.body.links.iter().filter(|link| !kept.has(link)).map(|link| link.map(terminal)).collect(),
            kept,
            reuses: reuses(&rule),
            inner_rules: rule.body.rules.iter().map(|(node, membrane)| (ids[node], *membrane)).collect(),
            rule,
        }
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

/// A link that the head has once must leave every membrane that it is written in.
fn exits(rule: &Rule) -> Vec<(End, usize)> {
    let head = &rule.head;
    let exit = |(end, partner): (&End, &End)| {
        let mut membrane = match (end, partner) {
            (End::Port(atom, _), End::Free(_)) => head.atoms[*atom].membrane,
            (End::Context(context, _), End::Free(_)) => head.contexts[*context].membrane,
            _ => return None,
        };
        while head.membranes[membrane].parent != 0 {
            membrane = head.membranes[membrane].parent;
        }
        (membrane != 0).then_some((*end, membrane))
    };
    rule.partners.iter().filter_map(exit).collect()
}

/// `{a, $p} :- {b, $p}` must not cost as much as `$p` is large.
fn reuses(rule: &Rule) -> Vec<Option<usize>> {
    let mut reuses = vec![None; rule.body.membranes.len()];
    for (context, gives) in rule.body.contexts.iter().zip(&rule.gives) {
        if let Gives::Original(source) = *gives
            && rule.takes[source] == Takes::Rest
            && context.membrane != 0
        {
            reuses[context.membrane].get_or_insert(rule.head.contexts[source].membrane);
        }
    }
    reuses
}
