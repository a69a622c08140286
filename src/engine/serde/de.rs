//! From a term, or the bindings of an answer, to a value.

use serde::de::value::{MapDeserializer, SeqDeserializer};
use serde::de::{self, DeserializeSeed, Deserializer, IntoDeserializer, Visitor};
use serde::forward_to_deserialize_any;

use super::{MAX_DEPTH, SerdeError, snake_case};
use crate::engine::{Term, View};
use crate::syntax::{Operators, WriteOptions, write_term};
use crate::term::{Atom, atoms};

type Read<T> = Result<T, SerdeError>;
type Names = &'static [&'static str];

pub struct Reader {
    term: Term,
    depth: usize,
}

impl IntoDeserializer<'_, SerdeError> for Reader {
    type Deserializer = Reader;

    fn into_deserializer(self) -> Reader {
        self
    }
}

impl Reader {
    pub fn new(term: Term) -> Reader {
        Reader { term, depth: 0 }
    }

    fn inner(&self, term: Term) -> Read<Reader> {
        if self.depth < MAX_DEPTH { Ok(Reader { term, depth: self.depth + 1 }) } else { Err(SerdeError::too_deep()) }
    }

    fn mismatch(&self, expected: &str) -> SerdeError {
        let options = WriteOptions { max_depth: 8, max_length: 200, ..WriteOptions::quoted() };
        let found = write_term(&self.term.heap, &Operators::default(), self.term.word, &options);
        SerdeError(format!("expected {expected}, found {found}"))
    }

    /// Whether the term has the name that a type or a variant of this name gets.
    fn is_named(&self, name: &str) -> bool {
        self.term.name().is_some_and(|own| own == name || own == snake_case(name))
    }

    fn sequence<'de, V: Visitor<'de>>(&self, terms: Vec<Term>, visitor: V) -> Read<V::Value> {
        let items: Vec<Reader> = terms.into_iter().map(|term| self.inner(term)).collect::<Read<_>>()?;
        SeqDeserializer::new(items.into_iter()).deserialize_any(visitor)
    }

    fn pairs<'de, V: Visitor<'de>>(&self, visitor: V) -> Read<V::Value> {
        let wrong = || self.mismatch("a list of Key-Value");
        let pair = |item: Term| {
            let [key, value] =
                operands(&item, atoms::MINUS).or_else(|| operands(&item, atoms::EQUALS)).ok_or_else(wrong)?;
            Ok((self.inner(key)?, self.inner(value)?))
        };
        let pairs: Vec<_> = self.term.items().ok_or_else(wrong)?.into_iter().map(pair).collect::<Read<_>>()?;
        MapDeserializer::new(pairs.into_iter()).deserialize_any(visitor)
    }

    /// The `length` parts of `(A, B, C)`, of `A-B-C` or of a list.
    fn tuple(&self, length: usize) -> Option<Vec<Term>> {
        if let Some(items) = self.term.items() {
            return Some(items);
        }
        let (mut rest, mut parts, is_dashed) =
            (self.term.clone(), Vec::new(), operands(&self.term, atoms::MINUS).is_some());
        for _ in 1..length {
            let [left, right] = operands(&rest, if is_dashed { atoms::MINUS } else { atoms::COMMA })?;
            let part;
            (part, rest) = if is_dashed { (right, left) } else { (left, right) };
            parts.push(part);
        }
        parts.push(rest);
        if is_dashed {
            parts.reverse();
        }
        Some(parts)
    }
}

fn operands(term: &Term, name: Atom) -> Option<[Term; 2]> {
    Some(term.heap.matches(term.word, name)?.map(|operand| term.part(operand)))
}

impl<'de> Deserializer<'de> for Reader {
    type Error = SerdeError;

