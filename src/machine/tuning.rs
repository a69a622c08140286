//! The numbers by which running ahead is tuned. All work is in the units of [`cost`](super::vm::cost).
//!
//! The [bound](super::account) rests on the first three alone. The others decide how far below it a query stays, and
//! how soon a search that gains is noticed.

/// What each query may spend before it has earned anything: about 10 ms.
pub const ALLOWANCE: u64 = 1_200_000;
/// A place earns one part in this many of the work that its searches do from left to right.
pub const BEST_SHARE: u64 = 3;
/// It also earns one part in this many of the work that it has saved. A bet has won if that pays for it.
pub const SAVINGS_SHARE: u64 = 2;

// After a bet.
/// Each loss divides the share of a place by `DECAY`, down to one part in `WORST_SHARE`. A win brings it back.
pub const DECAY: u64 = 4;
pub const WORST_SHARE: u64 = 192;
/// The place keeps at most this many times what the bet cost.
pub const KEPT: u64 = 16;

// Parts of the allowance.
/// The smallest bet that is worth making.
pub const LEAST_BET: u64 = 64;
/// A query is short, and follows the model even where that loses, until it has spent this part. The rest is only for
/// bets that show some promise.
pub const SHORT_QUERY: u64 = 24;
/// Until it has spent this part, a search that keeps failing and going on is promise enough.
pub const PATIENCE: u64 = 3;
/// After that, this many times its savings must pay for it.
pub const PROMISE: u64 = 4;

// Estimating what a bet has saved.
/// Probes that do not pay for themselves take one part in this many of the work of a bet.
pub const PROBE_SHARE: u64 = 8;
/// The least and the most work for one estimate.
pub const PROBE_WORK: (u64, u64) = (1 << 12, 1 << 18);
/// An estimate counts for at most this many times what its bet has cost. One in very many is far too high.
pub const TRUST: u64 = 64;
/// An estimate is the mean of a probe for each of these: the chance in a hundred that a choice is sampled.
pub const CHANCES: [u64; 4] = [100, 60, 35, 20];
/// The first follows one path. Each of the others may take as long as this many.
pub const PATHS: u64 = 4;
/// A clause that recurses is this many times as likely to be sampled as one that does not.
pub const RECURSIVE_ODDS: u64 = 4;

// Keeping watch.
/// The work of a dear step, such as a survey. Funds are checked only between steps.
pub const LAST_STEP: u64 = 1 << 12;
/// The work between two reviews is at least this much for each choice point and gate that one looks at.
pub const REVIEW_RATIO: u64 = 256;
/// The least that goals may run ahead at one stretch, however often they have run away.
pub const LEAST_STRETCH: u64 = 1 << 10;
/// The memory that a bet may take for each unit of `--run-ahead`, which comes to 24 MB by default.
pub const BYTES_PER_REDUCTION: u64 = 24;
