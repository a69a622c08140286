//! Up the call graph: what each definition can reach, and what its success makes ground.

use super::graph::CallGraph;
use super::groundness::{ALWAYS, Dependencies, State, Success, seeds};
use super::{Analysis, Definition, Goal, Step};
use crate::program::{Class, Database, Schedule, Signature};
use crate::term::atoms;

impl Analysis {
    /// Summarises the definitions from `first` on.
    pub(super) fn summarise(&mut self, database: &Database, first: usize) {
        let graph = CallGraph::new(first..self.definitions.len(), |caller| self.callees(caller));
        for members in graph.components() {
            let (mut effects, mut sensitive) = (false, false);
            for definition in members.iter().map(|&member| &self.definitions[member]) {
                effects |= definition.effects;
                sensitive |= definition.schedule == Schedule::Prolog;
                for flat in &definition.clauses {
                    flat.each_step(|step| {
                        effects |= self.has_effects(database, step);
                        sensitive |= self.may_be_sensitive(database, step);
                    });
                }
            }
            for &member in &members {
                let definition = &mut self.definitions[member];
                (definition.component, definition.effects, definition.sensitive) =
                    (members[0], effects, sensitive || effects);
            }
            if database.flags.schedule == Schedule::Andorra {
                self.find_success(database, &graph, members);
            }
        }
    }

    fn callees(&self, caller: usize) -> Vec<usize> {
        let mut callees = Vec::new();
        for flat in &self.definitions[caller].clauses {
            flat.each_step(|step| {
                if let Goal::Call(callee, _) | Goal::Collected(callee) = step.goal {
                    callees.push(callee.0 as usize);
                }
            });
        }
        callees
    }

    pub fn has_effects(&self, database: &Database, step: &Step) -> bool {
        match step.goal {
            Goal::Builtin(id) => database.builtins[id].class == Class::Effect,
            Goal::Call(callee, _) => self[callee].effects,
            Goal::Late(_) | Goal::Meta(_) => true,
            _ => false,
        }
    }

    fn may_be_sensitive(&self, database: &Database, step: &Step) -> bool {
        match step.goal {
            Goal::Builtin(id) => database.builtins[id].class != Class::Pure,
            Goal::Call(callee, _) => self[callee].sensitive,
            Goal::Unify | Goal::Fail | Goal::If(_) | Goal::Collected(_) => false,
            _ => true,
        }
    }

    /// The greatest fixpoint: start from "everything is ground" and weaken until it holds.
    fn find_success(&mut self, database: &Database, graph: &CallGraph, mut todo: Vec<usize>) {
        let mut queued: rustc_hash::FxHashSet<usize> = todo.iter().copied().collect();
        while let Some(member) = todo.pop() {
            queued.remove(&member);
            let definition = &self.definitions[member];
            let lasting = self.success_of(database, definition, &definition.success.lasting, false);
            // Only a sensitive goal can tell when an argument became ground.
            let at_call = match definition.sensitive {
                true => self.success_of(database, definition, &definition.success.at_call, true),
                false => lasting.clone(),
            };
            let success = Success { lasting, at_call };
            if success != definition.success {
                let component = definition.component;
                let peers = graph.callers(member).filter(|&caller| self.definitions[caller].component == component);
                todo.extend(peers.filter(|&caller| queued.insert(caller)));
                self.definitions[member].success = success;
            }
        }
    }

    fn success_of(
        &self,
        database: &Database,
        definition: &Definition,
        so_far: &Dependencies,
        at_call: bool,
    ) -> Dependencies {
        let (mut table, seeds) = (so_far.table().to_vec(), seeds(definition.arity));
        for flat in &definition.clauses {
            let mut state = State::new(flat.names.len(), at_call);
            flat.head.iter().zip(&seeds).for_each(|(arg, &seed)| state.set(&arg.vars(), seed));
            flat.body.iter().for_each(|step| self.succeed(database, &mut state, step));
            table.iter_mut().zip(&flat.head).for_each(|(probes, arg)| *probes &= state.probes(arg));
        }
        Dependencies::new(table)
    }

    /// Adds to `state` what the success of `step` tells.
    pub(super) fn succeed(&self, database: &Database, state: &mut State, step: &Step) {
        match &step.goal {
            Goal::Unify => state.unify(&step.args[0], &step.args[1]),
            Goal::Builtin(id) => builtin_success(&database.builtins[*id], state, step),
            Goal::Call(callee, _) => {
                if self[*callee].sensitive {
                    state.conclude(&self[*callee].success.at_call, &step.args, |_| true);
                }
                state.assume(&self[*callee].success.lasting, &step.args);
            }
            Goal::Collected(solver) => {
                let result = step.args.len() - 1;
                state.conclude(&self[*solver].success.at_call, &step.args, |position| position == result);
            }
            Goal::If(branches) => state.either(|state, is_then| {
                let steps =
                    if is_then { [&branches.tests[..], &branches.then] } else { [&[], &branches.otherwise[..]] };
                steps.into_iter().flatten().for_each(|step| self.succeed(database, state, step));
            }),
            Goal::Fail => state.fail(),
            _ => {}
        }
    }
}

fn builtin_success(signature: &Signature, state: &mut State, step: &Step) {
    let vars_with = |modes: &[u8]| -> Vec<_> {
        let args = step.args.iter().zip(signature.modes.bytes()).filter(|(_, mode)| modes.contains(mode));
        args.flat_map(|(arg, _)| arg.vars()).collect()
    };
    if signature.functor.parts() == (atoms::THROW, 1) {
        return state.fail();
    }
    state.set(&vars_with(b"+-"), ALWAYS);
    state.set(&vars_with(b"c"), state.now(&vars_with(b"i")));
    state.imply(vars_with(b"i"), vars_with(b"o"));
    let mut equivalent = step.args.iter().zip(signature.modes.bytes()).filter(|(_, mode)| *mode == b'e');
    if let (Some((first, _)), Some((second, _))) = (equivalent.next(), equivalent.next()) {
        state.imply(first.vars(), second.vars());
        state.imply(second.vars(), first.vars());
    }
}
