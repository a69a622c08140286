//! Quoted text and its escape sequences.

use std::str::Chars;

use super::{Dialect, SyntaxFault};

const NAMED_ESCAPES: [(char, char); 7] =
    [('a', '\x07'), ('b', '\x08'), ('t', '\t'), ('n', '\n'), ('v', '\x0b'), ('f', '\x0c'), ('r', '\r')];

/// Reads up to the closing `quote`. Gives the text and how many bytes it took.
pub fn unquote(rest: &str, quote: char, may_span_lines: bool) -> (Result<String, SyntaxFault>, usize) {
    let mut chars = rest.chars();
    let (mut text, mut fault) = (String::new(), None);
    loop {
        match chars.next() {
            None => return (Err(SyntaxFault::UnclosedQuote), 0),
            Some('\n') if !may_span_lines => return (Err(SyntaxFault::UnclosedQuote), 0),
            Some('\\') => match escape(&mut chars) {
                Ok(character) => text.extend(character),
                Err(bad) => fault = Some(bad),
            },
            Some(c) if c == quote && !skip(&mut chars, quote) => break,
            Some(c) => text.push(c),
        }
    }
    (fault.map_or(Ok(text), Err), rest.len() - chars.as_str().len())
}

fn skip(chars: &mut Chars<'_>, expected: char) -> bool {
    chars.as_str().starts_with(expected) && chars.next().is_some()
}

/// Reads what follows a backslash. A continued line stands for no character.
pub fn escape(chars: &mut Chars<'_>) -> Result<Option<char>, SyntaxFault> {
    if chars.as_str().starts_with(|c: char| c.is_digit(8)) {
        return numeric(chars, 8, None);
    }
    Ok(Some(match chars.next().ok_or(SyntaxFault::BadEscape)? {
        '\n' => return Ok(None),
        '\r' if skip(chars, '\n') => return Ok(None),
        'c' => {
            *chars = chars.as_str().trim_start().chars();
            return Ok(None);
        }
        'x' => return numeric(chars, 16, None),
        'u' => return numeric(chars, 16, Some(4)),
        'U' => return numeric(chars, 16, Some(8)),
        'e' => '\x1b',
        's' => ' ',
        c @ ('\\' | '\'' | '"' | '`') => c,
        c => NAMED_ESCAPES.iter().find(|named| named.0 == c).ok_or(SyntaxFault::BadEscape)?.1,
    }))
}

fn numeric(chars: &mut Chars<'_>, radix: u32, width: Option<usize>) -> Result<Option<char>, SyntaxFault> {
    let rest = chars.as_str();
    let length = rest.chars().take(width.unwrap_or(usize::MAX)).take_while(|c| c.is_digit(radix)).count();
    *chars = rest[length..].chars();
    match width {
        Some(width) if width != length => return Err(SyntaxFault::BadEscape),
        Some(_) => {}
        None => _ = skip(chars, '\\'),
    }
    let code = u32::from_str_radix(&rest[..length], radix).ok();
    code.and_then(char::from_u32).map(Some).ok_or(SyntaxFault::BadEscape)
}

/// `text` between quotes, so that it reads back.
pub fn quote(text: &str, quote: char, dialect: Dialect) -> String {
    let mut out = String::from(quote);
    for c in text.chars() {
        match NAMED_ESCAPES.iter().find(|named| named.1 == c) {
            Some(named) => out.extend(['\\', named.0]),
            None if c == quote || c == '\\' => out.extend(['\\', c]),
            None if c.is_control() && dialect == Dialect::Swi => out.push_str(&format!("\\x{:X}\\", c as u32)),
            None if c.is_control() => out.push_str(&format!("\\{:o}\\", c as u32)),
            None => out.push(c),
        }
    }
    out.push(quote);
    out
}
