//! Groundness with dependencies, in the domain Def (Armstrong, Marriott, Schachte and
//! Søndergaard, 1998): facts of the form "this is ground once those are".
//!
//! A *probe* assumes that some arguments are ground and asks what follows. Up to 64 probes run at
//! once, one in each bit of a word. Up to six arguments they cover every subset, and the domain
//! is exact; beyond that they cover the smallest and the largest subsets.

use super::{Term, Var};

/// The probes under which something is ground.
pub type Probes = u64;

pub const ALWAYS: Probes = !0;

/// The arguments that each probe assumes, as bits. Spare probes assume nothing.
fn assumptions(arity: usize) -> Vec<u64> {
    if arity <= 6 {
        return (0..1 << arity).collect();
    }
    let arity = arity.min(63);
    let singles = (0..arity).map(|position| 1 << position);
    let all_but_one = singles.clone().map(|single| ((1 << arity) - 1) ^ single);
    let pairs = (0..arity).flat_map(|first| (0..first).map(move |second| 1 << first | 1 << second));
    [0].into_iter().chain(singles).chain(all_but_one).chain(pairs).take(64).collect()
}

/// For each argument, the probes that assume it.
pub fn seeds(arity: usize) -> Vec<Probes> {
    let assumptions = assumptions(arity);
    let assumes = |probe: usize, position: usize| position < 64 && assumptions[probe] >> position & 1 == 1;
    let seed =
        |position| (0..assumptions.len()).filter(|&probe| assumes(probe, position)).map(|probe| 1 << probe).sum();
    (0..arity).map(seed).collect()
}

/// How the arguments of a call depend on each other.
#[derive(Clone, Debug, PartialEq)]
pub struct Dependencies {
    /// For each argument, the probes under which it is ground.
    table: Vec<Probes>,
    /// The same as implications: the smallest sets of arguments that make another ground.
    implications: Vec<(u64, usize)>,
}

impl Dependencies {
    pub fn new(table: Vec<Probes>) -> Dependencies {
        let assumptions = assumptions(table.len());
        let mut implications = Vec::new();
        for (position, &probes) in table.iter().enumerate() {
            let first = implications.len();
            for (probe, &assumed) in assumptions.iter().enumerate() {
                let is_trivial = position < 64 && assumed >> position & 1 == 1;
                let is_implied = || implications[first..].iter().any(|&(known, _)| known & !assumed == 0);
                if probes >> probe & 1 == 1 && !is_trivial && !is_implied() {
                    implications.push((assumed, position));
                }
            }
        }
        Dependencies { table, implications }
    }

    pub fn ground_at(ground: &[bool]) -> Dependencies {
        let table =
            seeds(ground.len()).into_iter().zip(ground).map(|(seed, &ground)| if ground { ALWAYS } else { seed });
        Dependencies::new(table.collect())
    }

    pub fn unknown(arity: usize) -> Dependencies {
        Dependencies::new(seeds(arity))
    }

    pub fn table(&self) -> &[Probes] {
        &self.table
    }

    /// Whether all that `other` says is true here too.
    pub fn implies(&self, other: &Dependencies) -> bool {
        self.table.iter().zip(&other.table).all(|(own, other)| other & !own == 0)
    }

    /// Each implication, as the arguments that it needs and the position that it concludes.
    fn over<'a>(&'a self, args: &'a [Term]) -> impl Iterator<Item = (Vec<Var>, usize)> + 'a {
        self.implications.iter().map(move |&(assumed, position)| {
            let needed = args.iter().take(64).enumerate().filter(|(index, _)| assumed >> index & 1 == 1);
            (needed.flat_map(|(_, arg)| arg.vars()).collect(), position)
        })
    }
}

/// What the success of a predicate says of its arguments.
#[derive(Clone, PartialEq)]
pub struct Success {
    /// Holds whenever the assumed arguments become ground, even later.
    pub lasting: Dependencies,
    /// Holds if they were ground at the call. A copy is ground only if its original was.
    pub at_call: Dependencies,
}

