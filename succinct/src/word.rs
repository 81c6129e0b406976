//! Operations on single words and on short runs of them.

use core::hint::select_unpredictable;

use crate::cpu::Cpu;

/// The fewest bits that hold `value`: 0 for 0, and 64 for `u64::MAX`.
#[inline]
pub const fn bit_width(value: u64) -> u32 {
    u64::BITS - value.leading_zeros()
}

/// A word whose lowest `width` bits are set.
#[inline(always)]
pub(crate) const fn low_mask(width: u32) -> u64 {
    if width >= 64 { u64::MAX } else { (1 << width) - 1 }
}

/// The set bits of `word`, in the type of a position.
#[inline(always)]
pub(crate) fn ones(word: u64) -> u64 {
    word.count_ones().into()
}

/// What to XOR a word with, so that its `bit`s become ones.
#[inline(always)]
pub(crate) fn flip(bit: bool) -> u64 {
    if bit { 0 } else { u64::MAX }
}

/// Word `index` of `bytes`.
#[inline(always)]
pub(crate) fn word_of<const N: usize>(bytes: &[u8; N], index: usize) -> u64 {
    u64::from_le_bytes(bytes.as_chunks().0[index])
}

/// For each byte, where each of its set bits is.
static SELECT_IN_BYTE: [[u8; 8]; 256] = {
    let mut table = [[0; 8]; 256];
    let mut byte = 0;
    while byte < 256 {
        let (mut rest, mut rank) = (byte, 0);
        while rest != 0 {
            table[byte][rank] = rest.trailing_zeros() as u8;
            rest &= rest - 1;
            rank += 1;
        }
        byte += 1;
    }
    table
};

/// Where the set bit with `rank` set bits below it is, or 64 if there is none. `rank` is below 64.
#[inline(always)]
pub(crate) fn select_by_bytes(word: u64, rank: u64) -> u64 {
    const EACH_BYTE: u64 = 0x0101_0101_0101_0101;
    let pairs = word - ((word >> 1) & (0x55 * EACH_BYTE));
    let nibbles = (pairs & (0x33 * EACH_BYTE)) + ((pairs >> 2) & (0x33 * EACH_BYTE));
    let running = ((nibbles + (nibbles >> 4)) & (0x0f * EACH_BYTE)).wrapping_mul(EACH_BYTE);
    // A byte's top bit comes on once its running count exceeds `rank`.
    let passed = (running + (127 - rank) * EACH_BYTE) & (0x80 * EACH_BYTE);
    if passed == 0 {
        return 64;
    }
    let shift = passed.trailing_zeros() - 7;
    let rank_in_byte = rank - ((running << 8 >> shift) & 0xff);
    u64::from(shift) + u64::from(SELECT_IN_BYTE[(word >> shift) as u8 as usize][rank_in_byte as usize % 8])
}

/// Where the bit of `rank` is among the set bits of `bytes ^ flip`, by halving without branches.
#[inline(always)]
pub(crate) fn select_in_block(cpu: Cpu, bytes: &[u8; 64], flip: u64, mut rank: u64) -> Option<u64> {
    #[cfg(target_arch = "x86_64")]
    if cpu.has_avx512() {
        // SAFETY: the level includes the features.
        return unsafe { crate::wide::select_in_block(bytes, flip, rank) };
    }
    let word = |at: usize| u64::from_le_bytes(bytes[at..at + 8].try_into().unwrap_or_default()) ^ flip;
    let mut first = 0;
    let mut half = 32;
    while half >= 8 {
        let count: u64 = (0..half / 8).map(|index| ones(word(first + 8 * index))).sum();
        let (rest, inside) = rank.overflowing_sub(count);
        first += select_unpredictable(inside, 0, half);
        rank = select_unpredictable(inside, rank, rest);
        half /= 2;
    }
    let word = word(first);
    (rank < ones(word)).then(|| first as u64 * 8 + cpu.select_in_word(word, rank))
}

/// The last number in `first..=last` that `holds` for, given that it holds for `first`.
#[inline(always)]
pub(crate) fn last_where(mut first: u64, last: u64, holds: impl Fn(u64) -> bool) -> u64 {
    let mut count = last.saturating_sub(first) + 1;
    while count > 1 {
        let half = count / 2;
        first = select_unpredictable(holds(first + half), first + half, first);
        count -= half;
    }
    first
}
