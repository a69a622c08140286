//! The rules that are not written in LMNtal: arithmetic in bodies, and copying or deleting a membrane of any name.

use super::graph::{AtomId, Graph, MembraneId, Port, RuleId};
use super::program::{BuiltIn, Program};
use super::rewrite::{Changes, copy_contents, membrane_bytes};
use crate::guard::Datum;

/// What made a step.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fired {
    Rule(u32),
    Arithmetic,
    CopyMembrane,
    KillMembrane,
}

/// A built-in rule that applies to an atom.
pub enum Application {
    Value(Datum),
    /// Each has the name of its tag.
    Copy(Datum),
    Kill(Datum),
}

/// The constant on a port, if it is in the same membrane.
pub fn constant(graph: &Graph, atom: AtomId, port: usize) -> Option<&Datum> {
    let (node, far) = (&graph[atom], &graph[graph[atom].ports[port].0]);
    (far.ports.len() == 1 && far.membrane == node.membrane).then_some(&far.datum)
}

/// The membrane beside an atom that its first link leads into.
fn subject(graph: &Graph, atom: AtomId) -> Option<MembraneId> {
    graph.outward(graph[graph[atom].ports[0].0].membrane).find(|&id| graph[id].parent == graph[atom].membrane)
}

/// Takes out an atom, and the constants on these ports of it.
pub fn consume(graph: &mut Graph, atom: AtomId, ports: std::ops::Range<usize>, changes: &mut Changes) {
    changes.membranes.push(graph[atom].membrane);
    for port in ports {
        remove(graph, graph[atom].ports[port].0, changes);
    }
    remove(graph, atom, changes);
}

fn remove(graph: &mut Graph, atom: AtomId, changes: &mut Changes) {
    graph.lift(atom);
    graph.release(atom);
    changes.atoms.push(atom);
}

/// Adds an atom whose ports lead to these.
fn attach(program: &Program, graph: &mut Graph, name: &Datum, home: MembraneId, ends: &[Port], changes: &mut Changes) {
    let atom = graph.add_atom(name, ends.len(), program.classes.of(name, ends.len()), home);
    changes.atoms.push(atom);
    for (port, &end) in graph.ports(atom).zip(ends) {
        graph.link(port, end);
        changes.touch(graph, end.0);
    }
}

/// Replaces a call by `value` on its last port. Its other ports have constants.
pub fn give_result(program: &Program, graph: &mut Graph, call: AtomId, value: &Datum, changes: &mut Changes) {
    let (home, last) = (graph[call].membrane, graph[call].ports.len() - 1);
    let result = graph[call].ports[last];
    consume(graph, call, 0..last, changes);
    attach(program, graph, value, home, &[result], changes);
}

/// The ports inside a membrane whose links leave it.
fn free_ends(graph: &Graph, membrane: MembraneId) -> Vec<Port> {
    let inside = graph.inward([membrane]);
    let is_inside: rustc_hash::FxHashSet<MembraneId> = inside.iter().copied().collect();
    let ports = inside.iter().flat_map(|&id| graph[id].atoms()).flat_map(|atom| graph.ports(atom));
    ports.filter(|&port| !is_inside.contains(&graph[graph.across(port).0].membrane)).collect()
}

impl Application {
    #[inline]
    pub fn find(program: &Program, graph: &Graph, atom: AtomId) -> Option<Application> {
        let tag = |rule: RuleId| {
            subject(graph, atom).filter(|_| graph[graph[atom].membrane].has_rule(rule))?;
            constant(graph, atom, 1).filter(|tag| matches!(tag, Datum::Symbol(_))).cloned()
        };
        match program.classes[graph[atom].class].built_in? {
            BuiltIn::Arithmetic(function) => {
                function(constant(graph, atom, 0)?, constant(graph, atom, 1)?).map(Application::Value)
            }
            BuiltIn::CopyMembrane(rule) => tag(rule).map(Application::Copy),
            BuiltIn::KillMembrane(rule) => tag(rule).map(Application::Kill),
        }
    }

    pub fn fired(&self) -> Fired {
        match self {
            Application::Value(_) => Fired::Arithmetic,
            Application::Copy(_) => Fired::CopyMembrane,
            Application::Kill(_) => Fired::KillMembrane,
        }
    }

    /// The memory that it would take for a copy.
    pub fn bytes(&self, graph: &Graph, atom: AtomId) -> usize {
        if let Application::Copy(_) = self { subject(graph, atom).map_or(0, |id| membrane_bytes(graph, id)) } else { 0 }
    }

    pub fn apply(&self, program: &Program, graph: &mut Graph, atom: AtomId, changes: &mut Changes) {
        match self {
            Application::Value(value) => give_result(program, graph, atom, value, changes),
            Application::Copy(tag) => copy(program, graph, atom, tag, changes),
            Application::Kill(tag) => kill(program, graph, atom, tag, changes),
        }
    }
}

/// `nlmem.copy(M, Tag, R)`: each free link forks at a new `Tag(Original, Copy, Outside)`, and that of `M` goes on to `R`.
fn copy(program: &Program, graph: &mut Graph, call: AtomId, tag: &Datum, changes: &mut Changes) {
    let Some(original) = subject(graph, call) else { return };
    let (home, free) = (graph[call].membrane, free_ends(graph, original));
    let twin = graph.add_membrane(graph[original].name, home);
    graph[twin].rules = graph[original].rules.clone();
    let (atoms, copies) = copy_contents(graph, original, twin, changes);
    let image = |port: Port| copies.get(&port.0).map(|&copy| Port(copy, port.1));
    for port in atoms.into_iter().flat_map(|atom| graph.ports(atom)).collect::<Vec<_>>() {
        image(port).zip(image(graph.across(port))).inspect(|&(near, far)| graph.link(near, far));
    }
    // `R` may itself lead into the membrane, so the fork of `M` comes last.
    let handle = graph[call].ports[0];
    for end in free.into_iter().filter(|&end| end != handle).chain([handle]) {
        let outside = graph.across(if end == handle { Port(call, 2) } else { end });
        image(end).inspect(|&copy| attach(program, graph, tag, home, &[end, copy, outside], changes));
    }
    consume(graph, call, 1..2, changes);
}

/// `nlmem.kill(M, Tag)`: each free link but `M` ends in a new `Tag`.
fn kill(program: &Program, graph: &mut Graph, call: AtomId, tag: &Datum, changes: &mut Changes) {
    let Some(membrane) = subject(graph, call) else { return };
    let outside: Vec<Port> =
        free_ends(graph, membrane).into_iter().map(|end| graph.across(end)).filter(|far| far.0 != call).collect();
    outside.into_iter().for_each(|end| attach(program, graph, tag, graph[call].membrane, &[end], changes));
    graph.detach(membrane);
    graph.discard(membrane, &mut changes.atoms);
    consume(graph, call, 1..2, changes);
}
