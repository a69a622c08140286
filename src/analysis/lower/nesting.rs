//! Control constructs that are nested very deep, as generated programs have them.
//!
//! Lowering a construct looks at all that is inside it, which for a deep nest would take quadratic time. So the nest is first
//! cut into layers, from the inside out. Each layer becomes a part, which the next one calls.

use rustc_hash::FxHashMap;

use super::{Draft, Lowering, Piece, Setting};
use crate::analysis::Role;
use crate::program::Meaning;
use crate::term::{Atom, Word, atoms};

/// How many constructs deep a layer is, and how deep a nest must be to be cut at all.
const LAYER: usize = 8;
const DEEP: usize = 200;

/// A goal of the nest.
struct Node {
    goal: Word,
    setting: Setting,
    /// The index of the construct that it is in, and the cell there that holds it.
    parent: usize,
    slot: usize,
    /// Whether a cut in it reaches beyond that construct.
    is_transparent: bool,
    /// How deep the constructs in it go, down to the layer below.
    height: usize,
    cuts: bool,
}

/// The positions of the goals of a control construct, each with whether a cut there reaches beyond it.
fn positions(name: Atom, arity: usize) -> &'static [(usize, bool)] {
    use atoms::*;
    match (name, arity) {
        (COMMA | SEMICOLON | BAR, 2) => &[(0, true), (1, true)],
        (ARROW | SOFT_ARROW, 2) => &[(0, false), (1, true)],
        (NOT_PROVABLE | ONCE | CALL, 1) => &[(0, false)],
        (FORALL, 2) => &[(0, false), (1, false)],
        (FINDALL, 3) => &[(1, false)],
        (CATCH, 3) => &[(0, false), (2, false)],
        _ => &[],
    }
}

impl Lowering<'_> {
    /// `whole` holds every term of the clause.
    pub(super) fn cut_into_layers(&mut self, body: Word, setting: Setting, whole: Word) {
        if self.heap.top() < DEEP || self.analysis.keeps_text {
            return;
        }
        let Some(mut nodes) = self.deep_nest(body, setting) else { return };
        let mut totals = self.heap.occurrences(whole);
        // A construct comes before its goals.
        for index in (1..nodes.len()).rev() {
            let Node { goal, parent, is_transparent, mut height, cuts, .. } = nodes[index];
            let name = self.heap.functor(goal).map(|functor| functor.name());
            // A condition belongs to the disjunction around it.
            if height >= LAYER && !matches!(name, Some(atoms::ARROW | atoms::SOFT_ARROW)) && !cuts {
                self.make_layer(&nodes[index], &mut totals);
                height = 0;
            }
            let parent = &mut nodes[parent];
            let is_deeper = self.heap.matches::<2>(parent.goal, atoms::COMMA).is_none();
            parent.height = parent.height.max(height + usize::from(is_deeper));
            parent.cuts |= cuts && is_transparent;
        }
    }

    /// None if it is not deep, or if a goal of it is known only at run time: that is then called as a term.
    fn deep_nest(&mut self, body: Word, setting: Setting) -> Option<Vec<Node>> {
        let node = |goal, setting, parent, slot, is_transparent| Node {
            goal,
            setting,
            parent,
            slot,
            is_transparent,
            height: 0,
            cuts: goal == atoms::CUT.into(),
        };
        let (mut nodes, mut depths) = (vec![node(self.heap.deref(body), setting, 0, 0, true)], vec![0]);
        let mut index = 0;
        while let Some(&Node { goal, setting, .. }) = nodes.get(index) {
            let functor = self.heap.functor(goal).filter(|functor| functor.parts() != (atoms::COLON, 2))?;
            let is_own = !matches!(self.meaning(setting.module, functor), Meaning::Control);
            for &(position, is_transparent) in if is_own { &[] } else { positions(functor.name(), functor.arity()) } {
                let (inner, setting) = self.argument(goal, position, setting);
                nodes.push(node(inner, setting, index, self.heap.slots(goal).start + position, is_transparent));
                depths.push(depths[index] + usize::from(functor.name() != atoms::COMMA));
            }
            // More goals than cells are shared, or go round.
            index = Some(index + 1).filter(|&count| count <= self.heap.top())?;
        }
        depths.into_iter().any(|depth| depth > DEEP).then_some(nodes)
    }

    /// Puts a call of a new part in the place of a goal. `totals` counts each variable in what is left of the clause.
    fn make_layer(&mut self, &Node { goal, setting, slot, .. }: &Node, totals: &mut FxHashMap<Word, usize>) {
        let (inside, mut head) = (self.heap.occurrences(goal), self.heap.variables(goal));
        head.retain(|var| totals[var] > inside[var]);
        head.iter().for_each(|var| _ = totals.entry(*var).and_modify(|total| *total -= inside[var] - 1));
        let (owner, level) = (self.part(Role::Part, head.len()), self.heap.var());
        self.heap.cells[slot] = self.part_goal(owner, &head);
        let body = vec![Piece::Goal(goal, Setting { level, ..setting })];
        self.drafts.push_back(Draft { owner, head, body, level, spot: setting.spot });
    }
}
