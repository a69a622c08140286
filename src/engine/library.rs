//! What is built in, and how each predicate is scheduled.

use super::Engine;
use crate::compile::GoalContext;
use crate::program::{Purity, Schedule};
use crate::term::{Functor, atoms};

impl Engine {
    /// The name, the arity and the purity of every predicate of the library, in order.
    pub fn library(&self) -> Vec<(String, usize, Purity)> {
        let mut database = self.machine.database.clone();
        (database.flags.schedule, database.mentions) = (Schedule::Andorra, Default::default());
        let prelude = database.predicates_of(atoms::SYSTEM).into_iter().map(|key| key.functor);
        let public: Vec<Functor> =
            prelude.chain(database.builtins.functors()).filter(|functor| !functor.name().is_internal()).collect();
        let (mut linker, mut library) = (crate::compile::Linker::default(), Vec::new());
        for functor in public {
            let context = GoalContext { module: atoms::SYSTEM, schedule: Schedule::Andorra, outer_cut: false };
            let Some(version) = linker.simple_goal(&database, functor, context) else { continue };
            let purity = match linker.analysis.definition_of(version) {
                _ if linker.analysis[version].pure => Purity::Pure,
                definition if definition.effects => Purity::Sensitive,
                _ => Purity::PureWhenGround,
            };
            library.push((functor.name().to_string(), functor.arity(), purity));
        }
        library.sort_by(|a, b| (&a.0, a.1).cmp(&(&b.0, b.1)));
        library
    }
}
