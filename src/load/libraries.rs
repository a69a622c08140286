//! The libraries that are in the binary, and are read only when a program imports them.
//!
//! Their predicates join those that are always there, so a program may still define its own of any name.

use std::sync::Arc;

use super::{Loaded, load};
use crate::machine::Machine;
use crate::syntax::Source;
use crate::term::atoms;

pub fn text_of(library: &str) -> Option<&'static str> {
    matches!(library, "clpfd" | "clp/clpfd").then_some(include_str!("../../prelude/library/clpfd.pl"))
}

pub fn load_library(machine: &mut Machine, library: &str, text: &str) -> Loaded {
    let name = format!("{}.pl", library.rsplit('/').next().unwrap_or(library));
    let file: Arc<str> = format!("prelude/library/{name}").into();
    if machine.database.libraries.insert(file.clone()).is_none() {
        // It is none of the program's files, which a check looks into and a reload replaces.
        let (is_checking, files) = (std::mem::take(&mut machine.loading.is_checking), machine.database.files.clone());
        let loaded = load(machine, (*file).into(), Source::new(&name, text), atoms::SYSTEM);
        (machine.loading.is_checking, machine.database.files) = (is_checking, files);
        loaded?;
    }
    Ok(())
}
