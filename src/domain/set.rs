//! A set of integers, off the heap.

use smallvec::SmallVec;

use super::Bound;
use crate::term::{Heap, Word, atoms};

/// Ranges in ascending order, with a gap between each two.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Set(SmallVec<[(Bound, Bound); 1]>);

/// The union of any ranges.
impl FromIterator<(Bound, Bound)> for Set {
    fn from_iter<I: IntoIterator<Item = (Bound, Bound)>>(ranges: I) -> Set {
        let is_inhabited = |(low, high): &(Bound, Bound)| low <= high && *low != Bound::Sup && *high != Bound::Inf;
        let mut ranges: SmallVec<[_; 1]> = ranges.into_iter().filter(is_inhabited).collect();
        ranges.sort();
        ranges.dedup_by(|(low, high), (_, end)| {
            let touches = *low <= end.next();
            if touches && high > end {
                std::mem::swap(high, end);
            }
            touches
        });
        Set(ranges)
    }
}

impl FromIterator<Bound> for Set {
    fn from_iter<I: IntoIterator<Item = Bound>>(values: I) -> Set {
        values.into_iter().map(|value| (value.clone(), value)).collect()
    }
}

impl Set {
    pub fn between(low: Bound, high: Bound) -> Set {
        Set::from_iter([(low, high)])
    }

    pub fn everything() -> Set {
        Set::between(Bound::Inf, Bound::Sup)
    }

    pub fn of(value: Bound) -> Set {
        Set::from_iter([value])
    }

    pub fn ranges(&self) -> &[(Bound, Bound)] {
        &self.0
    }

    /// The least and the greatest, unless it is empty.
    pub fn ends(&self) -> Option<(&Bound, &Bound)> {
        Some((&self.0.first()?.0, &self.0.last()?.1))
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn contains(&self, value: &Bound) -> bool {
        self.0.get(self.0.partition_point(|range| range.1 < *value)).is_some_and(|range| range.0 <= *value)
    }

    pub fn size(&self) -> Bound {
        self.0.iter().fold(Bound::ZERO, |size, (low, high)| &size + &(high - low).next())
    }

    /// Its members in ascending order. It must have a least one.
    pub fn values(&self) -> impl Iterator<Item = Bound> {
        self.0.iter().flat_map(|(low, high)| {
            std::iter::successors(Some(low.clone()), move |value| (value < high).then(|| value.next()))
        })
    }

    pub fn union(&self, other: &Set) -> Set {
        self.0.iter().chain(&other.0).cloned().collect()
    }

    pub fn intersection(&self, other: &Set) -> Set {
        let (mut ours, mut theirs, mut both) = (&self.0[..], &other.0[..], SmallVec::new());
        while let (Some(first), Some(second)) = (ours.first(), theirs.first()) {
            let (low, high) = ((&first.0).max(&second.0), (&first.1).min(&second.1));
            both.extend((low <= high).then(|| (low.clone(), high.clone())));
            if first.1 < second.1 { ours = &ours[1..] } else { theirs = &theirs[1..] }
        }
        Set(both)
    }

    pub fn complement(&self) -> Set {
        let starts = [Bound::Inf].into_iter().chain(self.0.iter().map(|range| range.1.next()));
        starts.zip(self.0.iter().map(|range| range.0.previous()).chain([Bound::Sup])).collect()
    }

    pub fn shifted(&self, offset: &Bound) -> Set {
        Set(self.0.iter().map(|(low, high)| (low + offset, high + offset)).collect())
    }

    pub fn negated(&self) -> Set {
        Set(self.0.iter().rev().map(|(low, high)| (-high, -low)).collect())
    }

    /// Reads `Low..High`, an integer, or a union of those by `\/`. Otherwise gives the part that is none.
    pub fn read(heap: &Heap, term: Word) -> Result<Set, Word> {
        let range = |part: Word| {
            let ends = heap.matches(part, atoms::DOTS).or(heap.is_number(part).then_some([part, part])).ok_or(part)?;
            let [low, high] = ends.map(|end| Bound::read(heap, end).ok_or(end));
            Ok((low?, high?))
        };
        heap.operands(term, atoms::BIT_OR).into_iter().map(range).collect::<Result<Set, Word>>()
    }

    /// As [`Set::read`] reads it. A single value is written as a range only if it is all there is.
    pub fn to_term(&self, heap: &mut Heap) -> Word {
        let mut union = None;
        for (low, high) in &self.0 {
            let ends = [low.to_term(heap), high.to_term(heap)];
            let range = if low == high && self.0.len() > 1 { ends[0] } else { heap.compound(atoms::DOTS, &ends) };
            union = Some(union.map_or(range, |before| heap.compound(atoms::BIT_OR, &[before, range])));
        }
        union.unwrap_or_else(|| heap.compound(atoms::DOTS, &[Word::int(1), Word::int(0)]))
    }
}

/// As the library spells it, whatever the operators are. A long one is cut.
impl std::fmt::Display for Set {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        const SHOWN: usize = 12;
        for (index, (low, high)) in self.0.iter().enumerate().take(SHOWN) {
            out.write_str(if index > 0 { "\\/" } else { "" })?;
            if low == high { write!(out, "{low}") } else { write!(out, "{low}..{high}") }?;
        }
        out.write_str(if self.0.len() > SHOWN { "\\/ ..." } else { "" })
    }
}
