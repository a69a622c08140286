//! A *search* lasts from the moment that a leftmost call with several candidates, its *root*, begins to wait, until a
//! drain has finished all that followed. Its goals stand between two records of its own:
//!
//! ```text
//! HEAD ─▶ Search ─▶ root ─▶ ... ─▶ End
//! ```
//!
//! Backtracking changes what is between them, and never the two. So they are where the goals can be joined to a
//! continuation, for every choice point at once.

use super::queue::Queue;
use super::suspension::{Kind, State, Suspension};
use super::{Focus, HEAD, Scheduler};
use crate::term::{Heap, Word};

// The arguments of a `Search`.
/// The index of the choice point under it.
const CHECKPOINT: usize = 0;
/// Its `End`, once its drain has begun.
const END: usize = 1;
/// A list of the terms that its domains need, to keep their atoms from being swept.
const HELD: usize = 2;

/// The record at the head of the goals of a search.
#[derive(Clone, Copy)]
pub struct Search(pub Suspension);

impl Search {
    pub fn checkpoint(self, heap: &Heap) -> usize {
        self.0.argument(heap, CHECKPOINT).value() as usize
    }

    /// Its `End`, whose one argument is the frame that its drain comes back to.
    pub fn end(self, heap: &Heap) -> Option<Suspension> {
        Some(self.0.argument(heap, END)).filter(|end| end.is_pointer()).map(Suspension)
    }

    pub fn hold(self, heap: &mut Heap, term: Word) {
        let held = heap.cons(term, self.0.argument(heap, HELD));
        self.0.set_argument(heap, HELD, held);
    }
}

impl Scheduler {
    #[inline(always)]
    pub fn search(&self, heap: &Heap) -> Option<Search> {
        self.focus.searching.then(|| Search(self.focus.head(heap)))
    }

    /// Begins one, over the choice point at `checkpoint`. Goals that lack an input join it as copies, since the
    /// choice points before it need them as they are. Gives each with its copy.
    pub fn begin_search(&mut self, heap: &mut Heap, checkpoint: usize) -> Vec<(Suspension, Suspension)> {
        let stuck: Vec<Suspension> = Suspension::list(heap).filter(|goal| !goal.is_done(heap)).collect();
        HEAD.set_next(heap, None);
        self.focus = Focus { position: HEAD, agenda: Queue::EMPTY, searching: true, ..self.focus };
        let fields = [Word::count(checkpoint), Word::NIL, Word::NIL];
        self.suspend(heap, Kind::Search, fields.into_iter()).set_state(heap, State::Done);
        stuck.into_iter().map(|goal| (goal, self.adopt(heap, goal))).collect()
    }

    fn adopt(&mut self, heap: &mut Heap, goal: Suspension) -> Suspension {
        let (kind, state, arguments) = (goal.kind(heap), goal.state(heap), goal.arguments(heap).to_vec());
        let copy = self.suspend(heap, kind, arguments.into_iter());
        goal.set_state(heap, State::Done);
        match state {
            // It finds out again what to watch.
            State::Waiting(_) => self.wake(heap, copy, false),
            _ => copy.set_state(heap, state),
        }
        copy
    }

    /// The drain that ends the search has begun, if it had not, and comes back to `frame`.
    #[inline(always)]
    pub fn close_search(&mut self, heap: &mut Heap, frame: Word) {
        if let Some(search) = self.search(heap).filter(|search| search.end(heap).is_none()) {
            let end = self.focus.position.insert_after(heap, Kind::End, &[frame]);
            end.set_state(heap, State::Done);
            search.0.set_argument(heap, END, end.0);
        }
    }

    /// Whether all the goals of a search have finished before any drain.
    pub fn is_search_idle(&mut self, heap: &mut Heap) -> bool {
        let is_main_line = self.search(heap).is_some_and(|search| search.end(heap).is_none()) && !self.focus.overtaken;
        is_main_line && !self.has_agenda() && self.focus.find_leftmost(heap)
    }

    /// Leaves only the goals that still lack an input.
    pub fn end_search(&mut self, heap: &mut Heap) {
        let (mut last, mut next) = (HEAD, self.focus.head(heap).next(heap));
        while let Some(goal) = next {
            next = goal.next(heap);
            if !goal.is_done(heap) {
                last.set_next(heap, Some(goal));
                last = goal;
            }
        }
        last.set_next(heap, None);
        self.focus = Focus { position: last, ahead: last != HEAD, overtaken: false, searching: false, ..self.focus };
    }
}
