//! Directives. Declarations are handled here, and any other goal is run.

use super::expansion::outside_library;
use super::modules::{Selection, declare_module, use_module, use_package};
use super::{Loaded, Loader, MAX_DEPTH, check_modifiable, make_dynamic, read_source, run_directive, unreadable};
use crate::diagnostic::{Diagnostic, Problem};
use crate::io::Encoding;
use crate::machine::{Machine, Stop};
use crate::program::{Class, Condition, Key, Meaning, Notation, is_protected};
use crate::syntax::Sentence;
use crate::term::{Atom, Functor, ListEnd, Tag, Word, atoms};

/// How many variables of a directive a message can name.
const MAX_NAMED: usize = 100;

/// Goals that shape how the rest of a file is read, and so run even when no other goal may.
const DECLARATIONS: [&str; 6] = ["op", "use_module", "ensure_loaded", "consult", "style_check", "initialization"];

/// Declarations of other systems that change nothing here.
const IGNORED: [&str; 11] = [
    "mode",
    "public",
    "module_transparent",
    "noprofile",
    "volatile",
    "license",
    "require",
    "det",
    "pred",
    "doc",
    "comment",
];

impl Loader<'_> {
    pub(super) fn directive(&mut self, goal: Word, sentence: &Sentence) -> Loaded {
        let (name, arity) = self.heap.functor(goal).map_or((atoms::CALL, 1), Functor::parts);
        let module = self.module();
        match (&*name.name(), arity) {
            ("module", 2 | 3) => self.on_machine(goal, declare_module),
            ("use_package", 1) => self.on_machine(self.heap.arg(goal, 0), use_package),
            ("reexport", 1 | 2) => self.on_machine(goal, |machine, goal| {
                use_module(machine, machine.vm.heap.arg(goal, 0), module, Selection::Reexport)
            }),
            ("?-" | ":-", 1) => self.directive(self.heap.arg(goal, 0), sentence),
            ("expects_dialect", 1) if !self.defines(goal) => self.on_machine(self.heap.arg(goal, 0), expect_dialect),
            ("encoding", 1) if !self.defines(goal) => self.on_machine(self.heap.arg(goal, 0), check_encoding),
            ("set_stream", 2) if !self.defines(goal) && !self.machine.loading.is_checking => {
                self.on_machine(goal, tolerate)
            }
            ("begin_tests", 1 | 2) if !self.defines(goal) => self.begin_unit(goal, sentence),
            ("end_tests", 1) if !self.defines(goal) => {
                self.end_unit();
                Ok(())
            }
            ("chr_constraint" | "constraints", 1) if self.has_chr() => {
                self.declare_constraints(self.heap.arg(goal, 0), sentence.offset)
            }
            ("chr_type" | "chr_option" | "chr_declaration" | "handler", 1..) if self.has_chr() => Ok(()),
            ("autoload", 1 | 2) if !self.defines(goal) => self.on_machine(self.heap.arg(goal, 0), |machine, file| {
                use_module(machine, file, module, Selection::Everything)
            }),
            ("thread_local", 1) if !self.defines(goal) => self
                .on_machine(self.heap.arg(goal, 0), |machine, items| declare_each(machine, "dynamic", module, items)),
            ("include", 1) => self.include(goal),
            ("determinate", 2) => self.determinate(goal, sentence),
            (property @ ("dynamic" | "discontiguous" | "multifile" | "meta_predicate"), 1) => {
                self.on_machine(self.heap.arg(goal, 0), |machine, items| declare_each(machine, property, module, items))
            }
            ("rewrite", 1) => self.declare_atoms(self.heap.arg(goal, 0), sentence.offset, Notation::Rules),
            ("table", 1) => {
                self.machine.loading.report(super::modules::missing_library("tabling", self.machine.loading.place()));
                Ok(())
            }
            ("set_prolog_flag", 2) => self.on_machine(goal, |machine, goal| match machine.solve_once(goal, module) {
                Err(Stop::Rethrow(ball)) if is_unknown_flag(machine, ball) => Ok(()),
                outcome => outcome.map(drop),
            }),
            ("set_module", 1) if self.heap.arg(goal, 0) == atoms::SYSTEM.into() && self.enter_library() => Ok(()),
            (",", 2) if self.machine.loading.is_checking => {
                let goals = self.heap.operands(goal, atoms::COMMA);
                goals.into_iter().try_for_each(|goal| self.directive(goal, sentence))
            }
            ("initialization", 1 | 2) if self.machine.loading.is_checking => self.skip(self.heap.arg(goal, 0)),
            (name, 1..) if IGNORED.contains(&name) && !self.defines(goal) => Ok(()),
            (name, 1..) if DECLARATIONS.contains(&name) => self.run(goal, sentence),
            (".", 2) if self.machine.loading.is_checking => self.run(goal, sentence),
            _ if !self.machine.loading.runs_goals(&self.machine.database) => self.skip(goal),
            _ => {
                self.machine.loading.ran_goal = true;
                self.run(goal, sentence)
            }
        }
    }

    fn skip(&mut self, goal: Word) -> Loaded {
        let skipped = (self.heap.store(goal), self.module(), self.machine.loading.place());
        self.machine.loading.skipped.push(skipped);
        Ok(())
    }

    /// A file of the prelude is checked in place of the one that is built in. No program may run so.
    fn enter_library(&mut self) -> bool {
        let Machine { loading, database, .. } = &mut *self.machine;
        let Some(frame) = loading.frames.last_mut() else { return false };
        if loading.is_checking {
            _ = database.unload(&format!("prelude/{}", frame.path.file_name().unwrap_or_default().display()).into());
            frame.module = atoms::SYSTEM;
        }
        frame.module == atoms::SYSTEM
    }

    /// Whether the test of an `:- if` only asks about the engine, and so may run in a check.
    fn is_enquiry(&self, test: Word) -> bool {
        const ENQUIRIES: [&str; 5] = ["current_op", "current_prolog_flag", "current_predicate", "exists_source", "="];
        let mut todo = vec![test];
        while let Some(goal) = todo.pop().map(|goal| self.heap.deref(goal)) {
            let Some(functor) = self.heap.functor(goal) else { return false };
            match self.machine.database.meaning(self.module(), functor) {
                _ if ENQUIRIES.contains(&&*functor.name().name()) && !self.defines(goal) => {}
                Meaning::Control if functor.name() == atoms::CATCH => {
                    todo.extend([0, 2].map(|at| self.heap.arg(goal, at)))
                }
                Meaning::Control => todo.extend(self.heap.args(goal)),
                Meaning::Builtin(id) if self.machine.database.builtins[id].class != Class::Effect => {}
                _ => return false,
            }
        }
        true
    }

    fn defines(&self, goal: Word) -> bool {
        self.heap
            .functor(goal)
            .is_some_and(|functor| self.machine.database.predicate(Key::new(self.module(), functor)).is_some())
    }

    fn run(&mut self, goal: Word, sentence: &Sentence) -> Loaded {
        let name =
            |var: Word| sentence.variables.iter().find(|known| known.word == var).map(|known| known.name.clone());
        let names: Vec<Option<String>> = self.heap.variables(goal).into_iter().take(MAX_NAMED).map(name).collect();
        let (goal, place, started) =
            (self.heap.store(goal), self.machine.loading.place(), self.machine.loading.started_main);
        if !run_directive(self.machine, &goal, &names, self.module(), place.clone())? {
            self.machine.loading.goal_failed |= self.machine.loading.started_main && !started;
            self.machine.loading.report(Diagnostic::warning(Problem::DirectiveFailed, place));
        }
        Ok(())
    }

    /// Handles `if`, `elif`, `else` and `endif`. False for any other sentence.
    pub(super) fn conditional(&mut self, sentence: &Sentence) -> Loaded<bool> {
        let Some([goal]) = self.heap.matches(sentence.term, atoms::NECK) else { return Ok(false) };
        let Some((name, arity)) = self.heap.functor(goal).map(Functor::parts) else { return Ok(false) };
        let place = self.place(sentence.offset);
        let (keyword, opened) = match (&*name.name(), arity) {
            ("if", 1) => ("if", Some((place.clone(), false, false))),
            ("elif", 1) => ("elif", self.conditions.pop()),
            ("else", 0) => ("else", self.conditions.pop()),
            ("endif", 0) => ("endif", self.conditions.pop()),
            _ => return Ok(false),
        };
        match opened {
            None => self.machine.loading.report(Diagnostic::error(Problem::Unbalanced(keyword, "if"), Some(place))),
            Some(_) if keyword == "endif" => {}
            Some((opening, _, taken)) => {
                let test = if arity == 0 { Word::TRUE } else { self.heap.arg(goal, 0) };
                let test = if self.machine.loading.is_checking && !self.is_enquiry(test) { Word::TRUE } else { test };
                let test = self.heap.store(test);
                let holds =
                    !taken && self.is_active() && run_directive(self.machine, &test, &[], self.module(), Some(place))?;
                self.conditions.push((opening, holds, taken || holds));
            }
        }
        Ok(true)
    }

    fn include(&mut self, goal: Word) -> Loaded {
        let depth = self.depth + 1;
        self.on_machine(self.heap.arg(goal, 0), |machine, name| {
            let name = machine.context().file_name(name)?;
            if depth > MAX_DEPTH {
                return Err(machine.context().resource_error("nested_loads"));
            }
            match read_source(machine, &name) {
                Ok((path, source)) => {
                    let outer = machine.loading.frames.last_mut().map(|frame| std::mem::replace(&mut frame.path, path));
                    let read = Loader::read(machine, source, depth);
                    machine
                        .loading
                        .frames
                        .last_mut()
                        .zip(outer)
                        .into_iter()
                        .for_each(|(frame, outer)| frame.path = outer);
                    read
                }
                Err(error) => {
                    machine.loading.report(unreadable(&name, &error, machine.loading.place()));
                    Ok(())
                }
            }
        })
    }

    fn determinate(&mut self, goal: Word, sentence: &Sentence) -> Loaded {
        let module = self.module();
        match (
            Condition::parse(&mut self.heap, &self.machine.database, goal, module),
            self.heap.functor(self.heap.arg(goal, 0)),
        ) {
            (Ok(condition), Some(functor)) => {
                let declaration = (self.place(sentence.offset), !self.machine.database.flags.doubt_declarations);
                let predicate = self.machine.database.declare(Key::new(module, functor));
                (predicate.declared, predicate.declaration) = (Some(condition.into()), Some(declaration));
                self.machine.redefine(functor);
            }
            (Err(malformed), _) => {
                let place = self.place(sentence.offsets.of(malformed.slot).unwrap_or(sentence.offset));
                self.machine.loading.report(Diagnostic::error(Problem::Declaration(malformed.problem), Some(place)));
            }
            _ => {}
        }
        Ok(())
    }
}

