//! Finds the successors of states, in any order that they are asked for.

use rustc_hash::FxHashSet;
use smallvec::SmallVec;

use super::codec::Codec;
use super::interner::Rows;
use super::order::NONE;
use crate::lmntal::built_in::{Application, Fired};
use crate::lmntal::compiled::Compiled;
use crate::lmntal::graph::{AtomId, Graph, MembraneId, ROOT};
use crate::lmntal::index::Index;
use crate::lmntal::matcher::{Match, Matcher, Scene};
use crate::lmntal::program::Program;
use crate::lmntal::rewrite::{Rewriter, bytes_copied};
use crate::lmntal::rule::Takes;
use crate::lmntal::slots::Value;

/// States are numbered as they are found. The first is 0.
pub type StateId = u32;

pub(super) type Steps = SmallVec<[(StateId, Fired); 8]>;

/// Where a component is in a graph that has been decoded.
#[derive(Clone, Copy)]
struct Part {
    component: u32,
    first_atom: u32,
    first_membrane: u32,
    first_hyperlink: u64,
}

/// A graph, and the components that it was decoded from.
#[derive(Default)]
struct Unpacked {
    graph: Graph,
    parts: Vec<Part>,
    /// The label of each atom, for as long as it stays as it is.
    labels: Vec<u32>,
    /// The label of the root, for as long as its rules are known to be just those.
    root: Option<u32>,
}

impl Unpacked {
    fn start(&mut self, codec: &Codec, root: u32) {
        self.graph.clear();
        self.parts.clear();
        self.labels.clear();
        if self.root != Some(root) {
            codec.dress(&mut self.graph[ROOT], root);
        }
        self.root = Some(root).filter(|_| !codec.has_memories);
    }

    /// Gives how many hyperlinks the component has.
    fn add(&mut self, codec: &Codec, component: u32, first_hyperlink: u64) -> u64 {
        let (first_atom, first_membrane) = (self.graph.nodes.len() as u32, self.graph.membrane_count() as u32);
        self.parts.push(Part { component, first_atom, first_membrane, first_hyperlink });
        codec.decode(component, &mut self.graph, first_hyperlink, &mut self.labels)
    }

    /// Gives the label of the root.
    fn load(&mut self, codec: &Codec, states: &Rows, state: StateId) -> u32 {
        let mut row = states.get(state);
        let root = row.read();
        self.start(codec, root);
        self.graph.hyperlinks.unused =
            row.fold(0, |hyperlinks, component| hyperlinks + self.add(codec, component, hyperlinks));
        root
    }

    fn part_of_atom(&self, atom: AtomId) -> usize {
        self.parts.partition_point(|part| part.first_atom <= atom.0) - 1
    }

    fn part_of_membrane(&self, membrane: MembraneId) -> Option<usize> {
        self.parts.partition_point(|part| part.first_membrane <= membrane.0).checked_sub(1)
    }
}

/// The states that have been found, and where the next is made.
#[derive(Default)]
pub(super) struct Store {
    pub codec: Codec,
    /// The label of the root, and then the components in order.
    pub states: Rows,
    /// The components that a step touches, and their positions among those of its state.
    scratch: Unpacked,
    touched: SmallVec<[usize; 8]>,
    pub components: Vec<u32>,
    rewriter: Rewriter,
}

impl Store {
    pub fn state(&mut self, root: u32) -> StateId {
        self.components.sort_unstable();
        self.states.push(root);
        self.components.drain(..).for_each(|component| self.states.push(component));
        self.states.finish()
    }

    /// Makes a graph of just the touched components.
    fn take_out(&mut self, whole: &Unpacked, root: u32) {
        self.touched.sort_unstable();
        self.touched.dedup();
        self.scratch.start(&self.codec, root);
        for part in self.touched.iter().map(|&position| whole.parts[position]) {
            self.scratch.add(&self.codec, part.component, part.first_hyperlink);
        }
        self.scratch.graph.hyperlinks.unused = whole.graph.hyperlinks.unused;
    }

    /// The state that has what the touched components have become, and the others as they were.
    fn put_back(&mut self, whole: &Unpacked) -> StateId {
        let changes = &mut self.rewriter.changes;
        changes
            .atoms
            .iter()
            .for_each(|atom| self.scratch.labels.get_mut(atom.0 as usize).into_iter().for_each(|label| *label = NONE));
        changes.clear();
        let untouched = whole.parts.iter().enumerate().filter(|part| !self.touched.contains(&part.0));
        self.components.extend(untouched.map(|part| part.1.component));
        self.touched.clear();
        self.codec.encode(&self.scratch.graph, &self.scratch.labels, &mut self.components);
        let root = self.scratch.root.unwrap_or_else(|| self.codec.membrane_label(&self.scratch.graph[ROOT]));
        self.state(root)
    }

