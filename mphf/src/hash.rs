//! Where a key lands on each level. These functions are part of the stored format.

pub(crate) const MULTIPLIER: u64 = 0x9e37_79b9_7f4a_7c15;
pub(crate) const SCRAMBLER: u64 = 0xbf58_476d_1ce4_e5b9;

/// A key's hash on the first level.
///
/// It and [`next`] are bijections, so unequal fingerprints never share a hash on any level.
#[inline(always)]
pub(crate) fn first(fingerprint: u64) -> u64 {
    let mixed = (fingerprint ^ fingerprint >> 29).wrapping_mul(SCRAMBLER);
    next(mixed ^ mixed >> 32)
}

/// The hash on the level after that of `hash`. Two hashes that collide differ in their low bits,
/// and the product carries that difference to the top.
#[inline(always)]
pub(crate) fn next(hash: u64) -> u64 {
    hash.wrapping_mul(MULTIPLIER)
}

/// Where the hash lands on a level of `bits` bits.
#[inline(always)]
pub(crate) fn position(hash: u64, bits: u64) -> u64 {
    ((u128::from(hash) * u128::from(bits)) >> 64) as u64
}

/// The signature of the key with this first hash, apart from the bits that chose its slot.
#[inline(always)]
pub(crate) fn signature(hash: u64, bits: u32) -> u64 {
    (hash ^ hash >> 27).wrapping_mul(SCRAMBLER) >> 32 >> (32 - bits)
}

/// Spreads a stored seed over 64 bits.
#[inline(always)]
pub(crate) fn spread_seed(seed: u32) -> u64 {
    next(u64::from(seed) + 1)
}
