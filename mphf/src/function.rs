//! Opening a function and looking keys up.

use alloc::vec::Vec;
use core::fmt;
use core::hint::select_unpredictable;

use succinct::RankBits;

use crate::batch::Batch;
use crate::error::{Error, ensure};
use crate::levels::{HEAD_LEVELS, Levels};
use crate::{Builder, Key, hash};

/// A minimal perfect hash function: it takes each of `n` keys to its own slot in `0..n`.
///
/// It stores no keys, so most other keys get some slot too; [`SignedMphf`](crate::SignedMphf)
/// rejects them. At the default gamma of 2 it takes 3.4 bits a key, and a lookup takes constant
/// expected time.
///
/// ```
/// let function = mphf::Mphf::build(&[10u64, 20, 30])?;
/// let mut slots = [10u64, 20, 30].map(|key| function.get(key));
/// slots.sort();
/// assert_eq!(slots, [Some(0), Some(1), Some(2)]);
/// # Ok::<(), mphf::Error>(())
/// ```
#[derive(Clone, Copy)]
pub struct Mphf<B = Vec<u8>> {
    pub(crate) bits: RankBits<B>,
    pub(crate) levels: Levels,
    start: usize,
}

impl Mphf {
    /// Builds the function of `keys` with the defaults of [`Builder`].
    ///
    /// # Errors
    /// As [`Builder::write`].
    pub fn build<K: Key>(keys: &[K]) -> Result<Self, Error> {
        Builder::new().build(keys)
    }
}

impl<B: AsRef<[u8]>> Mphf<B> {
    /// Opens the function that `bytes` start with, in constant time. More bytes may follow it.
    ///
    /// # Errors
    /// If the header is not a function's, or describes more bytes than there are.
    #[inline]
    pub fn open(bytes: B) -> Result<Self, Error> {
        Self::open_at(bytes, 0)
    }

    /// Opens the function that starts at byte `start` of `bytes`.
    ///
    /// # Errors
    /// As [`open`](Self::open).
    #[inline]
    pub fn open_at(bytes: B, start: usize) -> Result<Self, Error> {
        let levels = Levels::parse(bytes.as_ref(), start)?;
        let bits = RankBits::open_at(bytes, levels.end)?;
        ensure(bits.count_ones() <= u32::MAX.into(), "number of keys")?;
        Ok(Self { bits, levels, start })
    }

    /// The number of keys, and so of slots.
    #[inline]
    pub fn len(&self) -> usize {
        self.bits.count_ones() as usize
    }

    /// Whether there are no keys.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// The slot of `key`. A key that the function was not built from gets any slot, or `None`.
    /// A slot is below [`len`](Self::len), whatever the bytes.
    #[inline]
    pub fn get(&self, key: impl Key) -> Option<usize> {
        self.slot(self.hash(&key))
    }

    /// What [`get`](Self::get) gives for each of `keys`, in order. It works on hundreds of keys at a
    /// time, without branches that depend on them, and is faster than a loop.
    pub fn get_batch<'a, K: Key>(&'a self, keys: &'a [K]) -> impl ExactSizeIterator<Item = Option<usize>> {
        Batch::new(self, keys)
    }

    /// Checks the sizes of the levels and every count against the bits, in linear time.
    ///
    /// # Errors
    /// If one disagrees.
    pub fn verify(&self) -> Result<(), Error> {
        let fits = self.level_bits().sum::<u64>() == self.bits.len();
        ensure(fits && self.level_bits().all(|bits| bits > 0), "sizes of the levels")?;
        Ok(self.bits.verify()?)
    }

    /// How many bytes the function occupies, header included.
    #[inline]
    pub fn byte_len(&self) -> usize {
        self.levels.end - self.start + self.bits.byte_len()
    }

    /// The function's own bytes, which [`open`](Self::open) accepts.
    pub fn as_bytes(&self) -> &[u8] {
        self.get_ref().as_ref().get(self.start..self.start + self.byte_len()).unwrap_or_default()
    }

    /// The whole buffer that the function was opened in.
    #[inline]
    pub fn get_ref(&self) -> &B {
        self.bits.get_ref()
    }

    /// Gives back the whole buffer that the function was opened in.
    pub fn into_inner(self) -> B {
        self.bits.into_inner()
    }

    #[inline(always)]
    pub(crate) fn hash(&self, key: &impl Key) -> u64 {
        hash::first(key.fingerprint(self.levels.seed))
    }

    #[inline(always)]
    pub(crate) fn level_bits(&self) -> impl Iterator<Item = u64> {
        self.levels.bits(self.get_ref().as_ref())
    }

    /// The slot of the key with this first hash.
    #[inline(always)]
    pub(crate) fn slot(&self, hash: u64) -> Option<usize> {
        let position = self.probe_head(hash).or_else(|| self.probe_all(hash))?;
        let rank = self.bits.rank1(position)?;
        (rank < self.bits.count_ones()).then_some(rank as usize)
    }

    /// The key's bit, if it is on one of the first levels.
    ///
    /// The level that a key ends on is unpredictable, and a mispredicted branch costs more than
    /// probing all of these levels and choosing afterwards.
    #[inline(always)]
    fn probe_head(&self, mut hash: u64) -> Option<u64> {
        let words = self.bits.words();
        let mut level_start = 0;
        let mut probes = [(false, 0); HEAD_LEVELS];
        for (probe, bits) in probes.iter_mut().zip(self.levels.head) {
            let position = level_start + hash::position(hash, bits);
            *probe = (is_set(words, position)?, position);
            (level_start, hash) = (level_start + bits, hash::next(hash));
        }
        let first_hit = |later, &(hit, position)| select_unpredictable(hit, position, later);
        Some(probes.iter().rfold(u64::MAX, first_hit)).filter(|&position| position != u64::MAX)
    }

    /// The key's bit on any level.
    #[inline(never)]
    fn probe_all(&self, mut hash: u64) -> Option<u64> {
        let words = self.bits.words();
        let mut level_start = 0;
        for bits in self.level_bits() {
            let position = level_start + hash::position(hash, bits);
            if is_set(words, position)? {
                return Some(position);
            }
            (level_start, hash) = (level_start + bits, hash::next(hash));
        }
        None
    }
}

/// The bit at `position`, or `None` past the end.
#[inline(always)]
pub(crate) fn is_set(words: &[[u8; 8]], position: u64) -> Option<bool> {
    let word = words.get(usize::try_from(position / 64).ok()?)?;
    Some(u64::from_le_bytes(*word) >> (position % 64) & 1 == 1)
}

impl<B: AsRef<[u8]>> fmt::Debug for Mphf<B> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_struct("Mphf").field("len", &self.len()).field("byte_len", &self.byte_len()).finish()
    }
}
