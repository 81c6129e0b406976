//! A body between its header and its checksums.

use alloc::vec::Vec;
use core::fmt;
use core::num::NonZeroU32;

use crate::{BareMap, Error, Pages, Word};

pub(crate) const MAGIC: Word = *b"DMAP";
pub(crate) const VERSION: u32 = 1;
pub(crate) const HEADER_WORDS: usize = 3;

/// Starts from the index, so that an empty bucket's checksum is not zero and no bucket passes for
/// another.
#[inline]
pub(crate) fn checksum(index: usize, bucket: &[u8]) -> Word {
    let mut hasher = crc32fast::Hasher::new_with_initial(!(index as u32));
    hasher.update(bucket);
    hasher.finalize().to_le_bytes()
}

/// A map from hashes to pages, read in place from `B`. Every lookup checks the bucket it reads.
#[derive(Clone, Copy)]
pub struct DiskMap<B = Vec<u8>> {
    bytes: B,
    buckets: NonZeroU32,
}

impl<B: AsRef<[u8]>> DiskMap<B> {
    /// Opens the output of [`finish`](crate::DiskMapBuilder::finish) in constant time.
    ///
    /// It checks the header and the length. After an error, treat every page as a candidate.
    #[inline]
    pub fn open(bytes: B) -> Result<Self, Error> {
        let all = bytes.as_ref();
        if !all.starts_with(&MAGIC) {
            return Err(Error::NotADiskMap);
        }
        let wrong_length = |expected| Error::WrongLength { expected, found: all.len() as u64 };
        let Some((&[_, version, body_len], rest)) = all.as_chunks().0.split_first_chunk() else {
            return Err(wrong_length(4 * HEADER_WORDS as u64));
        };
        let (version, body_len) = (u32::from_le_bytes(version), u32::from_le_bytes(body_len));
        if version != VERSION {
            return Err(Error::UnsupportedVersion(version));
        }
        // The table of checksums is as long as the table of offsets, which the first offset measures.
        let table_len = rest.first().map_or(4, |&first| u32::from_le_bytes(first));
        let expected = 4 * HEADER_WORDS as u64 + u64::from(body_len) + u64::from(table_len);
        let body = rest.as_flattened().get(..body_len as usize).filter(|_| all.len() as u64 == expected);
        let buckets = BareMap::open(body.ok_or(wrong_length(expected))?)?.buckets();
        Ok(Self { bytes, buckets })
    }

    /// The pages of `hash`, or [`Pages::Every`] if its bucket is damaged.
    #[inline]
    pub fn get(&self, hash: u32) -> Pages<'_> {
        let (body, checksums) = self.parts();
        if is_intact(&body, checksums, body.bucket_of(hash)) { body.get(hash) } else { Pages::Every }
    }

    /// Checks every bucket's checksum and structure, in time linear in the map's size.
    pub fn verify(&self) -> Result<(), Error> {
        let (body, checksums) = self.parts();
        match (0..body.bucket_count()).find(|&index| !is_intact(&body, checksums, index)) {
            Some(index) => Err(Error::DamagedBucket(index)),
            None => body.verify(),
        }
    }

    /// The same map without checksums, for faster lookups and iteration after [`verify`](Self::verify).
    #[inline]
    pub fn bare(&self) -> BareMap<'_> {
        self.parts().0
    }

    /// The stored bytes.
    pub fn as_bytes(&self) -> &[u8] {
        self.bytes.as_ref()
    }

    /// The buffer that it was opened in.
    pub fn get_ref(&self) -> &B {
        &self.bytes
    }

    /// Gives the bytes back.
    pub fn into_inner(self) -> B {
        self.bytes
    }

    #[inline]
    fn parts(&self) -> (BareMap<'_>, &[Word]) {
        let words = self.as_bytes().as_chunks().0.get(HEADER_WORDS..).unwrap_or_default();
        let (body, checksums) = words.split_at(words.len().saturating_sub(self.buckets.get() as usize));
        (BareMap::with_buckets(body, self.buckets), checksums)
    }
}

#[inline]
fn is_intact(body: &BareMap<'_>, checksums: &[Word], index: usize) -> bool {
    body.bucket_bytes(index).is_some_and(|bucket| checksums.get(index) == Some(&checksum(index, bucket)))
}

impl<B> fmt::Debug for DiskMap<B> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_struct("DiskMap").field("buckets", &self.buckets).finish_non_exhaustive()
    }
}
