//! A suspension is the record of a goal that waits. It is on the heap, so the trail and the
//! collector treat it like any term:
//!
//! ```text
//! header (its kind) | the next suspension in goal order | its state | arguments ...
//! ```
//!
//! One that has run stays in the waiting list, marked as done, to hold the place of the goals in
//! its body. The scheduler unlinks it when it next passes.

use crate::analysis::VersionId;
use crate::compile::SiteId;
use crate::term::{Heap, Tag, Word, atoms};

const NEXT: usize = 1;
const STATE: usize = 2;
const ARGUMENTS: usize = 3;

/// What waits, and which code runs it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    /// A built-in that lacks an input.
    Builtin(SiteId),
    /// A pure call with several candidates.
    Call(VersionId),
    /// A sensitive call that is pure once its arguments are ground.
    Ground(VersionId),
    /// An if-then-else whose test lacks an input.
    If(SiteId),
    /// A `dif/2`. It may outlive every drain, so it is on watch lists and not in the waiting list.
    Dif,
    /// An atom in the rule store. It too is only on watch lists.
    Atom,
    /// A part of the proof that a waiting test fails. It too is only on watch lists.
    Hint,
    /// The place of a running goal, which has paused to let woken goals run or has left hints.
    Placeholder,
    /// What has become of a generator: it tries the values of a domain, in an order.
    Label,
    /// What is left to do of a chain of selections that have become labels.
    Deal,
    /// The start of a rehearsal. It never finishes.
    Fence,
}

impl Kind {
    #[inline(always)]
    fn label(self) -> u32 {
        match self {
            Kind::Builtin(site) => site.0 << 3,
            Kind::Call(version) => version.0 << 3 | 1,
            Kind::Ground(version) => version.0 << 3 | 2,
            Kind::If(site) => site.0 << 3 | 3,
            Kind::Dif => 4,
            Kind::Atom => 5,
            Kind::Placeholder => 6,
            Kind::Fence => 7,
            Kind::Hint => 1 << 3 | 7,
            Kind::Label => 2 << 3 | 7,
            Kind::Deal => 3 << 3 | 7,
        }
    }

    #[inline(always)]
    fn from_label(label: u32) -> Kind {
        let id = label >> 3;
        match label & 7 {
            0 => Kind::Builtin(SiteId(id)),
            1 => Kind::Call(VersionId(id)),
            2 => Kind::Ground(VersionId(id)),
            3 => Kind::If(SiteId(id)),
            4 => Kind::Dif,
            5 => Kind::Atom,
            6 => Kind::Placeholder,
            _ => [Kind::Fence, Kind::Hint, Kind::Label, Kind::Deal][id as usize % 4],
        }
    }

    /// The header of a suspension of this kind with `arity` arguments.
    #[inline(always)]
    pub fn header(self, arity: usize) -> Word {
        Word::header(self.label(), ARGUMENTS - 1 + arity)
    }
}

/// A set of the places of a sieve, which are the subterms of a call that clause selection reads.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Places(u64);

impl Places {
    /// No place: it marks a goal whose domains have been inferred.
    const SURVEYED: Places = Places(1 << 58);
    /// The set of one place. It is empty for a place that a small integer has no bit for.
    #[inline(always)]
    pub fn of(place: usize) -> Places {
        Places(if place < 58 { 1 << place } else { 0 })
    }

