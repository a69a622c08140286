//! The routines that all patterns share: the ways in and out, and unification.

use super::emitter::{Emitter, field};
use super::runtime::{self, CORRUPT};
use crate::compile::FAIL;
use crate::term::{Tag, TrailEntry};

impl Emitter<'_> {
    /// Gives the offset of the entrance.
    pub fn routines(&mut self) -> usize {
        self.exit();
        self.helper_call();
        self.step_call();
        self.note_binding();
        self.unify_routine();
        self.entrance()
    }

    /// Returns `rax`, from any depth of routines. It must stand at offset 0.
    fn exit(&mut self) {
        asm!(self
            ; ->exit:
            ; mov [context + field!(top)], top
            ; mov [context + field!(continuation)], continuation
            ; mov [context + field!(fuel)], fuel
            ; mov rsp, [context + field!(stack)]
            ; pop r15; pop r14; pop r13; pop r12; pop rbp; pop rbx
            ; ret
            ; ->corrupt:
            ; mov rax, CORRUPT as i32
            ; jmp ->exit
        );
    }

    fn entrance(&mut self) -> usize {
        let offset = dynasmrt::DynasmApi::offset(self.ops).0;
        asm!(self
            ; push rbx; push rbp; push r12; push r13; push r14; push r15
            ; mov context, rdi
            ; mov [context + field!(stack)], rsp
            ; mov cells, [context + field!(cells)]
            ; mov top, [context + field!(top)]
            ; mov regs, [context + field!(regs)]
            ; mov continuation, [context + field!(continuation)]
            ; mov fuel, [context + field!(fuel)]
            ; mov eax, esi
        );
        self.jump_to_pc();
        offset
    }

    /// Goes to the instruction whose address is in `eax`.
    pub fn jump_to_pc(&mut self) {
        asm!(self
            ; cmp rax, [context + field!(entry_count)]
            ; jae ->exit
            ; mov rcx, [context + field!(entries)]
            ; mov ecx, [rcx + rax * 4]
            ; lea rdx, [->exit]
            ; add rcx, rdx
            ; jmp rcx
        );
    }

    /// Calls the helper in `rcx`, on a stack that is aligned for it.
    fn helper_call(&mut self) {
        asm!(self
            ; ->help:
            ; push r8; push rbp
            ; mov rbp, rsp
            ; and rsp, -16
            ; mov [context + field!(top)], top
            ; mov rdi, context
            ; mov rdx, rsi
            ; mov rsi, rax
            ; call rcx
            ; mov cells, [context + field!(cells)]
            ; mov rsp, rbp
            ; pop rbp; pop r8
            ; ret
        );
    }

    /// The same for a direct step at the instruction in `esi`, which may also build and burn fuel.
    fn step_call(&mut self) {
        asm!(self
            ; ->step:
            ; push rbp
            ; mov rbp, rsp
            ; and rsp, -16
            ; mov [context + field!(top)], top
            ; mov [context + field!(fuel)], fuel
            ; mov rdi, context
            ; mov rax, QWORD (runtime::step as runtime::Step) as usize as i64
            ; call rax
            ; mov cells, [context + field!(cells)]
            ; mov top, [context + field!(top)]
            ; mov fuel, [context + field!(fuel)]
            ; mov rsp, rbp
            ; pop rbp
            ; ret
        );
    }

    /// The variable in `rax` has been bound, and is watched or lies below the boundary.
    fn note_binding(&mut self) {
        let (address, old) = (std::mem::offset_of!(TrailEntry, address), std::mem::offset_of!(TrailEntry, old));
        asm!(self
            ; ->note_binding:
            ; test al, Tag::Watched as i8
            ; jnz >in_rust
            ; mov rdx, [context + field!(trail_top)]
            ; cmp rdx, [context + field!(trail_limit)]
            ; jae >in_rust
            ; add QWORD [context + field!(trail_top)], size_of::<TrailEntry>() as i32
            ; add rdx, [context + field!(trail)]
            ; shr rcx, 3
            ; mov [rdx + address as i32], rcx
            ; mov [rdx + old as i32], rax
            ; ret
            ; in_rust:
        );
        self.help(runtime::bind);
        asm!(self; ret);
    }

    /// Unifies `rax` and `rsi`, and sets the zero flag if that fails.
    fn unify_routine(&mut self) {
        let [first_is_var, both_are_vars, bind, in_rust] = [(); 4].map(|()| self.label());
        asm!(self; ->unify:);
        self.deref(first_is_var);
        asm!(self; xchg rax, rsi);
        self.deref(bind);
        asm!(self
            ; cmp rax, rsi
            ; je >succeed
            ; mov ecx, eax
            ; and ecx, 7
            ; cmp ecx, Tag::Boxed as i32
            ; jbe =>in_rust
            ; xor eax, eax
            ; ret
            ; =>in_rust
        );
        self.help(runtime::unify);
        asm!(self; test eax, eax; ret; =>first_is_var; xchg rax, rsi);
        self.deref(both_are_vars);
        asm!(self; xchg rax, rsi; jmp =>bind);
        asm!(self
            ; =>both_are_vars
            ; mov ecx, eax
            ; or ecx, esi
            ; test cl, Tag::Watched as i8
            ; jnz =>in_rust
            // The younger is bound.
            ; cmp rax, rsi
            ; je >succeed
            ; ja =>bind
            ; xchg rax, rsi
            ; =>bind
        );
        self.locate();
        asm!(self
            ; mov [cells + rcx], rsi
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

    pub fn unify(&mut self) {
        let fail = self.target(FAIL);
        asm!(self; call ->unify; jz =>fail);
    }

    /// Binds the variable that has been located to `rdx`.
    pub fn bind(&mut self) {
        let done = self.label();
        let note = self.aside(move |emitter| asm!(emitter; call ->note_binding; jmp =>done));
        asm!(self
            ; mov [cells + rcx], rdx
            ; cmp rcx, [context + field!(boundary)]
            ; jb =>note
            ; test al, Tag::Watched as i8
            ; jnz =>note
            ; =>done
        );
    }
}
