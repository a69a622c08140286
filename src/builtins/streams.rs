//! Choosing streams, and what all input and output goes through.

use std::io;

use super::{Entry, effect};
use crate::diagnostic::Diagnostic;
use crate::io::{EofAction, Input, OpenMode, Output, Stream, StreamId};
use crate::machine::{Context, Limit, Outcome, Stop};
use crate::term::{Heap, Word, atoms};

pub const BUILTINS: &[Entry] = &[
    effect("current_input", "-", |c, a| current(c, a[0], c.host.streams.input)),
    effect("current_output", "-", |c, a| current(c, a[0], c.host.streams.output)),
    effect("set_input", "+", |c, a| {
        c.stream_for(a[0], Direction::Input, None).map(|id| c.host.streams.input = id).map(|()| true)
    }),
    effect("set_output", "+", |c, a| {
        c.stream_for(a[0], Direction::Output, None).map(|id| c.host.streams.output = id).map(|()| true)
    }),
    effect("flush_output", "", |c, _| flush(c, c.host.streams.output)),
    effect("flush_output", "+", |c, a| c.stream_for(a[0], Direction::Output, None).and_then(|id| flush(c, id))),
    effect("$capture", "-", capture),
    effect("$captured", "+?", captured),
];

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Direction {
    Input,
    Output,
}

pub(super) fn stream_term(heap: &mut Heap, id: StreamId) -> Word {
    heap.compound(atoms::STREAM, &[Word::count(id.0)])
}

pub(super) fn stream_id(heap: &Heap, term: Word) -> Option<StreamId> {
    let [number] = heap.matches(term, atoms::STREAM)?;
    Some(StreamId(usize::try_from(number.as_int()?).ok()?))
}

