//! The body of a map: bucket offsets, then buckets.

use alloc::vec::Vec;
use core::fmt;
use core::num::NonZeroU32;
use core::ops::Range;

use crate::{Error, PageIter, Pages, Word, scan};

/// A map in Seq's own layout, with no header and no checksums.
///
/// Lookups are faster than those of a [`DiskMap`](crate::DiskMap). Offsets that make no sense give
/// [`Pages::Every`], but a changed hash or page number goes unnoticed, so use it on bytes that have
/// been checked.
#[derive(Clone, Copy)]
pub struct BareMap<'map> {
    words: &'map [Word],
    buckets: NonZeroU32,
}

impl<'map> BareMap<'map> {
    /// Opens the output of [`finish_bare`](crate::DiskMapBuilder::finish_bare) in constant time.
    #[inline]
    pub fn open(bytes: &'map [u8]) -> Result<Self, Error> {
        let (words, rest) = bytes.as_chunks();
        let (Some(&first), []) = (words.first(), rest) else {
            let found = bytes.len() as u64;
            return Err(Error::WrongLength { expected: found.max(1).next_multiple_of(4), found });
        };
        let first = u32::from_le_bytes(first);
        match NonZeroU32::new(first / 4) {
            Some(buckets) if first % 4 == 0 && buckets.get() as usize <= words.len() => {
                Ok(Self { words, buckets })
            }
            _ => Err(Error::BadFirstOffset(first)),
        }
    }

    /// A body whose first offset was read before.
    #[inline]
    pub(crate) fn with_buckets(words: &'map [Word], buckets: NonZeroU32) -> Self {
        Self { words, buckets }
    }

    /// The pages of `hash`.
    #[inline]
    pub fn get(&self, hash: u32) -> Pages<'map> {
        #[cfg(target_arch = "x86_64")]
        if scan::avx2::is_available() {
            // SAFETY: the CPU has AVX2.
            return Pages::new(unsafe { Self::find_avx2(self.words, self.buckets, hash) });
        }
        Pages::new(Self::find_portable(self.words, self.buckets, hash))
    }

    /// Takes the fields apart so that they travel in registers.
    #[cfg(target_arch = "x86_64")]
    #[target_feature(enable = "avx2")]
    fn find_avx2(words: &'map [Word], buckets: NonZeroU32, hash: u32) -> Option<&'map [Word]> {
        Self { words, buckets }.find(hash, |window, hash| scan::avx2::matches(window, hash))
    }

    fn find_portable(words: &'map [Word], buckets: NonZeroU32, hash: u32) -> Option<&'map [Word]> {
        Self { words, buckets }.find(hash, scan::matches_portable)
    }

    #[inline(always)]
    fn find(&self, hash: u32, matches: impl Fn(&[Word; scan::WINDOW], u32) -> u32) -> Option<&'map [Word]> {
        let bucket = self.bucket(self.bucket_of(hash))?;
        let from_hashes = self.words.get(bucket.span.start + bucket.keys..)?;
        match scan::position(from_hashes, bucket.keys, hash, matches) {
            Some(key) => self.words.get(self.pages(&bucket, key)?),
            None => Some(&[]),
        }
    }

    /// Every hash with its pages, bucket by bucket, or an error in place of what is malformed.
    pub fn entries(self) -> impl Iterator<Item = Result<(u32, PageIter<'map>), Error>> {
        // Damaged offsets could make buckets overlap, and this walk take quadratic time.
        let mut reached = 0;
        (0..self.bucket_count()).flat_map(move |index| {
            let bucket = self.bucket(index).filter(|bucket| bucket.span.start >= reached);
            reached = bucket.as_ref().map_or(reached, |bucket| bucket.span.end);
            (0..bucket.as_ref().map_or(1, |bucket| bucket.keys)).map(move |key| {
                bucket.as_ref().and_then(|bucket| self.entry(bucket, key)).ok_or(Error::DamagedBucket(index))
            })
        })
    }

    fn entry(&self, bucket: &Bucket, key: usize) -> Option<(u32, PageIter<'map>)> {
        let hash = u32::from_le_bytes(*self.words.get(bucket.span.start + bucket.keys + key)?);
        Some((hash, PageIter(self.words.get(self.pages(bucket, key)?)?)))
    }

    /// Checks that every offset makes sense, and that hashes and pages are where lookups expect.
    pub fn verify(&self) -> Result<(), Error> {
        let mut hashes = Vec::new();
        (0..self.bucket_count())
            .try_for_each(|index| self.verify_bucket(index, &mut hashes).ok_or(Error::DamagedBucket(index)))
    }

    fn verify_bucket(&self, index: usize, hashes: &mut Vec<u32>) -> Option<()> {
        let bucket = self.bucket(index)?;
        hashes.clear();
        for key in 0..bucket.keys {
            let (hash, pages) = self.entry(&bucket, key)?;
            (self.bucket_of(hash) == index && pages.is_sorted_by(|left, right| left < right)).then_some(())?;
            hashes.push(hash);
        }
        // A lookup finds only the first of two equal hashes, which would hide the other's pages.
        hashes.sort_unstable();
        hashes.is_sorted_by(|left, right| left < right).then_some(())
    }

    #[inline]
    pub(crate) fn buckets(&self) -> NonZeroU32 {
        self.buckets
    }

    #[inline]
    pub(crate) fn bucket_count(&self) -> usize {
        self.buckets.get() as usize
    }

    #[inline]
    pub(crate) fn bucket_of(&self, hash: u32) -> usize {
        (hash % self.buckets) as usize
    }

    #[inline]
    pub(crate) fn bucket_bytes(&self, index: usize) -> Option<&'map [u8]> {
        Some(self.words.get(self.span(index)?)?.as_flattened())
    }

    /// The offset stored in word `at`, in words. One that is not a multiple of 4 comes out larger
    /// than any that is, and so fails the checks of order and bounds.
    #[inline]
    fn offset(&self, at: usize) -> Option<usize> {
        Some(u32::from_le_bytes(*self.words.get(at)?).rotate_right(2) as usize)
    }

    #[inline]
    fn span(&self, index: usize) -> Option<Range<usize>> {
        let start = self.offset(index)?;
        let end = if index + 1 < self.bucket_count() { self.offset(index + 1)? } else { self.words.len() };
        (self.bucket_count() <= start && start <= end && end <= self.words.len()).then_some(start..end)
    }

    #[inline]
    fn bucket(&self, index: usize) -> Option<Bucket> {
        let span = self.span(index)?;
        if span.is_empty() {
            return Some(Bucket { span, keys: 0 });
        }
        let values = self.offset(span.start)?;
        let key_words = values.wrapping_sub(span.start);
        (span.start < values && values < span.end && key_words % 2 == 0)
            .then_some(Bucket { span, keys: key_words / 2 })
    }

    #[inline]
    fn pages(&self, bucket: &Bucket, key: usize) -> Option<Range<usize>> {
        let (start, next) =
            (self.offset(bucket.span.start + key)?, self.offset(bucket.span.start + key + 1)?);
        let end = core::hint::select_unpredictable(key + 1 < bucket.keys, next, bucket.span.end);
        (bucket.span.start + 2 * bucket.keys <= start && start < end && end <= bucket.span.end)
            .then_some(start..end)
    }
}

/// Where a bucket lies, in words, and how many hashes it has.
struct Bucket {
    span: Range<usize>,
    keys: usize,
}

impl fmt::Debug for BareMap<'_> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_struct("BareMap").field("buckets", &self.buckets).finish_non_exhaustive()
    }
}
