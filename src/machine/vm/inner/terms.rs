//! How the inner loop builds terms and unifies them, on the cells that it has taken out of the heap.

use std::mem::{ManuallyDrop, take};

use super::{Interpreter, fill};
use crate::compile::{Operand, Reg, Span};
use crate::term::{Functor, Heap, Tag, TrailEntry, Word};

impl Interpreter<'_> {
    /// A variable for the cell that is `offset` above the top.
    #[inline(always)]
    pub(super) fn fresh(&self, offset: usize) -> Word {
        Word::pointer(Tag::Var, self.cells.len() + offset)
    }

    /// `Vec::push` passes the vector by reference when it grows, and that would keep it out of the
    /// processor's registers. This passes it by value.
    #[inline(always)]
    pub(super) fn push(&mut self, word: Word) {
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
    pub(super) fn cons(&mut self, head: Word, tail: Word) -> Word {
        let list = Word::pointer(Tag::List, self.cells.len());
        self.push(head);
        self.push(tail);
        list
    }

    #[inline(always)]
    pub(super) fn return_cells(&mut self) {
        // The vector that the heap held meanwhile is empty, so there is nothing to free.
        std::mem::forget(std::mem::replace(&mut self.heap.cells, take(&mut self.cells)));
    }

    #[inline(always)]
    pub(super) fn on_heap<T>(&mut self, work: impl FnOnce(&mut Heap) -> T) -> T {
        self.return_cells();
        let result = work(self.heap);
        self.cells = ManuallyDrop::new(take(&mut self.heap.cells));
        result
    }

    // Unification.

    #[inline(always)]
    pub(super) fn bind(&mut self, var: Word, value: Word) {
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
    pub(super) fn get_constant(&mut self, term: Word, constant: Word) -> bool {
        let term = term.deref(&self.cells);
        if term.is_var() {
            self.bind(term, constant);
            return true;
        }
        term == constant
    }

    #[inline(always)]
    pub(super) fn unify(&mut self, left: Word, right: Word) -> bool {
        let (left, right) = (left.deref(&self.cells), right.deref(&self.cells));
        if left == right {
            return true;
        }
        let (var, value) = match (left.is_var(), right.is_var()) {
            (true, false) => (left, right),
            (false, true) => (right, left),
            (true, true) if left.tag() == Tag::Var && right.tag() == Tag::Var => (left.max(right), left.min(right)),
            (false, false) if !left.is_pointer() || left.tag() != right.tag() => return false,
            _ => return self.on_heap(|heap| heap.unify_apart(left, right)),
        };
        self.bind(var, value);
        true
    }

    #[inline(always)]
    pub(super) fn get_list_new(&mut self, reg: Reg, head: Reg, tail: Reg) -> bool {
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
    pub(super) fn get_list_old(&mut self, reg: Reg, head: Reg, tail: Reg) -> bool {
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
    pub(super) fn get_compound(&mut self, reg: Reg, header: Word, operands: Span) -> bool {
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
    pub(super) fn header(&self, compound: Word) -> Word {
        if compound.tag() == Tag::List { Functor::LIST.header() } else { self.cells[compound.address()] }
    }

    #[inline(always)]
    pub(super) fn build(&mut self, header: Word, operands: Span) -> Word {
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
}
