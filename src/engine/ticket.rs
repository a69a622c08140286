//! The name of a piece of a search.

use std::fmt;
use std::str::FromStr;

use crate::machine::Side;

pub(super) const RELEASE: &str = env!("CARGO_PKG_VERSION");

/// Names one piece of the answers of a query. It is one word, which a shell needs no quotes for.
///
/// It is good only for the program, the query, the schedule and the release that it was made for.
#[derive(Clone, PartialEq, Eq)]
pub struct Ticket {
    pub(super) release: String,
    /// The side that is taken at each division of the search, and a hash of what is divided there.
    pub(super) turns: Vec<Side>,
    pub(super) landmarks: u16,
    /// A hash of the turns, and of what the ticket is for.
    pub(super) seal: u64,
}

/// The error for a text that is no [`Ticket`].
#[derive(Clone, Debug, thiserror::Error)]
#[error("this is no ticket: `andorra split` prints them, one a line")]
#[non_exhaustive]
pub struct NoTicket;

/// Four turns to a digit, after a first bit that marks where they start.
pub(super) fn spelled(turns: &[Side]) -> String {
    let bits: Vec<bool> = [true].into_iter().chain(turns.iter().map(|&turn| turn == Side::Right)).collect();
    let digit = |bits: &[bool]| format!("{:x}", bits.iter().fold(0, |digit, &bit| 2 * digit + u8::from(bit)));
    bits.rchunks(4).rev().map(digit).collect()
}

fn turns_in(text: &str) -> Option<Vec<Side>> {
    let digits: Vec<u32> = text.chars().map(|digit| digit.to_digit(16)).collect::<Option<_>>()?;
    let mut bits = digits.into_iter().flat_map(|digit| [8, 4, 2, 1].map(|bit| digit & bit != 0));
    bits.find(|&bit| bit)?;
    Some(bits.map(|bit| if bit { Side::Right } else { Side::Left }).collect())
}

impl fmt::Display for Ticket {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "{}_{}_{:04x}_{:016x}", self.release, spelled(&self.turns), self.landmarks, self.seal)
    }
}

impl fmt::Debug for Ticket {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, out)
    }
}

impl FromStr for Ticket {
    type Err = NoTicket;

    fn from_str(text: &str) -> Result<Ticket, NoTicket> {
        let [release, turns, landmarks, seal] = text.trim().split('_').collect::<Vec<_>>()[..] else {
            return Err(NoTicket);
        };
        Ok(Ticket {
            release: release.into(),
            turns: turns_in(turns).ok_or(NoTicket)?,
            landmarks: u16::from_str_radix(landmarks, 16).or(Err(NoTicket))?,
            seal: u64::from_str_radix(seal, 16).or(Err(NoTicket))?,
        })
    }
}
