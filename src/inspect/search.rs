//! Where the search for one goal goes: what `explain -g` says.

use std::fmt;

use rustc_hash::FxHashMap;
use serde_json::json;

use super::explanation::cited;
use super::purity::{Cited, advice, cite, reason};
use crate::analysis::{FlatClause, Goal, Step};
use crate::machine::{Machine, Statistics};
use crate::syntax::Place;
use crate::trace::{self, Action, Detail, Tracer};

/// How many generators and tests are shown.
const SHOWN: usize = 5;
/// A test fails late if it has rejected this many candidates, after this many choices on average.
const LATE: (u64, f64) = (200, 3.0);

/// A goal of the text, by its source and its offset there.
type Spot = (String, usize);

fn spot(place: &Place) -> Spot {
    (place.source.name.clone(), place.offset)
}

#[derive(Default)]
struct Generator {
    choices: u64,
    alternatives: u64,
}

#[derive(Default)]
struct Test {
    has_waited: bool,
    rejections: u64,
    /// Sums over the rejections: of the choices that had been made, and of the steps that were thrown away.
    depth: u64,
    lost: u64,
    barrier: Option<Place>,
}

/// Sums up the steps of a run.
#[derive(Default)]
pub struct Tally {
    steps: u64,
    generators: FxHashMap<(String, Option<Spot>), Generator>,
    tests: FxHashMap<Spot, Test>,
    /// For each choice that is open, the step at which its present alternative began.
    began: Vec<u64>,
    /// The latest failure since a choice was made.
    failure: Option<trace::Step>,
}

impl Tracer for Tally {
    fn step(&mut self, step: &trace::Step) {
        self.steps += 1;
        match (step.action, &step.place) {
            (Action::Reduce | Action::Switch, _) => self.failure = None,
            (Action::Fail, place) => {
                // The last value of a generator is no choice, so a test can reject twice in a row.
                let before = self.failure.replace(step.clone());
                let is_again = |before: &trace::Step| before.place.as_ref().map(spot) == place.as_ref().map(spot);
                before.into_iter().filter(is_again).for_each(|before| self.reject(before, 1));
            }
            (Action::Wait, Some(place)) => self.tests.entry(spot(place)).or_default().has_waited = true,
            (Action::Branch, _) => {
                self.began.resize(step.depth + 1, self.steps);
                let lost = self.steps - std::mem::replace(&mut self.began[step.depth], self.steps);
                // A library predicate goes on to its next value by a new choice.
                let failure = self.failure.take().filter(|failure| {
                    step.is_repeat
                        || step.depth < failure.depth
                        || step.reason.is_empty() && step.depth == failure.depth
                });
                failure.into_iter().for_each(|failure| self.reject(failure, lost));
                let generator =
                    self.generators.entry((step.predicate.clone(), step.call.as_ref().map(spot))).or_default();
                generator.choices += u64::from(!step.is_repeat);
                generator.alternatives += 1;
            }
            _ => {}
        }
    }

    fn detail(&self) -> Detail {
        Detail::Counts
    }
}

impl Tally {
    fn reject(&mut self, failure: trace::Step, lost: u64) {
        let Some(place) = &failure.place else { return };
        let test = self.tests.entry(spot(place)).or_default();
        test.rejections += 1;
        test.depth += failure.depth as u64;
        test.lost += lost;
        if !failure.is_in_order || test.rejections == 1 {
            test.barrier = failure.barrier;
        }
    }
}

/// Which goals of a run chose the most and which rejected the most, with advice for a test that came late.
///
/// ```
/// let mut engine = andorra::Engine::from_source("d(1.0). d(2.0). d(3.0). main :- d(X), X > 2.")?;
/// assert!(engine.explain_goal("main")?.to_string().contains("X>2 (source:1) rejected 2"));
/// # Ok::<(), andorra::Error>(())
/// ```
#[derive(Debug)]
pub struct SearchReport {
    /// How the run ended, as a sentence.
    outcome: String,
    branches: u64,
    counts: Statistics,
    /// Each with its counts of choices and of alternatives.
    generators: Vec<(Cited, u64, u64)>,
    tests: Vec<Rejecter>,
}

