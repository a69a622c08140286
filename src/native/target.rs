//! For a processor that we have no patterns for: nothing is ever translated.

use super::{Exit, State, Translated};
use crate::compile::{Code, Pc};

pub enum Native {}

impl Native {
    pub fn new(_: &Code) -> Option<Native> {
        None
    }

    pub fn is_current(&self, _: &Code) -> bool {
        match *self {}
    }

    pub fn translate(&mut self, _: &Code, _: Pc) -> Translated {
        match *self {}
    }

    pub fn run(&self, _: State<'_>, _: Pc) -> Exit {
        match *self {}
    }
}
