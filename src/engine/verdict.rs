//! Checking a temporal property of an LMNtal process.

use std::fmt;

use super::space::Expedition;
use super::{Error, Process, Rewrite, StateSpace};
use crate::diagnostic::{Diagnostic, Problem};
use crate::lmntal::{Compiled, Program, quoted};
use crate::ltl::{Formula, Lasso, MAX_PROPOSITIONS, Model, Stopped, find_counterexample, is_proposition_name};
use crate::machine::Limit;
use crate::syntax::{Place, Source};
use crate::trace::{Action, Listed, Status, Step, Tracer};

/// Whether a formula holds on every path of a [`Process`].
#[derive(Debug)]
#[non_exhaustive]
pub enum Verdict {
    /// It does.
    Holds,
    /// It does not hold on this one.
    Fails(Counterexample),
    /// This limit was reached first.
    Unknown(Limit),
}

/// A path from the first state on which a formula is false. It is displayed as its states, with the rule of each step.
#[derive(Debug)]
pub struct Counterexample {
    /// Each state, and the step that leaves it. A final state has none.
    states: Vec<(String, Option<Rewrite>)>,
    cycle: Option<usize>,
}

/// A process as the search sees it. A final state repeats for ever.
struct Labelled<'a> {
    expedition: Expedition<'a>,
    patterns: Vec<Compiled>,
    /// The propositions that hold in each state that has been expanded.
    truths: Vec<u64>,
}

impl Model for Labelled<'_> {
    fn visit(&mut self, state: u32, bytes: usize) -> Result<u64, Stopped> {
        if self.expedition.space.explorer.successors(state).is_none() {
            self.expedition.expand(state).then_some(()).ok_or(Stopped)?;
            let Expedition { space: StateSpace { explorer, program, .. }, watch, .. } = &mut self.expedition;
            self.truths.resize(explorer.states(), 0);
            for (bit, pattern) in self.patterns.iter().enumerate() {
                self.truths[state as usize] |=
                    u64::from(explorer.matches(program, pattern, &|| watch.is_stopped())) << bit;
            }
        }
        let Expedition { space, watch, .. } = &self.expedition;
        let is_full = bytes + space.explorer.bytes() + size_of_val(&self.truths[..]) > watch.limits.memory;
        if is_full || self.is_stopped() { Err(Stopped) } else { Ok(self.truths[state as usize]) }
    }

    fn successors(&self, state: u32) -> usize {
        self.expedition.space.explorer.successors(state).map_or(0, <[_]>::len).max(1)
    }

    fn successor(&self, state: u32, index: usize) -> u32 {
        self.expedition.space.explorer.successors(state).and_then(|steps| steps.get(index)).map_or(state, |step| step.0)
    }

    fn is_stopped(&self) -> bool {
        self.expedition.watch.tried.set(0);
        self.expedition.watch.is_stopped()
    }
}

/// Reads `Name = Head`, or `Name = Head :- Guard`.
fn proposition<'a>(program: &Program, text: &'a str, earlier: &[&str]) -> Result<(&'a str, Compiled), Vec<Diagnostic>> {
    let (source, name) = (Source::new("proposition", text), text.split('=').next().unwrap_or_default());
    let fault = match name.trim() {
        _ if name.len() == text.len() => "a proposition is written Name = Head, or Name = Head :- Guard".into(),
        name if !is_proposition_name(name) => {
            format!("`{name}` cannot name a proposition: that takes a word other than U, X, true and false")
        }
        name if earlier.contains(&name) => format!("there is already a proposition {name}"),
        _ if earlier.len() == MAX_PROPOSITIONS => format!("there may be at most {MAX_PROPOSITIONS} propositions"),
        trimmed => return Ok((trimmed, program.pattern(&source, name.len() + 1)?)),
    };
    Err(vec![Diagnostic::error(Problem::Rule(fault), Some(Place::new(&source, 0))).spanning(name.len())])
}

fn formula(text: &str, names: &[&str]) -> Result<Formula, Vec<Diagnostic>> {
    Formula::parse(text, names).map_err(|(fault, span)| {
        let place = Place::new(&Source::new("formula", text), span.start);
        let help = format!("the operators are [] <> U X ! && || -> <->, and the propositions are: {}", names.join(" "));
        vec![Diagnostic::error(Problem::Rule(fault.to_string()), Some(place)).spanning(span.len()).helped(help)]
    })
}

