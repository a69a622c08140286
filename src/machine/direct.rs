//! The steps that machine code calls directly: built-ins, arithmetic on any numbers, and known meta-calls.
//!
//! They are the outer loop's steps for the case that nothing waits, and charge the same work.

use super::bags::Bags;
use super::context::{Allowance, Context, Host, Standing};
use super::scheduler::is_anything_waiting;
use super::vm::{cost, instantiate};
use super::{Builtin, Limits, Stop};
use crate::arith::Calculator;
use crate::compile::{Instr, Linker, Moment, Op, Pc, Site, SiteId, Stuck, spread};
use crate::native::{Direct, Lent, Stepped};
use crate::program::{BuiltinId, Database};
use crate::term::{Heap, Word};

/// The most inputs that a step takes.
const INPUTS: usize = 12;

pub struct Steps<'m> {
    pub linker: &'m Linker,
    pub builtins: &'m [Builtin],
    pub database: &'m mut Database,
    pub host: &'m mut Host,
    pub calculator: &'m mut Calculator,
    pub limits: &'m Limits,
    pub allowance: &'m Allowance,
    pub bags: &'m mut Bags,
    /// Whether no coroutine is due, and only a failure can take back what is being done.
    pub is_calm: bool,
    /// The moment at which the fuel will be gone.
    pub horizon: Moment,
    /// How much fuel went on work that is no reduction.
    pub charged: usize,
    /// Why a goal gave no outcome, for the outer loop to deal with.
    pub stop: Option<(SiteId, Stop)>,
}

impl Direct for Steps<'_> {
    fn step(&mut self, pc: Pc, lent: Lent<'_>) -> Stepped {
        match self.linker.code.instrs[pc as usize] {
            Instr::Meta { site } => self.call_closure(site, lent).map_or(Stepped::Stuck, Stepped::Next),
            Instr::PutTemplate { to, template } => {
                lent.regs[usize::from(to)] = instantiate(lent.heap, lent.regs, &self.linker.code, template);
                Stepped::Next(pc + 1)
            }
            instr => match instr.site() {
                Some(site) if self.is_calm && lent.heap.woken.is_empty() && !is_anything_waiting(lent.heap) => {
                    self.run(site, lent)
                }
                _ => Stepped::Stuck,
            },
        }
    }
}

impl Steps<'_> {
    #[inline(always)]
    fn call_closure(&mut self, site: SiteId, Lent { heap, regs, fuel }: Lent<'_>) -> Option<Pc> {
        let Op::Meta { module, arity, .. } = self.linker.code[site].op else { return None };
        let (module, closure) = heap.unqualified(module, regs[0]);
        let moment = Moment { now: self.horizon.now.wrapping_add_signed(-*fuel), ..self.horizon };
        let version = self.linker.callees.get(site, module, heap.functor(closure)?, moment).filter(|_| *fuel > 0)?;
        *fuel -= 1;
        spread(heap, regs, closure, arity);
        Some(self.linker.code.entry(version))
    }

    #[inline(always)]
    fn run(&mut self, id: SiteId, mut lent: Lent<'_>) -> Stepped {
        let (site, mut args) = (&self.linker.code[id], [Word::NIL; INPUTS]);
        let Some(args) = args.get_mut(..site.inputs.len.into()) else { return Stepped::Stuck };
        for (arg, &reg) in args.iter_mut().zip(&self.linker.code.registers[site.inputs.range()]) {
            *arg = lent.heap.deref(lent.regs[usize::from(reg)]);
        }
        let stepped = match site.op {
            Op::Builtin { id, .. } => self.call_builtin(site, id, args, &mut lent),
            _ if args.iter().any(|arg| arg.is_var()) => Ok(Stepped::Stuck),
            _ => self.calculate(site, args, &mut lent),
        };
        stepped.unwrap_or_else(|stop| {
            self.stop = Some((id, stop));
            Stepped::Stuck
        })
    }

    #[inline(always)]
    fn call_builtin(
        &mut self,
        site: &Site,
        id: BuiltinId,
        args: &[Word],
        lent: &mut Lent<'_>,
    ) -> Result<Stepped, Stop> {
        if !self.database.builtins[id].is_direct {
            return Ok(Stepped::Stuck);
        }
        let (start, function) = (cost::Start::of(lent.heap), self.builtins[id.index()]);
        let (mut context, bags) = self.context(lent.heap, !matches!(site.stuck, Stuck::Drain));
        let outcome = match function {
            Builtin::Plain(function) => function(&mut context, args),
            Builtin::Collecting(function) => function(&mut context, bags, args),
            Builtin::Control(_) => return Ok(Stepped::Stuck),
        };
        self.charge(lent, start.builtin(lent.heap));
        Ok(match outcome? {
            true if matches!(function, Builtin::Collecting(_)) => Stepped::Collected(site.on_true),
            true => Stepped::Next(site.on_true),
            false => Stepped::Next(site.on_false),
        })
    }

    #[inline(always)]
    fn calculate(&mut self, site: &Site, args: &[Word], lent: &mut Lent<'_>) -> Result<Stepped, Stop> {
        self.calculator.ahead = false;
        let next = match &site.op {
            Op::Is(expression) => expression.value(self.calculator, lent.heap, args).map(|value| {
                lent.regs[usize::from(site.result)] = value;
                let work = std::mem::take(&mut self.calculator.work);
                self.charge(lent, work);
                site.on_true
            }),
            Op::Compare(_, orders, sides) => sides
                .order(self.calculator, lent.heap, args)
                .map(|order| if orders.accept_numbers(order) { site.on_true } else { site.on_false }),
            _ => return Ok(Stepped::Stuck),
        };
        next.map(Stepped::Next).map_err(|fault| self.context(lent.heap, false).0.arithmetic_error(fault))
    }

    #[inline(always)]
    fn context<'s>(&'s mut self, heap: &'s mut Heap, may_wait: bool) -> (Context<'s>, &'s mut Bags) {
        let Steps { database, host, calculator, limits, allowance, bags, .. } = self;
        let standing = Standing { is_ahead: false, may_wait };
        (Context { heap, database, host, calculator, limits, allowance, standing }, bags)
    }

    #[inline(always)]
    fn charge(&mut self, lent: &mut Lent<'_>, work: usize) {
        *lent.fuel -= work as i64;
        self.charged += work;
    }
}
