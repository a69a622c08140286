//! What a host can see of a run: the steps of the scheduler, one at a time.

use std::fmt;

use crate::syntax::Place;

/// Is told each step that an engine or a process takes.
///
/// ```
/// use andorra::{Engine, Step};
///
/// let (sender, steps) = std::sync::mpsc::channel();
/// let mut engine = Engine::builder().trace(move |step: &Step| sender.send(step.to_string()).unwrap()).build();
/// engine.query("X > 1, X = 2")?.next().transpose()?;
/// assert_eq!(steps.try_iter().next().unwrap(), "wait    X>1  on X");
/// # Ok::<(), andorra::Error>(())
/// ```
pub trait Tracer: Send {
    /// Takes one step.
    fn step(&mut self, step: &Step);

    /// How much it wants to be told of the steps to come. Less is faster.
    fn detail(&self) -> Detail {
        Detail::Text
    }
}

impl<F: FnMut(&Step) + Send> Tracer for F {
    fn step(&mut self, step: &Step) {
        self(step)
    }
}

/// How much of a [`Step`] is filled in.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Detail {
    /// Its kind and its predicate.
    Counts,
    /// All but the other goals.
    Text,
    /// Everything.
    Goals,
}

/// What happened to a goal.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Action {
    /// It had one candidate, and that clause was entered.
    Reduce,
    /// It has to wait, or to go on waiting.
    Wait,
    /// A variable that it watched was bound.
    Wake,
    /// It had several candidates, and one is tried.
    Branch,
    /// A guarded rule fired.
    Rewrite,
    /// It failed.
    Fail,
    /// The query has an answer.
    Answer,
    /// It has struck values out of the domain of a variable.
    Narrow,
    /// The search has gone over from the model to left to right, or back. The step's `goal` says which.
    Switch,
}

impl fmt::Display for Action {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.pad(match self {
            Action::Reduce => "reduce",
            Action::Wait => "wait",
            Action::Wake => "wake",
            Action::Branch => "branch",
            Action::Rewrite => "rewrite",
            Action::Fail => "fail",
            Action::Answer => "answer",
            Action::Narrow => "narrow",
            Action::Switch => "switch",
        })
    }
}

/// One step. The inner steps of a library predicate are told as steps of the call to it.
///
/// It is displayed as a line of `--trace`.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Step {
    /// What happened.
    pub action: Action,
    /// Whether a goal goes on waiting, or on to its next candidate. Statistics do not count that.
    pub is_repeat: bool,
    /// `name/arity`, of the goal.
    pub predicate: String,
    /// The goal, with the source's names for its variables.
    pub goal: String,
    /// What it waits on, what woke it, or which clause or rule was taken.
    pub reason: String,
    /// What a branch has bound, the domain that is left, or the process that a rewrite has left.
    pub outcome: String,
    /// How many branches lead to it.
    pub depth: usize,
    pub(crate) place: Option<Place>,
    /// For a branch, whose `place` may be that of its clause: where the call is.
    pub(crate) call: Option<Place>,

    /// For a failure after all choices: the sensitive goal that had them made before it could run.
    pub(crate) barrier: Option<Place>,
    /// For a failure: whether its search runs from left to right, and so shows nothing of what the goal waits for.
    pub(crate) is_in_order: bool,
    /// All the unfinished goals, in order.
    pub(crate) goals: Vec<Listed>,
}

/// An entry in the list of goals.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Listed {
    pub text: String,
    pub status: Status,
    /// Whether the step is about this goal.
    pub is_subject: bool,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Status {
    Running,
    /// On what.
    Waiting(String),
    /// It has been woken, and has yet to be tested again.
    Woken,
    NotReached,
    /// It stands for goals that are left out.
    Gap,
}

impl Step {
    pub(crate) fn new(action: Action, predicate: String, place: Option<Place>) -> Step {
        let (goal, reason, outcome, goals, call, barrier) = Default::default();
        Step {
            action,
            is_repeat: false,
            predicate,
            goal,
            reason,
            outcome,
            depth: 0,
            place,
            call,
            barrier,
            is_in_order: false,
            goals,
        }
    }

    /// The name of the source and the line: of the clause or rule that was taken, or else of the goal.
    pub fn location(&self) -> Option<(&str, usize)> {
        self.place.as_ref().map(|place| (place.source.name.as_str(), place.line()))
    }
}

impl fmt::Display for Step {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        const MAX_INDENT: usize = 24;
        write!(out, "{:indent$}{:7} {}", "", self.action, self.goal, indent = self.depth.min(MAX_INDENT))?;
        if !self.reason.is_empty() {
            write!(out, "  {}", self.reason)?;
        }
        if !self.outcome.is_empty() {
            write!(out, "  gives {}", self.outcome)?;
        }
        self.location().map_or(Ok(()), |(file, line)| write!(out, "  ({file}:{line})"))
    }
}
