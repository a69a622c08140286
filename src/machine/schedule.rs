//! Picks the next goal by the Basic Andorra Model: goals with at most one candidate go first, and
//! only when there is none is the leftmost waiting goal branched.

use super::run::Next;
use super::waiting::{DEFERRED, DONE, HELD, Kind, Record};
use super::{Machine, SENTINEL};
use crate::analysis::VersionId;
use crate::compile::{
    Code, Extent, FAIL, PROCEED, Pc, RESTORE, SCHEDULE, SCHEDULE_CHOICES, SCHEDULE_WOKEN, SiteId, Span,
};
use crate::term::Word;

enum Pick {
    /// The leftmost goal that can run.
    Goal(Record),
    /// Only goals that lack an input are left: the first and the last of them.
    Stuck(Record, Word),
    Nothing,
}

impl Machine {
    /// Arranges to come back to `resume` with the `live` registers as they are.
    pub(super) fn push_return(&mut self, live: Span, resume: Pc) {
        let fields = [resume, live.start, live.len.into()].map(|field| Word::int(field.into()));
        self.push_frame(RESTORE, &fields, live);
    }

    pub(super) fn restore(&mut self) -> Pc {
        let [resume, start, len] = [0, 1, 2].map(|index| self.field(index).value());
        self.pop_frame(3, Span { start: start as u32, len: len as u16 });
        resume as Pc
    }

    /// Finishes the waiting goals, and then goes on at `resume`.
    #[inline(never)]
    pub(super) fn drain(&mut self, extent: Extent, live: Span, resume: Pc) -> Pc {
        self.push_return(live, resume);
        let scheduler = if extent == Extent::Choices { SCHEDULE_CHOICES } else { SCHEDULE };
        self.push_frame(scheduler, &[], Span::default());
        scheduler
    }

    /// Lets the woken goals run, in the middle of another. A record keeps that one's place.
    pub(super) fn run_agenda(&mut self, live: Span, resume: Pc) -> Pc {
        self.push_return(live, resume);
        let ahead = Word::int(self.ahead.into());
        let place = self.suspend(Kind::Builtin, Code::NOWHERE.0, Span::default());
        self.push_frame(SCHEDULE_WOKEN, &[place.0, ahead, Word::int(self.overtaken.into())], Span::default());
        SCHEDULE_WOKEN
    }

    fn leave_agenda(&mut self) -> Pc {
        let [place, ahead, overtaken] = [0, 1, 2].map(|index| self.field(index));
        self.set_state(Record(place), DONE);
        (self.position, self.ahead, self.overtaken) = (place, ahead != Word::int(0), overtaken != Word::int(0));
        self.pop_frame(3, Span::default());
        self.ahead &= !self.finds_itself_leftmost();
        PROCEED
    }

    /// Each goal that this starts comes back here: the scheduler's frame stays until the list is empty.
    #[inline(never)]
    pub(super) fn schedule(&mut self, extent: Extent) -> Next {
        loop {
            if !self.heap.woken.is_empty() && !self.settle() {
                return Ok(FAIL);
            }
            if !self.hooks.is_empty() {
                return Ok(self.call_hooks());
            }
            if self.meter.is_due() {
                self.poll(0)?;
            }
            let started = if self.agenda == Word::NIL {
                if extent == Extent::Woken {
                    return Ok(self.leave_agenda());
                }
                match self.pick() {
                    Pick::Goal(record) => self.start_leftmost(record)?,
                    Pick::Stuck(first, _) if extent == Extent::Everything => self.force(first)?,
                    Pick::Stuck(_, last) => return Ok(self.leave_scheduler(last)),
                    Pick::Nothing => return Ok(self.leave_scheduler(SENTINEL)),
                }
            } else {
                let record = Record(self.heap.at(self.agenda.address()));
                self.agenda = self.heap.at(self.agenda.address() + 1);
                if self.state(record).is_int() { self.start_woken(record)? } else { None }
            };
            if let Some(pc) = started {
                return Ok(pc);
            }
        }
    }

