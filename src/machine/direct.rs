//! The steps that machine code calls directly: built-ins, arithmetic on any numbers, known meta-calls and lookups.
//!
//! They are the outer loop's steps for the case that nothing waits, and charge the same work.

use super::agenda::is_anything_waiting;
use super::bags::Bags;
use super::constraints::is_coroutining;
use super::context::{Allowance, Context, Host, Standing};
use super::select::{only_match, unify_head};
use super::vm::{cost, instantiate};
use super::{Builtin, Limits, Outcome};
use crate::analysis::VersionId;
use crate::arith::Calculator;
use crate::compile::{FAIL, Instr, Linker, Occasion, Op, PROCEED, Pc, Site, SiteId, Stuck, is_table, spread};
use crate::native::{Direct, Lent, Stepped};
use crate::program::{BuiltinId, Class, Database, Signature};
use crate::term::{Heap, Tag, Word};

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
    /// Whether nothing is traced, no coroutine is due, and only a failure can take back what is being done.
    pub is_calm: bool,
    /// Whether other machines may have a part of the search, so that a side effect must await its turn.
    pub is_shared: bool,
    /// The moment at which the fuel will be gone.
    pub horizon: Occasion,
    /// How much fuel went on work that is no reduction.
    pub charged: usize,
    /// How many side effects there have been.
    pub effects: u64,
    /// A goal that has run, but has stopped or has outdated the code. The outer loop must deal with that.
    pub unfinished: Option<(SiteId, Outcome)>,
}

