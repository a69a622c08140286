//! An operator-precedence reader with an explicit stack, so that nesting costs no native stack.

use std::ops::Range;

use logos::{Lexer, Logos};
use rustc_hash::FxHashMap;

use super::lexer::{Token, clause_end, next_token};
use super::{Conversions, Fixity, Operator, Operators, SyntaxError, SyntaxFault};
use crate::term::{Atom, Heap, Word, atoms};

const MAX_PRIORITY: u16 = 1200;
const MAX_NESTING: usize = 100_000;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum DoubleQuotes {
    Codes,
    Chars,
    Atom,
    String,
}

/// Where the argument in a heap cell began in the text, ordered by the cell's address.
#[derive(Clone, Default)]
pub struct Offsets(Vec<(u32, u32)>);

impl Offsets {
    pub fn note(&mut self, slot: usize, offset: usize) {
        self.0.push((slot as u32, offset as u32));
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn of(&self, slot: usize) -> Option<usize> {
        let found = self.0.binary_search_by_key(&(slot as u32), |entry| entry.0).ok()?;
        Some(self.0[found].1 as usize)
    }
}

#[derive(Clone)]
pub struct Variable {
    pub name: String,
    pub word: Word,
    pub offset: usize,
    pub occurrences: usize,
}

/// A term that was read, with what is known of its text.
#[derive(Clone, Default)]
pub struct Sentence {
    pub term: Word,
    pub offset: usize,
    pub variables: Vec<Variable>,
    pub offsets: Offsets,
    /// The double-quoted texts that were read as lists of codes, each with its offset.
    pub code_lists: Vec<(Word, usize)>,
}

#[derive(Clone, Copy)]
struct Operand {
    term: Word,
    priority: u16,
    offset: usize,
}

/// A construct that waits for the term being read. The numbers are heights of `items`.
enum Open {
    Prefix(Atom, Operator),
    Infix(Atom, Operator, Operand),
    Arguments(Atom, usize),
    List(usize),
    ListTail(usize),
    Parenthesis,
    Curly,
}

/// What may follow in the term being read.
#[derive(Clone, Copy)]
struct Position {
    max: u16,
    /// Directly among arguments or list items, where a comma is no operator.
    in_arguments: bool,
    /// Directly among list items, where nor is a bar.
    in_list: bool,
}

const WHOLE: Position = Position { max: MAX_PRIORITY, in_arguments: false, in_list: false };
const ARGUMENT: Position = Position { in_arguments: true, ..WHOLE };
const ITEM: Position = Position { in_list: true, ..ARGUMENT };

/// Reads the sentences of one text, one after the other.
pub struct Reader<'a> {
    lexer: Lexer<'a, Token<'a>>,
    /// Whether the last sentence may go without its full stop.
    lenient_end: bool,
}