impl Success {
    pub fn never(arity: usize) -> Success {
        let all = Dependencies::new(vec![ALWAYS; arity]);
        Success { lasting: all.clone(), at_call: all }
    }
}

/// What is known of the variables of one clause, at one point in it.
#[derive(Clone)]
pub struct State {
    ground: Vec<Probes>,
    /// Once all of the first variables are ground, so are the second.
    implications: Vec<(Vec<Var>, Vec<Var>)>,
    /// For each variable, the implications that need it.
    needed_by: Vec<Vec<usize>>,
    /// Whether the probes assume their arguments ground from the start, and not just in the end.
    at_call: bool,
}

impl State {
    /// Beyond this many implications, call patterns say only what is ground.
    const PROBED_IMPLICATIONS: usize = 400;

    pub fn new(vars: usize, at_call: bool) -> State {
        State { ground: vec![0; vars], implications: Vec::new(), needed_by: vec![Vec::new(); vars], at_call }
    }

    fn all(&self, vars: &[Var]) -> Probes {
        let mut probes = ALWAYS;
        for var in vars {
            probes &= self.ground[var.0];
            if probes == 0 {
                break;
            }
        }
        probes
    }

    pub fn probes(&self, term: &Term) -> Probes {
        let mut probes = ALWAYS;
        term.each_var(&mut |var| probes &= self.ground[var.0]);
        probes
    }

    pub fn is_ground(&self, term: &Term) -> bool {
        self.probes(term) == ALWAYS
    }

    pub fn set(&mut self, vars: &[Var], probes: Probes) {
        let mut todo = Vec::new();
        Self::raise(&mut self.ground, &self.needed_by, vars, probes, &mut todo);
        while let Some(index) = todo.pop() {
            let (needed, concluded) = &self.implications[index];
            let probes = self.all(needed);
            Self::raise(&mut self.ground, &self.needed_by, concluded, probes, &mut todo);
        }
    }

    fn raise(ground: &mut [Probes], needed_by: &[Vec<usize>], vars: &[Var], probes: Probes, todo: &mut Vec<usize>) {
        for var in vars.iter().filter(|_| probes != 0) {
            if probes & !ground[var.0] != 0 {
                ground[var.0] |= probes;
                todo.extend(&needed_by[var.0]);
            }
        }
        todo.sort_unstable();
        todo.dedup();
    }

    /// Nothing after a failure is reached, so anything may be said of it.
    pub fn fail(&mut self) {
        self.ground.fill(ALWAYS);
    }

    pub fn imply(&mut self, needed: Vec<Var>, concluded: Vec<Var>) {
        let probes = self.all(&needed);
        self.set(&concluded, probes);
        if self.all(&concluded) != ALWAYS {
            needed.iter().for_each(|var| self.needed_by[var.0].push(self.implications.len()));
            self.implications.push((needed, concluded));
        }
    }

    /// The probes under which `vars` are ground at this very point.
    pub fn now(&self, vars: &[Var]) -> Probes {
        match self.all(vars) {
            probes if self.at_call || probes == ALWAYS => probes,
            _ => 0,
        }
    }

    pub fn unify(&mut self, left: &Term, right: &Term) {
        match (left, right) {
            (Term::Compound(f, xs), Term::Compound(g, ys)) if f == g => {
                xs.iter().zip(ys.iter()).for_each(|(x, y)| self.unify(x, y))
            }
            _ => {
                self.imply(left.vars(), right.vars());
                self.imply(right.vars(), left.vars());
            }
        }
    }

    pub fn assume(&mut self, dependencies: &Dependencies, args: &[Term]) {
        for (needed, position) in dependencies.over(args) {
            self.imply(needed, args[position].vars());
        }
    }

    /// Applies what holds at the call, to the positions that are `wanted`.
    pub fn conclude(&mut self, dependencies: &Dependencies, args: &[Term], wanted: impl Fn(usize) -> bool) {
        let found = dependencies.over(args).filter(|(_, position)| wanted(*position));
        let conclusions: Vec<_> = found.map(|(needed, position)| (self.now(&needed), position)).collect();
        for (probes, position) in conclusions {
            self.set(&args[position].vars(), probes);
        }
    }

