//! The properties of streams, and moving about in them.

use std::path::Path;

use super::opening::{EOF_ACTIONS, MODES};
use super::streams::{stream_id, stream_term};
use super::{Entry, effect};
use crate::io::{Position, Stream, StreamId};
use crate::machine::{Context, Outcome};
use crate::term::{Atom, Heap, Word, atoms};

pub const BUILTINS: &[Entry] =
    &[effect("$stream_property", "????", properties), effect("set_stream_position", "++", set_position)];

const PROPERTIES: &str = "input output mode type alias file_name eof_action end_of_stream reposition position encoding";

/// Lines are counted from 1 here.
pub(super) fn position_term(heap: &mut Heap, Position { characters, lines, column, bytes }: Position) -> Word {
    heap.named("$stream_position", &[characters, lines + 1, column, bytes].map(Word::count))
}

fn position_of(heap: &Heap, term: Word) -> Option<Position> {
    let counts = heap.matches::<4>(term, Atom::new("$stream_position"))?;
    let [characters, line, column, bytes] = counts.map(|count| usize::try_from(count.as_int()?).ok());
    Some(Position { characters: characters?, lines: line?.saturating_sub(1), column: column?, bytes: bytes? })
}

fn can_reposition(stream: &Stream) -> bool {
    stream.input.as_ref().is_some_and(|input| input.keeps_all || stream.file.is_some())
}

fn set_position(context: &mut Context<'_>, args: &[Word]) -> Outcome {
    if let Some(&var) = args.iter().find(|arg| arg.is_var()) {
        return Err(crate::machine::Stop::Wait(var));
    }
    let id = context.stream(args[0])?;
    let position =
        position_of(context.heap, args[1]).ok_or_else(|| context.domain_error("stream_position", args[1]))?;
    let stream = context.host.streams.open.get_mut(&id).filter(|stream| can_reposition(stream));
    let Some(Stream { input: Some(input), file, .. }) = stream else {
        return Err(context.permission_error("reposition", "stream", args[0]));
    };
    // A host's files cannot seek, so the way back is to open the file again.
    let reopened = match input.can_reach(position.bytes) {
        true => Ok(()),
        false => {
            context.host.files.read(Path::new(file.as_deref().unwrap_or_default())).map(|file| input.restart(file))
        }
    };
    reopened.and_then(|()| input.seek(position)).map(|()| true).map_err(|error| context.io_error(&error))
}

/// Gives the stream, of which an alias may be known, and a list of `Stream-Property`.
fn properties(context: &mut Context<'_>, args: &[Word]) -> Outcome {
    let aliased = args[0].as_atom().and_then(|alias| context.host.streams.aliased(alias));
    let wanted = aliased.or_else(|| stream_id(context.heap, args[0]));
    if !args[0].is_var() && wanted.is_none() {
        return Err(context.domain_error("stream", args[0]));
    }
    let property = context.heap.functor(args[1]).map(|functor| functor.name().name());
    if !args[1].is_var() && !PROPERTIES.split(' ').any(|known| Some(known) == property.as_deref()) {
        return if context.database.is_swi() {
            Ok(false)
        } else {
            Err(context.domain_error("stream_property", args[1]))
        };
    }
    let Context { heap, host, .. } = context;
    let mut pairs = Vec::new();
    for (&id, stream) in host.streams.open.iter_mut().filter(|entry| wanted.is_none_or(|id| id == *entry.0)) {
        let aliases =
            host.streams.aliases.iter().filter(|entry| entry.1 == id).map(|entry| ("alias", Some(entry.0.into())));
        for (name, value) in properties_of(heap, stream, id).into_iter().chain(aliases) {
            let pair = [stream_term(heap, id), heap.named(name, value.as_slice())];
            pairs.push(heap.compound(atoms::MINUS, &pair));
        }
    }
    Ok(context.give_with(args[2], |heap| wanted.map_or(args[0], |id| stream_term(heap, id)))?
        && context.give_with(args[3], |heap| heap.list(&pairs))?)
}

fn properties_of(heap: &mut Heap, stream: &mut Stream, id: StreamId) -> Vec<(&'static str, Option<Word>)> {
    let mut properties = match &mut stream.input {
        None => vec![("output", None)],
        Some(input) => {
            // Looking ahead on the terminal would block.
            let is_at_end = !id.is_standard() && matches!(input.peek_byte(), Ok(None));
            let end = if input.past_end {
                "past"
            } else if is_at_end {
                "at"
            } else {
                "not"
            };
            let action = EOF_ACTIONS.iter().find(|action| action.1 == input.eof_action).map(|action| action.0.into());
            vec![("input", None), ("eof_action", action), ("end_of_stream", Some(end.into()))]
        }
    };
    let encoding =
        stream.input.as_ref().map(|input| input.encoding).or(stream.output.as_ref().map(|output| output.encoding));
    properties.extend([
        ("mode", MODES.iter().find(|mode| mode.1 == stream.mode).map(|mode| mode.0.into())),
        ("type", Some(if stream.binary { "binary" } else { "text" }.into())),
        ("reposition", Some(can_reposition(stream).to_string().as_str().into())),
    ]);
    properties.extend(stream.file.as_ref().map(|file| ("file_name", Some(heap.atom(file)))));
    properties.push(("encoding", encoding.map(|encoding| encoding.name().into())));
    properties.push(("position", Some(position_term(heap, stream.position()))));
    properties
}
