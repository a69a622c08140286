//! Following what must hold if a test is to succeed.
//!
//! A call with one candidate needs its body. A clause `Guard, !, fail`, which is also what `\+ Guard`
//! becomes, needs its guard to fail. A goal that is blocked is set aside with the goals that depend on it,
//! and the others go on. So a test over a list fails at the first bad pair, wherever in the list that is.

use std::ops::ControlFlow::{Break, Continue};
use std::sync::Arc;

use super::goals::{Task, equate, prepend, split_first};
use super::solve::{End, Policy, Progress};
use super::{Runtime, Sense, Try};
use crate::analysis::{FlatClause, Goal, Step, Term, VersionId};
use crate::term::Word;

/// The most steps that go into seeing whether one clause is a candidate.
const CANDIDATE_STEPS: usize = 128;

/// What a clause does about the clauses after it.
enum Commitment<'c> {
    /// It leaves them alone, or cuts them in a way that we do not follow.
    None,
    /// It cuts them once this guard has succeeded.
    Cuts(&'c [Step]),
    /// The same, and then it fails.
    Negates(&'c [Step]),
}

impl<R: Runtime> Try<'_, R> {
    /// Whether the goals are sure to fail, and to have no effect first.
    pub(super) fn refutes(&mut self, mut goals: Word) -> bool {
        while let Some((goal, rest)) = split_first(self.heap(), goals) {
            let progress = match Task::of(self.heap(), goal) {
                (Task::Drain, _) => return false,
                (Task::Call(version), args) => self.unfold(version, &args, rest),
                (Task::Builtin(id), _) if self.runtime.program().1[id].chooses => Break(End::Blocked(None)),
                _ => self.advance(goals, Policy::Stop),
            };
            let progress = if let Break(End::Blocked(_)) = progress { self.set_aside(goal, rest) } else { progress };
            match progress {
                Continue(next) => goals = next,
                Break(end) => return end == End::Failure,
            }
        }
        false
    }

    /// Puts the body of a call in its place, if it has one candidate apart from negations.
    fn unfold(&mut self, version: VersionId, args: &[Word], rest: Word) -> Progress {
        let analysis = self.runtime.program().0;
        if analysis.definition_of(version).indexed.is_some() {
            return Break(End::Blocked(None));
        }
        let mut clauses = analysis[version].clauses.clone();
        self.steps += clauses.len() / 2;
        if !self.step() {
            return Break(End::GivenUp);
        }
        clauses.retain(|flat| self.tentatively(|this| this.enter(flat, &[], args, None, Word::NIL).is_some()));
        let count = clauses.iter().take_while(|flat| self.is_negation(flat, args)).count();
        let (negations, others) = clauses.split_at(count);
        let sole = self.sole_candidate(others, args)?;
        let binds_outer = |this: &mut Self, flat: &FlatClause| {
            let start = this.heap().moment();
            this.enter(flat, &[], args, None, Word::NIL).is_some() && !this.take_back_outer(start).is_empty()
        };
        if self.tentatively(|this| binds_outer(this, sole)) {
            return Break(End::Blocked(None));
        }
        for flat in negations {
            let Commitment::Negates(guard) = self.commitment(flat) else { continue };
            match self.solve_part(flat, guard, args, Policy::Collect) {
                End::Success => return Break(End::Failure),
                End::GivenUp => return Break(End::GivenUp),
                _ => {}
            }
        }
        self.enter(sole, &sole.body, args, None, rest).map_or(Break(End::Failure), Continue)
    }

    fn sole_candidate<'c>(
        &mut self,
        clauses: &'c [Arc<FlatClause>],
        args: &[Word],
    ) -> std::ops::ControlFlow<End, &'c FlatClause> {
        let mut sole = None;
        for (index, flat) in clauses.iter().enumerate() {
            if sole.is_none() && index + 1 == clauses.len() {
                return Continue(flat);
            }
            let (steps, cuts) = match self.commitment(flat) {
                Commitment::Cuts(guard) | Commitment::Negates(guard) => (guard, true),
                Commitment::None => (&flat.body[..], false),
            };
            match self.within(CANDIDATE_STEPS, |this| this.solve_part(flat, steps, args, Policy::Stop)) {
                End::Failure => {}
                _ if sole.is_some() => return Break(End::Blocked(None)),
                End::Success if cuts => return Continue(flat),
                _ => sole = Some(&**flat),
            }
        }
        sole.map_or(Break(End::Failure), Continue)
    }

    /// Solves the head of a clause and its first steps, and takes that back.
    fn solve_part(&mut self, flat: &FlatClause, steps: &[Step], args: &[Word], policy: Policy) -> End {
        self.tentatively(|this| {
            let start = this.heap().moment();
            let Some(goals) = this.enter(flat, steps, args, None, Word::NIL) else { return End::Failure };
            let equations = this.take_back_outer(start);
            let goals = equate(this.heap(), &equations, goals);
            this.solve(goals, policy)
        })
    }

    fn commitment<'c>(&self, flat: &'c FlatClause) -> Commitment<'c> {
        let is_own_cut =
            |step: &Step| matches!(step.goal, Goal::Cut) && flat.level.map(Term::Var).as_ref() == step.args.first();
        // Any other cut in such a guard can only make the call fail sooner.
        if let [guard @ .., cut, Step { goal: Goal::Drain, .. }, Step { goal: Goal::Fail, .. }]
        | [guard @ .., cut, Step { goal: Goal::Fail, .. }] = &flat.body[..]
            && is_own_cut(cut)
        {
            return Commitment::Negates(guard);
        }
        match flat.body.iter().position(|step| self.runtime.program().0.may_cut(step)) {
            Some(first) if is_own_cut(&flat.body[first]) => Commitment::Cuts(&flat.body[..first]),
            _ => Commitment::None,
        }
    }

    fn is_negation(&mut self, flat: &FlatClause, args: &[Word]) -> bool {
        let Commitment::Negates(guard) = self.commitment(flat) else { return false };
        self.tentatively(|this| {
            let start = this.heap().moment();
            let goals = this.enter(flat, guard, args, None, Word::NIL);
            this.take_back_outer(start);
            goals.is_none_or(|goals| this.are_quiet(goals))
        })
    }

    /// Searches a goal together with those that depend on it, and gives the others.
    fn set_aside(&mut self, goal: Word, rest: Word) -> Progress {
        let Some((group, others)) = self.dependents(goal, rest) else { return Break(End::GivenUp) };
        match self.tentatively(|this| this.solve(group, Policy::Stop)) {
            End::Blocked(Some(var)) => self.leave_hint(Sense::MustHold, group, var),
            end @ (End::Failure | End::GivenUp) => return Break(end),
            _ => {}
        }
        Continue(others)
    }

    /// A goal with those after it that share its own variables, and the others. No goal passes an effect.
    fn dependents(&mut self, goal: Word, mut rest: Word) -> Option<(Word, Word)> {
        if !self.is_quiet(goal) {
            return Some((self.heap().cons(goal, rest), Word::NIL));
        }
        let (mut vars, mut group, mut others) = (self.own_variables(goal)?, vec![goal], Vec::new());
        while let Some((next, after)) = split_first(self.heap(), rest).filter(|_| !vars.is_empty()) {
            if !self.is_quiet(next) || Task::of(self.heap(), next).0 == Task::Drain {
                rest = Word::NIL;
                break;
            }
            let own = self.own_variables(next)?;
            if own.iter().any(|var| vars.contains(var)) {
                // The goals before it may bind its other variables, and must then come along.
                for earlier in std::mem::take(&mut others) {
                    let theirs = self.own_variables(earlier)?;
                    if theirs.is_empty() {
                        others.push(earlier)
                    } else {
                        group.push(earlier)
                    }
                    vars.extend(theirs);
                }
                vars.extend(own);
                group.push(next);
            } else {
                others.push(next);
            }
            rest = after;
        }
        Some((prepend(self.heap(), &group, Word::NIL), prepend(self.heap(), &others, rest)))
    }
}
