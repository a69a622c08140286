//! The instruction set, and the tables that instructions point into.
//!
//! All variables live on the heap, and all operands in registers. There is no environment stack:
//! a call pushes the registers that outlive it as a frame on the heap.

use std::ops::{Index, IndexMut};
use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::{Point, Sieve};
use crate::analysis::{Definition, Role, Rule, Template, Version, VersionId};
use crate::arith::{Expression, Linear, SmallOp};
use crate::program::{BuiltinId, Condition, Key, Orders, Predicate, Schedule};
use crate::syntax::Place;
use crate::term::{Atom, Word};

pub type Reg = u16;
pub type Pc = u32;

/// The most arguments that a goal may have.
pub const MAX_ARITY: usize = 1024;

/// A run of entries in one of the pools.
#[derive(Clone, Copy, Debug, Default)]
#[repr(C, packed(2))]
pub struct Span {
    pub start: u32,
    pub len: u16,
}

impl Span {
    /// The first `count` registers.
    pub fn arguments(count: usize) -> Span {
        Span { start: 0, len: count as u16 }
    }

    #[inline(always)]
    pub fn range(self) -> std::ops::Range<usize> {
        self.start as usize..self.start as usize + self.len as usize
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct SiteId(pub u32);

/// One argument of a structure that is matched or built.
#[derive(Clone, Copy, Debug)]
pub enum Operand {
    /// The first occurrence of a variable, which goes to this register.
    New(Reg),
    Old(Reg),
    Constant(Word),
    Void,
}

/// How much of what is waiting must be finished.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Extent {
    Everything,
    /// Built-ins that lack an input may go on waiting.
    Choices,
    /// Only the goals that have been woken. No choice is made.
    Woken,
    /// Only the goals of `freeze/2` and its kin whose variables were just bound.
    Coroutines,
}

/// An instruction with a `site` is the fast path of a built-in goal. On anything unusual, the
/// machine runs the whole goal from its [`Site`].
#[derive(Clone, Copy, Debug)]
pub enum Instr {
    // Choosing a clause.
    /// Notes the level for cuts. With goals waiting, a cut needs the care of the `Select`.
    Enter {
        select: Pc,
    },
    Switch {
        reg: Reg,
        list: Pc,
        select: Pc,
        table: u32,
    },
    Select {
        version: VersionId,
    },
    Table {
        version: VersionId,
    },
    Compile {
        version: VersionId,
    },

    // Terms.
    Move {
        to: Reg,
        from: Reg,
    },
    PutVar {
        to: Reg,
    },
    PutConstant {
        to: Reg,
        value: Word,
    },
    PutList {
        to: Reg,
        head: Reg,
        tail: Reg,
    },
    PutCompound {
        to: Reg,
        shape: u32,
    },
    PutTemplate {
        to: Reg,
        template: u32,
    },
    GetConstant {
        reg: Reg,
        value: Word,
    },
    GetValue {
        reg: Reg,
        other: Reg,
    },
    GetListNew {
        reg: Reg,
        head: Reg,
        tail: Reg,
    },
    /// A list cell with a known head and a new tail.
    GetListOld {
        reg: Reg,
        head: Reg,
        tail: Reg,
    },
    GetCompound {
        reg: Reg,
        shape: u32,
    },

    // Built-ins.
    Add {
        to: Reg,
        left: Reg,
        right: Reg,
        site: SiteId,
    },
    AddInt {
        to: Reg,
        left: Reg,
        right: i32,
        site: SiteId,
    },
    Arith {
        op: SmallOp,
        to: Reg,
        left: Reg,
        right: Reg,
        site: SiteId,
    },
    ArithInt {
        op: SmallOp,
        to: Reg,
        left: Reg,
        right: i32,
        site: SiteId,
    },
    Compare {
        orders: Orders,
        left: Reg,
        right: Reg,
        site: SiteId,
    },
    CompareInt {
        orders: Orders,
        left: Reg,
        right: i32,
        site: SiteId,
    },
    Order {
        orders: Orders,
        left: Reg,
        right: Reg,
        site: SiteId,
    },
    Type {
        kinds: u8,
        reg: Reg,
        site: SiteId,
    },
    Builtin {
        site: SiteId,
    },

    // Control.
    /// Makes a frame of these registers, to come back to the `Pop` at `resume`.
    Push {
        saved: Span,
        resume: Pc,
    },
    /// `drains` says that the next thing to happen is a drain.
    Pop {
        saved: Span,
        drains: bool,
    },
    Execute {
        version: VersionId,
        recursive: bool,
    },
    /// A call from a site that once used up the run-ahead budget.
    ExecuteLeftmost {
        version: VersionId,
    },
    /// A call to a sensitive version that is pure once its arguments are ground.
    ExecuteGround {
        version: VersionId,
    },
    /// A call to a built-in that may leave a choice point.
    ExecuteBuiltin {
        site: SiteId,
    },
    Late {
        site: SiteId,
    },
    Meta {
        site: SiteId,
    },
    Proceed,
    Jump {
        to: Pc,
    },
    Fail,
    GetLevel {
        to: Reg,
    },
    Cut {
        level: Reg,
    },
    SoftCut {
        level: Reg,
        version: VersionId,
    },
    /// Remembers a place in the user's text, for errors raised where there is none.
    Note {
        site: SiteId,
    },
    /// Tells the tracer what its site stands for.
    Trace {
        site: SiteId,
    },
    /// The clause needs more registers than there are.
    Overflow,

