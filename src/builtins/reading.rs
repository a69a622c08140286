//! Reading terms.

use super::positions::position_term;
use super::settings::DOUBLE_QUOTES;
use super::streams::Direction;
use super::{Entry, effect};
use crate::diagnostic::{Diagnostic, Problem};
use crate::io::{Input, Position};
use crate::machine::{Context, Outcome, Stop};
use crate::syntax::{DoubleQuotes, Reader, Sentence, SyntaxError, WriteOptions, clause_end, is_blank};
use crate::term::{Functor, Heap, Word, atoms};

pub const BUILTINS: &[Entry] = &[
    effect("read", "?", |c, a| read(c, a, Word::NIL)),
    effect("read", "+?", |c, a| read(c, a, Word::NIL)),
    effect("read_term", "??", |c, a| read(c, &a[..1], a[1])),
    effect("read_term", "+??", |c, a| read(c, &a[..2], a[2])),
    effect("read_term_from_atom", "+??", read_from_text),
    // These depend on the operator table.
    effect("term_to_atom", "?-", |c, a| term_text(c, a, Heap::atom)),
    effect("term_string", "?-", |c, a| term_text(c, a, Heap::string)),
    effect("atom_to_term", "+??", atom_to_term),
    effect("char_conversion", "++", char_conversion),
    effect("$char_conversions", "??-", char_conversions),
];

/// What a syntax error does.
#[derive(Clone, Copy, PartialEq)]
enum Recovery {
    Raise,
    Fail,
    WarnAndFail,
    WarnAndReadOn,
}

const RECOVERIES: [(&str, Recovery); 4] = [
    ("error", Recovery::Raise),
    ("quiet", Recovery::Fail),
    ("fail", Recovery::WarnAndFail),
    ("dec10", Recovery::WarnAndReadOn),
];

/// An option that tells something of the term that was read.
#[derive(Clone, Copy)]
enum Report {
    Variables,
    Names,
    Singletons,
    Position,
}

struct Options {
    recovery: Recovery,
    double_quotes: DoubleQuotes,
    reports: Vec<(Report, Word)>,
}

impl Options {
    fn read(context: &mut Context<'_>, list: Word) -> Result<Options, Stop> {
        const DOMAIN: &str = "read_option";
        let (mut recovery, mut double_quotes, mut reports) =
            (Recovery::Raise, context.database.flags.double_quotes, Vec::new());
        for (key, value, option) in context.options(list, DOMAIN)? {
            match &*key {
                "variables" => reports.push((Report::Variables, value)),
                "variable_names" => reports.push((Report::Names, value)),
                "singletons" if value == "warning".into() => context.warn_of_no_effect(option),
                "singletons" => reports.push((Report::Singletons, value)),
                "term_position" => reports.push((Report::Position, value)),
                "syntax_errors" => match context.one_of(value, &RECOVERIES, DOMAIN, option) {
                    Ok(chosen) => recovery = chosen,
                    Err(_) => context.warn_of_no_effect(option),
                },
                "double_quotes" => double_quotes = context.one_of(value, &DOUBLE_QUOTES, DOMAIN, option)?,
                // Every module has the same operators.
                "module" => {}
                _ => context.unknown_option(DOMAIN, option)?,
            }
        }
        Ok(Options { recovery, double_quotes, reports })
    }

    /// Gives the term and what the options ask of it. `None` if there is an error to read past.
    fn give(
        &self,
        context: &mut Context<'_>,
        reader: Reader<'_>,
        output: Word,
        start: impl Fn(usize) -> Position,
    ) -> Result<Option<bool>, Stop> {
        let sentence = match context.parse(reader, self.double_quotes) {
            Ok(sentence) => sentence,
            Err(error) if self.recovery == Recovery::Raise => return Err(context.syntax_error(&error)),
            Err(_) if self.recovery == Recovery::Fail => return Ok(Some(false)),
            Err(error) => {
                context.warn(&Diagnostic::warning(Problem::Syntax(error.fault), None));
                return Ok((self.recovery == Recovery::WarnAndFail).then_some(false));
            }
        };
        let heap = &mut *context.heap;
        let report = |&(report, _): &(Report, Word)| match report {
            Report::Variables => heap.list(&heap.variables(sentence.term)),
            Report::Names => bindings(heap, &sentence, false),
            Report::Singletons => bindings(heap, &sentence, true),
            Report::Position => position_term(heap, start(sentence.offset)),
        };
        let values: Vec<Word> = self.reports.iter().map(report).collect();
        let agree = self.reports.iter().zip(values).all(|(wanted, value)| context.heap.unify(wanted.1, value));
        Ok(Some(agree && context.give(output, sentence.term)?))
    }
}

