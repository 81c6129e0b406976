//! The hash of a byte string: wyhash final3. It is part of the stored format.
//!
//! The `wyhash` crate is only the tests' oracle: any crate in a build may switch on its `mum32bit`
//! feature, which changes every hash.

const SECRET: [u64; 4] =
    [0xa076_1d64_78bd_642f, 0xe703_7ed1_a0b4_28db, 0x8ebc_6af0_9c88_c6e3, 0x5899_65cc_7537_4cc3];

/// Input that equals a word of the secret zeroes a product, so the secret varies with the seed too.
#[inline(always)]
fn secret(index: usize, seed: u64) -> u64 {
    SECRET[index] ^ seed.rotate_left(23)
}

#[inline]
pub(crate) fn hash_bytes(key: &[u8], seed: u64) -> u64 {
    let (len, start) = (key.len(), seed ^ SECRET[0]);
    let halves = |high: usize, low: usize| number::<4>(key, high) << 32 | number::<4>(key, low);
    let (first, second) = match len {
        0 => (0, start),
        1..4 => (u64::from_be_bytes([0, 0, 0, 0, 0, key[0], key[len / 2], key[len - 1]]), start),
        4..=16 => (halves(0, len / 8 * 4), halves(len - 4, len - 4 - len / 8 * 4) ^ start),
        _ => (number::<8>(key, len - 16), number::<8>(key, len - 8) ^ absorb(key, seed)),
    };
    mix(secret(1, seed) ^ len as u64, mix(first ^ secret(1, seed), second))
}

/// The state after all of a long key but its last 1 to 16 bytes.
fn absorb(key: &[u8], seed: u64) -> u64 {
    let step = |state: u64, pair: &[u8; 16], lane: usize| {
        mix(number::<8>(pair, 0) ^ secret(lane + 1, seed), number::<8>(pair, 8) ^ state)
    };
    let (triples, pairs) = key[..key.len() - 1].as_chunks::<16>().0.as_chunks::<3>();
    let lanes = triples.iter().fold([seed ^ SECRET[0]; 3], |lanes, triple| {
        core::array::from_fn(|lane| step(lanes[lane], &triple[lane], lane))
    });
    pairs.iter().fold(lanes[0] ^ lanes[1] ^ lanes[2], |state, pair| step(state, pair, 0))
}

/// The little-endian number in the `N` bytes at `at`.
#[inline(always)]
fn number<const N: usize>(bytes: &[u8], at: usize) -> u64 {
    let mut word = [0; 8];
    word[..N].copy_from_slice(&bytes[at..at + N]);
    u64::from_le_bytes(word)
}

#[inline(always)]
fn mix(left: u64, right: u64) -> u64 {
    let product = u128::from(left) * u128::from(right);
    (product >> 64) as u64 ^ product as u64
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_length_hashes_as_in_the_wyhash_crate() {
        let bytes: [u8; 300] = core::array::from_fn(|index| (index * 167 + 13) as u8);
        for seed in [0, 1, u64::MAX, crate::hash::spread_seed(0)] {
            let twisted = [SECRET[0], secret(1, seed), secret(2, seed), secret(3, seed)];
            for key in (0..200).flat_map(|len| [0, 1, 77].map(|start| &bytes[start..start + len])) {
                assert_eq!(hash_bytes(key, seed), wyhash::final3::wyhash(key, seed, twisted), "{key:?}");
            }
        }
    }
}
