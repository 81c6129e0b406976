//! A direct-mapped cache of recent phrases.

use alloc::vec::Vec;
use core::ops::Range;

use crate::cpu::{Cpu, KEY_BYTES, Key};
use crate::runs::{BATCH, Batch};
use crate::window::Window;

/// The cache, and the phrases of the batch last looked up.
#[derive(Clone)]
pub(super) struct Phrases {
    cache: Vec<Key>,
    lens: [u16; BATCH],
    keys: [Key; BATCH],
    hashes: [u16; BATCH],
}

impl Phrases {
    pub(super) fn new() -> Self {
        Self { cache: Vec::new(), lens: [0; BATCH], keys: [Key::default(); BATCH], hashes: [0; BATCH] }
    }

    /// Forgets every phrase. `slots` is a power of two.
    pub(super) fn reset(&mut self, slots: usize) {
        self.cache.clear();
        self.cache.resize(slots, Key::default());
    }

    /// Marks the words whose phrases are not in the cache.
    ///
    /// Three short loops let the CPU overlap more words than one long chain of dependent steps.
    #[inline(always)]
    pub(super) fn look_up(&mut self, cpu: impl Cpu, window: &Window, batch: Batch<'_>) -> u64 {
        let count = batch.iter().len().min(BATCH);
        let (mut pairs, mut triples) = (batch.pairs, batch.triples);
        for (len, three) in self.lens.iter_mut().zip(batch.iter()) {
            // The start of the second word, or its end, or the end of the third.
            let end = three.as_flattened()[(2 + (pairs & 1) + 2 * (triples & 1)) as usize];
            *len = end - three[0][0];
            (pairs, triples) = (pairs >> 1, triples >> 1);
        }
        for (index, three) in (0..count).zip(batch.iter()) {
            // The key of a long phrase is ignored, so any length in range will do for it.
            let len = usize::from(self.lens[index] - 1) % KEY_BYTES + 1;
            (self.keys[index], self.hashes[index]) = cpu.key(window.bytes_from(three[0][0].into()), len);
        }
        let (cache, mut marks) = (&self.cache[..], 0u64);
        for index in (0..count).rev() {
            let stored = &cache[usize::from(self.hashes[index]) & (cache.len() - 1)];
            let known = cpu.equal(stored, &self.keys[index]) & (usize::from(self.lens[index]) <= KEY_BYTES);
            marks = 2 * marks + u64::from(!known);
        }
        marks
    }

    /// Remembers the phrase of a marked word, and tells whether it is still new. One too long for a
    /// key always is, since its first bytes may spell another.
    #[inline(always)]
    pub(super) fn is_new(&mut self, cpu: impl Cpu, index: usize) -> bool {
        usize::from(self.lens[index]) > KEY_BYTES || self.insert(cpu, (self.keys[index], self.hashes[index]))
    }

    /// The same for the text between two words. It cannot equal a phrase, which starts with a word.
    #[inline(always)]
    pub(super) fn is_new_gap(&mut self, cpu: impl Cpu, window: &Window, gap: Range<usize>) -> bool {
        gap.len() > KEY_BYTES || self.insert(cpu, cpu.key(window.bytes_from(gap.start), gap.len()))
    }

    #[inline(always)]
    fn insert(&mut self, cpu: impl Cpu, (key, hash): (Key, u16)) -> bool {
        let slot = usize::from(hash) & (self.cache.len() - 1);
        !cpu.equal(&core::mem::replace(&mut self.cache[slot], key), &key)
    }
}
