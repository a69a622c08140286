//! Loading a program only to look at it.

use std::path::Path;

use super::suite::queries_in;
use super::{Engine, Error};
use crate::diagnostic::Diagnostic;
use crate::inspect::{Explanation, Start, check};
use crate::syntax::Reader;
use crate::term::atoms;

/// A program that is loaded with its declarations, and of which no goal is run.
///
/// ```
/// let mut inspector = andorra::Engine::builder().inspector();
/// inspector.load("typo.pl", ":- initialization(halt). main :- mian.")?;
/// assert_eq!(inspector.check()?[0].message(), "unknown predicate mian/0");
/// # Ok::<(), andorra::Error>(())
/// ```
pub struct Inspector {
    engine: Engine,
    starts: Vec<Start>,
    /// What loading has found.
    found: Vec<Diagnostic>,
}

impl Inspector {
    pub(super) fn new(mut engine: Engine) -> Inspector {
        engine.machine.host.shows_warnings = None;
        Inspector { engine, starts: Vec::new(), found: Vec::new() }
    }

    /// Loads a text. Errors in it are kept for [`check`](Inspector::check) and [`explain`](Inspector::explain) to give.
    pub fn load(&mut self, name: &str, text: &str) -> Result<(), Error> {
        self.loading(|engine| engine.load(name, text))
    }

    /// The same for a file.
    pub fn load_file(&mut self, path: impl AsRef<Path>) -> Result<(), Error> {
        self.loading(|engine| engine.load_file(path))
    }

    /// The same for all that a reader gives.
    pub fn load_reader(&mut self, name: &str, reader: impl std::io::Read) -> Result<(), Error> {
        self.loading(|engine| engine.load_reader(name, reader))
    }

    fn loading(&mut self, load: impl FnOnce(&mut Engine) -> Result<super::Loaded, Error>) -> Result<(), Error> {
        self.engine.machine.loading.is_checking = true;
        let loaded = load(&mut self.engine);
        self.starts.append(&mut self.engine.machine.loading.skipped);
        match loaded {
            Ok(super::Loaded { warnings: found, .. }) | Err(Error::Source(found)) => self.found.extend(found),
            Err(error) => return Err(error),
        }
        Ok(())
    }

    fn loaded(&self) -> Result<(), Error> {
        if self.found.iter().any(Diagnostic::is_error) { Err(Error::Source(self.found.clone())) } else { Ok(()) }
    }

    /// Every fault, warning and note, in the order of the text. An `Err` if the program did not load.
    pub fn check(&mut self) -> Result<Vec<Diagnostic>, Error> {
        self.loaded()?;
        let mut found = self.found.clone();
        found.extend(self.engine.machine.temporarily(|machine| check(machine, &self.starts)));
        let order = |found: &Diagnostic| {
            (found.location().map(|(file, line, column)| (file.to_owned(), line, column)), found.message())
        };
        found.sort_by_cached_key(order);
        found.dedup_by_key(|found| order(found));
        Ok(found)
    }

    /// How the program is scheduled when it is started by its directives, by its `%?-` queries, and
    /// by each predicate that nothing else calls.
    pub fn explain(&mut self) -> Result<Explanation, Error> {
        self.loaded()?;
        let (machine, mut starts) = (&mut self.engine.machine, self.starts.clone());
        let first_clauses = machine.database.all_predicates().filter_map(|(_, predicate)| predicate.clauses().next());
        let mut sources: Vec<_> =
            first_clauses.filter_map(|clause| Some(clause.origin.as_ref()?.place.source.clone())).collect();
        sources.sort_by(|a, b| a.name.cmp(&b.name));
        sources.dedup_by(|a, b| a.name == b.name);
        for query in sources.iter().flat_map(|source| queries_in(&source.text)) {
            let (mut heap, database) = (crate::term::Heap::default(), &machine.database);
            if let Ok(Some(sentence)) = Reader::with_optional_full_stop(&query).read(
                &mut heap,
                &database.operators,
                database.flags.double_quotes,
            ) {
                starts.push((heap.store(sentence.term), atoms::USER, None));
            }
        }
        Ok(machine.temporarily(|machine| Explanation::of(machine, &starts)))
    }
}
