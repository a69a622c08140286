//! Prolog text to terms and back.

mod conversion;
mod dialect;
mod grammar;
mod lexer;
mod operators;
mod quoted;
mod reader;
mod source;
mod writer;

pub use conversion::Conversions;
pub use dialect::Dialect;
pub use grammar::{GrammarError, translate_body, translate_rule};
pub use lexer::{clause_end, is_blank, parse_number};
pub use operators::{Fixity, Operator, Operators};
pub use reader::{DoubleQuotes, Offsets, Reader, Sentence, Variable};
pub use source::{Place, Source, SyntaxError, SyntaxFault};
pub use writer::{WriteOptions, quote_atom, variable_name, with_full_stop, write_term};
