//! The header of a function: its seed and the sizes of its levels.

use alloc::vec::Vec;

use succinct::Error::{Truncated, WrongTag};
use succinct::bit_width;

use crate::error::{Error, ensure};
use crate::hash;

const TAG: u8 = 0xb1;
const FIXED_BYTES: usize = 7;
/// How many levels a single lookup probes at once. At gamma 2 they hold 98% of the keys.
pub(crate) const HEAD_LEVELS: usize = 4;

/// A parsed header.
#[derive(Clone, Copy)]
pub(crate) struct Levels {
    /// The seed as keys take it.
    pub(crate) seed: u64,
    /// The bits of the first levels. A missing level has none, so its probe lands on the bit after
    /// the last level, which is padding or past the end.
    pub(crate) head: [u64; HEAD_LEVELS],
    table: usize,
    /// Where the header ends.
    pub(crate) end: usize,
    entry_bytes: usize,
    entry_mask: u32,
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

impl Levels {
    /// Appends the header for at most 255 levels of `sizes` words.
    pub(crate) fn write(seed: u32, sizes: &[u32], out: &mut Vec<u8>) {
        let entry_bytes = bit_width(sizes.first().map_or(1, |&largest| largest.into())).div_ceil(8);
        out.extend([TAG, sizes.len() as u8, entry_bytes as u8]);
        out.extend(seed.to_le_bytes());
        sizes.iter().for_each(|size| out.extend_from_slice(&size.to_le_bytes()[..entry_bytes as usize]));
    }

    /// Parses the header at `start`. Opening what follows it shows that the table is all there.
    #[inline(always)]
    pub(crate) fn parse(bytes: &[u8], start: usize) -> Result<Self, Error> {
        let [_, count, entry_bytes, seed @ ..] = tagged::<FIXED_BYTES>(bytes, start, TAG)?;
        ensure((1..=4).contains(&entry_bytes), "size of a level's entry")?;
        let table = start + FIXED_BYTES;
        let mut levels = Self {
            head: [0; HEAD_LEVELS],
            seed: hash::spread_seed(u32::from_le_bytes(seed)),
            table,
            end: table + usize::from(count) * usize::from(entry_bytes),
            entry_bytes: entry_bytes.into(),
            entry_mask: u32::MAX >> (32 - 8 * entry_bytes),
        };
        let mut bits = levels.bits(bytes);
        levels.head = core::array::from_fn(|_| bits.next().unwrap_or(0));
        Ok(levels)
    }

    /// The number of bits on each level.
    #[inline(always)]
    pub(crate) fn bits(self, bytes: &[u8]) -> impl Iterator<Item = u64> {
        // The bit vector follows the table, so the last entry also has four bytes to load.
        let mut rest = bytes.get(self.table..self.end + 3).unwrap_or_default();
        core::iter::from_fn(move || {
            let size = u32::from_le_bytes(*rest.first_chunk()?) & self.entry_mask;
            rest = &rest[self.entry_bytes.min(4)..];
            Some(u64::from(size) * 64)
        })
    }
}
