//! Tokens, after ISO 13211-1 section 6.4, with Unicode letters and SWI-Prolog's extra escapes.

use logos::{FilterResult, Lexer, Logos};
use num_bigint::BigInt;

use super::SyntaxFault;
use super::quoted::{escape, unquote};
use crate::term::{Atom, Holder, Number, atoms};

#[derive(Default)]
pub struct Extras {
    /// What makes the atoms.
    pub atoms: Holder,
    /// Whether quoted text may hold a line break.
    pub quotes_span_lines: bool,
}

#[derive(Logos, Clone, Debug, PartialEq)]
#[logos(error = SyntaxFault, extras = Extras)]
#[logos(skip r"[ \t\r\n\x0b\x0c\x1a]+")]
pub enum Token<'a> {
    #[regex("[a-z]", name)]
    #[regex("[!;]", spelled)]
    #[regex(r"[-+*/\\^<>=~:.?@#&$]", symbol)]
    #[token("%", line_comment)]
    // Classes of Unicode letters would make the automaton many times larger.
    #[regex(r"[^\x00-\x7f]", beyond_ascii)]
    Name(Atom),
    #[token("'", |lex| quoted(lex, '\'').map(|text| lex.extras.atoms.atom(&text)))]
    Quoted(Atom),
    #[regex("[A-Z_]", word)]
    Var(&'a str),
    #[regex("[0-9]", number)]
    Number(Number),
    #[token("\"", |lex| quoted(lex, '"'))]
    DoubleQuoted(String),
    #[token("`", |lex| quoted(lex, '`'))]
    BackQuoted(String),
    #[regex(r"[()\[\]{},|]", |lex| lex.slice().as_bytes()[0])]
    Punctuation(u8),
    /// A full stop followed by layout. The reader tells it from the atom.
    End,
    EndOfText,
}

type Lex<'a> = Lexer<'a, Token<'a>>;

pub fn is_symbol(c: char) -> bool {
    matches!(c, '+' | '-' | '*' | '/' | '\\' | '^' | '<' | '>' | '=' | '~' | ':' | '.' | '?' | '@' | '#' | '&' | '$')
}

/// The next token, with full stops told from dots, and all capitals from small letters.
pub fn next_token<'a>(lex: &mut Lex<'a>) -> Result<Token<'a>, SyntaxFault> {
    let ends = |c: char| c.is_whitespace() || c == '%' || c == '\x1a';
    match lex.next().unwrap_or(Ok(Token::EndOfText))? {
        Token::Name(atoms::DOT) if lex.remainder().chars().next().is_none_or(ends) => Ok(Token::End),
        Token::Name(_) if lex.slice().starts_with(char::is_uppercase) => Ok(Token::Var(lex.slice())),
        token => Ok(token),
    }
}

/// Where the first clause of `text` ends, if it does.
pub fn clause_end(text: &str, quotes_span_lines: bool) -> Option<usize> {
    let mut lex = Token::lexer_with_extras(text, Extras { quotes_span_lines, ..Extras::default() });
    loop {
        match next_token(&mut lex) {
            Ok(Token::End) => return Some(lex.span().end),
            Ok(Token::EndOfText) => return None,
            // More text may yet close it.
            Err(SyntaxFault::UnclosedQuote) if quotes_span_lines || !lex.remainder().contains('\n') => return None,
            _ => {}
        }
    }
}

/// Whether `text` is nothing but layout and comments.
pub fn is_blank(text: &str) -> bool {
    Token::lexer(text).next().is_none()
}

/// `text` as a number: layout, a sign, one number token and nothing more.
pub fn parse_number(text: &str) -> Option<Number> {
    let mut lex = Token::lexer(text);
    let mut token = lex.next()?.ok()?;
    let negative = token == Token::Name(atoms::MINUS);
    if (negative || token == Token::Name(atoms::PLUS)) && lex.remainder().starts_with(|c: char| c.is_ascii_digit()) {
        token = lex.next()?.ok()?;
    }
    match token {
        Token::Number(number) if lex.remainder().is_empty() => Some(if negative { number.negated() } else { number }),
        _ => None,
    }
}

fn spelled<'a>(lex: &mut Lex<'a>) -> Atom {
    let text = lex.slice();
    lex.extras.atoms.atom(text)
}

fn name<'a>(lex: &mut Lex<'a>) -> Atom {
    word(lex);
    spelled(lex)
}

/// Takes the rest of a name.
fn word<'a>(lex: &mut Lex<'a>) -> &'a str {
    let is_accent = |c: char| ('\u{300}'..='\u{36f}').contains(&c);
    let rest = lex.remainder();
    lex.bump(rest.find(|c: char| !c.is_alphanumeric() && c != '_' && !is_accent(c)).unwrap_or(rest.len()));
    lex.slice()
}

