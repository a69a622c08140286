//! Units of tests, between `:- begin_tests(Unit).` and `:- end_tests(Unit).` `library(plunit)` runs them.
//!
//! A unit is a module that sees the one around it. The body of each test becomes a predicate of its own:
//!
//! ```text
//! test(Name, Options) :- Body.      'test 1 at line 12'(Name, Options) :- Body.
//!                                   plunit:'$test'(Module, File:12, Name, Options, 'test 1 at line 12').
//! ```

use super::libraries::load_owner;
use super::{Loaded, Loader};
use crate::diagnostic::{Diagnostic, Problem};
use crate::program::Module;
use crate::syntax::Sentence;
use crate::term::{Atom, Word, atoms};

impl Loader<'_> {
    /// The module around the unit that is being read, if one is.
    pub(super) fn around_unit(&self) -> Option<Atom> {
        self.machine.database.modules.get(&self.module())?.parent
    }

    fn enter_module(&mut self, module: Atom) {
        self.machine.loading.frames.last_mut().into_iter().for_each(|frame| frame.module = module);
    }

    pub(super) fn begin_unit(&mut self, goal: Word, sentence: &Sentence) -> Loaded {
        let (name, options) = (self.heap.arg(goal, 0), self.heap.args(goal).get(1).copied().unwrap_or(Word::NIL));
        let Some(unit) = name.as_atom() else {
            return self.on_machine(name, |machine, name| machine.context().atom(name).map(drop));
        };
        load_owner(self.machine, Atom::new("run_tests"))?;
        let (module, parent) = (Atom::new(&format!("plunit_{unit}")), self.around_unit().unwrap_or(self.module()));
        let modules = &mut self.machine.database.modules;
        let andorra = modules.get(&parent).is_none_or(|parent| parent.andorra);
        modules.insert(module, Module { andorra, parent: Some(parent), ..Module::default() });
        self.enter_module(module);
        self.register("$unit", &[name, module.into(), options], sentence);
        Ok(())
    }

    pub(super) fn end_unit(&mut self) {
        match self.around_unit() {
            Some(parent) => self.enter_module(parent),
            None => {
                let error =
                    Diagnostic::error(Problem::Unbalanced("end_tests", "begin_tests"), self.machine.loading.place());
                self.machine.loading.report(error);
            }
        }
    }

    fn register(&mut self, table: &str, row: &[Word], sentence: &Sentence) {
        let fact = self.heap.named(table, row);
        self.add_generated(Atom::new("plunit"), fact, Word::TRUE, sentence);
    }

    /// Gives the sentence a head of its own, if it is a test.
    pub(super) fn translate_test(&mut self, sentence: &mut Sentence) {
        let rule = self.heap.matches::<2>(sentence.term, atoms::NECK);
        let head = rule.map_or(sentence.term, |rule| rule[0]);
        let is_test =
            |functor: crate::term::Functor| matches!((&*functor.name().name(), functor.arity()), ("test", 1 | 2));
        if self.around_unit().is_none() || !self.heap.functor(head).is_some_and(is_test) {
            return;
        }
        let (name, options) = (self.heap.arg(head, 0), self.heap.args(head).get(1).copied().unwrap_or(Word::NIL));
        // One sentence may expand to several tests.
        self.tests += 1;
        let place = self.place(sentence.offset);
        let own = Atom::new(&format!("test {} at line {}", self.tests, place.line()));
        let file = self.heap.atom(&self.source.name);
        let location = self.heap.compound(atoms::COLON, &[file, Word::count(place.line())]);
        self.register("$test", &[self.module().into(), location, name, options, own.into()], sentence);
        let head = self.heap.compound(own, &[name, options]);
        match self.heap.slots(sentence.term).next().filter(|_| rule.is_some()) {
            Some(slot) => self.heap.cells[slot] = head,
            None => sentence.term = head,
        }
    }
}
