//! Rewriting until no rule applies.
//!
//! Invariant: every possible match includes an atom or a membrane that is on the agenda.
//!
//! A rule that asks for a stable membrane is put off until the agenda is empty, and the innermost
//! goes first. At that point nothing below it can apply, so stability needs no test of its own.

use std::collections::{BinaryHeap, VecDeque};
use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::built_in::{Application, Fired};
use super::graph::{AtomId, Graph, History, MembraneId, NOWHERE, ROOT, RuleId, tuple_bytes};
use super::index::Index;
use super::matcher::{Matcher, Scene};
use super::modules::Stage;
use super::plan::Start;
use super::program::Program;
use super::rewrite::{Rewriter, bytes_copied};

/// Where to start looking for a match.
#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
enum Seed {
    Atom(AtomId),
    Membrane(MembraneId),
}

/// What a match that failed has looked at, beyond the atoms of its head.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Sight {
    /// An atom of a ground structure.
    Atom(AtomId),
    /// The count of the ends of a hyperlink.
    Ends(u64),
}

/// Numbers in the order that they came, each at most once.
#[derive(Clone, Default)]
struct Queue {
    order: VecDeque<u32>,
    queued: Vec<bool>,
}

impl Queue {
    #[inline(always)]
    fn push(&mut self, id: u32) {
        if self.queued.len() <= id as usize {
            self.queued.resize(id as usize + 1, false);
        }
        if !std::mem::replace(&mut self.queued[id as usize], true) {
            self.order.push_back(id);
        }
    }

    /// Adds a membrane and those around it. No head can match the root, so that wakes only the rules with no head.
    #[inline(always)]
    fn push_outward(&mut self, program: &Program, graph: &Graph, mut membrane: MembraneId) {
        while membrane != NOWHERE && (membrane != ROOT || program.has_empty_heads()) {
            self.push(membrane.0);
            membrane = graph[membrane].parent;
        }
    }

    #[inline]
    fn pop(&mut self) -> Option<u32> {
        self.order.pop_front().inspect(|&id| self.queued[id as usize] = false)
    }
}

#[derive(Clone)]
pub struct Runner {
    pub program: Arc<Program>,
    pub graph: Graph,
    atoms: Queue,
    membranes: Queue,
    /// Triggers that wait for stability, by the depth of their rule, and the same as a set.
    put_off: BinaryHeap<(usize, usize, Seed)>,
    is_put_off: FxHashSet<(usize, Seed)>,
    /// The seeds to try again when something that they looked at changes.
    watchers: FxHashMap<Sight, smallvec::SmallVec<[Seed; 1]>>,
    index: Index,
    /// The histories of the initial rules, for as long as they are building the first state.
    initial: Option<FxHashMap<(MembraneId, RuleId), History>>,
    matcher: Matcher,
    rewriter: Rewriter,
    /// No copy is made that would take the graph past this many bytes. The rule is `refused` instead.
    room: usize,
    pub refused: Option<Fired>,
    pub wakeups: u64,
    pub suspensions: u64,
}

impl Runner {
    pub fn new(program: Arc<Program>, room: usize) -> Runner {
        let (graph, atoms, membranes, put_off, is_put_off, watchers, index, matcher, rewriter) = Default::default();
        let initial = program.has_initial_rules().then(FxHashMap::default);
        let mut runner = Runner {
            program: program.clone(),
            graph,
            atoms,
            membranes,
            put_off,
            is_put_off,
            watchers,
            index,
            initial,
            matcher,
            rewriter,
            room,
            refused: None,
            wakeups: 0,
            suspensions: 0,
        };
        runner.rewriter.commands.room = room;
        // Its guard makes the hyperlinks of the initial process.
        let compiled = &program.rules[0];
        runner.matcher.prepare(compiled, ROOT);
        let scene = Scene {
            program: &program,
            graph: &runner.graph,
            index: &runner.index,
            compiled,
            plan: &compiled.search,
            is_stopped: &|| false,
        };
        runner.matcher.find(&scene, false);
        runner.rewriter.apply(&program, &mut runner.graph, compiled, &runner.matcher.found);
        runner.wake_changed(&program);
        runner
    }

    pub fn bytes(&self) -> usize {
        self.graph.bytes() + self.index.bytes()
    }

    /// Whether a command was left undone for want of room.
    pub fn is_overfull(&self) -> bool {
        self.rewriter.commands.is_refused
    }

    /// Whether the initial rules have yet to finish. Until they do, no other rule applies.
    #[inline]
    pub fn is_starting(&self) -> bool {
        self.initial.is_some()
    }

