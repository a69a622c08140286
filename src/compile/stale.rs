//! Code that is still running when the program changes.
//!
//! A clause that calls `consult/1` or `assertz/1` goes on afterwards, though what it was compiled on may
//! no longer hold: that a goal is pure, that an argument is ground, that a name means the library's
//! predicate. So its code is patched to assume nothing. Each goal in it waits for those to its left, and
//! each call looks its predicate up again.

use super::{Instr, Linker, Op, Pc, Site, SiteId, Stuck};
use crate::analysis::{Role, VersionId};
use crate::program::{Class, Signatures, is_protected};
use crate::term::atoms;

/// How many versions, sites and instructions there are.
#[derive(Clone, Copy, Default)]
pub struct CodeSize {
    pub versions: usize,
    sites: usize,
    instrs: usize,
}

impl Linker {
    pub(super) fn size(&self) -> CodeSize {
        CodeSize { versions: self.code.entries.len(), sites: self.code.sites.len(), instrs: self.code.instrs.len() }
    }

    /// How many versions are stale. It grows whenever the program changes under running code.
    #[inline(always)]
    pub fn stale_versions(&self) -> usize {
        self.stale.versions
    }

    pub(super) fn retire_code(&mut self, builtins: &Signatures) {
        self.retire_clauses(self.stale, builtins);
        (self.stale.versions..self.code.entries.len())
            .for_each(|version| self.retire_version(VersionId(version as u32)));
        self.stale = self.size();
    }

    /// Patches the code that has been made since it had the size `from`.
    pub(super) fn retire_clauses(&mut self, from: CodeSize, builtins: &Signatures) {
        (from.instrs..self.code.instrs.len()).for_each(|pc| self.retire_instruction(pc));
        (from.sites..self.code.sites.len()).for_each(|site| self.retire_site(SiteId(site as u32), builtins));
    }

    fn retire_version(&mut self, version: VersionId) {
        self.analysis.retire(version);
        (self.code[version].pure, self.code[version].declared) = (false, None);
        let definition = self.analysis.definition_of(version);
        // A disjunction or a negation has no name to be looked up by. It is compiled again, as stale.
        let entry = match definition.role {
            Role::Predicate => Instr::Late {
                site: self.code.add_site(Site::bare(Op::Late(definition.key, definition.schedule), None)),
            },
            Role::Part | Role::Scope => Instr::Compile { version },
        };
        self.code.entries[version.0 as usize] = self.code.emit(entry);
    }

    fn retire_instruction(&mut self, pc: usize) {
        self.code.instrs[pc] = match self.code.instrs[pc] {
            Instr::ExecuteGround { version } => Instr::Execute { version, recursive: false },
            Instr::Succ { site, .. } => Instr::Builtin { site, is_direct: true },
            Instr::Foresee { .. } => Instr::Jump { to: pc as Pc + 1 },
            Instr::Expand { node } => Instr::Jump { to: self.code.nodes[node as usize].select },
            _ => return,
        };
    }

    fn retire_site(&mut self, id: SiteId, builtins: &Signatures) {
        let site = &mut self.code.sites[id.0 as usize];
        // What an if-then-else would do once it had waited is no longer known to be pure.
        if let Stuck::Jump(_) = site.stuck {
            site.stuck = Stuck::Drain;
        }
        match site.op {
            Op::Library(key, schedule) if key.module != atoms::SYSTEM => {
                site.op = Op::Late(key, schedule);
                self.code.instrs[site.retry.0 as usize] = Instr::Late { site: id };
            }
            Op::Builtin { id, .. } | Op::Backward(id) if !builtins[id].chooses => {
                let signature = &builtins[id];
                let is_fixed = is_protected(signature.functor)
                    || signature.functor.name().is_internal()
                    || signature.primitive.is_some();
                if !is_fixed && site.module != atoms::SYSTEM {
                    (site.op, site.stuck) = (Op::Overridable(id), Stuck::Drain);
                } else if signature.class != Class::Pure {
                    (site.op, site.stuck) =
                        (Op::Builtin { id, ground_inputs: signature.class != Class::Test }, Stuck::Drain);
                }
            }
            _ => {}
        }
    }
}
