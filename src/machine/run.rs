//! The main loop. Each arm is a fast path, or calls a named step.

use super::solve::Ending;
use super::{Machine, Stop};
use crate::arith::SmallOp;
use crate::compile::{Extent, FAIL, Instr, Operand, Pc, Reg, SiteId, Span};
use crate::program::Orders;
use crate::term::{Functor, Tag, Word};

/// Where to go next, unless something has to stop the machine's own course.
pub(super) type Next = Result<Pc, Stop>;

impl Machine {
    #[inline(always)]
    pub(super) fn reg(&self, reg: Reg) -> Word {
        self.regs[usize::from(reg)]
    }

    #[inline(always)]
    pub(super) fn value(&self, reg: Reg) -> Word {
        self.heap.deref(self.reg(reg))
    }

    #[inline(always)]
    pub(super) fn set(&mut self, reg: Reg, value: Word) {
        self.regs[usize::from(reg)] = value;
    }

    /// Runs from `pc` until the innermost run has an answer, or ends.
    pub(super) fn run(&mut self, mut pc: Pc) -> Ending {
        loop {
            let stop = match self.dispatch(pc) {
                Ok(ending) => return ending,
                Err(stop) => stop,
            };
            match self.recover(stop) {
                Ok(handler) => pc = handler,
                Err(ending) => return ending,
            }
        }
    }

    fn dispatch(&mut self, mut pc: Pc) -> Result<Ending, Stop> {
        loop {
            let next = pc + 1;
            let next_if = |succeeded: bool| if succeeded { next } else { FAIL };
            pc = match self.linker.code.instrs[pc as usize] {
                Instr::Enter { .. } | Instr::Switch { .. } => self.enter(pc),
                Instr::Select { version } => self.select(version, pc)?,
                Instr::Table { version } => self.select_from_table(version, pc)?,
                Instr::Compile { version } => self.linker.compile(&self.database, version),

                Instr::Move { to, from } => self.put(to, self.reg(from), next),
                Instr::PutVar { to } => {
                    let var = self.heap.var();
                    self.put(to, var, next)
                }
                Instr::PutConstant { to, value } => self.put(to, value, next),
                Instr::PutList { to, head, tail } => {
                    let list = self.heap.cons(self.reg(head), self.reg(tail));
                    self.put(to, list, next)
                }
                Instr::PutCompound { to, shape } => {
                    let compound = self.build(shape as usize);
                    self.put(to, compound, next)
                }
                Instr::PutTemplate { to, template } => {
                    let term = self.instantiate(template as usize);
                    self.put(to, term, next)
                }
                Instr::GetConstant { reg, value } => next_if(self.heap.unify_constant(self.reg(reg), value)),
                Instr::GetValue { reg, other } => next_if(self.heap.unify(self.reg(reg), self.reg(other))),
                Instr::GetListNew { reg, head, tail } => next_if(self.get_list_new(reg, head, tail)),
                Instr::GetListOld { reg, head, tail } => next_if(self.get_list_old(reg, head, tail)),
                Instr::GetCompound { reg, shape } => next_if(self.get_compound(reg, shape as usize)),

                Instr::Add { to, left, right, site } => {
                    self.calculate(SmallOp::Add, to, left, self.value(right), site, next)?
                }
                Instr::AddInt { to, left, right, site } => {
                    self.calculate(SmallOp::Add, to, left, Word::int(right.into()), site, next)?
                }
                Instr::Arith { op, to, left, right, site } => {
                    self.calculate(op, to, left, self.value(right), site, next)?
                }
                Instr::ArithInt { op, to, left, right, site } => {
                    self.calculate(op, to, left, Word::int(right.into()), site, next)?
                }
                Instr::Compare { orders, left, right, site } => {
                    self.compare(orders, left, self.value(right), site, next)?
                }
                Instr::Order { orders, left, right, site } => self.order_small(orders, left, right, site, next)?,
                Instr::CompareInt { orders, left, right, site } => {
                    self.compare(orders, left, Word::int(right.into()), site, next)?
                }
                Instr::Type { kinds, reg, site } => match self.value(reg) {
                    var if var.is_var() => self.run_site(site)?,
                    term => self.decided(self.heap.kind(term) & kinds != 0, site, next),
                },
                Instr::Builtin { site } => self.run_site(site)?,

                Instr::Push { saved, resume } => {
                    self.push_frame(resume, &[], saved);
                    next
                }
                Instr::Pop { saved, .. } => {
                    self.pop_frame(0, saved);
                    next
                }
                Instr::Execute { version, recursive } => match self.meter.tick() {
                    true => self.enter(self.linker.code.entries[version.0 as usize]),
                    false => self.checked_call(version, recursive.then_some(pc))?,
                },
                Instr::ExecuteLeftmost { version } => self.call_when_leftmost(version)?,
                Instr::ExecuteGround { version } => self.call_when_ground(version, pc)?,
                Instr::ExecuteBuiltin { site } => self.run_site(site)?,
                Instr::Late { site } => self.call_late(site, pc)?,
                Instr::Meta { site } => self.call_meta(site, pc)?,
                Instr::Proceed => self.resume(),
                Instr::Jump { to } => to,
                Instr::Fail => match self.backtrack()? {
                    Some(alternative) => alternative,
                    None => return Ok(Ending::Failed),
                },
                Instr::GetLevel { to } => self.put(to, Word::count(self.level), next),
                Instr::Cut { level } => next_if(self.cut(self.value(level).value() as usize)?),
                Instr::SoftCut { level, version } => {
                    self.soft_cut(self.value(level).value() as usize, version);
                    next
                }
                Instr::Note { site } => {
                    self.noted = site;
                    next
                }
                Instr::Trace { site } => {
                    self.trace(|machine| machine.trace_site(site));
                    next
                }
                Instr::Overflow => return Err(self.overflow()),

                Instr::Drain { live, extent: Extent::Coroutines } => match self.has_news() {
                    true => self.wake_coroutines(live, next),
                    false => next,
                },
                Instr::Drain { live, extent } => match self.is_busy() {
                    true => self.drain(extent, live, next),
                    false => next,
                },
                Instr::Suspend { site } => {
                    self.suspend_if(site);
                    next
                }
                Instr::Schedule { extent } => self.schedule(extent)?,
                Instr::Restore => self.restore(),
                Instr::LeaveScope => self.leave_scope()?,
                Instr::Check => self.checked_return()?,
                Instr::Exit => return Ok(Ending::Succeeded),
            };
        }
    }

