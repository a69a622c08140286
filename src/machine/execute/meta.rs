//! Calls whose target is found when they run: meta-calls, and dynamic or unknown predicates.

use crate::analysis::{VersionId, is_well_formed};
use crate::compile::{
    Callee, Extent, FAIL, GoalContext, MAX_ARITY, Occasion, Op, Pc, SCHEDULE, SiteId, Span, shape_of, spread,
};
use crate::io::StreamId;
use crate::machine::stop::{Next, Outcome, Stop};
use crate::machine::vm::cost;
use crate::machine::{Builtin, Machine};
use crate::program::{Key, Meaning, Schedule, Unknown};
use crate::term::{Atom, Functor, Word, atoms};

/// How many compounds of each argument are searched for a variable, to compile a goal for them.
const GOAL_EFFORT: usize = 512;
/// A closure is mostly called in a loop, where that search would not pay.
const CLOSURE_EFFORT: usize = 16;

impl Machine {
    pub(in crate::machine) fn call_meta(&mut self, site: SiteId, pc: Pc) -> Next {
        let Op::Meta { module, arity, .. } = self.linker.code[site].op else { return Ok(FAIL) };
        let (module, closure) = self.vm.heap.unqualified(module, self.vm.reg(0));
        let moment = Occasion { now: self.vm.meter.work(), hopes: self.bets.hopes };
        let known = self.vm.heap.functor(closure).filter(|_| !self.scheduler.is_ahead());
        let Some(version) = known.and_then(|closure| self.linker.callees.get(site, module, closure, moment)) else {
            return self.call_anew(site, (module, closure), moment, pc);
        };
        let (heap, regs) = self.vm.split();
        spread(heap, regs, closure, arity);
        let next = self.call(version);
        self.vm.meter.charge(cost::CLOSURE);
        next
    }

    fn call_anew(&mut self, site: SiteId, (module, closure): (Atom, Word), moment: Occasion, pc: Pc) -> Next {
        let Op::Meta { schedule, arity, .. } = self.linker.code[site].op else { return Ok(FAIL) };
        let context = GoalContext { module, schedule: self.schedule_for(module, schedule), outer_cut: false };
        let is_callable = closure.is_callable() && self.vm.heap.matches::<2>(closure, atoms::COLON).is_none();
        // Goals to the left may yet bind a goal, or a part of one that decides how it is read.
        let is_open = || {
            !is_callable
                || self.vm.heap.functor(closure).is_some_and(crate::program::is_control)
                || arity > 1 && self.is_construct(closure, arity)
        };
        if self.scheduler.is_ahead()
            && (context.schedule != schedule || is_open() && !self.is_settled_goal(closure, arity))
        {
            return Ok(self.drain(Extent::Everything, Span::arguments(arity), pc));
        }
        let Some(functor) = self.vm.heap.functor(closure).filter(|_| is_callable) else {
            return Err(self.not_callable(closure));
        };
        if context.schedule != schedule {
            self.vm.push_resumption(SCHEDULE);
        }
        let (own, extra) = (functor.arity(), arity - 1);
        if own + extra > MAX_ARITY {
            return Err(self.context().overflow());
        }
        let functor = Functor::new(functor.name(), own + extra);
        let simple = self.linker.refinable_goal(&self.database, functor, context);
        let shape = match simple {
            Some((_, false)) => None,
            _ if context.schedule != Schedule::Andorra => None,
            Some(_) => Some(functor.header().bits()),
            None => Some(shape_of(&self.vm.heap, closure)),
        };
        let advance = self.bets.least();
        let refined =
            shape.filter(|&shape| self.bets.is_running() || self.linker.refinements.allows(shape, moment, advance));
        let (heap, regs) = self.vm.split();
        if let (Some((version, _)), None) = (simple, refined) {
            if context.schedule == schedule {
                let until =
                    shape.map(|shape| Occasion { now: self.linker.refinements.renewal(shape, advance), ..moment });
                self.linker.callees.insert(site, module, Functor::new(functor.name(), own), Callee { version, until });
            }
            spread(heap, regs, closure, arity);
            return self.call(version);
        }
        let (walked, goal) =
            (heap.walked.read(), if extra == 0 { Some(closure) } else { heap.extended(closure, &regs[1..arity]) });
        let effort = refined.map(|_| if extra == 0 { GOAL_EFFORT } else { CLOSURE_EFFORT });
        let version = self.load_goal(goal.unwrap_or(closure), context, effort)?;
        let work = cost::SKELETON + self.vm.heap.walked.read().wrapping_sub(walked) / cost::CELLS;
        self.vm.meter.charge(work);
        refined.inspect(|&shape| self.linker.refinements.pay(shape, moment, work as u64, advance));
        self.call(version)
    }

    fn is_construct(&self, closure: Word, arity: usize) -> bool {
        self.vm.heap.functor(closure).is_some_and(|functor| {
            crate::program::is_control(Functor::new(functor.name(), functor.arity() + arity - 1))
        })
    }

