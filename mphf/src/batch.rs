//! Looking many keys up: a key's block is fetched while earlier keys are probed.

use crate::{Key, Mphf, hash};

const BATCH: usize = 512;
/// Enough keys to outlast a read from main memory.
const AHEAD: usize = 24;

/// The slots of a slice of keys.
pub(crate) struct Batch<'a, B, K> {
    function: &'a Mphf<B>,
    keys: &'a [K],
    /// Slots, with anything from the number of keys up for none.
    slots: [u64; BATCH],
    next: usize,
    filled: usize,
}

impl<'a, B: AsRef<[u8]>, K: Key> Batch<'a, B, K> {
    pub(crate) fn new(function: &'a Mphf<B>, keys: &'a [K]) -> Self {
        Self { function, keys, slots: [0; BATCH], next: 0, filled: 0 }
    }

    #[inline(never)]
    fn refill(&mut self) {
        let (keys, rest) = self.keys.split_at(self.keys.len().min(BATCH));
        (self.keys, self.next, self.filled) = (rest, 0, keys.len());
        let (function, slots) = (self.function, &mut self.slots[..keys.len()]);
        match function.vectors {
            #[cfg(target_arch = "x86_64")]
            Some(vectors) => vectors.rank_all(function, keys, slots),
            _ => rank_all(function, keys, slots, |index, lots| function.rank_in_block(index, lots)),
        }
    }
}

/// Gives each key its rank, or `u64::MAX`. `in_block` is as for [`Mphf::rank_by`].
#[inline(always)]
pub(crate) fn rank_all<B: AsRef<[u8]>>(
    function: &Mphf<B>,
    keys: &[impl Key],
    ranks: &mut [u64],
    in_block: impl Fn(usize, u64) -> Option<u64> + Copy,
) {
    let bytes = function.bits.words().as_flattened();
    let start = |key| {
        let hash = function.hash(key);
        let block = (hash::block(hash, function.header.first_tier) as usize).wrapping_mul(64);
        // A block that is not aligned has two cache lines.
        prefetch(bytes, block);
        prefetch(bytes, block.wrapping_add(63));
        hash
    };
    let ranks = &mut ranks[..keys.len()];
    ranks.iter_mut().zip(keys).take(AHEAD).for_each(|(rank, key)| *rank = start(key));
    for index in 0..keys.len() {
        if let Some(key) = keys.get(index + AHEAD) {
            ranks[index + AHEAD] = start(key);
        }
        ranks[index] = function.rank_by(ranks[index], in_block);
    }
}

/// Starts to fetch the cache line of byte `at`, which need not exist.
#[inline(always)]
fn prefetch(bytes: &[u8], at: usize) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: every x86-64 processor has SSE, and a prefetch does not access its address.
    unsafe {
        use core::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
        _mm_prefetch::<_MM_HINT_T0>(bytes.as_ptr().wrapping_add(at).cast());
    }
    #[cfg(not(target_arch = "x86_64"))]
    core::hint::black_box(bytes.get(at).copied());
}

impl<B: AsRef<[u8]>, K: Key> Iterator for Batch<'_, B, K> {
    type Item = Option<usize>;

    #[inline]
    fn next(&mut self) -> Option<Self::Item> {
        if self.next == self.filled {
            if self.keys.is_empty() {
                return None;
            }
            self.refill();
        }
        let slot = self.slots[self.next % BATCH];
        self.next += 1;
        Some((slot < self.function.len() as u64).then_some(slot as usize))
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        let left = self.keys.len() + (self.filled - self.next);
        (left, Some(left))
    }

    #[inline]
    fn fold<T, F: FnMut(T, Self::Item) -> T>(mut self, mut state: T, mut visit: F) -> T {
        let len = self.function.len() as u64;
        loop {
            for &slot in &self.slots[self.next..self.filled] {
                state = visit(state, (slot < len).then_some(slot as usize));
            }
            if self.keys.is_empty() {
                return state;
            }
            self.refill();
        }
    }
}

impl<B: AsRef<[u8]>, K: Key> ExactSizeIterator for Batch<'_, B, K> {}
