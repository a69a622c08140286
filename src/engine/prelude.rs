//! The library that is written in Prolog. It is read once in a process, and shared by every engine.

use std::io;
use std::sync::{Arc, LazyLock};

use crate::io::{NoFiles, Streams};
use crate::machine::{Builtin, Host, Limits, Machine};
use crate::program::Database;
use crate::syntax::Source;
use crate::term::atoms;

pub const FILES: [(&str, &str); 9] = [
    ("control.pl", include_str!("../../prelude/control.pl")),
    ("errors.pl", include_str!("../../prelude/errors.pl")),
    ("terms.pl", include_str!("../../prelude/terms.pl")),
    ("lists.pl", include_str!("../../prelude/lists.pl")),
    ("apply.pl", include_str!("../../prelude/apply.pl")),
    ("solutions.pl", include_str!("../../prelude/solutions.pl")),
    ("sets.pl", include_str!("../../prelude/sets.pl")),
    ("coroutines.pl", include_str!("../../prelude/coroutines.pl")),
    ("listing.pl", include_str!("../../prelude/listing.pl")),
];

/// The database that an engine starts with, and the functions of its built-ins.
pub static PRELUDE: LazyLock<(Database, Arc<Vec<Builtin>>)> = LazyLock::new(|| {
    let (machine, functions) = load();
    (machine.database, functions)
});

fn load() -> (Machine, Arc<Vec<Builtin>>) {
    let (signatures, functions) = crate::builtins::all();
    let functions = Arc::new(functions);
    let streams = Streams::new(Box::new(io::empty()), Box::new(io::sink()), Box::new(io::sink()));
    let host = Host::new(streams, Arc::new(NoFiles));
    let mut machine = Machine::new(Database::new(Arc::new(signatures)), functions.clone(), host, Limits::default());
    for (name, text) in FILES {
        _ = crate::load::load(&mut machine, format!("prelude/{name}").into(), Source::new(name, text), atoms::SYSTEM);
    }
    machine.database.files.clear();
    (machine, functions)
}

#[test]
fn the_prelude_loads_without_a_word() {
    let diagnostics: Vec<String> = load().0.loading.diagnostics.iter().map(ToString::to_string).collect();
    assert_eq!(diagnostics.join("\n"), "");
}
