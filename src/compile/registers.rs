//! Register allocation in one pass. A variable holds its register until its last occurrence, and
//! takes the one that it will be passed in if that is free.

use std::collections::BTreeMap;

use rustc_hash::FxHashMap;

use super::Reg;
use crate::analysis::Var;

/// A register that holds a value, and whether this is the last use of it.
#[derive(Clone, Copy)]
pub struct Held {
    pub reg: Reg,
    pub last: bool,
}

/// Where the variables are at one point in the code.
#[derive(Clone, Default)]
pub struct Layout {
    pub homes: BTreeMap<Var, Reg>,
    busy: Vec<bool>,
    /// No register from the floor up to this one is free.
    first_free: usize,
}

pub struct Registers {
    pub layout: Layout,
    /// The occurrences of each variable that are still to come.
    pub remaining: Vec<u32>,
    pub hints: FxHashMap<Var, Reg>,
    /// Registers below this are taken only by hint, which keeps them free for arguments.
    floor: usize,
    pub used: usize,
}

impl Registers {
    pub fn new(vars: usize, floor: usize) -> Registers {
        Registers {
            layout: Layout::default(),
            remaining: vec![0; vars],
            hints: FxHashMap::default(),
            floor,
            used: floor,
        }
    }

    pub fn overflowed(&self) -> bool {
        self.used >= usize::from(Reg::MAX)
    }

    fn is_free(&self, reg: usize) -> bool {
        !self.layout.busy.get(reg).is_some_and(|&busy| busy)
    }

    pub fn take(&mut self, hint: Option<Reg>) -> Reg {
        let hinted = hint.map(usize::from).filter(|&reg| self.is_free(reg));
        let mut others = self.floor.max(self.layout.first_free)..usize::from(Reg::MAX);
        self.layout.first_free = others.find(|&reg| self.is_free(reg)).unwrap_or(Reg::MAX.into());
        let reg = hinted.unwrap_or(self.layout.first_free);
        if self.layout.busy.len() <= reg {
            self.layout.busy.resize(reg + 1, false);
        }
        self.layout.busy[reg] = true;
        self.used = self.used.max(reg + 1);
        reg as Reg
    }

    pub fn temporary(&mut self, hint: Option<Reg>) -> Held {
        Held { reg: self.take(hint), last: true }
    }

    /// A register that no layout uses, for breaking a cycle of moves.
    pub fn spare(&mut self) -> Reg {
        self.used += 1;
        (self.used - 1).min(Reg::MAX.into()) as Reg
    }

    pub fn free(&mut self, held: Held) {
        if held.last {
            self.layout.busy[usize::from(held.reg)] = false;
            self.layout.first_free = self.layout.first_free.min(held.reg.into());
        }
    }

    pub fn is_new(&self, var: Var) -> bool {
        !self.layout.homes.contains_key(&var)
    }

    /// Whether this occurrence is both the first and the last.
    pub fn is_void(&self, var: Var) -> bool {
        self.is_new(var) && self.remaining[var.0] == 1
    }

    /// Gives a new variable a register. It does not count as an occurrence.
    pub fn define(&mut self, var: Var) -> Reg {
        let reg = self.take(self.hints.get(&var).copied());
        self.layout.homes.insert(var, reg);
        reg
    }

    /// Makes a register that holds a temporary the home of a new variable, at its first occurrence.
    pub fn adopt(&mut self, var: Var, reg: Reg) {
        self.layout.homes.insert(var, reg);
        let held = self.read(var);
        self.free(held);
    }

    /// An occurrence of a variable that has a register.
    pub fn read(&mut self, var: Var) -> Held {
        self.remaining[var.0] -= 1;
        let held = Held { reg: self.layout.homes[&var], last: self.remaining[var.0] == 0 };
        if held.last {
            self.layout.homes.remove(&var);
        }
        held
    }

    pub fn busy(&self) -> Vec<Reg> {
        (0..self.layout.busy.len()).filter(|&reg| !self.is_free(reg)).map(|reg| reg as Reg).collect()
    }

    /// Frees the variables that have no occurrence left.
    pub fn sweep(&mut self) {
        let Layout { homes, busy, first_free } = &mut self.layout;
        *first_free = 0;
        homes.retain(|var, reg| {
            busy[usize::from(*reg)] = self.remaining[var.0] > 0;
            self.remaining[var.0] > 0
        });
    }
}

/// Orders moves that are meant to happen at once. Each is `(to, from)`.
pub fn sequence(mut moves: Vec<(Reg, Reg)>, mut spare: impl FnMut() -> Reg) -> Vec<(Reg, Reg)> {
    moves.retain(|(to, from)| to != from);
    let mut sequence = Vec::new();
    while let Some(&(blocked, _)) = moves.first() {
        match moves.iter().position(|(to, _)| moves.iter().all(|(_, from)| from != to)) {
            Some(ready) => sequence.push(moves.remove(ready)),
            None => {
                let spare = spare();
                sequence.push((spare, blocked));
                moves.iter_mut().filter(|(_, from)| *from == blocked).for_each(|(_, from)| *from = spare);
            }
        }
    }
    sequence
}
