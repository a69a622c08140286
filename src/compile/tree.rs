//! Decision trees: the paths through a sieve that calls really take, unfolded into instructions.
//!
//! The whole tree can be exponential, so a node is made when a call first reaches it, and there is
//! a cap. A leaf knows which tests have held, and runs its clause without them. Whatever is unusual
//! goes to the sieve itself, which finds the same candidates.

use super::clause::Piece;
use super::{Check, Code, FAIL, Instr, Linker, OrderKind, Pc, Reg, Sieve, Span, Spot, Survivors, Test, Value, Ways};
use crate::analysis::{FlatClause, Goal, Step, Term, VersionId};
use crate::arith::Expression;
use crate::program::Database;
use crate::term::{Functor, Tag, Word};

const MAX_NODES: usize = 512;

/// A node of a tree, as what the checks on the way to it have shown. Checks have a bit each.
#[derive(Clone, Copy)]
pub struct Node {
    version: VersionId,
    pub select: Pc,
    struck: Survivors,
    decided: u64,
    undecided: u64,
    /// The undecided equations whose variable is on the right.
    mirrored: u64,
    /// Those between two compounds that unify.
    binding: u64,
    loaded: u64,
}

enum Plan {
    Check(usize),
    /// One clause, provided that these places hold different variables.
    Clause(usize, Vec<Reg>),
    Choose(Vec<Reg>),
    Go(Pc),
}

fn bit(index: usize) -> u64 {
    if index < 64 { 1 << index } else { 0 }
}

impl Node {
    fn keeping(self, check: usize, survivors: Survivors) -> Node {
        Node { struck: self.struck | !survivors, decided: self.decided | bit(check), ..self }
    }

    fn doubting(self, check: usize, is_mirrored: bool) -> Node {
        let mirrored = self.mirrored | if is_mirrored { bit(check) } else { 0 };
        Node { undecided: self.undecided | bit(check), mirrored, ..self }
    }

    fn is_loaded(&self, sieve: &Sieve, place: Reg) -> bool {
        let arity = sieve.spots.iter().take_while(|spot| spot.cell == 0).count();
        usize::from(place).checked_sub(arity).is_none_or(|inner| self.loaded & bit(inner) != 0)
    }

    /// The place that an equation would give a value to, if it is not decided.
    fn defined_by(&self, sieve: &Sieve, index: usize) -> Option<Reg> {
        match sieve.checks[index].test {
            _ if self.binding & bit(index) != 0 => None,
            Test::Switch { place, .. } => Some(place),
            Test::Unifiable(_, right) if self.mirrored & bit(index) != 0 || !self.is_loaded(sieve, right) => {
                Some(right)
            }
            Test::Unifiable(left, _) => Some(left),
            _ => None,
        }
    }

    fn is_unbound(&self, sieve: &Sieve, place: Reg) -> bool {
        (0..sieve.checks.len())
            .any(|index| self.undecided & bit(index) != 0 && self.defined_by(sieve, index) == Some(place))
    }

    /// The variables of the call that `clause` would bind on the way to its cut, if it is sure to
    /// get there. Equations that each have a variable of their own cannot fail, and nor can a lone one that has been tried.
    fn sure_bindings(&self, sieve: &Sieve, clause: Survivors) -> Option<Vec<Reg>> {
        let is_open = |&index: &usize| sieve.checks[index].essential & clause != 0 && self.decided & bit(index) == 0;
        let (open, mut places): (Vec<usize>, _) = ((0..sieve.checks.len()).filter(is_open).collect(), Vec::new());
        if matches!(open[..], [lone] if self.binding & bit(lone) != 0) {
            return Some(places);
        }
        for index in open {
            let is_unseen = sieve.checks[index].needs & !self.loaded == 0 && self.undecided & bit(index) == 0;
            places.push(self.defined_by(sieve, index).filter(|place| !is_unseen && !places.contains(place))?);
        }
        places.retain(|&place| self.is_loaded(sieve, place));
        Some(places)
    }

