//! Running ahead: what the machine does while goals wait, and how it goes from left to right to the model and back.
//!
//! The two orders walk the same tree, and the model only skips its dead parts. So either can take over from the
//! other. The [account](super::account) says when, and these files carry that out:
//!
//! | File | Job |
//! |---|---|
//! | [`drain`] | waking goals, and finishing those that wait |
//! | [`ground`] | a sensitive call that runs ahead |
//! | [`runaway`] | a goal that runs ahead without end |
//! | [`gates`] | the places where a call branches without asking |
//! | [`bet`] | the record of a bet, and the clock that it is charged by |
//! | [`search`] | a bet that begins at its root, and the ways in which a bet ends |
//! | [`race`] | a bet on a search that is already running from left to right |
//! | [`handover`] | from waiting goals to a continuation that machine code runs |
//! | [`savings`], [`probe`] | what left to right would have needed for the part that a bet has passed |

mod bet;
mod drain;
mod gates;
mod ground;
mod handover;
mod probe;
mod race;
mod runaway;
mod savings;
mod search;

pub use bet::Bets;
pub use ground::GROUND_CHECK;
pub use probe::Sampling;
