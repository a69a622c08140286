//! Down from a goal: one version of each definition for each way in which it is called.

use std::sync::Arc;

use super::graph::CallGraph;
use super::groundness::{Dependencies, State};
use super::{Analysis, DefinitionId, FlatClause, Goal, If, Role, Step, Version, VersionId};
use crate::program::{Class, Database, Schedule, Signatures};

/// Further call patterns share the version that assumes the most of what they have.
const MAX_VERSIONS: usize = 12;

impl Analysis {
    pub(super) fn add_versions(&mut self, database: &Database, root: DefinitionId, pattern: Dependencies) -> VersionId {
        let first = self.versions.len();
        let root = self.version(root, pattern);
        let mut next = first;
        while next < self.versions.len() {
            let Version { definition, pattern, .. } = self.versions[next].clone();
            let clauses = self[definition].clauses.clone();
            self.versions[next].clauses =
                clauses.iter().map(|flat| self.plan(database, flat, definition, &pattern)).collect();
            next += 1;
        }
        self.find_purity(&database.builtins, first);
        root
    }

    fn version(&mut self, definition: DefinitionId, mut pattern: Dependencies) -> VersionId {
        let known = &self[definition].versions;
        if let Some(&same) = known.iter().find(|&&version| self[version].pattern == pattern) {
            return same;
        }
        if known.len() >= MAX_VERSIONS {
            let strength = |version: &&VersionId| {
                self[**version].pattern.table().iter().map(|probes| probes.count_ones()).sum::<u32>()
            };
            match known.iter().filter(|&&version| pattern.implies(&self[version].pattern)).max_by_key(strength) {
                Some(&weaker) => return weaker,
                None => pattern = Dependencies::unknown(self[definition].arity),
            }
        }
        let id = VersionId(self.versions.len() as u32);
        self.versions.push(Version { definition, pattern, clauses: Vec::new(), pure: true });
        self.definitions[definition.0 as usize].versions.push(id);
        id
    }

    /// Whether knowing what is ground can change anything in a definition.
    fn gains_from_groundness(&self, database: &Database, id: DefinitionId) -> bool {
        self[id].sensitive && self[id].schedule == Schedule::Andorra && !database.mentions.mutation
    }

    /// The clause with its versions filled in and its ground goals marked.
    fn plan(
        &mut self,
        database: &Database,
        flat: &Arc<FlatClause>,
        owner: DefinitionId,
        pattern: &Dependencies,
    ) -> Arc<FlatClause> {
        if flat.body.is_empty() {
            return flat.clone();
        }
        let mut state = State::new(flat.names.len(), true);
        let follows = self.gains_from_groundness(database, owner);
        state.assume(pattern, &flat.head);
        let mut plan = FlatClause::clone(flat);
        self.plan_steps(database, &mut plan.body, &mut state, follows);
        Arc::new(plan)
    }

    fn plan_steps(&mut self, database: &Database, steps: &mut [Step], state: &mut State, follows: bool) {
        for step in steps {
            match &mut step.goal {
                Goal::If(branches) => {
                    let branches = Arc::make_mut(branches);
                    state.either(|state, is_then| match is_then {
                        true => {
                            self.plan_steps(database, &mut branches.tests, state, follows);
                            self.plan_steps(database, &mut branches.then, state, follows);
                        }
                        false => self.plan_steps(database, &mut branches.otherwise, state, follows),
                    });
                    continue;
                }
                Goal::Call(callee, version) => {
                    let informed = follows && self.gains_from_groundness(database, *callee);
                    let pattern =
                        if informed { state.pattern(&step.args) } else { Dependencies::unknown(step.args.len()) };
                    *version = self.version(*callee, pattern);
                    let inputs = &step.args[..self[*callee].inputs()];
                    step.ground = informed && !self[*callee].effects && inputs.iter().all(|arg| state.is_ground(arg));
                }
                Goal::Builtin(id) => {
                    let signature = &database.builtins[*id];
                    let mut inputs = step.args.iter().enumerate().filter(|(position, _)| signature.is_input(*position));
                    let has_effects = signature.class.always_drains();
                    step.ground = follows && !has_effects && inputs.all(|(_, arg)| state.is_ground(arg));
                    step.backward &= follows && step.args.iter().any(|arg| state.is_ground(arg));
                    step.ground |= step.backward;
                }
                _ => {}
            }
            if follows {
                self.succeed(database, state, step);
            }
        }
    }

    fn find_purity(&mut self, builtins: &Signatures, first: usize) {
        let graph = CallGraph::new(first..self.versions.len(), |caller| {
            let mut callees = Vec::new();
            for flat in &self.versions[caller].clauses {
                flat.each_step(|step| match step.goal {
                    Goal::Call(_, callee) if !step.ground => callees.push(callee.0 as usize),
                    _ => {}
                });
            }
            callees
        });
        for members in graph.components() {
            let pure = members.iter().map(|&member| &self.versions[member]).all(|version| {
                let definition = &self[version.definition];
                let steps = version.clauses.iter().flat_map(|flat| &flat.body);
                definition.schedule == Schedule::Andorra
                    && !definition.effects
                    && steps.into_iter().all(|step| self.is_pure(builtins, step))
            });
            members.iter().for_each(|&member| self.versions[member].pure = pure);
        }
    }

    /// Withdraws what was concluded of a version.
    pub fn retire(&mut self, version: VersionId) {
        fn unmark(steps: &mut [Step]) {
            for step in steps {
                (step.ground, step.backward) = (false, false);
                if let Goal::If(branches) = &mut step.goal {
                    let If { tests, then, otherwise } = Arc::make_mut(branches);
                    [tests, then, otherwise].into_iter().for_each(|steps| unmark(steps));
                }
            }
        }
        let is_part = self.definition_of(version).role != Role::Predicate;
        let version = &mut self.versions[version.0 as usize];
        version.pure = false;
        // Only a part is compiled again.
        if is_part {
            version.clauses.iter_mut().for_each(|flat| unmark(&mut Arc::make_mut(flat).body));
        }
    }

    /// Whether a step of a plan may wait, and may be overtaken.
    pub fn is_pure(&self, builtins: &Signatures, step: &Step) -> bool {
        let mut pure = true;
        step.each_step(&mut |step| {
            pure &= step.ground
                || match step.goal {
                    Goal::Builtin(id) => builtins[id].class == Class::Pure,
                    Goal::Call(_, version) => self[version].pure,
                    Goal::Unify | Goal::Fail | Goal::If(_) | Goal::Collected(_) => true,
                    _ => false,
                };
        });
        pure
    }
}
