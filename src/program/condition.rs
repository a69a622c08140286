//! The conditions of `:- determinate(Head, Condition)`.

use super::{Class, Database, Meaning, Orders, Primitive};
use crate::arith::{Comparison, Expression, Function};
use crate::term::{Atom, Heap, ListEnd, Stored, Tag, View, Word, atoms};

/// Conditions are small, and a limit lets them be read and tested by recursion.
const MAX_DEPTH: usize = 200;

/// A subterm of a call: an argument, then argument positions within it, all counted from 0.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Path {
    pub argument: usize,
    pub steps: Vec<usize>,
}

#[derive(Debug)]
pub enum Side {
    At(Path),
    /// `Head-Term`, so that the term can be given the arguments of a call.
    Pattern(Stored),
    /// A constant, or a compound of anonymous variables. All that matters is its [key](Word::key).
    Root(Word),
}

#[derive(Debug)]
pub enum Condition {
    /// `true` is `All` of nothing, and `false` is `Any` of nothing.
    All(Vec<Condition>),
    Any(Vec<Condition>),
    Instantiated(Path),
    Ground(Path),
    Unifies {
        sides: [Side; 2],
        expected: bool,
    },
    /// `Head-Goal`, the module to call the goal in, and the same test in a form that needs no call.
    Test(Stored, Atom, Option<Check>),
}

/// A built-in test on the arguments of a call. It is decided as they stand.
#[derive(Debug)]
pub enum Check {
    Type(usize, u8),
    Order([Operand; 2], Orders),
    /// Its inputs are the arguments.
    Arithmetic(Comparison, Orders),
}

#[derive(Clone, Copy, Debug)]
pub enum Operand {
    Argument(usize),
    Constant(Word),
}

/// What is wrong with a declaration, and the heap cell that holds the offending part.
#[derive(Debug, thiserror::Error)]
#[error("{problem}")]
pub struct MalformedCondition {
    pub problem: &'static str,
    pub slot: usize,
}

type Parsed<T> = Result<T, MalformedCondition>;

fn malformed<T>(problem: &'static str, slot: usize) -> Parsed<T> {
    Err(MalformedCondition { problem, slot })
}

impl Condition {
    /// Reads the two arguments of a `determinate/2` term.
    pub fn parse(heap: &mut Heap, database: &Database, declaration: Word, module: Atom) -> Parsed<Condition> {
        let (slot, head) = (heap.slots(declaration).start, heap.arg(declaration, 0));
        if !head.is_callable() {
            return malformed("the head of a declaration must be a goal", slot);
        }
        let mut parameters = Vec::new();
        for slot in heap.slots(head) {
            let parameter = heap.deref(heap.at(slot));
            if !parameter.is_var() || parameters.contains(&parameter) {
                return malformed("the arguments of the head must be distinct variables", slot);
            }
            parameters.push(parameter);
        }
        Parser { heap, database, head, parameters, module }.condition(slot + 1, 0)
    }
}

struct Parser<'a> {
    heap: &'a mut Heap,
    database: &'a Database,
    head: Word,
    parameters: Vec<Word>,
    module: Atom,
}

