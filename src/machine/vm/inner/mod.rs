//! The inner loop: the common case of the common instructions.
//!
//! It borrows the few things that those need, so that the compiler can keep them in the processor's
//! registers. It stops at the first instruction that needs more, and leaves that to the outer loop.

mod terms;

use std::cmp::Ordering;
use std::mem::{ManuallyDrop, take};

use super::{Meter, Vm};
use crate::arith::{SmallOp, evaluate_small};
use crate::compile::{
    Code, Extent, FAIL, FIRST_WAITING, Instr, Operand, OrderKind, Pc, Reg, Registers, SiteId, Span, Spot, Unbound,
    Ways, find_case,
};
use crate::program::Orders;
use crate::term::{Functor, Heap, Matching, Tag, Word, glance, kinds, roots_clash};

/// What the inner loop must know of the scheduler and the coroutines. It cannot change either.
#[derive(Clone, Copy)]
pub struct Pending {
    /// Whether a goal to the left may be unfinished.
    pub ahead: bool,
    /// Whether a coroutine is ready to run.
    pub has_hooks: bool,
}

/// The outcome of one instruction.
pub(super) enum Flow {
    Next(Pc),
    /// The outer loop must go on at this instruction.
    Leave(Pc),
}

pub(super) struct Interpreter<'m> {
    /// The heap's cells, moved out of it. With a destructor, the compiler would keep the vector's
    /// pointer and length in memory for the sake of a panic, and not in the processor's registers.
    cells: ManuallyDrop<Vec<Word>>,
    heap: &'m mut Heap,
    regs: &'m mut Registers,
    code: &'m Code,
    instrs: &'m [Instr],
    continuation: &'m mut Word,
    meter: &'m mut Meter,
    level: &'m mut usize,
    noted: &'m mut SiteId,
    choices: &'m Vec<super::Choice>,
    pending: &'m Pending,
}

impl Vm {
    #[inline(always)]
    pub(super) fn interpreting<T>(
        &mut self,
        code: &Code,
        pending: Pending,
        work: impl FnOnce(&mut Interpreter<'_>) -> T,
    ) -> T {
        let Vm { heap, regs, continuation, meter, level, noted, choices, .. } = self;
        let (cells, instrs, pending) = (ManuallyDrop::new(take(&mut heap.cells)), &code.instrs, &pending);
        let mut interpreter =
            Interpreter { cells, heap, regs, code, instrs, continuation, meter, level, noted, choices, pending };
        let result = work(&mut interpreter);
        interpreter.return_cells();
        result
    }
}

/// The value of an operation that may not apply, or else the end of the loop at `$pc`.
macro_rules! or_stop {
    ($value:expr, $pc:expr) => {
        match $value {
            Some(value) => value,
            None => return Flow::Leave($pc),
        }
    };
}

impl Interpreter<'_> {
    /// Gives the first instruction that it cannot do.
    #[inline(always)]
    pub fn run(&mut self, mut pc: Pc) -> Pc {
        loop {
            match self.step(pc) {
                Flow::Next(next) => pc = next,
                Flow::Leave(stop) => return stop,
            }
        }
    }

