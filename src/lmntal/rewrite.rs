//! Applying a rule to a match.
//!
//! The matched atoms are lifted out of their membranes first, and released last. In between, their
//! ports serve as handles on whatever they were linked to. A handle stays right even when two of
//! them turn out to be linked to each other, because each new link is written into both of its ends.
//! The atoms that the rule [keeps](super::kept) are never lifted.

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::commands::Commands;
use super::compiled::{Compiled, Terminal};
use super::graph::{AtomId, Graph, History, Instance, MembraneId, NOWHERE, Port, ROOT, RuleId};
use super::matcher::{Match, grow};
use super::program::Program;
use super::rule::{Gives, Takes};
use super::shape::Shape;
use super::slots::Value;
use crate::guard::Datum;

/// What a rewrite has changed, for the rules that may now apply.
#[derive(Clone, Default)]
pub struct Changes {
    /// Atoms that are new, moved, relinked or gone.
    pub atoms: Vec<AtomId>,
    pub membranes: Vec<MembraneId>,
    /// Whether a membrane got a new parent.
    pub reshaped: bool,
}

impl Changes {
    pub fn clear(&mut self) {
        self.atoms.clear();
        self.membranes.clear();
    }

    /// An atom has another link or another neighbour, and so its membrane may have gained or lost a free link.
    pub fn touch(&mut self, graph: &Graph, atom: AtomId) {
        self.atoms.push(atom);
        self.membranes.extend(Some(graph[atom].membrane).filter(|&home| home != NOWHERE));
    }
}

#[derive(Clone, Copy)]
enum Plug {
    Port(Port),
    /// Whatever this port is linked to.
    Handle(Port),
}

impl Default for Plug {
    fn default() -> Plug {
        Plug::Port(Port::default())
    }
}

#[derive(Clone, Default)]
pub struct Rewriter {
    pub changes: Changes,
    pub commands: Commands,
    /// The rules that are on their way to a membrane of the body.
    arriving: Vec<(usize, Instance)>,
    lifted: Vec<AtomId>,
    atoms: Vec<AtomId>,
    membranes: Vec<MembraneId>,
    /// For each context of the head, handles on the inner and the outer end of each of its links.
    borders: Vec<SmallVec<[(Port, Port); 2]>>,
    /// A plug for each link of the contexts of the body.
    plugs: Vec<Plug>,
}

impl Rewriter {
    pub fn apply(&mut self, program: &Program, graph: &mut Graph, compiled: &Compiled, found: &Match) {
        let owner = found.membranes[0];
        graph.hyperlinks.unused += compiled.rule.guard.slots as u64;
        self.update_constants(program, graph, compiled, found);
        if compiled.kept.is_all {
            return self.changes.membranes.push(owner);
        }
        self.make_room(compiled);
        self.lift_head(graph, compiled, found);
        self.make_membranes(program, graph, compiled, found);
        self.make_atoms(graph, compiled);
        self.place_contexts(program, graph, compiled, found);
        for &[first, second] in &compiled.wiring {
            let (first, second) = (self.port(graph, first, found), self.port(graph, second, found));
            graph.link(first, second);
        }
        self.clear_away(graph, compiled, found);
        compiled
            .commands
            .iter()
            .for_each(|&atom| self.commands.carry_out(program, graph, self.atoms[atom], &mut self.changes));
    }

    #[inline]
    fn make_room(&mut self, compiled: &Compiled) {
        grow(&mut self.atoms, compiled.body_classes.len());
        grow(&mut self.borders, compiled.rule.takes.len());
        grow(&mut self.plugs, compiled.context_links);
    }

    fn make_atoms(&mut self, graph: &mut Graph, compiled: &Compiled) {
        for (index, atom) in compiled.rule.body.atoms.iter().enumerate() {
            if !compiled.kept.body.atoms[index] {
                let (class, membrane) = (compiled.body_classes[index], self.membranes[atom.membrane]);
                self.atoms[index] = graph.add_atom(&atom.datum, atom.arity, class, membrane);
                self.changes.atoms.push(self.atoms[index]);
            }
        }
    }

    fn update_constants(&mut self, program: &Program, graph: &mut Graph, compiled: &Compiled, found: &Match) {
        for &(port, slot) in &compiled.kept.updates {
            if let Value::Constant(datum) = &found.slots[slot] {
                let constant = graph.across(found.port(port)).0;
                graph.rename(constant, datum, program.classes.of(datum, 1));
                self.changes.atoms.extend([found.atoms[port.0], constant]);
            }
        }
    }

