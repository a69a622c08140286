//! Prolog text to terms and back.

mod grammar;
mod lexer;
mod operators;
mod quoted;
mod reader;
mod source;
mod writer;

pub use grammar::{GrammarError, translate_body, translate_rule};
pub use lexer::{clause_end, is_blank, parse_number};
pub use operators::{Fixity, Operator, Operators};
pub use reader::{DoubleQuotes, Offsets, Reader, Sentence, Variable};
pub use source::{Place, Source, SyntaxError, SyntaxFault};
pub use writer::{WriteOptions, quote_atom, write_term};
