//! One side of a rule, without its abbreviations: atoms and contexts whose ports are joined in pairs.

use std::ops::Range;

use rustc_hash::{FxHashMap, FxHashSet};

use super::parser::{Fault, Node, NodeId, Spelling, Tree};
use crate::diagnostic::Problem;
use crate::guard::Datum;
use crate::term::{Atom, atoms};

/// The libraries of the reference implementation, which a name such as `io.print` pulls in.
const MODULES: [&str; 14] = [
    "io", "integer", "float", "nlmem", "list", "string", "array", "boolean", "if", "set", "map", "queue", "seq", "time",
];

pub struct FlatAtom {
    pub datum: Datum,
    pub arity: usize,
    pub membrane: usize,
}

/// The first one is the membrane that holds the rule.
#[derive(Clone, Copy, Default)]
pub struct FlatMembrane {
    pub name: Option<Atom>,
    pub parent: usize,
    pub stable: bool,
}

pub struct FlatContext {
    pub name: Atom,
    pub membrane: usize,
    pub links: usize,
    /// Whether it takes further links, and the bundle's name if it has one.
    pub bundle: Option<Option<Atom>>,
    pub span: Range<usize>,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash, Debug)]
pub enum End {
    Port(usize, usize),
    Context(usize, usize),
    /// A link name that this side has once.
    Free(Atom),
}

/// A place that a link name or a nested term gives a link to.
#[derive(Clone, Copy)]
enum Socket {
    End(End),
    /// One half of a connector. Its other half has the number that differs in the last bit.
    Connector(usize),
}

#[derive(Default)]
pub struct Side {
    pub atoms: Vec<FlatAtom>,
    pub membranes: Vec<FlatMembrane>,
    pub contexts: Vec<FlatContext>,
    pub rule_contexts: Vec<(Atom, usize, Range<usize>)>,
    pub rules: Vec<(NodeId, usize)>,
    /// With connectors fused.
    pub links: Vec<[End; 2]>,
    /// Where each link name occurs.
    pub names: FxHashMap<Atom, Vec<Range<usize>>>,
}

struct Flattener<'a> {
    tree: &'a Tree,
    /// The link names that the guard makes typed contexts.
    typed: &'a FxHashSet<Atom>,
    faults: &'a mut Vec<Fault>,
    side: Side,
    /// Each node with its membrane, and the socket that it is an argument of.
    todo: Vec<(NodeId, usize, Option<Socket>)>,
    wires: Vec<[Socket; 2]>,
    open: FxHashMap<Atom, Socket>,
    connectors: usize,
}

pub fn flatten(tree: &Tree, items: &[NodeId], typed: &FxHashSet<Atom>, faults: &mut Vec<Fault>) -> Side {
    let side = Side { membranes: vec![FlatMembrane::default()], ..Side::default() };
    let todo = items.iter().rev().map(|&item| (item, 0, None)).collect();
    let mut flattener =
        Flattener { tree, typed, faults, side, todo, wires: Vec::new(), open: FxHashMap::default(), connectors: 0 };
    while let Some((node, membrane, socket)) = flattener.todo.pop() {
        flattener.node(node, membrane, socket);
    }
    flattener.finish()
}