    /// For a type that takes whatever there is. A compound is a map from its name to its arguments.
    fn deserialize_any<V: Visitor<'de>>(self, visitor: V) -> Read<V::Value> {
        match self.term.view() {
            View::Variable => visitor.visit_unit(),
            View::Atom(truth @ ("true" | "false")) => visitor.visit_bool(truth == "true"),
            View::Atom(text) | View::String(text) => visitor.visit_str(text),
            View::Integer(value) => visitor.visit_i64(value),
            View::BigInteger(digits) => match (digits.parse(), digits.parse(), digits.parse()) {
                (Ok(value), ..) => visitor.visit_u64(value),
                (_, Ok(value), _) => visitor.visit_i128(value),
                (.., Ok(value)) => visitor.visit_u128(value),
                _ => Err(self.mismatch("an integer of at most 128 bits")),
            },
            View::Float(value) => visitor.visit_f64(value),
            View::List(items) => self.sequence(items, visitor),
            View::Compound(name, args) => {
                let args = args.into_iter().map(|arg| self.inner(arg)).collect::<Read<Vec<Reader>>>()?;
                MapDeserializer::new([(name, args)].into_iter()).deserialize_any(visitor)
            }
        }
    }

    fn deserialize_string<V: Visitor<'de>>(self, visitor: V) -> Read<V::Value> {
        visitor.visit_string(self.term.to().map_err(|_| self.mismatch("an atom or a string"))?)
    }

    fn deserialize_str<V: Visitor<'de>>(self, visitor: V) -> Read<V::Value> {
        self.deserialize_string(visitor)
    }

    fn deserialize_option<V: Visitor<'de>>(self, visitor: V) -> Read<V::Value> {
        match self.term.view() {
            View::Variable | View::Atom("none") => visitor.visit_none(),
            View::Compound("some", mut args) if args.len() == 1 => visitor.visit_some(self.inner(args.remove(0))?),
            _ => visitor.visit_some(self.inner(self.term.clone())?),
        }
    }

    fn deserialize_unit<V: Visitor<'de>>(self, visitor: V) -> Read<V::Value> {
        visitor.visit_unit()
    }

    fn deserialize_ignored_any<V: Visitor<'de>>(self, visitor: V) -> Read<V::Value> {
        visitor.visit_unit()
    }

    fn deserialize_unit_struct<V: Visitor<'de>>(self, name: &'static str, visitor: V) -> Read<V::Value> {
        if self.is_named(name) && self.term.args().is_empty() {
            visitor.visit_unit()
        } else {
            Err(self.mismatch(&snake_case(name)))
        }
    }

    fn deserialize_newtype_struct<V: Visitor<'de>>(self, _: &'static str, visitor: V) -> Read<V::Value> {
        visitor.visit_newtype_struct(self.inner(self.term.clone())?)
    }

    fn deserialize_tuple<V: Visitor<'de>>(self, length: usize, visitor: V) -> Read<V::Value> {
        self.sequence(self.tuple(length).ok_or_else(|| self.mismatch(&format!("a tuple of {length}")))?, visitor)
    }

    fn deserialize_tuple_struct<V: Visitor<'de>>(
        self,
        name: &'static str,
        length: usize,
        visitor: V,
    ) -> Read<V::Value> {
        match self.is_named(name) {
            true => self.sequence(self.term.args(), visitor),
            false => Err(self.mismatch(&format!("{}/{length}", snake_case(name)))),
        }
    }

    fn deserialize_map<V: Visitor<'de>>(self, visitor: V) -> Read<V::Value> {
        self.pairs(visitor)
    }

    fn deserialize_struct<V: Visitor<'de>>(self, name: &'static str, fields: Names, visitor: V) -> Read<V::Value> {
        if self.term.items().is_some() {
            self.pairs(visitor)
        } else {
            self.deserialize_tuple_struct(name, fields.len(), visitor)
        }
    }

    fn deserialize_enum<V: Visitor<'de>>(self, _: &'static str, variants: Names, visitor: V) -> Read<V::Value> {
        let names = || variants.iter().map(|variant| snake_case(variant)).collect::<Vec<_>>().join(", ");
        let name = variants
            .iter()
            .find(|variant| self.is_named(variant))
            .ok_or_else(|| self.mismatch(&format!("one of {}", names())))?;
        visitor.visit_enum(Variant { name, reader: self })
    }

    forward_to_deserialize_any! { bool i8 i16 i32 i64 i128 u8 u16 u32 u64 u128 f32 f64 char bytes byte_buf seq identifier }
}

struct Variant {
    name: &'static str,
    reader: Reader,
}

impl Variant {
    fn arguments<const N: usize>(&self) -> Read<[Term; N]> {
        self.reader.term.args().try_into().map_err(|_| self.reader.mismatch(&format!("{}/{N}", snake_case(self.name))))
    }
}

impl<'de> de::EnumAccess<'de> for Variant {
    type Error = SerdeError;
    type Variant = Variant;

    fn variant_seed<S: DeserializeSeed<'de>>(self, seed: S) -> Read<(S::Value, Variant)> {
        Ok((seed.deserialize(IntoDeserializer::<SerdeError>::into_deserializer(self.name))?, self))
    }
}

impl<'de> de::VariantAccess<'de> for Variant {
    type Error = SerdeError;

    fn unit_variant(self) -> Read<()> {
        self.arguments::<0>().map(drop)
    }

    fn newtype_variant_seed<S: DeserializeSeed<'de>>(self, seed: S) -> Read<S::Value> {
        let [inner] = self.arguments()?;
        seed.deserialize(self.reader.inner(inner)?)
    }

    fn tuple_variant<V: Visitor<'de>>(self, _: usize, visitor: V) -> Read<V::Value> {
        self.reader.sequence(self.reader.term.args(), visitor)
    }

    fn struct_variant<V: Visitor<'de>>(self, fields: Names, visitor: V) -> Read<V::Value> {
        self.tuple_variant(fields.len(), visitor)
    }
}

/// The variables of an answer, by name.
pub struct Bindings(pub Vec<(String, Term)>);

impl<'de> Deserializer<'de> for Bindings {
    type Error = SerdeError;

    fn deserialize_any<V: Visitor<'de>>(self, visitor: V) -> Read<V::Value> {
        MapDeserializer::new(self.0.into_iter().map(|(name, value)| (name, Reader::new(value))))
            .deserialize_any(visitor)
    }

    fn deserialize_struct<V: Visitor<'de>>(self, _: &'static str, fields: Names, visitor: V) -> Read<V::Value> {
        let field = |name: String| if fields.contains(&name.as_str()) { name } else { snake_case(&name) };
        Bindings(self.0.into_iter().map(|(name, value)| (field(name), value)).collect()).deserialize_any(visitor)
    }

    fn deserialize_seq<V: Visitor<'de>>(self, visitor: V) -> Read<V::Value> {
        SeqDeserializer::new(self.0.into_iter().map(|(_, value)| Reader::new(value))).deserialize_any(visitor)
    }

    fn deserialize_tuple<V: Visitor<'de>>(self, _: usize, visitor: V) -> Read<V::Value> {
        self.deserialize_seq(visitor)
    }

    fn deserialize_tuple_struct<V: Visitor<'de>>(self, _: &'static str, _: usize, visitor: V) -> Read<V::Value> {
        self.deserialize_seq(visitor)
    }

    forward_to_deserialize_any! {
        bool i8 i16 i32 i64 i128 u8 u16 u32 u64 u128 f32 f64 char str string bytes byte_buf option unit unit_struct
        newtype_struct map enum identifier ignored_any
    }
}
