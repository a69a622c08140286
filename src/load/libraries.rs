//! The libraries that are in the binary, and are read only when a program imports them or names a part.
//!
//! Their predicates join those that are always there, so a program may still define its own of any name.

use std::path::Path;
use std::sync::LazyLock;

use rustc_hash::FxHashMap;

use super::{Loaded, load};
use crate::machine::Machine;
use crate::syntax::Source;
use crate::term::{Atom, Word, atoms};

pub struct Library {
    file: &'static str,
    text: &'static str,
    /// What `library(_)` may call it.
    names: &'static [&'static str],
    /// The predicates that need no import.
    triggers: &'static str,
}

macro_rules! library {
    ($file:literal, $names:expr, $triggers:literal) => {
        Library {
            file: $file,
            text: include_str!(concat!("../../prelude/library/", $file)),
            names: &$names,
            triggers: $triggers,
        }
    };
}

static LIBRARIES: [Library; 9] = [
    library!("clpfd.pl", ["clpfd", "clp/clpfd"], ""),
    library!("dcg/basics.pl", ["dcg/basics", "http/dcg_basics"], ""),
    library!("dcg/high_order.pl", ["dcg/high_order"], ""),
    library!("backcomp.pl", ["backcomp"], "concat sformat string_to_list flush ttyflush"),
    library!(
        "extras.pl",
        ["solution_sequences"],
        "call_dcg foreach divmod scanl normalize_space atomics_to_string randset randseq offset distinct order_by"
    ),
    library!(
        "heaps.pl",
        ["heaps"],
        "empty_heap singleton_heap is_heap heap_size add_to_heap merge_heaps min_of_heap get_from_heap delete_from_heap list_to_heap heap_to_list"
    ),
    library!("quintus.pl", ["quintus"], "abs sign floor round sqrt pow log log10 sin cos tan asin acos atan atan2"),
    library!(
        "readutil.pl",
        ["readutil", "pure_input", "pio"],
        "read_stream_to_codes read_file_to_codes read_file_to_string read_file_to_terms phrase_from_file phrase_from_stream"
    ),
    library!("writef.pl", ["writef"], "writef swritef"),
];

static TRIGGERS: LazyLock<FxHashMap<Atom, &Library>> = LazyLock::new(|| {
    let triggers =
        |library: &'static Library| library.triggers.split_whitespace().map(move |name| (Atom::new(name), library));
    LIBRARIES.iter().flat_map(triggers).collect()
});

impl Library {
    pub fn named(name: &str) -> Option<&'static Library> {
        LIBRARIES.iter().find(|library| library.names.contains(&name))
    }

    pub fn load(&self, machine: &mut Machine) -> Loaded {
        let path = Path::new("prelude/library").join(self.file);
        if machine.database.libraries.insert(machine.host.files.identify(&path).to_string_lossy().into()).is_none() {
            // It is none of the program's files, which a check looks into and a reload replaces.
            let (is_checking, files) =
                (std::mem::take(&mut machine.loading.is_checking), machine.database.files.clone());
            // Nor should the operators of the program change how it is read.
            let operators = (!self.triggers.is_empty()).then(|| std::mem::take(&mut machine.database.operators));
            let loaded = load(machine, path, Source::new(self.file, self.text), atoms::SYSTEM);
            (machine.loading.is_checking, machine.database.files) = (is_checking, files);
            operators.into_iter().for_each(|operators| machine.database.operators = operators);
            loaded?;
        }
        Ok(())
    }
}

/// Loads the libraries whose predicates a clause or a goal names.
pub fn autoload(machine: &mut Machine, cells: &[Word]) -> Loaded {
    let mut wanted = cells.iter().filter_map(|&cell| TRIGGERS.get(&cell.name()?));
    wanted.try_for_each(|library| library.load(machine))
}
