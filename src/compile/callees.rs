//! What each meta-call has called before. Most call the same few closures again and again.

use rustc_hash::FxHashMap;

use super::{Occasion, Registers, SiteId};
use crate::analysis::VersionId;
use crate::term::{Atom, Functor, Heap, Word};

#[derive(Clone, Copy)]
pub struct Callee {
    pub version: VersionId,
    /// If it is called only while [refining](super::refinement) is rationed: the time when that ends, unless a search gains first.
    pub until: Option<Occasion>,
}

#[derive(Clone, Default)]
pub struct Callees(FxHashMap<(SiteId, Atom, Functor), Callee>);

impl Callees {
    pub fn insert(&mut self, site: SiteId, module: Atom, closure: Functor, callee: Callee) {
        self.0.insert((site, module, closure), callee);
    }

    #[inline(always)]
    pub fn get(&self, site: SiteId, module: Atom, closure: Functor, moment: Occasion) -> Option<VersionId> {
        let Callee { version, until } = *self.0.get(&(site, module, closure))?;
        until.is_none_or(|until| moment.now < until.now && moment.hopes == until.hopes).then_some(version)
    }
}

/// Turns the registers of `call/N` into those of the goal: the arguments of the closure, and then the others.
#[inline(always)]
pub fn spread(heap: &Heap, regs: &mut Registers, closure: Word, arity: usize) {
    let own = heap.args(closure);
    // There are few, and a call to `memcpy` would cost more.
    match own.len() {
        0 => (1..arity).for_each(|from| regs[from - 1] = regs[from]),
        1 => {}
        count => (1..arity).rev().for_each(|from| regs[from - 1 + count] = regs[from]),
    }
    regs.iter_mut().zip(own).for_each(|(reg, &arg)| *reg = arg);
}
