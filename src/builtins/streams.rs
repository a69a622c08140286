//! Opening, closing and choosing streams.

use std::io;
use std::path::Path;

use super::{Entry, effect};
use crate::io::{EofAction, Input, OpenMode, Output, Stream, StreamId, as_marked};
use crate::machine::{Context, Limit, Outcome, Stop};
use crate::term::{Heap, Word, atoms};

pub const BUILTINS: &[Entry] = &[
    effect("open", "++-", |c, a| open(c, a, Word::NIL)),
    effect("open", "++-?", |c, a| open(c, a, a[3])),
    effect("open_string", "+-", open_string),
    effect("close", "+", close),
    effect("close", "+?", |c, a| c.options(a[1], "close_option").and_then(|_| close(c, a))),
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
    effect("$stream_property", "???", properties),
    effect("$capture", "-", capture),
    effect("$captured", "+?", captured),
    effect("exists_file", "+", |c, a| c.file_name(a[0]).map(|name| c.host.files.read(Path::new(&name)).is_ok())),
    effect("delete_file", "+", delete_file),
];

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Direction {
    Input,
    Output,
}

fn stream_term(heap: &mut Heap, id: StreamId) -> Word {
    heap.compound(atoms::STREAM, &[Word::count(id.0)])
}

fn stream_id(heap: &Heap, term: Word) -> Option<StreamId> {
    let [number] = heap.matches(term, atoms::STREAM)?;
    Some(StreamId(usize::try_from(number.as_int()?).ok()?))
}