    fn is_settled_goal(&self, goal: Word, arity: usize) -> bool {
        arity == 1
            && self.vm.heap.matches::<2>(goal, atoms::COLON).is_none()
            && crate::analysis::is_closed(&self.vm.heap, goal)
    }

    /// A goal in `user` runs as its caller does, since the library calls closures there.
    pub(in crate::machine) fn schedule_for(&self, module: Atom, caller: Schedule) -> Schedule {
        if module == atoms::USER && !self.database.mentions.lasting_mutation {
            caller
        } else {
            self.database.schedule_of(module, caller)
        }
    }

    #[cold]
    fn not_callable(&mut self, goal: Word) -> Stop {
        let culprit = self.vm.heap.matches::<2>(goal, atoms::COLON).map_or(goal, |parts| parts[0]);
        let stop = if culprit.is_var() { Stop::Wait(culprit) } else { self.context().type_error("callable", goal) };
        self.blame().call(Functor::new(atoms::CALL, 1), &[goal], stop)
    }

    /// Puts the arguments for `goal` in the registers, and gives the version to call.
    pub(in crate::machine) fn load_goal(
        &mut self,
        goal: Word,
        context: GoalContext,
        effort: Option<usize>,
    ) -> Result<VersionId, Stop> {
        if !goal.is_callable() || !is_well_formed(&self.vm.heap, goal) {
            return Err(self.not_callable(goal));
        }
        let compiled = self.linker.goal(&self.database, &mut self.vm.heap, goal, context, effort);
        let (version, arguments) = compiled.ok_or_else(|| self.not_callable(goal))?;
        self.vm.set_arguments(&arguments);
        Ok(version)
    }

    /// Runs the body of a dynamic clause, whose cuts go to `level`.
    pub(in crate::machine) fn call_body(&mut self, body: Word, module: Atom, level: usize) -> Next {
        let context = GoalContext {
            module,
            schedule: self.database.schedule_of(module, self.database.flags.schedule),
            outer_cut: true,
        };
        let version = self.load_goal(body, context, None)?;
        self.vm.set(self.linker.code[version].arity as u16 - 1, Word::count(level));
        self.call(version)
    }

    pub(in crate::machine) fn call_late(&mut self, site: SiteId, pc: Pc) -> Next {
        let Op::Late(key, schedule) = self.linker.code[site].op else { return Ok(FAIL) };
        let arity = key.functor.arity();
        if self.must_drain() {
            return Ok(self.drain(Extent::Everything, Span::arguments(arity), pc));
        }
        if !self.vm.meter.tick() {
            self.poll(arity)?;
        }
        // A dynamic body may leave goals waiting, which a left-to-right caller would not expect.
        if schedule != self.database.flags.schedule {
            self.vm.push_resumption(SCHEDULE);
        }
        if let Some(predicate) = self.database.predicate(key).filter(|predicate| predicate.dynamic) {
            return match self.linker.settled(&self.database, key, predicate) {
                Some(version) => Ok(self.linker.code.entry(version)),
                None => self.call_dynamic(key),
            };
        }
        match self.database.meaning(key.module, key.functor) {
            Meaning::Unknown if self.autoload(key.functor.name())? => self.call_late(site, pc),
            Meaning::Unknown => self.unknown(key),
            Meaning::Predicate(import)
                if self.database.predicate(import.from).is_none_or(|found| !found.is_defined()) =>
            {
                self.unknown(import.from)
            }
            Meaning::Predicate(import) if self.database.predicate(import.from).is_some_and(|found| found.dynamic) => {
                self.call_dynamic(import.from)
            }
            _ => {
                // The predicate has been defined since this call was compiled.
                let context = GoalContext { module: key.module, schedule, outer_cut: false };
                self.linker
                    .simple_goal(&self.database, key.functor, context)
                    .map_or(Ok(FAIL), |version| self.call(version))
            }
        }
    }

    /// Whether a library that has this name has just been read. The loader is above the machine, so it is
    /// reached through a built-in.
    #[cold]
    fn autoload(&mut self, name: Atom) -> Outcome {
        match self.database.builtins.find(Functor::named("$autoload", 1)).map(|id| self.builtins[id.index()]) {
            Some(Builtin::Control(load)) => {
                let was_autoloading = std::mem::replace(&mut self.linker.is_autoloading, true);
                let has_loaded = load(self, &[name.into()]);
                self.linker.is_autoloading = was_autoloading;
                has_loaded
            }
            _ => Ok(false),
        }
    }

    #[cold]
    fn unknown(&mut self, key: Key) -> Next {
        match self.database.flags.unknown {
            Unknown::Fail => Ok(FAIL),
            Unknown::Warning => {
                self.await_turn(key.functor)?;
                _ = self.host.streams.print(StreamId::ERROR, &format!("warning: unknown predicate {key}\n"));
                Ok(FAIL)
            }
            Unknown::Error => {
                let indicator = self.context().indicator(key);
                let stop = self.context().existence_error("procedure", indicator);
                let args = self.vm.arguments(key.functor.arity()).to_vec();
                Err(self.blame().call(key.functor, &args, stop))
            }
        }
    }
}
