//! Reading and writing one character or byte at a time.

use super::streams::Direction;
use super::{Entry, Function, effect};
use crate::io::{Input, Output};
use crate::machine::{Context, Outcome, Stop};
use crate::term::{Atom, Word, atoms};

const GET_CHAR: Function = |c, a| read(c, a, Unit::Char, true);
const PEEK_CHAR: Function = |c, a| read(c, a, Unit::Char, false);
const GET_CODE: Function = |c, a| read(c, a, Unit::Code, true);
const PEEK_CODE: Function = |c, a| read(c, a, Unit::Code, false);
const GET_BYTE: Function = |c, a| read(c, a, Unit::Byte, true);
const PEEK_BYTE: Function = |c, a| read(c, a, Unit::Byte, false);

pub const BUILTINS: &[Entry] = &[
    effect("get_char", "-", GET_CHAR),
    effect("get_char", "+-", GET_CHAR),
    effect("peek_char", "-", PEEK_CHAR),
    effect("peek_char", "+-", PEEK_CHAR),
    effect("get_code", "-", GET_CODE),
    effect("get_code", "+-", GET_CODE),
    effect("peek_code", "-", PEEK_CODE),
    effect("peek_code", "+-", PEEK_CODE),
    effect("get_byte", "-", GET_BYTE),
    effect("get_byte", "+-", GET_BYTE),
    effect("peek_byte", "-", PEEK_BYTE),
    effect("peek_byte", "+-", PEEK_BYTE),
    effect("put_char", "+", |c, a| put(c, a, |c, term| c.character(term))),
    effect("put_char", "++", |c, a| put(c, a, |c, term| c.character(term))),
    effect("put_code", "+", |c, a| put(c, a, |c, term| c.code(term))),
    effect("put_code", "++", |c, a| put(c, a, |c, term| c.code(term))),
    effect("put_byte", "+", put_byte),
    effect("put_byte", "++", put_byte),
    effect("nl", "", new_line),
    effect("nl", "+", new_line),
    effect("tab", "+", tab),
    effect("tab", "++", tab),
    effect("at_end_of_stream", "", at_end),
    effect("at_end_of_stream", "+", at_end),
    effect("read_line_to_string", "+-", read_line),
];

#[derive(Clone, Copy, PartialEq)]
enum Unit {
    Char,
    Code,
    Byte,
}

fn check_item(context: &mut Context<'_>, item: Word, unit: Unit) -> Result<(), Stop> {
    match unit {
        _ if item.is_var() || item == if unit == Unit::Char { atoms::END_OF_FILE.into() } else { Word::int(-1) } => {
            Ok(())
        }
        Unit::Char => context.character(item).map(drop).map_err(|_| context.type_error("in_character", item)),
        Unit::Byte => byte(context, item, "in_byte").map(drop),
        Unit::Code => {
            context.integer(item)?;
            context.code(item).map(drop).map_err(|_| context.representation_error("in_character_code"))
        }
    }
}

fn next(input: &mut Input, unit: Unit, consumes: bool) -> std::io::Result<Option<char>> {
    match (unit, consumes) {
        (Unit::Byte, true) => Ok(input.read_byte()?.map(char::from)),
        (Unit::Byte, false) => Ok(input.peek_byte()?.map(char::from)),
        (_, true) => input.read_char(),
        (_, false) => input.peek_char(),
    }
}

fn read(context: &mut Context<'_>, args: &[Word], unit: Unit, consumes: bool) -> Outcome {
    let (id, args) = context.with_stream(args, 1, Direction::Input, unit == Unit::Byte)?;
    check_item(context, args[0], unit)?;
    let item = context.take(id, |input| next(input, unit, consumes), consumes)?;
    match unit {
        Unit::Char => context.give(args[0], item.map_or(atoms::END_OF_FILE, Atom::from_char)),
        _ => context.give(args[0], Word::int(item.map_or(-1, |item| item as i64))),
    }
}

fn at_end(context: &mut Context<'_>, args: &[Word]) -> Outcome {
    let term = args.first().map(|&term| context.stream_for(term, Direction::Input, None));
    let id = term.unwrap_or(Ok(context.host.streams.input))?;
    let is_past = context.host.streams.reader(id).is_some_and(|input| input.past_end);
    Ok(is_past || context.take(id, |input| next(input, Unit::Byte, false), false)?.is_none())
}

fn read_line(context: &mut Context<'_>, args: &[Word]) -> Outcome {
    let (id, args) = context.with_stream(args, 1, Direction::Input, false)?;
    const CHUNK: usize = 1 << 16;
    let (mut line, mut checked) = (String::new(), CHUNK);
    loop {
        // The end of the last line is not yet the end of the stream.
        match context.take(id, |input| next(input, Unit::Char, true), line.is_empty())? {
            None if line.is_empty() => return context.give(args[0], atoms::END_OF_FILE),
            None | Some('\n') => {
                context.doubt_string(&line);
                return context.give_with(args[0], |heap| heap.string(&line));
            }
            Some(character) => line.push(character),
        }
        if line.len() > checked {
            checked += CHUNK;
            context.reserve(2 * line.len())?;
            context.check_interrupts()?;
        }
    }
}

fn put(context: &mut Context<'_>, args: &[Word], read: fn(&mut Context<'_>, Word) -> Result<char, Stop>) -> Outcome {
    let (id, args) = context.with_stream(args, 1, Direction::Output, false)?;
    let character = match context
        .heap
        .as_string(args[0])
        .filter(|_| context.database.is_swi())
        .and_then(|text| text.parse().ok())
    {
        Some(character) => character,
        None if context.database.is_swi() => context.code_or_character(args[0])?,
        None => read(context, args[0])?,
    };
    context.emit(id, character.encode_utf8(&mut [0; 4]))
}

fn byte(context: &mut Context<'_>, term: Word, kind: &str) -> Result<u8, Stop> {
    term.as_int().and_then(|value| u8::try_from(value).ok()).ok_or_else(|| context.expected(kind, term))
}

fn put_byte(context: &mut Context<'_>, args: &[Word]) -> Outcome {
    let (id, args) = context.with_stream(args, 1, Direction::Output, true)?;
    let byte = byte(context, args[0], "byte")?;
    let write = |output: &mut Output| {
        output.position.pass(byte.into());
        output.write(&[byte])
    };
    context.host.streams.write(id, write).map(|()| true).map_err(|error| context.io_error(&error))
}

fn new_line(context: &mut Context<'_>, args: &[Word]) -> Outcome {
    let (id, _) = context.with_stream(args, 0, Direction::Output, false)?;
    context.emit(id, "\n")
}

fn tab(context: &mut Context<'_>, args: &[Word]) -> Outcome {
    let (id, args) = context.with_stream(args, 1, Direction::Output, false)?;
    let count = context.number_of(args[0])?;
    let count = context.heap.number(&count);
    let count = context.integer(count)?.max(0) as usize;
    context.reserve(count.saturating_mul(4))?;
    context.emit(id, &" ".repeat(count))
}