impl<'a> Reader<'a> {
    pub fn new(text: &'a str) -> Reader<'a> {
        let mut lexer = Token::lexer(text);
        if text.starts_with("#!") {
            lexer.bump(text.find('\n').unwrap_or(text.len()));
        }
        Reader { lexer, lenient_end: false }
    }

    pub fn with_optional_full_stop(text: &'a str) -> Reader<'a> {
        Reader { lexer: Token::lexer(text), lenient_end: true }
    }

    /// The next sentence, or `None` at the end. After an error, reading goes on at the next one.
    pub fn read(
        &mut self,
        heap: &mut Heap,
        operators: &Operators,
        double_quotes: DoubleQuotes,
    ) -> Parsed<Option<Sentence>> {
        let start = self.offset();
        let read = self.parse(heap, operators, double_quotes);
        if !read.as_ref().is_err_and(|error| error.fault == SyntaxFault::UnclosedQuote) {
            return read;
        }
        // Quotes may hold a line break, but only if that makes sense of the whole sentence. Otherwise one
        // stray quote would be reported far from where it stands.
        let mut again = Reader { lexer: Token::lexer(self.lexer.source()), ..*self };
        again.lexer.bump(start);
        again.lexer.extras.quotes_span_lines = true;
        let Ok(sentence) = again.parse(heap, operators, double_quotes) else { return read };
        again.lexer.extras.quotes_span_lines = false;
        *self = again;
        Ok(sentence)
    }

    /// The same, with characters converted first. Every place in the sentence is then given as its start.
    pub fn read_converted(
        &mut self,
        heap: &mut Heap,
        operators: &Operators,
        double_quotes: DoubleQuotes,
        conversions: Option<&Conversions>,
    ) -> Parsed<Option<Sentence>> {
        let Some(conversions) = conversions else { return self.read(heap, operators, double_quotes) };
        let rest = self.lexer.remainder();
        let offset = self.offset() + rest.len() - rest.trim_start().len();
        let original = &rest[..clause_end(rest, false).unwrap_or(rest.len())];
        self.lexer.bump(original.len());
        let text = conversions.apply(original);
        let read = Reader { lexer: Token::lexer(&text), ..*self }.read(heap, operators, double_quotes);
        let read = read.map_err(|error| SyntaxError { span: offset..offset, ..error })?;
        Ok(read.map(|Sentence { term, mut variables, .. }| {
            variables.iter_mut().for_each(|variable| variable.offset = offset);
            Sentence { term, offset, variables, ..Sentence::default() }
        }))
    }

    /// How much of the text has been read.
    pub fn offset(&self) -> usize {
        self.lexer.span().end
    }

    fn parse(
        &mut self,
        heap: &mut Heap,
        operators: &Operators,
        double_quotes: DoubleQuotes,
    ) -> Parsed<Option<Sentence>> {
        // The lexer makes the atoms, on the heap's behalf.
        std::mem::swap(&mut self.lexer.extras.atoms, &mut heap.atoms);
        let mut parser = Parser {
            reader: self,
            heap,
            operators,
            double_quotes,
            token: Token::Punctuation(0),
            span: 0..0,
            previous_end: 0,
            context: WHOLE,
            open: Vec::new(),
            nesting: 0,
            items: Vec::new(),
            names: FxHashMap::default(),
            sentence: Sentence::default(),
        };
        let sentence = parser.sentence().inspect_err(|_| parser.skip_sentence());
        std::mem::swap(&mut self.lexer.extras.atoms, &mut heap.atoms);
        sentence
    }
}

struct Parser<'r, 'a> {
    reader: &'r mut Reader<'a>,
    heap: &'r mut Heap,
    operators: &'r Operators,
    double_quotes: DoubleQuotes,
    token: Token<'a>,
    span: Range<usize>,
    previous_end: usize,
    context: Position,
    open: Vec<(Open, Position, usize)>,
    nesting: usize,
    items: Vec<Operand>,
    names: FxHashMap<&'a str, usize>,
    sentence: Sentence,
}

type Parsed<T> = Result<T, SyntaxError>;

impl<'a> Parser<'_, 'a> {
    fn sentence(&mut self) -> Parsed<Option<Sentence>> {
        self.advance()?;
        if self.token == Token::EndOfText {
            return Ok(None);
        }
        let Operand { term, offset, .. } = self.term()?;
        match self.token {
            Token::End => {}
            Token::EndOfText if self.reader.lenient_end => {}
            _ => return Err(self.unexpected(SyntaxFault::ExpectedOperator)),
        }
        Ok(Some(Sentence { term, offset, ..std::mem::take(&mut self.sentence) }))
    }

    fn skip_sentence(&mut self) {
        while !matches!(self.token, Token::End | Token::EndOfText) {
            _ = self.advance();
        }
    }

    /// Moves on, and gives the token that was current.
    fn advance(&mut self) -> Parsed<Token<'a>> {
        let next = next_token(&mut self.reader.lexer);
        self.previous_end = self.span.end;
        self.span = self.reader.lexer.span();
        match next {
            Ok(next) => Ok(std::mem::replace(&mut self.token, next)),
            Err(fault) => Err(SyntaxError { fault, span: self.span.clone() }),
        }
    }

    fn unexpected(&self, fault: SyntaxFault) -> SyntaxError {
        let is_operator = |name| self.operators.get(name, Fixity::Infix).is_some();
        match self.token {
            Token::EndOfText => {
                let fault = if fault == SyntaxFault::ExpectedOperator { SyntaxFault::MissingFullStop } else { fault };
                SyntaxError { fault, span: self.previous_end..self.previous_end }
            }
            Token::Name(name) if is_operator(name) => {
                SyntaxError { fault: SyntaxFault::PriorityClash, span: self.span.clone() }
            }
            _ => SyntaxError { fault, span: self.span.clone() },
        }
    }

    fn accept(&mut self, punctuation: u8) -> Parsed<bool> {
        Ok(self.token == Token::Punctuation(punctuation) && self.advance().map(|_| true)?)
    }

    fn touches_previous(&self) -> bool {
        self.span.start == self.previous_end
    }

