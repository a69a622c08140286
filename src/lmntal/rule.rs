//! Checks one rule, and works out what its head matches and what its body builds.

use std::ops::Range;

use rustc_hash::{FxHashMap, FxHashSet};

use super::constraints::GuardSyntax;
use super::flatten::{End, FlatContext, Side, flatten};
use super::parser::{Fault, Node, NodeId, Tree};
use crate::diagnostic::Problem;
use crate::guard::{self, Guard, GuardFault, Instruction, Operation, Slot};
use crate::term::Atom;

/// What a context of the head takes.
#[derive(Clone, Copy, PartialEq)]
pub enum Takes {
    /// One atom of arity 1, whose value goes to the slot.
    Constant(Slot),
    Ground(Slot),
    /// The rest of its membrane.
    Rest,
}

/// What a context of the body stands for.
#[derive(Clone, Copy, PartialEq)]
pub enum Gives {
    Constant(Slot),
    /// What this context of the head took. Its first use gets the original, and others a copy.
    Original(usize),
    Copy(usize),
}

pub struct Rule {
    pub name: Option<Atom>,
    pub span: Range<usize>,
    pub head: Side,
    pub body: Side,
    pub guard: Guard,
    pub takes: Vec<Takes>,
    pub gives: Vec<Gives>,
    /// The other end of each end of the head.
    pub partners: FxHashMap<End, End>,
    /// For each rule context of the body, the membrane of the head that it comes from.
    pub rule_sources: Vec<usize>,
    pub negations: Vec<Negation<Rule>>,
}

/// `\+($p = (Pattern, $q))`: the pattern must not be found in what `$p` takes.
pub struct Negation<T> {
    /// The membrane of the head that `$p` is in.
    pub membrane: usize,
    pub pattern: T,
    /// Without `$q`, only a pattern that is all of `$p` counts.
    pub is_whole: bool,
}

struct Checker<'a> {
    rule: Rule,
    syntax: GuardSyntax<'a>,
    faults: &'a mut Vec<Fault>,
}

/// The file itself is a rule with only a body. With no body it is a pattern, which is only looked for.
pub fn compile(
    tree: &Tree,
    name: Option<Atom>,
    span: Range<usize>,
    [head, guard]: [&[NodeId]; 2],
    body: Option<&[NodeId]>,
    faults: &mut Vec<Fault>,
) -> Rule {
    let (mut syntax, is_pattern) = (GuardSyntax::new(tree, guard), body.is_none());
    let typed: FxHashSet<Atom> = syntax.names.iter().flatten().copied().collect();
    let (head, body) = (flatten(tree, head, &typed, faults), flatten(tree, body.unwrap_or_default(), &typed, faults));
    syntax.add_hyperlinks(&head, &body);
    let partners = head.links.iter().flat_map(|&[a, b]| [(a, b), (b, a)]).collect();
    let (guard, takes, gives, rule_sources, negations) = Default::default();
    let rule = Rule { name, span, head, body, guard, takes, gives, partners, rule_sources, negations };
    let mut checker = Checker { rule, syntax, faults };
    checker.links(is_pattern);
    checker.guard();
    checker.head_contexts();
    checker.negations();
    if !is_pattern {
        checker.body_contexts();
    }
    checker.rule_contexts();
    checker.rule
}

fn fault(faults: &mut Vec<Fault>, span: &Range<usize>, message: String) {
    faults.push((Problem::Rule(message), span.clone()));
}