    /// Adds `other`, and says whether none of it was there before.
    #[inline(always)]
    pub fn insert(&mut self, other: Places) -> bool {
        let is_new = self.0 & other.0 == 0;
        self.0 |= other.0;
        is_new
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum State {
    /// A binding may wake it. A call remembers the places that it watches, so as to watch each once.
    Waiting(Places),
    /// It runs only when it is leftmost: it raised an error, or is too much work to do ahead.
    Deferred,
    /// The same, for a built-in whose output had the wrong type before any goal to its right had run.
    Mistyped,
    /// It has overdrawn the run-ahead budget.
    Parked,
    Done,
}

impl State {
    pub const WAITING: State = State::Waiting(Places(0));

    #[inline(always)]
    fn to_word(self) -> Word {
        match self {
            State::Waiting(places) => Word::int(places.0 as i64),
            State::Deferred => Word::TRUE,
            State::Mistyped => Word::atom(atoms::ERROR),
            State::Parked => Word::atom(atoms::FALSE),
            State::Done => Word::NIL,
        }
    }

    #[inline(always)]
    fn from_word(word: Word) -> State {
        match word {
            _ if word.is_int() => State::Waiting(Places(word.value() as u64)),
            Word::NIL => State::Done,
            Word::TRUE => State::Deferred,
            _ if word == State::Parked.to_word() => State::Parked,
            _ => State::Mistyped,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Suspension(pub Word);

impl Suspension {
    /// The head of the waiting list. It stands for no goal.
    pub(super) const HEAD: Suspension = Suspension(Word::pointer(Tag::Struct, 0));

    /// The waiting list, from the left, with the suspensions that are done and not unlinked yet.
    pub fn list(heap: &Heap) -> impl Iterator<Item = Suspension> {
        std::iter::successors(Suspension::HEAD.next(heap), |goal| goal.next(heap))
    }

    /// A suspension that is not in the waiting list.
    pub fn unlisted(heap: &mut Heap, kind: Kind, arguments: &[Word]) -> Suspension {
        Suspension::new(heap, kind, None, arguments.iter().copied())
    }

    #[inline(always)]
    pub(super) fn new(
        heap: &mut Heap,
        kind: Kind,
        next: Option<Suspension>,
        arguments: impl ExactSizeIterator<Item = Word>,
    ) -> Suspension {
        let suspension = Suspension(Word::pointer(Tag::Struct, heap.top()));
        heap.cells.extend_from_slice(&[kind.header(arguments.len()), link(next), State::WAITING.to_word()]);
        heap.cells.extend(arguments);
        suspension
    }

    #[inline(always)]
    pub fn kind(self, heap: &Heap) -> Kind {
        Kind::from_label(heap.at(self.0.address()).label())
    }

    #[inline(always)]
    pub fn state(self, heap: &Heap) -> State {
        State::from_word(heap.at(self.0.address() + STATE))
    }

    #[inline(always)]
    pub fn is_waiting(self, heap: &Heap) -> bool {
        heap.at(self.0.address() + STATE).is_int()
    }

    #[inline(always)]
    pub fn is_done(self, heap: &Heap) -> bool {
        heap.at(self.0.address() + STATE) == State::Done.to_word()
    }

    #[inline(always)]
    pub fn set_state(self, heap: &mut Heap, state: State) {
        heap.assign(self.0.address() + STATE, state.to_word());
    }

    pub fn is_surveyed(self, heap: &Heap) -> bool {
        matches!(self.state(heap), State::Waiting(places) if places.0 & Places::SURVEYED.0 != 0)
    }

    pub fn mark_surveyed(self, heap: &mut Heap) {
        if let State::Waiting(places) = self.state(heap) {
            self.set_state(heap, State::Waiting(Places(places.0 | Places::SURVEYED.0)));
        }
    }

    pub fn insert_after(self, heap: &mut Heap, kind: Kind, arguments: &[Word]) -> Suspension {
        let inserted = Suspension::new(heap, kind, self.next(heap), arguments.iter().copied());
        self.set_next(heap, Some(inserted));
        inserted
    }

    /// Unlinks the goals in between. None of them may be the place of a goal that is running.
    #[inline]
    pub fn next_unfinished(self, heap: &mut Heap) -> Option<Suspension> {
        let next = std::iter::successors(self.next(heap), |goal| goal.next(heap)).find(|goal| !goal.is_done(heap));
        self.set_next(heap, next);
        next
    }

    #[inline(always)]
    pub fn arguments(self, heap: &Heap) -> &[Word] {
        let start = self.0.address();
        &heap.cells[start + ARGUMENTS..start + 1 + heap.at(start).size()]
    }

    #[inline(always)]
    pub fn argument(self, heap: &Heap, index: usize) -> Word {
        heap.at(self.0.address() + ARGUMENTS + index)
    }

    /// Gives a new variable, as one more argument of a suspension that is the last thing on the heap.
    #[inline(always)]
    pub fn add_variable(self, heap: &mut Heap) -> Word {
        let header = &mut heap.cells[self.0.address()];
        *header = Word::header(header.label(), header.size() + 1);
        heap.var()
    }

    pub fn set_argument(self, heap: &mut Heap, index: usize, value: Word) {
        heap.assign(self.0.address() + ARGUMENTS + index, value);
    }

    #[inline(always)]
    pub(super) fn next(self, heap: &Heap) -> Option<Suspension> {
        unlink(heap.at(self.0.address() + NEXT))
    }

    #[inline(always)]
    pub(super) fn set_next(self, heap: &mut Heap, next: Option<Suspension>) {
        if self.next(heap) != next {
            heap.assign(self.0.address() + NEXT, link(next));
        }
    }
}

/// A link to a suspension, as a cell holds it.
#[inline(always)]
pub(super) fn link(suspension: Option<Suspension>) -> Word {
    suspension.map_or(Word::NIL, |suspension| suspension.0)
}

#[inline(always)]
pub(super) fn unlink(cell: Word) -> Option<Suspension> {
    (cell != Word::NIL).then_some(Suspension(cell))
}
