//! Constraint Handling Rules, as a second notation for guarded rules.
//!
//! The store, its indexes and the search for partners are those of [`super::rules`]. But a guard here is any Prolog
//! goal, so the machine only offers a match, and a clause decides whether to commit to it:
//!
//! ```text
//! '$fire p/1'(Tag(Variables..., Active, Occurrence, Partners)) :-
//!     (   Guard
//!     ->  '$commit_rule'(N, Active, Occurrence, Partners, Kept), Body, '$try p/1'(Kept, Occurrence, Partners)
//!     ;   '$try p/1'(Active, Occurrence, Partners)
//!     ).
//! ```

use super::libraries::Library;
use super::rules::{Layout, conjuncts, split};
use super::{Loaded, Loader, autoload};
use crate::program::{Database, Notation, Orders, Primitive, RuleAtom};
use crate::syntax::Sentence;
use crate::term::{Atom, Functor, Heap, Word, atoms};

/// `Name @ Kept \ Removed <=> Guard | Body pragma Pragmas`, or the same with `==>` and nothing removed.
fn layout(heap: &Heap) -> Option<Layout> {
    let named = split(heap, 0, "@");
    let whole = named.map_or(0, |named| named.1);
    let (rule, pragmas) =
        split(heap, whole, "pragma").map_or((whole, Vec::new()), |(rule, pragmas)| (rule, conjuncts(heap, pragmas)));
    let (kept, removed, body) = match split(heap, rule, "<=>") {
        Some((head, body)) => split(heap, head, "\\")
            .map_or((None, Some(head), body), |(kept, removed)| (Some(kept), Some(removed), body)),
        None => split(heap, rule, "==>").map(|(head, body)| (Some(head), None, body))?,
    };
    let is_passive = |mark: usize| {
        let (mark, passive) = (heap.deref(heap.at(mark)), Atom::new("passive"));
        mark == passive.into() || pragmas.iter().any(|&pragma| heap.matches(heap.at(pragma), passive) == Some([mark]))
    };
    let (mut heads, mut passive) = (Vec::new(), Vec::new());
    for (cells, is_removed) in [(removed, true), (kept, false)] {
        for cell in cells.into_iter().flat_map(|cells| conjuncts(heap, cells)) {
            let marked = split(heap, cell, "#");
            passive.extend(marked.filter(|marked| is_passive(marked.1)).map(|_| heads.len()));
            heads.push((marked.map_or(cell, |marked| marked.0), is_removed));
        }
    }
    let (guard, body) = split(heap, body, "|").map_or((None, body), |(guard, body)| (Some(guard), body));
    let name = named.and_then(|named| heap.deref(heap.at(named.0)).as_atom());
    Some(Layout {
        heads,
        passive,
        guard: Vec::new(),
        condition: guard,
        body: Some(body),
        is_marked: true,
        name,
        notation: Notation::Chr,
    })
}

/// The arithmetic comparisons at the start of a guard, as far as they have only variables of the head.
pub(super) fn leading_comparisons(
    database: &Database,
    heap: &Heap,
    layout: &Layout,
    in_head: &[Word],
) -> Vec<(Orders, [Word; 2])> {
    let comparison = |cell: usize| {
        let goal = heap.deref(heap.at(cell));
        let orders = match database.builtins[database.builtins.find(heap.functor(goal)?)?].primitive? {
            Primitive::Compare(orders) => orders,
            Primitive::Is => Orders::EQUAL,
            _ => return None,
        };
        heap.variables(goal)
            .iter()
            .all(|var| in_head.contains(var))
            .then(|| (orders, [heap.arg(goal, 0), heap.arg(goal, 1)]))
    };
    layout.condition.into_iter().flat_map(|guard| conjuncts(heap, guard)).map_while(comparison).collect()
}

impl Loader<'_> {
    pub(super) fn has_chr(&self) -> bool {
        Library::named("chr").is_some_and(|library| library.is_loaded(self.machine))
    }

    /// `:- chr_constraint Name/Arity, Name(Modes...), ...`. The modes and types are promises that we have no use for.
    pub(super) fn declare_constraints(&mut self, items: Word, offset: usize) -> Loaded {
        let indicator = |heap: &mut Heap, item: Word| match heap.functor(item) {
            Some(functor) if functor != Functor::new(atoms::SLASH, 2) => heap.indicator(functor),
            _ => item,
        };
        let indicators: Vec<Word> =
            self.heap.operands(items, atoms::COMMA).into_iter().map(|item| indicator(&mut self.heap, item)).collect();
        indicators.into_iter().try_for_each(|indicator| self.declare_atoms(indicator, offset, Notation::Chr))
    }

    /// Loads the sentence if it is a rule of CHR.
    pub(super) fn chr_rule(&mut self, sentence: &mut Sentence) -> Loaded<bool> {
        if !self.machine.database.rules.has_chr {
            return Ok(false);
        }
        self.heap.cells[0] = sentence.term;
        let Some(layout) = layout(&self.heap) else { return Ok(false) };
        autoload(self.machine, &self.heap.cells)?;
        Ok(self.add_rule(&layout, sentence))
    }

    /// The body of the clause that is given a match. `state` has the active atom, its occurrence and its partners.
    pub(super) fn guarded_body(
        &mut self,
        layout: &Layout,
        (number, atom): (usize, &RuleAtom),
        is_kept: bool,
        state: &[Word],
    ) -> Word {
        let heap = &mut self.heap;
        let (kept, body) = (heap.var(), layout.body.map_or(Word::TRUE, |cell| heap.at(cell)));
        let commit = heap.named("$commit_rule", &[&[Word::count(number)], state, &[kept]].concat());
        let go_on = heap.compound(atom.retry.name(), &[&[kept], &state[1..]].concat());
        let rest = if is_kept { heap.compound(atoms::COMMA, &[body, go_on]) } else { body };
        let fired = heap.compound(atoms::COMMA, &[commit, rest]);
        let Some(guard) = layout.condition else { return fired };
        let branches = [heap.compound(atoms::ARROW, &[heap.at(guard), fired]), heap.compound(atom.retry.name(), state)];
        heap.compound(atoms::SEMICOLON, &branches)
    }
}