    #[inline(always)]
    fn put(&mut self, to: Reg, value: Word, next: Pc) -> Pc {
        self.set(to, value);
        next
    }

    /// Does the `Enter` and the `Switch` that a predicate may start with. A call does them itself,
    /// and a return its `Pop`, because a test costs less than a dispatch.
    #[inline(always)]
    fn enter(&mut self, mut pc: Pc) -> Pc {
        if let Instr::Enter { select } = self.linker.code.instrs[pc as usize] {
            self.level = self.choices.len();
            if self.ahead {
                return select;
            }
            pc += 1;
        }
        let Instr::Switch { reg, list, select, table } = self.linker.code.instrs[pc as usize] else { return pc };
        let term = self.value(reg);
        self.set(reg, term);
        if term.tag() == Tag::List {
            list
        } else if term.is_var() {
            select
        } else {
            self.linker.code.switches[table as usize].target(self.heap.key(term))
        }
    }

    #[inline(always)]
    fn resume(&mut self) -> Pc {
        let pc = self.proceed();
        let Instr::Pop { saved, .. } = self.linker.code.instrs[pc as usize] else { return pc };
        self.pop_frame(0, saved);
        pc + 1
    }

    #[inline(always)]
    pub(super) fn proceed(&self) -> Pc {
        self.heap.at(self.continuation.address()).label()
    }

    /// A frame holds where to resume, the frame before it, some `fields`, and saved registers.
    #[inline(always)]
    pub(super) fn push_frame(&mut self, resume: Pc, fields: &[Word], saved: Span) {
        let frame = Word::pointer(Tag::Struct, self.heap.top());
        let saved = &self.linker.code.registers[saved.range()];
        self.heap.cells.extend_from_slice(&[Word::header(resume, 1 + fields.len() + saved.len()), self.continuation]);
        if !fields.is_empty() {
            self.heap.cells.extend_from_slice(fields);
        }
        self.heap.cells.extend(saved.iter().map(|&reg| self.regs[usize::from(reg)]));
        self.continuation = frame;
    }

    #[inline(always)]
    pub(super) fn pop_frame(&mut self, fields: usize, saved: Span) {
        let saved = &self.linker.code.registers[saved.range()];
        let frame = &self.heap.cells[self.continuation.address() + 1..][..1 + fields + saved.len()];
        self.continuation = frame[0];
        for (&reg, &value) in saved.iter().zip(&frame[1 + fields..]) {
            self.regs[usize::from(reg)] = value;
        }
    }

    /// One of the `fields` of the present frame.
    pub(super) fn field(&self, index: usize) -> Word {
        self.heap.at(self.continuation.address() + 2 + index)
    }

    #[inline(always)]
    fn get_list_new(&mut self, reg: Reg, head: Reg, tail: Reg) -> bool {
        let (term, top) = (self.value(reg), self.heap.top());
        let (first, rest) = match term.tag() {
            Tag::List => (self.heap.at(term.address()), self.heap.at(term.address() + 1)),
            Tag::Var | Tag::Watched => {
                let vars = (Word::pointer(Tag::Var, top), Word::pointer(Tag::Var, top + 1));
                let list = self.heap.cons(vars.0, vars.1);
                self.heap.bind(term, list);
                vars
            }
            _ => return false,
        };
        self.set(head, first);
        self.set(tail, rest);
        true
    }

