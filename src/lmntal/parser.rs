//! LMNtal text to a tree. Its nodes stand in one vector, so that dropping it takes no recursion.

use std::ops::Range;

use logos::{Lexer, Logos};

use super::lexer::{Token, number};
use crate::diagnostic::Problem;
use crate::guard::Datum;
use crate::syntax::SyntaxFault;
use crate::term::Atom;

/// The parser recurses on brackets. When less than the margin is left of its stack, it goes on in a new segment.
const MAX_NESTING: usize = 10_000;
const STACK_MARGIN: usize = 128 << 10;
const STACK_SEGMENT: usize = 1 << 20;

pub type NodeId = usize;

/// Something wrong, and where.
pub type Fault = (Problem, Range<usize>);

#[derive(Clone, Copy, PartialEq)]
pub enum Spelling {
    Plain,
    Quoted,
    String,
    /// A prefix operator.
    Prefix,
}

pub enum Node {
    Atom {
        name: Atom,
        spelling: Spelling,
        args: Vec<NodeId>,
    },
    Link(Atom),
    /// `!X`, whose name keeps its `!`, and what follows a colon.
    Hyperlink {
        name: Atom,
        attribute: Option<NodeId>,
    },
    Membrane {
        name: Option<Atom>,
        items: Vec<NodeId>,
        stable: bool,
    },
    /// `$p`, whose name keeps its `$`, with its links and its bundle if they are written.
    Process {
        name: Atom,
        links: Option<Vec<NodeId>>,
        bundle: Option<Atom>,
    },
    Rules(Atom),
    Group(Vec<NodeId>),
    Rule {
        name: Option<Atom>,
        keep: Vec<NodeId>,
        drop: Vec<NodeId>,
        guard: Vec<NodeId>,
        body: Vec<NodeId>,
    },
}

#[derive(Default)]
pub struct Tree {
    pub nodes: Vec<Node>,
    pub spans: Vec<Range<usize>>,
    pub top: Vec<NodeId>,
}

impl Tree {
    /// The constant that an atom is when it has one port.
    pub fn datum(name: Atom, spelling: Spelling) -> Datum {
        match spelling {
            Spelling::String => Datum::String(name.name().into()),
            _ => number(&name.name()).unwrap_or(Datum::Symbol(name)),
        }
    }

    /// Items without the parentheses that group them.
    pub fn ungrouped(&self, items: &[NodeId]) -> Vec<NodeId> {
        let (mut found, mut todo) = (Vec::new(), Vec::from_iter(items.iter().rev().copied()));
        while let Some(node) = todo.pop() {
            match &self.nodes[node] {
                Node::Group(inner) => todo.extend(inner.iter().rev()),
                _ => found.push(node),
            }
        }
        found
    }

    /// The arguments of a node, if it is an atom of this name.
    pub fn arguments(&self, node: NodeId, wanted: &str) -> Option<&[NodeId]> {
        let Node::Atom { name, spelling, args } = &self.nodes[node] else { return None };
        (*spelling != Spelling::String && *name.name() == *wanted).then_some(args)
    }

    /// The value of a sign before a decimal number.
    pub fn signed(&self, node: NodeId) -> Option<Datum> {
        let Node::Atom { name: sign, spelling: Spelling::Prefix, args } = &self.nodes[node] else { return None };
        let Node::Atom { name, spelling: Spelling::Plain, args } = &self.nodes[args[0]] else { return None };
        let digits = Some(name.name()).filter(|digits| args.is_empty() && !digits.contains(['x', 'X']))?;
        match &*sign.name() {
            "-" => number(&format!("-{digits}")),
            "+" => number(&digits),
            _ => None,
        }
    }
}

/// Reads a whole file. After an error it goes on at the next sentence.
pub fn parse(text: &str) -> Result<Tree, Vec<Fault>> {
    let mut parser = Parser {
        lexer: Token::lexer(text),
        token: Token::Punctuation("."),
        span: 0..0,
        previous_end: 0,
        depth: 0,
        tree: Tree::default(),
    };
    let mut faults = Vec::new();
    while parser.token != Token::End {
        match parser.advance().and_then(|_| parser.top_level()) {
            Ok(items) => parser.tree.top.extend(items),
            Err(fault) => {
                faults.push(fault);
                parser.skip_sentence();
            }
        }
    }
    if faults.is_empty() { Ok(parser.tree) } else { Err(faults) }
}

