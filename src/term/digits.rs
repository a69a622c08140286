//! The two operations that make integers grow, done on their digits in the heap.
//!
//! A long sum or product spends most of its time on copies if each operand has to leave the heap and each result come back.
//! Neither operation can shrink a magnitude, so its result is boxed whenever an operand is.

use num_bigint::Sign;

use super::heap::sign_label;
use super::{Heap, Tag, Word};

impl Heap {
    /// How many digits an integer has, if it is boxed.
    pub fn digit_count(&self, word: Word) -> Option<usize> {
        Some(self.digits(word)?.1.len())
    }

    /// The sum of two boxed integers of the same sign.
    pub fn add_boxed(&mut self, left: Word, right: Word) -> Option<Word> {
        let ((sign, first), (other, second)) = (self.digits(left)?, self.digits(right)?);
        let (longer, shorter) = if first.len() < second.len() { (right, left) } else { (left, right) };
        let count = (sign == other).then_some(first.len().min(second.len()))?;
        Some(self.grow(longer, sign, |cells, digits| {
            let (low, high) = digits.split_at_mut(count);
            let carry = low.iter_mut().zip(&cells[shorter.address() + 1..]).fold(false, |carry, (digit, addend)| {
                let (sum, carry) = digit.bits().carrying_add(addend.bits(), carry);
                *digit = Word::from_bits(sum);
                carry
            });
            let wraps = |digit: &mut Word| {
                *digit = Word::from_bits(digit.bits().wrapping_add(1));
                digit.bits() == 0
            };
            u64::from(carry && high.iter_mut().all(wraps))
        }))
    }

    /// The product of a boxed integer and a small one other than 0 and -1, which could make it small.
    pub fn scale_boxed(&mut self, boxed: Word, factor: Word) -> Option<Word> {
        let (sign, factor) = (self.digits(boxed)?.0, factor.as_int().filter(|factor| !(-1..=0).contains(factor))?);
        Some(self.grow(boxed, if factor < 0 { -sign } else { sign }, |_, digits| {
            digits.iter_mut().fold(0, |carry, digit| {
                let (product, carry) = digit.bits().carrying_mul(factor.unsigned_abs(), carry);
                *digit = Word::from_bits(product);
                carry
            })
        }))
    }

    /// A copy of a boxed integer, whose digits `change` works on. It is given the cells before them, and gives a last digit or 0.
    fn grow(&mut self, boxed: Word, sign: Sign, change: impl FnOnce(&[Word], &mut [Word]) -> u64) -> Word {
        let start = self.top();
        self.cells.extend_from_within(boxed.address()..=boxed.address() + self.at(boxed.address()).size());
        let (cells, digits) = self.cells.split_at_mut(start + 1);
        let last = change(cells, digits);
        self.cells.extend((last != 0).then(|| Word::from_bits(last)));
        self.cells[start] = Word::raw_header(sign_label(sign), self.top() - start - 1);
        Word::pointer(Tag::Boxed, start)
    }
}

#[cfg(test)]
mod tests {
    use num_bigint::BigInt;

    use super::*;

    /// Integers around each power of two at which a carry or a change of form can happen.
    fn edges() -> Vec<BigInt> {
        let near = |bits: u32| [-1, 0, 1].map(|offset| (BigInt::from(1) << bits) + offset);
        [0, 1, 59, 60, 61, 63, 64, 128, 192].into_iter().flat_map(near).flat_map(|value| [-&value, value]).collect()
    }

    #[test]
    fn results_are_the_cells_that_the_general_way_makes() {
        let (mut heap, mut done) = (Heap::default(), 0);
        for (a, b) in edges().iter().flat_map(|a| edges().into_iter().map(move |b| (a.clone(), b))) {
            let [left, right, sum, product] =
                [a.clone(), b.clone(), &a + &b, &a * &b].map(|value| heap.number(&value.into()));
            for (found, expected) in [(heap.add_boxed(left, right), sum), (heap.scale_boxed(left, right), product)] {
                let Some(found) = found else { continue };
                assert!(
                    expected.tag() == Tag::Boxed && heap.boxed_cells(found) == heap.boxed_cells(expected),
                    "{a} {b}"
                );
                done += 1;
            }
        }
        assert!(done > 1000, "{done}");
    }
}
