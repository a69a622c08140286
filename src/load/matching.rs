//! SWI-Prolog's rules `Head, Guard => Body`, whose heads match a goal and bind nothing in it.
//!
//! ```text
//! p(f(X), X), g => b.      p(A, B) :- nonvar(A), A = f(X), B == X, g, !, b.
//!                          p(A, B) :- existence_error(matching_rule, p(A, B)).   % at the end of the file
//! ```

use rustc_hash::FxHashSet;

use super::Loader;
use crate::program::Key;
use crate::syntax::Sentence;
use crate::term::{Heap, Word, atoms};

/// The most general form of `head`, and the goals that match it with `head`.
fn matcher(heap: &mut Heap, head: Word) -> (Word, Vec<Word>) {
    let (mut seen, mut goals, mut todo) = (FxHashSet::default(), Vec::new(), Vec::new());
    let mut open = |heap: &mut Heap, pattern: Word, todo: &mut Vec<(Word, Word)>| {
        let mut args: Vec<Word> = heap.args(pattern).iter().map(|&arg| heap.deref(arg)).collect();
        for arg in args.iter_mut().filter(|arg| !arg.is_var() || !seen.insert(**arg)) {
            let place = heap.var();
            todo.push((place, std::mem::replace(arg, place)));
        }
        heap.functor(pattern).map_or(pattern, |functor| heap.compound(functor.name(), &args))
    };
    let general = open(heap, head, &mut todo);
    while let Some((place, pattern)) = todo.pop() {
        if pattern.is_compound() {
            let shape = open(heap, pattern, &mut todo);
            goals.extend([heap.named("nonvar", &[place]), heap.compound(atoms::EQUALS, &[place, shape])]);
        } else {
            goals.push(heap.named("==", &[place, pattern]));
        }
    }
    (general, goals)
}

impl Loader<'_> {
    /// Turns the sentence into a clause, if it is such a rule.
    pub(super) fn translate_matching_rule(&mut self, sentence: &mut Sentence) {
        let rule = self.heap.matches(sentence.term, atoms::COMMITS).filter(|_| self.machine.database.is_swi());
        let Some([left, body]) = rule.filter(|_| !self.heap.is_cyclic(sentence.term)) else { return };
        let [head, guard] = self.heap.matches(left, atoms::COMMA).unwrap_or([left, Word::TRUE]);
        let (module, head) = self.heap.unqualified(self.module(), head);
        let Some(functor) = self.heap.functor(head) else { return };
        let (general, tests) = matcher(&mut self.heap, head);
        let goals = tests.into_iter().chain([guard, atoms::CUT.into()]);
        let body = goals.rfold(body, |rest, goal| self.heap.compound(atoms::COMMA, &[goal, rest]));
        let head = self.heap.compound(atoms::COLON, &[module.into(), general]);
        sentence.term = self.heap.compound(atoms::NECK, &[head, body]);
        let rule = (Key::new(module, functor), sentence.offset);
        if self.matching.iter().all(|known| known.0 != rule.0) {
            self.matching.push(rule);
        }
    }

    /// A goal that no rule matches is an error.
    pub(super) fn close_matching_rules(&mut self) {
        for (key, offset) in std::mem::take(&mut self.matching) {
            if self.machine.database.predicate(key).is_some_and(|predicate| !predicate.dynamic && !predicate.multifile)
            {
                let args = self.heap.vars(key.functor.arity());
                let head = self.heap.compound(key.functor.name(), &args);
                let error = self.heap.named("existence_error", &["matching_rule".into(), head]);
                let body = self.heap.compound(atoms::COLON, &[atoms::SYSTEM.into(), error]);
                self.add_generated(key.module, head, body, &Sentence { offset, ..Sentence::default() });
            }
        }
    }
}
