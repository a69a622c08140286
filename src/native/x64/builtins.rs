//! Patterns for comparisons, type tests, `arg/3` and `functor/3`.

use super::arithmetic::{INT, Side};
use super::cells::Gpr::{R8, Rax, Rdx, Rsi};
use super::emitter::{Emitter, Label, reg};
use super::runtime::{self, UNDECIDED};
use crate::compile::{OrderKind, Reg, Spot};
use crate::program::Orders;
use crate::term::{Functor, Tag, Word, atoms, kinds};

impl Emitter<'_> {
    /// Sets the flags as a signed comparison does.
    pub fn order(&mut self, kind: OrderKind, left: Spot, right: Side, unbound: Label, slow: Label) {
        if kind == OrderKind::Arithmetic {
            self.sides(left, right, |emitter, spot| emitter.integer(spot, unbound, slow));
            return asm!(self; cmp rax, rsi);
        }
        let done = self.label();
        let in_rust = self.aside(move |emitter| {
            emitter.help(runtime::order);
            asm!(emitter; cmp rax, UNDECIDED as i32; je =>slow; test rax, rax; jmp =>done);
        });
        self.sides(left, right, |emitter, spot| {
            emitter.load(spot);
            emitter.deref(slow);
        });
        match (kind, right) {
            (OrderKind::Identity, Side::Constant(_)) => {}
            (OrderKind::Identity, _) => asm!(self; mov edx, eax; and edx, 7; cmp edx, Tag::Boxed as i32; jbe =>in_rust),
            _ => asm!(self; lea edx, [rax - INT]; lea ecx, [rsi - INT]; or edx, ecx; test dl, 7; jnz =>in_rust),
        }
        asm!(self; cmp rax, rsi; =>done);
    }

    pub fn jump_unless(&mut self, orders: Orders, target: Label) {
        match orders {
            Orders::LESS => asm!(self; jge =>target),
            Orders::AT_MOST => asm!(self; jg =>target),
            Orders::GREATER => asm!(self; jle =>target),
            Orders::AT_LEAST => asm!(self; jl =>target),
            Orders::EQUAL => asm!(self; jne =>target),
            _ => asm!(self; je =>target),
        }
    }

    pub fn collate(&mut self, [result, left, right]: [Reg; 3]) {
        let (slow, unbound) = (self.give_up(), self.label());
        self.order(OrderKind::Standard, left.into(), Side::At(right.into()), slow, slow);
        // The three atoms follow each other.
        asm!(self
            ; setg al; setl cl; sub al, cl; movsx rsi, al
            ; lea rsi, [rsi * 8 + Word::atom(atoms::EQUALS).bits() as i32]
        );
        self.load(result.into());
        let var = self.deref(unbound);
        asm!(self; jmp =>slow; =>unbound; mov rdx, rsi);
        self.bind(var);
    }

    /// Goes to `no` unless the bound term in `rax` is of one of these kinds.
    pub fn test_kind(&mut self, wanted: u8, no: Label) {
        let by_tag = [
            (Tag::Struct, kinds::STRUCTURE),
            (Tag::List, kinds::LIST_CELL),
            (Tag::Int, kinds::INTEGER),
            (Tag::Atom, kinds::ATOM),
        ];
        let mut tags =
            by_tag.iter().filter(|entry| entry.1 & wanted != 0).fold(0, |tags, entry| tags | 1 << entry.0 as i32);
        asm!(self; and eax, 7);
        const BOXED: u8 = kinds::NUMBER | kinds::STRING;
        match wanted & BOXED {
            0 => {}
            BOXED => tags |= 1 << Tag::Boxed as i32,
            _ => {
                let boxed = self.interpret();
                asm!(self; cmp eax, Tag::Boxed as i32; je =>boxed);
            }
        }
        asm!(self; mov edx, tags; bt edx, eax; jnc =>no);
    }

    pub fn argument(&mut self, [position, term, result]: [Reg; 3]) {
        let slow = self.interpret();
        self.integer(position.into(), slow, slow);
        asm!(self; lea rsi, [rax - Word::int(1).bits() as i32]);
        self.load(term.into());
        self.deref(slow);
        self.test_tag(Tag::Struct);
        asm!(self; jnz =>slow);
        let structure = self.locate();
        self.read_size(Rdx, structure);
        // `rsi` is 8 times the index.
        asm!(self; shl edx, 3; cmp rsi, rdx; jae =>slow; add rax, rsi);
        let before = self.locate();
        self.read_cell(Rsi, before, 1);
        asm!(self; mov rax, [regs + reg(result)]);
        self.unify();
    }

    pub fn functor(&mut self, [term, name, arity]: [Reg; 3]) {
        let (slow, known) = (self.step_aside(), self.label());
        let no_structure = self.aside(move |emitter| {
            asm!(emitter; mov r8d, Word::int(0).bits() as i32);
            emitter.test_tag(Tag::List);
            asm!(emitter
                ; jnz =>known
                ; mov eax, Word::atom(Functor::LIST.name()).bits() as i32
                ; mov r8d, Word::int(2).bits() as i32
                ; jmp =>known
            );
        });
        self.load(term.into());
        self.deref(slow);
        self.test_tag(Tag::Struct);
        asm!(self; jnz =>no_structure);
        let structure = self.locate();
        self.read_size(R8, structure);
        self.read_label(Rax, structure);
        asm!(self
                    ; lea r8, [r8 * 8 + INT]
        ; lea rax, [rax * 8 + Tag::Atom as i32]
                    ; =>known
                    ; mov rsi, [regs + reg(name)]
                );
        self.unify();
        asm!(self; mov rax, r8; mov rsi, [regs + reg(arity)]);
        self.unify();
    }
}
