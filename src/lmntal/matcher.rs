//! Runs match plans, by backtracking over their searches.

use smallvec::SmallVec;

use super::flatten::End;
use super::graph::{AtomId, Graph, Instance, MembraneId, Port, Tuple};
use super::ground::Claims;
use super::plan::{Op, Plan};
use super::program::{Compiled, Program};
use super::rule::Takes;
use super::shape::Shape;
use crate::guard::{Datum, Operands, Slot};

/// How many candidates are tried between two looks at the clock.
pub const TRIES_PER_CHECK: u32 = 1 << 16;

#[derive(Clone, Default)]
pub enum Value {
    #[default]
    Nothing,
    Constant(Datum),
    Ground(Box<(Shape, Vec<AtomId>)>),
}

/// What each part of a head has matched.
#[derive(Clone, Default)]
pub struct Match {
    pub atoms: Vec<AtomId>,
    pub membranes: Vec<MembraneId>,
    pub slots: Vec<Value>,
    /// For each listed link of each process context, its end inside the context.
    pub listed: Vec<SmallVec<[Port; 2]>>,
    /// The instance of the rule, and what goes into its history.
    pub instance: usize,
    pub tuples: Vec<Tuple>,
}

#[derive(Clone, Default)]
pub struct Matcher {
    pub found: Match,
    claims: Claims,
    /// Each search that is open: its place in the plan, and its next candidate.
    choices: Vec<(usize, usize)>,
    /// The atoms of ground structures that were looked at. A change to one may make a match.
    pub inspected: Vec<AtomId>,
    tried: u32,
    gave_up: bool,
}

/// What a match is made against.
#[derive(Clone, Copy)]
pub struct Scene<'a> {
    pub program: &'a Program,
    pub graph: &'a Graph,
    pub compiled: &'a Compiled,
    pub plan: &'a Plan,
    /// Whether the host wants the search given up.
    pub is_stopped: &'a dyn Fn() -> bool,
}

impl Operands for Vec<Value> {
    #[inline]
    fn small(&self, slot: Slot) -> Option<i64> {
        if let Value::Constant(Datum::Int(value)) = self[slot] { Some(value) } else { None }
    }

    #[inline]
    fn define_small(&mut self, slot: Slot, value: i64) -> Option<()> {
        self.define(slot, Datum::Int(value));
        Some(())
    }

    #[inline]
    fn datum(&mut self, slot: Slot) -> Option<Datum> {
        if let Value::Constant(datum) = &self[slot] { Some(datum.clone()) } else { None }
    }

    fn is_ground(&mut self, slot: Slot) -> bool {
        !matches!(self[slot], Value::Nothing)
    }

    fn equal(&mut self, left: Slot, right: Slot) -> Option<bool> {
        Some(match (&self[left], &self[right]) {
            (Value::Constant(left), Value::Constant(right)) => left == right,
            (Value::Ground(left), Value::Ground(right)) => left.0 == right.0,
            (Value::Ground(ground), Value::Constant(datum)) | (Value::Constant(datum), Value::Ground(ground)) => {
                matches!(&ground.0.atoms[..], [(only, 1, _)] if only == datum)
            }
            _ => return None,
        })
    }

    #[inline]
    fn define(&mut self, slot: Slot, value: Datum) {
        self[slot] = Value::Constant(value);
    }

    fn copy(&mut self, to: Slot, from: Slot) -> bool {
        self.datum(from).map(|datum| self.define(to, datum)).is_some()
    }
}

impl Match {
    #[inline]
    pub fn port(&self, (atom, port): (usize, usize)) -> Port {
        Port(self.atoms[atom], port as u32)
    }
}

impl Matcher {
    /// Makes room for a match of this rule in `owner`. The caller then fills in where it starts.
    #[inline]
    pub fn prepare(&mut self, compiled: &Compiled, owner: MembraneId) {
        fn grow<T: Default>(items: &mut Vec<T>, length: usize) {
            if items.len() < length {
                items.resize_with(length, T::default);
            }
        }
        grow(&mut self.found.atoms, compiled.rule.head.atoms.len());
        grow(&mut self.found.membranes, compiled.rule.head.membranes.len());
        grow(&mut self.found.slots, compiled.rule.guard.slots);
        grow(&mut self.found.listed, compiled.rule.takes.len());
        self.found.membranes[0] = owner;
        self.choices.clear();
    }

    /// Whether a search was cut short since this was last asked.
    pub fn gave_up(&mut self) -> bool {
        std::mem::take(&mut self.gave_up)
    }

    /// Finds the first match, or with `again` the next. Histories are not looked at.
    pub fn find(&mut self, scene: &Scene<'_>, again: bool) -> bool {
        let mut next = if again { self.choices.pop() } else { Some((0, 0)) };
        while let Some((mut at, mut candidate)) = next {
            self.tried = self.tried % TRIES_PER_CHECK + 1;
            if self.tried == TRIES_PER_CHECK && (scene.is_stopped)() {
                (self.tried, self.gave_up) = (self.tried - 1, true);
                return false;
            }
            while at < scene.plan.ops.len() && self.perform(scene, at, std::mem::take(&mut candidate)) {
                at += 1;
            }
            if at == scene.plan.ops.len() && self.exits_hold(scene) {
                return true;
            }
            next = self.choices.pop();
        }
        false
    }

