//! Adding clauses, from a file or by `assert/1`.

use super::expansion::{is_open_hook, outside_library};
use super::{Loaded, Loader, grammar_error};
use crate::analysis::{is_closed, is_well_formed};
use crate::compile::MAX_ARITY;
use crate::diagnostic::{Diagnostic, Problem};
use crate::machine::{Machine, Stop};
use crate::program::{Clause, Key, Meaning, Origin, Wording, is_protected, private_counters};
use crate::syntax::{Offsets, Sentence, translate_rule};
use crate::term::{Atom, Heap, Stored, Word, atoms};

/// A clause, with its qualifiers taken off.
pub struct Parts {
    pub module: Atom,
    pub head: Word,
    pub body: Word,
    pub body_module: Atom,
}

pub fn split_clause(heap: &Heap, module: Atom, term: Word) -> Parts {
    let (body_module, term) = heap.unqualified(module, term);
    let [head, body] = heap.matches(term, atoms::NECK).unwrap_or([term, Word::TRUE]);
    let (module, head) = heap.unqualified(body_module, head);
    Parts { module, head, body, body_module }
}

fn check_clause(machine: &mut Machine, parts: &Parts) -> Result<Key, Stop> {
    let functor = machine.context().callable(parts.head)?;
    if parts.body != Word::TRUE && !is_well_formed(&machine.vm.heap, parts.body) {
        return Err(machine.context().type_error("callable", parts.body));
    }
    if functor.arity() > MAX_ARITY {
        return Err(machine.context().representation_error("max_procedure_arity"));
    }
    Ok(Key::new(parts.module, functor))
}

fn static_procedure(machine: &mut Machine, key: Key) -> Stop {
    let indicator = machine.context().indicator(key);
    machine.context().permission_error("modify", "static_procedure", indicator)
}

/// The dynamic predicate that `key` stands for, which need not exist yet.
pub fn check_modifiable(machine: &mut Machine, key: Key) -> Result<Key, Stop> {
    if machine.database.predicate(key).is_some_and(|predicate| predicate.dynamic) {
        return Ok(key);
    }
    let imported = machine.database.modules.get(&key.module).and_then(|module| module.imports.get(&key.functor));
    let key = match machine.database.meaning(key.module, key.functor) {
        Meaning::Predicate(found)
            if imported.is_some() || machine.database.predicate(found.from).is_some_and(|found| found.dynamic) =>
        {
            found.from
        }
        _ => key,
    };
    let is_static =
        machine.database.predicate(key).is_some_and(|predicate| !predicate.dynamic && predicate.count() > 0);
    if is_static || is_protected(key.functor) || key.module == atoms::SYSTEM {
        Err(static_procedure(machine, key))
    } else {
        Ok(key)
    }
}

pub fn assert(machine: &mut Machine, term: Word, at_front: bool) -> Result<(), Stop> {
    let parts = split_clause(&machine.vm.heap, atoms::USER, term);
    let key = check_clause(machine, &parts)?;
    let is_dynamic = machine.database.predicate(key).is_some_and(|predicate| predicate.dynamic);
    let key = if is_dynamic { key } else { check_modifiable(machine, key)? };
    let is_fact = parts.body == Word::TRUE;
    let body = if is_fact || is_closed(&machine.vm.heap, parts.body) {
        parts.body
    } else {
        with_calls(&mut machine.vm.heap, parts.body)
    };
    let term = if is_fact { parts.head } else { machine.vm.heap.compound(atoms::NECK, &[parts.head, body]) };
    machine.context().reserve_copies(term, 1)?;
    let stored = machine.vm.heap.store(term);
    if !is_fact {
        machine.mention(stored.cells(), false);
    }
    if !is_dynamic {
        make_dynamic(machine, key);
    }
    machine.database.add(key, Clause::new(stored, is_fact, parts.body_module), at_front);
    Ok(())
}

