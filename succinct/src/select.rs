//! Bit vectors that also find the one or the zero of a given rank.

use alloc::vec::Vec;

use crate::RankBits;
use crate::cpu::Cpu;
use crate::error::{Error, ensure};
use crate::rank::{BLOCK_BITS, BLOCK_BYTES, CheckedBytes, collect_words};
use crate::window::{WINDOW, counts_at_most};
use crate::wire::{Parser, array_at, debug_view, prefetch, try_array, view_methods};
use crate::word::{bit_width, flip, last_where, select_in_block};

const TAG: u8 = 0xa4;
/// The most blocks between two samples on average. It leaves the window room for variation.
const MEAN_GAP: u64 = 16;

/// A bit vector with rank and select, of ones and of zeros, for 4% to 4.8% more space.
///
/// To a [`RankBits`] it adds the block of every 2^k-th one and zero, with `k` chosen so that samples
/// are 8 to 16 blocks apart on average. A query compares the 32 counts after a sample at once, and
/// then halves one block. Across longer gaps it searches the counts, in logarithmic time.
///
/// ```
/// let bits = succinct::SelectBits::from_bits([true, false, true, true])?;
/// assert_eq!((bits.select1(1), bits.select0(0), bits.select0(1)), (Some(2), Some(1), None));
/// assert_eq!(bits.rank1(2), Some(1));
/// # Ok::<(), succinct::Error>(())
/// ```
#[derive(Clone, Copy)]
pub struct SelectBits<B = Vec<u8>> {
    bits: RankBits<B>,
    /// For zeros, then for ones.
    samples: [Samples; 2],
    /// How many blocks have a whole window of blocks after them.
    window_starts: u64,
    start: usize,
    end: usize,
}

#[derive(Clone, Copy)]
struct Samples {
    at: usize,
    /// The logarithm of the ranks between two samples.
    shift: u32,
}

debug_view!(SelectBits);

/// The ones or zeros before block `boundary`.
#[inline(always)]
fn count_at<B: AsRef<[u8]>>(bits: &RankBits<B>, bytes: CheckedBytes<'_>, bit: bool, boundary: usize) -> u64 {
    let ones = bits.count_at(bytes, boundary);
    if bit { ones } else { (boundary as u64 * BLOCK_BITS).wrapping_sub(ones) }
}

#[inline(always)]
fn count_of<B: AsRef<[u8]>>(bits: &RankBits<B>, bit: bool) -> u64 {
    if bit { bits.count_ones() } else { bits.count_zeros() }
}

/// The samples of zeros and of ones, with their shifts in front.
fn sample<B: AsRef<[u8]>>(bits: &RankBits<B>) -> Vec<u8> {
    let mut out = Vec::new();
    let Some(bytes) = bits.checked_bytes() else { return out };
    for bit in [false, true] {
        let count = count_of(bits, bit);
        let shift = bit_width(count * (MEAN_GAP * BLOCK_BITS) / bits.len().max(1) / 2);
        out.push(shift as u8);
        let mut block = 0;
        for index in 0..count.div_ceil(1 << shift) {
            while block + 1 < bits.block_count() && count_at(bits, bytes, bit, block + 1) <= index << shift {
                block += 1;
            }
            out.extend((block as u32).to_le_bytes());
        }
        out.extend((bits.block_count().saturating_sub(1) as u32).to_le_bytes());
    }
    out
}

impl SelectBits {
    /// Indexes the first `len` bits of `words` in a buffer of their own.
    ///
    /// # Errors
    /// As [`write`](Self::write).
    pub fn build(words: &[u64], len: u64) -> Result<Self, Error> {
        let mut bytes = Vec::new();
        Self::write(words, len, &mut bytes)?;
        Self::open(bytes)
    }

    /// Indexes the bits of an iterator.
    ///
    /// # Errors
    /// If there are more than 2^40.
    pub fn from_bits(bits: impl IntoIterator<Item = bool>) -> Result<Self, Error> {
        let (words, len) = collect_words(bits);
        Self::build(&words, len)
    }

    /// Appends the first `len` bits of `words` and their index to `out`.
    ///
    /// # Errors
    /// As [`RankBits::write`]. `out` is then unchanged.
    pub fn write(words: &[u64], len: u64, out: &mut Vec<u8>) -> Result<(), Error> {
        let start = out.len();
        out.push(TAG);
        RankBits::write(words, len, out).inspect_err(|_| out.truncate(start))?;
        let samples = sample(&RankBits::open_at(&out[..], start + 1)?);
        out.extend(samples);
        Ok(())
    }
}

impl<B: AsRef<[u8]>> SelectBits<B> {
    view_methods!(bits);

    /// Opens the bit vector that starts at byte `start` of `bytes`.
    ///
    /// # Errors
    /// As [`open`](Self::open).
    #[inline]
    pub fn open_at(bytes: B, start: usize) -> Result<Self, Error> {
        let after_tag = Parser::tagged(bytes.as_ref(), start, TAG)?.end();
        let bits = RankBits::open_at(bytes, after_tag)?;
        let mut parser = Parser::at(bits.bytes.as_ref(), bits.end);
        let mut samples_of = |bit| {
            let shift = parser.width("sampling rate", 13)?;
            let at = parser.section("samples", 4 * (count_of(&bits, bit).div_ceil(1 << shift) + 1))?;
            Ok(Samples { at, shift })
        };
        let samples = [samples_of(false)?, samples_of(true)?];
        let window_starts = bits.block_count().saturating_sub(WINDOW) as u64;
        Ok(Self { start, end: parser.end(), samples, window_starts, bits })
    }