    #[inline]
    fn perform(&mut self, scene: &Scene<'_>, at: usize, candidate: usize) -> bool {
        let (graph, head, found) = (scene.graph, &scene.compiled.rule.head, &mut self.found);
        match scene.plan.ops[at] {
            Op::Follow { from, to } => {
                let far = graph.across(found.port(from));
                found.atoms[to.0] = far.0;
                far.1 as usize == to.1
                    && graph[far.0].ports.len() == head.atoms[to.0].arity
                    && graph[far.0].datum == head.atoms[to.0].datum
            }
            Op::Joined(first, second) => graph.across(found.port(first)) == found.port(second),
            Op::Inside { atom, membrane, binds } => {
                settle(&mut found.membranes[membrane], graph[found.atoms[atom]].membrane, binds)
            }
            Op::Parent { child, parent, binds } => {
                let outer = graph[found.membranes[child]].parent;
                outer != super::graph::NOWHERE && settle(&mut found.membranes[parent], outer, binds)
            }
            Op::Membrane { membrane, ref rivals, has_rules } => {
                let id = found.membranes[membrane];
                graph[id].name == head.membranes[membrane].name
                    && (has_rules || graph[id].rules.is_empty())
                    && rivals.iter().all(|&rival| found.membranes[rival] != id)
            }
            Op::Distinct { atom, ref rivals } => rivals.iter().all(|&rival| found.atoms[rival] != found.atoms[atom]),
            Op::Constant { slot, port, membrane } => {
                let node = &graph[graph.across(found.port(port)).0];
                found.slots[slot] = Value::Constant(node.datum.clone());
                node.ports.len() == 1 && node.membrane == found.membranes[membrane]
            }
            Op::Guard(step) => scene.compiled.rule.guard.steps[step].holds(&mut found.slots),
            Op::SearchAtom(atom) => {
                let candidates =
                    graph[found.membranes[head.atoms[atom].membrane]].of_class(scene.compiled.head_classes[atom]);
                choose(&mut self.choices, at, candidates, candidate).map(|chosen| found.atoms[atom] = chosen).is_some()
            }
            Op::SearchMembrane(membrane) => {
                let candidates = &graph[found.membranes[head.membranes[membrane].parent]].children;
                choose(&mut self.choices, at, candidates, candidate)
                    .map(|chosen| found.membranes[membrane] = chosen)
                    .is_some()
            }
            Op::Complete => self.complete(scene),
            Op::Listed { context, link } => self.listed(scene, at, context, link, candidate),
            Op::Closed(context) => {
                self.free_ends(scene, context).iter().all(|end| self.found.listed[context].contains(end))
            }
        }
    }

    fn complete(&mut self, scene: &Scene<'_>) -> bool {
        let (graph, compiled, rule) = (scene.graph, scene.compiled, &scene.compiled.rule);
        self.claims.reset(graph.nodes.len());
        self.found.atoms[..rule.head.atoms.len()].iter().for_each(|&atom| _ = self.claims.claim(atom));
        let mut taken: SmallVec<[usize; 8]> = SmallVec::from_elem(0, rule.head.membranes.len());
        for ((takes, context), attachments) in rule.takes.iter().zip(&rule.head.contexts).zip(&compiled.attachments) {
            let count = match (*takes, attachments.first()) {
                (Takes::Constant(_), Some(&Some(port))) => {
                    self.claims.claim(graph.across(self.found.port(port)).0).then_some(1)
                }
                (Takes::Ground(slot), _) => self.ground(graph, slot, attachments, context.membrane),
                _ => Some(0),
            };
            let Some(count) = count else { return false };
            taken[context.membrane] += count;
        }
        let is_exact = |membrane: usize| {
            let actual = &graph[self.found.membranes[membrane]];
            actual.atom_count
                == taken[membrane] + rule.head.atoms.iter().filter(|atom| atom.membrane == membrane).count()
                && actual.children.len()
                    == rule.head.membranes[1..].iter().filter(|inner| inner.parent == membrane).count()
        };
        (1..taken.len()).all(|membrane| rule.rest_of(membrane).is_some() || is_exact(membrane))
            && scene.plan.late.iter().all(|&step| rule.guard.steps[step].holds(&mut self.found.slots))
    }

