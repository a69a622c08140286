//! A thread that searches before its turn.
//!
//! It may fail, add to the bags that it has inherited, and find answers of the query. Anything else spoils it: a side effect, or
//! a cut or an exception that leaves its region. It then hands in its latest *checkpoint*, a twin of itself, and the leader
//! runs that last stretch again for real.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicUsize};
use std::sync::mpsc::{Receiver, RecvTimeoutError, channel};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use super::division::Nature;
use super::region::{Border, Region, Role, Stage, Window};
use crate::compile::{FAIL, Pc};
use crate::machine::bags::Bags;
use crate::machine::stop::Stop;
use crate::machine::{Ending, Limits, Machine, Statistics};
use crate::term::{Stored, Tag, Word};

const STACK_BYTES: usize = 16 << 20;
/// The most memory for results that wait for their turn, however high the limit is.
const MAX_WAITING: usize = 64 << 20;
/// What a result is taken to hold besides, so that their number is bounded too.
const RESULT_BYTES: usize = 64 << 10;
/// A machine keeps this fraction of the work that the search has taken so far. So about as much is lost at a cut.
const SHARE: u64 = 8;

/// What all the threads of an engine have in common.
pub(super) struct Pool {
    /// How many more helpers may run.
    seats: AtomicUsize,
    /// The bytes of the results that wait for their turn, and the most that there may be.
    waiting: AtomicUsize,
    room: usize,
    /// The memory that one helper may use.
    allowance: usize,
    /// What helpers have done, and the leader has yet to count.
    spent: Mutex<Statistics>,
}

impl Pool {
    /// A helper has its checkpoint too, so they take half of the limit at most. The leader has a third.
    pub fn new(limits: &Limits) -> Pool {
        Pool {
            seats: AtomicUsize::new(limits.jobs - 1),
            waiting: AtomicUsize::new(0),
            room: MAX_WAITING.min(limits.memory / 8),
            allowance: limits.memory / 4 / limits.jobs,
            spent: Mutex::default(),
        }
    }

    pub fn take_spent(&self) -> Statistics {
        std::mem::take(&mut self.spent.lock().unwrap_or_else(PoisonError::into_inner))
    }

    fn has_room(&self, bytes: usize) -> bool {
        self.waiting.load(Relaxed) + bytes <= self.room
    }
}

/// The right to run a thread.
struct Seat(Arc<Pool>);

impl Drop for Seat {
    fn drop(&mut self) {
        self.0.seats.fetch_add(1, Relaxed);
    }
}

/// Memory that waits for its turn.
struct Waiting(Arc<Pool>, usize);

impl Drop for Waiting {
    fn drop(&mut self) {
        self.0.waiting.fetch_sub(self.1, Relaxed);
    }
}

/// Differs after anything that running a goal again, or out of turn, would get wrong.
#[derive(Clone, Copy, Default, PartialEq)]
pub(super) struct World([u64; 4]);

/// An answer of the query that a helper has found.
#[derive(Clone)]
pub struct Relayed {
    /// The list of the values of its variables, in a list of its own.
    pub values: Stored,
    pub may_have_more: bool,
}

/// What a helper has found, and where it has left off.
#[derive(Default)]
pub(super) struct Findings {
    pub bags: Bags,
    pub answers: Vec<Relayed>,
    /// Unless it has finished its region: a machine that is about to backtrack, and its border.
    pub rest: Option<(Box<Machine>, Border)>,
    pub next: Option<Helper>,
    _waiting: Option<Waiting>,
}

#[derive(Default)]
struct Signals {
    is_wanted: AtomicBool,
    has_answers: AtomicBool,
}

/// A helper, as the machine before it holds it. Dropping it stops it, and so all those after it.
pub(super) struct Helper {
    findings: Receiver<Findings>,
    signals: Arc<Signals>,
    cancelled: Arc<AtomicBool>,
}

impl Drop for Helper {
    fn drop(&mut self) {
        self.cancelled.store(true, Relaxed);
    }
}

impl Helper {
    /// Its turn has come, so it stops at its next failure. `None` if it has died. `has_answers` is about those before it.
    pub fn recall(&self, leader: &mut Machine, has_answers: bool) -> Result<Option<Findings>, Stop> {
        self.signals.is_wanted.store(true, Relaxed);
        loop {
            match self.findings.recv_timeout(Duration::from_millis(20)) {
                Ok(findings) => return Ok(Some(findings)),
                Err(RecvTimeoutError::Disconnected) => return Ok(None),
                // It may never fail again, and an answer must not wait for that.
                Err(RecvTimeoutError::Timeout) => {
                    self.cancelled.fetch_or(has_answers || self.signals.has_answers.load(Relaxed), Relaxed)
                }
            };
            leader.host.tell_progress(None);
            leader.context().check_interrupts()?;
        }
    }
}

