//! Control constructs, as simple goals and small predicates.

use std::sync::Arc;

use super::{Draft, Lowering, Piece, Setting, Spot};
use crate::analysis::body::{any_leaf, is_closed, junction};
use crate::analysis::{DefinitionId, Goal, If, Role, SIEVE_CLAUSES, Step, VersionId};
use crate::program::{Meaning, Schedule};
use crate::term::{Functor, Word, atoms};

/// How deep if-then-else may nest within one flat clause before it becomes a predicate.
const INLINE_DEPTH: usize = 24;
/// Each call saves every live variable, so a body of more steps than this goes on in stretches.
const LONG_BODY: usize = 1500;
/// The most goals in a stretch, and the most variables that it may share.
const STRETCH: (usize, usize) = (128, 1000);

/// A goal with its setting.
type Placed = (Word, Setting);

/// A cut or a soft cut, given its level.
type Commit = fn(Word) -> Piece;

/// One branch of a disjunction. A condition is followed by its kind of cut.
struct Branch {
    condition: Option<(Placed, Commit)>,
    body: Placed,
}

impl Branch {
    /// Whether its condition is followed by a full cut.
    fn commits(&self) -> bool {
        self.condition.is_some_and(|(_, cut)| matches!(cut(Word::NIL), Piece::Cut(_)))
    }
}

