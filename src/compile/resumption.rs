//! The code that a waiting goal resumes at once its suspension has become a continuation frame.
//!
//! It is made once for each goal of the text: it pops the state and the arguments, and runs the goal unless that is
//! done. The goal then returns to the next frame, as any other does, so machine code runs the whole chain.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::clause::Piece;
use super::{Instr, Linker, Op, PROCEED, Pc, Reg, SCRATCH, SiteId, Span};
use crate::analysis::{FlatClause, Goal, Step, Template, Term, Var, VersionId};
use crate::arith::Expression;
use crate::program::{Class, Database};
use crate::term::{Functor, Heap, Word};

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Waiter {
    Builtin(SiteId),
    Call(VersionId),
    Ground(VersionId),
    If(SiteId),
}

#[derive(Clone, Default)]
pub struct Resumptions {
    goals: FxHashMap<Waiter, Pc>,
    /// By where the clause goes on, and the registers that it has saved.
    returns: FxHashMap<(Pc, u32, u16), Pc>,
}

impl Linker {
    /// Where the frame of a goal with `arity` arguments resumes. The goal is passed over if its state is `done`.
    pub fn resume_goal(&mut self, database: &Database, goal: Waiter, arity: usize, done: Word) -> Pc {
        if let Some(&pc) = self.resumptions.goals.get(&goal) {
            return pc;
        }
        let branches = if let Waiter::If(site) = goal { self.resumption(database, site) } else { PROCEED };
        let (entry, state) = (self.code.here(), arity as Reg);
        if self.analysis.keeps_text {
            let site = self.code.add_site(super::Site::bare(Op::Resumed, None));
            self.code.emit(Instr::Trace { site });
        }
        let saved = self.code.span(&std::iter::once(state).chain(0..state).collect::<Vec<_>>());
        self.code.emit(Instr::Pop { saved, drains: false, has_waited: true });
        self.skip_if(state, done);
        self.code.register_count = self.code.register_count.max(arity + 1);
        match goal {
            Waiter::Call(version) => _ = self.code.emit(Instr::Execute { version, recursive: false }),
            Waiter::Ground(version) => _ = self.code.emit(Instr::ExecuteGround { version }),
            Waiter::If(_) => _ = self.code.emit(Instr::Jump { to: branches }),
            Waiter::Builtin(site) => {
                let flat = self.clause_of(database, site, arity);
                self.clause(database, self.code[site].version, &flat, Piece::Goal);
            }
        }
        self.resumptions.goals.insert(goal, entry);
        entry
    }

    fn skip_if(&mut self, reg: Reg, value: Word) {
        let (next, cases) = (self.code.here() + 1, Span { start: self.code.cases.len() as u32, len: 1 });
        self.code.cases.push((value, PROCEED));
        let (at, to, has_boxes) = (reg.into(), SCRATCH, false);
        self.code.emit(Instr::Switch {
            at,
            to,
            list: next,
            unbound: next,
            other: next,
            select: next,
            cases,
            has_boxes,
        });
    }

    /// The goal of a site, as a clause over the arguments of its suspension.
    fn clause_of(&self, database: &Database, site: SiteId, arity: usize) -> FlatClause {
        let (site, head) = (&self.code[site], (0..arity).map(|index| Term::Var(Var(index))).collect::<Vec<_>>());
        let (id, args) = match site.op {
            Op::Is(ref value) => {
                (database.builtins.find(Functor::named("is", 2)), vec![head[arity - 1].clone(), term_of(value, arity)])
            }
            Op::Compare(id, _, ref sides) => {
                (Some(id), vec![term_of(&sides.left, arity), term_of(&sides.right, arity)])
            }
            Op::Builtin { id, .. } | Op::Backward(id) | Op::Overridable(id) => (Some(id), head.clone()),
            _ => (None, Vec::new()),
        };
        let waits_for_either_side = matches!(site.op, Op::Builtin { id, ground_inputs: false } if database.builtins[id].class == Class::Conversion);
        let step = Step {
            args,
            place: site.place.clone(),
            ground: !waits_for_either_side,
            backward: matches!(site.op, Op::Backward(_)),
            ..Step::bare(id.map_or(Goal::Fail, Goal::Builtin))
        };
        let names = (0..arity).map(|index| site.names.get(index).cloned().flatten()).collect();
        FlatClause { head, body: vec![step], level: None, names, place: None, order: 0 }
    }

    /// Where the frame resumes that leads from a drain back to `resume`. It has `skipped` fields, and then the `live`
    /// registers. The drain is made again, since a goal that lacks an input may have waited anew.
    pub fn resume_clause(&mut self, resume: Pc, skipped: usize, live: Span) -> Pc {
        let code = &mut self.code;
        *self.resumptions.returns.entry((resume, live.start, live.len)).or_insert_with(|| {
            let is_drain = matches!(code.instrs[resume as usize - 1], Instr::Drain { live: own, .. } if own.range() == live.range());
            let to = match code.instrs[resume as usize] {
                // With nothing waiting, the call can take its decision tree.
                Instr::Select { version } => code.entry(version),
                _ => resume - Pc::from(is_drain),
            };
            let saved = code.span(&[&vec![SCRATCH; skipped][..], &code.registers[live.range()]].concat());
            let entry = code.emit(Instr::Pop { saved, drains: false, has_waited: false });
            code.emit(Instr::Jump { to });
            let cuts = code.precedes_cut(resume);
            code.before_cuts.extend(cuts.then_some(entry..entry + 1));
            entry
        })
    }
}

/// An expression as the compiler takes it, with a variable for each input.
fn term_of(expression: &Expression, arity: usize) -> Term {
    fn convert(heap: &mut Heap, term: Word) -> Term {
        match heap.functor(term) {
            _ if term.is_var() => Term::Var(Var(term.address())),
            _ if !term.is_pointer() => Term::Constant(term),
            Some(functor) => {
                Term::Compound(functor, heap.slots(term).map(|slot| convert(heap, heap.at(slot))).collect())
            }
            None => {
                Term::Template(Arc::new(Template { stored: heap.store(term), key: heap.key(term), holes: Vec::new() }))
            }
        }
    }
    let mut heap = Heap::default();
    let inputs = heap.vars(arity);
    let term = expression.to_term(&mut heap, &inputs);
    convert(&mut heap, term)
}
