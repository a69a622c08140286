//! Loading source text into the database, and running its directives.

mod clauses;
mod directives;
mod libraries;
mod messages;
mod modules;
mod rules;

use std::io::Read;
use std::path::{Path, PathBuf};
use std::sync::Arc;

pub use clauses::{add_fact, assert, check_modifiable, make_dynamic, split_clause};
pub use directives::declare_each;
pub use libraries::autoload;
pub use messages::{describe, grammar_error};
pub use modules::{Selection, current_module, import, use_module};

use crate::diagnostic::{Diagnostic, Problem};
use crate::io::decode;
use crate::machine::{Limits, Machine, Stop};
use crate::program::LoadFrame;
use crate::syntax::{Place, Reader, Sentence, Source};
use crate::term::{Atom, Functor, Heap, Word, atoms};

/// How deep files may load or include each other.
const MAX_DEPTH: usize = 32;

/// Loading goes on after an error in the text. Only a halt or a limit stops it.
pub type Loaded<T = ()> = Result<T, Stop>;

/// Reads the sentences of one text into the innermost load.
pub struct Loader<'a> {
    machine: &'a mut Machine,
    source: Arc<Source>,
    /// Each sentence is read onto this heap, whose first cell holds it.
    heap: Heap,
    /// For each `:- if` that is open: its place, whether its text is being loaded, and whether a
    /// branch has been taken.
    conditions: Vec<(Place, bool, bool)>,
    depth: usize,
}

/// Reads a source from a stream, with a warning if its encoding had to be guessed.
pub fn read_text(name: &str, from: impl Read, limits: &Limits) -> std::io::Result<(Arc<Source>, Option<Diagnostic>)> {
    // Its bytes, its text and its clauses must all fit.
    let (room, mut bytes) = (limits.memory / 4, Vec::new());
    if from.take(room as u64).read_to_end(&mut bytes)? == room {
        return Err(std::io::Error::other(
            "it is larger than a quarter of the memory limit, which --max-memory raises",
        ));
    }
    let (text, is_guessed) = decode(&bytes).ok_or_else(|| std::io::Error::other("it is a binary file, not text"))?;
    Ok((Source::new(name, text), is_guessed.then(|| Diagnostic::warning(Problem::Encoding(name.into()), None))))
}

/// The file that `name` means: beside the file that is being loaded, and with `.pl` or `.prolog` if it has to be.
pub fn read_source(machine: &mut Machine, name: &str) -> std::io::Result<(PathBuf, Arc<Source>)> {
    let folder = machine.loading.frames.last().and_then(|frame| frame.path.parent()).unwrap_or(Path::new(""));
    let open = |name: &str| machine.host.files.read(&folder.join(name)).map(|file| (folder.join(name), file));
    let (path, file) = match Path::new(name).extension() {
        Some(_) => open(name).or_else(|error| open(&format!("{name}.pl")).map_err(|_| error)),
        None => open(&format!("{name}.pl"))
            .or_else(|_| open(name))
            .or_else(|error| open(&format!("{name}.prolog")).map_err(|_| error)),
    }?;
    let (source, warning) = read_text(&path.to_string_lossy(), file, &machine.limits)?;
    machine.loading.diagnostics.extend(warning);
    Ok((path, source))
}

pub fn unreadable(name: &str, error: &std::io::Error, place: Option<Place>) -> Diagnostic {
    let reason = match error.kind() {
        std::io::ErrorKind::NotFound => "there is no such file".into(),
        _ => error.to_string(),
    };
    Diagnostic::error(Problem::Unreadable { path: name.into(), reason }, place)
}

/// Loads a text into `module`, in place of what an earlier load of the same file gave. Gives the
/// module that the text declares.
pub fn load(machine: &mut Machine, path: PathBuf, source: Arc<Source>, module: Atom) -> Loaded<Option<Atom>> {
    if machine.loading.frames.len() >= MAX_DEPTH {
        return Err(machine.context().resource_error("nested_loads"));
    }
    let file: Arc<str> = machine.host.files.identify(&path).to_string_lossy().into();
    if machine.database.files.insert(file.clone(), None).is_some() {
        machine.database.unload(&file);
        machine.recompile();
    }
    let (module, (defined, initializations)) = (module.pinned(), Default::default());
    let frame =
        LoadFrame { file, path, module, is_module: false, place: None, last_predicate: None, defined, initializations };
    machine.loading.frames.push(frame);
    let read = Loader::read(machine, source, 0);
    let Some(frame) = machine.loading.frames.pop() else { return Ok(None) };
    read?;
    let declared = frame.is_module.then_some(frame.module);
    for (goal, place) in frame.initializations {
        if !machine.loading.declarations_only && !run_directive(machine, &goal, frame.module, place.clone())? {
            machine.loading.goal_failed = true;
            machine.loading.report(Diagnostic::warning(Problem::DirectiveFailed, place));
        }
    }
    Ok(declared)
}