    /// To be called once no initial rule applies.
    pub fn end_start(&mut self, program: &Program) {
        self.initial = None;
        for membrane in self.graph.inward([ROOT]) {
            self.rewriter.changes.atoms.extend(self.graph[membrane].atoms());
            self.rewriter.changes.membranes.push(membrane);
        }
        self.wake_changed(program);
    }

    /// Applies one rule. `None` if none applies, if one is refused, or if `is_stopped` said so.
    pub fn step(&mut self, program: &Program, is_stopped: &dyn Fn() -> bool) -> Option<Fired> {
        loop {
            let (seed, fired) = if let Some(seed) = self
                .atoms
                .pop()
                .map(|id| Seed::Atom(AtomId(id)))
                .or_else(|| self.membranes.pop().map(|id| Seed::Membrane(MembraneId(id))))
            {
                (seed, self.try_seed(program, seed, is_stopped))
            } else {
                let (_, trigger, seed) = self.put_off.pop()?;
                self.is_put_off.remove(&(trigger, seed));
                (seed, self.try_trigger(program, trigger, seed, is_stopped))
            };
            if fired.is_some() {
                // What is left of the seed may serve other rules too.
                self.requeue(program, seed);
                self.wake_changed(program);
                return fired;
            }
            if self.matcher.gave_up() || self.refused.is_some() {
                self.requeue(program, seed);
                return None;
            }
        }
    }

    fn try_seed(&mut self, program: &Program, seed: Seed, is_stopped: &dyn Fn() -> bool) -> Option<Fired> {
        let triggers = match seed {
            Seed::Membrane(membrane) => program.woken_by(self.graph[membrane].name),
            Seed::Atom(atom) if self.graph[atom].membrane == NOWHERE => return None,
            Seed::Atom(atom) => {
                if let Some(application) = Application::find(program, &self.graph, atom).filter(|_| !self.is_starting())
                {
                    let fired = self.afford(application.bytes(&self.graph, atom), application.fired())?;
                    application.apply(program, &mut self.graph, atom, &mut self.rewriter.changes);
                    return Some(fired);
                }
                &program.classes[self.graph[atom].class].triggers
            }
        };
        self.wakeups += 1;
        for &trigger in triggers {
            if program.triggers[trigger].needs_stability {
                self.put_off(program, trigger, seed);
            } else if let Some(fired) = self.try_trigger(program, trigger, seed, is_stopped) {
                return Some(fired);
            }
        }
        self.suspensions += 1;
        None
    }

    /// Refuses a step whose copies would not fit.
    #[inline]
    fn afford(&mut self, copied: usize, fired: Fired) -> Option<Fired> {
        if copied > self.room / 8 && copied + self.graph.bytes() > self.room {
            self.refused = Some(fired);
            return None;
        }
        Some(fired)
    }

    /// The membrane that would have to hold the rule, if it does.
    #[inline(always)]
    fn owner(&self, program: &Program, trigger: usize, seed: Seed) -> Option<MembraneId> {
        let (index, trigger) = (trigger, &program.triggers[trigger]);
        let home = match seed {
            Seed::Membrane(membrane) => membrane,
            // An atom that was put off may have given its number to another since.
            Seed::Atom(atom)
                if trigger.needs_stability && !program.classes[self.graph[atom].class].triggers.contains(&index) =>
            {
                return None;
            }
            Seed::Atom(atom) => self.graph[atom].membrane,
        };
        let owner = (0..trigger.depth)
            .try_fold(home, |id, _| (id != NOWHERE).then(|| self.graph[id].parent))
            .filter(|&id| id != NOWHERE)?;
        let has_it = match self.is_starting().then(|| program.rules[trigger.rule].stage) {
            None => self.graph[owner].has_rule(trigger.rule),
            Some(Stage::Initial) => owner == ROOT,
            Some(stage) => stage == Stage::InitialEverywhere && (owner == ROOT || self.graph[owner].parent != NOWHERE),
        };
        has_it.then_some(owner)
    }

    fn put_off(&mut self, program: &Program, trigger: usize, seed: Seed) {
        if let Some(owner) = self.owner(program, trigger, seed)
            && self.is_put_off.insert((trigger, seed))
        {
            self.put_off.push((self.graph.outward(owner).count(), trigger, seed));
        }
    }

