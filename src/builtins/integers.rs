//! Relations on integers.

use num_bigint::BigInt;

use super::{Entry, control, effect, pure};
use crate::arith::Random;
use crate::machine::{Context, Machine, Outcome, Stop};
use crate::program::Class::Pure;
use crate::term::{Number, Word, atoms};

pub const BUILTINS: &[Entry] = &[
    pure("succ", "--", succ),
    pure("plus", "---", plus),
    pure("$between", "++?-", between),
    control(Pure, "$enumerate", "++-", enumerate).choosing(),
    pure("$integer", "+", |c, a| c.whole_number(a[0]).map(|_| true).map_err(Stop::of_output)),
    effect("set_random", "?", set_random),
];

fn give_big(context: &mut Context<'_>, output: Word, value: BigInt) -> Outcome {
    context.give_with(output, |heap| heap.number(&value.into()))
}

fn natural(context: &mut Context<'_>, term: Word) -> Result<BigInt, Stop> {
    let number = context.whole_number(term)?;
    if number.is_negative() { Err(context.type_error("not_less_than_zero", term)) } else { Ok(number.to_big()) }
}

fn succ(context: &mut Context<'_>, args: &[Word]) -> Outcome {
    match (args[0].as_int(), args[1].as_int()) {
        (Some(before @ 0..0xffff_ffff), _) if args[1].is_var() => return context.give(args[1], Word::int(before + 1)),
        (Some(before @ 0..), Some(after @ 0..)) => return Ok(before + 1 == after),
        (_, Some(0)) if args[0].is_var() => return Ok(false),
        _ => {}
    }
    match (natural(context, args[0]), natural(context, args[1])) {
        (Ok(before), Ok(_) | Err(Stop::Wait(_))) => give_big(context, args[1], before + 1),
        (Err(Stop::Wait(_)), Ok(after)) => Ok(after != BigInt::ZERO && give_big(context, args[0], after - 1)?),
        (Ok(_), Err(stop)) | (Err(stop), Ok(_)) => Err(stop.of_output()),
        (Err(Stop::Wait(before)), Err(Stop::Wait(after))) => Err(Stop::WaitEither(before, after)),
        (Err(Stop::Wait(_)), Err(stop)) | (Err(stop), _) => Err(stop),
    }
}

fn plus(context: &mut Context<'_>, args: &[Word]) -> Outcome {
    let small = match [0, 1, 2].map(|position| args[position].as_int()) {
        [Some(a), Some(b), None] => Word::try_int(a + b).zip(Some(args[2])),
        [Some(a), None, Some(sum)] => Word::try_int(sum - a).zip(Some(args[1])),
        [None, Some(b), Some(sum)] => Word::try_int(sum - b).zip(Some(args[0])),
        _ => None,
    };
    if let Some((value, output)) = small.filter(|(_, output)| output.is_var()) {
        return context.give(output, value);
    }
    let known = [0, 1, 2].map(|position| context.whole_number(args[position]).ok().map(|number| number.to_big()));
    let (position, value) = match known {
        [Some(a), Some(b), _] => (2, a + b),
        [Some(a), None, Some(sum)] => (1, sum - a),
        [None, Some(b), Some(sum)] => (0, sum - b),
        _ => {
            args.iter().filter(|arg| !arg.is_var()).try_for_each(|&arg| context.whole_number(arg).map(drop))?;
            let unbound: Vec<Word> = args.iter().copied().filter(|arg| arg.is_var()).collect();
            return Err(Stop::WaitEither(unbound[0], unbound[1]));
        }
    };
    context.check_output(args[position], |c, term| c.whole_number(term))?;
    give_big(context, args[position], value)
}

/// Checks the bounds, and gives the upper one as a number.
fn between(context: &mut Context<'_>, args: &[Word]) -> Outcome {
    context.whole_number(args[0])?;
    let is_infinite = !args[1].is_int() && matches!(args[1].as_atom(), Some(atoms::INF | atoms::INFINITE));
    let high = if is_infinite { Number::Float(f64::INFINITY) } else { context.whole_number(args[1])? };
    context.give_with(args[3], |heap| heap.number(&high))
}

fn enumerate(machine: &mut Machine, args: &[Word]) -> Outcome {
    if args[2].is_var() {
        return Ok(machine.count_up(args[0], args[1], args[2]));
    }
    let [low, high, value] = [0, 1, 2].map(|position| machine.vm.heap.as_number(args[position]));
    let in_order = |a: &Option<Number>, b: &Option<Number>| {
        a.as_ref().zip(b.as_ref()).is_some_and(|(a, b)| a.compare(b).is_some_and(|order| order.is_le()))
    };
    Ok(in_order(&low, &value) && in_order(&value, &high))
}

fn set_random(context: &mut Context<'_>, args: &[Word]) -> Outcome {
    let Some([seed]) = context.heap.matches(args[0], crate::term::Atom::new("seed")) else {
        return Err(if args[0].is_var() {
            Stop::Wait(args[0])
        } else {
            context.domain_error("random_option", args[0])
        });
    };
    context.calculator.random =
        if seed == "random".into() { Random::default() } else { Random::from_seed(context.integer(seed)? as u64) };
    Ok(true)
}