/// What a machine passes on to each helper that it starts.
#[derive(Clone)]
pub(super) struct Brief {
    pub pool: Arc<Pool>,
    /// The variables of the query.
    pub variables: Option<Arc<[Word]>>,
}

/// The state of a helper's thread.
struct Worker {
    brief: Brief,
    signals: Arc<Signals>,
    /// What has been found up to the checkpoint, and the answers since.
    findings: Findings,
    answers: Vec<Relayed>,
    answer_bytes: usize,
    checkpoint: Box<Machine>,
    world: World,
    inherited_bags: usize,
    reported: Statistics,
    /// The work that the search had taken at the start, and the clock then.
    age: u64,
    began: u64,
}

/// Why a helper has stopped running.
enum Pause {
    /// To look round. It goes on here.
    Look(Pc),
    Answer,
    Spoilt,
}

impl Machine {
    pub(super) fn world(&self) -> World {
        World([
            self.vm.silence.effects(),
            self.calculator.readings,
            self.host.warned.len() as u64,
            self.database.revision,
        ])
    }

    /// The least work between two copies of this machine, for them to cost little.
    pub(super) fn grain(&self) -> u64 {
        const BYTES_PER_UNIT: usize = 16;
        if self.limits.grain == 0 { 0 } else { self.limits.grain.max((self.twin_bytes() / BYTES_PER_UNIT) as u64) }
    }

    /// Gives part of the region to a new helper, which comes before `next`, if a thread and memory are to spare.
    pub(super) fn recruit(&mut self, brief: &Brief, age: u64, stage: Stage, next: &mut Option<Helper>) {
        let pool = &brief.pool;
        if !pool.has_room(RESULT_BYTES)
            || 2 * self.twin_bytes() > pool.allowance
            || pool.seats.fetch_update(Relaxed, Relaxed, |seats| seats.checked_sub(1)).is_err()
        {
            return;
        }
        let seat = Seat(pool.clone());
        let Some((mut machine, border)) = self.divide((age / SHARE).max(4 * self.grain()), stage) else { return };
        let fence = (0..machine.vm.choices().len()).rfind(|&index| machine.nature(index) == Nature::Wall);
        let role =
            Role::Helper { fence: fence.map_or(0, |wall| wall + 1), depth: self.depth, paused: None, is_spoilt: false };
        machine.region = Some(Region::new(role, border, machine.vm.meter.work()));
        machine.limits.memory = pool.allowance + self.database.bytes();
        machine.limits.cancelled = Arc::default();
        let ((sender, findings), signals) = (channel(), Arc::<Signals>::default());
        let helper = Helper { findings, signals: signals.clone(), cancelled: machine.limits.cancelled.clone() };
        let (brief, after) = (brief.clone(), next.replace(helper));
        // A helper that cannot start, or that panics, is found dead when its turn comes. Its work is then taken back.
        _ = std::thread::Builder::new().name("helper".into()).stack_size(STACK_BYTES).spawn(move || {
            let findings =
                catch_unwind(AssertUnwindSafe(|| Worker::new(&machine, brief, signals, age, after).serve(machine)));
            drop(seat);
            findings.map(|findings| sender.send(findings))
        });
    }

    fn run_to_pause(&mut self, from: Pc, world: World) -> Pause {
        let ending = self.run(from);
        let is_unchanged = self.world() == world;
        match (ending, self.region.as_deref_mut().map(|region| &mut region.role)) {
            (Ending::Succeeded, Some(Role::Helper { paused, is_spoilt: false, .. })) if is_unchanged => {
                paused.take().map_or(Pause::Answer, Pause::Look)
            }
            _ => Pause::Spoilt,
        }
    }

    /// `None` if goals still wait on the answer. Only the leader can list those.
    fn relay(&mut self, variables: &[Word]) -> Option<Relayed> {
        let values = self.vm.heap.list(variables);
        let is_plain = self.vm.heap.variables(values).iter().all(|var| var.tag() != Tag::Watched);
        (is_plain && self.depth == 1 && self.stored_atoms(None).is_empty()).then_some(())?;
        self.vm.silence.begin_at(self.vm.choices().len());
        self.bets.note_answer();
        let values = self.vm.heap.cons(values, Word::NIL);
        let next = self.vm.choices().iter().rfind(|choice| choice.has_alternative());
        let may_have_more = !next.is_some_and(|choice| choice.is_barrier());
        Some(Relayed { values: self.vm.heap.store(values), may_have_more })
    }
}