impl Process {
    /// Checks a formula of linear temporal logic on every path from this process, and gives the states that it had to build.
    ///
    /// A proposition is `Name = Head` or `Name = Head :- Guard`, and holds in a state where a rule with that head and guard
    /// would apply. A final state repeats for ever. The search stops at the first counterexample. `progress` is as for
    /// [`explore`](Process::explore). The error points at a mistake in the formula or a proposition.
    ///
    /// ```
    /// use andorra::{Process, Verdict};
    ///
    /// let coin = Process::from_source("coin. coin :- heads. coin :- tails.")?;
    /// let (verdict, _) = coin.verify("<> won", &["won = heads"], |_| {})?;
    /// let Verdict::Fails(path) = verdict else { panic!() };
    /// assert_eq!(path.states().collect::<Vec<_>>(), ["coin.", "tails."]);
    /// # Ok::<(), andorra::Error>(())
    /// ```
    pub fn verify(
        &self,
        formula_text: &str,
        propositions: &[impl AsRef<str>],
        mut progress: impl FnMut(&StateSpace),
    ) -> Result<(Verdict, StateSpace), Error> {
        let (mut names, mut patterns) = (Vec::new(), Vec::new());
        for text in propositions {
            let (name, pattern) = proposition(&self.runner.program, text.as_ref(), &names).map_err(Error::Source)?;
            names.push(name);
            patterns.push(pattern);
        }
        let formula = formula(formula_text, &names).map_err(Error::Source)?;
        let mut model = Labelled { expedition: Expedition::new(self, &mut progress), patterns, truths: Vec::new() };
        let verdict = match find_counterexample(&formula, &mut model) {
            Ok(None) => Verdict::Holds,
            Ok(Some(lasso)) => Verdict::Fails(Counterexample::of(&model.expedition.space, &lasso)),
            Err(Stopped) => {
                model.expedition.give_up();
                Verdict::Unknown(model.expedition.space.limit.unwrap_or(Limit::Memory))
            }
        };
        Ok((verdict, model.expedition.space))
    }
}

impl Counterexample {
    fn of(space: &StateSpace, Lasso { states, cycle }: &Lasso) -> Counterexample {
        let StateSpace { explorer, program, .. } = space;
        let state = |(position, &state): (usize, &u32)| {
            let next = states.get(position + 1).or(cycle.map(|start| &states[start]));
            let step = explorer.successors(state).into_iter().flatten().find(|step| Some(&step.0) == next);
            (space.text(state), step.map(|step| Rewrite { program: program.clone(), fired: step.1 }))
        };
        Counterexample { states: states.iter().enumerate().map(state).collect(), cycle: *cycle }
    }

    /// Its states as text, from the first on.
    pub fn states(&self) -> impl ExactSizeIterator<Item = &str> {
        self.states.iter().map(|state| state.0.as_str())
    }

    /// The step that leaves each state. A final state has none.
    pub fn steps(&self) -> impl ExactSizeIterator<Item = Option<&Rewrite>> {
        self.states.iter().map(|state| state.1.as_ref())
    }

    /// The position of the state that follows the last, for ever.
    ///
    /// `None` if the formula is false however the path goes on, and no cycle was near, as in a model with no end of states.
    pub fn cycle_start(&self) -> Option<usize> {
        self.cycle
    }

    fn ending(&self) -> String {
        match (self.cycle, self.states.last().and_then(|last| last.1.as_ref())) {
            (Some(start), Some(step)) => format!("by {step}, back to state {start}"),
            (Some(_), None) => "no rule applies, so this state repeats for ever".into(),
            (None, _) => "the formula is false however the path goes on".into(),
        }
    }

    /// A Graphviz drawing, in which the cycle is red.
    pub fn to_dot(&self) -> String {
        let mut out = String::from("digraph {\n");
        for (position, (state, step)) in self.states.iter().enumerate() {
            let colour = if self.cycle.is_some_and(|start| position >= start) { "red" } else { "black" };
            out += &format!("    {position} [shape=box, color={colour}, label={}]\n", quoted(state));
            if let Some(next) = Some(position + 1).filter(|&next| next < self.states.len()).or(self.cycle) {
                let label = quoted(&step.as_ref().map_or("no rule applies".into(), Rewrite::to_string));
                out += &format!("    {position} -> {next} [color={colour}, label={label}]\n");
            }
        }
        out + "}\n"
    }

    /// Tells `tracer` the first state, each step with the state that it leaves, and how the path goes on.
    pub fn trace(&self, tracer: &mut dyn Tracer) {
        let remark = |goal: String, state: &str| {
            let goals = vec![Listed { text: state.into(), status: Status::Running, is_subject: false }];
            Step { goal, goals, ..Step::new(Action::Answer, String::new(), None) }
        };
        for (position, (state, step)) in self.states.iter().enumerate() {
            let marks = [(position == 0, "the first state"), (self.cycle == Some(position), "the cycle starts here")];
            marks
                .into_iter()
                .filter(|mark| mark.0)
                .for_each(|mark| tracer.step(&remark(format!("{}: {state}", mark.1), state)));
            let next = self
                .states
                .get(position + 1)
                .or(self.cycle.map(|start| &self.states[start]))
                .map_or(state, |next| &next.0);
            step.iter().for_each(|step| tracer.step(&step.traced(tracer.detail(), || next.clone())));
            if position + 1 == self.states.len() {
                tracer.step(&remark(self.ending(), next));
            }
        }
    }
}

impl fmt::Display for Counterexample {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (position, (state, step)) in self.states.iter().enumerate() {
            if self.cycle == Some(position) {
                writeln!(out, "cycle:")?;
            }
            writeln!(out, "{position:4}: {state}")?;
            step.iter()
                .filter(|_| position + 1 < self.states.len())
                .try_for_each(|step| writeln!(out, "      by {step}"))?;
        }
        write!(out, "      {}", self.ending())
    }
}
