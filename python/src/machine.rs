//! One engine, with at most one query open on it. It lets go of Python's lock whenever it runs a goal.

use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use andorra::{Answer, Canceller, Dialect, Engine, Error, HostFiles, Mode, Query, Schedule, Term, Ticket};
use pyo3::exceptions::{PyRuntimeError, PyValueError};
use pyo3::prelude::*;
use pyo3::types::PyDict;
use self_cell::{MutBorrow, self_cell};

use crate::errors::{interrupt, is_interrupted, outcome, problem};
use crate::streams::stream;
use crate::values::{Reader, term_of, terms_of};

/// How long a search runs between two looks for Ctrl-C.
const INTERVAL: Duration = Duration::from_millis(50);

/// The clauses, operators, flags and global variables of an engine at one moment.
#[pyclass(frozen, module = "andorra._native")]
pub struct Snapshot(andorra::Snapshot);

#[derive(FromPyObject)]
struct Settings {
    schedule: String,
    dialect: String,
    jobs: usize,
    max_steps: Option<u64>,
    max_memory: usize,
    timeout: Option<f64>,
    sandbox: bool,
}

type Opened<'a> = Option<Query<'a>>;

self_cell!(
    struct Session {
        owner: MutBorrow<Engine>,
        #[not_covariant]
        dependent: Opened,
    }
);

enum State {
    Idle(Box<Engine>),
    Open(Session),
    /// A panic has left it so.
    Broken,
}

#[pyclass(frozen, module = "andorra._native")]
pub struct Machine {
    state: Mutex<State>,
    canceller: Canceller,
}

/// Python runs its signal handlers only when it is asked to.
fn watch_signals(canceller: Canceller) -> impl FnMut(&andorra::Statistics) + Send {
    let mut looked = Instant::now();
    move |_| {
        if looked.elapsed() > INTERVAL {
            Python::try_attach(|py| py.check_signals().map_err(interrupt));
            looked = Instant::now();
        }
        if is_interrupted() {
            canceller.cancel();
        }
    }
}

fn misuse() -> PyErr {
    PyRuntimeError::new_err("the machine is in no state for that")
}

fn ticket(text: Option<&str>) -> PyResult<Option<Ticket>> {
    text.map(str::parse).transpose().map_err(|error: andorra::NoTicket| PyValueError::new_err(error.to_string()))
}

fn named<'a>(names: &'a [String], values: &Bound<'_, PyAny>) -> PyResult<Vec<(&'a str, Term)>> {
    Ok(names.iter().map(String::as_str).zip(terms_of(values)?).collect())
}

/// The values of the named variables, and the goals that still wait.
type Bindings<'py> = (Bound<'py, PyDict>, Vec<Bound<'py, PyAny>>);

fn bindings<'py>(py: Python<'py>, answer: &Answer) -> PyResult<Bindings<'py>> {
    let (mut reader, values) = (Reader::new(py)?, PyDict::new(py));
    let shown = || answer.bindings().filter(|(name, _)| !name.starts_with('_'));
    shown().filter(|(_, term)| term.is_variable()).try_for_each(|(name, term)| reader.name(term, name).map(drop))?;
    shown().try_for_each(|(name, term)| values.set_item(name, reader.value(term)?))?;
    Ok((values, reader.values(answer.waiting())?))
}

/// `function` takes a list of inputs. It gives a list of lists of outputs, or else a ball to throw.
fn call(function: &Py<PyAny>, inputs: &[Term]) -> Result<Vec<Vec<Term>>, Term> {
    let attempt = |py: Python<'_>| -> PyResult<_> {
        let (is_ball, result): (bool, Bound<'_, PyAny>) =
            function.bind(py).call1((Reader::new(py)?.values(inputs)?,))?.extract()?;
        let result = term_of(&result)?;
        Ok(if is_ball { Err(result) } else { result.to() })
    };
    let ball = |py: Python<'_>, error: PyErr| {
        crate::errors::keep_interrupt(py, &error);
        let parts =
            [error.get_type(py).name().map_or(String::new(), |name| name.to_string()), error.value(py).to_string()];
        Err(Term::compound("error", [Term::compound("python_error", parts.map(Term::from)), Term::variable()]))
    };
    Python::try_attach(|py| attempt(py).unwrap_or_else(|error| ball(py, error))).unwrap_or(Ok(Vec::new()))
}

impl Machine {
    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Works on the engine, which must have no query open.
    fn work<T: Send>(&self, py: Python<'_>, work: impl FnOnce(&mut Engine) -> Result<T, Error> + Send) -> PyResult<T> {
        self.canceller.withdraw();
        let result = py.detach(|| if let State::Idle(engine) = &mut *self.state() { Some(work(engine)) } else { None });
        outcome(py, result.ok_or_else(misuse)?)
    }

    fn ask<T: Send>(&self, py: Python<'_>, ask: impl FnOnce(&mut Query<'_>) -> Result<T, Error> + Send) -> PyResult<T> {
        let result = py.detach(|| match &mut *self.state() {
            State::Open(session) => session.with_dependent_mut(|_, query| query.as_mut().map(ask)),
            _ => None,
        });
        outcome(py, result.ok_or_else(misuse)?)
    }

    fn look<T>(&self, look: impl FnOnce(&Engine) -> T) -> PyResult<T> {
        match &*self.state() {
            State::Idle(engine) => Ok(look(engine)),
            State::Open(session) => {
                session.with_dependent(|_, query| query.as_ref().map(|query| look(query.engine()))).ok_or_else(misuse)
            }
            State::Broken => Err(misuse()),
        }
    }
}

