//! The inner loop: the common case of the common instructions.
//!
//! It borrows the few things that those need, so that the compiler can keep them in the processor's
//! registers. It stops at the first instruction that needs more, and leaves that to [`super::run`].

use std::cmp::Ordering;
use std::mem::{ManuallyDrop, take};

use super::Machine;
use super::limits::Meter;
use crate::arith::{SmallOp, evaluate_small};
use crate::compile::{
    Code, Extent, FAIL, FIRST_WAITING, Instr, Operand, OrderKind, Pc, Reg, Registers, SiteId, Span, Spot, Unbound,
    Ways, find_case,
};
use crate::program::Orders;
use crate::term::{Functor, Heap, Tag, TrailEntry, Word, glance, kinds, match_arguments, roots_clash};

pub struct Core<'m> {
    /// Taken from the heap. If a panic could drop them, they would have to stay in memory.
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
    hooks: &'m Vec<Word>,
    ahead: &'m bool,
}

impl Machine {
    #[inline(always)]
    pub(super) fn in_core<T>(&mut self, work: impl FnOnce(&mut Core<'_>) -> T) -> T {
        let Machine { heap, regs, linker, continuation, meter, level, noted, choices, hooks, ahead, .. } = self;
        let (cells, code) = (ManuallyDrop::new(take(&mut heap.cells)), &linker.code);
        let instrs = &code.instrs;
        let mut core =
            Core { cells, heap, regs, code, instrs, continuation, meter, level, noted, choices, hooks, ahead };
        let result = work(&mut core);
        core.return_cells();
        result
    }
}

/// The value of an operation that may not apply, or else the end of the loop at `$pc`.
macro_rules! or_stop {
    ($value:expr, $pc:expr) => {
        match $value {
            Some(value) => value,
            None => return Err($pc),
        }
    };
}

impl Core<'_> {
    /// Gives the first instruction that it cannot do.
    #[inline(always)]
    pub fn run(&mut self, mut pc: Pc) -> Pc {
        loop {
            match self.step(pc) {
                Ok(next) => pc = next,
                Err(stop) => return stop,
            }
        }
    }

    /// Gives where to go on, or where to stop.
    #[inline(always)]
    pub fn step(&mut self, pc: Pc) -> Result<Pc, Pc> {
        let next = pc + 1;
        Ok(match self.instrs[pc as usize] {
            Instr::Enter { .. } | Instr::Switch { .. } => self.enter(pc),
            Instr::SwitchOnEquality { left, right, same, clash, unbound, select } => {
                self.match_terms(self.spot(left), self.spot(right), [same, clash], unbound).unwrap_or(select)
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
                self.push_frame(resume, &[], saved);
                or_stop!(self.call_if_next(next), next)
            }
            Instr::Pop { saved, .. } => {
                self.pop_frame(0, saved);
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
                kinds::VAR if self.may_be_bound(unbound) => return Err(pc),
                kind => branch(kind & kinds != 0, next, on_false),
            },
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
            _ => return Err(pc),
        })
    }

    // Registers and cells.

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
    pub fn spot(&self, Spot { reg, cell }: Spot) -> Word {
        let word = self.reg(reg);
        if cell == 0 { word } else { self.cells[word.address() + usize::from(cell) - 1] }.deref(&self.cells)
    }

    #[inline(always)]
    fn kind(&self, term: Word) -> u8 {
        kinds::of(term, &self.cells)
    }

    /// A variable for the cell that is `offset` above the top.
    #[inline(always)]
    fn fresh(&self, offset: usize) -> Word {
        Word::pointer(Tag::Var, self.cells.len() + offset)
    }

    /// `Vec::push` alone would grow the vector by reference, which would keep it in memory.
    #[inline(always)]
    fn push(&mut self, word: Word) {
        #[cold]
        #[inline(never)]
        fn grown(mut cells: Vec<Word>) -> Vec<Word> {
            cells.reserve(1);
            cells
        }
        while self.cells.len() == self.cells.capacity() {
            self.cells = ManuallyDrop::new(grown(take(&mut self.cells)));
        }
        self.cells.push(word);
    }

    #[inline(always)]
    fn cons(&mut self, head: Word, tail: Word) -> Word {
        let list = Word::pointer(Tag::List, self.cells.len());
        self.push(head);
        self.push(tail);
        list
    }

    #[inline(always)]
    fn return_cells(&mut self) {
        // What stood in for them is empty, and dropping it would only cost a test.
        std::mem::forget(std::mem::replace(&mut self.heap.cells, take(&mut self.cells)));
    }

    // Unification.

    #[inline(always)]
    fn bind(&mut self, var: Word, value: Word) {
        let address = var.address();
        self.cells[address] = value;
        if address < self.heap.boundary {
            self.heap.trail.push(TrailEntry { address, old: var });
        }
        if var.tag() == Tag::Watched {
            std::hint::cold_path();
            self.heap.woken.push(var);
        }
    }

    #[inline(always)]
    fn get_constant(&mut self, term: Word, constant: Word) -> bool {
        let term = term.deref(&self.cells);
        if term.is_var() {
            self.bind(term, constant);
            return true;
        }
        term == constant
    }

    #[inline(always)]
    fn unify(&mut self, left: Word, right: Word) -> bool {
        let (left, right) = (left.deref(&self.cells), right.deref(&self.cells));
        if left == right {
            return true;
        }
        let (var, value) = match (left.is_var(), right.is_var()) {
            (true, false) => (left, right),
            (false, true) => (right, left),
            (true, true) if left.tag() == Tag::Var && right.tag() == Tag::Var => (left.max(right), left.min(right)),
            (false, false) if !left.is_pointer() || left.tag() != right.tag() => return false,
            _ => {
                self.return_cells();
                let unified = self.heap.unify_apart(left, right);
                self.cells = ManuallyDrop::new(take(&mut self.heap.cells));
                return unified;
            }
        };
        self.bind(var, value);
        true
    }