    #[inline(always)]
    fn lift(&mut self, graph: &mut Graph, atom: AtomId) {
        graph.lift(atom);
        self.lifted.push(atom);
    }

    /// An atom that is in no membrane, to hold links for a while.
    fn temporary(&mut self, graph: &mut Graph, arity: usize) -> AtomId {
        let atom = graph.add_atom(&Datum::Int(0), arity, 0, ROOT);
        self.lift(graph, atom);
        atom
    }

    fn lift_head(&mut self, graph: &mut Graph, compiled: &Compiled, found: &Match) {
        let (rule, kept) = (&compiled.rule, &compiled.kept.head);
        found.atoms.iter().zip(&kept.atoms).filter(|pair| !pair.1).for_each(|(&atom, _)| self.lift(graph, atom));
        found.membranes[1..rule.head.membranes.len()].iter().for_each(|&membrane| graph.detach(membrane));

        for (context, attachments) in compiled.attachments.iter().enumerate().filter(|pair| !kept.contexts[pair.0]) {
            if let (Takes::Constant(_), Some(port)) = (rule.takes[context], attachments.first().copied().flatten()) {
                self.lift(graph, graph.across(found.port(port)).0);
                continue;
            }
            let border = |(link, attachment): (usize, &Option<_>)| match attachment {
                Some(port) => (found.port(*port), found.port(*port)),
                None => {
                    let (inner, border) = (found.listed[context][link], self.temporary(graph, 2));
                    graph.link(Port(border, 1), graph.across(inner));
                    graph.link(Port(border, 0), inner);
                    (Port(border, 0), Port(border, 1))
                }
            };
            self.borders[context] = attachments.iter().enumerate().map(border).collect();
            // A structure that leaves its membrane, or is dropped, is not part of any process context.
            if let Some(atoms) = ground_atoms(compiled, found, context).filter(|_| !stays(compiled, context)) {
                atoms.iter().for_each(|&atom| graph.lift(atom));
            }
        }
    }

    fn make_membranes(&mut self, program: &Program, graph: &mut Graph, compiled: &Compiled, found: &Match) {
        let rule = &compiled.rule;
        self.membranes.clear();
        self.membranes.push(found.membranes[0]);
        for (membrane, reuse) in rule.body.membranes[1..].iter().zip(&compiled.reuses[1..]) {
            let id = reuse.map_or_else(|| graph.detached_membrane(None), |old| found.membranes[old]);
            graph[id].name = membrane.name;
            self.membranes.push(id);
        }
        // The copies of a process context are made before anything is added beside it.
        if compiled.copies {
            self.copy_processes(graph, compiled, found);
        }
        for (membrane, &id) in rule.body.membranes[1..].iter().zip(&self.membranes[1..]) {
            graph.attach(id, self.membranes[membrane.parent]);
        }
        self.changes.reshaped |= compiled.reshapes;
        compiled.woken.iter().for_each(|&membrane| self.changes.membranes.push(self.membranes[membrane]));
        self.place_rules(program, graph, compiled, found);
    }

    fn place_rules(&mut self, program: &Program, graph: &mut Graph, compiled: &Compiled, found: &Match) {
        let rule = &compiled.rule;
        for (context, (&(_, target, _), &source)) in rule.body.rule_contexts.iter().zip(&rule.rule_sources).enumerate()
        {
            if compiled.own_rules[target] != Some(context) {
                self.arriving
                    .extend(graph[found.membranes[source]].rules.iter().map(|instance| (target, instance.clone())));
            }
        }
        for (&id, own) in self.membranes[1..].iter().zip(&compiled.own_rules[1..]) {
            if own.is_none() {
                graph[id].rules.clear();
            }
        }
        let fresh = |rule: RuleId| Instance {
            rule,
            history: (!program.rules[rule].rule.guard.uniq.is_empty()).then(History::new),
        };
        compiled.inner_rules.iter().for_each(|&(id, target)| self.arriving.push((target, fresh(id))));
        self.add_arriving(graph);
        // The rules of a module travel together, so its first stands for all.
        for (ids, target) in &compiled.loads {
            if ids.first().is_some_and(|&first| !graph[self.membranes[*target]].has_rule(first)) {
                self.arriving.extend(ids.iter().map(|&id| (*target, fresh(id))));
                self.add_arriving(graph);
            }
        }
    }

    /// Rules that are new to a membrane have to look at all that is in it.
    #[inline]
    fn add_arriving(&mut self, graph: &mut Graph) {
        if self.arriving.is_empty() {
            return;
        }
        let mut woken = None;
        for (target, instance) in self.arriving.drain(..) {
            let membrane = &mut graph[self.membranes[target]];
            if membrane.add_rule(instance) && woken.replace(target) != Some(target) {
                self.changes.atoms.extend(membrane.atoms());
                self.changes.membranes.extend(&membrane.children);
            }
        }
    }

