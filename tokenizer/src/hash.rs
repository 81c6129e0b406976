//! Fingerprints: wyhash, version final3, with seed 0 and the default secret.
//!
//! The `wyhash` crate is only the tests' oracle: any crate in a build may switch on its `mum32bit`
//! feature, which changes every hash.

use crate::cpu::SHORT;

const SECRET: [u64; 4] =
    [0xa076_1d64_78bd_642f, 0xe703_7ed1_a0b4_28db, 0x8ebc_6af0_9c88_c6e3, 0x5899_65cc_7537_4cc3];

/// The fingerprint of exactly these bytes: wyhash final3, with seed 0 and the default secret.
///
/// It is the same on every platform and in every version of this crate.
#[inline]
pub fn fingerprint(token: &[u8]) -> u64 {
    fingerprint_with(token, |word| word)
}

/// The [`fingerprint`] of `token` with its ASCII letters in lower case, computed without a copy.
///
/// ```
/// assert_eq!(tokenizer::folded_fingerprint(b"ERROR"), tokenizer::fingerprint(b"error"));
/// ```
#[inline]
pub fn folded_fingerprint(token: &[u8]) -> u64 {
    fingerprint_with(token, fold)
}

/// The fingerprint of `token` after `map`, which changes each byte of a word by itself.
#[inline(always)]
fn fingerprint_with(token: &[u8], map: impl Fn(u64) -> u64) -> u64 {
    if token.len() > SHORT {
        return long_fingerprint(token, map);
    }
    let (first, second) = gather_short(token);
    finish_short(map(first), map(second), token.len())
}

/// The two words that wyhash gathers at most 16 bytes into.
#[inline]
pub(crate) fn gather_short(token: &[u8]) -> (u64, u64) {
    let len = token.len();
    let half = |at: usize| u64::from(u32::from_le_bytes(bytes_at(token, at)));
    match len {
        0 => (0, 0),
        1..4 => (u64::from(token[0]) << 16 | u64::from(token[len / 2]) << 8 | u64::from(token[len - 1]), 0),
        _ => {
            let step = len / 8 * 4;
            (half(0) << 32 | half(step), half(len - 4) << 32 | half(len - 4 - step))
        }
    }
}

/// The fingerprint of `len` bytes, from their [`gather_short`].
#[inline]
pub(crate) fn finish_short(first: u64, second: u64, len: usize) -> u64 {
    finish(first, second ^ SECRET[0], len)
}

#[inline(never)]
fn long_fingerprint(token: &[u8], map: impl Fn(u64) -> u64) -> u64 {
    let word = |bytes: &[u8], at: usize| map(u64::from_le_bytes(bytes_at(bytes, at)));
    let (mut rest, mut lanes) = (token, [SECRET[0]; 3]);
    while rest.len() > 48 {
        for (index, lane) in lanes.iter_mut().enumerate() {
            *lane = mix(word(rest, 16 * index) ^ SECRET[index + 1], word(rest, 16 * index + 8) ^ *lane);
        }
        rest = &rest[48..];
    }
    let mut state = lanes[0] ^ lanes[1] ^ lanes[2];
    while rest.len() > 16 {
        state = mix(word(rest, 0) ^ SECRET[1], word(rest, 8) ^ state);
        rest = &rest[16..];
    }
    finish(word(token, token.len() - 16), word(token, token.len() - 8) ^ state, token.len())
}

#[inline]
fn finish(first: u64, second: u64, len: usize) -> u64 {
    mix(SECRET[1] ^ len as u64, mix(first ^ SECRET[1], second))
}

#[inline]
pub(crate) fn mix(left: u64, right: u64) -> u64 {
    let product = u128::from(left) * u128::from(right);
    (product >> 64) as u64 ^ product as u64
}

#[inline]
fn bytes_at<const N: usize>(bytes: &[u8], at: usize) -> [u8; N] {
    bytes[at..at + N].try_into().expect("the slice has N bytes")
}

/// A one in each byte.
pub(crate) const ONES: u64 = u64::MAX / 0xff;

/// The top bit of each byte of `word` that lies in `low..=high`, an ASCII range.
#[inline]
pub(crate) fn bytes_between(word: u64, low: u8, high: u8) -> u64 {
    let ascii = word & (0x7f * ONES);
    let from_low = ascii + u64::from(0x80 - low) * ONES;
    let past_high = ascii + u64::from(0x7f - high) * ONES;
    from_low & !past_high & !word & (0x80 * ONES)
}

/// Eight bytes in lower case.
#[inline]
pub(crate) fn fold(word: u64) -> u64 {
    word | bytes_between(word, b'A', b'Z') >> 2
}
