//! Higher-order calls whose closure is known at load time become first-order predicates, so that
//! the analysis sees through them.

use super::{Draft, Lowering, Piece, Setting};
use crate::analysis::Role;
use crate::analysis::body::Lambda;
use crate::program::Meaning;
use crate::term::{Atom, Functor, Word, atoms};

impl Lowering<'_> {
    /// `call(Closure, Extra...)`.
    pub(super) fn known_call(
        &mut self,
        (closure, inner): (Word, Setting),
        extra: &[Word],
        setting: Setting,
    ) -> Vec<Piece> {
        let setting = Setting { variable_cuts: false, ..setting };
        if let Some(lambda) = Lambda::read(&self.heap, closure) {
            return self.lambda(closure, &lambda, extra, setting);
        }
        if let Some([module, closure]) = self.heap.matches(closure, atoms::COLON)
            // An unknown goal of the library's is called in `user`, unless it keeps its qualifier.
            && let Some(module) = module.as_atom().filter(|&module| module != atoms::SYSTEM || !closure.is_var())
        {
            let call = self.heap.compound(atoms::CALL, &[&[closure], extra].concat());
            return vec![Piece::Goal(call, Setting { module, ..setting })];
        }
        let goal = if extra.is_empty() { Some(closure) } else { self.heap.extended(closure, extra) };
        match goal.filter(|_| self.heap.matches::<2>(closure, atoms::COLON).is_none()) {
            Some(goal) => self.opaque((goal, Setting { spot: inner.spot, ..setting })),
            None => {
                self.meta(&[&[closure], extra].concat(), setting);
                Vec::new()
            }
        }
    }

    /// A predicate's own variables are fresh at each call, which is the copy that a lambda needs.
    /// Only those that it shares with its clause are copied when it runs.
    fn lambda(&mut self, closure: Word, lambda: &Lambda, extra: &[Word], setting: Setting) -> Vec<Piece> {
        let free = self.heap.variables(lambda.free);
        let mut shared = self.scope.captured(&self.heap, closure);
        shared.retain(|var| !free.contains(var));
        let (originals, surplus) =
            (self.heap.vars(shared.len()), self.heap.vars(extra.len().saturating_sub(lambda.parameters.len())));
        let bound = &lambda.parameters[..lambda.parameters.len().min(extra.len())];
        let (formals, mut goals) = (self.heap.vars(bound.len()), Vec::new());
        if !shared.is_empty() {
            let lists = [&originals, &shared].map(|vars| self.heap.compound(atoms::MINUS, vars));
            goals.push(self.heap.compound(atoms::COPY_TERM, &lists));
        }
        goals.extend(
            formals
                .iter()
                .zip(bound)
                .map(|(&formal, &parameter)| self.heap.compound(atoms::EQUALS, &[parameter, formal])),
        );
        goals.push(self.heap.compound(atoms::CALL, &[&[lambda.body], &surplus[..]].concat()));

        let args = [&free[..], &shared, extra].concat();
        let (owner, level) = (self.part(Role::Part, args.len()), self.heap.var());
        let body = goals.into_iter().map(|goal| Piece::Goal(goal, setting)).collect();
        self.drafts.push_back(Draft {
            owner,
            head: [free, originals, formals, surplus].concat(),
            body,
            level,
            spot: setting.spot,
        });
        vec![Piece::Goal(self.part_goal(owner, &args), setting)]
    }

    /// The goals that stand for a call to the library, if it is one that we expand.
    pub(super) fn expansion(&mut self, goal: Word, setting: Setting) -> Option<Vec<Piece>> {
        let args: Vec<Word> = self.heap.args(goal).iter().map(|&arg| self.heap.deref(arg)).collect();
        let closure = *args.first()?;
        match self.heap.functor(goal)?.parts() {
            (atoms::MAPLIST, 2..) if closure.is_callable() => Some(self.traversal(closure, &args[1..], &[], setting)),
            (atoms::FOLDL, arity @ 4..) if closure.is_callable() => {
                Some(self.traversal(closure, &args[1..arity - 2], &args[arity - 2..], setting))
            }
            (atoms::LAMBDA, 2..) => {
                let closure = self.heap.compound(atoms::LAMBDA, &args[..2]);
                let lambda = Lambda::read(&self.heap, closure)?;
                Some(self.lambda(closure, &lambda, &args[2..], setting))
            }
            (atoms::ARG, 3) if self.counters.contains(&args[1]) => {
                let current = self.heap.var();
                let goals = [
                    self.heap.named("$as_it_is_now", &[args[1], current]),
                    self.heap.compound(atoms::ARG, &[args[0], current, args[2]]),
                ];
                Some(goals.map(|goal| Piece::Goal(goal, setting)).to_vec())
            }
            (name, 3)
                if name == Atom::new("string_concat") && args[2].is_var() && self.scope.known(args[2]).is_none() =>
            {
                Some(vec![Piece::Goal(self.heap.named("$new_string_concat", &args), setting)])
            }
            (atoms::PHRASE, 2 | 3) if self.is_non_terminal(closure, setting) => {
                let lists = [args[1], args.get(2).copied().unwrap_or(Word::NIL)];
                let goals = [self.heap.named("$list_or_partial", &lists), self.heap.extended(closure, &lists)?];
                Some(goals.map(|goal| Piece::Goal(goal, setting)).to_vec())
            }
            (name, 2) => self.constraint(goal, name, setting),
            _ => None,
        }
    }

    fn is_non_terminal(&mut self, body: Word, setting: Setting) -> bool {
        let Some((name, arity)) = self.heap.functor(body).map(Functor::parts) else { return false };
        matches!(self.meaning(setting.module, Functor::new(name, arity + 2)), Meaning::Predicate(_))
    }

    /// `maplist` over `lists`, or `foldl` if there are `ends` to accumulate between.
    fn traversal(&mut self, closure: Word, lists: &[Word], ends: &[Word], setting: Setting) -> Vec<Piece> {
        let captured = self.scope.captured(&self.heap, closure);
        let owner = self.part(Role::Part, captured.len() + lists.len() + ends.len());
        let (items, rests) = (self.heap.vars(lists.len()), self.heap.vars(lists.len()));
        let cells: Vec<Word> = items.iter().zip(&rests).map(|(&item, &rest)| self.heap.cons(item, rest)).collect();
        let [before, between, after, level] = [(); 4].map(|()| self.heap.var());
        let pair = |first: Word, second: Word| [first, second][..ends.len()].to_vec();
        let args = |lists: &[Word], ends: &[Word]| [lists, &captured, ends].concat();

        let step = self.heap.compound(atoms::CALL, &[vec![closure], items, pair(before, between)].concat());
        let next = self.part_goal(owner, &args(&rests, &pair(between, after)));
        let clauses = [
            (args(&vec![Word::NIL; lists.len()], &pair(after, after)), Vec::new()),
            (args(&cells, &pair(before, after)), vec![Piece::Goal(step, setting), Piece::Goal(next, setting)]),
        ];
        self.drafts.extend(clauses.map(|(head, body)| Draft { owner, head, body, level, spot: setting.spot }));
        vec![Piece::Goal(self.part_goal(owner, &args(lists, ends)), setting)]
    }
}
