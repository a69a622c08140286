//! Clauses as the analysis and the compiler see them: straight lines of simple goals.
//!
//! The only control left is the cut and the if-then-else on tests that bind nothing. Every other
//! construct has become a small predicate of its own.

use std::sync::Arc;

use crate::program::{BuiltinId, Key};
use crate::syntax::Place;
use crate::term::{Atom, Functor, Stored, Word};

/// A variable of one clause.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Var(pub usize);

/// A predicate, or a construct that was turned into one.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct DefinitionId(pub u32);

/// A definition, for one call pattern.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct VersionId(pub u32);

/// Trees of these are kept small, so recursion over them is safe; the rest is a template.
#[derive(Clone, Debug, PartialEq)]
pub enum Term {
    Var(Var),
    /// An atom or a small integer.
    Constant(Word),
    Compound(Functor, Arc<[Term]>),
    Template(Arc<Template>),
}

/// A large term or a boxed value, which is made by a block copy.
#[derive(Debug, PartialEq)]
pub struct Template {
    pub stored: Stored,
    /// What indexing knows it by.
    pub key: Word,
    /// Each variable, with its cell in the stored term.
    pub holes: Vec<(Var, usize)>,
}

impl Term {
    pub fn each_var(&self, visit: &mut impl FnMut(Var)) {
        match self {
            Term::Var(var) => visit(*var),
            Term::Constant(_) => {}
            Term::Compound(_, args) => args.iter().for_each(|arg| arg.each_var(visit)),
            Term::Template(template) => template.holes.iter().for_each(|hole| visit(hole.0)),
        }
    }

    pub fn vars(&self) -> Vec<Var> {
        let mut vars = Vec::new();
        self.each_var(&mut |var| vars.push(var));
        vars
    }
}

#[derive(Clone, Debug)]
pub enum Goal {
    Unify,
    Builtin(BuiltinId),
    /// The analysis fills in the version.
    Call(DefinitionId, VersionId),
    /// A call to a dynamic or unknown predicate, looked up when it runs.
    Late(Key),
    /// `call/N` of a goal that is not known yet, in this module.
    Meta(Atom),
    /// Its argument holds the level to cut to.
    Cut,
    /// Drops the remaining clauses of the call at that level, and nothing else.
    SoftCut,
    Fail,
    /// Finishes every goal to the left.
    Drain,
    If(Arc<If>),
    /// Never run. It says that the last argument is a list of copies of what the definition gives there.
    Collected(DefinitionId),
}

#[derive(Clone, Debug)]
pub struct If {
    pub tests: Vec<Step>,
    pub then: Vec<Step>,
    pub otherwise: Vec<Step>,
}

#[derive(Clone, Debug)]
pub struct Step {
    pub goal: Goal,
    pub args: Vec<Term>,
    pub place: Option<Place>,
    /// Whether Prolog's order reaches it with ground inputs, and it has no side effect.
    pub ground: bool,
    /// A conversion whose input is a new variable, and so runs from its other side if that is ground.
    pub backward: bool,
    /// Kept only for the tools that show goals.
    pub written: Option<Arc<Written>>,
}

/// The goal of the text that a step stands for.
#[derive(Debug)]
pub struct Written {
    pub functor: Functor,
    pub term: Stored,
    pub holes: Vec<Hole>,
    /// The same for the steps of one construct.
    pub identity: Word,
}

/// A variable of a written goal. One that is local to a construct is none of the clause's.
#[derive(Debug)]
pub struct Hole {
    pub cell: usize,
    pub var: Option<Var>,
    pub name: Option<Arc<str>>,
}

impl Step {
    pub fn bare(goal: Goal) -> Step {
        Step { goal, args: Vec::new(), place: None, ground: false, backward: false, written: None }
    }

    /// Visits this step and those nested in it.
    pub fn each_step<'a>(&'a self, visit: &mut impl FnMut(&'a Step)) {
        visit(self);
        if let Goal::If(branches) = &self.goal {
            let nested = branches.tests.iter().chain(&branches.then).chain(&branches.otherwise);
            nested.for_each(|step| step.each_step(visit));
        }
    }

    /// Visits each occurrence of a variable that running the step involves.
    pub fn each_var(&self, visit: &mut impl FnMut(Var)) {
        self.each_step(&mut |step| {
            if !matches!(step.goal, Goal::Collected(_)) {
                step.args.iter().for_each(|arg| arg.each_var(visit));
            }
        });
    }
}

/// A clause whose body is a straight line of [`Step`]s.
#[derive(Clone, Debug)]
pub struct FlatClause {
    pub head: Vec<Term>,
    pub body: Vec<Step>,
    /// The variable that takes the height of the choice stack at the call, if the clause cuts.
    pub level: Option<Var>,
    /// The name of each variable, where the source gave one.
    pub names: Arc<[Option<Arc<str>>]>,
    pub place: Option<Place>,
    /// The order of the clause that it came from.
    pub order: i64,
}

impl FlatClause {
    pub fn each_step<'a>(&'a self, mut visit: impl FnMut(&'a Step)) {
        self.body.iter().for_each(|step| step.each_step(&mut visit));
    }
}