impl Lowering<'_> {
    pub(super) fn control(&mut self, goal: Word, functor: Functor, setting: Setting) -> Vec<Piece> {
        let args: Vec<Placed> = (0..functor.arity()).map(|index| self.argument(goal, index, setting)).collect();
        let words: Vec<Word> = args.iter().map(|arg| arg.0).collect();
        let (succeed, fail) = (Word::TRUE, Word::atom(atoms::FAIL));
        // The steps of `\+ Goal` have the place of Goal, and are shown as the whole.
        let whole =
            |(inner, own): Placed| (inner, Setting { spot: Spot { goal: setting.spot.goal, ..own.spot }, ..own });
        match functor.name() {
            atoms::TRUE => {}
            atoms::FAIL | atoms::FALSE => self.fail(setting),
            atoms::CUT => return vec![Piece::Cut(setting.level)],
            atoms::COMMA if self.steps.len() >= LONG_BODY => return self.stretch((goal, setting)),
            atoms::COMMA => return args.iter().map(|&(goal, setting)| Piece::Goal(goal, setting)).collect(),
            atoms::EQUALS => self.emit(Goal::Unify, &words, setting.spot),
            atoms::COLON => match words[0].as_atom() {
                Some(module) if !words[1].is_var() => {
                    return vec![Piece::Goal(words[1], Setting { module, ..args[1].1 })];
                }
                _ => self.meta(&[goal], setting),
            },
            atoms::CALL => return self.known_call(args[0], &words[1..], setting),
            atoms::PART => {
                let part = DefinitionId(words[0].value() as u32);
                self.emit(Goal::Call(part, VersionId::default()), &words[1..], setting.spot);
            }
            atoms::NOT_PROVABLE | atoms::NOT => {
                match self.negated_membership(words[0], Setting { variable_cuts: false, ..whole(args[0]).1 }) {
                    Some(pieces) => return pieces,
                    None => self.committed(whole(args[0]), fail, succeed),
                }
            }
            atoms::ONCE => self.committed(whole(args[0]), succeed, fail),
            atoms::IGNORE => self.committed(whole(args[0]), succeed, succeed),
            atoms::FORALL => return self.forall(&words, setting),
            atoms::CATCH => return self.catch(&args, setting),
            atoms::FINDALL if self.is_new_result(goal, setting) => return self.collection(goal, setting),
            atoms::FINDALL => self.findall(goal, &args, setting),
            _ => self.disjunction(goal, setting),
        }
        Vec::new()
    }

    /// Makes a part of the first goals of a conjunction.
    fn stretch(&mut self, mut rest: Placed) -> Vec<Piece> {
        let (mut goals, setting) = (Vec::new(), rest.1);
        while goals.len() < STRETCH.0 && self.heap.matches::<2>(rest.0, atoms::COMMA).is_some() {
            goals.push(self.argument(rest.0, 0, rest.1));
            rest = self.argument(rest.0, 1, rest.1);
        }
        let whole = self.heap.list(&goals.iter().map(|goal| goal.0).collect::<Vec<_>>());
        let mut head = self.scope.shared(&self.heap, whole);
        head.extend(goals.iter().any(|goal| self.cuts(goal.0, setting)).then_some(setting.level));
        let mut pieces: Vec<Piece> = goals.into_iter().map(|(goal, setting)| Piece::Goal(goal, setting)).collect();
        if head.len() <= STRETCH.1 {
            let (owner, level) = (self.part(Role::Part, head.len()), self.heap.var());
            self.analysis.definitions[owner.0 as usize].cuts_caller = head.contains(&setting.level);
            let call = vec![Piece::Goal(self.part_goal(owner, &head), setting)];
            let body = std::mem::replace(&mut pieces, call);
            self.drafts.push_back(Draft { owner, head, body, level, spot: setting.spot });
        }
        pieces.push(Piece::Goal(rest.0, rest.1));
        pieces
    }

    /// A failure-driven loop runs in full.
    fn fail(&mut self, setting: Setting) {
        if self
            .steps
            .iter()
            .any(|step| matches!(step.goal, Goal::Call(..) | Goal::Meta(_) | Goal::Late(_) | Goal::If(_)))
        {
            self.emit(Goal::Drain, &[], setting.spot);
        }
        self.emit(Goal::Fail, &[], setting.spot);
    }

    pub(super) fn meta(&mut self, args: &[Word], setting: Setting) {
        let module = if setting.module == atoms::SYSTEM { atoms::USER } else { setting.module };
        self.emit(Goal::Meta(module), args, setting.spot);
    }

    /// A variable, or a number that is an error once it is reached.
    pub(super) fn unknown_goal(&mut self, goal: Word, setting: Setting) -> Vec<Piece> {
        if !goal.is_var() || !setting.variable_cuts {
            self.meta(&[goal], setting);
            return Vec::new();
        }
        let is_cut = self.heap.named("==", &[goal, atoms::CUT.into()]);
        let tests = self.block(&[Piece::Goal(is_cut, setting)]);
        let then = self.block(&[Piece::Cut(setting.level)]);
        let otherwise = self.block(&[Piece::Goal(goal, Setting { variable_cuts: false, ..setting })]);
        self.emit(Goal::If(Arc::new(If { tests, then, otherwise })), &[], setting.spot);
        Vec::new()
    }

    /// `goal` as `call/1` would run it, with its cuts kept inside.
    pub(super) fn opaque(&mut self, (goal, setting): Placed) -> Vec<Piece> {
        // What a variable is bound to at the call decides the shape of the body.
        if !is_closed(&self.heap, goal) {
            self.meta(&[goal], setting);
            return Vec::new();
        }
        if !self.cuts(goal, Setting { variable_cuts: false, ..setting }) {
            return vec![Piece::Goal(goal, setting)];
        }
        let args = self.scope.shared(&self.heap, goal);
        let (owner, level) = (self.part(Role::Scope, args.len()), self.heap.var());
        let body = vec![Piece::Goal(goal, Setting { level, ..setting })];
        self.drafts.push_back(Draft { owner, head: args.clone(), body, level, spot: setting.spot });
        vec![Piece::Goal(self.part_goal(owner, &args), setting)]
    }

    pub(super) fn cuts(&self, body: Word, setting: Setting) -> bool {
        any_leaf(&self.heap, body, |goal| goal == atoms::CUT.into() || goal.is_var() && setting.variable_cuts)
    }

    fn called(&mut self, goal: Word) -> Word {
        self.heap.compound(atoms::CALL, &[goal])
    }

    /// `( call(Goal) -> Then ; Otherwise )`.
    fn committed(&mut self, (goal, setting): Placed, then: Word, otherwise: Word) {
        let condition = if is_closed(&self.heap, goal) { goal } else { self.called(goal) };
        let branch = self.heap.compound(atoms::ARROW, &[condition, then]);
        let whole = self.heap.compound(atoms::SEMICOLON, &[branch, otherwise]);
        self.disjunction(whole, setting);
    }

    fn forall(&mut self, args: &[Word], setting: Setting) -> Vec<Piece> {
        let is_simple =
            args[0].is_callable() && junction(&self.heap, args[0]).is_none() && args[0] != atoms::CUT.into();
        let (generator, action) = (
            if is_simple { args[0] } else { self.called(args[0]) },
            self.heap.compound(atoms::NOT_PROVABLE, &[args[1]]),
        );
        let counterexample = self.heap.compound(atoms::COMMA, &[generator, action]);
        vec![Piece::Goal(self.heap.compound(atoms::NOT_PROVABLE, &[counterexample]), setting)]
    }

    /// `'$catch'/3` succeeds once, and again with its last argument bound when it catches a ball.
    fn catch(&mut self, args: &[Placed], setting: Setting) -> Vec<Piece> {
        let (exited, caught) = (self.heap.var(), self.heap.var());
        let enter = self.heap.named("$catch", &[args[1].0, exited, caught]);
        self.pieces(&[Piece::Goal(enter, setting)]);
        let (untouched, exit) = (self.heap.named("var", &[caught]), self.heap.named("$exit_catch", &[exited]));
        let (goal, recovery) = (self.called(args[0].0), self.called(args[2].0));
        let guarded = self.heap.compound(atoms::COMMA, &[goal, exit]);
        let branch = self.heap.compound(atoms::ARROW, &[untouched, guarded]);
        vec![Piece::Goal(self.heap.compound(atoms::SEMICOLON, &[branch, recovery]), setting)]
    }

    /// Whether the list of a `findall/3` is a variable that nothing has seen yet.
    fn is_new_result(&self, findall: Word, setting: Setting) -> bool {
        let result = self.heap.arg(findall, 2);
        let is_new = result.is_var()
            && self.scope.known(result).is_none()
            && self.heap.occurrences(findall).get(&result) == Some(&1);
        is_new && self.may_run_ahead(setting)
    }

    fn may_run_ahead(&self, setting: Setting) -> bool {
        setting.module != atoms::SYSTEM && self.analysis[self.owner].schedule == Schedule::Andorra
    }

    /// Such a `findall/3` is a function of its other variables. As a call, it is pure once those are ground.
    fn collection(&mut self, findall: Word, setting: Setting) -> Vec<Piece> {
        let (mut head, result) = (self.scope.shared(&self.heap, findall), self.heap.arg(findall, 2));
        head.retain(|&var| var != result);
        head.push(result);
        let (owner, level) = (self.part(Role::Scope, head.len()), self.heap.var());
        self.analysis.definitions[owner.0 as usize].has_output = true;
        let call = Piece::Goal(self.part_goal(owner, &head), setting);
        self.drafts.push_back(Draft {
            owner,
            head,
            body: vec![Piece::Goal(findall, setting)],
            level,
            spot: setting.spot,
        });
        vec![call]
    }

    fn findall(&mut self, whole: Word, args: &[Placed], setting: Setting) {
        let (template, result) = (args[0].0, args[2].0);
        let mut shared = self.scope.shared(&self.heap, whole);
        // A variable of the result is not the goal's own, even if nothing else mentions it.
        shared.extend(self.heap.variables(result));
        let searched = self.heap.cons(template, args[1].0);
        let shared: rustc_hash::FxHashSet<Word> = shared.into_iter().collect();
        let mut inputs = self.heap.variables(searched);
        inputs.retain(|var| shared.contains(var));
        let with = |last: Word| [&inputs[..], &[last]].concat();

        let (solve, gather) = (self.part(Role::Part, inputs.len() + 1), self.part(Role::Scope, inputs.len() + 1));
        let [bag, solution, level] = [(); 3].map(|()| self.heap.var());
        let keep = self.heap.named("$keep", &[bag, solution]);
        // The template comes last, so that the goal's own variables are seen to be new.
        let give = self.heap.compound(atoms::EQUALS, &[solution, template]);
        let any_order = self.heap.compound(atoms::ANY_ORDER, &[Word::NIL]);
        let order = if self.heap.first_var(template).is_none() { any_order } else { Word::TRUE };
        let each = [self.part_goal(solve, &with(solution)), order, keep, atoms::FAIL.into()];
        let clauses = [
            (solve, with(solution), vec![Piece::Goal(self.called(args[1].0), args[1].1), Piece::Goal(give, setting)]),
            (gather, with(bag), each.map(|goal| Piece::Goal(goal, setting)).to_vec()),
            (gather, with(bag), Vec::new()),
        ];
        self.drafts.extend(clauses.map(|(owner, head, body)| Draft { owner, head, body, level, spot: setting.spot }));

        let (open, close) =
            (self.heap.named("$open_bag", &[result, bag]), self.heap.named("$close_bag", &[bag, result]));
        let goals = [open, self.part_goal(gather, &with(bag)), close];
        self.pieces(&goals.map(|goal| Piece::Goal(goal, setting)));
        self.emit(Goal::Collected(solve), &with(result), Spot::default());
    }

    /// The first branch of `goal`, and the rest if there is any.
    fn first_branch(&self, goal: Word, setting: Setting) -> (Branch, Option<Placed>) {
        let is_or = [atoms::SEMICOLON, atoms::BAR].iter().any(|&name| self.heap.matches::<2>(goal, name).is_some());
        let (first, setting, rest) = match is_or {
            true => (self.heap.arg(goal, 0), self.argument(goal, 0, setting).1, Some(self.argument(goal, 1, setting))),
            false => (goal, setting, None),
        };
        let cut: Commit = match self.heap.functor(first).map(Functor::parts) {
            Some((atoms::ARROW, 2)) => Piece::Cut,
            Some((atoms::SOFT_ARROW, 2)) => Piece::SoftCut,
            _ => return (Branch { condition: None, body: (first, setting) }, rest),
        };
        (
            Branch { condition: Some((self.argument(first, 0, setting), cut)), body: self.argument(first, 1, setting) },
            rest,
        )
    }

    fn is_simple_test(&mut self, (condition, setting): Placed) -> bool {
        self.heap.operands(condition, atoms::COMMA).into_iter().all(|test| {
            let meaning = self.heap.functor(test).map(|functor| self.meaning(setting.module, functor));
            matches!(meaning, Some(Meaning::Builtin(id)) if self.database.builtins[id].binds_nothing())
                && !self.is_impure(test)
        })
    }

    fn disjunction(&mut self, goal: Word, setting: Setting) {
        let (first, mut rest) = self.first_branch(goal, setting);
        if let Some((condition, _)) = first.condition.filter(|_| self.depth < INLINE_DEPTH) {
            let branches = [first.body, rest.unwrap_or((atoms::FAIL.into(), setting))];
            if self.is_simple_test(condition) {
                let tests = self.block(&[Piece::Goal(condition.0, condition.1)]);
                return self.inline_if(tests, branches, setting);
            }
            if first.commits() && self.can_stand_apart(condition, branches) {
                let tests = self.decide_apart(condition);
                return self.inline_if(tests, branches, setting);
            }
        }
        let mut branches = vec![first];
        // A condition commits only among the branches from its own on, and tests are better inline.
        while let Some((goal, setting)) = rest {
            let (branch, further) = self.first_branch(goal, setting);
            let whole = Branch { condition: None, body: (goal, setting) };
            let fits = match branch.condition {
                Some((condition, _)) => branches[0].condition.is_some() && !self.is_simple_test(condition),
                None => branches[0].condition.is_none(),
            };
            rest = further.filter(|_| fits && branches.len() + 1 < SIEVE_CLAUSES);
            branches.push(if fits && rest.is_some() == further.is_some() { branch } else { whole });
        }
        branches.retain(|branch| branch.condition.is_some() || branch.body.0 != atoms::FAIL.into());
        self.branching_part(&self.scope.shared(&self.heap, goal), setting, &branches);
    }

    /// Whether a condition is worth deciding by itself: it calls a predicate, hands nothing on to the branches,
    /// and may be ground long before they are, as in `( same_row(I, J) -> X =\= Y ; true )`.
    fn can_stand_apart(&mut self, (condition, setting): Placed, branches: [Placed; 2]) -> bool {
        let inputs = self.scope.shared(&self.heap, condition);
        let has_others =
            |(branch, _): Placed| self.scope.shared(&self.heap, branch).iter().any(|var| !inputs.contains(var));
        let fails = |(branch, _): Placed| branch == atoms::FAIL.into() || branch == atoms::FALSE.into();
        let is_apart = inputs.iter().all(|&var| self.scope.known(var).is_some())
            && branches.into_iter().any(has_others)
            && !branches.into_iter().any(fails);
        is_apart
            && self.may_run_ahead(setting)
            && self.heap.operands(condition, atoms::COMMA).into_iter().any(|goal| {
                let meaning = self.heap.functor(goal).map(|functor| self.meaning(setting.module, functor));
                matches!(meaning, Some(Meaning::Predicate(_))) || self.is_choice_of_tests((goal, setting))
            })
    }

    /// Calls a function from the variables of a condition to its truth. Gives the test of that.
    fn decide_apart(&mut self, (condition, setting): Placed) -> Vec<Step> {
        let (mut args, truth) = (self.scope.shared(&self.heap, condition), self.heap.var());
        args.push(truth);
        let unseen = Setting { spot: Spot::default(), ..setting };
        let [yes, no] =
            [Word::TRUE, Word::NIL].map(|value| (self.heap.compound(atoms::EQUALS, &[truth, value]), unseen));
        let condition = Some(((condition, setting), Piece::Cut as Commit));
        let owner = self.branching_part(
            &args,
            setting,
            &[Branch { condition, body: yes }, Branch { condition: None, body: no }],
        );
        self.analysis.definitions[owner.0 as usize].has_output = true;
        let test = self.heap.named("==", &[truth, Word::TRUE]);
        let tests = self.block(&[Piece::Goal(test, Setting { module: atoms::SYSTEM, ..unseen })]);
        tests.into_iter().map(|test| Step { written: None, ..test }).collect()
    }

    /// Whether a goal is a disjunction of tests.
    pub(super) fn is_choice_of_tests(&mut self, (goal, setting): Placed) -> bool {
        let options = self.heap.operands(goal, atoms::SEMICOLON);
        (2..SIEVE_CLAUSES).contains(&options.len())
            && options.into_iter().all(|test| self.is_simple_test((test, setting)))
    }

    /// Such a disjunction, before a cut. The first test that holds is the only one that counts, so
    /// it needs no choice point.
    pub(super) fn first_test(&mut self, (goal, setting): Placed) {
        let (mut branches, mut rest) = (Vec::new(), Some((goal, setting)));
        while let Some((goal, setting)) = rest {
            let (branch, further) = self.first_branch(goal, setting);
            branches.push(Branch { condition: Some((branch.body, Piece::Cut)), body: (Word::TRUE, setting) });
            rest = further;
        }
        self.branching_part(&self.scope.shared(&self.heap, goal), setting, &branches);
    }

    fn inline_if(&mut self, tests: Vec<Step>, branches: [Placed; 2], setting: Setting) {
        self.depth += 1;
        let [then, otherwise] = branches.map(|(goal, setting)| self.block(&[Piece::Goal(goal, setting)]));
        self.depth -= 1;
        self.emit(Goal::If(Arc::new(If { tests, then, otherwise })), &[], setting.spot);
    }

    /// Calls a new predicate with one clause for each branch.
    fn branching_part(&mut self, args: &[Word], setting: Setting, branches: &[Branch]) -> DefinitionId {
        let mut args = args.to_vec();
        if branches.iter().any(|branch| self.cuts(branch.body.0, setting)) {
            args.push(setting.level);
        }
        let is_choice = branches.iter().all(|branch| branch.condition.is_none());
        let owner = self.part(if is_choice { Role::Part } else { Role::Scope }, args.len());
        self.analysis.definitions[owner.0 as usize].cuts_caller = args.contains(&setting.level);
        for branch in branches {
            let (level, mut body) = (self.heap.var(), Vec::new());
            if let Some(((goal, setting), cut)) = branch.condition {
                let setting = Setting { variable_cuts: false, ..setting };
                let goal = if self.cuts(goal, setting) { self.called(goal) } else { goal };
                body.extend([Piece::Goal(goal, setting), cut(level)]);
            }
            body.push(Piece::Goal(branch.body.0, branch.body.1));
            self.drafts.push_back(Draft { owner, head: args.clone(), body, level, spot: branch.body.1.spot });
        }
        self.emit(Goal::Call(owner, VersionId::default()), &args, setting.spot);
        owner
    }
}