/// The directive took effect when the file was decoded.
fn check_encoding(machine: &mut Machine, name: Word) -> Loaded {
    let name = machine.abridged(name, Default::default());
    if Encoding::named(name.trim_matches('\'')).is_none() {
        machine.loading.report(Diagnostic::warning(Problem::UnknownEncoding(name), machine.loading.place()));
    }
    Ok(())
}

/// Runs a goal whose error need not stop the program.
fn tolerate(machine: &mut Machine, goal: Word) -> Loaded {
    match machine.solve_once(goal, atoms::USER) {
        Err(stop) if stop.can_be_held() => {
            let problem = Problem::NoEffect(machine.abridged(goal, Default::default()));
            machine.loading.report(Diagnostic::warning(problem, machine.loading.place()));
            Ok(())
        }
        outcome => outcome.map(drop),
    }
}

fn expect_dialect(machine: &mut Machine, name: Word) -> Loaded {
    match &*machine.context().atom(name)?.name() {
        "swi" => {
            machine.database.adopt_swi();
            machine.recompile();
        }
        "andorra" | "iso" if !machine.database.is_swi() => {}
        other => {
            let warning =
                Diagnostic::warning(Problem::NoEffect(format!("expects_dialect({other})")), machine.loading.place());
            machine.loading.report(warning);
        }
    }
    Ok(())
}