impl Checker<'_> {
    fn links(&mut self, is_pattern: bool) {
        let Rule { head, body, span, .. } = &self.rule;
        let times = |count: usize| {
            ["never", "once", "twice"].get(count).map_or(format!("{count} times"), |word| (*word).into())
        };
        for name in head.names.keys().chain(body.names.keys().filter(|name| !head.names.contains_key(name))) {
            let [in_head, in_body] = [head, body].map(|side| side.names.get(name).map_or(&[][..], Vec::as_slice));
            let crowded = head.crowded.get(name).or(body.crowded.get(name));
            let message = match (crowded, in_head.len(), in_body.len()) {
                (None, ..) if is_pattern || head.free.contains(name) == body.free.contains(name) => continue,
                (Some(&count), ..) | (None, 0, count) | (None, count, 0) => {
                    format!("link {name} occurs {}, but a link joins exactly two ports", times(count))
                }
                (None, first, second) => {
                    format!("link {name} occurs {} in the head and {} in the body", times(first), times(second))
                }
            };
            fault(self.faults, in_body.last().or(in_head.last()).unwrap_or(span), message);
        }
        for link in &head.links {
            if let [End::Free(first), End::Free(second)] = link {
                fault(
                    self.faults,
                    span,
                    format!("the head joins links {first} and {second} to each other and to nothing else"),
                );
            }
        }
        for &(node, _) in &head.rules {
            fault(
                self.faults,
                &self.syntax.tree.spans[node],
                "a head cannot contain a rule; match rules with @r".into(),
            );
        }
    }

    fn guard(&mut self) {
        let (contexts, constraints) = (&self.rule.head.contexts, std::mem::take(&mut self.syntax.constraints));
        let is_given = |syntax: &GuardSyntax<'_>, slot: Slot| {
            contexts.iter().any(|context| Some(context.name) == syntax.names[slot])
        };
        let errors = match guard::compile(&mut self.syntax, &constraints, is_given) {
            Ok(guard) => {
                let names = self.syntax.names.iter().map(|name| name.map(|name| name.to_string())).collect();
                return self.rule.guard = Guard { names, ..guard };
            }
            Err(errors) => errors,
        };
        self.rule.guard.slots = self.syntax.names.len();
        for error in errors {
            let problem = match error.fault {
                GuardFault::NotInLibrary(name, arity) => Problem::UnknownConstraint(format!("{name}/{arity}")),
                GuardFault::NotAConstraint => Problem::Rule("this cannot stand in a guard".into()),
                GuardFault::NeverKnown(slot) => match self.syntax.names[slot] {
                    Some(name) => Problem::NeverKnown(name.to_string()),
                    None => continue,
                },
            };
            self.faults.push((problem, self.syntax.tree.spans[error.node.node()].clone()));
        }
    }

    fn head_contexts(&mut self) {
        let Rule { head, guard, takes, partners, .. } = &mut self.rule;
        for (index, context) in head.contexts.iter().enumerate() {
            let FlatContext { name, span, .. } = context;
            let earlier = &head.contexts[..index];
            let first = earlier.iter().position(|other| other.name == *name);
            let Some(mut slot) = self.syntax.slot(*name) else {
                let shares =
                    |other: &FlatContext| other.membrane == context.membrane && self.syntax.slot(other.name).is_none();
                match first {
                    Some(_) => fault(
                        self.faults,
                        span,
                        format!("{name} occurs twice in the head, and the guard does not give it a type"),
                    ),
                    None if context.membrane == 0 => {
                        fault(self.faults, span, format!("{name} needs a membrane around it, or a type in the guard"))
                    }
                    None if earlier.iter().any(shares) => {
                        fault(self.faults, span, format!("{name} is a second process context in one membrane"))
                    }
                    None => {}
                }
                takes.push(Takes::Rest);
                continue;
            };
            let is_attached = |link| matches!(partners.get(&End::Context(index, link)), Some(End::Port(..)));
            if context.links == 0 || context.bundle.is_some() || !(0..context.links).all(is_attached) {
                fault(
                    self.faults,
                    span,
                    format!("each link of the typed context {name} must lead to an atom of the head"),
                );
            }
            let is_constant =
                guard.steps.iter().any(|step| !step.is_structural() && step.needs().any(|needed| needed == slot));
            if context.links > 1 && (is_constant || guard.uniq.iter().flatten().any(|&operand| operand == slot)) {
                fault(self.faults, span, format!("{name} has several links, and its constraint needs one"));
            }
            if first.is_some() {
                // A context that is repeated stands for equal things.
                let original = std::mem::replace(&mut slot, guard.slots);
                guard.slots += 1;
                guard.steps.push(Instruction {
                    name: crate::term::atoms::EQUALS,
                    reads: Vec::new(),
                    operation: Operation::Equal(true),
                    inputs: [original, slot].into(),
                    output: None,
                    compares: false,
                    shortcut: crate::guard::Shortcut::None,
                });
            }
            takes.push(if is_constant { Takes::Constant(slot) } else { Takes::Ground(slot) });
        }
    }

    fn negations(&mut self) {
        for operand in std::mem::take(&mut self.syntax.negated) {
            let tree = self.syntax.tree;
            let Some((membrane, items, rest)) = self.negated_parts(operand) else {
                let message = "`\\+` takes `($p = (Pattern, $q))`, where $p is the rest of a membrane of the head, and $q is a new name";
                fault(self.faults, &tree.spans[operand], message.into());
                continue;
            };
            let pattern = compile(tree, None, tree.spans[operand].clone(), [&items, &[]], None, self.faults);
            self.rule.negations.push(Negation { membrane, pattern, is_whole: rest == 0 });
        }
    }

    /// The membrane of `$p`, the items of the pattern, and how many contexts stand for the remainder.
    fn negated_parts(&self, operand: NodeId) -> Option<(usize, Vec<NodeId>, usize)> {
        let (tree, head) = (self.syntax.tree, &self.rule.head);
        let [equation] = tree.ungrouped(&[operand])[..] else { return None };
        let &[whole, parts] = tree.arguments(equation, "=")? else { return None };
        let bare = |node: NodeId| {
            if let Node::Process { name, links: None, .. } = tree.nodes[node] { Some(name) } else { None }
        };
        let position = |name: Atom| head.contexts.iter().position(|context| context.name == name);
        let context = position(bare(whole)?).filter(|&context| self.rule.takes[context] == Takes::Rest)?;
        let (rest, items): (Vec<NodeId>, _) =
            tree.ungrouped(&[parts]).into_iter().partition(|&item| bare(item).is_some());
        let is_new = |&item: &NodeId| bare(item).and_then(position).is_none();
        (rest.len() <= 1 && rest.iter().all(is_new)).then_some((head.contexts[context].membrane, items, rest.len()))
    }

    fn body_contexts(&mut self) {
        let Rule { head, body, takes, gives, .. } = &mut self.rule;
        for FlatContext { name, links, bundle, span, .. } in &body.contexts {
            let source = head.contexts.iter().position(|context| context.name == *name);
            let expected =
                source.map_or((1, None), |source| (head.contexts[source].links, head.contexts[source].bundle));
            gives.push(match (source.map(|source| (source, takes[source])), self.syntax.slot(*name)) {
                (Some((_, Takes::Constant(slot))), _) | (None, Some(slot)) => Gives::Constant(slot),
                (Some((source, _)), _) if gives.contains(&Gives::Original(source)) => Gives::Copy(source),
                (Some((source, _)), _) => Gives::Original(source),
                (None, None) => {
                    fault(self.faults, span, format!("{name} is in neither the head nor the guard of a rule"));
                    continue;
                }
            });
            if (*links, *bundle) != expected {
                fault(
                    self.faults,
                    span,
                    format!("{name} must have the same links and bundle here as where it is matched"),
                );
            }
        }
        for FlatContext { name, span, .. } in head.contexts.iter().filter(|context| context.bundle.is_some()) {
            if body.contexts.iter().filter(|context| context.name == *name).count() != 1 {
                fault(
                    self.faults,
                    span,
                    format!("{name} may have free links, so the body must use it exactly once; {name}[] has none"),
                );
            }
        }
    }

    fn rule_contexts(&mut self) {
        let Rule { head, body, rule_sources, .. } = &mut self.rule;
        for (index, (name, membrane, span)) in head.rule_contexts.iter().enumerate() {
            if *membrane == 0 {
                fault(self.faults, span, format!("{name} needs a membrane around it"));
            } else if head.rule_contexts[..index].iter().any(|other| other.0 == *name || other.1 == *membrane) {
                fault(self.faults, span, format!("{name} is repeated, or is a second rule context in one membrane"));
            }
        }
        for (name, _, span) in &body.rule_contexts {
            match head.rule_contexts.iter().find(|context| context.0 == *name) {
                Some(source) => rule_sources.push(source.1),
                None => fault(self.faults, span, format!("{name} is not in the head of a rule")),
            }
        }
    }
}

impl Rule {
    /// The port of the head that a link of one of its contexts leads to.
    pub fn attachment(&self, context: usize, link: usize) -> Option<(usize, usize)> {
        if let Some(End::Port(atom, port)) = self.partners.get(&End::Context(context, link)) {
            Some((*atom, *port))
        } else {
            None
        }
    }

    /// Whether the guard depends on more than what the head has matched.
    pub fn looks_beyond_its_match(&self) -> bool {
        !self.negations.is_empty() || self.guard.steps.iter().any(|step| matches!(step.operation, Operation::Own(_)))
    }

    pub fn needs_stability(&self) -> bool {
        self.head.membranes.iter().any(|membrane| membrane.stable)
    }

    /// The process context of a membrane of the head.
    pub fn rest_of(&self, membrane: usize) -> Option<usize> {
        (0..self.takes.len())
            .find(|&context| self.takes[context] == Takes::Rest && self.head.contexts[context].membrane == membrane)
    }
}
