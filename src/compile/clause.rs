//! The code for one clause.

use std::sync::Arc;

use super::registers::{Held, Layout, Registers, sequence};
use super::{Code, Extent, FAIL, Instr, MAX_ARITY, Op, Pc, Reg, Site, SiteId, Span, Stuck, Unbound};
use crate::analysis::{Analysis, FlatClause, Goal, If, Role, Step, Term, Var, VersionId};
use crate::program::{BuiltinId, Class, Database, Key, Primitive, Schedule};
use crate::term::{Atom, atoms};

/// Whether a goal that cannot be decided yet may wait.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Undecided {
    Waits,
    Drains,
}

pub struct Compiler<'a> {
    pub code: &'a mut Code,
    pub registers: Registers,
    pub analysis: &'a Analysis,
    pub database: &'a Database,
    pub version: VersionId,
    pub flat: &'a FlatClause,
    /// In traced code, the steps after each if-then-else that is open.
    pub outer: Vec<Vec<Step>>,
    schedule: Schedule,
    /// Before a cut that clause selection has made safe, so that it needs no drain.
    before_neck_cut: bool,
    /// Whether a binding may have a coroutine to run. A goal with effects may post the first one.
    has_coroutines: bool,
    /// Whether an earlier goal of the clause may have left a choice waiting.
    follows_call: bool,
    /// Where the code of the latest step that may cut ends.
    last_cut: Pc,
}

/// What is compiled.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Piece {
    Clause,
    /// One whose first cut clause selection has made safe.
    NeckCutClause,
    /// A goal from the middle of a clause, which has waited.
    Goal,
}

impl Piece {
    pub fn of_clause(has_neck_cut: bool) -> Piece {
        if has_neck_cut { Piece::NeckCutClause } else { Piece::Clause }
    }
}

pub fn compile(
    code: &mut Code,
    analysis: &Analysis,
    database: &Database,
    version: VersionId,
    flat: &FlatClause,
    piece: Piece,
) -> Pc {
    let mut widest = flat.head.len();
    flat.each_step(|step| widest = widest.max(step.args.len()));
    let mut registers = Registers::new(flat.names.len(), widest);
    let mut count = |var: Var| registers.remaining[var.0] += 1;
    flat.head.iter().for_each(|arg| arg.each_var(&mut count));
    flat.body.iter().for_each(|step| step.each_var(&mut count));
    if widest > MAX_ARITY {
        return code.emit(Instr::Overflow);
    }

    let (entry, schedule) = (code.here(), analysis.definition_of(version).schedule);
    let mut compiler = Compiler {
        code,
        registers,
        analysis,
        database,
        version,
        flat,
        outer: Vec::new(),
        schedule,
        before_neck_cut: piece == Piece::NeckCutClause,
        has_coroutines: database.mentions.coroutines,
        follows_call: false,
        last_cut: entry,
    };
    compiler.look_ahead(&flat.body);
    if piece != Piece::Goal {
        compiler.trace_entry();
    }
    compiler.head(&flat.head);
    if let Some(level) = flat.level {
        let to = compiler.registers.define(level);
        compiler.emit(Instr::GetLevel { to });
    }
    compiler.wake_coroutines();
    compiler.block(&flat.body, true);
    if compiler.registers.overflowed() {
        return code.emit(Instr::Overflow);
    }
    compiler.code.before_cuts.extend(Some(entry..compiler.last_cut).filter(|stretch| !stretch.is_empty()));
    compiler.code.register_count = compiler.code.register_count.max(compiler.registers.used);
    entry
}

