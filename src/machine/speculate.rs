//! Sensitive goals that run ahead because they are ground.
//!
//! Such a goal binds nothing that others can see, so all that matters is whether it succeeds, and
//! how often. It runs in a scope with a waiting list of its own. If it raises an error, takes too
//! long or leaves a choice, it is taken back and waits until it is leftmost.

use super::choice::Alternative;
use super::run::Next;
use super::site::GROUND_CHECK;
use super::waiting::{Kind, Record};
use super::{Machine, SENTINEL, Stop};
use crate::analysis::VersionId;
use crate::compile::{FAIL, LEAVE_SCOPE, PROCEED, Pc, SCHEDULE, Span};
use crate::term::{Groundness, Word};

impl Machine {
    fn arguments_of(&self, version: VersionId) -> Span {
        Span::arguments(self.linker.code[version].arity)
    }

    /// What keeps the call from running ahead: a variable, or `None` if it should be leftmost.
    fn obstacle(&self, version: VersionId) -> Option<Option<Word>> {
        let procedure = &self.linker.code[version];
        let mut found = self.regs[..procedure.arity].iter().map(|&arg| self.heap.groundness(arg, GROUND_CHECK));
        match found.find(|groundness| *groundness != Groundness::Ground) {
            Some(Groundness::Lacks(var)) => Some(Some(var)),
            too_large => (too_large.is_some() || procedure.ran_away).then_some(None),
        }
    }

    #[inline(always)]
    pub(super) fn call_when_ground(&mut self, version: VersionId, pc: Pc) -> Next {
        if self.successor(SENTINEL).is_some() {
            return Ok(self.call_among_waiting(version, pc));
        }
        self.call(version)
    }

    fn call_among_waiting(&mut self, version: VersionId, pc: Pc) -> Pc {
        if self.has_wakeups() {
            return self.wake_coroutines(self.arguments_of(version), pc);
        }
        match self.obstacle(version) {
            Some(blocker) if self.ahead || blocker.is_some() => {
                let record = self.suspend(Kind::Ground, version.0, self.arguments_of(version));
                self.block(record, blocker);
                PROCEED
            }
            _ => self.enter_scope(version),
        }
    }

    pub(super) fn wake_ground(&mut self, record: Record, version: VersionId) -> Result<Option<Pc>, Stop> {
        if let Some(blocker) = self.obstacle(version) {
            self.block(record, blocker);
            return Ok(None);
        }
        self.begin(record, true);
        Ok(Some(self.enter_scope(version)))
    }

    /// Calls `version` with the waiting goals out of its sight.
    pub(super) fn enter_scope(&mut self, version: VersionId) -> Pc {
        let level = self.choices.len();
        if self.ahead {
            self.push_choice(Alternative::Speculation(version), self.linker.code[version].arity);
            self.speculation = self.speculation.or(Some(level));
        }
        let speculation = if self.ahead { Word::count(level) } else { Word::NIL };
        let waiting = self.successor(SENTINEL).map_or(Word::NIL, |first| first.0);
        self.push_frame(
            LEAVE_SCOPE,
            &[waiting, self.position, self.agenda, speculation, Word::int(self.overtaken.into())],
            Span::default(),
        );
        self.push_frame(SCHEDULE, &[], Span::default());
        self.link(SENTINEL, None);
        (self.position, self.agenda, self.ahead, self.overtaken) = (SENTINEL, Word::NIL, false, false);
        self.meter.tick();
        self.linker.code.entries[version.0 as usize]
    }

    pub(super) fn leave_scope(&mut self) -> Next {
        let [waiting, position, agenda, speculation, overtaken] = [0, 1, 2, 3, 4].map(|index| self.field(index));
        if let Some(level) = speculation.as_int().map(|level| level as usize) {
            if self.choices.len() > level + 1 {
                return self.give_up_speculation(level);
            }
            self.discard_to(level)?;
        }
        self.pop_frame(5, Span::default());
        self.link(SENTINEL, (waiting != Word::NIL).then_some(Record(waiting)));
        (self.position, self.agenda, self.ahead) = (position, agenda, speculation.is_int());
        self.overtaken = overtaken != Word::int(0);
        Ok(PROCEED)
    }

    /// Takes back the goal whose choice point is at `level`, and makes it wait.
    pub(super) fn give_up_speculation(&mut self, level: usize) -> Next {
        self.discard_to(level + 1)?;
        let Alternative::Speculation(version) = self.rewind() else { return Ok(FAIL) };
        self.discard_to(level)?;
        self.drop_bags();
        let record = self.suspend(Kind::Ground, version.0, self.arguments_of(version));
        self.block(record, None);
        Ok(PROCEED)
    }

    pub(super) fn give_up_runaway(&mut self, level: usize) -> Next {
        if let Alternative::Speculation(version) = self.choices[level].alternative {
            self.linker.code[version].ran_away = true;
        }
        self.give_up_speculation(level)
    }
}