    // Scheduling.
    Drain {
        live: Span,
        extent: Extent,
    },
    /// Makes an if-then-else wait.
    Suspend {
        site: SiteId,
    },

    // Continuations of the machine's own frames.
    Schedule {
        extent: Extent,
    },
    Restore,
    LeaveScope,
    Exit,
    /// Makes the periodic checks, and proceeds.
    Check,
}

/// Instructions that stand at fixed addresses.
const FIXED: [Instr; 12] = [
    Instr::Fail,
    Instr::Proceed,
    Instr::Schedule { extent: Extent::Everything },
    Instr::Schedule { extent: Extent::Choices },
    Instr::Restore,
    Instr::LeaveScope,
    Instr::Exit,
    Instr::Check,
    Instr::Schedule { extent: Extent::Woken },
    Instr::Pop { saved: Span { start: 0, len: 0 }, drains: false },
    Instr::Drain { live: Span { start: 0, len: 0 }, extent: Extent::Coroutines },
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

#[derive(Clone, Debug)]
pub enum Op {
    Is(Expression),
    Compare(BuiltinId, Orders, Expression, Expression),
    /// With `ground_inputs`, it may overtake other goals only once its inputs are ground.
    Builtin {
        id: BuiltinId,
        ground_inputs: bool,
    },
    /// A conversion that waits for its other side, whatever a goal to its right makes of its input.
    Backward(BuiltinId),
    Late(Key, Schedule),
    Meta {
        module: Atom,
        schedule: Schedule,
        arity: usize,
    },
    /// An if-then-else that waits, as a rule over its variables.
    Resume {
        rule: Arc<Rule>,
        version: VersionId,
        pc: Option<Pc>,
    },
    Place,
    /// In traced code, the start of a clause, and a goal in it.
    Reduce(VersionId),
    Reach(Arc<Point>),
}

/// What a goal does when it cannot be decided yet.
#[derive(Clone, Copy, Debug)]
pub enum Stuck {
    /// It waits, and the clause goes on.
    Wait,
    /// The if-then-else that it decides waits, by the code here.
    Jump(Pc),
    /// The goals to its left are finished, and it is tried again.
    Drain { retry: Pc, live: Span },
}

/// One goal in the code.
#[derive(Clone, Debug)]
pub struct Site {
    pub op: Op,
    pub inputs: Span,
    /// For a comparison, the difference of its sides if that is linear.
    pub linear: Option<Linear>,
    /// Where the value of `is/2` goes.
    pub result: Reg,
    pub on_true: Pc,
    pub on_false: Pc,
    pub stuck: Stuck,
    pub place: Option<Place>,
    /// The source's name for each input that is a variable, and then for the result.
    pub names: Box<[Option<Arc<str>>]>,
}

impl Site {
    pub fn bare(op: Op, place: Option<Place>) -> Site {
        Site {
            op,
            inputs: Span::default(),
            linear: None,
            result: 0,
            on_true: PROCEED,
            on_false: FAIL,
            stuck: Stuck::Wait,
            place,
            names: Box::default(),
        }
    }
}

#[derive(Clone)]
pub struct SwitchTable {
    /// Ordered by key.
    pub cases: Box<[(Word, Pc)]>,
    pub otherwise: Pc,
}

impl SwitchTable {
    #[inline(always)]
    pub fn target(&self, key: Word) -> Pc {
        find_case(&self.cases, key, |case| case.0).map_or(self.otherwise, |case| case.1)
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
    pub table: FxHashMap<i64, Arc<(Pc, Sieve)>>,
}

/// What the machine needs to know of a version.
#[derive(Clone)]
pub struct Procedure {
    pub arity: usize,
    pub pure: bool,
    pub counts_branches: bool,
    /// As a ground call it once used up the run-ahead budget.
    pub ran_away: bool,
    pub declared: Option<Arc<Condition>>,
    pub table: Option<Arc<Predicate>>,
    /// Whether any rule of the table cuts.
    pub table_cuts: bool,
    pub selection: Selection,
}

impl Procedure {
    pub(super) fn new(definition: &Definition, version: &Version) -> Procedure {
        Procedure {
            arity: definition.arity,
            pure: version.pure,
            counts_branches: definition.role != Role::Scope,
            ran_away: false,
            declared: definition.declared.clone().filter(|_| version.pure),
            table: definition.table.clone(),
            table_cuts: version.rules.iter().any(|rule| rule.level.is_some()),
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
    pub switches: Vec<SwitchTable>,
    /// A compound's header as a constant, then an operand for each argument.
    pub shapes: Vec<Operand>,
    pub templates: Vec<(Arc<Template>, Box<[Operand]>)>,
    /// Lists of registers. It starts with the argument registers in order.
    pub registers: Vec<Reg>,
    /// How many registers the code uses.
    pub register_count: usize,
}

impl Default for Code {
    fn default() -> Code {
        Code {
            instrs: FIXED.to_vec(),
            entries: Vec::new(),
            procedures: Vec::new(),
            clauses: Vec::new(),
            sites: vec![Site::bare(Op::Place, None)],
            switches: Vec::new(),
            shapes: Vec::new(),
            templates: Vec::new(),
            registers: (0..=MAX_ARITY as Reg).collect(),
            register_count: 0,
        }
    }
}

impl Code {
    /// A site that has no place.
    pub const NOWHERE: SiteId = SiteId(0);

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

const _: () = assert!(size_of::<Instr>() == 16);
