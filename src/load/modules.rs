//! Declaring modules, and loading and importing them.

use super::libraries::Library;
use super::{Loaded, load, read_source, unreadable};
use crate::diagnostic::{Diagnostic, Problem};
use crate::machine::Machine;
use crate::program::{Import, Key, Meaning, Module};
use crate::syntax::{DoubleQuotes, Place};
use crate::term::{Atom, Functor, Word, atoms};

/// Libraries of SWI-Prolog and Ciao whose everyday predicates are built in.
const BUILT_IN: &str = "aggregate aggregates apply apply_macros arithmetic assoc between debug dif dynamic \
    error format freeze gensym hiordlib idlists iso_misc listing lists llists occurs operators option \
    ordsets pairs portray_text pprint prolog_stack prolog_sys random random/random read sets sort statistics stream_utils \
    streams strings system terms terms_check terms_vars varnumbers when write yall";

/// What to load, and what to take from it.
#[derive(Clone, Copy)]
pub enum Selection {
    /// Load the file even if it has been loaded.
    Reload,
    Everything,
    Reexport,
    /// A list of indicators, or `except(List)`.
    Only(Word),
}

pub fn current_module(machine: &Machine) -> Atom {
    machine.loading.frames.last().map_or(atoms::USER, |frame| frame.module)
}

pub fn has_library(name: &str) -> bool {
    name == "rules" || Library::named(name).is_some() || BUILT_IN.split(' ').any(|known| known == name)
}

pub(super) fn missing_library(name: &str, place: Option<Place>) -> Diagnostic {
    let help = match name.trim_start_matches("clp/") {
        "clpb" | "clpz" | "bounds" => "use library(clpfd), which has constraints on integers and truth values",
        "thread" | "thread_pool" => "threads are not supported",
        "dicts" => "dicts are not supported",
        "tabling" => "remember answers with assertz/1, or derive facts with library(rules) and a uniq guard",
        _ => "the reference of predicates lists what is built in",
    };
    Diagnostic::error(Problem::MissingLibrary(name.into()), place).helped(help.to_owned())
}

/// `:- module(Name, Exports)`, with Ciao's third argument and its `_` for either of the first two.
pub(super) fn declare_module(machine: &mut Machine, declaration: Word) -> Loaded {
    let args: Vec<Word> = machine.vm.heap.args(declaration).iter().map(|&arg| machine.vm.heap.deref(arg)).collect();
    let stem = machine
        .loading
        .frames
        .last_mut()
        .and_then(|frame| frame.path.file_stem())
        .map(|stem| Atom::new(&stem.to_string_lossy()));
    let name = stem.filter(|_| args[0].is_var()).map_or_else(|| machine.context().atom(args[0]), Ok)?;
    if name == atoms::SYSTEM {
        return Err(machine.context().permission_error("modify", "module", args[0]));
    }
    let mut exports = im::Vector::new();
    for export in if args[1].is_var() { Vec::new() } else { machine.context().list(args[1])? } {
        match machine.vm.heap.matches::<3>(export, Atom::new("op")) {
            Some(_) => _ = machine.solve_once(export, atoms::USER)?,
            None => exports.push_back(machine.context().predicate_key(name, export)?.functor),
        }
    }
    if machine.database.is_swi() {
        machine.database.flags.double_quotes = DoubleQuotes::String;
    }
    let exports = (!args[1].is_var()).then_some(exports);
    machine.database.modules.insert(name, Module { andorra: name == atoms::USER, exports, ..Module::default() });
    if let Some(frame) = machine.loading.frames.last_mut() {
        (frame.module, frame.is_module) = (name, true);
        machine.database.files.insert(frame.file.clone(), Some(name));
    }
    machine.recompile();
    args.get(2).map_or(Ok(()), |&packages| use_package(machine, packages))
}

pub(super) fn use_package(machine: &mut Machine, packages: Word) -> Loaded {
    let (mut names, _) = machine.vm.heap.items(packages);
    names.extend(packages.as_atom().map(Word::from));
    let module = current_module(machine);
    for name in names.into_iter().filter_map(Word::as_atom) {
        match &*name.name() {
            "andorra" => machine.database.modules.get_mut(&module).into_iter().for_each(|module| module.andorra = true),
            name @ ("clpfd" | "chr") => {
                Library::named(name).map_or(Ok(()), |library| library.load(machine).map(drop))?
            }
            missing @ ("clpq" | "clpr" | "tabling") => {
                machine.loading.report(missing_library(missing, machine.loading.place()))
            }
            _ => {}
        }
    }
    machine.recompile();
    Ok(())
}

/// Loads a file, or each of a list, and imports into `module` what it exports.
pub fn use_module(machine: &mut Machine, spec: Word, module: Atom, selection: Selection) -> Loaded {
    let (module, spec) = machine.vm.heap.unqualified(module, spec);
    if machine.vm.heap.items(spec).0.first().is_some_and(|first| !first.is_int()) {
        return machine
            .context()
            .list(spec)?
            .into_iter()
            .try_for_each(|spec| use_one(machine, spec, module, selection));
    }
    use_one(machine, spec, module, selection)
}

