//! Splitting a pure query into pieces, which other processes can run.

use super::query::Holder;
use super::ticket::{RELEASE, Ticket, spelled};
use super::{Builder, Engine, Error, Query, Term};
use crate::diagnostic::{Diagnostic, Problem};
use crate::inspect::{Impurity, impurity};
use crate::machine::{Ending, Limit, Limits, Route, Side};
use crate::syntax::{WriteOptions, write_term};
use crate::term::{Heap, Word};

/// A query, as the text and the values of [`Engine::query_with`].
type Question<'a> = (&'a str, &'a [(&'a str, Term)]);

struct Piece {
    turns: Vec<Side>,
    route: Route,
    /// Its work, or a guess at it.
    size: f64,
    is_guess: bool,
    is_empty: bool,
}

fn refusal(message: impl Into<String>) -> Error {
    Error::Source(vec![Diagnostic::error(Problem::Exception(message.into()), None)])
}

impl Engine {
    /// Splits a pure query into about `pieces` pieces. In the order of the tickets, their answers are those of the query.
    ///
    /// The error names the goal that makes a query impure. A part that is seen to have no answer gets no ticket, but there is
    /// always at least one.
    ///
    /// ```
    /// let (engine, query) = (andorra::Engine::default(), "between(1, 9, X), X mod 2 =:= 0");
    /// let mut answers = Vec::new();
    /// for ticket in engine.split(query, &[], 3)? {
    ///     answers.extend(engine.piece(query, &[], &ticket)?.map(|answer| answer.unwrap().to_string()));
    /// }
    /// assert_eq!(answers, ["X = 2", "X = 4", "X = 6", "X = 8"]);
    /// # Ok::<(), andorra::Error>(())
    /// ```
    pub fn split(&self, text: &str, values: &[(&str, Term)], pieces: usize) -> Result<Vec<Ticket>, Error> {
        let impurity = self.vet((text, values))?;
        let whole = self.probe((text, values), Vec::new())?;
        if let Some(impurity) = impurity.filter(|_| !whole.route.is_divisible) {
            return Err(Error::Source(vec![impurity.report]));
        }
        self.subdivide((text, values), whole, pieces)
    }

    /// Splits one of those pieces in the same way.
    pub fn split_piece(
        &self,
        text: &str,
        values: &[(&str, Term)],
        ticket: &Ticket,
        pieces: usize,
    ) -> Result<Vec<Ticket>, Error> {
        self.piece(text, values, ticket)?;
        let piece = self.probe((text, values), ticket.turns.clone())?;
        if piece.route.landmarks != ticket.landmarks {
            Err(astray())
        } else {
            self.subdivide((text, values), piece, pieces)
        }
    }