impl Worker {
    fn new(machine: &Machine, brief: Brief, signals: Arc<Signals>, age: u64, next: Option<Helper>) -> Worker {
        Worker {
            brief,
            signals,
            findings: Findings { next, ..Findings::default() },
            answers: Vec::new(),
            answer_bytes: 0,
            checkpoint: machine.twin(0),
            world: machine.world(),
            inherited_bags: machine.bags.len(),
            reported: machine.statistics(),
            age,
            began: machine.vm.meter.work(),
        }
    }

    fn serve(mut self, mut machine: Box<Machine>) -> Findings {
        machine.vm.warm_up(&machine.linker.code, machine.limits.warm_up);
        let mut from = FAIL;
        loop {
            from = match machine.run_to_pause(from, self.world) {
                Pause::Answer if self.keep_answer(&mut machine) => FAIL,
                Pause::Look(FAIL) if self.is_over(&machine) => return self.hand_in(machine),
                Pause::Look(resume) => {
                    self.look_round(&mut machine, if resume == FAIL { Stage::Failure } else { Stage::Call });
                    resume
                }
                Pause::Answer | Pause::Spoilt => {
                    self.report(&machine);
                    (self.findings.rest, self.findings.next) = (Some((self.checkpoint, Border::default())), None);
                    return self.findings.queued(self.brief.pool, self.answer_bytes);
                }
            }
        }
    }

    fn keep_answer(&mut self, machine: &mut Machine) -> bool {
        let Some(answer) = self.brief.variables.as_ref().and_then(|variables| machine.relay(variables)) else {
            return false;
        };
        self.signals.has_answers.store(true, Relaxed);
        self.answer_bytes += size_of::<Relayed>() + size_of_val(answer.values.cells());
        self.answers.push(answer);
        true
    }

    fn is_over(&self, machine: &Machine) -> bool {
        // A thread that is far to the right may be doing what a cut will discard, so in time it starts again on the left.
        let term = self.age.max(SHARE * 4 * machine.grain()).max(1 << 10);
        machine.region.as_ref().is_none_or(|region| machine.vm.choices().len() <= region.first_choice())
            || self.signals.is_wanted.load(Relaxed)
            || machine.vm.meter.work() - self.began > term
            || !self.brief.pool.has_room(self.answer_bytes + self.findings.bags.bytes() + machine.bags.bytes())
    }

    fn look_round(&mut self, machine: &mut Machine, stage: Stage) {
        self.report(machine);
        let (now, grain, is_within_item) = (machine.vm.meter.work(), machine.grain(), machine.is_within_item());
        let Some(region) = machine.region.as_deref_mut() else { return };
        region.due = now + if is_within_item { 1 } else { grain / 4 + 1 };
        // The leader's window is shorter, so it has the first claim on a free thread.
        if now - region.window.since >= 2 * grain && !is_within_item {
            machine.recruit(&self.brief, self.age + now - self.began, stage, &mut self.findings.next);
            machine.region.iter_mut().for_each(|region| region.window = Window::from(now));
        }
        if stage == Stage::Failure && now - self.checkpoint.vm.meter.work() > (self.age / SHARE / 4).max(4 * grain) {
            self.findings.bags.absorb(machine.bags.harvest(self.inherited_bags));
            self.findings.answers.append(&mut self.answers);
            machine.bets.note_answer();
            self.checkpoint = machine.twin(0);
        }
    }

    fn report(&mut self, machine: &Machine) {
        let counts = machine.statistics();
        if !machine.limits.cancelled.load(Relaxed) {
            let mut spent = self.brief.pool.spent.lock().unwrap_or_else(PoisonError::into_inner);
            *spent = spent.plus(&counts.since(&self.reported));
        }
        self.reported = counts;
    }

    fn hand_in(mut self, mut machine: Box<Machine>) -> Findings {
        self.report(&machine);
        self.findings.bags.absorb(std::mem::take(&mut machine.bags));
        self.findings.answers.append(&mut self.answers);
        let border = machine.region.take().map_or(Border::default(), |region| region.border);
        let is_finished = machine.vm.choices().len() <= border.floor && border.quota == 0;
        self.findings.rest = (!is_finished).then_some((machine, border));
        self.findings.queued(self.brief.pool, self.answer_bytes)
    }
}

impl Findings {
    fn queued(self, pool: Arc<Pool>, answer_bytes: usize) -> Findings {
        let bytes =
            RESULT_BYTES + answer_bytes + self.bags.bytes() + self.rest.as_ref().map_or(0, |rest| rest.0.twin_bytes());
        pool.waiting.fetch_add(bytes, Relaxed);
        Findings { _waiting: Some(Waiting(pool, bytes)), ..self }
    }
}
