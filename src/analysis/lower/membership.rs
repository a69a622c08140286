//! Negations over a list, as a loop of one test for each item.
//!
//! `\+ member(X, Xs)` as a whole is decided only when the last item is bound, which in a search is
//! too late to prune anything. Item by item, it fails as soon as two values clash.

use super::{Draft, Lowering, Piece, Setting};
use crate::analysis::Role;
use crate::analysis::body::is_closed;
use crate::program::Meaning;
use crate::term::{Word, atoms};

impl Lowering<'_> {
    /// The item and the list, if `goal` calls the library's `member/2` or `memberchk/2`.
    fn membership(&mut self, goal: Word, names: &[&str], setting: Setting) -> Option<[Word; 2]> {
        let functor = self.heap.functor(goal).filter(|functor| names.contains(&&*functor.name().name()))?;
        let is_library = matches!(self.meaning(setting.module, functor), Meaning::Predicate(import) if import.from.module == atoms::SYSTEM);
        self.heap.matches(goal, functor.name()).filter(|_| is_library)
    }

    /// The loop for `\+ Goal`, where Goal is `member(X, Xs)` or `(member(X, Xs), Rest)`.
    pub(super) fn negated_membership(&mut self, goal: Word, setting: Setting) -> Option<Vec<Piece>> {
        let shared = self.scope.shared(&self.heap, goal);
        let (first, rest) =
            self.heap.matches(goal, atoms::COMMA).map_or((goal, None), |[first, rest]| (first, Some(rest)));
        let [item, list] =
            self.membership(first, if rest.is_some() { &["member"] } else { &["member", "memberchk"] }, setting)?;
        let is_own = |var: &Word| !shared.contains(var) && !self.heap.variables(list).contains(var);
        let (own, captured): (Vec<Word>, Vec<Word>) = {
            let looked_at = rest.into_iter().chain([item]).flat_map(|term| self.heap.variables(term));
            looked_at.collect::<std::collections::BTreeSet<_>>().into_iter().partition(is_own)
        };
        let (head, test) = match rest {
            // With a variable of its own, the item is never ground, and the whole negation does better.
            None if own.is_empty() => {
                let head = self.heap.var();
                (head, self.heap.named("\\=", &[item, head]))
            }
            Some(rest) if own.contains(&item) && is_closed(&self.heap, rest) && !self.cuts(rest, setting) => {
                (item, self.heap.compound(atoms::NOT_PROVABLE, &[rest]))
            }
            _ => return None,
        };

        let (each, open) = (self.part(Role::Scope, captured.len() + 1), self.part(Role::Scope, captured.len() + 1));
        let [items, tail, level] = [(); 3].map(|()| self.heap.var());
        let with = |list: Word| [&[list], &captured[..]].concat();
        let (next, whole) = (self.part_goal(each, &with(tail)), self.part_goal(open, &with(items)));
        let heap = &mut self.heap;
        let cell = heap.cons(head, tail);
        let step = [heap.compound(atoms::EQUALS, &[items, cell]), heap.compound(atoms::COMMA, &[test, next])];
        let when_cell = [heap.named("$is_list_cell", &[items]), heap.compound(atoms::COMMA, &step)];
        let when_open = [heap.named("var", &[items]), whole];
        let branches = [heap.compound(atoms::ARROW, &when_open), Word::TRUE];
        let branches = [heap.compound(atoms::ARROW, &when_cell), heap.compound(atoms::SEMICOLON, &branches)];
        let body = heap.compound(atoms::SEMICOLON, &branches);
        // An open end is left to the negation as it was written.
        let member = heap.compound(atoms::CALL, &[heap.functor(first)?.name().into(), item, items]);
        let search = heap.compound(atoms::COMMA, &[member, rest.unwrap_or(Word::TRUE)]);
        let clauses = [(each, body), (open, heap.compound(atoms::NOT_PROVABLE, &[search]))];
        let draft = |(owner, goal)| Draft {
            owner,
            head: with(items),
            body: vec![Piece::Goal(goal, setting)],
            level,
            spot: setting.spot,
        };
        self.drafts.extend(clauses.map(draft));
        Some(vec![Piece::Goal(self.part_goal(each, &with(list)), setting)])
    }
}