    fn handles(&mut self, graph: &mut Graph, count: usize) -> SmallVec<[Port; 2]> {
        let holder = self.temporary(graph, count);
        (0..count as u32).map(|port| Port(holder, port)).collect()
    }

    fn copy_processes(&mut self, graph: &mut Graph, compiled: &Compiled, found: &Match) {
        let rule = &compiled.rule;
        for (index, (context, gives)) in rule.body.contexts.iter().zip(&rule.gives).enumerate() {
            if let Gives::Copy(source) = *gives
                && rule.takes[source] == Takes::Rest
            {
                let (from, handles) =
                    (found.membranes[rule.head.contexts[source].membrane], self.handles(graph, context.links));
                self.copy_process(graph, from, source, self.membranes[context.membrane], &handles);
                self.plug_in(compiled.first_links[index], handles);
            }
        }
    }

    fn plug_in(&mut self, first: usize, handles: SmallVec<[Port; 2]>) {
        self.plugs[first..].iter_mut().zip(handles).for_each(|(plug, handle)| *plug = Plug::Handle(handle));
    }

    fn copy_process(&mut self, graph: &mut Graph, from: MembraneId, source: usize, into: MembraneId, handles: &[Port]) {
        let (order, atoms) = copy_contents(graph, from, into, &mut self.changes);
        let border =
            |port: Port| self.borders[source].iter().position(|border| border.0 == port).map(|link| handles[link]);
        let image = |port: Port| atoms.get(&port.0).map(|&copy| Port(copy, port.1)).or_else(|| border(port));
        let ports: Vec<Port> = order.iter().flat_map(|&atom| graph.ports(atom)).collect();
        for near in ports.into_iter().chain(self.borders[source].iter().map(|border| border.0)) {
            if let (Some(first), Some(second)) = (image(near), image(graph.across(near))) {
                graph.link(first, second);
            }
        }
    }

    fn move_atom(&mut self, graph: &mut Graph, atom: AtomId, into: MembraneId) {
        graph.move_atom(atom, into);
        self.changes.atoms.push(atom);
        self.changes.atoms.extend(graph[atom].ports.iter().map(|far| far.0));
    }

    fn move_contents(&mut self, graph: &mut Graph, from: MembraneId, into: MembraneId) {
        graph[from]
            .atoms()
            .collect::<SmallVec<[AtomId; 8]>>()
            .into_iter()
            .for_each(|atom| self.move_atom(graph, atom, into));
        while let Some(&child) = graph[from].children.last() {
            graph.detach(child);
            graph.attach(child, into);
            self.changes.membranes.push(child);
            self.changes.reshaped = true;
        }
    }

    fn place_contexts(&mut self, program: &Program, graph: &mut Graph, compiled: &Compiled, found: &Match) {
        let rule = &compiled.rule;
        for (index, (context, gives)) in rule.body.contexts.iter().zip(&rule.gives).enumerate() {
            let (first, into) = (compiled.first_links[index], self.membranes[context.membrane]);
            match (*gives, gives_value(compiled, found, *gives)) {
                _ if compiled.kept.body.contexts[index] => {}
                (_, Some(Value::Constant(datum))) => {
                    let atom = graph.add_atom(datum, 1, program.classes.of(datum, 1), into);
                    self.changes.atoms.push(atom);
                    self.plugs[first] = Plug::Port(Port(atom, 0));
                }
                (Gives::Copy(_), Some(Value::Ground(ground))) => {
                    let handles = self.handles(graph, context.links);
                    self.changes.atoms.extend(ground.0.build(graph, into, &handles));
                    self.plug_in(first, handles);
                }
                (Gives::Original(source), _) => {
                    let home = rule.head.contexts[source].membrane;
                    match ground_atoms(compiled, found, source) {
                        Some(atoms) if !stays(compiled, source) => {
                            atoms.iter().for_each(|&atom| self.move_atom(graph, atom, into))
                        }
                        None if compiled.reuses[context.membrane] != Some(home) => {
                            self.move_contents(graph, found.membranes[home], into)
                        }
                        _ => {}
                    }
                    self.plugs[first..]
                        .iter_mut()
                        .zip(&self.borders[source])
                        .for_each(|(plug, border)| *plug = Plug::Handle(border.0));
                }
                _ => {}
            }
        }
    }

