//! A compiled LMNtal file: its rules, and which of them each kind of atom can wake.

use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::compiled::Compiled;
use super::graph::{Class, RuleId};
use super::load::{Checked, Loaded, load, load_pattern};
use super::modules::Stage;
use super::plan::{Joins, Op, Plan, Start, is_leaf, plan};
use super::print::Habits;
use super::rule::Rule;
use crate::diagnostic::Diagnostic;
use crate::guard::{Arithmetic, Datum, Operation, arithmetic};
use crate::syntax::Source;
use crate::term::Atom;

/// A way into the head of a rule.
pub struct Trigger {
    pub rule: RuleId,
    pub start: Start,
    /// How many membranes lie between the rule and what wakes it.
    pub depth: usize,
    pub needs_stability: bool,
    pub plan: Plan,
}

/// A rule that is not written in LMNtal.
#[derive(Clone, Copy)]
pub enum BuiltIn {
    Arithmetic(Arithmetic),
    /// These apply in a membrane that has the given rule of their module.
    CopyMembrane(RuleId),
    KillMembrane(RuleId),
}

#[derive(Default)]
pub struct ClassInfo {
    /// Positions in [`Program::triggers`].
    pub triggers: Vec<usize>,
    pub built_in: Option<BuiltIn>,
    /// The ports by whose values such atoms are looked up.
    pub indexed: Vec<usize>,
}

#[derive(Default)]
pub struct Classes {
    infos: Vec<ClassInfo>,
    ids: FxHashMap<(Datum, usize), Class>,
    /// Whether a number or a string has a class.
    has_data: bool,
    pub with_built_ins: Vec<Class>,
}

impl Classes {
    #[inline(always)]
    pub fn of(&self, datum: &Datum, arity: usize) -> Class {
        if self.has_data || matches!(datum, Datum::Symbol(_)) { self.look_up(datum, arity) } else { 0 }
    }

    fn look_up(&self, datum: &Datum, arity: usize) -> Class {
        self.ids.get(&(datum.clone(), arity)).copied().unwrap_or(0)
    }

    fn add(&mut self, datum: &Datum, arity: usize) -> &mut ClassInfo {
        self.has_data |= !matches!(datum, Datum::Symbol(_));
        let class = *self.ids.entry((datum.clone(), arity)).or_insert(self.infos.len());
        self.infos.resize_with(self.infos.len().max(class + 1), ClassInfo::default);
        &mut self.infos[class]
    }
}

impl std::ops::Index<u32> for Classes {
    type Output = ClassInfo;

    #[inline]
    fn index(&self, class: u32) -> &ClassInfo {
        &self.infos[class as usize]
    }
}

pub struct Program {
    pub source: Arc<Source>,
    pub rules: Vec<Compiled>,
    pub triggers: Vec<Trigger>,
    pub classes: Classes,
    /// The triggers that a membrane wakes, by its name. Those of a rule with an empty head are woken by any.
    membrane_triggers: FxHashMap<Option<Atom>, Vec<usize>>,
    empty_heads: Vec<usize>,
    pub modules: FxHashMap<Atom, Vec<RuleId>>,
    /// The rules that can fire for ever on the same atoms.
    pub endless: Vec<RuleId>,
    pub warnings: Vec<Diagnostic>,
    pub habits: Habits,
    pub has_index: bool,
    /// Whether a history may hold a hyperlink.
    pub remembers_hyperlinks: bool,
}

impl Program {
    pub fn compile(source: Arc<Source>, body_arithmetic: bool) -> Result<Program, Vec<Diagnostic>> {
        let Loaded { rules: checked, modules, endless, warnings } = load(&source)?;
        let classes = Classes { infos: vec![ClassInfo::default()], ..Classes::default() };
        let (rules, triggers, membrane_triggers, empty_heads) = Default::default();
        let guards = || checked.iter().map(|checked| &checked.rule.guard);
        let remembers_hyperlinks = guards().any(|guard| guard.uniq.iter().any(|operands| !operands.is_empty()))
            && guards().flat_map(|guard| &guard.steps).any(|step| matches!(step.operation, Operation::Own(_)));
        let mut program = Program {
            source,
            rules,
            triggers,
            classes,
            membrane_triggers,
            empty_heads,
            modules,
            endless,
            warnings,
            habits: Habits::of(checked.iter().flat_map(|checked| [&checked.rule.head, &checked.rule.body])),
            has_index: false,
            remembers_hyperlinks,
        };
        checked.iter().enumerate().skip(1).for_each(|(id, checked)| program.add_triggers(id, &checked.rule));
        program.add_built_ins(&checked, body_arithmetic);
        let infos = &program.classes.infos;
        program.classes.with_built_ins = (0..infos.len()).filter(|&class| infos[class].built_in.is_some()).collect();
        for triggers in program.membrane_triggers.values_mut() {
            triggers.extend(&program.empty_heads);
            triggers.sort_unstable();
        }
        program.rules = checked
            .into_iter()
            .map(|checked| Compiled::new(checked, &program.classes, &program.modules, Joins::Indexed))
            .collect();
        program.add_indexes();
        program.spare_new_membranes();
        Ok(program)
    }

