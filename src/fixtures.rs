//! What the tests of the parts share.

use crate::machine::Machine;
use crate::syntax::{DoubleQuotes, Operators, Reader, WriteOptions, write_term};
use crate::term::{Heap, Word};

pub fn machine_with(program: &str) -> Machine {
    crate::Engine::from_source(program).unwrap().into_machine()
}

pub fn read(heap: &mut Heap, text: &str) -> Word {
    Reader::with_optional_full_stop(text).read(heap, &Operators::default(), DoubleQuotes::String).unwrap().unwrap().term
}

pub fn written(heap: &Heap, term: Word) -> String {
    write_term(heap, &Operators::default(), term, &WriteOptions::quoted())
}
