//! A query in progress.

use super::{Answer, Engine, Error, Term};
use crate::diagnostic::{Diagnostic, Problem};
use crate::machine::{Ending, Mark, Run, Stop};
use crate::syntax::{Place, Reader, Source, SyntaxError, SyntaxFault};
use crate::term::{Heap, Tag, Word, atoms};

/// The answers of a query, found one at a time. Dropping it frees all that it held.
///
/// ```
/// let mut engine = andorra::Engine::default();
/// let mut naturals = engine.query("between(1, inf, N)")?;
/// assert_eq!(naturals.nth(2).unwrap()?.to_string(), "N = 3");
/// # Ok::<(), andorra::Error>(())
/// ```
pub struct Query<'a> {
    engine: &'a mut Engine,
    mark: Mark,
    goal: Word,
    variables: Vec<(String, Word)>,
    state: State,
}

enum State {
    Fresh,
    Running(Run),
    Ended,
}

fn parse(engine: &Engine, text: &str, heap: &mut Heap) -> Result<crate::syntax::Sentence, SyntaxError> {
    let (database, mut reader) = (&engine.machine.database, Reader::with_optional_full_stop(text));
    let mut read = || reader.read(heap, &database.operators, database.flags.double_quotes);
    match (read()?, read()?) {
        (Some(sentence), None) => Ok(sentence),
        (None, _) => Err(SyntaxError { fault: SyntaxFault::ExpectedTerm, span: 0..0 }),
        (_, Some(more)) => {
            Err(SyntaxError { fault: SyntaxFault::Expected("the end of the query"), span: more.offset..text.len() })
        }
    }
}

impl<'a> Query<'a> {
    pub(super) fn read(engine: &'a mut Engine, text: &str) -> Result<Query<'a>, Error> {
        let mut scratch = Heap::default();
        let sentence = parse(engine, text, &mut scratch).map_err(|error| {
            let place = Place::new(&Source::new("query", text), error.span.start);
            Error::Source(vec![Diagnostic::error(Problem::Syntax(error.fault), Some(place)).spanning(error.span.len())])
        })?;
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
        engine: &'a mut Engine,
        build: impl FnOnce(&mut Heap) -> (Word, Vec<(String, Word)>),
    ) -> Query<'a> {
        let mark = engine.machine.mark();
        let (goal, variables) = build(&mut engine.machine.heap);
        engine.machine.mention_term(goal);
        Query { engine, mark, goal, variables, state: State::Fresh }
    }

    /// Whether there may be another answer. If not, the latest was certainly the last.
    pub fn may_have_more(&self) -> bool {
        match &self.state {
            State::Fresh => true,
            State::Running(run) => self.engine.machine.has_alternatives(run),
            State::Ended => false,
        }
    }

    fn answer(&mut self) -> Result<Answer, Stop> {
        let machine = &mut self.engine.machine;
        let words: Vec<Word> = self.variables.iter().map(|variable| variable.1).collect();
        let (values, waiting) = (machine.heap.list(&words), machine.heap.var());
        if machine.heap.variables(values).iter().any(|var| var.tag() == Tag::Watched) {
            let goal = machine.heap.named("$residual_goals", &[values, waiting]);
            machine.solve_once(goal, atoms::SYSTEM)?;
        }
        let rest = machine.heap.items(waiting).0;
        let waiting = machine.heap.list(&[machine.stored_atoms(None), rest].concat());
        let both = machine.heap.cons(values, waiting);
        let names = self.variables.iter().map(|variable| variable.0.clone()).collect();
        Ok(Answer::new(names, &Term::from_stored(&machine.heap.store(both)), machine.database.operators.clone()))
    }

    /// Ends the run, which may run cleanups, and gives the first error.
    fn end(&mut self, stop: Option<Stop>) -> Result<(), Error> {
        let error = stop.map(|stop| self.engine.error(stop));
        let cleaned = match std::mem::replace(&mut self.state, State::Ended) {
            State::Running(run) => self.engine.machine.end_run(run, false).map_err(|stop| self.engine.error(stop)),
            _ => Ok(()),
        };
        let flushed = self.engine.flush();
        match error {
            // Output that was lost matters more than the status that was asked for.
            Some(halt @ Error::Halted(_)) => flushed.and(Err(halt)),
            Some(error) => Err(error),
            None => cleaned.and(flushed),
        }
    }
}

impl Iterator for Query<'_> {
    type Item = Result<Answer, Error>;

    fn next(&mut self) -> Option<Result<Answer, Error>> {
        if let State::Fresh = self.state {
            self.engine.start_clock();
            self.state = State::Running(self.engine.machine.begin_run(self.goal, atoms::USER));
        }
        let State::Running(run) = &mut self.state else { return None };
        let stop = match self.engine.machine.advance(run) {
            Ending::Succeeded => match self.answer() {
                Ok(answer) => return Some(self.engine.flush().map(|()| answer)),
                Err(stop) => Some(stop),
            },
            Ending::Failed => None,
            Ending::Threw(ball) => Some(Stop::Rethrow(self.engine.machine.heap.load(&ball))),
            Ending::Halted(status) => Some(Stop::Halt(status)),
            Ending::Stopped(limit) => Some(Stop::Limit(limit)),
        };
        self.end(stop).err().map(Err)
    }
}

impl Drop for Query<'_> {
    fn drop(&mut self) {
        _ = self.end(None);
        self.engine.machine.release(self.mark);
    }
}
