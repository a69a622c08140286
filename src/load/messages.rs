//! Exceptions, in words.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use crate::diagnostic::{Diagnostic, Problem};
use crate::machine::{Context, Machine, Stop};
use crate::program::Key;
use crate::syntax::{GrammarError, Place};
use crate::term::{Atom, Functor, Word, atoms};

pub fn grammar_error(context: &mut Context<'_>, error: GrammarError) -> Stop {
    match error {
        GrammarError::Unbound(var) => Stop::Wait(var),
        GrammarError::NotCallable(term) => context.type_error("callable", term),
        GrammarError::NotList(term) => context.type_error("list", term),
    }
}

type Names = FxHashMap<Word, String>;

/// The report of an exception that nothing caught.
pub fn describe(machine: &mut Machine, ball: Word) -> Diagnostic {
    let formal = machine.vm.heap.matches::<2>(ball, atoms::ERROR).map(|error| error[0]);
    let fault = machine.provenance.take_origin();
    if let Some([file]) = formal.and_then(|formal| machine.vm.heap.matches(formal, Atom::new("load_error"))) {
        return Diagnostic::error(Problem::LoadFailed(machine.abridged(file, Names::default())), fault.place);
    }
    let named = machine.vm.heap.variables(ball).into_iter().zip(&fault.names);
    let names: Names = named.filter_map(|(var, name)| Some((var, name.clone()?))).collect();
    let (message, help) = match by_program(machine, ball).or_else(|| in_words(machine, formal?, &names)) {
        Some(described) => described,
        None => (format!("uncaught exception: {}", machine.abridged(ball, names)), None),
    };
    let is_memory = formal.and_then(|formal| machine.vm.heap.matches(formal, Atom::new("resource_error")))
        == Some([Word::from("memory")]);
    let running = fault.place.as_ref().filter(|_| is_memory).and_then(|place| running_at(machine, place));
    let label = fault.goal.map(|goal| format!("in {goal}"));
    let mut diagnostic = Diagnostic::error(Problem::Exception(message), fault.place).labelled(label).helped(help);
    diagnostic = running.into_iter().fold(diagnostic, Diagnostic::noting);
    for waiting in fault.waiting {
        let place = waiting.place.map(|place| format!(" at {place}")).unwrap_or_default();
        diagnostic =
            diagnostic.noting(format!("{}{place} waits for ever for {}", waiting.goal, waiting.variables.join(" or ")));
    }
    diagnostic
}

/// Names the predicate or the rule whose text holds `place`.
fn running_at(machine: &Machine, place: &Place) -> Option<String> {
    let definitions = machine.linker.analysis.definitions.iter().filter(|definition| definition.is_users());
    let clauses = definitions.flat_map(|definition| {
        definition.clauses.iter().filter_map(|rule| Some((rule.place.as_ref()?, definition.key.to_string())))
    });
    let rule_name = |name: Option<Atom>| name.map_or("this rule".into(), |name| format!("the rule {name}"));
    let starts = clauses.chain(machine.database.rules.all().map(|rule| (&rule.place, rule_name(rule.name))));
    let before = starts.filter(|(start, _)| Arc::ptr_eq(&start.source, &place.source) && start.offset <= place.offset);
    before.max_by_key(|(start, _)| start.offset).map(|(_, name)| format!("{name} was running"))
}

/// What the program's `prolog:message//1` makes of a term.
fn by_program(machine: &mut Machine, ball: Word) -> Option<(String, Option<String>)> {
    let rules = ["message", "error_message"].map(|name| Key::new(Atom::new("prolog"), Functor::named(name, 3)));
    rules.into_iter().find_map(|key| machine.database.predicate(key))?;
    super::load_owner(machine, Atom::new("print_message")).ok()?;
    let text = machine.vm.heap.var();
    let goal = machine.vm.heap.named("$text_by_rule", &[ball, text]);
    machine.solve_once(goal, atoms::SYSTEM).ok()?;
    Some((machine.vm.heap.as_string(machine.vm.heap.deref(text))?, None))
}

/// A message and some advice, for an error of a kind that we know.
fn in_words(machine: &mut Machine, formal: Word, names: &Names) -> Option<(String, Option<String>)> {
    let functor = machine.vm.heap.functor(formal)?;
    let shown: Vec<String> =
        machine.vm.heap.args(formal).iter().map(|&arg| machine.abridged(arg, names.clone())).collect();
    let shown: Vec<&str> = shown.iter().map(String::as_str).collect();
    let spaced = |name: &str| name.replace('_', " ");
    let message = match (&*functor.name().name(), &shown[..]) {
        ("existence_error", ["procedure", name]) => {
            return Some((format!("unknown predicate {name}"), suggestion(machine, formal)));
        }
        ("resource_error", ["memory"]) => {
            let message = format!(
                "out of memory: the limit is {} MiB",
                (machine.limits.memory as f64 / 1024.0 / 10.24).round() / 100.0
            );
            return Some((message, Some("--max-memory raises the limit".into())));
        }
        ("instantiation_error", []) => "an argument is not bound enough".into(),
        ("uninstantiation_error", [found]) => format!("expected an unbound variable, found {found}"),
        ("type_error", ["evaluable", name])
            if ["rdiv", "(rdiv)", "rational", "numerator", "denominator"]
                .iter()
                .any(|start| name.starts_with(start)) =>
        {
            return Some((
                format!("{name} is not an arithmetic function"),
                Some("rational numbers are not supported".into()),
            ));
        }
        ("type_error", ["evaluable", name]) => format!("{name} is not an arithmetic function"),
        ("type_error", [expected, found]) => format!("type error: expected {}, found {found}", spaced(expected)),
        ("domain_error", [expected, found]) => format!("domain error: expected {}, found {found}", spaced(expected)),
        ("existence_error", ["source_sink", name]) => format!("there is no file {name}"),
        ("existence_error", [kind, name]) => format!("there is no {} {name}", spaced(kind)),
        ("permission_error", [action, kind, name]) => {
            format!("no permission to {} {} {name}", spaced(action), spaced(kind))
        }
        ("evaluation_error", ["zero_divisor"]) => "division by zero".into(),
        ("evaluation_error", [what]) => format!("arithmetic error: {}", spaced(what)),
        ("representation_error", [limit]) => format!("cannot represent this: {}", spaced(limit)),
        ("resource_error", [resource]) => format!("too many {}", spaced(resource)),
        ("syntax_error", [what]) => format!("syntax error: {}", what.trim_matches('\'')),
        ("format" | "system_error" | "io_error", [.., what]) => what.trim_matches('\'').into(),
        _ => return None,
    };
    Some((message, None))
}

fn suggestion(machine: &mut Machine, formal: Word) -> Option<String> {
    let indicator = machine.vm.heap.arg(formal, 1);
    let wanted = machine.context().predicate_key(atoms::USER, indicator).ok()?;
    let nearest = || machine.database.nearest(wanted).map(|nearest| format!("did you mean {nearest}?"));
    super::hints::unknown_predicate(&wanted.functor.name().name(), wanted.functor.arity()).or_else(nearest)
}
