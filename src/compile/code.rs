//! Compiled code: instructions, and the tables that they point into.

use std::ops::{Index, IndexMut};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use rustc_hash::FxHashMap;

use super::tree::Node;
use super::{Extent, Instr, Operand, Pc, Point, Reg, Sieve, SiteId, Span};
use crate::analysis::{Definition, FlatClause, Role, Template, Version, VersionId};
use crate::arith::{Comparison, Expression};
use crate::program::{BuiltinId, Condition, Key, Orders, Predicate, Schedule};
use crate::syntax::Place;
use crate::term::{Atom, Word, atoms};

/// The most arguments that a goal may have.
pub const MAX_ARITY: usize = 1024;

/// Instructions that stand at fixed addresses.
const FIXED: [Instr; 14] = [
    Instr::Fail,
    Instr::Proceed,
    Instr::Schedule { extent: Extent::Everything },
    Instr::Schedule { extent: Extent::Choices },
    Instr::Restore,
    Instr::LeaveScope,
    Instr::Exit,
    Instr::Check,
    Instr::Schedule { extent: Extent::Woken },
    Instr::Pop { saved: Span { start: 0, len: 0 }, drains: false, has_waited: false },
    Instr::Drain { live: Span { start: 0, len: 0 }, extent: Extent::Coroutines },
    Instr::Proceed,
    Instr::Pop { saved: Span { start: 0, len: 0 }, drains: false, has_waited: true },
    Instr::Proceed,
];
pub const FAIL: Pc = 0;
pub const PROCEED: Pc = 1;
pub const SCHEDULE: Pc = 2;
pub const SCHEDULE_CHOICES: Pc = 3;
pub const RESTORE: Pc = 4;
pub const LEAVE_SCOPE: Pc = 5;
pub const EXIT: Pc = 6;
pub const CHECK: Pc = 7;
pub const SCHEDULE_WOKEN: Pc = 8;
pub const NEXT_HOOK: Pc = 9;
/// Where a frame resumes that was a suspension, and has nothing to do.
pub const PASS: Pc = 12;

#[derive(Clone, Debug)]
pub enum Op {
    Is(Expression),
    Compare(BuiltinId, Orders, Comparison),
    /// With `ground_inputs`, it may overtake other goals only once its inputs are ground.
    Builtin {
        id: BuiltinId,
        ground_inputs: bool,
    },
    /// A conversion that waits for its other side, whatever a goal to its right makes of its input.
    Backward(BuiltinId),
    /// In stale code, a built-in whose name the program may have taken for a predicate of its own.
    Overridable(BuiltinId),
    Late(Key, Schedule),
    /// A call of the library, with its name in the caller's module.
    Library(Key, Schedule),
    Meta {
        module: Atom,
        schedule: Schedule,
        arity: usize,
    },
    /// An if-then-else that waits, as a clause over its variables.
    Resume {
        flat: Arc<FlatClause>,
        version: VersionId,
        pc: Option<Pc>,
    },
    /// The rest of a clause from a sensitive goal on, as a clause over its variables.
    Foresee(Arc<FlatClause>),
    Place,
    /// In traced code, the start of a clause, and a goal in it.
    Reduce(VersionId),
    Reach(Arc<Point>),
    /// In traced code, the start of a goal that has waited and been handed over.
    Resumed,
}

/// What a goal does when it cannot be decided yet.
#[derive(Clone, Copy, Debug)]
pub enum Stuck {
    /// It waits, and the clause goes on.
    Wait,
    /// The if-then-else that it decides waits, by the code here.
    Jump(Pc),
    /// The goals to its left are finished, and it is tried again.
    Drain,
}

/// One goal in the code.
#[derive(Clone, Debug)]
pub struct Site {
    pub op: Op,
    pub inputs: Span,

    /// Where the value of `is/2` goes.
    pub result: Reg,
    pub on_true: Pc,
    pub on_false: Pc,
    pub stuck: Stuck,
    /// Where the goal starts, and the registers that are in use there, to try it again after a drain.
    pub retry: (Pc, Span),
    pub place: Option<Place>,
    /// The module of its clause.
    pub module: Atom,
    /// The version of that clause, for a built-in.
    pub version: VersionId,
    /// The source's name for each input that is a variable, and then for the result.
    pub names: Box<[Option<Arc<str>>]>,
}

impl Site {
    pub fn bare(op: Op, place: Option<Place>) -> Site {
        Site {
            op,
            inputs: Span::default(),

            result: 0,
            on_true: PROCEED,
            on_false: FAIL,
            stuck: Stuck::Wait,
            retry: (FAIL, Span::default()),
            place,
            module: atoms::SYSTEM,
            version: VersionId::default(),
            names: Box::default(),
        }
    }
}

/// Looks `key` up among cases that are ordered by it.
#[inline(always)]
pub fn find_case<T>(cases: &[T], key: Word, key_of: impl Fn(&T) -> Word) -> Option<&T> {
    if cases.len() <= 8 {
        return cases.iter().find(|case| key_of(case) == key);
    }
    cases.binary_search_by_key(&key, key_of).ok().map(|found| &cases[found])
}

#[derive(Clone, Default)]
pub struct Selection {
    pub sieve: Sieve,
    /// A sieve that ignores the bodies, for when unifying a head may run a frozen goal.
    pub heads: Option<Sieve>,
    /// Where its clauses start in [`Code::clauses`].
    pub first_clause: usize,
    pub indexed: FxHashMap<i64, Arc<(Pc, Sieve)>>,
    /// How many nodes its decision tree has grown.
    pub(super) nodes: usize,
    /// The code for a clause without some of its first steps, which have a bit each.
    pub(super) variants: FxHashMap<(usize, u64), Pc>,
}