    fn leave_scheduler(&mut self, position: Word) -> Pc {
        (self.position, self.ahead, self.overtaken) = (position, position != SENTINEL, false);
        self.pop_frame(0, Span::default());
        PROCEED
    }

    #[inline(always)]
    fn pick(&mut self) -> Pick {
        let (mut kept, mut next, mut stuck) = (SENTINEL, self.successor(SENTINEL), None);
        while let Some(record) = next {
            let state = self.state(record);
            if state != DONE {
                self.link(kept, next);
                if !state.is_int() || self.kind(record).0 == Kind::Call {
                    return Pick::Goal(record);
                }
                stuck = stuck.or(next);
                kept = record.0;
            }
            next = self.successor(record.0);
        }
        self.link(kept, None);
        stuck.map_or(Pick::Nothing, |first| Pick::Stuck(first, kept))
    }

    /// Takes a goal out of waiting, to run at its own position.
    #[inline(always)]
    pub(super) fn begin(&mut self, record: Record, ahead: bool) {
        self.set_state(record, DONE);
        (self.position, self.ahead, self.overtaken) = (record.0, ahead, true);
        self.meter.tick();
    }

    /// Gives where the goal starts, or nothing if it still has to wait.
    #[inline(always)]
    fn start_woken(&mut self, record: Record) -> Result<Option<Pc>, super::Stop> {
        self.load_arguments(record);
        self.trace(|machine| machine.trace_resumption(record));
        let (kind, id) = self.kind(record);
        let (version, procedures) = (VersionId(id), &self.linker.code.procedures);
        match kind {
            Kind::If => {
                self.begin(record, true);
                Ok(Some(self.linker.resumption(&self.database, SiteId(id))))
            }
            Kind::Ground => self.wake_ground(record, version),
            _ if procedures[id as usize].declared.is_some() => self.wake_declared(record, version),
            _ if procedures[id as usize].indexed.is_some() => self.wake_table(record, version),
            _ => match self.candidates(version, 1).left {
                0 => {
                    self.judge_failure(record);
                    Ok(Some(FAIL))
                }
                single if single & (single - 1) == 0 => {
                    self.begin(record, true);
                    Ok(Some(self.try_clauses(version, single)))
                }
                several => {
                    self.watch_unbound(record, several);
                    Ok(None)
                }
            },
        }
    }

    #[inline(always)]
    fn start_leftmost(&mut self, record: Record) -> Result<Option<Pc>, super::Stop> {
        let (kind, id) = self.kind(record);
        let state = self.state(record);
        self.load_arguments(record);
        self.trace(|machine| machine.trace_resumption(record));
        self.begin(record, false);
        self.renew_budget();
        let version = VersionId(id);
        Ok(Some(match kind {
            Kind::Builtin | Kind::Dif | Kind::Atom => {
                return self.run_leftmost_builtin(record, SiteId(id), state == HELD);
            }
            Kind::If => self.linker.resumption(&self.database, SiteId(id)),
            Kind::Ground => self.enter_scope(version),
            Kind::Call if state == DEFERRED => self.linker.code.entries[id as usize],
            Kind::Call => self.branch(version)?,
        }))
    }

    /// Tries the candidates of the call in the registers, in order.
    #[inline(always)]
    pub(super) fn branch(&mut self, version: VersionId) -> Next {
        if self.linker.code[version].indexed.is_some() {
            return self.branch_on_table(version);
        }
        match self.candidates(version, 1).left {
            0 => Ok(FAIL),
            candidates => Ok(self.try_clauses(version, candidates)),
        }
    }

    /// Nothing is left that could give `record` its input. It runs as it would in Prolog, which
    /// for most goals is to raise an instantiation error.
    #[cold]
    fn force(&mut self, record: Record) -> Result<Option<Pc>, super::Stop> {
        let (kind, id) = self.kind(record);
        match kind {
            Kind::Builtin => self.force_builtin(record, SiteId(id)),
            Kind::Ground => self.start_leftmost(record),
            _ => Err(self.floundered(record)),
        }
    }
}