    /// The checks that are worth making next, with those that may soonest commit a clause first.
    fn next_check(&self, sieve: &Sieve, left: Survivors) -> Option<usize> {
        let cutting = left & left.wrapping_neg() & sieve.neck_cuts;
        let is_open = |(index, check): &(usize, &Check)| {
            check.relevant & left != 0
                && check.needs & !self.loaded == 0
                && (self.decided | self.undecided) & bit(*index) == 0
        };
        let priority = |check: &Check| match check.test {
            Test::Switch { place: 0, .. } => 0,
            Test::Switch { .. } => 2,
            Test::Unifiable(..) => 3,
            _ => 1,
        };
        let open = sieve.checks.iter().enumerate().filter(is_open);
        open.min_by_key(|(_, check)| (check.relevant & cutting == 0, priority(check))).map(|(index, _)| index)
    }

    /// `has_bodies` says that the sieve is that of the whole clauses, and not of their heads.
    fn plan(&mut self, sieve: &Sieve, has_bodies: bool) -> Plan {
        let left = sieve.all & !self.struck;
        let first = left.trailing_zeros() as usize;
        if left.count_ones() < 2 {
            return if left == 0 { Plan::Go(FAIL) } else { Plan::Clause(first, Vec::new()) };
        }
        loop {
            if has_bodies
                && sieve.neck_cuts & bit(first) != 0
                && let Some(places) = self.sure_bindings(sieve, bit(first))
            {
                return Plan::Clause(first, places);
            }
            let Some(index) = self.next_check(sieve, left) else { break };
            *self = match sieve.checks[index].test {
                _ if bit(index) == 0 => return Plan::Go(self.select),
                Test::Switch { place, .. } | Test::Unifiable(place, _) if self.is_unbound(sieve, place) => {
                    self.doubting(index, false)
                }
                Test::Unifiable(_, place) if self.is_unbound(sieve, place) => self.doubting(index, true),
                _ => return Plan::Check(index),
            };
        }
        let unbound = sieve.checks.iter().enumerate().filter_map(|(index, check)| match check.test {
            Test::Switch { place, .. } if self.undecided & bit(index) != 0 && check.relevant & left != 0 => Some(place),
            _ => None,
        });
        if has_bodies { Plan::Choose(unbound.collect()) } else { Plan::Go(self.select) }
    }
}

impl Code {
    pub(super) fn add_root(&mut self, version: VersionId, select: Pc) {
        self.add_node(Node {
            version,
            select,
            struck: 0,
            decided: 0,
            undecided: 0,
            mirrored: 0,
            binding: 0,
            loaded: 0,
        });
    }

    fn add_node(&mut self, node: Node) -> Pc {
        self.nodes.push(node);
        self.emit(Instr::Expand { node: self.nodes.len() as u32 - 1 })
    }

    /// The sieve that the tree of `version` unfolds.
    pub fn unfolded(&self, version: VersionId) -> &Sieve {
        let selection = &self[version].selection;
        selection.heads.as_ref().unwrap_or(&selection.sieve)
    }

    fn plan(&self, node: &mut Node) -> Plan {
        let selection = &self[node.version].selection;
        match node.plan(self.unfolded(node.version), selection.heads.is_none()) {
            Plan::Check(_) if selection.nodes >= MAX_NODES => Plan::Go(node.select),
            plan => plan,
        }
    }
}

impl Linker {
    /// Makes the instruction for a node that a call has reached for the first time, and puts it at `pc`.
    pub fn expand(&mut self, database: &Database, node: u32, pc: Pc) {
        let mut node = self.code.nodes[node as usize];
        let Node { version, select, struck, .. } = node;
        self.code[version].selection.nodes += 1;
        self.code.instrs[pc as usize] = match self.code.plan(&mut node) {
            Plan::Check(index) => self.switch(database, node, index),
            Plan::Go(to) => Instr::Jump { to },
            Plan::Clause(index, places) => {
                let then = self.leaf(database, node, index);
                self.if_distinct(node, &places, then)
            }
            Plan::Choose(places) => {
                let choose = Instr::Choose { version, select, candidates: self.code.unfolded(version).all & !struck };
                match places.len() {
                    0 | 1 => choose,
                    _ => {
                        let then = self.code.emit(choose);
                        self.if_distinct(node, &places, then)
                    }
                }
            }
        };
    }

