//! From a constraint as a term to its propagators.

use std::cmp::Ordering;

use super::function::Function;
use super::linear::{Relation, Sum};
use super::order::Precedence;
use super::{Bound, Clash, Origin, Set, Store, Variable};
use crate::program::Orders;
use crate::term::{Functor, Heap, ListEnd, Word, atoms};

/// How deep operations that are not linear, and connectives, may nest.
const MAX_DEPTH: usize = 1000;

/// Why a constraint is not posted.
#[derive(Clone, Copy, Debug)]
pub enum Fault {
    Clash(Clash),
    Unbound(Word),
    /// What was expected, and what was found.
    Type(&'static str, Word),
    Domain(&'static str, Word),
    TooDeep,
}

impl From<Clash> for Fault {
    fn from(clash: Clash) -> Fault {
        Fault::Clash(clash)
    }
}

type Posted<T = ()> = Result<T, Fault>;

pub struct Poster<'s, 'a> {
    pub store: &'s mut Store<'a>,
    /// What a variable becomes that has no domain yet.
    origin: Origin,
    depth: usize,
    /// Inside a comparison that may be false: for each division, whether its divisor is other than 0.
    definedness: Option<Vec<Variable>>,
}

pub fn comparison(functor: Functor) -> Option<Orders> {
    Some(match functor.parts() {
        (atoms::FD_EQUAL, 2) => Orders::EQUAL,
        (atoms::FD_UNEQUAL, 2) => Orders::UNEQUAL,
        (atoms::FD_LESS, 2) => Orders::LESS,
        (atoms::FD_GREATER, 2) => Orders::GREATER,
        (atoms::FD_AT_MOST, 2) => Orders::AT_MOST,
        (atoms::FD_AT_LEAST, 2) => Orders::AT_LEAST,
        _ => return None,
    })
}

fn function(functor: Functor) -> Option<Function> {
    Some(match functor.parts() {
        (atoms::STAR, 2) => Function::Times,
        (atoms::TWO_SLASHES, 2) => Function::Quotient,
        (atoms::DIV, 2) => Function::Floor,
        (atoms::MOD, 2) => Function::Modulo,
        (atoms::REM, 2) => Function::Remainder,
        (atoms::CARET, 2) => Function::Power,
        (atoms::MIN, 2) => Function::Min,
        (atoms::MAX, 2) => Function::Max,
        (atoms::ABS, 1) => Function::Abs,
        (name, arity) => match (&*name.name(), arity) {
            ("/\\", 2) => Function::And,
            ("\\/", 2) => Function::Or,
            ("xor", 2) => Function::Xor,
            ("<<" | ">>", 2) => Function::Shift,
            ("msb", 1) => Function::HighestBit,
            ("lsb", 1) => Function::LowestBit,
            ("popcount", 1) => Function::BitCount,
            _ => return None,
        },
    })
}

/// Whether a term is an operation that gives an integer for any integers, and the same one as in `is/2`.
pub fn is_total(heap: &Heap, term: Word) -> bool {
    match heap.functor(term).map(Functor::parts) {
        Some(
            (atoms::PLUS | atoms::MINUS | atoms::STAR | atoms::MIN | atoms::MAX, 2) | (atoms::MINUS | atoms::ABS, 1),
        ) => true,
        Some((atoms::TWO_SLASHES | atoms::DIV | atoms::MOD | atoms::REM, 2)) => {
            heap.arg(term, 1).as_int().is_some_and(|by| by != 0)
        }
        _ => false,
    }
}

/// `#(X)` says that `X` is an integer.
fn unmarked(heap: &Heap, term: Word) -> Word {
    let marked = heap.matches::<1>(term, atoms::HASH).or(heap.matches(term, atoms::QUESTION));
    marked.map(|[inner]| inner).filter(|inner| inner.is_var()).unwrap_or(term)
}

fn sum(terms: &[(i64, Variable)], constant: i64) -> Sum {
    let terms = terms.iter().map(|&(factor, variable)| (Bound::Small(factor), variable)).collect();
    Sum { terms, constant: Bound::Small(constant) }
}

// Expressions.
impl<'s, 'a> Poster<'s, 'a> {
    pub fn new(store: &'s mut Store<'a>, origin: Origin) -> Poster<'s, 'a> {
        Poster { store, origin, depth: 0, definedness: None }
    }

    fn nested<T>(&mut self, read: impl FnOnce(&mut Self) -> Posted<T>) -> Posted<T> {
        self.depth += 1;
        let result = if self.depth > MAX_DEPTH { Err(Fault::TooDeep) } else { read(self) };
        self.depth -= 1;
        result
    }

    fn integer(&self, term: Word) -> Option<Bound> {
        Bound::read(self.store.heap, self.store.heap.deref(term)).filter(Bound::is_finite)
    }

    /// A variable or an integer.
    pub fn variable(&mut self, term: Word) -> Posted<Variable> {
        let term = self.store.heap.deref(term);
        match (Variable::of(self.store.heap, term), self.integer(term)) {
            (Some(known), _) if known.origin(self.store.heap) != Origin::Atoms => Ok(known),
            (_, Some(value)) => Ok(self.store.constant(value)),
            _ if term.is_var() => Ok(self.store.declare(term, &Set::everything(), self.origin)?),
            _ => Err(Fault::Type("integer", term)),
        }
    }

    fn list(&self, term: Word) -> Posted<Vec<Word>> {
        match self.store.heap.items(term) {
            (items, ListEnd::Nil) => Ok(items),
            (_, ListEnd::Open(tail)) => Err(Fault::Unbound(tail)),
            _ => Err(Fault::Type("list", term)),
        }
    }

    fn variables(&mut self, list: Word) -> Posted<Vec<Variable>> {
        self.list(list)?.into_iter().map(|item| self.variable(item)).collect()
    }

    /// The sum of some expressions, each times a factor.
    fn sum(&mut self, mut todo: Vec<(Bound, Word)>) -> Posted<Sum> {
        let mut sum = Sum::of(Bound::ZERO);
        while let Some((factor, term)) = todo.pop() {
            let (heap, term) = (&*self.store.heap, self.store.heap.deref(term));
            let arg = |index| heap.arg(term, index);
            self.store.agenda.work += 1;
            match (self.integer(term), heap.functor(term).map(Functor::parts)) {
                (Some(value), _) => sum.constant = &sum.constant + &(&factor * &value),
                (_, Some((atoms::PLUS, 2))) => todo.extend([(factor.clone(), arg(1)), (factor, arg(0))]),
                (_, Some((atoms::MINUS, 2))) => todo.extend([(-&factor, arg(1)), (factor, arg(0))]),
                (_, Some((atoms::MINUS, 1))) => todo.push((-&factor, arg(0))),
                (_, Some((atoms::BACKSLASH, 1))) => todo.extend([(-&factor, Word::int(1)), (-&factor, arg(0))]),
                (_, Some((atoms::PLUS, 1))) => todo.push((factor, arg(0))),
                (_, Some((atoms::HASH | atoms::QUESTION, 1))) => sum.terms.push((factor, self.variable(arg(0))?)),
                _ if term.is_var() => sum.terms.push((factor, self.variable(term)?)),
                _ => {
                    let part = self.nested(|this| this.operation(term))?;
                    sum.constant = &sum.constant + &(&factor * &part.constant);
                    sum.terms.extend(part.terms.into_iter().map(|(own, variable)| (&factor * &own, variable)));
                }
            }
        }
        sum.simplify(self.store.heap);
        Ok(sum)
    }

    fn expression(&mut self, term: Word) -> Posted<Sum> {
        self.sum(vec![(Bound::ONE, term)])
    }

    fn operation(&mut self, term: Word) -> Posted<Sum> {
        let function =
            self.store.heap.functor(term).and_then(function).ok_or(Fault::Domain("clpfd_expression", term))?;
        let x = self.expression(self.store.heap.arg(term, 0))?;
        let y = match self.store.heap.functor(term).map(Functor::parts) {
            Some((_, 1)) => Sum::of(Bound::ZERO),
            Some((atoms::LAMBDA, _)) => self.sum(vec![(Bound::Small(-1), self.store.heap.arg(term, 1))])?,
            _ => self.expression(self.store.heap.arg(term, 1))?,
        };
        let scaled = |sum: &Sum, by: &Bound| Sum {
            terms: sum.terms.iter().map(|(factor, variable)| (factor * by, *variable)).collect(),
            constant: &sum.constant * by,
        };
        match (function, x.terms.is_empty(), y.terms.is_empty()) {
            (Function::Times, true, _) => return Ok(scaled(&y, &x.constant)),
            (Function::Times, _, true) => return Ok(scaled(&x, &y.constant)),
            (_, true, true) => {
                if let Some(value) = function.apply(&x.constant, &y.constant)? {
                    return Ok(Sum::of(value));
                }
            }
            _ => {}
        }
        let (x, mut y) = (self.named(x)?, self.named(y)?);
        if function.divides() && self.definedness.is_some() && y.contains(self.store.heap, 0) {
            y = self.safe_divisor(y)?;
        }
        Ok(sum(&[(1, self.store.apply(function, x, y)?)], 0))
    }

    /// A divisor that is 1 where it would be 0. That it is not is noted.
    fn safe_divisor(&mut self, divisor: Variable) -> Posted<Variable> {
        let is_defined = self.truth_of(sum(&[(1, divisor)], 0), Relation::Unequal)?;
        self.definedness.get_or_insert_default().push(is_defined);
        self.named(sum(&[(1, divisor), (-1, is_defined)], 1))
    }

    /// A variable that is equal to a sum.
    fn named(&mut self, mut sum: Sum) -> Posted<Variable> {
        if let ([(Bound::Small(1), variable)], Bound::Small(0)) = (&sum.terms[..], &sum.constant) {
            return Ok(*variable);
        }
        let (low, high) = sum.bounds(self.store.heap);
        let variable = self.store.fresh(low, high);
        sum.terms.push((Bound::Small(-1), variable));
        self.store.compare(sum, Relation::Equal, None)?;
        Ok(variable)
    }
}

// Comparisons and truth values.
impl Poster<'_, '_> {
    fn difference(&mut self, orders: Orders, left: Word, right: Word) -> Posted<(Sum, Relation)> {
        let (relation, sign) = match orders {
            Orders::EQUAL => (Relation::Equal, 1),
            Orders::UNEQUAL => (Relation::Unequal, 1),
            Orders::AT_MOST => (Relation::AtMost, 1),
            Orders::GREATER => (Relation::Above, 1),
            Orders::AT_LEAST => (Relation::AtMost, -1),
            _ => (Relation::Above, -1),
        };
        Ok((self.sum(vec![(Bound::Small(-sign), right), (Bound::Small(sign), left)])?, relation))
    }

    pub fn compare(&mut self, orders: Orders, left: Word, right: Word) -> Posted {
        let heap = &*self.store.heap;
        let [left, right] = [left, right].map(|side| unmarked(heap, heap.deref(side)));
        let distance = [(left, right), (right, left)].into_iter().find_map(|(one, other)| {
            Some((heap.matches::<1>(one, atoms::ABS)?[0], other.as_int().filter(|&distance| distance >= 0)?))
        });
        if let (Orders::UNEQUAL, Some((inner, distance))) = (orders, distance) {
            return [distance, -distance]
                .into_iter()
                .try_for_each(|value| self.compare(orders, inner, Word::int(value)));
        }
        if orders == Orders::EQUAL && left.is_var() && right.is_var() {
            self.variable(left).and_then(|_| self.variable(right))?;
            return self.store.heap.unify(left, right).then_some(()).ok_or(Clash::Empty.into());
        }
        let (sum, relation) = self.difference(orders, left, right)?;
        Ok(self.store.compare(sum, relation, None)?)
    }

    fn truth_of(&mut self, sum: Sum, relation: Relation) -> Posted<Variable> {
        let truth = self.store.fresh(Bound::ZERO, Bound::ONE);
        self.store.compare(sum, relation, Some(truth))?;
        Ok(truth)
    }

    /// A variable that is 1 if a comparison holds, and 0 if it does not or divides by zero.
    pub fn reify(&mut self, orders: Orders, left: Word, right: Word) -> Posted<Variable> {
        self.definedness = Some(Vec::new());
        let difference = self.difference(orders, left, right);
        let (mut conditions, (sum, relation)) = (self.definedness.take().unwrap_or_default(), difference?);
        conditions.push(self.truth_of(sum, relation)?);
        self.all(&conditions)
    }

    pub fn all(&mut self, truths: &[Variable]) -> Posted<Variable> {
        let terms: Vec<(i64, Variable)> = truths.iter().map(|&truth| (-1, truth)).collect();
        if let [only] = truths { Ok(*only) } else { self.truth_of(sum(&terms, truths.len() as i64), Relation::AtMost) }
    }

    pub fn require_any(&mut self, truths: &[Variable]) -> Posted {
        let terms: Vec<(i64, Variable)> = truths.iter().map(|&truth| (1, truth)).collect();
        Ok(self.store.compare(sum(&terms, 0), Relation::Above, None)?)
    }

    /// Requires one of two comparisons, if both are precedences between variables that have domains.
    pub fn either(&mut self, options: [(Orders, Word, Word); 2]) -> Posted<bool> {
        let (heap, mut precedences) = (&*self.store.heap, Vec::new());
        let parts =
            options.iter().flat_map(|option| [option.1, option.2]).flat_map(|side| heap.operands(side, atoms::PLUS));
        if !parts.into_iter().all(|part| part.is_int() || Variable::of(heap, part).is_some()) {
            return Ok(false);
        }
        for (orders, left, right) in options {
            let (sum, relation) = self.difference(orders, left, right)?;
            precedences.extend(Precedence::of(self.store.heap, &sum, relation));
        }
        Ok((precedences.len() == 2).then(|| self.store.precede(&precedences)).is_some())
    }

    fn comparison(&self, term: Word) -> Option<(Orders, Word, Word)> {
        let heap = &*self.store.heap;
        Some((comparison(heap.functor(term)?)?, heap.arg(term, 0), heap.arg(term, 1)))
    }

    /// A connective, as a comparison of the truth values of its operands.
    fn connective(&mut self, term: Word) -> Posted<(Sum, Relation)> {
        let (factors, constant, relation): (&[i64], _, _) = match self.store.heap.functor(term).map(Functor::parts) {
            Some((atoms::FD_NOT, 1)) => (&[1], 0, Relation::AtMost),
            Some((atoms::FD_NOT, 2)) => (&[1, -1], 0, Relation::Unequal),
            Some((atoms::FD_AND, 2)) => (&[1, 1], -1, Relation::Above),
            Some((atoms::FD_OR, 2)) => (&[1, 1], 0, Relation::Above),
            Some((atoms::FD_IMPLIES, 2)) => (&[1, -1], 0, Relation::AtMost),
            Some((atoms::FD_IF, 2)) => (&[-1, 1], 0, Relation::AtMost),
            Some((atoms::FD_IFF, 2)) => (&[1, -1], 0, Relation::Equal),
            _ => return Err(Fault::Domain("clpfd_reifiable_expression", term)),
        };
        let mut terms = Vec::new();
        for (index, &factor) in factors.iter().enumerate() {
            terms.push((factor, self.nested(|this| this.truth(this.store.heap.arg(term, index)))?));
        }
        Ok((sum(&terms, constant), relation))
    }

    fn truth(&mut self, term: Word) -> Posted<Variable> {
        let (heap, functor) = (&*self.store.heap, self.store.heap.functor(term));
        let arg = |index| heap.arg(term, index);
        match (functor.and_then(comparison), functor.map(Functor::parts)) {
            (Some(orders), _) => self.reify(orders, arg(0), arg(1)),
            (_, Some((atoms::IN, 2))) => {
                let (item, set) = (arg(0), arg(1));
                let (variable, truth) =
                    (self.set(set).and_then(|_| self.variable(item))?, self.store.fresh(Bound::ZERO, Bound::ONE));
                self.store.member(variable, set, truth);
                Ok(truth)
            }
            (_, Some((atoms::HASH | atoms::QUESTION, 1))) => self.truth(arg(0)),
            _ if term.is_var() || matches!(term.as_int(), Some(0 | 1)) => {
                let truth = self.variable(term)?;
                self.store.keep_between(truth, 0, 1).map(|()| truth).map_err(Fault::from)
            }
            _ => self.connective(term).and_then(|(sum, relation)| self.truth_of(sum, relation)),
        }
    }
}

// The goals of the library.
impl Poster<'_, '_> {
    fn set(&self, term: Word) -> Posted<Set> {
        Set::read(self.store.heap, term).map_err(|part| match self.store.heap.first_var(part) {
            Some(var) => Fault::Unbound(var),
            None => Fault::Domain("clpfd_domain", term),
        })
    }

    pub fn post(&mut self, goal: Word) -> Posted {
        let heap = &*self.store.heap;
        if heap.is_cyclic(goal) {
            return Err(Fault::Type("acyclic_term", goal));
        }
        let (functor, args): (_, Vec<Word>) =
            (heap.functor(goal), heap.args(goal).iter().map(|&arg| heap.deref(arg)).collect());
        self.store.source = goal;
        if let Some((var, values)) =
            self.options(goal).filter(|_| functor.is_some_and(|name| name.name() == atoms::FD_OR))
        {
            return self.confine(var, &values);
        }
        if let (Some((atoms::FD_OR, _)), &[first, second]) = (functor.map(Functor::parts), &args[..])
            && let Some((first, second)) = self.comparison(first).zip(self.comparison(second))
            && self.either([first, second])?
        {
            return Ok(());
        }
        match (functor.and_then(comparison), functor.map(Functor::name), &args[..]) {
            (Some(orders), _, &[left, right]) => self.compare(orders, left, right),
            (_, Some(name @ (atoms::IN | atoms::INS)), &[items, set]) => {
                let (items, set) = (if name == atoms::IN { vec![items] } else { self.list(items)? }, self.set(set)?);
                items.into_iter().try_for_each(|item| self.confine(self.store.heap.deref(item), &set))
            }
            (_, Some(atoms::ALL_DIFFERENT), &[list]) => {
                self.variables(list).and_then(|all| Ok(self.store.all_differ(&all)?))
            }
            (_, Some(atoms::ALL_DISTINCT), &[list]) => {
                self.variables(list).and_then(|all| Ok(self.store.all_distinct(&all)?))
            }
            (_, Some(atoms::CIRCUIT), &[list]) => self.variables(list).and_then(|all| Ok(self.store.circuit(&all)?)),
            (_, Some(atoms::ELEMENT), &[index, list, value]) => {
                let (items, index, value) = (self.variables(list)?, self.variable(index)?, self.variable(value)?);
                Ok(self.store.element(index, &items, value)?)
            }
            (_, Some(atoms::SUM), &[list, relation, right]) => self
                .list(list)
                .and_then(|items| self.scalar_product(&vec![Word::int(1); items.len()], &items, relation, right)),
            (_, Some(atoms::SCALAR_PRODUCT), &[factors, list, relation, right]) => {
                self.scalar_product(&self.list(factors)?, &self.list(list)?, relation, right)
            }
            (_, Some(atoms::TUPLES_IN), &[tuples, rows]) => {
                self.list(tuples)?.into_iter().try_for_each(|tuple| self.tuple(tuple, rows))
            }
            (_, Some(atoms::FD_AND), &[first, second])
                if first.is_compound() && second.is_compound() && self.depth < MAX_DEPTH / 2 =>
            {
                [first, second].into_iter().try_for_each(|part| self.nested(|this| this.post(part)))
            }
            (_, Some(atoms::HASH | atoms::QUESTION), [_]) => {
                self.truth(goal).and_then(|truth| Ok(self.store.fix(truth, 1)?))
            }
            _ => self.connective(goal).and_then(|(sum, relation)| Ok(self.store.compare(sum, relation, None)?)),
        }
    }

    /// A disjunction whose every side compares one and the same variable with constants is a domain.
    fn options(&self, disjunction: Word) -> Option<(Word, Set)> {
        let mut sides =
            self.store.heap.operands(disjunction, atoms::FD_OR).into_iter().map(|side| self.values_allowed(side));
        let first = sides.next()??;
        sides
            .try_fold(first, |(var, all), side| side.filter(|side| side.0 == var).map(|side| (var, all.union(&side.1))))
    }

    fn values_allowed(&self, goal: Word) -> Option<(Word, Set)> {
        let heap = &*self.store.heap;
        if let Some([item, set]) = heap.matches(goal, atoms::IN) {
            return Some((item, self.set(set).ok()?)).filter(|_| item.is_var());
        }
        let (orders, left, right) = self.comparison(goal)?;
        let (orders, var, value) = match (unmarked(heap, left), unmarked(heap, right)) {
            (var, value) if var.is_var() => (orders, var, self.integer(value)?),
            (value, var) => (orders.swapped(), Some(var).filter(|var| var.is_var())?, self.integer(value)?),
        };
        let parts = [
            (Ordering::Less, Set::between(Bound::Inf, &value + &Bound::Small(-1))),
            (Ordering::Greater, Set::between(&value + &Bound::ONE, Bound::Sup)),
            (Ordering::Equal, Set::of(value)),
        ];
        let values = parts
            .into_iter()
            .filter(|part| orders.accept(part.0))
            .map(|part| part.1)
            .reduce(|all, part| all.union(&part));
        Some((var, values?))
    }

    fn scalar_product(&mut self, factors: &[Word], items: &[Word], relation: Word, right: Word) -> Posted {
        factors.iter().try_for_each(|&factor| self.require_integer(factor))?;
        items.iter().filter(|item| !item.is_var()).try_for_each(|&item| self.require_integer(item))?;
        let Some(orders) = relation.as_atom().and_then(|name| comparison(Functor::new(name, 2))) else {
            return Err(if relation.is_var() {
                Fault::Unbound(relation)
            } else {
                Fault::Domain("scalar_product_relation", relation)
            });
        };
        let heap = &mut *self.store.heap;
        let left = factors.iter().zip(items).fold(Word::int(0), |sum, (&factor, &item)| {
            let term = if factor == Word::int(1) { item } else { heap.compound(atoms::STAR, &[factor, item]) };
            heap.compound(atoms::PLUS, &[sum, term])
        });
        if factors.len() == items.len() { self.compare(orders, left, right) } else { Err(Clash::Empty.into()) }
    }

    fn require_integer(&self, term: Word) -> Posted {
        match self.integer(term) {
            Some(_) => Ok(()),
            None => Err(if term.is_var() { Fault::Unbound(term) } else { Fault::Type("integer", term) }),
        }
    }

    fn confine(&mut self, item: Word, set: &Set) -> Posted {
        match self.integer(item) {
            Some(value) => set.contains(&value).then_some(()).ok_or(Clash::Empty.into()),
            None if item.is_var() => Ok(self.store.declare(item, set, self.origin).map(drop)?),
            None => Err(Fault::Type("integer", item)),
        }
    }

    fn tuple(&mut self, tuple: Word, rows: Word) -> Posted {
        let (variables, mut fitting) = (self.variables(tuple)?, Vec::new());
        for row in self.list(rows)? {
            let items = self.list(row)?;
            items.iter().try_for_each(|&item| self.require_integer(item))?;
            fitting.extend((items.len() == variables.len()).then_some(row));
        }
        let rows = self.store.heap.list(&fitting);
        self.store.table(&variables, rows);
        Ok(())
    }
}