    /// The port that an end of a new link is on.
    #[inline(always)]
    fn port(&mut self, graph: &Graph, terminal: Terminal, found: &Match) -> Port {
        let handle = match terminal {
            Terminal::Port(atom, port) => return Port(self.atoms[atom], port as u32),
            Terminal::Context(link) => match self.plugs[link] {
                Plug::Port(port) => return port,
                Plug::Handle(handle) => handle,
            },
            Terminal::Beyond(atom, port) => found.port((atom, port)),
            Terminal::BeyondContext(context, link) => self.borders[context][link].1,
        };
        let far = graph.across(handle);
        self.changes.atoms.push(far.0);
        // The membrane at the far end may have gained or lost a free link.
        if graph[far.0].membrane != NOWHERE && graph[far.0].membrane != self.membranes[0] {
            self.changes.membranes.push(graph[far.0].membrane);
        }
        far
    }

    fn clear_away(&mut self, graph: &mut Graph, compiled: &Compiled, found: &Match) {
        for &context in &compiled.dropped {
            self.lifted.extend(ground_atoms(compiled, found, context).unwrap_or(&[]));
        }
        compiled
            .dissolved
            .iter()
            .for_each(|&membrane| graph.discard(found.membranes[membrane], &mut self.changes.atoms));
        self.lifted.iter().for_each(|&atom| graph.release(atom));
        self.changes.atoms.append(&mut self.lifted);
    }
}

/// Copies all that is in one membrane into another, without links. Gives the originals, and the copy of each.
pub fn copy_contents(
    graph: &mut Graph,
    from: MembraneId,
    into: MembraneId,
    changes: &mut Changes,
) -> (Vec<AtomId>, FxHashMap<AtomId, AtomId>) {
    let (mut membranes, mut originals, mut copies) = (FxHashMap::default(), Vec::new(), FxHashMap::default());
    for old in graph.inward([from]) {
        let new = if old == from { into } else { graph.add_membrane(graph[old].name, membranes[&graph[old].parent]) };
        if old != from {
            graph[new].rules = graph[old].rules.clone();
        }
        membranes.insert(old, new);
        changes.membranes.push(new);
        let first = originals.len();
        originals.extend(graph[old].atoms());
        for &atom in &originals[first..] {
            let copy =
                graph.add_atom(&graph[atom].datum.clone(), graph[atom].ports.len(), graph[atom].class as usize, new);
            copies.insert(atom, copy);
            changes.atoms.push(copy);
        }
    }
    (originals, copies)
}

/// The memory that a copy of a membrane takes.
pub fn membrane_bytes(graph: &Graph, membrane: MembraneId) -> usize {
    graph.inward([membrane]).iter().map(|&id| Graph::MEMBRANE_BYTES + graph[id].atom_count * Graph::ATOM_BYTES).sum()
}

/// The memory that a rewrite would take for its copies of contexts.
pub fn bytes_copied(graph: &Graph, compiled: &Compiled, found: &Match) -> usize {
    let size = |source: usize| match ground_atoms(compiled, found, source) {
        Some(atoms) => atoms.len() * (Graph::ATOM_BYTES + Shape::ATOM_BYTES),
        None if compiled.rule.takes[source] == Takes::Rest => {
            membrane_bytes(graph, found.membranes[compiled.rule.head.contexts[source].membrane])
        }
        None => 0,
    };
    compiled.rule.gives.iter().map(|gives| if let Gives::Copy(source) = *gives { size(source) } else { 0 }).sum()
}

fn gives_value<'a>(compiled: &Compiled, found: &'a Match, gives: Gives) -> Option<&'a Value> {
    match gives {
        Gives::Constant(slot) => Some(&found.slots[slot]),
        Gives::Original(source) | Gives::Copy(source) => match compiled.rule.takes[source] {
            Takes::Ground(slot) => Some(&found.slots[slot]),
            _ => None,
        },
    }
}

fn ground_atoms<'a>(compiled: &Compiled, found: &'a Match, context: usize) -> Option<&'a [AtomId]> {
    if let Some(Value::Ground(ground)) = gives_value(compiled, found, Gives::Original(context)) {
        Some(&ground.1)
    } else {
        None
    }
}

/// Whether a ground structure is kept in the membrane of the rule, where it was.
fn stays(compiled: &Compiled, context: usize) -> bool {
    let rule = &compiled.rule;
    let used = rule.gives.iter().position(|gives| *gives == Gives::Original(context));
    rule.head.contexts[context].membrane == 0 && used.is_some_and(|used| rule.body.contexts[used].membrane == 0)
}
