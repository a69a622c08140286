//! How far back a run could be repeated without anyone being able to tell.

/// A choice point is *silent* if there has been no side effect since its present alternative began.
#[derive(Clone, Copy, Default)]
pub struct Silence {
    /// All those from this index on are.
    first_choice: usize,
    /// How many side effects there have been that outlast their scope.
    effects: u64,
}

impl Silence {
    pub fn first_choice(&self) -> usize {
        self.first_choice
    }

    pub fn effects(&self) -> u64 {
        self.effects
    }

    /// The choice point at `index` begins an alternative.
    #[inline(always)]
    pub fn extend_to(&mut self, index: usize) {
        self.first_choice = self.first_choice.min(index);
    }

    /// The alternatives of the choice points below `index` must not be run again.
    #[inline(always)]
    pub fn begin_at(&mut self, index: usize) {
        self.first_choice = index;
    }

    #[inline(always)]
    pub fn count_effects(&mut self, count: u64) {
        self.effects += count;
    }
}
