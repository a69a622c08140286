//! Patterns for making [light choice points](crate::native::choices), for failing back to them, and for cutting them.

use std::mem::offset_of;

use super::cells::Gpr::{Rax, Rcx, Rdx};
use super::emitter::{Emitter, Label, cell, field, reg};
use crate::analysis::VersionId;
use crate::compile::{FAIL, Pc, Reg, Survivors};
use crate::native::{ChoiceCounts, Gate, LightChoice};
use crate::term::{Tag, Word};

const SIZE: i32 = size_of::<LightChoice>() as i32;
/// The difference between the words of two levels that follow each other.
const LEVEL: i32 = 8;

/// The offset of a field of the choice point that ends at a given address.
macro_rules! newest {
    ($name:ident) => {
        offset_of!(LightChoice, $name) as i32 - SIZE
    };
}

macro_rules! counts {
    ($name:ident) => {
        field!(counts) + offset_of!(ChoiceCounts, $name) as i32
    };
}

impl Emitter<'_> {
    /// Gives the first candidate.
    pub fn choose(&mut self, version: VersionId, candidates: Survivors) -> Pc {
        let (procedure, slow) = (&self.code[version], self.give_up());
        asm!(self
            ; mov rdi, [context + field!(light_top)]
            ; cmp rdi, [context + field!(light_limit)]
            ; jae =>slow
            ; cmp BYTE [context + field!(has_wakeups)], 0
            ; jne =>slow
        );
        let record = self.room();
        if procedure.pure {
            self.pass_gate(slow);
        }
        self.constant(Word::header(0, procedure.arity));
        self.write_cell(record, 0, Rdx);
        for argument in 0..procedure.arity {
            asm!(self; mov rdx, [regs + reg(argument as Reg)]);
            self.write_cell(record, 1 + argument, Rdx);
        }
        asm!(self
            ; add top, cell(1 + procedure.arity)
            ; add rdi, SIZE
            ; mov [context + field!(light_top)], rdi
            ; add QWORD [context + field!(choices)], LEVEL
            ; mov DWORD [rdi + newest!(choose)], self.pc as i32
            ; mov dl, [context + counts!(off_model)]
            ; mov [rdi + newest!(off_model)], dl
            ; mov [rdi + newest!(continuation)], continuation
            ; mov [rdi + newest!(heap)], top
            ; mov rdx, [context + field!(trail_top)]
            ; mov [rdi + newest!(trail)], rdx
            ; mov rdx, [context + field!(boundary)]
            ; mov [rdi + newest!(boundary)], rdx
            ; mov [context + field!(boundary)], top
            ; sub fuel, [context + field!(cost)]
            ; inc QWORD [context + counts!(made)]
        );
        if procedure.counts_branches {
            asm!(self; inc QWORD [context + counts!(branches)]);
        }
        self.start_candidate(version, candidates)
    }

    /// Goes on if the gate of the place that the call returns to says that it branches.
    fn pass_gate(&mut self, slow: Label) {
        let (closed, done) = (self.label(), self.label());
        asm!(self
            ; mov al, [context + counts!(off_model)]
            ; test [context + field!(are_closed)], al
            ; jnz =>closed
            ; mov rax, continuation
        );
        let frame = self.locate();
        self.read_label(Rax, frame);
        asm!(self
            ; cmp rax, [context + field!(gate_count)]
            ; jae =>slow
            ; mov rcx, [context + field!(gates)]
            ; mov cl, [rcx + rax]
            ; cmp cl, Gate::Free as i8
            ; je =>done
            // For a search that is off the model, a gate that is ajar is closed.
            ; add cl, [context + counts!(off_model)]
            ; cmp cl, Gate::Closed as i8
            ; jb =>slow
            ; mov BYTE [context + counts!(off_model)], 1
        );
        self.place(closed);
        asm!(self; mov rax, [context + field!(choices)]);
        self.note_level();
        self.place(done);
    }

    fn note_level(&mut self) {
        asm!(self; cmp rax, [context + counts!(lowest)]; cmovg rax, [context + counts!(lowest)]; mov [context + counts!(lowest)], rax);
    }

    /// Leaves the choice point that ends at `rdi` ready for the second of `candidates`, or drops it. Gives the first.
    fn start_candidate(&mut self, version: VersionId, candidates: Survivors) -> Pc {
        let (first, left) = (candidates.trailing_zeros() as usize, candidates & (candidates - 1));
        if left == 0 {
            asm!(self; sub QWORD [context + field!(choices)], LEVEL);
            self.drop_from_newest();
        } else {
            let retry = self.aside(move |emitter| emitter.retry(version, left));
            asm!(self; lea rdx, [=>retry]; mov [rdi + newest!(retry)], rdx; mov BYTE [rdi + newest!(running)], first as i8);
        }
        self.code.clauses[self.code[version].selection.first_clause + first]
    }

    /// Drops the choice point that ends at `rdi`, and those above it.
    fn drop_from_newest(&mut self) {
        asm!(self
            ; mov rdx, [rdi + newest!(boundary)]
            ; mov [context + field!(boundary)], rdx
            ; sub rdi, SIZE
            ; mov [context + field!(light_top)], rdi
        );
    }

    /// The heap has been cut back to the end of the record of the arguments.
    fn retry(&mut self, version: VersionId, candidates: Survivors) {
        let arity = self.code[version].arity;
        asm!(self; lea rcx, [top - cell(1 + arity)]);
        let record = self.check(Rcx);
        for argument in 0..arity {
            self.read_cell(Rdx, record, 1 + argument);
            asm!(self; mov [regs + reg(argument as Reg)], rdx);
        }
        let clause = self.start_candidate(version, candidates);
        let clause = self.target(clause);
        asm!(self; jmp =>clause);
    }

    /// Goes back to the newest light choice point. With none, the machine has to backtrack.
    pub fn fail(&mut self) {
        asm!(self
        ; mov rdi, [context + field!(light_top)]
        ; cmp rdi, [context + field!(light)]
        ; jbe >outside
        ; cmp BYTE [context + field!(has_wakeups)], 0
        ; jne >outside
        ; mov rdx, [context + field!(trail_top)]
        ; mov rsi, [rdi + newest!(trail)]
        ; cmp rdx, rsi
        ; jbe >undone
        );
        self.undo_trail();
        asm!(self
        ; undone:
                    ; mov top, [rdi + newest!(heap)]
                    ; mov continuation, [rdi + newest!(continuation)]
                    ; mov dl, [rdi + newest!(off_model)]
                    ; mov [context + counts!(off_model)], dl
                    ; sub fuel, [context + field!(cost)]
                    ; inc QWORD [context + counts!(retries)]
                    ; mov rax, [context + field!(choices)]
                    ; sub rax, LEVEL
                    ; mov [context + field!(level)], rax
                );
        self.note_level();
        asm!(self; jmp QWORD [rdi + newest!(retry)]; outside:; mov eax, FAIL as i32; jmp ->exit);
    }

    pub fn cut(&mut self, level: Reg) {
        let (slow, done) = (self.give_up(), self.label());
        let drop = self.aside(move |emitter| {
            emitter.test_tag(Tag::Int);
            asm!(emitter
                ; jnz =>slow
                ; cmp BYTE [context + field!(has_wakeups)], 0
                ; jne =>slow
                ; cmp rax, [context + field!(choices)]
                ; jg =>slow
                ; cmp rax, [context + field!(own_choices)]
                ; jl =>slow
                ; mov [context + field!(choices)], rax
                ; sub rax, [context + field!(own_choices)]
                ; imul rdi, rax, SIZE / LEVEL
                ; add rdi, [context + field!(light)]
                ; add rdi, SIZE
            );
            emitter.drop_from_newest();
            asm!(emitter; jmp =>done);
        });
        asm!(self; mov rax, [regs + reg(level)]; cmp rax, [context + field!(choices)]; jne =>drop; =>done);
    }
}
