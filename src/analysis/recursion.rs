//! Left recursion: a predicate that calls itself before it has done anything that could end the loop.

use rustc_hash::FxHashSet;

use super::{Analysis, DefinitionId, FlatClause, Goal, Term, VersionId};

impl Analysis {
    /// Whether a search for all the answers of a call could never end from left to right.
    pub fn is_left_recursive(&self, version: VersionId) -> bool {
        let start = self[version].definition;
        let (mut seen, mut todo) = (FxHashSet::default(), vec![start]);
        while let Some(caller) = todo.pop() {
            let callees = self[caller].clauses.iter().filter_map(|flat| first_call_without_descent(flat));
            todo.extend(
                callees.filter(|&callee| self[callee].component == self[start].component && seen.insert(callee)),
            );
        }
        seen.contains(&start)
    }
}

/// What a clause calls first, unless it passes on a part of one of its arguments, which is smaller.
fn first_call_without_descent(flat: &FlatClause) -> Option<DefinitionId> {
    let step = flat.body.first()?;
    let Goal::Call(callee, _) = step.goal else { return None };
    let parts: Vec<_> = flat.head.iter().filter(|arg| !matches!(arg, Term::Var(_))).flat_map(Term::vars).collect();
    // A constant in the head ends the loop too, once the call has another.
    let is_selective = flat.head.iter().any(|arg| matches!(arg, Term::Constant(_)));
    (!is_selective && !step.args.iter().flat_map(Term::vars).any(|var| parts.contains(&var))).then_some(callee)
}