/// What the machine needs to know of a version.
#[derive(Clone)]
pub struct Procedure {
    pub arity: usize,
    pub pure: bool,
    pub counts_branches: bool,

    pub declared: Option<Arc<Condition>>,
    pub indexed: Option<Arc<Predicate>>,
    /// Whether any clause of an indexed predicate cuts.
    pub indexed_cuts: bool,
    pub selection: Selection,
}

impl Procedure {
    pub(super) fn new(definition: &Definition, version: &Version) -> Procedure {
        Procedure {
            arity: definition.arity,
            pure: version.pure,
            counts_branches: definition.role != Role::Scope,

            declared: definition.declared.clone().filter(|_| version.pure),
            indexed: definition.indexed.clone(),
            indexed_cuts: version.clauses.iter().any(|flat| flat.level.is_some()),
            selection: Selection::default(),
        }
    }
}

#[derive(Clone)]
pub struct Code {
    pub instrs: Vec<Instr>,
    /// The entry of each version.
    pub entries: Vec<Pc>,
    pub procedures: Vec<Procedure>,
    pub clauses: Vec<Pc>,
    pub sites: Vec<Site>,
    /// The cases of each switch, ordered by key.
    pub cases: Vec<(Word, Pc)>,
    pub(super) nodes: Vec<Node>,
    pub operands: Vec<Operand>,
    pub templates: Vec<(Arc<Template>, Box<[Operand]>)>,
    /// Lists of registers. It starts with the argument registers in order.
    pub registers: Vec<Reg>,
    /// The stretches from which a cut of older choice points may yet be reached, in order.
    pub(super) before_cuts: Vec<std::ops::Range<Pc>>,
    /// How many registers the code uses.
    pub register_count: usize,
    /// It changes when an entry or an inner instruction does, other than by being compiled.
    pub edition: u64,
}

fn new_edition() -> u64 {
    static LATEST: AtomicU64 = AtomicU64::new(0);
    LATEST.fetch_add(1, Ordering::Relaxed)
}

impl Default for Code {
    fn default() -> Code {
        Code {
            instrs: FIXED.to_vec(),
            entries: Vec::new(),
            procedures: Vec::new(),
            clauses: Vec::new(),
            sites: vec![Site::bare(Op::Place, None)],
            cases: Vec::new(),
            nodes: Vec::new(),
            operands: Vec::new(),
            templates: Vec::new(),
            registers: (0..=MAX_ARITY as Reg).collect(),
            before_cuts: Vec::new(),
            register_count: 0,
            edition: new_edition(),
        }
    }
}

impl Code {
    /// A site that has no place.
    pub const NOWHERE: SiteId = SiteId(0);

    #[inline(always)]
    pub fn entry(&self, version: VersionId) -> Pc {
        self.entries[version.0 as usize]
    }

    pub fn precedes_cut(&self, pc: Pc) -> bool {
        self.before_cuts
            .get(self.before_cuts.partition_point(|stretch| stretch.end <= pc))
            .is_some_and(|next| next.contains(&pc))
    }

    /// Whether a return to `resume` leads straight to a drain.
    pub fn drains_at(&self, resume: Pc) -> bool {
        matches!(
            self.instrs[resume as usize],
            Instr::Schedule { extent: Extent::Everything | Extent::Choices } | Instr::Pop { drains: true, .. }
        )
    }

    /// Whether a frame that resumes here was a suspension.
    pub fn has_waited(&self, resume: Pc) -> bool {
        matches!(self.instrs[resume as usize], Instr::Pop { has_waited: true, .. })
    }

    pub fn revise(&mut self) {
        self.edition = new_edition();
    }

    pub(super) fn here(&self) -> Pc {
        self.instrs.len() as Pc
    }

    pub(super) fn emit(&mut self, instr: Instr) -> Pc {
        self.instrs.push(instr);
        self.here() - 1
    }

    pub(super) fn add_site(&mut self, site: Site) -> SiteId {
        self.sites.push(site);
        SiteId(self.sites.len() as u32 - 1)
    }

    /// Makes the test of `site` go to `target` when it fails.
    pub(super) fn set_on_false(&mut self, site: SiteId, target: Pc) {
        self[site].on_false = target;
        let last = self[site].on_true as usize - 1;
        if let Instr::TestNumbers { on_false, .. }
        | Instr::TestInt { on_false, .. }
        | Instr::TestOrder { on_false, .. }
        | Instr::TestClash { on_false, .. }
        | Instr::TestType { on_false, .. } = &mut self.instrs[last]
        {
            *on_false = target;
        }
    }

    pub(super) fn span(&mut self, registers: &[Reg]) -> Span {
        self.registers.extend(registers);
        Span { start: (self.registers.len() - registers.len()) as u32, len: registers.len() as u16 }
    }
}

impl Index<SiteId> for Code {
    type Output = Site;

    #[inline(always)]
    fn index(&self, id: SiteId) -> &Site {
        &self.sites[id.0 as usize]
    }
}

impl IndexMut<SiteId> for Code {
    fn index_mut(&mut self, id: SiteId) -> &mut Site {
        &mut self.sites[id.0 as usize]
    }
}

impl Index<VersionId> for Code {
    type Output = Procedure;

    #[inline(always)]
    fn index(&self, id: VersionId) -> &Procedure {
        &self.procedures[id.0 as usize]
    }
}

impl IndexMut<VersionId> for Code {
    fn index_mut(&mut self, id: VersionId) -> &mut Procedure {
        &mut self.procedures[id.0 as usize]
    }
}
