//! The pattern of each instruction, and those for decision trees, calls and returns.

use super::arithmetic::Side;
use super::cells::Gpr::{Continuation, Rax, Rdx};
use super::emitter::{Emitter, Label, cell, field, reg};

use crate::analysis::VersionId;
use crate::arith::SmallOp;
use crate::compile::{Extent, FAIL, Instr, Operand, OrderKind, PROCEED, Pc, Reg, Span, Spot, Unbound, Ways};
use crate::program::Orders;
use crate::term::{Functor, Matching, Tag, Word, kinds};

impl Emitter<'_> {
    /// Translates the instruction in hand, and gives the one that its code runs on into.
    pub fn instruction(&mut self) -> Option<Pc> {
        let (code, list) = (self.code, Functor::LIST.header());
        let at = |reg: Reg| Side::At(reg.into());
        match code.instrs[self.pc as usize] {
            _ if !self.is_within_reach() => {
                let slow = self.interpret();
                asm!(self; jmp =>slow);
                return None;
            }
            Instr::Enter { select } => self.enter(select),
            Instr::Switch { at, to, list, unbound, other, select, cases, has_boxes } => {
                let boxed = has_boxes.then_some(select);
                self.switch_on_var(at, to, [unbound, select]);
                return Some(self.switch_on_key(&code.cases[cases.range()], list, boxed, other));
            }
            Instr::SwitchOnEquality { left, right, same, clash, unbound, open } => {
                self.switch_on_equality([left, right], [same, clash, open], unbound);
                return Some(clash);
            }
            Instr::SwitchOnExpressions { check, version, ways } => {
                return Some(self.rank_expressions(version, check, ways));
            }
            Instr::SwitchOnOrder { kind, left, right, ways } => {
                return Some(self.rank(kind, left, Side::At(right), ways));
            }
            Instr::SwitchOnConstantOrder { kind, left, right, ways } => {
                return Some(self.rank(kind, left, Side::Constant(right), ways));
            }
            Instr::SwitchOnType { kinds, at, yes, no, unbound } => {
                let [no, unbound] = [no, unbound].map(|pc| self.target(pc));
                self.load(at);
                self.deref(unbound);
                self.test_kind(kinds, no);
                return Some(yes);
            }
            Instr::Distinct { count, spots, then, select } => {
                self.distinct(&spots[..count.into()], select);
                return Some(then);
            }

            Instr::Move { count, moves } => moves[..count.into()].iter().for_each(|&(to, from)| {
                self.load(from.into());
                self.store(to);
            }),
            Instr::PutVar { to } => self.put_var(to),
            Instr::PutConstant { to, value } => {
                self.constant(value);
                asm!(self; mov [regs + reg(to)], rdx);
            }
            Instr::PutList { to, head, tail } => self.put_compound(to, list, &[Operand::Old(head), Operand::Old(tail)]),
            Instr::PutCompound { to, operands, header } => {
                self.put_compound(to, header, &code.operands[operands.range()])
            }
            Instr::GetConstant { reg, value } => {
                self.load(reg.into());
                self.get_constant(value);
            }
            Instr::GetValue { reg, other } => self.get_value(reg, other),
            Instr::GetListNew { reg, head, tail } => {
                self.get_compound(reg, list, &[Operand::New(head), Operand::New(tail)])
            }
            Instr::GetListOld { reg, head, tail } => {
                self.get_compound(reg, list, &[Operand::Old(head), Operand::New(tail)])
            }
            Instr::GetCompound { reg, operands, header } => {
                self.get_compound(reg, header, &code.operands[operands.range()])
            }

            Instr::Push { saved, resume } => self.push_frame(saved, resume),
            Instr::Pop { saved, .. } => self.pop_frame(saved),
            Instr::Execute { version, .. } => return Some(self.call(version)),
            Instr::ExecuteGround { version } => {
                let slow = self.give_up();
                self.test_waiting_list();
                asm!(self; jne =>slow);
                return Some(self.call(version));
            }
            Instr::Proceed => {
                self.proceed();
                return None;
            }
            Instr::Jump { to } => return Some(to),
            Instr::Fail => return Some(FAIL),
            Instr::GetLevel { to } => asm!(self; mov rax, [context + field!(level)]; mov [regs + reg(to)], rax),
            Instr::Choose { version, candidates, .. } => return Some(self.choose(version, candidates)),
            Instr::Cut { level } => self.cut(level),
            Instr::Drain { extent, .. } => self.give_up_if_busy(extent),
            Instr::Foresee { .. } => self.give_up_if_busy(Extent::Everything),
            Instr::Note { site } => asm!(self; mov DWORD [context + field!(noted)], site.0 as i32),

            Instr::Add { to, left, right, .. } => self.calculate(SmallOp::Add, to, left, at(right)),
            Instr::AddInt { to, left, right, .. } => self.calculate(SmallOp::Add, to, left, Side::Constant(right)),
            Instr::Arith { op, to, left, right, .. } => self.calculate(op, to, left, at(right)),
            Instr::ArithInt { op, to, left, right, .. } => self.calculate(op, to, left, Side::Constant(right)),
            Instr::TestNumbers { orders, left, right, on_false, .. } => {
                self.test(OrderKind::Arithmetic, orders, left, at(right), on_false)
            }
            Instr::TestInt { orders, left, right, on_false, .. } => {
                self.test(OrderKind::Arithmetic, orders, left, Side::Constant(right), on_false)
            }
            Instr::TestOrder { orders, left, right, on_false, .. } => {
                self.test(OrderKind::of(orders), orders, left, at(right), on_false)
            }
            Instr::TestType { kinds, unbound, reg, on_false, .. } => self.test_type(kinds, unbound, reg, on_false),
            Instr::TestClash { unbound, left, right, on_false, .. } => {
                self.test_clash([left, right], unbound, on_false)
            }
            Instr::SelectIndexed { .. } => {
                self.note_cut_level();
                self.step();
                return None;
            }
            Instr::Succ { args, .. } => self.succ(args),
            Instr::Functor { args, .. } => self.functor(args),
            Instr::Builtin { .. } | Instr::Meta { .. } | Instr::Late { .. } | Instr::PutTemplate { .. } => {
                self.step();
                return None;
            }
            Instr::Evaluate { to, from, .. } => self.evaluate(to, from),
            Instr::Arg { args, .. } => self.argument(args),
            Instr::Compare3 { args, .. } => self.collate(args),
            _ => unreachable!("it has no pattern"),
        }
        Some(self.pc + 1)
    }

    // Decision trees.

    fn enter(&mut self, select: Pc) {
        let select = self.target(select);
        self.note_cut_level();
        asm!(self; cmp BYTE [context + field!(ahead)], 0; jne =>select);
    }

    fn note_cut_level(&mut self) {
        asm!(self; mov rax, [context + field!(choices)]; mov [context + field!(level)], rax);
    }

    fn switch_on_var(&mut self, at: Spot, to: Reg, ways: [Pc; 2]) {
        let [plain, watched] = ways.map(|pc| self.target(pc));
        let unbound = self.aside(move |emitter| {
            emitter.store(to);
            asm!(emitter; test al, Tag::Watched as i8; jz =>plain; jmp =>watched);
        });
        self.load(at);
        self.deref(unbound);
        self.store(to);
    }

    fn switch_on_key(&mut self, cases: &[(Word, Pc)], list: Pc, boxed: Option<Pc>, other: Pc) -> Pc {
        let cases: Vec<(Word, Label)> = cases.iter().map(|&(key, pc)| (key, self.target(pc))).collect();
        let (boxed, otherwise) = (boxed.map(|pc| self.target(pc)), self.target(other));
        let search = move |emitter: &mut Self| {
            if let Some(boxed) = boxed {
                emitter.test_tag(Tag::Boxed);
                asm!(emitter; jz =>boxed);
            }
            if cases.iter().any(|case| case.0.tag() == Tag::Header) {
                let atomic = emitter.label();
                emitter.test_tag(Tag::Struct);
                asm!(emitter; jnz =>atomic);
                let structure = emitter.locate();
                emitter.read_cell(Rax, structure, 0);
                emitter.place(atomic);
            }
            emitter.search(&cases, otherwise);
        };
        if list == other {
            search(self);
            return other;
        }
        let no_list = self.aside(move |emitter| {
            search(emitter);
            asm!(emitter; jmp =>otherwise);
        });
        self.test_tag(Tag::List);
        asm!(self; jnz =>no_list);
        list
    }

    /// Goes to the case for `rax`. With none, it goes on, or to `otherwise`.
    fn search(&mut self, cases: &[(Word, Label)], otherwise: Label) {
        if cases.len() > 5 {
            let ((low, high), upper) = (cases.split_at(cases.len() / 2), self.label());
            self.compare_with(high[0].0);
            asm!(self; jae =>upper);
            self.search(low, otherwise);
            asm!(self; jmp =>otherwise; =>upper);
            return self.search(high, otherwise);
        }
        for &(key, target) in cases {
            self.compare_with(key);
            asm!(self; je =>target);
        }
    }

    fn switch_on_equality(&mut self, spots: [Spot; 2], [same, clash, open]: [Pc; 3], unbound: [Pc; 2]) {
        let [same, clash, select, binds] = [same, clash, open, open + 1].map(|pc| self.target(pc));
        let unbound = unbound.map(|pc| self.target(pc));
        self.match_terms(spots, [same, clash, binds, select], unbound);
    }

    /// Has a way for each [`Matching`], and for a plain variable on either side. It may go on if the terms clash.
    fn match_terms(&mut self, [left, right]: [Spot; 2], [same, clash, binds, unsure]: [Label; 4], unbound: [Label; 2]) {
        let [left_is_var, right_is_var] = unbound;
        let in_rust = self.aside(move |emitter| {
            asm!(emitter; call ->glance);
            asm!(emitter; cmp eax, Matching::Clash as i32; je =>clash; cmp eax, Matching::Binds as i32; je =>binds);
            asm!(emitter; cmp eax, Matching::Same as i32; je =>same; jmp =>unsure);
        });
        self.load_value(right);
        asm!(self; mov rsi, rax);
        self.load_value(left);
        asm!(self
            ; cmp rax, rsi
            ; je =>same
            ; test sil, 7
            ; jz =>right_is_var
            ; mov edx, eax
            ; and edx, 7
            ; jz =>left_is_var
            ; test sil, 6
            ; jz =>unsure
            ; cmp edx, Tag::Boxed as i32
            ; jbe =>in_rust
        );
    }

    fn rank(&mut self, kind: OrderKind, left: Spot, right: Side, [less, equal, greater, undecided]: Ways) -> Pc {
        let [equal, greater, undecided] = [equal, greater, undecided].map(|pc| self.target(pc));
        let slow = self.give_up();
        self.order(kind, left, right, undecided, slow);
        asm!(self; je =>equal; jg =>greater);
        less
    }

    #[allow(clippy::useless_conversion, reason = "the assembler writes it")]
    fn distinct(&mut self, spots: &[Spot], select: Pc) {
        const KEPT_IN: [u8; 5] = [7, 8, 9, 10, 11];
        let select = self.target(select);
        for (index, &spot) in spots.iter().enumerate() {
            self.load_value(spot);
            KEPT_IN[..index].iter().for_each(|&earlier| asm!(self; cmp rax, Rq(earlier); je =>select));
            asm!(self; mov Rq(KEPT_IN[index]), rax);
        }
    }

    // Tests.

    fn test(&mut self, kind: OrderKind, orders: Orders, left: Reg, right: Side, on_false: Pc) {
        let slow = if kind == OrderKind::Arithmetic { self.step_aside() } else { self.give_up() };
        let on_false = self.target(on_false);
        self.order(kind, left.into(), right, slow, slow);
        self.jump_unless(orders, on_false);
    }

    fn test_type(&mut self, wanted: u8, unbound: Unbound, term: Reg, on_false: Pc) {
        let (slow, no) = (self.give_up(), self.target(on_false));
        let if_var = if wanted & kinds::VAR == 0 { no } else { self.target(self.pc + 1) };
        let unbound = self.if_unbound(unbound, if_var, slow);
        self.load(term.into());
        self.deref(unbound);
        self.test_kind(wanted, no);
    }

    fn test_clash(&mut self, terms: [Reg; 2], unbound: Unbound, on_false: Pc) {
        let (slow, no, yes) = (self.give_up(), self.target(on_false), self.target(self.pc + 1));
        let binds = self.if_unbound(unbound, no, slow);
        self.match_terms(terms.map(Spot::from), [no, yes, binds, slow], [binds; 2]);
    }

    /// Where a test goes whose outcome a binding could change.
    fn if_unbound(&mut self, unbound: Unbound, decided: Label, slow: Label) -> Label {
        match unbound {
            Unbound::Decides => decided,
            Unbound::Waits => slow,
            Unbound::DecidesIfLeftmost => self.aside(move |emitter| {
                emitter.jump_if_busy(Extent::Everything, slow);
                asm!(emitter; jmp =>decided);
            }),
        }
    }

    fn give_up_if_busy(&mut self, extent: Extent) {
        let slow = self.give_up();
        self.jump_if_busy(extent, slow);
    }

    fn jump_if_busy(&mut self, extent: Extent, target: Label) {
        asm!(self; cmp BYTE [context + field!(has_wakeups)], 0; jne =>target);
        if extent != Extent::Coroutines {
            asm!(self; cmp BYTE [context + field!(ahead)], 0; jne =>target);
        }
    }

    // Calls and returns.

    /// Has the instruction in hand done by a [direct step](crate::native::Direct), and goes where that says.
    fn step(&mut self) {
        let (slow, instr) = (self.give_up(), &self.code.instrs[self.pc as usize]);
        if let Some(site) = instr.site() {
            self.on_floats(&self.code[site]);
        }
        if !matches!(instr, Instr::PutTemplate { .. }) {
            asm!(self; cmp BYTE [context + field!(ahead)], 0; jne =>slow);
        }
        asm!(self; mov esi, self.pc as i32; call ->step);
        let likely = match (instr, instr.site()) {
            (_, Some(site)) => vec![self.code[site].on_true, self.code[site].on_false],
            (Instr::Late { .. } | Instr::SelectIndexed { .. }, _) => vec![PROCEED, FAIL],
            (Instr::PutTemplate { .. }, _) => vec![self.pc + 1],
            _ => Vec::new(),
        };
        for pc in likely {
            let target = self.target(pc);
            asm!(self; cmp rax, pc as i32; je =>target);
        }
        self.jump_to_pc();
    }

    /// The same for a rare case.
    pub fn step_aside(&mut self) -> Label {
        let pc = self.pc;
        self.aside(move |emitter| {
            emitter.pc = pc;
            emitter.step();
        })
    }

    fn call(&mut self, version: VersionId) -> Pc {
        let check = self.give_up();
        asm!(self; test fuel, fuel; jle =>check; dec fuel);
        self.code.entries[version.0 as usize]
    }

    fn push_frame(&mut self, saved: Span, resume: Pc) {
        let saved = &self.code.registers[saved.range()];
        self.target(resume);
        let frame = self.room();
        self.constant(Word::header(resume, 1 + saved.len()));
        self.write_cell(frame, 0, Rdx);
        self.write_cell(frame, 1, Continuation);
        for (slot, &from) in (2..).zip(saved) {
            asm!(self; mov rdx, [regs + reg(from)]);
            self.write_cell(frame, slot, Rdx);
        }
        asm!(self; lea continuation, [top + Tag::Struct as i32]; add top, cell(2 + saved.len()));
    }

    fn pop_frame(&mut self, saved: Span) {
        asm!(self; mov rax, continuation);
        let frame = self.locate();
        self.read_cell(Continuation, frame, 1);
        for (slot, &to) in (2..).zip(&self.code.registers[saved.range()]) {
            self.read_cell(Rdx, frame, slot);
            asm!(self; mov [regs + reg(to)], rdx);
        }
    }

    fn proceed(&mut self) {
        asm!(self; mov rax, continuation);
        let frame = self.locate();
        self.read_label(Rax, frame);
        self.jump_to_pc();
    }
}