    fn after_built_in(
        &mut self,
        program: &Program,
        (whole, root): (&Unpacked, u32),
        atom: AtomId,
        application: &Application,
    ) -> StateId {
        let part = whole.part_of_atom(atom);
        self.touched.push(part);
        self.take_out(whole, root);
        application.apply(
            program,
            &mut self.scratch.graph,
            AtomId(atom.0 - whole.parts[part].first_atom),
            &mut self.rewriter.changes,
        );
        self.put_back(whole)
    }

    fn after_rule(
        &mut self,
        program: &Program,
        (whole, root): (&Unpacked, u32),
        compiled: &Compiled,
        instance: usize,
        found: &mut Match,
    ) -> StateId {
        let head = &compiled.rule.head;
        self.touched.extend(found.atoms[..head.atoms.len()].iter().map(|&atom| whole.part_of_atom(atom)));
        self.touched.extend(
            found.membranes[..head.membranes.len()].iter().filter_map(|&membrane| whole.part_of_membrane(membrane)),
        );
        self.take_out(whole, root);
        let moves: SmallVec<[[Part; 2]; 4]> =
            self.touched.iter().zip(&self.scratch.parts).map(|(&old, &new)| [whole.parts[old], new]).collect();
        renumber(found, compiled, &moves, [0, 1]);
        if found.membranes[0] == ROOT && compiled.changes_own_rules() {
            self.scratch.root = None;
        }
        self.scratch.graph.remember(found.membranes[0], instance, &found.tuples);
        self.rewriter.apply(program, &mut self.scratch.graph, compiled, found);
        renumber(found, compiled, &moves, [1, 0]);
        self.put_back(whole)
    }
}

/// Carries a match from one graph to another. Each pair says where a component is in the two.
fn renumber(found: &mut Match, compiled: &Compiled, moves: &[[Part; 2]], [from, to]: [usize; 2]) {
    let carry = |number: &mut u32, first: fn(&Part) -> u32| {
        if let Some(pair) = moves.iter().rfind(|pair| first(&pair[from]) <= *number) {
            *number = *number - first(&pair[from]) + first(&pair[to]);
        }
    };
    let carry_atom = |atom: &mut AtomId| carry(&mut atom.0, |part| part.first_atom);
    found.atoms[..compiled.rule.head.atoms.len()].iter_mut().for_each(carry_atom);
    found.membranes[..compiled.rule.head.membranes.len()]
        .iter_mut()
        .for_each(|id| carry(&mut id.0, |part| part.first_membrane));
    for (context, takes) in compiled.rule.takes.iter().enumerate() {
        match *takes {
            Takes::Rest => found.listed[context][..compiled.attachments[context].len()]
                .iter_mut()
                .for_each(|end| carry_atom(&mut end.0)),
            Takes::Ground(slot) => {
                if let Value::Ground(ground) = &mut found.slots[slot] {
                    ground.1.iter_mut().for_each(carry_atom);
                }
            }
            Takes::Constant(_) => {}
        }
    }
}

#[derive(Default)]
pub struct Explorer {
    pub(super) store: Store,
    /// The state that was expanded last, and its membranes in which a rule applies.
    current: Unpacked,
    index: Index,
    busy: FxHashSet<MembraneId>,
    matcher: Matcher,
    /// One step to each successor of each state that has been expanded, and where those of each state are.
    steps: Vec<(StateId, Fired)>,
    spans: Vec<Option<(usize, u32)>>,
    pub expanded: usize,
    pub ends: Vec<StateId>,
    pub rewrites: u64,
    pub(super) room: usize,
}

impl Explorer {
    pub fn new(program: &Program, first: &Graph, room: usize) -> Explorer {
        let mut explorer = Explorer { room, ..Explorer::default() };
        let store = &mut explorer.store;
        (store.codec.has_memories, store.rewriter.commands.room) = (program.remembers_hyperlinks, room);
        store.codec.encode(first, &[], &mut store.components);
        let root = store.codec.membrane_label(&first[ROOT]);
        store.state(root);
        explorer
    }

    /// One that finds successors with the tables of another.
    pub(super) fn over(codec: Codec, states: Rows, room: usize) -> Explorer {
        let mut explorer = Explorer { store: Store { codec, states, ..Store::default() }, room, ..Explorer::default() };
        explorer.store.rewriter.commands.room = room;
        explorer
    }

    pub fn graph(&self, state: StateId) -> Graph {
        let mut unpacked = Unpacked::default();
        unpacked.load(&self.store.codec, &self.store.states, state);
        unpacked.graph
    }

    pub fn states(&self) -> usize {
        self.store.states.len()
    }

    pub fn transitions(&self) -> usize {
        self.steps.len()
    }

    pub fn bytes(&self) -> usize {
        self.store.codec.bytes()
            + self.store.states.bytes()
            + size_of_val(&self.steps[..])
            + size_of_val(&self.spans[..])
    }

