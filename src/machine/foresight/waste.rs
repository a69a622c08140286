//! Most tries find nothing. A goal whose tries keep doing so is left alone, so that a bet spends its funds on what prunes.

use crate::analysis::VersionId;
use crate::compile::SiteId;
use crate::term::Word;

/// The work that the tries of one goal may waste since one last pruned, besides one part in `SHARE` of all running ahead.
const PATIENCE: u64 = 1 << 16;
const SHARE: u64 = 256;

/// Whose tries are counted together.
#[derive(Clone, Copy)]
pub struct Owner(usize);

impl Owner {
    pub const SURVEYS: Owner = Owner(3);

    pub fn test(version: VersionId) -> Owner {
        Owner(4 * version.0 as usize)
    }

    pub fn rest_of_clause(site: SiteId) -> Owner {
        Owner(4 * site.0 as usize + 1)
    }

    pub fn generator(version: VersionId) -> Owner {
        Owner(4 * version.0 as usize + 2)
    }

    pub fn to_word(self) -> Word {
        Word::count(self.0)
    }

    pub fn from_word(word: Word) -> Owner {
        Owner(word.value() as usize)
    }
}

#[derive(Clone, Default)]
pub struct Waste(Vec<u64>);

impl Waste {
    /// `ahead` is all the work that has gone into running ahead.
    #[inline(always)]
    pub fn allows(&self, owner: Owner, ahead: u64) -> bool {
        self.0.get(owner.0).is_none_or(|&wasted| wasted <= PATIENCE + ahead / SHARE)
    }

    /// What a try has begun is given up later, since that cannot be begun again.
    pub fn allows_to_go_on(&self, owner: Owner, ahead: u64) -> bool {
        self.allows(owner, ahead + 8 * PATIENCE * SHARE)
    }

    pub fn add(&mut self, owner: Owner, work: usize) {
        if self.0.len() <= owner.0 {
            self.0.resize(owner.0 + 1, 0);
        }
        self.0[owner.0] += work as u64;
    }

    pub fn forgive(&mut self, owner: Owner) {
        self.0.get_mut(owner.0).into_iter().for_each(|wasted| *wasted = 0);
    }
}
