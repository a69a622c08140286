//! Rewriting until no rule applies.
//!
//! Invariant: every possible match includes an atom or a membrane that is on the agenda.
//!
//! A rule that asks for a stable membrane is put off until the agenda is empty, and the innermost
//! goes first. At that point nothing below it can apply, so stability needs no test of its own.

use std::collections::{BinaryHeap, VecDeque};
use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::graph::{AtomId, Graph, MembraneId, NOWHERE, ROOT, RuleId};
use super::matcher::{Matcher, Scene};
use super::plan::Start;
use super::program::Program;
use super::rewrite::{Rewriter, bytes_copied, calculation};

/// Where to start looking for a match.
#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
enum Seed {
    Atom(AtomId),
    Membrane(MembraneId),
}

#[derive(Clone, Copy, Debug)]
pub enum Fired {
    Rule(RuleId),
    Arithmetic,
}

/// Numbers in the order that they came, each at most once.
#[derive(Clone, Default)]
struct Queue {
    order: VecDeque<u32>,
    queued: Vec<bool>,
}

impl Queue {
    #[inline]
    fn push(&mut self, id: u32) {
        if self.queued.len() <= id as usize {
            self.queued.resize(id as usize + 1, false);
        }
        if !std::mem::replace(&mut self.queued[id as usize], true) {
            self.order.push_back(id);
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
    /// The seeds whose match failed after looking at an atom of a ground structure.
    watchers: FxHashMap<AtomId, smallvec::SmallVec<[Seed; 1]>>,
    matcher: Matcher,
    rewriter: Rewriter,
    /// No copy is made that would take the graph past this many bytes. The rule is `refused` instead.
    pub room: usize,
    pub refused: Option<Fired>,
    pub wakeups: u64,
    pub suspensions: u64,
}

impl Runner {
    pub fn new(program: Arc<Program>) -> Runner {
        let (graph, atoms, membranes, put_off, is_put_off, watchers, matcher, rewriter) = Default::default();
        let mut runner = Runner {
            program: program.clone(),
            graph,
            atoms,
            membranes,
            put_off,
            is_put_off,
            watchers,
            matcher,
            rewriter,
            room: usize::MAX,
            refused: None,
            wakeups: 0,
            suspensions: 0,
        };
        runner.matcher.prepare(&program.rules[0], ROOT);
        runner.rewriter.apply(&program, &mut runner.graph, &program.rules[0], &runner.matcher.found);
        runner.wake_changed(&program);
        runner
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
            Seed::Membrane(_) => &program.membrane_triggers,
            Seed::Atom(atom) if self.graph[atom].membrane == NOWHERE => return None,
            Seed::Atom(atom) => {
                if let Some(value) = calculation(program, &self.graph, atom) {
                    self.rewriter.calculate(program, &mut self.graph, atom, value);
                    return Some(Fired::Arithmetic);
                }
                &program.classes[self.graph[atom].class as usize].triggers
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

    /// The membrane that would have to hold the rule, if it does.
    #[inline]
    fn owner(&self, program: &Program, trigger: usize, seed: Seed) -> Option<MembraneId> {
        let (index, trigger) = (trigger, &program.triggers[trigger]);
        let home = match seed {
            Seed::Membrane(membrane) => membrane,
            // An atom that was put off may have given its number to another since.
            Seed::Atom(atom)
                if trigger.needs_stability
                    && !program.classes[self.graph[atom].class as usize].triggers.contains(&index) =>
            {
                return None;
            }
            Seed::Atom(atom) => self.graph[atom].membrane,
        };
        self.graph
            .outward(home)
            .nth(trigger.depth)
            .filter(|&owner| !self.graph[owner].instances(trigger.rule).is_empty())
    }

    fn put_off(&mut self, program: &Program, trigger: usize, seed: Seed) {
        if let Some(owner) = self.owner(program, trigger, seed)
            && self.is_put_off.insert((trigger, seed))
        {
            self.put_off.push((self.graph.outward(owner).count(), trigger, seed));
        }
    }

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
        let scene = Scene { program, graph: &self.graph, compiled, plan: &trigger.plan, is_stopped };
        let mut again = false;
        while matcher.find(&scene, std::mem::replace(&mut again, true)) {
            if self.graph[owner].instances(trigger.rule).any(|instance| matcher.is_new_to(&scene, instance)) {
                matcher.inspected.clear();
                let copied = bytes_copied(&self.graph, compiled, &matcher.found);
                if copied > self.room / 8 && copied + self.graph.bytes() > self.room {
                    self.refused = Some(Fired::Rule(trigger.rule));
                    return None;
                }
                self.rewriter.apply(program, &mut self.graph, compiled, &matcher.found);
                return Some(Fired::Rule(trigger.rule));
            }
        }
        for atom in matcher.inspected.drain(..) {
            let watchers = self.watchers.entry(atom).or_default();
            if !watchers.contains(&seed) {
                watchers.push(seed);
            }
        }
        None
    }

    #[inline]
    fn requeue(&mut self, program: &Program, seed: Seed) {
        match seed {
            Seed::Atom(atom) if self.graph[atom].class != 0 && self.graph[atom].membrane != NOWHERE => {
                self.atoms.push(atom.0)
            }
            Seed::Membrane(membrane) if !program.membrane_triggers.is_empty() => {
                self.graph.outward(membrane).for_each(|id| self.membranes.push(id.0))
            }
            _ => {}
        }
    }

    fn wake_changed(&mut self, program: &Program) {
        let mut changes = std::mem::take(&mut self.rewriter.changes);
        for atom in changes.atoms.drain(..) {
            self.requeue(program, Seed::Atom(atom));
            if !self.watchers.is_empty() {
                self.watchers.remove(&atom).into_iter().flatten().for_each(|seed| self.requeue(program, seed));
            }
        }
        changes.membranes.drain(..).for_each(|membrane| self.requeue(program, Seed::Membrane(membrane)));
        // Only rules inside membranes can have changed their depth.
        if std::mem::take(&mut changes.reshaped) && self.put_off.peek().is_some_and(|deepest| deepest.0 > 1) {
            self.is_put_off.clear();
            std::mem::take(&mut self.put_off)
                .into_iter()
                .for_each(|(_, trigger, seed)| self.put_off(program, trigger, seed));
        }
        self.rewriter.changes = changes;
    }
}
