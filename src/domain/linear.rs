//! Sums with constant factors, compared with a constant. They are narrowed by their bounds.

use super::order::Precedence;
use super::store::{Narrowed, Propagator, Rule, propagators};
use super::variable::Listeners;
use super::{Bound, Clash, Set, Store, Variable};
use crate::term::{Heap, Word};

/// A sum of variables times factors, plus a constant.
#[derive(Clone, Debug)]
pub struct Sum {
    pub terms: Vec<(Bound, Variable)>,
    pub constant: Bound,
}

/// How a sum stands to 0.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Relation {
    Equal,
    Unequal,
    AtMost,
    Above,
}

use Relation::{Above, AtMost, Equal, Unequal};

impl Relation {
    const ALL: [Relation; 4] = [Equal, Unequal, AtMost, Above];

    fn negated(self) -> Relation {
        Relation::ALL[self as usize ^ 1]
    }

    /// Whether it holds for every sum in a range, or for none.
    fn decided(self, low: i64, high: i64) -> Option<bool> {
        let holds = match self {
            Equal | Unequal if low > 0 || high < 0 => false,
            Equal | Unequal => (low == high).then_some(true)?,
            AtMost | Above if low > 0 => false,
            AtMost | Above => (high <= 0).then_some(true)?,
        };
        Some(holds != matches!(self, Unequal | Above))
    }
}

// The fields of the propagator. Each term is then a factor and a variable.
const RELATION: usize = 0;
/// The variable that says whether it holds, or `[]` if it must.
const TRUTH: usize = 1;
/// Whether nothing that it calculates can overflow. That stays so, since domains only shrink.
const IS_SMALL: usize = 2;
const CONSTANT: usize = 3;
const TERMS: usize = 4;

impl Sum {
    pub fn of(constant: Bound) -> Sum {
        Sum { terms: Vec::new(), constant }
    }

    /// Adds up the factors of each variable, and moves what is fixed to the constant.
    pub fn simplify(&mut self, heap: &Heap) {
        self.terms.sort_by_key(|term| term.1);
        self.terms.dedup_by(|later, first| {
            let is_same = later.1 == first.1;
            if is_same {
                first.0 = &first.0 + &later.0;
            }
            is_same
        });
        self.terms.retain(|(factor, variable)| {
            let value = variable.value(heap).inspect(|value| self.constant = &self.constant + &(factor * value));
            value.is_none() && *factor != Bound::ZERO
        });
    }

    /// The least and the greatest value of each term.
    fn ranges(&self, heap: &Heap) -> Vec<(Bound, Bound)> {
        let range = |(factor, variable): &(Bound, Variable)| {
            let (min, max) = variable.bounds(heap);
            if factor.sign() > 0 { (factor * &min, factor * &max) } else { (factor * &max, factor * &min) }
        };
        self.terms.iter().map(range).collect()
    }

    pub fn bounds(&self, heap: &Heap) -> (Bound, Bound) {
        let start = (self.constant.clone(), self.constant.clone());
        self.ranges(heap).iter().fold(start, |(low, high), term| (&low + &term.0, &high + &term.1))
    }

    fn is_small(&self, heap: &Heap) -> bool {
        let size = |total: Bound, ((low, high), term): (&(Bound, Bound), &(Bound, Variable))| {
            &total + &low.abs().max(high.abs()).max(term.0.abs())
        };
        self.ranges(heap).iter().zip(&self.terms).fold(self.constant.abs(), size) < Bound::Small(1 << 59)
    }

    /// For a sum of one term: the values of its variable that give it this relation to 0.
    fn solutions(&self, relation: Relation) -> Set {
        let (factor, rest) = (&self.terms[0].0, -&self.constant);
        match relation {
            Equal => Set::between(rest.ceiling_by(factor), rest.floor_by(factor)),
            AtMost if factor.sign() > 0 => Set::between(Bound::Inf, rest.floor_by(factor)),
            AtMost => Set::between(rest.ceiling_by(factor), Bound::Sup),
            Unequal | Above => self.solutions(relation.negated()).complement(),
        }
    }
}

