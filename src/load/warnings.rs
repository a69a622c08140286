//! Likely mistakes in one clause.

use std::ops::ControlFlow;
use std::sync::Arc;

use rustc_hash::FxHashSet;

use super::Loader;
use crate::diagnostic::{Diagnostic, Problem};
use crate::program::Database;
use crate::syntax::{Place, Sentence, Source, Variable};
use crate::term::{Heap, Word, atoms};

/// How many double-quoted texts are remembered, and how many variables one warning names.
const MAX_TEXTS: usize = 10_000;
const MAX_SINGLETONS: usize = 8;

/// The built-ins that take a list of codes for the text that it spells.
const READERS: [&str; 9] =
    ["format", "split_string", "string_", "sub_string", "atom_", "number_", "name", "writef", "phrase"];

/// Remembers the double-quoted texts that are used as terms. If the program writes one, or makes a string with the
/// same text, it was probably written for a Prolog in which they are strings.
pub fn note_code_lists(database: &mut Database, heap: &Heap, sentence: &Sentence, source: &Arc<Source>) {
    if sentence.code_lists.is_empty() || database.flags.chose_quotes {
        return;
    }
    let mut as_text: FxHashSet<Word> = FxHashSet::default();
    heap.walk::<()>(sentence.term, |term| {
        let name = heap.functor(term).map(|functor| functor.name().name()).unwrap_or_default();
        if READERS.iter().any(|start| name.starts_with(start)) {
            as_text.extend(heap.args(term));
        }
        ControlFlow::Continue(())
    });
    if let Some([_, body]) = heap.matches(sentence.term, atoms::GRAMMAR_ARROW) {
        let alternatives = [atoms::SEMICOLON, atoms::BAR].into_iter().flat_map(|name| heap.operands(body, name));
        as_text.extend(alternatives.flat_map(|items| heap.operands(items, atoms::COMMA)));
    }
    for &(list, offset) in
        sentence.code_lists.iter().filter(|found| found.0 != Word::NIL && !as_text.contains(&found.0))
    {
        if database.code_lists.len() < MAX_TEXTS {
            let text: String =
                heap.items(list).0.iter().filter_map(|code| char::from_u32(code.value() as u32)).collect();
            database.code_lists.entry(text.into()).or_insert_with(|| Place::new(source, offset));
        }
    }
}

/// `a`, `a and b`, `a, b and c`.
fn listed(names: &[String]) -> String {
    match names {
        [most @ .., last] if !most.is_empty() => format!("{} and {last}", most.join(", ")),
        _ => names.concat(),
    }
}

impl Loader<'_> {
    pub(super) fn warn_of_singletons(&mut self, sentence: &Sentence) {
        let is_single = |variable: &&Variable| variable.occurrences == 1 && !variable.name.starts_with('_');
        let singletons: Vec<&Variable> = sentence.variables.iter().filter(is_single).collect();
        for group in singletons.chunks(MAX_SINGLETONS).filter(|_| self.machine.database.flags.warn_of_singletons) {
            let spelled = |mark: &str| {
                listed(&group.iter().map(|variable| format!("{mark}{}", variable.name)).collect::<Vec<_>>())
            };
            let problem =
                if group.len() == 1 { Problem::Singleton(spelled("")) } else { Problem::Singletons(spelled("")) };
            let warning = Diagnostic::warning(problem, Some(self.place(group[0].offset))).spanning(group[0].name.len());
            let others = group[1..].iter().map(|variable| variable.offset..variable.offset + variable.name.len());
            self.machine
                .loading
                .report(warning.marking(others).helped(format!("if that is meant, write {}", spelled("_"))));
        }
    }
}
