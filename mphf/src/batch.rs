//! Looking many keys up a level at a time.
//!
//! A single lookup mispredicts the level that it ends on. Here every key of a batch probes a level,
//! and those that miss are moved to the front for the next one, so no branch depends on a key.

use crate::{Key, Mphf, hash};

const BATCH: usize = 512;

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
        let mut hashes = [0; BATCH];
        hashes.iter_mut().zip(keys).for_each(|(hash, key)| *hash = self.function.hash(key));
        let mut owners: [u16; BATCH] = core::array::from_fn(|index| index as u16);
        let mut left = keys.len();
        let (mut words, mut level_start) = (self.function.bits.words(), 0u64);
        for size in self.function.level_sizes() {
            let Some((level, rest)) = words.split_at_checked(size as usize).filter(|_| size > 0 && left > 0)
            else {
                break;
            };
            let mut kept = 0;
            for first in (0..left).step_by(64) {
                let end = left.min(first + 64);
                let mut hits = 0u64;
                for (&hash, &owner) in hashes[first..end].iter().zip(&owners[first..end]).rev() {
                    let word = hash::word(hash, size);
                    self.slots[usize::from(owner) % BATCH] = (level_start + word as u64) * 64 + hash % 64;
                    hits = hits * 2 + (u64::from_le_bytes(level[word]) >> (hash % 64) & 1);
                }
                let mut misses = !hits & u64::MAX >> (64 - (end - first));
                while misses != 0 {
                    let index = (first + misses.trailing_zeros() as usize) % BATCH;
                    (hashes[kept % BATCH], owners[kept % BATCH]) = (hash::next(hashes[index]), owners[index]);
                    (kept, misses) = (kept + 1, misses & (misses - 1));
                }
            }
            (words, level_start, left) = (rest, level_start + u64::from(size), kept);
        }
        owners[..left].iter().for_each(|&owner| self.slots[usize::from(owner)] = u64::MAX);
        self.function.bits.rank1_batch(&mut self.slots[..keys.len()]);
    }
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
