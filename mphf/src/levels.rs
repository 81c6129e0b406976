//! How four levels share a block of 512 bits, so that a lookup reads one cache line for all of them.

use core::hint::select_unpredictable;

use crate::error::{Error, ensure};

pub(crate) const LEVELS: usize = 4;
pub(crate) const BLOCK_BITS: u64 = 512;
pub(crate) const BLOCK_WORDS: usize = 8;
/// The fixed-point unit of gamma. Not every platform rounds floats alike.
pub(crate) const GAMMA_UNIT: u64 = 1024;
/// Keys that collide go on in pairs at least, so a level of a bit or two would place none.
const MIN_LEVEL_BITS: u64 = 8;

pub(crate) type Block = [u8; 64];

/// The bits that each level has in every block. They fill it.
///
/// A field has 16 bits for each level, lowest first, so that it loads as one vector.
#[derive(Clone, Copy)]
pub(crate) struct Levels {
    pub(crate) starts: u64,
    pub(crate) sizes: u64,
}

#[inline(always)]
fn lane(lanes: u64, level: usize) -> u64 {
    lanes >> (16 * level) & 0xffff
}

impl Levels {
    /// Gives each level bits in proportion to the keys that reach it.
    pub(crate) fn for_gamma(gamma: u64) -> Self {
        // A level passes on 1 - e^(-1/gamma) of its keys, and this is a Padé approximant of that.
        let passed = 12 * gamma * GAMMA_UNIT;
        let reached = 12 * gamma * gamma + 6 * gamma * GAMMA_UNIT + GAMMA_UNIT * GAMMA_UNIT;
        let mut weights = [1 << 20; LEVELS];
        for level in 1..LEVELS {
            weights[level] = weights[level - 1] * passed / reached;
        }
        let total: u64 = weights.iter().sum();
        let bits = |weight: u64| ((weight * BLOCK_BITS + total / 2) / total).max(MIN_LEVEL_BITS) as u8;
        Self::with_later(core::array::from_fn(|level| bits(weights[level + 1])))
    }

    /// Reads what [`later_bits`](Self::later_bits) gave.
    #[inline(always)]
    pub(crate) fn parse(later_bits: [u8; LEVELS - 1]) -> Result<Self, Error> {
        ensure(later_bits.map(u64::from).iter().sum::<u64>() < BLOCK_BITS, "sizes of the levels")?;
        Ok(Self::with_later(later_bits))
    }

    /// The bits of each level but the first, which has the rest.
    pub(crate) fn later_bits(&self) -> [u8; LEVELS - 1] {
        core::array::from_fn(|level| self.size(level + 1) as u8)
    }

    #[inline(always)]
    fn with_later(later_bits: [u8; LEVELS - 1]) -> Self {
        let [second, third, fourth] = later_bits.map(u64::from);
        let sizes = (BLOCK_BITS - (second + third + fourth)) | second << 16 | third << 32 | fourth << 48;
        // The product adds each size to the starts of all later levels.
        Self { starts: sizes.wrapping_mul(0x0001_0001_0001_0000), sizes }
    }

    #[inline(always)]
    pub(crate) fn start(&self, level: usize) -> u64 {
        lane(self.starts, level)
    }

    #[inline(always)]
    pub(crate) fn size(&self, level: usize) -> u64 {
        lane(self.sizes, level)
    }

    /// The bit of its block that a key with these [`lots`](crate::hash::lots) lands on at `level`.
    #[inline(always)]
    pub(crate) fn bit(&self, level: usize, lots: u64) -> u64 {
        self.start(level) + ((lane(lots, level) * self.size(level)) >> 16)
    }

    /// The first set bit that the key lands on.
    ///
    /// The level that a key ends on is unpredictable, and a mispredicted branch costs more than
    /// probing all levels and choosing afterwards.
    #[inline(always)]
    pub(crate) fn probe(&self, block: &Block, lots: u64) -> Option<u64> {
        let first_hit = |later, level| {
            let bit = self.bit(level, lots);
            let word = u64::from_le_bytes(block.as_chunks().0[(bit / 64) as usize % BLOCK_WORDS]);
            select_unpredictable(word >> (bit % 64) & 1 == 1, bit, later)
        };
        Some((0..LEVELS).rfold(BLOCK_BITS, first_hit)).filter(|&bit| bit != BLOCK_BITS)
    }
}
