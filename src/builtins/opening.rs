//! Opening and closing streams, and their options.

use std::io;
use std::path::Path;

use super::settings::BOOLEANS;
use super::streams::{flush, stream_term};
use super::{Entry, effect};
use crate::io::{Encoding, EofAction, Flushing, Input, OpenMode, Output, Stream, StreamId};
use crate::machine::{Context, Outcome, Stop};
use crate::term::{Atom, Word};

pub const BUILTINS: &[Entry] = &[
    effect("open", "++-", |c, a| open(c, a, Word::NIL)),
    effect("open", "++-?", |c, a| open(c, a, a[3])),
    effect("open_string", "+-", open_string),
    effect("open_null_stream", "-", |c, a| {
        give_stream(c, a[0], Stream::writing(Output::to(Box::new(io::sink())), OpenMode::Write))
    }),
    effect("set_stream", "++", set_stream),
    effect("close", "+", |c, a| close(c, a[0], Word::NIL)),
    effect("close", "+?", |c, a| close(c, a[0], a[1])),
];

pub(super) const MODES: [(&str, OpenMode); 3] =
    [("read", OpenMode::Read), ("write", OpenMode::Write), ("append", OpenMode::Append)];
pub(super) const EOF_ACTIONS: [(&str, EofAction); 3] =
    [("error", EofAction::Error), ("eof_code", EofAction::Code), ("reset", EofAction::Reset)];
const FLUSHINGS: [(&str, Flushing); 3] =
    [("full", Flushing::Never), ("line", Flushing::EachLine), ("false", Flushing::Always)];
const DOMAIN: &str = "stream_option";

/// Options take effect in this order, whatever their order in the list.
#[derive(Clone, Copy)]
enum Setting {
    Binary(bool),
    Encoding(Encoding),
    Mark(bool),
    EofAction(EofAction),
    Alias(Atom),
    Reposition(bool),
    Flushing(Flushing),
    /// Whether CRLF is read as one character, and whether it is written for one.
    LineEnds(bool, bool),
}

impl Setting {
    /// `None` for an option that has had a warning.
    fn read(context: &mut Context<'_>, key: &str, value: Word, option: Word) -> Result<Option<Setting>, Stop> {
        const LINE_ENDS: [(&str, Setting); 3] = [
            ("posix", Setting::LineEnds(false, false)),
            ("dos", Setting::LineEnds(true, true)),
            ("detect", Setting::LineEnds(true, false)),
        ];
        let name = value.as_atom().map(Atom::name).unwrap_or_default();
        let setting = match key {
            "type" => {
                Some(Setting::Binary(context.one_of(value, &[("text", false), ("binary", true)], DOMAIN, option)?))
            }
            "eof_action" => Some(Setting::EofAction(context.one_of(value, &EOF_ACTIONS, DOMAIN, option)?)),
            "alias" => Some(Setting::Alias(context.atom(value)?.pinned())),
            "reposition" => Some(Setting::Reposition(context.one_of(value, &BOOLEANS, DOMAIN, option)?)),
            "newline" => Some(context.one_of(value, &LINE_ENDS, DOMAIN, option)?),
            "encoding" => Encoding::named(&name).map(Setting::Encoding),
            "bom" => context.one_of(value, &BOOLEANS, DOMAIN, option).ok().map(Setting::Mark),
            "buffer" => context.one_of(value, &FLUSHINGS, DOMAIN, option).ok().map(Setting::Flushing),
            _ => return context.unknown_option(DOMAIN, option).map(|()| None),
        };
        if setting.is_none() {
            context.warn_of_no_effect(option);
        }
        Ok(setting)
    }

    fn rank(&self) -> u8 {
        match self {
            Setting::Binary(_) => 0,
            Setting::Encoding(_) => 1,
            _ => 2,
        }
    }

    fn apply_to_input(self, input: &mut Input) {
        let is_fresh = input.position.bytes == 0 && input.buffered().is_empty();
        match self {
            Setting::Binary(true) => {
                (input.encoding, input.sniffs, input.joins_line_ends) = (Encoding::Latin1, false, false)
            }
            Setting::Encoding(encoding) => {
                (input.encoding, input.sniffs) = (encoding, is_fresh && encoding.is_unicode())
            }
            Setting::Mark(is_wanted) => input.sniffs = is_fresh && is_wanted,
            Setting::EofAction(action) => input.eof_action = action,
            Setting::Reposition(is_wanted) => input.keeps_all = is_wanted,
            Setting::LineEnds(joins, _) => input.joins_line_ends = joins,
            _ => {}
        }
    }