impl Context<'_> {
    fn parse(&mut self, mut reader: Reader<'_>, double_quotes: DoubleQuotes) -> Result<Sentence, SyntaxError> {
        let (top, conversions) = (self.heap.top(), self.database.flags.active_conversions());
        let sentence = reader.read_converted(self.heap, &self.database.operators, double_quotes, conversions)?;
        // Goals that read the term may have run ahead by the time that this one is called.
        if Word::each_cell(&self.heap.cells[top..]).any(|(_, cell)| cell == Functor::new(atoms::NB_SETARG, 3).header())
        {
            self.database.mentions.note_lasting_mutation();
        }
        Ok(sentence.unwrap_or(Sentence { term: atoms::END_OF_FILE.into(), ..Sentence::default() }))
    }

    fn parse_text(&mut self, text: Word) -> Result<Sentence, Stop> {
        let text = self.text(text)?;
        let parsed = self.parse(Reader::with_optional_full_stop(&text), self.database.flags.double_quotes);
        parsed.map_err(|error| self.syntax_error(&error))
    }

    fn syntax_error(&mut self, error: &SyntaxError) -> Stop {
        self.error("syntax_error", &[error.to_string().as_str().into()])
    }
}

/// The text of the next clause, or what is left of the stream. It may take `room` bytes.
fn next_clause(input: &mut Input, room: usize, quotes_span_lines: bool) -> std::io::Result<Option<String>> {
    let (mut window, mut has_ended) = (64, false);
    loop {
        let mut text = input.text_ahead(window, has_ended);
        // A full stop at the very end may be the start of a longer token.
        let end = clause_end(&text, quotes_span_lines).filter(|&end| end < text.len());
        if end.is_some() || has_ended {
            let layout = |end: usize| usize::from(text.as_bytes()[end].is_ascii_whitespace());
            text.truncate(end.map_or(text.len(), |end| end + layout(end)));
            text.chars().try_for_each(|_| input.read_char().map(drop))?;
            return Ok(Some(text).filter(|text| !is_blank(text)));
        }
        if text.len() > room {
            return Err(std::io::ErrorKind::OutOfMemory.into());
        }
        has_ended = window >= input.buffered().len() && !input.fill()?;
        window = 2 * window.min(input.buffered().len()).max(32);
    }
}

fn bindings(heap: &mut Heap, sentence: &Sentence, singletons_only: bool) -> Word {
    let variables = sentence.variables.iter().filter(|variable| !singletons_only || variable.occurrences == 1);
    let pairs: Vec<Word> = variables
        .map(|variable| {
            let name = heap.atom(&variable.name);
            heap.compound(atoms::EQUALS, &[name, variable.word])
        })
        .collect();
    heap.list(&pairs)
}

/// The position after `text`.
fn passed(mut position: Position, text: &str) -> Position {
    text.chars().for_each(|character| position.pass(character));
    Position { bytes: position.bytes + text.len(), ..position }
}

fn read(context: &mut Context<'_>, args: &[Word], options: Word) -> Outcome {
    let (id, args) = context.with_stream(args, 1, Direction::Input, false)?;
    let (options, room, is_swi) =
        (Options::read(context, options)?, context.limits.memory / 16, context.database.is_swi());
    loop {
        let start = context.host.streams.open[&id].position();
        let text = context.take(id, |input| next_clause(input, room, is_swi), true)?.unwrap_or_default();
        if let Some(holds) =
            options.give(context, Reader::new(&text), args[0], |offset| passed(start, &text[..offset]))?
        {
            return Ok(holds);
        }
    }
}

fn read_from_text(context: &mut Context<'_>, args: &[Word]) -> Outcome {
    let text = context.text(args[0])?;
    let options = match Options::read(context, args[2]) {
        Ok(options) => options,
        Err(_) => {
            context.warn_of_no_effect(args[2]);
            Options::read(context, Word::NIL)?
        }
    };
    let start = |offset| passed(Position::default(), &text[..offset]);
    Ok(options.give(context, Reader::with_optional_full_stop(&text), args[1], start)? == Some(true))
}

fn term_text(context: &mut Context<'_>, args: &[Word], make: super::atoms::Maker) -> Outcome {
    if args[1].is_var() {
        let text = context.written(args[0], &WriteOptions::quoted())?;
        return context.give_with(args[1], |heap| make(heap, &text));
    }
    let sentence = context.parse_text(args[1])?;
    context.give(args[0], sentence.term)
}

fn atom_to_term(context: &mut Context<'_>, args: &[Word]) -> Outcome {
    let sentence = context.parse_text(args[0])?;
    Ok(context.give(args[1], sentence.term)? && context.give_with(args[2], |heap| bindings(heap, &sentence, false))?)
}

fn char_conversion(context: &mut Context<'_>, args: &[Word]) -> Outcome {
    let mut character = |term: Word| match context.character(term) {
        Err(Stop::Error(_)) => Err(context.representation_error("character")),
        found => found,
    };
    let (from, to) = (character(args[0])?, character(args[1])?);
    context.database.flags.conversions.set(from, to);
    Ok(true)
}

/// Checks the arguments of `current_char_conversion/2`, and gives a list of `From-To` for what is converted.
fn char_conversions(context: &mut Context<'_>, args: &[Word]) -> Outcome {
    args[..2].iter().try_for_each(|&arg| context.check_output(arg, |c, term| c.character(term)))?;
    let pairs: Vec<(char, char)> = context.database.flags.conversions.pairs().collect();
    context.give_with(args[2], |heap| {
        pairs.into_iter().rfold(Word::NIL, |rest, (from, to)| {
            let pair = heap.compound(atoms::MINUS, &[from, to].map(|c| crate::term::Atom::from_char(c).into()));
            heap.cons(pair, rest)
        })
    })
}
