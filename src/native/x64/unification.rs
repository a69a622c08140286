//! Routines that unify two terms, or compare them. They go through the arguments of two compounds, and leave what lies deeper to Rust.

use super::cells::Checked;
use super::cells::Gpr::{R9, R10, R11, Rax, Rdx, Rsi};
use super::emitter::{Emitter, Label, field};
use super::runtime;
use crate::compile::FAIL;
use crate::term::{Matching, Tag};

impl Emitter<'_> {
    /// `unify` unifies `rax` and `rsi`, and sets the zero flag if that fails. It keeps `r8`.
    pub fn unify_routines(&mut self) {
        let [in_rust, compounds, argument, failed] = [(); 4].map(|()| self.label());
        asm!(self; ->unify_in_rust:; =>in_rust);
        self.help(runtime::unify);
        asm!(self; test eax, eax; ret; ->unify:);
        self.unify_routine(compounds);
        self.place(argument);
        self.unify_routine(in_rust);
        self.place(compounds);
        self.pair_arguments(in_rust, failed);
        let next = self.label();
        self.place(next);
        self.next_arguments();
        asm!(self
            ; cmp rax, rsi
            ; je >same
            ; push r9; push r10; push r11
            ; call =>argument
            ; pop r11; pop r10; pop r9
            ; jz =>failed
            ; same:
            ; dec r11d
            ; jnz =>next
            ; or eax, 1
            ; ret
            ; =>failed
            ; xor eax, eax
            ; ret
        );
    }

    /// `compounds` is where two terms go that are neither variables nor constants.
    fn unify_routine(&mut self, compounds: Label) {
        let [first_is_var, both_are_vars, bind] = [(); 3].map(|()| self.label());
        self.deref(first_is_var);
        asm!(self; xchg rax, rsi);
        self.deref(bind);
        asm!(self
            ; cmp rax, rsi
            ; je >succeed
            ; mov ecx, eax
            ; and ecx, 7
            ; cmp ecx, Tag::Boxed as i32
            ; jbe =>compounds
            ; xor eax, eax
            ; ret
            ; =>first_is_var
            ; xchg rax, rsi
        );
        self.deref(both_are_vars);
        asm!(self; xchg rax, rsi; jmp =>bind);
        asm!(self
            ; =>both_are_vars
            ; mov ecx, eax
            ; or ecx, esi
            ; test cl, Tag::Watched as i8
            ; jnz ->unify_in_rust
            // The younger is bound.
            ; cmp rax, rsi
            ; je >succeed
            ; ja =>bind
            ; xchg rax, rsi
            ; =>bind
        );
        let var = self.locate();
        self.write_cell(var, 0, Rsi);
        asm!(self
            ; cmp rcx, [context + field!(boundary)]
            ; jb >note
            ; test al, Tag::Watched as i8
            ; jz >succeed
            ; note:
            ; call ->note_binding
            ; succeed:
            ; or eax, 1
            ; ret
        );
    }

    /// Gives the [`Matching`] of `rax`, which is no constant and no plain variable, and `rsi`, which is bound.
    ///
    /// Arguments are sure to unify if each pair has a variable that no other has. `rdi` has a bit for each, by its address.
    pub fn glance_routine(&mut self) {
        let [in_rust, clash, next, first_is_var, second_is_var, unifies] = [(); 6].map(|()| self.label());
        asm!(self; ->glance:; push rax; push rsi; xor edi, edi);
        self.pair_arguments(in_rust, clash);
        self.place(next);
        self.next_arguments();
        for _ in 0..2 {
            let done = self.label();
            self.deref(done);
            asm!(self; =>done; xchg rax, rsi);
        }
        asm!(self
            ; cmp rax, rsi
            ; je =>unifies
            ; test al, 6
            ; jz =>first_is_var
            ; test sil, 6
            ; jz =>second_is_var
            ; mov ecx, eax
            ; and ecx, 7
            ; cmp ecx, Tag::Boxed as i32
            ; jbe =>in_rust
            ; =>clash
            ; add rsp, 16
            ; mov eax, Matching::Clash as i32
            ; ret
            ; =>first_is_var
            ; test al, Tag::Watched as i8; jnz =>in_rust; shr rax, 3; bts rdi, rax; jc =>in_rust
            ; test sil, 6
            ; jnz =>unifies
            ; =>second_is_var
            ; test sil, Tag::Watched as i8; jnz =>in_rust; shr rsi, 3; bts rdi, rsi; jc =>in_rust
            ; =>unifies
            ; dec r11d
            ; jnz =>next
            ; mov eax, Matching::Same as i32
            ; test rdi, rdi
            ; jz >done
            ; cmp BYTE [context + field!(ahead)], 0
            ; jne =>in_rust
            ; mov eax, Matching::Binds as i32
            ; done:
            ; add rsp, 16
            ; ret
            ; =>in_rust
            ; pop rsi; pop rax
        );
        self.help(runtime::matching);
        asm!(self; ret);
    }

    /// If `rax` and `rsi` are compounds with the same root, points `r9` and `r10` at their first arguments, and counts those in `r11`.
    /// At `other`, they have no arguments to go through.
    fn pair_arguments(&mut self, other: Label, clash: Label) {
        let done = self.label();
        asm!(self
            ; mov ecx, eax
            ; and ecx, 6
            ; cmp ecx, Tag::Struct as i32
            ; jne =>other
            ; mov ecx, eax
            ; xor ecx, esi
            ; test cl, 7
            ; jnz =>clash
        );
        let left = self.locate();
        let left = self.keep(left, R9);
        asm!(self; mov rax, rsi);
        let right = self.locate();
        let right = self.keep(right, R10);
        asm!(self; mov r11d, 2; test al, 1; jnz =>done);
        self.read_cell(R11, left, 0);
        self.compare_header(right, R11);
        asm!(self; jne =>clash);
        self.read_size(R11, left);
        asm!(self; jz =>other; add r9, 8; add r10, 8; =>done);
    }

    /// Loads the arguments at `r9` and `r10` into `rax` and `rsi`, and moves on.
    fn next_arguments(&mut self) {
        let (left, right) = (self.check(R9), self.check(R10));
        self.read_cell(Rax, left, 0);
        self.read_cell(Rsi, right, 0);
        asm!(self; add r9, 8; add r10, 8);
    }

    pub fn unify(&mut self) {
        let fail = self.target(FAIL);
        asm!(self; call ->unify; jz =>fail);
    }

    /// Binds the variable in `rax`, whose offset is in `rcx`, to `rdx`.
    pub fn bind(&mut self, var: Checked) {
        let done = self.label();
        let note = self.aside(move |emitter| asm!(emitter; call ->note_binding; jmp =>done));
        self.write_cell(var, 0, Rdx);
        asm!(self
            ; cmp rcx, [context + field!(boundary)]
            ; jb =>note
            ; test al, Tag::Watched as i8
            ; jnz =>note
            ; =>done
        );
    }
}
