//! The continuation is a chain of frames on the heap:
//!
//! ```text
//! header (where to resume) | the frame before | fields ...
//! ```
//!
//! A compiled call saves its live registers as the fields, in the inner loop. This file has the
//! frames that the machine pushes for itself.

use super::Vm;
use crate::compile::{Code, FAIL, LEAVE_SCOPE, Pc, RESTORE, SCHEDULE_WOKEN, Span};
use crate::machine::agenda::{Focus, OuterScope};
use crate::term::{Tag, Word};

const PARENT: usize = 1;
const FIELDS: usize = 2;

/// A frame of `N` fields that resumes at one of the fixed instructions.
pub trait Frame<const N: usize> {
    const RESUME: Pc;
    fn to_words(self) -> [Word; N];
    fn from_words(fields: [Word; N]) -> Self;
}

/// Comes back to a goal that has paused to let the agenda run.
pub struct AgendaFrame(pub Focus);

impl Frame<3> for AgendaFrame {
    const RESUME: Pc = SCHEDULE_WOKEN;

    fn to_words(self) -> [Word; 3] {
        self.0.to_words()
    }

    fn from_words(fields: [Word; 3]) -> AgendaFrame {
        AgendaFrame(Focus::from_words(fields))
    }
}

/// Ends a call that had a waiting list of its own.
pub struct ScopeFrame {
    pub outer: OuterScope,
    /// The index of the choice point that can take the call back, if it ran ahead.
    pub speculation: Option<usize>,
    /// `[Own|Callers]` if it has an output, and otherwise `[]`.
    pub output: Word,
}

impl Frame<6> for ScopeFrame {
    const RESUME: Pc = LEAVE_SCOPE;

    fn to_words(self) -> [Word; 6] {
        let [a, b, c, d] = self.outer.to_words();
        [self.speculation.map_or(Word::NIL, Word::count), self.output, a, b, c, d]
    }

    fn from_words([speculation, output, outer @ ..]: [Word; 6]) -> ScopeFrame {
        let speculation = speculation.as_int().map(|level| level as usize);
        ScopeFrame { outer: OuterScope::from_words(outer), speculation, output }
    }
}

/// Comes back into the middle of a clause. The `live` registers follow its fields.
struct ReturnFrame {
    resume: Pc,
    live: Span,
}

impl Frame<3> for ReturnFrame {
    const RESUME: Pc = RESTORE;

    fn to_words(self) -> [Word; 3] {
        [self.resume, self.live.start, self.live.len.into()].map(|field| Word::int(field.into()))
    }

    fn from_words(fields: [Word; 3]) -> ReturnFrame {
        let [resume, start, len] = fields.map(Word::value);
        ReturnFrame { resume: resume as Pc, live: Span { start: start as u32, len: len as u16 } }
    }
}

impl Vm {
    /// Starts a frame, whose `size` fields are the next cells to be pushed.
    #[inline(always)]
    fn open_frame(&mut self, resume: Pc, size: usize) {
        let frame = Word::pointer(Tag::Struct, self.heap.top());
        self.heap.cells.extend_from_slice(&[Word::header(resume, 1 + size), self.continuation]);
        self.continuation = frame;
    }

    /// Pushes a frame with no fields.
    pub fn push_resumption(&mut self, resume: Pc) {
        self.open_frame(resume, 0);
    }

    pub fn push_frame<const N: usize, F: Frame<N>>(&mut self, frame: F) {
        self.open_frame(F::RESUME, N);
        self.heap.cells.extend_from_slice(&frame.to_words());
    }

    pub fn pop_frame<const N: usize, F: Frame<N>>(&mut self) -> F {
        let fields = self.continuation.address() + FIELDS;
        self.drop_frame();
        F::from_words(std::array::from_fn(|index| self.heap.at(fields + index)))
    }

    pub fn drop_frame(&mut self) {
        self.continuation = self.heap.at(self.continuation.address() + PARENT);
    }

