//! The evaluable functions, each declared once.

use std::cmp::Ordering;
use std::f64::consts;
use std::sync::LazyLock;
use std::time::SystemTime;

use num_bigint::BigInt;
use num_integer::Integer;
use num_traits::{Signed, ToPrimitive, Zero};
use rustc_hash::FxHashMap;

use super::{Calculator, Evaluated, Fault, SmallOp};
use crate::term::Functor;
use crate::term::Number::{self, Big, Float, Int};

/// The value for two machine integers, unless it overflows.
type Quick = fn(i64, i64) -> Option<i64>;

#[derive(Debug)]
enum Body {
    Constant(f64),
    Real(fn(f64) -> f64),
    Real2(fn(f64, f64) -> f64),
    /// From a float to an integer; an integer stays as it is.
    Rounding(fn(f64) -> f64),
    /// On two integers, with the fast way first.
    Integral(Quick, fn(&BigInt, &BigInt) -> BigInt),
    /// The same, with a second operand that may not be zero.
    Division(Quick, fn(&BigInt, &BigInt) -> BigInt),
    General(usize, fn(&mut Calculator, &[Number]) -> Evaluated),
    /// Its value differs from call to call.
    Impure(usize, fn(&mut Calculator, &[Number]) -> Evaluated),
}

#[derive(Debug)]
pub struct Function(&'static str, Body);

impl PartialEq for Function {
    fn eq(&self, other: &Function) -> bool {
        std::ptr::eq(self, other)
    }
}

use Body::*;

static FUNCTIONS: &[Function] = &[
    Function("+", General(2, |c, x| mixed(c, x, SmallOp::Add, |a, b| a + b, |a, b| a + b))),
    Function("-", General(2, subtract)),
    Function("*", General(2, |c, x| mixed(c, x, SmallOp::Multiply, |a, b| a * b, |a, b| a * b))),
    Function("/", General(2, divide)),
    Function("//", Division(|a, b| SmallOp::Quotient.apply(a, b), |a, b| a / b)),
    Function("rem", Division(|a, b| SmallOp::Remainder.apply(a, b), |a, b| a % b)),
    Function("mod", Division(|a, b| SmallOp::Modulo.apply(a, b), |a, b| a.mod_floor(b))),
    Function("div", Division(|a, b| a.checked_div(b).map(|_| Integer::div_floor(&a, &b)), |a, b| a.div_floor(b))),
    Function("gcd", Integral(gcd, |a, b| a.gcd(b))),
    Function("lcm", Integral(|a, b| a.checked_div(gcd(a, b)?)?.checked_mul(b)?.checked_abs(), |a, b| a.lcm(b))),
    Function("/\\", Integral(|a, b| SmallOp::And.apply(a, b), |a, b| a & b)),
    Function("\\/", Integral(|a, b| SmallOp::Or.apply(a, b), |a, b| a | b)),
    Function("xor", Integral(|a, b| SmallOp::Xor.apply(a, b), |a, b| a ^ b)),
    Function("\\", General(1, |_, x| Ok((!integer(&x[0])?).into()))),
    Function("<<", General(2, |c, x| shift(c, integer(&x[0])?, integer(&x[1])?))),
    Function(">>", General(2, |c, x| shift(c, integer(&x[0])?, -integer(&x[1])?))),
    Function("msb", General(1, |_, x| Ok(Int(positive(&x[0])?.bits() as i64 - 1)))),
    Function("lsb", General(1, |_, x| Ok(Int(positive(&x[0])?.trailing_zeros().unwrap_or(0) as i64)))),
    Function(
        "getbit",
        General(2, |c, x| Ok((integer(&shift(c, integer(&x[0])?, -integer(&x[1])?)?)? & BigInt::from(1)).into())),
    ),
    Function("powm", General(3, modular_power)),
    Function("eval", General(1, |_, x| Ok(x[0].clone()))),
    Function("popcount", General(1, |_, x| Ok(Int(integer(&x[0])?.magnitude().count_ones() as i64)))),
    Function("succ", General(1, |_, x| Ok((integer(&x[0])? + 1u8).into()))),
    Function("+", General(1, |_, x| Ok(x[0].clone()))),
    Function("-", General(1, |_, x| Ok(x[0].clone().negated()))),
    Function("abs", General(1, |_, x| Ok(absolute(x[0].clone())))),
    Function("sign", General(1, |_, x| Ok(sign(&x[0])))),
    Function("min", General(2, |_, x| Ok(extreme(x, Ordering::Greater)))),
    Function("max", General(2, |_, x| Ok(extreme(x, Ordering::Less)))),
    Function("**", General(2, |c, x| if x[1].is_negative() { real_power(x) } else { power(c, x) })),
    Function("^", General(2, power)),
    Function("float", Real(|x| x)),
    Function("float_integer_part", Real(f64::trunc)),
    Function("float_fractional_part", Real(f64::fract)),
    Function("integer", Rounding(f64::round)),
    Function("round", Rounding(f64::round)),
    Function("truncate", Rounding(f64::trunc)),
    Function("floor", Rounding(f64::floor)),
    Function("ceiling", Rounding(f64::ceil)),
    Function("sqrt", Real(f64::sqrt)),
    Function("exp", Real(f64::exp)),
    Function("log", Real(|x| logarithm(x, f64::ln))),
    Function("log2", Real(|x| logarithm(x, f64::log2))),
    Function("log10", Real(|x| logarithm(x, f64::log10))),
    Function("log", Real2(|base, x| logarithm(x, f64::ln) / logarithm(base, f64::ln))),
    Function("sin", Real(f64::sin)),
    Function("cos", Real(f64::cos)),
    Function("tan", Real(f64::tan)),
    Function("cot", Real(|x| 1.0 / x.tan())),
    Function("acot", Real(|x| (1.0 / x).atan())),
    Function("asin", Real(f64::asin)),
    Function("acos", Real(f64::acos)),
    Function("atan", Real(f64::atan)),
    Function("sinh", Real(f64::sinh)),
    Function("cosh", Real(f64::cosh)),
    Function("tanh", Real(f64::tanh)),
    Function("asinh", Real(f64::asinh)),
    Function("acosh", Real(f64::acosh)),
    Function("atanh", Real(f64::atanh)),
    Function("atan", Real2(angle)),
    Function("atan2", Real2(angle)),
    Function("copysign", Real2(f64::copysign)),
    Function("pi", Constant(consts::PI)),
    Function("e", Constant(consts::E)),
    Function("epsilon", Constant(f64::EPSILON)),
    Function("inf", Constant(f64::INFINITY)),
    Function("infinite", Constant(f64::INFINITY)),
    Function("nan", Constant(f64::NAN)),
    Function("max_tagged_integer", General(0, |_, _| Ok(Int((1 << 60) - 1)))),
    Function("min_tagged_integer", General(0, |_, _| Ok(Int(-(1 << 60))))),
    Function("max_integer", General(0, |_, _| Ok(Int(i64::MAX)))),
    Function("min_integer", General(0, |_, _| Ok(Int(i64::MIN)))),
    Function("random", Impure(1, |c, x| Ok(c.random.below(&positive(&x[0])?).into()))),
    Function("random_float", Impure(0, |c, _| Ok(Float(c.random.float())))),
    Function("cputime", Impure(0, |c, _| Ok(Float(c.started.elapsed().as_secs_f64())))),
    Function(
        "realtime",
        Impure(0, |_, _| Ok(Int(SystemTime::UNIX_EPOCH.elapsed().map_or(0, |time| time.as_secs() as i64)))),
    ),
];

impl Function {
    pub fn find(functor: Functor) -> Option<&'static Function> {
        static BY_FUNCTOR: LazyLock<FxHashMap<Functor, &Function>> =
            LazyLock::new(|| FUNCTIONS.iter().map(|function| (function.functor(), function)).collect());
        BY_FUNCTOR.get(&functor).copied()
    }

    pub fn functor(&self) -> Functor {
        Functor::named(self.0, self.arity())
    }

    pub fn arity(&self) -> usize {
        match self.1 {
            Constant(_) => 0,
            Real(_) | Rounding(_) => 1,
            Real2(_) | Integral(..) | Division(..) => 2,
            General(arity, _) | Impure(arity, _) => arity,
        }
    }

    pub fn is_impure(&self) -> bool {
        matches!(self.1, Impure(..))
    }

    /// The value for floats, if it is a float. One that is not finite needs a closer look.
    #[inline]
    pub fn of_reals(&self, x: f64, y: f64) -> Option<f64> {
        match self.1 {
            Constant(value) => Some(value),
            Real(function) => Some(function(x)),
            Real2(function) => Some(function(x, y)),
            _ => None,
        }
    }

    /// The same, for functions that give a float only if they are given one.
    #[inline]
    pub fn of_floats(&self, x: f64, y: f64) -> Option<f64> {
        match (self.0, self.arity()) {
            ("/", _) => Some(x / y),
            ("-", 1) => Some(-x),
            ("abs", _) => Some(x.abs()),
            _ => None,
        }
    }

    /// The work on big integers, beyond what is in proportion to their size.
    #[cold]
    fn work_on(&self, args: &[Number]) -> usize {
        /// Past this many words, multiplying no longer takes the product of the sizes.
        const SCHOOLBOOK: usize = 256;
        let words =
            |index: usize| if let Some(Number::Big(big)) = args.get(index) { big.bits() as usize / 64 + 1 } else { 1 };
        let (shorter, longer) = (words(0).min(words(1)), words(0).max(words(1)));
        16 + match self.0 {
            "*" | "/" | "//" | "div" | "mod" | "rem" => longer * shorter.min(SCHOOLBOOK) / 6,
            "gcd" | "lcm" => 9 * longer * longer,
            _ => 0,
        }
    }

    pub fn apply(&self, calculator: &mut Calculator, args: &[Number]) -> Evaluated {
        if args.iter().any(|arg| matches!(arg, Number::Big(_))) {
            calculator.spend(self.work_on(args))?;
        }
        match self.1 {
            Constant(value) => Ok(Float(value)),
            Real(function) => checked(function(real(&args[0])?), args),
            Real2(function) => checked(function(real(&args[0])?, real(&args[1])?), args),
            Rounding(function) => match args[0] {
                Float(value) if !value.is_finite() => Err(Fault::Evaluation("undefined")),
                Float(value) if value.abs() < 1e18 => Ok(Int(function(value) as i64)),
                ref whole => Ok(whole.to_big().into()),
            },
            Division(..) if args[1] == Int(0) && !args[0].is_float() => Err(Fault::Evaluation("zero_divisor")),
            Integral(small, big) | Division(small, big) => integral(calculator, args, small, big),
            Impure(..) if calculator.ahead => Err(Fault::Impure),
            Impure(_, function) => {
                calculator.readings += 1;
                function(calculator, args)
            }
            General(_, function) => function(calculator, args),
        }
    }
}

