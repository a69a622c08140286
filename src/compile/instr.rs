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

/// One register for each value of [`Reg`], so that no access needs a check.
pub type Registers = [Word; 1 << 16];

/// The cell of the heap that links to the first waiting goal.
pub const FIRST_WAITING: usize = 1;

/// No variable lives in this register. It takes what nobody will read, and what only the
/// next instruction will.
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

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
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

impl From<Reg> for Spot {
    fn from(reg: Reg) -> Spot {
        Spot { reg, cell: 0 }
    }
}

/// How a node of a decision tree compares two terms.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum OrderKind {
    Arithmetic,
    Standard,
    /// The standard order, where less and greater come to the same.
    Identity,
}

impl OrderKind {
    /// What a test in the standard order needs to know.
    #[inline(always)]
    pub fn of(orders: Orders) -> OrderKind {
        if orders == Orders::EQUAL || orders == Orders::UNEQUAL { OrderKind::Identity } else { OrderKind::Standard }
    }
}

/// Where to go for less, equal, greater and undecided.
pub type Ways = [Pc; 4];

/// How much of what is waiting must be finished.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Extent {
    Everything,
    /// The same, where the order of the answers makes no difference.
    AnyOrder,
    /// Built-ins that lack an input may go on waiting.
    Choices,
    /// Only the goals that have been woken. No choice is made.
    Woken,
    /// Only the goals of `freeze/2` and its kin whose variables were just bound.
    Coroutines,
}

/// What a type test makes of an unbound variable.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Unbound {
    Decides,
    /// It decides the test if no goal to the left could bind it.
    DecidesIfLeftmost,
    Waits,
}

