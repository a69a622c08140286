//! Loading source text into the database, and running its directives.

mod chr;
mod clauses;
mod directives;
mod expansion;
mod hints;
mod libraries;
mod matching;
mod messages;
mod modules;
mod rules;
mod text;
mod units;
mod warnings;

use std::path::PathBuf;
use std::sync::Arc;

pub use clauses::{add_fact, assert, check_modifiable, make_dynamic, split_clause};
pub use directives::declare_each;
pub use hints::syntax_error;
pub use libraries::{autoload, load_owner};
pub use messages::{describe, grammar_error};
pub use modules::{Selection, current_module, has_library, import, use_module};
pub use text::{read_source, read_text, unreadable};
pub use warnings::note_code_lists;

use crate::diagnostic::{Diagnostic, Problem};

use crate::machine::{Machine, Stop};
use crate::program::{Key, LoadFrame};
use crate::syntax::{Place, Reader, Sentence, Source};
use crate::term::{Atom, Functor, Heap, Stored, Word, atoms};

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
    /// The predicates that have rules `Head => Body`, each with the offset of its first.
    matching: Vec<(Key, usize)>,
    /// How many tests have been read.
    tests: usize,
}

/// Loads a text into `module`, in place of what an earlier load of the same file gave. Gives the
/// module that the text declares.
pub fn load(machine: &mut Machine, path: PathBuf, source: Arc<Source>, module: Atom) -> Loaded<Option<Atom>> {
    if machine.loading.frames.len() >= MAX_DEPTH {
        return Err(machine.context().resource_error("nested_loads"));
    }
    let file: Arc<str> = machine.host.files.identify(&path).to_string_lossy().into();
    let mut followers = Vec::new();
    if machine.database.files.insert(file.clone(), None).is_some() {
        followers = machine.database.unload(&file);
        machine.recompile();
    }
    let quotes = machine.database.is_swi().then_some(machine.database.flags.double_quotes);
    let (module, (defined, initializations)) = (module.pinned(), Default::default());
    let frame =
        LoadFrame { file, path, module, is_module: false, place: None, last_predicate: None, defined, initializations };
    machine.loading.frames.push(frame);
    let read = Loader::read(machine, source, 0);
    let Some(frame) = machine.loading.frames.pop() else { return Ok(None) };
    if !followers.is_empty() {
        machine.database.move_to_end(followers);
        machine.recompile();
    }
    // In SWI-Prolog, each module has its own choice of quotes.
    machine.database.flags.double_quotes =
        quotes.filter(|_| frame.is_module).unwrap_or(machine.database.flags.double_quotes);
    read?;
    let declared = frame.is_module.then_some(frame.module);
    for (goal, place) in frame.initializations {
        if machine.loading.runs_goals(&machine.database)
            && !run_directive(machine, &goal, &[], frame.module, place.clone())?
        {
            machine.loading.goal_failed = true;
            machine.loading.report(Diagnostic::warning(Problem::DirectiveFailed, place));
        }
    }
    Ok(declared)
}

impl Loader<'_> {
    fn read(machine: &mut Machine, source: Arc<Source>, depth: usize) -> Loaded {
        let mut reader = Reader::new(&source.text);
        let mut loader = Loader {
            machine,
            source: source.clone(),
            heap: Heap::pinning(),
            conditions: Vec::new(),
            depth,
            matching: Vec::new(),
            tests: 0,
        };
        for count in 1u64.. {
            loader.heap.cells.clear();
            loader.heap.var();
            let database = &loader.machine.database;
            let (double_quotes, conversions) = (database.flags.double_quotes, database.flags.active_conversions());
            match reader.read_converted(&mut loader.heap, &database.operators, double_quotes, conversions) {
                Ok(Some(sentence)) if sentence.term != atoms::END_OF_FILE.into() => loader.sentence(sentence)?,
                Ok(_) => break,
                Err(error) if loader.is_active() => loader.machine.loading.report(syntax_error(&source, error)),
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
        loader.finish()
    }

    fn finish(mut self) -> Loaded {
        if self.depth == 0 && self.machine.database.is_swi() {
            let mut terms = self.expand(atoms::END_OF_FILE.into())?.unwrap_or_default();
            terms.retain(|&term| term != atoms::END_OF_FILE.into());
            terms.into_iter().try_for_each(|term| self.term(Sentence { term, ..Sentence::default() }))?;
        }
        self.close_matching_rules();
        if self.depth == 0 && self.around_unit().is_some() && self.tests > 0 {
            self.end_unit();
        }
        for (place, ..) in self.conditions {
            self.machine.loading.report(Diagnostic::error(Problem::Unbalanced("if", "endif"), Some(place)));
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
        note_code_lists(&mut self.machine.database, &self.heap, &sentence, &self.source);
        let Some(terms) = self.expand(sentence.term)? else { return self.term(sentence) };
        terms
            .into_iter()
            .try_for_each(|term| self.term(Sentence { term, offset: sentence.offset, ..Sentence::default() }))
    }

    fn term(&mut self, sentence: Sentence) -> Loaded {
        let has_goals = self.heap.functor(sentence.term).is_some_and(|functor| {
            matches!(functor.name(), atoms::NECK | atoms::QUERY | atoms::GRAMMAR_ARROW | atoms::COMMITS)
        });
        // What one library needs of another is read when it is first called.
        if has_goals && self.module() != atoms::SYSTEM {
            autoload(self.machine, &self.heap.cells)?;
        }
        match [atoms::NECK, atoms::QUERY].into_iter().find_map(|name| self.heap.matches::<1>(sentence.term, name)) {
            Some([goal]) => self.directive(goal, &sentence),
            None => self.clause(sentence),
        }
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
    let Some(colour) = machine.host.shows_warnings.filter(|_| machine.loading.runs_goals(&machine.database)) else {
        return;
    };
    let warnings = std::mem::take(&mut machine.loading.diagnostics);
    if !warnings.is_empty() {
        let text = Diagnostic::render_all(&warnings, colour) + "\n\n";
        // There is nowhere to report that this failed.
        _ = machine.host.streams.print(crate::io::StreamId::ERROR, &text);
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

/// Runs a goal of the program, and keeps nothing of it but its side effects. `names` has one for each variable.
fn run_directive(
    machine: &mut Machine,
    goal: &Stored,
    names: &[Option<String>],
    module: Atom,
    place: Option<Place>,
) -> Loaded<bool> {
    show_warnings(machine);
    machine.vm.forget_noted();
    let succeeded = machine.temporarily(|machine| {
        let goal = machine.vm.heap.load(goal);
        machine.mention_term(goal);
        let named =
            names.iter().zip(machine.vm.heap.variables(goal)).filter_map(|(name, var)| Some((name.clone()?, var)));
        let outer = machine.provenance.set_query_variables(named.collect());
        let outcome = machine
            .solve_once(goal, module)
            .map(Some)
            .or_else(|stop| report_stop(machine, stop, place.clone()).map(|()| None));
        machine.provenance.set_query_variables(outer);
        outcome
    });
    machine.loading.started_main |= machine.linker.analysis.relies_on(Functor::named("main", 0));
    Ok(succeeded? != Some(false))
}