    /// Gives how many atoms the structure has.
    fn ground(
        &mut self,
        graph: &Graph,
        slot: Slot,
        attachments: &[Option<(usize, usize)>],
        membrane: usize,
    ) -> Option<usize> {
        let from: SmallVec<[Port; 2]> = attachments.iter().flatten().map(|&port| self.found.port(port)).collect();
        let mut atoms = Vec::new();
        // The structure of the last match may be as large as this one.
        self.found.slots[slot] = Value::Nothing;
        let shape = Shape::find(graph, &from, self.found.membranes[membrane], &mut self.claims, &mut atoms);
        // A change to a lone constant changes the port that it is on, which wakes the rule anyway.
        if atoms.first().is_some_and(|&first| graph[first].ports.len() > 1) {
            self.inspected.extend(&atoms);
        }
        let count = atoms.len();
        self.found.slots[slot] = Value::Ground(Box::new((shape?, atoms)));
        Some(count)
    }

    fn matched_membranes(&self, scene: &Scene<'_>) -> &[MembraneId] {
        &self.found.membranes[..scene.compiled.rule.head.membranes.len()]
    }

    /// Whether a process context takes `atom`.
    fn takes(&self, scene: &Scene<'_>, context: usize, atom: AtomId) -> bool {
        let home = self.found.membranes[scene.compiled.rule.head.contexts[context].membrane];
        !self.claims.has(atom)
            && scene.graph.outward(scene.graph[atom].membrane).find(|id| self.matched_membranes(scene).contains(id))
                == Some(home)
    }

    /// The ports in a process context whose links leave it.
    fn free_ends(&self, scene: &Scene<'_>, context: usize) -> Vec<Port> {
        let (graph, home) = (scene.graph, self.found.membranes[scene.compiled.rule.head.contexts[context].membrane]);
        let inner = graph.inward(
            graph[home].children.iter().copied().filter(|child| !self.matched_membranes(scene).contains(child)),
        );
        let atoms =
            inner.iter().chain([&home]).flat_map(|&id| graph[id].atoms()).filter(|&atom| !self.claims.has(atom));
        let ports = atoms.flat_map(|atom| (0..graph[atom].ports.len() as u32).map(move |port| Port(atom, port)));
        ports.filter(|&port| !self.takes(scene, context, graph.across(port).0)).collect()
    }

    fn listed(&mut self, scene: &Scene<'_>, at: usize, context: usize, link: usize, candidate: usize) -> bool {
        let (graph, attachments) = (scene.graph, &scene.compiled.attachments[context]);
        self.found.listed[context].truncate(link);
        let end = match scene.compiled.rule.partners.get(&End::Context(context, link)) {
            Some(&End::Port(atom, port)) => Some(graph.across(self.found.port((atom, port)))),
            Some(&End::Context(other, back)) if (other, back) < (context, link) => {
                Some(graph.across(self.found.listed[other][back]))
            }
            _ => {
                let ends = self.free_ends(scene, context);
                choose(&mut self.choices, at, &ends, candidate)
            }
        };
        let is_wire = |end: Port| {
            attachments[link].is_some() && attachments.iter().flatten().any(|&port| self.found.port(port) == end)
        };
        let end = end.filter(|&end| {
            !self.found.listed[context].contains(&end) && (self.takes(scene, context, end.0) || is_wire(end))
        });
        end.map(|end| self.found.listed[context].push(end)).is_some()
    }

    fn exits_hold(&self, scene: &Scene<'_>) -> bool {
        scene.compiled.exits.iter().all(|&(end, membrane)| {
            let near = match end {
                End::Port(atom, port) => self.found.port((atom, port)),
                End::Context(context, link) => self.found.listed[context][link],
                End::Free(_) => return true,
            };
            scene
                .graph
                .outward(scene.graph[scene.graph.across(near).0].membrane)
                .all(|id| id != self.found.membranes[membrane])
        })
    }

    /// Whether this instance of the rule has yet to fire on the match. If so it is the one chosen.
    #[inline]
    pub fn is_new_to(&mut self, scene: &Scene<'_>, index: usize) -> bool {
        self.found.instance = index;
        let Instance { history: Some(history), .. } = &scene.graph[self.found.membranes[0]].rules[index] else {
            return true;
        };
        let shape = |&slot: &Slot| match &self.found.slots[slot] {
            Value::Ground(ground) => ground.0.clone(),
            Value::Constant(datum) => Shape::constant(datum.clone(), scene.program.class(datum, 1) as u32),
            Value::Nothing => Shape::default(),
        };
        self.found.tuples = scene
            .compiled
            .rule
            .guard
            .uniq
            .iter()
            .map(|operands| operands.iter().map(shape).collect())
            .enumerate()
            .collect();
        !self.found.tuples.iter().any(|tuple| history.contains(tuple))
    }
}

#[inline]
fn settle(known: &mut MembraneId, found: MembraneId, binds: bool) -> bool {
    if binds {
        *known = found;
    }
    *known == found
}

#[inline]
fn choose<T: Copy>(choices: &mut Vec<(usize, usize)>, at: usize, candidates: &[T], index: usize) -> Option<T> {
    if index + 1 < candidates.len() {
        choices.push((at, index + 1));
    }
    candidates.get(index).copied()
}