    /// A head and a guard to look for in the processes of this program. It is read from `start` on.
    pub fn pattern(&self, source: &Arc<Source>, start: usize) -> Result<Compiled, Vec<Diagnostic>> {
        Ok(Compiled::pattern(load_pattern(source, start)?, source, &self.classes))
    }

    pub fn has_initial_rules(&self) -> bool {
        self.rules.iter().any(|compiled| compiled.stage != Stage::Main)
    }

    /// The triggers that a change in a membrane of this name wakes.
    #[inline]
    pub fn woken_by(&self, name: Option<Atom>) -> &[usize] {
        self.membrane_triggers.get(&name).unwrap_or(&self.empty_heads)
    }

    #[inline]
    pub fn has_empty_heads(&self) -> bool {
        !self.empty_heads.is_empty()
    }

    #[inline]
    pub fn watches_membranes(&self) -> bool {
        !self.membrane_triggers.is_empty() || self.has_empty_heads()
    }

    fn add_triggers(&mut self, id: RuleId, rule: &Rule) {
        let head = &rule.head;
        let atoms = (0..head.atoms.len())
            .filter(|&atom| !is_leaf(rule, atom))
            .map(|atom| (Start::Atom(atom), head.atoms[atom].membrane));
        let is_empty = head.atoms.is_empty() && head.membranes.len() == 1;
        let membranes =
            (usize::from(!is_empty)..head.membranes.len()).map(|membrane| (Start::Membrane(membrane), membrane));
        for (start, membrane) in atoms.chain(membranes) {
            let woken = match start {
                Start::Atom(atom) => &mut self.classes.add(&head.atoms[atom].datum, head.atoms[atom].arity).triggers,
                Start::Membrane(0) => &mut self.empty_heads,
                Start::Membrane(membrane) => self.membrane_triggers.entry(head.membranes[membrane].name).or_default(),
            };
            woken.push(self.triggers.len());
            let (depth, needs_stability) = (head.depth(membrane), rule.needs_stability());
            self.triggers.push(Trigger {
                rule: id,
                start,
                depth,
                needs_stability,
                plan: plan(rule, start, Joins::Indexed),
            });
        }
        for pattern in rule.negations.iter().map(|negation| &negation.pattern) {
            let searched = pattern.head.atoms.iter().enumerate().filter(|atom| !is_leaf(pattern, atom.0));
            searched.for_each(|(_, atom)| _ = self.classes.add(&atom.datum, atom.arity));
        }
    }

    fn add_built_ins(&mut self, rules: &[Checked], body_arithmetic: bool) {
        for atom in
            rules.iter().flat_map(|checked| &checked.rule.body.atoms).filter(|atom| body_arithmetic && atom.arity == 3)
        {
            if let Datum::Symbol(name) = atom.datum
                && let Some(function) = arithmetic(&name.name())
            {
                self.classes.add(&atom.datum, 3).built_in = Some(BuiltIn::Arithmetic(function));
            }
        }
        let is_library = |&&rule: &&RuleId| !Arc::ptr_eq(&rules[rule].source, &self.source);
        if let Some(&rule) = self.modules.get(&Atom::new("nlmem")).and_then(|rules| rules.first()).filter(is_library) {
            self.classes.add(&Datum::symbol("nlmem.copy"), 3).built_in = Some(BuiltIn::CopyMembrane(rule));
            self.classes.add(&Datum::symbol("nlmem.kill"), 2).built_in = Some(BuiltIn::KillMembrane(rule));
        }
    }

    /// What is in a new membrane goes on the agenda, and finds the matches that the membrane would. That fails only for a
    /// membrane of a head with nothing in it. Rules that wait for stability take their turns by membrane.
    fn spare_new_membranes(&mut self) {
        let mut wanted = FxHashSet::default();
        for rule in self.rules.iter().map(|compiled| &compiled.rule) {
            let is_wanted = |&membrane: &usize| rule.needs_stability() || rule.head.size_of(membrane) == (0, 0);
            wanted.extend(
                (1..rule.head.membranes.len()).filter(is_wanted).map(|membrane| rule.head.membranes[membrane].name),
            );
        }
        for Compiled { rule, woken, reuses, .. } in self.rules.iter_mut().filter(|_| self.empty_heads.is_empty()) {
            woken.retain(|&new| new == 0 || reuses[new].is_some() || wanted.contains(&rule.body.membranes[new].name));
        }
    }

    fn add_indexes(&mut self) {
        let triggered = self.triggers.iter().map(|trigger| (&self.rules[trigger.rule], &trigger.plan));
        for (compiled, plan) in triggered.chain(self.rules.iter().map(|compiled| (compiled, &compiled.search))) {
            for op in &plan.ops {
                if let Op::LookUp { port: (atom, port), .. } = *op {
                    let indexed = &mut self.classes.infos[compiled.head_classes[atom]].indexed;
                    indexed.extend(Some(port).filter(|port| !indexed.contains(port)));
                    self.has_index = true;
                }
            }
        }
    }
}
