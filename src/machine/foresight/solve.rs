//! A depth-first search for one answer, in Prolog's order, over goals that outer variables may block.

use std::ops::ControlFlow::{self, Break, Continue};

use super::goals::{Task, equate, prepend, split_first};
use super::{Runtime, Sense, Try};
use crate::analysis::{FlatClause, Goal, Step, VersionId};
use crate::machine::stop::Stop;
use crate::program::BuiltinId;
use crate::term::{Groundness, Moment, Word};

/// How many choices and cuts may be open, each of which takes some of the native stack.
const MAX_DEPTH: usize = 200;
/// How many compounds are searched for an outer variable.
const GROUND_CHECK: usize = 256;

/// What a search does with a goal whose outcome hangs on an outer variable.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Policy {
    /// It ends there. So both success and failure are certain.
    Stop,
    /// It leaves a hint, and tries the next alternative. Only success is certain.
    Collect,
    /// It takes the goal to succeed, and binds what it must. Only failure is certain.
    Hope,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum End {
    Success,
    Failure,
    /// A failure back into a cut, which also fails the choices from this level on.
    Cut(usize),
    /// It hangs on this variable, or on a goal that a try cannot follow.
    Blocked(Option<Word>),
    /// It has run out of steps or met an error, and nothing may be concluded past this point.
    GivenUp,
}

/// The goals to go on with, or the end of a search.
pub type Progress = ControlFlow<End, Word>;