impl Loader<'_> {
    fn read(machine: &mut Machine, source: Arc<Source>, depth: usize) -> Loaded {
        let mut reader = Reader::new(&source.text);
        let mut loader =
            Loader { machine, source: source.clone(), heap: Heap::pinning(), conditions: Vec::new(), depth };
        for count in 1u64.. {
            loader.heap.cells.clear();
            loader.heap.var();
            let database = &loader.machine.database;
            match reader.read(&mut loader.heap, &database.operators, database.flags.double_quotes) {
                Ok(Some(sentence)) if sentence.term != atoms::END_OF_FILE.into() => loader.sentence(sentence)?,
                Ok(_) => break,
                Err(error) if loader.is_active() => {
                    let diagnostic =
                        Diagnostic::error(Problem::Syntax(error.fault), Some(loader.place(error.span.start)));
                    loader.machine.loading.report(diagnostic.spanning(error.span.len()));
                }
                Err(_) => {}
            }
            if count.is_multiple_of(1024) {
                loader.machine.context().check_interrupts()?;
                if loader.machine.memory() > loader.machine.limits.memory {
                    let full = loader.machine.context().resource_error("memory");
                    return report_stop(loader.machine, full, loader.machine.loading.place());
                }
            }
        }
        for (place, ..) in loader.conditions {
            machine.loading.report(Diagnostic::error(Problem::Unbalanced("if", "endif"), Some(place)));
        }
        Ok(())
    }

    fn place(&self, offset: usize) -> Place {
        Place::new(&self.source, offset)
    }

    fn is_active(&self) -> bool {
        self.conditions.iter().all(|condition| condition.1)
    }

    fn module(&self) -> Atom {
        current_module(self.machine)
    }

    fn sentence(&mut self, sentence: Sentence) -> Loaded {
        let place = self.place(sentence.offset);
        self.machine.loading.frames.last_mut().into_iter().for_each(|frame| frame.place = Some(place.clone()));
        if self.conditional(&sentence)? || !self.is_active() {
            return Ok(());
        }
        let Some(terms) = self.expand(sentence.term, &place)? else { return self.term(sentence) };
        terms
            .into_iter()
            .try_for_each(|term| self.term(Sentence { term, offset: sentence.offset, ..Sentence::default() }))
    }

    fn term(&mut self, sentence: Sentence) -> Loaded {
        let has_goals = self
            .heap
            .functor(sentence.term)
            .is_some_and(|functor| matches!(functor.name(), atoms::NECK | atoms::QUERY | atoms::GRAMMAR_ARROW));
        if has_goals && self.module() != atoms::SYSTEM {
            autoload(self.machine, &self.heap.cells)?;
        }
        match [atoms::NECK, atoms::QUERY].into_iter().find_map(|name| self.heap.matches::<1>(sentence.term, name)) {
            Some([goal]) => self.directive(goal, &sentence),
            None => self.clause(sentence),
        }
    }

    /// What the program's `term_expansion/2` makes of `term`, if it has one that applies.
    fn expand(&mut self, term: Word, place: &Place) -> Loaded<Option<Vec<Word>>> {
        let (hook, module) = (Functor::new(atoms::TERM_EXPANSION, 2), self.module());
        let defines_hook = |&module: &Atom| {
            self.machine
                .database
                .predicate(crate::program::Key::new(module, hook))
                .is_some_and(|found| found.count() > 0)
        };
        let hooked = [module, atoms::USER].into_iter().find(defines_hook);
        let Some(module) = hooked.filter(|_| !self.machine.loading.is_checking) else { return Ok(None) };
        let term = self.heap.store(term);
        let expansion = self.machine.temporarily(|machine| {
            let args = [machine.vm.heap.load(&term), machine.vm.heap.var()];
            let goal = machine.vm.heap.compound(hook.name(), &args);
            match machine.solve_once(goal, module) {
                Ok(succeeded) => Ok(succeeded.then(|| machine.vm.heap.store(args[1]))),
                Err(stop) => report_stop(machine, stop, Some(place.clone())).map(|()| None),
            }
        });
        Ok(expansion?.map(|expansion| {
            let expansion = self.heap.load(&expansion);
            match self.heap.items(expansion) {
                (terms, crate::term::ListEnd::Nil) => terms,
                _ => vec![expansion],
            }
        }))
    }

    /// Does `work` on a copy of `term` on the machine's heap, and reports the error that it gives.
    fn on_machine(&mut self, term: Word, work: impl FnOnce(&mut Machine, Word) -> Loaded) -> Loaded {
        let term = self.heap.store(term);
        self.machine.vm.forget_noted();
        self.machine.temporarily(|machine| {
            let term = machine.vm.heap.load(&term);
            work(machine, term).or_else(|stop| report_stop(machine, stop, machine.loading.place()))
        })
    }
}

/// After an error, warnings are kept, so that all is reported in the order of the text.
pub fn show_warnings(machine: &mut Machine) {
    let Some(colour) = machine.host.shows_warnings.filter(|_| !machine.loading.declarations_only) else { return };
    let warnings = std::mem::take(&mut machine.loading.diagnostics);
    if !warnings.is_empty() {
        let text = Diagnostic::render_all(&warnings, colour) + "\n\n";
        // There is nowhere to report that this failed.
        _ = machine.host.streams.write(crate::io::StreamId::ERROR, text.as_bytes());
    }
}

/// Reports an exception, and passes on anything else that stops a goal.
fn report_stop(machine: &mut Machine, stop: Stop, place: Option<Place>) -> Loaded {
    if !stop.can_be_held() {
        return Err(stop);
    }
    let ball = machine.blame().ball(stop);
    machine.provenance.default_place(place);
    let diagnostic = describe(machine, ball);
    machine.loading.report(diagnostic);
    Ok(())
}

/// Runs a goal of the program, and keeps nothing of it but its side effects.
fn run_directive(
    machine: &mut Machine,
    goal: &crate::term::Stored,
    module: Atom,
    place: Option<Place>,
) -> Loaded<bool> {
    show_warnings(machine);
    machine.vm.forget_noted();
    let succeeded = machine.temporarily(|machine| {
        let goal = machine.vm.heap.load(goal);
        machine.mention_term(goal);
        machine
            .solve_once(goal, module)
            .map(Some)
            .or_else(|stop| report_stop(machine, stop, place.clone()).map(|()| None))
    });
    machine.loading.started_main |= machine.linker.analysis.relies_on(Functor::named("main", 0));
    Ok(succeeded? != Some(false))
}