    fn term(&mut self) -> Parsed<Operand> {
        loop {
            let mut complete = self.primary()?;
            while let Some(operand) = complete {
                complete = match self.operator_after(operand) {
                    Some((name, operator)) => self.apply(name, operator, operand)?,
                    None if self.open.is_empty() => return Ok(operand),
                    None => self.close(operand)?,
                };
            }
        }
    }

    fn enter(&mut self, open: Open, context: Position, offset: usize) {
        self.open.push((open, std::mem::replace(&mut self.context, context), offset));
    }

    fn enter_bracket(&mut self, open: Open, context: Position, offset: usize) -> Parsed<Option<Operand>> {
        self.nesting += 1;
        if self.nesting > MAX_NESTING {
            return Err(SyntaxError { fault: SyntaxFault::TooDeep(MAX_NESTING), span: offset..offset + 1 });
        }
        self.enter(open, context, offset);
        Ok(None)
    }

    /// Reads a term without operators after it, or opens a construct and gives `None`.
    fn primary(&mut self) -> Parsed<Option<Operand>> {
        let offset = self.span.start;
        if matches!(self.token, Token::End | Token::EndOfText | Token::Punctuation(b')' | b']' | b'}' | b',' | b'|')) {
            return Err(self.unexpected(SyntaxFault::ExpectedTerm));
        }
        let term = match self.advance()? {
            Token::Number(number) => self.heap.number(&number),
            Token::Var(name) => self.variable(name, offset),
            Token::DoubleQuoted(text) => self.double_quoted(&text, offset),
            Token::BackQuoted(text) => self.heap.codes(&text),
            Token::Name(name) => return self.named(name, false, offset),
            Token::Quoted(name) => return self.named(name, true, offset),
            Token::Punctuation(b'[') if self.accept(b']')? => return self.named(atoms::NIL, true, offset),
            Token::Punctuation(b'{') if self.accept(b'}')? => return self.named(atoms::CURLY, true, offset),
            Token::Punctuation(b'[') => return self.enter_bracket(Open::List(self.items.len()), ITEM, offset),
            Token::Punctuation(b'{') => return self.enter_bracket(Open::Curly, WHOLE, offset),
            _ => return self.enter_bracket(Open::Parenthesis, WHOLE, offset),
        };
        Ok(Some(Operand { term, priority: 0, offset }))
    }

    fn named(&mut self, name: Atom, quoted: bool, offset: usize) -> Parsed<Option<Operand>> {
        if self.touches_previous() {
            if self.accept(b'(')? {
                // There are no compounds without arguments, so `foo()` is `foo`.
                if self.accept(b')')? {
                    return Ok(Some(Operand { term: name.into(), priority: 0, offset }));
                }
                return self.enter_bracket(Open::Arguments(name, self.items.len()), ARGUMENT, offset);
            }
            if let (atoms::MINUS, false, Token::Number(number)) = (name, quoted, &self.token) {
                let term = self.heap.number(&number.clone().negated());
                self.advance()?;
                return Ok(Some(Operand { term, priority: 0, offset }));
            }
        }
        // A name in quotes is taken for an operand wherever it can be one.
        let is_operand = quoted && self.operator_after(Operand { term: name.into(), priority: 0, offset }).is_some();
        if !is_operand
            && self.starts_operand()
            && let Some(mut operator) = self.operators.get(name, Fixity::Prefix)
        {
            // As in most Prologs, `X = \+ a` needs no parentheses.
            operator.priority = operator.priority.min(self.context.max.max(1));
            self.enter(Open::Prefix(name, operator), Position { max: operator.right(), ..self.context }, offset);
            return Ok(None);
        }
        Ok(Some(Operand { term: name.into(), priority: 0, offset }))
    }

    /// Whether the current token can be the start of the operand of a prefix operator.
    fn starts_operand(&self) -> bool {
        match self.token {
            Token::End | Token::EndOfText => false,
            Token::Punctuation(bracket) => matches!(bracket, b'(' | b'[' | b'{'),
            Token::Name(name) if self.operators.get(name, Fixity::Infix).is_some() => {
                let rest = self.reader.lexer.remainder();
                self.operators.get(name, Fixity::Prefix).is_some()
                    || rest.starts_with('(')
                    || rest.trim_start().starts_with([')', ',', ']', '}', '|'])
            }
            _ => true,
        }
    }

