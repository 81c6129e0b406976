//! The stored form of a sketch. Each structure's writer sits beside its reader, and the crate's README
//! has the layout.

pub(crate) mod header;
pub(crate) mod part;
pub(crate) mod rank_code;
pub(crate) mod stream;

/// The bytes that end the header and each page.
pub(crate) const CHECKSUM_BYTES: usize = 4;

/// A page has at least one byte for so many postings of its longest list. Runs cost no bits, so
/// without this a tiny page could make a reader allocate gigabytes.
pub(crate) const POSTINGS_PER_BYTE: usize = 256;

/// A bijection that spreads regular fingerprints, such as counters, evenly over the parts.
#[inline]
pub(crate) fn key_of(fingerprint: u64) -> u64 {
    (fingerprint ^ fingerprint >> 32).wrapping_mul(0xd6e8_feb8_6659_fd93)
}

/// The part that holds `key`. It never falls as the key rises, so sorted keys come part by part.
#[inline]
pub(crate) fn part_of(key: u64, parts: u32) -> u32 {
    (((key >> 32) * u64::from(parts)) >> 32) as u32
}

/// What a page with this CRC ends with. A sound page fails in another place or another sketch.
pub(crate) fn page_checksum(crc: u32, sketch_id: u32, page: u64) -> [u8; CHECKSUM_BYTES] {
    (crc ^ sketch_id ^ page as u32).to_le_bytes()
}
