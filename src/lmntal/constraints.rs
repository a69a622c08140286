//! The guard of a rule as the guard compiler sees it: what is written, and what its hyperlinks imply.

use rustc_hash::FxHashMap;

use super::flatten::{FlatContext, Side};
use super::parser::{Node, NodeId, Spelling, Tree};
use crate::guard::{Datum, Operation, Part, Slot, Syntax};
use crate::term::Atom;

#[derive(Clone, Copy)]
pub enum Piece {
    Written(NodeId),
    /// `hlink` or `new`, of a context that is written without it.
    Implied(&'static str, NodeId),
}

pub struct GuardSyntax<'a> {
    pub tree: &'a Tree,
    /// The context that each slot stands for, if it has a name.
    pub names: Vec<Option<Atom>>,
    slots: FxHashMap<Atom, Slot>,
    pub constraints: Vec<Piece>,
    /// The operand of each `\+`.
    pub negated: Vec<NodeId>,
}

impl Piece {
    pub fn node(self) -> NodeId {
        let (Piece::Written(node) | Piece::Implied(_, node)) = self;
        node
    }
}

impl<'a> GuardSyntax<'a> {
    pub fn new(tree: &'a Tree, guard: &[NodeId]) -> GuardSyntax<'a> {
        let (names, slots, constraints, negated) = Default::default();
        let (mut syntax, mut todo) = (GuardSyntax { tree, names, slots, constraints, negated }, Vec::new());
        for node in tree.ungrouped(guard) {
            if let Some(&[operand]) = tree.arguments(node, "\\+") {
                syntax.negated.push(operand);
                continue;
            }
            syntax.constraints.push(Piece::Written(node));
            todo.push(node);
            while let Some(node) = todo.pop() {
                match &tree.nodes[node] {
                    Node::Group(inner) | Node::Atom { args: inner, .. } => todo.extend(inner.iter().rev()),
                    Node::Link(name) | Node::Process { name, .. } | Node::Hyperlink { name, .. } => {
                        syntax.add_name(*name)
                    }
                    _ => {}
                }
            }
        }
        syntax
    }

    pub fn slot(&self, name: Atom) -> Option<Slot> {
        self.slots.get(&name).copied()
    }

    fn add_name(&mut self, name: Atom) {
        self.slots.entry(name).or_insert_with(|| {
            self.names.push(Some(name));
            self.names.len() - 1
        });
    }

    fn attribute(&self, node: NodeId) -> Option<NodeId> {
        if let Node::Hyperlink { attribute, .. } = self.tree.nodes[node] { attribute } else { None }
    }

    /// `!X` in a head is an end, and so is an argument `$x` that is repeated and has no type. `!X` that only the body has is new.
    pub fn add_hyperlinks(&mut self, head: &Side, body: &Side) {
        let tree = self.tree;
        let is_hyperlink = |context: &&FlatContext| matches!(tree.nodes[context.node], Node::Hyperlink { .. });
        let is_argument = |context: &&FlatContext| {
            context.links == 1 && matches!(tree.nodes[context.node], Node::Process { links: None, .. })
        };
        for context in &head.contexts {
            let is_repeated =
                head.contexts.iter().filter(is_argument).filter(|other| other.name == context.name).count() > 1;
            if is_hyperlink(&context) || is_repeated && self.slot(context.name).is_none() {
                self.imply("hlink", context);
            }
        }
        let (marked, plain): (Vec<_>, Vec<_>) =
            body.contexts.iter().filter(is_hyperlink).partition(|context| self.attribute(context.node).is_some());
        for context in marked.into_iter().chain(plain) {
            if self.slot(context.name).is_none() {
                self.imply("new", context);
            }
        }
    }

    fn imply(&mut self, constraint: &'static str, context: &FlatContext) {
        self.add_name(context.name);
        self.constraints.push(Piece::Implied(constraint, context.node));
    }
}

/// An output comes last for the compiler, and first in `new($x, Attribute)`.
fn apply(name: Atom, args: impl IntoIterator<Item = NodeId>, constant: Option<Datum>) -> Part<Piece> {
    let mut args: Vec<Piece> = args.into_iter().map(Piece::Written).collect();
    if &*name.name() == "new" {
        args.reverse();
    }
    Part::Apply(name, args, constant)
}

impl Syntax for GuardSyntax<'_> {
    type Node = Piece;

    fn part(&mut self, piece: Piece, is_operand: bool) -> Part<Piece> {
        let mut node = match piece {
            Piece::Written(node) => node,
            Piece::Implied(name, node) => {
                return apply(Atom::new(name), [node].into_iter().chain(self.attribute(node)), None);
            }
        };
        while let Node::Group(items) = &self.tree.nodes[node]
            && let [only] = items[..]
        {
            node = only;
        }
        match &self.tree.nodes[node] {
            Node::Link(name) | Node::Process { name, .. } | Node::Hyperlink { name, .. } => {
                self.slot(*name).map_or(Part::Other, Part::Context)
            }
            Node::Atom { name, spelling, args } if is_operand && args.is_empty() => {
                Part::Constant(Tree::datum(*name, *spelling))
            }
            Node::Atom { name, spelling, args } => match (self.tree.signed(node), Tree::datum(*name, *spelling)) {
                (Some(number), _) => Part::Constant(number),
                (_, Datum::Symbol(_)) if *spelling != Spelling::Quoted => apply(*name, args.clone(), None),
                (_, text @ Datum::String(_)) => apply(Atom::new("\""), args.clone(), Some(text)),
                (_, constant) => apply(*name, args.clone(), Some(constant)),
            },
            _ => Part::Other,
        }
    }

    fn fresh_slot(&mut self) -> Slot {
        self.names.push(None);
        self.names.len() - 1
    }

    fn slots(&self) -> usize {
        self.names.len()
    }

    fn own_operation(name: &str, arity: usize) -> Option<Operation> {
        Some(match (name, arity) {
            ("hlink", 1) => Operation::Test(|end| end.hyperlink().is_some()),
            ("hlink", 2) => {
                Operation::Relation(|end, attribute| Some(end.hyperlink()?.attribute.as_ref() == Some(attribute)))
            }
            ("new", 1 | 2) | ("num", 2) => Operation::Own(arity - 1),
            _ => return None,
        })
    }
}
