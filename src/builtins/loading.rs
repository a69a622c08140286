//! Loading files from a directive or a running program.

use super::{Entry, control, effect};

use crate::load::{Selection, describe, has_library, load_owner, use_module};
use crate::machine::{Context, Machine, Outcome};
use crate::program::Class::Effect;
use crate::term::{Atom, Word, atoms};

pub const BUILTINS: &[Entry] = &[
    control(Effect, "consult", ":", |m, a| load(m, a[0], Selection::Reload)),
    control(Effect, "ensure_loaded", ":", |m, a| load(m, a[0], Selection::Everything)),
    control(Effect, "use_module", ":", |m, a| load(m, a[0], Selection::Everything)),
    control(Effect, "use_module", ":?", |m, a| load(m, a[0], Selection::Only(a[1]))),
    control(Effect, "initialization", ":", after_load),
    control(Effect, "initialization", ":+", initialization),
    control(Effect, "style_check", "?", style_check),
    control(Effect, "$message", "??", message),
    control(Effect, "$autoload", "+", |m, a| a[0].as_atom().map_or(Ok(false), |name| load_owner(m, name))),
    control(Effect, "$load_context", "---", load_context),
    effect("$sources", "-", sources),
    effect("$modules", "-", modules),
    effect("$has_library", "+", |c, a| c.file_name(a[0]).map(|name| has_library(&name))),
];

/// A load that no directive asked for shows its own messages, and raises an error if it had any.
fn load(machine: &mut Machine, spec: Word, selection: Selection) -> Outcome {
    let (module, spec) = machine.vm.heap.unqualified(atoms::USER, spec);
    let module = module.pinned();
    if !machine.loading.frames.is_empty() {
        return use_module(machine, spec, module, selection).map(|()| true);
    }
    let outer = std::mem::take(&mut machine.loading);
    let loaded = use_module(machine, spec, module, selection);
    let diagnostics = std::mem::replace(&mut machine.loading, outer).diagnostics;
    for diagnostic in &diagnostics {
        machine.context().warn(diagnostic);
    }
    loaded?;
    if diagnostics.iter().any(|diagnostic| diagnostic.is_error()) && !machine.database.is_swi() {
        Err(machine.context().error("load_error", &[spec]))
    } else {
        Ok(true)
    }
}

fn after_load(machine: &mut Machine, args: &[Word]) -> Outcome {
    let goal = machine.vm.heap.store(args[0]);
    let Some(frame) = machine.loading.frames.last_mut() else { return machine.solve_once(args[0], atoms::USER) };
    frame.initializations.push((goal, frame.place.clone()));
    machine.loading.ran_goal = true;
    Ok(true)
}

fn initialization(machine: &mut Machine, args: &[Word]) -> Outcome {
    match &*machine.context().atom(args[1])?.name() {
        "now" if !machine.loading.runs_goals(&machine.database) => Ok(true),
        "now" => machine.solve_once(args[0], atoms::USER),
        "main" => {
            machine.loading.main = Some(machine.vm.heap.store(args[0]));
            Ok(true)
        }
        _ => after_load(machine, args),
    }
}

fn style_check(machine: &mut Machine, args: &[Word]) -> Outcome {
    let setting = |sign| {
        machine.vm.heap.matches::<1>(args[0], sign).and_then(|[style]| Some((style.as_atom()?, sign == atoms::PLUS)))
    };
    let flags = &mut machine.database.flags;
    match setting(atoms::PLUS).or(setting(atoms::MINUS)) {
        Some((style, on)) if style == Atom::new("singleton") => flags.warn_of_singletons = on,
        Some((style, on)) if style == Atom::new("discontiguous") => flags.warn_of_scattering = on,
        Some((style, on)) if style == Atom::new("determinacy") => flags.doubt_declarations = on,
        _ => {}
    }
    Ok(true)
}

/// An exception in words, for `print_message/2`.
fn message(machine: &mut Machine, args: &[Word]) -> Outcome {
    let text = describe(machine, args[0]).message();
    machine.context().give_with(args[1], |heap| heap.string(text.trim_start_matches("uncaught exception: ")))
}

/// The module, the file and the line of the clause that is being loaded.
fn load_context(machine: &mut Machine, args: &[Word]) -> Outcome {
    let Some(frame) = machine.loading.frames.last() else { return Ok(false) };
    let (module, path, line) =
        (frame.module, machine.host.files.identify(&frame.path), frame.place.as_ref().map_or(0, |place| place.line()));
    let mut context = machine.context();
    Ok(context.give(args[0], module)?
        && context.give_atom(args[1], &path.to_string_lossy())?
        && context.give(args[2], Word::count(line))?)
}

fn sources(context: &mut Context<'_>, args: &[Word]) -> Outcome {
    let mut names: Vec<_> = context.database.files.keys().cloned().collect();
    names.sort();
    let names: Vec<Word> = names.iter().map(|name| context.heap.atom(name)).collect();
    context.give_with(args[0], |heap| heap.list(&names))
}

fn modules(context: &mut Context<'_>, args: &[Word]) -> Outcome {
    let names: Vec<Word> =
        context.database.modules.keys().chain(&[atoms::USER, atoms::SYSTEM]).map(|&name| name.into()).collect();
    context.give_with(args[0], |heap| heap.list(&names))
}
