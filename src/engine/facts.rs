//! Adding facts that the host has as data.

use super::{Engine, Error, Term};
use crate::load;
use crate::term::Heap;

impl Engine {
    /// Adds facts to the module `user`, after the clauses that their predicates have already.
    ///
    /// They are facts of the program as if a file had them, so calls of them wait and prune, unless
    /// the predicate was declared dynamic. No term is read as a rule or a directive. If one is not a
    /// fact that a program may have, or the memory limit is reached, none is added.
    ///
    /// ```
    /// use andorra::{Engine, Term};
    ///
    /// let mut engine = Engine::from_source("cheap(Item) :- price(Item, P), P < 4.")?;
    /// let prices = [("tea", 3), ("jam", 5)];
    /// engine.add_facts(prices.map(|(item, price)| Term::compound("price", [item.into(), price.into()])))?;
    /// assert_eq!(engine.query("cheap(Item)")?.next().unwrap()?.to_string(), "Item = tea");
    /// # Ok::<(), andorra::Error>(())
    /// ```
    pub fn add_facts(&mut self, facts: impl IntoIterator<Item = Term>) -> Result<(), Error> {
        let (before, mut scratch) = (self.snapshot(), Heap::pinning());
        self.start_clock();
        let mark = self.machine.mark();
        let added = facts.into_iter().try_for_each(|fact| {
            scratch.cells.clear();
            let fact = fact.copy_to(&mut scratch);
            load::add_fact(&mut self.machine, scratch.store(fact))
        });
        let added = added.map_err(|stop| self.error(stop));
        self.machine.release(mark);
        added.inspect_err(|_| self.restore(&before))
    }
}
