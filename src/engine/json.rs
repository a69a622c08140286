//! Terms as JSON. A tree of `serde_json` values would be written and dropped by recursion, so its formatter is
//! given one event at a time.

use std::io;

use serde_json::ser::{CompactFormatter, Formatter};

use crate::syntax::{Operators, WriteOptions, write_term};
use crate::term::{Heap, ListEnd, Number, Tag, View, Word};

/// Beyond this, a reader that keeps numbers as floats rounds an integer.
const MAX_SAFE_INTEGER: u64 = (1 << 53) - 1;

pub fn string(text: &str) -> String {
    serde_json::Value::from(text).to_string()
}

/// What is left to write. The flag of a key or an item says whether it is the first.
pub enum Json {
    Term(Word),
    Text(String),
    Array(Vec<Json>),
    Object(Vec<(String, Json)>),
    Key(String, bool),
    Item(bool),
    EndOfArray,
    EndOfObject,
}

pub struct JsonWriter<'a> {
    pub heap: &'a Heap,
    pub operators: &'a Operators,
    pub options: WriteOptions,
    pub wraps_large_integers: bool,
}

fn object<const N: usize>(members: [(&str, Json); N]) -> Json {
    Json::Object(members.into_iter().map(|(key, value)| (key.into(), value)).collect())
}

fn array(items: &[Word]) -> Json {
    Json::Array(items.iter().copied().map(Json::Term).collect())
}

impl JsonWriter<'_> {
    /// A term that may be cyclic.
    pub fn value(&self, term: Word) -> Json {
        if self.heap.is_cyclic(term) { self.spelled("text", term) } else { Json::Term(term) }
    }

    fn spelled(&self, key: &str, term: Word) -> Json {
        object([(key, Json::Text(write_term(self.heap, self.operators, term, &self.options)))])
    }

    pub fn write(&self, whole: Json) -> String {
        let (mut out, mut todo) = (Vec::new(), vec![whole]);
        while let Some(next) = todo.pop() {
            // Writing to memory cannot fail.
            _ = self.step(next, &mut out, &mut todo);
        }
        String::from_utf8(out).unwrap_or_default()
    }

    fn step(&self, next: Json, out: &mut Vec<u8>, todo: &mut Vec<Json>) -> io::Result<()> {
        let mut formatter = CompactFormatter;
        match next {
            Json::Term(term) => match self.shape(self.heap.deref(term)) {
                Ok(shape) => todo.push(shape),
                Err(number) => formatter.write_number_str(out, &number.to_string())?,
            },
            Json::Text(text) => serde_json::to_writer(out, &text)?,
            Json::Array(items) => {
                formatter.begin_array(out)?;
                todo.push(Json::EndOfArray);
                todo.extend(
                    items.into_iter().enumerate().rev().flat_map(|(index, item)| [item, Json::Item(index == 0)]),
                );
            }
            Json::Object(members) => {
                formatter.begin_object(out)?;
                todo.push(Json::EndOfObject);
                todo.extend(
                    members
                        .into_iter()
                        .enumerate()
                        .rev()
                        .flat_map(|(index, (key, value))| [value, Json::Key(key, index == 0)]),
                );
            }
            Json::Key(key, is_first) => {
                formatter.begin_object_key(out, is_first)?;
                serde_json::to_writer(&mut *out, &key)?;
                formatter.begin_object_value(out)?;
            }
            Json::Item(is_first) => formatter.begin_array_value(out, is_first)?,
            Json::EndOfArray => formatter.end_array(out)?,
            Json::EndOfObject => formatter.end_object(out)?,
        }
        Ok(())
    }

    /// The JSON of the top of a term, unless it is a number that is written as it is.
    fn shape(&self, term: Word) -> Result<Json, Number> {
        let is_safe = |number: &Number| {
            number.is_float() || matches!(number, Number::Int(value) if value.unsigned_abs() <= MAX_SAFE_INTEGER)
        };
        Ok(match self.heap.view(term) {
            _ if term == Word::NIL => Json::Array(Vec::new()),
            View::Var => self.spelled("var", term),
            View::Atom(name) => Json::Text(name.name().to_string()),
            View::Number(Number::Float(value)) if !value.is_finite() => self.spelled("text", term),
            View::Number(number) if self.wraps_large_integers && !is_safe(&number) => self.spelled("integer", term),
            View::Number(number) => return Err(number),
            View::String(text) => object([("string", Json::Text(text))]),
            View::Compound(..) if term.tag() == Tag::List => match self.heap.items(term) {
                (items, ListEnd::Nil) => array(&items),
                (items, _) => {
                    let tail = items.iter().fold(term, |rest, _| self.heap.arg(rest, 1));
                    object([("items", array(&items)), ("tail", Json::Term(tail))])
                }
            },
            View::Compound(name, args) => {
                object([("functor", Json::Text(name.name().to_string())), ("args", array(args))])
            }
        })
    }
}
