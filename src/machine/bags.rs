//! The solutions that each running `findall/3` has found. They are kept off the heap, so that
//! backtracking leaves them alone.

use super::Machine;
use super::constraints::TermCopy;
use super::scheduler::Silence;

struct Bag {
    /// The height of the choice stack when it was opened.
    level: usize,
    silence: Silence,
    solutions: Vec<TermCopy>,
    bytes: usize,
}

/// The open bags, outermost first. A bag is named by its index.
#[derive(Default)]
pub struct Bags(Vec<Bag>);

impl Bags {
    /// Drops the bags whose `findall/3` was left by an exception, now that the choice stack has this height.
    pub fn drop_above(&mut self, level: usize) {
        while self.0.pop_if(|bag| bag.level > level).is_some() {}
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&self.0[..]) + self.0.iter().map(|bag| bag.bytes).sum::<usize>()
    }
}

// The scheduler may start a silent search again. To add a solution must not be repeated, but a whole
// collection may be.
impl Machine {
    pub fn open_bag(&mut self) -> usize {
        let (level, silence) = (self.vm.choices().len(), self.scheduler.silence());
        self.scheduler.note_effect(level, false);
        self.bags.0.push(Bag { level, silence, solutions: Vec::new(), bytes: 0 });
        self.bags.0.len() - 1
    }

    /// False if there is no such bag.
    pub fn add_to_bag(&mut self, index: usize, solution: TermCopy) -> bool {
        let Some(bag) = self.bags.0.get_mut(index) else { return false };
        bag.bytes += solution.bytes() + size_of::<usize>();
        bag.solutions.push(solution);
        self.scheduler.note_effect(self.vm.choices().len(), false);
        true
    }

    pub fn close_bag(&mut self, index: usize) -> Option<Vec<TermCopy>> {
        let bag = self.bags.0.drain(index.min(self.bags.0.len())..).next()?;
        self.scheduler.restore_silence(bag.silence);
        Some(bag.solutions)
    }
}