/// A letter starts a name, and any other sign, such as `→`, is an atom by itself.
fn beyond_ascii<'a>(lex: &mut Lex<'a>) -> FilterResult<Atom, SyntaxFault> {
    match lex.slice().chars().next().unwrap_or(' ') {
        c if c.is_whitespace() || c == '\u{feff}' => FilterResult::Skip,
        '‘' | '’' | '“' | '”' | '–' | '—' | '−' => FilterResult::Error(SyntaxFault::Typographic),
        c if c.is_control() || c == char::REPLACEMENT_CHARACTER => FilterResult::Error(SyntaxFault::StrayCharacter),
        c if c.is_alphabetic() => FilterResult::Emit(name(lex)),
        _ => FilterResult::Emit(spelled(lex)),
    }
}

fn line_comment<'a>(lex: &mut Lex<'a>) -> FilterResult<Atom, SyntaxFault> {
    lex.bump(lex.remainder().find('\n').unwrap_or(lex.remainder().len()));
    FilterResult::Skip
}

fn symbol<'a>(lex: &mut Lex<'a>) -> FilterResult<Atom, SyntaxFault> {
    let rest = lex.remainder();
    if lex.slice() == "/" && rest.starts_with('*') {
        let end = rest[1..].find("*/");
        lex.bump(end.map_or(rest.len(), |end| end + 3));
        return end.map_or(FilterResult::Error(SyntaxFault::UnclosedComment), |_| FilterResult::Skip);
    }
    lex.bump(rest.find(|c| !is_symbol(c)).unwrap_or(rest.len()));
    FilterResult::Emit(spelled(lex))
}

fn quoted<'a>(lex: &mut Lex<'a>, quote: char) -> Result<String, SyntaxFault> {
    let (text, length) = unquote(lex.remainder(), quote, lex.extras.quotes_span_lines);
    lex.bump(length);
    text
}

fn number<'a>(lex: &mut Lex<'a>) -> Result<Number, SyntaxFault> {
    let text = &lex.source()[lex.span().start..];
    let (number, length) = scan_number(text);
    lex.bump(length - 1);
    number.ok_or(SyntaxFault::BadNumber)
}

/// The number at the start of `text`, and its length.
fn scan_number(text: &str) -> (Option<Number>, usize) {
    if let Some((code, length)) = text.strip_prefix("0'").and_then(character_code) {
        return (Some(Number::Int(code as i64)), length + 2);
    }
    let whole = digits(text, 10);
    let radix = match (&text[..whole], text.as_bytes().get(whole)) {
        ("0", Some(b'x')) => Some(16),
        ("0", Some(b'o')) => Some(8),
        ("0", Some(b'b')) => Some(2),
        (radix, Some(b'\'')) => radix.parse().ok().filter(|radix| (2..=36).contains(radix)),
        _ => None,
    };
    if let Some(radix) = radix
        && let length @ 1.. = digits(&text[whole + 1..], radix)
    {
        return (integer(&text[whole + 1..][..length], radix), whole + 1 + length);
    }
    let length = whole + float_suffix(&text[whole..]);
    if length == whole {
        return (integer(&text[..whole], 10), whole);
    }
    if let Some(special) =
        [("1.0Inf", f64::INFINITY), ("1.5NaN", f64::NAN)].iter().find(|form| text.starts_with(form.0))
    {
        return (Some(Number::Float(special.1)), special.0.len());
    }
    let value = text[..length].replace('_', "").parse().ok();
    (value.filter(|value: &f64| value.is_finite()).map(Number::Float), length)
}

/// The length of a run of digits, which single underscores may group.
fn digits(text: &str, radix: u32) -> usize {
    let is_digit = |at: usize| text.as_bytes().get(at).is_some_and(|&byte| char::from(byte).is_digit(radix));
    let groups = |at: usize| at > 0 && text[at..].starts_with('_') && is_digit(at + 1);
    (0..).find(|&at| !is_digit(at) && !groups(at)).unwrap_or(0)
}

fn integer(digits: &str, radix: u32) -> Option<Number> {
    let small = i64::from_str_radix(digits, radix).ok().map(Number::Int);
    small.or_else(|| BigInt::parse_bytes(digits.as_bytes(), radix).map(Number::from))
}

/// The length of the fraction and the exponent, either of which may be missing.
fn float_suffix(text: &str) -> usize {
    let after = |marker: usize, rest: &str| Some(digits(rest, 10)).filter(|&n| n > 0).map(|n| n + marker);
    let fraction = text.strip_prefix('.').and_then(|rest| after(1, rest)).unwrap_or(0);
    let exponent = text[fraction..].strip_prefix(['e', 'E']).and_then(|rest| match rest.strip_prefix(['+', '-']) {
        Some(unsigned) => after(2, unsigned),
        None => after(1, rest),
    });
    fraction + exponent.unwrap_or(0)
}

/// What follows `0'`.
fn character_code(text: &str) -> Option<(char, usize)> {
    let mut chars = text.chars();
    let code = match chars.next()? {
        '\\' => escape(&mut chars).ok()??,
        '\'' => chars.next().filter(|&c| c == '\'')?,
        '\n' => return None,
        c => c,
    };
    Some((code, text.len() - chars.as_str().len()))
}