fn integer(number: &Number) -> Result<BigInt, Fault> {
    if number.is_float() { Err(Fault::Type("integer", number.clone())) } else { Ok(number.to_big()) }
}

fn modular_power(_: &mut Calculator, args: &[Number]) -> Evaluated {
    let exponent =
        Some(integer(&args[1])?).filter(|exponent| !exponent.is_negative()).ok_or(Fault::Evaluation("undefined"))?;
    Ok(integer(&args[0])?.modpow(&exponent, &positive(&args[2])?).into())
}

fn positive(number: &Number) -> Result<BigInt, Fault> {
    Some(integer(number)?).filter(Signed::is_positive).ok_or(Fault::Evaluation("undefined"))
}

fn real(number: &Number) -> Result<f64, Fault> {
    match number {
        Big(_) if number.to_f64().is_infinite() => Err(Fault::Evaluation("float_overflow")),
        _ => Ok(number.to_f64()),
    }
}

/// A result may be infinite or not a number only if an operand was.
fn checked(value: f64, args: &[Number]) -> Evaluated {
    let any = |test: fn(f64) -> bool| args.iter().any(|arg| matches!(arg, Float(x) if test(*x)));
    match value {
        _ if value.is_nan() && !any(f64::is_nan) => Err(Fault::Evaluation("undefined")),
        _ if value.is_infinite() && !any(f64::is_infinite) => Err(Fault::Evaluation("float_overflow")),
        _ => Ok(Float(value)),
    }
}

