//! Features that change how a whole program must be compiled.
//!
//! A mention in the source is enough, so that most programs are compiled once. A program that gets at
//! one in another way is compiled again when it first does.

use std::ops::ControlFlow;

use crate::term::{Functor, Heap, Word, atoms};

#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub struct Mentions {
    /// `freeze/2`, `when/2` or `put_attr/3`: any binding may have a goal to run at once.
    pub coroutines: bool,
    /// `setarg/3` or `nb_setarg/3`: a ground term may stop being ground.
    pub mutation: bool,
    /// `nb_setarg/3` on a term that any goal might see. A goal that had read it ahead of a choice
    /// would not read it again for the next alternative, so nothing may run ahead.
    pub lasting_mutation: bool,
    /// A static clause loads a file. A multifile predicate may then gain clauses in the middle of a search,
    /// and a call that had run ahead as determinate would have no choice left to take them.
    pub loading: bool,
}

impl Mentions {
    pub fn note_lasting_mutation(&mut self) {
        (self.mutation, self.lasting_mutation) = (true, true);
    }

    pub fn note_clause(&mut self, cells: &[Word]) {
        let loaders = [atoms::CONSULT, atoms::ENSURE_LOADED].map(|name| Functor::new(name, 1).header());
        self.loading |= cells.iter().any(|cell| loaders.contains(cell));
    }

    pub fn including(mut self, cells: &[Word], has_private_counters: bool) -> Mentions {
        for &cell in cells {
            let name = cell.name();
            self.coroutines |= matches!(name, Some(atoms::FREEZE | atoms::WHEN | atoms::PUT_ATTR));
            self.lasting_mutation |= name == Some(atoms::NB_SETARG) && !has_private_counters;
            self.mutation |= name == Some(atoms::SETARG) || self.lasting_mutation;
        }
        self
    }
}

/// The variables that a clause gives to `nb_setarg/3`, provided that each is bound once to a ground
/// term there, and is otherwise only read by `arg/3`. Then those reads are all that must keep their order.
pub fn private_counters(heap: &Heap, head: Word, body: Word) -> Vec<Word> {
    let (mut counters, mut uses, mut definitions, mut is_plain) = (Vec::new(), Vec::new(), Vec::new(), true);
    heap.walk::<()>(body, |term| {
        match heap.functor(term).map(Functor::parts) {
            Some((atoms::NB_SETARG, 3)) => counters.push(heap.arg(term, 1)),
            Some((atoms::NB_SETARG, _)) => is_plain = false,
            Some((atoms::ARG, 3)) => uses.push(heap.arg(term, 1)),
            Some((atoms::EQUALS, 2)) => definitions.push(term),
            _ => is_plain &= !heap.args(term).contains(&atoms::NB_SETARG.into()),
        }
        ControlFlow::Continue(())
    });
    if counters.is_empty() {
        return counters;
    }
    let (occurrences, in_head) = (heap.occurrences(body), heap.variables(head));
    let is_private = |counter: &Word| {
        let defines = |unification: &&Word| {
            heap.arg(**unification, 0) == *counter && heap.first_var(heap.arg(**unification, 1)).is_none()
        };
        let known = counters.iter().chain(&uses).filter(|used| *used == counter).count();
        !in_head.contains(counter)
            && definitions.iter().filter(defines).count() == 1
            && occurrences.get(counter) == Some(&(known + 1))
    };
    if is_plain && counters.iter().all(is_private) { counters } else { Vec::new() }
}