    /// The answers of one piece, on an engine of their own with the limits of this one, and on one thread.
    ///
    /// A ticket for another program, query, schedule or release is refused.
    pub fn piece(&self, text: &str, values: &[(&str, Term)], ticket: &Ticket) -> Result<Query<'static>, Error> {
        if ticket.release != RELEASE {
            return Err(refusal(format!("the ticket is from release {}, and this is {RELEASE}", ticket.release)));
        }
        if seal(&self.fingerprint((text, values))?, &ticket.turns) != ticket.seal {
            return Err(refusal("the ticket is for another program, query or schedule"));
        }
        let mut query = self.afresh((text, values))?;
        query.engine.machine.set_route(Route::new(&ticket.turns, false));
        query.landmarks = Some(ticket.landmarks);
        Ok(query)
    }

    /// What a machine does depends on what it has compiled and learnt, so each run of a piece gets a new one.
    fn afresh(&self, (text, values): Question<'_>) -> Result<Query<'static>, Error> {
        let limits = Limits { jobs: 1, ..self.machine.limits.clone() };
        let mut engine = Builder::default().with_limits(limits).schedule(self.schedule()).build_from(&self.snapshot());
        (engine.max_steps, engine.timeout) = (self.max_steps, self.timeout);
        Query::read(Holder::Owned(Box::new(engine)), text, values)
    }

    /// Refuses a query with a side effect. Gives what else is sensitive in it, which matters only if it holds the search together.
    fn vet(&self, question: Question<'_>) -> Result<Option<Impurity>, Error> {
        let mut query = self.afresh(question)?;
        let goal = query.goal();
        match impurity(&mut query.engine.machine, goal) {
            Some(impurity) if impurity.is_effect => Err(Error::Source(vec![impurity.report])),
            other => Ok(other),
        }
    }

    /// A hash of all that decides how the search goes. The names of files are no part of it.
    fn fingerprint(&self, question: Question<'_>) -> Result<md5::Context, Error> {
        let (mut query, database, limits) = (self.afresh(question)?, &self.machine.database, &self.machine.limits);
        let (mut hash, options) = (md5::Context::new(), WriteOptions { quoted: true, ..WriteOptions::default() });
        let mut add =
            |heap: &Heap, term: Word| hash.consume(write_term(heap, &database.operators, term, &options) + "\n");
        let mut heap = Heap::default();
        let goal = query.goal();
        let goal = heap.load(&query.engine.machine.vm.heap.store(goal));
        add(&heap, goal);
        let mut keys = crate::inspect::own_predicates(&self.machine);
        keys.sort_by_cached_key(ToString::to_string);
        for clause in
            keys.into_iter().filter_map(|key| database.predicate(key)).flat_map(|predicate| predicate.clauses())
        {
            heap.cells.clear();
            let term = heap.load(&clause.term);
            add(&heap, term);
        }
        hash.consume(format!("{:?} {} {}", self.schedule(), limits.stretch(), limits.allowance));
        Ok(hash)
    }

    /// Divides the largest piece until there are enough.
    fn subdivide(&self, question: Question<'_>, whole: Piece, count: usize) -> Result<Vec<Ticket>, Error> {
        const TRIES: usize = 20;
        let mut pieces = vec![whole];
        for round in 0..count.saturating_mul(TRIES) {
            let Some(at) = next_to_divide(&pieces, round).filter(|_| pieces.len() < count) else { break };
            let [left, right] =
                [Side::Left, Side::Right].map(|side| self.probe(question, [&pieces[at].turns[..], &[side]].concat()));
            let (left, right) = (left?, right?);
            let keeps_left = !left.is_empty || right.is_empty && pieces.len() == 1;
            let halves = [keeps_left.then_some(left), Some(right).filter(|right| !right.is_empty)];
            pieces.splice(at..=at, halves.into_iter().flatten());
        }
        let fingerprint = self.fingerprint(question)?;
        let ticket = |Piece { turns, route, .. }| Ticket {
            release: RELEASE.into(),
            seal: seal(&fingerprint, &turns),
            turns,
            landmarks: route.landmarks,
        };
        Ok(pieces.into_iter().map(ticket).collect())
    }

    /// Runs the start of a piece, to learn about it.
    fn probe(&self, question: Question<'_>, turns: Vec<Side>) -> Result<Piece, Error> {
        let (mut query, mut is_empty) = (self.afresh(question)?, true);
        query.engine.max_steps = None;
        query.engine.machine.set_route(Route::new(&turns, true));
        let ending = loop {
            match query.advance() {
                Some(Ending::Succeeded) => is_empty = false,
                ending => break ending,
            }
        };
        ending.iter().try_for_each(|ending| query.check_route(ending))?;
        let machine = &mut query.engine.machine;
        let route = machine.route().cloned().filter(Route::is_taken);
        let worked = machine.statistics().work.saturating_sub(route.as_ref().map_or(0, |route| route.arrived)) as f64;
        let is_guess = matches!(ending, Some(Ending::Stopped(_)));
        let (size, is_empty) = match ending {
            Some(Ending::Stopped(Limit::Steps)) => (worked * machine.estimate_rest(), false),
            Some(Ending::Stopped(limit)) => return Err(Error::Limit(machine.limits.served(limit))),
            // An error is for the piece to report.
            ending => (worked, is_empty && matches!(ending, Some(Ending::Failed))),
        };
        Ok(Piece { turns, route: route.ok_or_else(astray)?, size, is_guess, is_empty })
    }
}

/// A guess can be far too low, so every other round goes by how seldom a piece has been divided.
fn next_to_divide(pieces: &[Piece], round: usize) -> Option<usize> {
    let divisible = || pieces.iter().enumerate().filter(|(_, piece)| piece.route.is_divisible && !piece.is_empty);
    let oldest =
        divisible().filter(|(_, piece)| piece.is_guess && round % 2 == 1).min_by_key(|(_, piece)| piece.turns.len());
    oldest.or_else(|| divisible().min_by(|a, b| b.1.size.total_cmp(&a.1.size))).map(|found| found.0)
}

fn seal(fingerprint: &md5::Context, turns: &[Side]) -> u64 {
    let mut hash = fingerprint.clone();
    hash.consume(spelled(turns));
    u128::from_be_bytes(hash.finalize().0) as u64
}

fn astray() -> Error {
    refusal("the search does not go as it did when the ticket was made")
}

impl Query<'_> {
    /// A piece must be pure, and must have met the choices that its ticket was made for, or it could overlap another.
    pub(super) fn check_route(&self, ending: &Ending) -> Result<(), Error> {
        let Some(route) = self.engine.machine.route() else { return Ok(()) };
        let reading = (self.engine.machine.calculator.readings > 0).then(|| "a clock or a random number".into());
        if let Some(reached) = route.impurity.map(|goal| format!("{}/{}", goal.name(), goal.arity())).or(reading) {
            return Err(refusal(format!("only a pure query can be split, and this one has reached {reached}")));
        }
        let Some(landmarks) = self.landmarks else { return Ok(()) };
        let is_astray = if route.is_taken() { route.landmarks != landmarks } else { matches!(ending, Ending::Failed) };
        if is_astray { Err(astray()) } else { Ok(()) }
    }
}