impl Context<'_> {
    pub(super) fn stream(&mut self, term: Word) -> Result<StreamId, Stop> {
        let id = match term.as_atom() {
            Some(alias) => self.host.streams.aliased(alias).or_else(|| match &*alias.name() {
                "current_input" => Some(self.host.streams.input),
                "current_output" => Some(self.host.streams.output),
                _ => None,
            }),
            None if term.is_var() => return Err(Stop::Wait(term)),
            None => Some(stream_id(self.heap, term).ok_or_else(|| self.domain_error("stream_or_alias", term))?),
        };
        id.filter(|id| self.host.streams.open.contains_key(id)).ok_or_else(|| self.existence_error("stream", term))
    }

    /// The stream that `term` names, which must go in `direction`, and be binary or not if that is said.
    pub(super) fn stream_for(
        &mut self,
        term: Word,
        direction: Direction,
        binary: Option<bool>,
    ) -> Result<StreamId, Stop> {
        let id = match self.stream(term) {
            Err(_) if term == atoms::USER.into() && direction == Direction::Input => StreamId::INPUT,
            Err(_) if term == atoms::USER.into() => StreamId::OUTPUT,
            found => found?,
        };
        let stream = &self.host.streams.open[&id];
        let (action, goes_there) = if direction == Direction::Input {
            ("input", stream.input.is_some())
        } else {
            ("output", stream.output.is_some())
        };
        match binary {
            _ if !goes_there => Err(self.permission_error(action, "stream", term)),
            Some(false) if stream.binary && !self.database.is_swi() => {
                Err(self.permission_error(action, "binary_stream", term))
            }
            Some(true) if !stream.binary && !id.is_standard() && !self.database.is_swi() => {
                Err(self.permission_error(action, "text_stream", term))
            }
            _ => Ok(id),
        }
    }

    /// Splits the arguments of a built-in that has `arity` of them after an optional stream.
    pub(super) fn with_stream<'a>(
        &mut self,
        args: &'a [Word],
        arity: usize,
        direction: Direction,
        binary: bool,
    ) -> Result<(StreamId, &'a [Word]), Stop> {
        let (named, rest) = args.split_at(args.len() - arity);
        if binary && direction == Direction::Input {
            self.host.streams.reader(StreamId::INPUT).into_iter().for_each(|input| input.sniffs = false);
        }
        let current = if direction == Direction::Input { self.host.streams.input } else { self.host.streams.output };
        let term = match named.first() {
            Some(&term) => term,
            None if current.is_standard() => return Ok((current, rest)),
            None => stream_term(self.heap, current),
        };
        Ok((self.stream_for(term, direction, Some(binary))?, rest))
    }

    pub(super) fn io_error(&mut self, error: &io::Error) -> Stop {
        if let Err(interrupted) = self.check_interrupts() {
            return interrupted;
        }
        match error.kind() {
            io::ErrorKind::BrokenPipe => Stop::Limit(Limit::OutputClosed),
            io::ErrorKind::OutOfMemory => self.resource_error("memory"),
            _ => self.error("system_error", &[Word::from(&*format!("input or output failed: {error}"))]),
        }
    }

    pub(super) fn emit(&mut self, id: StreamId, text: &str) -> Outcome {
        self.heap.walked.add(text.len());
        self.host.streams.print(id, text).map(|()| true).map_err(|error| self.io_error(&error))
    }

    /// Reads from an input stream. A prompt that was written must be seen first.
    pub(super) fn take<T>(
        &mut self,
        id: StreamId,
        read: impl FnOnce(&mut Input) -> io::Result<Option<T>>,
        consumes: bool,
    ) -> Result<Option<T>, Stop> {
        if id == StreamId::INPUT && self.host.streams.reader(id).is_some_and(|input| input.buffered().is_empty()) {
            flush(self, StreamId::OUTPUT)?;
        }
        let Some(input) = self.host.streams.reader(id) else { return Ok(None) };
        if input.past_end && input.eof_action == EofAction::Error {
            let term = stream_term(self.heap, id);
            return Err(self.permission_error("input", "past_end_of_stream", term));
        }
        let item = read(input);
        input.past_end = matches!(item, Ok(None)) && (consumes || input.past_end);
        let (encoding, keeps_all) = (input.encoding, input.keeps_all);
        if input.has_just_guessed() {
            let name = self.host.streams.open[&id].file.as_deref().unwrap_or("the input");
            self.warn(&Diagnostic::bad_bytes(name, encoding));
        }
        if keeps_all {
            self.host.streams.recount(id);
        }
        item.map_err(|error| self.io_error(&error))
    }

    pub(super) fn give_text_as(&mut self, sink: Word, text: &str) -> Outcome {
        let form = self.heap.functor(sink).map(|functor| (functor.name().name(), functor.arity()));
        let make = match form.as_ref().map(|(name, arity)| (&**name, *arity)) {
            Some(("atom", 1)) => Heap::atom,
            Some(("string", 1)) => Heap::string,
            Some(("codes", 1)) => Heap::codes,
            Some(("chars", 1)) => Heap::chars,
            Some((kind @ ("codes" | "chars"), 2)) => {
                self.reserve(text.len() * 4 * size_of::<Word>())?;
                let list = if kind == "codes" { self.heap.codes(text) } else { self.heap.chars(text) };
                let (items, tail) = (self.heap.items(list).0, self.heap.arg(sink, 1));
                return self.give_with(self.heap.arg(sink, 0), |heap| heap.list_onto(&items, tail));
            }
            _ if sink.is_var() => return Err(Stop::Wait(sink)),
            _ => return Err(self.domain_error("output_sink", sink)),
        };
        self.give_text(self.heap.arg(sink, 0), text, make)
    }
}

pub(super) fn flush(context: &mut Context<'_>, id: StreamId) -> Outcome {
    context.host.streams.flush(id).map(|()| true).map_err(|error| context.io_error(&error))
}

fn current(context: &mut Context<'_>, term: Word, id: StreamId) -> Outcome {
    if !term.is_var() && stream_id(context.heap, term).is_none() {
        return Err(context.domain_error("stream", term));
    }
    context.give_with(term, |heap| stream_term(heap, id))
}

fn capture(context: &mut Context<'_>, args: &[Word]) -> Outcome {
    let id = context.host.streams.add(Stream::writing(Output::capturing(), OpenMode::Write));
    context.give_with(args[0], |heap| stream_term(heap, id))
}

fn captured(context: &mut Context<'_>, args: &[Word]) -> Outcome {
    let id = context.stream(args[0])?;
    let bytes = context.host.streams.writer(id).map(|output| std::mem::take(&mut output.captured)).unwrap_or_default();
    context.give_text_as(args[1], &String::from_utf8_lossy(&bytes))
}