    #[inline(always)]
    fn try_trigger(
        &mut self,
        program: &Program,
        index: usize,
        seed: Seed,
        is_stopped: &dyn Fn() -> bool,
    ) -> Option<Fired> {
        let (trigger, owner) = (&program.triggers[index], self.owner(program, index, seed)?);
        let (compiled, matcher) = (&program.rules[trigger.rule], &mut self.matcher);
        matcher.prepare(compiled, owner);
        match (trigger.start, seed) {
            (Start::Atom(position), Seed::Atom(atom)) => matcher.found.atoms[position] = atom,
            (Start::Membrane(position), Seed::Membrane(membrane)) => matcher.found.membranes[position] = membrane,
            _ => return None,
        }
        let scene =
            Scene { program, graph: &self.graph, index: &self.index, compiled, plan: &trigger.plan, is_stopped };
        let mut again = false;
        while matcher.find(&scene, std::mem::replace(&mut again, true)) {
            let instance = match &mut self.initial {
                _ if compiled.rule.guard.uniq.is_empty() => Some(None),
                Some(histories) => matcher
                    .is_new_to(&scene, Some(histories.entry((owner, trigger.rule)).or_default()))
                    .then_some(Some(0)),
                None => {
                    let home = &self.graph[owner];
                    home.instances(trigger.rule)
                        .find(|&instance| matcher.is_new_to(&scene, home.rules[instance].history.as_ref()))
                        .map(Some)
                }
            };
            if let Some(instance) = instance {
                return self.fire(program, trigger.rule, instance);
            }
        }
        if !matcher.inspected.is_empty() || !matcher.counted.is_empty() {
            self.watch_sights(seed);
        }
        None
    }

    /// Applies a rule to the match in hand. `instance` is the one whose history it goes into.
    #[inline(never)]
    fn fire(&mut self, program: &Program, rule: RuleId, instance: Option<usize>) -> Option<Fired> {
        let compiled = &program.rules[rule];
        self.matcher.forget_sights();
        let copied = if compiled.copies { bytes_copied(&self.graph, compiled, &self.matcher.found) } else { 0 };
        let (fired, found) = (self.afford(copied, Fired::Rule(rule as u32))?, &self.matcher.found);
        match (instance, &mut self.initial) {
            (None, _) => {}
            (Some(instance), None) => self.graph.remember(found.membranes[0], instance, &found.tuples),
            (Some(_), Some(histories)) => {
                histories.entry((found.membranes[0], rule)).or_default().extend(found.tuples.iter().cloned());
                self.graph.extra += found.tuples.iter().map(tuple_bytes).sum::<usize>();
            }
        }
        self.rewriter.apply(program, &mut self.graph, compiled, found);
        Some(fired)
    }

    fn watch_sights(&mut self, seed: Seed) {
        for sight in
            self.matcher.inspected.drain(..).map(Sight::Atom).chain(self.matcher.counted.drain(..).map(Sight::Ends))
        {
            let watchers = self.watchers.entry(sight).or_default();
            if !watchers.contains(&seed) {
                watchers.push(seed);
            }
        }
    }

    #[inline]
    fn requeue(&mut self, program: &Program, seed: Seed) {
        match seed {
            Seed::Atom(atom) if can_start(&self.graph, atom) => self.atoms.push(atom.0),
            Seed::Membrane(membrane) if program.watches_membranes() => {
                self.membranes.push_outward(program, &self.graph, membrane)
            }
            _ => {}
        }
    }

    fn wake_changed(&mut self, program: &Program) {
        let Runner { rewriter: Rewriter { changes, .. }, graph, atoms, membranes, .. } = self;
        changes.atoms.iter().filter(|&&atom| can_start(graph, atom)).for_each(|atom| atoms.push(atom.0));
        if program.watches_membranes() {
            changes.membranes.iter().for_each(|&changed| membranes.push_outward(program, graph, changed));
        }
        if program.has_index {
            changes.atoms.iter().for_each(|&atom| self.index.update(&program.classes, graph, atom));
        }
        if !self.watchers.is_empty() {
            let sights = changes
                .atoms
                .iter()
                .copied()
                .map(Sight::Atom)
                .chain(graph.hyperlinks.recounted.iter().copied().map(Sight::Ends));
            let woken: Vec<Seed> = sights.filter_map(|sight| self.watchers.remove(&sight)).flatten().collect();
            woken.into_iter().for_each(|seed| self.requeue(program, seed));
        }
        self.graph.hyperlinks.recounted.clear();
        let changes = &mut self.rewriter.changes;
        changes.clear();
        // Only rules inside membranes can have changed their depth.
        if std::mem::take(&mut changes.reshaped) && self.put_off.peek().is_some_and(|deepest| deepest.0 > 1) {
            self.is_put_off.clear();
            std::mem::take(&mut self.put_off)
                .into_iter()
                .for_each(|(_, trigger, seed)| self.put_off(program, trigger, seed));
        }
    }
}

/// Whether an atom is there, and some rule starts from such atoms.
#[inline]
fn can_start(graph: &Graph, atom: AtomId) -> bool {
    graph[atom].class != 0 && graph[atom].membrane != NOWHERE
}
