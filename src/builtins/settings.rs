//! Flags, operators, and what a program can ask of the system.

use super::{Entry, control, effect, pure};
use crate::machine::{Context, Machine, Outcome, Stop};
use crate::program::Class::Effect;
use crate::program::Unknown;
use crate::syntax::{DoubleQuotes, Fixity, Operator};
use crate::term::{Atom, Functor, Number, Word, atoms};

pub const BUILTINS: &[Entry] = &[
    effect("set_prolog_flag", "+?", set_flag),
    effect("create_prolog_flag", "+??", create_flag),
    control(Effect, "$current_prolog_flag", "???", flags),
    pure("$is_swi", "", |c, _| Ok(c.database.is_swi())),
    effect("op", "+++", define_operators),
    effect("$current_op", "????", operators),
    control(Effect, "statistics", "+-", statistics),
    effect("get_time", "-", get_time),
    effect("sleep", "+", sleep),
];

pub(super) const DOUBLE_QUOTES: [(&str, DoubleQuotes); 4] = [
    ("codes", DoubleQuotes::Codes),
    ("chars", DoubleQuotes::Chars),
    ("atom", DoubleQuotes::Atom),
    ("string", DoubleQuotes::String),
];
const UNKNOWN: [(&str, Unknown); 3] =
    [("error", Unknown::Error), ("fail", Unknown::Fail), ("warning", Unknown::Warning)];
pub(super) const BOOLEANS: [(&str, bool); 4] = [("true", true), ("false", false), ("on", true), ("off", false)];
/// Flags of the standard and of SWI-Prolog that may be set, and change nothing.
const INERT: [(&str, &str); 5] =
    [("debug", "off"), ("verbose", "silent"), ("optimise", "false"), ("gc", "true"), ("stack_limit", "inf")];

fn name_of<T: PartialEq>(choices: &[(&str, T)], value: T) -> Word {
    choices.iter().find(|choice| choice.1 == value).map_or(Word::NIL, |choice| choice.0.into())
}

fn all_flags(context: &mut Context<'_>) -> Vec<(Atom, Word)> {
    let schedule = context.limits.schedule(context.database.flags.schedule).to_string();
    let Context { heap, database, host, .. } = context;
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
        ("char_conversion", name_of(&BOOLEANS[2..], database.flags.converts)),
        ("dialect", if database.is_swi() { "swi" } else { "andorra" }.into()),
        ("schedule", schedule.as_str().into()),
        ("argv", heap.list(&arguments)),
    ];
    // The release whose behaviour the dialect follows.
    let version = database.is_swi().then(|| ("version", Word::int(90004)));
    let inert = INERT
        .into_iter()
        .filter(|flag| database.flags.others.get(Atom::new(flag.0)).is_none())
        .map(|(name, value)| (name, value.into()));
    let mut others: Vec<(Atom, Word)> =
        database.flags.others.iter().map(|(name, value)| (name, heap.load(value))).collect();
    others.sort_by(|a, b| a.0.compare(b.0));
    own.into_iter().chain(version).chain(inert).map(|(name, value)| (Atom::new(name), value)).chain(others).collect()
}

fn flags(machine: &mut Machine, args: &[Word]) -> Outcome {
    let flags = all_flags(&mut machine.context());
    if !args[0].is_var() {
        let name = machine.context().atom(args[0])?;
        // Directives ask for other systems' flags to find out where they are.
        if machine.loading.frames.is_empty() && !machine.database.is_swi() && flags.iter().all(|flag| flag.0 != name) {
            return Err(machine.context().domain_error("prolog_flag", args[0]));
        }
    }
    let pairs: Vec<Word> =
        flags.into_iter().map(|(name, value)| machine.vm.heap.compound(atoms::MINUS, &[name.into(), value])).collect();
    machine.context().give_with(args[2], |heap| heap.list(&pairs))
}

fn set_flag(context: &mut Context<'_>, args: &[Word]) -> Outcome {
    if let Some(&var) = args.iter().find(|arg| arg.is_var()) {
        return Err(Stop::Wait(var));
    }
    let (name, culprit) = (context.atom(args[0])?, context.heap.compound(atoms::PLUS, args));
    match &*name.name() {
        "double_quotes" => {
            context.database.flags.double_quotes = context.one_of(args[1], &DOUBLE_QUOTES, "flag_value", culprit)?;
            context.database.flags.chose_quotes = true;
        }
        "unknown" => context.database.flags.unknown = context.one_of(args[1], &UNKNOWN, "flag_value", culprit)?,
        "iso" => context.database.flags.iso = context.one_of(args[1], &BOOLEANS, "flag_value", culprit)?,
        "occurs_check" if args[1] == atoms::FALSE.into() => {}
        "char_conversion" => {
            context.database.flags.converts = context.one_of(args[1], &BOOLEANS, "flag_value", culprit)?
        }
        "debug" => {
            context.one_of(args[1], &BOOLEANS, "flag_value", culprit)?;
            return create_flag(context, args);
        }
        text if INERT.iter().any(|flag| flag.0 == text) || context.database.flags.others.get(name).is_some() => {
            return create_flag(context, args);
        }
        _ if all_flags(context).iter().any(|flag| flag.0 == name) => {
            return Err(context.permission_error("modify", "flag", args[0]));
        }
        _ if context.database.is_swi() => return create_flag(context, args),
        _ => return Err(context.domain_error("prolog_flag", args[0])),
    }
    Ok(true)
}