    #[inline(always)]
    pub fn step(&mut self, pc: Pc) -> Flow {
        let next = pc + 1;
        Flow::Next(match self.instrs[pc as usize] {
            Instr::Enter { .. } | Instr::Switch { .. } => self.enter(pc),
            Instr::SwitchOnEquality { left, right, same, clash, unbound, open } => {
                self.switch_on_equality(self.spot(left), self.spot(right), [same, clash, open], unbound)
            }
            Instr::SwitchOnOrder { kind, left, right, ref ways } => {
                way(or_stop!(self.order(kind, self.spot(left), self.spot(right)), pc), ways)
            }
            Instr::SwitchOnConstantOrder { kind, left, right, ref ways } => {
                way(or_stop!(self.order(kind, self.spot(left), right), pc), ways)
            }
            Instr::SwitchOnType { kinds, at, yes, no, unbound } => match self.kind(self.spot(at)) {
                kinds::VAR => unbound,
                kind => branch(kind & kinds != 0, yes, no),
            },
            Instr::Distinct { count, ref spots, then, select } => {
                branch(self.are_distinct(&spots[..count.into()]), then, select)
            }

            Instr::Move { count, ref moves } => {
                moves.iter().take(count.into()).for_each(|&(to, from)| self.set(to, self.reg(from)));
                or_stop!(self.call_if_next(next), next)
            }
            Instr::PutVar { to } => {
                let var = self.fresh(0);
                self.push(var);
                self.put(to, var, next)
            }
            Instr::PutConstant { to, value } => self.put(to, value, next),
            Instr::PutList { to, head, tail } => {
                let list = self.cons(self.reg(head), self.reg(tail));
                self.put(to, list, next)
            }
            Instr::PutCompound { to, operands, header } => {
                let compound = self.build(header, operands);
                self.put(to, compound, next)
            }
            Instr::GetConstant { reg, value } => {
                or_stop!(self.get_constant(self.reg(reg), value).then_some(next), FAIL)
            }
            Instr::GetValue { reg, other } => {
                or_stop!(self.unify(self.reg(reg), self.reg(other)).then_some(next), FAIL)
            }
            Instr::GetListNew { reg, head, tail } => {
                or_stop!(self.get_list_new(reg, head, tail).then_some(next), FAIL)
            }
            Instr::GetListOld { reg, head, tail } => {
                or_stop!(self.get_list_old(reg, head, tail).then_some(next), FAIL);
                or_stop!(self.call_if_next(next), next)
            }
            Instr::GetCompound { reg, operands, header } => {
                or_stop!(self.get_compound(reg, header, operands).then_some(next), FAIL)
            }

            Instr::Push { saved, resume } => {
                self.push_frame(resume, saved);
                or_stop!(self.call_if_next(next), next)
            }
            Instr::Pop { saved, .. } => {
                self.pop_frame(saved);
                next
            }
            Instr::Execute { version, .. } => or_stop!(self.call(version.0), pc),
            Instr::ExecuteGround { version } if self.cells[FIRST_WAITING] == Word::NIL => {
                or_stop!(self.call(version.0), pc)
            }
            Instr::Proceed => self.proceed(),
            Instr::Jump { to } => to,
            Instr::GetLevel { to } => self.put(to, Word::count(*self.level), next),
            Instr::Cut { level } if self.reg(level) == Word::count(self.choices.len()) => next,
            Instr::Drain { extent, .. } if !self.has_to_drain(extent) => next,
            Instr::Foresee { .. } if !self.has_to_drain(Extent::Everything) => next,
            Instr::Note { site } => {
                *self.noted = site;
                next
            }

            Instr::Add { to, left, right, .. } => {
                self.put(to, or_stop!(self.calculate(SmallOp::Add, left, self.value(right)), pc), next)
            }
            Instr::AddInt { to, left, right, .. } => {
                self.put(to, or_stop!(self.calculate(SmallOp::Add, left, right), pc), next)
            }
            Instr::Arith { op, to, left, right, .. } => {
                self.put(to, or_stop!(self.calculate(op, left, self.value(right)), pc), next)
            }
            Instr::ArithInt { op, to, left, right, .. } => {
                self.put(to, or_stop!(self.calculate(op, left, right), pc), next)
            }
            Instr::TestNumbers { orders, left, right, on_false, .. } => {
                branch(or_stop!(compare(orders, self.value(left), self.value(right)), pc), next, on_false)
            }
            Instr::TestInt { orders, left, right, on_false, .. } => {
                branch(or_stop!(compare(orders, self.value(left), right), pc), next, on_false)
            }
            Instr::TestOrder { orders, left, right, on_false, .. } => {
                let order = or_stop!(self.order(OrderKind::of(orders), self.value(left), self.value(right)), pc);
                branch(orders.accept(order), next, on_false)
            }
            Instr::TestType { kinds, unbound, reg, on_false, .. } => match self.kind(self.value(reg)) {
                kinds::VAR if self.may_be_bound(unbound) => return Flow::Leave(pc),
                kind => branch(kind & kinds != 0, next, on_false),
            },
            Instr::TestClash { unbound, left, right, on_false, .. } => {
                branch(or_stop!(self.clash(self.value(left), self.value(right), unbound), pc), next, on_false)
            }
            Instr::Functor { args: [term, name, arity], .. } => {
                let (own_name, own_arity) = or_stop!(self.functor(self.value(term)), pc);
                let holds = self.unify(self.reg(name), own_name) && self.get_constant(self.reg(arity), own_arity);
                or_stop!(holds.then_some(next), FAIL)
            }
            Instr::Succ { args: [before, after], .. } => {
                let (var, value) = or_stop!(neighbour(self.value(before), self.value(after)), pc);
                self.bind(var, value);
                next
            }
            Instr::Evaluate { to, from, .. } => {
                self.put(to, or_stop!(evaluate_small(&self.cells, self.reg(from), 0).and_then(Word::try_int), pc), next)
            }
            Instr::Arg { args: [position, term, result], .. } => {
                let arg = or_stop!(self.argument(self.value(position), self.value(term)), pc);
                or_stop!(self.unify(self.reg(result), arg).then_some(next), pc)
            }
            Instr::Compare3 { args: [result, left, right], .. } => {
                let order = or_stop!(self.order(OrderKind::Standard, self.value(left), self.value(right)), pc);
                or_stop!(self.get_constant(self.reg(result), Word::order(order)).then_some(next), pc)
            }
            _ => return Flow::Leave(pc),
        })
    }