impl Store<'_> {
    /// Requires `sum` to have a relation to 0, or with a `truth` makes that 1 if it has and 0 if not.
    pub fn compare(&mut self, mut sum: Sum, relation: Relation, truth: Option<Variable>) -> Narrowed {
        sum.simplify(self.heap);
        let divisor = sum.terms.iter().fold(Bound::ZERO, |divisor, term| divisor.gcd(&term.0));
        if matches!(relation, Equal | Unequal) && divisor.gcd(&sum.constant) != divisor {
            sum = Sum::of(Bound::ONE);
        }
        let offset = sum.constant.small().and_then(|constant| i32::try_from(constant).ok());
        match (&sum.terms[..], relation, truth, offset) {
            ([(_, variable)], _, None, _) => return self.restrict(*variable, &sum.solutions(relation)),
            (
                [(Bound::Small(-1), left), (Bound::Small(1), right)]
                | [(Bound::Small(1), right), (Bound::Small(-1), left)],
                Equal | Unequal,
                None,
                Some(offset),
            ) => {
                if relation == Unequal {
                    return self.differ(*left, *right, offset);
                }
                self.shift(*left, *right, &sum.constant);
            }
            _ => match Precedence::of(self.heap, &sum, relation).filter(|_| truth.is_none()) {
                Some(precedence) => self.precede(&[precedence]),
                None => self.add_linear(Rule::Linear, &sum, relation, truth),
            },
        }
        Ok(())
    }

    pub(super) fn add_implied(&mut self, mut sum: Sum) {
        sum.simplify(self.heap);
        if sum.is_small(self.heap) {
            self.add_linear(Rule::Implied, &sum, Equal, None);
        }
    }

    /// The sum that a propagator keeps at 0, if that is what it does.
    pub(super) fn equation(&self, propagator: Propagator) -> Option<Sum> {
        let field = |index| propagator.field(self.heap, index);
        let is_equation = propagator.rule(self.heap) == Rule::Linear
            && (field(RELATION), field(TRUTH)) == (Word::count(Equal as usize), Word::NIL);
        let mut sum = is_equation.then(|| self.sum_of(propagator))?;
        sum.simplify(self.heap);
        Some(sum)
    }

    /// A variable has been unified with another. A sum that has both says more once they are one: `X - Y < 0` is
    /// then false, which bounds alone would show late or never.
    pub(super) fn restate_sums(&mut self, variable: Variable) -> Narrowed {
        for propagator in propagators(self.heap, variable).collect::<Vec<_>>() {
            let field = |index| propagator.field(self.heap, index);
            let (mut sum, relation, truth) = match propagator.rule(self.heap) {
                Rule::Linear => {
                    let truth = (field(TRUTH) != Word::NIL).then(|| Variable::at(field(TRUTH)));
                    (self.sum_of(propagator), Relation::ALL[field(RELATION).value() as usize % 4], truth)
                }
                Rule::Shift | Rule::Precedence if propagator.fields(self.heap).len() == 3 => {
                    let is_shift = propagator.rule(self.heap) == Rule::Shift;
                    let (right, gap) = if is_shift { (1, -field(2).value()) } else { (2, field(1).value()) };
                    let terms =
                        vec![(Bound::ONE, Variable::at(field(0))), (Bound::Small(-1), Variable::at(field(right)))];
                    (Sum { terms, constant: Bound::Small(gap) }, if is_shift { Equal } else { AtMost }, None)
                }
                _ => continue,
            };
            sum.simplify(self.heap);
            let count = sum.terms.len();
            for term in &mut sum.terms {
                term.1 = Variable::of(self.heap, term.1.term(self.heap)).unwrap_or(term.1);
            }
            sum.simplify(self.heap);
            self.agenda.work += count;
            if sum.terms.len() < count {
                self.compare(sum, relation, truth)?;
            }
        }
        Ok(())
    }

    fn sum_of(&self, propagator: Propagator) -> Sum {
        let number = |word| Bound::read(self.heap, word).unwrap_or(Bound::ZERO);
        let fields = &self.heap.cells[propagator.fields(self.heap)];
        let terms = fields[TERMS..].chunks_exact(2).map(|term| (number(term[0]), Variable::at(term[1])));
        Sum { terms: terms.collect(), constant: number(fields[CONSTANT]) }
    }

    fn add_linear(&mut self, rule: Rule, sum: &Sum, relation: Relation, truth: Option<Variable>) {
        let is_small = if sum.is_small(self.heap) { Word::TRUE } else { Word::NIL };
        let truth_word = truth.map_or(Word::NIL, Variable::word);
        let mut fields = vec![Word::count(relation as usize), truth_word, is_small, sum.constant.to_term(self.heap)];
        sum.terms.iter().for_each(|(factor, variable)| fields.extend([factor.to_term(self.heap), variable.word()]));
        let event = match (relation, truth) {
            (Unequal, None) => Listeners::Value,
            (Equal | Unequal, Some(_)) if sum.terms.len() <= 2 => Listeners::Change,
            _ => Listeners::Bounds,
        };
        let variables: Vec<Variable> = sum.terms.iter().map(|term| term.1).chain(truth).collect();
        self.add(rule, &fields, &variables, event);
    }

    #[inline(always)]
    pub(super) fn run_linear(&mut self, propagator: Propagator) -> Narrowed<bool> {
        let fields = &self.heap.cells[propagator.fields(self.heap)];
        let mut relation = Relation::ALL[fields[RELATION].value() as usize % 4];
        let mut truth = (fields[TRUTH] != Word::NIL).then(|| Variable::at(fields[TRUTH]));
        if let Some(known) = truth.take_if(|truth| truth.is_fixed(self.heap)) {
            relation = if known.known_span(self.heap).0 == 1 { relation } else { relation.negated() };
        }
        if fields[IS_SMALL] == Word::NIL {
            return self.run_large(propagator, relation, truth);
        }
        let (mut low, mut widest, mut total) = (fields[CONSTANT].value(), 0, 0);
        for term in fields[TERMS..].chunks_exact(2) {
            let (factor, (min, max)) = (term[0].value(), Variable::at(term[1]).known_span(self.heap));
            let (least, width) = ((factor * min).min(factor * max), factor.abs() * (max - min));
            (low, total, widest) = (low + least, total + width, widest.max(width));
        }
        let high = low + total;
        self.agenda.work += fields.len() / 8;
        match (relation.decided(low, high), truth, relation) {
            (Some(holds), ..) => self.conclude(propagator, truth, holds),
            // One variable is left.
            (None, _, Equal | Unequal) if widest == total && (truth.is_some() || relation == Unequal) => {
                self.run_last(propagator, relation, truth, low)
            }
            (None, Some(_), _) | (None, _, Unequal) => Ok(false),
            (None, None, Equal) if widest <= (-low).min(high) => Ok(false),
            (None, None, Equal) => self.squeeze(propagator, -low, high),
            (None, None, AtMost) if widest > -low => self.squeeze(propagator, -low, i64::MAX).map(|_| false),
            (None, None, Above) if widest >= high => self.squeeze(propagator, i64::MAX, high - 1).map(|_| false),
            _ => Ok(false),
        }
    }

    fn conclude(&mut self, propagator: Propagator, truth: Option<Variable>, holds: bool) -> Narrowed<bool> {
        propagator.retire(self.heap);
        match truth {
            Some(truth) => self.fix(truth, holds.into()).map(|()| false),
            None if holds => Ok(false),
            None => Err(Clash::Empty),
        }
    }

    /// No term may be more than `rise` above its least value, or more than `fall` below its greatest. Says
    /// whether a bound has moved further than that, by rounding or past a hole, which may allow more.
    #[inline(always)]
    fn squeeze(&mut self, propagator: Propagator, rise: i64, fall: i64) -> Narrowed<bool> {
        let (fields, mut has_overshot) = (propagator.fields(self.heap), false);
        for slot in (fields.start + TERMS..fields.end).step_by(2) {
            let (factor, variable) = (self.heap.at(slot).value(), Variable::at(self.heap.at(slot + 1)));
            let ((min, max), size) = (variable.known_span(self.heap), factor.abs());
            if size * (max - min) > rise.min(fall) {
                let (up, down) = if factor > 0 { (rise, fall) } else { (fall, rise) };
                let (up, down) = if size == 1 { (up, down) } else { (up / size, down / size) };
                let wanted = (max - down.min(max - min), min + up.min(max - min));
                self.keep_between(variable, wanted.0, wanted.1)?;
                has_overshot |= size != 1 || variable.known_span(self.heap) != wanted;
            }
        }
        Ok(has_overshot)
    }

    /// One variable is left of a sum whose least value is `low`. One value of it at most makes the sum 0.
    fn run_last(
        &mut self,
        propagator: Propagator,
        relation: Relation,
        truth: Option<Variable>,
        low: i64,
    ) -> Narrowed<bool> {
        let mut terms = self.heap.cells[propagator.fields(self.heap)][TERMS..].chunks_exact(2);
        let Some(term) = terms.find(|term| !Variable::at(term[1]).is_fixed(self.heap)) else { return Ok(false) };
        let (factor, variable) = (term[0].value(), Variable::at(term[1]));
        let (min, max) = variable.known_span(self.heap);
        let root = (if factor > 0 { min } else { max }) - low / factor;
        match truth {
            _ if low % factor != 0 || !variable.contains(self.heap, root) => {
                self.conclude(propagator, truth, relation == Unequal)
            }
            Some(_) => Ok(false),
            None => self.remove(variable, root).and_then(|()| self.conclude(propagator, None, true)),
        }
    }

    /// The same for infinite domains and large numbers.
    #[inline(never)]
    fn run_large(&mut self, propagator: Propagator, relation: Relation, truth: Option<Variable>) -> Narrowed<bool> {
        let (mut sum, fields) = (self.sum_of(propagator), propagator.fields(self.heap));
        self.agenda.work += 4 * sum.terms.len();
        if sum.is_small(self.heap) {
            self.heap.assign(fields.start + IS_SMALL, Word::TRUE);
            return Ok(true);
        }
        sum.simplify(self.heap);
        let (low, high) = sum.bounds(self.heap);
        // Signs are all that the decision takes, but for two that are the same.
        if let Some(holds) =
            relation.decided(low.sign(), high.sign()).filter(|_| low == high || (low.sign(), high.sign()) != (0, 0))
        {
            return self.conclude(propagator, truth, holds);
        }
        match (&sum.terms[..], truth, relation) {
            ([(_, last)], None, _) => self.restrict(*last, &sum.solutions(relation)).map(|()| false),
            ([(_, last)], _, Equal | Unequal) if last.set(self.heap).intersection(&sum.solutions(Equal)).is_empty() => {
                self.conclude(propagator, truth, relation == Unequal)
            }
            (_, Some(_), _) | (.., Unequal) => Ok(false),
            _ => self.squeeze_large(&sum, relation),
        }
    }

    fn squeeze_large(&mut self, sum: &Sum, relation: Relation) -> Narrowed<bool> {
        let ranges = sum.ranges(self.heap);
        let others = |ends: Vec<&Bound>| -> Vec<Bound> {
            let total =
                ends.iter().filter(|end| end.is_finite()).fold(sum.constant.clone(), |total, &end| &total + end);
            let infinite: Vec<&Bound> = ends.iter().copied().filter(|end| !end.is_finite()).collect();
            let without = |end: &Bound| match infinite.get(usize::from(!end.is_finite())) {
                Some(&other) => other.clone(),
                None if end.is_finite() => &total - end,
                None => total.clone(),
            };
            ends.into_iter().map(without).collect()
        };
        let (lows, highs) = (
            others(ranges.iter().map(|range| &range.0).collect()),
            others(ranges.iter().map(|range| &range.1).collect()),
        );
        for (((factor, variable), low), high) in sum.terms.iter().zip(lows).zip(highs) {
            let (least, most) = match relation {
                AtMost => (Bound::Inf, -&low),
                Above => ((-&high).next(), Bound::Sup),
                _ => (-&high, -&low),
            };
            let (least, most) = if factor.sign() > 0 { (least, most) } else { (most, least) };
            self.keep_within(*variable, least.ceiling_by(factor), most.floor_by(factor))?;
        }
        Ok(relation == Equal && sum.ranges(self.heap) != ranges)
    }

    /// `left` is `right + offset`, holes included.
    pub fn shift(&mut self, left: Variable, right: Variable, offset: &Bound) {
        let fields = [left.word(), right.word(), offset.to_term(self.heap)];
        self.add(Rule::Shift, &fields, &[left, right], Listeners::Change);
    }

    pub(super) fn run_shift(&mut self, propagator: Propagator) -> Narrowed<bool> {
        let [left, right] = [0, 1].map(|index| propagator.variable(self.heap, index));
        let offset = propagator.field(self.heap, 2).value();
        for (to, from, offset) in [(left, right, offset), (right, left, -offset)] {
            match (to.narrow_form(self.heap), from.narrow_form(self.heap)) {
                (Some(_), Some((min, max, None))) => self.keep_between(to, min + offset, max + offset)?,
                (Some(_), Some((min, max, Some(_)))) => {
                    self.keep_between(to, min + offset, max + offset)?;
                    for start in (min..=max).step_by(32) {
                        let windows = to.window(self.heap, start + offset).zip(from.window(self.heap, start));
                        let mut extra = windows.map_or(0, |(ours, theirs)| ours & !theirs);
                        while extra != 0 {
                            self.remove(to, start + offset + i64::from(extra.trailing_zeros()))?;
                            extra &= extra - 1;
                        }
                    }
                }
                _ => self.tighten(to, &from.set(self.heap).shifted(&Bound::Small(offset)))?,
            }
        }
        Ok(false)
    }
}
