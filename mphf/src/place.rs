//! Building one tier: which hashes have a bit to themselves on each level, and which go on.

use alloc::vec;
use alloc::vec::Vec;

use crate::hash;
use crate::levels::{BLOCK_WORDS, LEVELS, Levels};

/// The hashes that one task works on, through all tiers.
pub(crate) type Share = Vec<u64>;

/// Appends a tier of `blocks` to `words`, and leaves in `shares` the hashes for the next.
pub(crate) fn place(shares: &mut [Share], levels: &Levels, blocks: u32, words: &mut Vec<u64>) {
    let start = words.len();
    words.resize(start + blocks as usize * BLOCK_WORDS, 0);
    for level in 0..LEVELS {
        let slice = Slice::new(*levels, level, blocks.into());
        let alone = slice.place(shares);
        for (block, bits) in words[start..].chunks_exact_mut(BLOCK_WORDS).zip(alone.chunks_exact(slice.words))
        {
            block[slice.first_word..].iter_mut().zip(bits).for_each(|(word, bits)| *word |= bits);
        }
    }
    shares.iter_mut().flatten().for_each(|hash| *hash = hash::next(*hash));
}

/// One level of a tier on its own: the words of each block that the level has bits in. It takes
/// less of the cache than the whole tier.
#[derive(Clone, Copy)]
struct Slice {
    levels: Levels,
    level: usize,
    blocks: u64,
    first_word: usize,
    words: usize,
}

/// For one word of a level, the bits that were hit at all and those that were hit again.
#[derive(Clone, Copy, Default)]
struct Hits {
    once: u64,
    twice: u64,
}

impl Slice {
    fn new(levels: Levels, level: usize, blocks: u64) -> Self {
        let (start, bits) = (levels.start(level) as usize, levels.size(level) as usize);
        Self { levels, level, blocks, first_word: start / 64, words: (start % 64 + bits).div_ceil(64) }
    }

    /// The word, and the bit in it, that a hash lands on.
    #[inline(always)]
    fn locate(self, hash: u64) -> (usize, u64) {
        let bit = self.levels.bit(self.level, hash::lots(hash));
        (
            hash::block(hash, self.blocks) as usize * self.words + (bit / 64) as usize - self.first_word,
            bit % 64,
        )
    }

    fn count_hits(self, hashes: &[u64]) -> Vec<Hits> {
        let mut counted = vec![Hits::default(); self.blocks as usize * self.words];
        for &hash in hashes {
            let (word, bit) = self.locate(hash);
            let hits = &mut counted[word];
            hits.twice |= hits.once & 1 << bit;
            hits.once |= 1 << bit;
        }
        counted
    }

    /// Keeps the hashes whose bit in `alone` is clear.
    fn keep_collided(self, hashes: &mut Share, alone: &[u64]) {
        let (mut kept, all) = (0, &mut hashes[..]);
        for index in 0..all.len() {
            let (word, bit) = self.locate(all[index]);
            all[kept] = all[index];
            kept += (!alone[word] >> bit & 1) as usize;
        }
        hashes.truncate(kept);
    }

    /// The bits that one hash has to itself. The others stay in `shares`.
    fn place(self, shares: &mut [Share]) -> Vec<u64> {
        #[cfg(feature = "rayon")]
        if shares.len() > 1 {
            return self.place_in_parallel(shares);
        }
        let alone: Vec<u64> =
            self.count_hits(&shares[0]).iter().map(|hits| hits.once & !hits.twice).collect();
        self.keep_collided(&mut shares[0], &alone);
        alone
    }

    /// Each share counts its hits in an array of its own, and the arrays are then merged. That needs no
    /// atomic instructions, and gives the same level however the hashes are shared out.
    #[cfg(feature = "rayon")]
    fn place_in_parallel(self, shares: &mut [Share]) -> Vec<u64> {
        use rayon::prelude::*;
        let counted: Vec<Vec<Hits>> = shares.par_iter().map(|hashes| self.count_hits(hashes)).collect();
        let merge = |word: usize| {
            let all = counted.iter().map(|share| share[word]).fold(Hits::default(), |all, hits| Hits {
                once: all.once | hits.once,
                twice: all.twice | hits.twice | all.once & hits.once,
            });
            all.once & !all.twice
        };
        let alone: Vec<u64> =
            (0..counted[0].len()).into_par_iter().with_min_len(1 << 12).map(merge).collect();
        shares.par_iter_mut().for_each(|hashes| self.keep_collided(hashes, &alone));
        alone
    }
}
