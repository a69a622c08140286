//! The operations that are not linear. Each ties a result to two operands.
//!
//! They are narrowed by bounds, and value by value once one operand is fixed and the other has few left.

use super::store::{Narrowed, Propagator, Rule};
use super::variable::Listeners;
use super::{Bound, Clash, Set, Store, Variable};
use crate::term::Word;

/// The most values of an operand that are tried one by one.
const FEW: u64 = 128;
/// The most bits of a power.
const MAX_BITS: u64 = 1 << 26;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Function {
    Times,
    /// Rounded towards zero.
    Quotient,
    /// Rounded down.
    Floor,
    Modulo,
    Remainder,
    Power,
    Min,
    Max,
    And,
    Or,
    Xor,
    /// Towards the more significant bits, or away from them if the count is negative.
    Shift,
    // These ignore their second operand.
    Abs,
    HighestBit,
    LowestBit,
    BitCount,
}

use Function::*;

type Range = (Bound, Bound);

impl Function {
    const ALL: [Function; 16] = [
        Times, Quotient, Floor, Modulo, Remainder, Power, Min, Max, And, Or, Xor, Shift, Abs, HighestBit, LowestBit,
        BitCount,
    ];

    pub fn divides(self) -> bool {
        matches!(self, Quotient | Floor | Modulo | Remainder)
    }

    /// The result, if there is one.
    pub fn apply(self, x: &Bound, y: &Bound) -> Narrowed<Option<Bound>> {
        Ok(Some(match self {
            _ if self.divides() && *y == Bound::ZERO => return Ok(None),
            Times => x * y,
            Quotient => x.truncated_by(y),
            Floor => x.floor_by(y),
            Modulo => x - &(y * &x.floor_by(y)),
            Remainder => x - &(y * &x.truncated_by(y)),
            Power if x.abs() == Bound::ONE => x.power(u32::from(y.gcd(&Bound::Small(2)) == Bound::ONE)),
            Power if y.sign() < 0 => return Ok(None),
            Power if *x == Bound::ZERO => Bound::Small(1 - y.sign()),
            Power => x.power(exponent(x, y, MAX_BITS).ok_or(Clash::TooLarge)?),
            Min => x.min(y).clone(),
            Max => x.max(y).clone(),
            Abs => x.abs(),
            And => (x.big() & y.big()).into(),
            Or => (x.big() | y.big()).into(),
            Xor => (x.big() ^ y.big()).into(),
            Shift if y.sign() < 0 => (x.big() >> y.abs().small().unwrap_or(i64::MAX)).into(),
            Shift => (x.big() << exponent(&Bound::ONE, y, MAX_BITS).ok_or(Clash::TooLarge)?).into(),
            HighestBit | LowestBit if x.sign() <= 0 => return Ok(None),
            HighestBit => Bound::Small(x.bits() as i64 - 1),
            LowestBit => Bound::Small(x.big().trailing_zeros().unwrap_or(0) as i64),
            BitCount => Bound::Small(x.big().magnitude().count_ones() as i64),
        }))
    }

    /// A range that holds every result.
    fn image(self, x: &Range, y: &Range) -> Range {
        let reach = |range: &Range| range.0.abs().max(range.1.abs());
        let around = |reach: Bound| (-&reach, reach);
        match self {
            Times => corners(x, y, |a, b| a * b),
            Quotient | Floor if y.0.sign() * y.1.sign() <= 0 => around(reach(x)),
            Quotient => corners(x, y, Bound::truncated_by),
            Floor => corners(x, y, Bound::floor_by),
            Modulo if x.0.sign() >= 0 && y.0.sign() > 0 => (Bound::ZERO, x.1.clone().min(y.1.previous())),
            Modulo => (y.0.next().min(Bound::ZERO), y.1.previous().max(Bound::ZERO)),
            Remainder => {
                let (low, high) = around(reach(y).previous());
                (low.max(x.0.clone()).min(Bound::ZERO), high.min(x.1.clone()).max(Bound::ZERO))
            }
            Power => {
                let power = |base: &Bound, by: &Bound| exponent(base, by, 1 << 12).map(|by| base.power(by));
                let most = power(&reach(x).max(Bound::ONE), &y.1.clone().max(Bound::ZERO)).unwrap_or(Bound::Sup);
                let is_even = y.0 == y.1 && y.0.gcd(&Bound::Small(2)) != Bound::ONE;
                match x.0.sign() {
                    1 => (power(&x.0, &y.0.clone().max(Bound::ZERO)).unwrap_or(Bound::ONE), most),
                    _ if is_even || x.0.sign() == 0 => (Bound::ZERO, most),
                    _ => around(most),
                }
            }
            Min => (x.0.clone().min(y.0.clone()), x.1.clone().min(y.1.clone())),
            Max => (x.0.clone().max(y.0.clone()), x.1.clone().max(y.1.clone())),
            Abs => (x.0.clone().max(-&x.1).max(Bound::ZERO), reach(x)),
            And | Or | Xor if x.0.sign() >= 0 && y.0.sign() >= 0 => (Bound::ZERO, &x.1 + &y.1),
            And | Or | Xor | Shift => (Bound::Inf, Bound::Sup),
            HighestBit | LowestBit | BitCount => (Bound::ZERO, reach(x)),
        }
    }
}

