//! A machine that is paused between two answers, kept so that it can go on many times.

use std::sync::Arc;

use super::ahead::Bets;
use super::constraints::Stores;
use super::vm::VmImage;
use super::{Builtin, Host, Limits, Machine};
use crate::arith::Random;
use crate::compile::Linker;
use crate::program::Database;

#[derive(Clone)]
pub struct Image {
    vm: VmImage,
    stores: Stores,
    bets: Arc<Bets>,
    linker: Arc<Linker>,
    database: Database,
    builtins: Arc<Vec<Builtin>>,
    random: Random,
    depth: usize,
    has_constraints: bool,
    is_basic: bool,
}

impl Image {
    /// `before` must be the latest image of this machine, if there is one.
    pub fn of(machine: &mut Machine, before: Option<&Image>) -> Image {
        // A helper that began before this image would not know what has changed since.
        machine.take_back();
        let sizes = |linker: &Linker| (linker.code.instrs.len(), linker.code.procedures.len());
        let has_same_code = |before: &&Image| {
            sizes(&before.linker) == sizes(&machine.linker) && before.database.revision == machine.database.revision
        };
        let linker = before.filter(has_same_code).map(|before| before.linker.clone());
        Image {
            vm: machine.vm.image(before.map(|before| &before.vm)),
            stores: machine.stores.clone(),
            bets: Arc::new(machine.bets.paused()),
            linker: linker.unwrap_or_else(|| Arc::new(machine.linker.clone())),
            database: machine.database.clone(),
            builtins: machine.builtins.clone(),
            random: machine.calculator.random.clone(),
            depth: machine.depth,
            is_basic: machine.limits.is_basic,
            has_constraints: machine.domains.has_library,
        }
    }

    pub fn machine(&self, host: Host, limits: Limits) -> Machine {
        let mut machine = Machine::new(self.database.clone(), self.builtins.clone(), host, limits);
        self.vm.restore(&mut machine.vm);
        (machine.stores, machine.linker) = (self.stores.clone(), Linker::clone(&self.linker));
        (machine.calculator.random, machine.depth) = (self.random.clone(), self.depth);
        machine.limits.is_basic = self.is_basic;
        machine.bets = self.bets.twin();
        machine.domains.has_library = self.has_constraints;
        machine
    }
}
