//! Laying out machine code, and the few patterns that all others are made of.
//!
//! The term in hand is in `rax`, with its offset in `rcx`. A second term waits in `rsi`, and `rdx`
//! is scratch.

use std::panic::{AssertUnwindSafe, catch_unwind};

use dynasmrt::mmap::MutableBuffer;
use dynasmrt::x64::Assembler;
use dynasmrt::{AssemblyOffset, DynamicLabel, DynasmApi, DynasmLabelApi};
use rustc_hash::FxHashMap;

use super::cells::Gpr::Rax;
use super::runtime::{FINAL, Helper, REACH};
use crate::compile::{Code, FAIL, Instr, Pc, Reg, Spot};
use crate::term::{Tag, Word};

pub type Label = DynamicLabel;

/// The offset of a field of the context.
macro_rules! field {
    ($name:ident) => {
        std::mem::offset_of!(super::runtime::Environment<'_>, $name) as i32
    };
}
pub(super) use field;

pub struct Translation {
    pub ops: Assembler,
    /// The offset of each instruction's machine code, or 0, where the way out is.
    pub entries: Vec<u32>,
    labels: FxHashMap<Pc, Label>,
    /// The exits that stand for instructions with no translation. One may get it later.
    stubs: FxHashMap<Pc, AssemblyOffset>,
}

impl Translation {
    pub fn new() -> Option<Translation> {
        let ops = Assembler::new_with_capacity(1 << 16).ok()?;
        Some(Translation { ops, entries: Vec::new(), labels: FxHashMap::default(), stubs: FxHashMap::default() })
    }

    #[inline(always)]
    pub fn has(&self, pc: Pc) -> bool {
        self.entries.get(pc as usize).is_some_and(|&offset| offset != 0)
    }
}

type Aside<'a> = Box<dyn FnOnce(&mut Emitter<'a>) + 'a>;

pub struct Emitter<'a> {
    pub ops: &'a mut Assembler,
    entries: &'a mut Vec<u32>,
    labels: &'a mut FxHashMap<Pc, Label>,
    stubs: &'a mut FxHashMap<Pc, AssemblyOffset>,
    pub code: &'a Code,
    /// The instruction in hand.
    pub pc: Pc,
    todo: Vec<Pc>,
    asides: Vec<(Label, Aside<'a>)>,
    /// Stubs that are to lead to a translation.
    outdated: Vec<(AssemblyOffset, AssemblyOffset)>,
}

pub fn reg(reg: Reg) -> i32 {
    8 * i32::from(reg)
}

/// The bytes of this many cells.
pub fn cell(count: usize) -> i32 {
    assert!(count < REACH);
    8 * count as i32
}

