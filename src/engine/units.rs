//! The tests of `library(plunit)`, run one at a time so that each has the limits to itself.

use super::{Answer, Engine, Error, Term};
use crate::machine::Limit;
use crate::term::Atom;

/// What became of one test between `:- begin_tests(Unit).` and `:- end_tests(Unit).`
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct UnitTest {
    /// `Unit:Name`.
    pub name: String,
    /// The name of its source.
    pub file: String,
    /// The line that it starts on.
    pub line: usize,
    /// How it went.
    pub outcome: UnitOutcome,
}

/// How a [`UnitTest`] went.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum UnitOutcome {
    /// It did what its options expect.
    Passed,
    /// It did not, for this reason.
    Failed(String),
    /// It is blocked, or its condition does not hold.
    Skipped(String),
}

fn text(answer: &Answer, name: &str) -> String {
    answer.get(name).and_then(|term| term.to().ok()).unwrap_or_default()
}

impl Engine {
    /// Runs every unit test that has been loaded. The only error is a request to cancel.
    ///
    /// ```
    /// let mut engine = andorra::Engine::from_source(":- begin_tests(sums). test(two) :- 2 is 1 + 1. :- end_tests(sums).")?;
    /// assert_eq!(engine.run_unit_tests()?[0].outcome, andorra::UnitOutcome::Passed);
    /// # Ok::<(), andorra::Error>(())
    /// ```
    pub fn run_unit_tests(&mut self) -> Result<Vec<UnitTest>, Error> {
        let mut units: Vec<Atom> = self
            .machine
            .database
            .modules
            .iter()
            .filter(|module| module.1.parent.is_some())
            .map(|module| *module.0)
            .collect();
        units.sort_by(|unit, other| unit.compare(*other));
        let mut tests = Vec::new();
        for unit in units {
            let module = [("Module", Term::from(&*unit.name()))];
            let listed: Vec<Answer> = self
                .query_with("system:'$listed_test'(Module, Name, File, Line, Test)", &module)?
                .collect::<Result<_, _>>()?;
            let entry = self.unit_outcome("'$enter_unit'(Module, Outcome)", &module)?;
            for test in listed {
                let values = [module[0].clone(), ("Test", text(&test, "Test").as_str().into())];
                let outcome = if entry == UnitOutcome::Passed {
                    self.unit_outcome("'$test_outcome'(Module, Test, Outcome)", &values)?
                } else {
                    entry.clone()
                };
                let line = test.get("Line").and_then(|line| line.to().ok()).unwrap_or(0);
                tests.push(UnitTest { name: text(&test, "Name"), file: text(&test, "File"), line, outcome });
            }
            if entry == UnitOutcome::Passed {
                self.unit_outcome("'$leave_unit'(Module)", &module)?;
            }
        }
        tests.sort_by(|a, b| (&a.file, a.line).cmp(&(&b.file, b.line)));
        Ok(tests)
    }

    fn unit_outcome(&mut self, goal: &str, values: &[(&str, Term)]) -> Result<UnitOutcome, Error> {
        let goal = format!("system:({goal}, '$outcome_parts'(Outcome, Kind, Why))");
        Ok(match self.query_with(&goal, values)?.next() {
            Some(Ok(answer)) => match &*text(&answer, "Kind") {
                "passed" => UnitOutcome::Passed,
                "skipped" => UnitOutcome::Skipped(text(&answer, "Why")),
                _ => UnitOutcome::Failed(text(&answer, "Why")),
            },
            Some(Err(error @ Error::Limit(Limit::Cancelled))) => return Err(error),
            Some(Err(error)) => UnitOutcome::Failed(error.to_string()),
            None => UnitOutcome::Failed("its options could not be read".into()),
        })
    }
}
