//! Conditions while they are being worked out: disjunctions of sets of simple needs.

use std::collections::BTreeSet;

use crate::program::Path;

/// A disjunction is cut to its simplest few. It then asks for more than it must, and is still sound.
const MAX_WAYS: usize = 8;

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub enum Need {
    Bound(Path),
    Ground(Path),
    /// The subterm does not unify with this pattern.
    Unlike(Path, String),
    Apart(Path, Path),
    /// A test on arguments that other needs have made ready for it.
    Test(String),
}

/// Needs that are enough together.
pub type Way = BTreeSet<Need>;

pub fn is_within(inner: &Path, outer: &Path) -> bool {
    inner.argument == outer.argument && inner.steps.starts_with(&outer.steps)
}

impl Need {
    pub fn paths(&self) -> Vec<&Path> {
        match self {
            Need::Bound(path) | Need::Ground(path) | Need::Unlike(path, _) => vec![path],
            Need::Apart(first, second) => vec![first, second],
            Need::Test(_) => Vec::new(),
        }
    }

    /// Whether meeting this decides all that meeting `other` would.
    fn covers(&self, other: &Need) -> bool {
        match (self, other) {
            (Need::Ground(outer), Need::Bound(inner) | Need::Ground(inner)) if is_within(inner, outer) => true,
            // A path that leaves its term says nothing of how far it got.
            (Need::Unlike(..) | Need::Apart(..), Need::Bound(outer)) => {
                self.paths().iter().any(|inner| *inner == outer || is_within(inner, outer) && outer.steps.is_empty())
            }
            (Need::Bound(inner) | Need::Ground(inner), Need::Bound(outer)) => is_within(inner, outer),
            _ => self == other,
        }
    }

    fn text(&self, names: &[String]) -> String {
        let steps = |path: &Path| path.steps.iter().map(|step| (step + 1).to_string()).collect::<Vec<_>>().join(",");
        let term = |path: &Path| match &names[path.argument] {
            name if path.steps.is_empty() => name.clone(),
            name => format!("term({name}, [{}])", steps(path)),
        };
        match self {
            Need::Bound(path) if path.steps.is_empty() => format!("nonvar({})", term(path)),
            Need::Bound(path) => format!("instantiated({}, [{}])", names[path.argument], steps(path)),
            Need::Ground(path) => format!("ground({})", term(path)),
            Need::Unlike(path, pattern) => format!("{} ?\\= {pattern}", term(path)),
            Need::Apart(first, second) => format!("{} ?\\= {}", term(first), term(second)),
            Need::Test(test) => test.clone(),
        }
    }
}

fn implies(way: &Way, other: &Way) -> bool {
    other.iter().all(|wanted| way.iter().any(|need| need.covers(wanted)))
}

/// Without the needs and the ways that others make needless.
pub fn simplified(ways: impl IntoIterator<Item = Way>) -> Vec<Way> {
    let lean = |way: Way| {
        let is_covered =
            |need: &&Need| way.iter().any(|other| other != *need && other.covers(need) && !need.covers(other));
        way.iter().filter(|need| !is_covered(need)).cloned().collect::<Way>()
    };
    let mut ways: Vec<Way> = ways.into_iter().map(lean).collect();
    ways.sort_by(|a, b| (a.len(), a).cmp(&(b.len(), b)));
    let mut kept: Vec<Way> = Vec::new();
    for way in ways {
        if !kept.iter().any(|known| implies(&way, known)) {
            kept.retain(|known| !implies(known, &way));
            kept.push(way);
        }
    }
    kept.truncate(MAX_WAYS);
    kept
}

/// The ways to meet one of `first` and one of `second`.
pub fn both(first: &[Way], second: &[Way]) -> Vec<Way> {
    simplified(first.iter().flat_map(|a| second.iter().map(move |b| a | b)))
}

/// The condition, as an argument of `determinate/2`.
pub fn condition(ways: &[Way], names: &[String]) -> String {
    let conjunction = |way: &Way| way.iter().map(|need| need.text(names)).collect::<Vec<_>>().join(", ");
    match ways {
        [only] if only.is_empty() => "true".into(),
        [only] if only.len() == 1 => conjunction(only),
        _ => format!("( {} )", ways.iter().map(conjunction).collect::<Vec<_>>().join(" ; ")),
    }
}
