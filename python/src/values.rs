//! Python's values as terms, and back.

use std::collections::{BTreeMap, HashMap, HashSet};

use andorra::{Postfix, Term, View};
use num_bigint::BigInt;
use pyo3::exceptions::{PyTypeError, PyValueError};
use pyo3::prelude::*;
use pyo3::types::{IntoPyDict, PyBool, PyBytes, PyFloat, PyInt, PyList, PyString, PyTuple};

/// The classes of `andorra.terms`.
struct Classes<'py> {
    term: Bound<'py, PyAny>,
    string: Bound<'py, PyAny>,
    variable: Bound<'py, PyAny>,
}

impl<'py> Classes<'py> {
    fn new(py: Python<'py>) -> PyResult<Classes<'py>> {
        let terms = py.import("andorra.terms")?;
        Ok(Classes {
            term: terms.getattr("Term")?,
            string: terms.getattr("String")?,
            variable: terms.getattr("Variable")?,
        })
    }
}

/// A value may be nested more deeply than the stack of a thread allows.
fn deeper<T>(work: impl FnOnce() -> T) -> T {
    stacker::maybe_grow(64 << 10, 1 << 20, work)
}

/// Makes terms. Variables of the same name are the same variable.
struct Writer<'py> {
    classes: Classes<'py>,
    steps: Vec<Postfix>,
    variables: HashMap<String, usize>,
    /// The addresses of the values that the one in hand is inside.
    open: HashSet<usize>,
}

pub fn term_of(value: &Bound<'_, PyAny>) -> PyResult<Term> {
    let (steps, variables, open) = Default::default();
    let mut writer = Writer { classes: Classes::new(value.py())?, steps, variables, open };
    writer.add(value)?;
    Term::assemble(writer.steps).ok_or_else(|| PyValueError::new_err("a term has too many arguments"))
}

/// The items of a list, which share their variables.
pub fn terms_of(list: &Bound<'_, PyAny>) -> PyResult<Vec<Term>> {
    term_of(list)?.to().map_err(|_| PyTypeError::new_err("expected a list"))
}

impl<'py> Writer<'py> {
    fn add(&mut self, value: &Bound<'py, PyAny>) -> PyResult<()> {
        let step = if value.is_instance(&self.classes.string)? {
            Postfix::String(value.extract()?)
        } else if value.is_instance_of::<PyString>() {
            Postfix::Atom(value.extract()?)
        } else if value.is_instance_of::<PyBool>() {
            Postfix::Atom(value.is_truthy()?.to_string())
        } else if value.is_instance_of::<PyFloat>() {
            Postfix::Float(value.extract()?)
        } else if value.is_instance_of::<PyList>() || value.is_instance_of::<PyTuple>() {
            Postfix::List(self.add_parts(value)?)
        } else if value.is_instance(&self.classes.term)? {
            Postfix::Compound(value.getattr("name")?.extract()?, self.add_parts(&value.getattr("args")?)?)
        } else if value.is_instance(&self.classes.variable)? {
            let next = self.variables.len();
            Postfix::Variable(*self.variables.entry(value.getattr("name")?.extract()?).or_insert(next))
        } else if value.hasattr("__index__")? {
            integer(&value.call_method0("__index__")?)?
        } else {
            return Err(PyTypeError::new_err(format!(
                "a value of type {} has no form as a term",
                value.get_type().name()?
            )));
        };
        self.steps.push(step);
        Ok(())
    }

    fn add_parts(&mut self, parts: &Bound<'py, PyAny>) -> PyResult<usize> {
        parts.py().check_signals()?;
        if !self.open.insert(parts.as_ptr().addr()) {
            return Err(PyValueError::new_err("a list that contains itself has no form as a term"));
        }
        let count = parts.try_iter()?.try_fold(0, |count, part| deeper(|| self.add(&part?)).map(|()| count + 1))?;
        self.open.remove(&parts.as_ptr().addr());
        Ok(count)
    }
}

/// A large one goes as bytes, since Python limits the digits that it converts.
fn integer(value: &Bound<'_, PyAny>) -> PyResult<Postfix> {
    if let Ok(small) = value.extract() {
        return Ok(Postfix::Integer(small));
    }
    let length = value.call_method0("bit_length")?.extract::<usize>()? / 8 + 1;
    let bytes =
        value.call_method("to_bytes", (length, "little"), Some(&[("signed", true)].into_py_dict(value.py())?))?;
    Ok(Postfix::BigInteger(bytes.cast::<PyBytes>()?.as_bytes().to_vec()))
}

/// Makes Python's values, of terms that share their variables.
pub struct Reader<'py> {
    classes: Classes<'py>,
    variables: BTreeMap<Term, Bound<'py, PyAny>>,
}

impl<'py> Reader<'py> {
    pub fn new(py: Python<'py>) -> PyResult<Reader<'py>> {
        Ok(Reader { classes: Classes::new(py)?, variables: BTreeMap::new() })
    }

    /// Gives an unbound variable this name, unless it has one.
    pub fn name(&mut self, variable: &Term, name: &str) -> PyResult<Bound<'py, PyAny>> {
        let fresh = self.classes.variable.call1((name,))?;
        Ok(self.variables.entry(variable.clone()).or_insert(fresh).clone())
    }

    pub fn value(&mut self, term: &Term) -> PyResult<Bound<'py, PyAny>> {
        if term.is_cyclic() {
            Err(PyValueError::new_err("a cyclic term has no form as a value"))
        } else {
            self.finite(term)
        }
    }

    pub fn values(&mut self, terms: &[Term]) -> PyResult<Vec<Bound<'py, PyAny>>> {
        terms.iter().map(|term| self.value(term)).collect()
    }

    fn finite(&mut self, term: &Term) -> PyResult<Bound<'py, PyAny>> {
        let py = self.classes.term.py();
        match term.view() {
            View::Atom(name) => Ok(PyString::new(py, name).into_any()),
            View::String(text) => self.classes.string.call1((text,)),
            View::Integer(value) => Ok(PyInt::new(py, value).into_any()),
            View::Float(value) => Ok(PyFloat::new(py, value).into_any()),
            View::BigInteger(digits) => {
                let bytes = PyBytes::new(py, &digits.parse::<BigInt>().unwrap_or_default().to_signed_bytes_le());
                py.get_type::<PyInt>().call_method(
                    "from_bytes",
                    (bytes, "little"),
                    Some(&[("signed", true)].into_py_dict(py)?),
                )
            }
            View::List(items) => Ok(PyList::new(py, self.parts(&items)?)?.into_any()),
            View::Compound(name, args) => {
                let parts = [vec![PyString::new(py, name).into_any()], self.parts(&args)?].concat();
                self.classes.term.call1(PyTuple::new(py, parts)?)
            }
            _ => self.name(term, &format!("_{}", self.variables.len())),
        }
    }

    fn parts(&mut self, terms: &[Term]) -> PyResult<Vec<Bound<'py, PyAny>>> {
        self.classes.term.py().check_signals()?;
        terms.iter().map(|term| deeper(|| self.finite(term))).collect()
    }
}