    /// The same bits without select.
    pub fn as_rank_bits(&self) -> &RankBits<B> {
        &self.bits
    }

    /// The number of bits.
    #[inline]
    pub fn len(&self) -> u64 {
        self.bits.len()
    }

    /// Whether there are no bits.
    pub fn is_empty(&self) -> bool {
        self.bits.is_empty()
    }

    /// The number of ones.
    #[inline]
    pub fn count_ones(&self) -> u64 {
        self.bits.count_ones()
    }

    /// The number of zeros.
    #[inline]
    pub fn count_zeros(&self) -> u64 {
        self.bits.count_zeros()
    }

    /// The bit at `position`, or `None` past the end.
    #[inline]
    pub fn get(&self, position: u64) -> Option<bool> {
        self.bits.get(position)
    }

    /// The number of ones before `position`, or `None` if `position` is above the length.
    #[inline]
    pub fn rank1(&self, position: u64) -> Option<u64> {
        self.bits.rank1(position)
    }

    /// The number of zeros before `position`, or `None` if `position` is above the length.
    #[inline]
    pub fn rank0(&self, position: u64) -> Option<u64> {
        self.bits.rank0(position)
    }

    /// The position of the one that has `rank` ones before it, or `None` if there are too few.
    #[inline]
    pub fn select1(&self, rank: u64) -> Option<u64> {
        self.select::<true>(rank)
    }

    /// The position of the zero that has `rank` zeros before it, or `None` if there are too few.
    #[inline]
    pub fn select0(&self, rank: u64) -> Option<u64> {
        self.select::<false>(rank)
    }

    /// Checks every count and sample against the bits, in linear time.
    ///
    /// # Errors
    /// If one disagrees.
    pub fn verify(&self) -> Result<(), Error> {
        self.bits.verify()?;
        ensure(self.get_ref().as_ref().get(self.bits.end..self.end) == Some(&sample(&self.bits)), "samples")
    }

    #[inline(always)]
    fn select<const BIT: bool>(&self, rank: u64) -> Option<u64> {
        let usual = self.bits.cpu.run_wide(
            #[inline(always)]
            move |cpu| self.select_by_window(cpu, BIT, rank),
        );
        usual.or_else(|| self.select_by_search(BIT, rank))
    }

    /// The blocks of the samples before and after `rank`.
    #[inline(always)]
    fn sampled_blocks(&self, bytes: CheckedBytes<'_>, bit: bool, rank: u64) -> Option<(u64, u64)> {
        if rank >= count_of(&self.bits, bit) {
            return None;
        }
        let Samples { at, shift } = self.samples[usize::from(bit)];
        let pair = u64::from_le_bytes(*try_array(bytes.get(), at + 4 * (rank >> shift) as usize)?);
        Some((pair & u64::from(u32::MAX), pair >> 32))
    }

    /// The answer, if one window of counts reaches from the sample before `rank` to the one after.
    #[inline(always)]
    fn select_by_window(&self, cpu: Cpu, bit: bool, rank: u64) -> Option<u64> {
        let (bits, bytes) = (&self.bits, self.bits.checked_bytes()?);
        let (first, last) = self.sampled_blocks(bytes, bit, rank)?;
        let gap = last.wrapping_sub(first);
        if gap > WINDOW as u64 || first >= self.window_starts {
            return None;
        }
        // Where bits are evenly spread, interpolation is close, and their fetch overlaps that of the counts.
        let shift = self.samples[usize::from(bit)].shift;
        let ahead = (gap * BLOCK_BYTES as u64 * (rank % (1 << shift))) >> shift;
        let guess = bits.blocks + first as usize * BLOCK_BYTES + ahead as usize;
        prefetch(bytes.get(), guess);
        prefetch(bytes.get(), guess + BLOCK_BYTES);

        // SAFETY: from below `window_starts`, a count and the window after it are all short counts.
        let counts: &[u8; 2 * WINDOW + 2] =
            unsafe { array_at(bytes.get(), bits.short_counts + 2 * first as usize) };
        // Every count in the window is within 2^15 of `rank`, so 16 bits of each are enough.
        let from_first = if bit { rank } else { rank.wrapping_sub(first * BLOCK_BITS) } as u16;
        let passed = counts_at_most(cpu, counts.last_chunk()?, bit, from_first);
        let ones = u16::from_le_bytes(counts.as_chunks().0[passed]);
        let before = if bit { ones } else { (passed as u16 * BLOCK_BITS as u16).wrapping_sub(ones) };
        let block = first + passed as u64;
        // SAFETY: `passed` is at most `WINDOW`, so the block exists.
        let words =
            unsafe { array_at::<BLOCK_BYTES>(bytes.get(), bits.blocks + block as usize * BLOCK_BYTES) };
        Some(
            block * BLOCK_BITS
                + select_in_block(cpu, words, flip(bit), from_first.wrapping_sub(before).into())?,
        )
    }

    #[inline(never)]
    fn select_by_search(&self, bit: bool, rank: u64) -> Option<u64> {
        let (bits, bytes) = (&self.bits, self.bits.checked_bytes()?);
        let (first, last) = self.sampled_blocks(bytes, bit, rank)?;
        let block = last_where(first, last, |block| count_at(bits, bytes, bit, block as usize) <= rank);
        let rank = rank.wrapping_sub(count_at(bits, bytes, bit, block as usize));
        let words = bits.words().as_flattened().as_chunks::<BLOCK_BYTES>().0.get(block as usize)?;
        let in_block = bits.cpu.run(
            #[inline(always)]
            move |cpu| select_in_block(cpu, words, flip(bit), rank),
        );
        Some(block * BLOCK_BITS + in_block?)
    }
}
