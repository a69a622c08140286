//! Running a goal to see where its search goes.

use std::sync::{Arc, Mutex, PoisonError};

use super::{Engine, Error};
use crate::inspect::{SearchReport, Tally};
use crate::trace::{Detail, Step, Tracer};

#[derive(Clone, Default)]
struct Shared(Arc<Mutex<Tally>>);

impl Tracer for Shared {
    fn step(&mut self, step: &Step) {
        self.0.lock().unwrap_or_else(PoisonError::into_inner).step(step);
    }

    fn detail(&self) -> Detail {
        Detail::Counts
    }
}

impl Engine {
    /// Runs a goal to its first answer, or to a limit of this engine, and says where its search went.
    ///
    /// The goal has its side effects as any query does. The engine is left with no tracer.
    pub fn explain_goal(&mut self, goal: &str) -> Result<SearchReport, Error> {
        let shared = Shared::default();
        self.set_tracer(Some(Box::new(shared.clone())));
        let before = self.statistics();
        let outcome = match self.query(goal).and_then(|mut query| query.next().transpose()) {
            Ok(Some(_)) => Ok("The goal succeeded.".to_owned()),
            Ok(None) => Ok("The goal failed.".to_owned()),
            Err(Error::Halted(_)) => Ok("The goal halted.".to_owned()),
            Err(Error::Limit(limit)) => Ok(format!("The goal was stopped: {limit}.")),
            Err(error) => Err(error),
        };
        let tally = std::mem::take(&mut *shared.0.lock().unwrap_or_else(PoisonError::into_inner));
        let counts = self.statistics().since(&before);
        let report = outcome.map(|outcome| SearchReport::new(&mut self.machine, tally, outcome, counts));
        self.set_tracer(None);
        report
    }
}
