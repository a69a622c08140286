//! Match plans. A head has one for each of its atoms and membranes that a change can start from.
//!
//! A plan follows links wherever it can, looks an atom up by a value or a hyperlink where the guard joins on one,
//! searches only for the first atom of any other piece, and tests each constant of the guard as soon as it has it.

use super::flatten::End;
use super::rule::{Rule, Takes};
use crate::guard::{Datum, Instruction, Operation, Slot};
use crate::term::Atom;

/// Numbers are positions in the head. Membrane 0 holds the rule.
#[derive(Clone, Debug)]
#[repr(u8)]
pub enum Op {
    /// The atom at the other end of a port must be this one, by that port.
    Follow {
        from: (usize, usize),
        to: (usize, usize),
        name: Datum,
        arity: usize,
    },
    Joined((usize, usize), (usize, usize)),
    /// An atom that was found by a link must be in this membrane, or else tells which that is.
    Inside {
        atom: usize,
        membrane: usize,
        binds: bool,
    },
    Parent {
        child: usize,
        parent: usize,
        binds: bool,
    },
    Membrane(Fit),
    Distinct {
        atom: usize,
        rivals: Vec<usize>,
    },
    /// Reads constants, and then runs steps of the guard.
    Guard(Vec<Reading>, Vec<Instruction>),
    SearchAtom(usize),
    /// Finds an atom by the value on one of its ports. `is_placed` if its membrane is known.
    LookUp {
        port: (usize, usize),
        key: Key,
        is_placed: bool,
    },
    SearchMembrane(Fit),
    /// The constants on these ports are none of the atoms of the head.
    Apart(Vec<(usize, usize)>),
    /// Marks all that has been matched, and finds the ground structures.
    Claim,
    /// The pattern of this negative condition is not there.
    Absent(usize),
    /// Finds the end inside a process context of one of its listed links.
    Listed {
        context: usize,
        link: usize,
    },
    /// A process context without a bundle has no other free links.
    Closed(usize),
}

/// What a membrane must be like to match one of the head.
#[derive(Clone, Debug)]
pub struct Fit {
    pub membrane: usize,
    pub name: Option<Atom>,
    /// Those that it must differ from.
    pub rivals: Vec<usize>,
    pub may_have_rules: bool,
    /// How many atoms and membranes it holds, if the head tells.
    pub size: Option<(usize, usize)>,
}

/// The constant on a port, which must be in this membrane, goes to a slot.
#[derive(Clone, Copy, Debug)]
pub struct Reading {
    pub port: (usize, usize),
    pub membrane: usize,
    pub slot: Slot,
}

/// Where the value to look up comes from.
#[derive(Clone, Copy, Debug)]
pub enum Key {
    Slot(Slot),
    /// The atom beyond this port. Equal ground structures start with the same one.
    Beyond((usize, usize)),
}

/// Whether a plan may ask for an index.
#[derive(Clone, Copy, PartialEq)]
pub enum Joins {
    Indexed,
    Scanned,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Start {
    Atom(usize),
    Membrane(usize),
}

#[derive(Clone, Default)]
pub struct Plan {
    pub ops: Vec<Op>,
}

/// An atom of arity 1 on a port of another needs no plan: when it changes, so does that port.
pub fn is_leaf(rule: &Rule, atom: usize) -> bool {
    let atoms = &rule.head.atoms;
    let Some(&End::Port(other, _)) = rule.partners.get(&End::Port(atom, 0)) else { return false };
    atoms[atom].arity == 1 && atoms[atom].membrane == atoms[other].membrane && (atoms[other].arity > 1 || other < atom)
}

struct Planner<'a> {
    rule: &'a Rule,
    ops: Vec<Op>,
    atoms: Vec<bool>,
    membranes: Vec<bool>,
    slots: Vec<bool>,
    /// The steps of the guard that have not been run.
    late: Vec<usize>,
    joins: Joins,
}

pub fn plan(rule: &Rule, start: Start, joins: Joins) -> Plan {
    let (atoms, membranes) = (vec![false; rule.head.atoms.len()], vec![false; rule.head.membranes.len()]);
    let (slots, late) = (vec![false; rule.guard.slots], (0..rule.guard.steps.len()).collect());
    let mut planner = Planner { rule, ops: Vec::new(), atoms, membranes, slots, late, joins };
    planner.membranes[0] = true;
    match start {
        Start::Atom(atom) => planner.piece(atom, rule.head.atoms[atom].membrane != 0),
        Start::Membrane(0) => {}
        Start::Membrane(membrane) => planner.found_membrane(membrane),
    }
    while planner.search() {}
    planner.finish()
}

