//! Formulas in Spin's notation, read into negation normal form.

use std::ops::Range;

use logos::{Lexer, Logos};
use rustc_hash::FxHashMap;

/// A state says which propositions hold in one word, and the automaton has a bit for each polarity of a temporal operator.
pub const MAX_PROPOSITIONS: usize = 64;
const MAX_TEMPORAL: usize = 63;
/// The parser and the tableau recurse on a formula.
const MAX_DEPTH: usize = 200;
const MAX_TOKENS: usize = 2000;

pub type NodeId = usize;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Node {
    Constant(bool),
    /// The proposition has this value.
    Proposition(usize, bool),
    And(NodeId, NodeId),
    Or(NodeId, NodeId),
    Next(NodeId),
    /// The second holds some time, and the first until then.
    Until(NodeId, NodeId),
    /// The second holds up to and including a time when the first does, or for ever.
    Release(NodeId, NodeId),
}

pub struct Formula {
    /// Each comes after its operands.
    pub nodes: Vec<Node>,
    pub negation: NodeId,
}

#[derive(Debug, thiserror::Error)]
pub enum FormulaFault {
    #[error("expected {0}")]
    Expected(&'static str),
    #[error("no proposition is named {0}")]
    Unknown(String),
    #[error(
        "the formula is too large: it may have {MAX_TEMPORAL} temporal operators and {MAX_TOKENS} tokens, {MAX_DEPTH} deep"
    )]
    TooLarge,
}

#[derive(Logos, Clone, Copy, PartialEq)]
#[logos(skip r"\s+")]
enum Token<'a> {
    #[regex("[A-Za-z_][A-Za-z0-9_]*")]
    Name(&'a str),
    #[regex(r"\[\]|<>|!|&&|\|\||->|<->|\(|\)")]
    Sign(&'a str),
    Other,
    End,
}

pub fn is_proposition_name(name: &str) -> bool {
    Token::lexer(name).next() == Some(Ok(Token::Name(name))) && !["U", "X", "true", "false"].contains(&name)
}

/// A formula and its negation.
type Both = [NodeId; 2];
type Parsed<T> = Result<T, (FormulaFault, Range<usize>)>;

struct Parser<'a> {
    lexer: Lexer<'a, Token<'a>>,
    token: Token<'a>,
    propositions: &'a [&'a str],
    nodes: Vec<Node>,
    ids: FxHashMap<Node, NodeId>,
    temporal: usize,
    depth: usize,
}

impl Formula {
    pub fn parse(text: &str, propositions: &[&str]) -> Parsed<Formula> {
        if Token::lexer(text).count() > MAX_TOKENS {
            return Err((FormulaFault::TooLarge, 0..0));
        }
        let (nodes, ids) = Default::default();
        let mut parser =
            Parser { lexer: Token::lexer(text), token: Token::End, propositions, nodes, ids, temporal: 0, depth: 0 };
        parser.advance();
        let [_, negation] = parser.binary(0)?;
        match parser.token {
            Token::End => Ok(Formula { nodes: parser.nodes, negation }),
            _ => Err(parser.fault(FormulaFault::Expected("U, &&, ||, -> or the end of the formula"))),
        }
    }
}

/// How tightly a binary operator binds, and whether it groups to the right.
fn priority(token: Token<'_>) -> Option<(u8, bool)> {
    Some(match token {
        Token::Sign("->" | "<->") => (0, true),
        Token::Sign("||") => (1, false),
        Token::Sign("&&") => (2, false),
        Token::Name("U") => (3, true),
        _ => return None,
    })
}

impl Parser<'_> {
    fn advance(&mut self) {
        self.token = self.lexer.next().map_or(Token::End, |token| token.unwrap_or(Token::Other));
    }

    fn fault(&self, fault: FormulaFault) -> (FormulaFault, Range<usize>) {
        (fault, self.lexer.span())
    }

    fn node(&mut self, node: Node) -> NodeId {
        *self.ids.entry(node).or_insert_with(|| {
            self.nodes.push(node);
            self.nodes.len() - 1
        })
    }

    fn constant(&mut self, value: bool) -> Both {
        [value, !value].map(|value| self.node(Node::Constant(value)))
    }

    fn or(&mut self, [left, not_left]: Both, [right, not_right]: Both) -> Both {
        [self.node(Node::Or(left, right)), self.node(Node::And(not_left, not_right))]
    }

    fn and(&mut self, left: Both, right: Both) -> Both {
        not(self.or(not(left), not(right)))
    }

    fn temporal(&mut self, both: [Node; 2]) -> Parsed<Both> {
        self.temporal += 1;
        if self.temporal > MAX_TEMPORAL {
            Err(self.fault(FormulaFault::TooLarge))
        } else {
            Ok(both.map(|node| self.node(node)))
        }
    }

    fn until(&mut self, [left, not_left]: Both, [right, not_right]: Both) -> Parsed<Both> {
        self.temporal([Node::Until(left, right), Node::Release(not_left, not_right)])
    }

    fn deeper(&mut self, parse: impl FnOnce(&mut Self) -> Parsed<Both>) -> Parsed<Both> {
        self.advance();
        self.depth += 1;
        let parsed = if self.depth > MAX_DEPTH { Err(self.fault(FormulaFault::TooLarge)) } else { parse(self) };
        self.depth -= 1;
        parsed
    }

    fn binary(&mut self, least: u8) -> Parsed<Both> {
        let mut left = self.unary()?;
        while let Some((priority, groups_right)) = priority(self.token).filter(|operator| operator.0 >= least) {
            let operator = self.token;
            let right = self.deeper(|parser| parser.binary(priority + u8::from(!groups_right)))?;
            left = match operator {
                Token::Sign("->") => self.or(not(left), right),
                Token::Sign("<->") => {
                    let (both, neither) = (self.and(left, right), self.and(not(left), not(right)));
                    self.or(both, neither)
                }
                Token::Sign("||") => self.or(left, right),
                Token::Sign(_) => self.and(left, right),
                _ => self.until(left, right)?,
            };
        }
        Ok(left)
    }

    fn unary(&mut self) -> Parsed<Both> {
        let always = self.constant(true);
        let both = match self.token {
            Token::Sign("!") => return self.deeper(Parser::unary).map(not),
            Token::Sign("<>") => return self.deeper(Parser::unary).and_then(|operand| self.until(always, operand)),
            Token::Sign("[]") => {
                return self.deeper(Parser::unary).and_then(|operand| self.until(always, not(operand))).map(not);
            }
            Token::Name("X") => {
                return self.deeper(Parser::unary).and_then(|operand| self.temporal(operand.map(Node::Next)));
            }
            Token::Sign("(") => match self.deeper(|parser| parser.binary(0))? {
                inner if self.token == Token::Sign(")") => inner,
                _ => return Err(self.fault(FormulaFault::Expected("U, &&, ||, -> or `)`"))),
            },
            Token::Name(value @ ("true" | "false")) => self.constant(value == "true"),
            Token::Name(name) if name != "U" => {
                let number = self.propositions.iter().position(|&known| known == name);
                let number = number.ok_or_else(|| self.fault(FormulaFault::Unknown(name.into())))?;
                [true, false].map(|value| self.node(Node::Proposition(number, value)))
            }
            _ => return Err(self.fault(FormulaFault::Expected("a proposition, `(`, or one of ! [] <> X"))),
        };
        self.advance();
        Ok(both)
    }
}

fn not([formula, negation]: Both) -> Both {
    [negation, formula]
}