fn use_one(machine: &mut Machine, spec: Word, module: Atom, selection: Selection) -> Loaded {
    if spec == Word::NIL || machine.vm.heap.matches::<1>(spec, Atom::new("engine")).is_some() {
        return Ok(());
    }
    if let Some([library]) = machine.vm.heap.matches(spec, Atom::new("library")) {
        let name = machine.context().file_name(library)?;
        if name == "rules" {
            super::rules::define_operators(machine);
        } else if let Some(library) = Library::named(&name) {
            return library.load(machine).map(drop);
        } else if !has_library(&name) {
            machine.loading.report(missing_library(&name, machine.loading.place()));
        }
        return Ok(());
    }
    let name = machine.context().file_name(spec)?;
    let (path, source) = match read_source(machine, &name) {
        Ok(found) => found,
        Err(error) if !machine.loading.frames.is_empty() => {
            machine.loading.report(unreadable(&name, &error, machine.loading.place()));
            return Ok(());
        }
        Err(error) => return Err(machine.context().open_error(&error, spec)),
    };
    let known = machine.database.files.get(&*machine.host.files.identify(&path).to_string_lossy()).copied();
    let declared = match known.filter(|_| !matches!(selection, Selection::Reload)) {
        Some(declared) => declared,
        None => {
            let (double_quotes, is_swi) = (machine.database.flags.double_quotes, machine.database.is_swi());
            let declared = load(machine, path, source, module);
            if !is_swi {
                machine.database.flags.double_quotes = double_quotes;
            }
            declared?
        }
    };
    declared.map_or(Ok(()), |from| import(machine, from, module, selection))
}

fn exports(machine: &Machine, module: Atom) -> Vec<Functor> {
    match machine.database.modules.get(&module).and_then(|module| module.exports.as_ref()) {
        Some(exports) => exports.iter().copied().collect(),
        None => machine.database.predicates_of(module).iter().map(|key| key.functor).collect(),
    }
}

pub fn import(machine: &mut Machine, from: Atom, into: Atom, selection: Selection) -> Loaded {
    // Each is the name there and the name here.
    let mut names: Vec<(Functor, Functor)> =
        exports(machine, from).into_iter().map(|functor| (functor, functor)).collect();
    if let Selection::Only(list) = selection {
        let except = machine.vm.heap.matches::<1>(list, Atom::new("except"));
        let listed = listed_imports(machine, from, except.map_or(list, |except| except[0]))?;
        names =
            if except.is_some() { names.into_iter().filter(|name| !listed.contains(name)).collect() } else { listed };
    }
    for (theirs, ours) in names {
        let origin = match machine.database.meaning(from, theirs) {
            Meaning::Predicate(import) if import.from.module != atoms::USER => import.from,
            _ => Key::new(from, theirs),
        };
        if keeps_earlier_import(machine, into, ours, origin) {
            continue;
        }
        let is_new = !machine.database.modules.contains_key(&into);
        let module = machine.database.modules.entry(into).or_default();
        module.andorra |= is_new;
        module.imports.insert(ours, Import { from: origin, by_list: matches!(selection, Selection::Only(_)) });
        if let (Selection::Reexport, Some(exports)) = (selection, &mut module.exports) {
            exports.push_back(ours);
        }
        machine.redefine(ours);
    }
    Ok(())
}

/// Warns of two imports under one name. SWI-Prolog keeps the first, and the default dialect the last.
fn keeps_earlier_import(machine: &mut Machine, into: Atom, name: Functor, origin: Key) -> bool {
    let earlier = machine.database.modules.get(&into).and_then(|module| module.imports.get(&name));
    let Some(earlier) = earlier.map(|import| import.from).filter(|&earlier| earlier != origin) else { return false };
    let is_kept = machine.database.is_swi();
    let [first, second, winner] =
        [earlier, origin, if is_kept { earlier } else { origin }].map(|key| key.module.to_string());
    let problem = Problem::ImportClash { predicate: Key::new(atoms::USER, name).to_string(), first, second, winner };
    let help = "name what you want in use_module/2, or call it as Module:Goal";
    machine.loading.report(Diagnostic::warning(problem, machine.loading.place()).helped(help.to_owned()));
    is_kept
}

fn listed_imports(machine: &mut Machine, from: Atom, list: Word) -> Loaded<Vec<(Functor, Functor)>> {
    let mut names = Vec::new();
    for item in machine.context().list(list)? {
        if machine.vm.heap.matches::<3>(item, Atom::new("op")).is_none() {
            let renamed = machine.vm.heap.matches::<2>(item, Atom::new("as"));
            let functor = machine.context().predicate_key(from, renamed.map_or(item, |parts| parts[0]))?.functor;
            let name = renamed.map_or(Ok(functor.name()), |parts| machine.context().atom(parts[1]))?;
            let [theirs, ours] = [functor.name(), name].map(|name| Functor::new(name.pinned(), functor.arity()));
            names.push((theirs, ours));
        }
    }
    Ok(names)
}
