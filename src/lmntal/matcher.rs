//! Runs match plans, by backtracking over their searches.

use smallvec::SmallVec;

use super::compiled::Compiled;
use super::flatten::End;
use super::graph::{AtomId, Graph, History, MembraneId, Port, Tuple};
use super::ground::Claims;
use super::index::Index;
use super::plan::{Fit, Key, Op, Plan, Reading};
use super::program::Program;
use super::rule::Takes;
use super::shape::Shape;
use super::slots::{Slots, Value};
use crate::guard::Slot;

/// How many candidates are tried between two looks at the clock.
pub const TRIES_PER_CHECK: u32 = 1 << 16;

/// What each part of a head has matched.
#[derive(Clone, Default)]
pub struct Match {
    pub atoms: Vec<AtomId>,
    pub membranes: Vec<MembraneId>,
    pub slots: Vec<Value>,
    /// For each listed link of each process context, its end inside the context.
    pub listed: Vec<SmallVec<[Port; 2]>>,
    /// What goes into the history of the rule.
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
    /// The same for the hyperlinks whose ends were counted.
    pub counted: Vec<u64>,
    /// What looks for the patterns of negative conditions.
    inner: Option<Box<Matcher>>,
    tried: u32,
    gave_up: bool,
}

/// What a match is made against.
#[derive(Clone, Copy)]
pub struct Scene<'a> {
    pub program: &'a Program,
    pub graph: &'a Graph,
    pub index: &'a Index,
    pub compiled: &'a Compiled,
    pub plan: &'a Plan,
    /// Whether the host wants the search given up.
    pub is_stopped: &'a dyn Fn() -> bool,
}

impl Match {
    #[cold]
    fn widen(&mut self, width: usize) {
        grow(&mut self.atoms, width);
        grow(&mut self.membranes, width);
        grow(&mut self.slots, width);
        grow(&mut self.listed, width);
    }
    #[inline]
    pub fn port(&self, (atom, port): (usize, usize)) -> Port {
        Port(self.atoms[atom], port as u32)
    }

    #[inline(always)]
    fn fits(&self, graph: &Graph, fit: &Fit, id: MembraneId) -> bool {
        let actual = &graph[id];
        actual.name == fit.name
            && (fit.may_have_rules || actual.rules.is_empty())
            && fit.size.is_none_or(|size| size == (actual.atom_count, actual.children.len()))
            && fit.rivals.iter().all(|&rival| self.membranes[rival] != id)
    }

    #[inline(always)]
    fn read(&mut self, graph: &Graph, reading: &Reading) -> bool {
        let node = &graph[graph.across(self.port(reading.port)).0];
        self.slots[reading.slot].set(&node.datum);
        node.ports.len() == 1 && node.membrane == self.membranes[reading.membrane]
    }
}

impl Matcher {
    /// Makes room for a match of this rule in `owner`. The caller then fills in where it starts.
    #[inline(always)]
    pub fn prepare(&mut self, compiled: &Compiled, owner: MembraneId) {
        if self.found.atoms.len() < compiled.width {
            self.found.widen(compiled.width);
        }
        self.found.membranes[0] = owner;
        self.choices.clear();
    }

    #[inline]
    pub fn forget_sights(&mut self) {
        self.inspected.clear();
        self.counted.clear();
    }

    /// Whether a search was cut short since this was last asked.
    pub fn gave_up(&mut self) -> bool {
        std::mem::take(&mut self.gave_up)
    }

