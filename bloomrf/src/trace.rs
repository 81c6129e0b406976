//! Piecewise-monotone hashing: where the traces and bits of a key lie.

use crate::{Config, Layer};

const SEED: u64 = 0x9e37_79b9_7f4a_7c15;
const MULTIPLIER: u64 = 0xd134_2543_de82_ef95;

/// Spreads the bits of `value`, differently for each `salt`.
#[inline]
pub(crate) fn scramble(value: u64, salt: u64) -> u64 {
    let product = u128::from(value ^ SEED.wrapping_mul(salt)) * u128::from(MULTIPLIER);
    (product >> 64) as u64 ^ product as u64
}

/// The word that holds a copy of a trace, and the bit at which the trace starts.
///
/// A trace wraps around its word from that bit on. If all traces started at bit 0, keys with equal
/// low bits, such as multiples of 1024, would crowd onto the same bit of every word.
#[derive(Clone, Copy)]
pub(crate) struct Place {
    pub(crate) word: usize,
    pub(crate) rotation: u32,
}

impl Layer {
    /// A trace has 2^this positions.
    #[inline]
    pub(crate) fn trace_levels(self) -> u8 {
        self.height - 1
    }

    /// The trace that holds `position`, and the position's index in it.
    #[inline]
    pub(crate) fn split(self, position: u64) -> (u64, u32) {
        (position >> self.trace_levels(), (position & ((1 << self.trace_levels()) - 1)) as u32)
    }
}

impl Config {
    /// The place of each copy of `trace`.
    #[inline]
    pub(crate) fn places(&self, layer: Layer, trace: u64) -> impl Iterator<Item = Place> + use<> {
        let segment = self.segment_of(layer);
        let mut hash = scramble(trace, u64::from(layer.shift) + 1);
        (0..layer.hashes).map(move |_| {
            hash = hash.wrapping_mul(MULTIPLIER);
            let word = ((hash >> 32) * u64::from(segment.words)) >> 32;
            Place { word: segment.start as usize + word as usize, rotation: (hash >> 26) as u32 % 64 }
        })
    }

    /// The word of the exact layer that holds `position`, at bit `position % 64`.
    #[inline]
    pub(crate) fn exact_word(&self, position: u64) -> usize {
        ((position & ((1 << self.exact_levels) - 1)) / 64) as usize
    }

    /// Calls `set` with the word and the mask of each bit that stands for `key`.
    #[inline]
    pub(crate) fn for_each_bit(&self, key: u64, mut set: impl FnMut(usize, u64)) {
        for &layer in self.layers() {
            let (trace, index) = layer.split(key >> layer.shift);
            for place in self.places(layer, trace) {
                set(place.word, 1u64.rotate_left(place.rotation + index));
            }
        }
        if self.exact_levels != 0 {
            let position = key >> self.top;
            set(self.exact_word(position), 1 << (position % 64));
        }
    }
}