impl Planner<'_> {
    fn search(&mut self) -> bool {
        let head = &self.rule.head;
        let is_open = |&atom: &usize| !self.atoms[atom] && !is_leaf(self.rule, atom);
        let searchable =
            (0..self.atoms.len()).filter(is_open).filter(|&atom| self.membranes[head.atoms[atom].membrane]);
        // A membrane of the head mostly holds few atoms, and their links may lead to the rest. List cells are many.
        let cost = |&atom: &usize| {
            (head.atoms[atom].membrane == 0, head.atoms[atom].datum == Datum::Symbol(crate::term::atoms::DOT))
        };
        if let Some((port, key, forecast)) = (0..self.atoms.len()).filter(is_open).find_map(|atom| self.join(atom)) {
            self.guard(Vec::new(), Vec::from_iter(forecast));
            self.ops.push(Op::LookUp { port, key, is_placed: self.membranes[head.atoms[port.0].membrane] });
            self.piece(port.0, true);
        } else if let Some(atom) = searchable.min_by_key(cost) {
            self.ops.push(Op::SearchAtom(atom));
            self.piece(atom, false);
        } else if let Some(membrane) = (0..self.membranes.len()).find(|&membrane| !self.membranes[membrane]) {
            self.ops.push(Op::SearchMembrane(self.fit(membrane)));
            self.membranes[membrane] = true;
        } else {
            return false;
        }
        true
    }

    /// The slot of the context on a port, if it has that one link.
    fn slot_on(&self, (atom, port): (usize, usize)) -> Option<Slot> {
        let &End::Context(context, _) = self.rule.partners.get(&End::Port(atom, port))? else { return None };
        let (Takes::Constant(slot) | Takes::Ground(slot)) = self.rule.takes[context] else { return None };
        (self.rule.head.contexts[context].links == 1).then_some(slot)
    }

    /// A port of `atom` whose value the guard settles by now, where to get that value, and a step that has to work it out.
    fn join(&self, atom: usize) -> Option<((usize, usize), Key, Option<Instruction>)> {
        let ports = |atom: usize| (0..self.rule.head.atoms[atom].arity).map(move |port| (atom, port));
        let key = |slot: Slot| {
            let mut found = (0..self.atoms.len()).filter(|&atom| self.atoms[atom]).flat_map(ports);
            self.slots[slot]
                .then_some(Key::Slot(slot))
                .or_else(|| found.find(|&port| self.slot_on(port) == Some(slot)).map(Key::Beyond))
        };
        let by_step = |port, slot: Slot, step: &Instruction| {
            let is_equation =
                matches!(step.operation, Operation::Equal(true)) || matches!(&*step.name.name(), "==" | "=:=");
            match step.inputs[..] {
                [left, right] if is_equation && (left == slot || right == slot) => {
                    Some((port, key(left + right - slot)?, None))
                }
                [_, ..]
                    if step.compares
                        && step.output == Some(slot)
                        && step.inputs.iter().all(|&input| self.slots[input]) =>
                {
                    Some((port, Key::Slot(slot), Some(Instruction { compares: false, ..step.clone() })))
                }
                _ => None,
            }
        };
        let by_port = |port| {
            let slot = self.slot_on(port)?;
            self.late.iter().find_map(|&step| by_step(port, slot, &self.rule.guard.steps[step]))
        };
        ports(atom).filter(|_| self.joins == Joins::Indexed).find_map(by_port)
    }

    /// Matches all that links lead to from `first`.
    fn piece(&mut self, first: usize, locate: bool) {
        self.found_atom(first, locate);
        let mut todo = std::collections::VecDeque::from([first]);
        let mut followed = rustc_hash::FxHashSet::default();
        while let Some(atom) = todo.pop_front() {
            for port in 0..self.rule.head.atoms[atom].arity {
                let from = (atom, port);
                let Some(&End::Port(other, back)) = self.rule.partners.get(&End::Port(atom, port)) else { continue };
                if followed.contains(&from) {
                    continue;
                }
                followed.insert((other, back));
                if self.atoms[other] {
                    self.ops.push(Op::Joined(from, (other, back)));
                } else {
                    let wanted = &self.rule.head.atoms[other];
                    self.ops.push(Op::Follow {
                        from,
                        to: (other, back),
                        name: wanted.datum.clone(),
                        arity: wanted.arity,
                    });
                    self.found_atom(other, true);
                    todo.push_back(other);
                }
            }
        }
        self.constants();
    }

    fn found_atom(&mut self, atom: usize, locate: bool) {
        let atoms = &self.rule.head.atoms;
        let is_alike =
            |&other: &usize| atoms[other].arity == atoms[atom].arity && atoms[other].datum == atoms[atom].datum;
        let rivals: Vec<usize> = (0..atoms.len()).filter(|&other| self.atoms[other]).filter(is_alike).collect();
        if !rivals.is_empty() {
            self.ops.push(Op::Distinct { atom, rivals });
        }
        self.atoms[atom] = true;
        if locate {
            let membrane = atoms[atom].membrane;
            let binds = !self.membranes[membrane];
            self.ops.push(Op::Inside { atom, membrane, binds });
            if binds {
                self.found_membrane(membrane);
            }
        }
    }

    fn found_membrane(&mut self, mut membrane: usize) {
        while !self.membranes[membrane] {
            let parent = self.rule.head.membranes[membrane].parent;
            self.ops.push(Op::Membrane(self.fit(membrane)));
            self.ops.push(Op::Parent { child: membrane, parent, binds: !self.membranes[parent] });
            self.membranes[membrane] = true;
            membrane = parent;
        }
    }

    fn fit(&self, membrane: usize) -> Fit {
        let (head, wanted) = (&self.rule.head, self.rule.head.membranes[membrane]);
        let is_rival = |&other: &usize| self.membranes[other] && head.membranes[other].parent == wanted.parent;
        Fit {
            membrane,
            name: wanted.name,
            rivals: (1..head.membranes.len()).filter(is_rival).collect(),
            may_have_rules: head.rule_contexts.iter().any(|context| context.1 == membrane),
            size: self.exact_size(membrane),
        }
    }

    /// What a membrane must hold, if it has neither a process context nor a ground structure.
    fn exact_size(&self, membrane: usize) -> Option<(usize, usize)> {
        let head = &self.rule.head;
        let mut contexts = head.contexts.iter().zip(&self.rule.takes).filter(|context| context.0.membrane == membrane);
        let constants =
            contexts.try_fold(0, |count, (_, takes)| matches!(takes, Takes::Constant(_)).then_some(count + 1))?;
        let (atoms, children) = head.size_of(membrane);
        Some((atoms + constants, children))
    }

    /// Whether it matters which atoms have been matched.
    fn needs_claims(&self) -> bool {
        let (rule, head) = (self.rule, &self.rule.head);
        let is_looked_into = |(takes, context): (&Takes, &super::flatten::FlatContext)| match takes {
            Takes::Constant(_) => false,
            Takes::Ground(_) => true,
            Takes::Rest => context.links > 0 || context.bundle.is_none(),
        };
        self.joins == Joins::Scanned
            || !rule.negations.is_empty()
            || rule.takes.iter().zip(&head.contexts).any(is_looked_into)
    }

    /// A constant has one link, so it can be taken twice only if the head has an atom of arity 1 with no atom on it.
    fn keep_apart(&mut self) {
        let rule = self.rule;
        let is_loose = |atom: usize| {
            rule.head.atoms[atom].arity == 1 && !matches!(rule.partners.get(&End::Port(atom, 0)), Some(End::Port(..)))
        };
        let constants = (0..rule.takes.len()).filter(|&context| matches!(rule.takes[context], Takes::Constant(_)));
        let ports = constants.filter_map(|context| rule.attachment(context, 0));
        let ports: Vec<_> =
            ports.filter(|port| (0..rule.head.atoms.len()).any(|atom| atom != port.0 && is_loose(atom))).collect();
        self.ops.extend((!ports.is_empty()).then_some(Op::Apart(ports)));
    }

    /// Reads the constants that are within reach, and runs the steps of the guard that they allow.
    fn constants(&mut self) {
        let (mut readings, mut steps) = (Vec::new(), Vec::new());
        for (index, context) in self.rule.head.contexts.iter().enumerate() {
            if let (Takes::Constant(slot), Some(port)) = (self.rule.takes[index], self.rule.attachment(index, 0))
                && !self.slots[slot]
                && self.atoms[port.0]
                && self.membranes[context.membrane]
            {
                readings.push(Reading { port, membrane: context.membrane, slot });
                self.slots[slot] = true;
            }
        }
        self.late.retain(|&index| {
            let step = &self.rule.guard.steps[index];
            // A new hyperlink rules nothing out, so it is made last.
            let is_ready = step.needs().all(|slot| self.slots[slot]) && &*step.name.name() != "new";
            if is_ready {
                steps.push(step.clone());
                step.output.into_iter().for_each(|slot| self.slots[slot] = true);
            }
            !is_ready
        });
        self.guard(readings, steps);
    }

    fn guard(&mut self, readings: Vec<Reading>, steps: Vec<Instruction>) {
        self.ops.extend((readings.len() + steps.len() > 0).then_some(Op::Guard(readings, steps)));
    }

    fn finish(mut self) -> Plan {
        self.constants();
        if self.needs_claims() {
            self.ops.push(Op::Claim)
        } else {
            self.keep_apart()
        }
        self.guard(Vec::new(), self.late.iter().map(|&step| self.rule.guard.steps[step].clone()).collect());
        self.ops.extend((0..self.rule.negations.len()).map(Op::Absent));
        let rests =
            || self.rule.head.contexts.iter().enumerate().filter(|(index, _)| self.rule.takes[*index] == Takes::Rest);
        self.ops
            .extend(rests().flat_map(|(context, rest)| (0..rest.links).map(move |link| Op::Listed { context, link })));
        self.ops.extend(rests().filter(|(_, rest)| rest.bundle.is_none()).map(|(context, _)| Op::Closed(context)));
        Plan { ops: self.ops }
    }
}
