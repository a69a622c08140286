//! The tokens of LMNtal.

use logos::{FilterResult, Lexer, Logos};
use num_bigint::BigInt;

use crate::guard::Datum;
use crate::syntax::SyntaxFault;

#[derive(Logos, Clone, Debug, PartialEq)]
#[logos(error = SyntaxFault)]
#[logos(skip r"[ \t\r\n\x0c\x1a\u{a0}\u{feff}]+")]
pub enum Token<'a> {
    #[regex("[A-Z_][A-Za-z0-9_]*")]
    Link(&'a str),
    #[regex(r"[a-z][A-Za-z0-9_]*(\.[a-z0-9][A-Za-z0-9_]*)?|[0-9]+")]
    #[regex("%|//|#", line_comment)]
    #[token("/*", block_comment)]
    #[regex("[‘’“”–—]", |_| Err(SyntaxFault::Typographic))]
    Name(&'a str),
    #[regex(r"0[xX][0-9a-fA-F]+|[0-9]*\.[0-9]+([eE][+-]?[0-9]+)?|[0-9]+[eE][+-]?[0-9]+")]
    Number(&'a str),
    #[token("'", quoted)]
    #[token("[:", verbatim)]
    Quoted(String),
    #[token("\"", string)]
    String(String),
    #[regex(r"([-+*/<>]|=<|>=|=:=|=\\=)\.?|\*\*|\^|=|\\=|==|\\==|!=|<<|>>|><|::|\?|:")]
    Operator(&'a str),
    #[regex(r"[()\[\]{},.|\\$@!]|\}/|:-|@@|\\\+")]
    Punctuation(&'a str),
    End,
}

type Lex<'a> = Lexer<'a, Token<'a>>;

fn line_comment<'a>(lex: &mut Lex<'a>) -> FilterResult<&'a str, SyntaxFault> {
    lex.bump(lex.remainder().find('\n').unwrap_or(lex.remainder().len()));
    FilterResult::Skip
}

fn block_comment<'a>(lex: &mut Lex<'a>) -> FilterResult<&'a str, SyntaxFault> {
    let end = lex.remainder().find("*/");
    lex.bump(end.map_or(lex.remainder().len(), |end| end + 2));
    end.map_or(FilterResult::Error(SyntaxFault::UnclosedComment), |_| FilterResult::Skip)
}

fn verbatim<'a>(lex: &mut Lex<'a>) -> Result<String, SyntaxFault> {
    let (text, _) = lex.remainder().split_once(":]").ok_or(SyntaxFault::UnclosedQuote)?;
    lex.bump(text.len() + 2);
    Ok(text.into())
}

fn quoted<'a>(lex: &mut Lex<'a>) -> Result<String, SyntaxFault> {
    let mut text = String::new();
    loop {
        let part = lex.remainder().split_once('\'').map(|split| split.0).filter(|part| !part.contains('\n'));
        let part = part.ok_or(SyntaxFault::UnclosedQuote)?;
        text.push_str(part);
        lex.bump(part.len() + 1);
        if !lex.remainder().starts_with('\'') {
            return if text.is_empty() { Err(SyntaxFault::Expected("a name between the quotes")) } else { Ok(text) };
        }
        text.push('\'');
        lex.bump(1);
    }
}

pub const ESCAPES: [(char, char); 6] = [('n', '\n'), ('t', '\t'), ('r', '\r'), ('f', '\x0c'), ('"', '"'), ('\\', '\\')];

fn string<'a>(lex: &mut Lex<'a>) -> Result<String, SyntaxFault> {
    let (mut chars, mut text) = (lex.remainder().chars(), String::new());
    loop {
        match chars.next().ok_or(SyntaxFault::UnclosedQuote)? {
            '"' => break,
            '\n' | '\r' => {}
            '\\' if chars.as_str().starts_with(['\n', '\r']) => {}
            '\\' => match ESCAPES.iter().find(|escape| chars.as_str().starts_with(escape.0)) {
                Some(escape) => text.extend(chars.next().map(|_| escape.1)),
                None => text.push('\\'),
            },
            c => text.push(c),
        }
    }
    lex.bump(lex.remainder().len() - chars.as_str().len());
    Ok(text)
}

/// The number that a name reads as.
pub fn number(name: &str) -> Option<Datum> {
    let unsigned = name.strip_prefix('-').unwrap_or(name);
    let mut lexer = Token::lexer(unsigned);
    let token = lexer.next()?.ok().filter(|_| lexer.slice() == unsigned)?;
    match (token, name.strip_prefix("0x").or(name.strip_prefix("0X"))) {
        (Token::Number(_), Some(digits)) => BigInt::parse_bytes(digits.as_bytes(), 16).map(Datum::from),
        (Token::Number(_), None) => name.parse().ok().map(Datum::Float),
        (Token::Name(digits), _) if digits.starts_with(|c: char| c.is_ascii_digit()) => {
            name.parse().ok().map(Datum::Int).or_else(|| name.parse::<BigInt>().ok().map(Datum::from))
        }
        _ => None,
    }
}