    #[inline(always)]
    fn get_list_old(&mut self, reg: Reg, head: Reg, tail: Reg) -> bool {
        let (term, head) = (self.value(reg), self.reg(head));
        if term.is_var() {
            let rest = Word::pointer(Tag::Var, self.heap.top() + 1);
            let list = self.heap.cons(head, rest);
            self.heap.bind(term, list);
            self.set(tail, rest);
            return true;
        }
        if term.tag() != Tag::List {
            return false;
        }
        self.set(tail, self.heap.at(term.address() + 1));
        self.heap.unify(head, self.heap.at(term.address()))
    }

    #[inline(always)]
    fn header(&self, shape: usize) -> Word {
        match self.linker.code.shapes[shape] {
            Operand::Constant(header) => header,
            _ => Word::NIL,
        }
    }

    #[inline(always)]
    fn get_compound(&mut self, reg: Reg, shape: usize) -> bool {
        let (term, header) = (self.value(reg), self.header(shape));
        let first = match term.tag() {
            Tag::Struct if self.heap.at(term.address()) == header => term.address() + 1,
            Tag::List if header == Functor::LIST.header() => term.address(),
            Tag::Var | Tag::Watched => {
                let compound = self.build(shape);
                self.heap.bind(term, compound);
                return true;
            }
            _ => return false,
        };
        for (slot, operand) in (first..).zip(&self.linker.code.shapes[shape + 1..][..header.size()]) {
            let arg = self.heap.at(slot);
            match *operand {
                Operand::New(reg) => self.regs[usize::from(reg)] = arg,
                Operand::Old(reg) if !self.heap.unify(self.regs[usize::from(reg)], arg) => return false,
                Operand::Constant(value) if !self.heap.unify_constant(arg, value) => return false,
                _ => {}
            }
        }
        true
    }

    #[inline(always)]
    fn build(&mut self, shape: usize) -> Word {
        let (header, top) = (self.header(shape), self.heap.top());
        let is_list = header == Functor::LIST.header();
        if !is_list {
            self.heap.cells.push(header);
        }
        let operands = (self.heap.top()..).zip(&self.linker.code.shapes[shape + 1..][..header.size()]);
        self.heap.cells.extend(operands.map(|(slot, operand)| fill(&mut self.regs, *operand, slot)));
        Word::pointer(if is_list { Tag::List } else { Tag::Struct }, top)
    }

    fn instantiate(&mut self, template: usize) -> Word {
        let (base, (template, operands)) = (self.heap.top(), &self.linker.code.templates[template]);
        let term = self.heap.load(&template.stored);
        for (&(_, cell), operand) in template.holes.iter().zip(operands) {
            self.heap.cells[base + cell] = fill(&mut self.regs, *operand, base + cell);
        }
        term
    }

    #[inline(always)]
    fn calculate(&mut self, op: SmallOp, to: Reg, left: Reg, right: Word, site: SiteId, next: Pc) -> Next {
        let left = self.value(left);
        if left.is_int()
            && right.is_int()
            && let Some(result) = op.apply(left.value(), right.value()).and_then(Word::try_int)
        {
            return Ok(self.put(to, result, next));
        }
        self.run_arithmetic(site)
    }

    #[inline(always)]
    fn compare(&mut self, orders: Orders, left: Reg, right: Word, site: SiteId, next: Pc) -> Next {
        let left = self.value(left);
        if left.is_int() && right.is_int() {
            return Ok(self.decided(orders.accept(left.value().cmp(&right.value())), site, next));
        }
        self.run_arithmetic(site)
    }

    #[inline(always)]
    fn order_small(&mut self, orders: Orders, left: Reg, right: Reg, site: SiteId, next: Pc) -> Next {
        let (left, right) = (self.value(left), self.value(right));
        let is_identity = orders == Orders::EQUAL || orders == Orders::UNEQUAL;
        if left.is_int() && right.is_int() || is_identity && !left.is_pointer() && !right.is_pointer() {
            return Ok(self.decided(orders.accept((left.bits() as i64).cmp(&(right.bits() as i64))), site, next));
        }
        self.run_site(site)
    }

    #[inline(always)]
    fn decided(&self, holds: bool, site: SiteId, next: Pc) -> Pc {
        if holds { next } else { self.linker.code[site].on_false }
    }
}

/// What an operand puts in the cell at `slot`.
#[inline(always)]
fn fill(regs: &mut super::Registers, operand: Operand, slot: usize) -> Word {
    let var = Word::pointer(Tag::Var, slot);
    match operand {
        Operand::Old(reg) => regs[usize::from(reg)],
        Operand::Constant(value) => value,
        Operand::Void => var,
        Operand::New(reg) => {
            regs[usize::from(reg)] = var;
            var
        }
    }
}
