//! Match plans. A head has one for each of its atoms and membranes that a change can start from.
//!
//! A plan follows links wherever it can, looks an atom up by a value or a hyperlink where the guard joins on one,
//! searches only for the first atom of any other piece, and tests each constant of the guard as soon as it has it.

use super::flatten::End;
use super::rule::{Rule, Takes};
use crate::guard::{Datum, Operation, Slot, Step};

/// Numbers are positions in the head. Membrane 0 holds the rule.
#[derive(Clone, Debug)]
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
    /// Has the right name, is not matched twice, and has rules only if the head allows them.
    Membrane {
        membrane: usize,
        rivals: Vec<usize>,
        has_rules: bool,
    },
    Distinct {
        atom: usize,
        rivals: Vec<usize>,
    },
    Constant {
        slot: usize,
        port: (usize, usize),
        membrane: usize,
    },
    Guard(Step),
    SearchAtom(usize),
    /// Finds an atom by the value on one of its ports. `is_placed` if its membrane is known.
    LookUp {
        port: (usize, usize),
        key: Key,
        is_placed: bool,
    },
    SearchMembrane(usize),
    /// A membrane has this many atoms and membranes.
    Holds {
        membrane: usize,
        atoms: usize,
        children: usize,
    },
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
        Start::Membrane(membrane) => planner.found_membrane(membrane, true),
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
            self.ops.extend(forecast.map(Op::Guard));
            self.ops.push(Op::LookUp { port, key, is_placed: self.membranes[head.atoms[port.0].membrane] });
            self.piece(port.0, true);
        } else if let Some(atom) = searchable.min_by_key(cost) {
            self.ops.push(Op::SearchAtom(atom));
            self.piece(atom, false);
        } else if let Some(membrane) = (0..self.membranes.len()).find(|&membrane| !self.membranes[membrane]) {
            self.ops.push(Op::SearchMembrane(membrane));
            self.found_membrane(membrane, false);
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
    fn join(&self, atom: usize) -> Option<((usize, usize), Key, Option<Step>)> {
        let ports = |atom: usize| (0..self.rule.head.atoms[atom].arity).map(move |port| (atom, port));
        let key = |slot: Slot| {
            let mut found = (0..self.atoms.len()).filter(|&atom| self.atoms[atom]).flat_map(ports);
            self.slots[slot]
                .then_some(Key::Slot(slot))
                .or_else(|| found.find(|&port| self.slot_on(port) == Some(slot)).map(Key::Beyond))
        };
        let by_step = |port, slot: Slot, step: &Step| {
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
                    Some((port, Key::Slot(slot), Some(Step { compares: false, ..step.clone() })))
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
                self.found_membrane(membrane, true);
            }
        }
    }

    fn found_membrane(&mut self, mut membrane: usize, locate: bool) {
        let head = &self.rule.head;
        loop {
            let parent = head.membranes[membrane].parent;
            let rivals = (1..head.membranes.len())
                .filter(|&other| self.membranes[other] && head.membranes[other].parent == parent)
                .collect();
            let has_rules = head.rule_contexts.iter().any(|context| context.1 == membrane);
            self.ops.push(Op::Membrane { membrane, rivals, has_rules });
            self.ops.extend(self.exact_size(membrane));
            self.membranes[membrane] = true;
            let binds = !self.membranes[parent];
            self.ops.extend(locate.then_some(Op::Parent { child: membrane, parent, binds }));
            if !binds {
                return;
            }
            membrane = parent;
        }
    }

    /// What a membrane must hold, if it has neither a process context nor a ground structure.
    fn exact_size(&self, membrane: usize) -> Option<Op> {
        let head = &self.rule.head;
        let mut contexts = head.contexts.iter().zip(&self.rule.takes).filter(|context| context.0.membrane == membrane);
        let constants =
            contexts.try_fold(0, |count, (_, takes)| matches!(takes, Takes::Constant(_)).then_some(count + 1))?;
        let (atoms, children) = head.size_of(membrane);
        Some(Op::Holds { membrane, atoms: atoms + constants, children })
    }

    /// Whether it matters which atoms have been matched. A constant has one link, so it can only be taken twice if an
    /// atom of the head may be one.
    fn needs_claims(&self) -> bool {
        let (rule, head) = (self.rule, &self.rule.head);
        let is_loose = |atom: usize| {
            head.atoms[atom].arity == 1 && !matches!(rule.partners.get(&End::Port(atom, 0)), Some(End::Port(..)))
        };
        let is_looked_into = |(takes, context): (&Takes, &super::flatten::FlatContext)| match takes {
            Takes::Constant(_) => (0..head.atoms.len()).any(is_loose),
            Takes::Ground(_) => true,
            Takes::Rest => context.links > 0 || context.bundle.is_none(),
        };
        self.joins == Joins::Scanned
            || !rule.negations.is_empty()
            || rule.takes.iter().zip(&head.contexts).any(is_looked_into)
    }

    /// Reads the constants that are within reach, and runs the steps of the guard that they allow.
    fn constants(&mut self) {
        for (index, context) in self.rule.head.contexts.iter().enumerate() {
            if let (Takes::Constant(slot), Some(port)) = (self.rule.takes[index], self.rule.attachment(index, 0))
                && !self.slots[slot]
                && self.atoms[port.0]
                && self.membranes[context.membrane]
            {
                self.ops.push(Op::Constant { slot, port, membrane: context.membrane });
                self.slots[slot] = true;
            }
        }
        self.late.retain(|&index| {
            let step = &self.rule.guard.steps[index];
            // A new hyperlink rules nothing out, so it is made last.
            let is_ready = step.needs().all(|slot| self.slots[slot]) && &*step.name.name() != "new";
            if is_ready {
                self.ops.push(Op::Guard(step.clone()));
                step.output.into_iter().for_each(|slot| self.slots[slot] = true);
            }
            !is_ready
        });
    }

    fn finish(mut self) -> Plan {
        self.constants();
        self.ops.extend(self.needs_claims().then_some(Op::Claim));
        self.ops.extend(self.late.iter().map(|&step| Op::Guard(self.rule.guard.steps[step].clone())));
        self.ops.extend((0..self.rule.negations.len()).map(Op::Absent));
        let rests =
            || self.rule.head.contexts.iter().enumerate().filter(|(index, _)| self.rule.takes[*index] == Takes::Rest);
        self.ops
            .extend(rests().flat_map(|(context, rest)| (0..rest.links).map(move |link| Op::Listed { context, link })));
        self.ops.extend(rests().filter(|(_, rest)| rest.bundle.is_none()).map(|(context, _)| Op::Closed(context)));
        Plan { ops: self.ops }
    }
}
