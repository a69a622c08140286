//! Flags, operators, and what a program can ask of the system.

use super::{Entry, effect};
use crate::machine::{Machine, Outcome, Stop};
use crate::program::{Schedule, Unknown};
use crate::syntax::{DoubleQuotes, Fixity, Operator};
use crate::term::{Atom, Functor, Number, Word, atoms};

pub const BUILTINS: &[Entry] = &[
    effect("set_prolog_flag", "+?", set_flag),
    effect("create_prolog_flag", "+??", create_flag),
    effect("$current_prolog_flag", "???", flags),
    effect("op", "+++", define_operators),
    effect("$current_op", "????", operators),
    effect("statistics", "+-", statistics),
    effect("get_time", "-", get_time),
    effect("sleep", "+", sleep),
];

const DOUBLE_QUOTES: [(&str, DoubleQuotes); 4] = [
    ("codes", DoubleQuotes::Codes),
    ("chars", DoubleQuotes::Chars),
    ("atom", DoubleQuotes::Atom),
    ("string", DoubleQuotes::String),
];
const UNKNOWN: [(&str, Unknown); 3] =
    [("error", Unknown::Error), ("fail", Unknown::Fail), ("warning", Unknown::Warning)];
pub(super) const BOOLEANS: [(&str, bool); 4] = [("true", true), ("false", false), ("on", true), ("off", false)];
/// Flags of the standard and of SWI-Prolog that may be set, and change nothing.
const INERT: [(&str, &str); 6] = [
    ("debug", "off"),
    ("char_conversion", "off"),
    ("verbose", "silent"),
    ("optimise", "false"),
    ("gc", "true"),
    ("stack_limit", "inf"),
];

fn name_of<T: PartialEq>(choices: &[(&str, T)], value: T) -> Word {
    choices.iter().find(|choice| choice.1 == value).map_or(Word::NIL, |choice| choice.0.into())
}

fn all_flags(machine: &mut Machine) -> Vec<(Atom, Word)> {
    let Machine { heap, database, host, .. } = machine;
    let arguments: Vec<Word> = host.arguments.iter().map(|argument| argument.as_str().into()).collect();
    let own = [
        ("bounded", "false".into()),
        ("max_integer", heap.number(&Number::Int(i64::MAX))),
        ("min_integer", heap.number(&Number::Int(i64::MIN))),
        ("integer_rounding_function", "toward_zero".into()),
        ("max_arity", Word::count(Functor::MAX_ARITY)),
        ("unknown", name_of(&UNKNOWN, database.flags.unknown)),
        ("double_quotes", name_of(&DOUBLE_QUOTES, database.flags.double_quotes)),
        ("iso", name_of(&BOOLEANS, database.flags.iso)),
        ("occurs_check", "false".into()),
        ("dialect", "andorra".into()),
        ("schedule", if database.flags.schedule == Schedule::Andorra { "andorra" } else { "prolog" }.into()),
        ("argv", heap.list(&arguments)),
    ];
    let inert = INERT
        .into_iter()
        .filter(|flag| database.flags.others.get(Atom::new(flag.0)).is_none())
        .map(|(name, value)| (name, value.into()));
    let mut others: Vec<(Atom, Word)> =
        database.flags.others.iter().map(|(name, value)| (name, heap.load(value))).collect();
    others.sort_by(|a, b| a.0.compare(b.0));
    own.into_iter().chain(inert).map(|(name, value)| (Atom::new(name), value)).chain(others).collect()
}

fn flags(machine: &mut Machine, args: &[Word]) -> Outcome {
    let flags = all_flags(machine);
    if !args[0].is_var() {
        let name = machine.atom(args[0])?;
        // Directives ask for other systems' flags to find out where they are.
        if machine.loading.frames.is_empty() && flags.iter().all(|flag| flag.0 != name) {
            return Err(machine.domain_error("prolog_flag", args[0]));
        }
    }
    let pairs: Vec<Word> =
        flags.into_iter().map(|(name, value)| machine.heap.compound(atoms::MINUS, &[name.into(), value])).collect();
    machine.give_with(args[2], |heap| heap.list(&pairs))
}

fn set_flag(machine: &mut Machine, args: &[Word]) -> Outcome {
    if let Some(&var) = args.iter().find(|arg| arg.is_var()) {
        return Err(Stop::Wait(var));
    }
    let (name, culprit) = (machine.atom(args[0])?, machine.heap.compound(atoms::PLUS, args));
    match &*name.name() {
        "double_quotes" => {
            machine.database.flags.double_quotes = machine.one_of(args[1], &DOUBLE_QUOTES, "flag_value", culprit)?
        }
        "unknown" => machine.database.flags.unknown = machine.one_of(args[1], &UNKNOWN, "flag_value", culprit)?,
        "iso" => machine.database.flags.iso = machine.one_of(args[1], &BOOLEANS, "flag_value", culprit)?,
        "occurs_check" if args[1] == atoms::FALSE.into() => {}
        "debug" | "char_conversion" => {
            machine.one_of(args[1], &BOOLEANS, "flag_value", culprit)?;
            return create_flag(machine, args);
        }
        text if INERT.iter().any(|flag| flag.0 == text) || machine.database.flags.others.get(name).is_some() => {
            return create_flag(machine, args);
        }
        _ if all_flags(machine).iter().any(|flag| flag.0 == name) => {
            return Err(machine.permission_error("modify", "flag", args[0]));
        }
        _ => return Err(machine.domain_error("prolog_flag", args[0])),
    }
    Ok(true)
}