    // Registers.

    #[inline(always)]
    fn reg(&self, reg: Reg) -> Word {
        self.regs[usize::from(reg)]
    }

    #[inline(always)]
    fn set(&mut self, reg: Reg, value: Word) {
        self.regs[usize::from(reg)] = value;
    }

    #[inline(always)]
    fn put(&mut self, to: Reg, value: Word, next: Pc) -> Pc {
        self.set(to, value);
        next
    }

    #[inline(always)]
    fn value(&self, reg: Reg) -> Word {
        self.reg(reg).deref(&self.cells)
    }

    #[inline(always)]
    fn spot(&self, spot: Spot) -> Word {
        value_at(&self.cells, self.regs, spot)
    }

    #[inline(always)]
    fn kind(&self, term: Word) -> u8 {
        kinds::of(term, &self.cells)
    }

    // Decision trees.

    /// Does the `Enter` and the `Switch` that a predicate may start with. A call does them itself,
    /// and a return its `Pop`, because a test costs less than a dispatch.
    #[inline(always)]
    fn enter(&mut self, mut pc: Pc) -> Pc {
        if let Instr::Enter { select } = self.instrs[pc as usize] {
            *self.level = self.choices.len();
            if self.pending.ahead {
                return select;
            }
            pc += 1;
        }
        let Instr::Switch { at, to, ref list, ref unbound, ref other, ref select, ref cases, ref has_boxes } =
            self.instrs[pc as usize]
        else {
            return pc;
        };
        let term = self.spot(at);
        self.set(to, term);
        // Tests of the tag itself would become a jump table.
        let key = if term.is_compound() {
            if term.bits() & 1 == 1 {
                return *list;
            }
            self.cells[term.address()]
        } else if term.is_var() {
            return branch(term.tag() == Tag::Var, *unbound, *select);
        } else if *has_boxes && term.is_pointer() {
            return *select;
        } else {
            term
        };
        find_case(&self.code.cases[cases.range()], key, |case| case.0).map_or(*other, |case| case.1)
    }

    #[inline(always)]
    fn switch_on_equality(&mut self, left: Word, right: Word, [same, clash, open]: [Pc; 3], unbound: [Pc; 2]) -> Pc {
        if left == right {
            same
        } else if right.tag() == Tag::Var {
            unbound[1]
        } else if left.tag() == Tag::Var {
            unbound[0]
        } else if roots_clash(&self.cells, left, right) {
            clash
        } else {
            match self.matching(left, right) {
                Matching::Clash => clash,
                Matching::Same => same,
                Matching::Binds => open + 1,
                Matching::Unsure => open,
            }
        }
    }

    /// A call that is ahead may have to wait, and only the sieve can say for what. So it is not tried in full here.
    #[inline(always)]
    fn matching(&mut self, left: Word, right: Word) -> Matching {
        match Matching::at_a_glance(&self.cells, left, right) {
            Matching::Unsure if !self.pending.ahead && !right.is_var() => {
                self.on_heap(|heap| heap.matching(left, right))
            }
            matching => matching,
        }
    }

    /// Whether two terms cannot unify, if that is decided.
    #[inline(always)]
    fn clash(&mut self, left: Word, right: Word, unbound: Unbound) -> Option<bool> {
        let matching = match (left.tag(), right.tag()) {
            _ if left == right => Matching::Same,
            (Tag::Var, _) | (_, Tag::Var) => Matching::Binds,
            _ => self.matching(left, right),
        };
        match matching {
            Matching::Clash => Some(true),
            Matching::Same => Some(false),
            Matching::Binds => (!self.may_be_bound(unbound)).then_some(false),
            Matching::Unsure => None,
        }
    }

    #[inline(always)]
    fn are_distinct(&self, spots: &[Spot]) -> bool {
        let mut vars = [Word::NIL; 5];
        for (index, &spot) in spots.iter().enumerate() {
            let var = self.spot(spot);
            if vars[..4].contains(&var) {
                return false;
            }
            vars[index] = var;
        }
        true
    }

    // Calls and returns.

    /// Calls a version, unless a periodic check is due.
    #[inline(always)]
    fn call(&mut self, version: u32) -> Option<Pc> {
        if self.meter.tick_if_free() { Some(self.enter(self.code.entries[version as usize])) } else { None }
    }

    #[inline(always)]
    fn call_if_next(&mut self, next: Pc) -> Option<Pc> {
        match self.instrs[next as usize] {
            Instr::Execute { version, .. } => self.call(version.0),
            _ => Some(next),
        }
    }

    #[inline(always)]
    fn proceed(&mut self) -> Pc {
        let pc = self.cells[self.continuation.address()].label();
        let Instr::Pop { saved, .. } = self.instrs[pc as usize] else { return pc };
        self.pop_frame(saved);
        pc + 1
    }

