//! Eight bytes at a time in ordinary registers.

use super::{Cpu, KEY_BYTES, Key, Masks, SHORT, key_hash, prefix_mask};
use crate::hash::{ONES, bytes_between, finish_short, fold, gather_short};

#[derive(Clone, Copy)]
pub(crate) struct Portable;

/// The top bit of each byte, side by side.
#[inline(always)]
fn top_bits(word: u64) -> u64 {
    (word & (0x80 * ONES)).wrapping_mul(0x0002_0408_1020_4081) >> 56
}

impl Cpu for Portable {
    #[inline(always)]
    fn fold_and_classify(self, bytes: &mut [u8; 64]) -> Masks {
        let mut masks = Masks::default();
        for (index, eight) in bytes.as_chunks_mut().0.iter_mut().enumerate() {
            let word = fold(u64::from_le_bytes(*eight));
            *eight = word.to_le_bytes();
            masks.word |=
                top_bits(bytes_between(word, b'a', b'z') | bytes_between(word, b'0', b'9')) << (8 * index);
            masks.non_ascii |= top_bits(word) << (8 * index);
            let only = |byte| bytes_between(word, byte, byte);
            let joiner = bytes_between(word, b'-', b'/') | only(b':') | only(b'@') | only(b'\\') | only(b'_');
            masks.newline |= top_bits(only(b'\n')) << (8 * index);
            masks.joiner |= top_bits(joiner) << (8 * index);
            masks.dot |= top_bits(only(b'.')) << (8 * index);
        }
        masks
    }

    #[inline(always)]
    fn extract_bits(self, bits: u64, mask: u64) -> u64 {
        let (mut rest, mut extracted) = (bits & mask, 0);
        while rest != 0 {
            extracted |= 1 << (mask & (rest - 1) & !rest).count_ones();
            rest &= rest - 1;
        }
        extracted
    }

    #[inline(always)]
    fn short_fingerprint(self, bytes: &[u8; SHORT], len: usize) -> u64 {
        let (first, second) = gather_short(&bytes[..len]);
        finish_short(first, second, len)
    }

    #[inline(always)]
    fn key(self, bytes: &[u8; KEY_BYTES], len: usize) -> (Key, u16) {
        let word = |bytes: &[u8; KEY_BYTES], index: usize| u64::from_le_bytes(bytes.as_chunks().0[index]);
        let mask = prefix_mask(len);
        let key =
            [0, 1, 2, 3].map(|index| (word(bytes, index) ^ (u64::from(b'\n') * ONES)) & word(mask, index));
        (Key(key), key_hash(key[0].wrapping_add(key[2]), key[1].wrapping_add(key[3])))
    }

    #[inline(always)]
    fn equal(self, Key(left): &Key, Key(right): &Key) -> bool {
        (left[0] ^ right[0]) | (left[1] ^ right[1]) | (left[2] ^ right[2]) | (left[3] ^ right[3]) == 0
    }
}
