//! Writing a map.

use alloc::vec;
use alloc::vec::Vec;

use crate::map::{HEADER_WORDS, MAGIC, VERSION, checksum};
use crate::{Error, Word};

/// At 16, a bucket's offset and checksum together cost half a byte a hash.
const DEFAULT_BUCKET_SIZE: usize = 16;

/// Collects (hash, page) pairs in any order, and writes them as a map.
#[derive(Clone, Debug)]
pub struct DiskMapBuilder {
    /// The hash is the high half of each, and the page the low half.
    pairs: Vec<u64>,
    bucket_size: usize,
}

impl Default for DiskMapBuilder {
    fn default() -> Self {
        Self::new()
    }
}

impl DiskMapBuilder {
    /// An empty builder.
    pub fn new() -> Self {
        Self { pairs: Vec::new(), bucket_size: DEFAULT_BUCKET_SIZE }
    }

    /// Aims for this many `hashes` in a bucket, taking 0 as 1. The default is 16.
    ///
    /// A bucket costs 8 bytes, and a checked lookup reads a whole one, so smaller buckets buy speed
    /// with a little space.
    #[must_use]
    pub fn with_bucket_size(self, hashes: usize) -> Self {
        Self { bucket_size: hashes.max(1), ..self }
    }

    /// Records that `page` holds `hash`. Repeats change nothing, and do not pile up in memory.
    #[inline]
    pub fn insert(&mut self, hash: u32, page: u32) {
        if self.pairs.len() == self.pairs.capacity() && self.pairs.len() >= 1 << 20 {
            self.drop_repeats();
            self.pairs.reserve(self.pairs.len());
        }
        let pair = u64::from(hash) << 32 | u64::from(page);
        if self.pairs.last() != Some(&pair) {
            self.pairs.push(pair);
        }
    }

    /// Whether nothing has been inserted.
    pub fn is_empty(&self) -> bool {
        self.pairs.is_empty()
    }

    /// The bytes that [`DiskMap::open`](crate::DiskMap::open) reads.
    pub fn finish(self) -> Result<Vec<u8>, Error> {
        self.write(true)
    }

    /// The body alone, which [`BareMap::open`](crate::BareMap::open) reads.
    pub fn finish_bare(self) -> Result<Vec<u8>, Error> {
        self.write(false)
    }

    fn drop_repeats(&mut self) {
        self.pairs.sort_unstable();
        self.pairs.dedup();
    }

    /// Each hash with its pairs, once they are sorted.
    fn lists(&self) -> impl Iterator<Item = (u32, &[u64])> {
        self.pairs
            .chunk_by(|left, right| left >> 32 == right >> 32)
            .map(|list| ((list[0] >> 32) as u32, list))
    }

    fn write(mut self, framed: bool) -> Result<Vec<u8>, Error> {
        self.drop_repeats();
        let hashes = self.lists().count();
        let buckets = bucket_count(hashes.div_ceil(self.bucket_size));
        let (header, trailer) = if framed { (HEADER_WORDS, buckets) } else { (0, 0) };
        let body = body_words(buckets, hashes, self.pairs.len())?;

        let mut words = vec![[0; 4]; header + body + trailer];
        let (head, rest) = words.split_at_mut(header);
        let (body, checksums) = rest.split_at_mut(body);
        let cursors = self.write_body(body, buckets);
        if framed {
            head.copy_from_slice(&[MAGIC, VERSION.to_le_bytes(), offset(body.len())]);
            let mut start = buckets;
            for (index, (cursor, stored)) in cursors.iter().zip(checksums).enumerate() {
                *stored = checksum(index, body[start..cursor.page].as_flattened());
                start = cursor.page;
            }
        }
        Ok(words.into_flattened())
    }

    /// Returns the cursors, whose `page` has reached each bucket's end.
    fn write_body(&self, body: &mut [Word], buckets: usize) -> Vec<Cursor> {
        let mut cursors = vec![Cursor::default(); buckets];
        for (hash, list) in self.lists() {
            let cursor = &mut cursors[hash as usize % buckets];
            cursor.keys += 1;
            cursor.page += list.len();
        }
        let mut start = buckets;
        for (cursor, stored) in cursors.iter_mut().zip(body.iter_mut()) {
            *stored = offset(start);
            let pages = cursor.page;
            (cursor.key, cursor.page) = (start, start + 2 * cursor.keys);
            start = cursor.page + pages;
        }
        for (hash, list) in self.lists() {
            let cursor = &mut cursors[hash as usize % buckets];
            body[cursor.key] = offset(cursor.page);
            body[cursor.key + cursor.keys] = hash.to_le_bytes();
            for (stored, &pair) in body[cursor.page..].iter_mut().zip(list) {
                *stored = (pair as u32).to_le_bytes();
            }
            cursor.key += 1;
            cursor.page += list.len();
        }
        cursors
    }
}

/// A bucket's count of hashes, and the words where its next value offset and next page go.
#[derive(Clone, Default)]
struct Cursor {
    keys: usize,
    key: usize,
    page: usize,
}

fn offset(words: usize) -> Word {
    (4 * words as u32).to_le_bytes()
}

fn body_words(buckets: usize, hashes: usize, pairs: usize) -> Result<usize, Error> {
    let bytes = 4 * (buckets as u64 + 2 * hashes as u64 + pairs as u64);
    let framed = bytes + 4 * (HEADER_WORDS + buckets) as u64;
    if u32::try_from(bytes).is_ok() && isize::try_from(framed).is_ok() {
        Ok(bytes as usize / 4)
    } else {
        Err(Error::TooLarge(bytes))
    }
}

/// A prime shares no factor with the step of regular hashes, such as multiples of 100.
fn bucket_count(at_most: usize) -> usize {
    let is_prime = |&count: &usize| (2..=count.isqrt()).all(|factor| !count.is_multiple_of(factor));
    (2..=at_most).rev().find(is_prime).unwrap_or(1)
}

impl Extend<(u32, u32)> for DiskMapBuilder {
    fn extend<I: IntoIterator<Item = (u32, u32)>>(&mut self, pairs: I) {
        let pairs = pairs.into_iter();
        self.pairs.reserve(pairs.size_hint().0.min(1 << 20));
        pairs.for_each(|(hash, page)| self.insert(hash, page));
    }
}

impl FromIterator<(u32, u32)> for DiskMapBuilder {
    fn from_iter<I: IntoIterator<Item = (u32, u32)>>(pairs: I) -> Self {
        let mut builder = Self::new();
        builder.extend(pairs);
        builder
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_body_of_4_gib_is_refused() {
        assert_eq!(body_words(1, 1, (1 << 30) - 3), Err(Error::TooLarge(1 << 32)));
        assert_eq!(body_words(1, 2, 3), Ok(8));
    }

    #[test]
    fn repeats_do_not_pile_up() {
        let mut builder = DiskMapBuilder::new();
        (0..if cfg!(miri) { 100 } else { 1_200_000 }).for_each(|step| builder.insert(step % 3, 0));
        assert!(builder.pairs.capacity() <= 1 << 20);
    }
}