    /// [`super::frame`] has the layout.
    #[inline(always)]
    fn push_frame(&mut self, resume: Pc, saved: Span) {
        let frame = Word::pointer(Tag::Struct, self.cells.len());
        self.push(Word::header(resume, 1 + usize::from(saved.len)));
        self.push(*self.continuation);

        for &reg in &self.code.registers[saved.range()] {
            self.push(self.reg(reg));
        }
        *self.continuation = frame;
    }

    #[inline(always)]
    fn pop_frame(&mut self, saved: Span) {
        let frame = self.continuation.address();
        *self.continuation = self.cells[frame + 1];
        for (slot, &reg) in (frame + 2..).zip(&self.code.registers[saved.range()]) {
            self.set(reg, self.cells[slot]);
        }
    }

    #[inline(always)]
    fn has_to_drain(&self, extent: Extent) -> bool {
        self.pending.ahead && extent != Extent::Coroutines || !self.heap.woken.is_empty() || self.pending.has_hooks
    }

    // Built-ins.

    #[inline(always)]
    fn may_be_bound(&self, unbound: Unbound) -> bool {
        unbound == Unbound::Waits || unbound == Unbound::DecidesIfLeftmost && self.has_to_drain(Extent::Everything)
    }

    #[inline(always)]
    fn functor(&self, term: Word) -> Option<(Word, Word)> {
        if !term.is_compound() {
            return (!term.is_var()).then_some((term, Word::int(0)));
        }
        let functor = Functor::from_header(self.header(term));
        Some((functor.name().into(), Word::count(functor.arity())))
    }

    #[inline(always)]
    fn argument(&self, position: Word, term: Word) -> Option<Word> {
        let index = usize::try_from(position.as_int()? - 1).ok()?;
        self.cells[term.slots(&self.cells)].get(index).copied()
    }

    /// The order of two terms, if their roots or first arguments show it and no binding can change it.
    #[inline(always)]
    fn order(&self, kind: OrderKind, mut left: Word, mut right: Word) -> Option<Ordering> {
        if left.is_compound() && kind != OrderKind::Arithmetic {
            (left, right) = glance(&self.cells, left, right);
        }
        if left.is_int() && right.is_int() {
            Some(left.value().cmp(&right.value()))
        } else if left == right && kind != OrderKind::Arithmetic && !left.is_var() {
            Some(Ordering::Equal)
        } else {
            (kind == OrderKind::Identity && roots_clash(&self.cells, left, right)).then_some(Ordering::Less)
        }
    }

    #[inline(always)]
    fn calculate(&self, op: SmallOp, left: Reg, right: Word) -> Option<Word> {
        let left = self.value(left);
        if left.is_int() && right.is_int() { Word::try_int(op.apply(left.value(), right.value())?) } else { None }
    }
}

/// Picks an address by a conditional jump, which the processor can predict. Left to itself the
/// compiler would use a conditional move, and the next dispatch would have to wait for that.
#[inline(always)]
fn branch(condition: bool, yes: Pc, no: Pc) -> Pc {
    if condition {
        yes
    } else {
        std::hint::cold_path();
        no
    }
}

#[inline(always)]
fn compare(orders: Orders, left: Word, right: Word) -> Option<bool> {
    (left.is_int() && right.is_int()).then(|| orders.accept(left.value().cmp(&right.value())))
}

/// The unbound side of `succ/2`, and its value.
#[inline(always)]
fn neighbour(before: Word, after: Word) -> Option<(Word, Word)> {
    match (before.as_int(), after.as_int()) {
        (Some(value @ 0..), _) if after.is_var() => Some((after, Word::try_int(value + 1)?)),
        (_, Some(value @ 1..)) if before.is_var() => Some((before, Word::int(value - 1))),
        _ => None,
    }
}

#[inline(always)]
fn way(order: Ordering, ways: &Ways) -> Pc {
    if order.is_eq() { ways[1] } else { branch(order.is_lt(), ways[0], ways[2]) }
}

/// What an operand puts in the cell at `slot`.
#[inline(always)]
pub fn fill(regs: &mut Registers, operand: &Operand, slot: usize) -> Word {
    match *operand {
        Operand::Old(reg) => regs[usize::from(reg)],
        Operand::Constant(value) => value,
        Operand::New(reg) => {
            regs[usize::from(reg)] = Word::pointer(Tag::Var, slot);
            regs[usize::from(reg)]
        }
    }
}

/// The dereferenced subterm of a call that `spot` names.
#[inline(always)]
pub fn value_at(cells: &[Word], regs: &Registers, Spot { reg, cell }: Spot) -> Word {
    let word = regs[usize::from(reg)];
    if cell == 0 { word } else { cells[word.address() + usize::from(cell) - 1] }.deref(cells)
}
