//! One rule, with all that can be worked out about applying it before there is a match.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::flatten::End;
use super::graph::{Class, RuleId};
use super::kept::Kept;
use super::load::Checked;
use super::modules::Stage;
use super::plan::{Joins, Plan, Start, plan};
use super::program::Classes;
use super::rule::{Gives, Negation, Rule, Takes};
use crate::syntax::{Place, Source};
use crate::term::Atom;

/// An end of a link of the body.
#[derive(Clone, Copy)]
pub enum Terminal {
    Port(usize, usize),
    /// A link of a context of the body. Those of all the contexts are numbered together.
    Context(usize),
    /// Whatever this port of the head was linked to.
    Beyond(usize, usize),
    /// Whatever a listed link of a process context of the head led out to.
    BeyondContext(usize, usize),
}

pub struct Compiled {
    pub rule: Rule,
    pub source: Arc<Source>,
    pub stage: Stage,
    /// The plan that finds every match in a given membrane.
    pub search: Plan,
    pub negations: Vec<Negation<Compiled>>,
    pub head_classes: Vec<Class>,
    pub body_classes: Vec<Class>,
    /// For each context of the head, the ports that its links lead to.
    pub attachments: Vec<Vec<Option<(usize, usize)>>>,
    /// Ports whose link must lead out of a membrane of the head, and that membrane.
    pub exits: Vec<(End, usize)>,
    pub kept: Kept,
    /// No table of a match needs more entries than this.
    pub width: usize,
    /// The number of the first link of each context of the body.
    pub first_links: Vec<usize>,
    pub context_links: usize,
    /// The ground structures and the membranes of the head that the body has no use for.
    pub dropped: Vec<usize>,
    pub dissolved: Vec<usize>,
    /// The links of the body that have to be made.
    pub wiring: Vec<[Terminal; 2]>,
    /// For each membrane of the body, the one of the head that it is made from, with its contents in place.
    pub reuses: Vec<Option<usize>>,
    /// The membranes of the body that go on the agenda.
    pub woken: Vec<usize>,
    /// For each membrane of the body, the rule context that gives it the rules that it has already.
    pub own_rules: Vec<Option<usize>>,
    /// Whether a membrane that is reused ends up at another depth.
    pub reshapes: bool,
    /// Whether the body has a context more than once.
    pub copies: bool,
    /// The rules that the body adds, each with its membrane: its own, and those of modules.
    pub inner_rules: Vec<(RuleId, usize)>,
    pub loads: Vec<(Vec<RuleId>, usize)>,
    /// The atoms of the body that are carried out at once.
    pub commands: Vec<usize>,
}

impl Compiled {
    pub fn new(
        Checked { mut rule, source, stage, inner_rules }: Checked,
        classes: &Classes,
        modules: &FxHashMap<Atom, Vec<RuleId>>,
        joins: Joins,
    ) -> Compiled {
        let [head_classes, body_classes] = [&rule.head, &rule.body]
            .map(|side| side.atoms.iter().map(|atom| classes.of(&atom.datum, atom.arity)).collect());
        let (search, kept, reuses) = (plan(&rule, Start::Membrane(0), joins), Kept::of(&rule), reuses(&rule));
        let compile = |Negation { membrane, pattern, is_whole }| Negation {
            membrane,
            pattern: Compiled::pattern(pattern, &source, classes),
            is_whole,
        };
        let attached = |context: usize| {
            (0..rule.head.contexts[context].links).map(|link| rule.attachment(context, link)).collect()
        };
        let mut called: Vec<(Atom, usize)> = rule.body.modules.iter().map(|call| (call.0, call.1)).collect();
        called.sort_by_key(|&(name, membrane)| (membrane, name.number()));
        called.dedup();
        let mut links = 0;
        let first_links: Vec<usize> = rule
            .body
            .contexts
            .iter()
            .map(|context| {
                links += context.links;
                links - context.links
            })
            .collect();
        let widths = [rule.head.atoms.len(), rule.head.membranes.len(), rule.takes.len(), rule.guard.slots];
        let is_dropped = |&context: &usize| {
            matches!(rule.takes[context], Takes::Ground(_)) && !rule.gives.contains(&Gives::Original(context))
        };
        Compiled {
            stage,
            search,
            head_classes,
            body_classes,
            attachments: (0..rule.head.contexts.len()).map(attached).collect(),
            exits: exits(&rule),
            wiring: wiring(&rule, &kept, &first_links),
            first_links,
            width: widths.into_iter().max().unwrap_or(0),
            context_links: links,
            dropped: (0..rule.takes.len()).filter(is_dropped).collect(),
            dissolved: (1..rule.head.membranes.len()).filter(|&membrane| !reuses.contains(&Some(membrane))).collect(),

            woken: (0..reuses.len()).collect(),
            own_rules: own_rules(&rule, &reuses),
            reshapes: reuses
                .iter()
                .enumerate()
                .any(|(new, old)| old.is_some_and(|old| rule.head.depth(old) != rule.body.depth(new))),
            reuses,
            copies: rule.gives.iter().any(|gives| matches!(gives, Gives::Copy(_))),
            inner_rules,
            loads: called.into_iter().map(|(name, membrane)| (modules[&name].clone(), membrane)).collect(),
            commands: (0..rule.body.atoms.len())
                .filter(|&atom| !kept.body.atoms[atom] && rule.body.atoms[atom].is_command())
                .collect(),
            kept,
            negations: rule.negations.drain(..).map(compile).collect(),
            source,
            rule,
        }
    }

