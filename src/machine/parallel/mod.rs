//! Sharing out a search, among threads or as pieces for other processes.
//!
//! What is left of a search is the alternatives of its choice points, newest first. So a [`Border`](region::Border) across
//! the stack of choice points divides it in two: a machine keeps what is above, and a copy of it takes what is below.
//! Each copies the whole stack, as in Muse (Ali and Karlsson, 1990), so neither needs a lock or a shared heap.
//!
//! Invariant: the alternatives below a machine's border are untouched, and are just what the machines after it have taken. So
//! it can take all of that back at any time, by forgetting the border. A cut, an exception and a side effect need no more.
//!
//! | File | Job |
//! |---|---|
//! | [`region`] | the border, and what backtracking and cuts do there |
//! | [`division`] | copying a machine, and choosing where to divide |
//! | [`helper`] | a thread that searches ahead of its turn |
//! | [`leader`] | the thread whose turn it is |
//! | [`route`] | a piece, as the divisions that lead to it |

mod division;
mod helper;
mod leader;
mod region;
mod route;

pub use helper::Relayed;

pub use region::Region;
pub use route::{Route, Side};
