//! The machine's own clause selection and condition test, for tools that try calls without running them.

use std::sync::Arc;

use crate::analysis::VersionId;
use crate::compile::{Instr, Survivors};
use crate::machine::Machine;
use crate::machine::select::{self, Thoroughness};
use crate::program::{Clause, Condition, Key};
use crate::term::Word;

/// What clause selection makes of a call.
#[derive(Default)]
pub struct Preview {
    pub candidates: Vec<Candidate>,
    /// The variables whose binding could strike one out.
    pub watched: Vec<Word>,
    /// Whether a comparison has an operand that is no number.
    pub raises: bool,
}

pub struct Candidate {
    pub clause: Arc<Clause>,
    /// Whether nothing that is left of its body could make it fail.
    pub is_certain: bool,
}

impl Machine {
    /// The compiled version of a predicate for a call of which nothing is known.
    pub fn compiled(&mut self, key: Key) -> VersionId {
        let version = self.linker.predicate(&self.database, key);
        if let Instr::Compile { .. } = self.linker.code.instrs[self.linker.code.entry(version) as usize] {
            self.linker.compile(&self.database, version);
        }
        version
    }

    fn load_call(&mut self, call: Word) {
        self.vm.load_arguments(|heap| heap.args(call));
    }

    /// The clauses that the sieve leaves for a call.
    pub fn survivors(&mut self, version: VersionId, call: Word) -> Survivors {
        self.load_call(call);
        self.selector().sift(version, Thoroughness::EveryCheck).left
    }

    /// `clauses` are those of the version, unless it is indexed.
    pub fn preview(&mut self, version: VersionId, clauses: &[Arc<Clause>], call: Word) -> Preview {
        self.load_call(call);
        let (candidates, raises) = if self.linker.code[version].indexed.is_some() {
            let candidate = |clause: Arc<Clause>| Candidate { is_certain: clause.is_fact, clause };
            (self.selector().first_candidates(version, usize::MAX).into_iter().map(candidate).collect(), false)
        } else {
            self.sifted(version, clauses)
        };
        Preview { candidates, watched: self.blockers.variables().collect(), raises }
    }

    fn sifted(&mut self, version: VersionId, clauses: &[Arc<Clause>]) -> (Vec<Candidate>, bool) {
        let (undecided, raised) = self.selector().undecided_tests(version);
        let found = self.selector().sift(version, Thoroughness::EveryCheck);
        let sieve = &self.linker.code[version].selection.sieve;
        let (mut candidates, mut is_cut) = (Vec::new(), false);
        for (index, clause) in clauses.iter().enumerate().filter(|(index, _)| found.left >> index & 1 == 1) {
            let has = |set: Survivors| set >> index & 1 == 1;
            is_cut |= has(sieve.cuts | sieve.neck_cuts);
            candidates
                .push(Candidate { clause: clause.clone(), is_certain: !is_cut && !has(sieve.opaque | undecided) });
            if has(sieve.neck_cuts & !found.doubtful) {
                break;
            }
        }
        (candidates, raised & found.left != 0)
    }

    /// `None` if a call meets the condition, and else the variables whose binding could make it.
    pub fn lacking(&mut self, condition: &Condition, call: Word) -> Option<Vec<Word>> {
        self.load_call(call);
        // A test is a nested run, which must give the registers back.
        self.linker.code.register_count = self.linker.code.register_count.max(self.vm.heap.args(call).len());
        self.depth += 1;
        let lacking = select::holds(condition, self.vm.heap.args(call).len(), self)
            .map_or(Some(Vec::new()), |holds| (!holds).then(|| self.blockers.variables().collect()));
        self.depth -= 1;
        lacking
    }
}
