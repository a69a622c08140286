//! One side of a rule, without its abbreviations: atoms and contexts whose ports are joined in pairs.

use std::ops::Range;

use rustc_hash::{FxHashMap, FxHashSet};

use super::parser::{Fault, Node, NodeId, Spelling, Tree};
use crate::diagnostic::Problem;
use crate::guard::Datum;
use crate::term::{Atom, atoms};

pub struct FlatAtom {
    pub datum: Datum,
    pub arity: usize,
    pub membrane: usize,
    /// Whether it is written inside another atom.
    pub is_argument: bool,
}

impl FlatAtom {
    pub fn is_fusion(&self) -> bool {
        self.arity == 2 && self.datum == Datum::symbol("><")
    }

    /// Whether it is carried out in the step that makes it.
    pub fn is_command(&self) -> bool {
        matches!(self.datum, Datum::Symbol(name) if matches!((&*name.name(), self.arity), ("><", 2) | ("$callback", 1..)))
    }
}

/// The first one is the membrane that holds the rule.
#[derive(Clone, Copy, Default)]
pub struct FlatMembrane {
    pub name: Option<Atom>,
    pub parent: usize,
    pub stable: bool,
}

pub struct FlatContext {
    pub node: NodeId,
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
    /// The link names that find no partner, and those that occur too often in one membrane.
    pub free: FxHashSet<Atom>,
    pub crowded: FxHashMap<Atom, usize>,
    /// The module that each dotted name calls for, with its membrane and its place.
    pub modules: Vec<(Atom, usize, Range<usize>)>,
}

impl Side {
    /// How many atoms and membranes are written directly in a membrane.
    pub fn size_of(&self, membrane: usize) -> (usize, usize) {
        let atoms = self.atoms.iter().filter(|atom| atom.membrane == membrane).count();
        (atoms, self.membranes[1..].iter().filter(|inner| inner.parent == membrane).count())
    }
    /// How many membranes lie between the rule and what is in this one.
    pub fn depth(&self, membrane: usize) -> usize {
        std::iter::successors(Some(membrane), |&inner| Some(self.membranes[inner].parent))
            .take_while(|&outer| outer != 0)
            .count()
    }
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
    /// The occurrences of link names in each membrane.
    named: Vec<Vec<(Atom, Socket)>>,
    connectors: usize,
}

pub fn flatten(tree: &Tree, items: &[NodeId], typed: &FxHashSet<Atom>, faults: &mut Vec<Fault>) -> Side {
    let side = Side { membranes: vec![FlatMembrane::default()], ..Side::default() };
    let todo = items.iter().rev().map(|&item| (item, 0, None)).collect();
    let mut flattener =
        Flattener { tree, typed, faults, side, todo, wires: Vec::new(), named: vec![Vec::new()], connectors: 0 };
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
                    self.note_module(node, *name, *spelling, membrane);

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
                self.named[membrane].push((*name, socket));
            }
            (Node::Hyperlink { name, .. }, Some(_)) => self.context(node, *name, &[], None, membrane, socket),
            (Node::Link(name) | Node::Hyperlink { name, .. }, None) => {
                self.fault(Problem::Rule(format!("link {name} is not the argument of anything")), node)
            }
            (&Node::Membrane { name, ref items, stable }, _) => {
                let inner = self.side.membranes.len();
                self.side.membranes.push(FlatMembrane { name, parent: membrane, stable });
                self.named.push(Vec::new());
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

    fn note_module(&mut self, node: NodeId, name: Atom, spelling: Spelling, membrane: usize) {
        let name = name.name();
        if let Some((module, _)) =
            name.split_once('.').filter(|_| spelling == Spelling::Plain && name.starts_with(char::is_lowercase))
        {
            let start = self.tree.spans[node].start;
            self.side.modules.push((Atom::new(module), membrane, start..start + name.len()));
        }
    }

    fn arguments(&mut self, args: &[NodeId], membrane: usize, socket: impl Fn(&Self, usize) -> Socket) {
        for (index, &arg) in args.iter().enumerate().rev() {
            self.todo.push((arg, membrane, Some(socket(self, index))));
        }
    }

    fn atom(&mut self, datum: Datum, args: &[NodeId], membrane: usize, socket: Option<Socket>) {
        let atom = self.side.atoms.len();
        self.side.atoms.push(FlatAtom {
            datum,
            arity: args.len() + usize::from(socket.is_some()),
            membrane,
            is_argument: matches!(socket, Some(Socket::End(_))),
        });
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
            node,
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
            self.side.atoms.push(FlatAtom {
                datum: Datum::Symbol(atoms::COMMA),
                arity: 3,
                membrane,
                is_argument: true,
            });
            self.todo.push((item, membrane, Some(Socket::End(End::Port(atom, 0)))));
            self.wires.push([
                std::mem::replace(&mut socket, Socket::End(End::Port(atom, 1))),
                Socket::End(End::Port(atom, 2)),
            ]);
        }
        self.todo.push((last, membrane, Some(socket)));
    }

    /// Pairs link names from the inside out. A name that has found its partner is free for other uses outside.
    fn pair_names(&mut self) {
        while let Some(mut occurrences) = self.named.pop() {
            let membrane = self.named.len();
            occurrences.sort_by_key(|occurrence| occurrence.0.number());
            for same in occurrences.chunk_by(|a, b| a.0 == b.0) {
                match *same {
                    [first, second] => self.wires.push([first.1, second.1]),
                    [(name, socket)] if membrane == 0 => {
                        self.side.free.insert(name);
                        self.wires.push([Socket::End(End::Free(name)), socket]);
                    }
                    [only] => self.named[self.side.membranes[membrane].parent].push(only),
                    _ => _ = self.side.crowded.insert(same[0].0, same.len()),
                }
            }
        }
    }

    /// Follows each wire through its connectors. A ring of connectors is nothing.
    fn finish(mut self) -> Side {
        self.pair_names();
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
