//! A query in progress.

use std::collections::VecDeque;

use super::term::copy_all;
use super::{Answer, Engine, Error, QuerySnapshot, Term};
use crate::diagnostic::{Diagnostic, Problem};
use crate::io::StreamId;
use crate::load::{note_code_lists, syntax_error};
use crate::machine::{Checkpoint, Ending, Image, Relayed, Route, Run, Stop};
use crate::syntax::{Reader, Source, SyntaxError, SyntaxFault};
use crate::term::{Heap, Stored, Tag, Word, atoms};

/// The answers of a query, found one at a time. Dropping it frees all that it held.
///
/// ```
/// let mut engine = andorra::Engine::default();
/// let mut naturals = engine.query("between(1, inf, N)")?;
/// assert_eq!(naturals.nth(2).unwrap()?.to_string(), "N = 3");
/// # Ok::<(), andorra::Error>(())
/// ```
pub struct Query<'a> {
    pub(super) engine: Holder<'a>,
    progress: Progress,
    /// If it is a piece, the landmarks that its ticket names.
    pub(super) landmarks: Option<u16>,
    /// The latest snapshot, which the next shares its pages with.
    image: Option<Image>,
}

/// A fork has an engine of its own.
pub(super) enum Holder<'a> {
    Borrowed(&'a mut Engine),
    Owned(Box<Engine>),
}

impl std::ops::Deref for Holder<'_> {
    type Target = Engine;

    fn deref(&self) -> &Engine {
        match self {
            Holder::Borrowed(engine) => engine,
            Holder::Owned(engine) => engine,
        }
    }
}

impl std::ops::DerefMut for Holder<'_> {
    fn deref_mut(&mut self) -> &mut Engine {
        match self {
            Holder::Borrowed(engine) => engine,
            Holder::Owned(engine) => engine,
        }
    }
}

#[derive(Clone)]
pub(super) struct Progress {
    mark: Checkpoint,
    goal: Word,
    variables: Vec<(String, Word)>,
    state: State,
    /// The answers that other threads have found, and that come before the machine's next.
    relayed: VecDeque<Relayed>,
    /// If the latest answer was one of those: whether a choice was left then.
    had_choice: Option<bool>,
}

#[derive(Clone)]
enum State {
    Fresh,
    Running(Box<Run>),
    Ended,
}

fn parse(engine: &Engine, text: &str, heap: &mut Heap) -> Result<crate::syntax::Sentence, SyntaxError> {
    let (database, mut reader) = (&engine.machine.database, Reader::with_optional_full_stop(text));
    let mut read = || {
        reader.read_converted(
            heap,
            &database.operators,
            database.flags.double_quotes,
            database.flags.active_conversions(),
        )
    };
    match (read()?, read()?) {
        (Some(sentence), None) => Ok(sentence),
        (None, _) => Err(SyntaxError { fault: SyntaxFault::ExpectedTerm, span: 0..0 }),
        (_, Some(more)) => {
            Err(SyntaxError { fault: SyntaxFault::Expected("the end of the query"), span: more.offset..text.len() })
        }
    }
}