    fn if_distinct(&self, node: Node, places: &[Reg], then: Pc) -> Instr {
        let (mut spots, known) = ([Spot::default(); 5], &self.code.unfolded(node.version).spots);
        if !(2..=spots.len()).contains(&places.len()) {
            return Instr::Jump { to: if places.len() < 2 { then } else { node.select } };
        }
        spots.iter_mut().zip(places).for_each(|(spot, &place)| *spot = known[usize::from(place)]);
        Instr::Distinct { count: places.len() as u8, spots, then, select: node.select }
    }

    /// Where to go with this much known.
    fn edge(&mut self, database: &Database, mut node: Node) -> Pc {
        match self.code.plan(&mut node) {
            Plan::Go(pc) => pc,
            Plan::Clause(index, places) if places.len() < 2 => self.leaf(database, node, index),
            _ => self.code.add_node(node),
        }
    }

    fn switch(&mut self, database: &Database, node: Node, index: usize) -> Instr {
        let sieve = self.code.unfolded(node.version);
        let (Check { relevant, test, .. }, spots) = (sieve.checks[index].clone(), sieve.spots.clone());
        let (spot, select) = (|place: Reg| spots[usize::from(place)], node.select);
        let keep = |linker: &mut Linker, survivors| linker.edge(database, node.keeping(index, survivors));
        let doubt = |linker: &mut Linker, is_mirrored| linker.edge(database, node.doubting(index, is_mirrored));
        match test {
            Test::Switch { place, cases, open } => {
                let (other, unbound) = (keep(self, open), doubt(self, false));
                let has_boxes = cases.iter().any(|case| case.key.tag() == Tag::Boxed);
                let (mut list, mut targets) = (other, Vec::new());
                for case in cases.iter().filter(|case| case.survivors & relevant & !node.struck != 0) {
                    let known = Node { loaded: node.loaded | case.loaded, ..node.keeping(index, case.survivors) };
                    match self.edge(database, known) {
                        target if case.key == Functor::LIST.header() => list = target,
                        target => targets.push((case.key, target)),
                    }
                }
                let cases = Span { start: self.code.cases.len() as u32, len: targets.len() as u16 };
                self.code.cases.extend(targets);
                Instr::Switch { at: spot(place), to: place, list, unbound, other, select, cases, has_boxes }
            }
            Test::Unifiable(left, right) => {
                let (same, clash) = (keep(self, !0), keep(self, !relevant));
                let unbound = [doubt(self, false), doubt(self, true)];
                let open = self.code.emit(Instr::Jump { to: select });
                self.code.add_node(Node { binding: node.binding | bit(index), ..node.doubting(index, false) });
                Instr::SwitchOnEquality { left: spot(left), right: spot(right), same, clash, unbound, open }
            }
            Test::Type(place, kinds) => {
                let (yes, no, unbound) = (keep(self, !0), keep(self, !relevant), doubt(self, false));
                Instr::SwitchOnType { kinds, at: spot(place), yes, no, unbound }
            }
            Test::Order(left, right, survivors) => {
                let kind = if survivors[0] == survivors[2] { OrderKind::Identity } else { OrderKind::Standard };
                switch_on_order(kind, [left, right], self.ways(database, node, index, survivors), spot)
                    .unwrap_or(Instr::Jump { to: select })
            }
            Test::Compare(sides, survivors) => {
                let ways = self.ways(database, node, index, survivors);
                let operands = operand(&sides.left).zip(operand(&sides.right));
                let simple = operands
                    .and_then(|(left, right)| switch_on_order(OrderKind::Arithmetic, [left, right], ways, spot));
                simple.unwrap_or(Instr::SwitchOnExpressions { check: index as u8, version: node.version, ways })
            }
        }
    }

    fn ways(&mut self, database: &Database, node: Node, check: usize, survivors: [Survivors; 3]) -> Ways {
        let mut ways = [self.edge(database, node.doubting(check, false)); 4];
        for index in 0..3 {
            ways[index] = match survivors[..index].iter().position(|&earlier| earlier == survivors[index]) {
                Some(same) => ways[same],
                None => self.edge(database, node.keeping(check, survivors[index])),
            };
        }
        ways
    }

