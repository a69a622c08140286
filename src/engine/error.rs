//! What can go wrong in a load or a query.

use std::sync::Arc;

use super::Term;
use crate::diagnostic::Diagnostic;
use crate::machine::Limit;

/// Why a load or a query did not come to its end. The engine can still be used.
#[derive(Clone, Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A text has errors. These are all of them, and its warnings, in order.
    #[error("{}", Diagnostic::render_all(.0, false))]
    Source(Vec<Diagnostic>),
    /// A goal threw a term that nothing caught.
    #[error("{report}")]
    #[non_exhaustive]
    Exception {
        /// The ball.
        term: Term,
        /// The same in words, with its place.
        report: Box<Diagnostic>,
    },
    /// The program called `halt/1`, with this status.
    #[error("the program halted with status {0}")]
    Halted(i32),
    /// The program was stopped.
    #[error("{0}")]
    Limit(Limit),
    /// Output could not be written.
    #[error("cannot write the output: {0}")]
    Io(Arc<std::io::Error>),
}

impl Error {
    /// The error for a file that cannot be read.
    pub fn unreadable(name: &str, error: &std::io::Error) -> Error {
        Error::Source(vec![crate::load::unreadable(name, error, None)])
    }

    pub(super) fn of_output(error: std::io::Error) -> Error {
        match error.kind() {
            std::io::ErrorKind::BrokenPipe => Error::Limit(Limit::OutputClosed),
            _ => Error::Io(Arc::new(error)),
        }
    }

    /// The full report, in colour if that is asked for.
    pub fn render(&self, colour: bool) -> String {
        match self {
            Error::Source(diagnostics) => Diagnostic::render_all(diagnostics, colour),
            Error::Exception { report, .. } => report.render(colour),
            other => Diagnostic::error(crate::diagnostic::Problem::Exception(other.to_string()), None).render(colour),
        }
    }
}