impl<'a> Query<'a> {
    pub(super) fn read(mut engine: Holder<'a>, text: &str, values: &[(&str, Term)]) -> Result<Query<'a>, Error> {
        let mut scratch = Heap::default();
        let source = Source::new("query", text);
        let sentence =
            parse(&engine, text, &mut scratch).map_err(|error| Error::Source(vec![syntax_error(&source, error)]))?;
        if engine.machine.host.shows_warnings.is_some() {
            note_code_lists(&mut engine.machine.database, &scratch, &sentence, &source);
        }
        let terms = copy_all(&mut scratch, &values.iter().map(|value| value.1.clone()).collect::<Vec<_>>());
        for ((name, _), term) in values.iter().zip(terms) {
            let variable = sentence.variables.iter().find(|variable| variable.name == *name);
            if !variable.is_some_and(|variable| scratch.unify(variable.word, term)) {
                let problem = Problem::Exception(format!("the query has no variable {name} to give this value to"));
                return Err(Error::Source(vec![Diagnostic::error(problem, None)]));
            }
        }
        let goal = scratch.matches(sentence.term, atoms::QUERY).map_or(sentence.term, |[goal]| goal);
        Ok(Query::of(engine, |heap| {
            let mut copies = Default::default();
            let goal = heap.import(&scratch, goal, &mut copies);
            (
                goal,
                sentence
                    .variables
                    .into_iter()
                    .map(|variable| (variable.name, heap.import(&scratch, variable.word, &mut copies)))
                    .collect(),
            )
        }))
    }

    /// `build` gives the goal and its named variables.
    pub(super) fn of(
        mut engine: Holder<'a>,
        build: impl FnOnce(&mut Heap) -> (Word, Vec<(String, Word)>),
    ) -> Query<'a> {
        let mark = engine.machine.mark();
        let (goal, variables) = build(&mut engine.machine.vm.heap);
        let stored = engine.machine.vm.heap.store(goal);
        engine.machine.mention(stored.cells(), false);
        // Only a limit stops a library from loading, and the query then meets that too.
        _ = crate::load::autoload(&mut engine.machine, stored.cells());
        let (state, relayed) = (State::Fresh, VecDeque::new());
        Query::resumed(engine, Progress { mark, goal, variables, state, relayed, had_choice: None })
    }