fn gcd(a: i64, b: i64) -> Option<i64> {
    a.unsigned_abs().gcd(&b.unsigned_abs()).try_into().ok()
}

fn integral(
    calculator: &mut Calculator,
    args: &[Number],
    small: impl Fn(i64, i64) -> Option<i64>,
    big: fn(&BigInt, &BigInt) -> BigInt,
) -> Evaluated {
    if let &[Int(a), Int(b)] = args
        && let Some(value) = small(a, b)
    {
        return Ok(Int(value));
    }
    if let Some(float) = args.iter().find(|arg| arg.is_float()) {
        return Err(Fault::Type("integer", float.clone()));
    }
    let (a, b) = (args[0].as_big(), args[1].as_big());
    calculator.afford(a.bits() + b.bits())?;
    Ok(big(&a, &b).into())
}

fn mixed(
    calculator: &mut Calculator,
    args: &[Number],
    small: SmallOp,
    big: fn(&BigInt, &BigInt) -> BigInt,
    float: fn(f64, f64) -> f64,
) -> Evaluated {
    if args.iter().any(Number::is_float) {
        return checked(float(real(&args[0])?, real(&args[1])?), args);
    }
    integral(calculator, args, |a, b| small.apply(a, b), big)
}

pub fn subtract(calculator: &mut Calculator, args: &[Number]) -> Evaluated {
    mixed(calculator, args, SmallOp::Subtract, |a, b| a - b, |a, b| a - b)
}

