//! The routines that all patterns share: the ways in and out.

use super::emitter::{Emitter, field};
use super::runtime::{self, CORRUPT};
use crate::term::{Tag, TrailEntry};

impl Emitter<'_> {
    /// Gives the offset of the entrance.
    pub fn routines(&mut self) -> usize {
        self.exit();
        self.helper_call();
        self.step_call();
        self.note_binding();
        self.unify_routines();
        self.glance_routine();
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
        );
        self.find_heap();
        asm!(self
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
        );
        self.find_heap();
        asm!(self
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
            ; mov rax, QWORD (runtime::step as runtime::DirectCall) as usize as i64
            ; call rax
        );
        self.find_heap();
        asm!(self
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
}
