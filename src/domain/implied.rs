//! Equations that follow from others.
//!
//! Each equation is narrowed by itself, so three of them in three unknowns can leave every domain wide.
//! Gaussian elimination combines them into equations over the variables that a search chooses first,
//! which decide the next variable as soon as those are known. An expert adds such constraints by hand.

use num_integer::Integer;
use rustc_hash::{FxHashMap, FxHashSet};

use super::linear::Sum;
use super::store::Propagator;
use super::variable::Listeners;
use super::{Bound, Store, Variable};

/// A larger system is left as it is.
const MAX_EQUATIONS: usize = 64;
const MAX_VARIABLES: usize = 256;
/// An equation is dropped if its factors grow past this.
const MAX_FACTOR: i128 = 1 << 40;

/// A constant, and then a factor for each variable.
struct Row {
    factors: Vec<i128>,
    is_new: bool,
}

impl Row {
    /// Takes away a multiple of `pivot`, so that the factor at `column` is 0.
    fn eliminate(&mut self, pivot: &Row, column: usize) {
        let (own, theirs) = (self.factors[column], pivot.factors[column]);
        self.factors.iter_mut().zip(&pivot.factors).for_each(|(ours, other)| *ours = *ours * theirs - other * own);
        let divisor = self.factors.iter().fold(0, |divisor: i128, factor| divisor.gcd(factor)).max(1);
        self.factors.iter_mut().for_each(|factor| *factor /= divisor);
        self.is_new = true;
    }

    fn is_small(&self) -> bool {
        self.factors.iter().all(|factor| factor.abs() < MAX_FACTOR)
    }
}

/// The rows of an echelon form that are not among those given. The last column is eliminated first.
fn echelon(mut rows: Vec<Row>, columns: usize) -> Vec<Row> {
    let mut pivots = Vec::new();
    for column in (1..=columns).rev() {
        rows.retain(Row::is_small);
        let length = |row: &Row| row.factors.iter().filter(|&&factor| factor != 0).count();
        let candidates = (0..rows.len()).filter(|&index| rows[index].factors[column] != 0);
        if let Some(pivot) = candidates.min_by_key(|&index| length(&rows[index])).map(|index| rows.remove(index)) {
            rows.iter_mut().filter(|row| row.factors[column] != 0).for_each(|row| row.eliminate(&pivot, column));
            pivots.push(pivot);
        }
    }
    pivots.into_iter().chain(rows).filter(|row| row.is_new && row.is_small()).collect()
}

impl Store<'_> {
    /// Adds what the equations on some variables imply, for a search that chooses them in this order.
    pub fn imply(&mut self, order: &[Variable]) {
        let (mut variables, mut columns) = (Vec::new(), FxHashMap::default());
        let mut add = |variables: &mut Vec<Variable>, variable: Variable| {
            *columns.entry(variable).or_insert_with(|| {
                variables.push(variable);
                variables.len()
            })
        };
        order.iter().take(MAX_VARIABLES + 1).for_each(|&variable| _ = add(&mut variables, variable));
        let (mut sums, mut seen, mut next) = (Vec::new(), FxHashSet::default(), 0);
        while let Some(&variable) = variables.get(next) {
            if variables.len() > MAX_VARIABLES || sums.len() > MAX_EQUATIONS {
                return;
            }
            next += 1;
            for listener in self.heap.items(variable.get(self.heap, Listeners::Bounds as usize)).0 {
                let sum = self.equation(Propagator(listener.address())).filter(|_| seen.insert(listener));
                sum.iter().flat_map(|sum| &sum.terms).for_each(|term| _ = add(&mut variables, term.1));
                sums.extend(sum);
            }
        }
        if sums.len() < 2 {
            return;
        }
        self.agenda.work += sums.len() * variables.len();
        let row = |sum: &Sum| {
            let mut factors = vec![0; variables.len() + 1];
            factors[0] = sum.constant.small()?.into();
            for (factor, variable) in &sum.terms {
                factors[columns[variable]] = factor.small()?.into();
            }
            Some(Row { factors, is_new: false })
        };
        for Row { factors, .. } in echelon(sums.iter().filter_map(row).collect(), variables.len()) {
            let mut factors = factors.into_iter().map(|factor| Bound::Small(factor as i64));
            let constant = factors.next().unwrap_or(Bound::ZERO);
            self.add_implied(Sum { terms: factors.zip(variables.iter().copied()).collect(), constant });
        }
    }
}