fn create_flag(machine: &mut Machine, args: &[Word]) -> Outcome {
    let (name, value) = (machine.atom(args[0])?, machine.heap.store(args[1]));
    machine.database.flags.others.set(name, value);
    Ok(true)
}

fn priority(machine: &mut Machine, term: Word) -> Result<u16, Stop> {
    let priority = u16::try_from(machine.integer(term)?).ok().filter(|&priority| priority <= 1200);
    priority.ok_or_else(|| machine.domain_error("operator_priority", term))
}

fn operator(machine: &mut Machine, priority: u16, specifier: Word) -> Result<Operator, Stop> {
    Operator::new(priority, &machine.atom(specifier)?.name())
        .ok_or_else(|| machine.domain_error("operator_specifier", specifier))
}

fn define_operators(machine: &mut Machine, args: &[Word]) -> Outcome {
    let priority = priority(machine, args[0])?;
    let operator = operator(machine, priority, args[1])?;
    let (_, names) = machine.heap.unqualified(atoms::USER, args[2]);
    let names = if names.as_atom().is_some() && names != Word::NIL { vec![names] } else { machine.list(names)? };
    for term in names {
        let name = machine.atom(term)?;
        let rival = match operator.fixity() {
            Fixity::Infix => machine.database.operators.get(name, Fixity::Postfix),
            Fixity::Postfix => machine.database.operators.get(name, Fixity::Infix),
            Fixity::Prefix => None,
        };
        let is_bad_bar = name == atoms::BAR && (operator.fixity() != Fixity::Infix || (1..=1000).contains(&priority));
        if name == atoms::COMMA {
            return Err(machine.permission_error("modify", "operator", term));
        }
        if is_bad_bar || matches!(name, atoms::NIL | atoms::CURLY) || rival.is_some() && priority > 0 {
            return Err(machine.permission_error("create", "operator", term));
        }
        machine.database.operators.define(name, operator);
    }
    Ok(true)
}

fn operators(machine: &mut Machine, args: &[Word]) -> Outcome {
    if !args[0].is_var() && priority(machine, args[0]).is_err() {
        return Err(machine.domain_error("operator_priority", args[0]));
    }
    if !args[1].is_var() && operator(machine, 0, args[1]).is_err() {
        return Err(machine.domain_error("operator_specifier", args[1]));
    }
    machine.check_output(args[2], Machine::atom)?;
    let all = machine.database.operators.all();
    machine.give_with(args[3], |heap| {
        all.into_iter().rfold(Word::NIL, |rest, (name, operator)| {
            let entry =
                heap.named("op", &[Word::int(operator.priority.into()), operator.specifier.into(), name.into()]);
            heap.cons(entry, rest)
        })
    })
}

fn statistics(machine: &mut Machine, args: &[Word]) -> Outcome {
    let (key, counts, elapsed) = (machine.atom(args[0])?, machine.statistics(), machine.calculator.started.elapsed());
    let count = |count: u64| Word::int(count as i64);
    let value = match &*key.name() {
        "cputime" | "process_cputime" => machine.heap.number(&Number::Float(elapsed.as_secs_f64())),
        name @ ("runtime" | "walltime" | "real_time" | "cpu_time" | "system_time") => {
            let now = count(if name == "real_time" { elapsed.as_secs() } else { elapsed.as_millis() as u64 });
            let name = Atom::new(&format!("${name}"));
            let before = machine.database.globals.get(name).and_then(|before| before.cells()[0].as_int());
            machine.database.globals.set(name, machine.heap.store(now));
            let since = now.value() - before.unwrap_or(0);
            machine.heap.list(&[now, Word::int(since)])
        }
        "inferences" | "reductions" => count(counts.reductions),
        "branches" => count(counts.branches),
        "suspensions" => count(counts.suspensions),
        "wakeups" => count(counts.wakeups),
        "rewrites" => count(counts.rewrites),
        "memory" | "globalused" => Word::count(machine.memory()),
        _ => return Err(machine.domain_error("statistics_key", args[0])),
    };
    machine.give(args[1], value)
}

fn get_time(machine: &mut Machine, args: &[Word]) -> Outcome {
    let seconds = std::time::UNIX_EPOCH.elapsed().map_or(0.0, |time| time.as_secs_f64());
    machine.give_with(args[0], |heap| heap.number(&Number::Float(seconds)))
}

fn sleep(machine: &mut Machine, args: &[Word]) -> Outcome {
    const NAP: f64 = 0.02;
    let seconds = machine.heap.as_number(args[0]).ok_or_else(|| machine.expected("number", args[0]))?.to_f64();
    machine.host.streams.flush_all().map_err(|error| machine.io_error(&error))?;
    let started = std::time::Instant::now();
    loop {
        let left = seconds - started.elapsed().as_secs_f64();
        if left.is_nan() || left <= 0.0 {
            return Ok(true);
        }
        machine.check_interrupts()?;
        std::thread::sleep(std::time::Duration::from_secs_f64(left.min(NAP)));
    }
}
