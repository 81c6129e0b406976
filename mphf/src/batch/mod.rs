//! Looking many keys up a level at a time.
//!
//! A single lookup mispredicts the level that it ends on. Here every key of a batch probes a level,
//! and those that miss are moved to the front for the next one, so no branch depends on a key.

#[cfg(target_arch = "x86_64")]
mod avx512;

use crate::function::is_set;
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
    vectorized: bool,
}

impl<'a, B: AsRef<[u8]>, K: Key> Batch<'a, B, K> {
    pub(crate) fn new(function: &'a Mphf<B>, keys: &'a [K]) -> Self {
        #[cfg(target_arch = "x86_64")]
        let vectorized = avx512::is_available();
        #[cfg(not(target_arch = "x86_64"))]
        let vectorized = false;
        Self { function, keys, slots: [0; BATCH], next: 0, filled: 0, vectorized }
    }

    #[inline(never)]
    fn refill(&mut self) {
        let (keys, rest) = self.keys.split_at(self.keys.len().min(BATCH));
        (self.keys, self.next, self.filled) = (rest, 0, keys.len());
        let Mphf { bits, levels, .. } = self.function;
        self.slots.iter_mut().zip(keys).for_each(|(slot, key)| *slot = key.fingerprint(levels.seed));
        let levels = Levels { rest: bits.words(), start: 0, bits: self.function.level_bits() };
        match self.vectorized {
            // SAFETY: the flag is set only if the processor has the features.
            #[cfg(target_arch = "x86_64")]
            true => unsafe { avx512::probe(levels, &mut self.slots, keys.len()) },
            _ => probe(levels, &mut self.slots, keys.len()),
        }
        bits.rank1_batch(&mut self.slots[..keys.len()]);
    }
}

/// The position of the first bit, and the words, of each level. It ends before a level that is
/// empty or not all there.
struct Levels<'a, I> {
    rest: &'a [[u8; 8]],
    start: u64,
    bits: I,
}

impl<'a, I: Iterator<Item = u64>> Iterator for Levels<'a, I> {
    type Item = (u64, &'a [[u8; 8]]);

    #[inline(always)]
    fn next(&mut self) -> Option<Self::Item> {
        let bits = self.bits.next().filter(|&bits| bits >= 64)?;
        let (words, rest) = self.rest.split_at_checked((bits / 64) as usize)?;
        let start = self.start;
        (self.rest, self.start) = (rest, start + bits);
        Some((start, words))
    }
}

/// Replaces each of the first `len` fingerprints with the position of its bit, or with `u64::MAX`.
fn probe(levels: Levels<'_, impl Iterator<Item = u64>>, batch: &mut [u64; BATCH], len: usize) {
    let mut hashes = [0; BATCH];
    let mut owners: [u16; BATCH] = core::array::from_fn(|index| index as u16);
    let mut left = len.min(BATCH);
    for (start, words) in levels {
        let mut kept = 0;
        for index in 0..left {
            let owner = usize::from(owners[index % BATCH]) % BATCH;
            let hash = if start == 0 { hash::first(batch[owner]) } else { hash::next(hashes[owner]) };
            let position = hash::position(hash, words.len() as u64 * 64);
            (hashes[owner], batch[owner], owners[kept % BATCH]) = (hash, start + position, owner as u16);
            kept += usize::from(is_set(words, position) != Some(true));
        }
        left = kept;
        if left == 0 {
            break;
        }
    }
    owners[..left].iter().for_each(|&owner| batch[usize::from(owner)] = u64::MAX);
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

#[cfg(test)]
mod tests {
    use alloc::vec::Vec;

    use super::Batch;
    use crate::Builder;

    #[test]
    fn every_path_agrees_with_single_lookups() {
        let keys: Vec<u64> = (0..if cfg!(miri) { 530 } else { 9001 }).collect();
        for (members, gamma) in [(0, 2.0), (1, 2.0), (40, 16.0), (100, 2.0), (keys.len() / 2, 1.0)] {
            let function = Builder::new().gamma(gamma).build(&keys[..members]).unwrap();
            for len in [0, 1, 7, 8, 9, 512, keys.len()] {
                let expected: Vec<_> = keys[..len].iter().map(|key| function.get(key)).collect();
                let detected = || Batch::new(&function, &keys[..len]);
                assert_eq!(detected().collect::<Vec<_>>(), expected);
                assert_eq!(Batch { vectorized: false, ..detected() }.collect::<Vec<_>>(), expected);
            }
        }
    }
}