#[derive(Debug)]
struct Rejecter {
    test: Cited,
    rejections: u64,
    mean_depth: f64,
    /// For a test that fails late: what it was waiting for, and what to write instead.
    diagnosis: Option<(String, &'static str)>,
}

impl SearchReport {
    /// The machine must still have the traced code of the run.
    pub(crate) fn new(machine: &mut Machine, mut tally: Tally, outcome: String, counts: Statistics) -> SearchReport {
        tally.failure.take().into_iter().for_each(|last| tally.reject(last, 1));
        let chooses: Vec<Spot> = tally.generators.keys().filter_map(|key| key.1.clone()).collect();
        let branches = tally.generators.values().map(|generator| generator.choices).sum();
        let mut generators: Vec<_> = tally.generators.into_iter().collect();
        generators.sort_by_key(|(key, generator)| (std::cmp::Reverse(generator.alternatives), key.clone()));
        let generator = |((predicate, spot), counts): ((String, Option<Spot>), Generator)| {
            let written = spot.and_then(|spot| step_at(machine, &spot)).map(|(step, flat)| cite(machine, &step, &flat));
            (written.unwrap_or(Cited { goal: predicate, place: None }), counts.choices, counts.alternatives)
        };
        let generators = generators.into_iter().take(SHOWN).map(generator).collect();
        let mut tests: Vec<_> = tally.tests.into_iter().filter(|(_, test)| test.rejections > 0).collect();
        // By what they threw away, so that a test comes before the goals inside it.
        tests.sort_by_key(|(spot, test)| (std::cmp::Reverse(test.lost), spot.clone()));
        let mut tests: Vec<Rejecter> =
            tests.iter().take(SHOWN).filter_map(|(spot, test)| rejecter(machine, spot, test)).collect();
        // Advice goes to the worst one, unless that is a generator that has merely run out of values.
        let is_generator =
            |test: &Rejecter| test.test.place.as_ref().is_some_and(|place| chooses.contains(&spot(place)));
        let worst = tests.iter().position(|test| test.diagnosis.is_some() && !is_generator(test)).unwrap_or(0);
        tests.iter_mut().enumerate().filter(|(index, _)| *index != worst).for_each(|(_, test)| test.diagnosis = None);
        SearchReport { outcome, branches, counts, generators, tests }
    }