#[derive(PartialEq)]
enum Associates {
    Left,
    Right,
    Not,
}

fn infix(token: &Token<'_>) -> Option<(u16, Associates)> {
    let (Token::Operator(name) | Token::Name(name)) = token else { return None };
    Some(match *name {
        "^" => (200, Associates::Left),
        "mod" => (300, Associates::Not),
        "**" => (300, Associates::Left),
        "*" | "/" | "*." | "/." | "logand" | "ash" => (400, Associates::Left),
        "+" | "-" | "+." | "-." | "logior" | "logxor" => (500, Associates::Left),
        ":" => (800, Associates::Right),
        _ if matches!(token, Token::Operator(_)) => (700, Associates::Not),
        _ => return None,
    })
}

struct Parser<'a> {
    lexer: Lexer<'a, Token<'a>>,
    token: Token<'a>,
    span: Range<usize>,
    previous_end: usize,
    depth: usize,
    tree: Tree,
}

type Parsed<T> = Result<T, Fault>;

impl<'a> Parser<'a> {
    fn advance(&mut self) -> Parsed<Token<'a>> {
        let next = self.lexer.next().unwrap_or(Ok(Token::End));
        (self.previous_end, self.span) = (self.span.end, self.lexer.span());
        let taken = std::mem::replace(&mut self.token, next.clone().unwrap_or(Token::Punctuation("?")));
        next.map(|_| taken).map_err(|fault| (Problem::Syntax(fault), self.span.clone()))
    }

    /// Goes to a full stop outside every membrane.
    fn skip_sentence(&mut self) {
        let before =
            &self.lexer.source()[self.tree.top.last().map_or(0, |&last| self.tree.spans[last].end)..self.span.start];
        let mut open = before.matches('{').count().saturating_sub(before.matches('}').count());
        while self.token != Token::End && !(self.at(".") && open == 0) {
            open = (open + usize::from(self.at("{"))).saturating_sub(usize::from(self.at("}") || self.at("}/")));
            _ = self.advance();
        }
        self.depth = 0;
    }

    fn at(&self, punctuation: &str) -> bool {
        self.token == Token::Punctuation(punctuation)
    }

    fn accept(&mut self, punctuation: &str) -> Parsed<bool> {
        Ok(self.at(punctuation) && self.advance().map(|_| true)?)
    }

    fn expected(&self, what: &'static str) -> Fault {
        match self.token {
            Token::End => (Problem::Syntax(SyntaxFault::Expected(what)), self.previous_end..self.previous_end),
            _ => (Problem::Syntax(SyntaxFault::Expected(what)), self.span.clone()),
        }
    }

    fn expect(&mut self, punctuation: &str, what: &'static str) -> Parsed<()> {
        if self.accept(punctuation)? { Ok(()) } else { Err(self.expected(what)) }
    }

    fn add(&mut self, node: Node, start: usize) -> NodeId {
        self.tree.nodes.push(node);
        self.tree.spans.push(start..self.previous_end.max(start));
        self.tree.nodes.len() - 1
    }

    fn atom(&mut self, name: &str, spelling: Spelling, args: Vec<NodeId>, start: usize) -> NodeId {
        self.add(Node::Atom { name: Atom::new(name), spelling, args }, start)
    }

    fn top_level(&mut self) -> Parsed<Vec<NodeId>> {
        if self.token == Token::End {
            return Ok(Vec::new());
        }
        let items = self.sentence(false)?;
        if self.at(".") || self.token == Token::End {
            Ok(items)
        } else {
            Err(self.expected("an operator, a comma or a full stop"))
        }
    }

    fn peek(&self) -> Option<Token<'a>> {
        self.lexer.clone().next()?.ok()
    }

    /// A rule, or some items. Only between parentheses may there be none, or a comma after them.
    fn sentence(&mut self, grouped: bool) -> Parsed<Vec<NodeId>> {
        let (start, mut name) = (self.span.start, None);
        match (&self.token, self.peek()) {
            (Token::Name(text) | Token::Link(text), Some(Token::Punctuation("@@"))) => {
                name = Some(Atom::new(text));
                self.advance().and_then(|_| self.advance())?;
            }
            (Token::Name("typedef"), Some(Token::Name(_))) => {
                return Err((Problem::Unsupported("typedef"), self.span.clone()));
            }
            _ => {}
        }
        let mut drop = self.items()?;
        let is_simpagation = self.accept("\\")?;
        let keep = if is_simpagation { std::mem::replace(&mut drop, self.items()?) } else { Vec::new() };
        if name.is_none() && !is_simpagation && !self.at(":-") {
            let is_unfinished = drop.is_empty() || self.lexer.source()[..self.previous_end].ends_with(',');
            return if is_unfinished && !grouped {
                Err(self.expected("an atom, a membrane or a rule"))
            } else {
                Ok(drop)
            };
        }
        self.expect(":-", "`:-`")?;
        let mut body = self.items()?;
        let guard = if self.accept("|")? { std::mem::replace(&mut body, self.items()?) } else { Vec::new() };
        Ok(vec![self.add(Node::Rule { name, keep, drop, guard, body }, start)])
    }

    fn items(&mut self) -> Parsed<Vec<NodeId>> {
        let mut items = Vec::new();
        while self.token != Token::End && ![")", "]", "}", "}/", ".", "|", ":-", "\\"].iter().any(|end| self.at(end)) {
            items.push(self.item()?);
            if !self.accept(",")? {
                break;
            }
        }
        Ok(items)
    }

    fn item(&mut self) -> Parsed<NodeId> {
        let start = self.span.start;
        let is_negated = self.accept("\\+")?;
        let item = self.expression(800)?;
        Ok(if is_negated { self.atom("\\+", Spelling::Plain, vec![item], start) } else { item })
    }

    fn expression(&mut self, max: u16) -> Parsed<NodeId> {
        stacker::maybe_grow(STACK_MARGIN, STACK_SEGMENT, || self.operations(max))
    }

    fn operations(&mut self, max: u16) -> Parsed<NodeId> {
        // Each bracket comes back here through at most this many operators.
        const LEVELS: usize = 8;
        self.depth += if max == 800 { LEVELS } else { 0 };
        if self.depth > LEVELS * (MAX_NESTING + 1) {
            return Err((Problem::Syntax(SyntaxFault::TooDeep(MAX_NESTING)), self.span.clone()));
        }
        let start = self.span.start;
        let (mut left, mut floor) = (self.operand()?, 0);
        while let Some((priority, associates)) = infix(&self.token).filter(|operator| operator.0 <= max) {
            if priority < floor || priority == floor && associates != Associates::Left {
                return Err((Problem::Syntax(SyntaxFault::PriorityClash), self.span.clone()));
            }
            let name = self.lexer.slice();
            self.advance()?;
            let right = self.expression(priority - u16::from(associates != Associates::Right))?;
            (left, floor) = (self.atom(name, Spelling::Plain, vec![left, right], start), priority);
        }
        self.depth -= if max == 800 { LEVELS } else { 0 };
        Ok(left)
    }

    fn operand(&mut self) -> Parsed<NodeId> {
        let (start, Token::Operator(sign @ ("+" | "-" | "+." | "-."))) = (self.span.start, self.token.clone()) else {
            return self.primary();
        };
        self.advance()?;
        let operand = self.primary()?;
        Ok(self.atom(sign, Spelling::Prefix, vec![operand], start))
    }

    fn primary(&mut self) -> Parsed<NodeId> {
        let start = self.span.start;
        if !matches!(self.token, Token::Punctuation("(" | "[" | "{" | "$" | "@" | "!"))
            && matches!(self.token, Token::Punctuation(_) | Token::Operator(_) | Token::End)
        {
            return Err(self.expected("an atom, a link or a membrane"));
        }
        let node = match self.advance()? {
            Token::Link(name) => Node::Link(Atom::new(name)),
            Token::Name(name) if self.accept("{")? => self.membrane(Some(Atom::new(name)))?,
            Token::Name(name) => self.application(name, Spelling::Plain)?,
            Token::Quoted(name) => self.application(&name, Spelling::Quoted)?,
            Token::String(text) => self.application(&text, Spelling::String)?,
            Token::Number(text) => Node::Atom { name: Atom::new(text), spelling: Spelling::Plain, args: Vec::new() },
            Token::Punctuation("{") => self.membrane(None)?,
            Token::Punctuation("[") => return self.list(start),
            Token::Punctuation("$") => self.process_context()?,
            Token::Punctuation("!") => self.hyperlink()?,
            Token::Punctuation("@") => Node::Rules(self.context_name('@')?),
            _ => self.group()?,
        };
        Ok(self.add(node, start))
    }

    fn application(&mut self, name: &str, spelling: Spelling) -> Parsed<Node> {
        let mut args = Vec::new();
        if self.accept("(")? {
            args = self.items()?;
            self.expect(")", "a comma or `)`")?;
        }
        Ok(Node::Atom { name: Atom::new(name), spelling, args })
    }

    fn hyperlink(&mut self) -> Parsed<Node> {
        let Token::Link(name) = self.token else { return Err(self.expected("the name of a hyperlink, such as `!H`")) };
        self.advance()?;
        let has_attribute = self.token == Token::Operator(":") && self.advance().map(|_| true)?;
        if has_attribute && self.at("!") {
            return Err(self.expected("a constant"));
        }
        let attribute = has_attribute.then(|| self.expression(0)).transpose()?;
        Ok(Node::Hyperlink { name: Atom::new(&format!("!{name}")), attribute })
    }

    fn group(&mut self) -> Parsed<Node> {
        if let (Token::Operator(name), Some(Token::Punctuation(")"))) = (self.token.clone(), self.peek()) {
            self.advance().and_then(|_| self.advance())?;
            return self.application(name, Spelling::Quoted);
        }
        let items = self.sentence(true)?;
        self.expect(")", "a comma or `)`")?;
        Ok(Node::Group(items))
    }

    fn membrane(&mut self, name: Option<Atom>) -> Parsed<Node> {
        let mut items = Vec::new();
        while !self.at("}") && !self.at("}/") {
            items.extend(self.sentence(false)?);
            if !self.accept(".")? {
                break;
            }
        }
        let stable = self.accept("}/")?;
        if !stable {
            self.expect("}", "a comma, a full stop or `}`")?;
        }
        Ok(Node::Membrane { name, items, stable })
    }

    fn list(&mut self, start: usize) -> Parsed<NodeId> {
        let items = self.items()?;
        let tail = if !items.is_empty() && self.accept("|")? { Some(self.item()?) } else { None };
        self.expect("]", "a comma, `|` or `]`")?;
        let tail = tail.unwrap_or_else(|| self.atom("[]", Spelling::Quoted, Vec::new(), start));
        Ok(items.into_iter().rfold(tail, |rest, item| self.atom(".", Spelling::Quoted, vec![item, rest], start)))
    }

    fn context_name(&mut self, sigil: char) -> Parsed<Atom> {
        let Token::Name(name) = self.token else { return Err(self.expected("the name of a context")) };
        // In `$p.a`, the dot ends the sentence.
        if let Some((name, rest)) = name.split_once('.') {
            let text = self.lexer.source();
            self.span.end -= rest.len() + 1;
            self.lexer = Token::lexer(text);
            self.lexer.bump(self.span.end);
            return self.advance().map(|_| Atom::new(&format!("{sigil}{name}")));
        }
        self.advance().map(|_| Atom::new(&format!("{sigil}{name}")))
    }

    fn process_context(&mut self) -> Parsed<Node> {
        let name = self.context_name('$')?;
        if !self.accept("[")? {
            return Ok(Node::Process { name, links: None, bundle: None });
        }
        let (links, mut bundle) = (self.items()?, None);
        if self.accept("|")? {
            let (Token::Operator("*"), Some(Token::Link(link))) = (&self.token, self.peek()) else {
                return Err(self.expected("a bundle, such as `*B`"));
            };
            bundle = Some(Atom::new(link));
            self.advance().and_then(|_| self.advance())?;
        }
        self.expect("]", "a link or `]`")?;
        Ok(Node::Process { name, links: Some(links), bundle })
    }
}
