//! Grammar rules to clauses. Each goal keeps the place of the item that it came from.

use super::Offsets;
use crate::term::{Heap, ListEnd, Tag, Word, atoms};

#[derive(Debug)]
pub enum GrammarError {
    Unbound(Word),
    NotCallable(Word),
    NotList(Word),
}

/// The clause for `head --> body`.
pub fn translate_rule(heap: &mut Heap, offsets: &mut Offsets, rule: Word) -> Result<Word, GrammarError> {
    let (head, body_slot) = (heap.arg(rule, 0), heap.slots(rule).end - 1);
    let (before, after) = (heap.var(), heap.var());
    let (head, pushback) = match heap.matches(head, atoms::COMMA) {
        Some([head, pushback]) => (head, Some(pushback)),
        None => (head, None),
    };
    let head = match heap.matches(head, atoms::COLON) {
        Some([module, head]) => {
            let head = non_terminal(heap, head, before, after)?;
            heap.compound(atoms::COLON, &[module, head])
        }
        None => non_terminal(heap, head, before, after)?,
    };
    let middle = if pushback.is_some() { heap.var() } else { after };
    let mut translator = Translator { heap, offsets, todo: Vec::new() };
    let mut body = translator.later(body_slot, before, middle);
    if let Some(pushback) = pushback {
        let restore = terminals(translator.heap, pushback, after, middle)?;
        body.0 = translator.node(atoms::COMMA, &[body, (restore, None)]);
    }
    let clause = translator.node(atoms::NECK, &[(head, None), body]);
    translator.finish().map(|()| clause)
}

/// The goal that parses `body` between two lists.
pub fn translate_body(heap: &mut Heap, body: Word, before: Word, after: Word) -> Result<Word, GrammarError> {
    if heap.is_cyclic(body) {
        return Err(GrammarError::NotCallable(body));
    }
    let slot = heap.cons(body, Word::NIL).address();
    let mut translator = Translator { heap, offsets: &mut Offsets::default(), todo: Vec::new() };
    let (goal, _) = translator.later(slot, before, after);
    translator.finish().map(|()| goal)
}

fn non_terminal(heap: &mut Heap, term: Word, before: Word, after: Word) -> Result<Word, GrammarError> {
    let fault = if term.is_var() { GrammarError::Unbound(term) } else { GrammarError::NotCallable(term) };
    heap.extended(term, &[before, after]).ok_or(fault)
}

fn terminals(heap: &mut Heap, list: Word, before: Word, after: Word) -> Result<Word, GrammarError> {
    let list = heap.as_string(list).map_or(list, |text| heap.codes(&text));
    let (items, ListEnd::Nil) = heap.items(list) else { return Err(GrammarError::NotList(list)) };
    let input = heap.list_onto(&items, after);
    Ok(heap.compound(atoms::EQUALS, &[before, input]))
}

/// A goal and its offset in the text.
type Placed = (Word, Option<usize>);

struct Translator<'a> {
    heap: &'a mut Heap,
    offsets: &'a mut Offsets,
    /// Items to translate: each with its two lists and the variable that stands for its goal.
    todo: Vec<[Word; 4]>,
}

impl Translator<'_> {
    fn later(&mut self, slot: usize, before: Word, after: Word) -> Placed {
        let goal = self.heap.var();
        self.todo.push([self.heap.at(slot), before, after, goal]);
        (goal, self.offsets.of(slot))
    }

    fn finish(&mut self) -> Result<(), GrammarError> {
        while let Some([item, before, after, goal]) = self.todo.pop() {
            let translation = self.item(self.heap.deref(item), before, after)?;
            self.heap.bind(goal, translation);
        }
        Ok(())
    }

    fn node(&mut self, name: crate::term::Atom, parts: &[Placed]) -> Word {
        let args: Vec<Word> = parts.iter().map(|part| part.0).collect();
        let node = self.heap.compound(name, &args);
        for (slot, part) in self.heap.slots(node).zip(parts) {
            part.1.inspect(|&offset| self.offsets.note(slot, offset));
        }
        node
    }

    fn then_nothing(&mut self, goal: Placed, before: Word, after: Word) -> Word {
        let nothing = self.heap.compound(atoms::EQUALS, &[before, after]);
        self.node(atoms::COMMA, &[goal, (nothing, None)])
    }

    fn item(&mut self, item: Word, before: Word, after: Word) -> Result<Word, GrammarError> {
        if item.is_var() {
            return Ok(self.heap.compound(atoms::PHRASE, &[item, before, after]));
        }
        if item == Word::NIL || item.tag() == Tag::List || self.heap.is_string(item) {
            return terminals(self.heap, item, before, after);
        }
        let first = self.heap.slots(item).start;
        Ok(match self.heap.functor(item).ok_or(GrammarError::NotCallable(item))?.parts() {
            (name @ (atoms::COMMA | atoms::ARROW | atoms::SOFT_ARROW), 2) => {
                let middle = self.heap.var();
                let parts = [self.later(first, before, middle), self.later(first + 1, middle, after)];
                self.node(name, &parts)
            }
            (atoms::SEMICOLON | atoms::BAR, 2) => {
                let parts = [self.later(first, before, after), self.later(first + 1, before, after)];
                self.node(atoms::SEMICOLON, &parts)
            }
            (atoms::COLON, 2) => {
                let parts = [(self.heap.at(first), None), self.later(first + 1, before, after)];
                self.node(atoms::COLON, &parts)
            }
            (atoms::NOT_PROVABLE, 1) => {
                let ignored = self.heap.var();
                let goal = self.later(first, before, ignored);
                let negation = self.node(atoms::NOT_PROVABLE, &[goal]);
                self.then_nothing((negation, None), before, after)
            }
            (atoms::CURLY, 1) => self.then_nothing((self.heap.at(first), self.offsets.of(first)), before, after),
            (atoms::CURLY, 0) => self.heap.compound(atoms::EQUALS, &[before, after]),
            (atoms::CUT, 0) => self.then_nothing((item, None), before, after),
            _ => non_terminal(self.heap, item, before, after)?,
        })
    }
}