fn is_unknown_flag(machine: &Machine, ball: Word) -> bool {
    let formal = machine
        .vm
        .heap
        .matches::<2>(ball, atoms::ERROR)
        .and_then(|error| machine.vm.heap.matches::<2>(error[0], Atom::new("domain_error")));
    formal.is_some_and(|formal| formal[0] == "prolog_flag".into())
}

/// Applies `dynamic` or one of its kin to each item of a list or a conjunction.
pub fn declare_each(machine: &mut Machine, property: &str, module: Atom, items: Word) -> Loaded {
    let (module, items) = machine.vm.heap.unqualified(module, items);
    let items = match machine.vm.heap.items(items) {
        (list, ListEnd::Nil) if items == Word::NIL || items.tag() == Tag::List => list,
        _ => machine.vm.heap.operands(items, atoms::COMMA),
    };
    for item in items {
        let item = machine.vm.heap.matches::<2>(item, Atom::new("as")).map_or(item, |parts| parts[0]);
        if property == "meta_predicate" {
            declare_meta(machine, module, item)?;
            continue;
        }
        let key = machine.context().predicate_key(module, item)?;
        let key = outside_library(&machine.database, key);
        if is_protected(key.functor) || key.module == atoms::SYSTEM {
            check_modifiable(machine, key)?;
        }
        match property {
            "dynamic" => make_dynamic(machine, key),
            "multifile" => machine.database.declare(key).multifile = true,
            _ => machine.database.declare(key).discontiguous = true,
        }
        machine.redefine(key.functor);
    }
    Ok(())
}

fn declare_meta(machine: &mut Machine, module: Atom, item: Word) -> Loaded {
    let (module, head) = machine.vm.heap.unqualified(module, item);
    let functor = machine.context().callable(head)?;
    let is_goal = |&arg: &Word| {
        let arg = machine.vm.heap.deref(arg);
        // `goal` and `pred(N)` are Ciao's spellings.
        arg.is_int()
            || machine
                .vm
                .heap
                .functor(arg)
                .is_some_and(|mark| [":", "^", "//", "goal", "pred"].contains(&&*mark.name().name()))
    };
    let meta = machine.vm.heap.args(head).iter().map(is_goal).collect();
    machine.database.declare(Key::new(module, functor)).meta = Some(meta);
    machine.redefine(functor);
    Ok(())
}