/// Adds a fact that the host gave to the module `user`.
pub fn add_fact(machine: &mut Machine, fact: Stored) -> Loaded {
    const NOT_FACTS: [Atom; 3] = [atoms::NECK, atoms::QUERY, atoms::GRAMMAR_ARROW];
    let top = machine.vm.heap.top();
    let head = machine.vm.heap.load(&fact);
    let key = check_clause(machine, &Parts { module: atoms::USER, head, body: Word::TRUE, body_module: atoms::USER })?;
    if is_protected(key.functor) || NOT_FACTS.contains(&key.functor.name()) {
        return Err(static_procedure(machine, key));
    }
    machine.vm.heap.cells.truncate(top);
    machine.database.add(key, Clause::new(fact, true, atoms::USER), false);
    machine.redefine(key.functor);
    if machine.memory() > machine.limits.memory {
        Err(machine.context().out_of_memory())
    } else {
        machine.context().check_interrupts()
    }
}

/// `body` with `call(X)` for each variable goal `X`.
fn with_calls(heap: &mut Heap, body: Word) -> Word {
    let result = heap.var();
    let mut todo = vec![(body, result)];
    while let Some((goal, hole)) = todo.pop() {
        let converted = match heap.functor(goal).map(|functor| functor.parts()) {
            None => heap.compound(atoms::CALL, &[goal]),
            Some((name @ (atoms::COMMA | atoms::SEMICOLON | atoms::BAR | atoms::ARROW | atoms::SOFT_ARROW), 2)) => {
                let holes = [heap.var(), heap.var()];
                todo.extend([(heap.arg(goal, 0), holes[0]), (heap.arg(goal, 1), holes[1])]);
                heap.compound(name, &holes)
            }
            Some(_) => goal,
        };
        heap.bind(hole, converted);
    }
    result
}

pub fn make_dynamic(machine: &mut Machine, key: Key) {
    if !machine.database.predicate(key).is_some_and(|predicate| predicate.dynamic) {
        // A call that was compiled while the name was unknown already looks it up when it runs.
        if !matches!(machine.database.meaning(key.module, key.functor), Meaning::Unknown) {
            machine.redefine(key.functor);
        }
        machine.database.declare(key).dynamic = true;
    }
}

