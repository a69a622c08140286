//! The built-in predicates. Each is declared once, as data, in the file for its topic: its name,
//! its modes, its class and its function. [`crate::program::Signature`] explains the modes.
//!
//! A name that starts with `$` serves the prelude, which adds the choices that a function cannot make.

mod atoms;
mod characters;
mod coroutines;
mod database;
mod domains;
mod format;
mod host;
mod integers;
mod lists;
mod loading;
mod manual;
mod opening;
mod positions;
mod reading;
mod scopes;
mod settings;
mod slices;
mod streams;
mod strings;
mod system;
mod terms;
mod types;
mod writing;

use crate::machine::{Builtin, Collector, Context, Machine, Outcome};
use crate::program::{Class, Primitive, Signature, Signatures};
use crate::term::{Functor, Word};

type Function = fn(&mut Context<'_>, &[Word]) -> Outcome;

#[derive(Clone, Copy)]
struct Entry {
    name: &'static str,
    modes: &'static str,
    class: Class,
    function: Builtin,
    primitive: Option<Primitive>,
    chooses: bool,
}

impl Entry {
    const fn new(class: Class, name: &'static str, modes: &'static str, function: Function) -> Entry {
        Entry { name, modes, class, function: Builtin::Plain(function), primitive: None, chooses: false }
    }

    /// It may leave a choice point.
    const fn choosing(self) -> Entry {
        Entry { chooses: true, ..self }
    }
}

const fn pure(name: &'static str, modes: &'static str, function: Function) -> Entry {
    Entry::new(Class::Pure, name, modes, function)
}

const fn test(name: &'static str, modes: &'static str, function: Function) -> Entry {
    Entry::new(Class::Test, name, modes, function)
}

const fn inspection(name: &'static str, modes: &'static str, function: Function) -> Entry {
    Entry::new(Class::Inspection, name, modes, function)
}

const fn conversion(name: &'static str, modes: &'static str, function: Function) -> Entry {
    Entry::new(Class::Conversion, name, modes, function)
}

const fn scope(name: &'static str, modes: &'static str, function: Function) -> Entry {
    Entry::new(Class::Scope, name, modes, function)
}

const fn effect(name: &'static str, modes: &'static str, function: Function) -> Entry {
    Entry::new(Class::Effect, name, modes, function)
}

const fn collecting(name: &'static str, modes: &'static str, function: Collector) -> Entry {
    Entry { function: Builtin::Collecting(function), ..scope(name, modes, |_, _| Ok(false)) }
}

/// One that needs the whole machine. See [`Builtin::Control`].
const fn control(
    class: Class,
    name: &'static str,
    modes: &'static str,
    function: fn(&mut Machine, &[Word]) -> Outcome,
) -> Entry {
    Entry { name, modes, class, function: Builtin::Control(function), primitive: None, chooses: false }
}

/// The machine runs a primitive itself, and never calls its function.
const fn primitive(class: Class, name: &'static str, modes: &'static str, primitive: Primitive) -> Entry {
    Entry { primitive: Some(primitive), ..Entry::new(class, name, modes, |_, _| Ok(false)) }
}

const TOPICS: &[&[Entry]] = &[
    atoms::BUILTINS,
    characters::BUILTINS,
    scopes::BUILTINS,
    coroutines::BUILTINS,
    database::BUILTINS,
    domains::BUILTINS,
    format::BUILTINS,
    host::BUILTINS,
    integers::BUILTINS,
    lists::BUILTINS,
    loading::BUILTINS,
    settings::BUILTINS,
    streams::BUILTINS,
    strings::BUILTINS,
    manual::BUILTINS,
    opening::BUILTINS,
    positions::BUILTINS,
    reading::BUILTINS,
    slices::BUILTINS,
    system::BUILTINS,
    writing::BUILTINS,
    terms::BUILTINS,
    types::BUILTINS,
];

/// What the compiler needs to know, and in the same order what the machine calls.
pub fn all() -> (Signatures, Vec<Builtin>) {
    let (mut signatures, mut functions) = (Signatures::default(), Vec::new());
    for &Entry { name, modes, class, function, primitive, chooses } in TOPICS.iter().copied().flatten() {
        let is_direct = primitive.is_none() && !matches!(function, Builtin::Control(_));
        signatures.add(Signature {
            functor: Functor::named(name, modes.len()),
            modes,
            class,
            primitive,
            chooses,
            is_direct,
        });
        functions.push(function);
    }
    (signatures, functions)
}