    fn variable(&mut self, name: &'a str, offset: usize) -> Word {
        if name == "_" {
            return self.heap.var();
        }
        let variables = &mut self.sentence.variables;
        let index = *self.names.entry(name).or_insert(variables.len());
        if index == variables.len() {
            variables.push(Variable { name: name.into(), word: self.heap.var(), offset, occurrences: 0 });
        }
        variables[index].occurrences += 1;
        variables[index].word
    }

    fn double_quoted(&mut self, text: &str, offset: usize) -> Word {
        match self.double_quotes {
            DoubleQuotes::Codes => {
                let codes = self.heap.codes(text);
                self.sentence.code_lists.push((codes, offset));
                codes
            }
            DoubleQuotes::Chars => self.heap.chars(text),
            DoubleQuotes::Atom => self.reader.lexer.extras.atoms.atom(text).into(),
            DoubleQuotes::String => self.heap.string(text),
        }
    }

    /// The infix or postfix operator that takes `left`, if the current token is one.
    fn operator_after(&self, left: Operand) -> Option<(Atom, Operator)> {
        let name = match self.token {
            Token::Quoted(atoms::COMMA | atoms::BAR) => return None,
            Token::Name(name) | Token::Quoted(name) => name,
            Token::Punctuation(b',') if !self.context.in_arguments => atoms::COMMA,
            Token::Punctuation(b'|') if !self.context.in_list => atoms::BAR,
            _ => return None,
        };
        let fits = |operator: &Operator| operator.priority <= self.context.max && left.priority <= operator.left();
        let operator = |fixity| self.operators.get(name, fixity).filter(fits);
        Some((name, operator(Fixity::Infix).or_else(|| operator(Fixity::Postfix))?))
    }

    fn apply(&mut self, name: Atom, operator: Operator, left: Operand) -> Parsed<Option<Operand>> {
        self.advance()?;
        if operator.fixity() == Fixity::Postfix {
            let term = self.build(name, &[left]);
            return Ok(Some(Operand { term, priority: operator.priority, offset: left.offset }));
        }
        let context = Position { max: operator.right(), ..self.context };
        self.enter(Open::Infix(name, operator, left), context, left.offset);
        Ok(None)
    }

    /// Gives `last` to the innermost open construct, which either ends or wants another term.
    fn close(&mut self, last: Operand) -> Parsed<Option<Operand>> {
        let Some((open, outer, offset)) = self.open.pop() else { return Ok(Some(last)) };
        self.context = outer;
        if matches!(open, Open::Arguments(..) | Open::List(_)) {
            self.items.push(last);
            if self.accept(b',')? {
                let context = if matches!(open, Open::List(_)) { ITEM } else { ARGUMENT };
                self.enter(open, context, offset);
                return Ok(None);
            }
        }
        let (term, priority) = match open {
            Open::Prefix(name, operator) => (self.build(name, &[last]), operator.priority),
            Open::Infix(name, operator, left) => (self.build(name, &[left, last]), operator.priority),
            Open::List(start) if self.accept(b'|')? => {
                self.enter(Open::ListTail(start), ITEM, offset);
                return Ok(None);
            }
            bracket => (self.close_bracket(bracket, last)?, 0),
        };
        Ok(Some(Operand { term, priority, offset }))
    }

    fn close_bracket(&mut self, open: Open, last: Operand) -> Parsed<Word> {
        let (bracket, expected, term) = match open {
            Open::Arguments(name, start) => {
                let args = self.items.split_off(start);
                (b')', "a comma or `)`", self.build(name, &args))
            }
            Open::List(start) => (b']', "a comma, `|` or `]`", self.list(start, Word::NIL)),
            Open::ListTail(start) => (b']', "`]`", self.list(start, last.term)),
            Open::Curly => (b'}', "an operator or `}`", self.build(atoms::CURLY, &[last])),
            _ => (b')', "an operator or `)`", last.term),
        };
        self.nesting -= 1;
        if self.accept(bracket)? { Ok(term) } else { Err(self.unexpected(SyntaxFault::Expected(expected))) }
    }

    fn list(&mut self, start: usize, tail: Word) -> Word {
        self.items.drain(start..).rfold(tail, |rest, item| self.heap.cons(item.term, rest))
    }

    fn build(&mut self, name: Atom, operands: &[Operand]) -> Word {
        let args: smallvec::SmallVec<[Word; 8]> = operands.iter().map(|operand| operand.term).collect();
        let term = self.heap.compound(name, &args);
        for (slot, operand) in self.heap.slots(term).zip(operands) {
            self.sentence.offsets.note(slot, operand.offset);
        }
        term
    }
}