/// An exponent that is not negative, if the power has at most about this many bits.
fn exponent(base: &Bound, by: &Bound, most_bits: u64) -> Option<u32> {
    u32::try_from(by.small()?).ok().filter(|&by| u64::from(by).saturating_mul(base.bits()) <= most_bits)
}

/// The least and the greatest result at the ends of two ranges.
fn corners(x: &Range, y: &Range, apply: impl Fn(&Bound, &Bound) -> Bound) -> Range {
    let mut results = [(&x.0, &y.0), (&x.0, &y.1), (&x.1, &y.0), (&x.1, &y.1)].map(|(a, b)| apply(a, b));
    results.sort();
    let [least, _, _, most] = results;
    (least, most)
}

impl Store<'_> {
    /// A variable for the result. An operand for which there is none is struck out.
    pub fn apply(&mut self, function: Function, x: Variable, y: Variable) -> Narrowed<Variable> {
        if function == Times && x == y {
            let two = self.constant(Bound::Small(2));
            return self.apply(Power, x, two);
        }
        if function.divides() {
            self.remove(y, 0)?;
        }
        let (low, high) = function.image(&x.bounds(self.heap), &y.bounds(self.heap));
        let z = self.fresh(low, high);
        let fields = [Word::count(function as usize), x.word(), y.word(), z.word()];
        self.add(Rule::Function, &fields, &[x, y, z], Listeners::Change);
        Ok(z)
    }

    pub(super) fn run_function(&mut self, propagator: Propagator) -> Narrowed {
        let function = Function::ALL[propagator.field(self.heap, 0).value() as usize];
        let [x, y, z] = [1, 2, 3].map(|index| propagator.variable(self.heap, index));
        if let (Some(x), Some(y)) = (x.value(self.heap), y.value(self.heap)) {
            propagator.retire(self.heap);
            let result = function.apply(&x, &y)?.ok_or(Clash::Empty)?;
            return self.keep_within(z, result.clone(), result);
        }
        let is_narrow = |variable: Variable| variable.span(self.heap).is_some_and(|(min, max)| max - min < FEW as i64);
        if function == Abs && is_narrow(x) && is_narrow(z) {
            self.retain(x, |heap, value| z.contains(heap, value.abs()))?;
            return self.retain(z, |heap, size| x.contains(heap, size) || x.contains(heap, -size));
        }
        let (low, high) = function.image(&x.bounds(self.heap), &y.bounds(self.heap));
        self.keep_within(z, low, high)?;
        self.narrow_operands(function, [x, y], z)?;
        // Bounds alone say most of what there is to say of these.
        let few = if matches!(function, Times | Power | Min | Max) { FEW / 8 } else { FEW };
        match (x.value(self.heap), y.value(self.heap)) {
            (None, Some(y)) if x.size(self.heap) <= few => self.try_each(x, z, |x| function.apply(x, &y)),
            (Some(x), None) if y.size(self.heap) <= few => self.try_each(y, z, |y| function.apply(&x, y)),
            _ => Ok(()),
        }
    }

    fn try_each(
        &mut self,
        operand: Variable,
        z: Variable,
        apply: impl Fn(&Bound) -> Narrowed<Option<Bound>>,
    ) -> Narrowed {
        let mut results = Vec::new();
        for value in operand.set(self.heap).values() {
            self.agenda.work += 1;
            match apply(&value) {
                Err(_) => return Ok(()),
                Ok(Some(result)) if z.allows(self.heap, &result) => results.push(result),
                Ok(_) => self.exclude(operand, value)?,
            }
        }
        self.keep_only(z, results)
    }

    fn narrow_operands(&mut self, function: Function, [x, y]: [Variable; 2], z: Variable) -> Narrowed {
        let (result, second) = (z.bounds(self.heap), y.bounds(self.heap));
        match function {
            Times => self.narrow_factor(x, y, z).and_then(|()| self.narrow_factor(y, x, z)),
            Quotient | Floor => {
                let (low, high) = corners(&result, &second, |a, b| a * b);
                let slack = second.0.abs().max(second.1.abs()).previous();
                self.keep_within(x, &low - &slack, &high + &slack)
            }
            Modulo if result.0.sign() > 0 => self.keep_within(y, result.0.next(), Bound::Sup),
            Modulo | Remainder | And | Or | Xor | Shift | BitCount => Ok(()),
            HighestBit | LowestBit => self.keep_within(x, Bound::ONE, Bound::Sup),
            Power => self.narrow_power(x, y, &result),
            Min | Max => {
                let beyond = |range: Range| if function == Min { (range.0, Bound::Sup) } else { (Bound::Inf, range.1) };
                for (one, other) in [(x, y), (y, x)] {
                    let theirs = other.bounds(self.heap);
                    let is_alone = theirs.0 > result.1 || theirs.1 < result.0;
                    let (low, high) = if is_alone { result.clone() } else { beyond(result.clone()) };
                    self.keep_within(one, low, high)?;
                }
                Ok(())
            }
            Abs => self.restrict(x, &z.set(self.heap).union(&z.set(self.heap).negated())),
        }
    }

    fn narrow_factor(&mut self, factor: Variable, other: Variable, product: Variable) -> Narrowed {
        if !product.contains(self.heap, 0) {
            self.remove(other, 0)?;
        } else if other.contains(self.heap, 0) {
            return Ok(());
        }
        let (product, other) = (product.bounds(self.heap), other.bounds(self.heap));
        if other.0.sign() != other.1.sign() {
            let reach = product.0.abs().max(product.1.abs());
            return self.keep_within(factor, -&reach, reach);
        }
        self.keep_within(
            factor,
            corners(&product, &other, Bound::ceiling_by).0,
            corners(&product, &other, Bound::floor_by).1,
        )
    }

    fn narrow_power(&mut self, base: Variable, exponent: Variable, power: &Range) -> Narrowed {
        let (reach, (least, _)) = (power.0.abs().max(power.1.abs()), exponent.bounds(self.heap));
        if !base.contains(self.heap, 1) && !base.contains(self.heap, -1) {
            let is_bounded = reach.is_finite() && !base.contains(self.heap, 0);
            self.keep_within(
                exponent,
                Bound::ZERO,
                if is_bounded { Bound::Small(reach.bits() as i64) } else { Bound::Sup },
            )?;
        }
        let Some(degree @ 1..) = least.small().and_then(|least| u32::try_from(least).ok()) else { return Ok(()) };
        let nearest = power.0.clone().max(-&power.1);
        let low = if exponent.is_fixed(self.heap) && nearest.sign() > 0 {
            nearest.previous().root(degree).next()
        } else {
            Bound::ZERO
        };
        if base.bounds(self.heap).0.sign() >= 0 {
            return self.keep_within(base, low, reach.root(degree));
        }
        let sizes = Set::between(low, reach.root(degree));
        let allowed = match (exponent.is_fixed(self.heap) && degree % 2 == 1, power.0.sign(), power.1.sign()) {
            (true, 0.., _) => sizes,
            (true, _, ..=0) => sizes.negated(),
            _ => sizes.union(&sizes.negated()),
        };
        self.restrict(base, &allowed)
    }
}
