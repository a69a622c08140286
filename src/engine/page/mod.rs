//! A trace as one web page that needs no network.

use std::collections::BTreeMap;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use rustc_hash::FxHashMap;
use serde_json::{Value, json};

use crate::syntax::Source;
use crate::trace::{Action, Detail, Listed, Status, Step, Tracer};

const PAGE: &str = include_str!("page.html");
const STYLE: &str = include_str!("page.css");
const SCRIPT: &str = include_str!("page.js");

/// Of a source, the page holds the lines that are this near to one that a step is on.
const NEARBY_LINES: usize = 200;
const MAX_LINE: usize = 400;

/// A [`Tracer`] that keeps a run for a page on which to step through it. Clones share what is kept.
///
/// ```
/// let page = andorra::TracePage::default();
/// let mut engine = andorra::Engine::builder().trace(page.clone()).build();
/// engine.query("member(X, [1, 2]), X > 1")?.next().transpose()?;
/// assert!(page.to_html("a query").starts_with("<!doctype html>"));
/// # Ok::<(), andorra::Error>(())
/// ```
#[derive(Clone, Default)]
pub struct TracePage {
    kept: Arc<Mutex<Kept>>,
    is_full: Arc<AtomicBool>,
}

#[derive(Default)]
struct Kept {
    steps: Vec<Value>,
    total: u64,
    /// Each distinct entry of a list of goals, with its number. Most steps change few.
    goals: FxHashMap<Listed, usize>,
    /// Each source, with the lines that steps are on.
    sources: Vec<(Arc<Source>, Vec<usize>)>,
    /// Reductions, waits, branches and rewrites, by predicate.
    counts: BTreeMap<String, [u64; 4]>,
}

impl TracePage {
    /// How many steps a page holds. Later ones are only counted.
    pub const MAX_STEPS: usize = 10_000;

    fn kept(&self) -> MutexGuard<'_, Kept> {
        self.kept.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// The page, for the steps so far.
    pub fn to_html(&self, title: &str) -> String {
        let kept = self.kept();
        let mut goals: Vec<(&Listed, &usize)> = kept.goals.iter().collect();
        goals.sort_by_key(|goal| goal.1);
        let data = json!({
            "title": title,
            "total": kept.total,
            "steps": kept.steps,
            "goals": goals.into_iter().map(|goal| listed(goal.0)).collect::<Vec<_>>(),
            "sources": kept.sources.iter().map(|(source, lines)| excerpts(source, lines)).collect::<Vec<_>>(),
            "counts": kept.counts,
        });
        // With no `<` in it, no text of the user's can end the element that holds it.
        let data = data.to_string().replace('<', "\\u003c");
        PAGE.replace("/*STYLE*/", STYLE).replace("/*SCRIPT*/", SCRIPT).replacen("/*DATA*/", &data, 1)
    }
}

fn listed(goal: &Listed) -> Value {
    let (status, reason) = match &goal.status {
        Status::Running => ("running", ""),
        Status::Waiting(reason) => ("waiting", &*format!("waits {reason}")),
        Status::Woken => ("waiting", "is woken"),
        Status::NotReached => ("later", ""),
        Status::Gap => ("gap", ""),
    };
    json!({ "text": goal.text, "status": status, "reason": reason, "isSubject": goal.is_subject })
}

fn excerpts(source: &Source, wanted: &[usize]) -> Value {
    let is_near = |number: usize| {
        let next = wanted.partition_point(|&line| line + NEARBY_LINES < number);
        wanted.get(next).is_some_and(|&line| line <= number + NEARBY_LINES)
    };
    let lines = (1..).zip(source.text.lines()).filter(|line| is_near(line.0));
    let lines: Vec<Value> =
        lines.map(|(number, line)| json!([number, line[..line.floor_char_boundary(MAX_LINE)]])).collect();
    json!({ "name": source.name, "lines": lines })
}

impl Kept {
    fn count(&mut self, step: &Step) {
        self.total += 1;
        let column = [Action::Reduce, Action::Wait, Action::Branch, Action::Rewrite]
            .iter()
            .position(|&action| action == step.action);
        if let Some(column) = column.filter(|_| !step.is_repeat) {
            match self.counts.get_mut(&step.predicate) {
                Some(counts) => counts[column] += 1,
                None => self.counts.entry(step.predicate.clone()).or_default()[column] = 1,
            }
        }
    }

    fn keep(&mut self, step: &Step) {
        let place = step.place.as_ref().map(|place| {
            let known = self.sources.iter().position(|known| Arc::ptr_eq(&known.0, &place.source));
            let index = known.unwrap_or(self.sources.len());
            self.sources.extend(known.is_none().then(|| (place.source.clone(), Vec::new())));
            if let Err(at) = self.sources[index].1.binary_search(&place.line()) {
                self.sources[index].1.insert(at, place.line());
            }
            [index, place.line()]
        });
        let mut number = |goal: &Listed| {
            let next = self.goals.len();
            *self.goals.entry(goal.clone()).or_insert(next)
        };
        let goals: Vec<usize> = step.goals.iter().map(&mut number).collect();
        self.steps.push(json!([
            step.action.to_string(),
            step.goal,
            step.reason,
            step.outcome,
            step.depth,
            place,
            goals
        ]));
    }
}

impl Tracer for TracePage {
    fn step(&mut self, step: &Step) {
        let mut kept = self.kept();
        kept.count(step);
        if kept.steps.len() < TracePage::MAX_STEPS {
            kept.keep(step);
            self.is_full.store(kept.steps.len() == TracePage::MAX_STEPS, Ordering::Relaxed);
        }
    }

    fn detail(&self) -> Detail {
        if self.is_full.load(Ordering::Relaxed) { Detail::Counts } else { Detail::Goals }
    }
}
