//! Reading and writing one character or byte at a time.

use super::streams::Direction;
use super::{Entry, Function, effect};
use crate::io::Input;
use crate::machine::{Machine, Outcome, Stop};
use crate::term::{Atom, Word, atoms};

const GET_CHAR: Function = |m, a| read(m, a, Unit::Char, true);
const PEEK_CHAR: Function = |m, a| read(m, a, Unit::Char, false);
const GET_CODE: Function = |m, a| read(m, a, Unit::Code, true);
const PEEK_CODE: Function = |m, a| read(m, a, Unit::Code, false);
const GET_BYTE: Function = |m, a| read(m, a, Unit::Byte, true);
const PEEK_BYTE: Function = |m, a| read(m, a, Unit::Byte, false);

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
    effect("put_char", "+", |m, a| put(m, a, Machine::character)),
    effect("put_char", "++", |m, a| put(m, a, Machine::character)),
    effect("put_code", "+", |m, a| put(m, a, Machine::code)),
    effect("put_code", "++", |m, a| put(m, a, Machine::code)),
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

fn check_item(machine: &mut Machine, item: Word, unit: Unit) -> Result<(), Stop> {
    match unit {
        _ if item.is_var() || item == if unit == Unit::Char { atoms::END_OF_FILE.into() } else { Word::int(-1) } => {
            Ok(())
        }
        Unit::Char => machine.character(item).map(drop).map_err(|_| machine.type_error("in_character", item)),
        Unit::Byte => byte(machine, item, "in_byte").map(drop),
        Unit::Code => {
            machine.integer(item)?;
            machine.code(item).map(drop).map_err(|_| machine.representation_error("in_character_code"))
        }
    }
}

fn next(input: &mut Input, unit: Unit, consumes: bool) -> std::io::Result<Option<char>> {
    let item = if unit == Unit::Byte {
        input.peek(1)?.first().map(|&byte| (char::from(byte), 1))
    } else {
        input.peek_char()?
    };
    input.consume(item.filter(|_| consumes).map_or(0, |item| item.1));
    Ok(item.map(|item| item.0))
}

fn read(machine: &mut Machine, args: &[Word], unit: Unit, consumes: bool) -> Outcome {
    let (id, args) = machine.with_stream(args, 1, Direction::Input, unit == Unit::Byte)?;
    check_item(machine, args[0], unit)?;
    let item = machine.take(id, |input| next(input, unit, consumes), consumes)?;
    match unit {
        Unit::Char => machine.give(args[0], item.map_or(atoms::END_OF_FILE, Atom::from_char)),
        _ => machine.give(args[0], Word::int(item.map_or(-1, |item| item as i64))),
    }
}

fn at_end(machine: &mut Machine, args: &[Word]) -> Outcome {
    let term = args.first().map(|&term| machine.stream_for(term, Direction::Input, None));
    let id = term.unwrap_or(Ok(machine.host.streams.input))?;
    let is_past = machine.host.streams.reader(id).is_some_and(|input| input.past_end);
    Ok(is_past || machine.take(id, |input| next(input, Unit::Byte, false), false)?.is_none())
}

fn read_line(machine: &mut Machine, args: &[Word]) -> Outcome {
    let (id, args) = machine.with_stream(args, 1, Direction::Input, false)?;
    const CHUNK: usize = 1 << 16;
    let (mut line, mut checked) = (String::new(), CHUNK);
    loop {
        // The end of the last line is not yet the end of the stream.
        match machine.take(id, |input| next(input, Unit::Char, true), line.is_empty())? {
            None if line.is_empty() => return machine.give(args[0], atoms::END_OF_FILE),
            None | Some('\n') => return machine.give_with(args[0], |heap| heap.string(&line)),
            Some(character) => line.push(character),
        }
        if line.len() > checked {
            checked += CHUNK;
            machine.reserve(2 * line.len())?;
            machine.check_interrupts()?;
        }
    }
}

fn put(machine: &mut Machine, args: &[Word], read: fn(&mut Machine, Word) -> Result<char, Stop>) -> Outcome {
    let (id, args) = machine.with_stream(args, 1, Direction::Output, false)?;
    let character = read(machine, args[0])?;
    machine.emit(id, character.encode_utf8(&mut [0; 4]))
}

fn byte(machine: &mut Machine, term: Word, kind: &str) -> Result<u8, Stop> {
    term.as_int().and_then(|value| u8::try_from(value).ok()).ok_or_else(|| machine.expected(kind, term))
}

fn put_byte(machine: &mut Machine, args: &[Word]) -> Outcome {
    let (id, args) = machine.with_stream(args, 1, Direction::Output, true)?;
    let byte = byte(machine, args[0], "byte")?;
    machine.emit_bytes(id, &[byte])
}

fn new_line(machine: &mut Machine, args: &[Word]) -> Outcome {
    let (id, _) = machine.with_stream(args, 0, Direction::Output, false)?;
    machine.emit(id, "\n")
}

fn tab(machine: &mut Machine, args: &[Word]) -> Outcome {
    let (id, args) = machine.with_stream(args, 1, Direction::Output, false)?;
    let count = machine.number_of(args[0])?;
    let count = machine.heap.number(&count);
    let count = machine.integer(count)?.max(0) as usize;
    machine.reserve(count.saturating_mul(4))?;
    machine.emit(id, &" ".repeat(count))
}