impl Direct for Steps<'_> {
    fn step(&mut self, pc: Pc, mut lent: Lent<'_>) -> Stepped {
        match self.linker.code.instrs[pc as usize] {
            Instr::Meta { site } => self.charging(cost::CLOSURE, lent, |steps, lent| steps.call_closure(site, lent)),
            Instr::Late { site } => self.charging(cost::LOOKUP, lent, |steps, lent| steps.look_up(site, lent)),
            Instr::SelectIndexed { version } => {
                self.charging(cost::LOOKUP, lent, |steps, lent| steps.select(version, lent))
            }
            Instr::PutTemplate { to, template } => {
                let start = cost::Start::of(lent.heap);
                lent.regs[usize::from(to)] = instantiate(lent.heap, lent.regs, &self.linker.code, template);
                self.charge(start.copy(lent.heap), &mut lent);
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
    /// Takes a step that costs `work`, unless it has to be left to the outer loop.
    #[inline(always)]
    fn charging(
        &mut self,
        work: usize,
        mut lent: Lent<'_>,
        step: impl FnOnce(&mut Self, Lent<'_>) -> Option<Pc>,
    ) -> Stepped {
        let next = step(self, Lent { heap: lent.heap, regs: lent.regs, fuel: lent.fuel });
        next.inspect(|_| self.charge(work, &mut lent)).map_or(Stepped::Stuck, Stepped::Next)
    }

    #[inline(always)]
    fn call_closure(&mut self, site: SiteId, Lent { heap, regs, fuel }: Lent<'_>) -> Option<Pc> {
        let Op::Meta { module, arity, .. } = self.linker.code[site].op else { return None };
        let (module, closure) = heap.unqualified(module, regs[0]);
        let moment = Occasion { now: self.horizon.now.wrapping_add_signed(-*fuel), ..self.horizon };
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
        match site.op {
            Op::Builtin { id: builtin, .. } => self.call_builtin(id, site, builtin, args, &mut lent),
            Op::Backward(builtin) => self.convert_backward(id, builtin, [args[0], args[1]], &mut lent),
            Op::Is(_) | Op::Compare(..) if !args.iter().any(|arg| arg.is_var()) => self.calculate(id, args, &mut lent),
            _ => Stepped::Stuck,
        }
    }

    #[inline(always)]
    fn call_builtin(
        &mut self,
        id: SiteId,
        site: &Site,
        builtin: BuiltinId,
        args: &[Word],
        lent: &mut Lent<'_>,
    ) -> Stepped {
        let Signature { is_direct, class, .. } = self.database.builtins[builtin];
        if !is_direct || class == Class::Effect && self.is_shared {
            return Stepped::Stuck;
        }
        let (start, function) = (cost::Start::of(lent.heap), self.builtins[builtin.index()]);
        let (mut context, bags) = self.context(lent.heap, !matches!(site.stuck, Stuck::Drain));
        let outcome = match function {
            Builtin::Plain(function) => function(&mut context, args),
            Builtin::Collecting(function) => function(&mut context, bags, args),
            Builtin::Control(_) => return Stepped::Stuck,
        };
        self.charge(start.builtin(lent.heap), lent);
        match outcome {
            Ok(holds) if class != Class::Effect || self.database.mentions == self.linker.mentions => {
                let next = if holds { site.on_true } else { site.on_false };
                self.effects += u64::from(class == Class::Effect);
                let is_effect = class == Class::Effect || holds && matches!(function, Builtin::Collecting(_));
                if is_effect { Stepped::Effect(next) } else { Stepped::Next(next) }
            }
            outcome => self.hand_over(id, outcome),
        }
    }

    /// The input is made in a new variable, as a goal to the right may have bound it. Here none has.
    #[inline(never)]
    fn convert_backward(
        &mut self,
        id: SiteId,
        builtin: BuiltinId,
        mut args: [Word; 2],
        lent: &mut Lent<'_>,
    ) -> Stepped {
        let input = usize::from(!self.database.builtins[builtin].is_input(0));
        if args[input].tag() != Tag::Var || lent.heap.first_var(args[1 - input]).is_some() {
            return Stepped::Stuck;
        }
        let (given, private) = (args[input], lent.heap.var());
        args[input] = private;
        let stepped = self.call_builtin(id, &self.linker.code[id], builtin, &args, lent);
        lent.heap.unify(private, given);
        stepped
    }

    /// A call of a large dynamic predicate of facts, if it leaves no choice.
    #[inline(never)]
    fn look_up(&mut self, site: SiteId, Lent { heap, regs, fuel }: Lent<'_>) -> Option<Pc> {
        let Op::Late(key, schedule) = self.linker.code[site].op else { return None };
        let is_plain = self.binds_quietly(heap) && *fuel > 0 && schedule == self.database.flags.schedule;
        let table = self.database.predicate(key).filter(|found| is_plain && found.dynamic && is_table(found))?;
        let args = &regs[..key.functor.arity()];
        let fact = only_match(table, heap, args)?;
        *fuel -= 1;
        Some(if fact.is_some_and(|fact| unify_head(heap, fact, args).is_some()) { PROCEED } else { FAIL })
    }

    /// The same for a large static predicate.
    #[inline(never)]
    fn select(&mut self, version: VersionId, Lent { heap, regs, .. }: Lent<'_>) -> Option<Pc> {
        let procedure = &self.linker.code[version];
        let predicate =
            procedure.indexed.as_ref().filter(|_| procedure.declared.is_none() && self.binds_quietly(heap))?;
        let args = &regs[..procedure.arity];
        match only_match(predicate, heap, args)? {
            Some(rule) if !rule.is_fact => procedure.selection.indexed.get(&rule.order).map(|compiled| compiled.0),
            Some(fact) if unify_head(heap, fact, args).is_some() => Some(PROCEED),
            _ => Some(FAIL),
        }
    }

    /// Whether no coroutine can be due after a binding.
    fn binds_quietly(&self, heap: &Heap) -> bool {
        self.is_calm && heap.woken.is_empty() && !is_coroutining(heap)
    }

    #[inline(never)]
    fn calculate(&mut self, id: SiteId, args: &[Word], lent: &mut Lent<'_>) -> Stepped {
        let site = &self.linker.code[id];
        (self.calculator.ahead, self.calculator.work) = (false, 0);
        let next = match &site.op {
            Op::Is(expression) if let Some(value) = expression.float(lent.heap, args) => {
                lent.regs[usize::from(site.result)] = lent.heap.float(value);
                Ok(site.on_true)
            }
            Op::Is(expression) => expression.value(self.calculator, lent.heap, args).map(|value| {
                lent.regs[usize::from(site.result)] = value;

                site.on_true
            }),
            Op::Compare(_, orders, sides) => sides
                .order(self.calculator, lent.heap, args)
                .map(|order| if orders.accept_numbers(order) { site.on_true } else { site.on_false }),
            _ => return Stepped::Stuck,
        };
        self.charge(if next.is_ok() { self.calculator.work } else { 0 }, lent);
        next.map(Stepped::Next).unwrap_or_else(|fault| {
            let stop = self.context(lent.heap, false).0.arithmetic_error(fault);
            self.hand_over(id, Err(stop))
        })
    }

    #[cold]
    fn hand_over(&mut self, site: SiteId, outcome: Outcome) -> Stepped {
        self.unfinished = Some((site, outcome));
        Stepped::Stuck
    }

    #[inline(always)]
    fn context<'s>(&'s mut self, heap: &'s mut Heap, may_wait: bool) -> (Context<'s>, &'s mut Bags) {
        let Steps { database, host, calculator, limits, allowance, bags, .. } = self;
        let standing = Standing { is_ahead: false, may_wait };
        (Context { heap, database, host, calculator, limits, allowance, standing }, bags)
    }

    #[inline(always)]
    fn charge(&mut self, work: usize, lent: &mut Lent<'_>) {
        *lent.fuel -= work as i64;
        self.charged += work;
    }
}