    #[inline(always)]
    fn get_list_new(&mut self, reg: Reg, head: Reg, tail: Reg) -> bool {
        let term = self.value(reg);
        let (first, rest) = if term.tag() == Tag::List {
            (self.cells[term.address()], self.cells[term.address() + 1])
        } else if term.is_var() {
            let vars = (self.fresh(0), self.fresh(1));
            let list = self.cons(vars.0, vars.1);
            self.bind(term, list);
            vars
        } else {
            return false;
        };
        self.set(head, first);
        self.set(tail, rest);
        true
    }

    #[inline(always)]
    fn get_list_old(&mut self, reg: Reg, head: Reg, tail: Reg) -> bool {
        let (term, head) = (self.value(reg), self.reg(head));
        if term.is_var() {
            let rest = self.fresh(1);
            let list = self.cons(head, rest);
            self.bind(term, list);
            self.set(tail, rest);
            return true;
        }
        if term.tag() != Tag::List {
            return false;
        }
        self.set(tail, self.cells[term.address() + 1]);
        self.unify(head, self.cells[term.address()])
    }

    #[inline(always)]
    fn get_compound(&mut self, reg: Reg, header: Word, operands: Span) -> bool {
        let term = self.value(reg);
        if term.is_var() {
            let compound = self.build(header, operands);
            self.bind(term, compound);
            return true;
        }
        if !term.is_compound() || self.header(term) != header {
            return false;
        }
        let first = term.address() + usize::from(term.tag() == Tag::Struct);
        for (slot, operand) in (first..).zip(&self.code.operands[operands.range()]) {
            let arg = self.cells[slot];
            match *operand {
                Operand::New(reg) => self.set(reg, arg),
                Operand::Old(reg) if !self.unify(self.reg(reg), arg) => return false,
                Operand::Constant(value) if !self.get_constant(arg, value) => return false,
                _ => {}
            }
        }
        true
    }

    #[inline(always)]
    fn header(&self, compound: Word) -> Word {
        if compound.tag() == Tag::List { Functor::LIST.header() } else { self.cells[compound.address()] }
    }

    #[inline(always)]
    fn build(&mut self, header: Word, operands: Span) -> Word {
        let mut compound = Word::pointer(Tag::List, self.cells.len());
        if header != Functor::LIST.header() {
            compound = Word::pointer(Tag::Struct, self.cells.len());
            self.push(header);
        }
        for operand in &self.code.operands[operands.range()] {
            let cell = fill(self.regs, operand, self.cells.len());
            self.push(cell);
        }
        compound
    }

    // Decision trees.

    /// Does the `Enter` and the `Switch` that a predicate may start with. A call does them itself,
    /// and a return its `Pop`, because a test costs less than a dispatch.
    #[inline(always)]
    fn enter(&mut self, mut pc: Pc) -> Pc {
        if let Instr::Enter { select } = self.instrs[pc as usize] {
            *self.level = self.choices.len();
            if *self.ahead {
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
    fn match_terms(&self, left: Word, right: Word, [same, clash]: [Pc; 2], unbound: [Pc; 2]) -> Option<Pc> {
        if left == right {
            Some(same)
        } else if right.tag() == Tag::Var {
            Some(unbound[1])
        } else if left.tag() == Tag::Var {
            Some(unbound[0])
        } else if roots_clash(&self.cells, left, right) {
            Some(clash)
        } else {
            match_arguments(&self.cells, left, right).map(|is_same| branch(is_same, same, clash))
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

    /// None if a check is due.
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
        self.pop_frame(0, saved);
        pc + 1
    }

    /// A frame holds where to resume, the frame before it, some `fields`, and saved registers.
    #[inline(always)]
    pub fn push_frame(&mut self, resume: Pc, fields: &[Word], saved: Span) {
        let frame = Word::pointer(Tag::Struct, self.cells.len());
        self.push(Word::header(resume, 1 + fields.len() + usize::from(saved.len)));
        self.push(*self.continuation);
        for &field in fields {
            self.push(field);
        }
        for &reg in &self.code.registers[saved.range()] {
            self.push(self.reg(reg));
        }
        *self.continuation = frame;
    }

    #[inline(always)]
    pub fn pop_frame(&mut self, fields: usize, saved: Span) {
        let frame = self.continuation.address();
        *self.continuation = self.cells[frame + 1];
        for (slot, &reg) in (frame + 2 + fields..).zip(&self.code.registers[saved.range()]) {
            self.set(reg, self.cells[slot]);
        }
    }

    #[inline(always)]
    fn has_to_drain(&self, extent: Extent) -> bool {
        *self.ahead && extent != Extent::Coroutines || !self.heap.woken.is_empty() || !self.hooks.is_empty()
    }

    // Built-ins.

    #[inline(always)]
    fn may_be_bound(&self, unbound: Unbound) -> bool {
        unbound == Unbound::Waits || unbound == Unbound::DecidesIfLeftmost && self.has_to_drain(Extent::Everything)
    }

    #[inline(always)]
    fn argument(&self, position: Word, term: Word) -> Option<Word> {
        let index = usize::try_from(position.as_int()? - 1).ok()?;
        self.cells[term.slots(&self.cells)].get(index).copied()
    }

    /// The order of two terms, if a glance shows it and no binding can change it.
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

/// A choice that stays a jump: the processor can guess a jump, but has to wait for a selected value.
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