impl Parser<'_> {
    fn term(&self, slot: usize) -> Word {
        self.heap.deref(self.heap.at(slot))
    }

    fn condition(&mut self, slot: usize, depth: usize) -> Parsed<Condition> {
        let term = self.term(slot);
        let Some(functor) = self.heap.functor(term).filter(|_| depth < MAX_DEPTH) else {
            return malformed("this is not a condition", slot);
        };
        let first = self.heap.slots(term).start;
        let mut both = || Ok(vec![self.condition(first, depth + 1)?, self.condition(first + 1, depth + 1)?]);
        Ok(match (&*functor.name().name(), functor.arity()) {
            ("true", 0) => Condition::All(Vec::new()),
            ("false" | "fail", 0) => Condition::Any(Vec::new()),
            (",", 2) => Condition::All(both()?),
            (";" | "|", 2) => Condition::Any(both()?),
            ("nonvar", 1) => Condition::Instantiated(self.subterm(first)?),
            ("ground", 1) if !self.is_pattern(first) => Condition::Ground(self.subterm(first)?),
            ("instantiated" | "instatiated", 2) => Condition::Instantiated(self.path(first)?),
            (name @ ("?=" | "?\\="), 2) => {
                Condition::Unifies { sides: [self.side(first)?, self.side(first + 1)?], expected: name == "?=" }
            }
            ("=" | "is" | "!", _) => {
                return malformed("a condition must bind nothing; to test for a match, use ?=", slot);
            }
            _ => self.test(term)?,
        })
    }

    fn test(&mut self, goal: Word) -> Parsed<Condition> {
        // Under a negation, a variable of its own means "for no value".
        if self.heap.matches::<1>(goal, atoms::NOT_PROVABLE).is_none() {
            for slot in self.heap.slots(goal).filter(|&slot| self.term(slot).is_var()) {
                self.argument(slot)?;
            }
        }
        Ok(Condition::Test(self.with_head(goal), self.module, self.check(goal)))
    }

    fn check(&self, goal: Word) -> Option<Check> {
        let Meaning::Builtin(id) = self.database.meaning(self.module, self.heap.functor(goal)?) else { return None };
        let (signature, first) = (&self.database.builtins[id], self.heap.slots(goal).start);
        let operand = |slot| {
            self.argument(slot)
                .ok()
                .map(Operand::Argument)
                .or(Some(self.term(slot)).filter(|term| !term.is_pointer()).map(Operand::Constant))
        };
        Some(match signature.primitive? {
            Primitive::Type(kinds) if signature.class == Class::Test => Check::Type(self.argument(first).ok()?, kinds),
            Primitive::Order(orders) => Check::Order([operand(first)?, operand(first + 1)?], orders),
            Primitive::Compare(orders) => {
                Check::Arithmetic(Comparison::new(self.expression(first, 0)?, self.expression(first + 1, 0)?), orders)
            }
            _ => return None,
        })
    }

    fn expression(&self, slot: usize, depth: usize) -> Option<Expression> {
        let term = self.term(slot);
        let Some(functor) = self.heap.functor(term).filter(|_| depth < MAX_DEPTH) else {
            return term.as_int().map(Expression::Int).or(self.argument(slot).ok().map(Expression::Input));
        };
        let args = self.heap.slots(term).map(|slot| self.expression(slot, depth + 1)).collect::<Option<_>>()?;
        Some(Expression::apply(Function::find(functor)?, args))
    }

    /// Whether a pattern unifies with every term that has the same root.
    fn is_only_root(&self, pattern: Word) -> bool {
        let (args, variables) = (self.heap.args(pattern), self.heap.variables(pattern));
        let are_anonymous = args.iter().all(|&arg| self.heap.deref(arg).is_var())
            && variables.len() == args.len()
            && !variables.iter().any(|var| self.parameters.contains(var));
        are_anonymous && pattern.tag() != Tag::Boxed
    }

    fn with_head(&mut self, term: Word) -> Stored {
        let pair = self.heap.compound(atoms::MINUS, &[self.head, term]);
        self.heap.store(pair)
    }

    fn is_pattern(&self, slot: usize) -> bool {
        !self.term(slot).is_var() && self.heap.matches::<2>(self.term(slot), Atom::new("term")).is_none()
    }

    fn side(&mut self, slot: usize) -> Parsed<Side> {
        if self.is_pattern(slot) && self.is_only_root(self.term(slot)) {
            Ok(Side::Root(self.heap.key(self.term(slot))))
        } else if self.is_pattern(slot) {
            Ok(Side::Pattern(self.with_head(self.term(slot))))
        } else {
            self.subterm(slot).map(Side::At)
        }
    }

    fn argument(&self, slot: usize) -> Parsed<usize> {
        match self.parameters.iter().position(|&parameter| parameter == self.term(slot)) {
            Some(argument) => Ok(argument),
            None => malformed("this is not a variable of the head", slot),
        }
    }

    /// `X` or `term(X, Path)`.
    fn subterm(&self, slot: usize) -> Parsed<Path> {
        if self.term(slot).is_var() || self.is_pattern(slot) {
            return Ok(Path { argument: self.argument(slot)?, steps: Vec::new() });
        }
        self.path(self.heap.slots(self.term(slot)).start)
    }

    /// A variable in `slot`, and a list of positions in the next one.
    fn path(&self, slot: usize) -> Parsed<Path> {
        let (items, end) = self.heap.items(self.term(slot + 1));
        let step = |&item| match self.heap.view(item) {
            View::Number(crate::term::Number::Int(position @ 1..)) => Some(position as usize - 1),
            _ => None,
        };
        match items.iter().map(step).collect() {
            Some(steps) if end == ListEnd::Nil => Ok(Path { argument: self.argument(slot)?, steps }),
            _ => malformed("a path is a list of argument positions, such as [2,1]", slot + 1),
        }
    }
}