/// Declares the instructions in two groups, and derives [`Instr::is_inner`] from the grouping.
macro_rules! instructions {
    (
        inner { $($(#[$inner_doc:meta])* $inner:ident $({ $($inner_fields:tt)* })?,)* }
        outer { $($(#[$outer_doc:meta])* $outer:ident $({ $($outer_fields:tt)* })?,)* }
    ) => {
        /// An instruction with a `site` is the fast path of a built-in goal. On anything unusual, the
        /// machine runs the whole goal from its [`super::Site`].
        #[derive(Clone, Copy, Debug)]
        #[repr(u16)]
        pub enum Instr {
            $($(#[$inner_doc])* $inner $({ $($inner_fields)* })?,)*
            $($(#[$outer_doc])* $outer $({ $($outer_fields)* })?,)*
        }

        impl Instr {
            /// Whether the inner loop runs it, at least in its common case.
            #[inline(always)]
            pub fn is_inner(&self) -> bool {
                matches!(self, $(Instr::$inner { .. })|*)
            }
        }
    };
}

instructions! {
    // These need only the heap and the registers.
    inner {
        // The nodes of a decision tree. On a watched variable they give way to the `select`.
        /// Notes the level for cuts. With goals waiting, a cut or a declaration needs the `Select`.
        Enter { select: Pc },
        /// Goes by the key of a term, which it leaves in `to`. `cases` has all keys but that of lists.
        Switch { at: Spot, to: Reg, list: Pc, unbound: Pc, other: Pc, select: Pc, cases: Span, has_boxes: bool },
        /// Whether two terms are the same, cannot unify, or have a variable on the left or the right.
        /// Otherwise it goes to `open`, or to the instruction after that if they are sure to unify.
        SwitchOnEquality { left: Spot, right: Spot, same: Pc, clash: Pc, unbound: [Pc; 2], open: Pc },
        SwitchOnOrder { kind: OrderKind, left: Spot, right: Spot, ways: Ways },
        SwitchOnConstantOrder { kind: OrderKind, left: Spot, right: Word, ways: Ways },
        SwitchOnType { kinds: u8, at: Spot, yes: Pc, no: Pc, unbound: Pc },
        /// Goes on if the first `count` spots hold different variables.
        Distinct { count: u8, spots: [Spot; 5], then: Pc, select: Pc },

        // Terms.
        Move { count: u8, moves: [(Reg, Reg); 7] },
        PutVar { to: Reg },
        PutConstant { to: Reg, value: Word },
        PutList { to: Reg, head: Reg, tail: Reg },
        PutCompound { to: Reg, operands: Span, header: Word },
        GetConstant { reg: Reg, value: Word },
        GetValue { reg: Reg, other: Reg },
        GetListNew { reg: Reg, head: Reg, tail: Reg },
        /// A list cell with a known head and a new tail.
        GetListOld { reg: Reg, head: Reg, tail: Reg },
        GetCompound { reg: Reg, operands: Span, header: Word },

        // Control.
        /// Makes a frame of these registers, to come back to the `Pop` at `resume`.
        Push { saved: Span, resume: Pc },
        /// `drains` says that the next thing to happen is a drain, and `has_waited` that the frame was a suspension.
        Pop { saved: Span, drains: bool, has_waited: bool },
        Execute { recursive: bool, version: VersionId },
        /// A call to a sensitive version that is pure once its arguments are ground.
        ExecuteGround { version: VersionId },
        Proceed,
        Jump { to: Pc },
        GetLevel { to: Reg },
        Cut { level: Reg },
        Drain { live: Span, extent: Extent },
        /// If goals wait, tries the rest of the clause for hints that can reject their choices.
        Foresee { site: SiteId },
        /// Remembers a place in the user's text, for errors raised where there is none.
        Note { site: SiteId },

        // The common cases of common built-ins.
        Add { to: Reg, left: Reg, right: Reg, site: SiteId },
        AddInt { to: Reg, left: Reg, site: SiteId, right: Word },
        Arith { op: SmallOp, to: Reg, left: Reg, right: Reg, site: SiteId },
        ArithInt { op: SmallOp, to: Reg, left: Reg, site: SiteId, right: Word },
        TestNumbers { orders: Orders, left: Reg, right: Reg, site: SiteId, on_false: Pc },
        TestInt { orders: Orders, left: Reg, site: SiteId, on_false: Pc, right: Word },
        TestOrder { orders: Orders, left: Reg, right: Reg, site: SiteId, on_false: Pc },
        TestType { kinds: u8, unbound: Unbound, reg: Reg, site: SiteId, on_false: Pc },
        /// `\=/2`.
        TestClash { unbound: Unbound, left: Reg, right: Reg, site: SiteId, on_false: Pc },
        Functor { args: [Reg; 3], site: SiteId },
        Succ { args: [Reg; 2], site: SiteId },
        /// `is/2` on a term that is known only at run time.
        Evaluate { to: Reg, from: Reg, site: SiteId },
        Arg { args: [Reg; 3], site: SiteId },
        /// `compare/3`.
        Compare3 { args: [Reg; 3], site: SiteId },
    }
    // These may need the whole machine.
    outer {
        /// If it `is_direct`, it needs no more than a [direct step](crate::native::Direct) has.
        Builtin { site: SiteId, is_direct: bool },
        /// A leaf of a decision tree with several candidates.
        Choose { version: VersionId, select: Pc, candidates: u64 },
        Select { version: VersionId },
        /// A node that makes the comparison of a check of the sieve, with whole expressions.
        SwitchOnExpressions { check: u8, version: VersionId, ways: Ways },
        SelectIndexed { version: VersionId },
        PutTemplate { to: Reg, template: u32 },
        Late { site: SiteId },
        Meta { site: SiteId },
        Fail,
        Schedule { extent: Extent },
        Restore,
        LeaveScope,

        SoftCut { level: Reg, version: VersionId },
        /// Makes an if-then-else wait.
        Suspend { site: SiteId },
        Compile { version: VersionId },
        /// A node of a decision tree that no call has reached yet.
        Expand { node: u32 },
        /// Tells the tracer what its site stands for.
        Trace { site: SiteId },
        /// The clause needs more registers than there are.
        Overflow,
        /// Makes the periodic checks, and proceeds.
        Check,
        Exit,
    }
}

impl Instr {
    /// Whether machine code runs it, at least in its common case.
    #[inline(always)]
    pub fn has_pattern(&self) -> bool {
        use Instr::*;
        self.is_inner()
            || matches!(
                self,
                Builtin { is_direct: true, .. }
                    | Choose { .. }
                    | SwitchOnExpressions { .. }
                    | Fail
                    | PutTemplate { .. }
                    | Meta { .. }
                    | Late { .. }
                    | SelectIndexed { .. }
            )
    }

    /// That of the built-in goal that it runs.
    #[inline(always)]
    pub fn site(&self) -> Option<SiteId> {
        use Instr::*;
        match *self {
            Add { site, .. } | AddInt { site, .. } | Arith { site, .. } | ArithInt { site, .. } => Some(site),
            TestNumbers { site, .. } | TestInt { site, .. } | Evaluate { site, .. } => Some(site),
            TestOrder { site, .. } | TestType { site, .. } | TestClash { site, .. } => Some(site),
            Succ { site, .. } => Some(site),
            Functor { site, .. } | Arg { site, .. } | Compare3 { site, .. } | Builtin { site, .. } => Some(site),
            _ => None,
        }
    }
}

const _: () = assert!(size_of::<Instr>() == 32);
