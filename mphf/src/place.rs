//! Building one level: which hashes have a bit to themselves, and which go on.

use alloc::vec;
use alloc::vec::Vec;

use crate::hash;

/// The hashes that one task works on, through all levels.
pub(crate) type Share = Vec<u64>;

/// For one word of a level, the bits that were hit at all and those that were hit again.
#[derive(Clone, Copy, Default)]
struct Hits {
    once: u64,
    twice: u64,
}

fn count_hits(hashes: &[u64], size: u32) -> Vec<Hits> {
    let mut level = vec![Hits::default(); size as usize];
    for &hash in hashes {
        let position = hash::position(hash, u64::from(size) * 64);
        let (hits, bit) = (&mut level[(position / 64) as usize], 1 << (position % 64));
        hits.twice |= hits.once & bit;
        hits.once |= bit;
    }
    level
}

/// Replaces the hashes with the next hashes of those whose bit in `level` is clear.
fn keep_collided(hashes: &mut Share, level: &[u64]) {
    let (mut kept, all) = (0, &mut hashes[..]);
    for index in 0..all.len() {
        let position = hash::position(all[index], level.len() as u64 * 64);
        all[kept] = hash::next(all[index]);
        kept += (!level[(position / 64) as usize] >> (position % 64) & 1) as usize;
    }
    hashes.truncate(kept);
}

/// Appends a level of `size` words to `words`, and leaves in `shares` the hashes for the next.
pub(crate) fn place(shares: &mut [Share], size: u32, words: &mut Vec<u64>) {
    match shares {
        #[cfg(feature = "rayon")]
        [_, _, ..] => place_in_parallel(shares, size, words),
        _ => {
            let (hashes, start) = (&mut shares[0], words.len());
            words.extend(count_hits(hashes, size).iter().map(|hits| hits.once & !hits.twice));
            keep_collided(hashes, &words[start..]);
        }
    }
}

/// Each share counts its hits in an array of its own, and the arrays are then merged. That needs no
/// atomic instructions, and gives the same level however the hashes are shared out.
#[cfg(feature = "rayon")]
fn place_in_parallel(shares: &mut [Share], size: u32, words: &mut Vec<u64>) {
    use rayon::prelude::*;
    let start = words.len();
    let counted: Vec<Vec<Hits>> = shares.par_iter().map(|hashes| count_hits(hashes, size)).collect();
    words.par_extend((0..size as usize).into_par_iter().with_min_len(1 << 12).map(|index| {
        let all = counted.iter().map(|level| level[index]).fold(Hits::default(), |all, hits| Hits {
            once: all.once | hits.once,
            twice: all.twice | hits.twice | all.once & hits.once,
        });
        all.once & !all.twice
    }));
    shares.par_iter_mut().for_each(|hashes| keep_collided(hashes, &words[start..]));
}
