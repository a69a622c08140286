//! Advice for the commonest mistakes, and the names of the features that are missing.

use std::sync::Arc;

use super::libraries::Library;
use crate::diagnostic::{Diagnostic, Problem};
use crate::syntax::{Place, Source, SyntaxError, SyntaxFault};

/// Operators that a library or a dialect would bring, and operators of other languages.
const OPERATORS: [(&str, &str); 6] = [
    ("<=", "\"less than or equal\" is written =<"),
    ("=>", "\"greater than or equal\" is written >=, and a rule `Head => Body` needs --dialect swi"),
    ("! /= <>", "\"not equal\" is written \\= for terms, and =\\= for numbers"),
    (
        "#= #\\= #< #> #=< #>= #<==> #==> #<== #\\/ #/\\ in ins ..",
        "this operator needs `:- use_module(library(clpfd)).`",
    ),
    ("<=> ==>", "this operator needs `:- use_module(library(chr)).`"),
    ("rdiv", "rational numbers are not supported"),
];

/// How the names of the predicates of each missing feature begin.
const FEATURES: [(&str, &str); 6] = [
    ("thread_ mutex_ with_mutex message_queue_ concurrent first_solution", "threads are not supported"),
    ("abolish_all_tables untable tnot", "tabling is not supported"),
    ("get_dict put_dict del_dict is_dict dict_ nb_set_dict b_set_dict", "dicts are not supported"),
    ("shell process_", "running other programs is not supported"),
    ("tcp_ http_", "sockets are not supported"),
    ("engine_", "engines are not supported"),
];

pub fn syntax_error(source: &Arc<Source>, error: SyntaxError) -> Diagnostic {
    let help = syntax_hint(&source.text, &error);
    let place = Place::new(source, error.span.start);
    Diagnostic::error(Problem::Syntax(error.fault), Some(place))
        .spanning(error.span.len())
        .helped(help.map(String::from))
}

fn syntax_hint(text: &str, error: &SyntaxError) -> Option<&'static str> {
    let (before, token, after) = (&text[..error.span.start], &text[error.span.clone()], &text[error.span.end..]);
    let touches = |test: fn(char) -> bool| before.ends_with(test);
    let lacks_operator =
        matches!(error.fault, SyntaxFault::ExpectedOperator | SyntaxFault::Expected(_) | SyntaxFault::PriorityClash);
    match token {
        _ if !lacks_operator => None,
        "!" if !after.starts_with('=') => None,
        "{" | "."
            if touches(|c| c.is_alphanumeric() || c == '_')
                && (token == "{" || after.starts_with(char::is_lowercase)) =>
        {
            Some("dicts are not supported")
        }
        _ if touches(char::is_numeric) && token.strip_prefix('r').is_some_and(|rest| rest.parse::<u64>().is_ok()) => {
            Some("rational numbers are not supported")
        }
        _ if before.ends_with('\n') && error.fault == SyntaxFault::ExpectedOperator => {
            Some("is a full stop missing at the end of the clause before?")
        }
        ":-" if !before.rsplit('\n').next().is_some_and(|line| line.contains(":-")) => {
            Some("does the clause before end with a comma in place of a full stop?")
        }
        _ if before.trim_end().ends_with("chr_constraint") => Some(OPERATORS[4].1),
        _ if before.trim_end().ends_with("thread_local") => Some(FEATURES[0].1),
        _ => OPERATORS.iter().find(|row| row.0.split(' ').any(|name| name == token)).map(|row| row.1),
    }
}

/// What may be wrong with a call of a predicate that does not exist.
pub fn unknown_predicate(name: &str, arity: usize) -> Option<String> {
    let lacks = |row: &&(&str, &str)| row.0.split(' ').any(|start| name.starts_with(start));
    Some(match (name, arity) {
        (":-" | "-->", 2) => {
            "a clause is not a goal: put it in a file, type it after `[user].`, or use assertz/1".into()
        }
        (":-", 1) => "leave out `:-` before a query".into(),
        ("reset", 3) | ("shift", 1) => "delimited continuations are not supported".into(),
        _ if name.starts_with('#') => OPERATORS[3].1.into(),
        _ => match FEATURES.iter().find(lacks) {
            Some(feature) => feature.1.into(),
            None => format!(
                "library({0}) has this name; import it with `:- use_module(library({0})).`",
                Library::to_import_for(name)?
            ),
        },
    })
}
