//! The libraries that are in the binary, and are read only when a program imports them or names a part.
//!
//! Their predicates join those that are always there, so a program may still define its own of any name.

use std::path::{Path, PathBuf};
use std::sync::{Arc, LazyLock};

use rustc_hash::FxHashMap;

use super::{Loaded, load};
use crate::arith::Function;
use crate::machine::Machine;
use crate::syntax::Source;
use crate::term::{Atom, Functor, Word, atoms};

#[derive(PartialEq)]
enum Read {
    /// It has operators, or names that are too common to reserve.
    WhenImported,
    WhenNamed,
}

pub struct Library {
    file: &'static str,
    text: &'static str,
    read: Read,
    /// What `library(_)` may call it.
    names: &'static str,
}

macro_rules! library {
    ($file:literal, $read:ident, $names:literal) => {
        Library {
            file: $file,
            text: include_str!(concat!("../../prelude/library/", $file)),
            read: Read::$read,
            names: $names,
        }
    };
}

static LIBRARIES: &[Library] = &[
    library!("chr.pl", WhenImported, "chr"),
    library!("clpfd.pl", WhenImported, "clpfd clp/clpfd"),
    library!("dcg/basics.pl", WhenImported, "dcg/basics http/dcg_basics"),
    library!("dcg/high_order.pl", WhenImported, "dcg/high_order"),
    library!("backcomp.pl", WhenNamed, "backcomp oset"),
    library!("charsio.pl", WhenNamed, "charsio codesio ctypes"),
    library!("csv.pl", WhenNamed, "csv"),
    library!("date.pl", WhenNamed, "date"),
    library!("edinburgh.pl", WhenNamed, "edinburgh"),
    library!("expand.pl", WhenNamed, "expand"),
    library!("extras.pl", WhenNamed, "solution_sequences"),
    library!("files.pl", WhenNamed, "filesex md5"),
    library!("heaps.pl", WhenNamed, "heaps"),
    library!("interaction.pl", WhenNamed, "ansi_term make help tty"),
    library!("lazy_lists.pl", WhenNamed, "lazy_lists"),
    library!("main.pl", WhenNamed, "main"),
    library!("messages.pl", WhenNamed, ""),
    library!("more_lists.pl", WhenNamed, ""),
    library!("more_terms.pl", WhenNamed, "prolog_code"),
    library!("nb_set.pl", WhenNamed, "nb_set"),
    library!("plunit.pl", WhenNamed, "plunit"),
    library!("quintus.pl", WhenNamed, "quintus"),
    library!("rbtrees.pl", WhenNamed, "rbtrees"),
    library!("readutil.pl", WhenNamed, "readutil pure_input pio"),
    library!("ugraphs.pl", WhenNamed, "ugraphs"),
    library!("writef.pl", WhenNamed, "writef"),
];

/// The library that has each name that needs no import.
static OWNERS: LazyLock<FxHashMap<Atom, &Library>> = LazyLock::new(|| {
    let named = LIBRARIES.iter().filter(|library| library.read == Read::WhenNamed);
    named.flat_map(|library| library.predicates().map(move |name| (Atom::new(name), library))).collect()
});

impl Library {
    pub fn named(name: &str) -> Option<&'static Library> {
        LIBRARIES.iter().find(|library| library.names.split_whitespace().any(|own| own == name))
    }

    /// The name of a library that has a predicate of this name, and must be imported.
    pub fn to_import_for(name: &str) -> Option<&'static str> {
        let mut imported = LIBRARIES.iter().filter(|library| library.read == Read::WhenImported);
        imported.find(|library| library.predicates().any(|own| own == name))?.names.split(' ').next()
    }

    /// The name at the start of each clause. Those that are the library's own affair are in quotes.
    fn predicates(&self) -> impl Iterator<Item = &'static str> {
        let heads = self.text.lines().filter(|line| line.starts_with(|c: char| c.is_ascii_lowercase()));
        heads.filter_map(|line| line.split(|c: char| !c.is_ascii_alphanumeric() && c != '_').next())
    }

    fn path(&self) -> PathBuf {
        Path::new("prelude/library").join(self.file)
    }

    /// What its predicates are filed under.
    fn identity(&self, machine: &Machine) -> Arc<str> {
        machine.host.files.identify(&self.path()).to_string_lossy().into()
    }

    pub fn is_loaded(&self, machine: &Machine) -> bool {
        machine.database.libraries.contains_key(self.file)
    }

    /// False if it had been loaded.
    pub fn load(&self, machine: &mut Machine) -> Loaded<bool> {
        if self.is_loaded(machine) {
            return Ok(false);
        }
        machine.database.libraries.insert(self.file, self.identity(machine));
        // It is none of the program's files, which a check looks into and a reload replaces.
        let (is_checking, files) = (std::mem::take(&mut machine.loading.is_checking), machine.database.files.clone());
        // Nor should the settings of the program change how it is read.
        let operators = (self.read == Read::WhenNamed).then(|| std::mem::take(&mut machine.database.operators));
        let converts = std::mem::take(&mut machine.database.flags.converts);
        let loaded = load(machine, self.path(), Source::new(self.file, self.text), atoms::SYSTEM);
        (machine.loading.is_checking, machine.database.files, machine.database.flags.converts) =
            (is_checking, files, converts);
        operators.into_iter().for_each(|operators| machine.database.operators = operators);
        loaded.map(|_| true)
    }
}

/// Loads the library that has a predicate of this name. False if there is none to load.
pub fn load_owner(machine: &mut Machine, name: Atom) -> Loaded<bool> {
    OWNERS.get(&name).map_or(Ok(false), |library| library.load(machine))
}

/// Loads the libraries whose predicates a clause or a goal names, so that the analysis sees them. Nearly every
/// program names `main`, and has its own, so that library waits until a call finds none. So does one that is
/// only named by a function, such as `abs(X)`.
pub fn autoload(machine: &mut Machine, cells: &[Word]) -> Loaded {
    for &cell in cells {
        let Some((name, library)) = cell.name().and_then(|name| OWNERS.get_key_value(&name)) else { continue };
        let is_arithmetic = cell == Functor::new(*name, 1).header() && Function::find(Functor::new(*name, 1)).is_some();
        if library.names != "main" && !is_arithmetic {
            library.load(machine)?;
        }
    }
    Ok(())
}

#[test]
fn every_library_loads_without_a_word_and_owns_its_names() {
    for library in LIBRARIES {
        let mut machine = crate::fixtures::machine_with("");
        library.load(&mut machine).unwrap();
        let said: Vec<String> = machine.loading.diagnostics.iter().map(ToString::to_string).collect();
        assert_eq!(said.join("\n"), "", "{}", library.file);
        let foreign = |name: &&str| library.read == Read::WhenNamed && OWNERS[&Atom::new(name)].file != library.file;
        assert_eq!(library.predicates().find(foreign), None, "{}", library.file);
    }
}