    pub fn is_full(&self) -> bool {
        self.bytes() > self.room || self.store.rewriter.commands.is_refused
    }

    /// `None` until the state has been expanded.
    pub fn successors(&self, state: StateId) -> Option<&[(StateId, Fired)]> {
        let (start, count) = (*self.spans.get(state as usize)?)?;
        Some(&self.steps[start..][..count as usize])
    }

    /// Finds the successors of a state. False if `is_stopped` says so, or the room runs out.
    pub fn expand(&mut self, program: &Program, state: StateId, is_stopped: &dyn Fn() -> bool) -> bool {
        self.steps_from(program, state, is_stopped).map(|found| self.record(state, found)).is_some()
    }

    /// A step for each match, in the order of the rules.
    pub(super) fn steps_from(
        &mut self,
        program: &Program,
        state: StateId,
        is_stopped: &dyn Fn() -> bool,
    ) -> Option<Steps> {
        let (root, start) = (self.current.load(&self.store.codec, &self.store.states, state), self.steps.len());
        if program.has_index {
            self.index.rebuild(&program.classes, &self.current.graph);
        }
        self.busy.clear();
        // Inner membranes go first, so that it is known which of them are stable.
        for owner in self.current.graph.inward([ROOT]).into_iter().rev() {
            let before = self.steps.len();
            self.try_built_ins(program, root, owner);
            (0..self.current.graph[owner].rules.len())
                .for_each(|instance| self.try_rule(program, root, (owner, instance), is_stopped));
            if self.steps.len() > before && owner != ROOT {
                self.busy.extend(self.current.graph.outward(owner));
            }
        }
        let found = self.steps.drain(start..).collect();
        (!self.is_full() && !is_stopped()).then_some(found)
    }

    pub(super) fn record(&mut self, state: StateId, mut found: Steps) {
        (self.expanded, self.rewrites) = (self.expanded + 1, self.rewrites + found.len() as u64);
        self.ends.extend(found.is_empty().then_some(state));
        found.sort_by_key(|step| step.0);
        found.dedup_by_key(|step| step.0);
        self.spans.resize(self.states(), None);
        self.spans[state as usize] = Some((self.steps.len(), found.len() as u32));
        self.steps.extend(found);
    }

    /// Whether a pattern is found at the top level of the state that was expanded last.
    pub fn matches(&mut self, program: &Program, pattern: &Compiled, is_stopped: &dyn Fn() -> bool) -> bool {
        let scene = Scene {
            program,
            graph: &self.current.graph,
            index: &self.index,
            compiled: pattern,
            plan: &pattern.search,
            is_stopped,
        };
        self.matcher.prepare(pattern, ROOT);
        let (mut again, mut is_found) = (false, false);
        while !is_found && self.matcher.find(&scene, std::mem::replace(&mut again, true)) {
            is_found = self.matcher.is_stable(pattern, |membrane| self.busy.contains(&membrane));
        }
        self.matcher.forget_sights();
        is_found
    }

    fn try_built_ins(&mut self, program: &Program, root: u32, owner: MembraneId) {
        let graph = &self.current.graph;
        for atom in program.classes.with_built_ins.iter().flat_map(|&class| graph[owner].of_class(class)).copied() {
            if let Some(application) = Application::find(program, graph, atom) {
                self.steps.push((
                    self.store.after_built_in(program, (&self.current, root), atom, &application),
                    application.fired(),
                ));
            }
        }
    }

    fn try_rule(
        &mut self,
        program: &Program,
        root: u32,
        (owner, position): (MembraneId, usize),
        is_stopped: &dyn Fn() -> bool,
    ) {
        let (graph, instance) = (&self.current.graph, &self.current.graph[owner].rules[position]);
        let compiled = &program.rules[instance.rule];
        let scene = Scene { program, graph, index: &self.index, compiled, plan: &compiled.search, is_stopped };
        self.matcher.prepare(compiled, owner);
        let mut again = false;
        while self.matcher.find(&scene, std::mem::replace(&mut again, true)) {
            if !self.matcher.is_stable(compiled, |membrane| self.busy.contains(&membrane))
                || !self.matcher.is_new_to(&scene, instance.history.as_ref())
            {
                continue;
            }
            if compiled.copies && bytes_copied(graph, compiled, &self.matcher.found) > self.room {
                self.store.rewriter.commands.is_refused = true;
                break;
            }
            let next =
                self.store.after_rule(program, (&self.current, root), compiled, position, &mut self.matcher.found);
            self.steps.push((next, Fired::Rule(instance.rule as u32)));
            if self.is_full() || self.steps.len().is_multiple_of(64) && is_stopped() {
                break;
            }
        }
        self.matcher.forget_sights();
    }
}