    /// Finds the first match, or with `again` the next. Histories are not looked at.
    #[inline(always)]
    pub fn find(&mut self, scene: &Scene<'_>, again: bool) -> bool {
        let mut next = if again { self.choices.pop() } else { Some((0, 0)) };
        while let Some((mut at, mut candidate)) = next {
            self.tried = self.tried.saturating_add(1);
            if self.tried >= TRIES_PER_CHECK {
                if (scene.is_stopped)() {
                    self.gave_up = true;
                    return false;
                }
                self.tried -= TRIES_PER_CHECK;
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
            Op::Follow { from, to, ref name, arity } => {
                let far = graph.across(found.port(from));
                found.atoms[to.0] = far.0;
                far.1 as usize == to.1 && graph[far.0].ports.len() == arity && graph[far.0].datum == *name
            }
            Op::Joined(first, second) => graph.across(found.port(first)) == found.port(second),
            Op::Inside { atom, membrane, binds } => {
                settle(&mut found.membranes[membrane], graph[found.atoms[atom]].membrane, binds)
            }
            Op::Parent { child, parent, binds } => {
                let outer = graph[found.membranes[child]].parent;
                outer != super::graph::NOWHERE && settle(&mut found.membranes[parent], outer, binds)
            }
            Op::Membrane(ref fit) => found.fits(graph, fit, found.membranes[fit.membrane]),
            Op::Distinct { atom, ref rivals } => rivals.iter().all(|&rival| found.atoms[rival] != found.atoms[atom]),
            Op::Guard(ref readings, ref steps) => {
                readings.iter().all(|reading| found.read(graph, reading)) && {
                    let mut slots = Slots { values: &mut found.slots, graph, counted: &mut self.counted };
                    steps.iter().all(|step| step.holds(&mut slots))
                }
            }
            Op::SearchAtom(atom) => {
                let (wanted, class) = (&head.atoms[atom], scene.compiled.head_classes[atom]);
                let candidates = graph[found.membranes[wanted.membrane]].of_class(class);
                let Some(chosen) = choose(&mut self.choices, at, candidates, candidate) else { return false };
                found.atoms[atom] = chosen;
                // A proposition may look for an atom that no rule does, and that has no class.
                class != 0 || graph[chosen].datum == wanted.datum && graph[chosen].ports.len() == wanted.arity
            }
            Op::LookUp { port, key, is_placed } => self.look_up(scene, at, (port, key, is_placed), candidate),
            Op::SearchMembrane(ref fit) => {
                let candidates = &graph[found.membranes[head.membranes[fit.membrane].parent]].children;
                let unfit = candidates[candidate..].iter().take_while(|&&id| !found.fits(graph, fit, id)).count();
                self.tried = self.tried.saturating_add(unfit as u32);
                let chosen = choose(&mut self.choices, at, candidates, candidate + unfit);
                chosen.map(|chosen| found.membranes[fit.membrane] = chosen).is_some()
            }
            Op::Apart(ref ports) => {
                ports.iter().all(|&port| !found.atoms[..head.atoms.len()].contains(&graph.across(found.port(port)).0))
            }
            Op::Claim => self.claim(scene),
            Op::Absent(negation) => self.is_absent(scene, negation),
            Op::Listed { context, link } => self.listed(scene, at, context, link, candidate),
            Op::Closed(context) => self.is_closed(scene, context),
        }
    }

    #[inline(never)]
    fn look_up(
        &mut self,
        scene: &Scene<'_>,
        at: usize,
        ((atom, port), key, is_placed): ((usize, usize), Key, bool),
        candidate: usize,
    ) -> bool {
        let (graph, found, class) = (scene.graph, &mut self.found, scene.compiled.head_classes[atom]);
        let mut candidates = match key {
            Key::Beyond(from) => scene.index.find(class as u32, port, &graph[graph.across(found.port(from)).0].datum),
            Key::Slot(slot) => match &found.slots[slot] {
                Value::Constant(value) => scene.index.find(class as u32, port, value),
                _ => &[],
            },
        };
        // The index has the atoms of every membrane, so the list of the one may be shorter.
        if is_placed {
            let nearby = graph[found.membranes[scene.compiled.rule.head.atoms[atom].membrane]].of_class(class);
            candidates = std::cmp::min_by_key(candidates, nearby, |atoms| atoms.len());
        }
        let Some(chosen) = choose(&mut self.choices, at, candidates, candidate) else { return false };
        found.atoms[atom] = chosen;
        graph[chosen].class as usize == class
    }

    #[inline(never)]
    fn is_absent(&mut self, scene: &Scene<'_>, negation: usize) -> bool {
        let (graph, negation) = (scene.graph, &scene.compiled.negations[negation]);
        let (home, pattern, mut inner) =
            (self.found.membranes[negation.membrane], &negation.pattern, self.inner.take().unwrap_or_default());
        let (inner_scene, head) = (Scene { compiled: pattern, plan: &pattern.search, ..*scene }, &pattern.rule.head);
        inner.prepare(pattern, home);
        let (mut again, mut is_there) = (false, false);
        while !is_there && inner.find(&inner_scene, std::mem::replace(&mut again, true)) {
            let (ours, theirs) = (self.matched_membranes(scene), &inner.matched_membranes(&inner_scene)[1..]);
            let overlaps = inner.found.atoms[..head.atoms.len()].iter().any(|&atom| self.claims.has(atom))
                || theirs.iter().any(|id| ours.contains(id));
            let is_all = || {
                graph[home].atoms().all(|atom| self.claims.has(atom) || inner.claims.has(atom))
                    && graph[home].children.iter().all(|child| ours.contains(child) || theirs.contains(child))
            };
            is_there = !overlaps && (!negation.is_whole || is_all());
        }
        let gave_up = inner.gave_up();
        self.gave_up |= gave_up;
        self.inner = Some(inner);
        !is_there && !gave_up
    }

    #[inline(never)]
    fn claim(&mut self, scene: &Scene<'_>) -> bool {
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
            let (actual, (atoms, children)) = (&graph[self.found.membranes[membrane]], rule.head.size_of(membrane));
            actual.atom_count == taken[membrane] + atoms && actual.children.len() == children
        };
        (1..taken.len()).all(|membrane| rule.rest_of(membrane).is_some() || is_exact(membrane))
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

    /// Whether `test` holds for each port in a process context whose link leaves it.
    fn all_free_ends(&self, scene: &Scene<'_>, context: usize, mut test: impl FnMut(Port) -> bool) -> bool {
        let (graph, home) = (scene.graph, self.found.membranes[scene.compiled.rule.head.contexts[context].membrane]);
        let inner = graph.inward(
            graph[home].children.iter().copied().filter(|child| !self.matched_membranes(scene).contains(child)),
        );
        let atoms =
            inner.iter().chain([&home]).flat_map(|&id| graph[id].atoms()).filter(|&atom| !self.claims.has(atom));
        atoms
            .flat_map(|atom| graph.ports(atom))
            .all(|port| self.takes(scene, context, graph.across(port).0) || test(port))
    }

    #[inline(never)]
    fn is_closed(&self, scene: &Scene<'_>, context: usize) -> bool {
        let listed = &self.found.listed[context][..scene.compiled.attachments[context].len()];
        self.all_free_ends(scene, context, |end| listed.contains(&end))
    }

    #[inline(never)]
    fn listed(&mut self, scene: &Scene<'_>, at: usize, context: usize, link: usize, candidate: usize) -> bool {
        let (graph, attachments) = (scene.graph, &scene.compiled.attachments[context]);
        self.found.listed[context].truncate(link);
        let end = match scene.compiled.rule.partners.get(&End::Context(context, link)) {
            Some(&End::Port(atom, port)) => Some(graph.across(self.found.port((atom, port)))),
            Some(&End::Context(other, back)) if (other, back) < (context, link) => {
                Some(graph.across(self.found.listed[other][back]))
            }
            _ => {
                let mut ends = Vec::new();
                self.all_free_ends(scene, context, |end| {
                    ends.push(end);
                    true
                });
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

    /// Whether each membrane that the head wants stable is, given those that are not.
    pub fn is_stable(&self, compiled: &Compiled, is_busy: impl Fn(MembraneId) -> bool) -> bool {
        compiled
            .rule
            .head
            .membranes
            .iter()
            .zip(&self.found.membranes)
            .all(|(pattern, &found)| !pattern.stable || !is_busy(found))
    }

    /// Whether a rule with this history has yet to fire on the match.
    #[inline]
    pub fn is_new_to(&mut self, scene: &Scene<'_>, history: Option<&History>) -> bool {
        self.found.tuples.clear();
        let Some(history) = history else { return true };
        let shape = |&slot: &Slot| match &self.found.slots[slot] {
            Value::Ground(ground) => ground.0.clone(),
            Value::Constant(datum) => Shape::constant(datum.clone(), scene.program.classes.of(datum, 1) as u32),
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

/// Scratch space never shrinks, so that rules of all sizes can take turns with it.
#[inline]
pub fn grow<T: Default>(items: &mut Vec<T>, length: usize) {
    if items.len() < length {
        items.resize_with(length, T::default);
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