    pub(super) fn resumed(mut engine: Holder<'a>, progress: Progress) -> Query<'a> {
        engine.machine.provenance.set_query_variables(progress.variables.clone());
        engine.machine.relay_answers(Some(progress.variables.iter().map(|variable| variable.1).collect()));
        Query { engine, progress, landmarks: None, image: None }
    }

    pub(super) fn goal(&self) -> Word {
        self.progress.goal
    }

    /// The query as it is now, to [fork](QuerySnapshot::fork) from. After the first, a snapshot takes
    /// time and memory in proportion to what has changed since the one before.
    pub fn snapshot(&mut self) -> QuerySnapshot {
        let image = Image::of(&mut self.engine.machine, self.image.as_ref());
        self.image = Some(image.clone());
        QuerySnapshot { image, progress: self.progress.clone() }
    }

    /// The engine that it runs on, as the query has left it so far.
    pub fn engine(&self) -> &Engine {
        &self.engine
    }

    /// Ends the line that the program's output has left open, if any, so that an answer can follow.
    pub fn end_line(&mut self) -> Result<(), Error> {
        let streams = &mut self.engine.machine.host.streams;
        if streams.writer(StreamId::OUTPUT).is_some_and(|output| output.position.column > 0) {
            streams.print(StreamId::OUTPUT, "\n").map_err(Error::of_output)?;
        }
        self.engine.flush()
    }

    /// Whether there may be another answer. If not, the latest was certainly the last.
    pub fn may_have_more(&self) -> bool {
        match &self.progress.state {
            State::Fresh => true,
            State::Running(run) => {
                self.progress.had_choice.unwrap_or_else(|| self.engine.machine.has_alternatives(run))
            }
            State::Ended => false,
        }
    }

    fn answer(&mut self) -> Result<Answer, Stop> {
        let machine = &mut self.engine.machine;
        let words: Vec<Word> = self.progress.variables.iter().map(|variable| variable.1).collect();
        let (values, waiting) = (machine.vm.heap.list(&words), machine.vm.heap.var());
        if machine.vm.heap.variables(values).iter().any(|var| var.tag() == Tag::Watched) {
            let goal = machine.vm.heap.named("$residual_goals", &[values, waiting]);
            machine.solve_once(goal, atoms::SYSTEM)?;
        }
        let rest = machine.vm.heap.items(waiting).0;
        let waiting = [machine.stored_atoms(None), rest].concat();
        let waiting = machine.vm.heap.list(&waiting);
        let both = machine.vm.heap.cons(values, waiting);
        let both = machine.vm.heap.store(both);
        Ok(self.named(&both))
    }

    fn named(&self, values: &Stored) -> Answer {
        let names = self.progress.variables.iter().map(|variable| variable.0.clone()).collect();
        Answer::new(names, &Term::from_stored(values), self.engine.machine.database.operators.clone())
    }

    fn next_relayed(&mut self) -> Option<Answer> {
        self.progress.relayed.extend(self.engine.machine.take_relayed());
        let relayed = self.progress.relayed.pop_front();
        self.progress.had_choice = relayed.as_ref().map(|relayed| relayed.may_have_more);
        relayed.map(|relayed| self.named(&relayed.values))
    }

    /// Runs to the next answer, and past those of earlier pieces.
    pub(super) fn advance(&mut self) -> Option<Ending> {
        if let State::Fresh = self.progress.state {
            self.engine.start_clock();
            self.engine.machine.trace(|narrator| narrator.query());
            self.progress.state = State::Running(self.engine.machine.begin_run(self.progress.goal, atoms::USER).into());
        }
        let State::Running(run) = &mut self.progress.state else { return None };
        loop {
            let ending = self.engine.machine.advance(run);
            if !matches!(ending, Ending::Succeeded) || !self.engine.machine.route().is_some_and(Route::has_right_turn) {
                return Some(ending);
            }
        }
    }

    /// Ends the run, which may run cleanups, and gives the first error.
    fn end(&mut self, stop: Option<Stop>) -> Result<(), Error> {
        self.engine.machine.relay_answers(None);
        let error = stop.map(|stop| self.engine.error(stop));
        // A cleanup must get to run even if a limit is what ended the query.
        self.engine.start_clock();
        let cleaned = match std::mem::replace(&mut self.progress.state, State::Ended) {
            State::Running(run) => self.engine.machine.end_run(*run, false).map_err(|stop| self.engine.error(stop)),
            _ => Ok(()),
        };
        let flushed = self.engine.flush();
        match (error, flushed) {
            (Some(Error::Exception { term, report }), Err(lost @ Error::Io(_))) => {
                Err(Error::Exception { term, report: Box::new(report.noting(lost.to_string())) })
            }
            // Output that was lost matters more than the status that was asked for.
            (Some(Error::Halted(_)), Err(lost)) | (Some(_), Err(lost @ Error::Io(_))) => Err(lost),
            (Some(error), _) => Err(error),
            (None, flushed) => cleaned.and(flushed),
        }
    }
}

impl Iterator for Query<'_> {
    type Item = Result<Answer, Error>;

    fn next(&mut self) -> Option<Result<Answer, Error>> {
        if let Some(answer) = self.next_relayed() {
            return Some(Ok(answer));
        }
        let ending = self.advance()?;
        if let Err(astray) = self.check_route(&ending) {
            return Some(self.end(None).and(Err(astray)));
        }
        let stop = match ending {
            Ending::Succeeded => match self.next_relayed().map_or_else(|| self.answer(), Ok) {
                Ok(answer) => {
                    self.engine.machine.trace(|narrator| narrator.answer(answer.to_string()));
                    return Some(self.engine.flush().map(|()| answer));
                }
                Err(stop) => Some(stop),
            },
            Ending::Failed => None,
            Ending::Threw(ball) => Some(Stop::Rethrow(self.engine.machine.vm.heap.load(&ball))),
            Ending::Halted(status) => Some(Stop::Halt(status)),
            Ending::Stopped(limit) => Some(Stop::Limit(limit)),
        };
        self.end(stop).err().map(Err)
    }
}

impl Drop for Query<'_> {
    fn drop(&mut self) {
        _ = self.end(None);
        self.engine.machine.provenance.set_query_variables(Vec::new());
        self.engine.machine.release(self.progress.mark.clone());
    }
}