impl<'a> Emitter<'a> {
    pub fn new(Translation { ops, entries, labels, stubs }: &'a mut Translation, code: &'a Code) -> Emitter<'a> {
        entries.resize(code.instrs.len(), 0);
        Emitter { ops, entries, labels, stubs, code, pc: 0, todo: Vec::new(), asides: Vec::new(), outdated: Vec::new() }
    }

    pub fn translate(mut self, wanted: Vec<Pc>) -> Option<()> {
        wanted.iter().filter(|pc| self.stubs.contains_key(pc)).for_each(|pc| _ = self.labels.remove(pc));
        wanted.into_iter().for_each(|pc| _ = self.target(pc));
        while !self.todo.is_empty() {
            while let Some(pc) = self.todo.pop() {
                self.lay_out(pc);
            }
            while let Some((label, aside)) = self.asides.pop() {
                self.place(label);
                aside(&mut self);
            }
        }
        // The assembler panics if the system refuses it memory to run code in. So that is tried first, and the
        // panic is caught if the answer changes meanwhile. Either way this translation is dropped.
        MutableBuffer::new(2 * self.ops.offset().0).and_then(MutableBuffer::make_exec).ok()?;
        catch_unwind(AssertUnwindSafe(|| self.commit())).ok()?
    }

    fn commit(self) -> Option<()> {
        self.ops.commit().ok()?;
        const JUMP: u8 = 0xe9;
        let redirect = |code: &mut dynasmrt::Modifier<'_, _>| {
            for (stub, entry) in &self.outdated {
                code.goto(*stub);
                code.push(JUMP);
                code.push_i32(entry.0 as i32 - (stub.0 as i32 + 5));
            }
        };
        if self.outdated.is_empty() { Some(()) } else { self.ops.alter(redirect).ok() }
    }

    /// Translates from `pc` on, for as long as each instruction can fall into the next.
    fn lay_out(&mut self, mut pc: Pc) {
        if self.is_placed(pc) {
            return;
        }
        loop {
            let (label, here) = (self.target(pc), self.ops.offset());
            self.place(label);
            if pc == FAIL {
                return self.fail();
            }
            let instr = &self.code.instrs[pc as usize];
            if !instr.has_pattern() {
                self.stubs.insert(pc, here);
                return asm!(self; mov eax, pc as i32; jmp ->exit);
            }
            self.outdated.extend(self.stubs.remove(&pc).map(|stub| (stub, here)));
            (self.entries[pc as usize], self.pc) = (here.0 as u32, pc);
            let Some(next) = self.instruction() else { return };
            if self.is_placed(next) {
                let next = self.target(next);
                return asm!(self; jmp =>next);
            }
            pc = next;
        }
    }

    fn is_placed(&self, pc: Pc) -> bool {
        self.labels.get(&pc).is_some_and(|&label| self.ops.labels().resolve_dynamic(label).is_ok())
    }

    /// The label of an instruction, which is then translated in its turn.
    pub fn target(&mut self, pc: Pc) -> Label {
        *self.labels.entry(pc).or_insert_with(|| {
            self.todo.push(pc);
            self.ops.new_dynamic_label()
        })
    }

    pub fn label(&mut self) -> Label {
        self.ops.new_dynamic_label()
    }

    pub fn place(&mut self, label: Label) {
        self.ops.dynamic_label(label);
    }

    /// Code for a rare case, which is kept out of the way.
    pub fn aside(&mut self, emit: impl FnOnce(&mut Emitter<'a>) + 'a) -> Label {
        let label = self.label();
        self.asides.push((label, Box::new(emit)));
        label
    }

    /// Leaves the instruction in hand to the interpreter. It must have had no effect yet.
    pub fn interpret(&mut self) -> Label {
        let pc = self.pc;
        self.aside(move |emitter| asm!(emitter; mov eax, pc as i32; jmp ->exit))
    }

    /// The same, where it is known to need the whole machine.
    pub fn give_up(&mut self) -> Label {
        let exit = i64::from(self.pc) | FINAL;
        self.aside(move |emitter| asm!(emitter; mov rax, QWORD exit; jmp ->exit))
    }

    /// Whether a pattern could span as many cells as the instruction in hand does.
    pub fn is_within_reach(&self) -> bool {
        let spot = |spot: &Spot| spot.cell;
        let span = match &self.code.instrs[self.pc as usize] {
            Instr::Switch { at, .. }
            | Instr::SwitchOnType { at, .. }
            | Instr::SwitchOnConstantOrder { left: at, .. } => spot(at),
            Instr::SwitchOnEquality { left, right, .. } | Instr::SwitchOnOrder { left, right, .. } => {
                spot(left).max(spot(right))
            }
            Instr::Distinct { spots, .. } => spots.iter().map(spot).fold(0, u16::max),
            Instr::PutCompound { operands, .. } | Instr::GetCompound { operands, .. } => operands.len,
            Instr::Choose { version, .. } => self.code[*version].arity as u16,
            Instr::Push { saved, .. } | Instr::Pop { saved, .. } => saved.len,
            _ => 0,
        };
        usize::from(span) + 2 < REACH
    }

    // Words.

    pub fn load(&mut self, spot: Spot) {
        asm!(self; mov rax, [regs + reg(spot.reg)]);
        if spot.cell > 0 {
            let compound = self.locate();
            self.read_cell(Rax, compound, usize::from(spot.cell) - 1);
        }
    }

    /// Loads and dereferences, and goes on even with a variable.
    pub fn load_value(&mut self, spot: Spot) {
        let done = self.label();
        self.load(spot);
        self.deref(done);
        self.place(done);
    }

    pub fn store(&mut self, to: Reg) {
        asm!(self; mov [regs + reg(to)], rax);
    }

    /// Puts a word in `rdx`.
    pub fn constant(&mut self, word: Word) {
        match i32::try_from(word.bits() as i64) {
            Ok(small) => asm!(self; mov rdx, small),
            Err(_) => asm!(self; mov rdx, QWORD word.bits() as i64),
        }
    }

    /// Compares `rax` with a word.
    pub fn compare_with(&mut self, word: Word) {
        match i32::try_from(word.bits() as i64) {
            Ok(small) => asm!(self; cmp rax, small),
            Err(_) => asm!(self; mov rdx, QWORD word.bits() as i64; cmp rax, rdx),
        }
    }

    /// Sets the zero flag if `rax` has this tag.
    pub fn test_tag(&mut self, tag: Tag) {
        asm!(self; lea edx, [rax - tag as i32]; test dl, 7);
    }

    /// Calls Rust on `rax` and `rsi`, for a result in `rax`. Of the scratch registers, `r8` is kept.
    pub fn help(&mut self, helper: Helper) {
        asm!(self; mov rcx, QWORD helper as usize as i64; call ->help);
    }
}
