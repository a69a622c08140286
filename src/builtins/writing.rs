//! Writing terms.

use super::settings::BOOLEANS;
use super::streams::Direction;
use super::{Entry, Function, control, effect};
use crate::machine::{Context, Machine, Outcome, Stop};
use crate::program::Class::Effect;
use crate::program::Key;
use crate::syntax::{WriteOptions, variable_name, with_full_stop, write_term};
use crate::term::{Functor, Word, atoms};

const WRITE: Function = |c, a| write(c, a, &WriteOptions::plain(), "");
const WRITELN: Function = |c, a| write(c, a, &WriteOptions::plain(), "\n");
const WRITEQ: Function = |c, a| write(c, a, &WriteOptions::quoted(), "");

pub const BUILTINS: &[Entry] = &[
    effect("write", "?", WRITE),
    effect("write", "+?", WRITE),
    effect("writeln", "?", WRITELN),
    effect("writeln", "+?", WRITELN),
    effect("writeq", "?", WRITEQ),
    effect("writeq", "+?", WRITEQ),
    control(Effect, "print", "?", print),
    control(Effect, "print", "+?", print),
    effect("write_canonical", "?", write_canonical),
    effect("write_canonical", "+?", write_canonical),
    control(Effect, "write_term", "??", write_with_options),
    control(Effect, "write_term", "+??", write_with_options),
];

impl Context<'_> {
    pub(super) fn written(&mut self, term: Word, options: &WriteOptions) -> Result<String, Stop> {
        self.doubt_code_lists(term);
        // Shared subterms can make the text of a small term endless.
        let max_length = self.limits.memory / 4;
        let text =
            write_term(self.heap, &self.database.operators, term, &WriteOptions { max_length, ..options.clone() });
        if text.len() > max_length { Err(self.resource_error("memory")) } else { Ok(text) }
    }
}

fn write(context: &mut Context<'_>, args: &[Word], options: &WriteOptions, end: &str) -> Outcome {
    let (id, args) = context.with_stream(args, 1, Direction::Output, false)?;
    let text = context.written(args[0], options)?;
    context.emit(id, &(text + end))
}

fn print(machine: &mut Machine, args: &[Word]) -> Outcome {
    let (id, args) = machine.context().with_stream(args, 1, Direction::Output, false)?;
    let text = printed(machine, args[0])?;
    machine.context().emit(id, &text)
}

/// The text of `print/1`. Outside the dialect of SWI-Prolog, a program's `portray/1` is its own affair.
pub(super) fn printed(machine: &mut Machine, term: Word) -> Result<String, Stop> {
    let mut options = WriteOptions::quoted();
    if machine.database.is_swi() {
        portray(machine, term, &mut options)?;
    }
    machine.context().written(term, &options)
}

/// Offers each subterm to `portray/1`, from the outside in.
fn portray(machine: &mut Machine, term: Word, options: &mut WriteOptions) -> Result<(), Stop> {
    let hook = machine.database.predicate(Key::new(atoms::USER, Functor::named("portray", 1)));
    let mut todo = Vec::from_iter(hook.is_some_and(|hook| hook.count() > 0).then_some(term));
    let mut seen = rustc_hash::FxHashSet::default();
    while let Some(term) = todo.pop().map(|term| machine.vm.heap.deref(term)) {
        if term.is_var() || !seen.insert(term) {
            continue;
        }
        let text = machine.vm.heap.var();
        let goal = machine.vm.heap.named("$portrayed", &[term, text]);
        if machine.solve_once(goal, atoms::SYSTEM)? {
            options.stand_ins.insert(term, machine.vm.heap.as_string(machine.vm.heap.deref(text)).unwrap_or_default());
        } else if term.tag() == crate::term::Tag::List {
            todo.extend(machine.vm.heap.items(term).0.iter().rev());
        } else {
            todo.extend(machine.vm.heap.args(term).iter().rev());
        }
    }
    Ok(())
}

fn write_canonical(context: &mut Context<'_>, args: &[Word]) -> Outcome {
    let mut options = WriteOptions { quoted: true, ignore_ops: true, ..WriteOptions::default() };
    if context.database.is_swi() {
        let term = args[args.len() - 1];
        let (occurrences, variables) = (context.heap.occurrences(term), context.heap.variables(term));
        let (single, shared): (Vec<Word>, Vec<Word>) = variables.into_iter().partition(|var| occurrences[var] == 1);
        options.names.extend(single.into_iter().map(|var| (var, "_".into())));
        options.names.extend(shared.into_iter().zip((0..).map(variable_name)));
    }
    write(context, args, &options, "")
}

fn write_with_options(machine: &mut Machine, args: &[Word]) -> Outcome {
    let (list, args) = (args[args.len() - 1], &args[..args.len() - 1]);
    let (id, args) = machine.context().with_stream(args, 1, Direction::Output, false)?;
    let text = written_with(machine, args[0], list)?;
    machine.context().emit(id, &text)
}

/// The text of `write_term/2`.
pub(super) fn written_with(machine: &mut Machine, term: Word, list: Word) -> Result<String, Stop> {
    const DOMAIN: &str = "write_option";
    let (mut options, mut context) = (WriteOptions::default(), machine.context());
    let (mut full_stop, mut new_line, mut portrays) = (false, false, false);
    for (key, value, option) in context.options(list, DOMAIN)? {
        let mut is_on = || context.one_of(value, &BOOLEANS[..2], DOMAIN, option);
        match &*key {
            "quoted" => options.quoted = is_on()?,
            "ignore_ops" => options.ignore_ops = is_on()?,
            "numbervars" => options.number_vars = is_on()?,
            "fullstop" => full_stop = is_on()?,
            "nl" => new_line = is_on()?,
            "portray" | "portrayed" => portrays = is_on()?,
            "cycles" if is_on()? && context.heap.is_cyclic(term) => context.warn_of_no_effect(option),
            // Every module has the same operators.
            "cycles" | "module" => {}
            "spacing" if value == "next_argument".into() => options.spaced = true,
            "spacing" if value == "standard".into() => options.spaced = false,
            "spacing" => context.warn_of_no_effect(option),
            "max_depth" => options.max_depth = context.natural(value)?,
            "priority" => options.priority = Some(context.natural(value)?.min(1200) as u16),
            "variable_names" => name_variables(&mut context, value, option, &mut options)?,
            _ => context.unknown_option(DOMAIN, option)?,
        }
    }
    if portrays {
        portray(machine, term, &mut options)?;
    }
    let text = machine.context().written(term, &options)?;
    Ok(if full_stop { with_full_stop(text) } else { text } + if new_line { "\n" } else { "" })
}

fn name_variables(context: &mut Context<'_>, list: Word, option: Word, options: &mut WriteOptions) -> Result<(), Stop> {
    for pair in context.list(list)? {
        match context.heap.matches(pair, atoms::EQUALS).unwrap_or([pair; 2]) {
            [name, _] if name.is_var() => return Err(Stop::Wait(name)),
            [name, var] if name != pair && name.as_atom().is_some() => {
                let name = context.atomic_text(name)?;
                options.names.entry(var).or_insert(name);
            }
            _ => return Err(context.domain_error("write_option", option)),
        }
    }
    Ok(())
}
