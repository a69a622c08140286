//! The solutions that each running `findall/3` has found. They are kept off the heap, so that
//! backtracking leaves them alone.

use super::constraints::TermCopy;

struct Bag {
    /// The height of the choice stack when it was opened.
    level: usize,
    solutions: Vec<TermCopy>,
    bytes: usize,
}

/// The open bags, outermost first. A bag is named by its index.
#[derive(Default)]
pub struct Bags(Vec<Bag>);

impl Bags {
    pub fn open(&mut self, level: usize) -> usize {
        self.0.push(Bag { level, solutions: Vec::new(), bytes: 0 });
        self.0.len() - 1
    }

    /// False if there is no such bag.
    pub fn add(&mut self, index: usize, solution: TermCopy) -> bool {
        let Some(bag) = self.0.get_mut(index) else { return false };
        bag.bytes += solution.bytes() + size_of::<usize>();
        bag.solutions.push(solution);
        true
    }

    pub fn close(&mut self, index: usize) -> Option<Vec<TermCopy>> {
        self.0.drain(index.min(self.0.len())..).next().map(|bag| bag.solutions)
    }

    /// Drops the bags whose `findall/3` was left by an exception, now that the choice stack has this height.
    pub fn drop_above(&mut self, level: usize) {
        while self.0.pop_if(|bag| bag.level > level).is_some() {}
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&self.0[..]) + self.0.iter().map(|bag| bag.bytes).sum::<usize>()
    }
}