impl Flattener<'_> {
    fn fault(&mut self, problem: Problem, node: NodeId) {
        self.faults.push((problem, self.tree.spans[node].clone()));
    }

    fn node(&mut self, node: NodeId, membrane: usize, socket: Option<Socket>) {
        let tree = self.tree;
        match (&tree.nodes[node], socket) {
            (Node::Atom { name: atoms::EQUALS, spelling, args }, None)
                if args.len() == 2 && *spelling != Spelling::String =>
            {
                self.connectors += 2;
                self.arguments(args, membrane, |flattener, index| Socket::Connector(flattener.connectors - 2 + index));
            }
            (Node::Atom { name, spelling, args }, _) => match tree.signed(node).filter(|_| socket.is_some()) {
                Some(number) => self.atom(number, &[], membrane, socket),
                None => {
                    self.check_supported(node, *name, *spelling, args.len(), membrane);
                    let is_unary = args.len() + usize::from(socket.is_some()) == 1;
                    self.atom(
                        if is_unary { Tree::datum(*name, *spelling) } else { Datum::Symbol(*name) },
                        args,
                        membrane,
                        socket,
                    );
                }
            },
            (Node::Link(name), Some(_)) if self.typed.contains(name) => {
                self.context(node, *name, &[], None, membrane, socket)
            }
            (Node::Link(name), Some(socket)) => {
                self.side.names.entry(*name).or_default().push(tree.spans[node].clone());
                match self.open.remove(name) {
                    Some(other) => self.wires.push([other, socket]),
                    None => _ = self.open.insert(*name, socket),
                }
            }
            (Node::Link(name), None) => {
                self.fault(Problem::Rule(format!("link {name} is not the argument of anything")), node)
            }
            (&Node::Membrane { name, ref items, stable }, _) => {
                let inner = self.side.membranes.len();
                self.side.membranes.push(FlatMembrane { name, parent: membrane, stable });
                self.todo.extend(items.iter().rev().map(|&item| (item, inner, None)));
                if socket.is_some() {
                    self.atom(Datum::Symbol(atoms::PLUS), &[], inner, socket);
                }
            }
            (Node::Process { name, links, bundle }, _) => {
                let is_open = bundle.is_some() || links.is_none() && socket.is_none();
                self.context(
                    node,
                    *name,
                    links.as_deref().unwrap_or(&[]),
                    is_open.then_some(*bundle),
                    membrane,
                    socket,
                );
            }
            (Node::Group(items), None) => self.todo.extend(items.iter().rev().map(|&item| (item, membrane, None))),
            (Node::Group(items), Some(socket)) => self.tuple(items, membrane, socket),
            (Node::Rules(name), None) => self.side.rule_contexts.push((*name, membrane, tree.spans[node].clone())),
            (Node::Rule { .. }, None) => self.side.rules.push((node, membrane)),
            (Node::Rules(_) | Node::Rule { .. }, Some(_)) => {
                self.fault(Problem::Rule("rules cannot be an argument".into()), node)
            }
        }
    }

    fn check_supported(&mut self, node: NodeId, name: Atom, spelling: Spelling, arity: usize, membrane: usize) {
        let name = name.name();
        let is_qualified =
            spelling == Spelling::Plain && name.split_once('.').is_some_and(|(module, _)| MODULES.contains(&module));
        if is_qualified || &*name == "module" && arity == 1 && membrane > 0 {
            self.fault(Problem::Unsupported("modules and libraries"), node);
        } else if &*name == "$callback" {
            self.fault(Problem::Unsupported("foreign calls"), node);
        }
    }

    fn arguments(&mut self, args: &[NodeId], membrane: usize, socket: impl Fn(&Self, usize) -> Socket) {
        for (index, &arg) in args.iter().enumerate().rev() {
            self.todo.push((arg, membrane, Some(socket(self, index))));
        }
    }

    fn atom(&mut self, datum: Datum, args: &[NodeId], membrane: usize, socket: Option<Socket>) {
        let atom = self.side.atoms.len();
        self.side.atoms.push(FlatAtom { datum, arity: args.len() + usize::from(socket.is_some()), membrane });
        self.arguments(args, membrane, |_, index| Socket::End(End::Port(atom, index)));
        self.wires.extend(socket.map(|socket| [socket, Socket::End(End::Port(atom, args.len()))]));
    }

    fn context(
        &mut self,
        node: NodeId,
        name: Atom,
        links: &[NodeId],
        bundle: Option<Option<Atom>>,
        membrane: usize,
        socket: Option<Socket>,
    ) {
        let (context, span) = (self.side.contexts.len(), self.tree.spans[node].clone());
        self.side.contexts.push(FlatContext {
            name,
            membrane,
            links: links.len() + usize::from(socket.is_some()),
            bundle,
            span,
        });
        self.arguments(links, membrane, |_, index| Socket::End(End::Context(context, index)));
        self.wires.extend(socket.map(|socket| [socket, Socket::End(End::Context(context, links.len()))]));
    }

    /// `(a, b, c)` is `','(a, ','(b, c))`.
    fn tuple(&mut self, items: &[NodeId], membrane: usize, mut socket: Socket) {
        let Some((&last, others)) = items.split_last() else {
            return self.atom(Datum::symbol("()"), &[], membrane, Some(socket));
        };
        for &item in others {
            let atom = self.side.atoms.len();
            self.side.atoms.push(FlatAtom { datum: Datum::Symbol(atoms::COMMA), arity: 3, membrane });
            self.todo.push((item, membrane, Some(Socket::End(End::Port(atom, 0)))));
            self.wires.push([
                std::mem::replace(&mut socket, Socket::End(End::Port(atom, 1))),
                Socket::End(End::Port(atom, 2)),
            ]);
        }
        self.todo.push((last, membrane, Some(socket)));
    }

    /// Follows each wire through its connectors. A ring of connectors is nothing.
    fn finish(mut self) -> Side {
        self.wires.extend(self.open.drain().map(|(name, socket)| [Socket::End(End::Free(name)), socket]));
        let mut beyond = vec![None; self.connectors];
        let both_ways = || self.wires.iter().flat_map(|&[a, b]| [(a, b), (b, a)]);
        for (near, far) in both_ways() {
            if let Socket::Connector(half) = near {
                beyond[half] = Some(far);
            }
        }
        let mut seen = FxHashSet::default();
        for (near, far) in both_ways() {
            let Socket::End(first) = near else { continue };
            let onward = |socket: &Socket| if let Socket::Connector(half) = socket { beyond[half ^ 1] } else { None };
            if let Some(Socket::End(second)) =
                std::iter::successors(Some(far), onward).last().filter(|_| !seen.remove(&first))
            {
                seen.insert(second);
                self.side.links.push([first, second]);
            }
        }
        self.side
    }
}
