//! A suspension is the record of a goal that waits. It is on the heap, so the trail and the
//! collector treat it like any term:
//!
//! ```text
//! header (its kind) | the next suspension in goal order | its state | arguments ...
//! ```
//!
//! One that has run stays in the waiting list, marked as done, to hold the place of the goals in
//! its body. The scheduler unlinks it when it next passes.
//!
//! That is also the layout of a continuation frame, whose header says where to resume and whose first field is the
//! frame after it. So a new header is all that it takes to [hand a search over](crate::machine::ahead).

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
    /// The two ends of the goals of a [search](super::Search).
    Search,
    End,
    /// What watch lists still have of a suspension that has become a frame.
    Frame,
}

/// The bits of a label that no atom and no address in the code has: for every suspension, and for one in a search.
const SUSPENSION: u32 = 1 << 30;
const IN_SEARCH: u32 = 1 << 29;

impl Kind {
    #[inline(always)]
    pub(super) fn label(self, is_in_search: bool) -> u32 {
        let kind = match self {
            Kind::Builtin(site) => site.0 << 3,
            Kind::Call(version) => version.0 << 3 | 1,
            Kind::Ground(version) => version.0 << 3 | 2,
            Kind::If(site) => site.0 << 3 | 3,
            Kind::Dif => 4,
            Kind::Atom => 5,
            Kind::Placeholder | Kind::Frame => 6,
            Kind::Hint => 7,
            Kind::Label => 1 << 3 | 7,
            Kind::Search => 2 << 3 | 7,
            Kind::End => 3 << 3 | 7,
        };
        SUSPENSION | if is_in_search { IN_SEARCH } else { 0 } | kind
    }

    #[inline(always)]
    fn from_label(label: u32) -> Kind {
        let id = (label & (IN_SEARCH - 1)) >> 3;
        match label & 7 {
            _ if label & SUSPENSION == 0 => Kind::Frame,
            0 => Kind::Builtin(SiteId(id)),
            1 => Kind::Call(VersionId(id)),
            2 => Kind::Ground(VersionId(id)),
            3 => Kind::If(SiteId(id)),
            4 => Kind::Dif,
            5 => Kind::Atom,
            6 => Kind::Placeholder,
            _ => [Kind::Hint, Kind::Label, Kind::Search, Kind::End][id as usize % 4],
        }
    }

    /// The header of a suspension of this kind with `arity` arguments, outside any search.
    #[inline(always)]
    pub fn header(self, arity: usize) -> Word {
        Word::header(self.label(false), ARGUMENTS - 1 + arity)
    }
}

/// A set of the places of a sieve, which are the subterms of a call that clause selection reads.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Places(u64);

impl Places {
    /// No place: it marks a goal whose domains have been inferred.
    const SURVEYED: Places = Places(1 << 58);
    /// Nor this: it marks a built-in that waits only because it is ahead.
    pub(super) const EARLY: Places = Places(1 << 59);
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
    /// Domains do its work. It is run only if the search is handed over.
    Retired,
    Done,
}

impl State {
    /// What the cell of a suspension holds when it is done.
    pub const DONE: Word = Word::NIL;
    pub const WAITING: State = State::Waiting(Places(0));

    #[inline(always)]
    fn to_word(self) -> Word {
        match self {
            State::Waiting(places) => Word::int(places.0 as i64),
            State::Deferred => Word::TRUE,
            State::Mistyped => Word::atom(atoms::ERROR),
            State::Retired => Word::atom(atoms::FALSE),
            State::Done => State::DONE,
        }
    }

    #[inline(always)]
    fn from_word(word: Word) -> State {
        match word {
            _ if word.is_int() => State::Waiting(Places(word.value() as u64)),
            State::DONE => State::Done,
            Word::TRUE => State::Deferred,
            _ if word == State::Retired.to_word() => State::Retired,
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
        Suspension::new(heap, kind.label(false), None, arguments.iter().copied())
    }

    #[inline(always)]
    pub(super) fn new(
        heap: &mut Heap,
        label: u32,
        next: Option<Suspension>,
        arguments: impl ExactSizeIterator<Item = Word>,
    ) -> Suspension {
        let suspension = Suspension(Word::pointer(Tag::Struct, heap.top()));
        let header = Word::header(label, ARGUMENTS - 1 + arguments.len());
        heap.cells.extend_from_slice(&[header, link(next), State::WAITING.to_word()]);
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
        [State::Done, State::Retired].map(State::to_word).contains(&heap.at(self.0.address() + STATE))
    }

    /// Whether nothing is left of it, given that all the choices to its left have been made. A retired test may
    /// still lack a value then, from a generator to its right.
    #[inline(always)]
    pub(super) fn is_finished(self, heap: &Heap) -> bool {
        let is_known = |&arg: &Word| !heap.deref(arg).is_pointer() || heap.first_var(arg).is_none();
        match self.state(heap) {
            State::Retired => !matches!(self.kind(heap), Kind::Builtin(_)) || self.arguments(heap).iter().all(is_known),
            state => state == State::Done,
        }
    }

    /// Whether an unfinished goal has to be passed over.
    #[inline(always)]
    pub(super) fn lacks_input(self, heap: &Heap) -> bool {
        match self.state(heap) {
            State::Waiting(places) => !matches!(self.kind(heap), Kind::Call(_)) && places.0 & Places::EARLY.0 == 0,
            state => state == State::Retired,
        }
    }

    /// The suspension at this address, if the cell there is the header of one that belongs to a search.
    #[inline(always)]
    pub fn of_search_at(address: usize, cell: Word) -> Option<Suspension> {
        let is_one = cell.tag() == Tag::Header && cell.label() >> 29 == (SUSPENSION | IN_SEARCH) >> 29;
        is_one.then(|| Suspension(Word::pointer(Tag::Struct, address)))
    }

    pub fn is_in_search(self, heap: &Heap) -> bool {
        Suspension::of_search_at(self.0.address(), heap.at(self.0.address())).is_some()
    }

    /// A suspension that is in no list, and lasts only as long as the search in hand.
    pub fn hint(heap: &mut Heap, is_in_search: bool, arguments: &[Word]) -> Suspension {
        Suspension::new(heap, Kind::Hint.label(is_in_search), None, arguments.iter().copied())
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
        let label = kind.label(self.is_in_search(heap));
        let inserted = Suspension::new(heap, label, self.next(heap), arguments.iter().copied());
        self.set_next(heap, Some(inserted));
        inserted
    }

    /// The next that has yet to run. It unlinks those in between that have run, so none of them may be running.
    #[inline]
    pub fn next_unfinished(self, heap: &mut Heap) -> Option<Suspension> {
        let is_needed = |goal: &Suspension| goal.state(heap) != State::Done || goal.kind(heap) == Kind::End;
        let next = std::iter::successors(self.next(heap), |goal| goal.next(heap)).find(is_needed);
        self.set_next(heap, next);
        next
    }

    #[inline(always)]
    pub fn arguments(self, heap: &Heap) -> &[Word] {
        &heap.cells[self.argument_slots(heap)]
    }

    #[inline(always)]
    pub fn argument_slots(self, heap: &Heap) -> std::ops::Range<usize> {
        let start = self.0.address();
        start + ARGUMENTS..start + 1 + heap.at(start).size()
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
