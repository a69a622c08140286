//! The waiting list and the watch lists.
//!
//! A waiting goal is a record on the heap, so the trail and the collector know it like any term:
//!
//! ```text
//! header (what to run) | next record in goal order | state | arguments ...
//! ```
//!
//! A record that has run stays in the list, marked done, as the position for the goals of its body.
//! The scheduler unlinks it when it passes.

use super::Machine;
use super::select::Unbound;
use crate::analysis::VersionId;
use crate::compile::{SiteId, Span, Survivors};
use crate::term::{ATTRIBUTES, Heap, Tag, WATCHERS, Word};

const NEXT: usize = 1;
pub const STATE: usize = 2;
pub const ARGUMENTS: usize = 3;

pub const DONE: Word = Word::NIL;
/// It runs only when it is leftmost: it raised an error, or ran out of budget.
pub const DEFERRED: Word = Word::TRUE;
/// The same, for a built-in with an argument that was wrong before anything to its right had run.
pub const HELD: Word = Word::atom(crate::term::atoms::ERROR);
/// Any other state is an integer, with a bit for each place of the sieve that is watched.
pub const WAITING: Word = Word::int(0);
pub const WATCH_BITS: usize = 59;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    /// A built-in, by its site. It runs without the machine.
    Builtin,
    /// A call with several candidates, by its version.
    Call,
    /// A sensitive call that waits to be ground, by its version.
    Ground,
    /// An if-then-else, by its site.
    If,
    /// A `dif/2`. It is on watch lists only: it may outlive every drain.
    Dif,
    /// An atom in the store of rules, on watch lists only.
    Atom,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Record(pub Word);

#[inline(always)]
pub fn kind_of(heap: &Heap, record: Record) -> (Kind, u32) {
    let label = heap.at(record.0.address()).label();
    let kind = match label & 7 {
        0 => Kind::Builtin,
        1 => Kind::Call,
        2 => Kind::Ground,
        3 => Kind::If,
        4 => Kind::Dif,
        _ => Kind::Atom,
    };
    (kind, label >> 3)
}

impl Machine {
    #[inline(always)]
    pub(super) fn kind(&self, record: Record) -> (Kind, u32) {
        kind_of(&self.heap, record)
    }

    #[inline(always)]
    pub(super) fn state(&self, record: Record) -> Word {
        self.heap.at(record.0.address() + STATE)
    }

    #[inline(always)]
    pub(super) fn set_state(&mut self, record: Record, state: Word) {
        self.heap.assign(record.0.address() + STATE, state);
    }

    #[inline(always)]
    pub(super) fn successor(&self, record: Word) -> Option<Record> {
        Some(self.heap.at(record.address() + NEXT)).filter(|&next| next != Word::NIL).map(Record)
    }

    #[inline(always)]
    pub(super) fn link(&mut self, record: Word, next: Option<Record>) {
        if self.successor(record) != next {
            self.heap.assign(record.address() + NEXT, next.map_or(Word::NIL, |next| next.0));
        }
    }

    #[inline(always)]
    pub(super) fn arguments(&self, record: Record) -> std::ops::Range<usize> {
        let start = record.0.address();
        start + ARGUMENTS..start + 1 + self.heap.at(start).size()
    }

    #[inline(always)]
    pub(super) fn load_arguments(&mut self, record: Record) {
        let arguments = &self.heap.cells[self.arguments(record)];
        self.regs.iter_mut().zip(arguments).for_each(|(reg, &arg)| *reg = arg);
    }

    /// Starts a record, whose `arity` arguments are the next cells to be pushed.
    #[inline(always)]
    pub(super) fn open_record(&mut self, kind: Kind, id: u32, arity: usize) -> Record {
        self.statistics.suspensions += 1;
        let record = Record(Word::pointer(Tag::Struct, self.heap.top()));
        let is_listed = !matches!(kind, Kind::Dif | Kind::Atom);
        let next = if is_listed { self.heap.at(self.position.address() + NEXT) } else { Word::NIL };
        self.heap.cells.extend_from_slice(&[Word::header(id << 3 | kind as u32, 2 + arity), next, WAITING]);
        if is_listed {
            self.heap.assign(self.position.address() + NEXT, record.0);
            (self.position, self.ahead) = (record.0, true);
        }
        record
    }

    #[inline(always)]
    pub(super) fn push_registers(&mut self, registers: Span) {
        let registers = &self.linker.code.registers[registers.range()];
        self.heap.cells.extend(registers.iter().map(|&reg| self.regs[usize::from(reg)]));
    }

    /// Puts a goal in the waiting list, at the present position.
    #[inline(always)]
    pub(super) fn suspend(&mut self, kind: Kind, id: u32, arguments: Span) -> Record {
        if matches!(kind, Kind::Call | Kind::Ground) {
            self.trace(|machine| machine.trace_call(VersionId(id)));
        }
        let record = self.open_record(kind, id, arguments.len.into());
        self.push_registers(arguments);
        record
    }