    /// Runs two branches, and keeps what both make ground.
    pub fn either(&mut self, mut branch: impl FnMut(&mut State, bool)) {
        let (before, known) = (self.ground.clone(), self.implications.len());
        branch(self, true);
        self.retract(known);
        let first = std::mem::replace(&mut self.ground, before);
        branch(self, false);
        self.retract(known);
        self.ground.iter_mut().zip(first).for_each(|(second, first)| *second &= first);
    }

    fn retract(&mut self, known: usize) {
        for (needed, _) in self.implications.drain(known..) {
            needed.iter().for_each(|var| _ = self.needed_by[var.0].pop());
        }
    }

    /// The pattern of a call with these arguments.
    pub fn pattern(&mut self, args: &[Term]) -> Dependencies {
        let ground: Vec<bool> = args.iter().map(|arg| self.is_ground(arg)).collect();
        if ground.iter().filter(|ground| !**ground).count() < 2 || self.implications.len() > Self::PROBED_IMPLICATIONS {
            return Dependencies::ground_at(&ground);
        }
        let before = self.ground.clone();
        for (arg, seed) in args.iter().zip(seeds(args.len())) {
            self.set(&arg.vars(), seed);
        }
        let table = args.iter().map(|arg| self.probes(arg)).collect();
        self.ground = before;
        Dependencies::new(table)
    }
}

#[cfg(test)]
mod tests {
    use crate::fixtures::machine_with;
    use crate::program::Key;
    use crate::term::{Functor, atoms};

    const LIBRARY: &str = "digit(1). digit(2). maybe(1). maybe(_). same(X, X). apart(X, Y) :- X \\== Y.
    copy([], []). copy([X|Xs], [X|Ys]) :- copy(Xs, Ys). wide(A, _, _, _, _, _, _, A).";

    /// Whether the analysis finds that every sensitive test in `body` is reached with ground arguments.
    fn is_pure(body: &str) -> bool {
        let mut machine = machine_with(&format!("{LIBRARY} main :- {body}."));
        let version = machine.linker.predicate(&machine.database, Key::new(atoms::USER, Functor::named("main", 0)));
        machine.linker.analysis[version].pure
    }

    #[test]
    fn a_generator_grounds_only_if_every_clause_does() {
        assert!(is_pure("digit(X), digit(Y), apart(X, Y)"));
        assert!(!is_pure("digit(X), maybe(Y), apart(X, Y)"));
    }

    #[test]
    fn goals_to_the_right_do_not_count() {
        assert!(!is_pure("digit(X), apart(X, Y), digit(Y)"));
    }

    #[test]
    fn a_dependency_outlives_its_call() {
        assert!(is_pure("same(X, Y), digit(X), apart(Y, 1)"));
        assert!(is_pure("copy([A, B], Both), digit(A), digit(B), apart(Both, [])"));
        assert!(!is_pure("copy([A, _], Both), digit(A), apart(Both, [])"));
    }

    #[test]
    fn dependencies_are_found_beyond_the_arity_where_the_domain_is_exact() {
        assert!(is_pure("wide(X, _, _, _, _, _, _, Y), digit(X), apart(Y, 1)"));
        assert!(!is_pure("wide(X, Y, _, _, _, _, _, _), digit(X), apart(Y, 1)"));
    }

    #[test]
    fn an_if_then_else_grounds_what_both_branches_do() {
        assert!(is_pure("digit(X), ( X > 1 -> Y = a ; Y = b ), apart(Y, a)"));
        assert!(!is_pure("digit(X), ( X > 1 -> Y = a ; true ), apart(Y, a)"));
    }

    #[test]
    fn a_known_closure_is_seen_through() {
        assert!(is_pure("maplist(digit, [X, Y]), apart(X, Y)"));
        assert!(!is_pure("maplist(maybe, [X, Y]), apart(X, Y)"));
    }
}
