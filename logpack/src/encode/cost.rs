//! Estimating what codes will cost after zstd. The arithmetic is in integers, so that every platform
//! makes the same choices.

use crate::tokens::{EXTRA_BITS, token_of};

/// Costs are counted in parts of a bit.
pub const BIT: u64 = 256;
pub const BYTE: u64 = 8 * BIT;

/// What each distinct token adds to an entropy table.
const TABLE_ENTRY: u64 = 2 * BIT;

/// The binary logarithm of a positive number, as a cost.
#[inline(always)]
const fn log2(number: u64) -> u64 {
    let whole = number.ilog2();
    let fraction = (number << 8 >> whole) & 255;
    whole as u64 * BIT + fraction + ((fraction * (256 - fraction) * 89) >> 16)
}

/// About what one code costs among others of unknown size.
#[inline(always)]
pub fn lone_cost(code: u64) -> u64 {
    if code < 3 { BIT } else { u64::from(code.ilog2() + 4) * BIT }
}

/// The entropy of the tokens of `codes`, with their table and their extra bits.
#[inline(always)]
pub fn estimate(codes: impl ExactSizeIterator<Item = u64>) -> u64 {
    let total = codes.len() as u64;
    let mut counts = [0u32; 256];
    let (mut seen, mut distinct) = ([0u8; 257], 0);
    for code in codes {
        let token = token_of(code);
        seen[distinct] = token;
        distinct += usize::from(counts[usize::from(token)] == 0);
        counts[usize::from(token)] += 1;
    }
    let cost_of = |&token: &u8| {
        let count = u64::from(counts[usize::from(token)]);
        let extra = u64::from(EXTRA_BITS[usize::from(token)]) * BIT;
        count * (log2(total) - log2(count) + extra) + TABLE_ENTRY
    };
    seen[..distinct].iter().map(cost_of).sum()
}
