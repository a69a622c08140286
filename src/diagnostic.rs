//! Errors and warnings as data, and the one place where they are rendered.

use std::fmt;
use std::ops::Range;

use annotate_snippets::{AnnotationKind, Level, Renderer, Snippet};

use crate::io::Encoding;
use crate::syntax::{Place, SyntaxFault};

/// A message shows no more than this many bytes of a line on either side of its place.
const CONTEXT: usize = 120;
/// How far after its place a message may point at more.
const REACH: usize = 2000;
/// The most bytes of a sentence in a message, and the most messages that are shown together.
const MAX_SENTENCE: usize = 600;
const MAX_SHOWN: usize = 100;

#[derive(Clone, Debug, thiserror::Error)]
pub enum Problem {
    #[error("syntax error: {0}")]
    Syntax(SyntaxFault),
    #[error("cannot read {path}: {reason}")]
    Unreadable { path: String, reason: String },
    #[error("bad determinacy declaration: {0}")]
    Declaration(&'static str),
    /// An exception, in words.
    #[error("{0}")]
    Exception(String),
    #[error("library({0}) is not available")]
    MissingLibrary(String),
    #[error("`:- {0}` has no matching `:- {1}`")]
    Unbalanced(&'static str, &'static str),
    /// A rule that breaks a condition of its notation, in words.
    #[error("{0}")]
    Rule(String),
    #[error("{0} is not in the guard library")]
    UnknownConstraint(String),
    #[error("the guard needs {0}, which neither the head nor another constraint can supply")]
    NeverKnown(String),
    #[error("this LMNtal feature is not supported: {0}")]
    Unsupported(&'static str),
    #[error("{0} is not UTF-8, and was read as Windows-1252")]
    Encoding(String),
    #[error("{0} has bytes that are not valid {1}")]
    BadBytes(String, &'static str),
    #[error("there is no encoding {0}, so the file is read as before")]
    UnknownEncoding(String),
    #[error("{0} is not supported, and has no effect")]
    NoEffect(String),
    #[error("{0} has errors")]
    LoadFailed(String),
    #[error("nothing defines the module {0}, so its atoms get no rules from it")]
    UnknownModule(String),
    #[error("the directive failed")]
    DirectiveFailed,
    #[error("{0} occurs only once in this clause")]
    Singleton(String),
    #[error("{0} occur only once in this clause")]
    Singletons(String),
    #[error("{predicate} is imported from both {first} and {second}; that of {winner} is used")]
    ImportClash { predicate: String, first: String, second: String, winner: String },
    #[error("the clauses of {0} are not together")]
    Scattered(String),
    #[error("{predicate} was already defined in {file}, and is replaced")]
    Redefined { predicate: String, file: String },
    #[error("unknown predicate {0}")]
    UnknownPredicate(String),
    #[error("the declaration is for {0}, which has no clauses")]
    UnknownDeclared(String),
    #[error("the declaration of {predicate} is unsound: {call} meets its condition, and has two candidates")]
    Unsound { predicate: String, call: String },
    #[error("the declaration of {predicate} relies on its bodies: {call} meets its condition, and has two candidates")]
    Unproved { predicate: String, call: String },
    #[error("the declaration of {predicate} was not checked: {reason}")]
    Unchecked { predicate: String, reason: &'static str },
    #[error("the declaration of {predicate} has no effect: {reason}")]
    IdleDeclaration { predicate: String, reason: String },
    #[error("this rule puts its own head back, so it can fire for ever")]
    EndlessRule,
    #[error("{0} prints a double-quoted text as a list of codes")]
    WrittenCodes(String),
    #[error("this double-quoted text is a list of codes, and is written as one")]
    WrittenLiteral,
    #[error("this double-quoted text is a list of codes, so it differs from the string that the program has made")]
    UnequalLiteral,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Severity {
    Error,
    Warning,
    Note,
}

/// An error or a warning about a program, with its place in the text.
///
/// Its `Display` shows the source line.
#[derive(Clone, Debug)]
pub struct Diagnostic {
    problem: Problem,
    severity: Severity,
    place: Option<Place>,
    length: Option<usize>,
    /// Further bytes of the same source to point at.
    others: Vec<Range<usize>>,
    label: Option<String>,
    notes: Vec<String>,
    help: Option<String>,
}

impl Diagnostic {
    pub(crate) fn error(problem: Problem, place: Option<Place>) -> Diagnostic {
        Diagnostic {
            problem,
            severity: Severity::Error,
            place,
            length: None,
            others: Vec::new(),
            label: None,
            notes: Vec::new(),
            help: None,
        }
    }

    pub(crate) fn warning(problem: Problem, place: Option<Place>) -> Diagnostic {
        Diagnostic { severity: Severity::Warning, ..Diagnostic::error(problem, place) }
    }

    pub(crate) fn note(problem: Problem, place: Option<Place>) -> Diagnostic {
        Diagnostic { severity: Severity::Note, ..Diagnostic::error(problem, place) }
    }

    pub(crate) fn endless_rule(place: Place) -> Diagnostic {
        let help = "add uniq to its guard, so that it fires once for each match";
        Diagnostic::warning(Problem::EndlessRule, Some(place)).helped(help.to_owned())
    }

    pub(crate) fn bad_bytes(name: &str, encoding: Encoding) -> Diagnostic {
        match encoding {
            Encoding::Utf8 => Diagnostic::warning(Problem::Encoding(name.into()), None),
            _ => Diagnostic::warning(Problem::BadBytes(name.into(), encoding.name()), None),
        }
    }

    pub(crate) fn spanning(self, length: usize) -> Diagnostic {
        Diagnostic { length: Some(length), ..self }
    }

    pub(crate) fn marking(self, others: impl Iterator<Item = Range<usize>>) -> Diagnostic {
        Diagnostic { others: others.collect(), ..self }
    }

    pub(crate) fn labelled(self, label: Option<String>) -> Diagnostic {
        Diagnostic { label: label.map(shortened), ..self }
    }

    pub(crate) fn noting(mut self, note: String) -> Diagnostic {
        self.notes.push(shortened(note));
        self
    }

    pub(crate) fn helped(self, help: impl Into<Option<String>>) -> Diagnostic {
        Diagnostic { help: help.into().map(shortened), ..self }
    }

    /// False for a warning or a note.
    pub fn is_error(&self) -> bool {
        self.severity == Severity::Error
    }

    /// Whether it only says that a load failed, whose own errors have been written to `user_error`.
    pub fn is_repeat(&self) -> bool {
        matches!(self.problem, Problem::LoadFailed(_))
    }

    /// One line of JSON, with `severity`, `message`, `file`, `line`, `column`, `length`, `notes` and `help`.
    pub fn to_json(&self) -> String {
        let location = self.location();
        let characters =
            |span| self.place.as_ref().map(|place| place.source.text[span as Range<usize>].chars().count());
        let object = serde_json::json!({
            "severity": format!("{:?}", self.severity).to_lowercase(),
            "message": self.message(),
            "file": location.map(|at| at.0),
            "line": location.map(|at| at.1),
            "column": location.map(|at| at.2),
            "length": self.span().and_then(characters),
            "notes": self.notes,
            "help": self.help,
        });
        object.to_string()
    }

    /// What is wrong, in one line.
    pub fn message(&self) -> String {
        shortened(self.problem.to_string())
    }

    /// The name of the source, and the line and column in it, counted from 1.
    pub fn location(&self) -> Option<(&str, usize, usize)> {
        self.place.as_ref().map(|place| (place.source.name.as_str(), place.line(), place.column()))
    }

    /// The bytes of the source that it points at.
    pub fn span(&self) -> Option<Range<usize>> {
        let place = self.place.as_ref()?;
        Some(place.offset..place.offset + self.length.unwrap_or_else(|| extent(&place.source.text[place.offset..])))
    }

    /// The reports of the first hundred, and a count of the rest.
    pub fn render_all(diagnostics: &[Diagnostic], colour: bool) -> String {
        let (shown, rest) = diagnostics.split_at(diagnostics.len().min(MAX_SHOWN));
        let errors = rest.iter().filter(|diagnostic| diagnostic.is_error()).count();
        let count = (!rest.is_empty()).then(|| format!("and {} more, of which {errors} are errors", rest.len()));
        shown.iter().map(|diagnostic| diagnostic.render(colour)).chain(count).collect::<Vec<_>>().join("\n\n")
    }

    /// The full report, with the source line, in colour if that is asked for.
    pub fn render(&self, colour: bool) -> String {
        let level = match self.severity {
            Severity::Error => Level::ERROR,
            Severity::Warning => Level::WARNING,
            Severity::Note => Level::NOTE,
        };
        let mut group = annotate_snippets::Group::with_title(level.primary_title(self.message()));
        let location = self.place.as_ref().map(Place::to_string);
        let mut notes = self.notes.clone();
        match (&self.place, self.span()) {
            (Some(place), Some(span)) => {
                let (mut shown, is_whole) = excerpt(&place.source.text, span.start);
                let others = self
                    .others
                    .iter()
                    .filter(|other| is_whole && (span.start..span.start + REACH).contains(&other.start));
                shown.end = others
                    .clone()
                    .map(|other| excerpt(&place.source.text, other.start).0.end)
                    .fold(shown.end, usize::max);
                let within = |span: &Range<usize>| span.start - shown.start..span.end.min(shown.end) - shown.start;
                let marked = within(&span);
                let snippet = Snippet::source(&place.source.text[shown.clone()]).line_start(place.line());
                let snippet = snippet.annotations(others.map(|other| AnnotationKind::Primary.span(within(other))));
                let snippet = snippet.annotation(AnnotationKind::Primary.span(marked).label(self.label.as_deref()));
                group = match is_whole {
                    true => group.element(snippet.path(place.source.name.as_str())),
                    false => group
                        .element(annotate_snippets::Origin::path(location.as_deref().unwrap_or_default()))
                        .element(snippet),
                };
            }
            _ => notes.splice(..0, self.label.clone()).for_each(drop),
        }
        let group = group.elements(notes.into_iter().map(|note| Level::NOTE.message(note)));
        let group = group.elements(self.help.as_deref().map(|help| Level::HELP.message(help)));
        let report = if colour { Renderer::styled() } else { Renderer::plain() }.render(&[group]);
        // Without a source line, the empty gutter would be a stray bar.
        let is_gutter = |line: &&str| self.place.is_none() && line.contains('|') && !line.contains(['=', ':']);
        report
            .lines()
            .enumerate()
            .filter(|(index, line)| *index != 1 || !is_gutter(line))
            .map(|line| line.1)
            .collect::<Vec<_>>()
            .join("\n")
    }
}

impl fmt::Display for Diagnostic {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(&self.render(false))
    }
}

impl std::error::Error for Diagnostic {}

/// A sentence, without its middle if it holds a huge name.
fn shortened(mut text: String) -> String {
    if text.len() > MAX_SENTENCE {
        let kept = MAX_SENTENCE / 4;
        text.replace_range(text.floor_char_boundary(kept)..text.floor_char_boundary(text.len() - kept), "...");
    }
    text
}

/// The part of the line at `offset` to show, and whether it starts where the line does.
fn excerpt(text: &str, offset: usize) -> (Range<usize>, bool) {
    let (first, last) =
        (text.ceil_char_boundary(offset.saturating_sub(CONTEXT)), text.floor_char_boundary(offset + CONTEXT));
    let start = text[first..offset].rfind('\n').map_or(first, |end| first + end + 1);
    let end = text[offset..last].find(['\n', '\r']).map_or(last, |length| offset + length);
    (start..end, start == 0 || text[..start].ends_with('\n'))
}

/// About how long the goal or term at the start of `text` is. Only its start was recorded.
fn extent(text: &str) -> usize {
    let (mut depth, mut quote) = (0, None);
    let ends = |(at, c): &(usize, char)| {
        match (*c, quote) {
            ('\n', _) => return true,
            (c, Some(open)) => quote = Some(open).filter(|_| c != open),
            ('\'' | '"', None) if !text[..*at].ends_with('0') => quote = Some(*c),
            ('(' | '[' | '{', None) => depth += 1,
            (')' | ']' | '}', None) => depth -= 1,
            _ => {}
        }
        let rest = &text[*at..];
        let is_full_stop =
            *c == '.' && rest[1..].chars().next().is_none_or(char::is_whitespace) && !text[..*at].ends_with('.');
        depth < 0
            || depth == 0
                && quote.is_none()
                && (is_full_stop
                    || [",", ";", "|", "->", ":-", "-->", "%"].iter().any(|end| *at > 0 && rest.starts_with(end)))
    };
    let end = text.char_indices().take(2 * CONTEXT).find(ends).map_or(text.floor_char_boundary(CONTEXT), |(at, _)| at);
    text[..end].trim_end().len()
}
