//! Source texts, places in them, and what can be wrong there.

use std::fmt;
use std::ops::Range;
use std::sync::{Arc, OnceLock};

#[derive(Debug)]
pub struct Source {
    pub name: String,
    pub text: String,
    /// Where each line starts, once a line has been asked for.
    lines: OnceLock<Vec<usize>>,
}

impl Source {
    pub fn new(name: impl Into<String>, text: impl Into<String>) -> Arc<Source> {
        Arc::new(Source { name: name.into(), text: text.into(), lines: OnceLock::new() })
    }

    fn lines(&self) -> &[usize] {
        self.lines.get_or_init(|| [0].into_iter().chain(self.text.match_indices('\n').map(|end| end.0 + 1)).collect())
    }
}

/// A byte of a source text.
#[derive(Clone)]
pub struct Place {
    pub source: Arc<Source>,
    pub offset: usize,
}

impl Place {
    pub fn new(source: &Arc<Source>, offset: usize) -> Place {
        Place { source: source.clone(), offset }
    }

    pub fn line(&self) -> usize {
        self.source.lines().partition_point(|&start| start <= self.offset)
    }

    /// Counted in characters, as editors do.
    pub fn column(&self) -> usize {
        self.source.text[self.source.lines()[self.line() - 1]..self.offset].chars().count() + 1
    }
}

impl fmt::Debug for Place {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, out)
    }
}

impl fmt::Display for Place {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "{}:{}:{}", self.source.name, self.line(), self.column())
    }
}

#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[error("{fault}")]
pub struct SyntaxError {
    pub fault: SyntaxFault,
    pub span: Range<usize>,
}

#[derive(Clone, Debug, Default, PartialEq, thiserror::Error)]
pub enum SyntaxFault {
    #[default]
    #[error("this character cannot stand outside quotes")]
    StrayCharacter,
    #[error("this is a typographic quote or dash; write a plain ', \" or -")]
    Typographic,
    #[error("this quote is never closed")]
    UnclosedQuote,
    #[error("this comment is never closed")]
    UnclosedComment,
    #[error("unknown escape sequence")]
    BadEscape,
    #[error("malformed number")]
    BadNumber,
    #[error("expected a term")]
    ExpectedTerm,
    #[error("expected an operator, a comma or a full stop")]
    ExpectedOperator,
    #[error("expected {0}")]
    Expected(&'static str),
    #[error("the clause has no final full stop")]
    MissingFullStop,
    #[error("operator priority clash; add parentheses")]
    PriorityClash,
    #[error("brackets are nested more than {0} deep")]
    TooDeep(usize),
}
