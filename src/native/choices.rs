//! The choice points that machine code makes for itself.
//!
//! Most are tried to their end, or cut, before machine code is left. So it keeps them on a light stack of its own, and only those
//! that are still there become the machine's. Nothing waits in the meantime, so they have no focus to save but one flag.

use crate::compile::Pc;
use crate::term::Word;

/// How many it has room for. With more, it leaves the choice to the machine.
const ROOM: usize = 256;

/// Sizes are in bytes. The record of its arguments ends at `heap`.
#[derive(Clone, Copy, Default)]
#[repr(C)]
#[cfg_attr(not(all(feature = "native", target_arch = "x86_64", unix)), allow(dead_code))]
pub struct LightChoice {
    /// The address of the machine code that starts its next clause.
    pub(super) retry: usize,
    /// The `Choose` instruction that made it, and the clause that is running.
    pub choose: Pc,
    pub running: u8,
    pub off_model: u8,
    pub continuation: Word,
    pub heap: usize,
    pub trail: usize,
    /// The trail's boundary before it was made.
    pub(super) boundary: usize,
}

pub struct LightStack(pub Box<[LightChoice; ROOM]>);

impl Default for LightStack {
    fn default() -> LightStack {
        LightStack(Box::new([LightChoice::default(); ROOM]))
    }
}

/// What a pure call does that has a choice and is leftmost.
#[derive(Clone, Copy, PartialEq, Eq)]
#[repr(u8)]
pub enum Gate {
    /// The machine has to decide.
    Ask,
    /// It is closed to a search that has left the model already. A new one has to ask.
    Ajar,
    /// It branches, where the model would have it wait.
    Closed,
    /// It branches, as the model would.
    Free,
}

/// What machine code needs in order to branch as the scheduler would.
#[derive(Clone, Copy, Default)]
#[cfg_attr(not(all(feature = "native", target_arch = "x86_64", unix)), allow(dead_code))]
pub struct Branching<'m> {
    /// For each place that a pure call may return to.
    pub gates: &'m [Gate],
    /// Whether they are all closed to a search that is off the model. It then need not look.
    pub are_closed: bool,
    pub off_model: bool,
    /// The work of making a choice point, or of failing back to one.
    pub cost: usize,
}

/// What machine code has done with choice points.
#[derive(Clone, Copy)]
#[repr(C)]
pub struct ChoiceCounts {
    /// How many choice points were made, how many of those count as branches, and how many retries there were.
    pub made: u64,
    pub branches: u64,
    pub retries: u64,
    /// The lowest level at which one was retried, or was made against the model.
    pub lowest: Word,
    pub off_model: u8,
    /// Whether a direct step has had an effect. `lowest` then starts from there.
    pub has_effect: bool,
}