    /// The code for a clause that is the only one left to try.
    fn leaf(&mut self, database: &Database, node: Node, index: usize) -> Pc {
        let (version, selection) = (node.version, &self.code[node.version].selection);
        let flat = self.analysis[version].clauses[index].clone();
        let dropped = if selection.heads.is_some() || self.analysis.keeps_text {
            0
        } else {
            needless_steps(&selection.sieve, node, index, &flat)
        };
        let entry = match selection.variants.get(&(index, dropped)) {
            _ if dropped == 0 => self.code.clauses[selection.first_clause + index],
            Some(&entry) => entry,
            None => {
                let is_cut = |step: &Step| matches!(step.goal, Goal::Cut);
                let keeps_cut = flat.body.iter().position(is_cut).is_some_and(|cut| dropped & bit(cut) == 0);
                let neck_cut = keeps_cut && selection.sieve.neck_cuts & bit(index) != 0;
                let entry = self.clause(database, version, &without(&flat, dropped), Piece::of_clause(neck_cut));
                self.code[version].selection.variants.insert((index, dropped), entry);
                entry
            }
        };
        self.past_known_constants(node, &flat, entry)
    }

    /// Skips the first instructions of a clause, while they match what a switch has found.
    fn past_known_constants(&self, node: Node, flat: &FlatClause, mut entry: Pc) -> Pc {
        let checks = self.code.unfolded(node.version).checks.iter().enumerate();
        let is_known = |reg: Reg, value: Word| {
            let is_switch = |check: &Check| matches!(check.test, Test::Switch { place, .. } if place == reg);
            flat.head.get(usize::from(reg)) == Some(&Term::Constant(value))
                && checks.clone().any(|(index, check)| node.decided & bit(index) != 0 && is_switch(check))
        };
        while matches!(self.code.instrs[entry as usize], Instr::GetConstant { reg, value } if is_known(reg, value)) {
            entry += 1;
        }
        entry
    }
}

/// The tests that have held, and then a cut that has nothing to remove.
fn needless_steps(sieve: &Sieve, node: Node, clause: usize, flat: &FlatClause) -> u64 {
    let held = sieve.tests.iter().filter(|test| test.0 == bit(clause) && node.decided & bit(test.2) != 0);
    let tests = held.fold(0, |steps, test| steps | bit(test.1));
    let is_needed = |(index, step): &(usize, &Step)| tests & bit(*index) == 0 && !matches!(step.goal, Goal::Unify);
    match flat.body.iter().enumerate().find(is_needed) {
        Some((cut, Step { goal: Goal::Cut, .. })) if sieve.neck_cuts & bit(clause) != 0 => tests | bit(cut),
        _ => tests,
    }
}

fn without(flat: &FlatClause, dropped: u64) -> FlatClause {
    let kept = flat.body.iter().enumerate().filter(|(index, _)| dropped & bit(*index) == 0);
    let body: Vec<Step> = kept.map(|(_, step)| step.clone()).collect();
    let mut level = None;
    body.iter().for_each(|step| step.each_var(&mut |var| level = level.or(flat.level.filter(|&own| own == var))));
    FlatClause { body, level, ..flat.clone() }
}

fn operand(expression: &Expression) -> Option<Value> {
    match *expression {
        Expression::Input(place) => Some(Value::Place(place as Reg)),
        Expression::Int(value) => Word::try_int(value).map(Value::Constant),
        _ => None,
    }
}

fn switch_on_order(kind: OrderKind, operands: [Value; 2], ways: Ways, spot: impl Fn(Reg) -> Spot) -> Option<Instr> {
    let [less, equal, greater, undecided] = ways;
    Some(match operands {
        [Value::Place(left), Value::Place(right)] => {
            Instr::SwitchOnOrder { kind, left: spot(left), right: spot(right), ways }
        }
        [Value::Place(left), Value::Constant(right)] => {
            Instr::SwitchOnConstantOrder { kind, left: spot(left), right, ways }
        }
        [Value::Constant(right), Value::Place(left)] => {
            Instr::SwitchOnConstantOrder { kind, left: spot(left), right, ways: [greater, equal, less, undecided] }
        }
        _ => return None,
    })
}
