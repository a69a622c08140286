//! Searches whose order nobody sees, so that their choices may be made in a better one.

use super::selection::Selection;
use super::{Survey, variables_in};
use crate::compile::{Extent, Instr};
use crate::machine::agenda::{Kind, State, Suspension};
use crate::term::{ListEnd, Word};

/// The argument of a label that says whether a label further right may go before it.
pub const MAY_YIELD: usize = 2;

/// What follows the drain in hand, if it takes no notice of order.
enum Sequel {
    /// Every answer is wanted. They are counted, or this template is sorted.
    Collection(Word),
    /// A failure, perhaps after a cut, as in a negation.
    Failure,
}

impl Survey<'_> {
    fn sequel(&self) -> Option<Sequel> {
        let (resume, saved) = self.machine.vm.drained_clause().filter(|_| !self.machine.bets.keeps_order)?;
        let instrs = &self.machine.linker.code.instrs;
        if let Instr::Drain { extent: Extent::AnyOrder, .. } = instrs[resume as usize - 1] {
            return Some(Sequel::Collection(saved[0]));
        }
        let mut next = instrs[resume as usize..].iter().filter(|instr| !matches!(instr, Instr::Trace { .. }));
        matches!((next.next()?, next.next()), (Instr::Fail, _) | (Instr::Cut { .. }, Some(Instr::Fail)))
            .then_some(Sequel::Failure)
    }

    /// Whether a template is sure to be ground in the end, given that these variables are. Copies of
    /// variables are sorted by age, which would show the order.
    fn will_be_ground(&self, template: Word, given: &[Word]) -> bool {
        variables_in(self.heap(), &[template])
            .is_some_and(|vars| vars.iter().all(|var| given.contains(var) || self.inferred(*var).is_some()))
    }

    /// Lets the label with the fewest values go first, if that cannot be seen.
    pub(super) fn free_labels(&mut self) {
        let Some(sequel) = self.sequel() else { return };
        let heap = self.heap();
        let (labels, others): (Vec<Suspension>, Vec<Suspension>) =
            Suspension::list(heap).filter(|goal| !goal.is_done(heap)).partition(|goal| goal.kind(heap) == Kind::Label);
        let is_unseen = match sequel {
            Sequel::Collection(template) => self.will_be_ground(template, &[]),
            // Prolog stops at its first answer. Past that, any other goal might loop or raise an error.
            Sequel::Failure => others.iter().all(|goal| self.absorbed.contains(goal)),
        };
        if is_unseen && matches!(sequel, Sequel::Collection(_)) {
            self.machine.note_reordering();
        }
        for label in labels.into_iter().filter(|_| is_unseen) {
            label.set_argument(&mut self.machine.vm.heap, MAY_YIELD, Word::TRUE);
        }
    }

    /// The calls from `first` on that each put one item into the list that the call before has made.
    /// Read backwards, an insertion is a selection.
    fn insertions(&mut self, first: Selection, later: &[Suspension]) -> Vec<Selection> {
        let mut chain = vec![first];
        for &goal in later {
            let made = self.heap().deref(chain[chain.len() - 1].pool);
            match self.selection(goal).filter(|_| goal.is_waiting(self.heap())) {
                Some(next) if made.is_var() && self.heap().deref(next.rest) == made => chain.push(next),
                _ => break,
            }
        }
        chain
    }

    /// A permutation that is built by insertion fixes no place until its last choice. This replaces it by one
    /// that fills the places in turn, and so has the same answers in another order.
    pub(super) fn turn_round(&mut self, first: Selection, later: &[Suspension]) -> Option<bool> {
        let Sequel::Collection(template) = self.sequel()? else { return None };
        let (mut items, ListEnd::Nil) = self.heap().items(first.rest) else { return None };
        let chain = Some(self.insertions(first, later)).filter(|chain| items.len() <= 1 && chain.len() > 2)?;
        let last = chain[chain.len() - 1];
        items.extend(chain.iter().map(|link| link.item));
        variables_in(self.heap(), &items).filter(Vec::is_empty)?;
        self.will_be_ground(template, &variables_in(self.heap(), &[last.pool])?).then_some(())?;
        let heap = &mut self.machine.vm.heap;
        items.sort_by(|&one, &other| heap.compare(one, other));
        items.windows(2).all(|pair| heap.compare(pair[0], pair[1]).is_ne()).then_some(())?;

        let permute = self.library("$permute", 2)?;
        let heap = &mut self.machine.vm.heap;
        let (places, taken) = (heap.vars(items.len()), chain.iter().rev().flat_map(|link| [link.item, link.rest]));
        let record: Vec<Word> = std::iter::once(last.pool).chain(taken).collect();
        let [items, places, record] = [items, places, record].map(|list| heap.list(&list));
        chain.iter().for_each(|link| link.goal.set_state(&mut self.machine.vm.heap, State::Done));
        self.machine.note_reordering();
        let call = self.insert(last.goal, Kind::Call(permute), &[items, places], last.goal);
        self.leave_remainders(call, record, last.goal)?;
        // The places are new variables, which this survey would take for those of its tries.
        self.is_outdated = true;
        Some(self.machine.vm.heap.unify(last.pool, places))
    }
}