    /// Makes `record` wait for `blocker`, or with none until it is leftmost.
    #[inline(always)]
    pub(super) fn block(&mut self, record: Record, blocker: Option<Word>) {
        match blocker {
            Some(var) => self.watch(var, record),
            None => self.set_state(record, DEFERRED),
        }
        self.trace(|machine| machine.trace_wait(record));
    }

    pub(super) fn suspend_if(&mut self, site: SiteId) {
        let record = self.suspend(Kind::If, site.0, self.linker.code[site].inputs);
        self.block(record, self.blocker);
    }

    #[inline(always)]
    pub(super) fn watch(&mut self, var: Word, record: Record) {
        let var = self.heap.deref(var);
        let slot = self.heap.watched(var).address() + WATCHERS;
        let watchers = self.heap.at(slot);
        if watchers == Word::NIL || self.heap.at(watchers.address()) != record.0 {
            let watchers = self.heap.cons(record.0, watchers);
            self.heap.assign(slot, watchers);
        }
    }

    /// Unlinks the goals that are done from the watch lists of unbound variables, and counts them.
    pub(super) fn prune_watch_lists(&mut self) -> usize {
        let is_watched = |&(address, cell): &(usize, Word)| cell == Word::pointer(Tag::Watched, address);
        let variables: Vec<(usize, Word)> = Word::each_cell(&self.heap.cells).filter(is_watched).collect();
        let mut count = 0;
        for (address, _) in variables {
            let (mut link, mut rest) = (address + WATCHERS, self.heap.at(address + WATCHERS));
            while rest != Word::NIL {
                let (entry, is_done) = (rest, self.is_finished(Record(self.heap.at(rest.address()))));
                rest = self.heap.at(entry.address() + 1);
                if is_done {
                    self.heap.assign(link, rest);
                    count += 1;
                } else {
                    link = entry.address() + 1;
                }
            }
        }
        count
    }

    /// Watches what the latest sieve lacked, where that matters to `candidates` and is not watched yet.
    #[inline(always)]
    pub(super) fn watch_unbound(&mut self, record: Record, candidates: Survivors) {
        let before = self.state(record).value() as u64;
        let mut watched = before;
        for index in 0..self.unbound.len() {
            let Unbound { var, relevant, place, .. } = self.unbound[index];
            if relevant & candidates != 0 && place & watched == 0 {
                watched |= place;
                self.watch(var, record);
            }
        }
        if watched != before {
            self.set_state(record, Word::int(watched as i64));
        }
        self.trace(|machine| machine.trace_wait(record));
    }

    /// Whether bindings have been made that goals or hooks have yet to hear of.
    #[inline(always)]
    pub(super) fn has_wakeups(&self) -> bool {
        !self.heap.woken.is_empty() || !self.hooks.is_empty()
    }

    #[inline(always)]
    pub(super) fn is_busy(&self) -> bool {
        self.ahead || self.has_wakeups()
    }

    /// Tells the watchers of each variable that was bound. Built-ins run here and now, since they
    /// are cheap and may fail; calls go on the agenda. It leaves the registers alone.
    #[inline(never)]
    pub(super) fn settle(&mut self) -> bool {
        let mut index = 0;
        while let Some(&var) = self.heap.woken.get(index) {
            index += 1;
            let is_aliased = self.heap.deref(var).is_var();
            let mut watchers = self.heap.at(var.address() + WATCHERS);
            while watchers != Word::NIL {
                let record = Record(self.heap.at(watchers.address()));
                watchers = self.heap.at(watchers.address() + 1);
                if self.state(record).is_int() && !self.wake(record, var, is_aliased) {
                    self.judge_failure(record);
                    return false;
                }
            }
            if self.heap.at(var.address() + ATTRIBUTES) != Word::NIL {
                self.queue_hooks(var);
            }
        }
        self.heap.woken.clear();
        true
    }

    #[inline(always)]
    fn wake(&mut self, record: Record, var: Word, is_aliased: bool) -> bool {
        if self.tracing.is_some() {
            self.wake_traced(record, var, is_aliased)
        } else {
            self.tell_watcher(record, is_aliased)
        }
    }

    #[cold]
    fn wake_traced(&mut self, record: Record, var: Word, is_aliased: bool) -> bool {
        self.trace_wake(record, var);
        let holds = self.tell_watcher(record, is_aliased);
        if matches!(self.kind(record).0, Kind::Builtin | Kind::Dif) {
            self.trace_woken(record, holds);
        }
        holds
    }

    #[inline(always)]
    fn tell_watcher(&mut self, record: Record, is_aliased: bool) -> bool {
        self.statistics.wakeups += 1;
        match self.kind(record) {
            (Kind::Builtin, site) => self.wake_builtin(record, SiteId(site)),
            (Kind::Dif, _) => self.check_dif(record),
            (Kind::Atom, _) => {
                self.set_state(record, DEFERRED);
                self.hooks.push(record.0);
                true
            }
            _ => {
                // The place now holds another variable, which has to be watched in its turn.
                if is_aliased {
                    self.set_state(record, WAITING);
                }
                self.judge_position();
                self.agenda = self.heap.cons(record.0, self.agenda);
                true
            }
        }
    }
}
