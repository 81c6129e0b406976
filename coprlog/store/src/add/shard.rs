//! Dividing a backfill between machines, by the two assignment algorithms of LogKV (Cao, Chen, Li,
//! Wang and Wang, CIDR 2013).

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::ops::Range;

use super::Shard;
use super::walk::{Found, Location};
use crate::format::record::Origin;
use crate::{Error, Result};

/// Keeps this shard's files and parts of files. Every machine must reach the same division, so a
/// file that this one cannot look at is an error.
pub fn keep_share(found: &mut Vec<Found>, shard: Shard) -> Result<()> {
    let load = |file: &Found| match file.location {
        Location::Path(_) => Ok((file.size, file.size > 0 && file.open()?.origin == Origin::Plain)),
        _ => Err(Error::invalid("shard", "only files and folders can be divided between machines")),
    };
    // Shells sort the matches of a glob by their locale, which machines need not share.
    found.sort_by(|a, b| a.name.cmp(&b.name));
    let loads: Vec<_> = found.iter().map(load).collect::<Result<_>>()?;
    let mut shares = divide(&loads, shard.count).into_iter();
    found.retain_mut(|file| {
        let mine = shares.next().unwrap_or_default().into_iter().find(|(machine, _)| *machine == shard.index);
        file.share = mine.clone().map(|(_, bytes)| bytes).filter(|bytes| *bytes != (0..file.size));
        mine.is_some()
    });
    Ok(())
}

/// For files given by size and by whether they can be divided: which machine takes which bytes.
fn divide(files: &[(u64, bool)], machines: usize) -> Vec<Vec<(usize, Range<u64>)>> {
    let mut shares = vec![Vec::new(); files.len()];
    let (plain, mut whole): (Vec<usize>, Vec<usize>) = (0..files.len()).partition(|&file| files[file].1);

    // Whole files go largest first to the least loaded machine.
    whole.sort_by_key(|&file| Reverse(files[file].0));
    let mut loads: BinaryHeap<_> = (0..machines).map(|machine| Reverse((0, machine))).collect();
    for file in whole {
        let mut least = loads.peek_mut().expect("there is a machine");
        shares[file].push((least.0.1, 0..files[file].0));
        least.0.0 += files[file].0;
    }

    // The rest fills the least loaded machines up to one level.
    let loads: Vec<(u64, usize)> = loads.into_sorted_vec().into_iter().rev().map(|load| load.0).collect();
    let (mut total, mut level) = (plain.iter().map(|&file| files[file].0).sum::<u64>(), 0);
    for (filled, (load, _)) in loads.iter().enumerate() {
        total += load;
        level = total.div_ceil(filled as u64 + 1);
        if loads.get(filled + 1).is_none_or(|next| level <= next.0) {
            break;
        }
    }
    let mut rooms = loads.iter().map(|&(load, machine)| (level.saturating_sub(load), machine));
    let (mut room, mut machine) = (0, 0);
    for file in plain {
        let mut start = 0;
        while start < files[file].0 {
            while room == 0 {
                (room, machine) = rooms.next().expect("the level leaves room for every byte");
            }
            let len = room.min(files[file].0 - start);
            shares[file].push((machine, start..start + len));
            (start, room) = (start + len, room - len);
        }
    }
    shares
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::Random;

    #[test]
    fn plain_files_level_what_whole_files_leave() {
        let shares = divide(&[(10, false), (90, false), (30, false), (60, true)], 3);
        assert_eq!(
            shares,
            [vec![(2, 0..10)], vec![(0, 0..90)], vec![(1, 0..30)], vec![(2, 0..40), (1, 40..60)]]
        );
    }

    #[test]
    fn every_byte_goes_to_one_machine() {
        let mut random = Random::new(3);
        for _ in 0..500 {
            let files: Vec<_> =
                (0..random.below(9)).map(|_| (1 + random.below(50) as u64, random.below(2) == 0)).collect();
            for (shares, (size, divisible)) in divide(&files, 1 + random.below(6)).iter().zip(files) {
                assert!(divisible || shares.len() == 1);
                assert_eq!(
                    shares.iter().try_fold(0, |end, (_, bytes)| (bytes.start == end).then_some(bytes.end)),
                    Some(size)
                );
                assert!(shares.windows(2).all(|pair| pair[0].0 != pair[1].0));
            }
        }
    }
}
