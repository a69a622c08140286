//! What waits on variables and may outlive a drain: attributes, `dif/2`, and the atoms in the store
//! of guarded rules. They use the scheduler's watch lists, and are never in its waiting list.

mod attributes;
mod catalogue;
mod dif;
mod join;
mod post;
mod residue;
mod store;

pub use attributes::{Hook, Hooks, attribute, attributes, is_coroutining, set_attribute};
pub use dif::{check_dif, is_finished, post_dif};
pub use join::{Firing, Matcher, datum_of};
pub use residue::{TermCopy, residual_goals};
pub use store::{StoreEditor, StoredAtom, Stores};
