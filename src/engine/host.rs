//! Predicates that are Rust closures.

use std::sync::Arc;

use super::{Engine, Error, Term};
use crate::syntax::quote_atom;
use crate::term::Stored;

/// What one argument of a host predicate is for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Mode {
    /// It is passed to the closure.
    In,
    /// It is unified with a value that the closure gives.
    Out,
}

/// Each closure gets the [`Mode::In`] arguments in order, and gives values for the [`Mode::Out`]
/// ones. Its `Err` is thrown as an exception.
impl Engine {
    /// Defines a predicate with at most one answer and no side effect. Like a built-in, it waits
    /// until its inputs are ground. It may be called ahead, so for inputs that Prolog would never give it.
    ///
    /// ```
    /// use andorra::Mode::{In, Out};
    ///
    /// let mut engine = andorra::Engine::default();
    /// engine.define_pure("double", &[In, Out], |inputs| Ok(Some(vec![(inputs[0].to::<i64>()? * 2).into()])))?;
    /// assert_eq!(engine.query("double(X, Y), X = 4")?.next().unwrap()?.to_string(), "X = 4, Y = 8");
    /// # Ok::<(), andorra::Error>(())
    /// ```
    pub fn define_pure(
        &mut self,
        name: &str,
        modes: &[Mode],
        call: impl Fn(&[Term]) -> Result<Option<Vec<Term>>, Term> + Send + Sync + 'static,
    ) -> Result<(), Error> {
        self.define("$host", name, modes, move |inputs| call(inputs).map(Vec::from_iter))
    }

    /// The same, with any number of answers. They wait to be chosen among like the clauses of a predicate.
    pub fn define_answers(
        &mut self,
        name: &str,
        modes: &[Mode],
        call: impl Fn(&[Term]) -> Result<Vec<Vec<Term>>, Term> + Send + Sync + 'static,
    ) -> Result<(), Error> {
        self.define("$host", name, modes, call)
    }

    /// Defines a predicate with a side effect. It is called in Prolog's order, with its inputs as they are.
    pub fn define_effect(
        &mut self,
        name: &str,
        modes: &[Mode],
        call: impl Fn(&[Term]) -> Result<Option<Vec<Term>>, Term> + Send + Sync + 'static,
    ) -> Result<(), Error> {
        self.define("$host_effect", name, modes, move |inputs| call(inputs).map(Vec::from_iter))
    }

    fn define(
        &mut self,
        builtin: &str,
        name: &str,
        modes: &[Mode],
        call: impl Fn(&[Term]) -> Result<Vec<Vec<Term>>, Term> + Send + Sync + 'static,
    ) -> Result<(), Error> {
        let variables = |wanted: &[Mode]| -> Vec<String> {
            modes
                .iter()
                .enumerate()
                .filter(|(_, mode)| wanted.contains(mode))
                .map(|(index, _)| format!("A{index}"))
                .collect()
        };
        let [all, inputs, outputs] =
            [&[Mode::In, Mode::Out][..], &[Mode::In], &[Mode::Out]].map(|wanted| variables(wanted).join(", "));
        let (expected, hosts) = (variables(&[Mode::Out]).len(), &mut self.machine.database.hosts);
        hosts.push_back(Arc::new(move |inputs: &Stored| {
            let answers = call(&Term::from_stored(inputs).items().unwrap_or_default()).map_err(|ball| ball.stored())?;
            match answers.iter().find(|answer| answer.len() != expected) {
                Some(wrong) => {
                    Err(Term::error("domain_error", "one_value_for_each_output", &wrong.clone().into()).stored())
                }
                None => Ok(Term::from(answers).stored()),
            }
        }));
        let head =
            if modes.is_empty() { format!("({})", quote_atom(name)) } else { format!("{}({all})", quote_atom(name)) };
        let body = format!(
            "'{builtin}'({}, [{inputs}], N, Answers), ( N > 0 -> system:member([{outputs}], Answers) )",
            hosts.len() - 1
        );
        self.load(&format!("host predicate {name}/{}", modes.len()), &format!("{head} :- {body}.")).map(drop)
    }
}
