//! A program's output, sent to Python's, so that notebooks and `redirect_stdout` see it.

use std::io::{self, LineWriter, Write};

use pyo3::prelude::*;

/// `sys.stdout` or `sys.stderr`, whatever that is at the time.
struct Stream {
    name: &'static str,
    /// The start of a character whose end has yet to come.
    pending: Vec<u8>,
}

pub fn stream(name: &'static str) -> impl Write + Send {
    LineWriter::new(Stream { name, pending: Vec::new() })
}

impl Write for Stream {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.pending.extend_from_slice(bytes);
        let whole = match std::str::from_utf8(&self.pending) {
            Err(error) if error.error_len().is_none() => error.valid_up_to(),
            _ => self.pending.len(),
        };
        let text = String::from_utf8_lossy(&self.pending[..whole]).into_owned();
        self.pending.drain(..whole);
        let write = |py: Python<'_>| py.import("sys")?.getattr(self.name)?.call_method1("write", (text,)).map(drop);
        // There is no Python to write to once it is shutting down.
        Python::try_attach(|py| write(py).inspect_err(|error| crate::errors::keep_interrupt(py, error))).transpose()?;
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
