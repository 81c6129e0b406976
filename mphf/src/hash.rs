//! Where a key lands on each level. These functions are part of the stored format.

pub(crate) const MULTIPLIER: u64 = 0x9e37_79b9_7f4a_7c15;

/// A key's hash on the first level.
///
/// It and [`next`] are bijections, so unequal fingerprints never share a hash on any level.
#[inline(always)]
pub(crate) fn first(fingerprint: u64) -> u64 {
    next(next(fingerprint ^ fingerprint >> 29))
}

/// The hash on the level after that of `hash`.
#[inline(always)]
pub(crate) fn next(hash: u64) -> u64 {
    let product = hash.wrapping_mul(MULTIPLIER);
    product ^ product >> 32
}

/// Which of a level's words the hash lands in. Its bit there is `hash % 64`.
#[inline(always)]
pub(crate) fn word(hash: u64, words: u32) -> usize {
    (((hash >> 32) * u64::from(words)) >> 32) as usize
}

/// The signature of the key with this first hash, apart from the bits that chose its slot.
#[inline(always)]
pub(crate) fn signature(hash: u64, bits: u32) -> u64 {
    (hash ^ hash >> 27).wrapping_mul(0xbf58_476d_1ce4_e5b9) >> 32 >> (32 - bits)
}

/// Spreads a stored seed over 64 bits.
#[inline(always)]
pub(crate) fn spread_seed(seed: u32) -> u64 {
    next(u64::from(seed) + 1)
}