impl Loader<'_> {
    pub(super) fn clause(&mut self, mut sentence: Sentence) -> Loaded {
        self.warn_of_singletons(&sentence);
        if self.chr_rule(&mut sentence)? || self.rule(&mut sentence) {
            return Ok(());
        }
        self.translate_test(&mut sentence);
        self.translate_matching_rule(&mut sentence);
        if self.heap.matches::<2>(sentence.term, atoms::GRAMMAR_ARROW).is_some() {
            let original = self.heap.copy(sentence.term);
            match translate_rule(&mut self.heap, &mut sentence.offsets, sentence.term) {
                Ok(clause) => sentence.term = clause,
                Err(_) => return self.on_machine(original, explain_grammar_error),
            }
        }
        let module = self.module();
        let parts = split_clause(&self.heap, module, sentence.term);
        let key = self.heap.functor(parts.head).map(|functor| Key::new(parts.module, functor));
        let key =
            key.map(|key| if module == atoms::SYSTEM { key } else { outside_library(&self.machine.database, key) });
        let is_allowed = |key: &Key| {
            key.functor.arity() <= MAX_ARITY
                && (module == atoms::SYSTEM || key.module != atoms::SYSTEM && !is_protected(key.functor))
        };
        let Some(key) = key.filter(|key| is_allowed(key) && is_well_formed(&self.heap, parts.body)) else {
            return self.on_machine(sentence.term, |machine, term| {
                let parts = split_clause(&machine.vm.heap, module, term);
                let key = check_clause(machine, &parts)?;
                Err(static_procedure(machine, key))
            });
        };
        self.note_predicate(key, &sentence);
        let clause = self.stored_clause(&parts, sentence);
        if module != atoms::SYSTEM && !clause.is_fact {
            let is_private = !self.machine.database.declare(key).dynamic;
            self.machine.database.mentions.note_clause(clause.term.cells());
            self.machine.mention(
                clause.term.cells(),
                is_private && !private_counters(&self.heap, parts.head, parts.body).is_empty(),
            );
        }
        self.machine.database.add(key, clause, false);
        self.machine.redefine(key.functor);
        Ok(())
    }

    /// Adds a clause that stands for part of a sentence.
    pub(super) fn add_generated(&mut self, module: Atom, head: Word, body: Word, sentence: &Sentence) {
        let Some(functor) = self.heap.functor(head) else { return };
        let clause = self.stored_clause(
            &Parts { module, head, body, body_module: module },
            Sentence { term: head, ..sentence.clone() },
        );
        self.machine.mention(clause.term.cells(), false);
        self.machine.database.add(Key::new(module, functor), clause, false);
        self.machine.redefine(functor);
    }

    /// A rule keeps the heap that it was read onto, so that the places of its goals still apply.
    fn stored_clause(&mut self, parts: &Parts, sentence: Sentence) -> Clause {
        let is_fact = parts.body == Word::TRUE;
        let (place, variable_cuts) = (self.place(sentence.offset), !self.machine.database.flags.iso);
        let mut origin = Origin { place, wording: None };
        let stored = if is_fact {
            self.heap.store(parts.head)
        } else {
            let is_bare = self.heap.matches(sentence.term, atoms::NECK) == Some([parts.head, parts.body]);
            self.heap.cells[0] =
                if is_bare { sentence.term } else { self.heap.compound(atoms::NECK, &[parts.head, parts.body]) };
            let names = sentence
                .variables
                .iter()
                .map(|variable| (variable.word.address(), variable.name.as_str().into()))
                .collect();
            let wording = origin.wording.insert(Box::new(Wording { offsets: sentence.offsets, names, variable_cuts }));
            if wording.offsets.is_empty() {
                self.heap.store(self.heap.at(0))
            } else {
                Stored::from_cells(&self.heap.cells)
            }
        };
        let mut clause = Clause::new(stored, is_fact, parts.body_module);
        // An error in the library is shown at the user's call.
        clause.origin = (parts.body_module != atoms::SYSTEM).then_some(origin);
        clause
    }

    /// The first clause in a file replaces those from any other, and a late one gets a warning.
    fn note_predicate(&mut self, key: Key, sentence: &Sentence) {
        let place = Some(self.place(sentence.offset));
        let Machine { loading, database, .. } = &mut *self.machine;
        let Some(frame) = loading.frames.last_mut().filter(|frame| frame.last_predicate != Some(key)) else { return };
        frame.last_predicate = Some(key);
        let warn_of_scattering = database.flags.warn_of_scattering;
        let is_hook = is_open_hook(database, key);
        let predicate = database.declare(key);
        predicate.multifile |= is_hook;
        let is_shared = predicate.multifile || predicate.dynamic;
        if let Some(warned) = frame.defined.get_mut(&key) {
            if warn_of_scattering && !is_shared && !predicate.discontiguous && !std::mem::replace(warned, true) {
                let help = format!("move them, or declare `:- discontiguous {key}.`");
                loading.diagnostics.push(Diagnostic::warning(Problem::Scattered(key.to_string()), place).helped(help));
            }
            return;
        }
        frame.defined.insert(key, false);
        if let Some(earlier) =
            predicate.file.replace(frame.file.clone()).filter(|_| !is_shared && predicate.count() > 0)
        {
            let file = predicate.clauses().find_map(|clause| Some(clause.origin.as_ref()?.place.source.name.clone()));
            let problem =
                Problem::Redefined { predicate: key.to_string(), file: file.unwrap_or_else(|| earlier.to_string()) };
            loading.diagnostics.push(Diagnostic::warning(problem, place));
            database.remove_clauses(key, |_| true);
        }
    }
}

fn explain_grammar_error(machine: &mut Machine, rule: Word) -> Loaded {
    let translated = translate_rule(&mut machine.vm.heap, &mut Offsets::default(), rule);
    translated.map(drop).map_err(|error| grammar_error(&mut machine.context(), error))
}