/// An integer when the division is exact, and otherwise a float.
fn divide(calculator: &mut Calculator, args: &[Number]) -> Evaluated {
    if args[1].to_f64() == 0.0 {
        return Err(Fault::Evaluation(if args[0] == Float(0.0) { "undefined" } else { "zero_divisor" }));
    }
    if !args.iter().any(Number::is_float) {
        if integral(calculator, args, i64::checked_rem, |a, b| a % b)? == Int(0) {
            return integral(calculator, args, i64::checked_div, |a, b| a / b);
        }
        if args.iter().any(|arg| arg.to_f64().is_infinite()) {
            // Drop the same low bits from both, so that a ratio of huge numbers still has a value.
            let (a, b) = (args[0].to_big(), args[1].to_big());
            let excess = a.bits().max(b.bits()) - 1000;
            return checked(Number::from(a >> excess).to_f64() / Number::from(b >> excess).to_f64(), args);
        }
    }
    checked(real(&args[0])? / real(&args[1])?, args)
}

fn shift(calculator: &mut Calculator, value: BigInt, left: BigInt) -> Evaluated {
    let distance = left.magnitude().to_u64().unwrap_or(u64::MAX);
    if left.is_negative() || value.is_zero() {
        return Ok((&value >> distance.min(value.bits())).into());
    }
    calculator.afford(value.bits().saturating_add(distance))?;
    Ok((value << distance).into())
}

fn real_power(args: &[Number]) -> Evaluated {
    if args[0].to_f64() == 0.0 && args[1].is_negative() {
        return Err(Fault::Evaluation("zero_divisor"));
    }
    checked(real(&args[0])?.powf(real(&args[1])?), args)
}

fn power(calculator: &mut Calculator, args: &[Number]) -> Evaluated {
    if args.iter().any(Number::is_float) {
        return real_power(args);
    }
    let (base, exponent) = (args[0].to_big(), args[1].to_big());
    match args[0] {
        Int(1) => Ok(Int(1)),
        Int(-1) => Ok(Int(if exponent.is_even() { 1 } else { -1 })),
        Int(0) if exponent.is_negative() => Err(Fault::Evaluation("zero_divisor")),
        Int(0) => Ok(Int(exponent.is_zero().into())),
        _ if exponent.is_negative() => Err(Fault::Type("float", args[0].clone())),
        _ => {
            let exponent = exponent.to_u32().ok_or(Fault::TooLarge)?;
            calculator.afford(base.bits().saturating_mul(exponent.into()))?;
            Ok(base.pow(exponent).into())
        }
    }
}

fn absolute(number: Number) -> Number {
    match number {
        Float(value) => Float(value.abs()),
        _ if number.is_negative() => number.negated(),
        _ => number,
    }
}

fn sign(number: &Number) -> Number {
    match number {
        Float(value) => Float(if *value == 0.0 { *value } else { value.signum() }),
        Int(value) => Int(value.signum()),
        Big(value) => value.signum().into(),
    }
}

/// The first operand, unless it stands in the `losing` order to the second.
fn extreme(args: &[Number], losing: Ordering) -> Number {
    args[usize::from(args[0].compare(&args[1]) == Some(losing))].clone()
}

fn logarithm(x: f64, function: fn(f64) -> f64) -> f64 {
    if x > 0.0 { function(x) } else { f64::NAN }
}

fn angle(y: f64, x: f64) -> f64 {
    if x == 0.0 && y == 0.0 { f64::NAN } else { y.atan2(x) }
}
