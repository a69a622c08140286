//! Warnings that a running program gets.

use std::ops::ControlFlow;

use super::Context;
use crate::diagnostic::{Diagnostic, Problem};
use crate::io::StreamId;
use crate::machine::stop::Stop;
use crate::syntax::{WriteOptions, write_term};
use crate::term::{Tag, Word};

/// How many compounds of a written term are searched for a text.
const SEARCHED: usize = 64;
/// How many different warnings are remembered, so as not to repeat them.
const REMEMBERED: usize = 100;

impl Context<'_> {
    pub fn warn(&mut self, warning: &Diagnostic) {
        let text = warning.render(self.host.shows_warnings == Some(true)) + "\n";
        // There is nowhere to report that this failed.
        _ = self.host.streams.print(StreamId::ERROR, &text);
    }

    /// Whether this is the first time that the engine has had cause to say `what`.
    fn is_news(&mut self, what: &str) -> bool {
        self.host.warned.len() < REMEMBERED && self.host.warned.insert(what.into())
    }

    pub fn warn_of_no_effect(&mut self, option: Word) {
        let names = self.heap.variables(option).into_iter().map(|var| (var, "_".into())).collect();
        let options = WriteOptions { max_length: 200, names, ..WriteOptions::quoted() };
        let shown = format!("the option {}", write_term(self.heap, &self.database.operators, option, &options));
        if self.is_news(&shown) {
            self.warn(&Diagnostic::warning(Problem::NoEffect(shown), None));
        }
    }

    /// ISO makes it an error, and SWI-Prolog passes over it.
    pub fn unknown_option(&mut self, domain: &str, option: Word) -> Result<(), Stop> {
        if !self.database.is_swi() {
            return Err(self.domain_error(domain, option));
        }
        self.warn_of_no_effect(option);
        Ok(())
    }

    /// To be called with a term that is about to be written.
    #[inline]
    pub fn doubt_code_lists(&mut self, term: Word) {
        if self.database.code_lists.is_empty() || !term.is_compound() {
            return;
        }
        let (heap, mut room) = (&*self.heap, SEARCHED);
        let literal = |list: Word| {
            let code = |item: Word| char::from_u32(u32::try_from(item.as_int()?).ok()?);
            (list.tag() == Tag::List).then(|| code(heap.arg(list, 0)))??;
            heap.items(list).0.into_iter().map(code).collect::<Option<String>>()
        };
        // The tail of a list of numbers is no text of its own.
        let found = heap.walk(term, |part| {
            room -= 1;
            match literal(part) {
                None if room > 0 => ControlFlow::Continue(()),
                found => ControlFlow::Break(found),
            }
        });
        found.flatten().inspect(|text| self.doubt(text, Problem::WrittenLiteral));
    }

    /// To be called with a string that a built-in has made.
    #[inline]
    pub fn doubt_string(&mut self, text: &str) {
        if !self.database.code_lists.is_empty() {
            self.doubt(text, Problem::UnequalLiteral);
        }
    }

    fn doubt(&mut self, text: &str, problem: Problem) {
        let Some(place) = self.database.code_lists.get(text).cloned() else { return };
        if self.host.shows_warnings.is_some() && self.is_news("code lists") {
            let help = "--dialect swi, or `:- expects_dialect(swi).`, reads \"text\" as a string";
            self.warn(&Diagnostic::warning(problem, Some(place)).helped(help.to_owned()));
        }
    }
}
