//! The mix behind the postings hash and the token map.

use std::hash::{BuildHasher, RandomState};

/// Mixes one posting. A list's hash is the XOR of the mixes of its postings, so the hash of a list
/// with one more posting costs O(1).
///
/// A poor mix makes a map slow and never wrong, because lists with equal hashes are compared.
pub trait PostingHash {
    /// The same posting must always give the same mix.
    fn mix(&self, posting: u32) -> u32;
}

impl<F: Fn(u32) -> u32> PostingHash for F {
    fn mix(&self, posting: u32) -> u32 {
        self(posting)
    }
}

/// The default [`PostingHash`], with a random seed for each map.
#[derive(Clone, Debug)]
pub struct RandomHash {
    seed: u64,
}

impl RandomHash {
    #[inline(always)]
    pub(crate) fn mix_u64(&self, number: u64) -> u64 {
        let mixed = (number ^ self.seed).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        (mixed ^ mixed >> 32).wrapping_mul(0x94d0_49bb_1331_11eb)
    }
}

impl Default for RandomHash {
    fn default() -> Self {
        Self { seed: RandomState::new().hash_one(0u8) }
    }
}

impl PostingHash for RandomHash {
    #[inline]
    fn mix(&self, posting: u32) -> u32 {
        (self.mix_u64(posting.into()) >> 32) as u32
    }
}
