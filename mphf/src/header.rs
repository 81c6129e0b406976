//! The header of a function: its seed, its levels and the sizes of its tiers.

use alloc::vec::Vec;

use succinct::Error::{Truncated, WrongTag};

use crate::error::Error;
use crate::hash;
use crate::levels::Levels;

const TAG: u8 = 0xb3;
const FIXED_BYTES: usize = 9;

/// A parsed header.
#[derive(Clone, Copy)]
pub(crate) struct Header {
    /// The seed as keys take it.
    pub(crate) seed: u64,
    pub(crate) levels: Levels,
    /// The blocks of the first tier, where most keys are.
    pub(crate) first_tier: u64,
    pub(crate) start: usize,
    pub(crate) end: usize,
}

/// Checks that the `N` bytes at `start` exist and begin with the tag.
#[inline(always)]
pub(crate) fn tagged<const N: usize>(bytes: &[u8], start: usize, expected: u8) -> Result<[u8; N], Error> {
    let Some(&header) = bytes.get(start..).and_then(<[u8]>::first_chunk::<N>) else {
        let needed = (start as u64).saturating_add(N as u64);
        return Err(Truncated { field: "header", needed, found: bytes.len() as u64 }.into());
    };
    if header[0] == expected { Ok(header) } else { Err(WrongTag { expected, found: header[0] }.into()) }
}

impl Header {
    /// Appends the header for at most 255 tiers of so many blocks.
    pub(crate) fn write(seed: u32, levels: &Levels, tiers: &[u32], out: &mut Vec<u8>) {
        out.extend([TAG, tiers.len() as u8]);
        out.extend(levels.later_bits());
        out.extend(seed.to_le_bytes());
        out.extend(tiers.iter().flat_map(|blocks| blocks.to_le_bytes()));
    }

    /// Parses the header at `start`. Opening what follows it shows that the table of tiers is all there.
    #[inline(always)]
    pub(crate) fn parse(bytes: &[u8], start: usize) -> Result<Self, Error> {
        let [_, tiers, second, third, fourth, seed @ ..] = tagged::<FIXED_BYTES>(bytes, start, TAG)?;
        let mut header = Self {
            seed: hash::spread_seed(u32::from_le_bytes(seed)),
            levels: Levels::parse([second, third, fourth])?,
            first_tier: 0,
            start,
            end: start + FIXED_BYTES + 4 * usize::from(tiers),
        };
        header.first_tier = header.tiers(bytes).next().unwrap_or(0);
        Ok(header)
    }

    /// The number of blocks in each tier.
    #[inline(always)]
    pub(crate) fn tiers<'a>(&self, bytes: &'a [u8]) -> impl Iterator<Item = u64> + use<'a> {
        let table = bytes.get(self.start + FIXED_BYTES..self.end).unwrap_or_default();
        table.as_chunks().0.iter().map(|&blocks| u32::from_le_bytes(blocks).into())
    }
}
