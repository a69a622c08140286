//! Instructions that match and build terms.

use std::collections::VecDeque;

use super::clause::Compiler;
use super::registers::Held;
use super::{Instr, Operand, Reg, SCRATCH, Span};
use crate::analysis::{Term, Var};
use crate::term::Functor;

impl Compiler<'_> {
    pub(super) fn head(&mut self, head: &[Term]) {
        let args: Vec<Held> = (0..head.len()).map(|position| self.registers.temporary(Some(position as Reg))).collect();
        let mut patterns = Vec::new();
        for (term, held) in head.iter().zip(args) {
            match term {
                Term::Var(var) if self.registers.is_new(*var) => self.registers.adopt(*var, held.reg),
                _ => patterns.push((term, held)),
            }
        }
        patterns.into_iter().for_each(|(term, held)| self.get(term, held));
    }

    pub(super) fn unify(&mut self, left: &Term, right: &Term) {
        let defines = |var: &Var, value: &Term| self.registers.is_new(*var) && !value.vars().contains(var);
        match (left, right) {
            (Term::Var(var), value) if defines(var, value) => self.define(*var, value),
            (value, Term::Var(var)) if defines(var, value) => self.define(*var, value),
            (pattern, value @ Term::Var(_)) | (value, pattern) => {
                let held = self.put(value, None);
                // The variable may occur in the pattern, and lose its register there.
                let held = if pattern.vars().iter().any(|&var| *value == Term::Var(var)) {
                    self.own(held, None)
                } else {
                    held
                };
                self.get(pattern, held);
            }
        }
    }

    fn define(&mut self, var: Var, value: &Term) {
        let hint = self.registers.hints.get(&var).copied();
        let held = self.put(value, hint);
        let held = self.own(held, hint);
        self.registers.adopt(var, held.reg);
    }

    /// The value in a register that no variable needs.
    fn own(&mut self, held: Held, hint: Option<Reg>) -> Held {
        if held.last {
            return held;
        }
        let copy = self.registers.temporary(hint);
        self.moves(vec![(copy.reg, held.reg)]);
        copy
    }

    /// Unifies a register with `term`.
    pub(super) fn get(&mut self, term: &Term, held: Held) {
        let mut todo = VecDeque::from([(term, held)]);
        while let Some((term, held)) = todo.pop_front() {
            let reg = held.reg;
            match term {
                Term::Var(var) if self.registers.is_new(*var) => {
                    let held = self.own(held, self.registers.hints.get(var).copied());
                    self.registers.adopt(*var, held.reg);
                    continue;
                }
                Term::Constant(value) => self.emit(Instr::GetConstant { reg, value: *value }),
                Term::Compound(functor, args) => {
                    self.registers.free(held);
                    self.get_compound(reg, *functor, args, &mut todo);
                    continue;
                }
                Term::Var(_) | Term::Template(_) => {
                    let other = self.put(term, None);
                    self.emit(Instr::GetValue { reg, other: other.reg });
                    self.registers.free(other);
                }
            }
            self.registers.free(held);
        }
    }

    fn get_compound<'t>(
        &mut self,
        reg: Reg,
        functor: Functor,
        args: &'t [Term],
        nested: &mut VecDeque<(&'t Term, Held)>,
    ) {
        let operand = |arg: &'t Term| match arg {
            Term::Var(var) => {
                // Operands are handled in order, so the next may reuse this one's register.
                let (operand, held) = self.variable_operand(*var);
                held.inspect(|&held| self.registers.free(held));
                operand
            }
            Term::Constant(value) => Operand::Constant(*value),
            _ => {
                let held = self.registers.temporary(None);
                nested.push_back((arg, held));
                Operand::New(held.reg)
            }
        };
        let operands: Vec<Operand> = args.iter().map(operand).collect();
        let instr = match (functor, &operands[..]) {
            (Functor::LIST, &[Operand::New(head), Operand::New(tail)]) => Instr::GetListNew { reg, head, tail },
            (Functor::LIST, &[Operand::Old(head), Operand::New(tail)]) => Instr::GetListOld { reg, head, tail },
            _ => Instr::GetCompound { reg, header: functor.header(), operands: self.pool(&operands) },
        };
        self.emit(instr);
    }

    fn variable_operand(&mut self, var: Var) -> (Operand, Option<Held>) {
        if self.registers.is_void(var) {
            self.registers.remaining[var.0] = 0;
            return (Operand::New(SCRATCH), None);
        }
        let is_new = self.registers.is_new(var);
        if is_new {
            self.registers.define(var);
        }
        let held = self.registers.read(var);
        (if is_new { Operand::New(held.reg) } else { Operand::Old(held.reg) }, Some(held))
    }

    fn pool(&mut self, operands: &[Operand]) -> Span {
        let start = self.code.operands.len() as u32;
        self.code.operands.extend(operands);
        Span { start, len: operands.len() as u16 }
    }

    pub(super) fn initialise(&mut self, var: Var) {
        if self.registers.is_new(var) {
            let to = self.registers.define(var);
            self.emit(Instr::PutVar { to });
        }
    }

    /// Brings `term` into a register.
    pub(super) fn put(&mut self, term: &Term, hint: Option<Reg>) -> Held {
        let mut inputs = Vec::new();
        let operands: Vec<Operand> = match term {
            Term::Var(var) => {
                self.initialise(*var);
                return self.registers.read(*var);
            }
            Term::Constant(_) => Vec::new(),
            Term::Compound(_, args) => self.put_operands(args, &mut inputs),
            Term::Template(template) => {
                let holes: Vec<Term> = template.holes.iter().map(|hole| Term::Var(hole.0)).collect();
                self.put_operands(&holes, &mut inputs)
            }
        };
        inputs.into_iter().for_each(|held| self.registers.free(held));
        let held = self.registers.temporary(hint);
        let to = held.reg;
        let instr = match (term, &operands[..]) {
            (Term::Constant(value), _) => Instr::PutConstant { to, value: *value },
            (Term::Compound(Functor::LIST, _), &[Operand::Old(head), Operand::Old(tail)]) => {
                Instr::PutList { to, head, tail }
            }
            (Term::Compound(functor, _), _) => {
                Instr::PutCompound { to, header: functor.header(), operands: self.pool(&operands) }
            }
            (Term::Template(template), _) => {
                self.code.templates.push((template.clone(), operands.into()));
                Instr::PutTemplate { to, template: self.code.templates.len() as u32 - 1 }
            }
            (Term::Var(_), _) => return held,
        };
        self.emit(instr);
        held
    }

    /// Subterms are built before variables are read, or one of them could take the register of a
    /// variable that is still needed.
    fn put_operands(&mut self, args: &[Term], inputs: &mut Vec<Held>) -> Vec<Operand> {
        let is_built = |arg: &Term| matches!(arg, Term::Compound(..) | Term::Template(_));
        let built: Vec<Option<Held>> = args.iter().map(|arg| is_built(arg).then(|| self.put(arg, None))).collect();
        let operand = |(arg, built): (&Term, Option<Held>)| {
            let (operand, held) = match (arg, built) {
                (Term::Var(var), _) => self.variable_operand(*var),
                (Term::Constant(value), _) => (Operand::Constant(*value), None),
                (_, held) => (held.map_or(Operand::New(SCRATCH), |held| Operand::Old(held.reg)), held),
            };
            inputs.extend(held);
            operand
        };
        args.iter().zip(built).map(operand).collect()
    }

    /// Brings several terms into registers at once. Each that is `wanted` goes to its position if
    /// that register is free; the others are left out.
    pub(super) fn put_all(
        &mut self,
        args: &[Term],
        in_place: bool,
        wanted: impl Fn(&Term) -> bool,
    ) -> Vec<Option<Held>> {
        let mut held = vec![None; args.len()];
        for variables in [false, true] {
            for (position, arg) in args.iter().enumerate() {
                if matches!(arg, Term::Var(_)) == variables && wanted(arg) {
                    held[position] = Some(self.put(arg, in_place.then_some(position as Reg)));
                }
            }
        }
        held
    }
}