impl Context<'_> {
    fn stream(&mut self, term: Word) -> Result<StreamId, Stop> {
        let id = match term.as_atom() {
            Some(alias) => self.host.streams.aliased(alias),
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
        let id = self.stream(term)?;
        let stream = &self.host.streams.open[&id];
        let (action, goes_there) = if direction == Direction::Input {
            ("input", stream.input.is_some())
        } else {
            ("output", stream.output.is_some())
        };
        match binary {
            _ if !goes_there => Err(self.permission_error(action, "stream", term)),
            Some(false) if stream.binary => Err(self.permission_error(action, "binary_stream", term)),
            Some(true) if !stream.binary && !id.is_standard() => {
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
            self.host.streams.reader(StreamId::INPUT).into_iter().for_each(|input| input.expects_mark = false);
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
        match error.kind() {
            io::ErrorKind::BrokenPipe => Stop::Limit(Limit::OutputClosed),
            io::ErrorKind::OutOfMemory => self.resource_error("memory"),
            _ => self.error("system_error", &[Word::from(&*format!("input or output failed: {error}"))]),
        }
    }

    pub(super) fn emit(&mut self, id: StreamId, text: &str) -> Outcome {
        self.emit_bytes(id, text.as_bytes())
    }

    pub(super) fn emit_bytes(&mut self, id: StreamId, bytes: &[u8]) -> Outcome {
        self.heap.walked.add(bytes.len());
        self.host.streams.write(id, bytes).map(|()| true).map_err(|error| self.io_error(&error))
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
        item.map_err(|error| self.io_error(&error))
    }

    pub(super) fn give_text_as(&mut self, sink: Word, text: &str) -> Outcome {
        let form = self.heap.functor(sink).map(|functor| (functor.name().name(), functor.arity()));
        let make = match form.as_ref().map(|(name, arity)| (&**name, *arity)) {
            Some(("atom", 1)) => Heap::atom,
            Some(("string", 1)) => Heap::string,
            Some(("codes", 1)) => Heap::codes,
            Some(("chars", 1)) => Heap::chars,
            _ if sink.is_var() => return Err(Stop::Wait(sink)),
            _ => return Err(self.domain_error("output_sink", sink)),
        };
        self.give_text(self.heap.arg(sink, 0), text, make)
    }
}

const MODES: [(&str, OpenMode); 3] =
    [("read", OpenMode::Read), ("write", OpenMode::Write), ("append", OpenMode::Append)];
const EOF_ACTIONS: [(&str, EofAction); 3] =
    [("error", EofAction::Error), ("eof_code", EofAction::Code), ("reset", EofAction::Reset)];

fn open(context: &mut Context<'_>, args: &[Word], options: Word) -> Outcome {
    let name = context.file_name(args[0])?;
    context.atom(args[1])?;
    let mode = context.one_of(args[1], &MODES, "io_mode", args[1])?;
    if !args[2].is_var() {
        return Err(context.error("uninstantiation_error", &[args[2]]));
    }
    let (mut binary, mut eof_action, mut alias) = (false, EofAction::Error, None);
    for (key, value, option) in context.options(options, "stream_option")? {
        match &*key {
            "type" => binary = context.one_of(value, &[("text", false), ("binary", true)], "stream_option", option)?,
            "eof_action" => eof_action = context.one_of(value, &EOF_ACTIONS, "stream_option", option)?,
            "alias" if value.as_atom().is_none_or(|name| context.host.streams.aliased(name).is_none()) => {
                alias = Some(context.atom(value)?.pinned())
            }
            "alias" | "reposition" if value != "false".into() => {
                return Err(context.permission_error("open", "source_sink", option));
            }
            "reposition" | "encoding" | "bom" | "buffer" => {}
            _ => return Err(context.domain_error("stream_option", option)),
        }
    }
    let stream = open_file(context, Path::new(&name), mode, binary, eof_action)
        .map_err(|error| context.open_error(&error, args[0]))?;
    let id = context.host.streams.add(Stream { binary, file: Some(name), ..stream });
    context.host.streams.aliases.extend(alias.map(|alias| (alias, id)));
    context.give_with(args[2], |heap| stream_term(heap, id))
}

fn open_file(
    context: &Context<'_>,
    path: &Path,
    mode: OpenMode,
    binary: bool,
    eof_action: EofAction,
) -> io::Result<Stream> {
    if mode != OpenMode::Read {
        return Ok(Stream::writing(Output::to(context.host.files.write(path, mode == OpenMode::Append)?), mode));
    }
    let file = context.host.files.read(path)?;
    Ok(Stream::reading(Input::new(if binary { file } else { Box::new(as_marked(file)) }, eof_action)))
}

fn open_string(context: &mut Context<'_>, args: &[Word]) -> Outcome {
    let text = context.text(args[0])?;
    let (length, stream) = (text.len(), Stream::reading(Input::new(Box::new(io::Cursor::new(text)), EofAction::Code)));
    let id = context.host.streams.add(Stream { bytes: stream.bytes + length, ..stream });
    context.give_with(args[1], |heap| stream_term(heap, id))
}

fn flush(context: &mut Context<'_>, id: StreamId) -> Outcome {
    context.host.streams.flush(id).map(|()| true).map_err(|error| context.io_error(&error))
}

fn close(context: &mut Context<'_>, args: &[Word]) -> Outcome {
    let id = context.stream(args[0])?;
    let flushed = flush(context, id);
    context.host.streams.remove(id);
    flushed
}

fn current(context: &mut Context<'_>, term: Word, id: StreamId) -> Outcome {
    if !term.is_var() && stream_id(context.heap, term).is_none() {
        return Err(context.domain_error("stream", term));
    }
    context.give_with(term, |heap| stream_term(heap, id))
}

/// Gives a list of `Stream-Property`.
fn properties(context: &mut Context<'_>, args: &[Word]) -> Outcome {
    const NAMES: [&str; 10] = [
        "input",
        "output",
        "mode",
        "type",
        "alias",
        "file_name",
        "eof_action",
        "end_of_stream",
        "reposition",
        "position",
    ];
    if !args[0].is_var() && stream_id(context.heap, args[0]).is_none() {
        return Err(context.domain_error("stream", args[0]));
    }
    if !args[1].is_var()
        && !context.heap.functor(args[1]).is_some_and(|functor| NAMES.contains(&&*functor.name().name()))
    {
        return Err(context.domain_error("stream_property", args[1]));
    }
    let Context { heap, host, .. } = context;
    let mut pairs = Vec::new();
    for (&id, stream) in &mut host.streams.open {
        let aliases =
            host.streams.aliases.iter().filter(|entry| entry.1 == id).map(|entry| ("alias", Some(entry.0.into())));
        for (name, value) in properties_of(heap, stream, id).into_iter().chain(aliases) {
            let pair = [stream_term(heap, id), heap.named(name, value.as_slice())];
            pairs.push(heap.compound(atoms::MINUS, &pair));
        }
    }
    context.give_with(args[2], |heap| heap.list(&pairs))
}

fn properties_of(heap: &mut Heap, stream: &mut Stream, id: StreamId) -> Vec<(&'static str, Option<Word>)> {
    let mode = MODES.iter().find(|mode| mode.1 == stream.mode).map(|mode| mode.0.into());
    let kind = if stream.binary { "binary" } else { "text" };
    let mut properties = vec![("mode", mode), ("type", Some(kind.into())), ("reposition", Some("false".into()))];
    properties.extend(stream.file.as_ref().map(|file| ("file_name", Some(heap.atom(file)))));
    let Some(input) = &mut stream.input else { return [vec![("output", None)], properties].concat() };
    // Looking ahead on the terminal would block.
    let is_at_end = !id.is_standard() && input.peek(1).is_ok_and(<[u8]>::is_empty);
    let end = if input.past_end {
        "past"
    } else if is_at_end {
        "at"
    } else {
        "not"
    };
    let action = EOF_ACTIONS.iter().find(|action| action.1 == input.eof_action).map(|action| action.0.into());
    [vec![("input", None), ("eof_action", action), ("end_of_stream", Some(end.into()))], properties].concat()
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

fn delete_file(context: &mut Context<'_>, args: &[Word]) -> Outcome {
    let name = context.file_name(args[0])?;
    context.host.files.remove(Path::new(&name)).map(|()| true).map_err(|error| context.open_error(&error, args[0]))
}