    fn apply_to_output(self, output: &mut Output, mode: OpenMode) -> io::Result<()> {
        match self {
            Setting::Binary(true) => output.encoding = Encoding::Latin1,
            Setting::Encoding(encoding) => output.encoding = encoding,
            Setting::Mark(true)
                if output.encoding.is_unicode() && mode == OpenMode::Write && output.position.bytes == 0 =>
            {
                output.write(&output.encoding.encode("\u{feff}"))?
            }
            Setting::Flushing(flushing) => output.flushing = flushing,
            Setting::LineEnds(_, doubles) => output.doubles_line_ends = doubles,
            _ => {}
        }
        Ok(())
    }

    fn apply(self, context: &mut Context<'_>, id: StreamId) -> Result<(), Stop> {
        let streams = &mut context.host.streams;
        if let Setting::Alias(alias) = self {
            streams.aliases.insert(0, (alias, id));
        }
        let Some(Stream { input, output, mode, binary, .. }) = streams.open.get_mut(&id) else { return Ok(()) };
        if let Setting::Binary(is_binary) = self {
            *binary = is_binary;
        }
        input.iter_mut().for_each(|input| self.apply_to_input(input));
        let applied = output.iter_mut().try_for_each(|output| self.apply_to_output(output, *mode));
        applied.map_err(|error| context.io_error(&error))
    }
}

fn open(context: &mut Context<'_>, args: &[Word], options: Word) -> Outcome {
    let name = context.file_name(args[0])?;
    context.atom(args[1])?;
    let mode = context.one_of(args[1], &MODES, "io_mode", args[1])?;
    // In SWI-Prolog, an atom in place of the stream is its alias.
    let alias = args[2].as_atom().filter(|_| context.database.is_swi());
    if !args[2].is_var() && alias.is_none() {
        return Err(context.error("uninstantiation_error", &[args[2]]));
    }
    let mut settings = Vec::from_iter(alias.map(|alias| Setting::Alias(alias.pinned())));
    for (key, value, option) in context.options(options, DOMAIN)? {
        let setting = Setting::read(context, &key, value, option)?;
        let is_refused = match setting {
            Some(Setting::Alias(alias)) => context.host.streams.aliased(alias).is_some(),
            Some(Setting::Reposition(true)) => mode != OpenMode::Read,
            _ => false,
        };
        if is_refused {
            return Err(context.permission_error("open", "source_sink", option));
        }
        settings.extend(setting);
    }
    let stream = open_file(context, Path::new(&name), mode).map_err(|error| context.open_error(&error, args[0]))?;
    let id = context.host.streams.add(Stream { file: Some(name), ..stream });
    settings.sort_by_key(Setting::rank);
    settings.into_iter().try_for_each(|setting| setting.apply(context, id))?;
    Ok(alias.is_some() || context.give_with(args[2], |heap| stream_term(heap, id))?)
}

fn open_file(context: &Context<'_>, path: &Path, mode: OpenMode) -> io::Result<Stream> {
    if mode != OpenMode::Read {
        return Ok(Stream::writing(Output::to(context.host.files.write(path, mode == OpenMode::Append)?), mode));
    }
    let eof_action = if context.database.is_swi() { EofAction::Code } else { EofAction::Error };
    Ok(Stream::reading(Input::new(context.host.files.read(path)?, eof_action)))
}

fn open_string(context: &mut Context<'_>, args: &[Word]) -> Outcome {
    let text = context.text(args[0])?;
    let (length, mut input) = (text.len(), Input::new(Box::new(io::Cursor::new(text)), EofAction::Code));
    (input.sniffs, input.keeps_all) = (false, true);
    let stream = Stream::reading(input);
    give_stream(context, args[1], Stream { bytes: stream.bytes + length, ..stream })
}

fn give_stream(context: &mut Context<'_>, output: Word, stream: Stream) -> Outcome {
    let id = context.host.streams.add(stream);
    context.give_with(output, |heap| stream_term(heap, id))
}

fn set_stream(context: &mut Context<'_>, args: &[Word]) -> Outcome {
    let (id, options) = (context.stream(args[0])?, context.heap.list(&args[1..]));
    for (key, value, option) in context.options(options, DOMAIN)? {
        Setting::read(context, &key, value, option)?.map_or(Ok(()), |setting| setting.apply(context, id))?;
    }
    Ok(true)
}

fn close(context: &mut Context<'_>, stream: Word, options: Word) -> Outcome {
    let mut is_forced = false;
    for (key, value, option) in context.options(options, "close_option")? {
        match &*key {
            "force" => is_forced = value == Word::TRUE,
            _ => context.warn_of_no_effect(option),
        }
    }
    let id = context.stream(stream)?;
    let flushed = flush(context, id);
    context.host.streams.remove(id);
    if is_forced && !id.is_standard() { Ok(true) } else { flushed }
}