impl<R: Runtime> Try<'_, R> {
    /// Its bindings are left for the caller to take back.
    pub(super) fn solve(&mut self, goals: Word, policy: Policy) -> End {
        match self.search(goals, policy) {
            End::Cut(_) => End::Failure,
            end => end,
        }
    }

    fn search(&mut self, mut goals: Word, policy: Policy) -> End {
        self.depth += 1;
        let end = loop {
            match self.advance(goals, policy) {
                Continue(next) => goals = next,
                Break(end) => break end,
            }
        };
        self.depth -= 1;
        end
    }

    /// Runs the first of the goals.
    pub(super) fn advance(&mut self, goals: Word, policy: Policy) -> Progress {
        let Some((goal, rest)) = split_first(self.heap(), goals) else { return Break(End::Success) };
        if !self.step() || self.depth > MAX_DEPTH {
            return Break(End::GivenUp);
        }
        let ((task, args), start) = (Task::of(self.heap(), goal), self.heap().moment());
        let progress = match task {
            Task::Unify if self.heap().unify(args[0], args[1]) => self.keep_bindings(start, rest, policy),
            Task::Unify | Task::Fail => Break(End::Failure),
            Task::Builtin(id) if self.runtime.program().1[id].chooses => return self.enumerate(&args, rest, policy),
            Task::Builtin(id) => match self.builtin(id, &args, policy) {
                End::Success => self.keep_bindings(start, rest, policy),
                end => Break(end),
            },
            Task::Call(version) => return self.call(version, &args, goals, policy),
            Task::Meta => match self.resolve(&args) {
                Ok(call) => Continue(self.heap().cons(call, rest)),
                Err(var) => Break(End::Blocked(var)),
            },
            Task::If => self.if_then_else(&args, rest, policy),
            Task::Cut => return self.cut(args[0], rest, policy),
            Task::Collect => return Break(self.search(rest, Policy::Collect)),
            Task::Answer => return self.keep_answer(),
            Task::Drain => Continue(rest),
            Task::Opaque => Break(End::Blocked(None)),
            Task::Effect => Break(End::GivenUp),
        };
        let Break(End::Blocked(var)) = progress else { return progress };
        self.heap().return_to(start);
        self.block(goals, var, policy)
    }

    fn block(&mut self, goals: Word, var: Option<Word>, policy: Policy) -> Progress {
        match policy {
            Policy::Stop => Break(End::Blocked(var)),
            Policy::Collect => {
                var.inspect(|&var| self.leave_hint(Sense::MustFail, goals, var));
                Break(End::Failure)
            }
            Policy::Hope => {
                var.inspect(|&var| self.touch(var));
                let goal = self.heap().arg(goals, 0);
                self.assume(goal);
                Continue(self.heap().arg(goals, 1))
            }
        }
    }

    /// A goal has succeeded. That counts only if it has bound no outer variable.
    fn keep_bindings(&mut self, start: Moment, rest: Word, policy: Policy) -> Progress {
        if policy == Policy::Hope {
            return Continue(rest);
        }
        self.take_back_outer(start).first().map_or(Continue(rest), |&(var, _)| Break(End::Blocked(Some(var))))
    }

    fn builtin(&mut self, id: BuiltinId, args: &[Word], policy: Policy) -> End {
        let mut outcome = self.runtime.builtin(id, args, true);
        if let Some(Err(Stop::Wait(var))) = outcome
            && !self.is_outer(var)
            && policy != Policy::Hope
        {
            // That variable is unbound in Prolog too, so only an outer one could change the outcome.
            outcome = match args.iter().find_map(|&arg| self.outer_variable(arg)) {
                Some(blocker) => return End::Blocked(blocker),
                None => {
                    self.runtime.builtin(id, args, false).filter(|outcome| outcome.is_ok()).or(Some(Err(Stop::Defer)))
                }
            };
        }
        match outcome {
            Some(Ok(true)) => End::Success,
            Some(Ok(false)) => End::Failure,
            Some(Err(Stop::Wait(var))) => End::Blocked(Some(var)),
            Some(Err(Stop::WaitEither(first, second))) => {
                End::Blocked(Some(if self.is_outer(first) { first } else { second }))
            }
            Some(Err(_)) => End::GivenUp,
            None => End::Blocked(None),
        }
    }

    /// None if the term has no outer variable. Otherwise that variable, unless the term is too large to tell.
    fn outer_variable(&mut self, term: Word) -> Option<Option<Word>> {
        let mut todo = vec![term];
        while let Some(term) = todo.pop().map(|term| self.heap().deref(term)) {
            if term.is_pointer() && self.is_outer(term) {
                match self.heap().groundness(term, GROUND_CHECK) {
                    Groundness::Ground => {}
                    Groundness::Lacks(var) => return Some(Some(var)),
                    Groundness::TooLarge => return Some(None),
                }
            } else if term.is_compound() && !self.step() {
                return Some(None);
            } else {
                todo.extend(self.heap().args(term));
            }
        }
        None
    }

    fn if_then_else(&mut self, parts: &[Word], rest: Word, policy: Policy) -> Progress {
        let mut branch = parts[1];
        for test in self.heap().items(parts[0]).0 {
            let (Task::Builtin(id), args) = Task::of(self.heap(), test) else { return Break(End::Blocked(None)) };
            match self.builtin(id, &args, policy) {
                End::Success => {}
                End::Failure => {
                    branch = parts[2];
                    break;
                }
                end => return Break(end),
            }
        }
        let goals = self.heap().items(branch).0;
        Continue(prepend(self.heap(), &goals, rest))
    }

    fn cut(&mut self, level: Word, rest: Word, policy: Policy) -> Progress {
        let Some(level) = level.as_int().map(|level| level as usize) else { return Continue(rest) };
        Break(match self.search(rest, policy) {
            End::Failure => End::Cut(level),
            End::Cut(other) => End::Cut(level.min(other)),
            end => end,
        })
    }

    /// Searches on from one alternative of the choice at `level`. Gives the end of that choice, unless the
    /// next alternative is to be tried.
    fn alternative(&mut self, goals: Word, level: usize, policy: Policy) -> Option<End> {
        match self.search(goals, policy) {
            End::Failure => None,
            // The choice that it cut to had no alternative left, and is gone.
            End::Cut(other) if other > level => None,
            End::Cut(other) if other == level => Some(End::Failure),
            end => Some(end),
        }
    }

    /// Unifies `term` with each value in turn.
    fn each_value(
        &mut self,
        term: Word,
        mut next: impl FnMut(&mut Self) -> Option<Word>,
        rest: Word,
        policy: Policy,
    ) -> Progress {
        let (start, level) = (self.heap().moment(), self.steps);
        while let Some(value) = next(self) {
            let goals = equate(self.heap(), &[(term, value)], rest);
            if let Some(end) = self.alternative(goals, level, policy) {
                return Break(end);
            }
            self.heap().return_to(start);
        }
        Break(End::Failure)
    }

    /// The one pure built-in that chooses counts from its first argument to its second.
    fn enumerate(&mut self, args: &[Word], rest: Word, policy: Policy) -> Progress {
        let Some(mut range) = args[0].as_int().zip(args[1].as_int()).map(|(low, high)| low..=high) else {
            return Break(End::GivenUp);
        };
        self.each_value(args[2], |_| range.next().map(Word::int), rest, policy)
    }

    /// `goals` starts with the call.
    fn call(&mut self, version: VersionId, args: &[Word], goals: Word, policy: Policy) -> Progress {
        let (analysis, _) = self.runtime.program();
        let (definition, plan) = (analysis.definition_of(version), &analysis[version]);
        let (table, name) = (definition.indexed.clone(), definition.key.functor.name());
        let (is_pure, has_rules) = (plan.pure, !plan.clauses.is_empty());
        let cuts = plan.clauses.iter().any(|flat| flat.level.is_some());
        let only_commits = cuts && plan.clauses.iter().all(|flat| commits_last(flat, analysis));
        let (goal, rest) = (self.heap().arg(goals, 0), self.heap().arg(goals, 1));
        match (table, policy) {
            (Some(_), _) if has_rules => self.block(goals, None, policy),
            (Some(table), _) => {
                let (head, mut facts) = (self.heap().compound(name, args), table.clauses());
                self.each_value(head, |this| Some(facts.next()?.load(this.heap()).0), rest, policy)
            }
            // What has been bound in hope, Prolog might bind only after this call.
            (None, Policy::Hope) if !is_pure => match self.solve_in_isolation(goal) {
                End::Blocked(var) => self.block(goals, var, policy),
                // It may succeed more than once.
                End::Success => self.block(goals, None, policy),
                end => Break(end),
            },
            (None, Policy::Collect) if cuts && !(only_commits && self.is_independent(goal, rest)) => {
                let end = self.tentatively(|this| {
                    let collect = Task::Collect.goal(this.heap(), &[]);
                    let goals = prepend(this.heap(), &[goal, collect], rest);
                    this.solve(goals, Policy::Stop)
                });
                if let End::Blocked(var) = end { self.block(goals, var, policy) } else { Break(end) }
            }
            (None, _) => self.clauses(version, args, rest, policy),
        }
    }

    /// Solves a goal to which every variable is outer.
    fn solve_in_isolation(&mut self, goal: Word) -> End {
        let (top, goals) = (self.heap().top(), self.heap().cons(goal, Word::NIL));
        let base = std::mem::replace(&mut self.base, top);
        let end = self.tentatively(|this| this.solve(goals, Policy::Stop));
        self.base = base;
        end
    }

    /// Whether it makes no difference to the other goals which answer a goal gives.
    fn is_independent(&mut self, goal: Word, others: Word) -> bool {
        self.own_variables(goal).is_some_and(|own| {
            own.is_empty()
                || self.own_variables(others).is_some_and(|theirs| own.iter().all(|var| !theirs.contains(var)))
        })
    }

    fn clauses(&mut self, version: VersionId, args: &[Word], rest: Word, policy: Policy) -> Progress {
        let (start, level, count) = (self.heap().moment(), self.steps, self.runtime.program().0[version].clauses.len());
        for index in 0..count {
            let flat = self.runtime.program().0[version].clauses[index].clone();
            self.steps += index % 2;
            if let Some(mut goals) =
                self.enter(&flat, &flat.body, args, (policy == Policy::Stop).then_some(level), rest)
            {
                if policy != Policy::Hope {
                    let equations = self.take_back_outer(start);
                    goals = equate(self.heap(), &equations, goals);
                }
                if index + 1 == count {
                    return Continue(goals);
                }
                if let Some(end) = self.alternative(goals, level, policy) {
                    return Break(end);
                }
            }
            self.heap().return_to(start);
        }
        Break(End::Failure)
    }
}

/// Whether a clause cuts at most as its last step. A call of such clauses succeeds if any of them would.
fn commits_last(flat: &FlatClause, analysis: &crate::analysis::Analysis) -> bool {
    let before = match &flat.body[..] {
        [before @ .., Step { goal: Goal::Cut, .. }] => before,
        whole => whole,
    };
    !before.iter().any(|step| analysis.may_cut(step))
}