impl Compiler<'_> {
    pub fn emit(&mut self, instr: Instr) {
        self.code.emit(instr);
    }

    fn is_call(&self, step: &Step) -> bool {
        match step.goal {
            Goal::Builtin(id) => self.database.builtins[id].chooses,
            ref goal => matches!(goal, Goal::Call(..) | Goal::Late(_) | Goal::Meta(_)),
        }
    }

    fn next_call<'s>(&self, steps: &'s [Step]) -> Option<&'s Step> {
        steps.iter().find_map(|step| match &step.goal {
            Goal::If(branches) => self.next_call(&branches.then).or_else(|| self.next_call(&branches.otherwise)),
            _ => self.is_call(step).then_some(step),
        })
    }

    /// Asks for the variables of the next call to be put where it wants them.
    fn look_ahead(&mut self, steps: &[Step]) {
        if let Some(call) = self.next_call(steps) {
            let hint = |(position, arg): (usize, &Term)| {
                if let Term::Var(var) = arg { Some((*var, position as Reg)) } else { None }
            };
            self.registers.hints = call.args.iter().enumerate().rev().filter_map(hint).collect();
        }
    }

    /// Compiles a conjunction. In `tail` position it ends the clause.
    fn block(&mut self, steps: &[Step], tail: bool) {
        let steps: Vec<Step> = steps.iter().filter(|step| !matches!(step.goal, Goal::Collected(_))).cloned().collect();
        for (index, step) in steps.iter().enumerate() {
            let rest = &steps[index + 1..];
            let is_last = tail && rest.is_empty();
            // A trace makes the new variables of a step early. To a try they must still be new.
            let seen = self.follows_call.then(|| self.registers.layout.homes.keys().copied().collect::<Vec<Var>>());
            self.trace_step(step, rest);
            seen.inspect(|seen| self.foresee(&steps[index..], seen));
            match &step.goal {
                Goal::If(branches) => {
                    self.outer.push(if self.analysis.keeps_text { rest.to_vec() } else { Vec::new() });
                    self.if_then_else(step, branches, is_last, rest);
                    self.outer.pop();
                }
                _ if self.is_call(step) => self.call(step, is_last, rest),
                _ => self.simple(step),
            }
            let is_if = matches!(step.goal, Goal::If(_));
            if !is_if && self.analysis.may_cut(step) {
                self.last_cut = self.code.here();
            }
            if is_last && (is_if || self.is_call(step)) {
                return;
            }
        }
        if tail {
            self.emit(Instr::Proceed);
        }
    }

    fn simple(&mut self, step: &Step) {
        match step.goal {
            Goal::Unify => {
                self.unify(&step.args[0], &step.args[1]);
                self.wake_coroutines();
            }
            Goal::Builtin(id) if self.database.builtins[id].functor.name() == atoms::ANY_ORDER => {
                // The survey finds the template as the first register that the drain has saved.
                let template = self.put(&step.args[0], None);
                let live = self.code.span(&[&[template.reg][..], &self.registers.busy()].concat());
                self.emit(Instr::Drain { live, extent: Extent::AnyOrder });
                self.registers.free(template);
            }
            Goal::Builtin(id) => {
                let is_conversion =
                    self.database.builtins[id].class == Class::Conversion && self.schedule == Schedule::Andorra;
                if is_conversion && !step.ground {
                    self.drain(Extent::Choices);
                }
                self.has_coroutines |= self.database.builtins[id].functor.name() == atoms::PUT_ATTR;
                self.builtin(id, step, if is_conversion { Undecided::Waits } else { self.undecided(step) });
                if !self.database.builtins[id].binds_nothing() {
                    self.wake_coroutines();
                }
            }
            Goal::Cut | Goal::SoftCut => {
                if !std::mem::take(&mut self.before_neck_cut) {
                    self.drain(Extent::Everything);
                }
                let held = self.put(&step.args[0], None);
                let level = held.reg;
                self.emit(if matches!(step.goal, Goal::Cut) {
                    Instr::Cut { level }
                } else {
                    Instr::SoftCut { level, version: self.version }
                });
                self.registers.free(held);
            }
            Goal::Drain => self.drain(Extent::Everything),
            _ => self.emit(Instr::Fail),
        }
    }

    /// Lets the machine try `steps`, if the first is sensitive, as far as a failure could pass them by.
    fn foresee(&mut self, steps: &[Step], seen: &[Var]) {
        const MOST_STEPS: usize = 48;
        let is_barrier = |step: &Step| match step.goal {
            Goal::Builtin(id) => self.database.builtins[id].class.always_drains(),
            Goal::Late(_) | Goal::Drain => true,
            _ => self.analysis.may_cut(step),
        };
        if is_barrier(&steps[0]) || self.analysis.is_pure(&self.database.builtins, &steps[0]) {
            return;
        }
        let body: Vec<Step> = steps.iter().take(MOST_STEPS).take_while(|step| !is_barrier(step)).cloned().collect();
        let homes = &self.registers.layout.homes;
        let (head, registers): (Vec<Term>, Vec<Reg>) =
            seen.iter().filter_map(|&var| Some((Term::Var(var), *homes.get(&var)?))).unzip();
        let rest = FlatClause { head, body, level: None, names: self.flat.names.clone(), place: None, order: 0 };
        let site = Site { inputs: self.code.span(&registers), ..Site::bare(Op::Foresee(Arc::new(rest)), None) };
        let site = self.code.add_site(site);
        self.emit(Instr::Foresee { site });
    }

    fn undecided(&self, step: &Step) -> Undecided {
        let may_wait = self.schedule == Schedule::Andorra && !self.before_neck_cut;
        if may_wait && self.analysis.is_pure(&self.database.builtins, step) {
            Undecided::Waits
        } else {
            Undecided::Drains
        }
    }

    fn module(&self) -> Atom {
        self.analysis.definition_of(self.version).key.module
    }

    fn live(&mut self) -> Span {
        self.code.span(&self.registers.busy())
    }

    fn drain(&mut self, extent: Extent) {
        let live = self.live();
        self.emit(Instr::Drain { live, extent });
    }

    fn wake_coroutines(&mut self) {
        if self.has_coroutines {
            self.drain(Extent::Coroutines);
        }
    }

    /// Brings the inputs of a goal into registers, and makes its site.
    pub fn open_site(&mut self, op: Op, terms: &[Term], step: &Step, undecided: Undecided) -> (SiteId, Vec<Held>) {
        let inputs: Vec<Held> = self.put_all(terms, false, |_| true).into_iter().flatten().collect();
        let result = step.args.first().filter(|_| matches!(op, Op::Is(_)));
        let name = |term: &Term| if let Term::Var(var) = term { self.flat.names[var.0].clone() } else { None };
        let names = terms.iter().chain(result).map(name).collect();
        let stuck = match undecided {
            Undecided::Waits => Stuck::Wait,
            Undecided::Drains => Stuck::Drain,
        };
        let retry = (self.code.here(), self.live());
        let span = self.code.span(&inputs.iter().map(|input| input.reg).collect::<Vec<_>>());
        (
            self.code.add_site(Site {
                inputs: span,
                stuck,
                retry,
                names,
                module: self.module(),
                version: self.version,
                ..Site::bare(op, step.place.clone())
            }),
            inputs,
        )
    }

    pub fn close_site(&mut self, site: SiteId, inputs: &[Held]) -> SiteId {
        inputs.iter().for_each(|&input| self.registers.free(input));
        self.code[site].on_true = self.code.here();
        site
    }

    /// Gives the site, for a goal that can be the test of an if-then-else.
    fn builtin(&mut self, id: BuiltinId, step: &Step, undecided: Undecided) -> Option<SiteId> {
        let signature = &self.database.builtins[id];
        match signature.primitive {
            Some(Primitive::Is) => {
                self.is(step, undecided);
                return None;
            }
            Some(Primitive::Compare(orders)) => return Some(self.compare(id, orders, step, undecided)),
            _ => {}
        }
        let ground_inputs = signature.class == Class::Inspection || signature.class == Class::Conversion && step.ground;
        let op = if step.backward { Op::Backward(id) } else { Op::Builtin { id, ground_inputs } };
        let (site, inputs) = self.open_site(op, &step.args, step, undecided);
        let reg = |index: usize| inputs[index].reg;
        let type_test = |kinds, unbound| Instr::TestType { kinds, unbound, reg: reg(0), site, on_false: FAIL };
        let decides = undecided == Undecided::Drains && signature.class != Class::Pure;
        let unbound = if decides { Unbound::DecidesIfLeftmost } else { Unbound::Waits };
        self.emit(match (signature.primitive, signature.functor.parts()) {
            (Some(Primitive::Peek(kinds)), _) => type_test(kinds, Unbound::Decides),
            (Some(Primitive::Type(kinds)), _) => type_test(kinds, unbound),
            (Some(Primitive::Order(orders)), _) => {
                Instr::TestOrder { orders, left: reg(0), right: reg(1), site, on_false: FAIL }
            }
            (_, (atoms::NOT_UNIFIABLE, 2)) => {
                Instr::TestClash { unbound, left: reg(0), right: reg(1), site, on_false: FAIL }
            }
            (_, (atoms::FUNCTOR, 3)) => Instr::Functor { args: [0, 1, 2].map(reg), site },
            (_, (atoms::SUCC, 2)) => Instr::Succ { args: [0, 1].map(reg), site },
            (_, (atoms::COMPARE, 3)) => Instr::Compare3 { args: [0, 1, 2].map(reg), site },
            (_, (atoms::NTH_ARG, 3)) => Instr::Arg { args: [0, 1, 2].map(reg), site },
            _ => Instr::Builtin { site, is_direct: signature.is_direct },
        });
        Some(self.close_site(site, &inputs))
    }

    fn call(&mut self, step: &Step, is_last: bool, rest: &[Step]) {
        self.follows_call = self.schedule == Schedule::Andorra && self.module() != atoms::SYSTEM;
        self.has_coroutines |= !is_last && self.analysis.has_effects(self.database, step);
        if matches!(step.goal, Goal::Builtin(id) if self.database.builtins[id].class != Class::Pure) {
            self.drain(Extent::Everything);
        }
        let args = self.put_all(&step.args, true, |arg| !matches!(arg, Term::Constant(_)));
        let saved: Vec<(Var, Reg)> = self.registers.layout.homes.iter().map(|(var, reg)| (*var, *reg)).collect();
        let push = (!is_last).then(|| self.code.emit(Instr::Fail));
        self.moves(args.iter().enumerate().filter_map(|(to, held)| Some((to as Reg, (*held)?.reg))).collect());
        for (position, arg) in step.args.iter().enumerate() {
            if let Term::Constant(value) = *arg {
                self.emit(Instr::PutConstant { to: position as Reg, value });
            }
        }
        self.transfer(step);
        let Some(push) = push else { return };

        let span = self.code.span(&saved.iter().map(|entry| entry.1).collect::<Vec<_>>());
        self.code.instrs[push as usize] = Instr::Push { saved: span, resume: self.code.here() };
        self.registers.layout = Layout::default();
        self.look_ahead(rest);
        let restored: Vec<Reg> = saved.iter().map(|entry| self.registers.define(entry.0)).collect();
        let (saved, drains) = (self.code.span(&restored), rest.first().is_some_and(|next| self.always_drains(next)));
        self.emit(Instr::Pop { saved, drains, has_waited: false });
    }

    fn always_drains(&self, step: &Step) -> bool {
        match step.goal {
            Goal::Builtin(id) => self.database.builtins[id].class.always_drains(),
            ref goal => matches!(goal, Goal::Drain | Goal::Cut | Goal::SoftCut | Goal::Late(_)),
        }
    }

    pub fn moves(&mut self, moves: Vec<(Reg, Reg)>) {
        let mut group = [(0, 0); 7];
        for moves in sequence(moves, || self.registers.spare()).chunks(group.len()) {
            group[..moves.len()].copy_from_slice(moves);
            self.emit(Instr::Move { count: moves.len() as u8, moves: group });
        }
    }

    /// Leaves the clause for the goal whose arguments are in place.
    fn transfer(&mut self, step: &Step) {
        let (schedule, arity) = (self.schedule, step.args.len());
        let op = match step.goal {
            Goal::Late(key) => Op::Late(key, schedule),
            Goal::Meta(module) => Op::Meta { module, schedule, arity },
            Goal::Builtin(id) => Op::Builtin { id, ground_inputs: false },
            Goal::Call(callee, _)
                if self.analysis[callee].key.module == atoms::SYSTEM
                    && self.analysis[callee].role == Role::Predicate =>
            {
                Op::Library(Key::new(self.module(), self.analysis[callee].key.functor), schedule)
            }
            _ => return self.execute(step),
        };
        let site = self.code.add_site(Site { inputs: Span::arguments(arity), ..Site::bare(op, step.place.clone()) });
        if step.place.is_some() {
            self.emit(Instr::Note { site });
        }
        self.code[site].retry.0 = self.code.here();
        match step.goal {
            Goal::Late(_) => self.emit(Instr::Late { site }),
            Goal::Meta(_) => self.emit(Instr::Meta { site }),
            Goal::Builtin(_) => self.emit(Instr::Builtin { site, is_direct: false }),
            _ => self.execute(step),
        }
    }

    fn execute(&mut self, step: &Step) {
        let Goal::Call(callee, version) = step.goal else { return };
        let recursive = self.analysis[callee].component == self.analysis.definition_of(self.version).component;
        let needs_ground = step.ground && !self.analysis[version].pure;
        self.emit(if needs_ground { Instr::ExecuteGround { version } } else { Instr::Execute { version, recursive } });
    }

    fn count(&mut self, steps: &[Step], change: i32) {
        let remaining = &mut self.registers.remaining;
        steps
            .iter()
            .for_each(|step| step.each_var(&mut |var| remaining[var.0] = remaining[var.0].wrapping_add_signed(change)));
    }

    /// Up to three ways lead on from the tests: they hold, one fails, or a pure one must wait.
    fn if_then_else(&mut self, step: &Step, branches: &If, tail: bool, rest: &[Step]) {
        let mut vars = Vec::new();
        step.each_var(&mut |var| vars.push(var));
        vars.sort_unstable();
        vars.dedup();
        let undecided = self.undecided(step);
        let tests = self.tests(&branches.tests, undecided);
        self.count(&branches.then, -1);
        self.count(&branches.otherwise, -1);
        let (start, hints) = (self.registers.layout.clone(), self.registers.hints.clone());
        let (mut end, mut jumps) = (None, Vec::new());

        let waiting = (undecided == Undecided::Waits).then_some(None);
        for (way, steps) in [Some(&branches.then), Some(&branches.otherwise)].into_iter().chain(waiting).enumerate() {
            (self.registers.layout, self.registers.hints) = (start.clone(), hints.clone());
            let here = self.code.here();
            match steps {
                Some(steps) => {
                    tests.iter().filter(|_| way == 1).for_each(|&test| self.code.set_on_false(test, here));
                    self.branch(steps, tail);
                }
                None => {
                    tests.iter().for_each(|&test| self.code[test].stuck = Stuck::Jump(here));
                    self.suspend(step, &vars, tail);
                }
            }
            if !tail {
                self.join(&vars, &mut end);
                jumps.push(self.code.emit(Instr::Fail));
            }
        }
        if let Some(end) = end {
            self.registers.layout = end;
            jumps.iter().for_each(|&jump| self.code.instrs[jump as usize] = Instr::Jump { to: self.code.here() });
            self.look_ahead(rest);
        }
    }

    /// Every variable keeps its register through the tests, since any of them may be the last to run.
    fn tests(&mut self, tests: &[Step], undecided: Undecided) -> Vec<SiteId> {
        tests.iter().for_each(|test| test.each_var(&mut |var| self.initialise(var)));
        self.count(tests, 1);
        let compile =
            |test: &Step| if let Goal::Builtin(id) = test.goal { self.builtin(id, test, undecided) } else { None };
        let sites = tests.iter().filter_map(compile).collect();
        self.count(tests, -1);
        sites
    }

    fn branch(&mut self, steps: &[Step], tail: bool) {
        self.count(steps, 1);
        self.registers.sweep();
        self.look_ahead(steps);
        self.block(steps, tail);
    }

    fn suspend(&mut self, step: &Step, vars: &[Var], tail: bool) {
        let is_shared = |var: &Var| !self.registers.is_new(*var) || self.registers.remaining[var.0] > 0;
        let shared: Vec<Var> = vars.iter().copied().filter(is_shared).collect();
        shared.iter().for_each(|&var| self.initialise(var));
        let inputs = self.code.span(&shared.iter().map(|var| self.registers.layout.homes[var]).collect::<Vec<_>>());
        let names = shared.iter().map(|var| self.flat.names[var.0].clone()).collect();
        let (head, body) = (shared.into_iter().map(Term::Var).collect(), vec![step.clone()]);
        let flat =
            Arc::new(FlatClause { head, body, level: None, names: self.flat.names.clone(), place: None, order: 0 });
        let op = Op::Resume { flat, version: self.version, pc: None };
        let site = self.code.add_site(Site { inputs, names, ..Site::bare(op, step.place.clone()) });
        self.emit(Instr::Suspend { site });
        self.registers.sweep();
        if tail {
            self.emit(Instr::Proceed);
        }
    }

    /// Ends a branch with the variables where the first branch left them.
    fn join(&mut self, vars: &[Var], end: &mut Option<Layout>) {
        for &var in vars {
            if self.registers.remaining[var.0] > 0 {
                self.initialise(var);
            }
        }
        match end {
            Some(end) => {
                self.moves(end.homes.iter().map(|(var, to)| (*to, self.registers.layout.homes[var])).collect())
            }
            None => *end = Some(self.registers.layout.clone()),
        }
    }
}