    /// The same facts as one JSON object, with the arrays `generators` and `tests`.
    pub fn to_json(&self) -> String {
        let generator = |(goal, choices, alternatives): &(Cited, u64, u64)| json!({ "goal": cited(goal), "choices": choices, "alternatives": alternatives });
        let test = |test: &Rejecter| {
            let (waits, advice) = test.diagnosis.clone().unzip();
            json!({
                "goal": cited(&test.test), "rejections": test.rejections, "choices_made": test.mean_depth,
                "waits": waits, "advice": advice,
            })
        };
        let (generators, tests): (Vec<_>, Vec<_>) =
            (self.generators.iter().map(generator).collect(), self.tests.iter().map(test).collect());
        let Statistics { work, ahead, saved, .. } = self.counts;
        json!({
            "outcome": self.outcome, "branches": self.branches, "work": work, "ahead": ahead, "saved": saved,
            "generators": generators, "tests": tests,
        })
        .to_string()
    }
}

/// The outermost goal that starts at a spot, and its clause.
fn step_at(machine: &Machine, wanted: &Spot) -> Option<(Step, std::sync::Arc<FlatClause>)> {
    let mut found = None;
    for flat in machine.linker.analysis.versions.iter().flat_map(|version| &version.clauses) {
        flat.each_step(|step| {
            let is_there = step.written.is_some() && step.place.as_ref().is_some_and(|place| spot(place) == *wanted);
            if is_there && found.is_none() {
                found = Some((step.clone(), flat.clone()));
            }
        });
    }
    found
}

fn rejecter(machine: &mut Machine, spot: &Spot, test: &Test) -> Option<Rejecter> {
    let (step, flat) = step_at(machine, spot)?;
    let mean_depth = test.depth as f64 / test.rejections as f64;
    let is_late = test.rejections >= LATE.0 && mean_depth >= LATE.1;
    let diagnosis = is_late.then(|| diagnose(machine, test, &step)).flatten();
    Some(Rejecter { test: cite(machine, &step, &flat), rejections: test.rejections, mean_depth, diagnosis })
}

fn diagnose(machine: &mut Machine, test: &Test, step: &Step) -> Option<(String, &'static str)> {
    if test.has_waited && test.barrier.is_none() {
        let holes = step.written.iter().flat_map(|written| &written.holes).filter(|hole| hole.var.is_some());
        let mut names: Vec<&str> = holes.filter_map(|hole| hole.name.as_deref()).collect();
        names.sort_unstable();
        if let ([name], Goal::Builtin(_)) = (&names[..], &step.goal) {
            let advice = "test each item as it is chosen, with forall/2 or \\+, and not a figure of the whole";
            return Some((format!("It waits for {name}, which is known only once all is chosen."), advice));
        }
        let advice = match step.goal {
            Goal::Builtin(id) if machine.database.builtins[id].primitive.is_some() => {
                "add tests that need fewer of these, such as one for each column of a sum, or choose these first"
            }
            _ => {
                "test the parts one by one or pair by pair, with comparisons, \\== or dif/2, and not the whole at once"
            }
        };
        return Some((format!("It waits for all of {}.", names.join(", ")), advice));
    }
    let Some(barrier) = &test.barrier else {
        let advice = "have the generator fill a list of known length from left to right, as permutation/2 does";
        return Some(("It is not reached until the goals that lead to it know which clause to take.".into(), advice));
    };
    let Some((barrier, flat)) = step_at(machine, &spot(barrier)) else {
        return Some((
            "It stands after a cut, which needs every choice before it.".into(),
            "move the test before the cut",
        ));
    };
    let chain = reason(machine, &barrier, &flat)?;
    let (culprit, advice) = (chain.goals.last()?, advice(machine, &chain.culprit));
    let is_itself = culprit.place.as_ref().map(spot) == step.place.as_ref().map(spot);
    let subject = if is_itself { "It".into() } else { format!("It is held back by {culprit}, which") };
    Some((format!("{subject} is sensitive, and so waits for every choice before it."), advice))
}

impl fmt::Display for SearchReport {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "{} Branches: {}.", self.outcome, self.branches)?;
        let Statistics { work, ahead, saved, .. } = self.counts;
        if ahead > 0 {
            write!(out, "\nRunning ahead took {ahead} of {work} units of work, and saved about {saved}.")?;
        }
        for Rejecter { test, diagnosis, .. } in &self.tests {
            let Some((waits, advice)) = diagnosis else { continue };
            write!(out, "\n\n{test} fails late.\n  {waits}\n  help: {advice}")?;
        }
        if !self.generators.is_empty() {
            write!(out, "\n\nThe goals that choose:")?;
        }
        for (goal, choices, _) in &self.generators {
            write!(out, "\n  {goal} branched {choices} {}", if *choices == 1 { "time" } else { "times" })?;
        }
        if !self.tests.is_empty() {
            write!(out, "\n\nThe tests that reject the most:")?;
        }
        self.tests.iter().try_for_each(|Rejecter { test, rejections, mean_depth, .. }| {
            write!(out, "\n  {test} rejected {rejections}, after {mean_depth:.1} choices on average")
        })
    }
}