    /// A rule with no body.
    pub fn pattern(rule: Rule, source: &Arc<Source>, classes: &Classes) -> Compiled {
        let checked = Checked { rule, source: source.clone(), stage: Stage::Main, inner_rules: Vec::new() };
        Compiled::new(checked, classes, &FxHashMap::default(), Joins::Scanned)
    }

    pub fn place(&self) -> Place {
        Place::new(&self.source, self.rule.span.start)
    }

    /// Whether it may change the rules of its own membrane, or their histories.
    pub fn changes_own_rules(&self) -> bool {
        !self.rule.guard.uniq.is_empty()
            || self.inner_rules.iter().any(|added| added.1 == 0)
            || self.loads.iter().any(|added| added.1 == 0)
            || self.rule.body.rule_contexts.iter().any(|added| added.1 == 0)
    }
}

fn wiring(rule: &Rule, kept: &Kept, first_links: &[usize]) -> Vec<[Terminal; 2]> {
    let terminal = |end: End| match (end, rule.partners.get(&end)) {
        (End::Free(_), Some(&End::Port(atom, port))) => Terminal::Beyond(atom, port),
        (End::Free(_), Some(&End::Context(context, link))) => Terminal::BeyondContext(context, link),
        (End::Context(context, link), _) => Terminal::Context(first_links[context] + link),
        (End::Port(atom, port), _) => Terminal::Port(atom, port),
        (End::Free(_), _) => unreachable!("the link condition gives each free link of the body an end in the head"),
    };
    rule.body.links.iter().filter(|link| !kept.has(link)).map(|link| link.map(terminal)).collect()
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

/// `{a, $p} :- {b, $p}` must not cost as much as `$p` is large, nor `{a, @r} :- {b, @r}` as much as `@r` is.
fn reuses(rule: &Rule) -> Vec<Option<usize>> {
    let mut reuses = vec![None; rule.body.membranes.len()];
    let is_rest = |source: usize| rule.takes[source] == Takes::Rest;
    let used = || rule.body.contexts.iter().map(|context| context.membrane).zip(rule.gives.iter().copied());
    // Copies are made from the membranes of the head, so none of those may receive one.
    let is_open = |target: usize| {
        target != 0
            && !used()
                .any(|(membrane, gives)| membrane == target && matches!(gives, Gives::Copy(source) if is_rest(source)))
    };
    for (target, gives) in used() {
        if let Gives::Original(source) = gives
            && is_rest(source)
            && is_open(target)
        {
            reuses[target].get_or_insert(rule.head.contexts[source].membrane);
        }
    }
    for (&(_, target, _), &source) in rule.body.rule_contexts.iter().zip(&rule.rule_sources) {
        if rule.rest_of(source).is_none() && is_open(target) && !reuses.contains(&Some(source)) {
            reuses[target].get_or_insert(source);
        }
    }
    reuses
}

fn own_rules(rule: &Rule, reuses: &[Option<usize>]) -> Vec<Option<usize>> {
    let contexts = || rule.body.rule_contexts.iter().zip(&rule.rule_sources);
    let own = |(target, old): (usize, &Option<usize>)| {
        contexts().position(|(context, source)| context.1 == target && Some(*source) == *old)
    };
    reuses.iter().enumerate().map(|reuse| reuse.1.and_then(|_| own(reuse))).collect()
}
