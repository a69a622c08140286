//! From a value to a term. All its parts are built on one heap.

use num_bigint::BigInt;
use serde::ser::{self, Serialize};

use super::{MAX_DEPTH, SerdeError, snake_case};
use crate::engine::Term;
use crate::term::{Heap, Number, Word, atoms};

type Built = Result<Word, SerdeError>;

/// The term, and the names of the fields if the value is a struct.
pub fn build(value: &(impl Serialize + ?Sized)) -> Result<(Term, Vec<&'static str>), SerdeError> {
    let mut builder = Builder { heap: Heap::default(), depth: 0, fields: Vec::new() };
    let word = value.serialize(&mut builder)?;
    Ok((Term::on(builder.heap, word), builder.fields))
}

struct Builder {
    heap: Heap,
    depth: usize,
    fields: Vec<&'static str>,
}

impl Builder {
    fn nested(&mut self, value: &(impl Serialize + ?Sized)) -> Built {
        if self.depth == MAX_DEPTH {
            return Err(SerdeError::too_deep());
        }
        self.depth += 1;
        let word = value.serialize(&mut *self);
        self.depth -= 1;
        word
    }

    fn named(&mut self, name: &str, args: &[Word]) -> Built {
        Ok(self.heap.named(&snake_case(name), args))
    }

    fn open(&mut self, shape: Shape) -> Result<Parts<'_>, SerdeError> {
        Ok(Parts { builder: self, shape, words: Vec::new() })
    }
}

enum Shape {
    List,
    Tuple,
    /// Keys and values take turns.
    Map,
    Compound(&'static str),
}

/// A term whose parts are being collected.
struct Parts<'b> {
    builder: &'b mut Builder,
    shape: Shape,
    words: Vec<Word>,
}

impl Parts<'_> {
    fn add(&mut self, value: &(impl Serialize + ?Sized)) -> Result<(), SerdeError> {
        self.builder.nested(value).map(|word| self.words.push(word))
    }

    fn close(self) -> Built {
        let heap = &mut self.builder.heap;
        Ok(match self.shape {
            Shape::Compound(name) => return self.builder.named(name, &self.words),
            Shape::Tuple if self.words.len() > 1 => {
                let pair = |rest, item| heap.compound(atoms::COMMA, &[item, rest]);
                self.words.into_iter().rev().reduce(pair).unwrap_or(Word::NIL)
            }
            Shape::List | Shape::Tuple => heap.list(&self.words),
            Shape::Map => {
                let pairs: Vec<Word> = self.words.chunks(2).map(|pair| heap.compound(atoms::MINUS, pair)).collect();
                heap.list(&pairs)
            }
        })
    }
}

macro_rules! integers {
    ($($method:ident $integer:ty,)*) => {$(
        fn $method(self, value: $integer) -> Built {
            Ok(self.heap.number(&i64::try_from(value).map_or_else(|_| BigInt::from(value).into(), Number::Int)))
        }
    )*};
}

impl<'b> ser::Serializer for &'b mut Builder {
    type Ok = Word;
    type Error = SerdeError;
    type SerializeSeq = Parts<'b>;
    type SerializeTuple = Parts<'b>;
    type SerializeTupleStruct = Parts<'b>;
    type SerializeTupleVariant = Parts<'b>;
    type SerializeMap = Parts<'b>;
    type SerializeStruct = Parts<'b>;
    type SerializeStructVariant = Parts<'b>;

    integers! {
        serialize_i8 i8, serialize_i16 i16, serialize_i32 i32, serialize_i64 i64, serialize_i128 i128,
        serialize_u8 u8, serialize_u16 u16, serialize_u32 u32, serialize_u64 u64, serialize_u128 u128,
    }

    fn serialize_bool(self, value: bool) -> Built {
        self.serialize_str(&value.to_string())
    }

    fn serialize_f32(self, value: f32) -> Built {
        self.serialize_f64(value.into())
    }

    fn serialize_f64(self, value: f64) -> Built {
        Ok(self.heap.float(value))
    }

    fn serialize_char(self, value: char) -> Built {
        self.serialize_str(&value.to_string())
    }

    fn serialize_str(self, value: &str) -> Built {
        Ok(self.heap.atom(value))
    }

    fn serialize_bytes(self, bytes: &[u8]) -> Built {
        self.collect_seq(bytes)
    }

    fn serialize_none(self) -> Built {
        self.named("none", &[])
    }

    fn serialize_some<T: Serialize + ?Sized>(self, value: &T) -> Built {
        self.serialize_newtype_variant("Option", 1, "some", value)
    }

    fn serialize_unit(self) -> Built {
        Ok(Word::NIL)
    }

    fn serialize_unit_struct(self, name: &'static str) -> Built {
        self.named(name, &[])
    }

    fn serialize_unit_variant(self, _: &'static str, _: u32, variant: &'static str) -> Built {
        self.named(variant, &[])
    }

    fn serialize_newtype_struct<T: Serialize + ?Sized>(self, _: &'static str, value: &T) -> Built {
        self.nested(value)
    }

    fn serialize_newtype_variant<T: Serialize + ?Sized>(
        self,
        _: &'static str,
        _: u32,
        variant: &'static str,
        value: &T,
    ) -> Built {
        let inner = self.nested(value)?;
        self.named(variant, &[inner])
    }

    fn serialize_seq(self, _: Option<usize>) -> Result<Parts<'b>, SerdeError> {
        self.open(Shape::List)
    }

    fn serialize_tuple(self, _: usize) -> Result<Parts<'b>, SerdeError> {
        self.open(Shape::Tuple)
    }

    fn serialize_tuple_struct(self, name: &'static str, _: usize) -> Result<Parts<'b>, SerdeError> {
        self.open(Shape::Compound(name))
    }

    fn serialize_tuple_variant(
        self,
        _: &'static str,
        _: u32,
        variant: &'static str,
        _: usize,
    ) -> Result<Parts<'b>, SerdeError> {
        self.open(Shape::Compound(variant))
    }

    fn serialize_map(self, _: Option<usize>) -> Result<Parts<'b>, SerdeError> {
        self.open(Shape::Map)
    }

    fn serialize_struct(self, name: &'static str, _: usize) -> Result<Parts<'b>, SerdeError> {
        self.open(Shape::Compound(name))
    }

    fn serialize_struct_variant(
        self,
        _: &'static str,
        _: u32,
        variant: &'static str,
        _: usize,
    ) -> Result<Parts<'b>, SerdeError> {
        self.open(Shape::Compound(variant))
    }
}

/// `serde` has a trait for each kind of container. They differ in the names of their methods.
macro_rules! containers {
    ($($container:ident { $($positional:ident)* $(; $named:ident)? })*) => {$(
        impl ser::$container for Parts<'_> {
            type Ok = Word;
            type Error = SerdeError;

            $(fn $positional<T: Serialize + ?Sized>(&mut self, value: &T) -> Result<(), SerdeError> {
                self.add(value)
            })*

            $(fn $named<T: Serialize + ?Sized>(&mut self, name: &'static str, value: &T) -> Result<(), SerdeError> {
                self.builder.fields.extend((self.builder.depth == 0).then_some(name));
                self.add(value)
            })?

            fn end(self) -> Built {
                self.close()
            }
        }
    )*};
}

containers! {
    SerializeSeq { serialize_element }
    SerializeTuple { serialize_element }
    SerializeTupleStruct { serialize_field }
    SerializeTupleVariant { serialize_field }
    SerializeMap { serialize_key serialize_value }
    SerializeStruct { ; serialize_field }
    SerializeStructVariant { ; serialize_field }
}
