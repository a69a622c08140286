//! The instruction set.
//!
//! All variables live on the heap, and all operands in registers. There is no environment stack:
//! a call pushes the registers that outlive it as a frame on the heap.

use crate::analysis::VersionId;
use crate::arith::SmallOp;
use crate::program::Orders;
use crate::term::Word;

pub type Reg = u16;
pub type Pc = u32;

/// No variable lives in this register. It takes what nobody will read.
pub const SCRATCH: Reg = Reg::MAX;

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
}

/// Where a subterm of a call is: in a register, or in the `cell`th cell of the structure there.
#[derive(Clone, Copy, Debug, Default)]
pub struct Spot {
    pub reg: Reg,
    pub cell: u16,
}

/// How a node of a decision tree compares two terms.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Scale {
    Arithmetic,
    Standard,
    /// The standard order, where less and greater come to the same.
    Identity,
}

/// Where to go for less, equal, greater and undecided.
pub type Ways = [Pc; 4];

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
/// machine runs the whole goal from its [`super::Site`].
///
/// The codes are far apart so that a `match` becomes a tree of comparisons and not a jump table.
/// Where the predictor of indirect jumps is restricted, as on many virtual machines, that halves
/// the cost of a dispatch.
#[derive(Clone, Copy, Debug)]
#[repr(u16)]
#[rustfmt::skip]
pub enum Instr {
    // The nodes of a decision tree. On a watched variable they give way to the `select`.
    /// Notes the level for cuts. With goals waiting, a cut needs the care of the `Select`.
    Enter { select: Pc } = 25,
    /// Goes by the key of a term, which it leaves in `to`. `cases` has all keys but that of lists.
    Switch { at: Spot, to: Reg, list: Pc, unbound: Pc, other: Pc, select: Pc, cases: Span, has_boxes: bool } = 50,
    /// Whether two terms are the same, cannot unify, or have a variable on the left or the right.
    Match { left: Spot, right: Spot, same: Pc, clash: Pc, unbound: [Pc; 2], select: Pc } = 75,
    Rank { scale: Scale, left: Spot, right: Spot, ways: Ways } = 100,
    RankConstant { scale: Scale, left: Spot, right: Word, ways: Ways } = 125,
    Classify { kinds: u8, at: Spot, yes: Pc, no: Pc, unbound: Pc } = 150,
    /// Goes on if the first `count` spots hold different variables.
    Distinct { count: u8, spots: [Spot; 5], then: Pc, select: Pc } = 175,

    // Terms.
    Move { count: u8, moves: [(Reg, Reg); 7] } = 200,
    PutVar { to: Reg } = 225,
    PutConstant { to: Reg, value: Word } = 250,
    PutList { to: Reg, head: Reg, tail: Reg } = 275,
    PutCompound { to: Reg, operands: Span, header: Word } = 300,
    GetConstant { reg: Reg, value: Word } = 325,
    GetValue { reg: Reg, other: Reg } = 350,
    GetListNew { reg: Reg, head: Reg, tail: Reg } = 375,
    /// A list cell with a known head and a new tail.
    GetListOld { reg: Reg, head: Reg, tail: Reg } = 400,
    GetCompound { reg: Reg, operands: Span, header: Word } = 425,

    // Control.
    /// Makes a frame of these registers, to come back to the `Pop` at `resume`.
    Push { saved: Span, resume: Pc } = 450,
    /// `drains` says that the next thing to happen is a drain.
    Pop { saved: Span, drains: bool } = 475,
    Execute { recursive: bool, version: VersionId } = 500,
    /// A call to a sensitive version that is pure once its arguments are ground.
    ExecuteGround { version: VersionId } = 525,
    Proceed = 550,
    Jump { to: Pc } = 575,
    GetLevel { to: Reg } = 600,
    Cut { level: Reg } = 625,
    Drain { live: Span, extent: Extent } = 650,
    /// Remembers a place in the user's text, for errors raised where there is none.
    Note { site: SiteId } = 675,

    // Built-ins on small integers.
    Add { to: Reg, left: Reg, right: Reg, site: SiteId } = 700,
    AddInt { to: Reg, left: Reg, site: SiteId, right: Word } = 725,
    Arith { op: SmallOp, to: Reg, left: Reg, right: Reg, site: SiteId } = 750,
    ArithInt { op: SmallOp, to: Reg, left: Reg, site: SiteId, right: Word } = 775,
    Compare { orders: Orders, left: Reg, right: Reg, site: SiteId, on_false: Pc } = 800,
    CompareInt { orders: Orders, left: Reg, site: SiteId, on_false: Pc, right: Word } = 825,
    Order { orders: Orders, left: Reg, right: Reg, site: SiteId, on_false: Pc } = 850,
    Type { kinds: u8, reg: Reg, site: SiteId, on_false: Pc } = 875,

    // All from here on needs the whole machine.
    Builtin { site: SiteId } = 900,
    /// A leaf of a decision tree with several candidates.
    Choose { version: VersionId, select: Pc, candidates: u64 } = 925,
    Select { version: VersionId } = 950,
    /// A node that makes the comparison of a check of the sieve, with whole expressions.
    Weigh { check: u8, version: VersionId, ways: Ways } = 975,
    Table { version: VersionId } = 1000,
    PutTemplate { to: Reg, template: u32 } = 1025,
    Late { site: SiteId } = 1050,
    Meta { site: SiteId } = 1075,
    Fail = 1100,
    Schedule { extent: Extent } = 1125,
    Restore = 1150,
    LeaveScope = 1175,
    /// A call from a site that once used up the run-ahead budget.
    ExecuteLeftmost { version: VersionId } = 1200,
    SoftCut { level: Reg, version: VersionId } = 1225,
    /// Makes an if-then-else wait.
    Suspend { site: SiteId } = 1250,
    Compile { version: VersionId } = 1275,
    /// A node of a decision tree that no call has reached yet.
    Grow { bud: u32 } = 1300,
    /// Tells the tracer what its site stands for.
    Trace { site: SiteId } = 1325,
    /// The clause needs more registers than there are.
    Overflow = 1350,
    /// Makes the periodic checks, and proceeds.
    Check = 1375,
    Exit = 1400,
}

const _: () = assert!(size_of::<Instr>() == 32);
