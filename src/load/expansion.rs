//! The hooks by which a program rewrites its own text: `term_expansion/2` and `goal_expansion/2`.

use super::libraries::load_owner;
use super::{Loaded, Loader, report_stop};
use crate::program::{Database, Key};
use crate::term::{Atom, Functor, ListEnd, Word, atoms};

fn is_expansion(functor: Functor) -> bool {
    matches!(functor.parts(), (atoms::TERM_EXPANSION | atoms::GOAL_EXPANSION, 2))
}

/// The predicate that a program means by `key`, when it gives it clauses or declares it. The module `system` is
/// the library's, so the hooks that a program gives to it are kept in another.
pub(super) fn outside_library(database: &Database, key: Key) -> Key {
    match key.module {
        atoms::SYSTEM if is_expansion(key.functor) => Key::new(atoms::SYSTEM_HOOKS, key.functor),
        atoms::SYSTEM if database.is_swi() => Key::new(atoms::USER, key.functor),
        _ => key,
    }
}

/// Whether several files may give clauses to a predicate without saying so.
pub(super) fn is_open_hook(database: &Database, key: Key) -> bool {
    let is_hook = is_expansion(key.functor)
        || matches!(
            (&*key.functor.name().name(), key.functor.arity()),
            ("portray", 1) | ("message_hook", 3) | ("file_search_path", 2)
        );
    match &*key.module.name() {
        "$system" => true,
        "prolog" => database.is_swi(),
        "user" => database.is_swi() && is_hook,
        _ => false,
    }
}

impl Loader<'_> {
    /// The terms that the hooks make of `term`, if they change it.
    pub(super) fn expand(&mut self, term: Word) -> Loaded<Option<Vec<Word>>> {
        if self.machine.loading.is_checking || self.module() == atoms::SYSTEM {
            return Ok(None);
        }
        let (mut terms, mut is_changed) = (vec![term], false);
        for module in self.hooked(atoms::TERM_EXPANSION) {
            is_changed |= self.rewrite_each(&mut terms, module, atoms::TERM_EXPANSION, &[])?;
        }
        // In the default dialect, a predicate of this name is the program's own affair.
        let modules = if self.machine.database.is_swi() { self.hooked(atoms::GOAL_EXPANSION) } else { Vec::new() };
        if !modules.is_empty() {
            load_owner(self.machine, Atom::new("expand_goal"))?;
            is_changed |=
                self.rewrite_each(&mut terms, atoms::SYSTEM, Atom::new("$expand_clause"), &[self.module().into()])?;
        }
        Ok(is_changed.then_some(terms))
    }

    /// The modules whose hook of this name applies, in order. Only in SWI-Prolog does that of `user` follow a module's own.
    fn hooked(&self, name: Atom) -> Vec<Atom> {
        let database = &self.machine.database;
        let has_hook = |&module: &Atom| {
            database.predicate(Key::new(module, Functor::new(name, 2))).is_some_and(|hook| hook.count() > 0)
        };
        let mut modules: Vec<Atom> = [self.module(), atoms::USER].into_iter().filter(has_hook).collect();
        modules.dedup();
        modules.truncate(if database.is_swi() { 2 } else { 1 });
        modules.extend(Some(atoms::SYSTEM_HOOKS).filter(has_hook));
        modules
    }

    /// Calls `name(Leading..., Term, New)` for each term. Whether it succeeded for any.
    fn rewrite_each(&mut self, terms: &mut Vec<Word>, module: Atom, name: Atom, leading: &[Word]) -> Loaded<bool> {
        let mut is_changed = false;
        for term in std::mem::take(terms) {
            let stored = self.heap.store(term);
            let expansion = self.machine.temporarily(|machine| {
                let args = [machine.vm.heap.load(&stored), machine.vm.heap.var()];
                let goal = machine.vm.heap.compound(name, &[leading, &args].concat());
                match machine.solve_once(goal, module) {
                    Ok(succeeded) => Ok(succeeded.then(|| machine.vm.heap.store(args[1]))),
                    Err(stop) => report_stop(machine, stop, machine.loading.place()).map(|()| None),
                }
            })?;
            is_changed |= expansion.is_some();
            match expansion.map(|expansion| self.heap.load(&expansion)).map(|new| (new, self.heap.items(new))) {
                Some((_, (several, ListEnd::Nil))) => terms.extend(several),
                Some((one, _)) => terms.push(one),
                None => terms.push(term),
            }
        }
        Ok(is_changed)
    }
}