fn create_flag(context: &mut Context<'_>, args: &[Word]) -> Outcome {
    let (name, value) = (context.atom(args[0])?, context.heap.store(args[1]));
    context.database.flags.others.set(name, value);
    Ok(true)
}

fn priority(context: &mut Context<'_>, term: Word) -> Result<u16, Stop> {
    let priority = u16::try_from(context.integer(term)?).ok().filter(|&priority| priority <= 1200);
    priority.ok_or_else(|| context.domain_error("operator_priority", term))
}

fn operator(context: &mut Context<'_>, priority: u16, specifier: Word) -> Result<Operator, Stop> {
    Operator::new(priority, &context.atom(specifier)?.name())
        .ok_or_else(|| context.domain_error("operator_specifier", specifier))
}

fn define_operators(context: &mut Context<'_>, args: &[Word]) -> Outcome {
    let priority = priority(context, args[0])?;
    let operator = operator(context, priority, args[1])?;
    let (_, names) = context.heap.unqualified(atoms::USER, args[2]);
    let names = if names.as_atom().is_some() && names != Word::NIL { vec![names] } else { context.list(names)? };
    for term in names {
        let name = context.atom(term)?;
        let rival = match operator.fixity() {
            Fixity::Infix => context.database.operators.get(name, Fixity::Postfix),
            Fixity::Postfix => context.database.operators.get(name, Fixity::Infix),
            Fixity::Prefix => None,
        };
        let is_bad_bar = name == atoms::BAR && (operator.fixity() != Fixity::Infix || (1..=1000).contains(&priority));
        if name == atoms::COMMA {
            return Err(context.permission_error("modify", "operator", term));
        }
        if is_bad_bar || matches!(name, atoms::NIL | atoms::CURLY) || rival.is_some() && priority > 0 {
            return Err(context.permission_error("create", "operator", term));
        }
        context.database.operators.define(name, operator);
    }
    Ok(true)
}

fn operators(context: &mut Context<'_>, args: &[Word]) -> Outcome {
    if !args[0].is_var() && priority(context, args[0]).is_err() {
        return Err(context.domain_error("operator_priority", args[0]));
    }
    if !args[1].is_var() && operator(context, 0, args[1]).is_err() {
        return Err(context.domain_error("operator_specifier", args[1]));
    }
    context.check_output(args[2], |c, term| c.atom(term))?;
    let all = context.database.operators.all();
    context.give_with(args[3], |heap| {
        all.into_iter().rfold(Word::NIL, |rest, (name, operator)| {
            let entry =
                heap.named("op", &[Word::int(operator.priority.into()), operator.specifier.into(), name.into()]);
            heap.cons(entry, rest)
        })
    })
}

fn statistics(machine: &mut Machine, args: &[Word]) -> Outcome {
    let (key, counts, elapsed) =
        (machine.context().atom(args[0])?, machine.statistics(), machine.calculator.started.elapsed());
    let count = |count: u64| Word::int(count as i64);
    let value = match &*key.name() {
        "cputime" | "process_cputime" => machine.vm.heap.number(&Number::Float(elapsed.as_secs_f64())),
        name @ ("runtime" | "walltime" | "real_time" | "cpu_time" | "system_time") => {
            let now = count(if name == "real_time" { elapsed.as_secs() } else { elapsed.as_millis() as u64 });
            let name = Atom::new(&format!("${name}"));
            let before = machine.database.globals.get(name).and_then(|before| before.cells()[0].as_int());
            machine.database.globals.set(name, machine.vm.heap.store(now));
            let since = now.value() - before.unwrap_or(0);
            machine.vm.heap.list(&[now, Word::int(since)])
        }
        "inferences" | "reductions" => count(counts.reductions),
        "branches" => count(counts.branches),
        "suspensions" => count(counts.suspensions),
        "wakeups" => count(counts.wakeups),
        "rewrites" => count(counts.rewrites),
        "memory" | "globalused" => Word::count(machine.memory()),
        _ => return Err(machine.context().domain_error("statistics_key", args[0])),
    };
    machine.context().give(args[1], value)
}

fn get_time(context: &mut Context<'_>, args: &[Word]) -> Outcome {
    let seconds = std::time::UNIX_EPOCH.elapsed().map_or(0.0, |time| time.as_secs_f64());
    context.give_with(args[0], |heap| heap.number(&Number::Float(seconds)))
}

fn sleep(context: &mut Context<'_>, args: &[Word]) -> Outcome {
    const NAP: f64 = 0.02;
    let seconds = context.heap.as_number(args[0]).ok_or_else(|| context.expected("number", args[0]))?.to_f64();
    context.host.streams.flush_all().map_err(|error| context.io_error(&error))?;
    let started = std::time::Instant::now();
    loop {
        let left = seconds - started.elapsed().as_secs_f64();
        if left.is_nan() || left <= 0.0 {
            return Ok(true);
        }
        context.check_interrupts()?;
        std::thread::sleep(std::time::Duration::from_secs_f64(left.min(NAP)));
        context.host.tell_progress(None);
    }
}