#[pymethods]
impl Machine {
    #[new]
    fn new(settings: Settings) -> PyResult<Machine> {
        let (schedule, dialect) = match (&*settings.schedule, &*settings.dialect) {
            (schedule @ ("andorra" | "prolog" | "basic"), dialect @ ("andorra" | "swi")) => (
                match schedule {
                    "prolog" => Schedule::Prolog,
                    "basic" => Schedule::Basic,
                    _ => Schedule::Andorra,
                },
                if dialect == "swi" { Dialect::Swi } else { Dialect::Andorra },
            ),
            _ => {
                return Err(PyValueError::new_err(
                    "schedule is 'andorra', 'prolog' or 'basic', and dialect is 'andorra' or 'swi'",
                ));
            }
        };
        let timeout = settings.timeout.map(Duration::try_from_secs_f64).transpose();
        let timeout = timeout.map_err(|_| PyValueError::new_err("timeout is a number of seconds"))?;
        let canceller = Canceller::default();
        let mut builder =
            Engine::builder().schedule(schedule).dialect(dialect).jobs(settings.jobs).max_memory(settings.max_memory);
        builder = builder
            .output(stream("stdout"))
            .errors(stream("stderr"))
            .canceller(&canceller)
            .progress(watch_signals(canceller.clone()));
        builder = settings.max_steps.into_iter().fold(builder, andorra::Builder::max_steps);
        builder = timeout.into_iter().fold(builder, andorra::Builder::timeout);
        builder = if settings.sandbox { builder } else { builder.files(HostFiles) };
        Ok(Machine { state: Mutex::new(State::Idle(Box::new(builder.build()))), canceller })
    }

    fn snapshot(&self) -> PyResult<Snapshot> {
        self.look(|engine| Snapshot(engine.snapshot()))
    }

    fn has_changed_since(&self, snapshot: &Snapshot) -> PyResult<bool> {
        self.look(|engine| engine.has_changed_since(&snapshot.0))
    }

    fn restore(&self, snapshot: &Snapshot) -> PyResult<()> {
        let State::Idle(engine) = &mut *self.state() else { return Err(misuse()) };
        engine.restore(&snapshot.0);
        Ok(())
    }

    /// Gives the warnings.
    fn load<'py>(&self, py: Python<'py>, name: &str, bytes: &[u8]) -> PyResult<Vec<Bound<'py, PyAny>>> {
        let loaded = self.work(py, |engine| engine.load_reader(name, bytes))?;
        loaded.warnings.iter().map(|warning| problem(py, warning)).collect()
    }

    fn add_facts(&self, py: Python<'_>, facts: &Bound<'_, PyAny>) -> PyResult<()> {
        let facts = terms_of(facts)?;
        self.work(py, |engine| engine.add_facts(facts))
    }

    fn define(&self, py: Python<'_>, name: &str, modes: &str, kind: &str, function: Py<PyAny>) -> PyResult<()> {
        let modes: Vec<Mode> = modes.chars().map(|mode| if mode == '+' { Mode::In } else { Mode::Out }).collect();
        let all = move |inputs: &[Term]| call(&function, inputs);
        self.work(py, |engine| match kind {
            "answers" => engine.define_answers(name, &modes, all),
            "pure" => engine.define_pure(name, &modes, move |inputs| Ok(all(inputs)?.pop())),
            _ => engine.define_effect(name, &modes, move |inputs| Ok(all(inputs)?.pop())),
        })
    }

    fn split(
        &self,
        text: &str,
        names: Vec<String>,
        values: &Bound<'_, PyAny>,
        piece: Option<&str>,
        count: usize,
    ) -> PyResult<Vec<String>> {
        let (py, values, piece) = (values.py(), named(&names, values)?, ticket(piece)?);
        let tickets = self.work(py, |engine| match &piece {
            Some(piece) => engine.split_piece(text, &values, piece, count),
            None => engine.split(text, &values, count),
        })?;
        Ok(tickets.iter().map(Ticket::to_string).collect())
    }

    fn open(&self, text: &str, names: Vec<String>, values: &Bound<'_, PyAny>, piece: Option<&str>) -> PyResult<()> {
        let (py, values, piece, mut opened) = (values.py(), named(&names, values)?, ticket(piece)?, Ok(()));
        self.canceller.withdraw();
        let State::Idle(engine) = std::mem::replace(&mut *self.state(), State::Broken) else { return Err(misuse()) };
        *self.state() = State::Open(Session::new(MutBorrow::new(*engine), |engine| {
            let engine = engine.borrow_mut();
            let query = match &piece {
                Some(piece) => engine.piece(text, &values, piece),
                None => engine.query_with(text, &values),
            };
            query.map_err(|error| opened = Err(error)).ok()
        }));
        outcome(py, opened)
    }

    fn next<'py>(&self, py: Python<'py>) -> PyResult<Option<Bindings<'py>>> {
        self.ask(py, |query| query.next().transpose())?.map(|answer| bindings(py, &answer)).transpose()
    }

    fn count(&self, py: Python<'_>) -> PyResult<u64> {
        self.ask(py, |query| query.try_fold(0, |count, answer| answer.map(|_| count + 1)))
    }

    /// Ends the query, if one is open, and so runs its cleanups.
    fn close(&self, py: Python<'_>) {
        py.detach(|| {
            let mut state = self.state();
            *state = match std::mem::replace(&mut *state, State::Broken) {
                State::Open(session) => State::Idle(Box::new(session.into_owner().into_inner())),
                other => other,
            };
        });
    }

    /// Any thread may call it.
    fn cancel(&self) {
        self.canceller.cancel();
    }
}
