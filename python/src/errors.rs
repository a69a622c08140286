//! The engine's errors as the exceptions of `andorra.errors`, and Python's exceptions on their way through the engine.

use std::cell::RefCell;

use andorra::{Diagnostic, Error, Limit};
use pyo3::exceptions::{PyException, PyOSError};
use pyo3::prelude::*;

use crate::values::Reader;

thread_local! {
    /// A `KeyboardInterrupt` or the like, which stops the query on this thread and must then be raised in place of its error.
    static INTERRUPT: RefCell<Option<PyErr>> = const { RefCell::new(None) };
}

pub fn interrupt(error: PyErr) {
    INTERRUPT.set(Some(error));
}

/// Keeps an exception that no program should catch.
pub fn keep_interrupt(py: Python<'_>, error: &PyErr) {
    if !error.is_instance_of::<PyException>(py) {
        interrupt(error.clone_ref(py));
    }
}

pub fn is_interrupted() -> bool {
    INTERRUPT.with_borrow(Option::is_some)
}

/// The outcome of work that Python may have interrupted.
pub fn outcome<T>(py: Python<'_>, result: Result<T, Error>) -> PyResult<T> {
    match INTERRUPT.take() {
        Some(interrupt) => Err(interrupt),
        None => result.map_err(|error| exception(py, &error).map_or_else(|failure| failure, PyErr::from_value)),
    }
}

pub fn problem<'py>(py: Python<'py>, diagnostic: &Diagnostic) -> PyResult<Bound<'py, PyAny>> {
    let errors = py.import("andorra.errors")?;
    let place = diagnostic.location().map(|place| errors.call_method1("Place", place)).transpose()?;
    errors.call_method1("Problem", (diagnostic.message(), place, diagnostic.render(false), diagnostic.is_error()))
}

fn exception<'py>(py: Python<'py>, error: &Error) -> PyResult<Bound<'py, PyAny>> {
    let errors = py.import("andorra.errors")?;
    match error {
        Error::Source(all) => {
            let problems = all.iter().map(|diagnostic| problem(py, diagnostic)).collect::<PyResult<Vec<_>>>()?;
            errors.call_method1("SourceError", (problems,))
        }
        Error::Exception { term, report, .. } => {
            let ball = Reader::new(py)?.value(term).or_else(|_| Reader::new(py)?.value(&term.to_string().into()))?;
            errors.call_method1("PrologError", (ball, problem(py, report)?))
        }
        Error::Halted(status) => errors.call_method1("Halted", (status,)),
        Error::Limit(Limit::Cancelled) => errors.call_method0("Cancelled"),
        Error::Limit(Limit::Steps) => errors.call_method0("StepLimit"),
        Error::Limit(Limit::Time) => errors.call_method0("TimeLimit"),
        other => Err(PyOSError::new_err(other.to_string())),
    }
}
