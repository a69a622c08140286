//! Match plans. A head has one for each of its atoms and membranes that a change can start from.
//!
//! A plan follows links wherever it can, searches only for the first atom of each further piece,
//! and tests each constant of the guard as soon as it has it.

use super::flatten::End;
use super::rule::{Rule, Takes};

/// Numbers are positions in the head. Membrane 0 holds the rule.
#[derive(Clone, Debug)]
pub enum Op {
    /// The atom at the other end of a port must be this one, by that port.
    Follow {
        from: (usize, usize),
        to: (usize, usize),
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
    Guard(usize),
    SearchAtom(usize),
    SearchMembrane(usize),
    /// Marks all that has been matched, and makes the checks that need all of it.
    Complete,
    /// Finds the end inside a process context of one of its listed links.
    Listed {
        context: usize,
        link: usize,
    },
    /// A process context without a bundle has no other free links.
    Closed(usize),
}

#[derive(Clone, Copy, PartialEq)]
pub enum Start {
    Atom(usize),
    Membrane(usize),
}

#[derive(Clone, Default)]
pub struct Plan {
    pub ops: Vec<Op>,
    /// The steps of the guard that are left to [`Op::Complete`].
    pub late: Vec<usize>,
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
    late: Vec<usize>,
}

pub fn plan(rule: &Rule, start: Start) -> Plan {
    let (atoms, membranes) = (vec![false; rule.head.atoms.len()], vec![false; rule.head.membranes.len()]);
    let (slots, late) = (vec![false; rule.guard.slots], (0..rule.guard.steps.len()).collect());
    let mut planner = Planner { rule, ops: Vec::new(), atoms, membranes, slots, late };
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
        let is_open =
            |&atom: &usize| !self.atoms[atom] && self.membranes[head.atoms[atom].membrane] && !is_leaf(self.rule, atom);
        // List cells are many, so any other atom is a better place to start.
        let is_cell = |&atom: &usize| head.atoms[atom].datum == crate::guard::Datum::Symbol(crate::term::atoms::DOT);
        if let Some(atom) = (0..self.atoms.len()).filter(is_open).min_by_key(is_cell) {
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
                    self.ops.push(Op::Follow { from, to: (other, back) });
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
            self.membranes[membrane] = true;
            let binds = !self.membranes[parent];
            self.ops.extend(locate.then_some(Op::Parent { child: membrane, parent, binds }));
            if !binds {
                return;
            }
            membrane = parent;
        }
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
            let is_ready = step.needs().all(|slot| self.slots[slot]);
            if is_ready {
                self.ops.push(Op::Guard(index));
                step.output.into_iter().for_each(|slot| self.slots[slot] = true);
            }
            !is_ready
        });
    }

    fn finish(mut self) -> Plan {
        self.constants();
        self.ops.push(Op::Complete);
        let rests =
            || self.rule.head.contexts.iter().enumerate().filter(|(index, _)| self.rule.takes[*index] == Takes::Rest);
        self.ops
            .extend(rests().flat_map(|(context, rest)| (0..rest.links).map(move |link| Op::Listed { context, link })));
        self.ops.extend(rests().filter(|(_, rest)| rest.bundle.is_none()).map(|(context, _)| Op::Closed(context)));
        Plan { ops: self.ops, late: self.late }
    }
}