    /// Arranges to come back to `resume` with the `live` registers as they are now.
    pub fn push_return(&mut self, code: &Code, live: Span, resume: Pc) {
        let fields = ReturnFrame { resume, live }.to_words();
        self.open_frame(ReturnFrame::RESUME, fields.len() + usize::from(live.len));
        self.heap.cells.extend_from_slice(&fields);
        self.heap.cells.extend(code.registers[live.range()].iter().map(|&reg| self.regs[usize::from(reg)]));
    }

    /// Undoes [`Vm::push_return`], and gives where to resume.
    pub fn pop_return(&mut self, code: &Code) -> Pc {
        let end = self.continuation.address() + 1 + self.heap.at(self.continuation.address()).size();
        let ReturnFrame { resume, live } = self.pop_frame();
        for (slot, &reg) in (end - usize::from(live.len)..end).zip(&code.registers[live.range()]) {
            self.set(reg, self.heap.at(slot));
        }
        resume
    }

    /// Where the clause goes on that began the drain in hand, if a clause did, and the registers that it saved.
    pub fn drained_clause(&self) -> Option<(Pc, &[Word])> {
        let frame =
            self.frames().nth(1).filter(|frame| self.heap.at(frame.address()).label() == ReturnFrame::RESUME)?;
        let (fields, saved) = self.heap.args(frame)[FIELDS - 1..].split_first_chunk()?;
        Some((ReturnFrame::from_words(*fields).resume, saved))
    }

    /// For a frame of [`Vm::push_return`]: where it resumes, how many fields come before its registers, and those.
    pub fn as_return(&self, frame: Word) -> Option<(Pc, usize, Span)> {
        let fields = self.heap.args(frame).get(FIELDS - 1..)?.first_chunk()?;
        let is_one = self.heap.at(frame.address()).label() == ReturnFrame::RESUME;
        is_one.then(|| ReturnFrame::from_words(*fields)).map(|frame| (frame.resume, fields.len(), frame.live))
    }

    /// Has a frame resume elsewhere, for good.
    pub fn redirect(&mut self, frame: Word, resume: Pc) {
        let header = &mut self.heap.cells[frame.address()];
        *header = Word::header(resume, header.size());
    }

    /// Has a frame lead to another, for good. Gives the one that it led to.
    pub fn replace_parent(&mut self, frame: Word, parent: Word) -> Word {
        std::mem::replace(&mut self.heap.cells[frame.address() + PARENT], parent)
    }

    #[inline(always)]
    pub fn continuation(&self) -> Word {
        self.continuation
    }

    /// Starts a new continuation, of one frame.
    pub fn restart_at(&mut self, resume: Pc) {
        self.continuation = Word::NIL;
        self.push_resumption(resume);
    }

    /// Where the running goal returns to.
    #[inline(always)]
    pub fn resume_point(&self) -> Pc {
        self.heap.at(self.continuation.address()).label()
    }

    /// Where the call of the choice point at `index` returns to.
    pub fn resume_point_of(&self, index: usize) -> Pc {
        let frame = self.choices[index].continuation;
        if frame.is_pointer() { self.heap.at(frame.address()).label() } else { FAIL }
    }

    /// The frames of the continuation, innermost first.
    pub fn frames(&self) -> impl Iterator<Item = Word> {
        self.frames_from(self.continuation)
    }

    /// Where each of those frames resumes, or each of those of the choice point at `index`.
    pub fn resume_points(&self, index: Option<usize>) -> impl Iterator<Item = Pc> {
        let first = index.map_or(self.continuation, |index| self.choices[index].continuation);
        self.frames_from(first).map(|frame| self.heap.at(frame.address()).label())
    }

    /// Each place in the code that the alternatives of the choice point at `index` will return to.
    pub fn returns_of(&self, index: usize) -> impl Iterator<Item = Pc> {
        self.frames_from(self.choices[index].continuation).map(|frame| match self.heap.at(frame.address()).label() {
            ReturnFrame::RESUME => self.heap.at(frame.address() + FIELDS).value() as Pc,
            resume => resume,
        })
    }

    fn frames_from(&self, continuation: Word) -> impl Iterator<Item = Word> {
        let parent = |frame: &Word| frame.is_pointer().then(|| self.heap.at(frame.address() + PARENT));
        std::iter::successors(Some(continuation), parent).take_while(|frame| frame.is_pointer())
    }
}
