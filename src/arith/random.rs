//! Seeded random numbers: Steele, Lea and Flood's SplitMix64. A seed gives the same sequence on
//! every platform and in every release, which a general-purpose crate does not promise.

use std::hash::{BuildHasher, RandomState};

use num_bigint::BigInt;

#[derive(Clone)]
pub struct Random(u64);

impl Default for Random {
    fn default() -> Random {
        Random(RandomState::new().hash_one(0))
    }
}

impl Random {
    pub fn from_seed(seed: u64) -> Random {
        Random(seed)
    }

    fn next(&mut self) -> u64 {
        self.0 = self.0.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let mixed = (self.0 ^ self.0 >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let mixed = (mixed ^ mixed >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
        mixed ^ mixed >> 31
    }

    /// Strictly between 0 and 1.
    pub fn float(&mut self) -> f64 {
        ((self.next() >> 12) as f64 + 0.5) / (1u64 << 52) as f64
    }

    /// One of `count` things, of which there are far fewer than 2^64.
    pub fn pick(&mut self, count: u64) -> u64 {
        self.next() % count
    }

    /// From 0 up to a positive `bound`. Drawing 64 bits too many leaves no bias that shows.
    pub fn below(&mut self, bound: &BigInt) -> BigInt {
        let bytes: Vec<u8> = (0..bound.bits() / 64 + 2).flat_map(|_| self.next().to_le_bytes()).collect();
        BigInt::from_bytes_le(num_bigint::Sign::Plus, &bytes) % bound
    }
}
